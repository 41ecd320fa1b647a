package main

import (
	"fmt"

	"github.com/lteue/lteue/internal/dsp/simd/gen/lang"
)

// gather reads each chunk of a vector from the byte offset, counted from base, that offset(chunk) points to.
func gather(k *lang.K, base lang.Ptr, offset func(chunk int) lang.Ptr) lang.Vec {
	return joinChunks(k, func(chunk int) lang.Ptr { return offsetBy(base, offset(chunk)) })
}

func offsetBy(base, bytes lang.Ptr) lang.Ptr {
	return base.As(lang.U8).Index(bytes.LoadInt()).As(lang.I16)
}

func joinChunks(k *lang.K, at func(chunk int) lang.Ptr) lang.Vec {
	v := at(0).LoadFirst(chunkLanes)
	for chunk := 1; chunk < k.Lanes(lang.I16)/chunkLanes; chunk++ {
		v = k.DoAt(lang.Op{X86: "VINSERTI128 $1, @a, @0, @r", AVX512: fmt.Sprintf("VINSERTI32X4 $%d, @a, @0, @r", chunk)}, lang.I16, at(chunk), v)
	}
	return v
}

func permute(k *lang.K) {
	dst, src, moves, controls := k.Ptr("dst").Var(), k.Ptr("src"), k.Ptr("moves").As(lang.U16).Var(), k.Ptr("controls")
	chunks := k.Lanes(lang.I16) / chunkLanes
	k.For(k.Len("moves"), 0, -moveGroup, func(lang.Int) {
		for i := range moveGroup / chunks {
			v := gather(k, src, func(c int) lang.Ptr { return moves.At(2 * (i*chunks + c)) })
			by := gather(k, controls, func(c int) lang.Ptr { return moves.At(2*(i*chunks+c) + 1) })
			dst.Vector(i).Store(v.ShuffleBytes(by))
		}
		dst.Advance(moveGroup * chunkLanes)
		moves.Advance(2 * moveGroup)
	})
}

// scatterer returns a function that sends the lanes at a position to out, from where moves would fetch them.
func scatterer(k *lang.K) func(at lang.Int, v lang.Vec) {
	const controlBytes, rowBytes = 2 * chunkLanes, 2 * maxLanes
	out, moves, controls := k.Ptr("out").As(lang.U8), k.Ptr("moves").As(lang.U16), k.Ptr("controls").As(lang.U8)
	return func(at lang.Int, v lang.Vec) {
		if k.Target == lang.Go {
			move := moves.Index(at.Shr(3).Mul(2))
			lane := controls.Index(move.At(1).LoadInt()).Index(at.And(chunkLanes - 1).Mul(2)).LoadInt()
			out.Index(move.LoadInt()).Index(lane).As(lang.I16).Store(v)
			return
		}
		move := moves.Index(at.Shr(2))
		if k.Target == lang.AVX512 {
			row := move.LoadInt().And(-rowBytes)
			out.Index(row).As(lang.I16).Store(v.Permute(controls.Index(row).As(lang.I16).Load().Permutation()))
			return
		}
		v = v.ShuffleBytes(gather(k, controls.At(controlBytes), func(c int) lang.Ptr { return move.At(2*c + 1) }))
		out.Index(move.LoadInt()).As(lang.I16).StoreFirst(v, chunkLanes)
		if k.Target == lang.AVX2 {
			out.Index(move.At(2).LoadInt()).Write(lang.Op{X86: "VEXTRACTI128 $1, @0, @a"}, v)
		}
	}
}

// transposeChunks transposes the 8×8 matrix in each chunk.
func transposeChunks(k *lang.K, v [chunkLanes]lang.Vec) [chunkLanes]lang.Vec {
	for stage, suffix := range []string{"WD", "DQ", "QDQ"} {
		var next [chunkLanes]lang.Vec
		span := 1 << stage
		for pair := range chunkLanes / 2 {
			first := pair/span*2*span + pair%span
			for half, name := range []string{"L", "H"} {
				op := lang.Op{X86: "VPUNPCK" + name + suffix + " @1, @0, @r", NEON: fmt.Sprintf("zip%d @r.T, @0.T, @1.T", half+1)}
				next[2*pair+half] = k.Do(op, lang.I16+lang.Elem(stage), v[first], v[first+span]).As(lang.I16)
			}
		}
		v = next
	}
	return v
}

