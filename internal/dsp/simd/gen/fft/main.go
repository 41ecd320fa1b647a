// Command fft generates the kernels of internal/dsp/fft, whose plan.go explains the passes.
package main

import (
	"math/bits"

	"github.com/lteue/lteue/internal/dsp/simd/gen/lang"
)

//go:generate go run .

func main() {
	const (
		gatherParams  = "(dst *vec.Planar, src []complex64, places []int32, radix, origin, stride int"
		combineParams = "src *vec.Planar, twiddles []float32, n, span, radix int)"
	)
	kernels := []lang.Kernel{
		{Name: "gather", Signature: gatherParams + ")", Body: func(k *lang.K) { gather(k, false) }},
		{
			Name: "gatherTurned", Signature: gatherParams + ", bias complex64, factors []complex64)",
			Body: func(k *lang.K) { gather(k, true) },
		},
		{Name: "combine", Signature: "(dst, " + combineParams, Body: combinePlanar},
		{Name: "combineJoin", Signature: "(dst []complex64, " + combineParams, Body: func(k *lang.K) { combineJoin(k, false) }},
		{Name: "combineSwapJoin", Signature: "(dst []complex64, " + combineParams, Body: func(k *lang.K) { combineJoin(k, true) }},
		{Name: "combineRoute", Signature: "(routes []int32, ramp *vec.Planar, factors []complex64, dst, " + combineParams, Body: combineRoute},
		{Name: "compact", Signature: "(x []float32, used int)", Body: compact},
		{Name: "turnTwiddles", Signature: "(dst, src []float32, factors []complex64)", Body: turnTwiddles},
	}
	for i := range kernels {
		kernels[i].Twin, kernels[i].ByLevel = true, true
	}
	lang.Generate("internal/dsp/fft", kernels...)
}

// planar opens a *vec.Planar. Passing those by value would take a tenth of a short transform.
func planar(k *lang.K, name string) lang.Planar {
	return lang.Planar{Re: k.Ptr(name).Row(0), Im: k.Ptr(name).Row(1)}
}

// byRadix builds body for each radix, and runs the one that the parameter names.
func byRadix(k *lang.K, radices []int, body func(radix int)) {
	for _, radix := range radices {
		k.If(k.Int("radix").Equal(radix), func() { body(radix) })
	}
}

// lookAhead is how far ahead, in floats, each row is prefetched: there are too many rows for the hardware to follow.
const lookAhead = 48

// gather is the first pass. Row 0 of src starts at 0, and any other row r at origin + r·stride. Each column is
// transformed and written whole to its place. If turned is set, row r is first mapped to (x+bias)·factors[r].
func gather(k *lang.K, turned bool) {
	lanes := k.Lanes(lang.F32)
	radices := []int{lanes, lanes * 3 / 4}
	if lanes == 1 {
		radices = []int{4, 1}
	}
	byRadix(k, radices, func(radix int) {
		dst, src, places := planar(k, "dst"), k.Ptr("src"), k.Ptr("places")
		columns, rows := k.Len("places"), source{strides: strides(k.Int("stride"))}
		var bias []lang.Vec
		var factors lang.Ptr
		if turned {
			b := k.BroadcastComplex("bias")
			bias, factors = lang.Interleave(b.Re, b.Im), k.Ptr("factors")
			if lanes > 1 {
				bias[1] = bias[0]
			}
		}
		k.For(0, columns, lanes, func(i lang.Int) {
			column := i.Min(columns.Sub(lanes)) // the last vector may overlap the one before
			rows.read = func(row int, index lang.Int) lang.Complex {
				if row == 0 {
					index = column
				}
				at := src.Index(index).As(lang.F32)
				at.At(lookAhead).Prefetch()
				a, b := at.Load(), at.Vector(1).Load()
				if !turned {
					return lang.SplitAnyOrder(a, b)
				}
				x := lang.SplitAnyOrder(a.Add(bias[0]), b.Add(bias[1]))
				return x.Mul(factors.At(row).BroadcastComplex())
			}
			re, im := make([]lang.Vec, max(radix, lanes)), make([]lang.Vec, max(radix, lanes))
			for bin := range re {
				re[bin], im[bin] = k.Float(0), k.Float(0)
			}
			rows.dft(k, radix, 0, 0, column.Add(k.Int("origin")), func(bin int, x lang.Complex) { re[bin], im[bin] = x.Re, x.Im })
			scatter(k, dst.Re, places.Index(column), re)
			scatter(k, dst.Im, places.Index(column), im)
		})
	})
}

