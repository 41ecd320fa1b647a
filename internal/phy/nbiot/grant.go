package nbiot

import (
	"errors"
	"fmt"
	"iter"

	"github.com/lteue/lteue/internal/lte"
)

// Spacing is that of the uplink's subcarriers.
type Spacing uint8

// The spacings.
const (
	Spacing15k Spacing = iota
	Spacing3k75
)

// narrowSubcarriers counts those of 3.75 kHz.
const narrowSubcarriers = 48

// Hz returns the spacing.
func (s Spacing) Hz() float64 { return [...]float64{15e3, 3750}[s] }

// Subcarriers counts those of the carrier.
func (s Spacing) Subcarriers() int { return [...]int{12, narrowSubcarriers}[s] }

// Step counts the subframes that are mapped, repeated and postponed as one: two slots of 15 kHz, or one of 3.75 kHz.
func (s Spacing) Step() int { return int(s) + 1 }

// Grant describes an NPUSCH.
type Grant struct {
	// Format is 1 for a TB and 2 for a HARQ-ACK.
	Format int
	RNTI   uint16
	// Start is the subframe that it is due in, where an NPRACH resource may yet postpone it. End is its last.
	Start, End lte.TTI
	Spacing    Spacing
	// Subcarrier is the lowest of Tones.
	Subcarrier, Tones int
	// Units is N_RU.
	Units, Repetitions int
	MCS, Bits, Qm      int
	// RV is the first redundancy version, 0 or 2.
	RV      int
	NDI     bool
	Process int
	// Msg3 is for power control. The caller sets it for a retransmission.
	Msg3 bool
	// NoGroupHopping is groupHoppingDisabled. The caller sets it, but never for Msg3.
	NoGroupHopping bool
}

// UnitSlots counts the slots of a resource unit (TS 36.211 Table 10.1.2.3-1).
func (g *Grant) UnitSlots() int {
	switch {
	case g.Format == 2:
		return 4
	case g.Tones == 1:
		return 16
	}
	return 24 / g.Tones
}

// StepSlots counts the slots of a step.
func (g *Grant) StepSlots() int { return 2 / g.Spacing.Step() }

// Steps counts the steps of all repetitions.
func (g *Grant) Steps() int { return g.Repetitions * g.Units * g.UnitSlots() / g.StepSlots() }

// Identical is M_identical: how often each step is sent before the next (10.1.3.6).
func (g *Grant) Identical() int {
	if g.Tones == 1 {
		return 1
	}
	return min((g.Repetitions+1)/2, 4)
}

// Check refuses a grant that the tables cannot give.
func (g *Grant) Check() error {
	single := g.Tones == 1
	switch {
	case g.Format != 1 && g.Format != 2 || g.Spacing > Spacing3k75:
		return fmt.Errorf("NPUSCH format %d with spacing %d does not exist", g.Format, g.Spacing)
	case !single && (g.Tones != 3 && g.Tones != 6 && g.Tones != 12 || g.Format == 2 || g.Spacing != Spacing15k),
		!within(g.Subcarrier, g.Spacing.Subcarriers()-g.Tones+1):
		return fmt.Errorf("the NPUSCH cannot have %d tones from subcarrier %d", g.Tones, g.Subcarrier)
	case !within(g.Units-1, 10) || !within(g.Repetitions-1, 128) || g.Repetitions&(g.Repetitions-1) != 0 || g.Format == 2 && g.Units != 1:
		return fmt.Errorf("the NPUSCH cannot have %d repetitions of %d resource units", g.Repetitions, g.Units)
	case g.Qm != 2 && (g.Qm != 1 || !single) || g.Format == 2 && g.Qm != 1:
		return fmt.Errorf("NPUSCH format %d on %d tones cannot have %d bits in a symbol", g.Format, g.Tones, g.Qm)
	case g.Format == 1 && (!within(g.Bits-16, MaxBits-15) || g.Bits%8 != 0 || g.RV != 0 && g.RV != 2):
		return fmt.Errorf("the NPUSCH cannot carry a TB of %d bits with RV %d", g.Bits, g.RV)
	}
	return nil
}

// An uplink transmission pauses for uplinkGap subframes after each uplinkRun (10.1.3.6).
const (
	uplinkRun = 256
	uplinkGap = 40
)

// Walk yields the number and the first subframe of each step, around gaps and NPRACH resources.
func (c *Cell) Walk(g *Grant) iter.Seq2[int, lte.TTI] {
	return func(yield func(int, lte.TTI) bool) {
		step := lte.TTI(g.Spacing.Step())
		last := g.Start
		for i, t, steps := 0, g.Start, g.Steps(); i < steps; t += step {
			// Resources that leave no room at all are not waited for.
			if (t-g.Start)%(uplinkRun+uplinkGap) >= uplinkRun || t-last < longestWait && c.meetsNPRACH(g, t) {
				continue
			}
			if !yield(i, t) {
				return
			}
			i, last = i+1, t
		}
	}
}

