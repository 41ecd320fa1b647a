package main

import "github.com/lteue/lteue/internal/dsp/simd/gen/lang"

// arithmetic returns the kernels that exist for both layouts.
func arithmetic(l layout) []lang.Kernel {
	three, two := "("+l.declare("dst", "a", "b"), "("+l.declare("dst", "src")
	kernels := []lang.Kernel{
		{Name: "mul", Signature: three + ")", Body: l.binary(lang.Complex.Mul)},
		{Name: "mulConj", Signature: three + ")", Body: l.binary(lang.Complex.MulConj)},
		{Name: "scale", Signature: two + ", gain complex64)", Body: l.scale},
		{Name: "addScaled", Signature: two + ", gain complex64)", Body: l.addScaled},
		{Name: "dot", Signature: "(" + l.declare("a", "b") + ") (re, im float32)", Body: l.dot},
		{Name: "rotate", Signature: two + ", phase, step uint64, offset complex64, gain float32)", Body: l.rotate},
	}
	for i := range kernels {
		kernels[i].Name += l.name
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

// returnSum takes what is left after the whole vectors from one more, which overlaps them.
func returnSum(k *lang.K, n lang.Int, term func(i lang.Int) lang.Complex) {
	sum, lanes := lang.Complex{Re: k.Float(0), Im: k.Float(0)}.Var(), k.Lanes(lang.F32)
	add := func(i lang.Int) { sum.Set(sum.Add(term(i))) }
	k.If(n.Less(lanes), func() { k.Single(func() { k.For(0, n, 1, add) }) })
	k.If(n.Less(lanes).Not(), func() {
		last := n.Sub(lanes)
		k.For(0, last.Add(1), lanes, add)
		if lanes > 1 {
			fresh := n.And(lanes - 1).Broadcast(lang.I32).Greater(k.Table(lang.I32, func(i int) int { return lanes - 1 - i })).As(lang.F32)
			rest := term(last)
			sum.Set(sum.Add(lang.Complex{Re: rest.Re.And(fresh), Im: rest.Im.And(fresh)}))
		}
	})
	k.Return("re", sum.Re.Reduce(lang.Vec.Add))
	k.Return("im", sum.Im.Reduce(lang.Vec.Add))
}

var others = []lang.Kernel{
	{Name: "split", Signature: "(dstRe, dstIm []float32, src []complex64)", Body: relayout(planar, interleaved)},
	{Name: "join", Signature: "(dst []complex64, srcRe, srcIm []float32)", Body: relayout(interleaved, planar)},
	{Name: "addFloats", Signature: "(dst, a, b []float32)", Body: addFloats},
	{Name: "addNorm", Signature: "(dst []float32, src []complex64)", Body: addNorm},
	{Name: "sum", Signature: "(x []complex64) (re, im float32)", Body: sum},
	{Name: "sumSquares", Signature: "(x []float32) (result float32)", Body: sumSquares},
	{Name: "squareParts", Signature: "(xRe, xIm []float32) (re, im float32)", Body: func(k *lang.K) {
		x := planar.open(k, "x")
		returnSum(k, x.n, func(i lang.Int) lang.Complex {
			v := x.load(i)
			return lang.Complex{Re: v.Re.Mul(v.Re), Im: v.Im.Mul(v.Im)}
		})
	}},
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

// sum parts the real and imaginary lanes only at the end.
func sum(k *lang.K) {
	x, sums := k.Ptr("x"), zeros(k, chains)
	unrolled(k, k.Len("x"), func(i lang.Int, vectors int) {
		at := x.Index(i).As(lang.F32)
		if k.Lanes(lang.F32) == 1 && vectors == 1 {
			sums[0].Set(sums[0].Add(at.Load()))
			sums[1].Set(sums[1].Add(at.At(1).Load()))
			return
		}
		for v := range 2 * vectors {
			into := sums[2+v%(chains-2)]
			into.Set(into.Add(at.Vector(v).Load()))
		}
	})
	mixed := lang.SplitAnyOrder(sums[2].Add(sums[4]).Add(sums[6]), sums[3].Add(sums[5]).Add(sums[7]))
	k.Return("re", mixed.Re.Add(sums[0]).Reduce(lang.Vec.Add))
	k.Return("im", mixed.Im.Add(sums[1]).Reduce(lang.Vec.Add))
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
