package enb

import (
	"math"

	"github.com/lteue/lteue/internal/enb/ulrx"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csi"
)

// channelState is what a UE's CSI reports have told of its downlink.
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
	// With SCells, heard is when the last CQI and the last RI came, and configured what an SCell's link has.
	heard      [2]lte.TTI
	configured *lte.SCell
}

// aperiodicCSIDue reports whether a grant for subframe t could ask for a report.
func (u *ueContext) aperiodicCSIDue(t lte.TTI) bool {
	const every = 10                                       // subframes
	if a := u.aggregation; a != nil && a.requests%2 == 1 { // every other time, an SCell's grant may ask first
		t -= every / 2
	}
	return u.config().PHY.CSI.Aperiodic != 0 && u.settled() && t >= u.pcell().dl.csi.requested+every
}

// expectCSI adds to x the sizes of the report, if any, that the UE sends in subframe t if it has x.Dedicated.
func (u *ueContext) expectCSI(t lte.TTI, x *ulrx.Expect) {
	if u.upper == nil {
		return
	}
	c := &u.dl.csi
	c.link.Configure(x.Dedicated, lte.Layers(u.upper.Capabilities().Category))
	var due bool
	c.sizes, x.CQIBitsByRI, due = c.link.Expect(t, x.PUSCH)
	if due {
		x.CSI, c.pusch, c.inStep = &c.sizes, x.PUSCH, c.inStep && !c.sizes.Aperiodic
	}
}

// takeCSI reads the report that expectCSI announced.
func (u *ueContext) takeCSI(t lte.TTI, heard *lte.CSIReport) {
	u.stats.CSIReports++
	c, config := &u.dl.csi, &u.config().PHY
	report := c.link.Read(t, c.pusch, heard)
	c.inStep = c.inStep || c.sizes.Aperiodic
	// The second set of subframes is there to be measured; this scheduler treats all alike.
	if !report.HasCQI() || report.Set != 0 {
		return
	}
	if c.latest.Rank == 0 {
		u.dl.loop = outerLoop{failed: true} // it has been correcting a guess
	}
	c.latest, c.mode, c.ports = report, config.TransmissionMode, c.link.Ports()
	for codeword, cqi := range report.CQI {
		qm, rate := csi.Meaning(max(cqi, 1), config.CQITable(report.Set))
		c.sinrs[codeword] = units.Decibels(math.Exp2(float64(qm)*rate)-1) + shannonGap
		if cqi == csi.MaxCQI {
			const beyond = 3 // dB: the highest CQI stands for any better channel too
			c.sinrs[codeword] += beyond
		}
	}
}
