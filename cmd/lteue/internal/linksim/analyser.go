package linksim

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/modulation"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
	"github.com/lteue/lteue/internal/phy/ul/scfdma"
	"github.com/lteue/lteue/internal/phy/ul/ulseq"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
	"github.com/lteue/lteue/phy"
)

// analyser measures a PUSCH that fills the band, or a PUCCH of format 2, with the normal cyclic prefix, after TS 36.101
// Annex F. It takes out each slot's frequency, timing, phase and gain, but unlike the annex has no equaliser, so its
// EVM is never lower.
type analyser struct {
	sequences *ulseq.Sequences
	qm        int
	// pucch is the PUCCH's, and has no symbols for a PUSCH.
	pucch               pucch.Pattern
	transform, despread *fft.Plan
	symbol, pilots      []complex64
	// errors holds the mean square error of the last twenty slots.
	errors [20]float64
}

func newAnalyser(cell *lte.Cell, common *lte.Common, qm int) *analyser {
	return &analyser{
		sequences: ulseq.New(cell, common), qm: qm, transform: fft.Must(fftSize(cell)), despread: fft.Must(cell.Subcarriers()),
		symbol: make([]complex64, fftSize(cell)), pilots: make([]complex64, cell.Subcarriers()),
	}
}

// slot is seven symbols of a burst, by where their cyclic prefixes should end and how long those are.
type slot struct {
	samples  []complex64
	body, cp [7]int
}

// measure takes a burst that should start with subframe t, counted from sample 0, on a carrier at some Hz.
func (a *analyser) measure(b *uplink.Burst, t lte.TTI, carrier float64) (q signalQuality) {
	n := a.transform.Len()
	s, at := slot{samples: b.Samples}, int(int64(t)*int64(n*lte.SubframeTs/scfdma.SymbolTs)-b.At)
	if at < -n/32 || at+n*lte.SubframeTs/scfdma.SymbolTs > len(b.Samples)+n/32 {
		return signalQuality{timing: math.NaN()}
	}
	for number := 2 * t.Subframe(); number < 2*t.Subframe()+2; number++ {
		for l := range s.body {
			s.cp[l] = lte.CyclicPrefixTs(phy.NormalCP, l) * n / scfdma.SymbolTs
			s.body[l], at = at+s.cp[l], at+s.cp[l]+n
		}
		frequency := a.frequency(&s)
		demodulate := a.demodulateShared
		if a.pucch.Count > 0 {
			demodulate = a.demodulateControl
			q.worsen(signalQuality{leakage: s.leakage(frequency, n), emission: a.emission(&s, number, frequency)})
		}
		delay, meanSquare := demodulate(&s, number, frequency)
		a.errors[number] = meanSquare
		q.worsen(signalQuality{frequency: math.Abs(frequency - carrier), timing: math.Abs(delay) * scfdma.SymbolTs})
	}
	for _, meanSquare := range a.errors {
		q.evm += meanSquare / float64(len(a.errors))
	}
	q.evm = math.Sqrt(q.evm)
	return q
}

// frequency compares the middle of each cyclic prefix with the end of its symbol, which the half-subcarrier shift negates.
func (a *analyser) frequency(s *slot) float64 {
	var turn complex64
	for l, body := range s.body {
		middle := s.samples[body-s.cp[l]*2/3 : body-s.cp[l]/3]
		turn -= vec.Dot(s.samples[body-s.cp[l]*2/3+len(a.symbol):][:len(middle)], middle)
	}
	return cmplx.Phase(complex128(turn)) / (2 * math.Pi) * lte.SubcarrierSpacing
}

// subcarriers transforms a symbol from the middle of its cyclic prefix, and undoes a delay, given in symbols.
func (a *analyser) subcarriers(s *slot, l int, frequency, delay float64) []complex64 {
	n, width := float64(len(a.symbol)), len(a.pilots)
	lead := s.cp[1] / 2
	// The lowest subcarrier goes to bin 0.
	offset, lowest := 2*math.Pi*frequency/lte.SubcarrierSpacing/n, 2*math.Pi*float64(1-width)/2/n
	phase := math.Remainder(lowest*float64(lead)-offset*float64(s.body[l]-lead), 2*math.Pi)
	vec.Rotate(a.symbol, s.samples[s.body[l]-lead:], vec.Rotation{Gain: 1, Phase: phase, Step: -offset - lowest})
	a.transform.Forward(a.symbol, a.symbol)
	vec.Rotate(a.symbol[:width], a.symbol, vec.Rotation{Gain: 1, Step: 2 * math.Pi * (float64(lead)/n + delay)})
	return a.symbol[:width]
}

