package ue

import (
	"fmt"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac"
	"github.com/lteue/lteue/rt/event"
)

// macListener is the UE as mac.Listener: it turns the MAC's doings into events and evidence.
type macListener UE

func (l *macListener) Received(t lte.TTI, id lte.Identity, tb []byte) {
	l.tellPDUOf(l.mac.CellOfTB(), t, l.cell.config.Duplex, id, false, tb)
}

func (l *macListener) Sent(t lte.TTI, id lte.Identity, tb []byte) {
	l.tellPDUOf(l.mac.CellOfTB(), t, l.cell.config.Duplex, id, true, tb)
}

func (l *macListener) Released() {
	const fewestRequests = 4 // that dsr-TransMax allows; the time alignment may have run out instead
	if l.requests >= fewestRequests {
		l.evidence.Unheard++
		l.notice("no-grant", "%d scheduling requests got no grant; trying random access", l.requests)
	}
	l.requests = 0
	l.serving.ClearAssignment()
	l.joints.Upper.ReleaseUplinkControl()
}

func (l *macListener) Dropped(_ lte.TTI, reason error) { l.drop(reason) }

func (l *macListener) Access(t lte.TTI, step mac.AccessStep, attempt *mac.Attempt) {
	(*UE)(l).sweepAccess(step, attempt)
	l.rars.follow(t, step, attempt)
	switch seen := &l.evidence; step {
	case mac.PreambleSent:
		seen.Preambles++
		seen.Unanswered++
		preamble := &event.Preamble{Moment: l.run.moment(t), UE: l.number, Index: attempt.Index, Attempt: attempt.Number, Target: attempt.Target}
		if l.run.BR.Category != 0 {
			preamble.Level = new(attempt.Level)
		}
		l.run.Sink.Emit(preamble)
		l.reach(event.StagePRACH)
	case mac.RARReceived:
		seen.RARs++
		seen.Unanswered, seen.TimingAdvance = 0, attempt.RAR.TimingAdvance
		l.tellRAR(attempt.RAR, &attempt.Grant)
	case mac.Msg3Sent:
		seen.Msg3++
		l.reach(event.StageMsg3)
	case mac.Completed:
		l.Reach(event.StageContention, fmt.Sprintf("C-RNTI %#x", uint16(l.mac.RNTI())))
		(*UE)(l).accessCompleted()
	case mac.ContentionLost:
		seen.Lost++
		l.notice("contention", "another UE sent the same preamble and won the contention; trying again")
	case mac.NoResolution:
		l.notice("contention", "Msg3 was not answered; trying again")
	case mac.Exhausted:
		l.joints.Upper.RandomAccessProblem()
	}
}
