// Package slrx receives the sidelink. A Searcher finds the timing, a Demodulator turns a subframe's samples into a Grid,
// and a Receiver decodes every channel in that.
package slrx

import (
	"fmt"
	"math"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/resample"
	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/sidelink"
	"github.com/lteue/lteue/internal/phy/ul/scfdma"
	"github.com/lteue/lteue/phy"
)

// subframeTs is the length of a subframe.
const subframeTs = 30720

// Samples is a stretch of the input, by antenna. All outside it counts as silence.
type Samples struct {
	Antennas [][]complex64
	// First is the index of its first sample.
	First int64
}

// Timing places a subframe in the input.
type Timing struct {
	// Start is a sample index, and Offset the carrier's in Hz.
	Start, Offset float64
	CP            phy.CyclicPrefix
}

// Grid holds a subframe's resource elements by antenna and symbol. One that was sent with an amplitude of 1 has that here.
type Grid struct {
	CP       phy.CyclicPrefix
	Antennas [][lte.MaxSymbols][]complex64
}

// Demodulator takes the SC-FDMA symbols of a carrier out of samples of any rate.
type Demodulator struct {
	Grid  Grid
	width int
	// rate is the input's, and step the input samples in each of the FFT's.
	rate, step float64
	plan       *fft.Plan
	// resampler is nil if the input's rate suits an FFT.
	resampler    *resample.Resampler
	copied, bins []complex64
}

// NewDemodulator returns one for a valid carrier.
func NewDemodulator(carrier sidelink.Carrier, rate float64, antennas int) (*Demodulator, error) {
	const highestRate, largestFFT = 1e9, 4096
	d := &Demodulator{width: carrier.Subcarriers(), rate: rate, step: 1}
	occupied := float64(d.width+2) * lte.SubcarrierSpacing
	if !(rate > 1.02*occupied && rate <= highestRate) {
		return nil, fmt.Errorf("a sidelink of %d PRB cannot be received at %g samples a second: it needs at least %.4g", carrier.PRB, rate, 1.021*occupied)
	}
	size, ok := scfdma.Size(&lte.Cell{Cell: phy.Cell{PRB: carrier.PRB}}, rate)
	if !ok || size > largestFFT {
		for size = 128; size < d.width*5/4; {
			size *= 2
		}
		d.step = rate / (float64(size) * lte.SubcarrierSpacing)
		var err error
		if d.resampler, err = resample.New(rate, rate/d.step, occupied); err != nil {
			return nil, err
		}
	}
	d.plan, d.bins, d.copied = fft.Must(size), simd.Aligned[complex64](size), simd.Aligned[complex64](2*size*subframeTs/scfdma.SymbolTs)
	d.Grid.Antennas = make([][lte.MaxSymbols][]complex64, antennas)
	for a := range antennas {
		for l := range lte.MaxSymbols {
			d.Grid.Antennas[a][l] = simd.Aligned[complex64](d.width)
		}
	}
	return d, nil
}

// Reach returns how many samples beyond either end of a subframe may be read.
func (d *Demodulator) Reach() int {
	if d.resampler == nil {
		return 1
	}
	return d.resampler.Reach() + 1
}

func (d *Demodulator) perTs() float64 { return float64(d.plan.Len()) / scfdma.SymbolTs }

// load returns a stretch of one antenna at the FFT's rate, and where in that the index start lies.
func (d *Demodulator) load(x Samples, antenna int, start float64, ts int) (samples []complex64, at float64) {
	src, count := x.Antennas[antenna], int(float64(ts)*d.perTs())+2
	start -= float64(x.First)
	samples = d.copied[:count]
	if d.resampler != nil {
		d.resampler.Resample(samples, src, start, d.step)
		return samples, 0
	}
	first := int(math.Floor(start))
	if first >= 0 && first+count <= len(src) {
		return src[first:][:count], start - float64(first)
	}
	clear(samples)
	if first > -count && first < len(src) {
		copy(samples[max(-first, 0):], src[max(first, 0):])
	}
	return samples, start - float64(first)
}

// transform writes the subcarriers of the symbol whose body starts at a place in samples, which it reads from early
// samples before. dst starts with the subcarrier that lies lowest subcarriers from a carrier at offset Hz.
func (d *Demodulator) transform(dst, samples []complex64, body, early, lowest, offset float64) {
	size := d.plan.Len()
	first := int(body - early)
	lead, bin, drift := float64(first)-body, 2*math.Pi/float64(size), 2*math.Pi*offset*d.step/d.rate
	vec.Rotate(d.bins, samples[first:][:size], vec.Rotation{Gain: 1, Phase: -bin*lowest*lead - drift*float64(first), Step: -bin*lowest - drift})
	d.plan.Forward(d.bins, d.bins)
	vec.Rotate(dst, d.bins[:len(dst)], vec.Rotation{Gain: 1 / float32(size), Step: -bin * lead})
}

// Subframe fills the Grid.
func (d *Demodulator) Subframe(x Samples, t Timing) *Grid {
	// The window starts a third of the cyclic prefix early, since echoes come after the path that gives the timing.
	early, symbols := float64(lte.CyclicPrefixTs(t.CP, 1))/3*d.perTs(), sidelink.Symbols(t.CP)
	d.Grid.CP = t.CP
	for a := range d.Grid.Antennas {
		samples, at := d.load(x, a, t.Start, scfdma.SymbolSpan(t.CP, symbols-1).End)
		for l := range symbols {
			body := at + float64(scfdma.SymbolSpan(t.CP, l).Body)*d.perTs()
			d.transform(d.Grid.Antennas[a][l], samples, body, early, 0.5-float64(d.width/2), t.Offset)
		}
	}
	return &d.Grid
}

// Power returns the mean power of some subcarriers together, over the antennas and over the symbols that S-RSSI counts:
// all but the first and the guard period (TS 36.214 5.1.28).
func (g *Grid) Power(first, width int) float64 {
	var sum float64
	symbols := sidelink.Symbols(g.CP)
	for a := range g.Antennas {
		for _, row := range g.Antennas[a][1:symbols] {
			sum += float64(vec.Energy(row[first:][:width]))
		}
	}
	return sum / float64(len(g.Antennas)*(symbols-1))
}
