package enb

import (
	"math"

	"github.com/lteue/lteue/internal/enb/ulrx"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csi"
)

// aperiodicEvery is the least number of subframes between two requests for a report.
const aperiodicEvery = 10

// channelState is what a user's reports have told of its downlink.
type channelState struct {
	link *csi.Link
	// pusch and sizes belong to the report that is expected.
	pusch *lte.PUSCH
	sizes lte.CSIReport
	// latest is the last report with a wideband CQI, and has no rank until there is one. It was made for a transmission mode and so many ports.
	latest      csi.Report
	mode, ports int
	// sinrs holds, by codeword, the SINR in dB at which the scheduler would send what its CQI asks for.
	sinrs [lte.MaxCodewords]float64
	// requested is when an aperiodic report was last asked for, and inStep says that the last one has arrived.
	requested lte.TTI
	inStep    bool
}

// rank returns the layers that the user has asked for.
func (u *user) rank() int {
	if u.csi.mode != u.config().PHY.TransmissionMode {
		return 1
	}
	return max(u.csi.latest.Rank, 1)
}

// sinr returns that of a codeword's layers in dB, before the outer loop.
func (c *channelState) sinr(codeword int) float64 {
	const firstGuess = 5
	if c.latest.Rank == 0 {
		return firstGuess
	}
	return c.sinrs[min(codeword, c.latest.Rank-1)]
}

// wantsReport says whether the grant of a new block for subframe t is to ask for an aperiodic report.
func (*ENB) wantsReport(u *user, t lte.TTI) bool {
	due := u.config().PHY.CSI.Aperiodic != 0 && u.settled() && t >= u.csi.requested+aperiodicEvery
	if due {
		u.csi.requested = t
	}
	return due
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
	c.link.Configure(x.Dedicated, lte.Layers(u.upper.Capabilities().Category))
	var due bool
	if c.sizes, x.CQIBitsByRI, due = c.link.Expect(t, x.PUSCH); due {
		x.CSI, c.pusch, c.inStep = &c.sizes, x.PUSCH, c.inStep && !c.sizes.Aperiodic
	}
}

// takeReport reads the report that expectReport announced. It is called for every subframe that was listened to.
func (e *ENB) takeReport(u *user, t lte.TTI, h *ulrx.Heard) {
	if !h.HasCSI {
		return
	}
	e.Stats.Reports++
	c, config := &u.csi, &u.config().PHY
	report := c.link.Read(t, c.pusch, &h.CSI)
	c.inStep = c.inStep || c.sizes.Aperiodic
	// The second set of subframes is there to be measured; this scheduler treats all alike.
	if !report.HasCQI() || report.Set != 0 {
		return
	}
	if c.latest.Rank == 0 {
		u.downlinkLoop = outerLoop{failed: true} // it has been correcting a guess
	}
	c.latest, c.mode, c.ports = report, config.TransmissionMode, c.link.Ports()
	for codeword, cqi := range report.CQI {
		qm, rate := csi.Meaning(max(cqi, 1), config.QAM256)
		c.sinrs[codeword] = decibels(math.Exp2(float64(qm)*rate)-1) + shannonGap
		if cqi == csi.MaxCQI {
			const beyond = 3 // dB: the highest CQI stands for any better channel too
			c.sinrs[codeword] += beyond
		}
	}
}
