package cellsearch

import (
	"math"
	"math/cmplx"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/phy/dl/pbch"
	"github.com/lteue/lteue/internal/phy/signal/ofdm"
)

// timeReach is how many subframes to each side help to estimate a channel.
const timeReach = 5

// estimator gives the channel of the subframes that an observer has seen: a Wiener filter across frequency, designed
// from the delay profile, after an average over time that follows the measured correlation.
type estimator struct {
	seen []*subframe
	// correlation is that of the channel between subcarriers, by their distance.
	correlation [pbch.Subcarriers + 1]complex128
	// weights are those of the subframes that come later by each number of subframes.
	weights [timeReach + 1]complex64
	filter  []vec.Planar
	pilots  vec.Planar
	channel pbch.Estimate
}

func newEstimator(o *observer) *estimator {
	e := &estimator{seen: o.seen, pilots: vec.NewPlanar(pilotCount)}
	for port := range e.channel {
		e.channel[port] = vec.NewPlanar(pbch.Subcarriers)
	}
	e.measureDelays(o)
	from := make([]int, pilotCount)
	for i := range from {
		from[i] = ofdm.Subcarrier(o.pilotSubcarrier(i), pbch.Subcarriers)
	}
	noise := o.noise(0) / 2 / max(o.signal(0), o.signal(1), 1e-20)
	e.filter = e.design(from, pbch.Subcarriers, noise)
	e.filter = e.design(from, pbch.Subcarriers, noise/e.measureTime(noise))
	return e
}

// measureDelays fills correlation, with 1 at no distance.
func (e *estimator) measureDelays(o *observer) {
	// Taps count only where they stand two deviations above the noise.
	floor := o.floor() * (1 + 2/math.Sqrt(float64(2*len(o.seen)*len(o.seen[0].grids))))
	var total float64
	for tap := -profileReach / tapsPerSample; tap <= profileReach/tapsPerSample; tap++ {
		power := o.along(0, float64(tap*tapsPerSample), 0) - floor
		if tap == 0 {
			power = max(power, floor/10)
		}
		if power <= 0 {
			continue
		}
		total += power
		term, step := complex(power, 0), cmplx.Rect(1, -2*math.Pi*float64(tap)/symbolLen)
		for distance := range e.correlation {
			e.correlation[distance] += term
			term *= step
		}
	}
	for distance := range e.correlation {
		e.correlation[distance] /= complex(total, 0)
	}
}

// measureTime fills weights, given the noise on a pilot relative to the signal, and returns by how much they lower it.
func (e *estimator) measureTime(noise float64) (gain float64) {
	var sums [timeReach + 1]complex128
	var counts [timeReach + 1]float64
	smooth := e.channel[0]
	for i, s := range e.seen {
		for a := range s.grids {
			apply(smooth, e.filter, s.pilots[a][0])
			for k := range pilotCount {
				e.pilots.Set(k, smooth.At(k*pilotSpacing+1))
			}
			for _, later := range e.seen[i:min(i+timeReach+1, len(e.seen))] {
				if lag := later.index - s.index; lag <= timeReach {
					sums[lag] += complex128(later.pilots[a][0].Dot(e.pilots))
					counts[lag]++
				}
			}
		}
	}
	// Without a lag the product holds noise too, so the strongest of the lags may stand in for the signal.
	const paths = 3
	signal := cmplx.Abs(sums[0]) / counts[0] / (1 + noise*paths/pilotCount)
	for lag := 1; lag <= timeReach; lag++ {
		signal = max(signal, cmplx.Abs(sums[lag])/max(counts[lag], 1))
	}
	e.weights[0], gain = 1, 1
	for lag := 1; lag <= timeReach && signal > 0; lag++ {
		rho := sums[lag] / complex(max(counts[lag], 1)*signal, 0)
		kept := real(rho * cmplx.Conj(rho))
		weight := 1 / (1 + (1-kept+0.01)*pilotCount/paths/noise)
		e.weights[lag] = complex64(cmplx.Conj(rho) * complex(weight, 0))
		gain += 2 * weight * kept * counts[lag] / counts[0]
	}
	return gain
}

// design returns a Wiener filter from the given subcarriers, counted from DC, to all of a symbol of the given width:
// for each input, what it adds to the outputs.
func (e *estimator) design(from []int, width int, noise float64) []vec.Planar {
	between := func(k, l int) complex128 {
		if k < l {
			return cmplx.Conj(e.correlation[l-k])
		}
		return e.correlation[k-l]
	}
	n := len(from)
	rows := make([][]complex128, n)
	for i, k := range from {
		rows[i] = make([]complex128, n+width)
		for j, l := range from {
			rows[i][j] = between(l, k)
		}
		rows[i][i] += complex(max(noise, 1e-4), 0)
		for j := range width {
			rows[i][n+j] = between(ofdm.Subcarrier(j, width), k)
		}
	}
	solve(rows)
	filter := make([]vec.Planar, n)
	for i, row := range rows {
		filter[i] = vec.NewPlanar(width)
		for j, v := range row[n:] {
			filter[i].Set(j, complex64(v))
		}
	}
	return filter
}

// solve reduces the positive definite square at the left of rows to the identity.
func solve(rows [][]complex128) {
	for i, pivot := range rows {
		scale := 1 / pivot[i]
		for j := i; j < len(pivot); j++ {
			pivot[j] *= scale
		}
		for k, row := range rows {
			if k == i {
				continue
			}
			factor := row[i]
			for j := i; j < len(row); j++ {
				row[j] -= factor * pivot[j]
			}
		}
	}
}

func apply(dst vec.Planar, filter []vec.Planar, in vec.Planar) {
	dst.Clear()
	for i, column := range filter {
		dst.AddScaled(column, in.At(i))
	}
}

// estimate returns the channel of the first ports in element i of seen. It is valid until the next call.
func (e *estimator) estimate(i, antenna, ports int) *pbch.Estimate {
	for port := range ports {
		e.pilots.Clear()
		var total float64
		for _, other := range e.seen[max(i-timeReach, 0):min(i+timeReach+1, len(e.seen))] {
			lag := other.index - e.seen[i].index
			if lag < -timeReach || lag > timeReach {
				continue
			}
			weight := e.weights[max(lag, -lag)]
			if lag < 0 {
				weight = complex(real(weight), -imag(weight))
			}
			e.pilots.AddScaled(other.pilots[antenna][port], weight)
			total += math.Sqrt(vec.Norm(weight))
		}
		e.pilots.Scale(e.pilots, complex(float32(1/total), 0))
		apply(e.channel[port], e.filter, e.pilots)
	}
	return &e.channel
}
