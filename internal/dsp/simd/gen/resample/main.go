// Command resample generates the kernel of internal/dsp/resample.
package main

import "github.com/lteue/lteue/internal/dsp/simd/gen/lang"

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
	outputs, c := max(lanes/2, together), newCursor(k)
	k.For(0, k.Len("dst"), outputs, func(i lang.Int) {
		var parts []lang.Vec
		for range outputs / together {
			for _, sum := range convolve(k, c) {
				parts = append(parts, sum.Re, sum.Im)
			}
		}
		dst := k.Ptr("dst").Index(i).As(lang.F32)
		for v := range len(parts) / lanes {
			dst.Vector(v).Store(lang.ReduceEach(lang.Vec.Add, parts[v*lanes:(v+1)*lanes]...))
		}
	})
}

// cursor is the position of the next output.
type cursor struct {
	pos lang.Int
	// skew is how far the position lies from the middle of its phase, in 2^-32 of a phase. It wraps as the phase changes.
	skew, skewStep lang.Vec
}

func newCursor(k *lang.K) cursor {
	pos, phases := k.Int("pos"), k.Int("phases")
	return cursor{
		pos:      pos.Var(),
		skew:     pos.Mul(phases).Add(-1 << (fractionBits - 1)).Broadcast(lang.I32).Var(),
		skewStep: k.Int("step").Mul(phases).Broadcast(lang.I32),
	}
}

// output is one output sample in the making.
type output struct {
	input, row lang.Ptr
	skew       lang.Vec
}

func (c cursor) next(k *lang.K) output {
	phase := c.pos.Shl(fractionBits).Shr(fractionBits).Mul(k.Int("phases")).Shr(fractionBits)
	o := output{
		input: k.Ptr("window").Index(c.pos.Shr(fractionBits)).Flat(),
		// A block of taps is followed by its slopes, so the bank counts in pairs of floats.
		row:  k.Ptr("bank").As(lang.I64).Index(phase.Mul(k.Int("taps"))).Flat(),
		skew: c.skew.Float(),
	}
	c.pos.Set(c.pos.Add(k.Int("step")))
	c.skew.Set(c.skew.Add(c.skewStep))
	return o
}

// convolve returns the next few outputs, each spread over the lanes.
func convolve(k *lang.K, c cursor) (sums []lang.Complex) {
	var outputs []output
	for range together {
		outputs = append(outputs, c.next(k))
		sums = append(sums, lang.Complex{Re: k.Float(0), Im: k.Float(0)}.Var())
	}
	k.For(0, k.Int("taps"), tapBlock, func(tap lang.Int) {
		for n, o := range outputs {
			input, row, sum := o.input.Index(tap), o.row.Index(tap).As(lang.F32), sums[n]
			for at := 0; at < tapBlock; at += k.Lanes(lang.F32) {
				h := row.At(tapBlock+at).Load().MulAdd(o.skew, row.At(at).Load())
				sum = lang.Planar{Re: input, Im: input.At(windowSize)}.At(at).Load().ScaleAdd(h, sum)
			}
			sums[n].Set(sum)
		}
	})
	return sums
}
