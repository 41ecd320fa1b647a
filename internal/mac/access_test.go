package mac

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/mac"
	"github.com/lteue/lteue/phy"
)

func TestContentionBasedAccess(t *testing.T) {
	b := newRig(t)
	b.waiting[mac.CCCH] = 6
	sent := b.until(hasPreamble).TTI
	assert.Equal(t, 1, sent.Subframe())
	b.sendRAR(0, true)
	assert.Equal(t, sent+3, b.now)
	assert.Equal(t, []int{9}, b.advances)

	up := b.until(hasPUSCH)
	assert.Equal(t, sent+3+6, up.TTI)
	assert.Equal(t, append([]byte{0}, testIdentity...), up.PUSCH.Data)
	assert.False(t, b.assign(lte.KindTemporary, lte.TransportBlock{Bits: 72}, nil).Assigned, "no NACK before contention is resolved")
	assert.True(t, b.msg4(testIdentity).OK[0])
	assert.Equal(t, []AccessStep{PreambleSent, RARReceived, Msg3Sent, Completed}, b.steps)
	assert.Equal(t, [][]byte{{0x60}}, b.delivered)
	assert.Equal(t, Monitor{C: testRNTI}, b.Monitor())
}

func TestPowerRampsUntilThePreamblesRunOut(t *testing.T) {
	b := newRig(t)
	b.waiting[mac.CCCH] = 6
	var targets []int
	window := 0
	listen := func() {
		if b.Monitor().RA == 2 {
			window++
		}
	}
	for range 200 {
		if up := b.step(listen); up.Preamble != nil {
			targets = append(targets, up.Preamble.Target)
		}
	}
	assert.Equal(t, []int{-104, -102, -100}, targets)
	assert.Equal(t, 3*10, window)
	assert.Equal(t, mac.Failed, b.State())
}

// TS 36.213 6.1.1.
func TestTheNextPreambleIsReadyFourSubframesAfterTheWindow(t *testing.T) {
	b := newRig(t, func(c *lte.Common) { c.PRACH.ConfigIndex = 14 }) // every subframe
	b.waiting[mac.CCCH] = 6
	first := b.until(hasPreamble).TTI
	assert.Equal(t, first+3+9+4, b.until(hasPreamble).TTI)
}

// TS 36.321 5.1.2.
func TestTDDSpreadsPreamblesOverThreeSubframes(t *testing.T) {
	b := newRig(t, func(c *lte.Common) { c.RACH.MaxTransmissions, c.RACH.RARWindow = 200, 2 })
	b.Cell.Duplex, b.Cell.TDD = phy.TDD, lte.TDDConfig{Known: true, Assignment: 3}
	b.Common.PRACH.ConfigIndex = 9 // subframes 2, 3 and 4
	require.NoError(t, b.CommonChanged())
	b.waiting[mac.CCCH] = 6
	var counts [10]int
	for range 150 {
		counts[b.until(hasPreamble).TTI.Subframe()]++
	}
	assert.InDeltaSlice(t, []int{50, 50, 50}, counts[2:5], 15)
}

func TestBackoffSpreadsTheNextPreamble(t *testing.T) {
	b := newRig(t, func(c *lte.Common) { c.RACH.MaxTransmissions = 200 })
	b.waiting[mac.CCCH] = 6
	last, shortest, longest := b.until(hasPreamble).TTI, lte.TTI(1000), lte.TTI(0)
	for range 100 {
		b.sendRAR(8, false) // 160 ms
		next := b.until(hasPreamble).TTI
		last, shortest, longest = next, min(shortest, next-last), max(longest, next-last)
	}
	assert.LessOrEqual(t, shortest, lte.TTI(30))
	assert.InDelta(t, 175, int(longest), 10)
}

func TestLostContentionRepeatsTheSameMsg3(t *testing.T) {
	b := newRig(t)
	b.waiting[mac.CCCH] = 6
	awaiting := func(*lte.UplinkSubframe) bool { return b.access.phase == awaitingRAR }
	for range 2 {
		b.until(awaiting)
		b.sendRAR(0, true)
		require.Equal(t, testIdentity, b.until(hasPUSCH).PUSCH.Data[1:])
		assert.False(t, b.msg4(make([]byte, 6)).Assigned)
	}
	assert.Equal(t, ContentionLost, b.steps[3])
	assert.Empty(t, b.delivered)
	b.until(awaiting)
	b.sendRAR(0, true)
	sent := b.until(hasPUSCH).TTI
	b.until(func(*lte.UplinkSubframe) bool { return b.State() == mac.Failed })
	assert.Equal(t, sent+65, b.now)
}

