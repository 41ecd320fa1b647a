// Package dmrs sends the UE-specific reference signals of ports 5 and 7 to 10, and estimates the channel from them
// (TS 36.211 6.10.3). Symbols are counted from the start of the subframe.
package dmrs

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/codebook"
	"github.com/lteue/lteue/internal/phy/gold"
	"github.com/lteue/lteue/internal/phy/grid"
	"github.com/lteue/lteue/internal/phy/pbch"
	"github.com/lteue/lteue/internal/phy/syncsig"
	"github.com/lteue/lteue/phy"
)

// maxRows is the most symbols with reference signals, and maxPerRB the most that one of those has in a resource block.
const (
	maxRows  = 4
	maxPerRB = 4
)

// layout places a port's reference signals in a resource block. Its rows are l' of the specification.
type layout struct {
	rows, perRB, step int
	symbols, offsets  [maxRows]int
}

func layoutOf(cell *lte.Cell, t lte.TTI, port int) layout {
	symbols, shift := cell.DownlinkSymbols(t), cell.PCI%3
	var l layout
	switch k := 1 - (port-7)/2; {
	case port == 5 && cell.CP == phy.NormalCP:
		l = layout{4, 3, 4, [...]int{3, 6, 9, 12}, [...]int{shift, (shift + 2) % 4, shift, (shift + 2) % 4}}
	case port == 5:
		l = layout{3, 4, 3, [maxRows]int{4, 7, 10}, [maxRows]int{shift, (shift + 2) % 3, shift}}
	case cell.CP == phy.ExtendedCP:
		l = layout{4, 4, 3, [...]int{4, 5, 10, 11}, [...]int{1, 1, 2, 2}}
	case symbols == cell.Symbols():
		l = layout{4, 3, 5, [...]int{5, 6, 12, 13}, [...]int{k, k, k, k}}
	case symbols == 9 || symbols == 10: // special subframe configurations 1, 2, 6 and 7
		l = layout{4, 3, 5, [...]int{2, 3, 5, 6}, [...]int{k, k, k, k}}
	default:
		l = layout{4, 3, 5, [...]int{2, 3, 9, 10}, [...]int{k, k, k, k}}
	}
	// DwPTS cuts the pattern short, never within a pair.
	for l.rows > 0 && (l.symbols[l.rows-1] >= symbols || port != 5 && l.rows%2 == 1) {
		l.rows--
	}
	return l
}

// Valid reports whether a cell can have a PDSCH on some ports.
func Valid(cell *lte.Cell, p *lte.Precoding) bool {
	most := [...]int{phy.NormalCP: lte.MaxLayers, phy.ExtendedCP: 2}[cell.CP]
	return p.Bundle >= 1 && p.Bundle <= maxBundle && p.ScramblingID&^1 == 0 &&
		(p.Port == 7 && p.Layers >= 1 && p.Layers <= most || (p.Port == 5 && p.Bundle == 1 || p.Port == 8) && p.Layers == 1)
}

// Elements returns those of each resource block that a PDSCH leaves to its reference signals.
func Elements(cell *lte.Cell, t lte.TTI, p *lte.Precoding) (mask lte.ElementMask) {
	for port := p.Port; port < p.Port+min(p.Layers, lte.MaxLayers); port += 2 {
		l := layoutOf(cell, t, port)
		for row, symbol := range l.symbols[:l.rows] {
			for m := range l.perRB {
				mask[symbol] |= 1 << (l.offsets[row] + m*l.step)
			}
		}
	}
	return mask
}

