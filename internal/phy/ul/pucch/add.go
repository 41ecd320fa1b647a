package pucch

import (
	"github.com/lteue/lteue/internal/phy/ul/ulseq"
)

// Weights holds a factor for each subcarrier of a PRB. The rest is padding, and must be finite.
type Weights [ulseq.PaddedPRB]complex64

// cyclicShifts holds exp(jαn) for each n_cs.
var cyclicShifts = func() (shifts [Width]Weights) {
	for shift := range shifts {
		for n := range Width {
			shifts[shift][n] = twelfths[shift*n%Width]
		}
	}
	return shifts
}()

// Target is one PRB in one slot of a resource grid, and how a PUCCH is weighted there.
type Target struct {
	// Grid starts at the first subcarrier of the first symbol, and the next symbol is Stride further.
	// It must reach ulseq.PaddedPRB beyond the start of the last; what lies past the PRB keeps its value.
	Grid    []complex64
	Stride  int
	Weights *Weights
	Gain    complex64
}

// AddSlot adds the symbols of one slot of formats 1 to 2b to a grid. It gives what Fill does, many times faster,
// because those formats keep one cyclic shift of their own throughout a slot.
func AddSlot(to *Target, symbols []Symbol, sequences *ulseq.PUCCHSlot, values *Values) {
	var factors [len(sequences)]complex64
	for l := range symbols {
		// Go would multiply in double precision.
		c, v := symbols[l].Cover, values[symbols[l].Value]
		factors[l] = complex(real(c)*real(v)-imag(c)*imag(v), real(c)*imag(v)+imag(c)*real(v))
	}
	grid := to.Grid[:(len(symbols)-1)*to.Stride+ulseq.PaddedPRB]
	addSymbols(&grid[0], &sequences[0][0], &cyclicShifts[symbols[0].Shift][0], &to.Weights[0], factors[:len(symbols)], to.Gain, to.Stride)
}
