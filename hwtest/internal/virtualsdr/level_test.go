//go:build cgo

package virtualsdr_test

import (
	"math"
	"math/cmplx"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	v "github.com/lteue/lteue/hwtest/internal/virtualsdr"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rf/soapy"
)

// hearTone opens a radio that passes a tone unchanged at 30 dB of gain.
func hearTone(t *testing.T, model *v.Personality, dBFS float64, options soapy.Options) (*rig, *v.Tone) {
	tone := v.NewTone(1.92e6, dBFS)
	options.Rate = 1.92e6
	g := newRig(t, v.Config{Personality: model, Air: tone, Analogue: &v.Analogue{Receive: 30}}, options.Rate, options)
	g.options.ReceiveGain = options.ReceiveGain
	return g.open(), tone
}

// listen reads for some milliseconds, and returns the level of the last in dBFS.
func (g *rig) listen(milliseconds int) (dBFS float64) {
	for range milliseconds {
		n, at, err := g.Read(g.buffers)
		require.NoError(g.t, err)
		g.next, dBFS = at+int64(n), 10*math.Log10(float64(vec.Power(g.buffers[0][:n])))
	}
	return dBFS
}

func (g *rig) listenUntil(done func() bool) {
	for deadline := time.Now().Add(20 * time.Second); !done(); g.listen(10) {
		require.True(g.t, time.Now().Before(deadline), g.log())
	}
}

func TestTheGainIsFoundBeforeTheFirstRead(t *testing.T) {
	for _, model := range []*v.Personality{v.B210, v.LimeUSB, v.Plain} {
		for _, dBFS := range []float64{5, -20, -38} {
			g, _ := hearTone(t, model, dBFS, soapy.Options{})
			level := g.listen(1)
			assert.InDelta(t, -21.5, level, 10.5)
			assert.InDelta(t, dBFS+g.Gain(rf.Receive).Value-30, level, 0.1, "a level is that of the converter")
			assert.Zero(t, g.Stats())
		}
	}
}

func TestChangesOfGainAreUndoneInTheSamples(t *testing.T) {
	g, tone := hearTone(t, v.B210, -28, soapy.Options{})
	first, level := g.Gain(rf.Receive).Value, g.listen(1)
	for _, change := range []float64{22, -25} {
		before := g.Gain(rf.Receive).Value
		tone.SetLevel(-28 + change)
		g.listenUntil(func() bool {
			return math.Abs(g.Gain(rf.Receive).Value+change-first) < 9 && g.Gain(rf.Receive).Value != before
		})
		g.listenUntil(func() bool { return math.Abs(g.listen(1)-level-change) < 0.1 })
	}
	tone.SetLevel(0)
	require.NoError(t, g.Tune(806e6, 0))
	assert.InDelta(t, level+28, g.listen(1), 0.1, "a new carrier has its gain at once")

	_, err := g.SetGain(rf.Receive, 5)
	require.NoError(t, err)
	assert.InDelta(t, -25, g.listen(2), 0.1, "a gain set by hand shows")
}

func TestClippingAndFaintnessAreTold(t *testing.T) {
	for want, c := range map[string]struct {
		dBFS float64
		gain *float64
	}{
		"clips at a gain of 60 dB: lower Options.ReceiveGain":         {-20, new(60.0)},
		"clips even at a gain of 0 dB: add attenuation":               {35, nil},
		"only -70 dBFS at a gain of 10 dB: raise Options.ReceiveGain": {-50, new(10.0)},
		"only -64 dBFS at a gain of 76 dB: check the":                 {-110, nil},
	} {
		g, _ := hearTone(t, v.B210, c.dBFS, soapy.Options{ReceiveGain: c.gain})
		g.listenUntil(func() bool { return strings.Contains(g.log(), "WARN") })
		assert.Contains(t, g.log(), want)
		assert.Equal(t, strings.HasPrefix(want, "clips"), g.Stats().Clipped > 0)
	}
}

func TestInTDDTheRadiosOwnSignalLeavesItsGainAlone(t *testing.T) {
	g := newRig(t, v.Config{Personality: v.B210, Air: v.NewCable(1.92e6), Delay: 57, Analogue: &v.Analogue{Receive: 30, Transmit: 60}}, 1.92e6,
		soapy.Options{Rate: 1.92e6, Transmit: true, Uplink: downlink})
	g.options.ReceiveGain = nil
	gain := g.open().Gain(rf.Receive)
	for i := range g.burst {
		g.burst[i] = complex64(cmplx.Rect(0.2, float64(i)))
	}
	for range 50 {
		g.listen(4)
		require.NoError(t, g.Write(g.burst, g.next+3*1920, true))
	}
	assert.Positive(t, g.listen(4), "the echo clips")
	assert.Equal(t, gain, g.Gain(rf.Receive))
	assert.Zero(t, g.Stats())
}
