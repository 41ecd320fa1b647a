// Package subprb is a BL/CE UE's PUSCH on 2, 3 or 6 subcarriers, for both ends (TS 36.211 5.2.3A, 5.3, 5.5.2.1A, 5.6A).
// One TB fills its resource units, which take up to 32 subframes, and that pass is repeated with the next redundancy version.
package subprb

import (
	"math"
	"math/bits"
	"math/cmplx"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/ul/ulseq"
	"github.com/lteue/lteue/phy"
)

const (
	// MaxTones is the most subcarriers.
	MaxTones = 6
	// MaxBits counts the coded bits of the longest pass.
	MaxBits = 4 * 2 * MaxTones * columns * 2
	// ReferenceSymbol is that of each slot.
	ReferenceSymbol = 3

	slotSymbols = lte.MaxSymbols / 2
	columns     = lte.MaxSymbols - 2
)

// Subframe is one of a transmission.
type Subframe struct {
	// First is the lowest subcarrier in the uplink, and RV that of the pass.
	First, Tones, RV int
	// Offset counts the coded bits in the pass's earlier subframes, and Columns this one's symbols of data.
	Offset, Columns int

	cell *lte.Cell
	seed uint32
	// index counts the transmission's earlier subframes, and groups holds u of each slot.
	index, shift int
	groups       [2]int
}

// Locate describes subframe t of a grant's Sent, in which it is on some PRB. shortened says which subframes leave their
// last symbol to SRS.
func Locate(cell *lte.Cell, groupHopping bool, g *lte.Grant, prb int, t lte.TTI, shortened func(lte.TTI) bool) Subframe {
	tones := g.BR.SubPRB
	s := Subframe{cell: cell, First: prb*lte.SubcarriersPerRB + int(tones.First), Tones: int(tones.Count), shift: int(tones.Shift)}
	columnsIn := func(n lte.TTI) int {
		if shortened(n) {
			return columns - 1
		}
		return columns
	}
	for n := g.Sent.Start; n < t; n++ {
		if cell.ValidUplink(n) {
			s.index++
		}
	}
	unitStart := t
	for n, earlier := t-1, 1; earlier <= s.index%tones.PassSubframes(); n-- {
		if !cell.ValidUplink(n) {
			continue
		}
		if earlier <= s.index%tones.UnitSubframes() {
			unitStart = n
		}
		s.Offset += columnsIn(n) * s.Tones * s.qm()
		earlier++
	}
	pass := s.index / tones.PassSubframes()
	s.Columns, s.RV = columnsIn(t), lte.RedundancyVersions[(g.RV+pass)%len(lte.RedundancyVersions)]
	s.seed = uint32(g.RNTI)<<14 + uint32(pass%10<<9+cell.PCI)
	for slot := range s.groups {
		s.groups[slot] = s.group(groupHopping, 2*t.Subframe()+slot, unitStart)
	}
	return s
}

// qm is 1 for π/2-BPSK, which alone has two subcarriers.
func (s *Subframe) qm() int { return min(s.Tones-1, 2) }

// group is u of TS 36.211 5.5.2.1A.3.
func (s *Subframe) group(hopping bool, slot int, unitStart lte.TTI) int {
	sequences := [...]int{2: 16, 3: 12, 6: 14}[s.Tones]
	switch {
	case !hopping:
		return s.cell.PCI % sequences
	case s.qm() == 2:
	case s.cell.Duplex == phy.FDD:
		slot = 2 * unitStart.Subframe()
	default:
		slot = unitStart.SFN()
	}
	var c [lte.SFNPeriod / 10 / 8]uint64
	gold.Fill(c[:slot/8+1], uint32(s.cell.PCI/sequences))
	return (int(c[slot/8]>>(slot%8*8)&0xFF) + s.cell.PCI) % sequences
}

// Symbol returns the one that has a column.
func Symbol(column int) int {
	return column + (column+slotSymbols-1-ReferenceSymbol)/(slotSymbols-1)
}

// rotation is that of π/2-BPSK, which keeps the phase between the two subcarriers continuous (5.6A.2). The cyclic prefixes
// of a subframe add up to one symbol, so each starts alike.
func (s *Subframe) rotation(symbol int) complex64 {
	const size, prefix, longer = 2048, 144, 16
	if s.qm() == 2 {
		return 1
	}
	between := s.First + 1 - s.cell.ULPRB()*lte.SubcarriersPerRB/2
	turns := float64(symbol%2)/4 + float64(between*(symbol*prefix+symbol/slotSymbols*longer)%size)/size
	return complex64(cmplx.Rect(1, 2*math.Pi*turns))
}

