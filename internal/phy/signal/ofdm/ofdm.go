// Package ofdm has the geometry of downlink symbols (TS 36.211 6.12), for receivers whose samples do not line up with
// them. Times are in seconds.
package ofdm

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

// The lengths of a subframe, a slot, and a symbol without its cyclic prefix.
const (
	Subframe = lte.SubframeTs / lte.BasicRate
	Slot     = Subframe / 2
	Useful   = 1 / lte.SubcarrierSpacing
)

// CyclicPrefix returns the length of the cyclic prefix of a subframe's symbol.
func CyclicPrefix(cp phy.CyclicPrefix, symbol int) float64 {
	return float64(lte.CyclicPrefixTs(cp, symbol)) / lte.BasicRate
}

// Start returns the time from the start of a subframe to the end of a symbol's cyclic prefix.
func Start(cp phy.CyclicPrefix, symbol int) float64 {
	perSlot := lte.SlotSymbols(cp)
	return float64(symbol/perSlot)*Slot + CyclicPrefix(cp, 0) + float64(symbol%perSlot)*(Useful+CyclicPrefix(cp, 1))
}

// Subcarrier returns how many spacings from DC element i of a symbol of the given width lies.
func Subcarrier(i, width int) int {
	if i < width/2 {
		return i - width/2
	}
	return i - width/2 + 1
}

// Bin returns where an FFT of the given size has element i of a symbol of the given width.
func Bin(i, width, size int) int {
	k := Subcarrier(i, width)
	if k < 0 {
		return k + size
	}
	return k
}

// Advance changes the subcarriers around DC as if their symbol had arrived earlier by the given time.
func Advance(symbol vec.Planar, time float64) {
	fft.Tilt(symbol, vec.Rotation{Gain: 1, Step: 2 * math.Pi * lte.SubcarrierSpacing * time})
}

// Excerpt returns the len(scratch) samples of x from index first on. Where they do not all exist, it copies those that
// do into scratch, and the rest are filler.
func Excerpt(scratch, x []complex64, first int, filler complex64) []complex64 {
	if first >= 0 && first+len(scratch) <= len(x) {
		return x[first : first+len(scratch)]
	}
	for i := range scratch {
		scratch[i] = filler
	}
	if first < len(x) && -first < len(scratch) {
		copy(scratch[max(-first, 0):], x[max(first, 0):])
	}
	return scratch
}

// Vertex returns where the parabola through three equally spaced values peaks, from -0.5 to 0.5 around the middle one.
func Vertex(before, middle, after float64) float64 {
	bend := 2*middle - before - after
	if bend <= 0 {
		return 0
	}
	return min(max((after-before)/(2*bend), -0.5), 0.5)
}
