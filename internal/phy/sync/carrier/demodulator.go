package carrier

import (
	"math"
	"slices"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/resample"
	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/signal/ofdm"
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
	job        job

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
	grids []*grid.Grid
	// start is that of the window.
	start int64
	// cleaned holds an antenna's samples from base on, while spurs are being taken out of them.
	cleaned []complex64
	base    int64
	// The rest is as it was at the start: the tracker learns from a subframe before its user has read it.
	loop       loop
	gain, lead float64
	dc         [lte.MaxAntennas]complex64
	resampling bool
	// pending has a bit for each of the symbols that has yet to be transformed.
	symbols int
	pending uint
}

// begin starts on the first symbols of a grid for each antenna.
func (d *demodulator) begin(grids []*grid.Grid, l *loop, symbols int) {
	j := &d.job
	*j = job{grids: grids, start: d.window.Start(), loop: *l, gain: d.gain, lead: d.lead, resampling: d.resampling, symbols: symbols, pending: 1<<symbols - 1}
	for a := range grids {
		j.dc[a] = d.dc[a].value
	}
}

// lastCRS returns the last symbol with reference signals. Nothing that follows it bears on tracking or the channel estimate.
func (d *demodulator) lastCRS() int { return crs.Symbols(d.cp, 0)[pilotSymbols-1] }

// after returns the index at which so many of the job's symbols end.
func (d *demodulator) after(symbols int) int64 {
	return int64(d.job.loop.at(ofdm.Start(d.cp, symbols-1) + ofdm.Useful))
}

// anticipate transforms the symbols up to lastCRS as they arrive: all of them, or those with reference signals.
func (d *demodulator) anticipate(all bool) {
	last, symbol := d.lastCRS(), 0
	// Each wait costs a wake-up. The last one leaves little between the final reference signals and the channel estimate.
	for _, end := range [...]int{last/2 + 1, last, last + 1} {
		d.window.Await(d.after(end) + d.reach())
		for ; symbol < end; symbol++ {
			if all || slices.Contains(crs.Symbols(d.cp, 0), symbol) {
				d.need(symbol)
			}
		}
	}
}

// demodulate fills the symbols with reference signals, and leaves the others to need. Only the defined ones show the DC.
// It fails if the input is too large to compute with.
func (d *demodulator) demodulate(defined int) (ok bool) {
	w, j := d.window, &d.job
	defined = min(defined, d.lastCRS()+1)
	if d.dc[0].settled() {
		const enough = 4
		defined = min(defined, enough)
	}
	sure := d.after(defined)
	if defined < j.symbols {
		sure -= int64(math.Ceil(d.lead * j.loop.rate))
	}
	spurs := d.hasSpurs()
	if spurs {
		w.AwaitAll()
	}
	w.Await(sure)
	// Nothing may depend on how far beyond the subframe the window is filled.
	from := min(max(int64(j.loop.start), w.Start()), w.End())
	within := func(index int64) int64 { return min(max(index, from), w.End()) }
	for a := range j.grids {
		x := w.Samples(a, from, within(sure))
		if to := within(d.after(j.symbols)); d.remover.spurs[a] != nil && from < to {
			j.base = max(from-d.reach()-2, w.Start())
			j.cleaned = d.remover.remove(a, w.Samples(a, j.base, within(to+d.reach())), j.base, d.meanVariance(j.symbols))
			x = j.cleaned[from-j.base:][:len(x)]
		}
		if plausible := d.dc[a].add(x, d.meanVariance(defined), defined); !plausible {
			j.pending = 0
			return false
		}
		if !d.dc[a].settled() {
			j.dc[a], j.pending = d.dc[a].value, 1<<j.symbols-1
		}
		for symbol := 0; spurs && symbol < j.symbols; symbol++ { // the next antenna takes over the remover's memory
			d.transform(a, symbol)
		}
		j.cleaned = nil
	}
	if spurs {
		j.pending = 0
	}
	for _, symbol := range crs.Symbols(d.cp, 0) {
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

// excerpt returns so many of an antenna's samples from an index on, once they have arrived.
func (d *demodulator) excerpt(antenna int, first int64, n int) []complex64 {
	w, j := d.window, &d.job
	x, base := j.cleaned, j.base
	if x == nil {
		w.Await(first + int64(n))
		x, base = w.Samples(antenna, j.start, w.End()), j.start
	}
	return ofdm.Excerpt(d.scratch[:n], x, int(first-base), j.dc[antenna])
}

// meanVariance returns that of the mean of the samples of some symbols, whose elements have unit power after gain.
func (d *demodulator) meanVariance(symbols int) float64 {
	return 1 / (d.gain * d.gain * float64(symbols))
}

// transform demodulates one symbol of one antenna, from the nearest whole samples.
func (d *demodulator) transform(antenna, symbol int) {
	j, l := &d.job, &d.job.loop
	at, r := l.at(ofdm.Start(d.cp, symbol)), vec.Rotation{Offset: j.dc[antenna], Step: -l.step()}
	if j.resampling {
		d.resample(j.grids[antenna][symbol], antenna, at, r)
		return
	}
	first, n := math.Round(at-j.lead*l.rate), d.direct.Len()
	r.Gain, r.Phase = float32(j.gain/float64(n)), -l.phaseAt(first)
	// The stretch that the clock error gives the symbol counts from its middle.
	early := at - first + l.clock*(ofdm.Useful/2-j.lead)*l.rate
	d.direct.Demodulate(j.grids[antenna][symbol], d.excerpt(antenna, int64(first), n), r, early)
}

// resample is transform for any rate, of the symbol whose cyclic prefix ends at an index. The offset is removed first, so that
// the filter need be no wider than the cell.
func (d *demodulator) resample(dst vec.Planar, antenna int, at float64, r vec.Rotation) {
	j, l := &d.job, &d.job.loop
	rate, n := l.rate*(1+l.clock), len(d.resampled)
	position := at - j.lead*rate
	first := math.Floor(position) - float64(d.resampler.Reach())
	r.Gain, r.Phase = float32(j.gain/float64(n)), -l.phaseAt(first)
	vec.Rotate(d.scratch, d.excerpt(antenna, int64(first), len(d.scratch)), r)
	d.resampler.Resample(d.resampled, d.scratch, position-first, rate*ofdm.Useful/float64(n))
	d.resampledPlan.Demodulate(dst, d.resampled, vec.Rotation{Gain: 1}, j.lead/ofdm.Useful*float64(n))
}
