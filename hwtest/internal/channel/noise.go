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

// gaussian gives each part of dst unit variance. A value depends only on the
// seed, the stream and the sample's number.
func gaussian(dst vec.Planar, seed uint64, stream, first int) {
	const tail = tailBins << (32 - binBits)
	table, im := medians(), dst.Im[:len(dst.Re)]
	state := mix(mix(seed)+uint64(stream)+1) + uint64(first)*golden
	for i := range dst.Re {
		state += golden
		x := mix(state)
		a, b := uint32(x>>32), uint32(x)
		dst.Re[i], im[i] = table[a>>(32-binBits)], table[b>>(32-binBits)]
		if a+tail < 2*tail {
			dst.Re[i] = quantile(a)
		}
		if b+tail < 2*tail {
			im[i] = quantile(b)
		}
	}
}
