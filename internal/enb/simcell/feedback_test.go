package simcell_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/enb"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/host/testenv/wireshark"
)

func TestLaterFeedbackCarriesData(t *testing.T) {
	large := func(s *enb.Stats) int { return min(s.Large, s.CodedCSI, s.Aggregation.JointReports) }
	long := func(s *enb.Stats) int { return min(s.Large, s.LongAcks) }
	counted := func(s *enb.Stats) int { return min(s.Aggregation.TotalDAIs, s.Format3) }
	groups := func(s *enb.Stats) int { return min(s.Aggregation.SecondaryGroup, s.Aggregation.SCellHeadrooms) }
	fdd, fourSubframes := simcell.For(6, 2, 3), tdd(6, 2, 3, 2, 7)
	enhanced := tdd(15, 2, 3, 2, 7) // where the HARQ-ACK resource offset is the ARI
	require.NoError(t, enhanced.EnableEPDCCH("both"))
	for name, c := range map[string]struct {
		config        simcell.Config
		down, up      int
		features      []string
		used          func(*enb.Stats) int
		quick, errors bool
	}{
		"FDD format 4":         {fdd, 4, 1, []string{"pucch-format4"}, large, false, true},
		"FDD DAI":              {fdd, 3, 1, []string{"dai-codebook"}, counted, false, true},
		"CSI on format 3":      {fdd, 2, 1, []string{"ack-with-csi"}, func(s *enb.Stats) int { return s.CodedCSI }, false, false},
		"TDD format 5":         {fourSubframes, 3, 1, []string{"pucch-format5"}, long, true, false},
		"TDD DAI":              {fourSubframes, 3, 2, []string{"dai-codebook"}, long, false, true},
		"TDD bundled":          {fourSubframes, 3, 1, []string{"dai-codebook", "spatial-bundling"}, counted, false, false},
		"TDD EPDCCH":           {enhanced, 3, 3, []string{"pucch-format4"}, func(s *enb.Stats) int { return min(s.Large, s.EPDCCHs[0]) }, false, false},
		"nine subframes":       {tdd(6, 1, 1, 5, 7), 3, 1, []string{"pucch-format4"}, func(s *enb.Stats) int { return s.Large }, false, false},
		"beside PUSCH":         {simcell.For(15, 1, 1), 3, 1, []string{"pucch-format4", "pucch-with-pusch"}, func(s *enb.Stats) int { return s.SimultaneousPUCCH }, false, false},
		"two groups":           {simcell.For(6, 1, 1), 3, 3, []string{"pucch-scell"}, groups, true, true},
		"two groups, own TAG":  {simcell.For(6, 1, 1), 2, 2, []string{"pucch-scell", "secondary-tags"}, groups, false, false},
		"TDD group beside FDD": {withFrames("F21", 6, 1), 3, 3, []string{"pucch-scell"}, groups, false, false},
		"FDD group beside TDD": {withFrames("2F", 6, 1), 2, 2, []string{"pucch-scell", "dai-codebook"}, groups, false, false},
		"DAI over FDD and TDD": {withFrames("2F1", 6, 3), 3, 1, []string{"dai-codebook"}, long, false, false},
		"two groups by DAI":    {tdd(6, 1, 1, 1, 7), 5, 3, []string{"pucch-scell", "dai-codebook"}, groups, false, false},
	} {
		for _, errors := range []bool{false, true} {
			if errors && !c.errors || !testenv.Due(t, c.quick && !errors) {
				continue
			}
			t.Run(fmt.Sprint(name, " errors ", errors), func(t *testing.T) {
				r, prb := aggregated(t, c.config, c.down, c.up, c.features...), c.config.Network.Cell.PRB
				if errors {
					r.do(func() { r.ENB.Faults.BLER, r.ENB.Faults.LostGrants = 0.1, 0.05 })
				}
				r.load(3*prb*c.down, prb*c.up/2).drain().play()
				if !errors {
					r.flawless()
				}
				s := &r.ENB.Stats
				assert.Positive(t, c.used(s), r)
				assert.NotContains(t, s.Aggregation.Downlink[:c.down], int64(0), r)
				assert.NotContains(t, s.Aggregation.CQI[:c.down], 0, r)
			})
		}
	}
}

func TestWiresharkReadsTheLaterFeedback(t *testing.T) {
	for format, wanted := range map[string]map[string]string{
		"pucch-format4": {"startingPRB_format4_r13": ": 5", "format4_MultiCSI_resourceConfiguration_r13": "2 items", "maximumPayloadCoderate_r13": ": 3"},
		"pucch-format5": {"cdm_index_format5_r13": ": 1", "format5_MultiCSI_resourceConfiguration_r13_element": "", "maximumPayloadCoderate_r13": ": 5"},
	} {
		if !testenv.Due(t, format == "pucch-format4") {
			continue
		}
		config := simcell.For(6, 1, 1)
		config.Aggregation.SCells, config.Aggregation.Uplinks = 2, 2
		require.NoError(t, config.Enable(format, "dai-codebook", "spatial-bundling", "pucch-scell"))
		r := newRun(t, config)
		pdus := []wireshark.PDU{{Dissector: "lte-rrc.bcch.dl.sch", Data: r.ENB.Network.Cells[0].SI}}
		r.ENB.Network.Trace = func(uplink, common bool, message []byte) {
			if !common && !uplink {
				pdus = append(pdus, wireshark.PDU{Dissector: "lte-rrc.dl.dcch", Data: slices.Clone(message)})
			}
		}
		r.until("the SCells", func() bool { return r.ENB.Stats.Aggregation.Added == 2 }).play()
		all := wireshark.Field{Fields: wireshark.Dissect(t, pdus)}
		assert.Empty(t, all.Find("_ws.malformed"))
		for _, fields := range []map[string]string{wanted, {
			"codebooksizeDetermination_r13": "dai", "spatialBundlingPUSCH_r13": "True", "betaOffset2_ACK_Index_r13": ": 6", "pucch_Format_v1370": "setup",
			"simultaneousAckNackAndCQI_Format3_r11": "setup", "simultaneousAckNackAndCQI_Format4_Format5_r13": "setup", "deltaF_PUCCH_Format4_r13": "deltaF13",
			"uplinkPowerControlCommon_v13c0_element": "", "pucch_SCell": "setup", "pucch_SCell_v1370": "setup", "pucch_Cell_r13": "true",
			"sr_ConfigIndex_r13": ": 12", "extendedPHR2_r13": "True",
		}} {
			for name, want := range fields {
				var labels []string
				for _, f := range all.Find("lte-rrc." + name) {
					labels = append(labels, f.Label)
				}
				require.NotEmpty(t, labels, name)
				assert.Contains(t, fmt.Sprint(labels), want, name)
			}
		}
	}
}

func TestSlowLaterFeedbackCarriesData(t *testing.T) {
	testenv.SlowCases(t, TestLaterFeedbackCarriesData)
}

func TestSlowWiresharkReadsTheLaterFeedback(t *testing.T) {
	testenv.SlowCases(t, TestWiresharkReadsTheLaterFeedback)
}
