package rt_test

import (
	"encoding/hex"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

// tracing has a run append its whole trace to a list, in JSON.
func tracing(t *testing.T, config rt.Config, lines *[]string) rt.Config {
	t.Helper()
	config.Trace = event.Layers()
	config.OnEvent = func(e event.Event) {
		if _, traced := e.(event.Traced); traced {
			line, err := event.Marshal(e)
			assert.NoError(t, err)
			*lines = append(*lines, string(line))
		}
	}
	return config
}

func TestTraceChangesNothingAndRepeats(t *testing.T) {
	cell, s := loaded(6, 2, 4), newSaved(t)
	cell.Link.SNR, cell.Policy.MCS = 17, new(20)
	require.NoError(t, cell.Enable("aperiodic-srs"))
	var lines, again []string
	plain := observe(t.Context(), rt.Run, newCell(t, cell), attaching(300))
	traced := s.record(t, rt.Run, newCell(t, cell), tracing(t, attaching(300), &lines))
	assert.Equal(t, plain.pdus, traced.pdus)
	assert.Equal(t, plain.Counts, traced.Counts)

	require.Nil(t, s.replayWith(t, tracing(t, rt.Config{UE: rt.UE{Subscriber: subscriber}}, &again)).Failure)
	assert.Equal(t, lines, again)

	all := strings.Join(lines, "\n")
	for _, name := range strings.Fields("cfi dci pdsch phich prach pusch pucch srs mac_ce rlc_status signalling packet") {
		assert.Contains(t, all, fmt.Sprintf(`{"event":%q`, name))
	}
	assert.EqualValues(t, plain.UplinkFirst+plain.UplinkRetransmissions, strings.Count(all, `"event":"pusch"`))
	assert.Contains(t, all, `"pdnAddress":"10.45.0.2"`)
	for _, key := range []string{simcell.K, simcell.OPc} {
		assert.NotContains(t, all, key)
	}
}

// With one port and one antenna on a flat channel, the SINR is the link's SNR.
func TestTracedSINRIsTheTrueOne(t *testing.T) {
	for _, snr := range []float64{3, 21} {
		cell, config := loaded(15, 1, 1), attaching(200)
		cell.Link.SNR = snr
		var sum, count float64
		config.Trace, config.OnEvent = []event.Layer{event.LayerPHY}, func(e event.Event) {
			if p, ok := e.(*event.PDSCH); ok && p.CBs > 0 {
				sum, count = sum+p.SINR, count+1
			}
		}
		_ = observe(t.Context(), rt.Run, newCell(t, cell), config)
		assert.InDelta(t, snr, sum/count, 1)
	}
}

func TestTraceKeepsToItsUEsAndLayers(t *testing.T) {
	cell, config := crowd(t, 6)
	config.Trace, config.TraceUEs = []event.Layer{event.LayerPHY, event.LayerNAS}, []int{4}
	var tbs int64
	config.OnEvent = func(e event.Event) {
		traced, ok := e.(event.Traced)
		if !ok {
			return
		}
		head := traced.Head()
		assert.Contains(t, config.Trace, head.Layer)
		if head.UE == nil {
			assert.True(t, head.RNTI <= 10 || head.RNTI >= 0xfffe, "%s of %#x names no UE", e.Name(), head.RNTI)
			return
		}
		assert.Equal(t, 4, *head.UE)
		if p, ok := e.(*event.PDSCH); ok && p.Outcome == event.Ack {
			tbs++
		}
	}
	o := observe(t.Context(), rt.Run, newCell(t, cell), config)
	assert.Equal(t, o.UEs[4].DownlinkBlocks, tbs)

	config.Trace = []event.Layer{"pdcp"}
	_, err := rt.Run(t.Context(), newCell(t, cell), config)
	require.ErrorContains(t, err, "choose among")
}

// The ring's copies are used again and again, while a slow handler still has earlier ones.
func TestSlowHandlerGetsTheSameTrace(t *testing.T) {
	var quick, slow []string
	_ = observe(t.Context(), rt.Run, newTape(t, false), tracing(t, attaching(500), &quick))
	config := tracing(t, attaching(500), &slow)
	tell := config.OnEvent
	config.OnEvent = func(e event.Event) {
		if len(slow) == 10 {
			time.Sleep(200 * time.Millisecond)
		}
		tell(e)
	}
	_ = observe(t.Context(), rt.Run, newTape(t, false), config)
	const halfTheRing = 2048
	assert.Greater(t, len(quick), halfTheRing)
	assert.Equal(t, quick, slow)
}

func TestListenerTracesWhatItCanRead(t *testing.T) {
	types := map[string]string{}
	_ = observe(t.Context(), rt.Listen, saved("../testdata/fdd6-tm1").open(t), rt.Config{Trace: event.Layers(), OnEvent: func(e event.Event) {
		if m, ok := e.(*event.Signalling); ok {
			assert.Equal(t, hex.EncodeToString(m.Data), m.Hex)
			types[m.Type] = m.Text
		}
	}})
	assert.Contains(t, types["RRCConnectionSetup"], "sr-ConfigIndex")
	assert.Contains(t, types["Attach accept"], "pdnAddress: 172.16.0.")
}
