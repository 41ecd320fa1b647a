package enbtx

import (
	"errors"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/pmch"
	"github.com/lteue/lteue/phy"
)

// ErrNoMBSFNRegion says that a PMCH has no room.
var ErrNoMBSFNRegion = errors.New("a PMCH needs an MBSFN subframe without a PDSCH, whose control region ends before it starts")

// PMCH fills the MBSFN region with a TB, on the first antenna.
func (tx *Transmitter) PMCH(f pmch.Format, tb []byte) error {
	if tx.symbols == 0 || tx.symbols > f.Start || !tx.cell.IsMBSFN(tx.tti) || tx.used != [2]lte.PRBSet{} {
		return ErrNoMBSFNRegion
	}
	if tx.multicast == nil {
		tx.multicast = pmch.NewMapper(tx.cell.PRB)
	}
	for prb := range tx.cell.PRB {
		tx.used[0].Add(prb)
		tx.used[1].Add(prb)
	}
	tx.mbsfnStart = f.Start
	return tx.multicast.Put(tx.antennas[0], tx.tti, f, tb)
}

// modulateMBSFN writes a subframe with a PMCH. With the normal cyclic prefix a gap is left before that (TS 36.211 6.12).
func (tx *Transmitter) modulateMBSFN(out []complex64, antenna int) {
	clear(tx.modulateSymbols(out, antenna, tx.cell.CP, 0, tx.mbsfnStart))
	tx.modulateSymbols(out[tx.mbsfnStart*len(out)/pmch.Symbols:], antenna, phy.ExtendedCP, tx.mbsfnStart, pmch.Symbols)
}
