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
	"github.com/lteue/lteue/internal/lte"
)

// aggregated returns a run with so many carriers each way, whose statistics start when the SCells have all reported.
func aggregated(t *testing.T, config simcell.Config, down, up int, features ...string) *run {
	t.Helper()
	config.Aggregation.SCells, config.Aggregation.Uplinks = down-1, up-1
	require.NoError(t, config.Enable(features...))
	r := newRun(t, config)
	s := &r.ENB.Stats
	return r.attach().until("the SCells", func() bool { return s.Aggregation.Activated == down-1 }).wait(20).do(func() { *s = enb.Stats{} })
}

func withAperiodicCSI(config simcell.Config, mode lte.CSIMode) simcell.Config {
	config.Network.Dedicated.CSI.Aperiodic = mode
	return config
}

func TestEveryCarrierCarriesData(t *testing.T) {
	selections := func(s *enb.Stats) int { return s.Aggregation.Selections }
	format3 := func(s *enb.Stats) int { return s.Format3 }
	for name, c := range map[string]struct {
		config   simcell.Config
		down, up int
		features []string
		used     func(*enb.Stats) int
	}{
		"FDD selection":        {simcell.For(6, 2, 3), 2, 1, nil, selections},
		"FDD format 3":         {simcell.For(6, 1, 1), 5, 5, nil, func(s *enb.Stats) int { return min(s.Format3, s.Aggregation.SCellHeadrooms) }},
		"cross-carrier":        {simcell.For(6, 1, 1), 2, 2, []string{"cross-carrier"}, selections},
		"aperiodic CSI":        {withAperiodicCSI(simcell.For(15, 2, 4), 31), 2, 2, nil, func(s *enb.Stats) int { return min(s.Aggregation.JointReports, s.Aggregation.UCIOnSCells) }},
		"simultaneous PUCCH":   {simcell.For(15, 1, 1), 2, 2, []string{"pucch-with-pusch"}, func(s *enb.Stats) int { return s.SimultaneousPUCCH }},
		"timing advance":       {simcell.For(6, 1, 1), 3, 3, []string{"secondary-tags"}, format3},
		"TDD selection, M=2":   {tdd(6, 2, 3, 1, 7), 2, 2, nil, selections},
		"TDD selection, M=4":   {tdd(6, 1, 1, 2, 7), 2, 1, nil, selections},
		"TDD spatial bundling": {tdd(6, 2, 3, 2, 7), 3, 2, nil, format3},
	} {
		for _, errors := range []bool{false, true} {
			if errors && !slices.Contains([]string{"FDD selection", "TDD selection, M=4", "TDD spatial bundling"}, name) {
				continue
			}
			if !testenv.Due(t, !errors && c.down < 5 || name == "FDD selection") {
				continue
			}
			t.Run(fmt.Sprint(name, " errors ", errors), func(t *testing.T) {
				r, prb := aggregated(t, c.config, c.down, c.up, c.features...), c.config.Network.Cell.PRB
				if errors {
					r.do(func() { r.ENB.Faults.BLER, r.ENB.Faults.LostGrants = 0.1, 0.05 })
				}
				r.load(3*prb*c.down, prb*c.up).drain().play()
				if !errors {
					r.flawless()
				}
				s := &r.ENB.Stats
				assert.Positive(t, c.used(s), r)
				for cell := range lte.MaxServingCells {
					assert.Equal(t, [...]bool{cell < c.down, cell < c.up}, [...]bool{s.Aggregation.Downlink[cell] > 0, s.Aggregation.Uplink[cell] > 0}, r)
				}
			})
		}
	}
}

func TestSCellsComeAndGoUnderLoad(t *testing.T) {
	r := aggregated(t, simcell.For(6, 1, 1), 3, 2, "scell-cycle")
	s := &r.ENB.Stats.Aggregation
	r.load(500, 200).drain().until("a whole cycle", func() bool { return s.Added >= 3 }).play()
	assert.Positive(t, min(s.Deactivated, s.Activated, s.Released), r)
	assert.Zero(t, r.messages("RRCConnectionReestablishmentRequest"), r)
}

func TestWiresharkReadsTheSCells(t *testing.T) {
	config := withAperiodicCSI(simcell.For(15, 1, 1), 30)
	r := aggregated(t, config, 2, 2, "cross-carrier", "secondary-tags")
	var pdus []wireshark.PDU
	r.ENB.Network.Trace = func(uplink, common bool, message []byte) {
		if !common {
			name := map[bool]string{false: "lte-rrc.dl.dcch", true: "lte-rrc.ul.dcch"}[uplink]
			pdus = append(pdus, wireshark.PDU{Dissector: name, Data: slices.Clone(message)})
		}
	}
	r.do(func() { r.ENB.Connected().SetSCells(0) }).until("the release", func() bool { return r.ENB.Stats.Aggregation.Released > 0 }).play()
	all := wireshark.Field{Fields: wireshark.Dissect(t, pdus)}
	assert.Empty(t, all.Find("_ws.malformed"))
	for name, want := range map[string]string{
		"dl_CarrierFreq_r10": "2880", "pdsch_Start_r10": ": 3", "cif_Presence_r10": "True", "stag_Id_r11": ": 1", "extendedPHR_r10": "setup",
		"trigger1_r10": "1100 0000", "N1PUCCH_AN_CS_r10_item": "11", "pathlossReferenceLinking_r10": "sCell", "sCellToReleaseList_r10": "1 item",
	} {
		var labels []string
		for _, f := range all.Find("lte-rrc." + name) {
			labels = append(labels, f.Label)
		}
		assert.Contains(t, fmt.Sprint(labels), want, name)
	}
}
