package ue

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/ue/verdict"
)

const (
	// lateWithin is how long after its window a RAR is still looked for, in subframes.
	lateWithin = 20
	maxStrays  = 16
)

// rarWatch looks at the RARs that are of no use to the MAC, for they tell why it gets none.
type rarWatch struct {
	// sent is the latest preamble. missed is the latest whose window closed, under an RA-RNTI that is watched until a subframe.
	sent, missed int
	// attempt is the number of the latest.
	attempt int
	rnti    lte.RNTI
	until   lte.TTI
	rars    pdu.RARs
	strays  [maxStrays]verdict.Stray
}

func (w *rarWatch) follow(t lte.TTI, step mac.AccessStep, attempt *mac.Attempt) {
	switch step {
	case mac.PreambleSent:
		w.sent, w.attempt = attempt.Index, attempt.Number
	case mac.NoRAR:
		w.missed, w.rnti, w.until = attempt.Index, attempt.RNTI, t+lateWithin
	case mac.RARReceived:
		w.rnti = 0
	}
}

// receiveRARs decodes for the RA-RNTI whose window is open, if any, and for one whose window has just closed.
func (u *UE) receiveRARs(open lte.RNTI) {
	w := &u.rars
	// Among many UEs, a RAR for another preamble is most likely another UE's.
	alone := len(u.selection.ues) == 1
	if u.run.tti > w.until || !alone {
		w.rnti = 0
	}
	if w.rnti != 0 && w.rnti != open {
		u.judgeRARs(u.cell.RAR(w.rnti), true, false)
	}
	if open == 0 {
		return
	}
	switch found := u.cell.commonTB(lte.Identity{RNTI: open, Kind: lte.KindRA}); {
	case found.tb != nil:
		u.judgeRARs(found.tb, w.rnti == open, alone)
		u.mac.RAR(found.tb)
	case found.assigned:
		u.evidence.LostRARs++
	}
}

// judgeRARs takes a TB that came after one preamble's window, or within another's, or both.
func (u *UE) judgeRARs(tb []byte, after, within bool) {
	w, seen := &u.rars, &u.evidence
	if tb == nil {
		return
	}
	if err := w.rars.Parse(tb); err != nil {
		return
	}
	for _, rar := range w.rars.List() {
		switch {
		case within && rar.Preamble == w.sent:
		case after && rar.Preamble == w.missed:
			u.suspect(errLateRAR)
		case within:
			seen.Strays = slices.Delete(w.strays[:len(seen.Strays)], 0, len(seen.Strays)/maxStrays)
			seen.Strays = append(seen.Strays, verdict.Stray{Sent: w.sent, Heard: rar.Preamble, TimingAdvance: rar.TimingAdvance})
		}
	}
}
