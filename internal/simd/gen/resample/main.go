// Command resample generates the kernel of internal/dsp/resample.
package main

import "github.com/lteue/lteue/internal/simd/gen/lang"

//go:generate go run .

// These match the constants of the same names in the package.
const (
	tapBlock     = 16
	windowSize   = 1<<14 + tapBlock
	fractionBits = 32
)

// together is how many outputs share a loop: enough to hide latency, and few enough for the scalar registers.
const together = 4

func main() {
	lang.Generate("internal/dsp/resample", lang.Kernel{
		Name: "filter", Signature: "(dst []complex64, window, bank []float32, taps, phases, pos, step int)",
		Twin: true, Body: filter,
	})
}

func filter(k *lang.K) {
	lanes := k.Lanes(lang.F32)
	outputs, pos := max(lanes/2, together), k.Int("pos").Var()
	k.For(0, k.Len("dst"), outputs, func(i lang.Int) {
		var parts []lang.Vec
		for range outputs / together {
			for _, sum := range convolve(k, pos) {
				parts = append(parts, sum.Re, sum.Im)
			}
		}
		dst := k.Ptr("dst").Index(i).As(lang.F32)
		for v := range len(parts) / lanes {
			dst.Vector(v).Store(lang.ReduceEach(lang.Vec.Add, parts[v*lanes:(v+1)*lanes]...))
		}
	})
}

// output is one output sample in the making.
type output struct {
	input, row lang.Ptr
	// between is how far the position lies from this row's phase towards the next.
	between lang.Vec
}

func locate(k *lang.K, pos lang.Int) output {
	fraction := func(i lang.Int) lang.Int { return i.Shl(fractionBits).Shr(fractionBits) }
	phase := fraction(pos).Mul(k.Int("phases"))
	return output{
		input:   k.Ptr("window").Index(pos.Shr(fractionBits)).Flat(),
		row:     k.Ptr("bank").Index(phase.Shr(fractionBits).Mul(k.Int("taps")).Mul(2)).Flat(),
		between: fraction(phase).Shr(1).Broadcast(lang.I32).Float().Mul(k.Float(2.0 / (1 << fractionBits))),
	}
}

// convolve returns the next few outputs, each spread over the lanes, and moves pos on.
func convolve(k *lang.K, pos lang.Int) (sums []lang.Complex) {
	var outputs []output
	for range together {
		outputs = append(outputs, locate(k, pos))
		pos.Set(pos.Add(k.Int("step")))
		sums = append(sums, lang.Complex{Re: k.Float(0), Im: k.Float(0)}.Var())
	}
	k.For(0, k.Int("taps"), tapBlock, func(tap lang.Int) {
		for n, o := range outputs {
			// A block of taps is followed by its slopes, so the bank advances twice as fast as the input.
			input, row, sum := o.input.Index(tap), o.row.As(lang.I64).Index(tap).As(lang.F32), sums[n]
			for at := 0; at < tapBlock; at += k.Lanes(lang.F32) {
				h := row.At(tapBlock+at).Load().MulAdd(o.between, row.At(at).Load())
				sum = lang.Planar{Re: input, Im: input.At(windowSize)}.At(at).Load().ScaleAdd(h, sum)
			}
			sums[n].Set(sum)
		}
	})
	return sums
}
