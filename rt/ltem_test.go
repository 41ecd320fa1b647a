package rt_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/hwtest"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

func ltemCell(t *testing.T, config hwtest.Config) *hwtest.Cell {
	t.Helper()
	config.LTEM, config.Antennas = true, 1
	cell, err := hwtest.NewCell(config)
	require.NoError(t, err)
	return cell
}

func pingingByLTEM() rt.Config {
	return rt.Config{RAT: rt.LTEM, UE: rt.UE{Subscriber: subscriber, Ping: rt.Traffic{To: simcell.Gateway, Count: 2, Interval: 100 * time.Millisecond}}}
}

func replayLTEM(t *testing.T, cell hwtest.Config) {
	t.Helper()
	s := newSaved(t)
	recorded := s.record(t, rt.Run, ltemCell(t, cell), pingingByLTEM())
	require.Equal(t, event.StageData, recorded.Stage)
	for _, keys := range []rt.Subscriber{subscriber, {}} {
		again := s.replay(t, keys)
		require.Nil(t, again.Failure)
		assert.Equal(t, recorded.pdus, again.pdus)
	}
	heard := observe(t.Context(), rt.Listen, s.open(t), rt.Config{RAT: rt.LTEM})
	require.Nil(t, heard.Failure)
	assert.Equal(t, recorded.downlink, heard.downlink)
}

func TestAnLTEMRunIsRepeatedAndOverheard(t *testing.T) { replayLTEM(t, hwtest.Config{PRB: 6}) }

func TestSlowAnLTEMRunWithLaterOptionsIsRepeatedAndOverheard(t *testing.T) {
	testenv.OnlySlow(t)
	replayLTEM(t, hwtest.Config{PRB: 15, Features: []string{
		"ce-sps", "ce-ack-bundling", "ce-ten-processes", "ce-64qam", "ce-flexible-pusch", "ce-enhancement", "ce-uplink-acks", "ce-virtual-pucch",
	}})
}

func TestSlowAnLTEMRunInModeBIsRepeatedAndOverheard(t *testing.T) {
	testenv.OnlySlow(t)
	replayLTEM(t, hwtest.Config{PRB: 6, SNR: new(-12.0)})
}

func TestAScanSaysWhichCellOffersLTEM(t *testing.T) {
	for _, rat := range []rt.RAT{rt.LTE, rt.LTEM} {
		var cell event.Cell
		var texts []string
		radio := ltemCell(t, hwtest.Config{PRB: 15, PCI: 333, Duplex: phy.TDD, TDDConfig: 1, Features: []string{"ce-hopping"}})
		o := observe(t.Context(), rt.Scan, radio, rt.Config{RAT: rat, OnEvent: func(e event.Event) {
			switch e := e.(type) {
			case *event.Cell:
				cell = *e
			case *event.SystemInformation:
				texts = append(texts, e.Text)
			}
		}})
		require.Nil(t, o.Failure)
		assert.Equal(t, event.StageSIB2, o.Stage)
		assert.True(t, cell.LTEM)
		assert.Equal(t, rat == rt.LTEM, slices.ContainsFunc(texts, func(text string) bool { return strings.Contains(text, "startSymbolBR") }))
	}
}

func TestLTEMOnAnOrdinaryCellIsAVerdict(t *testing.T) {
	config := pingingByLTEM()
	config.Timeout = 200 * time.Millisecond
	o := observe(t.Context(), rt.Run, newCell(t, simcell.For(6, 1, 1)), config)
	require.NotNil(t, o.Failure)
	assert.Equal(t, event.CauseNoLTEM, o.Cause)
}

func TestWhatLTEMLacksIsRefusedByName(t *testing.T) {
	for want, config := range map[string]rt.Config{
		"none of lte, ltem": {RAT: "gsm"}, "M1 or M2, not 4": {RAT: rt.LTEM, Category: 4}, "MBMS": {RAT: rt.LTEM, MBMS: rt.MBMS{Receive: true}},
		"LTE-M alone": {BandwidthReduced: rt.BandwidthReduced{CategoryM2: true}},
	} {
		_, err := rt.Run(t.Context(), newCell(t, simcell.For(6, 1, 1)), config)
		assert.ErrorContains(t, err, want)
	}
}

func TestAStrongLTEMCellIsEstimatedOnlyWhereNeeded(t *testing.T) {
	for snr, skims := range map[float64]bool{30: true, 5: false} {
		config, measured := pingingByLTEM(), 0
		config.Measurements, config.OnEvent = true, func(e event.Event) {
			if _, ok := e.(*event.Measurement); ok {
				measured++
			}
		}
		o := observe(t.Context(), rt.Run, ltemCell(t, hwtest.Config{PRB: 6, SNR: &snr}), config)
		require.Nil(t, o.Failure)
		assert.Equal(t, 2, o.Ping.Received)
		assert.Equal(t, skims, int64(measured) < o.Subframes*3/4, "%d of %d subframes", measured, o.Subframes)
	}
}
