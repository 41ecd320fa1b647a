package simcell_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/enb"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/host/testenv/wireshark"
	"github.com/lteue/lteue/internal/lte"
)

func TestEachLTEMOptionCarriesData(t *testing.T) {
	narrow, fdd, tdd1 := simcell.For(6, 1, 1), simcell.For(15, 2, 2), tdd(15, 2, 2, 1, 4)
	inA := func(config simcell.Config) simcell.Config { return withLTEM(config, 0, 40) }
	inB := func(config simcell.Config) simcell.Config { return withLTEM(config, lte.ModeB, 40) }
	type stats = enb.BROptionStats
	for _, c := range []struct {
		features   string
		fullDuplex bool
		cells      []simcell.Config
		used       func(stats) int
	}{
		{"large-tbs enhancement uplink-acks", true, []simcell.Config{inA(fdd)}, func(s stats) int { return min(s.LargeTBs, s.Overridden, s.Stopped) }},
		{"ack-bundling ten-processes virtual-pucch", false, []simcell.Config{inA(narrow)}, func(s stats) int { return s.Bundled }},
		{"64qam flexible-pdsch flexible-pusch", false, []simcell.Config{{}, inA(fdd), inA(tdd1)}, func(s stats) int { return min(s.QAM64, s.FlexiblePDSCHs, s.FlexiblePUSCHs) }},
		{"tm9 virtual-pucch", false, []simcell.Config{{}, inB(narrow), inA(fdd)}, func(s stats) int { return s.Beamformed }},
		{"ack-delay ten-processes", false, []simcell.Config{{}, inA(fdd)}, func(s stats) int { return min(s.Delayed, s.LaterProcesses) }},
		{"long-ack-delay ack-bundling", false, []simcell.Config{{}, inA(narrow)}, func(s stats) int { return min(s.Delayed, s.Bundled) }},
		{"64qam alt-cqi", false, []simcell.Config{{}, inA(fdd)}, func(s stats) int { return s.QAM64 }},
		{"hopping flexible-pdsch", false, []simcell.Config{{}, withLTEM(fdd, lte.ModeB, 0)}, func(s stats) int { return s.FlexiblePDSCHs }},
		{"flexible-pdsch flexible-pusch", false, []simcell.Config{{}, inB(simcell.For(25, 1, 1))}, func(s stats) int { return min(s.FlexiblePDSCHs, s.FlexiblePUSCHs) }},
		{"sub-prb", false, []simcell.Config{inA(narrow)}, func(s stats) int { return min(s.SubPRBs[2], s.SubPRBs[3], s.SubPRBs[6]) }},
		{"sub-prb hopping", false, []simcell.Config{{}, inB(tdd1)}, func(s stats) int { return s.SubPRBs[2] }},
		{"long-pucch", false, []simcell.Config{{}, inB(narrow)}, func(s stats) int { return s.LongPUCCHs }},
		{"uplink-acks", true, []simcell.Config{{}, inB(narrow)}, func(s stats) int { return s.Stopped }},
	} {
		for i, config := range c.cells {
			if !config.Network.BR.Enabled || !testenv.Due(t, i == 0) {
				continue
			}
			t.Run(fmt.Sprint(c.features, " ", i), func(t *testing.T) {
				r := withOptions(t, config, c.features)
				r.config.BandwidthReduced.FullDuplex = c.fullDuplex
				if config.Network.BR.Mode == 0 {
					r.load(4, 2).drain().wait(30).play()
				} else {
					r.pingOnce().play()
				}
				if config.Link.SNR == 40 && r.ENB.Stats.Accesses == 0 { // a preamble displaces a HARQ-ACK
					r.flawless()
				}
				assert.Positive(t, c.used(r.ENB.Stats.BR.Options), r)
			})
		}
	}
}

// withOptions is with for an LTE-M UE, and features without their prefix.
func withOptions(t *testing.T, config simcell.Config, features string) *run {
	t.Helper()
	require.NoError(t, config.Enable(strings.Fields("ce-"+strings.ReplaceAll(features, " ", " ce-"))...))
	r := newLTEMRun(t, config)
	r.keepGoing()
	return r.attach().wait(40).do(func() { r.ENB.Stats = enb.Stats{} })
}

func TestLTEMSchedulesSemiPersistently(t *testing.T) {
	for i, config := range []simcell.Config{simcell.For(15, 1, 1), tdd(15, 2, 2, 1, 4)} {
		if !testenv.Due(t, i == 0) {
			continue
		}
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			r := withOptions(t, withLTEM(config, 0, 40), "sps")
			s := &r.ENB.Stats.SPS
			r.load(6, 6).drain().until("the releases", func() bool { return s.AssignmentReleases > 0 && s.ImplicitReleases > 0 }).play()
			assert.Positive(t, min(s.Downlink, s.Uplink, s.GrantReleases), r)
			assert.Equal(t, [2]int{r.ENB.Stats.Downlink.First, r.ENB.Stats.Uplink.First}, [2]int{r.ENB.Stats.Downlink.FirstOK, r.ENB.Stats.Uplink.FirstOK}, r)
		})
	}
}

