package slrx

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/coding/modulation"
	"github.com/lteue/lteue/internal/phy/sidelink"
)

// equaliser turns one transmission into soft bits, with an MMSE filter over the antennas.
type equaliser struct {
	estimator
	plans            [lte.MaxPRB + 1]*fft.Plan
	scrambler        *gold.Sequence
	channel, matched []complex64
	gains            []float32
	symbols          vec.Planar
	column, soft     []llr.Bit
	// tap, if it has room, receives equalised symbols.
	tap []complex64
}

func newEqualiser(prb, antennas int) *equaliser {
	width := prb * lte.SubcarriersPerRB
	most := lte.MaxSymbols * width * 6
	q := &equaliser{
		estimator: newEstimator(prb, antennas), scrambler: gold.NewSequence(most), channel: simd.Aligned[complex64](width), matched: simd.Aligned[complex64](width),
		gains: make([]float32, width), symbols: vec.NewPlanar(width), column: make([]llr.Bit, 6*width), soft: make([]llr.Bit, most),
	}
	for prbs := 1; prbs <= prb; prbs++ {
		if fft.Supported(prbs) {
			q.plans[prbs] = fft.Must(prbs * lte.SubcarriersPerRB)
		}
	}
	return q
}

// softBits returns the coded bits of the format that was last estimated. They are valid until the next call.
func (q *equaliser) softBits(g *Grid, f *sidelink.Format) []llr.Bit {
	q.scrambler.Init(f.Scrambling, f.Bits())
	soft, column := q.soft[:f.Bits()], q.column[:f.Width*f.Qm]
	for i, l := range f.Data {
		if l < sidelink.Symbols(f.CP) {
			q.equalise(column, g, f, l)
			q.scrambler.Descramble(column, i*len(column))
		} else {
			clear(column)
		}
		deinterleave(soft[i*f.Qm:], column, f.Qm, len(f.Data)*f.Qm)
	}
	return soft
}

// deinterleave puts a column of the channel interleaver back (TS 36.212 5.2.2.8).
func deinterleave(dst, column []llr.Bit, qm, stride int) {
	switch qm {
	case 2:
		for i, at := 0, 0; i < len(column); i, at = i+2, at+stride {
			*(*[2]llr.Bit)(dst[at:]) = [2]llr.Bit(column[i:])
		}
	case 4:
		for i, at := 0, 0; i < len(column); i, at = i+4, at+stride {
			*(*[4]llr.Bit)(dst[at:]) = [4]llr.Bit(column[i:])
		}
	default:
		for i, at := 0, 0; i < len(column); i, at = i+qm, at+stride {
			copy(dst[at:], column[i:i+qm])
		}
	}
}

func (q *equaliser) equalise(dst []llr.Bit, g *Grid, f *sidelink.Format, l int) {
	width := f.Width
	h, z, gains := q.channel[:width], q.matched[:width], q.gains[:width]
	weights, missed := q.weights(f.DMRS, l)
	// The channel is scaled so that the noise, with the error of the interpolation, has unit power.
	unit := complex(float32(1/math.Sqrt(q.Noise+missed*q.Power)), 0)
	clear(gains)
	clear(z)
	for a := range g.Antennas {
		rows := q.rows[a*len(f.DMRS):]
		vec.Scale(h, rows[0][:width], weights[0]*unit)
		for m := 1; m < len(f.DMRS); m++ {
			vec.AddScaled(h, rows[m][:width], weights[m]*unit)
		}
		vec.AddNorm(gains, h)
		vec.MulConj(h, g.Antennas[a][l][f.First:][:width], h)
		vec.AddScaled(z, h, unit)
	}
	var residue float32
	for k, gain := range gains {
		inverse := 1 / (1 + gain)
		residue += inverse
		z[k] = complex(real(z[k])*inverse, imag(z[k])*inverse)
	}
	residue /= float32(width)
	sinr := max(1/residue-1, 0)
	q.plans[width/lte.SubcarriersPerRB].Inverse(z, z)
	vec.Scale(z, z, complex(1/(residue*float32(math.Sqrt(float64(width)))), 0))
	if taken := len(q.tap); sinr > 0 && taken+width <= cap(q.tap) {
		q.tap = q.tap[:taken+width]
		vec.Scale(q.tap[taken:], z, complex(1/sinr, 0))
	}
	symbols := q.symbols.Slice(0, width)
	vec.Split(symbols, z)
	for k := range gains {
		gains[k] = sinr
	}
	modulation.Demap(dst, symbols, gains, f.Qm)
}
