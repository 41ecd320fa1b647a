package channel

import (
	"math"
	"sync"

	"github.com/lteue/lteue/internal/dsp/vec"
)

// A normal value comes from 32 random bits: the top ones choose one of equally
// likely bins, and only the outermost bins use the rest.
const (
	binBits  = 12
	bins     = 1 << binBits
	tailBins = 16
	golden   = 0x9e3779b97f4a7c15
)

func quantile(u uint32) float32 {
	return float32(math.Sqrt2 * math.Erfinv((float64(u)+0.5)/(1<<31)-1))
}

var medians = sync.OnceValue(func() *[bins]float32 {
	var table [bins]float32
	for i := range table {
		table[i] = quantile(uint32(2*i+1) << (31 - binBits))
	}
	return &table
})

// mix is the output function of SplitMix64.
func mix(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// gaussian gives each part of up to a block of samples unit variance. A value
// depends only on the seed, the stream and the sample's number.
func gaussian(dst vec.Planar, seed uint64, stream, first int) {
	start := mix(mix(seed)+uint64(stream)+1) + uint64(first)*golden
	var tails [block]uint8
	for _, i := range tails[:lookUp(dst.Re, dst.Im, start, medians(), &tails)] {
		x := mix(start + uint64(i)*golden)
		if a := uint32(x >> 32); inTail(a) {
			dst.Re[i] = quantile(a)
		}
		if b := uint32(x); inTail(b) {
			dst.Im[i] = quantile(b)
		}
	}
}

const tailWidth = tailBins << (32 - binBits)

func inTail(u uint32) bool { return u+tailWidth < 2*tailWidth }

// lookUp fills in the bins' medians and lists the samples that fell in a tail.
// Leaving those for later keeps calls and unpredictable branches out of the loop.
func lookUp(re, im []float32, state uint64, table *[bins]float32, tails *[block]uint8) (n int) {
	im = im[:len(re)]
	for i := range re {
		x := mix(state)
		state += golden
		a, b := uint32(x>>32), uint32(x)
		re[i], im[i], tails[uint8(n)] = table[a>>(32-binBits)], table[b>>(32-binBits)], uint8(i)
		n += int(((uint64(a+tailWidth) - 2*tailWidth) | (uint64(b+tailWidth) - 2*tailWidth)) >> 63)
	}
	return n
}
