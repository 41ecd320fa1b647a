package cellsearch

import (
	"math"
	"math/cmplx"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/resample"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/pbch"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/signal/ofdm"
)

// Bandwidth is the width of a cell's CRS. PRB is 0 if it agrees with the MIB, or cannot be told.
type Bandwidth struct {
	PRB int
	// AtLeast is set if the sample rate would not show a wider cell.
	AtLeast bool
}

// Scores of a stretch of pilots. Without CRS a score is exponential with a mean of 1.
const crsPresent, crsAbsent = 24, 5

// edge is how many pilots on either side of the edge of a band judge it.
const edge = 3

// bandwidthMeter finds how far from the centre a cell's CRS reach. Those around DC are the same at every bandwidth
// (TS 36.211 6.10.1.2), so one sequence serves for all.
type bandwidthMeter struct {
	rate float64
	// visible is how many PRB the rate holds. There is one pilot of each symbol for each of them on either side of DC.
	visible         int
	resampler       *resample.Resampler
	plan            *fft.Plan
	shifted, symbol []complex64
	subcarriers     vec.Planar
	// products has a row for each symbol: each pilot times the conjugate of the one below it, from the lowest up.
	products [][]complex128
	// powers has the mean power of the two pilots of each product.
	powers [][]float64
}

func newBandwidthMeter(rate float64) *bandwidthMeter {
	const usable, roomy = 0.93, 1.25
	m := &bandwidthMeter{rate: rate}
	m.visible = min(int((usable*rate/lte.SubcarrierSpacing-1)/lte.SubcarriersPerRB), lte.Bandwidths[len(lte.Bandwidths)-1])
	width, size := m.visible*lte.SubcarriersPerRB, symbolLen
	for float64(size) < roomy*float64(width) {
		size *= 2
	}
	var err error
	m.resampler, err = resample.New(rate, float64(size)*lte.SubcarrierSpacing, float64(width+1)*lte.SubcarrierSpacing)
	if err != nil {
		panic(err) // the band lies well within both rates
	}
	m.plan, m.symbol, m.subcarriers = fft.Must(size), make([]complex64, size), vec.NewPlanar(width)
	m.shifted = make([]complex64, int(1.001*rate*ofdm.Useful)+2*m.resampler.Reach()+2)
	return m
}

// measured returns a result with the bandwidth that its CRS show.
func (s *Searcher) measured(samples [][]complex64, r Result) Result {
	if s.meter == nil {
		s.meter = newBandwidthMeter(s.config.Rate)
	}
	s.meter.observe(samples, r)
	r.Bandwidth = s.meter.measure(r)
	// An idle cell may mute its CRS outside the central 6 PRB (TS 36.133 3.6.1.1).
	if r.Bandwidth.PRB > pbch.PRB {
		r.PRB = r.Bandwidth.PRB
	}
	r.WideSNR = s.meter.snr(r.PRB)
	return r
}

func (m *bandwidthMeter) measure(r Result) Bandwidth {
	if m.visible < pbch.PRB+edge {
		return Bandwidth{}
	}
	widest := 0
	for i, outer := range lte.Bandwidths[1:] {
		if score, _ := m.score(lte.Bandwidths[i], outer); score > crsPresent {
			widest = i + 1
		}
	}
	prb := lte.Bandwidths[widest]
	edgeSeen := prb+edge <= m.visible
	switch {
	case prb > r.PRB:
		return Bandwidth{PRB: prb, AtLeast: !edgeSeen && widest+1 < len(lte.Bandwidths)}
	case prb < r.PRB && edgeSeen && m.endsAt(prb):
		return Bandwidth{PRB: prb}
	}
	return Bandwidth{}
}

// endsAt reports whether the CRS and the power end sharply. A radio's filter hides the outer CRS by degrees, and
// interference adds power.
func (m *bandwidthMeter) endsAt(prb int) bool {
	const fall = 10
	inside, insidePower := m.score(prb-edge, prb)
	outside, outsidePower := m.score(prb, prb+edge)
	return inside > 2*crsPresent && outside < crsAbsent && insidePower > fall*outsidePower
}

