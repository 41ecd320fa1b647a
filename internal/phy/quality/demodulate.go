package quality

import (
	"iter"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/resample"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/signal/ofdm"
)

// The places of the FFT window: the centre of the EVM window, and its ends (TS 36.104 E.5).
const (
	centre = iota
	earlyEnd
	lateEnd
	windows
)

// bandwidth is what TS 36.104 says of one channel bandwidth, in Tables 5.6-1, E.5.1-1 and E.5.1-2.
type bandwidth struct {
	hz  float64
	fft int
	// window is W in samples of that FFT, by cyclic prefix.
	window [2]int
}

var bandwidths = map[int]bandwidth{
	6: {1.4e6, 128, [2]int{5, 28}}, 15: {3e6, 256, [2]int{12, 58}}, 25: {5e6, 512, [2]int{32, 124}},
	50: {10e6, 1024, [2]int{66, 250}}, 75: {15e6, 1536, [2]int{102, 378}}, 100: {20e6, 2048, [2]int{136, 504}},
}

// elements holds a value for each symbol and subcarrier of a subframe.
type elements [lte.MaxSymbols][]complex64

func newElements(width int) (e elements) {
	store := make([]complex64, len(e)*width)
	for l := range e {
		e[l] = store[l*width:][:width]
	}
	return e
}

// received is a subframe after the FFT. An element of unit power is at full scale.
type received struct {
	subframe
	// y is by window and antenna.
	y [windows][]elements
	// leakage is the power at the carrier's own frequency, over all antennas.
	leakage float64
}

type demodulator struct {
	*analyser
	plan *fft.Plan
	// resampler is nil if the samples suit the FFT as they are.
	resampler *resample.Resampler
	// early is by how many seconds each window precedes the end of the cyclic prefix.
	early [windows]float64
	// dc is the receiver's own offset on each antenna.
	dc              []complex64
	shifted, symbol []complex64
	subcarriers     vec.Planar
}

func (a *analyser) newDemodulator() (d *demodulator, err error) {
	const (
		largestFFT = 8192
		// harmlessDrift, in subcarriers at the edge of the band, adds an EVM of 0.02 %.
		harmlessDrift = 2e-4
		// The receiver's DC can be told from the eNB's once the carrier has turned so often against it.
		fewestTurns = 10
	)
	width, standard := a.high-a.low, bandwidths[a.cell.PRB]
	d = &demodulator{analyser: a, subcarriers: vec.NewPlanar(width), dc: make([]complex64, len(a.Samples))}
	middle := ofdm.CyclicPrefix(a.cell.CP, 1) / 2
	half := float64(standard.window[a.cell.CP]-1) / 2 * ofdm.Useful / float64(standard.fft)
	d.early = [windows]float64{centre: middle, earlyEnd: middle + half, lateEnd: middle - half}
	for i, x := range a.Samples {
		if math.Abs(a.Found.Offset)*float64(len(x))/a.Rate > fewestTurns {
			d.dc[i] = average(x)
		}
	}
	exact := a.Rate / lte.SubcarrierSpacing
	size, reach := int(math.Round(exact)), 0
	drift := math.Abs(exact*(1+a.clock)/float64(size)-1) * float64(width/2)
	if size > largestFFT || !fft.Supported(size) || drift > harmlessDrift {
		size = 128
		for float64(size) < min(exact, 2*float64(standard.fft)) {
			size *= 2
		}
		// A wide passband keeps the filter from smearing the edges of the symbols into the EVM window.
		rate := float64(size) * lte.SubcarrierSpacing
		d.resampler, err = resample.New(a.Rate, rate, max(float64(width+1)*lte.SubcarrierSpacing, 0.8*min(a.Rate, rate)))
		if err != nil {
			return nil, err
		}
		reach = d.resampler.Reach()
	}
	d.plan, d.symbol, d.shifted = fft.Must(size), make([]complex64, size), make([]complex64, int(1.01*exact)+2*reach+2)
	return d, nil
}

func average(x []complex64) complex64 {
	var sum complex128
	for part := range slices.Chunk(x, 4096) {
		sum += complex128(vec.Sum(part))
	}
	return complex64(scaled(sum, 1/float64(len(x))))
}

// receive transforms a subframe at the first count places of the window.
func (d *demodulator) receive(sf subframe, count int) *received {
	rx := &received{subframe: sf}
	for w := range count {
		for antenna := range d.Samples {
			y := newElements(d.cell.Subcarriers())
			var carrier complex128
			for l := range d.symbols(sf) {
				carrier += d.transform(sf, antenna, l, d.early[w])
				vec.Join(y[l][d.low:d.high], d.subcarriers)
			}
			if w == centre {
				rx.leakage += norm(scaled(carrier, 1/float64(d.symbols(sf))))
			}
			rx.y[w] = append(rx.y[w], y)
		}
	}
	return rx
}

// transform fills d.subcarriers with one symbol (TS 36.104 E.3), and returns what lies at DC.
func (d *demodulator) transform(sf subframe, antenna, l int, early float64) complex128 {
	rate, size := d.Rate*(1+d.clock), float64(len(d.symbol))
	start := sf.start + ofdm.Start(d.cell.CP, l)*rate
	at := start - early*rate
	shift := func(dst []complex64, first int) {
		step := -2 * math.Pi * sf.frequency / d.Rate
		vec.Rotate(dst, ofdm.Excerpt(dst, d.Samples[antenna], first, d.dc[antenna]),
			vec.Rotation{Offset: d.dc[antenna], Gain: float32(1 / size), Phase: step * (float64(first) - sf.start), Step: step})
	}
	lead := early / ofdm.Useful * size
	if d.resampler == nil {
		shift(d.symbol, int(math.Round(at)))
		lead = start - math.Round(at)
	} else {
		first := int(math.Floor(at)) - d.resampler.Reach()
		shift(d.shifted, first)
		d.resampler.Resample(d.symbol, d.shifted, at-float64(first), rate*ofdm.Useful/size)
	}
	d.plan.Demodulate(d.subcarriers, d.symbol, vec.Rotation{Gain: 1}, lead)
	return complex128(vec.Sum(d.symbol))
}

// symbols counts those of a subframe that are certain to be downlink.
func (a *analyser) symbols(sf subframe) int {
	const shortestDwPTS = 3
	if sf.special {
		return shortestDwPTS
	}
	return a.cell.Symbols()
}

// element is a resource element. pair chooses its ports in transmit diversity.
type element struct{ l, k, pair int }

// pilots yields the places and values of a port's CRS, symbol by symbol.
func (a *analyser) pilots(sf subframe, port int) iter.Seq2[element, complex128] {
	return func(yield func(element, complex128) bool) {
		for _, l := range crs.Symbols(a.cell.CP, port) {
			if l >= a.symbols(sf) {
				return
			}
			offset, _ := crs.Offset(&a.cell.Cell, port, l)
			values := a.crs.Values(sf.tti.Subframe(), l)
			for k := a.low + offset; k < a.high; k += crs.Spacing {
				if !yield(element{l: l, k: k}, complex128(values.At(k/crs.Spacing))) {
					return
				}
			}
		}
	}
}

// fromDC returns how many subcarrier spacings from the carrier an element lies.
func (a *analyser) fromDC(k int) float64 { return float64(ofdm.Subcarrier(k, a.cell.Subcarriers())) }
