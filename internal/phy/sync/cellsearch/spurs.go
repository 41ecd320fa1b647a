package cellsearch

import (
	"math"
	"slices"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/phy/signal/ofdm"
)

const (
	// A spur rises to spurPeak times the median of the PBCH's band, and reaches as far as it exceeds spurSkirt times
	// that. Anything wider than spurBins is a signal.
	spurPeak, spurSkirt, spurBins = 20, 3, 96
	// pbchBins is how far to each side of DC the PBCH reaches.
	pbchBins = 36 * blockLen / symbolLen
)

// notcher removes the tones that radios make. One as strong as the cell would hide its synchronisation signals.
type notcher struct {
	plan *fft.Plan
	// taper is applied before and after, and its squares add up to one where the blocks overlap.
	taper, block, mask, clean []complex64
	power, sorted             []float32
}

func newNotcher() *notcher {
	n := &notcher{
		plan: fft.Must(blockLen), taper: make([]complex64, blockLen), block: make([]complex64, blockLen),
		mask: make([]complex64, blockLen), power: make([]float32, blockLen),
	}
	for i := range n.taper {
		n.taper[i] = complex(float32(math.Sin(math.Pi*(float64(i)+0.5)/blockLen)), 0)
	}
	return n
}

func (n *notcher) transform(x []complex64, first int) {
	vec.Mul(n.block, ofdm.Excerpt(n.block, x, first, 0), n.taper)
	n.plan.Forward(n.block, n.block)
}

// find fills mask, and reports whether it holds a notch.
func (n *notcher) find(x []complex64) (found bool) {
	clear(n.power)
	for first := 0; first+blockLen <= len(x); first += blockLen {
		n.transform(x, first)
		vec.AddNorm(n.power, n.block)
	}
	n.sorted = n.sorted[:0]
	for bin := -pbchBins; bin < pbchBins; bin += 7 {
		n.sorted = append(n.sorted, n.power[bin&(blockLen-1)])
	}
	slices.Sort(n.sorted)
	median := n.sorted[len(n.sorted)/2]
	for bin := range n.mask {
		n.mask[bin] = 1.0 / blockLen
	}
	for bin := -blockLen / 2; bin < blockLen/2; bin++ {
		first, peak := bin, float32(0)
		for ; bin < blockLen/2 && n.power[bin&(blockLen-1)] > spurSkirt*median; bin++ {
			peak = max(peak, n.power[bin&(blockLen-1)])
		}
		if peak > spurPeak*median && bin-first <= spurBins {
			for found = true; first < bin; first++ {
				n.mask[first&(blockLen-1)] = 0
			}
		}
	}
	return found
}

// remove takes any spurs out of x.
func (n *notcher) remove(x []complex64) {
	if !n.find(x) {
		return
	}
	n.clean = resized(n.clean, len(x)+2*blockLen)
	clear(n.clean)
	for first := -blockLen / 2; first < len(x); first += blockLen / 2 {
		n.transform(x, first)
		vec.Mul(n.block, n.block, n.mask)
		n.plan.Inverse(n.block, n.block)
		vec.Mul(n.block, n.block, n.taper)
		vec.AddScaled(n.clean[first+blockLen/2:][:blockLen], n.block, 1)
	}
	copy(x, n.clean[blockLen/2:])
}
