package dci

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/tbs"
)

// notificationBits is the length of the bitmap that starts a format 1C for the M-RNTI or SC-N-RNTI (TS 36.212 5.3.3.1.4).
const notificationBits = 8

// PackChangeNotification appends the payload of an MCCH or SC-MCCH change notification to dst, one bit a byte.
func PackChangeNotification(dst []byte, cell *lte.Cell, bitmap uint8) []byte {
	var payload [MaxBits]byte
	c := cursor{bits: payload[:Size(cell, Format1C)], writing: true}
	c.field(new(int(bitmap)), notificationBits)
	return append(dst, c.bits...)
}

// ParseChangeNotification returns the bitmap in such a payload.
func ParseChangeNotification(payload []byte) uint8 {
	var bitmap int
	(&cursor{bits: payload}).field(&bitmap, notificationBits)
	return uint8(bitmap)
}

// resolveSCPTM follows TS 36.213 7.1.7 for the SC-RNTI and a G-RNTI, whose TBs have no HARQ.
func (m *Message) resolveSCPTM(a *lte.Assignment, cell *lte.Cell, t lte.TTI) error {
	raw, tb := m.TBs[0], &a.TBs[0]
	*tb = lte.TransportBlock{Enabled: true, MCS: raw.MCS, Modulation: 2, RV: raw.RV}
	if a.Kind == lte.KindSC {
		tb.Bits = tbs.Compact(raw.MCS)
		return nil
	}
	modulation, index := tbs.Downlink(raw.MCS, lte.Table64)
	if index == tbs.Implicit {
		return ErrMCS
	}
	tb.Modulation, tb.Bits = modulation, tbs.Size(index, sizingPRBs(cell, a.PRBs[0].Count(), whole, t), 1)
	return nil
}
