// Package nbofdm turns NB-IoT's resource grid into samples at 1.92 Msps and back, and converts those to a radio's rate.
//
// The downlink (TS 36.211 10.2.8) and the NPUSCH on several tones (10.1.5) have the same waveform: subcarriers at odd
// multiples of 7.5 kHz. In-band, the phase term of 10.2.8 makes LTE's PRB that waveform too, seen from its own centre.
package nbofdm

import (
	"math"
	"math/cmplx"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/phy/nbiot"
)

// The dimensions of a subframe.
const (
	Rate        = 1.92e6
	Samples     = nbiot.SubframeSamples
	Subcarriers = 12
	Symbols     = 14
	// Size is the length of a symbol without its cyclic prefix.
	Size = 128
	// Backoff is how far into the cyclic prefix a receiver begins.
	Backoff       = 4
	longestPrefix = 10
)

// Grid holds a subframe's resource elements, symbol after symbol.
type Grid [Symbols * Subcarriers]complex64

// Symbol returns the elements of one symbol.
func (g *Grid) Symbol(l int) []complex64 { return g[l*Subcarriers:][:Subcarriers] }

// Prefix returns the length of a symbol's cyclic prefix.
func Prefix(l int) int {
	if l%7 == 0 {
		return longestPrefix
	}
	return longestPrefix - 1
}

// Body returns where a symbol begins in the subframe, after its cyclic prefix.
func Body(l int) int { return l/7*Samples/2 + l%7*(Size+longestPrefix-1) + longestPrefix }

// Phasor returns exp(2πj·turns).
func Phasor(turns float64) complex64 { return complex64(cmplx.Rect(1, 2*math.Pi*turns)) }

// Modem modulates and demodulates subframes. It serves one goroutine.
type Modem struct {
	plan          *fft.Plan
	bins, body    [Size]complex64
	rotated       [Samples]complex64
	ones, tilting [Subcarriers]complex64
}

// NewModem returns a Modem.
func NewModem() *Modem {
	m := &Modem{plan: fft.Must(Size)}
	for k := range m.ones {
		m.ones[k] = 1
	}
	return m
}

// halfShift moves a symbol up by half a subcarrier, from the start of the longest prefix.
var halfShift = func() (shift [longestPrefix + Size]complex64) {
	for n := range shift {
		shift[n] = Phasor(float64(n-longestPrefix) / (2 * Size))
	}
	return shift
}()

// Modulate writes symbol l of a subframe from an even number of subcarriers about the centre. One of amplitude 1 has power 1.
func (m *Modem) Modulate(subframe []complex64, l int, subcarriers []complex64) {
	half, prefix := len(subcarriers)/2, Prefix(l)
	clear(m.bins[:])
	copy(m.bins[:], subcarriers[half:])
	copy(m.bins[Size-half:], subcarriers[:half])
	m.plan.Inverse(m.body[:], m.bins[:])
	symbol := subframe[Body(l)-prefix:][:prefix+Size]
	copy(symbol, m.body[Size-prefix:])
	copy(symbol[prefix:], m.body[:])
	vec.Mul(symbol, symbol, halfShift[longestPrefix-prefix:])
}

// aligned undoes the backoff, and the phase at which a shift by half a subcarrier over the whole subframe meets each symbol.
var aligned = func() (g Grid) {
	for i := range g {
		l, k := i/Subcarriers, i%Subcarriers-Subcarriers/2
		g[i] = Phasor(float64(2*k*Backoff+Body(l))/(2*Size)) / Size
	}
	return g
}()

// Demodulate takes a subframe's samples through a rotation to its grid. The subframe starts at a fraction of a sample.
func (m *Modem) Demodulate(g *Grid, x []complex64, r vec.Rotation, fraction float64) {
	const half = Subcarriers / 2
	r.Step -= math.Pi / Size
	vec.Rotate(m.rotated[:], x, r)
	slope := 2 * math.Pi * fraction / Size
	vec.Rotate(m.tilting[:], m.ones[:], vec.Rotation{Gain: 1, Phase: (0.5 - half) * slope, Step: slope})
	for l := range Symbols {
		m.plan.Forward(m.bins[:], m.rotated[Body(l)-Backoff:])
		symbol := g.Symbol(l)
		*(*[half]complex64)(symbol) = [half]complex64(m.bins[Size-half:])
		*(*[half]complex64)(symbol[half:]) = [half]complex64(m.bins[:])
		vec.Mul(symbol, symbol, m.tilting[:])
	}
	vec.Mul(g[:], g[:], aligned[:])
}

// Threshold returns what the sum of some powers of unit noise exceeds with a probability of about exp(-nats).
func Threshold(terms int, nats float64) float64 {
	// Wilson and Hilferty's approximation of the gamma distribution, which errs on the high side.
	n := float64(terms)
	return n * math.Pow(1-1/(9*n)+math.Sqrt(2*nats-math.Log(4*math.Pi*nats))/(3*math.Sqrt(n)), 3)
}
