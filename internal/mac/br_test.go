package mac

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/mac"
)

// newBRRig has four levels, whose thresholds are -100, -110 and -120 dBm. The RSRP is minus the path loss.
func newBRRig(t *testing.T, modeB bool, pathloss float64) *rig {
	b := newRig(t, func(c *lte.Common) {
		c.BR.LevelCount, c.BR.MaxPreambles, c.PUCCH.DeltaShift = lte.MaxCELevels, 10, 1
		for i := range c.BR.Levels {
			c.BR.Levels[i] = lte.CELevel{
				Threshold: -90 - 10*i, FirstPreamble: 10 * i, LastPreamble: 10*i + 9, RARWindow: 20, ContentionTimer: 80,
				ConfigIndex: 3, FrequencyOffset: 6, Attempts: 3, Repetitions: 1 << i, Narrowbands: [2]int{1, 3}, MPDCCHRepetitions: 1,
			}
		}
	})
	setup := b.Setup
	setup.Cell.BR, setup.BR = lte.BRCell{SIB1: 1, StartSymbol: 2}, lte.BRCapability{Category: 1, HalfDuplex: true, ModeB: modeB}
	var err error
	b.Entity, err = New(setup)
	require.NoError(t, err)
	b.pathloss, b.waiting[mac.CCCH] = pathloss, 6
	return b
}

// sendRepeatedRAR grants Msg3 with the most repetitions.
func (b *rig) sendRepeatedRAR() {
	for b.now+1 < b.access.windowStart {
		b.step()
	}
	mode := lte.ModeOfLevel(b.access.Level)
	grant := dci.BRRARGrant{Mode: mode, Resources: 6, RepetitionNumber: 3, MCS: 3, MPDCCHNarrowband: 1}
	if mode == lte.ModeA {
		grant.Resources = dci.RIV(lte.NarrowbandPRBs, 0, 2)
	}
	r := pdu.RARs{Short: mode == lte.ModeB}
	r.Add(pdu.RAR{Preamble: b.access.Index, TimingAdvance: 9, Grant: grant.Bits(b.Cell), RNTI: testRNTI})
	b.step(func() { b.RAR(r.Append(nil)) })
}

func TestTheRSRPChoosesTheCELevel(t *testing.T) {
	for pathloss, want := range map[float64][2]int{100: {0, 0}, 100.5: {1, 1}, 115: {1, 2}, 140: {1, 3}} {
		for i, modeB := range []bool{false, true} {
			b := newBRRig(t, modeB, pathloss)
			up := b.until(hasPreamble)
			assert.Equal(t, want[i], up.Preamble.Level)
			assert.Equal(t, want[i], up.Preamble.Index/10, "the level's own preambles")
			// TS 36.321 5.1.4: there is a PRACH in each frame, and the window opens three subframes after the last.
			assert.Equal(t, lte.RNTI(1+up.TTI.Subframe()+60*(up.TTI.SFN()%40)), b.access.RNTI)
			assert.Equal(t, up.TTI+lte.TTI(10*(1<<want[i]-1)+3), b.access.windowStart)
			assert.Equal(t, []int{1, 3}[up.Preamble.Index%2], b.Monitor().Narrowband)
		}
	}
}

func TestUnansweredPreamblesStepUpTheLevels(t *testing.T) {
	for modeB, want := range map[bool][]int{true: {1, 1, 1, 2, 2, 2, 3, 3, 3, 3}, false: {1, 1, 1, 1, 1, 1, 1, 1, 1, 1}} {
		b := newBRRig(t, modeB, 105)
		var levels []int
		b.until(func(up *lte.UplinkSubframe) bool {
			if p := up.Preamble; p != nil {
				assert.Equal(t, -104+2*len(levels), p.Target, "the ramp goes on across levels")
				levels = append(levels, p.Level)
			}
			return b.State() == mac.Failed
		})
		assert.Equal(t, want, levels)
	}
}

