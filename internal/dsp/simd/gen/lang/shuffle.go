package lang

import (
	"fmt"
	"slices"
)

// Interleave merges a power of two of vectors, or an odd number with 32-bit lanes, lane by lane into as many: a0 b0 a1 b1...
// With Lanes of them, it transposes. AVX-512 cannot do it for I8.
func Interleave(vs ...Vec) []Vec {
	k := vs[0].k
	switch {
	case k.single() || len(vs) == 1:
		return vs
	case len(vs)%2 == 1:
		return interleaveOdd(vs)
	case k.Target == AVX512:
		return zipAll(vs)
	}
	// Zips work within 128 bits. More vectors than those have lanes are transposed in groups.
	group := min(len(vs), 16/vs[0].Elem.Size())
	chunks := make([]Vec, len(vs))
	for g := range len(vs) / group {
		for i, v := range zipAll(vs[g*group : (g+1)*group]) {
			chunks[i*len(vs)/group+g] = v
		}
	}
	if k.Target == NEON {
		return chunks
	}
	out := make([]Vec, len(vs))
	for i := range len(vs) / 2 {
		out[i], out[len(vs)/2+i] = zipHalves(chunks[2*i], chunks[2*i+1])
	}
	return out
}

// interleaveOdd first moves each element to its final lane, which works because the count is coprime to the lane count.
func interleaveOdd(vs []Vec) []Vec {
	k := vs[0].k
	lanes := k.Lanes(I32)
	var placed, out []Vec
	for c, v := range vs {
		source := make([]int, lanes)
		for i := range lanes {
			source[(len(vs)*i+c)%lanes] = i
		}
		placed = append(placed, v.Shuffle(func(i int) int { return source[i] }))
	}
	for n := range vs {
		merged := placed[0]
		for c := 1; c < len(vs); c++ {
			merged = merged.Blend(placed[c], func(i int) bool { return (n*lanes+i)%len(vs) == c })
		}
		out = append(out, merged)
	}
	return out
}

// Shuffle fills each lane i of 16 or 32 bits from lane from(i).
func (a Vec) Shuffle(from func(i int) int) Vec {
	k, size := a.k, a.Elem.Size()
	if k.Target == NEON {
		return a.ShuffleBytes(k.Table(I8, func(i int) int { return from(i/size)*size + i%size }))
	}
	return a.Permute(k.Table(intOfSize(size), from).Permutation())
}

// Blend returns a, except that each lane i for which take(i) holds comes from b.
func (a Vec) Blend(b Vec, take func(i int) bool) Vec {
	k, bits := a.k, 0
	for i := range k.Lanes(a.Elem) {
		if take(i) {
			bits |= 1 << i
		}
	}
	if k.Target == AVX2 && a.Elem.Size() == 4 {
		return k.Do(Op{X86: fmt.Sprintf("VPBLENDD $%#x, @m1, @0, @r", bits)}, a.Elem, a, b)
	}
	return k.Table(intOfSize(a.Elem.Size()), func(i int) int { return -(bits >> i & 1) }).Select(b, a)
}

// Deinterleave undoes Interleave, for a power of two of vectors.
func Deinterleave(vs ...Vec) []Vec {
	k, half := vs[0].k, len(vs)/2
	if k.single() || len(vs) == 1 {
		return vs
	}
	if k.Target == AVX2 {
		chunks := make([]Vec, len(vs))
		for i := range half {
			chunks[2*i], chunks[2*i+1] = zipHalves(vs[i], vs[half+i])
		}
		vs = chunks
	}
	for range log2(len(vs)) {
		next := make([]Vec, len(vs))
		for i := range half {
			next[i], next[half+i] = unzip(vs[2*i], vs[2*i+1])
		}
		vs = next
	}
	return vs
}

func zipAll(vs []Vec) []Vec {
	half := len(vs) / 2
	for range log2(len(vs)) {
		next := make([]Vec, len(vs))
		for i := range half {
			next[2*i], next[2*i+1] = zip(vs[i], vs[half+i])
		}
		vs = next
	}
	return vs
}

