package simcell_test

import (
	"flag"
	"fmt"
	"math"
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
	"github.com/lteue/lteue/rt/event"
)

var everyPair = flag.Bool("every-pair", false, "aggregate every pair of frame structures, each scheduled both ways")

// withFrames returns a cell whose carriers have a letter each: F, or the TDD configuration.
func withFrames(frames string, prb, mode int) simcell.Config {
	config := simcell.For(prb, min(mode, 2), mode)
	if frames[0] != 'F' {
		config = tdd(prb, min(mode, 2), mode, int(frames[0]-'0'), 7)
	}
	for i, letter := range frames[1:] {
		config.Aggregation.Structures[i] = lte.FDDStructure
		if letter != 'F' {
			config.Aggregation.Structures[i] = lte.TDDStructure(int(letter - '0'))
		}
	}
	return config
}

// carry loads every carrier both ways. A row is the frames, the transmission mode, and features; "errors" stages those.
func carry(t *testing.T, row string) *run {
	t.Helper()
	words := strings.Fields(row)
	features := slices.DeleteFunc(slices.Clone(words[2:]), func(word string) bool { return word == "errors" })
	carriers, errors := len(words[0]), len(features) < len(words[2:])
	prb := 6
	if slices.Contains(features, "cross-carrier") || slices.Contains(features, "subframe-sets") {
		prb = 15 // or a special subframe has too few CCEs
	}
	r := aggregated(t, withFrames(words[0], prb, int(words[1][0]-'0')), carriers, carriers, features...)
	if errors {
		r.do(func() { r.ENB.Faults.BLER, r.ENB.Faults.LostGrants = 0.1, 0.03 })
	}
	r.wait(60).load(3*prb*carriers, prb*carriers).drain().play()
	if !errors {
		r.flawless()
	}
	s := &r.ENB.Stats.Aggregation
	assert.Positive(t, min(slices.Min(s.Downlink[:carriers]), slices.Min(s.Uplink[:carriers])), r)
	return r
}

func TestCarriersWithFramesOfTheirOwn(t *testing.T) {
	for i, row := range []string{
		"F0 3", "1F 3", "12 1 cross-carrier", "0F 1 cross-carrier", "2F 3 errors",
		"F2 1 errors", "F1 9", "11 9", "03 3 harq-timing-tdd", "6F 1", "24 3", "F60 1 cross-carrier", "1F3 3 secondary-tags", "3F 1 drx", "01 3 errors", "5F 3", "60 1 cross-carrier errors",
	} {
		if testenv.Due(t, i < 5) {
			t.Run(row, func(t *testing.T) { carry(t, row) })
		}
	}
}

func TestEveryPairOfFrames(t *testing.T) {
	if !*everyPair {
		t.Skip("-every-pair takes a minute")
	}
	for _, pcell := range "F0123456" {
		for _, scell := range "F0123456" {
			for _, rest := range []string{"3", "1 cross-carrier"} {
				if row := fmt.Sprintf("%c%c %s", pcell, scell, rest); pcell != scell {
					t.Run(row, func(t *testing.T) { carry(t, row) })
				}
			}
		}
	}
}

func TestEIMTACarriesData(t *testing.T) {
	for i, row := range []string{
		"0 3 eimta", "1 1 eimta channel-selection", "F0 1 eimta", "6 3 eimta errors",
		"3 1 eimta channel-selection errors", "2 3 eimta", "00 1 eimta", "1F 1 eimta", "06 1 eimta cross-carrier", "4 1 eimta drx", "0 4 eimta subframe-sets errors",
	} {
		if testenv.Due(t, i < 4) {
			t.Run(row, func(t *testing.T) {
				periods := carry(t, row).ENB.Stats.EIMTA
				assert.Greater(t, len(slices.DeleteFunc(periods[:], func(n int) bool { return n == 0 })), 1, "the configuration never changed")
			})
		}
	}
}

// Configuration 0 has two downlink subframes and two special ones. As configuration 5 it has eight and one.
func TestEIMTAGivesTheDownlinkTheFlexibleSubframes(t *testing.T) {
	rate := func(frames uint8) float64 {
		config := tdd(6, 1, 1, 0, 7)
		if frames > 0 {
			require.NoError(t, config.Enable("eimta"))
			config.Network.Dedicated.EIMTA.Frames, config.Network.Dedicated.Timing.Reference = frames, lte.TDDStructure(5)
		}
		r := newRun(t, config)
		down, _ := r.attach().wait(20).do(func() { r.ENB.Stats = enb.Stats{} }).load(100, 1).drain().play().flawless().rates()
		return down
	}
	fixed := rate(0)
	for _, frames := range []uint8{1, 2, 4, 8} {
		if testenv.Due(t, frames == 1) {
			assert.Greater(t, rate(frames), (2.3-0.07*float64(frames))*fixed, "a period of %d frames", frames)
		}
	}
}

