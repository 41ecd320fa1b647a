package rt_test

import (
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

// BenchmarkTrace plays one loaded run with the trace off and on in turn. A reply takes from the read of a subframe's last
// sample to the write of the next burst. The handler does nothing, since it has a thread of its own.
func BenchmarkTrace(b *testing.B) {
	const from, to = 330, 490
	var replies [2][]time.Duration
	var allocations [2]uint64
	events := 0
	for b.Loop() {
		for side, layers := range [2][]event.Layer{nil, event.Layers()} {
			radio, config := newTape(b, false), attaching(500)
			config.Trace, config.OnEvent = layers, func(e event.Event) {
				if ms := 1000 * e.When().Time; len(layers) > 0 && ms >= from && ms < to {
					events++
				}
			}
			replies[side] = slices.Grow(replies[side], 2*(to-from))
			var read time.Time
			var first, last runtime.MemStats
			radio.before = func(subframe int64) {
				switch {
				case subframe == from && first.Mallocs == 0:
					runtime.ReadMemStats(&first)
				case subframe == to && last.Mallocs == 0:
					runtime.ReadMemStats(&last)
				}
				read = time.Now()
			}
			radio.written = func(int64) {
				if first.Mallocs != 0 && last.Mallocs == 0 {
					replies[side] = append(replies[side], time.Since(read))
				}
			}
			_, err := rt.Run(b.Context(), radio, config)
			require.NoError(b, err)
			allocations[side] += last.Mallocs - first.Mallocs
		}
	}
	var medians [2]float64
	subframes := float64(b.N * (to - from))
	for side, name := range []string{"off", "on"} {
		slices.Sort(replies[side])
		medians[side] = replies[side][len(replies[side])/2].Seconds() * 1e6
		b.ReportMetric(medians[side], name+"-µs/reply")
		b.ReportMetric(float64(allocations[side])/subframes, name+"-allocs/subframe")
	}
	b.ReportMetric(medians[1]/medians[0], "on/off")
	b.ReportMetric(float64(events)/subframes, "events/subframe")
	b.ReportMetric(0, "ns/op")
}
