package ue

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/phy/ul/uplink"
	"github.com/lteue/lteue/rf"
)

func TestTheMixerKeepsAntennasApartAndInStep(t *testing.T) {
	m := newMixer(rf.Info{Rate: 1.92e6, OverTheAir: true}, math.MinInt64)
	m.add(&uplink.Burst{At: 10, Samples: []complex64{0.5, 0.5, 0.5, 0.5}, Further: [][]complex64{{1i, 1i, 1i, 1i}}})
	m.add(&uplink.Burst{At: 11, Samples: []complex64{0, 0, 0, 0}, Further: [][]complex64{{1i, 0, 0, 1}}})
	first := m.take(12)
	assert.Equal(t, int64(10), first.At)
	// What clips on one antenna scales both, so that their precoding holds.
	assert.InDelta(t, 0.25, real(first.Samples[1]), 1e-3)
	assert.InDelta(t, 1, imag(first.Further[0][1]), 1e-3)
	rest := m.take(math.MaxInt64)
	assert.Equal(t, uplink.Burst{At: 12, Samples: []complex64{0.5, 0.5, 0}, Further: [][]complex64{{1i, 1i, 1}}}, *rest)
}
