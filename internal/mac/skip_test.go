package mac

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/mac"
)

const testVRNTI = 0x3F02

// skipping returns a connected UE with a channel, whose SPS configurations 1 and 8 have two intervals.
func skipping(t *testing.T, skip lte.SkipUplink, first, last lte.SPSUplink) *rig {
	b := newRig(t).connect()
	b.open(mac.Channel{LCID: 3, Priority: 5})
	config := lte.DefaultMAC(lte.Infinite)
	config.Skip = skip
	b.Configure(config, lte.SRConfig{Enabled: true, MaxTransmissions: 64})
	b.ConfigureSPS(&lte.SPSConfig{Indexed: &lte.IndexedSPS{RNTI: testVRNTI, Uplink: [8]lte.SPSUplink{0: first, 7: last}}})
	return b
}

func (b *rig) activateSPS(index uint8) *lte.UplinkSubframe {
	return b.step(func() {
		b.Grant(lte.Grant{Identity: lte.Identity{RNTI: testVRNTI, Kind: lte.KindSPS}, SPSIndex: index, Length: 2, Modulation: 2, Bits: 160})
	})
}

func TestSeveralGrantsRecurSideBySideAndAreReleasedOneByOne(t *testing.T) {
	b := skipping(t, lte.SkipUplink{}, lte.SPSUplink{Interval: 20, ReleaseAfter: 8}, lte.SPSUplink{Interval: 50, ReleaseAfter: 2})
	n := b.activateSPS(1).TTI
	b.activateSPS(8)
	sent := map[lte.TTI]uint8{}
	for b.now < n+130 {
		if up := b.step(); up.PUSCH != nil {
			sent[up.TTI-n] = up.PUSCH.SPSIndex
		}
		if b.now == n+65 {
			b.ReleaseGrants(1 << 1)
		}
	}
	assert.Equal(t, map[lte.TTI]uint8{20: 1, 40: 1, 51: 8, 60: 1}, sent)
}

func TestASkippedGrantIsConfirmedAtItsActivationAndItsRelease(t *testing.T) {
	const confirmation = 0b10101 // TS 36.321 Table 6.2.1-2
	b := skipping(t, lte.SkipUplink{SPS: true}, lte.SPSUplink{Interval: 1, ReleaseAfter: 2}, lte.SPSUplink{})
	assert.Contains(t, b.sizes(b.activateSPS(1).PUSCH.Data), confirmation)
	for range 20 {
		require.Nil(t, b.step().PUSCH)
	}
	b.waiting[3] = 5
	assert.NotContains(t, b.sizes(b.step().PUSCH.Data), confirmation, "there is no implicit release")
	assert.Contains(t, b.sizes(b.step(func() { b.ReleaseGrants(1 << 1) }).PUSCH.Data), confirmation)
	b.waiting[3] = 5
	assert.Nil(t, b.step().PUSCH)
}

func TestWithAShortIntervalANACKKeepsItsSubframe(t *testing.T) {
	for fixed, rv := range map[bool]int{false: 2, true: 0} {
		b := skipping(t, lte.SkipUplink{SPS: true}, lte.SPSUplink{Interval: 4, FixedRV: fixed}, lte.SPSUplink{})
		b.ack, b.waiting[3] = false, 1000
		n := b.activateSPS(1).TTI
		p := b.until(func(up *lte.UplinkSubframe) bool { return up.TTI == n+8 }).PUSCH
		require.NotNil(t, p)
		assert.Equal(t, [...]int{int(n), rv}, [...]int{int(p.InitialTTI), p.RV})
	}
}

func TestADynamicGrantIsSkippedUnlessItAsksForCSI(t *testing.T) {
	b := skipping(t, lte.SkipUplink{Dynamic: true}, lte.SPSUplink{}, lte.SPSUplink{})
	g := lte.Grant{Identity: lte.Identity{RNTI: testRNTI}, Length: 2, Modulation: 2, Bits: 160, TPC: 3}
	up := b.step(func() { b.Grant(g) })
	assert.Nil(t, up.PUSCH)
	assert.Equal(t, 3, up.Skipped.TPC)
	g.CSIRequest = true
	assert.NotNil(t, b.step(func() { b.Grant(g) }).PUSCH)
}

func TestAChannelWithTheProhibitTimerAsksLate(t *testing.T) {
	var first [2]lte.TTI
	for i := range first {
		b := newRig(t).connect()
		require.NoError(t, b.Open(lte.Channel{Channel: mac.Channel{LCID: 3, Priority: 5}, SRProhibit: i == 1}))
		config := lte.DefaultMAC(lte.Infinite)
		config.ChannelSRProhibit = 40
		b.Configure(config, lte.SRConfig{Enabled: true, ConfigIndex: 157, MaxTransmissions: 64})
		b.waiting[3] = 5
		first[i] = b.until(hasSR).TTI
	}
	assert.Equal(t, first[0]+40, first[1])
}
