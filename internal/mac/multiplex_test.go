package mac

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/mac"
)

func TestPrioritisedRateProtectsALowPriority(t *testing.T) {
	b := newRig(t).connect()
	require.NoError(t, b.Open(mac.Channel{LCID: 3, Priority: 5, Group: 1, PrioritisedRate: 8, BucketDuration: 100}))
	require.NoError(t, b.Open(mac.Channel{LCID: 4, Priority: 9, Group: 2, PrioritisedRate: 64, BucketDuration: 100}))
	b.waiting[3], b.waiting[4] = 1e9, 1e9
	total := map[int]int{}
	for i := range 1000 {
		for lcid, size := range b.sizes(b.grant(lte.Grant{Bits: 8000, NDI: i/8%2 == 0}).Data) {
			total[lcid] += size
		}
	}
	assert.InEpsilon(t, 64*1000, total[4], 0.03)
	assert.Greater(t, total[3], 920*1000)
}

func TestBufferStatusTriggers(t *testing.T) {
	b := newRig(t).connect()
	require.NoError(t, b.Open(mac.Channel{LCID: 3, Priority: 9, Group: 2}))
	grant := func(bytes int) map[int]int {
		return b.sizes(b.grant(lte.Grant{Bits: 8 * bytes, NDI: b.now/8%2 == 0}).Data)
	}
	b.waiting[3] = 5000
	assert.Zero(t, b.until(func(up *lte.UplinkSubframe) bool { return up.SR }).TTI.Subframe())
	assert.Equal(t, map[int]int{pdu.ShortBSR: 1, 3: 17}, grant(20))
	assert.Equal(t, map[int]int{3: 19}, grant(20))
	b.waiting[1] = 30
	assert.Equal(t, map[int]int{pdu.LongBSR: 3, 1: 15}, grant(20), "more urgent data")
	last := b.now
	b.until(func(up *lte.UplinkSubframe) bool { return up.SR })
	assert.InDelta(t, 2565, int(b.now-last), 5, "retxBSR-Timer")

	b.waiting[1], b.waiting[3] = 0, 0
	assert.Equal(t, map[int]int{pdu.LongBSR: 3}, grant(20), "padding")
	b.waiting[1] = 19
	assert.Equal(t, map[int]int{1: 19}, grant(20), "the data fits only without a report")
}

func TestPowerHeadroomTriggers(t *testing.T) {
	b := newRig(t).connect()
	config := lte.DefaultMAC(lte.Infinite)
	config.PHR = lte.PHRConfig{Enabled: true, Periodic: 50, Prohibit: 10, PathlossChange: 3}
	b.Configure(config, b.sr)
	var times []int
	for i := range 100 {
		if i == 52 {
			b.pathloss = 4
		}
		if block := b.grant(lte.Grant{Bits: 16, NDI: i/8%2 == 0}).Data; block[0] == pdu.PowerHeadroom {
			assert.Equal(t, byte(30), block[1])
			times = append(times, i)
		}
	}
	assert.Equal(t, []int{0, 50, 60}, times)
}

func TestBadChannelsAreRefused(t *testing.T) {
	b := newRig(t)
	for _, c := range []mac.Channel{{}, {LCID: 11}, {LCID: 1, Group: 4}, {LCID: 1, Priority: 17}} {
		assert.Error(t, b.Open(c))
	}
}

func TestSubframesDoNotAllocate(t *testing.T) {
	b := newRig(t).connect()
	assert.Zero(t, testing.AllocsPerRun(100, func() {
		b.waiting[1] = 3000
		b.grant(lte.Grant{Bits: 8000, NDI: b.now/8%2 == 0})
	}))
}
