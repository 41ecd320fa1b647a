// Package nbul is NB-IoT's uplink at both ends: the NPRACH, and the NPUSCH in both formats (TS 36.211 10.1, TS 36.212 6.3).
package nbul

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbofdm"
	"github.com/lteue/lteue/internal/phy/ul/ulseq"
)

const (
	slotSymbols = 7
	// narrowPrefix is the cyclic prefix at 3.75 kHz, in samples.
	narrowPrefix = 16
	ackBits      = 16
)

// layout is what both ends know of an NPUSCH.
type layout struct {
	nbiot.Grant
	cell *nbiot.Cell
	// steps holds the first subframe of each.
	steps []lte.TTI
	// tone is the sequence of a single tone's reference signal, and hop that of hopping.
	tone, hop gold.Sequence
}

func (n *layout) begin(cell *nbiot.Cell, g nbiot.Grant) {
	n.Grant, n.cell, n.steps = g, cell, slices.Grow(n.steps[:0], g.Steps())
	for _, t := range cell.Walk(&g) {
		n.steps = append(n.steps, t)
	}
	if g.Tones == 1 {
		n.tone.Init(35, n.slots())
	}
	init := cell.PCI
	if g.Format == 1 {
		init /= n.sequences()
	}
	n.hop.Init(uint32(init), 8*20)
}

func (n *layout) slots() int { return len(n.steps) * n.StepSlots() }

// slotNumber returns n_s of one of the transmission's slots.
func (n *layout) slotNumber(slot int) int {
	if n.Spacing == nbiot.Spacing3k75 {
		return n.steps[slot].Subframe() / 2
	}
	return 2*n.steps[slot/2].Subframe() + slot%2
}

// pilots returns the symbols of a slot that hold the reference signal (Table 10.1.4.2-1).
func (n *layout) pilots() (first, count int) {
	return [2][2]int{{3, 4}, {2, 0}}[n.Format-1][n.Spacing], 2*n.Format - 1
}

// dataSymbols counts the others.
func (n *layout) dataSymbols() int { return slotSymbols - (2*n.Format - 1) }

// unitSymbols counts the modulation symbols of a resource unit.
func (n *layout) unitSymbols() int { return n.UnitSlots() * n.dataSymbols() * n.Tones }

func (n *layout) codedBits() int { return n.Units * n.unitSymbols() * n.Qm }

// coding returns the parameters of a pass. With one code block Q_m plays no part.
func (n *layout) coding(pass int) transport.Params {
	return transport.Params{Size: n.Bits, G: n.codedBits(), Qm: 2, RV: (n.RV + 2*pass) % 4}
}

// passSteps counts the steps of a pass: one codeword with one RV and one scrambling, each step sent Identical times.
func (n *layout) passSteps() int { return n.Identical() * n.Units * n.UnitSlots() / n.StepSlots() }

// place returns the pass that a step belongs to, and the first of its modulation symbols in the codeword (10.1.3.6).
func (n *layout) place(step int) (pass, symbol int) {
	return step / n.passSteps(), step % n.passSteps() / n.Identical() * n.StepSlots() * n.dataSymbols() * n.Tones
}

// scrambling returns c_init of a pass (10.1.3.1).
func (n *layout) scrambling(pass int) uint32 {
	step := pass * n.passSteps()
	return uint32(int(n.RNTI)<<14 + n.steps[step].SFN()%2<<13 + n.slotNumber(step*n.StepSlots())/2<<9 + n.cell.PCI)
}

// source returns which symbol of the rate matching's output is sent as the ith. Each unit is filled time first (TS 36.212 6.3.2).
func (n *layout) source(i int) int {
	size := n.unitSymbols()
	into := i % size
	return i - into + into%n.Tones*(size/n.Tones) + into/n.Tones
}

// sequences is N_seq^RU (Table 10.1.4.1.3-1).
func (n *layout) sequences() int { return [...]int{1: 16, 3: 12, 6: 14, 12: 30}[n.Tones] }

