package carrier

import (
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
)

// dcEstimate follows the constant that a radio adds to its samples.
type dcEstimate struct {
	mean  complex128
	count float64
	// value is what to subtract: nothing unless the mean stands out, since it is partly the subcarrier that lies there.
	value complex64
}

// add takes the samples of some symbols, to whose mean the cell adds a variance. It fails if they are absurdly large.
func (e *dcEstimate) add(x []complex64, variance float64, symbols int) (ok bool) {
	const memory, step, significant, absurd = 512, 40, 4, 1e10
	if len(x) == 0 {
		return true
	}
	mean := complex128(vec.Sum(x)) / complex(float64(len(x)), 0)
	change := norm(mean-e.mean) / variance
	ok = e.count == 0 || change < absurd
	if change > step {
		e.count = 0
	}
	weight := float64(symbols) / lte.MaxSymbols
	e.count = min(e.count+weight, memory)
	e.mean += (mean - e.mean) * complex(weight/e.count, 0)
	doubt := significant * variance * weight / e.count
	e.value = complex64(e.mean * complex(1-doubt/max(norm(e.mean), doubt), 0))
	return ok
}

// settled reports whether one more subframe changes the value so little that it can be demodulated with the last one's.
func (e *dcEstimate) settled() bool {
	const subframes = 16
	return e.count > subframes
}

func norm(v complex128) float64 { return real(v)*real(v) + imag(v)*imag(v) }
