package receiver

import "github.com/lteue/lteue/internal/lte"

// blindBundle is the latest assignment with blind repetitions. Its transmission index is due in subframe next.
type blindBundle struct {
	found
	first lte.Assignment
	index int
	next  lte.TTI
}

// beginBundle follows the assignment that a message has just given the schedule.
func (u *User) beginBundle(m *found) {
	if a := &u.schedule.Assignment; u.schedule.Assigned && a.Blind.Count > 1 {
		if u.bundle == nil {
			u.bundle = new(blindBundle)
		}
		*u.bundle = blindBundle{found: *m, first: *a, next: u.receiver.now}
	}
}

// continueBundle gives the schedule the repetition that is due. It comes before the search, whose assignments it displaces (TS 36.213 9.1.1).
func (u *User) continueBundle(id lte.Identity) {
	r, b := u.receiver, u.bundle
	if b == nil || id != b.first.Identity || r.now <= b.first.At.Start || r.now > b.first.Blind.Last {
		return
	}
	for b.next < r.now {
		b.index, b.next = b.index+1, u.config.NextRepetition(r.cell, b.next)
	}
	if b.next > r.now {
		return
	}
	m := b.found
	m.Repetition = 0 // it starts no other bundle
	m.TBs[0].MCS = b.first.TBs[0].MCS
	if a, err := u.resolve(&m, id, &u.config); err == nil {
		a.Repeat(&b.first, b.index, u.config.Blind.RV(m.TBs[0].RV, b.index))
		u.schedule.Assignment, u.schedule.Assigned = a, true
	}
}

// assumeCFI applies semiStaticCFI-Config to the present subframe.
func (u *User) assumeCFI() {
	r := u.receiver
	if symbols := u.config.CFI.Symbols(r.cell, r.now); symbols > 0 {
		r.control.Assume(symbols)
	}
}