func transpose(k *lang.K, pairStride, oddStride lang.Int, finish func(lang.Vec) lang.Vec) {
	src, dst, offsets, lanes := k.Ptr("src").Var(), k.Ptr("dst").Var(), k.Ptr("offsets"), k.Len("offsets")
	k.For(k.Int("rows"), 0, -chunkLanes, func(lang.Int) {
		from := src.Index(k.Const(0))
		k.For(0, lanes, k.Lanes(lang.I16), func(lane lang.Int) {
			var v [chunkLanes]lang.Vec
			for i := range v {
				v[i] = gather(k, from, func(c int) lang.Ptr { return offsets.Index(lane).At(c*chunkLanes + i) })
			}
			v = transposeChunks(k, v)
			to := dst.Index(lane)
			for i := 0; i < chunkLanes; i += 2 {
				to.Store(finish(v[i]))
				to.Index(oddStride).Store(finish(v[i+1]))
				to = to.Index(pairStride)
			}
		})
		src.Advance(chunkLanes)
		dst.Advance(pairStride.Mul(chunkLanes / 2))
	})
}

func transposePairs(k *lang.K) {
	transpose(k, k.Int("pairStride"), k.Int("oddStride"), func(v lang.Vec) lang.Vec { return v })
}

func transposeScaled(k *lang.K) {
	down, limit, up, lanes := k.Broadcast("down"), k.Broadcast("limit"), k.Broadcast("up"), k.Len("offsets")
	floor := limit.Neg()
	transpose(k, lanes.Mul(2), lanes, func(v lang.Vec) lang.Vec { return v.MulQ15(down).Min(limit).Max(floor).Mul(up) })
}

func gatherSigns(k *lang.K) {
	const wordBits = 16
	dst, plane, lanes := k.Ptr("dst"), k.Ptr("plane"), k.Int("lanes")
	k.For(0, lanes, k.Lanes(lang.I16), func(lane lang.Int) {
		to, row := dst.Index(lane).Var(), plane.Index(lane).Var()
		k.For(k.Int("words"), 0, -1, func(lang.Int) {
			word := k.Splat(lang.I16, 0)
			for range wordBits {
				word = word.Add(word).Or(row.Load().And(k.Splat(lang.I16, 1)))
				row.Advance(lanes)
			}
			to.Store(word)
			to.Advance(maxLanes)
		})
	})
}

func survey(k *lang.K) {
	const exponentOfOne = 127
	streams, zero := k.Ptr("streams"), k.Splat(lang.I32, 0)
	count, lengths, sum, squares := zero.Var(), zero.Var(), zero.Var(), zero.Var()
	k.For(0, k.Int("stride").Mul(3), k.Int("stride"), func(first lang.Int) {
		k.For(first, first.Add(k.Int("end")), k.Int("step"), func(row lang.Int) {
			k.For(row, row.Add(columns), k.Lanes(lang.I32), func(i lang.Int) {
				m := streams.Index(i).LoadWide(lang.I32).Abs()
				count.Set(count.Add(m.Min(k.Splat(lang.I32, 1))))
				lengths.Set(lengths.Add(m.Float().As(lang.I32).Shr(23).Sub(k.Splat(lang.I32, exponentOfOne-1)).Max(zero)))
				m = m.Min(k.Splat(lang.I32, maxChannel))
				sum.Set(sum.Add(m))
				squares.Set(squares.Add(m.Mul(m)))
			})
		})
	})
	for i, name := range []string{"count", "lengths", "sum", "squares"} {
		k.Return(name, []lang.Vec{count, lengths, sum, squares}[i].Reduce(lang.Vec.Add).First())
	}
}
