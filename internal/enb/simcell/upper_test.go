package simcell_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/rt"
)

func TestAPingDoesNotWaitBehindAFlood(t *testing.T) {
	for delay, bounded := range map[time.Duration]bool{0: true, -1: false} {
		r := newRun(t, simcell.For(6, 1, 1))
		gateway := r.ENB.Network.Core.Config().Gateway
		r.config.Duration, r.config.UE.QueueDelay = 1200*time.Millisecond, delay
		r.config.UE.Load = rt.Traffic{To: gateway, Rate: 500e6}
		r.config.UE.Ping = rt.Traffic{To: gateway, Interval: 50 * time.Millisecond, Delay: 20 * time.Millisecond}
		summary, _ := rt.Run(t.Context(), r.Cell, r.config)
		arrived := r.User().Gateway.Incoming()
		assert.InDelta(t, arrived.Received, summary.Sent.Sent, 10, "a packet in the queue has not been sent")
		assert.Zero(t, arrived.Lost)
		if bounded {
			assert.Greater(t, summary.Ping.Received, 15)
			assert.Less(t, summary.Ping.RoundTrip, 150.0)
			continue
		}
		require.NotNil(t, summary.Failure)
		assert.Greater(t, summary.Sent.Unsent, 1500)
		assert.Contains(t, summary.Evidence, "never left the UE's queue")
	}
}

// attenuated is a cell behind an attenuator.
type attenuated struct {
	*simcell.Cell
	gain complex64
}

func (a *attenuated) Read(buffers [][]complex64) (n int, at int64, err error) {
	n, at, err = a.Cell.Read(buffers)
	for _, buffer := range buffers {
		for i := range buffer[:n] {
			buffer[i] *= a.gain
		}
	}
	return n, at, err
}

// TS 36.331 5.5.3.2: with fc4, a step of 20 dB is 10 dB after 200 ms and 19.4 dB after 1 s.
func TestMeasurementReportsAreFilteredOnce(t *testing.T) {
	r := newRun(t, simcell.For(6, 1, 1))
	r.ENB.Network.Faults.Edit = func(r8 *msg.RRCConnectionReconfigurationR8IEs) {
		report := &msg.ReportConfigEUTRA{TriggerQuantity: "rsrp", ReportQuantity: "both", MaxReportCells: 1, ReportInterval: "ms240", ReportAmount: "infinity"}
		report.TriggerType.Periodical = &msg.ReportConfigEUTRATriggerTypePeriodical{Purpose: "reportStrongestCells"}
		object := &msg.MeasObjectEUTRA{CarrierFreq: 3350, AllowedMeasBandwidth: "mbw6", NeighCellConfig: "01"}
		r8.MeasConfig = &msg.MeasConfig{
			MeasObjectToAddModList:   []msg.MeasObjectToAddMod{{MeasObjectId: 1, MeasObject: msg.MeasObjectToAddModMeasObject{MeasObjectEUTRA: object}}},
			ReportConfigToAddModList: []msg.ReportConfigToAddMod{{ReportConfigId: 1, ReportConfig: msg.ReportConfigToAddModReportConfig{ReportConfigEUTRA: report}}},
			MeasIdToAddModList:       []msg.MeasIdToAddMod{{MeasId: 1, MeasObjectId: 1, ReportConfigId: 1}},
		}
	}
	radio := &attenuated{r.Cell, 1}
	var reports []msg.MeasResults
	r.OnSubframe = func(lte.TTI) {
		if ue := r.ENB.Connected(); ue != nil {
			reports = ue.Reports()
		}
		if len(reports) == 2 { // this one took about 20 ms to arrive, so the next is made 220 ms from now
			radio.gain = 0.1
		}
	}
	r.config.Duration = 1600 * time.Millisecond
	_, err := rt.Run(t.Context(), radio, r.config)
	require.NoError(t, err)
	require.Greater(t, len(reports), 5)
	before := reports[1].MeasResultPCell.RsrpResult
	assert.InDelta(t, 10.7, before-reports[2].MeasResultPCell.RsrpResult, 1)
	assert.InDelta(t, 19.2, before-reports[5].MeasResultPCell.RsrpResult, 1)
}