// demodulateShared returns a slot's delay in symbols, and the mean square distance of its data from the constellation.
func (a *analyser) demodulateShared(s *slot, number int, frequency float64) (delay, meanSquare float64) {
	const pilotSymbol = 3
	a.sequences.PUSCH(a.pilots, number, 0)
	h := a.subcarriers(s, pilotSymbol, frequency, 0)
	vec.MulConj(h, h, a.pilots)
	delay = delayOf(h)
	width := float64(len(a.pilots))
	gain := complex128(vec.Dot(a.subcarriers(s, pilotSymbol, frequency, delay), a.pilots)) / complex(math.Sqrt(width), 0)
	for l := range s.body {
		if l == pilotSymbol {
			continue
		}
		x := a.subcarriers(s, l, frequency, delay)
		a.despread.Inverse(x, x)
		meanSquare += a.squareError(x, gain)
	}
	return delay, meanSquare / (width * float64(len(s.body)-1))
}

// delayOf returns that of a channel, in symbols.
func delayOf(h []complex64) float64 {
	return -cmplx.Phase(complex128(vec.Dot(h[1:], h))) / (2 * math.Pi)
}

// squareError sums the square distances from the constellation of points that have some gain.
func (a *analyser) squareError(points []complex64, gain complex128) (sum float64) {
	step, outermost := float64(modulation.Step(a.qm)), float64(int(1)<<(a.qm/2)-1)
	distance := func(x float64) float64 { return x - step*min(max(2*math.Floor(x/step/2)+1, -outermost), outermost) }
	for _, v := range points {
		z := complex128(v) / gain
		re, im := distance(real(z)), distance(imag(z))
		sum += re*re + im*im
	}
	return sum
}

// demodulateControl is demodulateShared for a PUCCH.
func (a *analyser) demodulateControl(s *slot, number int, frequency float64) (delay, meanSquare float64) {
	const pilotSymbol = 1
	symbols, sequence := a.pucch.Symbols[number%2*len(s.body):], a.pilots[:pucch.Width]
	unspread := func(l int, delay float64) []complex64 {
		x := a.subcarriers(s, l, frequency, delay)[a.pucch.PRB[number%2]*pucch.Width:][:pucch.Width]
		a.sequences.PUCCH(sequence, number, l, symbols[l].Shift)
		vec.MulConj(x, x, sequence)
		return x
	}
	delay = delayOf(unspread(pilotSymbol, 0))
	gain, points := complex128(vec.Sum(unspread(pilotSymbol, delay)))/pucch.Width, 0.0
	for l := range s.body {
		if symbols[l].Value < pucch.AckValue {
			meanSquare, points = meanSquare+a.squareError(unspread(l, delay), gain), points+pucch.Width
		}
	}
	return delay, meanSquare / points
}

// leakage returns the share of a slot's power that is a tone on its carrier, for symbols of n samples (TS 36.101 6.5.2.2).
func (s *slot) leakage(frequency float64, n int) float64 {
	x := slices.Clone(s.samples[s.body[0] : s.body[len(s.body)-1]+n-s.cp[1]])
	vec.Rotate(x, x, vec.Rotation{Gain: 1, Step: -2 * math.Pi * frequency / lte.SubcarrierSpacing / float64(n)})
	mean := cmplx.Abs(complex128(vec.Sum(x))) / float64(len(x))
	return mean * mean / float64(vec.Power(x))
}

// emission returns the power of the strongest other resource block, beside that of the PUCCH (TS 36.101 6.5.2.3).
func (a *analyser) emission(s *slot, number int, frequency float64) float64 {
	powers := make([]float64, len(a.pilots)/pucch.Width)
	for l := range s.body {
		x := a.subcarriers(s, l, frequency, 0)
		for prb := range powers {
			powers[prb] += float64(vec.Energy(x[prb*pucch.Width:][:pucch.Width]))
		}
	}
	own := powers[a.pucch.PRB[number%2]]
	powers[a.pucch.PRB[number%2]] = 0
	return slices.Max(powers) / own
}
