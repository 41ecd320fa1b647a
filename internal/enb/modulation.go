package enb

import (
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/tbs"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
)

// The later MCS tables, and MUST. The UE with which a PDSCH is shared is imagined, and is sent filler.

// topDownlinkMCS returns the highest MCS with a size that a new TB may start from.
func (u *ueContext) topDownlinkMCS(d *dlDraft, fixed bool) int {
	const lastExplicit = 28
	switch {
	case d.Modulation.Scaling == 0 || d.Format == dci.Format1A:
		return lastExplicit
	case fixed || u.now.Subframe()%5 == 0: // the scaled sizes suit the subframes with the most overhead
		return tbs.LastScaled
	}
	return tbs.FirstScaled - 1
}

// mustTurn returns 0 to 3, each for a while, so that HARQ sees it change: the power ratio, or the other UE's modulation.
// A UE with a weak signal is no near one, and always has 0.
func (u *ueContext) mustTurn(tb int) int {
	const subframes, near = 3, 10 // dB
	if u.dl.sinr(0) < near {
		return 0
	}
	return int(u.now/subframes) >> (2 * tb) % 4
}

// sharesPorts reports whether a new TB is to leave the UE's second layer to another UE.
func (u *ueContext) sharesPorts(format dci.Format) bool {
	config := &u.config().PHY
	return config.Modulation.MUST.Layers != 0 && config.TransmissionMode >= 8 && format.TwoTBs() &&
		u.rank() > 1 && u.dl.csi.link.Book().Ports > 1 && u.mustTurn(0) != 0
}

// superpose sets the fields of MUST in a draft with so many TBs.
func (u *ueContext) superpose(d *dlDraft, codewords int) {
	allNew := d.fresh[0] && (d.fresh[1] || codewords == 1) && !d.SPS
	switch {
	case d.Modulation.InterferenceBits != 0 && allNew && codewords == 1 && u.sharesPorts(d.Format):
		d.SetInterferer(2 * u.mustTurn(0))
	case d.Modulation.InterferenceBits != 0:
		d.SetInterferer(0)
	case allNew:
		for tb := range codewords {
			d.SetRatio(tb, u.mustTurn(tb))
		}
	}
}

// carried returns the bits that a resource element of one layer carries for a TB.
func (u *ueContext) carried(a *lte.Assignment, tb *lte.TransportBlock) float64 {
	return efficiency(u.dl.sinr(tb.Codeword) + units.Decibels(pdsch.NearShare(a, tb.Codeword)))
}

// sendShared sends the PDSCH of one layer, and that of the other UE which its DCI tells of, on the two beams that were reported.
func (s *dlScheduler) sendShared(u *ueContext, a *lte.Assignment, coded [lte.MaxCodewords][]byte) {
	both, other, symbol := *a, *a, s.pdsch.firstSymbol(a)
	both.Layers = 2
	config := u.pdschConfig(&both)
	s.check(s.pdsch.tx.PDSCHFrom(symbol, a, config, coded))
	for prb := range s.cell.PRB {
		for antenna := range config.Beams[prb] {
			row := &config.Beams[prb][antenna]
			row[0] = row[1]
		}
	}
	for i, order := range a.Interference.Orders {
		if order != 0 {
			other.RNTI, other.Port, other.TBs = a.RNTI+1, lte.LongCoverPorts[i], [lte.MaxCodewords]lte.TransportBlock{{Enabled: true, Modulation: int(order)}}
		}
	}
	filler := &s.scratch.coded[1] // zeros, which its own scrambling makes random
	*filler = append((*filler)[:0], make([]byte, s.pdsch.codedBits(&other)[0])...)
	s.check(s.pdsch.tx.PDSCHFrom(symbol, &other, config, [lte.MaxCodewords][]byte{*filler}))
}

// chooseUplinkTable gives a grant for subframe t its MCS table. While a reconfiguration changes that, grants go in the
// common search space, which has the first.
func (u *ueContext) chooseUplinkTable(m *dci.Message, t lte.TTI) {
	m.QAM256 = u.upper != nil && !m.SPS && !u.dciSizeInDoubt() && !u.uplinkTableInDoubt() && m.Allows256QAM(&u.config().PHY, t)
}

// uplinkTableInDoubt reports whether a reconfiguration is changing the MCS table of the UE's grants.
func (u *ueContext) uplinkTableInDoubt() bool {
	likely, other := u.configs()
	if other == nil {
		return false
	}
	a, b := &likely.PHY, &other.PHY
	return a.Modulation.Uplink256 != b.Modulation.Uplink256 || a.Modulation.Uplink256.Any() && (a.SecondPower == nil) != (b.SecondPower == nil)
}
