package ue

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/ue/verdict"
)

const (
	// lateWithin is how long after its window a response is still looked for, in subframes.
	lateWithin = 20
	maxStrays  = 16
)

// responseWatch looks at the random access responses that are of no use to the MAC, for they tell why it gets none.
type responseWatch struct {
	// sent is the latest preamble. missed is the latest whose window closed, under an RA-RNTI that is watched until a subframe.
	sent, missed int
	rnti         lte.RNTI
	until        lte.TTI
	responses    pdu.Responses
	strays       [maxStrays]verdict.Stray
}

func (w *responseWatch) follow(t lte.TTI, step mac.AccessStep, attempt *mac.Attempt) {
	switch step {
	case mac.PreambleSent:
		w.sent = attempt.Index
	case mac.NoResponse:
		w.missed, w.rnti, w.until = attempt.Index, attempt.RNTI, t+lateWithin
	case mac.Responded:
		w.rnti = 0
	}
}

// receiveResponses decodes for the RA-RNTI whose window is open, if any, and for one whose window has just closed.
func (t *terminal) receiveResponses(open lte.RNTI) {
	w := &t.watch
	if t.tti > w.until {
		w.rnti = 0
	}
	if w.rnti != 0 && w.rnti != open {
		t.judgeResponses(t.camp.receive(lte.Identity{RNTI: w.rnti, Kind: lte.KindRA}), true, false)
	}
	if open == 0 {
		return
	}
	t.assignment.RNTI = 0
	if block := t.camp.receive(lte.Identity{RNTI: open, Kind: lte.KindRA}); block != nil {
		t.judgeResponses(block, w.rnti == open, true)
		t.entity.Response(block)
	} else if t.assignment.RNTI == open {
		t.access.LostRARs++
	}
}

// judgeResponses takes a block that came after one preamble's window, or within another's, or both.
func (t *terminal) judgeResponses(block []byte, after, within bool) {
	w := &t.watch
	if block == nil || w.responses.Parse(block) != nil {
		return
	}
	for _, response := range w.responses.List() {
		switch {
		case within && response.Preamble == w.sent:
		case after && response.Preamble == w.missed:
			t.suspect(errLateResponse)
		case within:
			t.access.Strays = slices.Delete(w.strays[:len(t.access.Strays)], 0, len(t.access.Strays)/maxStrays)
			t.access.Strays = append(t.access.Strays, verdict.Stray{Sent: w.sent, Heard: response.Preamble, TimingAdvance: response.TimingAdvance})
		}
	}
}
