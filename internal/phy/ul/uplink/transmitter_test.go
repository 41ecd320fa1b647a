package uplink

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
	"github.com/lteue/lteue/internal/phy/ul/scfdma"
)

// signal is a continuous waveform of time in T_s.
type signal func(ts float64) complex128

// errorVector returns the error in percent between a burst and the signal that starts at a sample, after one complex gain.
// It looks at every stride-th sample, except where the signal is 0.
func (r *rig) errorVector(b result, start float64, stride int, want signal) float64 {
	perTs := r.radio.Rate / lte.BasicRate * (1 + r.reference.ClockError)
	shift := r.reference.Offset * r.grid.radio.Uplink / r.grid.radio.Downlink
	var cross complex128
	var ours, theirs float64
	for i := 0; i < len(b.Samples); i += stride {
		n := float64(b.At+int64(i)) - start
		if x, y := complex128(b.Samples[i]), want(n/perTs)*cmplx.Rect(1, 2*math.Pi*shift*n/r.radio.Rate); y != 0 {
			cross, ours, theirs = cross+x*cmplx.Conj(y), ours+real(x*cmplx.Conj(x)), theirs+real(y*cmplx.Conj(y))
		}
	}
	return 100 * math.Sqrt(max(1-real(cross*cmplx.Conj(cross))/(ours*theirs), 0))
}

// idealPUSCH reads the subcarriers back from a burst without impairments, and returns the signal of TS 36.211 5.6 within
// the windows that an analyser might use.
func idealPUSCH(t *testing.T, sf subframe) signal {
	r := newRig(t, 25)
	b, plan := r.send(0, sf), fft.Must(512)
	var bins [lte.MaxSymbols][512]complex64
	for l := range bins {
		for n := range 512 {
			bins[l][n] = b.Samples[scfdma.SymbolSpan(0, l).Body/4+n] * complex64(cmplx.Rect(1, 2*math.Pi*149.5*float64(n)/512))
		}
		plan.Forward(bins[l][:], bins[l][:])
	}
	return func(ts float64) (sum complex128) {
		for l := range bins {
			if span := scfdma.SymbolSpan(0, l); ts > float64(span.Begin+16) && ts < float64(span.End-16) {
				for k, a := range bins[l][:300] {
					sum += complex128(a) * cmplx.Rect(1, 2*math.Pi*(float64(k)-149.5)*(ts-float64(span.Body))/2048)
				}
			}
		}
		return sum
	}
}

// TS 36.101 6.5 allows 64QAM an error vector of 8 %, and the carrier 0.1 ppm. An error of 1 % against the ideal signal over a
// whole subframe leaves room for only 6 Hz, and for far less than the 4 T_s that timing is allowed.
func TestSignalQualityAtAnyRate(t *testing.T) {
	sf := subframe{PUSCH: grant(0, 25, 6, 15840)}
	want := idealPUSCH(t, sf)
	for _, rate := range []float64{5.76e6, 7.68e6, 6e6, 5.5e6, 8e6, 10e6, 25e6} {
		for _, ppm := range []float64{0, -20} {
			r := newRig(t, 25, func(r *rig) { r.radio = Radio{Rate: rate, Downlink: 2140e6, Uplink: 1950e6} })
			r.reference = Reference{TTI: 6, Sample: 1e11 + 0.37, Offset: -2140 * ppm, ClockError: ppm * 1e-6}
			r.ApplyRARTimingAdvance(5)
			b := r.send(10, sf)
			start := r.reference.Sample + (4*lte.SubframeTs-80)*rate/lte.BasicRate*(1+ppm*1e-6)
			evm := r.errorVector(b, start, 17, want)
			t.Logf("%g samples/s, %g ppm: %.2f %%", rate, ppm, evm)
			assert.Less(t, evm, 1.0)
		}
	}
}

// The signal is that of TS 36.211 5.7.3.
func TestPreambleFormats(t *testing.T) {
	for _, c := range []struct{ index, tti, begin, cpLength, sequence, k, phi, prb int }{
		{3, 1, 0, 3168, 24576, 12, 7, 4}, {19, 1, 0, 21024, 24576, 12, 7, 4}, {35, 1, 0, 6240, 49152, 12, 7, 4},
		{51, 1, 0, 21024, 49152, 12, 7, 4}, {52, 6, 30720 - 4832 - 624, 448, 4096, 2, 2, 19},
	} {
		for _, rate := range []float64{7.68e6, 10e6} {
			r := newRig(t, 25, func(r *rig) {
				r.radio.Rate, r.common.PRACH.ConfigIndex, r.common.PRACH.FrequencyOffset = rate, c.index, 4
				if c.k == 2 {
					tdd(1)(r)
				}
			})
			r.reference = Reference{Sample: 0.6, Offset: 300}
			r.ApplyRARTimingAdvance(100) // a preamble is never advanced
			b := r.send(lte.TTI(c.tti), subframe{Preamble: &lte.Preamble{Index: 40}})
			spectrum := make([]complex64, r.grid.setup.PRACH.Length)
			r.grid.setup.PRACH.Spectrum(spectrum, r.grid.setup.PRACH.Preambles[40])
			start := 0.6 + float64(c.tti*lte.SubframeTs+c.begin)*rate/lte.BasicRate
			assert.InDelta(t, start, b.At, 0.5)
			assert.InDelta(t, float64(c.cpLength+c.sequence)*rate/lte.BasicRate, len(b.Samples), 1)
			assert.Less(t, r.errorVector(b, start, 41, func(ts float64) (sum complex128) {
				for k, x := range spectrum {
					frequency := float64(k+c.phi) + float64(c.k)*(float64(c.prb*12-25*12/2)+0.5)
					sum += complex128(x) * cmplx.Rect(1, 2*math.Pi*frequency*(ts-float64(c.cpLength))/float64(2048*c.k))
				}
				return sum
			}), 0.5, "%+v at %g", c, rate)
			if c.cpLength+c.sequence > lte.SubframeTs {
				assert.Empty(t, r.send(2, subframe{SR: true}).Samples)
			}
		}
	}
}