func TestSlowCarriersWithFramesOfTheirOwn(t *testing.T) {
	testenv.SlowCases(t, TestCarriersWithFramesOfTheirOwn)
}

func TestSlowEIMTA(t *testing.T) {
	testenv.SlowCases(t, TestEIMTACarriesData)
	testenv.SlowCases(t, TestEIMTAGivesTheDownlinkTheFlexibleSubframes)
}

func TestEIMTAOnTheEPDCCH(t *testing.T) {
	config := tdd(15, 1, 1, 1, 7)
	require.NoError(t, config.Enable("eimta", "channel-selection"))
	require.NoError(t, config.EnableEPDCCH("distributed"))
	r := newRun(t, config)
	r.attach().wait(20).do(func() { r.ENB.Stats = enb.Stats{} }).load(100, 1).drain().play().flawless()
	assert.Positive(t, min(r.ENB.Stats.EPDCCHs[0], r.ENB.Stats.EIMTA[2]), r)
}

// A UE that has missed the command must not sound in a subframe that has become downlink, which play would count as deafening.
func TestTheSRSKeepsOutOfTheFlexibleDownlink(t *testing.T) {
	const subframe3Every5 = 10 + 3 // TS 36.213 Table 8.2-2
	config := tdd(6, 1, 1, 1, 7)
	config.Network.Common.SRS = lte.SRSCommon{Enabled: true, BandwidthConfig: 7, SubframeConfig: 7}
	config.Network.Dedicated.SRS = lte.SRSDedicated{Enabled: true, Indefinite: true, ConfigIndex: subframe3Every5}
	require.NoError(t, config.Enable("eimta"))
	r := newRun(t, config)
	r.attach().wait(60).do(func() { r.ENB.Stats, r.ENB.Faults.LostGrants = enb.Stats{}, 0.3 }).load(60, 1).drain().play()
	assert.Positive(t, min(r.ENB.Stats.SRS, r.ENB.Stats.EIMTA[2]), r)
}

func TestEachSetOfSubframesHasItsPowerAndItsReports(t *testing.T) {
	r := with(t, tdd(15, 2, 4, 1, 7), "subframe-sets")
	var power [2]float64
	r.config.Trace = []event.Layer{event.LayerPHY}
	r.onEvent = func(e event.Event) {
		if p, ok := e.(*event.PUSCH); ok && p.Bytes > 100 {
			power[min(p.Subframe-2, 1)] = p.Power - 10*math.Log10(float64(lte.PRBSet(p.PRBs).Count()))
		}
	}
	r.load(30, 30).drain().play().flawless()
	assert.InDelta(t, 3, power[1]-power[0], 1.5)
	assert.Positive(t, r.ENB.Stats.SecondSetReports, r)
}

func TestWiresharkReadsEIMTAAndTheFrames(t *testing.T) {
	config := withFrames("0F3", 15, 1)
	config.Aggregation.SCells, config.Aggregation.Uplinks = 2, 2
	require.NoError(t, config.Enable("eimta", "subframe-sets", "harq-timing-tdd"))
	r := newRun(t, config)
	var pdus []wireshark.PDU
	r.ENB.Network.Trace = func(uplink, common bool, message []byte) {
		if !common {
			pdus = append(pdus, wireshark.PDU{Dissector: map[bool]string{false: "lte-rrc.dl.dcch", true: "lte-rrc.ul.dcch"}[uplink], Data: slices.Clone(message)})
		}
	}
	r.attach().until("the SCells", func() bool { return r.ENB.Stats.Aggregation.Activated == 2 }).play()
	all := wireshark.Field{Fields: wireshark.Dissect(t, pdus)}
	assert.Empty(t, all.Find("_ws.malformed"))
	for name, want := range map[string]string{
		"eimta_RNTI_r12": "3f01", "eimta_CommandPeriodicity_r12": "sf20", "eimta_CommandSubframeSet_r12": "1100 0000  00", "eimta_UL_DL_ConfigIndex_r12": ": 2",
		"eimta_HARQ_ReferenceConfig_r12": "sa4", "subframeAssignment": "sa3", "harq_TimingTDD_r13": "True",
		"tpc_SubframeSet_r12": "0001 1011  11", "csi_MeasSubframeSets_r12": "0001 1011  11", "trigger2_SubframeSetIndicator_r12": "1000 0000",
		"betaOffset_ACK_Index_SubframeSet2_r13": ": 10", "nkaPUCCH_AN_r13": ": 30",
		"tdd_FDD_CA_PCellDuplex_r12": "11..", "interBandTDD_CA_WithDifferentConfig_r11": "11..", "simultaneousRx_Tx_r11": "supported",
	} {
		var labels []string
		for _, f := range all.Find("lte-rrc." + name) {
			labels = append(labels, f.Label)
		}
		assert.Contains(t, fmt.Sprint(labels), want, name)
	}
}
