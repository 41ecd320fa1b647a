package ue

import (
	"fmt"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac"
	"github.com/lteue/lteue/internal/ue/journal"
	"github.com/lteue/lteue/rt/event"
)

// macListener is the terminal as mac.Listener: it turns the MAC's doings into events and evidence.
type macListener terminal

func (l *macListener) Received(t lte.TTI, id lte.Identity, block []byte) {
	l.tellPDU(t, l.cell.Duplex, id, false, block)
}

func (l *macListener) Sent(t lte.TTI, id lte.Identity, block []byte) {
	l.tellPDU(t, l.cell.Duplex, id, true, block)
}

func (l *macListener) Released() {
	const fewestRequests = 4 // that dsr-TransMax allows; the time alignment may have run out instead
	if l.requests >= fewestRequests {
		l.access.Unheard++
		l.notice("no-grant", "%d scheduling requests got no grant; trying random access", l.requests)
	}
	l.requests = 0
	l.user.ClearAssignment()
	l.upper.ReleaseUplinkControl()
}

func (l *macListener) Dropped(_ lte.TTI, reason error) { l.drop(reason) }

func (l *macListener) Access(t lte.TTI, step mac.AccessStep, attempt *mac.Attempt) {
	(*terminal)(l).sweepAccess(step, attempt)
	l.watch.follow(t, step, attempt)
	switch seen := &l.access; step {
	case mac.PreambleSent:
		seen.Preambles++
		seen.Unanswered++
		l.note(journal.Preamble, nil, attempt.Index, attempt.FrequencyIndex)
		l.Sink.Emit(&event.Preamble{Moment: l.moment(t), Index: attempt.Index, Attempt: attempt.Number, Target: attempt.Target})
		l.reach(event.StagePRACH)
	case mac.Responded:
		seen.Responses++
		seen.Unanswered, seen.TimingAdvance = 0, attempt.Response.TimingAdvance
		l.tellResponse(attempt.Response, &attempt.Grant)
	case mac.Msg3Sent:
		seen.Msg3++
		l.reach(event.StageMsg3)
	case mac.Completed:
		l.reach(event.StageContention, fmt.Sprintf("C-RNTI %#x", uint16(l.entity.RNTI())))
	case mac.ContentionLost:
		seen.Lost++
		l.notice("contention", "another UE sent the same preamble and won the contention; trying again")
	case mac.NoResolution:
		l.notice("contention", "Msg3 was not answered; trying again")
	case mac.Exhausted:
		l.upper.RandomAccessProblem()
	}
}
