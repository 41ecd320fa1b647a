package enb

import (
	"math"

	"github.com/lteue/lteue/internal/enb/ulrx"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/csi"
)

// channelState is what a user's reports have told of its downlink.
type channelState struct {
	link *csi.Link
	// pusch is that of the subframe that was last listened to, or nil.
	pusch *lte.PUSCH
	// rank is 0 until a report has come. levels holds the SINR of each codeword in dB.
	rank, pmi int
	levels    [lte.MaxCodewords]float64
}

// sinr returns that of a codeword's layers in dB, before the outer loop.
func (c *channelState) sinr(codeword int) float64 {
	const firstGuess = 5
	if c.rank == 0 {
		return firstGuess
	}
	return c.levels[min(codeword, c.rank-1)]
}

// wantsReport says whether the grant of a new block for subframe t is to ask for an aperiodic report.
func (*ENB) wantsReport(u *user, t lte.TTI) bool {
	const every, uplinkInEveryCell = 20, 2
	return u.settled() && u.config().PHY.CSI.Aperiodic != 0 && t%every == uplinkInEveryCell+10
}

// expectReport adds to x the sizes of the report, if any, that a user with x.Dedicated sends in subframe t.
func (e *ENB) expectReport(u *user, t lte.TTI, x *ulrx.Expect) {
	c := &u.csi
	if u.upper == nil {
		return
	}
	if c.link == nil {
		c.link = csi.NewLink(e.cell)
	}
	c.link.Configure(x.Dedicated, min(max(u.upper.Capabilities().Category, 1), 2))
	c.pusch = x.PUSCH
	if sizes, byRI, ok := c.link.Expect(t, x.PUSCH); ok {
		x.CSI, x.CQIBitsByRI = &sizes, byRI
	}
}

// takeReport reads the report that expectReport announced. It is called for every subframe that was listened to.
func (e *ENB) takeReport(u *user, t lte.TTI, h *ulrx.Heard) {
	if !h.HasCSI {
		return
	}
	e.Stats.Reports++
	c := &u.csi
	report := c.link.Read(t, c.pusch, &h.CSI)
	if !report.HasCQI() {
		return
	}
	if c.rank == 0 {
		u.downlinkLoop.offset = 0 // it has made up for the first guess
	}
	c.rank, c.pmi = report.Rank, report.PMI
	for i, cqi := range report.CQI {
		order, rate := csi.Meaning(max(cqi, 1), u.config().PHY.QAM256)
		c.levels[i] = decibels(math.Exp2(float64(order)*rate)-1) + shannonGap
	}
}
