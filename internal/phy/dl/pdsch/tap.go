package pdsch

import (
	"github.com/lteue/lteue/internal/phy/coding/modulation"
	"github.com/lteue/lteue/internal/phy/dl/detect"
)

// TapSize bounds the symbols that a Tap keeps of one PDSCH.
const TapSize = 2048

// Tap copies equalised symbols for display. Both arrays are indexed by Q_m. A nil Tap does nothing.
type Tap struct {
	// Wanted says which modulations to copy, and Symbols holds those of the latest PDSCH that had one.
	Wanted  [modulation.MaxOrder + 1]bool
	Symbols [modulation.MaxOrder + 1][]complex64

	// Every step-th symbol is taken, and the next is skip symbols away.
	step, skip int
}

// NewTap returns a Tap that wants nothing yet.
func NewTap() *Tap {
	t := new(Tap)
	for qm := 2; qm <= modulation.MaxOrder; qm += 2 {
		t.Symbols[qm] = make([]complex64, 0, TapSize)
	}
	return t
}

// begin starts on a PDSCH of so many symbols, whose codewords have the given modulations.
func (t *Tap) begin(symbols int, modulations []int) {
	if t == nil {
		return
	}
	// An odd step visits all the layers that alternate in a codeword.
	t.step, t.skip = (symbols+TapSize-1)/TapSize|1, 0
	for _, qm := range modulations {
		t.Symbols[qm] = t.Symbols[qm][:0]
	}
}

func (t *Tap) add(qm int, layer *detect.Layer, n int) {
	if t == nil || !t.Wanted[qm] {
		return
	}
	kept := t.Symbols[qm]
	for ; t.skip < n; t.skip += t.step {
		if sinr := layer.SINR[t.skip]; sinr > 0 && len(kept) < TapSize {
			kept = append(kept, complex(layer.Z.Re[t.skip]/sinr, layer.Z.Im[t.skip]/sinr))
		}
	}
	t.Symbols[qm], t.skip = kept, t.skip-n
}
