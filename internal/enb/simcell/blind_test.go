package simcell_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/host/testenv/wireshark"
	"github.com/lteue/lteue/rt/event"
)

func TestBlindRepetitionsMendAFirstTransmission(t *testing.T) {
	r := with(t, simcell.For(6, 1, 1), "blind-repetitions")
	r.config.Trace = []event.Layer{event.LayerPHY}
	r.do(func() { r.ENB.Faults.BLER = 0.5 }).load(10, 2).drain().play()
	counts, mended := map[int]bool{}, 0
	for _, e := range all[*event.PDSCH](r) {
		counts[e.Repetitions] = true
		if e.Repetitions > 1 && e.Retransmission && e.Outcome == event.Ack {
			mended++
		}
	}
	assert.Equal(t, map[int]bool{0: true, 2: true, 3: true, 6: true}, counts)
	s := &r.ENB.Stats
	assert.Greater(t, mended, s.Injected.Damaged/3, r)
	assert.Equal(t, int(r.summary.DownlinkFirst-r.summary.DownlinkFirstOK)-mended, s.Downlink.First-s.Downlink.FirstOK, "only the others are answered by NACK")
}

func TestSCellsHibernateUnderLoad(t *testing.T) {
	for i, config := range []simcell.Config{simcell.For(6, 2, 3), simcell.For(6, 2, 9), tdd(6, 1, 1, 1, 7)} {
		if !testenv.Due(t, i == 0) {
			continue
		}
		config.Aggregation.SCells, config.Aggregation.Uplinks = 2, 1
		require.NoError(t, config.Enable("scell-dormancy", "blind-repetitions", "semi-static-cfi"))
		r := newRun(t, config)
		decoded := r.dissected()
		s := &r.ENB.Stats.Aggregation
		r.attach().until("a dormant cell's report", func() bool { return s.DormantReports > 1 && s.CQI[1] > 0 })
		r.do(func() { assert.Zero(t, s.Downlink[1]) }).load(30, 20).drain().until("a whole cycle", func() bool { return s.Hibernated >= 4 }).wait(20).play()
		assert.Positive(t, min(s.Downlink[1], s.Downlink[2], s.Uplink[1]), "%+v", *s)
		assert.Zero(t, r.summary.Dropped, r)
		var states [3][]event.SCellState
		for _, e := range all[*event.SCell](r) {
			if e.State != event.SCellFound && e.State != event.SCellReleased {
				states[e.Carrier] = append(states[e.Carrier], e.State)
			}
		}
		assert.Equal(t, []event.SCellState{"added", "dormant", "activated", "dormant", "deactivated", "dormant"}, states[1][:6])
		assert.Equal(t, []event.SCellState{"added", "activated", "dormant", "deactivated", "activated"}, states[2][:5])
		if i > 0 {
			continue
		}
		decoded(map[string]string{
			"sCellState_r15": "dormant", "sCellHibernationTimer_r15": "rf128", "dormantSCellDeactivationTimer_r15": "rf320", "cqi_pmi_ConfigIndexDormant_r15": ": ",
			"blindSubframePDSCH_Repetitions_r15": "True", "maxNumber_SubframePDSCH_Repetitions_r15": "n6", "rv_SubframePDSCH_Repetitions_r15": "dlrvseq2",
			"cfi_SubframeNonMBSFN_r15": ": 4", "pdsch_RepSubframe_r15": "supported", "directSCellHibernation_r15": "supported",
		})
	}
}

func TestSlowSCellsHibernateUnderLoad(t *testing.T) {
	testenv.SlowCases(t, TestSCellsHibernateUnderLoad)
}

// dissected keeps the run's dedicated RRC messages. The function that it returns checks what Wireshark says of their fields.
func (r *run) dissected() func(fields map[string]string) {
	var pdus []wireshark.PDU
	r.ENB.Network.Trace = func(uplink, common bool, message []byte) {
		if !common {
			pdus = append(pdus, wireshark.PDU{Dissector: map[bool]string{false: "lte-rrc.dl.dcch", true: "lte-rrc.ul.dcch"}[uplink], Data: slices.Clone(message)})
		}
	}
	return func(fields map[string]string) {
		all := wireshark.Field{Fields: wireshark.Dissect(r.tb, pdus)}
		assert.Empty(r.tb, all.Find("_ws.malformed"))
		for name, want := range fields {
			var labels []string
			for _, f := range all.Find("lte-rrc." + name) {
				labels = append(labels, f.Label)
			}
			assert.Contains(r.tb, fmt.Sprint(labels), want, name)
		}
	}
}