// zipHalves returns the low halves of two AVX2 vectors, and their high halves.
func zipHalves(a, b Vec) (low, high Vec) {
	return a.k.Do(Op{X86: "VINSERTF128 $1, @x1, @0, @r"}, a.Elem, a, b),
		a.k.Do(Op{X86: "VPERM2F128 $0x31, @m1, @0, @r"}, a.Elem, a, b)
}

// zip interleaves two vectors; on AVX2, each half by itself.
func zip(a, b Vec) (low, high Vec) {
	k := a.k
	if k.Target == AVX512 {
		n := k.Target.width() / a.Elem.Size()
		return pick(a, b, func(i int) int { return i/2 + i%2*n }), pick(a, b, func(i int) int { return (n+i)/2 + i%2*n })
	}
	suffix := bySize(a.Elem.Size(), "BW", "WD", "DQ", "QDQ")
	return k.Do(ordered("VPUNPCKL"+suffix, "zip1", ""), a.Elem, a, b), k.Do(ordered("VPUNPCKH"+suffix, "zip2", ""), a.Elem, a, b)
}

// unzip undoes zip.
func unzip(a, b Vec) (even, odd Vec) {
	k, e := a.k, a.Elem
	switch {
	case k.Target == AVX512:
		return pick(a, b, func(i int) int { return 2 * i }), pick(a, b, func(i int) int { return 2*i + 1 })
	case k.Target == NEON || e.Size() == 4:
		return k.Do(ordered("VSHUFPS $0x88,", "uzp1", ""), e, a, b), k.Do(ordered("VSHUFPS $0xdd,", "uzp2", ""), e, a, b)
	case e.Size() < 4:
		size := e.Size()
		evensFirst := k.Table(I8, func(i int) int { return (i%8/size*2+i%16/8)*size + i%size })
		a, b = a.ShuffleBytes(evensFirst), b.ShuffleBytes(evensFirst)
	}
	even, odd = zip(a.As(I64), b.As(I64))
	return even.As(e), odd.As(e)
}

// pick fills lane i from lane from(i) of a followed by b, on AVX-512.
func pick(a, b Vec, from func(i int) int) Vec {
	if a.Elem == I8 {
		panic("AVX-512 without VBMI cannot permute bytes")
	}
	return a.k.Do(Op{AVX512: "VPERMT2# @m1, @2, @t0 | VPERMI2# @m1, @0, @t2"},
		a.Elem, a, b, a.k.Table(intOfSize(a.Elem.Size()), from))
}

// ShuffleBytes looks bytes up within each 128 bits. An index with its top bit set gives zero.
func (a Vec) ShuffleBytes(index Vec) Vec {
	return a.k.Do(Op{X86: "VPSHUFB @m1, @0, @r", NEON: "tbl @r.16b, {@0.16b}, @1.16b"}, a.Elem, a, index)
}

// Slide returns lanes n to n+Lanes-1 of a followed by b.
func Slide(a, b Vec, n int) Vec {
	k, e, size := a.k, a.Elem, n*a.Elem.Size()
	switch {
	case size == 0:
		return a
	case k.Target == AVX512 && size%4 == 0:
		return k.Do(Op{AVX512: fmt.Sprintf("VALIGND $%d, @m0, @1, @r", size/4)}, e, a, b)
	case k.Target == AVX512:
		return pick(a, b, func(i int) int { return i + n })
	case k.Target == AVX2:
		middle := k.Do(Op{X86: "VPERM2I128 $0x21, @m1, @0, @r"}, e, a, b)
		switch {
		case size == 16:
			return middle
		case size < 16:
			b = middle
		default:
			a, size = middle, size-16
		}
	}
	return k.Do(Op{
		X86: fmt.Sprintf("VPALIGNR $%d, @m0, @1, @r", size), NEON: fmt.Sprintf("ext @r.16b, @0.16b, @1.16b, #%d", size),
	}, e, a, b)
}

