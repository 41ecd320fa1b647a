package ue

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/ue/journal"
	"github.com/lteue/lteue/internal/ue/verdict"
	api "github.com/lteue/lteue/mac"
	"github.com/lteue/lteue/rt/event"
)

// keyless stands in for the layers above the MAC in a replay, and tells the MAC what the recorded ones did.
// Their SDUs are ciphered already, so the PHY and MAC still compute both directions afresh.
type keyless struct {
	t       *terminal
	pending [api.MaxLCID + 1]int
	// rest holds the entries of the subframe from the next SDU on.
	rest []journal.Entry
}

func (k *keyless) Tick() {
	s := k.t.script
	for i := range s.entries {
		k.perform(&s.entries[i])
	}
	k.pending, k.rest = s.pendingBefore, s.entries
	k.toNextSDU()
}

func (k *keyless) perform(e *journal.Entry) {
	switch t := k.t; e.Kind {
	case journal.Reset:
		t.release()
	case journal.Configure:
		c := e.Value.(*journal.Configuration)
		_ = t.configure(c.Dedicated(), c.MACConfig()) // only another version can refuse it, and its downlink is steered
	case journal.Open:
		_ = t.open(e.Value.(*journal.LogicalChannel).Channel()) // if it is refused, so it was then
	case journal.Close:
		t.close(int(e.Args[0]))
	case journal.Stage:
		if stage := event.Stage(e.Data); stage.AtLeast(event.StageRRC) {
			t.reach(stage, "as recorded")
		}
	}
}

func (k *keyless) toNextSDU() {
	for ; len(k.rest) > 0 && k.rest[0].Kind != journal.Fill; k.rest = k.rest[1:] {
		if k.rest[0].Kind == journal.Pending {
			setPending(&k.pending, &k.rest[0])
		}
	}
}

func (k *keyless) Pending(lcid int) int { return k.pending[lcid] }

func (k *keyless) Fill(lcid int, sdu []byte) int {
	if len(k.rest) == 0 || k.rest[0].Args[0] != int64(lcid) || len(k.rest[0].Data) > len(sdu) {
		return 0
	}
	n := copy(sdu, k.rest[0].Data)
	k.rest = k.rest[1:]
	k.toNextSDU()
	return n
}

// What goes up has had its answer already.

func (*keyless) Deliver(int, []byte)         {}
func (*keyless) Camp(*rrc.Serving)           {}
func (*keyless) RandomAccessProblem()        {}
func (*keyless) ReleaseUplinkControl()       {}
func (*keyless) Synchronised(bool)           {}
func (*keyless) Measured(lte.Quality)        {}
func (*keyless) PagingOccasion(lte.TTI) bool { return false }
func (*keyless) Paging([]byte)               {}
func (*keyless) lose()                       {}
func (*keyless) windDown() bool              { return false }
func (*keyless) testify(*verdict.Setting)    {}
func (*keyless) summarise(*event.Summary)    {}
