package chest

import (
	"math"
	"math/cmplx"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/crs"
)

// pointMemory is how many measurements a Point averages.
const pointMemory = 8

// Point stands in for the CRS where a transmission point is not quasi co-located with them (TS 36.213 7.1.10). Its CSI-RS
// give the mean delay and the delay spread. They recur too seldom to show more than 100 Hz, so the frequency offset comes
// from the DM-RS of its PDSCH and EPDCCH, and the noise from the former. The Doppler spread is the UE's own, and so the cell's.
type Point struct {
	// products averages those of the CSI-RS that are 0, 1 and 2 PRBs apart, before the receiver's gain.
	products [3]complex128
	count    int
	// slope is in radians a subcarrier.
	slope float64
	lags  correlation
	// turn averages the change of the channel over a slot of seven symbols, before the gain.
	turn complex128
	// noise is that on an RE before the gain, or 0 while it is unknown.
	noise float32
}

// turnSymbols is the lag of Point.turn.
const turnSymbols = 7

// NewPoint returns a Point of which nothing is known.
func NewPoint() *Point { return &Point{lags: make(correlation, correlationLags)} }

// Correlate adds to some sums what a path shows at one subcarrier of each PRB.
func Correlate(sums *[3]complex128, path vec.Planar) {
	for lag := range sums {
		n := path.Len() - lag
		sums[lag] += scale(complex128(path.Slice(lag, lag+n).Dot(path)), 1/float64(n))
	}
}

// TakeDelays takes in the sums of Correlate over so many paths, whose noise is at most some power. It returns the noise on
// a channel of unit power.
func (p *Point) TakeDelays(e *Estimator, sums *[3]complex128, paths int, noise float32) float64 {
	const (
		// The CSI-RS tell delays apart within 5.6 µs. TS 36.101 8.3.1.3 has a point from 0.5 µs early to 2 µs late.
		usualDelay = 0.75e-6
		// leastDecay is that of a delay spread of 80 ns, and margin widens what is measured.
		leastDecay, margin = 0.004, 1.2
		weakest            = 0.05
	)
	gain := float64(e.gain) * float64(e.gain)
	if !(real(sums[0]) < absurd) {
		return 1 / weakest
	}
	p.count = min(p.count+1, pointMemory)
	for lag, sum := range sums {
		p.products[lag] += scale(scale(sum, 1/(gain*float64(paths)))-p.products[lag], 1/float64(p.count))
	}
	usual := -2 * math.Pi * (e.profile.meanDelay()/(delays*crs.Spacing) + usualDelay*lte.SubcarrierSpacing)
	p.slope = usual + cmplx.Phase(p.products[1]*cmplx.Rect(1, -usual*lte.SubcarriersPerRB))/lte.SubcarriersPerRB

	// The correlation is taken to fall as 1/(1 + decay·n²) over n PRBs. The noise may be overstated, which hides the fall
	// over the first PRB, but not that over the second.
	total, one, two := real(p.products[0])+tiny, cmplx.Abs(p.products[1])+tiny, cmplx.Abs(p.products[2])+tiny
	most := float64(noise) / gain
	if p.noise > 0 {
		most = min(most, float64(p.noise)/2) // a pilot is despread from two REs
	}
	ratio := min(one/two, 3)
	decay := max((total-most)/one-1, (ratio-1)/(4-ratio), 0)
	for k := range p.lags {
		n := float64(k) / lte.SubcarriersPerRB
		p.lags[k] = cmplx.Rect(1/(1+(margin*decay+leastDecay)*n*n), p.slope*float64(k))
	}
	most = max(min(most, total-one), tiny)
	return most / max(total-most, weakest*most)
}

// TakeTurn takes in the sum of the products of pilots that lie some symbols and subcarriers apart.
func (p *Point) TakeTurn(e *Estimator, product complex64, symbols, subcarriers int) {
	size, phase := cmplx.Polar(complex128(product) * cmplx.Rect(1, -p.slope*float64(subcarriers)))
	if size < absurd {
		const keep = 1 - 1.0/(4*pointMemory)
		p.turn = scale(p.turn, keep) + cmplx.Rect(size/float64(e.gain)/float64(e.gain), phase*turnSymbols/float64(symbols))
	}
}

// TakeNoise takes in the noise that a PDSCH from the point has met.
func (p *Point) TakeNoise(e *Estimator, noise float32) {
	noise = max(noise, e.floor()) / e.gain / e.gain
	switch {
	case !(noise < absurd):
	case p.noise == 0:
		p.noise = noise
	default:
		p.noise += (noise - p.noise) / 2
	}
}

// Noise returns that of the CRS, or less if the point's PDSCH has met less: its CRS or its PDSCH may lie on the cell's CRS.
func (p *Point) Noise(e *Estimator, onCRS float32) float32 {
	if p.noise == 0 {
		return onCRS
	}
	return min(onCRS, p.noise*e.gain*e.gain)
}

// Slopes returns by how many radians the channel turns from one subcarrier to the next, and from one symbol to the next.
func (p *Point) Slopes() (subcarrier, symbol float64) {
	return p.slope, cmplx.Phase(p.turn) / turnSymbols
}

// From has the filter follow a point, or with nil the CRS. One that changes its source no longer Suits.
func (f *fitting) From(p *Point) {
	if p != f.point {
		*f = fitting{point: p}
	}
}

// model returns the correlation across the subcarriers, and the frequency offset in radians a symbol.
func (f *fitting) model(e *Estimator) (lags correlation, offset float64) {
	lags, offset = e.profile.lags, e.doppler.offset
	if f.point != nil && f.point.count > 0 {
		lags = f.point.lags
	}
	if f.point != nil && f.point.turn != 0 {
		_, offset = f.point.Slopes()
	}
	return lags, offset
}