func TestGroupBNeedsALargeMessageAndALowPathloss(t *testing.T) {
	for _, c := range []struct {
		bytes    int
		pathloss float64
		groupB   bool
	}{{6, 80, false}, {20, 80, true}, {20, 125, false}} {
		b := newRig(t, func(c *lte.Common) { c.RACH.GroupA, c.RACH.MessageSizeGroupA, c.RACH.PowerOffsetGroupB = 28, 56, 5 })
		b.waiting[mac.CCCH], b.pathloss = c.bytes, c.pathloss
		for range 3 {
			index := b.until(hasPreamble).Preamble.Index
			assert.Equal(t, c.groupB, index >= 28, c)
			assert.Less(t, index, 52)
		}
	}
}

func TestPDCCHOrder(t *testing.T) {
	b := newRig(t).connect()
	b.step(func() { b.Order(lte.Order{Preamble: 60}) })
	ordered := b.now
	up := b.until(hasPreamble)
	assert.Equal(t, 60, up.Preamble.Index)
	assert.GreaterOrEqual(t, up.TTI, ordered+6)
	b.sendRAR(0, true)
	assert.Equal(t, []AccessStep{PreambleSent, RARReceived, Completed}, b.steps)
	assert.Equal(t, []int{9}, b.advances)
	assert.Equal(t, lte.KindC, b.until(hasPUSCH).PUSCH.Kind)
}

func TestUnansweredRequestsFallBackToAccess(t *testing.T) {
	b := newRig(t).connect()
	b.waiting[1] = 50
	b.until(hasPreamble)
	assert.Equal(t, 4, b.Stats.SchedulingRequests)
	assert.Equal(t, 1, b.released)
	b.sendRAR(0, true)
	assert.Empty(t, b.advances, "the alignment timer is running")
	assert.Equal(t, map[int]int{pdu.CRNTI: 2, pdu.ShortBSR: 1, 1: 1}, b.sizes(b.until(hasPUSCH).PUSCH.Data))
	b.grant(lte.Grant{Bits: 800})
	assert.NotContains(t, b.steps, Completed, "Msg3 is not yet on the air")
	b.transmissions(0, 3)
	b.assign(lte.KindC, lte.TransportBlock{Bits: 16}, nil)
	assert.NotContains(t, b.steps, Completed, "only a grant resolves it")
	b.grant(lte.Grant{Bits: 800})
	assert.Contains(t, b.steps, Completed)
}

func TestAGrantForAReportAloneLeavesRoomForARequest(t *testing.T) {
	b := newRig(t).connect()
	b.waiting[1] = 50
	for range b.sr.Period() {
		b.grant(lte.Grant{MCS: 29, CSIRequest: true})
	}
	assert.Positive(t, b.Stats.SchedulingRequests)
}

// srsENB answers a Msg3 that names the C-RNTI with a reconfiguration, and grants nothing until it is asked.
func TestRequestWhileContentionIsUnresolved(t *testing.T) {
	const bearer = 3
	b := newRig(t).connect()
	b.open(mac.Channel{LCID: bearer, Priority: 13, Group: 2, PrioritisedRate: lte.Infinite})
	resource := b.sr
	b.Configure(b.config, lte.SRConfig{})
	b.waiting[bearer] = 100
	b.until(hasPreamble)
	b.sendRAR(0, true)
	b.until(hasPUSCH)

	b.waiting[1] = 8
	for range 10 {
		require.False(t, b.step().SR, "there is no resource yet")
	}
	b.Configure(b.config, resource)
	b.until(hasSR)
	b.grant(lte.Grant{Bits: 800})
	assert.Equal(t, []AccessStep{PreambleSent, RARReceived, Msg3Sent, Completed}, b.steps)
}

func TestAlignmentTimer(t *testing.T) {
	b := newRig(t).connect()
	b.Configure(lte.DefaultMAC(500), b.sr)
	b.assign(lte.KindC, lte.TransportBlock{Bits: 16}, []byte{pdu.TimingAdvance, 33})
	started := b.now
	assert.Equal(t, []int{33}, b.advances)
	b.until(func(up *lte.UplinkSubframe) bool { return !up.Aligned })
	assert.Equal(t, started+501, b.now)
	assert.Equal(t, 1, b.released)
	assert.Nil(t, b.grant(lte.Grant{Bits: 800}))
	assert.False(t, b.assign(lte.KindC, lte.TransportBlock{Bits: 24}, nil).Assigned)
}
