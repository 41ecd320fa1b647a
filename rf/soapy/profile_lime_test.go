package soapy

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/rf"
)

// newFakeLime has one oscillator for both channels of a direction.
func newFakeLime(tuned *[]port) *fakeDevice {
	d := newFake("lime", "name=LimeSDR-USB")
	d.onFrequency = func(p port, hz float64) {
		*tuned = append(*tuned, p)
		d.store(port{p.way, 1 - p.channel}, frequency, hz)
	}
	return d
}

func TestALimeTransmitsThoughItHasNoTimeBeforeItsRate(t *testing.T) {
	assert.True(t, newBench(t, newFake("lime"), "", Options{Transmit: true}).Device().Timestamps)
}

func TestALimesSecondChannelIsNeverTuned(t *testing.T) {
	var tuned []port
	b := newBench(t, newFakeLime(&tuned), "", Options{Channels: 2})
	require.NoError(t, b.Tune(testDownlink+2e6, 0))
	assert.Equal(t, []port{{rf.Receive, 0}, {rf.Receive, 0}}, tuned)
}

func TestALimesReceiverIsRetunedWhenItLeavesTheSharedOscillator(t *testing.T) {
	var tuned []port
	b := newBench(t, newFakeLime(&tuned), "", Options{Transmit: true, Uplink: testDownlink})
	tuned = nil
	require.NoError(t, b.Tune(testDownlink, testUplink))
	require.NoError(t, b.Tune(testDownlink, testUplink+1e6))
	assert.Equal(t, []port{{rf.Transmit, 0}, {rf.Receive, 0}, {rf.Transmit, 0}}, tuned)
}

func TestALimesUnusedTransmitterIsMuted(t *testing.T) {
	for _, options := range []Options{{Channels: 2, Transmit: true}, {Channels: 2}, {Transmit: true}} {
		d := newFakeLime(new([]port))
		newBench(t, d, "", options)
		assert.Equal(t, options.Channels == 2 && options.Transmit, strings.Contains(d.takeCalls(), "transmit 1 TSP_CONST=0"))
	}
}

func TestALimesTransfersOutlastAStallAndDelayLittle(t *testing.T) {
	for _, rate := range slices.Concat(standardRates, threeQuarterRates, []float64{61.44e6}) {
		for _, channels := range []int{1, 2} {
			d := newFakeLime(new([]port))
			newBench(t, d, "", Options{Rate: rate, Channels: channels, Transmit: true})
			latency, err := strconv.ParseFloat(d.streams[rf.Receive].args["latency"], 64)
			require.NoError(t, err)
			// As LimeSuite derives them.
			packets := 1
			for float64(2*packets) < (rate/1e6+5)*latency*float64(channels) {
				packets *= 2
			}
			mtu := 1020 * (packets / channels)
			assert.Greater(t, 16*float64(mtu)/rate, 1.4e-3, "%g × %d", rate, channels)
			assert.LessOrEqual(t, float64(mtu), max(0.2e-3*rate, 1020), "%g × %d", rate, channels)
		}
	}
}

func TestAClockThatCannotBeSelectedIsExplained(t *testing.T) {
	for driver, want := range map[string]string{
		"lime": "install LimeSuite 23.10", "bladerf": "install SoapyBladeRF 0.4.2", "rtlsdr": "no choice of clock", "hackrf": "no choice of clock",
	} {
		_, err := tryBench(t, newFake(driver), "", Options{Clock: "external"})
		require.ErrorIs(t, err, rf.ErrSetting)
		require.ErrorContains(t, err, want)
		newBench(t, newFake(driver), "", Options{Clock: "internal"})
	}
}

func TestALimeIsAskedForWholeDecibelsOnly(t *testing.T) {
	d := newFake("lime")
	newBench(t, d, "", Options{ReceiveGain: new(30.3)})
	assert.Contains(t, d.takeCalls(), "receive gain 30;")
}
