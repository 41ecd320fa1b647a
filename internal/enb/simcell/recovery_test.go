package simcell_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/enb"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/stack/security"
	"github.com/lteue/lteue/rt/event"
)

// eachDuplex runs a test on a narrow cell of each kind.
func eachDuplex(t *testing.T, test func(*testing.T, simcell.Config)) {
	t.Helper()
	t.Run("FDD", func(t *testing.T) { test(t, simcell.For(6, 2, 3)) })
	t.Run("TDD", func(t *testing.T) { test(t, tdd(6, 2, 3, 1, 7)) })
}

func TestEveryFaultIsRecoveredFrom(t *testing.T) {
	for name, c := range map[string]struct {
		faults    enb.Faults
		preambles int
	}{
		"lost RAR":         {enb.Faults{LostResponses: 2}, 3},
		"collision":        {enb.Faults{Collisions: 2}, 3},
		"lost grant":       {enb.Faults{LostGrants: 0.1}, 1},
		"NACK read as ACK": {enb.Faults{BLER: 0.1, MisreadNACKs: 0.5}, 1},
	} {
		t.Run(name, func(t *testing.T) {
			eachDuplex(t, func(t *testing.T, config simcell.Config) {
				r := newRun(t, config)
				r.ENB.Faults.LostResponses, r.ENB.Faults.Collisions = c.faults.LostResponses, c.faults.Collisions
				r.attach().do(func() { r.ENB.Faults = c.faults; r.ENB.Faults.LostResponses, r.ENB.Faults.Collisions = 0, 0 })
				r.load(100, 30).drain().play()
				injected := r.ENB.Stats.Injected
				assert.GreaterOrEqual(t, injected.LostResponses+injected.Collisions+injected.LostGrants+injected.MisreadNACKs, 2)
				assert.Len(t, all[*event.Preamble](r), c.preambles)
			})
		})
	}
}

// Without RLC's help, so that HARQ alone must mend every block.
func TestTenPercentBLERLosesNothing(t *testing.T) {
	config := simcell.For(6, 2, 3)
	config.Network.Unacknowledged = true
	r := newRun(t, config)
	r.ENB.Faults.BLER = 0.1
	r.transfer(300, 100).play()
	s := r.summary
	assert.InDelta(t, 0.1, 1-float64(s.DownlinkFirstOK)/float64(s.DownlinkFirst), 0.03)
	assert.InDelta(t, 0.1, float64(s.UplinkRetransmissions)/float64(s.UplinkFirst), 0.04)
	assert.Zero(t, r.ENB.Stats.Downlink.Abandoned+r.ENB.Stats.Uplink.Abandoned)
}

func TestIdleUEReturnsByPaging(t *testing.T) {
	eachDuplex(t, func(t *testing.T, config simcell.Config) {
		config.Network.Inactivity = 300
		r := newRun(t, config)
		r.attach().until("the release", func() bool { return r.ENB.Connected() == nil }).wait(100).ping().play()
		assert.Positive(t, r.summary.Paging)
		assert.Equal(t, 2, r.messages("RRCConnectionSetup"))
		assert.Equal(t, 1, r.ENB.Network.Core.Stats.ServiceRequests)
		assert.Equal(t, 1, r.ENB.Network.Core.Stats.Attaches)
	})
}

func TestLinkIsReestablishedWithoutLoss(t *testing.T) {
	for name, c := range map[string]struct {
		downlink, uplink float64
		subframes        int
	}{"weak downlink": {-13, 40, 500}, "no downlink": {-40, 40, 700}, "no uplink": {40, -50, 650}} {
		t.Run(name, func(t *testing.T) {
			eachDuplex(t, func(t *testing.T, config simcell.Config) {
				config.Network.Ciphering = security.EEA2
				config.Network.Dedicated.SR.MaxTransmissions, config.Network.Common.RACH.MaxTransmissions = 4, 20
				r := newRun(t, config)
				r.attach().load(100, 30).wait(30).do(func() { r.SetSNR(c.downlink, c.uplink) }).wait(c.subframes).do(func() { r.SetSNR(40, 40) })
				r.drain().play()
				assert.Positive(t, r.messages("RRCConnectionReestablishmentComplete"), r)
				assert.Equal(t, 1, r.ENB.Network.Core.Stats.Attaches)
			})
		})
	}
}

// The keys depend on the EARFCN, and this frequency has one in each of bands 1, 4, 10, 65 and 66.
func TestReestablishmentWhereBandsOverlap(t *testing.T) {
	config := simcell.For(6, 1, 1)
	config.Network.EARFCN, config.Network.Band = 2175, 4
	r := newRun(t, config)
	r.attach().do(func() { r.SetSNR(-13, 40) }).wait(500).do(func() { r.SetSNR(40, 40) }).ping().play()
	assert.Equal(t, [2]int{1, 1}, [2]int{r.messages("RRCConnectionSetup"), r.messages("RRCConnectionReestablishmentComplete")}, r)
}

func TestPDCCHOrder(t *testing.T) {
	for _, contention := range []bool{false, true} {
		t.Run(fmt.Sprint("contention ", contention), func(t *testing.T) {
			eachDuplex(t, func(t *testing.T, config simcell.Config) {
				r := newRun(t, config)
				r.attach().load(100, 30).wait(30).do(func() { r.ENB.Order(contention) }).drain().play()
				if preambles := all[*event.Preamble](r); assert.Len(t, preambles, 2) {
					assert.Equal(t, !contention, preambles[1].Index == 63)
				}
				assert.Equal(t, 2, r.ENB.Stats.Accesses)
				assert.Equal(t, 1, r.messages("RRCConnectionSetup"))
			})
		})
	}
}