func TestRandomAccessWaitsForAPDSCHThatHasBeenAssigned(t *testing.T) {
	b := newBRRig(t, true, 115)
	b.until(hasPreamble)
	end := b.access.windowEnd + 50
	b.Expect(lte.KindRA, end)
	for b.now+1 < end {
		b.step()
	}
	narrowband := b.Monitor().Narrowband
	b.sendRepeatedRAR()
	assert.Equal(t, (narrowband+1)%4, b.Monitor().Narrowband)
	msg3 := b.until(hasPUSCH)
	assert.Equal(t, end+6, msg3.TTI)

	expiry := msg3.PUSCH.Sent.End() + 80
	assert.Equal(t, expiry+1, b.access.contention.Deadline(), "the timer starts with the last repetition")
	b.Expect(lte.KindTemporary, expiry+30)
	for b.now+1 < expiry+30 {
		b.step()
	}
	ack := b.msg4(testIdentity)
	assert.True(t, ack.OK[0] && ack.Msg4)
	assert.Equal(t, []AccessStep{PreambleSent, RARReceived, Msg3Sent, Completed}, b.steps)
}

// An eNB that has not broadcast unicastFreqHoppingInd takes LCID 01100 for a reserved one.
func TestMsg3TellsOfHoppingOnlyWhenAsked(t *testing.T) {
	for asked, lcid := range map[bool]byte{false: 0b00000, true: 0b01100} {
		b := newBRRig(t, true, 90)
		b.Common.BR.UnicastHopping = asked
		b.until(hasPreamble)
		b.sendRepeatedRAR()
		header := b.until(hasPUSCH).PUSCH.Data
		for header[0]&31 > pdu.HoppingCCCH { // control elements and padding
			header = header[1:]
		}
		assert.Equal(t, lcid, header[0]&31)
	}
}

func connectBR(t *testing.T) *rig {
	b := newBRRig(t, true, 90)
	b.until(hasPreamble)
	b.sendRepeatedRAR()
	b.until(hasPUSCH)
	for range 20 {
		b.step()
	}
	b.msg4(testIdentity)
	require.Equal(t, mac.Connected, b.State())
	b.open(mac.Channel{LCID: 1, PrioritisedRate: lte.Infinite})
	b.Configure(lte.DefaultMAC(lte.Infinite), lte.SRConfig{Enabled: true, ConfigIndex: 157, MaxTransmissions: 64})
	return b
}

func TestUplinkHARQIsAsynchronous(t *testing.T) {
	b := connectBR(t)
	b.waiting[1] = 1000
	send := func(process int, ndi bool) lte.PUSCH {
		p := b.grant(lte.Grant{Bits: 256, Modulation: 2, NDI: ndi, Process: process, BR: lte.Repetition{Mode: lte.ModeA, Count: 4}})
		require.NotNil(t, p)
		assert.Equal(t, lte.Timing{Start: b.now + 4, Repetitions: 3}, p.Sent)
		sent := *p
		for range 101 {
			require.Nil(t, b.step().PUSCH, "nothing is sent without a grant")
		}
		return sent
	}
	first := send(5, true)
	send(2, true)
	waiting := b.waiting[1]
	for number := 1; number < 8; number++ { // beyond maxHARQ-Tx, which does not apply
		again := send(5, true)
		assert.Equal(t, []any{number, first.InitialTTI, waiting}, []any{again.Transmission, again.InitialTTI, b.waiting[1]})
	}
	assert.Zero(t, send(5, false).Transmission)
	assert.Less(t, b.waiting[1], waiting)

	b.grant(lte.Grant{Bits: 256, Process: 8})
	assert.Equal(t, []error{ErrProcess}, b.dropped)
}

func TestAHalfDuplexUEKeepsItsSROffAPDSCH(t *testing.T) {
	b := connectBR(t)
	b.SRRepetitions = 4
	end := b.now + 30
	b.Expect(lte.KindC, end)
	b.waiting[1] = 10
	first := b.until(hasSR).TTI
	assert.Equal(t, end+5, first)
	assert.Equal(t, first+4, b.until(hasSR).TTI, "nor does one start within another")
}

