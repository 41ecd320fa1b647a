package simcell_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/enb"
	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/internal/stack/traffic"
	"github.com/lteue/lteue/rt/event"
)

// with returns a run in which the cell's statistics start when the attach is over, since RRC has no activation time.
func with(t *testing.T, config simcell.Config, features ...string) *run {
	t.Helper()
	require.NoError(t, config.Enable(features...))
	r := newRun(t, config)
	return r.attach().wait(40).do(func() { r.ENB.Stats = enb.Stats{} })
}

// flawless requires that every block since the attach arrived at its first try.
func (r *run) flawless() *run {
	r.tb.Helper()
	s := &r.ENB.Stats
	require.Equal(r.tb, [2]int{s.Downlink.First, s.Uplink.First}, [2]int{s.Downlink.FirstOK, s.Uplink.FirstOK}, r)
	require.Equal(r.tb, [3]int{}, [3]int{s.Downlink.Retransmissions, s.Uplink.Retransmissions, int(r.summary.Dropped)}, r)
	return r
}

func TestEachFeatureCarriesData(t *testing.T) {
	fdd, tdd1 := simcell.For(15, 2, 3), tdd(15, 1, 1, 1, 7)
	for feature, c := range map[string]struct {
		cells []simcell.Config
		used  func(*enb.Stats) int
	}{
		"sps": {
			[]simcell.Config{fdd, tdd1, tdd(15, 2, 8, 2, 7), simcell.For(15, 1, 7), tdd(6, 1, 1, 0, 7)},
			func(s *enb.Stats) int { return min(s.SPS.Downlink, s.SPS.Uplink) },
		},
		"tti-bundling": {
			[]simcell.Config{simcell.For(6, 1, 1), tdd(15, 1, 1, 0, 7), tdd1, tdd(6, 1, 1, 6, 7)}, func(s *enb.Stats) int { return s.Bundled },
		},
		"ack-repetition":   {[]simcell.Config{fdd, tdd1}, func(s *enb.Stats) int { return s.Repetitions }},
		"aperiodic-srs":    {[]simcell.Config{fdd, simcell.For(25, 1, 1), simcell.For(15, 1, 1), tdd(15, 2, 9, 1, 7)}, func(s *enb.Stats) int { return s.AperiodicSRS }},
		"clusters":         {[]simcell.Config{fdd, tdd(25, 1, 1, 0, 7)}, func(s *enb.Stats) int { return s.Clustered }},
		"pucch-with-pusch": {[]simcell.Config{fdd, tdd1}, func(s *enb.Stats) int { return min(s.SimultaneousPUCCH, s.ExtendedHeadrooms) }},
		"drx":              {[]simcell.Config{fdd, tdd1}, func(s *enb.Stats) int { return s.DRXCommands }},
		"pucch-format3": {
			[]simcell.Config{tdd1, tdd(15, 2, 3, 2, 0), tdd(6, 2, 3, 5, 7)}, func(s *enb.Stats) int { return s.Format3 },
		},
		"channel-selection": {[]simcell.Config{tdd(6, 1, 1, 3, 7), tdd(6, 2, 3, 4, 7)}, func(s *enb.Stats) int { return s.Downlink.FirstOK }},
		"hopping-type1":     {[]simcell.Config{fdd}, func(s *enb.Stats) int { return s.Hopping }},
		"hopping-type2":     {[]simcell.Config{fdd, tdd1}, func(s *enb.Stats) int { return s.Hopping }},
		"csi-only":          {[]simcell.Config{fdd, tdd1}, func(s *enb.Stats) int { return s.CSIOnly }},
		"scattered":         {[]simcell.Config{fdd, simcell.For(25, 2, 6), tdd(15, 2, 5, 1, 7)}, func(s *enb.Stats) int { return s.Scattered }},
		"dmrs-occ":          {[]simcell.Config{fdd, tdd1}, func(s *enb.Stats) int { return s.Uplink.FirstOK }},
		"no-group-hopping":  {[]simcell.Config{fdd, tdd1}, func(s *enb.Stats) int { return s.Uplink.FirstOK }},
		"dmrs-ifdma":        {[]simcell.Config{fdd, tdd(6, 1, 1, 0, 7)}, func(s *enb.Stats) int { return s.UplinkMIMO.IFDMA }},
		"long-covers":       {[]simcell.Config{simcell.For(15, 2, 9), tdd(15, 1, 9, 1, 7)}, func(s *enb.Stats) int { return s.LongCovers }},
		"blind-repetitions": {[]simcell.Config{fdd, tdd1, tdd(6, 2, 9, 2, 0)}, func(s *enb.Stats) int { return s.BlindRepetitions }},
		"semi-static-cfi":   {[]simcell.Config{simcell.For(6, 1, 1), tdd1}, func(s *enb.Stats) int { return s.Downlink.FirstOK }},
		"sps-v-rnti":        {[]simcell.Config{simcell.For(6, 1, 1), tdd1}, func(s *enb.Stats) int { return s.SPS.Uplink }},
		"sps-short":         {[]simcell.Config{simcell.For(6, 1, 1), tdd1, tdd(6, 1, 1, 3, 7)}, func(s *enb.Stats) int { return min(s.SPS.Uplink, s.SPS.Confirmations) }},
		"skip-uplink":       {[]simcell.Config{simcell.For(6, 1, 1), tdd1}, func(s *enb.Stats) int { return s.Uplink.FirstOK }},
		"absolute-tpc":      {[]simcell.Config{fdd}, func(s *enb.Stats) int { return s.Uplink.FirstOK }},
		"delta-mcs":         {[]simcell.Config{fdd}, func(s *enb.Stats) int { return s.Uplink.FirstOK }},
	} {
		for i, config := range c.cells {
			down, up := 3*config.Network.Cell.PRB, config.Network.Cell.PRB/2
			if feature == "tti-bundling" {
				up = 1
			}
			if testenv.Due(t, i == 0) {
				t.Run(fmt.Sprint(feature, " ", i), func(t *testing.T) {
					r := with(t, config, feature).load(down, up).drain().wait(60).play().flawless()
					assert.Positive(t, c.used(&r.ENB.Stats), r)
				})
			}
			if !testenv.Due(t, i == 1) {
				continue
			}
			t.Run(fmt.Sprint(feature, " ", i, " with errors"), func(t *testing.T) {
				r := with(t, config, feature)
				r.do(func() { r.ENB.Faults.BLER, r.ENB.Faults.LostGrants = 0.2, 0.05 }).load(down/2, up).drain().play()
				assert.Zero(t, r.summary.Dropped, r)
				assert.Zero(t, r.ENB.Stats.Accesses, r)
				assert.LessOrEqual(t, r.ENB.Stats.Uplink.Abandoned, 1, r)
			})
		}
	}
}

