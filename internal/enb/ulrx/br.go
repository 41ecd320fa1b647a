package ulrx

import (
	"math"
	"math/cmplx"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
)

// coherentSubframes is how many repetitions share a channel estimate.
const coherentSubframes = 4

// offsets lists the errors of a UE's frequency that are tried, in Hz. TS 36.101 6.5.1 allows it 0.1 ppm.
var offsets = [...]float64{0, -80, 80, -160, 160, -240, 240}

// unturn undoes what an offset does in some subframes.
func unturn(offset, subframes float64) complex64 {
	return complex64(cmplx.Rect(1, -2*math.Pi*offset*subframes/1000))
}

// BR receives the BL/CE UEs of a cell from what its Receiver has demodulated. Each repeated transmission is combined
// in a value of the caller's.
type BR struct {
	// Receiver has the BL/CE UEs' configuration, and takes a PUSCH of CE mode A that is not repeated.
	*Receiver
	cell   *Receiver
	levels []levelDetector
	found  []LevelPreamble
	// sent describes a PUSCH on less than a PRB.
	sent lte.PUSCH
}

// NewBR returns the receiver for the system information of BL/CE UEs. Their PRACH must be in the same subframes as the cell's.
func (r *Receiver) NewBR(setup *uplink.Setup) *BR {
	own := *r
	own.setup, own.control = setup, newControlReceiver(setup.Cell.ULPRB(), len(r.grids))
	b := &BR{Receiver: &own, cell: r}
	for level, l := range setup.BR.Levels {
		b.levels = append(b.levels, newLevelDetector(r.access, l, &setup.Common.BR.Levels[level]))
	}
	return b
}

// Follow takes the subframe that the cell's Receiver has just had, and returns the preambles whose last repetition ends in it.
func (b *BR) Follow() []LevelPreamble {
	b.tti, b.floor, b.found = b.cell.tti, b.cell.floor, b.found[:0]
	b.control.subframes++
	for level := 0; b.cell.access.ended && level < len(b.levels); level++ {
		for _, p := range b.levels[level].add(b.cell.access.start, b.floor/dynamicRange) {
			b.found = append(b.found, LevelPreamble{p, level})
		}
	}
	return b.found
}

// block is a run of repetitions on the same PRBs, close enough in time to share a channel estimate.
type block struct {
	first      lte.TTI
	prb, count int
}

// admits reports whether a repetition can join.
func (k *block) admits(t lte.TTI, prb int) bool {
	return k.count == 0 || prb == k.prb && t < k.first+coherentSubframes
}

func (k *block) add(t lte.TTI, prb int) {
	if k.count == 0 {
		k.first, k.prb = t, prb
	}
	k.count++
}
