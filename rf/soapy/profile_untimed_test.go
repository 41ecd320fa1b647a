package soapy

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/rf"
)

func TestARadioWithoutTimestampsSaysThatItOnlyListens(t *testing.T) {
	for _, driver := range []string{"rtlsdr", "hackrf", "plutosdr"} {
		_, err := tryBench(t, newFake(driver), "", Options{Transmit: true})
		require.ErrorIs(t, err, ErrListensOnly)
		require.ErrorIs(t, err, rf.ErrSetting)
		assert.False(t, newBench(t, newFake(driver), "", Options{}).Device().Timestamps)
	}
}

func TestOnlyWholeBuffersAreReadAndNoneOutlastsARetune(t *testing.T) {
	for _, driver := range []string{"rtlsdr", "hackrf"} {
		d := newFake(driver)
		d.onRead = numbered
		b := newBench(t, d, "", Options{Rate: 1.92e6})
		for next := int64(0); next < 200_000; {
			from, to := b.read()
			require.Equal(t, next, from)
			require.Equal(t, complex(float32(to-1), 0), b.buffers[0][to-from-1])
			next = to
		}
		require.NoError(t, b.Tune(800e6, 0))
		b.read()
		assert.Equal(t, complex(float32(2*d.mtu), 0), b.buffers[0][0])
		assert.Equal(t, []int{d.mtu, d.mtu, d.mtu}, d.streams[rf.Receive].reads)
		assert.Zero(t, b.Stats().TimeBases, "a retune is no fault")
	}
}

func TestARemoteRingOfBuffersIsSetUpAnewAtARetune(t *testing.T) {
	d := newFake("remote", "remote:driver=hackrf")
	d.mtu = 357
	b := newBench(t, d, "remote=tcp://host,remote:driver=hackrf", Options{})
	b.read()
	require.NoError(t, b.Tune(800e6, 0))
	b.read()
	assert.Contains(t, d.takeCalls(), "stop receive after 1 reads;set up receive;start receive;")
}

func TestAnRTLSDRIsNotStoppedBeforeItHasStarted(t *testing.T) {
	d := newFake("rtlsdr")
	require.NoError(t, newBench(t, d, "", Options{}).Close())
	assert.Contains(t, d.takeCalls(), "stop receive after 1 reads")
}

func TestEveryGainOfAHackRFIsOneThatItsStagesHave(t *testing.T) {
	for dB := 0.0; dB <= 116; dB += 0.5 {
		stages, total := planHackRFGain("", dB)
		amplifier, lna, vga := stages[0].dB, stages[1].dB, stages[2].dB
		assert.Contains(t, []float64{0, 14}, amplifier)
		assert.Contains(t, []float64{0, 8, 16, 24, 32, 40}, lna)
		assert.True(t, vga >= 0 && vga <= 62 && math.Mod(vga, 2) == 0, "VGA %g for %g dB", vga, dB)
		assert.InDelta(t, total, amplifier+lna+vga, 0)
		assert.InDelta(t, dB, total, 1)
	}
	d := newFake("hackrf")
	b := newBench(t, d, "", Options{ReceiveGain: new(58.0)})
	b.read()
	require.NoError(t, b.Tune(800e6, 0))
	b.read()
	assert.Equal(t, 2, strings.Count(d.takeCalls(), "start receive;AMP 14;LNA 24;VGA 20;"), "each stop switches the amplifier off")
}

func TestAHackRFsFilterHolds20MHzAndNoMore(t *testing.T) {
	d := newFake("hackrf")
	newBench(t, d, "", Options{})
	assert.GreaterOrEqual(t, d.value(port{}, bandwidth), 20e6, "the driver rounds less down to 15 MHz")
	_, err := tryBench(t, newFake("hackrf"), "", Options{Rate: 30.72e6})
	require.ErrorContains(t, err, "at most 20 Msps")
}

func TestAnR820TsGainIsTheOneThatItHas(t *testing.T) {
	d := newFake("rtlsdr")
	d.model = "R820T"
	b := newBench(t, d, "", Options{})
	for _, c := range []struct{ wanted, asked, applied float64 }{{0, 0, 0}, {4, 3, 3.7}, {9, 8, 8.7}, {11, 12, 12.5}, {43.9, 43, 43.4}, {99, 49, 49.6}} {
		d.takeCalls()
		applied, err := b.SetGain(rf.Receive, c.wanted)
		require.NoError(t, err)
		assert.InDelta(t, c.applied, applied, 0)
		assert.Equal(t, fmt.Sprintf("TUNER %g;", c.asked), d.takeCalls())
	}
}

func TestAGainChangeWithoutStampsStartsWithTheNextBuffer(t *testing.T) {
	d := newFake("hackrf")
	amplitude := complex64(0.1)
	d.onRead = func(buffer []complex64, _ int64) {
		for i := range buffer {
			buffer[i] = amplitude
		}
	}
	b, err := tryBench(t, d, "", Options{Rate: 1.92e6})
	require.NoError(t, err)
	start := b.Gain(rf.Receive).Value

	// A buffer is 20 dB too loud, and the next has the gain that mends it.
	amplitude = 1
	for len(d.streams[rf.Receive].reads) < 2 {
		b.read()
	}
	for !b.leveller.waiting {
		b.read()
	}
	require.Eventually(t, func() bool { return b.leveller.change.Load() != nil }, time.Minute, time.Millisecond)
	step := b.Gain(rf.Receive).Value - start
	assert.InDelta(t, -24, step, 0)
	amplitude = complex(float32(math.Pow(10, step/20)), 0)
	for range 200 {
		b.read()
		require.InDelta(t, 1, real(b.buffers[0][0]), 1e-3)
		require.False(t, b.leveller.waiting && b.leveller.change.Load() == nil, "the rest of the loud buffer asks for no second step")
	}
}

func TestAPlutoKeepsToWhatItsDriverDoesNotCheck(t *testing.T) {
	b := newBench(t, newFake("plutosdr"), "", Options{Frequency: 800e6})
	assert.InDelta(t, 73, b.Gain(rf.Receive).Max, 0)
	assert.NotContains(t, b.messages(), "loses samples")
	require.NoError(t, b.Tune(testDownlink, 0))
	applied, err := b.SetGain(rf.Receive, 73)
	require.NoError(t, err)
	assert.InDelta(t, 71, applied, 0)

	b = newBench(t, newFake("plutosdr"), "", Options{Rate: 15.36e6})
	assert.InDelta(t, 71, b.Gain(rf.Receive).Max, 0)
	assert.Contains(t, b.messages(), "loses samples")
}
