package linksim

import (
	"flag"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
)

// The interferers' DIPs and the white noise add up to the power that the SINR refers to (TS 36.101 B.5.1).
func TestTheSINRCountsInterferersAndNoise(t *testing.T) {
	power := func(interferers []Interferer) (sum float64) {
		link := find(t, "8.2.1.4.1B-1").Link
		link.Cell.PRB, link.Load, link.Interferers, link.Channel.Model = 15, PBCH{}, interferers, channel.Static
		d, err := newDrop(&link, -20, 1, 0, 40)
		require.NoError(t, err)
		d.to = 1
		d.channel.SetNoise(d.noise)
		for d.next = 1; d.next < 5; d.next++ {
			require.NoError(t, d.enb.idle(d.next))
			require.NoError(t, d.propagate())
			sum += float64(vec.Power(d.unread[0])+vec.Power(d.unread[1])) / 8
		}
		return sum
	}
	// White noise fills the whole sample rate.
	const whole, first, second = 256.0 / 180, 0.671, 0.136
	assert.InEpsilon(t, 1+100*whole, power(nil), 0.03)
	assert.InEpsilon(t, 1+100*(first+second+(1-first-second)*whole), power(find(t, "8.2.1.4.1B-1").Interferers), 0.06)
}

func TestTheFrontEndHasItsImageAndPhaseNoise(t *testing.T) {
	const n, rate = 1 << 16, 11.52e6
	tone := make([]complex64, n)
	for i := range tone {
		tone[i] = complex64(cmplx.Rect(1, 2*math.Pi*float64(i)/64))
	}
	x, image := append([]complex64(nil), tone...), make([]complex64, n)
	usualRadio.begin(rate, 1, rand.New(rand.NewPCG(1, 1))).apply([][]complex64{x})
	for i, v := range tone {
		image[i] = vec.Conj(v)
	}
	wanted, mirrored := vec.Dot(x, tone)/n, vec.Dot(x, image)/n
	vec.AddScaled(x, tone, -wanted)
	vec.AddScaled(x, image, -mirrored)
	assert.InDelta(t, -35.2, 10*math.Log10(vec.Norm(mirrored)/vec.Norm(wanted)), 0.3)
	assert.InDelta(t, -35.2, 10*math.Log10(float64(vec.Power(x))/vec.Norm(wanted)), 0.5)
}

func TestTheScopeNamesOnlyClausesWithoutTests(t *testing.T) {
	assert.Contains(t, LeftOut(), "7 (the receiver's RF)")
	assert.NotContains(t, LeftOut(), "8.10 (four antennas)")
}

// Each runs 1 dB below its SNR.
func TestSlowEnhancedReceiversKeepAMargin(t *testing.T) {
	testenv.OnlySlow(t)
	for _, name := range []string{"8.2.1.2.4-1", "8.2.1.4.1B-1", "8.2.1.4.1E-1", "8.2.1.4.2A-1"} {
		s := find(t, name)
		assert.Greater(t, measure(t, &s.Link, s.snr-1, 320).Success, s.target, name)
	}
}

func TestSlowReportsAreFollowed(t *testing.T) {
	testenv.OnlySlow(t)
	// The subbands take turns every 100 ms, which a drop must span.
	for name, length := range map[string]float64{"9.3.1.1.1-2": 0.25, "9.3.5.1.1-1": 0.1, "9.5.1.1-2": 0.1} {
		tests, err := Select([]string{name})
		require.NoError(t, err)
		require.NoError(t, NewRunner(1, 0).Run(t.Context(), tests, Options{Length: length}, func(r *Result) {
			assert.GreaterOrEqual(t, r.Measured, r.Limit, name)
		}))
	}
}

// watched counts the subframes in which interference is rejected.
type watched struct {
	exchange
	rejecting, all int
}

func (w *watched) receive(ue *ueSide, t lte.TTI) error {
	w.all++
	if ue.Estimator.Rejecting() {
		w.rejecting++
	}
	return w.exchange.receive(ue, t)
}

var everyRow = flag.Bool("every-row", false, "TestSlowOwnErrorsAreNotTakenForInterference takes every test without an interferer")

// The transmitter's EVM, and the leakage of a fast channel, are correlated between the antennas too.
func TestSlowOwnErrorsAreNotTakenForInterference(t *testing.T) {
	testenv.OnlySlow(t)
	likeliest := []string{"8.2.1.1.1-8", "8.2.1.1.1-11", "8.2.1.2.2-1", "8.2.1.3.1-3", "8.3.2.2-2"}
	for _, test := range Tests() {
		s, ok := test.procedure.(*sensitivity)
		if !ok || len(s.Interferers) > 0 || test.Groups[0] == "sidelink" || !*everyRow && !slices.Contains(likeliest, test.Name) {
			continue
		}
		var w watched
		for index := range 2 {
			d, err := newDrop(&s.Link, s.snr-2, 1, index, 80)
			require.NoError(t, err)
			w.exchange, d.exchange = d.exchange, &w
			_, err = d.run(t.Context())
			require.NoError(t, err)
		}
		assert.Zero(t, w.rejecting, "%s: of %d", test.Name, w.all)
	}
}