func (n *layout) octet(slotNumber int) int {
	return int(n.hop.Words()[slotNumber/8] >> (slotNumber % 8 * 8) & 0xFF)
}

// group returns u (10.1.4.1).
func (n *layout) group(slot int) int {
	config, pci := &n.cell.DMRS, n.cell.PCI
	switch {
	case n.Format == 1 && config.GroupHopping && !n.NoGroupHopping:
		if n.Tones == 1 {
			slot -= slot % n.UnitSlots()
		}
		return (n.octet(n.slotNumber(slot)) + pci + config.GroupAssignment) % n.sequences()
	case n.Tones > 1:
		return (cmp.Or(config.Base[n.Tones/6], pci+1) - 1) % n.sequences()
	}
	return pci % n.sequences()
}

// pilot writes the mth symbol of a slot's reference signal.
func (n *layout) pilot(dst []complex64, slot, m int) {
	u := n.group(slot)
	if n.Tones == 1 {
		// Table 10.1.4.1.1-1 is a Hadamard matrix.
		eighths := 1 + 4*(int(n.tone.Bit(slot))+bits.OnesCount(uint(u&slot&15)))
		dst[0] = circle[(3*eighths+8*m*(n.octet(n.slotNumber(slot))%3))%len(circle)]
		return
	}
	ulseq.FewTones(dst[:n.Tones], u, n.cell.DMRS.Shift[min(n.Tones/6, 1)])
}

// circle is the unit circle in steps that fit the eighths and every cyclic shift.
var circle = ulseq.UnitRoots(24)

// toneSymbol is one symbol on a single tone (10.1.5).
type toneSymbol struct {
	// body is where it begins after its cyclic prefix, counted from the start of its step.
	body, prefix, size int
	// phase is φ there, and step the tone's advance in a sample, in radians.
	phase, step float64
}

// toneSymbol returns symbol l of one of the transmission's slots. The tone's phase runs on over the symbols that are sent,
// and stands still in guard periods and gaps.
func (n *layout) toneSymbol(slot, l int) toneSymbol {
	s := toneSymbol{body: nbofdm.Body(slot%2*slotSymbols + l), prefix: nbofdm.Prefix(l), size: nbofdm.Size}
	sent := slot*nbofdm.Samples/2 + nbofdm.Body(l) - nbofdm.Body(0)
	if n.Spacing == nbiot.Spacing3k75 {
		const length = narrowPrefix + nbiot.NarrowSymbol
		s = toneSymbol{body: l*length + narrowPrefix, prefix: narrowPrefix, size: nbiot.NarrowSymbol}
		sent = (slot*slotSymbols + l) * length
	}
	halves := 2*n.Subcarrier + 1 - n.Spacing.Subcarriers()
	s.step = math.Pi * float64(halves) / float64(s.size)
	s.phase = math.Pi*float64(halves*sent%(2*s.size))/float64(s.size) + float64((slot*slotSymbols+l)%2)*math.Pi/2/float64(n.Qm)
	return s
}

// ones is what a rotation makes a tone of.
var ones = slices.Repeat([]complex64{1}, (nbiot.GroupSymbols+1)*nbiot.NarrowSymbol)

// hops returns, for each symbol group of a preamble, its subcarrier among the 12 that it stays within (10.1.6.1).
func hops(dst []uint8, pci, first, repetitions int) []uint8 {
	const width = 12
	var c [(10*128 + 63) / 64]uint64
	gold.Fill(c[:], uint32(pci))
	f := 0
	for t := range repetitions {
		draw := 0
		for i := range 9 {
			n := 10*t + 1 + i
			draw |= int(c[n/64]>>(n%64)&1) << i
		}
		f = (f + draw%(width-1) + 1) % width
		k := uint8(first % width)
		if t > 0 {
			k = uint8((first + f) % width)
		}
		far := ((k ^ 1) + width/2) % width
		dst = append(dst, k, k^1, far, far^1)
	}
	return dst
}