// Unanswered requests cost the UE its PUCCH, and the cell must give it back (TS 36.321 5.4.4).
func TestFailedSchedulingRequestsLeadToRandomAccess(t *testing.T) {
	config := simcell.For(6, 1, 1)
	config.Network.Dedicated.SR.MaxTransmissions = 4
	r := newRun(t, config)
	r.attach().do(func() { r.SetSNR(40, -50) }).load(1, 5).wait(50).do(func() { r.SetSNR(40, 40) }).drain().attach()
	var requests int
	r.do(func() { requests = r.ENB.Stats.SchedulingRequests }).wait(50).ping().play()
	assert.Equal(t, 2, r.ENB.Stats.Accesses)
	assert.Greater(t, r.ENB.Stats.SchedulingRequests, requests)
	assert.Zero(t, r.messages("RRCConnectionReestablishmentRequest"))
}

func TestCiphering(t *testing.T) {
	for algorithm := 1; algorithm <= 3; algorithm++ {
		config := simcell.For(6, 1, 1)
		n := &config.Network
		n.Ciphering, n.Integrity = security.Ciphering(algorithm), security.Integrity(algorithm)
		n.Core.Ciphering, n.Core.Integrity = n.Ciphering, n.Integrity
		r := newRun(t, config).transfer(20, 20).play().clean()
		assert.Contains(t, r.String(), fmt.Sprintf("EEA%d and EIA%d", algorithm, algorithm))
	}
}

func TestFrameNumberWrapsUnderLoad(t *testing.T) {
	// Seven and six uplink processes do not divide the uplink subframes of the period.
	for name, config := range map[string]simcell.Config{"FDD": simcell.For(6, 2, 4), "TDD 0": tdd(6, 1, 1, 0, 7), "TDD 6": tdd(6, 1, 1, 6, 7)} {
		t.Run(name, func(t *testing.T) {
			config.Start = lte.SFNPeriod - 400
			r := newRun(t, config)
			r.attach().load(150, 70).do(func() { assert.Less(t, r.now, lte.TTI(lte.SFNPeriod)) })
			r.drain().do(func() { assert.Greater(t, r.now, lte.TTI(lte.SFNPeriod+50)) }).play().clean()
		})
	}
}

func TestTimingAdvanceKeepsTheTimerRunning(t *testing.T) {
	config := simcell.For(6, 1, 1)
	config.Network.Common.TimeAlignmentTimer = 500
	config.SetLink(simcell.Link{SNR: 30, Delay: 300e-6, Offset: -7000, ClockPPM: 2.6})
	r := newRun(t, config).attach().wait(1200).ping().play()
	assert.InDelta(t, 2*300e-6*lte.BasicRate/16, all[*event.Response](r)[0].TimingAdvance, 2)
	assert.Greater(t, r.ENB.Stats.TimingCommands, 4)
	assert.Equal(t, 1, r.ENB.Stats.Accesses)
	assert.InDelta(t, 0, r.ENB.Stats.Delay, 24)
}

func TestLinkAdaptationFindsTenPercent(t *testing.T) {
	config := simcell.For(15, 2, 4)
	config.SetLink(simcell.Link{SNR: 14, Model: channel.EVA, Doppler: 30})
	s := newRun(t, config).transfer(600, 400).play().ENB.Stats
	for _, link := range []enb.LinkStats{s.Downlink, s.Uplink} {
		assert.InDelta(t, 0.1, 1-float64(link.FirstOK)/float64(link.First), 0.04)
	}
}

// DTX is neither an ACK nor a NACK, so lost grants move the MCS of neither direction.
func TestLostGrantsLeaveLinkAdaptationAlone(t *testing.T) {
	eachDuplex(t, func(t *testing.T, config simcell.Config) {
		config.Link.SNR = 12
		r := newRun(t, config)
		r.ENB.Faults.LostGrants = 0.15
		s := r.transfer(120, 50).play().summary
		assert.InDelta(t, 0.1, 1-float64(s.DownlinkFirstOK)/float64(s.DownlinkFirst), 0.06, r)
		uplink := r.ENB.Stats.Uplink
		assert.InDelta(t, 0.1, 1-float64(uplink.FirstOK)/float64(uplink.First), 0.06, r)
	})
}

func TestPowerControlMakesUpForTheOpenLoop(t *testing.T) {
	for _, gain := range []float64{-8, 8} {
		config := simcell.For(6, 1, 1)
		config.Link.SNR = 25
		r := newRun(t, config)
		r.SetUplinkGain(gain)
		assert.InDelta(t, 25, r.transfer(10, 120).play().ENB.Stats.UplinkSNR, 2)
	}
}

// Only periodic reports go up and nothing comes down, so no other DCI can carry a command.
func TestGroupPowerCommands(t *testing.T) {
	for _, short := range []bool{false, true} {
		config := simcell.For(15, 1, 1)
		config.Network.Dedicated.CSI.Periodic.ConfigIndex = 2 // every 5 ms
		config.Network.Dedicated.TPCPUCCH = lte.TPCConfig{RNTI: 0x3000, Index: 3, Format3A: short}
		r := newRun(t, config)
		var early, late int
		r.attach().wait(50).do(func() { early = r.ENB.Stats.PowerCommands; r.SetUplinkGain(-5) }).wait(300).do(func() { late = r.ENB.Stats.PowerCommands })
		r.wait(150).do(func() { assert.Equal(t, late, r.ENB.Stats.PowerCommands, "the UE has not followed") }).play()
		assert.Greater(t, late, early)
	}
}
