package iq

import (
	"bytes"
	"math"
)

const (
	// groupBytes is a multiple of the sample size of every format that is guessed.
	groupBytes    = 16
	evidenceBytes = 64 << 10
	minEvidence   = 2 << 10
)

// Guessable lists the formats that can be guessed, narrowest first: pairs of
// narrow values make believable wide ones, but halves of a wide value do not.
var Guessable = [...]Format{
	{Signed, 1, false}, {Unsigned, 1, false},
	{Signed, 2, false}, {Signed, 2, true}, {Unsigned, 2, false}, {Unsigned, 2, true},
	{Float, 4, false}, {Float, 4, true}, {Signed, 4, false}, {Signed, 4, true},
	{Float, 8, false}, {Float, 8, true},
}

// Evidence holds the first bytes of a recording that are not silence, which looks alike in every format.
type Evidence struct {
	kept [evidenceBytes]byte
	size int
	seen int // bytes passed, modulo groupBytes
}

// Collect takes the next bytes.
func (e *Evidence) Collect(raw []byte) {
	from := (groupBytes - e.seen) % groupBytes
	e.seen = (e.seen + len(raw)) % groupBytes
	for ; e.size < len(e.kept) && from+groupBytes <= len(raw); from += groupBytes {
		group := raw[from : from+groupBytes]
		if !bytes.Equal(group[2:], group[:groupBytes-2]) && !bytes.HasSuffix(e.kept[:e.size], group) {
			e.size += copy(e.kept[e.size:], group)
		}
	}
}

// Contradiction returns a format that fits the bytes clearly better than the assumed one.
func (e *Evidence) Contradiction(assumed Format) (Format, bool) {
	switch {
	case groupBytes%assumed.Width != 0:
		return Format{}, false
	case e.fits(assumed, false):
		return e.likeliest(assumed.Width)
	}
	if f, found := e.likeliest(math.MaxInt); found || e.size < minEvidence || e.overdriven(assumed) {
		return f, found
	}
	// Receivers of 8 bits have so little range that they are often overdriven.
	for _, f := range Guessable {
		if f.Width == 1 && e.overdriven(f) {
			return f, true
		}
	}
	return Format{}, false
}

// Likeliest returns the format that fits the bytes best.
func (e *Evidence) Likeliest() (Format, bool) { return e.likeliest(math.MaxInt) }

// Admits reports whether the bytes could be a radio signal in a format, even an overdriven one.
func (e *Evidence) Admits(f Format) bool {
	return e.fits(f, false) || f.Kind != Float && e.overdriven(f)
}

// Fits reports whether the bytes look like a radio signal in a format.
func (e *Evidence) Fits(f Format) bool { return e.fits(f, false) }

// Size returns how many bytes are held.
func (e *Evidence) Size() int { return e.size }

func (e *Evidence) overdriven(f Format) bool {
	return measure(f, e.kept[:e.size], 0).clipped && measure(f, e.kept[:e.size], 1).clipped
}

// likeliest returns the first candidate that fits among those narrower than a width.
func (e *Evidence) likeliest(width int) (Format, bool) {
	for _, f := range Guessable {
		if e.size >= minEvidence && f.Width < width && e.fits(f, true) {
			return f, true
		}
	}
	return Format{}, false
}

// fits reports whether the bytes look like a radio signal in a format: I and Q
// alike, and each gathered around zero. strict also asks for both signs, which a DC offset may hide.
func (e *Evidence) fits(f Format, strict bool) bool {
	i, q := measure(f, e.kept[:e.size], 0), measure(f, e.kept[:e.size], 1)
	imbalance := 2.0
	if strict {
		imbalance = 1.4
	}
	return i.natural && q.natural && max(i.spread, q.spread) <= imbalance*min(i.spread, q.spread) &&
		(!strict || i.bothSigns && q.bothSigns)
}

// shape describes the values of I or of Q.
type shape struct {
	natural   bool
	clipped   bool
	bothSigns bool
	spread    float64
}

func measure(f Format, raw []byte, part int) shape {
	values := make([]float64, 0, len(raw)/(2*f.Width)+1)
	var positive, negative int
	for at := part * f.Width; at+f.Width <= len(raw); at += 2 * f.Width {
		v := f.Value(raw[at:])
		values = append(values, v)
		if v > 0 {
			positive++
		} else if v < 0 {
			negative++
		}
	}
	s := shape{bothSigns: 20*min(positive, negative) > positive+negative}
	if f.Kind == Float {
		s.natural, s.spread = floatShape(values)
	} else {
		s.natural, s.spread = integerShape(values)
		s.clipped = clipped(values, 8*f.Width)
	}
	return s
}

// floatShape looks for exponents that a signal could have; other bytes scatter them over the whole range.
func floatShape(values []float64) (natural bool, spread float64) {
	var sane, wild float64
	for _, v := range values {
		if size := math.Abs(v); size > 1e-15 && size < 1e12 {
			sane++
		} else if v != 0 {
			wild++
		}
	}
	return sane > 6*wild, sane
}

// integerShape looks for values that thin out toward full scale; other bytes are even, or crowd there.
func integerShape(values []float64) (natural bool, spread float64) {
	var quarters [4]int
	var mean float64
	for _, v := range values {
		quarters[min(int(4*math.Abs(v)), 3)]++
		mean += v / float64(len(values))
	}
	for _, v := range values {
		spread += math.Abs(v - mean)
	}
	stray := len(values) / 200 // impulses that reach full scale
	return quarters[0] > quarters[1] && 2*quarters[3] <= quarters[1]+stray, spread
}

// clipped looks for an overdriven converter: values that pile up on the last code, and not on those beside it.
func clipped(values []float64, bits int) bool {
	var last, beside int
	for _, v := range values {
		if size := math.Abs(v); size >= 1-math.Ldexp(1, 1-bits) {
			last++
		} else if size >= 1-3.0/128 {
			beside++
		}
	}
	return 100*last > len(values) && last > 3*beside && beside > 0
}
