package ue

import (
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/receiver"
)

// Cores lets the serving cells of a subframe run at the same time. No result depends on whether they do.
type Cores interface {
	// Each calls job with 0 to count-1, in any order and on any threads, and returns when all have. Job 0 is the caller's own.
	Each(count int, job func(int))
	// NewDecoder returns one that may be used at the same time as Config.Decoder and all others.
	NewDecoder() receiver.TBDecoder
}

func (r *run) newDecoder() receiver.TBDecoder {
	if r.Cores == nil {
		return transport.NewDecoder()
	}
	return r.Cores.NewDecoder()
}

// eachCell runs a job for the PCell, which is number 0, and for each of its SCells.
func (s *selection) eachCell(job func(int)) {
	count := 1 + len(s.cell.secondaries)
	if count > 1 && s.Cores != nil && s.Referee == nil {
		s.Cores.Each(count, job)
	} else {
		for i := range count {
			job(i)
		}
	}
	for _, c := range s.cell.secondaries {
		c.tell()
	}
}

// cellJobs holds the jobs of eachCell, so that a subframe allocates none.
type cellJobs struct {
	receive, decode, synthesise func(int)
}

// receiveCells is phase 1.
func (s *selection) receiveCells() {
	if s.jobs.receive == nil {
		s.jobs = cellJobs{receive: s.receiveOn, decode: s.decodeOn, synthesise: s.synthesiseOn}
	}
	s.cell.enterSubframe()
	s.eachCell(s.jobs.receive)
	for _, c := range s.cell.secondaries {
		c.tellMissing()
	}
}

func (s *selection) receiveOn(cell int) {
	if cell == 0 {
		s.cell.receiveSubframe()
	} else {
		s.cell.secondaries[cell-1].follow(s.cell.arrival)
	}
}

// decodeCells has the PHY run the jobs of phase 3.
func (s *selection) decodeCells() {
	// The time that is left is shared out once, before the cells go their own ways.
	if budget, limited := s.Decoder.(receiver.IterationBudget); limited && len(s.cell.secondaries) > 0 {
		bits := 0
		for _, u := range s.roster.visited {
			bits += u.turn.bits()
			for _, secondary := range u.secondaries() {
				bits += secondary.turn.bits()
			}
		}
		if bits > 0 {
			budget.Admit(bits)
		}
	}
	s.eachCell(s.jobs.decode)
}

func (s *selection) decodeOn(cell int) {
	for _, u := range s.roster.visited {
		if cell == 0 {
			u.decode()
			continue
		}
		for _, secondary := range u.secondaries() {
			if secondary.cell == s.cell.secondaries[cell-1] {
				secondary.turn.decode(secondary.UE)
			}
		}
	}
}

func (s *selection) synthesiseOn(number int) {
	c := s.cell
	if number > 0 {
		c = c.secondaries[number-1].Cell
	}
	c.burst = nil
	if c.phy.Uplink != nil {
		c.burst = c.phy.Uplink.Finish()
	}
}

func (u *UE) secondaries() []*scell {
	if u.serving == nil {
		return nil
	}
	return u.serving.secondaries
}
