package replay

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/ue"
	"github.com/lteue/lteue/internal/ue/journal"
	"github.com/lteue/lteue/internal/ue/scenario"
	api "github.com/lteue/lteue/mac"
	"github.com/lteue/lteue/rt/event"
)

// maxBacklog bounds the entries that wait for a UE to have a cell.
const maxBacklog = 256

// keylessUpper stands in for the layers above the MAC, and tells the MAC what the recorded ones did.
// Their SDUs are ciphered already, so the PHY and MAC still compute both directions afresh.
type keylessUpper struct {
	ue.NoRRC
	part    *part
	lower   ue.Lower
	camped  bool
	pending [api.MaxLCID + 1]int
	// filled and performed count the subframe's entries that Fill and perform are past.
	filled, performed int
	// backlog holds what earlier subframes had for a UE that was not on a cell.
	backlog []*journal.Entry
}

func (k *keylessUpper) Camp(*rrc.Serving) { k.camped = true }

func (k *keylessUpper) CellLost() { k.camped = false }

func (k *keylessUpper) BeforeReply() {
	k.part.supplyMissing()
	for _, e := range k.backlog {
		k.perform(e)
	}
	k.backlog = k.backlog[:0]
	if k.part.script.UpperFirst {
		k.AfterReply()
	}
	k.toNextSDU()
}

func (k *keylessUpper) AfterReply() {
	for ; k.camped && k.performed < len(k.part.entries); k.performed++ {
		k.perform(k.part.entries[k.performed])
	}
}

func (k *keylessUpper) finishStep() {
	for _, e := range k.part.entries[k.filled:] {
		k.takePending(e)
	}
	for _, e := range k.part.entries[k.performed:] {
		if e.Kind >= journal.Reset && e.Kind <= journal.Close {
			k.backlog = append(k.backlog[len(k.backlog)/maxBacklog:], e)
		}
	}
	k.filled, k.performed = 0, 0
}

func (k *keylessUpper) perform(e *journal.Entry) {
	switch e.Kind {
	case journal.Reset:
		k.lower.Reset()
	case journal.Configure:
		c := e.Value.(*journal.Configuration)
		_ = k.lower.Configure(new(c.Dedicated()), new(c.MACConfig())) // what follows from a refusal is compared like all else
	case journal.Open:
		_ = k.lower.Open(e.Value.(*journal.LogicalChannel).Channel()) // if it is refused, so it was then
	case journal.Close:
		k.lower.Close(int(e.Args[0]))
	case journal.Search:
		k.lower.Search(int(e.Args[0]))
	case journal.Impair:
		k.lower.Impair(ue.Impairment{MilliDB: int(min(max(e.Args[0], 0), 1000*scenario.MaxLoss)), Deaf: e.Args[1] != 0, Mute: e.Args[2] != 0})
	case journal.Move:
		k.move(e)
	case journal.Stage:
		if stage := event.Stage(e.Data); stage.AtLeast(event.StageRRC) {
			k.part.ue.Reach(stage, "as recorded")
		}
	}
}

func (k *keylessUpper) move(e *journal.Entry) {
	const pcis, longest = 504, 1 << 16
	to := lte.Move{EARFCN: int(e.Args[0]), PCI: int(e.Args[1]), Within: int(min(max(e.Args[2], 1), longest))}
	if len(e.Data) > 0 {
		to.Command = e.Data
	}
	if to.PCI >= lte.AnyPCI && to.PCI < pcis {
		k.lower.Move(to)
		k.camped = false
	}
}

func (k *keylessUpper) toNextSDU() {
	for entries := k.part.entries; k.filled < len(entries) && entries[k.filled].Kind != journal.Fill; k.filled++ {
		k.takePending(entries[k.filled])
	}
}

func (k *keylessUpper) takePending(e *journal.Entry) {
	const most = 1 << 30
	if lcid := e.Args[0]; e.Kind == journal.Pending && lcid >= 0 && lcid <= api.MaxLCID {
		k.pending[lcid] = int(min(max(e.Args[1], 0), most))
	}
}

func (k *keylessUpper) Pending(lcid int) int { return k.pending[lcid] }

func (k *keylessUpper) Fill(lcid int, sdu []byte) int {
	if k.filled == len(k.part.entries) {
		return 0
	}
	e := k.part.entries[k.filled]
	if e.Args[0] != int64(lcid) || len(e.Data) > len(sdu) {
		return 0
	}
	k.filled++
	k.toNextSDU()
	return copy(sdu, e.Data)
}

// Deliver drops the SDU, since the recording already holds the reply to it.
func (*keylessUpper) Deliver(int, []byte) {}

// Idle is without end, since each entry wakes the UE.
func (k *keylessUpper) Idle() int {
	if k.part.diverged {
		return 0
	}
	return math.MaxInt32
}
