package player

import (
	"bytes"
	"fmt"
	"hash/maphash"
	"maps"
	"slices"

	"github.com/lteue/lteue/rt/event"
)

// comparer holds a replay's PDUs against the recorded ones.
type comparer interface {
	// expect takes a recorded PDU. told takes one of the replay's events, and decoded a TB that it has decoded.
	expect(event.PDU)
	told(*event.PDU)
	decoded(*event.PDU)
	// has reports whether a TB has been decoded lately.
	has(*event.PDU) bool
	// compare is called after each subframe, and finish at the end, which may have come early.
	compare(now event.Moment) *Difference
	finish(early bool) *Difference
	matches() int64
}

func describe(p *event.PDU) string {
	kind := map[event.Channel]string{
		event.BroadcastChannel: "system information", event.ResponseChannel: "a random access response", event.MCHChannel: "an MCH PDU",
		event.SidelinkChannel: "a sidelink PDU", event.SidelinkBroadcastChannel: "a MIB-SL",
	}[p.Channel]
	switch {
	case p.Uplink && p.Channel == event.SidelinkChannel:
		kind += " of its own"
	case p.Uplink:
		kind = fmt.Sprintf("an uplink PDU of RNTI %#x", p.RNTI)
	case kind == "":
		kind = fmt.Sprintf("a downlink PDU for RNTI %#x", p.RNTI)
	}
	return fmt.Sprintf("%s (%d bytes)", kind, len(p.Data))
}

func missing(p *event.PDU) *Difference {
	return &Difference{p.Moment, "the recorded run has " + describe(p) + " that the replay lacks", p.Uplink}
}

// exact wants the same PDUs of both directions, in the same subframes and order.
type exact struct {
	recorded, replayed []event.PDU
	matched            int64
}

func (c *exact) expect(p event.PDU) { c.recorded = append(c.recorded, p) }

func (c *exact) told(p *event.PDU) {
	own := *p
	own.Data = slices.Clone(p.Data)
	c.replayed = append(c.replayed, own)
}

func (*exact) decoded(*event.PDU) {}

func (*exact) has(*event.PDU) bool { return false }

func (c *exact) compare(event.Moment) *Difference {
	recorded, replayed := c.recorded, c.replayed
	c.recorded, c.replayed = recorded[:0], replayed[:0]
	for i := range recorded {
		want := &recorded[i]
		if i == len(replayed) {
			return missing(want)
		}
		got := &replayed[i]
		switch {
		case want.Uplink && !got.Uplink:
			return extra(got)
		case want.Uplink != got.Uplink || want.Channel != got.Channel || want.RNTI != got.RNTI || want.SFN != got.SFN || want.Subframe != got.Subframe:
			return missing(want)
		case !bytes.Equal(want.Data, got.Data):
			return &Difference{want.Moment, fmt.Sprintf("%s has other content from byte %d on", describe(want), commonPrefix(want.Data, got.Data)), want.Uplink}
		}
		c.matched++
	}
	if len(replayed) > len(recorded) {
		return extra(&replayed[len(recorded)])
	}
	return nil
}

func extra(p *event.PDU) *Difference {
	return &Difference{p.Moment, "the replay has " + describe(p) + " that the recorded run lacks", p.Uplink}
}

func commonPrefix(a, b []byte) (n int) {
	for n < min(len(a), len(b)) && a[n] == b[n] {
		n++
	}
	return n
}

func (*exact) finish(bool) *Difference { return nil }

func (c *exact) matches() int64 { return c.matched }

// harqSpan, in seconds, covers all the transmissions of one TB.
const harqSpan = 0.15

// lenient wants each recorded downlink PDU to be decoded, from any of its transmissions. More is no fault.
type lenient struct {
	seed maphash.Seed
	// heard holds when each TB was last decoded, and broadcast the system information of all the run.
	heard     map[key]float64
	broadcast map[key]bool
	fresh     []key
	// owed are the recorded PDUs that are yet to be decoded, and owedSI those that the cell goes on repeating.
	owed, owedSI []debt
	// first is when the replay first decoded system information, or -1.
	first, pruned float64
	matched       int64
}

type key struct {
	channel event.Channel
	rnti    uint16
	content uint64
}

type debt struct {
	event.PDU
	key key
}

func newLenient() *lenient {
	return &lenient{seed: maphash.MakeSeed(), heard: map[key]float64{}, broadcast: map[key]bool{}, first: -1}
}

func (c *lenient) keyOf(p *event.PDU) key {
	return key{p.Channel, p.RNTI, maphash.Bytes(c.seed, p.Data)}
}

func (c *lenient) expect(p event.PDU) {
	// A cell that broadcasts the time never runs out of new contents.
	const mostSI = 1024
	switch {
	case p.Uplink:
	case p.Channel != event.BroadcastChannel:
		c.owed = append(c.owed, debt{p, c.keyOf(&p)})
	case len(c.owedSI) < mostSI:
		c.owedSI = append(c.owedSI, debt{p, c.keyOf(&p)})
	}
}

// told leaves out system information, whose event may come of a TB that was lent.
func (c *lenient) told(p *event.PDU) {
	if !p.Uplink && p.Channel != event.BroadcastChannel {
		c.decoded(p)
	}
}

func (c *lenient) decoded(p *event.PDU) {
	if p.Channel == event.BroadcastChannel {
		c.broadcast[c.keyOf(p)] = true
	} else {
		c.fresh = append(c.fresh, c.keyOf(p))
	}
}

func (c *lenient) has(p *event.PDU) bool {
	k := c.keyOf(p)
	_, heard := c.heard[k]
	return heard || c.broadcast[k] || slices.Contains(c.fresh, k)
}

func (c *lenient) compare(now event.Moment) *Difference {
	for _, k := range c.fresh {
		c.heard[k] = now.Time
	}
	if c.first < 0 && len(c.broadcast) > 0 {
		c.first = now.Time
	}
	c.fresh = c.fresh[:0]
	before := len(c.owed) + len(c.owedSI)
	c.owed = slices.DeleteFunc(c.owed, func(d debt) bool {
		at, heard := c.heard[d.key]
		return heard && at >= d.Time-harqSpan
	})
	c.owedSI = slices.DeleteFunc(c.owedSI, func(d debt) bool { return c.broadcast[d.key] })
	c.matched += int64(before - len(c.owed) - len(c.owedSI))
	if now.Time > c.pruned+harqSpan {
		c.pruned = now.Time
		maps.DeleteFunc(c.heard, func(_ key, at float64) bool { return at < now.Time-2*harqSpan })
	}
	if len(c.owed) > 0 && c.owed[0].Time < now.Time-harqSpan {
		return c.finish(c.first >= 0)
	}
	return nil
}

// finish forgives system information from before this version had the cell, which may never be sent again.
func (c *lenient) finish(early bool) *Difference {
	var first *event.PDU
	if len(c.owed) > 0 {
		first = &c.owed[0].PDU
	}
	for i := range c.owedSI {
		if si := &c.owedSI[i].PDU; !early && si.Time >= c.first && (first == nil || si.Time < first.Time) {
			first = si
		}
	}
	if first == nil {
		return nil
	}
	return missing(first)
}

func (c *lenient) matches() int64 { return c.matched }
