// Package detect separates what was sent on one or two ports, from any number of antennas.
//
// A matched filter first reduces the antennas to what matters about each subcarrier. Every scheme on two ports follows
// from that without loss.
package detect

import (
	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/phy/dl/chest"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
)

// Padded rounds a number of elements up to what the kernels work on.
func Padded(n int) int { return (n + simd.MaxLanes - 1) &^ (simd.MaxLanes - 1) }

// Layer holds detected symbols in the form that modulation.Demap takes: Z is the unbiased estimate times the SINR.
type Layer struct {
	Z    vec.Planar
	SINR []float32
}

// lookAhead is how far beyond a place a kernel may read.
const lookAhead = 2 * simd.MaxLanes

// NewLayer returns room for n symbols, and for their padding.
func NewLayer(n int) Layer {
	room := Padded(n) + lookAhead
	return Layer{vec.NewPlanar(room), simd.Aligned[float32](room)}.Slice(0, Padded(n))
}

// Slice returns the symbols from lo up to hi, sharing their memory.
func (l Layer) Slice(lo, hi int) Layer { return Layer{l.Z.Slice(lo, hi), l.SINR[lo:hi]} }

// Pick sets every step-th symbol of l to the symbols of src at the given places, which rise.
func Pick[Index uint8 | uint16](l, src Layer, places []Index, step int) {
	done, n := 0, len(places)
	if small, ok := any(places).([]uint8); ok && step == 1 && n >= simd.MaxLanes {
		end := int(small[n-1]) + lookAhead
		done = pick(start(l.Z.Re, n), start(l.Z.Im, n), start(l.SINR, n), start(src.Z.Re, end), start(src.Z.Im, end), start(src.SINR, end), small)
	}
	for i := done; i < n; i++ {
		k := places[i]
		l.Z.Re[i*step], l.Z.Im[i*step], l.SINR[i*step] = src.Z.Re[k], src.Z.Im[k], src.SINR[k]
	}
}

// The rows of Matched, for channels a and b and received y. Each is summed over the antennas, weighted by their precision.
const (
	aRe     = iota * chest.Stride // conj(a)·y
	aIm                           //
	aPower                        // |a|²
	bRe                           // conj(b)·y
	bIm                           //
	bPower                        // |b|²
	crossRe                       // conj(a)·b
	crossIm                       //
	matchedSize
)

// Matched is the output of the matched filters of one or two ports, for a run of subcarriers.
type Matched [matchedSize]float32

// NewMatched returns room for the widest cell.
func NewMatched() *Matched { return (*Matched)(simd.Aligned[float32](matchedSize)) }

// Antenna is what one antenna adds to a run. Each slice begins at the run's first subcarrier, and has capacity for padding.
type Antenna struct {
	Received  vec.Planar
	Precision []float32
	// A and B are the terms of two channels, laid out as in chest.Response. B is nil if there is only one.
	A, B []float32
}

// Place says where a run lies in a subframe.
type Place struct{ Symbol, First, Width int }

// NoPort stands for the second port of a transmission that has only one.
const NoPort = -1

// Ports matches a run against ports a and b, on which the signal has some amplitude.
func (m *Matched) Ports(e *chest.Estimator, r *chest.Response, at Place, a, b int, amplitude float32) {
	var weights [chest.MaxTerms]float32
	terms := r.Weights(at.Symbol)
	for i, w := range terms {
		weights[i] = w * amplitude
	}
	for i := range e.Subframe().Antennas {
		g, precision := e.Received(r, i, at.Symbol)
		var second []float32
		if b != NoPort {
			second = r.Terms(i, b)[at.First:]
		}
		y := &g[at.Symbol]
		m.add(i, y.Re[at.First:][:at.Width], y.Im[at.First:], precision[at.First:], r.Terms(i, a)[at.First:], second, weights[:len(terms)])
	}
}

// Shared matches a run that was sent on all of a cell's ports without a precoder: on its only port, or with transmit
// diversity. Only four ports need the second element of m; the result repeats the first otherwise.
func Shared(m [2]*Matched, e *chest.Estimator, r *chest.Response, at Place, amplitude float32) [2]*Matched {
	if r.Ports() == 1 {
		m[0].Ports(e, r, at, 0, NoPort, amplitude)
	}
	for pair := range r.Ports() / 2 {
		a, b := codebook.DiversityPorts(r.Ports(), pair)
		m[pair].Ports(e, r, at, a, b, amplitude*codebook.DiversityAmplitude)
	}
	return [2]*Matched{m[0], m[r.Ports()/4]}
}

// Add matches the antenna with some index, whose channels are the sums of their terms with the given weights. Index 0
// clears m first.
func (m *Matched) Add(index int, antenna *Antenna, weights []float32) {
	m.add(index, antenna.Received.Re, antenna.Received.Im, antenna.Precision, antenna.A, antenna.B, weights)
}

func (m *Matched) add(index int, yRe, yIm, precision, a, b, weights []float32) {
	n := Padded(len(yRe))
	extent := (2*len(weights)-1)*chest.Stride + n
	if b != nil {
		b = b[:extent]
	}
	match(m[:crossIm+n], yRe[:n], yIm[:n], precision[:n], a[:extent], b, weights, index)
}

func matchGo(m, yRe, yIm, precision, a, b, weights []float32, antenna int) {
	if antenna == 0 {
		for row := 0; row < matchedSize; row += chest.Stride {
			clear(m[row:][:len(yRe)])
		}
	}
	for k, p := range precision {
		ar, ai := evaluate(a[k:], weights)
		ur, ui := ar*p, ai*p
		m[aRe+k] += ur*yRe[k] + ui*yIm[k]
		m[aIm+k] += ur*yIm[k] - ui*yRe[k]
		m[aPower+k] += ur*ar + ui*ai
		if b == nil {
			continue
		}
		br, bi := evaluate(b[k:], weights)
		m[bRe+k] += p * (br*yRe[k] + bi*yIm[k])
		m[bIm+k] += p * (br*yIm[k] - bi*yRe[k])
		m[bPower+k] += p * (br*br + bi*bi)
		m[crossRe+k] += ur*br + ui*bi
		m[crossIm+k] += ur*bi - ui*br
	}
}

func evaluate(terms, weights []float32) (re, im float32) {
	for i, w := range weights {
		re += w * terms[2*i*chest.Stride]
		im += w * terms[(2*i+1)*chest.Stride]
	}
	return re, im
}

// Single returns the maximum-ratio combination for the first port alone. It shares m's memory.
func (m *Matched) Single() Layer {
	return Layer{vec.Planar{Re: m[aRe:aIm], Im: m[aIm:aPower]}, m[aPower:bRe]}
}