func (s *Subframe) rotate(values []complex64, by complex64) {
	for k := range values {
		values[k] *= by
	}
}

// Reference writes the reference signal of a slot.
func (s *Subframe) Reference(dst []complex64, slot int) {
	const seed, longestSlots = 35, 2 * 2048
	if s.qm() == 2 {
		ulseq.FewTones(dst[:s.Tones], s.groups[slot], s.shift)
		return
	}
	n := (2*s.index + slot) % longestSlots
	var c [longestSlots / 64]uint64
	gold.Fill(c[:n/64+1], seed)
	// Table 5.5.2.1A.2-1 is a Hadamard matrix.
	bit := byte(c[n/64]>>(n%64)) + byte(bits.OnesCount(uint(s.groups[slot]&n)))
	pair := [...]complex64{point(bit, bit), point(bit+byte(n), bit+byte(n))}
	ulseq.PrecodeTones(dst[:len(pair)], pair[:], -1)
	s.rotate(dst[:len(pair)], s.rotation(slot*slotSymbols+ReferenceSymbol))
}

// point is QPSK by the lowest bit of each, and BPSK if the two are one (7.1).
func point(i, q byte) complex64 {
	return complex(1-2*float32(i&1), 1-2*float32(q&1)) * math.Sqrt2 / 2
}

// places returns where the first bit of an RE lies in the pass: as it is coded, and as it is scrambled (TS 36.212 5.2.2.8).
func (s *Subframe) places(column, row int) (coded, scrambled int) {
	return s.Offset + (row*s.Columns+column)*s.qm(), s.Offset + (column*s.Tones+row)*s.qm()
}

// Coding returns that of a pass. A TB is one CB, so a pass that SRS shortens has the start of these bits.
func Coding(g *lte.Grant, rv int) transport.Params {
	return transport.Params{Size: g.Bits, G: MaxBits, Qm: 2, RV: rv}
}

// Encoder makes the REs of one subframe at a time.
type Encoder struct {
	// Symbols holds them by symbol and subcarrier, with a mean power of 1.
	Symbols [lte.MaxSymbols][MaxTones]complex64

	transport         *transport.Encoder
	coded, scrambling [MaxBits]byte
}

// NewEncoder returns one for any cell.
func NewEncoder() *Encoder { return &Encoder{transport: transport.NewEncoder()} }

// Encode fills Symbols.
func (e *Encoder) Encode(s *Subframe, p *lte.PUSCH) error {
	if err := e.transport.Encode(e.coded[:], p.Data, Coding(&p.Grant, s.RV)); err != nil {
		return err
	}
	gold.Bits(e.scrambling[:], s.seed)
	clear(e.Symbols[:])
	for slot := range 2 {
		s.Reference(e.Symbols[slot*slotSymbols+ReferenceSymbol][:], slot)
	}
	var points [MaxTones]complex64
	for column := range s.Columns {
		for row := range s.Tones {
			from, at := s.places(column, row)
			last := s.qm() - 1
			points[row] = point(e.coded[from]^e.scrambling[at], e.coded[from+last]^e.scrambling[at+last])
		}
		values := e.Symbols[Symbol(column)][:s.Tones]
		ulseq.PrecodeTones(values, points[:s.Tones], -1)
		s.rotate(values, s.rotation(Symbol(column)))
	}
	return nil
}

// Demodulate adds to a pass's levels, which are positive for a coded 0, what some symbols say after a matched filter.
func (s *Subframe) Demodulate(levels *[MaxBits]float64, symbols *[lte.MaxSymbols][MaxTones]complex64) {
	var scrambling [MaxBits]byte
	gold.Bits(scrambling[:], s.seed)
	var points [MaxTones]complex64
	for column := range s.Columns {
		ulseq.PrecodeTones(points[:s.Tones], symbols[Symbol(column)][:s.Tones], 1)
		s.rotate(points[:s.Tones], 1/s.rotation(Symbol(column)))
		for row, z := range points[:s.Tones] {
			from, at := s.places(column, row)
			for axis, level := range [...]float32{real(z), imag(z)} {
				bit := axis * (s.qm() - 1)
				levels[from+bit] += float64(level) * (1 - 2*float64(scrambling[at+bit]))
			}
		}
	}
}
