package main

import (
	"strings"

	"github.com/lteue/lteue/internal/simd/gen/lang"
)

// arithmetic returns the kernels that exist for both layouts.
func arithmetic(l layout) []lang.Kernel {
	kernels := []lang.Kernel{
		{Name: "mul", Signature: "(dst, a, b T)", Body: l.binary(lang.Complex.Mul)},
		{Name: "mulConj", Signature: "(dst, a, b T)", Body: l.binary(lang.Complex.MulConj)},
		{Name: "scale", Signature: "(dst, src T, gain complex64)", Body: l.scale},
		{Name: "addScaled", Signature: "(dst, src T, gain complex64)", Body: l.addScaled},
		{Name: "dot", Signature: "(a, b T) (re, im float32)", Body: l.dot},
		{Name: "rotate", Signature: "(dst, src T, phasors Planar, offset, start complex64)", Body: l.rotate},
	}
	for i := range kernels {
		kernels[i].Name += l.name
		kernels[i].Signature = strings.Replace(kernels[i].Signature, "T", l.goType, 1)
	}
	return kernels
}

func (l layout) binary(op func(a, b lang.Complex) lang.Complex) func(*lang.K) {
	return func(k *lang.K) {
		dst, a, b := l.open(k, "dst"), l.open(k, "a"), l.open(k, "b")
		k.Each(dst.n, lang.F32, func(i lang.Int) { dst.store(i, op(a.load(i), b.load(i))) })
	}
}

func (l layout) scale(k *lang.K) {
	dst, src, gain := l.open(k, "dst"), l.open(k, "src"), k.BroadcastComplex("gain")
	k.Each(dst.n, lang.F32, func(i lang.Int) { dst.store(i, src.load(i).Mul(gain)) })
}

func (l layout) addScaled(k *lang.K) {
	dst, src, gain := l.open(k, "dst"), l.open(k, "src"), k.BroadcastComplex("gain")
	k.Each(dst.n, lang.F32, func(i lang.Int) { dst.store(i, src.load(i).MulAdd(gain, dst.load(i))) })
}

func (l layout) dot(k *lang.K) {
	a, b := l.open(k, "a"), l.open(k, "b")
	returnSum(k, a.n, func(i lang.Int) lang.Complex { return a.load(i).MulConj(b.load(i)) })
}

func returnSum(k *lang.K, n lang.Int, term func(i lang.Int) lang.Complex) {
	sum := lang.Complex{Re: k.Float(0), Im: k.Float(0)}.Var()
	k.Each(n, lang.F32, func(i lang.Int) { sum.Set(sum.Add(term(i))) })
	k.Return("re", sum.Re.Reduce(lang.Vec.Add))
	k.Return("im", sum.Im.Reduce(lang.Vec.Add))
}

func (l layout) rotate(k *lang.K) {
	dst, src, phasors := l.open(k, "dst"), l.open(k, "src"), planar.open(k, "phasors")
	offset, start := k.BroadcastComplex("offset"), k.BroadcastComplex("start")
	k.Each(dst.n, lang.F32, func(i lang.Int) { dst.store(i, src.load(i).Sub(offset).Mul(phasors.load(i).Mul(start))) })
}

var others = []lang.Kernel{
	{Name: "split", Signature: "(dst Planar, src []complex64)", Body: relayout(planar, interleaved)},
	{Name: "join", Signature: "(dst []complex64, src Planar)", Body: relayout(interleaved, planar)},
	{Name: "addFloats", Signature: "(dst, a, b []float32)", Body: addFloats},
	{Name: "addNorm", Signature: "(dst []float32, src []complex64)", Body: addNorm},
	{Name: "sum", Signature: "(x []complex64) (re, im float32)", Body: func(k *lang.K) {
		x := interleaved.open(k, "x")
		returnSum(k, x.n, x.load)
	}},
	{Name: "sumSquares", Signature: "(x []float32) (result float32)", Body: sumSquares},
	{Name: "weightedSum", Signature: "(dst []float32, rows [][]float32, weights []float32)", Body: func(k *lang.K) {
		rows := k.Ptr("rows")
		weighted(k, func(j lang.Int) lang.Ptr { return rows.Row(j) })
	}},
	{Name: "fir", Signature: "(dst, src, weights []float32)", Body: func(k *lang.K) { weighted(k, k.Ptr("src").Index) }},
}

func relayout(to, from layout) func(*lang.K) {
	return func(k *lang.K) {
		dst, src := to.open(k, "dst"), from.open(k, "src")
		k.Each(dst.n, lang.F32, func(i lang.Int) { dst.store(i, src.load(i)) })
	}
}

func addFloats(k *lang.K) {
	dst, a, b := k.Ptr("dst"), k.Ptr("a"), k.Ptr("b")
	k.Each(k.Len("dst"), lang.F32, func(i lang.Int) { dst.Index(i).Store(a.Index(i).Load().Add(b.Index(i).Load())) })
}

func addNorm(k *lang.K) {
	dst, src := k.Ptr("dst"), k.Ptr("src")
	k.Each(k.Len("dst"), lang.F32, func(i lang.Int) {
		dst.Index(i).Store(src.Index(i).LoadComplex().Norm().Add(dst.Index(i).Load()))
	})
}

// chains is how many independent sums it takes to hide the latency of adding.
const chains = 8

// unrolled covers the indices below n like Each, but as far as possible with many vectors at a time.
func unrolled(k *lang.K, n lang.Int, body func(i lang.Int, vectors int)) {
	block := chains * k.Lanes(lang.F32)
	whole := n.And(-block)
	k.For(0, whole, block, func(i lang.Int) { body(i, chains) })
	k.Each(n.Sub(whole), lang.F32, func(i lang.Int) { body(i.Add(whole), 1) })
}

func zeros(k *lang.K, n int) (vars []lang.Vec) {
	for range n {
		vars = append(vars, k.Float(0).Var())
	}
	return vars
}

func sumSquares(k *lang.K) {
	x, sums := k.Ptr("x"), zeros(k, chains)
	unrolled(k, k.Len("x"), func(i lang.Int, vectors int) {
		at := x.Index(i)
		for v, sum := range sums[:vectors] {
			term := at.Vector(v).Load()
			sum.Set(term.MulAdd(term, sum))
		}
	})
	result := sums[0]
	for _, sum := range sums[1:] {
		result = result.Add(sum)
	}
	k.Return("result", result.Reduce(lang.Vec.Add))
}

// weighted sets dst to the sum over j of weights[j]·row(j).
func weighted(k *lang.K, row func(j lang.Int) lang.Ptr) {
	dst, weights, count := k.Ptr("dst"), k.Ptr("weights"), k.Len("weights")
	unrolled(k, k.Len("dst"), func(i lang.Int, vectors int) {
		sums := zeros(k, vectors)
		k.For(0, count, 1, func(j lang.Int) {
			weight, src := weights.Index(j).Broadcast(), row(j).Index(i)
			for v, sum := range sums {
				sum.Set(src.Vector(v).Load().MulAdd(weight, sum))
			}
		})
		at := dst.Index(i)
		for v, sum := range sums {
			at.Vector(v).Store(sum)
		}
	})
}
