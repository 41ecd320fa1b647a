package ue

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
	"github.com/lteue/lteue/rf"
)

// mixer sums the bursts of the carriers that share a stream. Their timing differs, so the end of one subframe's sum
// waits for the start of the next.
type mixer struct {
	// sum holds what has yet to be sent, for the radio's analogue gain sum.Gain. It lies in store.
	sum   uplink.Burst
	store []complex64
	// out is the latest burst. No sample before free can be sent any more.
	out  uplink.Burst
	free int64
	// bounded is set if samples beyond full scale would clip.
	bounded bool
}

func newMixer(radio rf.Info) *mixer {
	const longest = 5 * subframeSeconds // a preamble of format 3, and the largest timing advance on either side
	size := int(min(radio.Rate, maxMixedRate) * longest)
	return &mixer{store: make([]complex64, size), out: uplink.Burst{Samples: make([]complex64, 0, size)}, free: math.MinInt64, bounded: radio.OverTheAir}
}

// maxMixedRate is the highest at which the uplink can be synthesised.
const maxMixedRate = 250e6

func amplitude(dB float64) complex64 { return complex(units.Amplitude(dB), 0) }

// add takes one carrier's burst.
func (m *mixer) add(b *uplink.Burst) {
	sum, samples, at := &m.sum, b.Samples, b.At
	if at < m.free {
		samples, at = samples[min(m.free-at, int64(len(samples))):], m.free
	}
	if len(samples) == 0 {
		return
	}
	from, to := min(sum.At, at), max(sum.At+int64(len(sum.Samples)), at+int64(len(samples)))
	if len(sum.Samples) == 0 || to-from > int64(len(m.store)) { // after a gap, what waits is void
		*sum, from, to = uplink.Burst{At: at, Gain: b.Gain}, at, at+int64(len(samples))
	}
	wider, first := m.store[:to-from], int(sum.At-from)
	if first > 0 {
		copy(wider[first:], sum.Samples)
		clear(wider[:first])
	}
	clear(wider[first+len(sum.Samples):])
	if b.Gain > sum.Gain {
		vec.Scale(wider, wider, amplitude(sum.Gain-b.Gain))
		sum.Gain = b.Gain
	}
	vec.AddScaled(wider[at-from:][:len(samples)], samples, amplitude(b.Gain-sum.Gain))
	sum.Samples, sum.At = wider, from
}

// take returns the sum up to the index at which the next subframe may start. It is valid until the next call.
func (m *mixer) take(next int64) *uplink.Burst {
	// So short an overlap is taken from the next cyclic prefix instead, which spares the radio a burst of a few samples.
	const slight = 2
	sum, out := &m.sum, &m.out
	n := len(sum.Samples)
	if next < sum.At+int64(n)-slight {
		n = int(max(next-sum.At, 0))
	}
	*out = uplink.Burst{Samples: append(out.Samples[:0], sum.Samples[:n]...), At: sum.At, Gain: sum.Gain}
	sum.Samples, sum.At = m.store[:copy(m.store, sum.Samples[n:])], sum.At+int64(n)
	if n > 0 {
		m.free = sum.At
	}
	if m.bounded {
		keepFromClipping(out)
	}
	return out
}

func keepFromClipping(b *uplink.Burst) {
	var peak float32
	for _, x := range b.Samples {
		peak = max(peak, real(x), -real(x), imag(x), -imag(x))
	}
	if peak > 1 {
		b.BackOff = 20 * math.Log10(float64(peak))
		vec.Scale(b.Samples, b.Samples, complex(0.9999/peak, 0))
	}
}
