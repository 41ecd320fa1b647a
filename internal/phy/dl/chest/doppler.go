package chest

import (
	"math"
	"math/cmplx"
)

// dopplerMemory is how many pairs of symbols each lag is averaged over. A whole subframe adds two.
const dopplerMemory = 32

// dopplerInterval is how many subframes a model of the channel's change is kept for, once the first few have passed.
const dopplerInterval = 4

// The change is measured over half a subframe, which shows fast fading, and over two subframes, which shows slow fading.
var lagSlots = [2]int{1, 4}

// lagProduct averages the knots of symbols that lie one lag apart.
type lagProduct struct {
	product complex128
	// power includes noise.
	power, noise float64
	count        int
}

// doppler models the channel's change as Jakes's spectrum around a frequency offset.
type doppler struct {
	symbols int // in a subframe
	lags    [len(lagSlots)]lagProduct
	// offset and spread are in radians a symbol.
	offset, spread float64
	table          [longestLag]complex128
}

func (d *doppler) reset() { *d = doppler{symbols: d.symbols} }

func (d *doppler) rescale(ratio float64) {
	for i := range d.lags {
		l := &d.lags[i]
		l.product, l.power, l.noise = scale(l.product, ratio), l.power*ratio, l.noise*ratio
	}
}

func (d *doppler) lag(i int) int { return lagSlots[i] * d.symbols / 2 }

func (l *lagProduct) add(product complex128, power, noise float64) {
	l.count = min(l.count+1, dopplerMemory)
	weight := 1 / float64(l.count)
	l.product += scale(product-l.product, weight)
	l.power += (power - l.power) * weight
	l.noise += (noise - l.noise) * weight
}

// loss returns one minus the correlation after a turn by some phase is undone, and the error that noise leaves in it.
// samples counts the independent values of noise in one measurement.
func (l *lagProduct) loss(turn, samples float64) (loss, doubt float64) {
	const noiseError = 0.04
	signal := max(l.power-l.noise, l.power/10, tiny)
	loss = 1 - real(l.product*cmplx.Rect(1, -turn))/signal
	return loss, l.noise / signal * (noiseError + 1/math.Sqrt(samples*float64(l.count)))
}

// spreadFor inverts 1 - J0(spread·lag) by the first terms of its series.
func spreadFor(loss float64, lag int) float64 {
	return math.Sqrt(8*(1-math.Sqrt(1-min(max(loss, 0), 1)))) / float64(lag)
}

// fit sets the model from the measurements. Too wide a spread costs a little noise and too narrow a one much more, so
// doubt widens it.
func (d *doppler) fit(samples float64) {
	const (
		margin = 1.2
		// Spreads in Hz: the least, and what is assumed before any measurement.
		slowest, unknown = 2, 100
		// tooFast is the loss beyond which the long lag says no more.
		tooFast = 0.7
	)
	perHz := 2 * math.Pi * 1e-3 / float64(d.symbols)
	short, long := &d.lags[0], &d.lags[1]
	if short.count == 0 {
		d.offset, d.spread = 0, unknown*perHz
		return
	}
	d.offset = cmplx.Phase(short.product) / float64(d.lag(0))
	loss, doubt := short.loss(d.offset*float64(d.lag(0)), samples)
	spread := spreadFor(max(loss, 0)+doubt, d.lag(0))
	if long.count > 0 {
		slowLoss, slowDoubt := long.loss(d.offset*float64(d.lag(1)), samples)
		slow := spreadFor(max(slowLoss, 0)+slowDoubt/2, d.lag(1))
		if slowLoss < tooFast {
			spread = spreadFor(loss-2*doubt, d.lag(0))
		}
		spread = max(spread, slow)
	}
	d.spread = max(margin*spread, slowest*perHz)
}

// correlation returns the model from symbol to symbol, for lags below n. A small part of the change is a random walk, as
// phase noise is, which keeps the filter from trusting a far extrapolation.
func (d *doppler) correlation(n int) correlation {
	const walk = 0.02
	step := cmplx.Rect(math.Exp(-walk*d.spread*d.spread), d.offset)
	turn := complex(1, 0)
	r := d.table[:min(n, len(d.table))]
	for lag := range r {
		r[lag] = scale(turn, math.J0(d.spread*float64(lag)))
		turn *= step
	}
	return r
}

