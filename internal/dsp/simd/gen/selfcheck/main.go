// Command selfcheck generates kernels that exercise the generator itself. Their tests are in internal/dsp/simd/selfcheck.
package main

import (
	"fmt"
	"math/rand/v2"

	"github.com/lteue/lteue/internal/dsp/simd/gen/lang"
)

//go:generate go run .

func main() {
	var kernels []lang.Kernel
	for _, e := range []lang.Elem{lang.I8, lang.I16, lang.I32, lang.F32} {
		signature := fmt.Sprintf("(dst, x []%v, n int) (count int)", e)
		kernels = append(kernels, lang.Kernel{
			Name: fmt.Sprint("lanewise", e.Size(), e.String()[:1]), Signature: signature, Twin: true,
			Body: func(k *lang.K) { lanewise(k, e) },
		})
		if e != lang.F32 {
			kernels = append(kernels, lang.Kernel{
				Name: fmt.Sprint("across", e.Size()), Signature: fmt.Sprintf("(dst, x, order []%v) (signs int)", e),
				Body: func(k *lang.K) { across(k, e) },
			})
		}
	}
	kernels = append(kernels, lang.Kernel{Name: "maze", Signature: "(x []int32, words []int)", Twin: true, Body: maze})
	lang.Generate("internal/dsp/simd/selfcheck", kernels...)
}

// lanewise applies every operation to x[:n] and x[n:], and returns how many rows of n results it wrote.
func lanewise(k *lang.K, e lang.Elem) {
	x, n, count := k.Ptr("x"), k.Int("n"), 0
	k.Each(n, e, func(i lang.Int) {
		a, b := x.Index(i).Load(), x.Index(i.Add(n)).Load()
		results := []lang.Vec{
			a.Add(b), a.Sub(b), a.Min(b), a.Max(b), a.Abs(), a.Neg(), a.And(b), a.Or(b), a.Xor(b), a.AndNot(b),
			a.Greater(b).Select(b, a), a.Equal(b).Select(a.Neg(), b), x.At(1).Broadcast(),
		}
		if e.Size() < 4 {
			results = append(results, a.AddSat(b), a.SubSat(b))
		}
		switch e {
		case lang.I16, lang.I32:
			results = append(results, a.Mul(b), a.Shl(3), a.Shr(5), a.Sar(7), n.Broadcast(e), a.SignBits().Mask(e),
				x.As(lang.I8).Index(i).LoadWide(e), x.As(lang.U8).Index(i).LoadWide(e))
		case lang.F32:
			results = append(results, a.Mul(b), a.Div(b), a.Abs().Sqrt(), a.MulSign(b), a.Div(b.Abs().Max(k.Float(2))).Round().Float(),
				a.MulAdd(b, a), a.NegMulAdd(b, b))
		}
		if e == lang.I16 {
			results = append(results, a.MulQ15(b.Or(k.Splat(e, 1))))
		}
		dst := k.Ptr("dst").Index(i).Var()
		for _, v := range results {
			dst.Store(v)
			dst.Advance(n)
		}
		count = len(results)
	})
	k.Return("count", k.Const(count))
}

// across writes the results of the operations that cross lanes, in the order in which the test expects them.
func across(k *lang.K, e lang.Elem) {
	x, dst, lanes := k.Ptr("x"), k.Ptr("dst"), k.Lanes(e)
	put := func(vs ...lang.Vec) {
		for _, v := range vs {
			dst.Store(v.As(e))
			dst = dst.Vector(1)
		}
	}
	load := func(n int) (vs []lang.Vec) {
		for i := range n {
			vs = append(vs, x.Vector(i).Load())
		}
		return vs
	}
	a, b := x.Load(), x.Vector(1).Load()
	put(a.Blend(b, func(i int) bool { return i%3 == 0 }))
	put(lang.Slide(a, b, lanes/4), lang.Slide(a, b, lanes/2), lang.Slide(a, b, lanes*3/4))
	k.Return("signs", a.SignBits())
	if e == lang.I8 {
		return
	}
	put(lang.Slide(a, b, 1), lang.Slide(a, b, lanes-1), a.Reduce(lang.Vec.Max), lang.ReduceEach(lang.Vec.Add, load(lanes)...))
	put(a.Permute(k.Ptr("order").Load().Permutation()), a.Shuffle(func(i int) int { return lanes - 1 - i }))
	for _, n := range []int{2, 4, lanes} {
		put(lang.Interleave(load(n)...)...)
		put(lang.Deinterleave(load(n)...)...)
	}
	put(lang.Pack(a, b).Widen())
	if e == lang.I32 {
		put(lang.Interleave(load(3)...)...)
	}
}

// maze is a random program with nested branches, and more variables than any target has registers.
func maze(k *lang.K) {
	const vectors, scalars = 40, 28
	m := walker{k: k, rng: rand.New(rand.NewPCG(1, 2))}
	x, words := k.Ptr("x"), k.Ptr("words")
	k.For(0, 16, k.Lanes(lang.I32), func(lane lang.Int) {
		for i := range vectors {
			m.vecs = append(m.vecs, x.Index(lane).At(16*i).Load().Var())
		}
		for i := range scalars {
			m.ints = append(m.ints, words.At(i).LoadInt().Var())
		}
		m.block(3)
		for i, v := range m.vecs {
			x.Index(lane).At(16 * i).Store(v)
		}
		for i, n := range m.ints {
			words.At(scalars + i).StoreInt(n)
		}
	})
}

type walker struct {
	k    *lang.K
	rng  *rand.Rand
	vecs []lang.Vec
	ints []lang.Int
}

func (m *walker) vec() lang.Vec { return m.vecs[m.rng.IntN(len(m.vecs))] }

func (m *walker) int() lang.Int { return m.ints[m.rng.IntN(len(m.ints))] }

func (m *walker) block(depth int) {
	k := m.k
	for step := range 9 {
		switch {
		case depth > 0 && step == 2:
			k.For(m.int().And(3), 0, -1, func(lang.Int) { m.block(depth - 1) })
		case depth > 0 && step == 6:
			k.If(m.int().Less(m.int()), func() { m.block(depth - 1) })
		default:
			m.statement()
		}
	}
}

func (m *walker) statement() {
	switch m.rng.IntN(6) {
	case 0:
		a, b := m.vec(), m.vec()
		old := a.Var()
		a.Set(b)
		b.Set(old)
	case 1:
		m.vec().Set(m.vec().Sub(m.vec()).Xor(m.k.Splat(lang.I32, m.rng.IntN(4)-2)))
	case 2:
		m.vec().Set(m.vec().Greater(m.vec()).Select(m.vec(), m.int().Broadcast(lang.I32)))
	case 3:
		m.int().Set(m.int().Sub(m.int()).Mul(m.int().Or(1)))
	case 4:
		m.int().Set(m.int().Min(m.int()).Add(m.rng.IntN(1 << 20)).Xor(m.int().Shr(m.int().And(31))))
	case 5:
		m.int().Set(m.int().Shl(m.int().And(7)).Add(m.int().Shr(3)))
	}
}
