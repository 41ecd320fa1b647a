package carrier

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/resample"
	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/signal/ofdm"
	"github.com/lteue/lteue/internal/phy/signal/syncsig"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/phy"
)

// occupied returns the Hz that some resource blocks span, with DC.
func occupied(prb int) float64 { return float64(prb*lte.SubcarriersPerRB+1) * lte.SubcarrierSpacing }

// heldPRB returns the cell's bandwidth if the rate holds it, or else a narrower one clear of the radio's filter.
func heldPRB(prb int, rate float64) int {
	const whole, clean = 0.99, 0.8
	if occupied(prb) <= whole*rate {
		return prb
	}
	held := lte.Bandwidths[0]
	for _, narrower := range lte.Bandwidths {
		if occupied(narrower) <= clean*rate {
			held = narrower
		}
	}
	return held
}

// demodulator takes symbols from the window to the frequency domain, where a loop says that they lie.
type demodulator struct {
	window *stream.Window
	cp     phy.CyclicPrefix
	prb    int
	// gain multiplies the signal, and lead is how many seconds before the end of the cyclic prefix the FFT starts.
	gain, lead float64
	dc         [lte.MaxAntennas]dcEstimate
	remover    spurRemover
	// base is the index of the first of the samples that are being demodulated.
	base int64
	job  job

	// direct transforms the samples as they are. It is nil unless the rate is an FFT size times the subcarrier spacing.
	direct, resampledPlan *fft.Plan
	resampler             *resample.Resampler
	resampling            bool
	scratch, resampled    []complex64
}

func newDemodulator(w *stream.Window, cp phy.CyclicPrefix, prb int) *demodulator {
	const roomy, widest = 1.25, 0.94
	d := &demodulator{window: w, cp: cp, prb: prb, lead: ofdm.CyclicPrefix(cp, 1) / 2}
	size := w.Rate() / lte.SubcarrierSpacing
	if n := int(size); float64(n) == size && fft.Supported(n) {
		d.direct = fft.Must(n)
	}
	for _, n := range [...]int{128, 256, 384, 768, 1536} {
		if float64(n) >= roomy*float64(prb*lte.SubcarriersPerRB) {
			d.resampledPlan, d.resampled = fft.Must(n), simd.Aligned[complex64](n)
			break
		}
	}
	var err error
	d.resampler, err = resample.New(w.Rate(), float64(len(d.resampled))*lte.SubcarrierSpacing, min(occupied(prb), widest*w.Rate()))
	if err != nil {
		panic(err) // the search has accepted the rate
	}
	d.scratch = simd.Aligned[complex64](int(size*(1+maxClock)) + 2*d.resampler.Reach() + 2)
	d.resampling = d.direct == nil
	return d
}

// reach returns how many samples beyond the end of a subframe are read.
func (d *demodulator) reach() int64 {
	if d.resampling {
		return int64(d.resampler.Reach()) + 2
	}
	return 0
}

// choose resamples only if the clock error would otherwise add noticeably to the noise at the edge of the band.
func (d *demodulator) choose(l *loop, snr float64) {
	const negligible, share, hysteresis = 5e-5, 0.05, 2
	turn := math.Pi * float64(d.prb*lte.SubcarriersPerRB/2) * max(math.Abs(l.clock)-math.Sqrt(l.clockVar), 0)
	interference, limit := turn*turn/3, max(negligible, share/snr)
	if d.resampling {
		limit /= hysteresis
	}
	d.resampling = d.direct == nil || interference > limit
}

// job is the demodulation of one subframe. Its symbols can be transformed until the window is next filled.
type job struct {
	grids   []*grid.Grid
	samples [lte.MaxAntennas][]complex64
	// The rest is as it was at the start: the tracker learns from a subframe before its user has read it.
	loop       loop
	gain, lead float64
	resampling bool
	// pending has a bit for each symbol that has yet to be transformed.
	pending uint
}

// demodulate starts on the first symbols of a grid for each antenna. It fills those that the tracker reads, and leaves
// the others to need. Only the defined ones show the DC. It fails if the input is too large to compute with.
func (d *demodulator) demodulate(grids []*grid.Grid, l *loop, symbols, defined int) (ok bool) {
	w, j, spurs := d.window, &d.job, false
	j.grids, j.loop, j.gain, j.lead, j.resampling, j.pending = grids, *l, d.gain, d.lead, d.resampling, 0
	// Until the subframe's end, so that the estimate does not depend on how far the window is filled.
	from := min(max(int64(l.start), w.Start()), w.End())
	after := func(symbols int, early float64) int64 {
		return min(max(int64(l.at(ofdm.Start(d.cp, symbols-1)+ofdm.Useful-early)), from), w.End())
	}
	to := after(symbols, 0)
	sure := to
	if defined < symbols {
		sure = after(defined, d.lead)
	}
	for a := range grids {
		spurs = spurs || d.remover.spurs[a] != nil
	}
	for a := range grids {
		j.samples[a] = d.samples(a, from, to, symbols)
		if !d.dc[a].add(j.samples[a][from-d.base:sure-d.base], d.meanVariance(defined), defined) {
			return false
		}
		for symbol := 0; spurs && symbol < symbols; symbol++ { // the next antenna takes over the remover's memory
			d.transform(a, symbol)
		}
	}
	if spurs {
		return true
	}
	j.pending = 1<<symbols - 1
	for _, symbol := range crs.Symbols(d.cp, 0) {
		d.need(symbol)
	}
	for symbol := 0; l.tti.Subframe()%syncsig.Period == 0 && symbol < symbols; symbol++ {
		d.need(symbol)
	}
	return true
}

