// Command uplink generates the kernels of pusch, pucch and scfdma in internal/phy/ul.
package main

import "github.com/lteue/lteue/internal/dsp/simd/gen/lang"

//go:generate go run .

// These match the constants of the same names in the packages.
const (
	mixBlock           = 16
	groupCells         = 4
	firstBit           = 24
	width, paddedWidth = 12, 16
)

func main() {
	lang.Generate("internal/phy/ul/pucch", lang.Kernel{
		Name: "addSymbols", Signature: "(dst, sequences, shift, ramp *complex64, factors []complex64, gain complex64, stride int)",
		Body: addSymbols, Twin: true,
	})
	lang.Generate("internal/phy/ul/scfdma", lang.Kernel{
		Name: "mixBlocks", Signature: "(dst, src []complex64, table []float32, factor, turn complex64) (peak float32)", Body: mixBlocks,
	})
	lang.Generate("internal/phy/ul/pusch", lang.Kernel{
		Name: "packGroups", Signature: "(dst []uint32, matrix []uint8, stride int)", Body: packGroups, Without: []lang.Target{lang.AVX512},
	}, lang.Kernel{
		Name: "mapColumn", Body: mapColumn,
		Signature: "(dst []complex64, groups []uint32, scrambling []uint8, aligners []int32, levels []float32, align int32, groupBytes int)",
	})
}

// swap exchanges the real and imaginary parts of interleaved complex numbers.
func swap(k *lang.K, v lang.Vec) lang.Vec {
	return k.Do(lang.Op{X86: "VPERMILPS $0xB1, @0, @r", NEON: "rev64 @r.4s, @0.4s"}, lang.F32, v)
}

// mixBlocks works on interleaved numbers, where a product is x·(re, re) + swap(x)·(-im, im).
func mixBlocks(k *lang.K) {
	lanes := k.Lanes(lang.F32)
	signs := k.Table(lang.I32, func(i int) int { return (i + 1) % 2 << 31 }).As(lang.F32)
	factor, turn := k.BroadcastComplex("factor"), k.BroadcastComplex("turn")
	re, im, turnIm := factor.Re.Var(), factor.Im.Xor(signs).Var(), turn.Im.Xor(signs)
	peaks := [2]lang.Vec{k.Float(0).Var(), k.Float(0).Var()}
	table := k.Ptr("table")
	k.For(0, k.Len("dst"), mixBlock, func(i lang.Int) {
		dst, src := k.Ptr("dst").Index(i).As(lang.F32), k.Ptr("src").Index(i).As(lang.F32)
		for v := range 2 * mixBlock / lanes {
			x := src.Vector(v).Load()
			x = swap(k, x).MulAdd(table.At(2*mixBlock).Vector(v).Load(), x.Mul(table.Vector(v).Load()))
			x = swap(k, x).MulAdd(im, x.Mul(re))
			dst.Vector(v).Store(x)
			peaks[v%2].Set(peaks[v%2].Max(x.Abs()))
		}
		next := im.NegMulAdd(turnIm, re.Mul(turn.Re))
		im.Set(re.MulAdd(turnIm, im.Mul(turn.Re)))
		re.Set(next)
	})
	k.Return("peak", peaks[0].Max(peaks[1]).Reduce(lang.Vec.Max))
}

func packGroups(k *lang.K) {
	matrix, stride := k.Ptr("matrix").As(lang.I8).Var(), k.Int("stride")
	k.For(0, k.Len("dst"), 1, func(i lang.Int) {
		part := func(v int) lang.Int { return matrix.Vector(v).Load().As(lang.I16).Shl(7).As(lang.I8).SignBits() }
		bits := part(0)
		if lanes := k.Lanes(lang.I8); lanes < 32 {
			bits = bits.Or(part(1).Shl(lanes))
		}
		k.Ptr("dst").Index(i).StoreInt(bits)
		matrix.Advance(stride)
	})
}

func mapColumn(k *lang.K) {
	lanes := k.Lanes(lang.F32)
	scrambling, step := k.Ptr("scrambling").Var(), k.Int("groupBytes")
	align, aligners := k.Broadcast("align"), k.Ptr("aligners").Load()
	var levels [4]lang.Vec
	for i := range levels {
		levels[i] = k.Ptr("levels").At(i).Broadcast()
	}
	k.For(0, k.Len("dst"), lanes, func(i lang.Int) {
		var c lang.Vec
		for group := range lanes / groupCells {
			word := scrambling.As(lang.I32).Broadcast()
			if group == 0 {
				c = word
			} else {
				c = c.Blend(word, func(lane int) bool { return lane/groupCells == group })
			}
			scrambling.Advance(step)
		}
		bits := k.Ptr("groups").Index(i).As(lang.I32).Load().Mul(align).Xor(c.Mul(aligners))
		axis := func(first int) lang.Vec {
			sign := func(bit int) lang.Vec {
				if shift := 31 - firstBit - first - bit; shift > 0 {
					return bits.Shl(shift).As(lang.F32)
				}
				return bits.As(lang.F32)
			}
			amplitude := levels[len(levels)-1].MulSign(sign(2 * (len(levels) - 1)))
			for j := len(levels) - 2; j >= 0; j-- {
				amplitude = levels[j].Sub(amplitude).MulSign(sign(2 * j))
			}
			return amplitude
		}
		k.Ptr("dst").Index(i).StoreComplex(lang.Complex{Re: axis(0), Im: axis(1)})
	})
}

// addSymbols adds sequences[l][i]·shift[i]·ramp[i]·factors[l]·gain to dst[l·stride+i]. It rounds i up to whole vectors.
func addSymbols(k *lang.K) {
	k.For(0, width, k.Lanes(lang.F32), func(i lang.Int) {
		weight := k.Ptr("shift").Index(i).LoadComplex().Mul(k.Ptr("ramp").Index(i).LoadComplex()).Mul(k.BroadcastComplex("gain"))
		dst, sequence, stride := k.Ptr("dst").Index(i).Var(), k.Ptr("sequences").Index(i).Var(), k.Int("stride")
		k.For(0, k.Len("factors"), 1, func(l lang.Int) {
			factor := k.Ptr("factors").Index(l).BroadcastComplex()
			dst.StoreComplex(sequence.LoadComplex().Mul(weight).MulAdd(factor, dst.LoadComplex()))
			dst.Advance(stride)
			sequence.Advance(paddedWidth)
		})
	})
}
