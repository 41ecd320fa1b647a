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

// phichAnswer has a PHICH for each codeword of a PUSCH, which is an ACK unless it has a process.
type phichAnswer struct {
	codewords int
	resources [lte.MaxCodewords]lte.PHICHResource
	ue        *ueContext
	processes tbProcesses
	// absent is set if the scheduling cell has no such resources.
	absent bool
}

// await leaves the failed TBs to a grant, as the UE has taken an ACK.
func (a *phichAnswer) await() {
	for _, p := range a.processes {
		if p != nil && p.state == ulUnanswered {
			p.state = ulFailed
		}
	}
}

// book adds the PHICHs of a PUSCH that began on a PRB.
func (s *phichScheduler) book(u *ueContext, prb int, codewords ...*ulProcess) {
	a, p := phichAnswer{codewords: len(codewords), ue: u}, codewords[0]
	_, present := s.phichTwin(p.tti)
	a.absent = !present
	for q, p := range codewords {
		a.resources[q] = control.PHICHFor(s.cell, prb+p.pusch.Spatial.Codeword(), p.pusch.CyclicShift, s.frame.PHICHIndex(p.tti))
		if p.state == ulUnanswered {
			a.processes[q] = p
		}
	}
	due := &s.due[(p.tti+lte.TTI(s.uplinkFrame.PHICHDelay[p.tti.Subframe()]))%horizon]
	*due = append(*due, a)
}

// dismiss acknowledges unheard what a UE that is gone has still been granted, or it would be sent again and again.
func (s *phichScheduler) dismiss(u *ueContext) {
	for p := range u.ulHARQ.all {
		if p.state == ulPlanned {
			p.tti = s.frame.UplinkAfter(p.tti, p.bundle.left)
			s.book(u, p.pusch.Start, p)
		}
		u.finish(p)
	}
}

// send sends the subframe's PHICHs. A failed TB gets a NACK only if it can be retransmitted in place.
func (s *phichScheduler) send(scheduler *ulScheduler) {
	due := &s.due[s.now%horizon]
	for _, a := range *due {
		if a.absent {
			a.await()
			continue
		}
		var nacks [lte.MaxCodewords]bool
		if p := a.processes[0]; a.codewords == 1 {
			nacks[0] = p != nil && p.state == ulUnanswered && scheduler.retransmitInPlace(a.ue, p)
		} else {
			nacks = scheduler.retransmitPair(a.ue, a.processes)
		}
		for q, resource := range a.resources[:a.codewords] {
			ack := !nacks[q] || s.strikes(s.faults.MisreadNACKs, &s.stats.Injected.MisreadNACKs)
			s.check(s.tx.PHICH(resource, ack, 0))
		}
	}
	clear(*due)
	*due = (*due)[:0]
}
