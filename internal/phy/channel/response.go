package channel

import (
	"math"
	"math/rand/v2"

	"github.com/lteue/lteue/internal/lte"
)

// responseSinusoids is fewer than a Channel has, since a thousand UEs may each have a Response.
const responseSinusoids = 8

// Response is one realisation of a fading model between two antennas, by PRB and subframe. It holds no time of its
// own, so it costs nothing in the subframes that are not asked for.
type Response struct{ taps []responseTap }

type responseTap struct {
	amplitude float64
	// turn is the phase from one PRB to the next, and speed is in radians a subframe.
	turn         float64
	phase, speed [responseSinusoids]float64
}

// NewResponse returns a realisation of a model that Fades, with a Doppler shift in Hz.
func NewResponse(model Model, doppler float64, seed uint64) *Response {
	const prbWidth = lte.SubcarriersPerRB * lte.SubcarrierSpacing
	delays, powers := model.profile()
	random, r, total := rand.New(rand.NewPCG(mix(seed), 1)), &Response{taps: make([]responseTap, len(delays))}, 0.0
	for _, dB := range powers {
		total += math.Pow(10, dB/10)
	}
	for i := range r.taps {
		tap := &r.taps[i]
		tap.amplitude = math.Sqrt(math.Pow(10, powers[i]/10) / total / responseSinusoids)
		tap.turn = -2 * math.Pi * delays[i] * 1e-9 * prbWidth
		for s := range tap.phase {
			arrival := math.Pi * (float64(s) + random.Float64()) / responseSinusoids
			tap.phase[s], tap.speed[s] = 2*math.Pi*random.Float64(), 2*math.Pi*doppler/1000*math.Cos(arrival)
		}
	}
	return r
}

// Gains sets gains[i] to that of PRB first+i in subframe t. Their mean power is 1 in the long run.
func (r *Response) Gains(t lte.TTI, first int, gains []complex64) { r.fill(t, first, 1, gains) }

// Subcarriers is Gains for the subcarriers from those of PRB 0 on.
func (r *Response) Subcarriers(t lte.TTI, gains []complex64) {
	r.fill(t, 0, 1.0/lte.SubcarriersPerRB, gains)
}

// fill spaces the gains by so many PRBs.
func (r *Response) fill(t lte.TTI, first int, spacing float64, gains []complex64) {
	clear(gains)
	for i := range r.taps {
		tap := &r.taps[i]
		var gain complex64
		for s, speed := range tap.speed {
			gain += phasor(tap.phase[s] + speed*float64(t) + tap.turn*float64(first))
		}
		gain *= complex(float32(tap.amplitude), 0)
		step := phasor(tap.turn * spacing)
		for prb := range gains {
			gains[prb] += gain
			gain *= step
		}
	}
}