// Place sets Start, to the first slot from a subframe on, and End.
func (c *Cell) Place(g *Grant, from lte.TTI) {
	step := lte.TTI(g.Spacing.Step())
	g.Start = from + from%step
	for _, t := range c.Walk(g) {
		g.End = t + step - 1
	}
}

// allocate reads I_sc (TS 36.213 Table 16.5.1.1-1). A reserved value gives no tones.
func (g *Grant) allocate(field int) {
	switch {
	case field < 12 || g.Spacing == Spacing3k75:
		g.Subcarrier, g.Tones = field, 1
	case field < 16:
		g.Subcarrier, g.Tones = 3*(field-12), 3
	case field < 18:
		g.Subcarrier, g.Tones = 6*(field-16), 6
	case field == 18:
		g.Tones = 12
	}
}

// Grant returns the NPUSCH that a DCI of format N0 schedules (16.5.1).
func (c *Cell) Grant(d *DCI, spacing Spacing) (Grant, error) {
	if d.Format != N0 {
		return Grant{}, errors.New("the DCI schedules no NPUSCH")
	}
	g := Grant{
		Format: 1, RNTI: d.RNTI, Spacing: spacing, Units: Units[d.Resource&7], Repetitions: 1 << (d.Repetition & 7),
		MCS: d.MCS, Qm: 2, RV: 2 * d.RV, NDI: d.NDI, Process: d.Process,
	}
	g.allocate(d.Subcarriers)
	index := d.MCS
	if g.Tones == 1 { // Table 16.5.1.2-1
		if !within(d.MCS, 11) {
			return Grant{}, fmt.Errorf("on one tone the MCS ends at 10, and is %d", d.MCS)
		}
		if d.MCS < 3 {
			g.Qm, index = [...]int{1, 1, 2}[d.MCS], [...]int{0, 2, 1}[d.MCS]
		}
	}
	g.Bits = UplinkTBS(index, d.Resource)
	return c.placed(g, d.At.End+8<<(d.Delay&3))
}

// placed starts a grant after the end of a subframe.
func (c *Cell) placed(g Grant, after lte.TTI) (Grant, error) {
	if err := g.Check(); err != nil {
		return Grant{}, err
	}
	c.Place(&g, after+1)
	return g, nil
}

// RARGrant holds the fields of the grant in a random access response (16.3.3).
type RARGrant struct {
	Spacing                             Spacing
	Subcarriers, Delay, Repetition, MCS int
}

// Pack returns the grant's 15 bits.
func (r RARGrant) Pack() int {
	var w fields
	w.putFlag(r.Spacing == Spacing15k)
	w.put(r.Subcarriers, 6)
	w.put(r.Delay, 2)
	w.put(r.Repetition, 3)
	w.put(r.MCS, 3)
	return int(w.bits)
}

// Msg3 returns the NPUSCH of a RAR's grant, whose NPDSCH ended in subframe n.
func (c *Cell) Msg3(bits int, rnti uint16, n lte.TTI) (Grant, error) {
	r := fields{uint64(bits), 15}
	g := Grant{Format: 1, RNTI: rnti, Bits: 88, Qm: 2, Msg3: true}
	if !r.flag() {
		g.Spacing = Spacing3k75
	}
	g.allocate(r.take(6))
	delay := max(lte.TTI(8)<<r.take(2), 12)
	g.Repetitions = 1 << r.take(3)
	mcs := r.take(3)
	if mcs > 2 {
		return Grant{}, fmt.Errorf("MCS %d of Msg3 is for early data transmission, which is not supported", mcs)
	}
	g.MCS, g.Units = mcs, [...]int{4, 3, 1}[mcs] // Table 16.3.3-1
	if mcs == 0 && g.Tones == 1 {
		g.Qm = 1
	}
	return c.placed(g, n+delay)
}

// Ack returns the NPUSCH of format 2 that answers an NPDSCH (16.4.2).
func (c *Cell) Ack(a *Assignment, spacing Spacing, repetitions int) Grant {
	g := Grant{Format: 2, RNTI: a.RNTI, Spacing: spacing, Tones: 1, Units: 1, Repetitions: repetitions, Qm: 1, Process: a.Process}
	field := a.AckResource & 15
	delay := [...]lte.TTI{13, 15, 17, 18}[field/4]
	g.Subcarrier = field % 4
	if spacing == Spacing3k75 {
		g.Subcarrier, delay = 38+field%8, [...]lte.TTI{13, 21}[field/8]
	}
	c.Place(&g, a.End+delay)
	return g
}