func TestSemiPersistentSchedulingIsReleased(t *testing.T) {
	multiplexing := tdd(6, 1, 1, 3, 7)
	multiplexing.Network.Dedicated.AckMultiplexing = true
	for name, c := range map[string]struct {
		config simcell.Config
		also   []string
	}{
		"FDD": {config: simcell.For(6, 1, 1)}, "multiplexing": {config: multiplexing},
		"format 3": {tdd(6, 2, 3, 2, 7), []string{"pucch-format3"}},
	} {
		t.Run(name, func(t *testing.T) {
			r := with(t, c.config, append(c.also, "sps")...)
			s := &r.ENB.Stats.SPS
			var sent, later int64
			r.load(20, 20).drain().wait(200).do(func() { sent = r.ENB.Stats.Uplink.Bytes }).wait(100).do(func() { later = r.ENB.Stats.Uplink.Bytes }).play().flawless()
			assert.Positive(t, min(s.AssignmentReleases, s.GrantReleases, s.ImplicitReleases), r)
			assert.Equal(t, sent, later)
			// A UE that had kept its grant would have sent blocks that the cell never heard.
			assert.InDelta(t, r.ENB.Stats.Uplink.First, r.summary.UplinkFirst, 20, r)
		})
	}
}

func TestEnhancedBundlesAreCombinedTwelveSubframesApart(t *testing.T) {
	r := with(t, simcell.For(15, 1, 1), "tti-bundling", "enhanced-bundles")
	r.do(func() { r.ENB.Faults.BLER = 0.2 }).load(10, 8).drain().play()
	up := r.ENB.Stats.Uplink
	assert.Positive(t, up.Retransmissions, r)
	assert.Zero(t, up.Abandoned+r.ENB.Stats.Accesses+int(r.summary.Dropped), r)
}

