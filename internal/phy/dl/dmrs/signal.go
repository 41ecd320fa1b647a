// Package dmrs sends the UE-specific reference signals of ports 5 and 7 to 14, and estimates the channel from them
// (TS 36.211 6.10.3). Symbols are counted from the start of the subframe.
package dmrs

import (
	"math"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/dl/pbch"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/signal/syncsig"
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
	switch k := 1 - groupOf(port); {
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
	if p.Bundle < 1 || p.Bundle > maxBundle || p.ScramblingID&^1 != 0 || p.Layers < 1 || p.Layers > most {
		return false
	}
	if p.LongCover {
		first := slices.Index(lte.LongCoverPorts[:], p.Port)
		return cell.CP == phy.NormalCP && first >= 0 && first+p.Layers <= len(lte.LongCoverPorts)
	}
	return p.Port == firstPort || p.Layers == 1 && (p.Port == 8 || p.Port == 5 && p.Bundle == 1)
}

// groups returns how many sets of resource elements the ports take.
func groups(p *lte.Precoding) int {
	if p.Layers > 2 && !p.LongCover {
		return 2
	}
	return 1
}

// groupOfLayer returns the one that a layer's port is in.
func groupOfLayer(p *lte.Precoding, layer int) int {
	if p.ByCodeword {
		return groupOf(p.PortOf(layer))
	}
	return groupOf(firstPort+layer) % groups(p)
}

// hasPort reports whether a layer is on a port.
func hasPort(p *lte.Precoding, port int) bool {
	for layer := range p.Layers {
		if p.PortOf(layer) == port {
			return true
		}
	}
	return false
}

// layouts returns that of each group of ports.
func layouts(cell *lte.Cell, t lte.TTI, p *lte.Precoding) [2]layout {
	return [...]layout{layoutOf(cell, t, p.Port), layoutOf(cell, t, 9)}
}

// Carries reports whether a subframe has PRBs for an assignment, and the reference signals to tell its ports apart.
// A short DwPTS has none, or one pair.
func Carries(cell *lte.Cell, t lte.TTI, a *lte.Assignment) bool {
	rows := layoutOf(cell, t, a.Port).rows
	return PRBs(cell, t, a) != [2]lte.PRBSet{} && (rows == maxRows || rows > 0 && a.PortOf(a.Layers-1) < firstLongPort)
}

// Elements returns those of each resource block that a PDSCH leaves to its reference signals.
func Elements(cell *lte.Cell, t lte.TTI, p *lte.Precoding) (mask lte.ElementMask) {
	all := layouts(cell, t, p)
	for _, l := range all[:groups(p)] {
		for row, symbol := range l.symbols[:l.rows] {
			for m := range l.perRB {
				mask[symbol] |= 1 << (l.offsets[row] + m*l.step)
			}
		}
	}
	return mask
}

// PRBs returns those of an assignment's resource blocks that carry it in each slot: not the ones with PBCH or, except
// for port 5 in TDD, the synchronisation signals (TS 36.211 6.4).
func PRBs(cell *lte.Cell, t lte.TTI, a *lte.Assignment) [2]lte.PRBSet {
	barred := Barred(cell, t, a)
	return [2]lte.PRBSet{a.PRBs[0].Without(barred), a.PRBs[1].Without(barred)}
}

// Barred returns those that PRBs leaves out. Only a BL/CE UE knows of the PBCH's repetitions.
func Barred(cell *lte.Cell, t lte.TTI, a *lte.Assignment) (prbs lte.PRBSet) {
	clash := t.Subframe() == 0 || a.BR.Count > 0 && cell.BR.RepeatsPBCH && len(pbch.Copies(&cell.Cell, t.Subframe())) > 0
	for symbol := range cell.Symbols() {
		clash = clash || syncsig.Occupies(&cell.Cell, t.Subframe(), symbol) && (a.Port != 5 || cell.Duplex == phy.FDD)
	}
	for first, prb := (cell.Subcarriers()-pbch.Subcarriers)/2/lte.SubcarriersPerRB, 0; clash && first+prb < cell.PRB-first; prb++ {
		prbs.Add(first + prb)
	}
	return prbs
}

// Signal gives the reference signals of one PDSCH at a time.
type Signal struct {
	cell     *lte.Cell
	sequence *gold.Sequence
	// slots holds the resource blocks of each, which differ if they are distributed. prbs lists those of either.
	slots [2]lte.PRBSet
	prbs  []int
	// The sequence has a part for each of width PRBs in each row, and parts says which one a slot's PRB takes.
	width int
	parts [2][lte.MaxPRB]uint8
}

// NewSignal returns a Signal for a valid cell.
func NewSignal(cell *lte.Cell) *Signal {
	return &Signal{cell: cell, sequence: gold.NewSequence(sequenceBits), prbs: make([]int, 0, cell.PRB)}
}

const sequenceBits = 2 * maxRows * maxPerRB * lte.MaxPRB

// begin is TS 36.211 6.10.3.1.
func (s *Signal) begin(t lte.TTI, a *lte.Assignment) {
	identity, cell := a.ScramblingID, s.cell.PCI
	if a.Mapping.Virtual {
		cell = a.Mapping.DMRSIdentity
	}
	s.width = lte.MaxPRB
	if a.Port == 5 {
		identity, s.width = int(a.RNTI), a.PRBs[0].Count()
	}
	s.sequence.Init(uint32((s.cell.ScramblingSubframe(t, a)+1)*(2*cell+1)<<16+identity), sequenceBits)
	s.slots, s.prbs = PRBs(s.cell, t, a), s.prbs[:0]
	var next [2]uint8
	for prb := range s.cell.PRB {
		if s.slots[0].Has(prb) || s.slots[1].Has(prb) {
			s.prbs = append(s.prbs, prb)
		}
		// Port 5 counts the PRBs that are assigned, even those that give way to the broadcast signals (6.10.3.2).
		for slot, assigned := range a.PRBs {
			s.parts[slot][prb] = next[slot]
			if a.Port != 5 || assigned.Has(prb) {
				next[slot]++
			}
		}
	}
}

var qpsk = [...]complex64{(1 + 1i) / math.Sqrt2, (-1 + 1i) / math.Sqrt2, (1 - 1i) / math.Sqrt2, (-1 - 1i) / math.Sqrt2}

// first returns the index in the sequence of a row's first reference signal in a resource block, and whether the row has any there.
func (s *Signal) first(l *layout, row, prb int) (index int, ok bool) {
	slot := 0
	if l.symbols[row] >= lte.SlotSymbols(s.cell.CP) {
		slot = 1
	}
	return l.perRB * (row*s.width + int(s.parts[slot][prb])), s.slots[slot].Has(prb)
}

// value returns an element of the sequence: the signal of port 5, or that of another before its cover.
func (s *Signal) value(index int) complex64 {
	bit := 2 * index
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
		port := a.PortOf(layer)
		l := layoutOf(s.cell, t, port)
		for row, symbol := range l.symbols[:l.rows] {
			for _, prb := range s.prbs {
				first, ok := s.first(&l, row, prb)
				for m := 0; ok && m < l.perRB; m++ {
					v := s.value(first+m) * complex(amplitudes[symbol]*boost(a.Layers)*s.cover(port, row, prb, m), 0)
					k := prb*lte.SubcarriersPerRB + l.offsets[row] + m*l.step
					for antenna, g := range antennas {
						g[symbol].Set(k, g[symbol].At(k)+v*beams[prb][antenna][layer])
					}
				}
			}
		}
	}
}