func TestAnOrderNamesTheLevel(t *testing.T) {
	b := connectBR(t)
	b.step(func() { b.Order(lte.Order{Preamble: 60, Level: 2}) })
	assert.Equal(t, lte.Preamble{Index: 60, Level: 2, Target: -104}, *b.until(hasPreamble).Preamble)
}

func TestARetransmissionOfARARsGrantHopsAsTheRARSaid(t *testing.T) {
	b := connectBR(t)
	b.Common.BR.Levels[0].RARHopping, b.Common.BR.UplinkHoppingInterval, b.Common.BR.PUSCHHoppingOffset = true, lte.ByMode{A: 2, B: 4}, 1
	b.step(func() { b.Order(lte.Order{Preamble: 60}) })
	b.until(hasPreamble)
	b.sendRepeatedRAR()
	first := *b.until(hasPUSCH).PUSCH
	require.Equal(t, lte.Hopping{Interval: 2, Narrowbands: 2, Offset: 1}, first.BR.Hopping)
	for _, again := range []bool{true, true, false} {
		for range 50 {
			b.step()
		}
		b.waiting[1] = 10
		p := b.grant(lte.Grant{Bits: first.Bits, Modulation: 2, NDI: first.NDI == again, BR: lte.Repetition{Mode: lte.ModeA, Count: 4}})
		assert.Equal(t, again, p.Transmission > 0)
		assert.Equal(t, again, p.BR.Hopping == first.BR.Hopping)
	}
}

// TS 36.321 5.7 and 7.7. Times count from the first subframe of an MPDCCH of 4 repetitions, which is decoded at once.
func TestActiveTimeWithRepetitions(t *testing.T) {
	const mpdcchEnd = 3
	active := func(script func(b *rig, since int)) (spans [][2]int) {
		b := connectBR(t)
		config := lte.DefaultMAC(lte.Infinite)
		config.DRX = lte.DRXConfig{OnDuration: 1, Inactivity: 10, Retransmission: 6, UplinkRetransmission: 8, LongCycle: 1280, Offset: 1000}
		b.Configure(config, lte.SRConfig{})
		b.SRRepetitions = 4
		for range 50 {
			b.step()
		}
		start := b.now + 1
		for since := range 100 {
			up := b.step(func() { script(b, since) })
			at := int(up.TTI - start)
			switch last := len(spans) - 1; {
			case up.Inactive:
			case last >= 0 && spans[last][1] == at-1:
				spans[last][1] = at
			default:
				spans = append(spans, [2]int{at, at})
			}
		}
		return spans
	}
	downlink := func(decoded []byte) func(*rig, int) {
		return func(b *rig, since int) {
			switch since {
			case 0:
				b.Announced(b.now+mpdcchEnd, 1, true)
			case 36: // a PDSCH of 32 repetitions ends
				b.tb = decoded
				b.receive(&lte.Assignment{Identity: lte.Identity{RNTI: testRNTI}, Process: 1, TBs: [2]lte.TransportBlock{{Enabled: true, Bits: 8, NDI: true}}})
			}
		}
	}
	// The MPDCCH counts for reports five subframes on, and the inactivity timer runs in 4 to 13.
	assert.Equal(t, [][2]int{{5, 13}}, active(downlink([]byte{0x1f})))
	assert.Equal(t, [][2]int{{5, 13}, {47, 52}}, active(downlink(nil)), "the HARQ RTT is 7 + 4")
	assert.Equal(t, [][2]int{{5, 13}, {26, 33}}, active(func(b *rig, since int) {
		if since == 0 { // for a PUSCH in 7 to 22
			b.Entity.Grant(lte.Grant{
				Identity: lte.Identity{RNTI: testRNTI}, At: lte.Timing{Start: b.now, Repetitions: mpdcchEnd}, Length: 1, Bits: 256, Modulation: 2, NDI: true,
				Process: 2, BR: lte.Repetition{Mode: lte.ModeA, Count: 16},
			})
		}
	}))
}
