package nbenb

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/nbiot"
)

// lead is how many subframes ahead a DCI is placed.
const lead = 1

// timetable is a ring of what each coming subframe has been given to. The low 48 bits are the uplink's subcarriers of 3.75 kHz.
type timetable [1 << 16]uint64

const downlinkBit = 1 << 48

func (b *timetable) free(from, to lte.TTI, bits uint64) bool {
	for t := from; t <= to; t++ {
		if b[uint16(t)]&bits != 0 {
			return false
		}
	}
	return true
}

func (b *timetable) book(from, to lte.TTI, bits uint64) {
	for t := from; t <= to; t++ {
		b[uint16(t)] |= bits
	}
}

func (b *timetable) release(t lte.TTI) { b[uint16(t)] = 0 }

func (b *timetable) downlinkFree(from, to lte.TTI) bool { return b.free(from, to, downlinkBit) }

func subcarriers(g *nbiot.Grant) uint64 {
	width := 48 / g.Spacing.Subcarriers()
	return (1<<(g.Tones*width) - 1) << (g.Subcarrier * width)
}

func (b *timetable) uplinkFree(g *nbiot.Grant) bool { return b.free(g.Start, g.End, subcarriers(g)) }

func (b *timetable) bookUplink(g *nbiot.Grant) { b.book(g.Start, g.End, subcarriers(g)) }

func (f format) dci(kind nbiot.Format, rnti uint16, at nbiot.Candidate) nbiot.DCI {
	return nbiot.DCI{Format: kind, RNTI: rnti, At: at, MCS: f.mcs, Resource: f.resource, Repetition: f.repetition}
}

// candidate returns one that is free and starts just ahead. next is when to ask again.
func (e *ENB) candidate(space nbiot.SearchSpace, l *link) (at nbiot.Candidate, next lte.TTI, ok bool) {
	at, ok = e.cell.NextCandidate(space, e.now+lead, l.controlRepetitions())
	if !ok {
		return at, e.now + lte.SFNPeriod, false
	}
	return at, at.Start - lead, at.Start == e.now+lead && e.booked.downlinkFree(at.Start, at.End)
}

func (e *ENB) sendDCI(d *nbiot.DCI) {
	e.booked.book(d.At.Start, d.At.End, downlinkBit)
	if !e.befalls(e.Faults.LostGrants, &e.Stats.Faults.LostGrants) {
		e.check(e.tx.SendDCI(d))
	}
}

// sendTB pads the data with zeros. Without any it only books the subframes.
func (e *ENB) sendTB(a nbiot.Assignment, data []byte) {
	e.booked.book(a.Start, a.End, downlinkBit)
	if data != nil {
		tb := make([]byte, a.Bits/8)
		copy(tb, data)
		e.check(e.tx.SendTB(a, tb))
	}
}

// placeDownlink gives a DCI the least delay at which its NPDSCH is free and accepted.
func (e *ENB) placeDownlink(d *nbiot.DCI, accept func(*nbiot.Assignment) bool) (nbiot.Assignment, bool) {
	const delays = 6 // a longer wait is better spent before the DCI
	for delay := range delays {
		d.Delay = delay
		a, err := e.cell.Assignment(d)
		e.check(err)
		if err == nil && e.booked.downlinkFree(a.Start, a.End) && accept(&a) {
			return a, true
		}
	}
	return nbiot.Assignment{}, false
}

// placeUplink returns the earliest grant that is free, among those that a function gives for each delay and I_sc.
func (e *ENB) placeUplink(tones int, spacing nbiot.Spacing, grant func(delay, subcarriers int) (nbiot.Grant, bool)) (nbiot.Grant, bool) {
	first, count := map[int]int{1: 0, 3: 12, 6: 16, 12: 18}[tones], spacing.Subcarriers()/tones
	for delay := range 4 {
		for i := range count {
			// The first tones are also those of HARQ-ACKs, but meet no NPRACH.
			if g, ok := grant(delay, first+(i+2)%count); ok && e.booked.uplinkFree(&g) {
				return g, true
			}
		}
	}
	return nbiot.Grant{}, false
}
