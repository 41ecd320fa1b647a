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
// The log has it in the message's Commands.
func (r *Receiver) ChangeNotification(rnti lte.RNTI) (bitmap uint8) {
	for _, pdcch := range r.control.Search(rnti, control.Common, dci.Size(r.cell, dci.Format1C)) {
		own := dci.ParseChangeNotification(pdcch.Bits)
		r.logDCI(lte.Identity{RNTI: rnti, Kind: lte.KindM}, &found{Message: dci.Message{Format: dci.Format1C, Commands: int(own)}, origin: origin{cce: pdcch.CCE}}, r.cell)
		bitmap |= own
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
	return r.decodeCommon(a, llrs[0], nil)
}

// DecodeOnce decodes a TB that has no HARQ. The result lasts until the next subframe, and is nil if the CRC fails.
func (r *Receiver) DecodeOnce(id lte.Identity, llrs []llr.Bit, p transport.Params) []byte {
	r.Log.beginPDSCH()
	return r.decide(id, [lte.MaxCodewords][]byte{r.decode(r.passingBuffer(), id, 0, llrs, p)})[0]
}

// LastDecoding returns what became of the TB of the latest DecodeOnce, without its SINR.
func (l *Log) LastDecoding() Decoding { return l.attempts[0] }

// passingBuffer returns a soft buffer that lasts until the next subframe.
func (r *Receiver) passingBuffer() *transport.SoftBuffer {
	buffer := r.pool.Take()
	r.retire(&softBuffers{buffer})
	return buffer
}
