package quality

import (
	"math"
	"slices"

	"github.com/lteue/lteue/internal/lte"
)

// modulations are by half the bits of a symbol, with the limits of TS 36.104 Table 6.5.2-1 in per cent.
var modulations = [...]struct {
	name  string
	limit float64
}{1: {"QPSK", 17.5}, 2: {"16QAM", 12.5}, 3: {"64QAM", 8}, 4: {"256QAM", 3.5}, 5: {"1024QAM", 2.5}}

const qpsk = 1

// certain is a misfit that no other constellation would beat.
const certain = -1.5

// qam is a square constellation with 2^order levels on each axis and a mean amplitude.
type qam struct {
	order     int
	amplitude float64
}

func (q qam) power() float64 { return q.amplitude * q.amplitude }

// step is half the distance between neighbouring points.
func (q qam) step() float64 { return q.amplitude * math.Sqrt(1.5/float64(int(1)<<(2*q.order)-1)) }

// nearest returns a function that decides symbols.
func (q qam) nearest() func(complex128) complex128 {
	levels, step := float64(int(1)<<q.order), q.step()
	inverse, top := 0.5/step, levels/2-0.5
	axis := func(v float64) float64 {
		level := math.Floor(math.Abs(v)*inverse) + 0.5
		if level > top {
			level = top
		}
		return math.Copysign(2*step*level, v)
	}
	return func(z complex128) complex128 { return complex(axis(real(z)), axis(imag(z))) }
}

// refine returns the constellation with the amplitude that best fits its own decisions, and the error that is left.
func (q qam) refine(z []complex128) (refined qam, residual float64) {
	var product, ideal, measured float64
	nearest := q.nearest()
	for _, v := range z {
		x := nearest(v)
		product += real(v)*real(x) + imag(v)*imag(x)
		ideal += norm(x)
		measured += norm(v)
	}
	if !(product > 0) {
		return q, measured
	}
	return qam{q.order, q.amplitude * product / ideal}, max(measured-product*product/ideal, 0)
}

// evenlyUsed reports whether symbols take the levels about equally often, as scrambled data does. A few values, such as
// QPSK beside empty elements, lie close to the points of any dense constellation.
func (q qam) evenlyUsed(z []complex128) bool {
	const deviations = 4.5
	if q.order == qpsk {
		return true
	}
	var counts [1 << (len(modulations) - 2)]float64
	levels, inverse := 1<<(q.order-1), 0.5/q.step()
	for _, v := range z {
		for _, part := range [...]float64{real(v), imag(v)} {
			counts[max(int(min(math.Abs(part)*inverse, float64(levels-1))), 0)]++
		}
	}
	share := 1 / float64(levels)
	expected := 2 * float64(len(z)) * share
	return slices.Max(counts[:]) <= expected+deviations*math.Sqrt(expected*(1-share))
}

// fitQAM finds the amplitude of a constellation. The power of a few symbols gives it only roughly, so the denser the
// constellation, the more amplitudes around that are tried.
func fitQAM(z []complex128, order int) (best qam, residual float64) {
	rms := math.Sqrt(energy(z) / float64(len(z)))
	step := 0.7 / float64(int(1)<<order)
	reach := int(1.1 / math.Sqrt(float64(len(z))) / step)
	best, residual = qam{order, rms}, math.Inf(1)
	for i := -reach; i <= reach; i++ {
		if q, r := (qam{order, rms * (1 + float64(i)*step)}).refine(z); r < residual {
			best, residual = q, r
		}
	}
	return best.refine(z)
}

// layerFit is the constellation of one layer of a PRB, in the symbols without and with CRS (ρ_A and ρ_B).
type layerFit struct {
	qam    [2]qam
	misfit float64
}

// misfit is ln(EVM² · points). It is about 0 for symbols that lie anywhere, whatever the constellation.
func misfit(squaredEVM float64, order int) float64 {
	return math.Log(squaredEVM) + 2*float64(order)*math.Ln2
}

// rhoRatios are the values of ρ_B/ρ_A (TS 36.213 Table 5.2-1).
var rhoRatios = [...]float64{1, 5. / 4, 4. / 5, 3. / 4, 3. / 5, 1. / 2, 2. / 5}

// classify finds the modulation of symbols, given apart for ρ_A and ρ_B. It reports whether they fit that better than
// chance would have them.
func classify(z [2][]complex128) (best layerFit, ok bool) {
	if len(z[0]) < lte.SubcarriersPerRB || energy(z[0]) == 0 {
		return best, false
	}
	best.misfit = math.Inf(1)
	for order := qpsk; order < len(modulations) && best.misfit > certain; order++ {
		a, residual := fitQAM(z[0], order)
		b, least := a, math.Inf(1)
		for _, ratio := range rhoRatios {
			if q, r := (qam{order, a.amplitude * math.Sqrt(ratio)}).refine(z[1]); r < least {
				b, least = q, r
			}
		}
		power := a.power()*float64(len(z[0])) + b.power()*float64(len(z[1]))
		if fit := (layerFit{[2]qam{a, b}, misfit((residual+least)/power, order)}); fit.misfit < best.misfit && a.evenlyUsed(z[0]) {
			best = fit
		}
	}
	return best, best.misfit < -0.15-3/math.Sqrt(float64(len(z[0])+len(z[1])))
}
