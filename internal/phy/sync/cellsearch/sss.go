package cellsearch

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/phy/signal/ofdm"
	"github.com/lteue/lteue/internal/phy/signal/syncsig"
	"github.com/lteue/lteue/phy"
)

const (
	// sssHypotheses are the groups, each with the first half frame as the first or the second of its frame.
	sssHypotheses = 2 * syncsig.Groups
	// trialsPerPeak leaves room for synchronised cells that share their PSS.
	trialsPerPeak = 3
	// smoothing counts the subcarriers over which the PSS's channel is averaged.
	smoothing = 9
)

// trial is a candidate that the SSS has named. Its cell lacks what the PBCH tells.
type trial struct {
	phy.Cell
	track
	driftSigma float64
	// alias is how far apart, in Hz, the offsets lie that the phase from SSS to PSS cannot tell apart.
	alias float64
	// correction is what that phase has added to the candidate's offset.
	correction float64
	score      float64
}

type sssFinder struct {
	pss [syncsig.Sectors]vec.Planar
	// signs has a row for each subcarrier of the even half frames, then of the odd ones, and a column for each hypothesis.
	signs [syncsig.Sectors][2 * syncsig.Length][]float32
	// channels has the channel of the PSS for each half frame and antenna.
	channels                []vec.Planar
	symbol, padded, matched vec.Planar
	correlation             vec.Planar
	boxcar                  [smoothing]float32
}

func newSSSFinder() *sssFinder {
	f := &sssFinder{
		symbol: vec.NewPlanar(syncsig.Length), padded: vec.NewPlanar(syncsig.Length + smoothing - 1),
		matched: vec.NewPlanar(2 * syncsig.Length), correlation: vec.NewPlanar(sssHypotheses),
	}
	for i := range f.boxcar {
		f.boxcar[i] = 1
	}
	for sector := range f.pss {
		pss := syncsig.PSS(sector)
		f.pss[sector] = vec.NewPlanar(syncsig.Length)
		vec.Split(f.pss[sector], pss[:])
		signs := &f.signs[sector]
		for row := range signs {
			signs[row] = make([]float32, sssHypotheses)
		}
		for column := range sssHypotheses {
			for k, sign := range syncsig.SSS(column/2*syncsig.Sectors+sector, column%2) {
				signs[k][column], signs[syncsig.Length+k][column^1] = sign, sign
			}
		}
	}
	return f
}

// identify appends the allowed cells whose SSS goes with a PSS.
func (f *sssFinder) identify(trials []trial, b *baseband, c candidate, leastScore float64, allowed func(pci int) bool) []trial {
	// One more half frame costs little: a PSS near the start may have lost its SSS.
	halves := min(max(c.halves, 2), (b.len()-int(c.origin)-symbolLen/2)/halfLen+1)
	f.estimate(b, c, halves)
	before := len(trials)
	for _, duplex := range [...]phy.Duplex{phy.FDD, phy.TDD} {
		for _, cp := range [...]phy.CyclicPrefix{phy.NormalCP, phy.ExtendedCP} {
			pss, sss := syncsig.Places(duplex, cp)
			lead := timeOf(pss, cp) - timeOf(sss, cp)
			variance := f.correlate(b, c, halves, lead)
			for column := range sssHypotheses {
				pci, v := column/2*syncsig.Sectors+c.sector, f.correlation.At(column)
				if vec.Norm(v) <= leastScore*variance || !allowed(pci) {
					continue
				}
				t := trial{
					Cell: phy.Cell{PCI: pci, Duplex: duplex, CP: cp}, track: c.track,
					driftSigma: c.driftSigma, alias: 1 / lead, score: vec.Norm(v) / variance,
				}
				t.origin = c.at(-column%2*syncsig.Period, -timeOf(pss, cp))
				t.correction = -cmplx.Phase(complex128(v)) / (2 * math.Pi * lead)
				t.offset += t.correction
				trials = append(trials, t)
			}
		}
	}
	slices.SortStableFunc(trials[before:], func(a, b trial) int { return cmp.Compare(b.score, a.score) })
	return trials[:min(len(trials), before+trialsPerPeak)]
}

// timeOf returns the seconds from the start of a half frame to the end of a symbol's cyclic prefix.
func timeOf(p syncsig.Place, cp phy.CyclicPrefix) float64 {
	return float64(p.Subframe)*ofdm.Subframe + ofdm.Start(cp, p.Symbol)
}

// estimate fills channels, each divided by the power received so that no burst outweighs the rest.
func (f *sssFinder) estimate(b *baseband, c candidate, halves int) {
	for len(f.channels) < halves*len(b.x) {
		f.channels = append(f.channels, vec.NewPlanar(syncsig.Length))
	}
	raw := f.padded.Slice(smoothing/2, smoothing/2+syncsig.Length)
	for i, h := range f.channels[:halves*len(b.x)] {
		b.demodulate(raw, i%len(b.x), c.at(i/len(b.x)*syncsig.Period, 0), c.offset, phy.NormalCP)
		raw.MulConj(raw, f.pss[c.sector])
		normalise(raw)
		vec.FIR(h.Re, f.padded.Re, f.boxcar[:])
		vec.FIR(h.Im, f.padded.Im, f.boxcar[:])
	}
}

func normalise(p vec.Planar) {
	const floor = 1e-12
	p.Scale(p, complex(float32(1/math.Sqrt(float64(p.Energy())+floor)), 0))
}

// correlate fills correlation for an SSS that leads the PSS by the given seconds, and returns its variance in noise.
func (f *sssFinder) correlate(b *baseband, c candidate, halves int, lead float64) float64 {
	f.matched.Clear()
	for i, h := range f.channels[:halves*len(b.x)] {
		half := i / len(b.x)
		b.demodulate(f.symbol, i%len(b.x), c.at(half*syncsig.Period, -lead), c.offset, phy.NormalCP)
		normalise(f.symbol)
		f.symbol.MulConj(f.symbol, h)
		sum := f.matched.Slice(half%2*syncsig.Length, (half%2+1)*syncsig.Length)
		sum.Add(sum, f.symbol)
	}
	vec.WeightedSum(f.correlation.Re, f.signs[c.sector][:], f.matched.Re)
	vec.WeightedSum(f.correlation.Im, f.signs[c.sector][:], f.matched.Im)
	return float64(f.matched.Energy())
}