// Blocks returns those of an assignment's resource blocks that carry it: not the ones with PBCH or, except for port 5 in
// TDD, the synchronisation signals (TS 36.211 6.4).
func Blocks(cell *lte.Cell, t lte.TTI, a *lte.Assignment) lte.PRBSet {
	blocks, clash := a.PRBs[0], t.Subframe() == 0
	for symbol := range cell.Symbols() {
		clash = clash || syncsig.Occupies(&cell.Cell, t.Subframe(), symbol) && (a.Port != 5 || cell.Duplex == phy.FDD)
	}
	for first, prb := (cell.Subcarriers()-pbch.Subcarriers)/2/lte.SubcarriersPerRB, 0; clash && first+prb < cell.PRB-first; prb++ {
		blocks.Remove(first + prb)
	}
	return blocks
}

// Signal gives the reference signals of one PDSCH at a time.
type Signal struct {
	cell     *lte.Cell
	sequence *gold.Sequence
	// blocks lists the resource blocks.
	blocks []int
}

// NewSignal returns a Signal for a valid cell.
func NewSignal(cell *lte.Cell) *Signal {
	return &Signal{cell: cell, sequence: gold.NewSequence(sequenceBits), blocks: make([]int, 0, cell.PRB)}
}

const sequenceBits = 2 * maxRows * maxPerRB * lte.MaxPRB

// begin is TS 36.211 6.10.3.1.
func (s *Signal) begin(t lte.TTI, a *lte.Assignment) {
	identity := a.ScramblingID
	if a.Port == 5 {
		identity = int(a.RNTI)
	}
	s.sequence.Init(uint32((t.Subframe()+1)*(2*s.cell.PCI+1)<<16+identity), sequenceBits)
	set := Blocks(s.cell, t, a)
	s.blocks = s.blocks[:0]
	for prb := range s.cell.PRB {
		if set.Has(prb) {
			s.blocks = append(s.blocks, prb)
		}
	}
}

var qpsk = [...]complex64{(1 + 1i) / math.Sqrt2, (-1 + 1i) / math.Sqrt2, (1 - 1i) / math.Sqrt2, (-1 - 1i) / math.Sqrt2}

// value returns reference signal m of a row in the i-th resource block, for port 5 or before the cover of another.
func (s *Signal) value(l *layout, port, row, i, m int) complex64 {
	block := row*lte.MaxPRB + s.blocks[i]
	if port == 5 {
		block = row*len(s.blocks) + i
	}
	bit := 2 * (l.perRB*block + m)
	return qpsk[s.sequence.Words()[bit>>6]>>(bit&63)&3]
}

// inverted reports whether the cover of ports 8 and 10 is -1 (TS 36.211 Tables 6.10.3.2-1 and -2). That of ports 7 and 9 never is.
func (s *Signal) inverted(row, prb, m int) bool {
	if s.cell.CP == phy.ExtendedCP {
		return (row+m)%2 == 0
	}
	return (row+m+prb)%2 == 1
}

// boost returns the amplitude of the reference signals beside that of their layer (TS 36.213 5.2).
func boost(layers int) float32 {
	if layers > 2 {
		return math.Sqrt2
	}
	return 1
}

// Put adds an assignment's reference signals to the grids of the antennas, through the precoder of each resource block.
// amplitudes holds that of the PDSCH in each symbol.
func (s *Signal) Put(antennas []*grid.Grid, t lte.TTI, a *lte.Assignment, beams *[lte.MaxPRB]codebook.Matrix, amplitudes [lte.MaxSymbols]float32) {
	s.begin(t, a)
	for layer := range a.Layers {
		port := a.Port + layer
		l := layoutOf(s.cell, t, port)
		for row, symbol := range l.symbols[:l.rows] {
			for i, prb := range s.blocks {
				for m := range l.perRB {
					v := s.value(&l, port, row, i, m) * complex(amplitudes[symbol]*boost(a.Layers), 0)
					if port%2 == 0 && s.inverted(row, prb, m) {
						v = -v
					}
					k := prb*lte.SubcarriersPerRB + l.offsets[row] + m*l.step
					for antenna, g := range antennas {
						g[symbol].Set(k, g[symbol].At(k)+v*beams[prb][antenna][layer])
					}
				}
			}
		}
	}
}