// scatter writes all the bins of column i to dst[places[i]:].
func scatter(k *lang.K, dst, places lang.Ptr, bins []lang.Vec) {
	perColumn := len(bins) / k.Lanes(lang.F32)
	for i, v := range lang.Interleave(bins...) {
		dst.Index(places.At(k.Source(i / perColumn)).LoadInt()).At(i % perColumn).Store(v)
	}
}

// output is a vector of one bin of a butterfly, which belongs at index in src. first is the index of its bin 0.
type output struct {
	lang.Complex
	bin          int
	first, index lang.Int
	src          lang.Planar
}

// combine is a later pass. It merges each radix neighbouring transforms of length span, and hands the result to store.
func combine(k *lang.K, radix int, store func(out output)) {
	lanes, src, span := k.Lanes(lang.F32), planar(k, "src"), k.Int("span")
	rows, half := source{strides: strides(span)}, span.Mul(radix/2)
	k.For(0, k.Int("n"), span.Mul(radix), func(start lang.Int) {
		twiddles := k.Ptr("twiddles").Var()
		k.For(start, start.Add(span), lanes, func(i lang.Int) {
			rows.read = func(row int, index lang.Int) lang.Complex {
				if row == 0 {
					return src.Index(index).Load()
				}
				return src.Index(index).Load().Mul(twiddleRow(twiddles, row-1).Load())
			}
			places := map[int]lang.Int{0: i}
			rows.dft(k, radix, 0, 0, i, func(bin int, x lang.Complex) {
				if radix%2 == 0 && bin >= radix/2 {
					places[bin] = places[bin-radix/2].Add(half)
				} else if bin > 0 {
					places[bin] = places[bin-1].Add(span)
				}
				store(output{x, bin, i, places[bin], src})
			})
			twiddles.Advance(2 * lanes * (radix - 1))
		})
	})
}

func twiddleRow(p lang.Ptr, row int) lang.Planar {
	return lang.Planar{Re: p.Vector(2 * row), Im: p.Vector(2*row + 1)}
}

func combinePlanar(k *lang.K) {
	byRadix(k, []int{2, 3, 4, 5, 6, 8, 10, 12, 16}, func(radix int) {
		dst := planar(k, "dst")
		combine(k, radix, func(x output) { dst.Index(x.index).Store(x.Complex) })
	})
}

// finalRadices have the special forms of the last pass.
var finalRadices = []int{4, 8, 16}

func combineJoin(k *lang.K, swap bool) {
	byRadix(k, finalRadices, func(radix int) {
		dst := k.Ptr("dst")
		combine(k, radix, func(x output) {
			if swap {
				x.Re, x.Im = x.Im, x.Re
			}
			dst.Index(x.index).StoreComplex(x.Complex)
		})
	})
}

// combineRoute multiplies element i of each bin by ramp[i] and by that bin's factor, which count from the lowest
// frequency. It writes vector v of the result to dst[routes[v]:]. A route of -1 keeps it in place, and -2 drops it.
func combineRoute(k *lang.K) {
	byRadix(k, finalRadices, func(radix int) {
		dst, routes, factors := planar(k, "dst"), k.Ptr("routes"), k.Ptr("factors")
		var ramp lang.Complex
		combine(k, radix, func(x output) {
			if x.bin == 0 {
				ramp = planar(k, "ramp").Index(x.first).Load()
			}
			to := routes.Index(x.index.Shr(bits.TrailingZeros(uint(k.Lanes(lang.F32))))).LoadInt()
			k.If(to.Greater(-2), func() {
				y := x.Mul(ramp.Mul(factors.At(x.bin ^ (radix / 2)).BroadcastComplex()))
				k.If(to.Less(0).Not(), func() { dst.Index(to).Store(y) })
				k.If(to.Equal(-1), func() { x.src.Index(x.index).Store(y) })
			})
		})
	})
}

// compact closes the gaps in x, where only the first lanes of each vector are used.
func compact(k *lang.K) {
	x, used := k.Ptr("x"), k.Int("used")
	dst := x.Var()
	k.For(0, k.Len("x"), k.Lanes(lang.F32), func(i lang.Int) {
		dst.Store(x.Index(i).Load())
		dst.Advance(used)
	})
}

// turnTwiddles multiplies each row of one pass's twiddles by its factor.
func turnTwiddles(k *lang.K) {
	dst, src, factors, rowSize := k.Ptr("dst"), k.Ptr("src"), k.Ptr("factors"), 2*k.Lanes(lang.F32)
	rows, i := k.Len("factors"), k.Const(0).Var()
	k.While(i.Less(k.Len("dst")), func() {
		k.For(0, rows, 1, func(row lang.Int) {
			twiddleRow(dst.Index(i), 0).Store(twiddleRow(src.Index(i), 0).Load().Mul(factors.Index(row).BroadcastComplex()))
			i.Set(i.Add(rowSize))
		})
	})
}
