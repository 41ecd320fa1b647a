package rt_test

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/hwtest"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

func TestTheTraceHasAllOfMBMS(t *testing.T) {
	const snr = 15.0
	newCell := func() *hwtest.Cell {
		cell, err := hwtest.NewCell(hwtest.Config{PRB: 6, SNR: new(snr), Features: []string{"mbms", "sc-ptm"}})
		require.NoError(t, err)
		return cell
	}
	config := rt.Config{Duration: 450 * time.Millisecond, MBMS: rt.MBMS{Receive: true}}
	plain := observe(t.Context(), rt.Listen, newCell(), config)

	var lines []string
	var tbs, packets, bytes, pmchs int64
	var sinr float64
	config = tracing(t, config, &lines)
	tell := config.OnEvent
	config.OnEvent = func(e event.Event) {
		tell(e)
		switch e := e.(type) {
		case *event.PMCH:
			require.Equal(t, event.Ack, e.Outcome)
			tbs, pmchs, sinr = tbs+1, pmchs+1, sinr+e.SINR
		case *event.PDSCH:
			if e.RNTI != 0xffff && e.Outcome == event.Ack {
				tbs++
			}
		case *event.Packet:
			packets, bytes = packets+1, bytes+int64(e.Bytes)
		}
	}
	traced := observe(t.Context(), rt.Listen, newCell(), config)
	assert.Equal(t, plain.pdus, traced.pdus)
	require.Positive(t, packets)
	assert.Equal(t, []int64{plain.MBMSTBs, plain.MBMSPackets, plain.MBMSBytes}, []int64{tbs, packets, bytes})
	assert.InDelta(t, snr, sinr/float64(pmchs), 1.5)

	all := strings.Join(lines, "\n")
	for _, want := range []string{
		`"event":"pmch".*"area":7.*"sdus":{.*"mcch":\d+`, `"sdus":{.*"mtch1":\d+`, `"type":"mch-scheduling-information","fields":{"mtch1_stop":\d+`,
		`"channel":"mcch","type":"MBSFNAreaConfiguration.*dataMCS`, `"channel":"sc-mcch","type":"SCPTMConfiguration.*g-RNTI`,
		fmt.Sprintf(`"event":"dci".*"rnti":%d,`, 0xfffb), fmt.Sprintf(`"event":"packet".*"rnti":%d,`, 0xfffd),
	} {
		assert.True(t, regexp.MustCompile(want).MatchString(all), want)
	}
}

func TestEveryAssignmentOfSrsENBsHasItsPDSCH(t *testing.T) {
	assignments, pdschs := map[uint16]int{}, map[uint16]int{}
	_ = observe(t.Context(), rt.Listen, saved("../testdata/fdd6-tm1").open(t), rt.Config{Trace: []event.Layer{event.LayerPHY}, OnEvent: func(e event.Event) {
		if d, ok := e.(*event.DCI); ok && d.Format != "0" {
			assignments[d.RNTI]++
		} else if p, ok := e.(*event.PDSCH); ok && p.Outcome == event.Ack {
			pdschs[p.RNTI]++
		}
	}})
	assert.Len(t, assignments, 3, "the SI-RNTI, an RA-RNTI and a C-RNTI")
	assert.Equal(t, assignments, pdschs)
}
