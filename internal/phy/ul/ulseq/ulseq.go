// Package ulseq generates the sequences of the uplink's reference signals and of PUCCH (TS 36.211 5.5).
package ulseq

import (
	"math"
	"math/cmplx"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/gold"
)

const (
	groups = 30
	slots  = 20
	// turn is the unit circle in steps that fit the tabulated phases and every cyclic shift.
	turn = 24
)

var circle = UnitRoots(turn)

// UnitRoots returns exp(2πj·i/n) for each i below n.
func UnitRoots(n int) []complex64 {
	roots := make([]complex64, n)
	for i := range roots {
		roots[i] = complex64(cmplx.Rect(1, 2*math.Pi*float64(i)/float64(n)))
	}
	return roots
}

// Sequences holds the hopping patterns of a cell. Slots are counted within the frame, and the
// length of a sequence is that of its destination: a valid PUSCH width that fits the cell.
type Sequences struct {
	slots [slots]hop
	pucch [slots]PUCCHSlot
	// roots holds, by width in PRB, the N_ZC-th roots of unity.
	roots [lte.MaxPRB + 1][]complex64
	// combRoots holds those of half an odd width.
	combRoots [lte.MaxPRB + 1][]complex64
	// puschPattern is f_ss of PUSCH, and cellShift is n_DMRS^(1).
	puschPattern, cellShift int
}

// PaddedPRB is the subcarriers of one PRB, rounded up to a whole number of vectors.
const PaddedPRB = 16

// PUCCHSlot holds the sequence of each symbol of a slot with only the cell's own cyclic shift, padded with zeros.
type PUCCHSlot [7][PaddedPRB]complex64

type hop struct {
	puschGroup, pucchGroup, srsGroup int
	// These are v of PUSCH, of SRS and of PUCCH format 4.
	number, srsNumber, largeNumber int
	// puschShift is n_DMRS^(1) + n_PN, and pucchShifts is n_cs^cell by symbol.
	puschShift  int
	pucchShifts [7]int
}

// New prepares a cell's sequences.
func New(cell *lte.Cell, common *lte.Common) *Sequences {
	s := new(Sequences)
	s.prepareRoots(cell.ULPRB())
	s.prepareHops(cell, common, lte.VirtualCell{})
	return s
}

// Virtual returns the sequences of a UE that has virtual cell identities, given those of its cell (5.5.1.5).
func (s *Sequences) Virtual(cell *lte.Cell, common *lte.Common, v lte.VirtualCell) *Sequences {
	own := new(*s)
	own.prepareHops(cell, common, v)
	return own
}

func (s *Sequences) prepareHops(cell *lte.Cell, common *lte.Common, v lte.VirtualCell) {
	config, symbols := &common.PUSCH, lte.SlotSymbols(cell.UplinkCP)
	random := func(seed int) []uint64 {
		c := make([]uint64, slots*7/8+1)
		gold.Fill(c, uint32(seed))
		return c
	}
	// own is n_ID^RS and Δ_ss together, as f_ss of PUSCH and the seeds of 5.5.1.4 and 5.5.2.1.1 take them.
	own := cell.PCI/groups*groups + (cell.PCI+config.GroupAssignment)%groups
	puschID, shiftID, pucchID := own, own, cell.PCI
	if v.HasPUSCH {
		puschID, shiftID = int(v.PUSCH), int(v.CyclicShift)
	}
	if v.HasPUCCH {
		pucchID = int(v.PUCCH)
	}
	group := func(id, slot int, hopping bool) int {
		if hopping {
			id += octet(random(id/groups), slot)
		}
		return id % groups
	}
	patterned := func(id int) []uint64 { return random(id/groups<<5 + id%groups) }
	numbers, srsNumbers, puschShifts, pucchShifts := patterned(puschID), patterned(own), patterned(shiftID), random(pucchID)
	largeNumbers := random(pucchID/groups<<5 + puschID%groups)
	s.puschPattern, s.cellShift = puschID%groups, cellShifts[config.CyclicShift]
	for slot := range s.slots {
		h := &s.slots[slot]
		if config.SequenceHopping && (!config.GroupHopping || common.Departures.SequenceWithGroupHopping) {
			h.number, h.srsNumber = int(numbers[0]>>slot&1), int(srsNumbers[0]>>slot&1)
			h.largeNumber = int(largeNumbers[0] >> slot & 1)
		}
		h.puschGroup, h.srsGroup = group(puschID, slot, config.GroupHopping), group(cell.PCI, slot, config.GroupHopping)
		h.pucchGroup = group(pucchID, slot, config.GroupHopping && !common.Departures.NoPUCCHGroupHopping)
		h.puschShift = s.cellShift + octet(puschShifts, symbols*slot)
		for l := range symbols {
			h.pucchShifts[l] = octet(pucchShifts, symbols*slot+l)
			s.PUCCH(s.pucch[slot][l][:lte.SubcarriersPerRB], slot, l, 0)
		}
	}
}

