package nbul

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbofdm"
)

// coherent is for how many seconds the channel of a UE that hardly moves is taken to stand still.
const coherent = 0.032

// estimate is the channel of a whole NPUSCH, from its known symbols.
type estimate struct {
	tones int
	// responses holds the tones of each known symbol, at times in seconds.
	responses []complex64
	times     []float64
	// running holds the sums of responses up to each symbol.
	running      []complex128
	offset, late float64
	// power and noise are those of one element.
	power, noise float64
	detected     bool
}

func (e *estimate) begin(tones int) {
	e.tones, e.responses, e.times = tones, e.responses[:0], e.times[:0]
}

func (e *estimate) add(seconds float64, received, sent []complex64) {
	e.times = append(e.times, seconds)
	for k, v := range received {
		e.responses = append(e.responses, v*vec.Conj(sent[k]))
	}
}

// fromPilots fits a transmission of format 1, and takes its frequency error and its delay off all its elements.
func (e *estimate) fromPilots(n *reception) {
	e.begin(n.Tones)
	l, _ := n.pilots()
	for slot := range n.slots() {
		var sent [nbofdm.Subcarriers]complex64
		n.pilot(sent[:], slot, 0)
		e.add(n.seconds(slot, l), n.symbol(slot, l), sent[:])
	}
	e.fit(n.Spacing)
	for slot := range n.slots() {
		for l := range slotSymbols {
			e.correct(n.symbol(slot, l), n.seconds(slot, l))
		}
	}
	e.running = resized(e.running, len(e.responses)+e.tones)
	clear(e.running[:e.tones])
	for i, v := range e.responses {
		e.running[i+e.tones] = e.running[i] + complex128(v)
	}
}

func (e *estimate) correct(symbol []complex64, seconds float64) {
	vec.Rotate(symbol, symbol, vec.Rotation{Gain: 1, Phase: -2 * math.Pi * e.offset * seconds, Step: 2 * math.Pi * e.late / nbofdm.Size})
}

// fit finds the frequency error, the delay, the power and the noise, and returns how much of the responses they explain.
func (e *estimate) fit(spacing nbiot.Spacing) (score float64) {
	// A UE is within 0.2 ppm. A reference symbol every 2 ms tells no more than ±250 Hz apart.
	reach := [...]float64{400, 200}[spacing]
	span := min(e.times[len(e.times)-1]-e.times[0]+0.5e-3, coherent)
	e.offset, e.late = 0, 0
	// The delay matters little to the frequency, if that is sought on each tone by itself.
	e.offset = climb(reach, 0.4/span, func(hz float64) float64 { return e.score(hz, 0, false) })
	if e.tones > 1 {
		const prefix = 9
		e.late = climb(prefix, 12/float64(e.tones), func(late float64) float64 { return e.score(e.offset, late, true) })
	}
	score = e.score(e.offset, e.late, true)
	for i, seconds := range e.times {
		e.correct(e.responses[i*e.tones:][:e.tones], seconds)
	}
	var differences float64
	for i, v := range e.responses[e.tones:] {
		differences += vec.Norm(v - e.responses[i])
	}
	count, stretches := float64(len(e.responses)), e.stretches()
	mean := float64(vec.Power(e.responses))
	e.noise = max(differences/(2*(count-float64(e.tones))), mean/1e4)
	e.power = max((score-float64(stretches)*e.noise)/count, e.noise/1e4)
	// The search gives noise some chances, and few symbols tell the noise badly.
	nats := 7 + math.Log(1+2*reach*span)
	e.detected = score > e.noise*nbofdm.Threshold(stretches, nats)*(1+nats/count)
	return score
}

func (e *estimate) stretches() (count int) {
	last := math.Inf(-1)
	for _, seconds := range e.times {
		if seconds-last >= coherent {
			count, last = count+1, seconds
		}
	}
	return count
}

// score adds the responses coherently over each stretch of time, and over the tones if joint. Noise adds its power for each sum.
func (e *estimate) score(hz, late float64, joint bool) (score float64) {
	var tilt [nbofdm.Subcarriers]complex64
	vec.Rotate(tilt[:e.tones], ones, vec.Rotation{Gain: 1, Step: -2 * math.Pi * late / nbofdm.Size})
	for i := 0; i < len(e.times); {
		var sums [nbofdm.Subcarriers]complex64
		first := i
		for ; i < len(e.times) && e.times[i]-e.times[first] < coherent; i++ {
			turn := nbofdm.Phasor(-hz * (e.times[i] - e.times[first]))
			for k, v := range e.responses[i*e.tones:][:e.tones] {
				sums[k] += v * turn
			}
		}
		if joint {
			score += vec.Norm(vec.Dot(sums[:e.tones], tilt[:])) / float64((i-first)*e.tones)
		} else {
			score += float64(vec.Energy(sums[:e.tones])) / float64(i-first)
		}
	}
	return score
}

// climb returns where a function is highest within a reach of 0: first in steps, and then in ever finer ones.
func climb(reach, step float64, f func(float64) float64) (best float64) {
	top := f(0)
	try := func(x float64) {
		if y := f(x); math.Abs(x) <= reach && y > top {
			best, top = x, y
		}
	}
	for x := step; x <= reach; x += step {
		try(x)
		try(-x)
	}
	for range 4 {
		step /= 2
		centre := best
		try(centre - step)
		try(centre + step)
	}
	return best
}

// respond writes the channel of a slot: the mean of enough of its neighbours to bring the noise 15 dB below the signal.
func (e *estimate) respond(dst []complex64, n *reception, slot int) {
	const wanted = 32
	needed := wanted * e.noise / e.power
	// The tones are told apart only where the noise allows it.
	across := e.tones
	if needed < 6 {
		across = 1
	}
	longest := int(coherent * 1000 * float64(n.StepSlots()) / float64(n.Spacing.Step()))
	along := min(max(int(needed/float64(min(2*across+1, e.tones))/2), 2), longest)
	from, to := max(slot-along, 0), min(slot+along+1, len(e.times))
	for k := range dst {
		var sum complex128
		low, high := max(k-across, 0), min(k+across+1, e.tones)
		for j := low; j < high; j++ {
			sum += e.running[to*e.tones+j] - e.running[from*e.tones+j]
		}
		dst[k] = complex64(sum * complex(1/float64((to-from)*(high-low)), 0))
	}
}

func (e *estimate) result(n *reception) Result {
	return Result{
		Grant: n.Grant, Detected: e.detected, SNR: decibels(e.power, e.noise), Power: e.power * float64(e.tones), Late: e.late, Offset: e.offset,
	}
}

func decibels(power, noise float64) float64 {
	return 10 * math.Log10(max(power/max(noise, 1e-30), 1e-4))
}
