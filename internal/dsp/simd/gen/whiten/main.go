// Command whiten generates the kernels of internal/dsp/whiten.
package main

import "github.com/lteue/lteue/internal/dsp/simd/gen/lang"

// As in package whiten.
const (
	maxAntennas = 4
	stride      = 112
)

// Kernels with a parameter n have a band in each lane, and work on whole vectors.
//
//go:generate go run .
func main() {
	lang.Generate("internal/dsp/whiten", lang.Kernel{
		Name: "addOuter", Signature: "(sum, x []float32, antennas, n int)", Twin: true, Body: addOuter,
	}, lang.Kernel{
		Name: "factor", Signature: "(dst, covariance []float32, floor float32, antennas, n int)", Twin: true, Body: factor,
	}, lang.Kernel{
		Name: "addWhitened", Signature: "(dst, factors, covariance []float32, floor float32, antennas, n int)", Twin: true, Body: addWhitened,
	}, lang.Kernel{
		Name: "blend", Signature: "(dst, prior, sample, gains []float32, n int)", Twin: true, Body: blend,
	}, lang.Kernel{
		Name: "mulAdd", Signature: "(dstRe, dstIm, aRe, aIm, bRe, bIm, cRe, cIm []float32)", Twin: true, Body: mulAdd,
	})
}

// matrix points to a whiten.Covariance, or to its factors.
type matrix struct {
	lang.Ptr
	size int
}

func (m matrix) diagonal(i int) lang.Ptr { return m.At((i*m.size + i) * stride) }

// below returns an element whose row is beyond its column.
func (m matrix) below(row, column int) lang.Planar {
	return lang.Planar{Re: m.At((row*m.size + column) * stride), Im: m.At((column*m.size + row) * stride)}
}

// eachBand builds body for each number of antennas. at returns the present bands of a parameter.
func eachBand(k *lang.K, body func(antennas int, at func(name string) matrix)) {
	for antennas := 1; antennas <= maxAntennas; antennas++ {
		k.If(k.Int("antennas").Equal(antennas), func() {
			k.For(0, k.Int("n"), k.Lanes(lang.F32), func(i lang.Int) {
				body(antennas, func(name string) matrix { return matrix{k.Ptr(name).Index(i).Flat(), antennas} })
			})
		})
	}
}

// addOuter adds x·xᴴ. x has a real and an imaginary row for each antenna.
func addOuter(k *lang.K) {
	eachBand(k, func(antennas int, at func(string) matrix) {
		sum, rows := at("sum"), at("x")
		x := make([]lang.Complex, antennas)
		for i := range x {
			x[i] = lang.Planar{Re: rows.At(2 * i * stride), Im: rows.At((2*i + 1) * stride)}.Load()
			sum.diagonal(i).Store(x[i].Norm().Add(sum.diagonal(i).Load()))
			for j := range i {
				sum.below(i, j).Store(x[i].MulConjAdd(x[j], sum.below(i, j).Load()))
			}
		}
	})
}

// loaded keeps a matrix of low rank within single precision: no null is deeper than 45 dB.
func loaded(k *lang.K, power lang.Vec) lang.Vec {
	return power.MulAdd(k.Float(1+3e-5), k.Broadcast("floor"))
}

// factor finds L·D·Lᴴ, and writes the inverse of L below the diagonal and that of D on it.
func factor(k *lang.K) {
	eachBand(k, func(antennas int, at func(string) matrix) {
		dst, src := at("dst"), at("covariance")
		var power [maxAntennas]lang.Vec
		var rest, inverse [maxAntennas][maxAntennas]lang.Complex
		for i := range antennas {
			power[i] = loaded(k, src.diagonal(i).Load())
			for j := range i {
				rest[i][j] = src.below(i, j).Load()
			}
		}
		for pivot := range antennas {
			precision := k.Float(1).Div(power[pivot].Max(k.Broadcast("floor")))
			dst.diagonal(pivot).Store(precision)
			for j := range pivot {
				dst.below(pivot, j).Store(inverse[pivot][j])
			}
			for i := pivot + 1; i < antennas; i++ {
				weight := rest[i][pivot].Scale(precision.Neg())
				power[i] = rest[i][pivot].Norm().NegMulAdd(precision, power[i])
				for j := range pivot {
					inverse[i][j] = weight.MulAdd(inverse[pivot][j], inverse[i][j])
				}
				inverse[i][pivot] = weight
				for j := pivot + 1; j < i; j++ {
					rest[i][j] = weight.MulConjAdd(rest[j][pivot], rest[i][j])
				}
			}
		}
	})
}

// addWhitened adds the mean over the antennas of the power that the factors leave of another covariance.
func addWhitened(k *lang.K) {
	eachBand(k, func(antennas int, at func(string) matrix) {
		w, c, sum := at("factors"), at("covariance"), k.Float(0)
		for i := range antennas {
			power := loaded(k, c.diagonal(i).Load())
			for j := range i {
				weight, cross := w.below(i, j).Load(), c.below(i, j).Load()
				for l := j + 1; l < i; l++ {
					cross = w.below(i, l).Load().MulAdd(c.below(l, j).Load(), cross)
				}
				inner := cross.Re.MulAdd(weight.Re, cross.Im.Mul(weight.Im))
				power = weight.Norm().MulAdd(loaded(k, c.diagonal(j).Load()), inner.MulAdd(k.Float(2), power))
			}
			sum = power.MulAdd(w.diagonal(i).Load(), sum)
		}
		at("dst").Store(sum.MulAdd(k.Float(1/float64(antennas)), at("dst").Load()))
	})
}

// blend moves each row of prior toward that of sample, by each band's gain.
func blend(k *lang.K) {
	k.For(0, k.Len("dst"), stride, func(row lang.Int) {
		dst, prior, sample := k.Ptr("dst").Index(row).Flat(), k.Ptr("prior").Index(row).Flat(), k.Ptr("sample").Index(row).Flat()
		k.For(0, k.Int("n"), k.Lanes(lang.F32), func(i lang.Int) {
			gain := k.Ptr("gains").Index(i).Load()
			dst.Index(i).Store(sample.Index(i).Load().MulAdd(gain, prior.Index(i).Load().Mul(k.Float(1).Sub(gain))))
		})
	})
}

// mulAdd sets dst = a·b + c.
func mulAdd(k *lang.K) {
	dst, a, b, c := k.Parts("dst"), k.Parts("a"), k.Parts("b"), k.Parts("c")
	k.Each(k.Len("dstRe"), lang.F32, func(i lang.Int) {
		dst.Index(i).Store(a.Index(i).Load().MulAdd(b.Index(i).Load(), c.Index(i).Load()))
	})
}
