//go:build cgo

package virtualsdr_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	v "github.com/lteue/lteue/hwtest/internal/virtualsdr"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rf/soapy"
)

// travelling returns a link on a device that can be tuned to either of two carriers, whose cells take turns at being the stronger.
func travelling(t *testing.T, model *v.Personality) *link {
	t.Helper()
	setup := simcell.For(6, 1, 1)
	setup.AddRoute(true)
	setup.Route.Dwell, setup.Route.Turns = 350, 1
	l := newLink(t, v.Config{Personality: model}, setup, func(cell *simcell.Cell) rf.Radio { return simcell.NewTuner(cell) })
	l.config.RetuneEARFCNs, l.config.UE.Ping.Interval = []int{3150}, 50*time.Millisecond
	return l
}

func (l *link) assertMoved() {
	assert.InDelta(l.t, 2660e6, l.device.Settings(rf.Receive, 0).Frequency, 1)
	assert.InDelta(l.t, 2540e6, l.device.Settings(rf.Transmit, 0).Frequency, 1)
}

func TestAnX310MeasuresInGapsAndIsHandedOver(t *testing.T) {
	l := travelling(t, v.X310)
	summary := l.succeed()
	assert.Equal(t, 10, summary.Ping.Received)
	assert.Equal(t, 1, l.cell.ENB.Network.Handovers)
	assert.Zero(t, summary.Radio.Stats)
	l.requireOneConnection()
	l.assertMoved()
}

func TestARadioWithoutTimedTuningFollowsABlindHandover(t *testing.T) {
	l := travelling(t, v.B210)
	l.cell.OnSubframe = func(now lte.TTI) {
		if now == 400 {
			assert.True(t, l.cell.ENB.Connected().HandOver(l.cell.ENB.Network.Cells[1]))
		}
	}
	assert.Equal(t, 10, l.succeed().Ping.Received)
	assert.NotContains(t, l.messages, "MeasurementReport")
	l.requireOneConnection()
	l.assertMoved()
}

func TestTimedTuningDoesNotWaitForTheDriver(t *testing.T) {
	g := newRig(t, v.Config{Personality: v.X310, Pace: 1}, 1.92e6, soapy.Options{ReceiveGain: new(20.0)}).open()
	buffers := [][]complex64{make([]complex64, 1920)}
	_, at, err := g.Read(buffers)
	require.NoError(t, err)
	require.NoError(t, g.TuneAt(2660e6, at+9600))
	require.Eventually(t, func() bool { return g.Info().Frequency == 2660e6 }, time.Minute, time.Millisecond)

	require.NoError(t, g.TuneAt(9e9, at+19200))
	require.Eventually(t, func() bool {
		_, _, err = g.Read(buffers)
		return err != nil
	}, time.Minute, time.Millisecond)
	require.ErrorContains(t, err, "its range is")
}