// need fills a symbol, unless that has been done.
func (d *demodulator) need(symbol int) {
	if j := &d.job; j.pending>>symbol&1 != 0 {
		j.pending &^= 1 << symbol
		for a := range j.grids {
			d.transform(a, symbol)
		}
	}
}

// findSpurs looks for them between two indices.
func (d *demodulator) findSpurs(from, to int64) {
	longest := int(ofdm.Subframe*d.window.Rate()*(1+maxClock)) + 2*len(d.scratch)
	d.remover.find(d.window.View(from, to), d.window.Rate(), d.prb*lte.SubcarriersPerRB, longest)
}

// samples returns an antenna's samples from base on. They include those of some symbols between two indices, with all
// that the filter reaches.
func (d *demodulator) samples(antenna int, from, to int64, symbols int) []complex64 {
	w := d.window
	d.base = w.Start()
	if d.remover.spurs[antenna] == nil || from == to {
		return w.Samples(antenna, d.base, w.End())
	}
	d.base = max(from-d.reach()-2, d.base)
	return d.remover.remove(antenna, w.Samples(antenna, d.base, min(to+d.reach(), w.End())), d.base, d.meanVariance(symbols))
}

// meanVariance returns that of the mean of the samples of some symbols, whose elements have unit power after gain.
func (d *demodulator) meanVariance(symbols int) float64 {
	return 1 / (d.gain * d.gain * float64(symbols))
}

// transform demodulates one symbol of one antenna, from the nearest whole samples.
func (d *demodulator) transform(antenna, symbol int) {
	j, l := &d.job, &d.job.loop
	at, r := l.at(ofdm.Start(d.cp, symbol)), vec.Rotation{Offset: d.dc[antenna].value, Step: -l.step()}
	if j.resampling {
		d.resample(j.grids[antenna][symbol], j.samples[antenna], at, r)
		return
	}
	first, n := math.Round(at-j.lead*l.rate), d.direct.Len()
	r.Gain, r.Phase = float32(j.gain/float64(n)), -l.phaseAt(first)
	// The stretch that the clock error gives the symbol counts from its middle.
	early := at - first + l.clock*(ofdm.Useful/2-j.lead)*l.rate
	d.direct.Demodulate(j.grids[antenna][symbol], ofdm.Excerpt(d.scratch[:n], j.samples[antenna], int(int64(first)-d.base), r.Offset), r, early)
}

// resample is transform for any rate, of the symbol whose cyclic prefix ends at an index. The offset is removed first, so that
// the filter need be no wider than the cell.
func (d *demodulator) resample(dst vec.Planar, x []complex64, at float64, r vec.Rotation) {
	j, l := &d.job, &d.job.loop
	rate, n := l.rate*(1+l.clock), len(d.resampled)
	position := at - j.lead*rate
	first := math.Floor(position) - float64(d.resampler.Reach())
	r.Gain, r.Phase = float32(j.gain/float64(n)), -l.phaseAt(first)
	vec.Rotate(d.scratch, ofdm.Excerpt(d.scratch, x, int(int64(first)-d.base), r.Offset), r)
	d.resampler.Resample(d.resampled, d.scratch, position-first, rate*ofdm.Useful/float64(n))
	d.resampledPlan.Demodulate(dst, d.resampled, vec.Rotation{Gain: 1}, j.lead/ofdm.Useful*float64(n))
}

// dcEstimate follows the constant that a radio adds to its samples.
type dcEstimate struct {
	mean  complex128
	count float64
	// value is what to subtract: nothing unless the mean stands out, since it is partly the subcarrier that lies there.
	value complex64
}

// add takes the samples of some symbols, to whose mean the cell adds a variance. It fails if they are absurdly large.
func (e *dcEstimate) add(x []complex64, variance float64, symbols int) (ok bool) {
	const memory, step, significant, absurd = 512, 40, 4, 1e10
	if len(x) == 0 {
		return true
	}
	mean := complex128(vec.Sum(x)) / complex(float64(len(x)), 0)
	change := norm(mean-e.mean) / variance
	ok = e.count == 0 || change < absurd
	if change > step {
		e.count = 0
	}
	weight := float64(symbols) / lte.MaxSymbols
	e.count = min(e.count+weight, memory)
	e.mean += (mean - e.mean) * complex(weight/e.count, 0)
	doubt := significant * variance * weight / e.count
	e.value = complex64(e.mean * complex(1-doubt/max(norm(e.mean), doubt), 0))
	return ok
}

func norm(v complex128) float64 { return real(v)*real(v) + imag(v)*imag(v) }