func TestConfiguredGrantsInBundles(t *testing.T) {
	for _, errors := range []bool{false, true} {
		r := with(t, simcell.For(15, 1, 1), "sps", "tti-bundling")
		s := &r.ENB.Stats
		if errors {
			r.do(func() { r.ENB.Faults.BLER, r.ENB.Faults.LostGrants = 0.2, 0.05 })
		}
		r.load(20, 4).drain().wait(100).play()
		assert.Positive(t, min(s.SPS.Uplink, s.SPS.GrantReleases), r)
		assert.Zero(t, s.Accesses+int(r.summary.Dropped), r)
		if !errors {
			assert.Equal(t, lte.BundleSize*s.Uplink.First, r.flawless().ENB.Stats.Bundled, r)
		}
	}
	config := tdd(6, 1, 1, 1, 7)
	assert.ErrorContains(t, config.Enable("sps", "tti-bundling"), "a TDD cell has either")
}

// Pings as far apart as the configured grant's occasions need a request only until that is set up.
func TestMaskedDataWaitsForTheConfiguredGrant(t *testing.T) {
	for _, mask := range []uper.Enum{"", "setup"} {
		r := with(t, simcell.For(6, 1, 1), "sps")
		r.ENB.Network.Faults.Edit = func(m *msg.RRCConnectionReconfigurationR8IEs) {
			m.RadioResourceConfigDedicated.DrbToAddModList[0].LogicalChannelConfig.LogicalChannelSRMaskR9 = mask
		}
		gateway, s := r.User().Gateway, &r.ENB.Stats
		var seen enb.Stats
		r.wait(200).do(func() {
			*s = enb.Stats{}
			assert.NoError(t, gateway.Ping(traffic.Flow{To: r.User().Address, Interval: 20, Size: traffic.MinSize}))
		})
		r.until("a configured block", func() bool { return s.SPS.Uplink > 0 }).do(func() { *s = enb.Stats{} }).wait(100).do(func() { seen = *s }).play()
		assert.GreaterOrEqual(t, gateway.Pings().Received, 5, r)
		assert.Equal(t, mask == "", seen.SchedulingRequests > 0, "%+v", seen)
	}
}

func TestASleepingUEReportsAndSoundsOnlyWhileItIsActive(t *testing.T) {
	for _, mask := range []bool{false, true} {
		config := simcell.For(6, 1, 1)
		n := &config.Network
		n.Common.SRS = lte.SRSCommon{Enabled: true, BandwidthConfig: 7}
		// A sounding in subframes 1 and 6, and a report in 3 and 8.
		n.Dedicated.SRS = lte.SRSDedicated{Enabled: true, Indefinite: true, ConfigIndex: 2 + 1}
		n.Dedicated.CSI.Periodic.ConfigIndex, n.Dedicated.CSI.Mask = 2+3, mask
		n.MAC = network.DefaultMAC(&n.Common)
		n.MAC.DRX = lte.DRXConfig{OnDuration: 10, Inactivity: 100, Retransmission: 1, LongCycle: 40, Offset: 7}
		r := with(t, config)
		var asleep, awake enb.Stats
		take := func(dst *enb.Stats) func() { return func() { *dst, r.ENB.Stats = r.ENB.Stats, enb.Stats{} } }
		r.wait(200).do(take(&asleep)).wait(160).do(take(&asleep)).ping().do(take(&awake)).wait(80).do(take(&awake)).play()
		assert.Equal(t, [2]int{8, 8}, [2]int{asleep.SRS, asleep.CSIReports}, "two in each of four on durations")
		assert.Equal(t, 16, awake.SRS)
		assert.InDelta(t, map[bool]int{false: 16, true: 4}[mask], awake.CSIReports, 1)
	}
}

