package enb

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csi"
)

// expectation is what a UE has been told to send in one uplink subframe.
type expectation struct {
	tti lte.TTI
	// acks and processes follow the subframe's AckSet. So many are assigned, and so many of those by a PDCCH.
	acks             [lte.MaxAckSet]lte.Ack
	processes        [lte.MaxAckSet]*dlProcess
	assigned, pdcchs int
	// lastPDCCH is the subframe of the latest. On a cell with a PUCCH, its group has had a total DAI in so many subframes, up to lastCounted.
	lastPDCCH, lastCounted lte.TTI
	counted                int
	// lostPDCCH is set if a staged fault has taken one of the assignments.
	lostPDCCH bool
	pusch     *ulProcess
	srs       lte.SRSTrigger
	// withoutUCI is set once another cell's PUSCH has brought the UCI.
	withoutUCI bool
}

// expectations holds those of the subframes around the present one.
type expectations struct {
	ring [horizon]expectation
	last lte.TTI
}

// at returns that of subframe t, which it adds if need be.
func (e *expectations) at(t lte.TTI) *expectation {
	x := &e.ring[t%horizon]
	if x.tti != t {
		*x = expectation{tti: t}
	}
	e.last = max(e.last, t)
	return x
}

// find returns that of subframe t, or nil.
func (e *expectations) find(t lte.TTI) *expectation {
	if x := &e.ring[t%horizon]; x.tti == t {
		return x
	}
	return nil
}

// pusch returns the process that is booked in subframe t, or nil.
func (e *expectations) pusch(t lte.TTI) *ulProcess {
	if x := e.find(t); x != nil {
		return x.pusch
	}
	return nil
}

// expectAck books the HARQ-ACK of the present subframe, and returns its place. The process may be nil.
func (u *ueContext) expectAck(p *dlProcess, ack lte.Ack) *lte.Ack {
	t, position, _ := u.ackSubframe()
	x := u.expected.at(t)
	ack.Assigned = true
	x.acks[position], x.processes[position] = ack, p
	x.assigned++
	return &x.acks[position]
}

// ackRepetitions returns how often the UE may send each HARQ-ACK, or 0 without repetition.
func (u *ueContext) ackRepetitions() int {
	likely, other := u.configs()
	if other != nil {
		return max(likely.PHY.PUCCH.Repetitions, other.PHY.PUCCH.Repetitions)
	}
	return likely.PHY.PUCCH.Repetitions
}

// repeatedAck returns the subframe, if any, whose HARQ-ACK is sent in subframe t as one of several times.
func (u *ueContext) repeatedAck(t lte.TTI) *expectation {
	for left := u.ackRepetitions(); left > 0 && t >= 0; t-- {
		if x := u.expected.find(t); x != nil && x.assigned > 0 {
			return x
		}
		if u.frame.HasUplink(t) {
			left--
		}
	}
	return nil
}

// mayTransmit reports whether the UE is worth listening to in subframe t.
func (u *ueContext) mayTransmit(t lte.TTI) bool {
	if u.pcell().aggregation != nil {
		return u.scell == nil // all of its cells are heard with the PCell
	}
	likely, other := u.configs()
	if other != nil {
		u.quietUntil = 0
		return u.expected.find(t) != nil || u.nextOccasion(&likely.PHY, t) == t || u.nextOccasion(&other.PHY, t) == t
	}
	if u.quietUntil < t {
		u.quietUntil = u.nextOccasion(&likely.PHY, t)
	}
	return u.quietUntil == t || u.expected.find(t) != nil
}

// nextOccasion is nextPUCCH, or t itself for a UE that has other occasions.
func (u *ueContext) nextOccasion(d *lte.Dedicated, t lte.TTI) lte.TTI {
	if hasOtherOccasions(d) {
		return t
	}
	if next, ok := u.nextPUCCH(d, t); ok {
		return next
	}
	return math.MaxInt64
}

// nextPUCCH returns the first subframe from t on that can have an SR or a periodic CSI report.
func (u *ueContext) nextPUCCH(d *lte.Dedicated, t lte.TTI) (next lte.TTI, ok bool) {
	add := func(period, offset int) {
		if period == 0 {
			return
		}
		at := t + lte.TTI(((offset-t.InPeriod())%period+period)%period)
		if !ok || at < next {
			next, ok = at, true
		}
	}
	if d.SR.Enabled {
		add(d.SR.Period(), d.SR.ConfigIndex+5) // in TS 36.213 Table 10.1.5-1 that is the offset, modulo the period
	}
	further := &d.Lists().Periodic // of mode 10's CSI processes
	for _, report := range [...]*lte.PeriodicCSI{&d.CSI.Periodic, &further[0], &further[1], &further[2]} {
		if !report.Enabled {
			continue
		}
		period, offset := csi.Period(u.cell.Duplex, report.ConfigIndex)
		add(period, offset)
		if _, riOffset := csi.RankPeriod(report.RIConfigIndex); report.HasRI {
			add(period, offset+riOffset)
		}
	}
	return next, ok
}

// hasOtherOccasions reports whether a UE may transmit at times that neither nextPUCCH nor an expectation gives.
func hasOtherOccasions(d *lte.Dedicated) bool {
	return d.SRS.Enabled || d.PUCCH.Repetitions > 0 || d.CSI.HasSets()
}
