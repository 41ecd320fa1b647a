package uplink

import "github.com/lteue/lteue/internal/lte"

// commands holds one value for each of the last few subframes.
type commands struct {
	ttis   [16]lte.TTI
	values [16]int8
}

func (c *commands) set(t lte.TTI, value int) { c.ttis[t&15], c.values[t&15] = t, int8(value) }

func (c *commands) at(t lte.TTI) int {
	if c.ttis[t&15] != t {
		return 0
	}
	return int(c.values[t&15])
}

// recentTTIs is a set of subframes that reaches back further than the 28 transmissions of a TB.
type recentTTIs struct {
	latest lte.TTI
	bits   [recentSpan / 64]uint64
}

const recentSpan = 512

func (r *recentTTIs) add(t lte.TTI) {
	for n := max(r.latest+1, t-recentSpan); n < t; n++ {
		r.bits[n%recentSpan/64] &^= 1 << (n % 64)
	}
	r.latest = t
	r.bits[t%recentSpan/64] |= 1 << (t % 64)
}

func (r *recentTTIs) has(t lte.TTI) bool {
	return t <= r.latest && t > r.latest-recentSpan && r.bits[t%recentSpan/64]>>(t%64)&1 != 0
}