func TestTimingAdvance(t *testing.T) {
	r := newRig(t, 100)
	r.ApplyRARTimingAdvance(10)
	r.ApplyTACommand(0, 31+3)
	r.ApplyTACommand(2, 31-5)
	var starts, lengths []int
	for tti := lte.TTI(5); tti < 10; tti++ {
		b := r.send(tti, subframe{SR: true})
		starts, lengths = append(starts, int(b.At)-int(tti)*lte.SubframeTs), append(lengths, len(b.Samples)-lte.SubframeTs)
	}
	assert.Equal(t, []int{-160, -160, -208, -128, -128}, starts)
	assert.Equal(t, []int{0, -48, 0, 0, 0}, lengths, "the overlap is cut from the later subframe")
}

// TS 36.133 7.1.2 asks for at least 7 T_s a second and at most T_q in 200 ms.
func TestOwnAdjustment(t *testing.T) {
	r, rng, tti := newRig(t, 100), codingtest.Rand(1), lte.TTI(0)
	after := func(subframes int, arrival, jitter float64) float64 {
		for range subframes {
			r.reference.Sample = arrival + jitter*rng.NormFloat64()
			tti++
			r.send(tti, subframe{})
		}
		tti++
		return float64(r.send(tti, subframe{SR: true}).At - int64(tti)*lte.SubframeTs)
	}
	assert.Zero(t, after(0, 0, 0))
	assert.InDelta(t, 0, after(2000, 0, 8), 1, "jitter is not chased")
	assert.InDelta(t, 3, after(199, 30, 0), 1)
	assert.InDelta(t, 30, after(2000, 30, 0), deadBand)
	assert.Equal(t, 5000.0, after(1, 5000, 0), "a cell that was found anew is followed at once")
}

func TestBurstsAbutAndKeepTheirPhase(t *testing.T) {
	for _, rate := range []float64{1.92e6, 2e6} {
		still, moving := newRig(t, 6, func(r *rig) { r.radio.Rate = rate }), newRig(t, 6, func(r *rig) { r.radio.Rate = rate })
		still.reference, moving.reference = Reference{ClockError: 1e-4}, Reference{ClockError: 1e-4, Offset: 777}
		next := int64(0)
		for tti := range lte.TTI(30) {
			a, b := still.send(tti, subframe{SR: true}), moving.send(tti, subframe{SR: true})
			require.Equal(t, next, b.At)
			next += int64(len(b.Samples))
			want := complex128(a.Samples[50]) * cmplx.Rect(1, 2*math.Pi*777*float64(b.At+50)/rate)
			require.InDelta(t, 0, cmplx.Abs(want-complex128(b.Samples[50])), 1e-5)
		}
	}
}

func TestBadInputCostsOneSubframe(t *testing.T) {
	r := newRig(t, 6)
	for text, sf := range map[string]subframe{
		"not valid":      {PUSCH: grant(4, 3, 2, 56)},
		"no opportunity": {Preamble: &lte.Preamble{Index: 64}},
		"lies outside":   {Acks: []lte.Ack{{Assigned: true, CCE: 900}}},
		"cannot carry":   {CSI: &lte.CSIReport{CQIBits: 40}},
	} {
		b, err := r.try(1, sf)
		assert.ErrorContains(t, err, text)
		assert.True(t, len(b.Samples) == 0 && b.Plan.Silent())
	}
	r.reference.Sample = math.NaN()
	b, err := r.try(1, subframe{SR: true})
	assert.ErrorContains(t, err, "lost the cell")
	assert.True(t, len(b.Samples) == 0 && b.Plan.Silent())
	r.reference.Sample = 0
	require.NoError(t, r.grid.Begin(1, r.reference))
	_, err = r.Transmit(&subframe{TTI: 2})
	assert.ErrorContains(t, err, "in the grid of 0.1")
	for _, path := range []Path{{Loss: -1}, {Loss: math.NaN()}, {Distance: -1}, {Distance: MaxDistance + 1}} {
		assert.ErrorContains(t, r.SetPath(path), "cannot emulate")
	}
	assert.ErrorContains(t, r.Configure(&lte.Dedicated{}), "betaOffset")
	assert.ErrorContains(t, r.grid.SetCommon(&lte.Common{PUCCH: lte.PUCCHCommon{DeltaShift: 4}}), "deltaPUCCH-Shift")
	assert.NotEmpty(t, r.send(2, subframe{SR: true}).Samples)
	for _, rate := range []float64{0, 1e6, math.NaN(), 1e12} {
		_, err = NewGrid(&r.cell, &r.common, Radio{Rate: rate})
		assert.ErrorContains(t, err, "use a rate")
	}
}

func TestChangedSystemInformationApplies(t *testing.T) {
	r, fresh := newRig(t, 25), newRig(t, 25, func(r *rig) { r.common.PRACH.ConfigIndex = 51 })
	require.NoError(t, r.grid.SetCommon(&fresh.common))
	r.Measure(0, -40) // which sets the levels anew, until the first transmission
	fresh.Measure(0, -40)
	sf := subframe{Preamble: &lte.Preamble{Target: -107}}
	assert.True(t, slices.Equal(fresh.send(1, sf).Samples, r.send(1, sf).Samples))
}