// knotNoise returns the noise on a knot, and how many independent values of it one symbol of ports 0 and 1 has.
func (e *Estimator) knotNoise(noise float32) (power, samples float64) {
	gain := float64(e.smoothers[0].noiseGain+e.smoothers[1].noiseGain) / 2
	return float64(noise) * gain, max(gain*float64(e.knots), 1) * float64(e.antennas*min(e.cell.Ports, 2))
}

// compare returns the mean product of the knots in two slots of ports 0 and 1, and the mean power of each.
func (e *Estimator) compare(later, earlier int) (product complex128, laterPower, earlierPower float64) {
	share := 1 / float64(e.antennas*min(e.cell.Ports, 2))
	for i := range e.paths {
		if p := &e.paths[i]; p.port < 2 {
			product += complex128(p.history.row(later, e.knots).Dot(p.history.row(earlier, e.knots)))
			laterPower += float64(p.power[later]) * share
			earlierPower += float64(p.power[earlier]) * share
		}
	}
	return scale(product, share/float64(e.knots)), laterPower, earlierPower
}

// jumped reports whether the channel has changed far more on the way into this subframe than it does within one, as when
// a sample slips or an oscillator hops.
func (e *Estimator) jumped() bool {
	const sudden, cleanest, settled = 8, 1e-3, 4
	t, usual := &e.timelines[0], &e.doppler.lags[0]
	rows := len(t.below(e.symbols))
	first := t.slot(-rows)
	before, ok := t.find(t.times[first] - int64(e.doppler.lag(0)))
	if !ok || rows < 3 || usual.count < settled {
		return false
	}
	size := cmplx.Abs(usual.product) + tiny
	change := func(later, earlier int) float64 {
		product, a, b := e.compare(later, earlier)
		return (a+b)/2 - real(product*cmplx.Conj(usual.product))/size
	}
	across := change(first, before)
	return across > sudden*max(usual.power-size, cleanest*size) && across > sudden*change(t.slot(2-rows), first)
}

// followDoppler measures the change up to this subframe's last pilots, and fits the time filters to it.
func (e *Estimator) followDoppler() {
	t := &e.timelines[0]
	noise, samples := e.knotNoise(e.meanNoise())
	for back := 1; back <= min(2, len(t.below(e.symbols))); back++ {
		later := t.slot(-back)
		for i := range e.doppler.lags {
			if earlier, ok := t.find(t.times[later] - int64(e.doppler.lag(i))); ok {
				product, a, b := e.compare(later, earlier)
				e.doppler.lags[i].add(product, (a+b)/2, noise)
			}
		}
	}
	due := e.age < 2*dopplerInterval || e.age%dopplerInterval == 0
	if due {
		e.doppler.fit(samples)
	}
	for i := range e.timelines {
		t := &e.timelines[i]
		if changed := t.locate(e.now()); changed || due {
			signal := max(e.meanPower(i)-noise, noise/10, tiny)
			signal *= float64(e.rejection.gain)
			t.design(&e.solver, &e.doppler, noise/signal, float64(e.meanNoise())/signal)
		}
	}
}

// meanPower returns the power of all the knots on a timeline.
func (e *Estimator) meanPower(timeline int) float64 {
	var sum, paths float32
	for i := range e.paths {
		if p := &e.paths[i]; p.port/2 == timeline {
			sum += mean(p.power[:e.timelines[timeline].filled])
			paths++
		}
	}
	return float64(sum / paths)
}

// latePilotsMissing reports whether the channel of the first symbol is clearly absent where the next two symbols would
// have their pilots, as in an MBSFN subframe.
func (e *Estimator) latePilotsMissing() bool {
	const expected = 0.45
	t := &e.timelines[0]
	if len(t.below(e.symbols)) < 3 {
		return false
	}
	var sum complex128
	var power float64
	for i := 1; i <= 2; i++ {
		var product complex128
		product, _, power = e.compare(t.slot(i), t.slot(0))
		sum += product * cmplx.Rect(0.5, -e.doppler.offset*float64(t.symbols[i]))
	}
	level := e.meanNoise()
	if e.age == 0 {
		level = e.profile.floor()
	}
	noise, samples := e.knotNoise(level)
	return cmplx.Abs(sum) < expected*(power-noise)-math.Sqrt(noise*power/samples)
}
