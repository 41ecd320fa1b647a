package ulrx

import (
	"math"
	"math/cmplx"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/scfdma"
)

// tiny keeps exact silence out of divisions and logarithms.
const tiny = 1e-30

// threshold returns the level that the sum of some noise powers, each of mean 1, exceeds with a probability.
func threshold(terms int, probability float64) float64 {
	for x := float64(terms); ; x += 0.25 {
		tail, term := 0.0, math.Exp(-x)
		for i := range terms {
			tail, term = tail+term, term*x/float64(i+1)
		}
		if tail < probability {
			return x
		}
	}
}

// slope returns the mean phase step along some channel estimates.
func slope(rows [][]complex64, lag int) float64 {
	var sum complex128
	for _, row := range rows {
		sum += complex128(vec.Dot(row[lag:], row))
	}
	return cmplx.Phase(sum) / float64(lag)
}

// slopeLag, in subcarriers, measures delays of up to ±256 T_s.
const slopeLag = 4

// unwrap adds to a slope the turns that its lag has hidden, if neighbouring estimates agree well enough to tell.
func unwrap(rows [][]complex64, step float64, lag int) float64 {
	var sum complex128
	var energy float64
	for _, row := range rows {
		sum += complex128(vec.Dot(row[1:], row))
		energy += float64(vec.Energy(row))
	}
	turn := 2 * math.Pi / float64(lag)
	if cmplx.Abs(sum) > energy/2 {
		step += turn * math.Round((cmplx.Phase(sum)-step)/turn)
	}
	return step
}

// delay converts a phase step between subcarriers to T_s.
func delay(step float64) float64 { return -step * scfdma.SymbolTs / (2 * math.Pi) }

// estimator smooths the channel that reference signals give: a row for each antenna and slot.
type estimator struct {
	storage, rows [][]complex64
	sequence      []complex64
	sums          []complex128
	// noise is the power of noise in a subcarrier, and left that which smoothing leaves in the rows.
	noise, left float64
	present     bool
	Measurement
}

func newEstimator(prbs, antennas int) *estimator {
	n := prbs * lte.SubcarriersPerRB
	e := &estimator{rows: make([][]complex64, 2*antennas), sequence: make([]complex64, n), sums: make([]complex128, n+1)}
	for range e.rows {
		e.storage = append(e.storage, make([]complex64, n))
	}
	return e
}

// shape returns rows for the caller to fill with raw estimates.
func (e *estimator) shape(rows, length int) [][]complex64 {
	e.rows = e.rows[:rows]
	for i := range e.rows {
		e.rows[i] = e.storage[i][:length]
	}
	return e.rows
}

// estimate measures and smooths the rows, whose elements lie spacing subcarriers apart. Only a UE that is
// unaligned is looked for at any delay: a long one cannot be told from another cyclic shift.
func (e *estimator) estimate(spacing int, floor float64, unaligned bool) {
	step := slope(e.rows, slopeLag/spacing)
	if unaligned {
		step = unwrap(e.rows, step, slopeLag/spacing)
	}
	e.turn(-step)
	var power float64
	for _, row := range e.rows {
		power += float64(vec.Power(row)) / float64(len(e.rows))
	}
	e.noise = max(e.roughness(), floor, tiny)
	e.present = e.coherent(power) && power > floor
	signal := max(power-e.noise, power/100)
	e.Measurement = Measurement{units.Decibels(signal / e.noise), units.Decibels(signal * float64(len(e.rows[0]))), delay(step / float64(spacing))}

	// Stein's estimate of the error picks the width of the moving average.
	best, least := 1, e.noise
	for width := 3; width < 2*len(e.rows[0]) && width < 100; width = 2*width - 1 {
		width := min(width, len(e.rows[0]))
		if risk := e.average(width, false) + e.noise*(2/float64(width)-1); risk < least {
			best, least = width, risk
		}
	}
	e.average(best, true)
	e.left = e.noise / float64(best)
	e.turn(step)
}

func (e *estimator) turn(step float64) {
	for _, row := range e.rows {
		vec.Rotate(row, row, vec.Rotation{Gain: 1, Step: step})
	}
}

// roughness returns the noise power that third differences show, in which a channel all but cancels.
func (e *estimator) roughness() float64 {
	var sum float64
	for _, h := range e.rows {
		for k := 3; k < len(h); k++ {
			sum += vec.Norm(h[k] - h[k-3] + 3*(h[k-2]-h[k-1]))
		}
	}
	return sum / float64(20*len(e.rows)*(len(e.rows[0])-3))
}

// coherent reports whether neighbouring estimates agree more than noise would.
func (e *estimator) coherent(power float64) bool {
	const group = 6
	var sum, groups float64
	for _, row := range e.rows {
		for ; len(row) >= group; row = row[group:] {
			sum, groups = sum+vec.Norm(vec.Sum(row[:group]))/group, groups+1
		}
	}
	return sum > power*(groups+4*math.Sqrt(groups))
}

// average returns the mean square distance of the rows from their moving average, and if asked replaces them by it.
func (e *estimator) average(width int, replace bool) (residual float64) {
	scale := 1 / float64(width)
	for _, row := range e.rows {
		for k, h := range row {
			e.sums[k+1] = e.sums[k] + complex128(h)
		}
		for k, h := range row {
			first := min(max(k-width/2, 0), len(row)-width)
			sum := e.sums[first+width] - e.sums[first]
			mean := complex(float32(real(sum)*scale), float32(imag(sum)*scale))
			residual += vec.Norm(h - mean)
			if replace {
				row[k] = mean
			}
		}
	}
	return residual / float64(len(e.rows)*len(e.rows[0]))
}