func octet(c []uint64, i int) int { return int(c[i/8] >> (i % 8 * 8) & 0xFF) }

func primeBelow(n int) int {
	n--
	for d := 2; d*d <= n; d++ {
		if n%d == 0 {
			n, d = n-1, 1
		}
	}
	return n
}

// PUSCH is DMRS for one layer, with nothing but a grant's cyclic shift field.
func (s *Sequences) PUSCH(dst []complex64, slot, field int) { s.DMRS(dst, slot, 0, DMRS{Field: field}) }

// PUCCH writes the sequence of a slot's symbol, shifted beyond the cell's own hopping by shift (5.4).
func (s *Sequences) PUCCH(dst []complex64, slot, symbol, shift int) {
	h := &s.slots[slot]
	s.generate(dst, h.pucchGroup, 0, (h.pucchShifts[symbol]+shift)*(turn/12))
}

// PUCCHSlot returns what PUCCH writes for a slot without a further shift. It must not be changed.
func (s *Sequences) PUCCHSlot(slot int) *PUCCHSlot { return &s.pucch[slot] }

// CellShift returns n_cs^cell of a slot's symbol (5.4).
func (s *Sequences) CellShift(slot, symbol int) int { return s.slots[slot].pucchShifts[symbol] }

// SRS writes the SRS sequence, with a cyclic shift in 24ths (5.5.3.1).
func (s *Sequences) SRS(dst []complex64, slot, shift int) {
	h := &s.slots[slot]
	s.generate(dst, h.srsGroup, h.srsNumber, shift)
}

// generate writes base sequence (u, v) with a cyclic shift of α = 2π·shift/turn (5.5.1).
func (s *Sequences) generate(dst []complex64, u, v, shift int) {
	switch width := len(dst) / lte.SubcarriersPerRB; width {
	case 1:
		tabulated(dst, phases12[u][:], shift)
	case 2:
		tabulated(dst, phases24[u][:], shift)
	default:
		zadoffChu(dst, s.roots[width], u, v)
		vec.Rotate(dst, dst, vec.Rotation{Gain: 1, Step: 2 * math.Pi * float64(shift%turn) / turn})
	}
}

// tabulated is generate for the phases of 5.5.1.2.
func tabulated(dst []complex64, phases []int8, shift int) {
	for n, phase := range phases {
		dst[n] = circle[(turn+int(phase)*(turn/8)+shift*n)%turn]
	}
}

// zadoffChu writes base sequence (u, v) of 5.5.1.1, given the N_ZC-th roots of unity.
func zadoffChu(dst, roots []complex64, u, v int) {
	length := len(roots)
	twice := 2 * length * (u + 1) / 31 // ⌊2·q̄⌋
	q := (twice + 1) / 2
	if len(dst) >= 6*lte.SubcarriersPerRB {
		q += v * (1 - twice%2*2)
	}
	// The exponent -q·m(m+1)/2 is a running sum, and symmetric about the middle.
	for m, step, phase := 0, 0, 0; m <= length/2; m++ {
		dst[m], dst[length-1-m] = roots[phase], roots[phase]
		step += q - length
		step += length & (step >> 63)
		phase -= step
		phase += length & (phase >> 63)
	}
	copy(dst[length:], dst)
}
