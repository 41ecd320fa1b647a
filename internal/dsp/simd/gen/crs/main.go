// Command crs generates the kernel of internal/phy/signal/crs.
package main

import "github.com/lteue/lteue/internal/dsp/simd/gen/lang"

// spacing is crs.Spacing.
const spacing = 6

//go:generate go run .
func main() {
	lang.Generate("internal/phy/signal/crs", lang.Kernel{
		Name: "extract", Signature: "(dstRe, dstIm, yRe, yIm, rRe, rIm *float32, n int)", Body: extract, Twin: true,
	})
}

// extract sets dst[m] to y[m·spacing]·conj(r[m]).
func extract(k *lang.K) {
	dst, y, r, n, lanes := k.Parts("dst"), k.Parts("y"), k.Parts("r"), k.Int("n"), k.Lanes(lang.F32)
	body := func(m lang.Int) {
		at := y.Index(m.Mul(spacing))
		dst.Index(m).Store(lang.Complex{Re: everySixth(k, at.Re), Im: everySixth(k, at.Im)}.MulConj(r.Index(m).Load()))
	}
	k.If(n.Less(lanes), func() { k.Single(func() { k.For(0, n, 1, body) }) })
	k.If(n.Less(lanes).Not(), func() {
		k.For(0, n, lanes, func(m lang.Int) { body(m.Min(n.Sub(lanes))) }) // the last vector may overlap the one before
	})
}

// everySixth uses that the wanted elements of three vectors lie in different lanes, all of them even.
func everySixth(k *lang.K, p lang.Ptr) lang.Vec {
	lanes := k.Lanes(lang.F32)
	if lanes == 1 {
		return p.Load()
	}
	merge := func(p lang.Ptr) lang.Vec {
		v := p.Load()
		for i := 1; i < spacing/2; i++ {
			v = v.Blend(p.Vector(i).Load(), func(lane int) bool { return (i*lanes+lane)%spacing == 0 })
		}
		return v
	}
	half := lanes / 2
	evens := lang.Deinterleave(merge(p), merge(p.Vector(spacing/2)))[0]
	return evens.Shuffle(func(m int) int { return m&half + m*spacing/2%half })
}