// Reduce combines all lanes with op, such as Vec.Add, and leaves the result in every lane.
func (a Vec) Reduce(op func(a, b Vec) Vec) Vec {
	for n := a.k.Lanes(a.Elem) / 2; n > 0; n /= 2 {
		a = op(a, Slide(a, a, n))
	}
	return a
}

// Permutation is a vector of lane numbers, in the form that the target wants.
type Permutation struct {
	// index counts bytes unless the target can permute whole lanes. across picks from the other half on AVX2.
	index, across Vec
}

// Permutation prepares a, whose I16 or I32 lanes are each below Lanes, for Permute.
func (a Vec) Permutation() Permutation {
	k := a.k
	switch {
	case k.Target == AVX512 || k.Target == AVX2 && a.Elem == I32:
		return Permutation{index: a}
	case a.Elem == I32:
		return Permutation{index: a.Mul(k.Splat(I32, 0x04040404)).Add(k.Splat(I32, 0x03020100))}
	}
	index := a.Mul(k.Splat(I16, 0x0202)).Add(k.Splat(I16, 0x0100))
	if k.Target == NEON {
		return Permutation{index: index}
	}
	// Adding 0x70 to a byte number sets the top bit when it lies in the other half.
	here := index.As(I8).Xor(k.Table(I8, func(i int) int { return i & 16 })).Add(k.Splat(I8, 0x70))
	return Permutation{here, here.Xor(k.Splat(I8, 0x80))}
}

// Permute fills each lane from the lane of a that p names there.
func (a Vec) Permute(p Permutation) Vec {
	switch {
	case a.k.Target == NEON:
		return a.ShuffleBytes(p.index)
	case p.across.v != nil:
		return a.ShuffleBytes(p.index).Or(Slide(a, a, 8).ShuffleBytes(p.across))
	}
	return a.k.Do(Op{X86: "VPERM# @m0, @1, @r"}, a.Elem, a, p.index)
}

// Pack returns a followed by b, in saturated lanes of half the size. F32 is rounded as by Round.
func Pack(a, b Vec) Vec {
	if a.Elem == F32 {
		a, b = a.Round(), b.Round()
	}
	k, half := a.k, a.Elem-1
	if k.Target == NEON {
		low := k.Do(Op{NEON: "sqxtn @r" + bySize(half.Size(), ".8b, @0.8h", ".4h, @0.4s")}, half, a)
		return k.Do(Op{NEON: "sqxtn2 @t0.T, @1" + bySize(half.Size(), ".8h", ".4s")}, half, low, b)
	}
	mixed := k.Do(Op{X86: "VPACKSS" + bySize(half.Size(), "WB", "DW") + " @m1, @0, @r"}, half, a, b)
	if k.Target == AVX2 {
		return k.Do(Op{X86: "VPERMQ $0xd8, @0, @r"}, half, mixed)
	}
	return k.Do(Op{AVX512: "VPERMQ @0, @1, @r"}, half, mixed, k.Table(I64, func(i int) int { return i%4*2 + i/4 }))
}

// Widen returns the two halves of a, which is I8 or I16, in lanes of twice the size.
func (a Vec) Widen() (low, high Vec) {
	k, size := a.k, a.Elem.Size()
	extend := "VPMOVSX" + bySize(size, "BW", "WD")
	op := Op{X86: extend + " @x0, @r", AVX512: extend + " @y0, @r", NEON: "sxtl @r.T, @0" + bySize(size, ".8b", ".4h")}
	return k.Do(op, a.Elem+1, a), k.Do(op, a.Elem+1, Slide(a, a, k.Target.width()/size/2))
}

// ReduceEach is Reduce for Lanes vectors at once: lane i of the result combines the lanes of vs[i].
func ReduceEach(op func(a, b Vec) Vec, vs ...Vec) Vec {
	for len(vs) > 1 {
		var next []Vec
		for pair := range slices.Chunk(vs, 2) {
			if k := pair[0].k; k.Target == AVX2 && len(vs) == 2 {
				next = append(next, op(zipHalves(pair[0], pair[1])))
			} else {
				next = append(next, op(unzip(pair[0], pair[1])))
			}
		}
		vs = next
	}
	return vs[0]
}
