// Package scfdma turns the subcarriers of uplink symbols and preambles into samples (TS 36.211 5.6 and 5.7.3).
package scfdma

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

// SymbolTs is the length of a symbol without its cyclic prefix.
const SymbolTs = 2048

// Size returns the FFT size whose samples come at a rate, if there is one that holds a cell's uplink.
func Size(cell *lte.Cell, rate float64) (size int, ok bool) {
	size = int(math.Round(rate / lte.SubcarrierSpacing))
	return size, float64(size)*lte.SubcarrierSpacing == rate && size > cell.ULPRB()*lte.SubcarriersPerRB && fft.Supported(size)
}

// Span is a stretch of a periodic signal, in T_s from the start of the subframe.
type Span struct {
	// Body is where the cyclic prefix ends, and the phase of every subcarrier is zero.
	Begin, Body, End int
	Period           int
}

// SymbolSpan returns the place of a subframe's symbol.
func SymbolSpan(cp phy.CyclicPrefix, symbol int) Span {
	s := Span{Period: SymbolTs}
	for l := range symbol + 1 {
		s.Begin = s.End
		s.Body = s.Begin + lte.CyclicPrefixTs(cp, l)
		s.End = s.Body + SymbolTs
	}
	return s
}

// Frequency returns the distance of a subcarrier from the carrier, in subcarriers.
func Frequency(cell *lte.Cell, subcarrier int) float64 {
	return float64(subcarrier-cell.ULPRB()*lte.SubcarriersPerRB/2) + 0.5
}

// Clock places a subframe among samples, and on a carrier.
type Clock struct {
	// Start is the fractional index at which the subframe begins, and PerTs the samples in one T_s.
	Start, PerTs float64
	// Sample n is turned by Phase + n·Step radians.
	Phase, Step float64
}

// Index returns the sample nearest to a time in T_s.
func (c *Clock) Index(ts int) int { return int(math.Floor(c.Start + float64(ts)*c.PerTs + 0.5)) }

// Modulator synthesises symbols of one period.
type Modulator struct {
	plan       *fft.Plan
	bins, body []complex64
	// used counts the bins that may not be zero.
	used int
	// delay moves the body by a fraction of a sample, and carrier in frequency.
	delay, carrier mixer
}

// NewModulator returns a Modulator for a period of nominally size samples.
func NewModulator(size int) *Modulator {
	return &Modulator{plan: fft.Must(size), bins: simd.Aligned[complex64](size), body: simd.Aligned[complex64](size)}
}

// Modulate writes the samples of dst that a span covers: the sum of adjacent subcarriers with
// the given values times gain, the first of which lies lowest subcarriers from the carrier.
// The span may fall between samples, and the clock may be slightly off its nominal rate.
// It returns the largest real or imaginary part that it wrote.
func (m *Modulator) Modulate(dst, values []complex64, lowest float64, gain float32, span Span, c *Clock) (peak float32) {
	size, n := len(m.body), len(values)
	body := c.Index(span.Body)
	late := c.Start + float64(span.Body)*c.PerTs - float64(body)

	clear(m.bins[n:max(n, m.used)])
	m.used = n
	m.delay.tune(-2 * math.Pi * late / float64(size))
	m.delay.mix(m.bins[:n], values, float64(gain), 0)
	m.plan.Inverse(m.body, m.bins)

	// One rotation moves the subcarriers into place, and is exact for the middle one at any clock rate.
	half := float64(n) / 2
	step := 2 * math.Pi * ((lowest+half)/(float64(span.Period)*c.PerTs) - half/float64(size))
	m.carrier.tune(step + c.Step)
	for at, end := c.Index(span.Begin), c.Index(span.End); at < end; {
		from := ((at-body)%size + size) % size
		count := min(size-from, end-at)
		phase := step*(float64(at-body)-late) + c.Phase + c.Step*float64(at)
		peak = max(peak, m.carrier.mix(dst[at:at+count], m.body[from:], 1, phase))
		at += count
	}
	return peak
}
