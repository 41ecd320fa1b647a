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
	b.open(mac.Channel{LCID: 3, Priority: 5, Group: 1, PrioritisedRate: 8, BucketDuration: 100})
	b.open(mac.Channel{LCID: 4, Priority: 9, Group: 2, PrioritisedRate: 64, BucketDuration: 100})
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
	b.open(mac.Channel{LCID: 3, Priority: 9, Group: 2})
	grant := func(bytes int) map[int]int {
		return b.sizes(b.grant(lte.Grant{Bits: 8 * bytes, NDI: b.now/8%2 == 0}).Data)
	}
	b.waiting[3] = 5000
	assert.Zero(t, b.until(hasSR).TTI.Subframe())
	assert.Equal(t, map[int]int{pdu.ShortBSR: 1, 3: 17}, grant(20))
	assert.Equal(t, map[int]int{3: 19}, grant(20))
	b.waiting[1] = 30
	assert.Equal(t, map[int]int{pdu.LongBSR: 3, 1: 15}, grant(20), "more urgent data")
	last := b.now
	b.until(hasSR)
	assert.InDelta(t, 2565, int(b.now-last), 5, "retxBSR-Timer")

	b.waiting[1], b.waiting[3] = 0, 0
	assert.Equal(t, map[int]int{pdu.LongBSR: 3}, grant(20), "padding")
	b.waiting[1] = 19
	assert.Equal(t, map[int]int{1: 19}, grant(20), "the data fits only without a report")
}

func TestExtendedBufferSizes(t *testing.T) {
	for extended, index := range map[bool]byte{false: 63, true: 49} {
		b := newRig(t).connect()
		b.config.ExtendedBSR, b.waiting[1] = extended, 200_000
		assert.Equal(t, []byte{pdu.ShortBSR, index}, b.grant(lte.Grant{Bits: 16}).Data)
	}
}

func TestEqualPrioritiesAreServedEqually(t *testing.T) {
	b := newRig(t).connect()
	for lcid := 3; lcid <= 5; lcid++ {
		b.open(mac.Channel{LCID: lcid, Priority: 9})
		b.waiting[lcid] = 10_000
	}
	for i := range 30 {
		b.grant(lte.Grant{Bits: 8 * 101, NDI: i/8%2 == 0})
	}
	assert.InDeltaSlice(t, []int{9000, 9000, 9000}, b.waiting[3:6], 2)
}

func TestAChannelWithoutAGroupIsServedButNotReported(t *testing.T) {
	b := newRig(t).connect()
	require.NoError(t, b.Open(lte.Channel{Channel: mac.Channel{LCID: 3, Priority: 9}, Ungrouped: true}))
	b.waiting[3] = 500
	b.transmissions(0, 20)
	assert.Zero(t, b.Stats.SchedulingRequests)
	assert.Equal(t, map[int]int{3: 19}, b.sizes(b.grant(lte.Grant{Bits: 160}).Data))
}

// TS 36.321 5.4.5.
func TestSRMask(t *testing.T) {
	const voice = 3
	start := func() *rig {
		b := newRig(t).connect()
		require.NoError(t, b.Open(lte.Channel{Channel: mac.Channel{LCID: voice, Priority: 5, Group: 1}, SRMask: true}))
		b.ConfigureSPS(&lte.SPSConfig{RNTI: testRNTI, Uplink: lte.SPSUplink{Interval: 40, ReleaseAfter: 8}})
		b.grant(lte.Grant{Identity: lte.Identity{Kind: lte.KindSPS}, Bits: 208, Modulation: 2})
		b.waiting[voice] = 500
		b.transmissions(0, 15)
		require.Zero(t, b.Stats.SchedulingRequests)
		return b
	}
	b := start()
	assert.Contains(t, b.sizes(b.until(hasPUSCH).PUSCH.Data), pdu.ShortBSR, "the report is still triggered")
	assert.Zero(t, b.Stats.SchedulingRequests)

	for name, event := range map[string]func(*rig){
		"data on another channel": func(b *rig) { b.waiting[1] = 10 },
		"the end of the grant":    func(b *rig) { b.ReleaseGrants(1) },
		"retxBSR-Timer":           func(b *rig) { b.reports.retx.Start(b.now, 0) },
	} {
		b := start()
		event(b)
		b.transmissions(0, 10)
		assert.Equal(t, 1, b.Stats.SchedulingRequests, name)
	}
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
		if tb := b.grant(lte.Grant{Bits: 16, NDI: i/8%2 == 0}).Data; tb[0] == pdu.PowerHeadroom {
			assert.Equal(t, byte(30), tb[1])
			times = append(times, i)
		}
	}
	assert.Equal(t, []int{0, 50, 60}, times)
}

func TestBadChannelsAreRefused(t *testing.T) {
	b := newRig(t)
	for _, c := range []mac.Channel{{}, {LCID: 11}, {LCID: 1, Group: 4}, {LCID: 1, Priority: 17}} {
		assert.Error(t, b.Open(lte.Channel{Channel: c}))
	}
}

func TestSubframesDoNotAllocate(t *testing.T) {
	b := newRig(t).connect()
	assert.Zero(t, testing.AllocsPerRun(100, func() {
		b.waiting[1] = 3000
		b.grant(lte.Grant{Bits: 8000, NDI: b.now/8%2 == 0})
	}))
}
