package enb

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/enbtx"
)

// phichScheduler answers each PUSCH of a cell.
type phichScheduler struct {
	*cellContext
	tx  *enbtx.Transmitter
	due [horizon][]phichAnswer
}

// phichAnswer is an ACK unless it has a process.
type phichAnswer struct {
	resource lte.PHICHResource
	ue       *ueContext
	process  *ulProcess
}

// book adds the PHICH of a PUSCH that began on a PRB.
func (s *phichScheduler) book(u *ueContext, p *ulProcess, prb int) {
	a := phichAnswer{resource: control.PHICHFor(s.cell, prb, p.pusch.CyclicShift, s.frame.PHICHIndex(p.tti))}
	if p.state == ulUnanswered {
		a.ue, a.process = u, p
	}
	due := &s.due[(p.tti+lte.TTI(s.frame.PHICHDelay[p.tti.Subframe()]))%horizon]
	*due = append(*due, a)
}

// dismiss acknowledges unheard what a UE that is gone has still been granted, or it would be sent again and again.
func (s *phichScheduler) dismiss(u *ueContext) {
	for i := range u.ulHARQ.processes {
		p := &u.ulHARQ.processes[i]
		if p.state == ulPlanned {
			p.tti = s.frame.UplinkAfter(p.tti, p.bundle.left)
			s.book(u, p, p.pusch.Start)
		}
		u.finish(p)
	}
}

// send sends the subframe's PHICHs. A failed TB gets a NACK only if it can be retransmitted in place.
func (s *phichScheduler) send(scheduler *ulScheduler) {
	due := &s.due[s.now%horizon]
	for _, a := range *due {
		nack := a.process != nil && a.process.state == ulUnanswered && scheduler.retransmitInPlace(a.ue, a.process)
		ack := !nack || s.strikes(s.faults.MisreadNACKs, &s.stats.Injected.MisreadNACKs)
		s.check(s.tx.PHICH(a.resource, ack, 0))
	}
	clear(*due)
	*due = (*due)[:0]
}
