package slrx

import (
	"math"
	"math/cmplx"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/sidelink"
	"github.com/lteue/lteue/internal/phy/ul/ulseq"
)

// Quality is what the DMRS of one transmission shows. Every transmitter has its own delay, offset and Doppler spread.
type Quality struct {
	// Power and Noise are those of a resource element. For a PSSCH the first is PSSCH-RSRP.
	Power, Noise float64
	// Delay is in seconds and Offset in Hz, both beyond the Timing. Steady is set if fading leaves the offset a meaning.
	Delay, Offset float64
	Steady        bool
}

// estimator finds the channel of one transmission.
type estimator struct {
	base *ulseq.Generator
	// mirrored holds, by width in PRBs, the transform of twice that width.
	mirrored [lte.MaxPRB + 1]*fft.Plan
	// rows holds the channel at each DMRS symbol of each antenna in turn. They are cut from store.
	rows, store [][]complex64
	width       int
	reference   []complex64
	profile     []float32
	// slope is the turn from one subcarrier to the next that the mean delay gives.
	slope float64
	interpolator
	Quality
}

func newEstimator(prb, antennas int) estimator {
	width := prb * lte.SubcarriersPerRB
	e := estimator{base: ulseq.NewGenerator(prb), reference: simd.Aligned[complex64](width), profile: make([]float32, width)}
	for range antennas * sidelink.MaxDMRS {
		e.store = append(e.store, simd.Aligned[complex64](2*width))
	}
	for prbs := 1; prbs <= prb; prbs++ {
		if fft.Supported(prbs) {
			e.mirrored[prbs] = fft.Must(2 * prbs * lte.SubcarriersPerRB)
		}
	}
	return e
}

// observe divides the DMRS of a format out of the grid, and takes out the mean delay.
func (e *estimator) observe(g *Grid, f *sidelink.Format) {
	count := len(f.DMRS)
	e.rows, e.width = e.store[:count*len(g.Antennas)], f.Width
	for m, l := range f.DMRS {
		if m == 0 || f.Groups[m] != f.Groups[m-1] || f.Alternates {
			f.Reference(e.reference, e.base, m)
		}
		for a := range g.Antennas {
			vec.MulConj(e.rows[a*count+m][:f.Width], g.Antennas[a][l][f.First:][:f.Width], e.reference[:f.Width])
		}
	}
	e.flatten()
}

// flatten measures the slope over four subcarriers, to which the PSCCH's cyclic shifts make no difference, and takes it out.
func (e *estimator) flatten() {
	const lag = 4
	var sum complex64
	for _, row := range e.rows {
		sum += vec.Dot(row[lag:e.width], row[:e.width-lag])
	}
	e.slope = cmplx.Phase(complex128(sum)) / lag
	e.tilt(-e.slope)
}

func (e *estimator) tilt(step float64) {
	for _, row := range e.rows {
		vec.Rotate(row[:e.width], row[:e.width], vec.Rotation{Gain: 1, Step: step})
	}
}

// coherence returns the share of the observed power that adds up within each PRB, for each cyclic shift of 0, 3, 6 and 9
// beyond the format's. Noise gives a twelfth.
func (e *estimator) coherence() (shares [4]float64) {
	var total float64
	for _, row := range e.rows {
		total += float64(vec.Energy(row[:e.width]))
		for k := 0; k+lte.SubcarriersPerRB <= e.width; k += lte.SubcarriersPerRB {
			x := (*[lte.SubcarriersPerRB]complex64)(row[k:])
			a, b, c, d := x[0]+x[4]+x[8], x[1]+x[5]+x[9], x[2]+x[6]+x[10], x[3]+x[7]+x[11]
			odd := complex(imag(b-d), -real(b-d))
			shares[0] += vec.Norm(a + b + c + d)
			shares[1] += vec.Norm(a - c + odd)
			shares[2] += vec.Norm(a - b + c - d)
			shares[3] += vec.Norm(a - c - odd)
		}
	}
	for i := range shares {
		shares[i] /= lte.SubcarriersPerRB*total + math.SmallestNonzeroFloat64
	}
	return shares
}

// stands reports whether a coherence lies so many standard deviations above that of noise.
func (e *estimator) stands(share, deviations float64) bool {
	return share*lte.SubcarriersPerRB > 1+deviations/math.Sqrt(float64(len(e.rows)*(e.width/lte.SubcarriersPerRB)))
}

// estimate turns what was observed into the channel. It is a Wiener filter on the measured delay profile, in the cosine
// transform so that the edges of the allocation do not ring; the delays that no channel has give the noise.
func (e *estimator) estimate(f *sidelink.Format) {
	const highestSNR = 1e4
	width, plan := e.width, e.mirrored[e.width/lte.SubcarriersPerRB]
	profile := e.profile[:width]
	clear(profile)
	for _, row := range e.rows {
		mirror := row[width : 2*width]
		for k, v := range row[:width] {
			mirror[width-1-k] = v
		}
		plan.Forward(row, row)
		vec.AddNorm(profile, row[:width])
	}
	profile[0] /= 2
	delays := width / 3
	var floor, total float64
	for b, p := range profile {
		total += float64(p)
		if b >= delays {
			floor += float64(p)
		}
	}
	floor = max(floor/float64(width-delays), total/float64(width)/highestSNR, 1e-36)
	threshold, kept := floor*(1+3/math.Sqrt(float64(len(e.rows)))), 0.0
	for b := range delays {
		p, weight := float64(profile[b]), 0.0
		if p > threshold || b < 2 && p > floor {
			weight = 1 - floor/p
		}
		kept += weight
		profile[b] = float32(weight) / float32(2*width)
	}
	for _, row := range e.rows {
		row[0] *= complex(profile[0], 0)
		for b := 1; b < delays; b++ {
			w, low, high := profile[b], row[b], row[2*width-b]
			row[b], row[2*width-b] = complex(w*real(low), w*imag(low)), complex(w*real(high), w*imag(high))
		}
		clear(row[delays : 2*width-delays+1])
		plan.Inverse(row, row)
	}
	scale := float64(2 * width * len(e.rows))
	e.Noise, e.Delay = floor/scale, -e.slope/(2*math.Pi*lte.SubcarrierSpacing)
	e.Power = max(total/float64(width)/scale-e.Noise, e.Noise/100)
	kept = max(kept, 0.5)
	e.Offset, e.Steady = e.fit(f.Layout, e.rows, width, e.Power, e.Noise*kept/float64(width), kept)
	e.tilt(e.slope)
}
