// Package brpdsch places the repetitions of a BL/CE UE's PDSCH, for both ends: their subframes, PRBs, first symbols and
// redundancy versions (TS 36.211 6.4.1, TS 36.213 7.1.7.1 and 7.1.11, TS 36.321 5.3.1).
package brpdsch

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/dmrs"
	"github.com/lteue/lteue/phy"
)

// SIB1 returns the assignment of SIB1-BR in a subframe, if that has one.
func SIB1(cell *lte.Cell, t lte.TTI) (a lte.Assignment, ok bool) {
	narrowband, ok := cell.SIB1BR(t)
	if !ok {
		return a, false
	}
	k := t.InPeriod()
	switch cell.BR.SIB1Repetitions() {
	case 4:
		k = t.SFN() / 2
	case 8:
		k = t.SFN()
	}
	return broadcast(cell, t, narrowband, lte.ModeA, cell.BR.SIB1Bits(), k), true
}

// SI returns the assignment of an SI message in a subframe, if that has one, and its place in schedulingInfoList.
func SI(cell *lte.Cell, t lte.TTI) (a lte.Assignment, message int, ok bool) {
	message, narrowband, ok := cell.SIBR(t)
	if taken, displaced := cell.SIB1BR(t); !ok || displaced && taken == narrowband || cell.IsMBSFN(t) {
		return a, 0, false
	}
	_, start, _ := cell.SIWindowBR(t)
	return broadcast(cell, t, narrowband, lte.ModeB, int(cell.BR.SI[message].Bits), int(t-start)), message, true
}

// broadcast gives SIB1-BR the scrambling of mode A, and an SI message that of mode B.
func broadcast(cell *lte.Cell, t lte.TTI, narrowband int, mode lte.CEMode, bits, k int) lte.Assignment {
	prbs := lte.NarrowbandSet(cell.PRB, narrowband)
	a := lte.Assignment{
		Identity: lte.Identity{RNTI: lte.SIRNTI, Kind: lte.KindSI}, At: lte.Timing{Start: t}, PRBs: [2]lte.PRBSet{prbs, prbs},
		Precoding: lte.Precoding{Scheme: lte.TransmitDiversity, Layers: cell.Ports}, BR: lte.Repetition{Mode: mode, Count: 1},
	}
	if cell.Ports == 1 {
		a.Scheme = lte.SinglePort
	}
	a.TBs[0] = lte.TransportBlock{Enabled: true, Modulation: 2, Bits: bits, RV: k % 4}
	return a
}

// Sent reports whether subframe t has a repetition of an assignment: it is neither postponed nor dropped.
func Sent(cell *lte.Cell, a *lte.Assignment, t lte.TTI) bool {
	switch plain := a.BR.PlainMPDCCH; {
	case t < a.At.Start || t > a.At.End():
		return false
	case a.Kind == lte.KindSI:
		return true
	case !cell.ValidDownlinkFor(plain, t) || cell.IsMBSFN(t) && a.Scheme != lte.Beamformed:
		return false
	case cell.Frame().Kind(t) == lte.Special && (!cell.DwPTSCarriesBR(plain) || a.BR.Mode == lte.ModeB && !plain || a.Kind == lte.KindPaging):
		return false // as its MPDCCH would be
	}
	// A PDSCH of several narrowbands is dropped as a whole.
	prbs, taken := cell.HoppedPRBs(a, t), cell.BroadcastNarrowbands(t)
	if a.Scheme == lte.Beamformed && prbs.Without(dmrs.Barred(cell, t, a)).Count() == 0 {
		return false
	}
	for narrowband := 0; taken>>narrowband != 0; narrowband++ {
		if taken>>narrowband&1 != 0 && prbs.Meets(lte.NarrowbandSet(cell.PRB, narrowband)) {
			return false
		}
	}
	return true
}

// In returns what an assignment is in one subframe for which it is Sent, and the first symbol there.
func In(cell *lte.Cell, a *lte.Assignment, t lte.TTI) (one lte.Assignment, firstSymbol int) {
	one = *a
	one.PRBs[0] = cell.HoppedPRBs(a, t)
	one.PRBs[1] = one.PRBs[0]
	length := cell.BlockLength(a)
	blocks := int(cell.DownlinkBlock(t, length) - cell.DownlinkBlock(a.At.Start, length))
	one.TBs[0].RV = lte.RedundancyVersions[(blocks+a.TBs[0].RV)%4]
	switch isSIB1 := a.Kind == lte.KindSI && a.BR.Mode == lte.ModeA; {
	case isSIB1 && cell.PRB <= 10:
		return one, 4
	case isSIB1:
		return one, 3
	}
	return one, cell.DataStart(t, a.BR.Mode)
}

// Coding returns how one subframe's assignment is coded in so many bits, for a UE with N_soft, or 0 for no limit.
func Coding(cell *lte.Cell, one *lte.Assignment, codedBits, softBits int) transport.Params {
	tb := &one.TBs[0]
	p := transport.Params{Size: tb.Bits, G: codedBits, Qm: tb.Modulation, Layers: one.RateMatchingLayers(0), RV: tb.RV}
	if !one.Kind.Broadcast() {
		p.NIR = transport.NIR(softBits, 1, processes(cell, one.BR.Mode))
	}
	return p
}

// processes returns M_DL_HARQ, up to M_limit (TS 36.213 7).
func processes(cell *lte.Cell, mode lte.CEMode) int {
	switch {
	case mode == lte.ModeB:
		return 2
	case cell.Duplex == phy.TDD && cell.TDD.Assignment == 0:
		return 6
	}
	return 8
}
