package whiten

import (
	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/dsp/vec"
)

// memory is the most measurements that a steady covariance is averaged over.
const memory = 8

// Filter whitens a signal whose bands have some width. It takes from each antenna what the antennas before it predict
// of its noise, so the first antenna stays as it is, and each is left with a power of its own.
//
// An interferer may be steady, or change its precoder from band to band and from one measurement to the next. The estimate
// therefore borrows from the neighbouring bands and from the past only as far as the measurement agrees with them.
type Filter struct {
	width                    int
	estimate, local, factors *Covariance
	// count is how many measurements the estimate has had.
	count int
	gains []float32
	// weights and precisions have a value for each element of a band.
	weights    [MaxAntennas][MaxAntennas]vec.Planar
	precisions [MaxAntennas][]float32
}

// NewFilter returns one for up to so many bands of some width, a multiple of four. Precisions has a capacity of room.
func NewFilter(antennas, bands, width, room int) *Filter {
	f := &Filter{
		width: width, estimate: NewCovariance(antennas), local: NewCovariance(antennas), factors: NewCovariance(antennas),
		gains: simd.Aligned[float32](stride),
	}
	for i := range antennas {
		f.precisions[i] = simd.Aligned[float32](room)[:bands*width]
		for j := range i {
			f.weights[i][j] = vec.NewPlanar(bands * width)
		}
	}
	return f
}

// Reset forgets the past.
func (f *Filter) Reset() { f.count = 0 }

// Learn takes in a measurement of every band. No power is believed to be below floor, which must be positive.
func (f *Filter) Learn(measured *Covariance, floor float32) {
	f.count = min(f.count+1, memory)
	f.update(measured, floor, 1/float32(f.count))
	for band := range measured.bands {
		f.spread(band, band)
	}
}

// Refine is Learn for a measurement of the listed bands alone. Another filter's estimate takes the place of the past.
func (f *Filter) Refine(prior *Filter, measured *Covariance, bands []int, floor float32) {
	const leastGain = 0.3
	f.estimate.pick(prior.estimate, bands)
	f.update(measured, floor, leastGain)
	for i, band := range bands {
		f.spread(band, i)
	}
}

func (f *Filter) update(measured *Covariance, floor, leastGain float32) {
	antennas := float32(measured.antennas)
	f.local.smooth(measured)
	switch {
	case measured.samples > 2*antennas:
		gain := f.approach(f.local, measured, floor, 0)
		f.local.samples = 1 / ((1-gain*gain)/f.local.samples + gain*gain/measured.samples)
	case f.local.samples < 4*antennas:
		samples := f.local.samples
		f.local.smooth(f.local)
		f.local.samples = min(1.4*samples, f.local.samples)
	}
	if leastGain == 1 {
		f.estimate.copy(f.local)
	} else {
		gain := f.approach(f.estimate, f.local, floor, leastGain)
		f.estimate.samples = 1 / ((1-gain)*(1-gain)/f.estimate.samples + gain*gain/f.local.samples)
	}
	f.factor(f.estimate, floor)
	// Each weight that was fitted to the samples makes their rest look smaller, and that of other samples larger.
	for i := 1; i < measured.antennas; i++ {
		left := max(1-float32(i)/f.estimate.samples, 0.5)
		precisions := f.factors.row(i, i)
		for band := range precisions {
			precisions[band] *= left * left
		}
	}
}

func (f *Filter) factor(c *Covariance, floor float32) {
	f.factors.bands = c.bands
	factor(f.factors.rows, c.rows, floor, c.antennas, c.bands)
}

// approach moves a prior toward a measurement by the part of their difference that chance does not explain, as a Kalman
// filter would. It returns the gain of the usual band; one that stands out has its own.
func (f *Filter) approach(prior, measured *Covariance, floor, leastGain float32) float32 {
	const standsOut = 4
	// Each whitens the other. Beyond the 2 that equals give, the sum is their symmetric divergence for each antenna.
	clear(f.gains)
	for _, pair := range [...][2]*Covariance{{prior, measured}, {measured, prior}} {
		f.factor(pair[0], floor)
		addWhitened(f.gains, f.factors.rows, pair[1].rows, floor, prior.antennas, prior.bands)
	}
	antennas := float32(prior.antennas)
	gains, chance := f.gains[:prior.bands], antennas/max(measured.samples-antennas, 1)
	var usual float32
	for band := range gains {
		gains[band] -= 2
		usual += min(gains[band], 2*standsOut*chance) / float32(len(gains))
	}
	gain := max(1-chance/max(usual, chance), leastGain)
	for band, m := range gains {
		// The square lets go of a prior whose strong interferer has gone, or has moved.
		kept := standsOut * chance / max(m, chance)
		gains[band] = max(1-kept*kept, gain)
	}
	clear(f.gains[prior.bands:])
	blend(prior.rows, prior.rows, measured.rows, f.gains, prior.bands)
	return gain
}

// spread gives the elements of a band the factors with some index.
func (f *Filter) spread(band, index int) {
	fill := func(dst []float32, i, j int) {
		v := f.factors.rows[(i*f.factors.antennas+j)*stride+index]
		for dst = dst[band*f.width:][:f.width]; len(dst) >= 4; dst = dst[4:] {
			*(*[4]float32)(dst) = [4]float32{v, v, v, v}
		}
	}
	for i := range f.factors.antennas {
		fill(f.precisions[i], i, i)
		for j := range i {
			fill(f.weights[i][j].Re, i, j)
			fill(f.weights[i][j].Im, j, i)
		}
	}
}

// Precisions returns, for each element, the reciprocal of the power that is left at an antenna.
func (f *Filter) Precisions(antenna int) []float32 { return f.precisions[antenna] }

// Gain returns by how much whitening raises the SINR of a signal from any direction, roughly, over that of one antenna.
func (f *Filter) Gain() (gain float32) {
	first := f.factors.row(0, 0)
	for i := range f.factors.antennas {
		for band, precision := range f.factors.row(i, i) {
			gain += precision / first[band]
		}
	}
	return gain / float32(max(f.factors.antennas*len(first), 1))
}

// Apply sets dst to the last of some antennas, whitened. src has it and at least one antenna before it.
func (f *Filter) Apply(dst vec.Planar, src []vec.Planar) {
	last := len(src) - 1
	combine(dst, src, f.weights[last][:last])
}

// ApplyToBands follows Learn. It whitens the antennas in place, if they have one value for each band, and returns the
// reciprocals of their powers.
func (f *Filter) ApplyToBands(x []vec.Planar) (precisions [MaxAntennas][]float32) {
	var weights [MaxAntennas]vec.Planar
	for i := len(x) - 1; i >= 0; i-- {
		for j := range i {
			weights[j] = f.factors.below(i, j)
		}
		combine(x[i], x[:i+1], weights[:i])
		precisions[i] = f.factors.row(i, i)
	}
	return precisions
}

// combine sets dst to the last of src plus the others, each times its weights.
func combine(dst vec.Planar, src, weights []vec.Planar) {
	n, sum := dst.Len(), &src[len(weights)]
	for j := range weights {
		w, x := &weights[j], &src[j]
		mulAdd(dst.Re, dst.Im[:n], w.Re[:n], w.Im[:n], x.Re[:n], x.Im[:n], sum.Re[:n], sum.Im[:n])
		sum = &dst
	}
}
