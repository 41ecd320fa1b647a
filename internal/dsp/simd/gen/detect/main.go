// Command detect generates the kernels of internal/phy/dl/detect.
package main

import "github.com/lteue/lteue/internal/dsp/simd/gen/lang"

// stride is chest.Stride, and maxTerms chest.MaxTerms.
const (
	stride   = 1232
	maxTerms = 4
)

// The rows of detect.Matched.
const (
	aMatched = 0 * stride
	aPower   = 2 * stride
	bMatched = 3 * stride
	bPower   = 5 * stride
	cross    = 6 * stride
)

// Kernels take a whole number of vectors.
//
//go:generate go run .
func main() {
	const pairParams = "(zRe, zIm, sinr *float32, even, odd *Matched, places []uint8) (done int)"
	lang.Generate("internal/phy/dl/detect", lang.Kernel{
		Name: "match", Signature: "(m, yRe, yIm, precision, a, b, weights []float32, antenna int)", Body: match,
	}, lang.Kernel{
		Name: "beam", Signature: "(zRe, zIm, sinr, m, qRe, qIm []float32)", Twin: true, Body: beam,
	}, lang.Kernel{
		Name: "separate", Signature: "(z0Re, z0Im, z1Re, z1Im, sinr0, sinr1, m, qRe, qIm *float32, n int)", Twin: true, Body: separate,
	}, lang.Kernel{
		Name: "designEqualiser", Signature: "(dst, a0, b0, a1, b1, precision0, precision1, qRe, qIm *float32, amplitude float32, n int)", Twin: true, Body: designEqualiser,
	}, lang.Kernel{
		Name: "equalise", Signature: "(z0Re, z0Im, z1Re, z1Im, sinr0, sinr1, w, y0Re, y0Im, y1Re, y1Im *float32, n int)", Twin: true, Body: equalise,
	}, lang.Kernel{
		Name: "pick", Signature: "(zRe, zIm, sinr, fromRe, fromIm, fromSINR *float32, places []uint8) (done int)", Twin: true, Body: pick,
	}, lang.Kernel{
		Name: "combinePairs", Signature: pairParams, Body: combinePairs,
	}, lang.Kernel{
		Name: "decouplePairs", Signature: pairParams, Body: decouplePairs,
	}, lang.Kernel{
		Name: "precode", Signature: "(dst, terms [][]float32, precoders []vec.Planar, weights []float32, n int)", Twin: true, Body: precode,
	}, lang.Kernel{
		Name: "many", Signature: "(dst, antennas [][]float32, weights []float32, n int)", Twin: true, Body: many,
	}, lang.Kernel{
		Name: "joint", Signature: "(dst []int32, scratch, m, qRe, qIm []float32, qm int, sign, step, outermost float32)", Twin: true, Body: joint,
	})
}

// rows returns the complex vector whose imaginary parts lie one row after its real parts.
func rows(p lang.Ptr, first int) lang.Planar {
	return lang.Planar{Re: p.At(first), Im: p.At(first + stride)}
}

func match(k *lang.K) {
	for terms := 1; terms <= maxTerms; terms++ {
		k.If(k.Len("weights").Equal(terms), func() {
			either(k, k.Len("b").Greater(0), func(both bool) {
				either(k, k.Int("antenna").Greater(0), func(add bool) { matchLoop(k, terms, both, add) })
			})
		})
	}
}

// either builds body for both outcomes of a comparison.
func either(k *lang.K, c lang.Cond, body func(holds bool)) {
	k.If(c, func() { body(true) })
	k.If(c.Not(), func() { body(false) })
}

