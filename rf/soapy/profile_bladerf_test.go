package soapy

import (
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/rf"
)

func TestABladeRFsBurstsClearThePaddingOfTheLast(t *testing.T) {
	for _, rate := range standardRates {
		d := newFake("bladerf")
		b := newBench(t, d, "", Options{Rate: rate, Transmit: true})
		s := d.streams[rf.Transmit]
		b.uplink(strings.Repeat("UD", 50))
		// This one comes so late that the burst before it has been ended.
		b.uplink("UD")
		require.NoError(t, b.Write(b.buffers[0], b.receiver.next+3*int64(len(b.buffers[0])), true))

		buffer, err := strconv.ParseInt(s.args["buflen"], 10, 64)
		require.NoError(t, err)
		var free, whole int64
		for _, write := range s.writes {
			require.GreaterOrEqual(t, write.from, free, "libbladeRF refuses a time in the past")
			free = write.to
			if write.flags&flagEndBurst != 0 {
				free += buffer
			} else if write.to-write.from == int64(rate/1000) {
				whole++
			}
		}
		assert.EqualValues(t, 52, whole, "at %g", rate)
		assert.InDelta(t, 50-unpolledEnds, s.polls, 2, "one call for the status of each burst")
	}
}

func TestABladeRFsGainsAreSetAgainOnceItStreams(t *testing.T) {
	d := newFake("bladerf")
	newBench(t, d, "", Options{Transmit: true, TransmitGain: new(30.0)})
	assert.Contains(t, d.takeCalls(), "start receive;receive gain 20;start transmit;transmit gain 30;")
}

func TestABladeRFsExternalClockIsRefIn(t *testing.T) {
	d := newFake("bladerf")
	d.sources = []string{"internal", "ref_in"}
	newBench(t, d, "", Options{Clock: "external"})
	assert.Equal(t, "ref_in", d.source)
}

func TestWithTwoAntennasABladeRFOnlyListens(t *testing.T) {
	_, err := tryBench(t, newFake("bladerf"), "", Options{Channels: 2, Transmit: true})
	require.ErrorIs(t, err, ErrListensOnly)
	require.ErrorContains(t, err, "with 2 antennas")

	d := newFake("bladerf")
	b := newBench(t, d, "", Options{Rate: 3.84e6, Channels: 2})
	assert.False(t, b.Device().Timestamps)
	_, to := b.read()
	d.position = 0 // the stamps mean nothing
	from, _ := b.read()
	assert.Equal(t, to, from)

	before := d.position
	require.NoError(t, b.Tune(800e6, 0))
	b.read()
	assert.Greater(t, d.position-before, int64(256*2048), "its buffers outlast a restart")
}

func TestABladeRFsLatePreamblesAreFoundFromItsClock(t *testing.T) {
	d := newFake("bladerf")
	b := newBench(t, d, "", Options{Rate: 3.84e6, Transmit: true})
	const preamble = "UDDDDDDDDDDDDDDDDDDD"
	b.uplink(preamble + preamble)
	assert.Zero(t, b.Stats().Late)
	d.time = time.Second.Nanoseconds()
	b.uplink(preamble + preamble + "UUUU")
	assert.EqualValues(t, 3, b.Stats().Late, "only a burst after a pause pays for the question")
}
