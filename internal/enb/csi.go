package enb

import (
	"cmp"
	"math"

	"github.com/lteue/lteue/internal/enb/network"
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
	quality
	// points holds that of each transmission point in mode 10, of which point is being scheduled. It is nil until one has reported.
	points   *[network.Points]quality
	point    int
	commands csiRSCommands
	// requests counts the CSI requests of two bits.
	requests int
	// requested is when an aperiodic report was last asked for, and inStep says that the last one has arrived.
	requested lte.TTI
	inStep    bool
	// With SCells, heard is when the last CQI and the last RI came, and configured what an SCell's link has.
	heard      [2]lte.TTI
	configured *lte.SCell
	dormant    bool
}

// quality is what the reports have told of one transmission point.
type quality struct {
	// latest is the last report with a wideband CQI, and has no rank until there is one. It was made for a transmission mode and so many ports.
	latest      csi.Report
	mode, ports int
	// sinrs holds, by codeword, the SINR in dB at which the scheduler would send what its CQI asks for.
	sinrs [lte.MaxCodewords]float64
}

// aperiodicCSIDue reports whether a grant for subframe t could ask for a report.
func (u *ueContext) aperiodicCSIDue(t lte.TTI) bool {
	return u.wantsCSI(t) && hasRoomForCSIRS(&u.config().PHY, t)
}

// wantsCSI reports whether the last aperiodic report is old enough by subframe t.
func (u *ueContext) wantsCSI(t lte.TTI) bool {
	const every = 10    // subframes
	if u.isSpecial(t) { // TS 36.213 7.2.1
		return false
	}
	if u.aggregation != nil && u.dl.csi.requests%2 == 1 { // every other time, an SCell's grant may ask first
		t -= every / 2
	}
	config := &u.config().PHY
	return (config.CSI.Aperiodic != 0 || config.Triggered(1) > 0) && u.settled() && t >= u.pcell().dl.csi.requested+every
}

// expectCSI adds to x the sizes of the report, if any, that the UE sends in subframe t if it has x.Dedicated.
func (u *ueContext) expectCSI(t lte.TTI, x *ulrx.Expect) {
	if u.upper == nil {
		return
	}
	c := &u.dl.csi
	c.link.Configure(x.Dedicated, x.Dedicated.Layers(u.upper.Capabilities().Category))
	c.sizes, x.Reports = lte.CSIReport{}, u.scratch.uci.reports[:0]
	if due := u.addReports(x, &c.sizes, t, x.PUSCH); due {
		x.CSI, c.pusch, c.inStep = &c.sizes, x.PUSCH, c.inStep && !c.sizes.Aperiodic
	}
}

// addReports adds the sizes of what a serving cell reports in subframe t to a sum, and those of an aperiodic report to e too.
func (u *ueContext) addReports(e *ulrx.Expect, sum *lte.CSIReport, t lte.TTI, p *lte.PUSCH) (due bool) {
	for link := range u.dl.csi.link.Reporting(t, p) {
		sizes, byRI, _ := link.Expect(t, p)
		csi.Append(sum, &sizes, u.index())
		if sizes.Aperiodic {
			e.Reports = append(e.Reports, ulrx.ReportSizes{RIBits: sizes.RIBits, CQIBitsByRI: byRI})
		}
		due = true
	}
	return due
}

// heardCSI is the bits of a subframe's reports that have not been read yet.
type heardCSI struct{ ri, cqi []uint8 }

func unread(heard *lte.CSIReport) *heardCSI {
	return &heardCSI{heard.RI[:heard.RIBits], heard.CQI[:heard.CQIBits]}
}

// takeCSI reads the reports that addReports announced, and returns how many bits of CQI and of RI they had.
func (u *ueContext) takeCSI(t lte.TTI, heard *heardCSI) (bits [2]int) {
	c := &u.dl.csi
	for link := range c.link.Reporting(t, c.pusch) {
		part, byRI, _ := link.Expect(t, c.pusch)
		heard.ri = heard.ri[copy(part.RI[:part.RIBits], heard.ri):]
		field := 0
		for _, bit := range part.RI[:part.RIBits] {
			field = field<<1 | int(bit)
		}
		part.CQIBits = cmp.Or(int(byRI[field%len(byRI)]), part.CQIBits)
		heard.cqi = heard.cqi[copy(part.CQI[:part.CQIBits], heard.cqi):]
		u.takeReport(t, link, &part)
		bits[0], bits[1] = bits[0]+part.CQIBits, bits[1]+part.RIBits
	}
	return bits
}

func (u *ueContext) takeReport(t lte.TTI, link *csi.Link, heard *lte.CSIReport) {
	u.stats.CSIReports++
	if u.dl.csi.dormant {
		u.stats.Aggregation.DormantReports++
	}
	c, config := &u.dl.csi, &u.config().PHY
	report := link.Read(t, c.pusch, heard)
	process, set := link.Process()
	if process > 0 {
		u.stats.ProcessReports[process-1]++
	}
	if report.OnBoth() {
		u.stats.TwoResourceReports++
	}
	u.stats.SecondSetReports += report.Set
	c.inStep = c.inStep || c.sizes.Aperiodic
	// The second set of subframes is there to be measured, as is a point under interference; this scheduler treats all alike.
	if !report.HasCQI() || report.Set+set != 0 || process > network.Points {
		return
	}
	if u.splitsAntennas(emimoOf(config)) && !report.OnBoth() && report.Rank > u.antennas/2 { // more layers than the resource has antennas
		return
	}
	if c.latest.Rank == 0 {
		u.dl.loop = outerLoop{failed: true} // it has been correcting a guess
	}
	c.latest, c.mode, c.ports = report, config.TransmissionMode, link.Book().Ports
	if c.dormant {
		c.mode = 0 // it may be for another scheme
	}
	for codeword, cqi := range report.CQI {
		qm, rate := csi.Meaning(max(cqi, 1), config.CQITable(report.Set))
		c.sinrs[codeword] = units.Decibels(math.Exp2(float64(qm)*rate)-1) + shannonGap
		if cqi == csi.MaxCQI {
			const beyond = 3 // dB: the highest CQI stands for any better channel too
			c.sinrs[codeword] += beyond
		}
	}
	if report.OnBoth() {
		c.shareBetweenResources()
	}
	if process > 0 {
		if c.points == nil {
			c.points = new([network.Points]quality)
		}
		c.points[process-1] = c.quality
	}
}
