package carrier

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/sync/synctest"
)

func TestOnlyTonesAreSpurs(t *testing.T) {
	for i, prb := range []int{6, 6, 6, 15, 25, 100} {
		s := synctest.Signal{Cell: synctest.Cell(i, 1+i%2, prb), Subframes: 12, SNR: 60, Idle: i > 0}
		if i%3 == 2 {
			s.Channel = channel.Config{Model: channel.ETU, Doppler: 5}
		}
		samples, rate := s.Samples(t), s.SampleRate()
		assert.Empty(t, findSpurs(samples[0], rate, s.Cell.Subcarriers()), "%+v", s)

		const frequency = -123456
		samples = synctest.Map(samples, func(i int, v complex64) complex64 { return v + 0.5 + synctest.Tone(i, frequency/rate) })
		spurs := findSpurs(samples[0], rate, s.Cell.Subcarriers())
		require.Len(t, spurs, 1)
		assert.InDelta(t, frequency, spurs[0].step/(2*math.Pi)*rate, 5)
	}
}
