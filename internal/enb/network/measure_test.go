package network

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

var strong, weak = lte.Quality{RSRP: -80.5, RSRQ: -6.2}, lte.Quality{RSRP: -110.5, RSRQ: -15.2}

type eventID = msg.ReportConfigEUTRATriggerTypeEventEventId

func reportEvent(id eventID, hysteresis int, timeToTrigger uper.Enum) *msg.ReportConfigEUTRA {
	r := &msg.ReportConfigEUTRA{TriggerQuantity: "rsrp", ReportQuantity: "both", MaxReportCells: 1, ReportInterval: "ms240", ReportAmount: "r1"}
	r.TriggerType.Event = &msg.ReportConfigEUTRATriggerTypeEvent{EventId: id, Hysteresis: hysteresis, TimeToTrigger: timeToTrigger}
	return r
}

func eventA2(threshold, hysteresis int, timeToTrigger uper.Enum) *msg.ReportConfigEUTRA {
	a2 := &msg.ReportConfigEUTRATriggerTypeEventEventIdEventA2{A2Threshold: msg.ThresholdEUTRA{ThresholdRSRP: &threshold}}
	return reportEvent(eventID{EventA2: a2}, hysteresis, timeToTrigger)
}

// measuring sets a report up as measurement 1 on the serving carrier, and as 2 on another.
func measuring(report *msg.ReportConfigEUTRA) func(*msg.RRCConnectionReconfigurationR8IEs) {
	c := &msg.MeasConfig{
		ReportConfigToAddModList: []msg.ReportConfigToAddMod{{ReportConfigId: 7, ReportConfig: msg.ReportConfigToAddModReportConfig{ReportConfigEUTRA: report}}},
		QuantityConfig:           &msg.QuantityConfig{QuantityConfigEUTRA: &msg.QuantityConfigEUTRA{FilterCoefficientRSRQ: "fc0"}},
	}
	for i := range 2 {
		object := &msg.MeasObjectEUTRA{CarrierFreq: earfcn + i, AllowedMeasBandwidth: "mbw50", NeighCellConfig: "01"}
		c.MeasObjectToAddModList = append(c.MeasObjectToAddModList,
			msg.MeasObjectToAddMod{MeasObjectId: i + 1, MeasObject: msg.MeasObjectToAddModMeasObject{MeasObjectEUTRA: object}})
		c.MeasIdToAddModList = append(c.MeasIdToAddModList, msg.MeasIdToAddMod{MeasId: i + 1, MeasObjectId: i + 1, ReportConfigId: 7})
	}
	return func(r8 *msg.RRCConnectionReconfigurationR8IEs) { r8.MeasConfig = c }
}

func measuringBench(t *testing.T, report *msg.ReportConfigEUTRA, q lte.Quality) *bench {
	t.Helper()
	b := newBench(t, nil)
	b.network.Faults.Edit = measuring(report)
	b.stack.Measured(q)
	return b.attach()
}

// evaluatedEvery is the subframes between the UE's evaluations of its events.
const evaluatedEvery = 5

// nextReport returns the subframes until a report arrives.
func (b *bench) nextReport() int {
	b.tb.Helper()
	start, before := b.now, len(b.ue.Reports())
	b.until("report", func() bool { return len(b.ue.Reports()) > before })
	return int(b.now - start)
}

func TestEventA2(t *testing.T) {
	// The threshold is -100 dBm with 3 dB of hysteresis.
	b := measuringBench(t, eventA2(40, 6, "ms320"), strong)
	b.run(1000)
	require.Empty(t, b.ue.Reports())

	// With k = 4 the 30 dB halve every 200 ms, so -103 dBm is crossed after 400 ms.
	b.stack.Measured(weak)
	assert.InDelta(t, 400+320, b.nextReport(), evaluatedEvery)
	assert.Equal(t, msg.MeasResults{MeasId: 1, MeasResultPCell: msg.MeasResultsMeasResultPCell{RsrpResult: 32, RsrqResult: 9}}, b.ue.Reports()[0])

	swing := func(rsrp float64) {
		b.stack.Measured(lte.Quality{RSRP: rsrp})
		b.run(3000)
		b.stack.Measured(weak)
		b.run(3000)
	}
	swing(-98)
	assert.Len(t, b.ue.Reports(), 1, "within the hysteresis")
	swing(-96)
	assert.Len(t, b.ue.Reports(), 2)
}

func TestEventA1OnQuality(t *testing.T) {
	a1 := &msg.ReportConfigEUTRATriggerTypeEventEventIdEventA1{A1Threshold: msg.ThresholdEUTRA{ThresholdRSRQ: new(20)}}
	report := reportEvent(eventID{EventA1: a1}, 0, "ms100")
	report.TriggerQuantity, report.ReportAmount = "rsrq", "infinity"
	b := measuringBench(t, report, weak)
	b.stack.Measured(strong)
	b.run(90)
	b.stack.Measured(weak)
	b.run(500)
	require.Empty(t, b.ue.Reports(), "shorter than the time to trigger")

	b.stack.Measured(strong)
	assert.InDelta(t, 100, b.nextReport(), evaluatedEvery)
	assert.InDelta(t, 240, b.nextReport(), evaluatedEvery)
	b.stack.Measured(weak)
	b.run(2000)
	assert.Len(t, b.ue.Reports(), 2)
}

func TestPeriodicReports(t *testing.T) {
	report := eventA2(0, 0, "ms0")
	report.TriggerType = msg.ReportConfigEUTRATriggerType{Periodical: &msg.ReportConfigEUTRATriggerTypePeriodical{Purpose: "reportStrongestCells"}}
	report.ReportAmount = "r4"
	b := measuringBench(t, report, strong)
	b.run(3000)
	require.Len(t, b.ue.Reports(), 4)
	assert.Equal(t, msg.MeasResultsMeasResultPCell{RsrpResult: 60, RsrqResult: 27}, b.ue.Reports()[3].MeasResultPCell)
}