// snr compares what neighbouring pilots have in common with the rest of them, over a bandwidth.
func (m *bandwidthMeter) snr(prb int) float64 {
	var sum complex128
	var power float64
	reach := min(prb, m.visible)
	for i, row := range m.products {
		for k := m.visible - reach + 1; k < m.visible+reach; k++ {
			sum += row[k]
			power += m.powers[i][k]
		}
	}
	return cmplx.Abs(sum) / max(power-cmplx.Abs(sum), leastNoise*power, math.SmallestNonzeroFloat64)
}

// observe fills products from port 0 in up to a frame around the subframe that gave the MIB.
func (m *bandwidthMeter) observe(samples [][]complex64, r Result) {
	const frame = 10
	r.PRB = m.visible
	table, rate := crs.New(r.Cell), m.rate*(1+r.ClockPPM*1e-6)
	length := ofdm.Subframe * rate
	end := min(int(math.Round((float64(len(samples[0]))-r.Start)/length)), frame)
	first := max(int(math.Round(-r.Start/length)), end-frame)
	rows := 0
	for index := first; index < end; index++ {
		for _, l := range crs.Symbols(r.CP, 0) {
			lowest, _ := crs.Offset(&r.Cell, 0, l)
			sent := table.Values((index+frame)%frame, l)
			if rows == len(m.products) {
				m.products, m.powers = append(m.products, nil), append(m.powers, nil)
			}
			row, powers := resized(m.products[rows], sent.Len()), resized(m.powers[rows], sent.Len())
			clear(row)
			clear(powers)
			for _, x := range samples {
				m.demodulate(x, r.Start+float64(index)*length+ofdm.Start(r.CP, l)*rate, rate, r)
				below := complex128(0)
				for i := range row {
					pilot := complex128(m.subcarriers.At(lowest+i*crs.Spacing)) * cmplx.Conj(complex128(sent.At(i)))
					row[i] += pilot * cmplx.Conj(below)
					powers[i] += (vec.Norm(complex64(pilot)) + vec.Norm(complex64(below))) / 2
					below = pilot
				}
			}
			m.products[rows], m.powers[rows] = row, powers
			rows++
		}
	}
	m.products, m.powers = m.products[:rows], m.powers[:rows]
}

// demodulate fills subcarriers from the symbol whose cyclic prefix ends at an index. The rate is the true one.
func (m *bandwidthMeter) demodulate(x []complex64, at, rate float64, r Result) {
	lead, size := ofdm.CyclicPrefix(r.CP, 1)/2, float64(len(m.symbol))
	position := at - lead*rate
	first := math.Floor(position) - float64(m.resampler.Reach())
	vec.Rotate(m.shifted, ofdm.Excerpt(m.shifted, x, int(first), 0), vec.Rotation{Gain: 1, Step: -2 * math.Pi * r.Offset / m.rate})
	m.resampler.Resample(m.symbol, m.shifted, position-first, rate*ofdm.Useful/size)
	m.plan.Demodulate(m.subcarriers, m.symbol, vec.Rotation{Gain: float32(1 / size)}, lead/ofdm.Useful*size)
}

// score tells how clearly there are CRS between the edges of two bandwidths in PRB. Each symbol counts alike, so that a
// strong uplink in TDD does not drown the rest. level grows as the power on the pilots.
func (m *bandwidthMeter) score(inner, outer int) (score, level float64) {
	var total complex128
	var symbols float64
	for _, row := range m.products {
		var sum complex128
		var power float64
		for distance := inner + 1; distance < min(outer, m.visible); distance++ {
			for _, product := range [...]complex128{row[m.visible+distance], row[m.visible-distance]} {
				sum += product
				power += real(product)*real(product) + imag(product)*imag(product)
			}
		}
		if power > 0 {
			total += sum / complex(math.Sqrt(power), 0)
			level += math.Sqrt(power)
			symbols++
		}
	}
	return (real(total)*real(total) + imag(total)*imag(total)) / max(symbols, 1), level
}