func TestLTEMFeaturesNameWhatTheyNeed(t *testing.T) {
	for want, c := range map[string]struct {
		config   simcell.Config
		features []string
	}{
		"needs LTE-M":                 {simcell.For(6, 1, 1), []string{"ce-sps"}},
		"needs LTE-M with FDD":        {withLTEM(tdd(6, 1, 1, 1, 7), 0, 40), []string{"ce-ack-bundling"}},
		"needs LTE-M with CE mode A":  {withLTEM(simcell.For(6, 1, 1), lte.ModeB, 40), []string{"ce-64qam"}},
		"with more than 6 PRB":        {withLTEM(simcell.For(6, 1, 1), 0, 40), []string{"ce-flexible-pdsch"}},
		"either ce-flexible-pusch or": {withLTEM(simcell.For(15, 1, 1), 0, 40), []string{"ce-hopping", "ce-flexible-pusch"}},
	} {
		assert.ErrorContains(t, c.config.Enable(c.features...), want)
	}
}

func TestWiresharkReadsTheOptionsOfLTEM(t *testing.T) {
	var pdus []wireshark.PDU
	for mode, features := range map[lte.CEMode][]string{
		lte.ModeA: {
			"ce-large-tbs", "ce-ten-processes", "ce-long-ack-delay", "ce-ack-bundling", "ce-enhancement", "ce-virtual-pucch", "ce-sps", "ce-64qam", "ce-alt-cqi",
			"ce-flexible-pdsch", "ce-uplink-acks",
		},
		lte.ModeB: {"ce-long-pucch", "ce-tm9", "ce-flexible-pusch", "ce-sub-prb"},
	} {
		config := withLTEM(simcell.For(15, 1, 1), mode, 40)
		require.NoError(t, config.Enable(features...))
		r := newLTEMRun(t, config)
		r.ENB.Network.Trace = func(uplink, common bool, message []byte) {
			name := "lte-rrc." + map[bool]string{false: "dl", true: "ul"}[uplink] + map[bool]string{false: ".dcch", true: ".ccch"}[common]
			pdus = append(pdus, wireshark.PDU{Dissector: name, Data: slices.Clone(message)})
		}
		r.keepGoing()
		r.attach().play()
	}
	all := wireshark.Field{Fields: wireshark.Dissect(t, pdus)}
	assert.Empty(t, all.Find("_ws.malformed"))
	wanted := map[string]string{
		"locationCE_ModeB_r15": ": 2", "sixToneCyclicShift_r15": ": 3", "threeToneCyclicShift_r15": ": 1", "ce_PUSCH_SubPRB_Allocation_r15": "supported",
		"ce_SchedulingEnhancement_r14": "range1", "pucch_NumRepetitionCE_format1_r14": "r64", "nPUCCH_Identity_r13": ": 502", "transmissionMode_r10": "tm9",
		"numberOfConfUlSPS_Processes_r13": ": 2", "offsetCE_ModeB_r15": ": 3", "mpdcch_UL_HARQ_ACK_FeedbackConfig_r15": "True", "eutra_cap_feat_group_ind_29": "- Supported",
	}
	for name := range strings.FieldsSeq(`ce_PUSCH_NB_MaxTBS_r14 ce_PDSCH_TenProcesses_r14 ce_HARQ_AckBundling_r14 ce_pdsch_pusch_EnhancementConfig_r14
		ce_PDSCH_64QAM_Config_r15 ce_CQI_AlternativeTableConfig_r15 ce_PDSCH_FlexibleStartPRB_AllocConfig_r15`) {
		wanted[name] = ": on"
	}
	for name := range strings.FieldsSeq(`tm9_CE_ModeB_r13 ce_PDSCH_PUSCH_Enhancement_r14 ce_PUCCH_Enhancement_r14 ce_PDSCH_64QAM_r15 ce_CQI_AlternativeTable_r15
		ce_PDSCH_FlexibleStartPRB_CE_ModeA_r15 ce_PUSCH_FlexibleStartPRB_CE_ModeB_r15 ce_UL_HARQ_ACK_Feedback_r15`) {
		wanted[name] = "supported"
	}
	for name, want := range wanted {
		var labels []string
		for _, f := range all.Find("lte-rrc." + name) {
			labels = append(labels, f.Label)
		}
		assert.Contains(t, fmt.Sprint(labels), want, name)
	}
}

// ltemOptions returns some that a cell can have beside its other features.
func (d dice) ltemOptions(config simcell.Config, features []string) []string {
	for _, name := range simcell.Features() {
		more, trial := append(slices.Clone(features), name), config
		if strings.HasPrefix(name, "ce-") && name != "ce-hopping" && name != "ce-bitmaps" && d.oneIn(3) && trial.Enable(more...) == nil {
			features = more
		}
	}
	return features
}
