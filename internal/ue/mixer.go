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
	// antennas gains one for each further antenna with the first burst that has them. All hold the same stretch of time.
	antennas []antennaMixer
	// out is the latest burst.
	out uplink.Burst
	// bounded is set if samples beyond full scale would clip.
	bounded bool
}

type antennaMixer struct {
	// sum holds what has yet to be sent, for the radio's analogue gain sum.Gain. It lies in store.
	sum   uplink.Burst
	store []complex64
	// out holds the latest burst's samples. No sample before free can be sent any more.
	out  []complex64
	free int64
}

// newMixer returns one that sends nothing before a sample.
func newMixer(radio rf.Info, free int64) *mixer {
	const longest = 5 * subframeSeconds // a preamble of format 3, and the largest timing advance on either side
	return &mixer{antennas: []antennaMixer{newAntennaMixer(int(min(radio.Rate, maxMixedRate)*longest), free)}, bounded: radio.OverTheAir}
}

func newAntennaMixer(size int, free int64) antennaMixer {
	return antennaMixer{store: make([]complex64, size), out: make([]complex64, 0, size), free: free}
}

// maxMixedRate is the highest at which the uplink can be synthesised.
const maxMixedRate = 250e6

func amplitude(dB float64) complex64 { return complex(units.Amplitude(dB), 0) }

// add takes one carrier's burst.
func (m *mixer) add(b *uplink.Burst) {
	for len(m.antennas) <= len(b.Further) {
		m.antennas = append(m.antennas, newAntennaMixer(len(m.antennas[0].store), m.antennas[0].free))
	}
	m.antennas[0].add(b, b.Samples)
	for i, samples := range b.Further {
		m.antennas[i+1].add(b, samples)
	}
}

func (m *antennaMixer) add(b *uplink.Burst, samples []complex64) {
	sum, at := &m.sum, b.At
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
	first, out := &m.antennas[0], &m.out
	*out = uplink.Burst{At: first.sum.At, Gain: first.sum.Gain, Further: out.Further[:0]}
	out.Samples = first.take(next)
	for i := 1; i < len(m.antennas); i++ {
		out.Further = append(out.Further, m.antennas[i].take(next))
	}
	if m.bounded {
		keepFromClipping(out)
	}
	return out
}

func (m *antennaMixer) take(next int64) []complex64 {
	// So short an overlap is taken from the next cyclic prefix instead, which spares the radio a burst of a few samples.
	const slight = 2
	sum := &m.sum
	n := len(sum.Samples)
	if next < sum.At+int64(n)-slight {
		n = int(max(next-sum.At, 0))
	}
	m.out = append(m.out[:0], sum.Samples[:n]...)
	sum.Samples, sum.At = m.store[:copy(m.store, sum.Samples[n:])], sum.At+int64(n)
	if n > 0 {
		m.free = sum.At
	}
	return m.out
}

func keepFromClipping(b *uplink.Burst) {
	if peak := b.Peak(); peak > 1 {
		b.BackOff = 20 * math.Log10(float64(peak))
		b.Scale(0.9999 / peak)
	}
}
