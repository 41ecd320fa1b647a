package soapy

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/rf"
)

var _ rf.MIMOTransmitter = (*Radio)(nil)

func TestUplinkAntennasThatCannotBe(t *testing.T) {
	for want, options := range map[string]Options{"choose 1 to 4": {UplinkAntennas: 5}, "receives on at least as many": {UplinkAntennas: 2, Channels: 1}} {
		options.Frequency = testDownlink
		options.complete(nil)
		assert.ErrorContains(t, options.check(), want)
	}
}

func TestALimeTransmitsOnOneAntenna(t *testing.T) {
	_, err := tryBench(t, newFakeLime(new([]port)), "", Options{Transmit: true, UplinkAntennas: 2})
	require.ErrorIs(t, err, rf.ErrSetting)
	assert.ErrorContains(t, err, "out of step")
}
