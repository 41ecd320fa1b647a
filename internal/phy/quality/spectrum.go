package quality

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/ofdm"
)

// Spectrum is the power of the first antenna in bins of equal width, from the lowest frequency up.
type Spectrum struct {
	// First is the centre of the first bin against the carrier, and Step the width of a bin, in Hz.
	First, Step float64
	Power       []float64
}

// spectrum uses Welch's method on the downlink subframes alone, as TDD needs. The window is Blackman and Harris's,
// whose sidelobes lie 92 dB down.
func (a *analyser) spectrum(subframes []subframe, carrier float64) Spectrum {
	const widestBin, mostSubframes = 8e3, 200
	size := 2
	for a.Rate/float64(size) > widestBin {
		size *= 2
	}
	window, segment, plan := make([]complex64, size), make([]complex64, size), fft.Must(size)
	for i := range window {
		x := 2 * math.Pi * float64(i) / float64(size)
		window[i] = complex(float32(0.35875-0.48829*math.Cos(x)+0.14128*math.Cos(2*x)-0.01168*math.Cos(3*x)), 0)
	}
	s := Spectrum{First: -a.Rate/2 - carrier, Step: a.Rate / float64(size), Power: make([]float64, size)}
	var count float64
	for i, sf := range subframes {
		if i*mostSubframes%len(subframes) >= mostSubframes {
			continue
		}
		end := min(int(sf.start+a.Rate*ofdm.Subframe), len(a.Samples[0]))
		for at := max(int(sf.start), 0); at+size <= end; at += size / 3 {
			vec.Mul(segment, window, a.Samples[0][at:])
			plan.Forward(segment, segment)
			for bin, v := range segment {
				s.Power[(bin+size/2)%size] += vec.Norm(v)
			}
			count++
		}
	}
	scale := max(count, 1) * float64(size) * float64(vec.Energy(window))
	for bin := range s.Power {
		s.Power[bin] /= scale
	}
	return s
}

// holds reports whether the spectrum covers a band around an offset from the carrier.
func (s Spectrum) holds(offset, width float64) bool {
	return offset-width/2 >= s.First && offset+width/2 <= s.First+s.Step*float64(len(s.Power))
}

// band returns the bins within a band.
func (s Spectrum) band(offset, width float64) []float64 {
	bin := func(hz float64) int { return min(max(int(math.Ceil((hz-s.First)/s.Step)), 0), len(s.Power)) }
	return s.Power[bin(offset-width/2):bin(offset+width/2)]
}

func sum(x []float64) (total float64) {
	for _, v := range x {
		total += v
	}
	return total
}

// occupied returns the width that leaves 0.5 % of the power in a span on either side (TS 36.104 6.6.1).
func (s Spectrum) occupied(span float64) float64 {
	bins := s.band(0, span)
	total := sum(bins)
	edge := func(share float64) float64 {
		left := share * total
		for i, p := range bins {
			if p > left {
				return float64(i) + left/p
			}
			left -= p
		}
		return float64(len(bins))
	}
	return (edge(0.995) - edge(0.005)) * s.Step
}

// addSpectrum gives the occupied bandwidth, and the ACLR of each E-UTRA neighbour that the rate holds (TS 36.104 6.6.2).
func (a *analyser) addSpectrum(r *Report, subframes []subframe) {
	s, channel := a.spectrum(subframes, r.CFO), bandwidths[a.cell.PRB].hz
	r.Spectrum, r.ChannelBandwidth = s, channel
	if s.holds(0, channel) {
		r.OccupiedBandwidth = new(math.Round(s.occupied(2 * channel)))
	}
	width := float64(a.cell.Subcarriers()) * lte.SubcarrierSpacing
	for _, n := range []float64{-2, -1, 1, 2} {
		if s.holds(n*channel, width) {
			r.ACLR = append(r.ACLR, ACLR{n * channel, decibels(sum(s.band(0, width)), sum(s.band(n*channel, width)))})
		}
	}
}
