package cellsearch

import (
	"cmp"
	"math"
	"slices"
	"unsafe"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/phy/signal/ofdm"
	"github.com/lteue/lteue/internal/phy/signal/syncsig"
)

const (
	// The correlation is by overlap and save: each block gives one subframe of results.
	blockLen = subframeLen + symbolLen
	binWidth = baseRate / blockLen
	// offsetStep, in Hz, costs at most 0.9 dB.
	offsetStep = 8 * binWidth
	maxDrift   = 125e-6
	maxHalves  = 16
	// margin is more than the PSS drifts from the middle of the longest span to its ends.
	margin = 32
	// peakWidth is how far to each side of a peak the same path still shows.
	peakWidth = 3
	// noiseMetric is the share of its power with which noise in the PSS's band correlates, on average.
	noiseMetric = 1.0 / syncsig.Length
	// clearPSS is the surprise at a peak that noise does not reach anywhere in a long search.
	clearPSS = 18
)

// hypotheses are the offsets in Hz and the drifts at which the PSS is looked for.
type hypotheses struct {
	centre, reach     float64
	drift, driftReach float64
}

func around(centre, reach float64) hypotheses {
	return hypotheses{centre: centre, reach: reach, driftReach: maxDrift}
}

// candidate is a peak of the PSS.
type candidate struct {
	sector int
	// track has as its origin the end of the cyclic prefix of the first PSS.
	track
	// halves counts the half frames over which the track is known to hold.
	halves int
	// driftSigma is the standard error of the drift, or 0 if it was given.
	driftSigma float64
	metric     float64
	clear      bool
}

type pssFinder struct {
	plan *fft.Plan
	// templates holds each sector's spectrum twice over, so that any rotation of it is a slice.
	templates [syncsig.Sectors][]complex64
	// spectra holds the blocks of one antenna after those of another.
	spectra, levelled, block []complex64
	power, sum, best         []float32
	rows                     [maxHalves][]float32
	weights                  [maxHalves]float32
}

func newPSSFinder() *pssFinder {
	f := &pssFinder{
		plan: fft.Must(blockLen), block: make([]complex64, blockLen),
		sum: make([]float32, halfLen), best: make([]float32, halfLen),
	}
	symbol, short := vec.NewPlanar(syncsig.Length), fft.Must(symbolLen)
	for sector := range f.templates {
		pss := syncsig.PSS(sector)
		vec.Split(symbol, pss[:])
		t := make([]complex64, 2*blockLen)
		short.Modulate(t, symbol)
		// A PSS alone, of unit power, then correlates to 1.
		vec.Scale(t, t, complex(float32(1/(math.Sqrt(syncsig.Length)*symbolLen*blockLen)), 0))
		f.plan.Forward(t, t)
		copy(t[blockLen:], t[:blockLen])
		f.templates[sector] = t
	}
	return f
}

// find returns the highest peaks, best first, in the sectors of the PCIs wanted, or in all.
func (f *pssFinder) find(b *baseband, e effort, h hypotheses, wanted []int) []candidate {
	halves := min(e.halves, (b.len()-symbolLen)/halfLen+1)
	f.transform(b, halves)
	var found []candidate
	steps := int(math.Round(h.reach / offsetStep))
	for sector := range syncsig.Sectors {
		if len(wanted) > 0 && !slices.ContainsFunc(wanted, func(pci int) bool { return pci%syncsig.Sectors == sector }) {
			continue
		}
		for step := -steps; step <= steps; step++ {
			c := candidate{sector: sector, halves: halves}
			c.offset = h.centre + float64(step)*offsetStep
			f.correlate(c, len(b.x))
			f.fold(&c, h, len(b.x))
			found = f.peaks(found, c, e.peaks, len(b.x))
		}
	}
	slices.SortStableFunc(found, func(a, b candidate) int { return cmp.Compare(b.metric, a.metric) })
	return found[:min(len(found), e.candidates)]
}

