package slrx

import (
	"math"

	"github.com/lteue/lteue/internal/phy/sidelink"
)

const (
	// history is how many subframes before the one that gave the timing are still decoded.
	history = 8
	// patience is after how many empty subframes the search starts again.
	patience = 1100
)

// Tracker follows whatever is sent on a carrier, from samples alone. It searches until a channel decodes, keeps that
// timing, and searches again wherever a subframe holds power and nothing else.
type Tracker struct {
	*Receiver
	// Timing is that of the latest subframe, and Count its number. Both mean nothing until Locked is set.
	Timing Timing
	Count  int64
	Locked bool
	// First is what first gave the timing.
	First Found

	searcher *Searcher
	// length is that of a subframe, and next and searched are the sample indices at which decoding and the search go on.
	length, next, searched float64
	// searching is set while the next step is a search.
	searching bool
	empty     int
	// quietest is the power of the emptiest subframe lately.
	quietest float64
}

// NewTracker returns a Tracker that starts at sample 0.
func NewTracker(carrier sidelink.Carrier, rate float64, antennas int, scope Scope) (*Tracker, error) {
	d, err := NewDemodulator(carrier, rate, antennas)
	if err != nil {
		return nil, err
	}
	r := NewReceiver(carrier, antennas)
	t := &Tracker{Receiver: r, searcher: NewSearcher(d, r, scope), length: rate / 1000, searching: true}
	t.searched = -t.length / 14 // with the extended cyclic prefix the PSSS is the very first symbol
	return t, nil
}

// Grid returns that of the latest subframe.
func (t *Tracker) Grid() *Grid { return &t.searcher.Grid }

// Position returns the sample index at which the next step begins.
func (t *Tracker) Position() float64 {
	if t.searching {
		return t.searched
	}
	return t.next
}

// Needs returns the samples that the next step reads, and that later ones may go back to.
func (t *Tracker) Needs() (from, to int64) {
	span, reach := 1.0, int64(t.searcher.Reach())
	if t.searching {
		span = SearchSpan + 0.25
	}
	return int64(t.Position()-(history+1)*t.length) - reach, int64(t.Position()+span*t.length) + reach
}

// Step searches a subframe's time or decodes a subframe. It returns nil after a search.
func (t *Tracker) Step(x Samples) *Report {
	if t.searching {
		t.search(x)
		return nil
	}
	t.Timing.Start = t.next
	t.Count++
	g := t.searcher.Subframe(x, t.Timing)
	report := t.Receive(g, t.Count, Unknown)
	t.next += t.length
	power := g.Power(0, t.carrier.Subcarriers())
	loud := power > 2*t.quietest
	if report.Empty() {
		t.empty++
		if t.quietest == 0 || power < t.quietest {
			t.quietest = power
		}
		t.quietest *= 1.01
		if (loud || t.empty > patience) && t.searched < t.next-t.length/2 {
			t.searching, t.searched = true, max(t.searched, t.Timing.Start)
		}
		return report
	}
	t.empty = 0
	t.follow(report)
	return report
}

// follow moves the timing and the offset part of the way to those of the transmitters.
func (t *Tracker) follow(report *Report) {
	const gain = 0.25
	var delay, offset, count float64
	add := func(q *Quality) {
		delay, count = delay+q.Delay, count+1
		if q.Steady {
			offset += q.Offset
		}
	}
	if report.Sync != nil {
		add(&report.Sync.Quality)
	}
	for i := range report.Controls {
		add(&report.Controls[i].Quality)
	}
	for i := range report.Discoveries {
		add(&report.Discoveries[i].Quality)
	}
	if count > 0 {
		t.next += gain * delay / count * t.searcher.rate
		t.Timing.Offset += gain * offset / count
	}
}

func (t *Tracker) search(x Samples) {
	found, ok := t.searcher.Search(x, t.searched)
	t.searched += t.length
	t.searching = !ok && !t.Locked
	switch {
	case !ok:
	case !t.Locked:
		back := min(history, math.Floor((found.Start-float64(x.First))/t.length+0.5))
		t.Timing, t.First, t.Locked, t.next = found.Timing, found, true, found.Start-max(back, 0)*t.length
	default:
		// The subframe that was empty is decoded again under the same count, or the one after it.
		t.Count += max(int64(math.Round((found.Start-t.Timing.Start)/t.length)), 0) - 1
		t.Timing, t.next = found.Timing, found.Start
	}
}