func matchLoop(k *lang.K, terms int, both, add bool) {
	m, received, precision, aTerms, bTerms := k.Ptr("m"), k.Parts("y"), k.Ptr("precision"), k.Ptr("a"), k.Ptr("b")
	weights := make([]lang.Vec, terms)
	for i := range weights {
		weights[i] = k.Ptr("weights").At(i).Broadcast()
	}
	channel := func(p lang.Ptr) lang.Complex {
		h := rows(p, 0).Load().Scale(weights[0])
		for i := 1; i < terms; i++ {
			h = rows(p, 2*i*stride).Load().ScaleAdd(weights[i], h)
		}
		return h
	}
	product := func(dst lang.Planar, x, conjugated lang.Complex) {
		if add {
			dst.Store(x.MulConjAdd(conjugated, dst.Load()))
		} else {
			dst.Store(x.MulConj(conjugated))
		}
	}
	power := func(dst lang.Ptr, h, weighted lang.Complex) {
		if add {
			dst.Store(h.Re.MulAdd(weighted.Re, h.Im.MulAdd(weighted.Im, dst.Load())))
		} else {
			dst.Store(h.Re.MulAdd(weighted.Re, h.Im.Mul(weighted.Im)))
		}
	}
	k.For(0, k.Len("precision"), k.Lanes(lang.F32), func(i lang.Int) {
		out, y, p := m.Index(i).Flat(), received.Index(i).Load(), precision.Index(i).Load()
		a := channel(aTerms.Index(i).Flat())
		weighted := a.Scale(p)
		product(rows(out, aMatched), y, weighted)
		power(out.At(aPower), a, weighted)
		if both {
			b := channel(bTerms.Index(i).Flat())
			product(rows(out, cross), b, weighted)
			weighted = b.Scale(p)
			product(rows(out, bMatched), y, weighted)
			power(out.At(bPower), b, weighted)
		}
	})
}

// pair is Matched for the channels of two layers.
type pair struct {
	matched [2]lang.Complex
	power   [2]lang.Vec
	cross   lang.Complex
}

// rotate turns the ports' channels a and b into the layers' a+q·b and a-q·b.
func rotate(k *lang.K, m lang.Ptr, q lang.Complex) pair {
	a, b := rows(m, aMatched).Load(), rows(m, bMatched).Load().MulConj(q)
	c, powerA, powerB := rows(m, cross).Load().Mul(q), m.At(aPower).Load(), m.At(bPower).Load()
	sum, zero, two := powerA.Add(powerB), k.Float(0), k.Float(2)
	return pair{
		matched: [2]lang.Complex{a.Add(b), a.Sub(b)},
		power:   [2]lang.Vec{c.Re.MulAdd(two, sum).Max(zero), c.Re.NegMulAdd(two, sum).Max(zero)},
		cross:   lang.Complex{Re: powerA.Sub(powerB), Im: c.Im.Mul(k.Float(-2))},
	}
}

func beam(k *lang.K) {
	z, sinr, m, q := k.Parts("z"), k.Ptr("sinr"), k.Ptr("m"), k.Parts("q")
	k.For(0, k.Len("qRe"), k.Lanes(lang.F32), func(i lang.Int) {
		p := rotate(k, m.Index(i).Flat(), q.Index(i).Load())
		z.Index(i).Store(p.matched[0])
		sinr.Index(i).Store(p.power[0])
	})
}

// separate takes from each layer the MMSE estimate of the other.
func separate(k *lang.K) {
	z, sinr := [2]lang.Planar{k.Parts("z0"), k.Parts("z1")}, [2]lang.Ptr{k.Ptr("sinr0"), k.Ptr("sinr1")}
	m, q := k.Ptr("m"), k.Parts("q")
	k.For(0, k.Int("n"), k.Lanes(lang.F32), func(i lang.Int) {
		p := rotate(k, m.Index(i).Flat(), q.Index(i).Load())
		coupling := p.cross.Norm()
		leak := [2]lang.Complex{p.matched[1].Mul(p.cross), p.matched[0].MulConj(p.cross)}
		for own := range 2 {
			share := k.Float(-1).Div(p.power[1-own].Add(k.Float(1)))
			z[own].Index(i).Store(leak[own].ScaleAdd(share, p.matched[own]))
			sinr[own].Index(i).Store(coupling.MulAdd(share, p.power[own]).Max(k.Float(0)))
		}
	})
}