func TestFeaturesCanBeTakenAway(t *testing.T) {
	config := tdd(15, 2, 3, 1, 7)
	plain := config.Network.Dedicated
	r := with(t, config, "sps", "aperiodic-srs", "pucch-with-pusch", "pucch-format3").load(150, 20).wait(40)
	r.until("the reconfiguration", func() bool { return r.ENB.Connected().Reconfigure(plain) }).attach().wait(20)
	r.do(func() { r.ENB.Stats = enb.Stats{} }).drain().play()
	s := &r.ENB.Stats
	assert.Positive(t, s.Downlink.FirstOK)
	assert.Zero(t, s.AperiodicSRS+s.SimultaneousPUCCH+s.Format3+s.SPS.Downlink+s.Accesses, r)
}

func TestOrderedAccessWithAMaskADelayAndAReport(t *testing.T) {
	config := simcell.For(15, 1, 1)
	config.Network.Common.PRACH.ConfigIndex = 9 // subframes 1, 4 and 7
	config.Network.Dedicated.CSI = lte.CSIConfig{Aperiodic: 30}
	config.Policy.OrderMask, config.Policy.DelayMsg3 = 1+2, true
	r, reports := with(t, config).wait(100), 0
	r.until("subframe 5", func() bool { return r.now%10 == 5 }).do(func() { r.ENB.Stats = enb.Stats{}; r.ENB.Order(false) }).wait(60)
	r.do(func() { reports = r.ENB.Stats.CSIReports }).play().flawless()
	preambles, responses := all[*event.Preamble](r), all[*event.Response](r)
	require.Len(t, responses, 2)
	assert.Equal(t, [2]int{63, 7}, [2]int{preambles[1].Index, preambles[1].Subframe})
	assert.True(t, responses[1].Delay && responses[1].CSIRequest)
	assert.Equal(t, 1, reports, r)
}

// TS 36.213 7.2.1.
func TestARequestTakesThePlaceOfAReportAlone(t *testing.T) {
	config := simcell.For(15, 1, 1)
	config.Network.Dedicated.SR.ConfigIndex, config.Network.Dedicated.SR.MaxTransmissions = 5+2, 4
	r := with(t, config, "csi-only")
	// The cell asks every 10 ms from the subframe in which it starts to.
	r.do(func() { r.ENB.Policy.CSIOnly = false }).wait(20).until("the request's subframe", func() bool { return (r.now+lte.ReplyDelay)%10 == 2 })
	r.do(func() { r.ENB.Policy.CSIOnly, r.ENB.Stats = true, enb.Stats{} }).wait(20).ping().play().flawless()
	assert.Positive(t, min(r.ENB.Stats.CSIOnly, r.ENB.Stats.SchedulingRequests), r)
	assert.Zero(t, r.ENB.Stats.Accesses, r)
}

// An eNB before Release 12 has no enable64QAM-v1270.
func TestUplink64QAMForCategory5Alone(t *testing.T) {
	for category, want := range map[int]bool{4: false, 5: true} {
		config := simcell.For(6, 1, 1)
		config.Network.Common.PUSCH.Category5Only = true
		r := with(t, config)
		r.config.Category = category
		r.load(1, 6).drain().play().flawless()
		assert.Equal(t, want, r.ENB.Stats.Uplink.MCS > 24, r)
	}
}

func TestFeaturesThatACellCannotHave(t *testing.T) {
	config := tdd(6, 1, 1, 2, 7)
	for want, names := range map[string][]string{
		"drx": {"dxr"}, "configuration 0, 1 or 6": {"tti-bundling"}, "more than 6 PRB": {"csi-only"}, "leave one out": {"sps", " ACK-Repetition"},
	} {
		changed := config
		require.ErrorContains(t, changed.Enable(names...), want)
		assert.Equal(t, config, changed)
	}
}
