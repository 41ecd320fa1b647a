package receiver

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
)

// ChangeNotification returns the bitmap of a format 1C for the M-RNTI or the SC-N-RNTI, or 0 if there is none.
func (r *Receiver) ChangeNotification(rnti lte.RNTI) (bitmap uint8) {
	for _, found := range r.control.Search(rnti, control.Common, dci.Size(r.cell, dci.Format1C)) {
		bitmap |= dci.ParseChangeNotification(found.Bits)
	}
	return bitmap
}

// DecodeGroup decodes a TB for a G-RNTI, which has a p-a and p-b of its own (TS 36.213 5.2). It returns nil if the CRC fails.
func (r *Receiver) DecodeGroup(a *lte.Assignment, pa float64, pb int) []byte {
	llrs, err := r.shared.Demodulate(r.Estimator, a, pdsch.Config{ControlSymbols: r.control.Symbols(), PA: pa, PB: pb})
	if err != nil {
		r.dropped(err)
		return nil
	}
	return r.DecodeOnce(a.Identity, llrs[0], codingOf(a, 0, len(llrs[0])))
}

// DecodeOnce decodes a TB that has no HARQ. The result lasts until the next subframe, and is nil if the CRC fails.
func (r *Receiver) DecodeOnce(id lte.Identity, llrs []llr.Bit, p transport.Params) []byte {
	buffer := r.pool.Take()
	r.retire(&softBuffers{buffer})
	return r.decide(id, [lte.MaxCodewords][]byte{r.decode(buffer, id, 0, llrs, p)})[0]
}