// transform fills spectra.
func (f *pssFinder) transform(b *baseband, halves int) {
	blocks := halves * halfLen / subframeLen
	f.spectra = resized(f.spectra, len(b.x)*blocks*blockLen)
	for a, x := range b.x {
		f.levelled = resized(f.levelled, min(len(x), halves*halfLen+symbolLen))
		level(f.levelled, x)
		for i := range blocks {
			f.plan.Forward(f.spectra[(a*blocks+i)*blockLen:], ofdm.Excerpt(f.block, f.levelled, i*subframeLen, 0))
		}
	}
}

// level brings each stretch of x to unit power, so that bursts such as a nearby uplink count no more than a weak PSS.
func level(dst, x []complex64) {
	const piece, reach, floor = 16, symbolLen / 2, 1e-9
	for i := 0; i < len(dst); i += piece {
		power := float64(vec.Power(x[max(i-reach, 0):min(i+piece+reach, len(x))]))
		vec.Scale(dst[i:min(i+piece, len(dst))], x[i:], complex(float32(1/math.Sqrt(power+floor)), 0))
	}
}

// correlate fills power, from margin on, with the correlation summed over the antennas.
func (f *pssFinder) correlate(c candidate, antennas int) {
	f.power = resized(f.power, c.halves*halfLen+2*margin)
	clear(f.power)
	template := f.templates[c.sector][-int(math.Round(c.offset/binWidth))&(blockLen-1):]
	blocks := len(f.spectra) / blockLen / antennas
	for i := range blocks {
		for a := range antennas {
			vec.MulConj(f.block, f.spectra[(a*blocks+i)*blockLen:], template)
			f.plan.Inverse(f.block, f.block)
			vec.AddNorm(f.power[margin+i*subframeLen:][:subframeLen], f.block)
		}
	}
}

// fold averages the half frames into best, under the drift that gives the highest peak, and tells c that drift.
func (f *pssFinder) fold(c *candidate, h hypotheses, antennas int) {
	middle := float64(c.halves-1) / 2
	// Neighbouring drifts differ by one sample at either end.
	spacing := 1 / (max(middle, 0.5) * halfLen)
	steps := int(math.Round(h.driftReach * middle * halfLen))
	highest := float32(-1)
	for step := -steps; step <= steps; step++ {
		drift := h.drift + float64(step)*spacing
		for half := range c.halves {
			shift := int(math.Round((float64(half) - middle) * halfLen * drift))
			f.rows[half] = f.power[margin+half*halfLen+min(max(shift, -margin), margin):]
			f.weights[half] = 1 / float32(c.halves*antennas)
		}
		vec.WeightedSum(f.sum, f.rows[:c.halves], f.weights[:c.halves])
		if peak := largest(f.sum); peak > highest {
			highest, c.drift = peak, drift
			f.sum, f.best = f.best, f.sum
		}
	}
	c.driftSigma = min(spacing, h.driftReach)
}

// peaks appends the highest peaks of best, which it spoils.
func (f *pssFinder) peaks(found []candidate, c candidate, count, antennas int) []candidate {
	const piece = 128
	for range count {
		peak, i := largest(f.best), 0
		if !(peak > 0) {
			break
		}
		for largest(f.best[i:i+piece]) < peak {
			i += piece
		}
		i += slices.Index(f.best[i:], peak)
		fraction := ofdm.Vertex(float64(f.best[(i+halfLen-1)%halfLen]), float64(peak), float64(f.best[(i+1)%halfLen]))
		c.origin = float64(i) + fraction - float64(c.halves-1)/2*halfLen*c.drift
		c.metric = float64(peak)
		c.clear = surprise(c.metric/noiseMetric, c.halves*antennas) > clearPSS
		found = append(found, c)
		clear(f.best[max(i-peakWidth, 0):min(i+peakWidth+1, halfLen)])
	}
	return found
}

// largest returns the greatest of an even number of powers.
func largest(powers []float32) float32 {
	return vec.Peak(unsafe.Slice((*complex64)(unsafe.Pointer(&powers[0])), len(powers)/2))
}
