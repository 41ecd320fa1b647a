package linksim

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/dl/epdcch"
	"github.com/lteue/lteue/phy"
)

// The tests of transmission mode 10. The figures are those of TS 36.101 V19.6.0.

// everyFifthFrom2 is the I_CSI-RS of the tests of demodulation.
const everyFifthFrom2 = 2

func twoPorts(resource, subframes, identity int) lte.NZPCSIRS {
	return lte.NZPCSIRS{Ports: 2, Resource: resource, Subframes: subframes, ScramblingID: identity}
}

func zeroPower(bitmap uint16, subframes int) lte.ZPCSIRS {
	return lte.ZPCSIRS{Enabled: true, Resources: bitmap, Subframes: subframes}
}

// withSecondPoint adds TP 2, and gives the UE the lists that describe both.
func withSecondPoint(p secondPoint, lists lte.CoMP) option {
	return func(l *Link, load *PDSCH) {
		l.second, l.Channel.Delay, load.Config.CoMP = &p, max(-p.delay, 0), &lists
	}
}

// The lists of 8.3.1.3.1, .2, .3 and .6.
func fromSecondPoint() (c lte.CoMP) {
	c.QCL, c.NZP[1], c.ZP[0] = lte.QCLTypeB, twoPorts(8, everyFifthFrom2, 0), zeroPower(0b0000010000000000, everyFifthFrom2)
	c.Mappings[0][0] = lte.REMapping{ZP: 1, NZP: 2}
	return c
}

func fromEitherPoint() lte.CoMP {
	c := fromSecondPoint()
	c.NZP[0], c.ZP[0], c.ZP[1] = twoPorts(0, everyFifthFrom2, 0), zeroPower(0b0010000000000000, everyFifthFrom2), c.ZP[0]
	c.Mappings[0][0], c.Mappings[3][0] = lte.REMapping{ZP: 1, NZP: 1}, lte.REMapping{ZP: 2, NZP: 2}
	return c
}

// collidingPCI has the CRS of PCI 0's subcarriers.
const collidingPCI = 126

func fromAnotherCell() (c lte.CoMP) {
	c.QCL, c.NZP[1], c.ZP[0] = lte.QCLTypeB, twoPorts(0, everyFifthFrom2, collidingPCI), zeroPower(0b0010000000000000, everyFifthFrom2)
	c.Mappings[0][0] = lte.REMapping{ZP: 1, NZP: 2, CRSPorts: 2, Start: 2}
	c.HasDMRS, c.DMRS = true, [...]int{collidingPCI, collidingPCI}
	return c
}

func fromBothPoints() (c lte.CoMP) {
	c.QCL, c.NZP[0], c.NZP[1] = lte.QCLTypeC, twoPorts(0, everyFifthFrom2, 0), twoPorts(8, everyFifthFrom2, collidingPCI)
	c.ZP[0] = zeroPower(0b0010000000000000, everyFifthFrom2)
	c.Mappings[0] = [...]lte.REMapping{{ZP: 1, NZP: 1}, {ZP: 1, NZP: 2, CRSPorts: 2, Start: 2}}
	return c
}

func pointTests() []*Test {
	const late, early, offset = 2e-6, -0.5e-6, 200
	second := func(name string, delay, snr float64) *Test {
		return modeTest(name, 10, 1, 0, "R.52", "EPA5 low", snr, withSecondPoint(secondPoint{delay: delay, model: channel.EPA}, fromSecondPoint()))
	}
	either := func(name string, delay, snr float64) *Test {
		return modeTest(name, 10, 1, 0, "R.52", "EPA5 low", snr, withSecondPoint(secondPoint{delay: delay, model: channel.EPA}, fromEitherPoint()),
			func(_ *Link, p *PDSCH) { p.lastSetShare = 0.7 })
	}
	return []*Test{
		second("8.3.1.3.1-1", late, 12.1), second("8.3.1.3.1-2", early, 12.6), either("8.3.1.3.2-1", late, 12.2), either("8.3.1.3.2-2", early, 12.5),
		modeTest("8.3.1.3.3-1", 10, 2, 0, "R.54", "EPA5 low", 14.4,
			withSecondPoint(secondPoint{offset: offset, model: channel.ETU, pci: collidingPCI, levels: [2]float64{4, 0}}, fromAnotherCell()),
			func(_ *Link, p *PDSCH) { p.ControlSymbols = 1 }),
		modeTest("8.3.1.3.6-1", 10, 2, 0, "R.54", "EPA5 low", 11.1,
			withSecondPoint(secondPoint{delay: late, offset: offset, model: channel.EPA, pci: collidingPCI}, fromBothPoints())),
		enhancedFromPoints("8.8.3.1-1", 1), enhancedFromPoints("8.8.3.1-2", 0.7),
		{"9.3.6.1-1", []string{"cqi", "fading", "tm10"}, csiProcesses{10, 7}},
		{"9.3.6.1-2", []string{"cqi", "fading", "tm10"}, csiProcesses{14, 9}},
	}
}

// enhancedFromPoints is 8.8.3.1: two localised sets on the same PRBs, of which the first comes from TP 2 and has some share of the DCIs.
func enhancedFromPoints(name string, share float64) *Test {
	const prb, ports, level, pucchOffset = 50, 2, 2, 2
	d, c := Mode(10), fromAnotherCell()
	c.ZP[0].Resources = 0b0000010000000000
	set := lte.EPDCCHSet{PRBs: 8, Assignment: epdcch.Assignment(prb, 0, 7, 14, 21, 28, 35, 42, 49), Localised: true, PUCCHOffset: pucchOffset, Mapping: 1}
	d.CoMP, d.EPDCCH.Sets = &c, [...]lte.EPDCCHSet{set, set}
	d.EPDCCH.Sets[0].ScramblingID = collidingPCI
	if share < 1 {
		c.NZP[0], c.ZP[0].Resources = twoPorts(10, everyFifthFrom2, 0), 0b1000010000000000
		c.ZP[1], c.Mappings[1][0], d.EPDCCH.Sets[1].Mapping = c.ZP[0], lte.REMapping{ZP: 2, NZP: 1, CRSPorts: ports, Start: 2}, 2
	}
	link := testLink(prb, ports, "EVA5 low", &epdcchLoad{config: d, controlSymbols: 1, level: level, otherSetShare: 1 - share})
	link.second = &secondPoint{delay: 2e-6, offset: 200, model: channel.EVA, pci: collidingPCI}
	return controlTest(name, link, phy.FDD, 13.4, 9600, "epdcch", "tm10")
}

// csiProcesses is 9.3.6.1: four processes, which hear each point with and without the other. It holds the SNR of each, and
// it is enough to pass there or 1 dB higher.
type csiProcesses [2]float64

const (
	// secondPCI is that of TP 2 there, and scheduledProcess the one whose reports the PDSCH follows, from 0.
	secondPCI        = 6
	scheduledProcess = 2
)

// processMCS is the row MCS.13 of Table A.4-13.
var processMCS = [16]int{0, 0, 0, 1, 3, 5, 7, 10, 12, 14, 17, 19, 21, 22, 24, 25}

func (csiProcesses) String() string {
	return "4 CSI processes, 10 MHz, EPA5 4x2 low, TP 2 two paths 2x2"
}

func (c csiProcesses) measure(ctx context.Context, r *Runner, o Options, snr float64, fixed int) (Point, error) {
	const subframes, scheduling, others = 1, 1 << 1, 1 << 2 // I_CSI-RS, and the requests 01 and 10
	lists := &lte.CoMP{QCL: lte.QCLTypeB}
	lists.NZP[0], lists.NZP[1] = lte.NZPCSIRS{Ports: 4, Subframes: subframes}, twoPorts(5, subframes, secondPCI)
	lists.ZP[0], lists.ZP[1] = zeroPower(0b0010011000000000, subframes), zeroPower(0b1110000000000000, subframes)
	lists.Mappings[0][0] = lte.REMapping{ZP: 1, NZP: 1}
	for i, resource := range [...]int{2, 6, 1} {
		lists.IM[i] = lte.CSIIM{Enabled: true, Resource: resource, Subframes: subframes}
	}
	for i, p := range [...]struct {
		nzp, im, pc int
		triggers    uint8
	}{{1, 1, -3, 0}, {2, 1, 0, others}, {1, 2, -3, scheduling}, {2, 3, 0, others}} {
		lists.Processes[i] = lte.CSIProcess{NZP: p.nzp, CSI: lte.CSIConfig{ReportPMI: true, Aperiodic: Wideband}, HasPeriodic: i == 0}
		lists.Processes[i].Sets[0] = lte.ProcessSet{IM: p.im, PC: p.pc, CodebookRestriction: 1, Triggers: p.triggers}
	}
	link, load := followingLink(10, "EPA5 low", 4, adaptation{mcs: processMCS, fixed: fixed, subband: true})
	load.Config.CoMP, load.Config.CSI.Periodic.HasRI, load.Config.CSI.Periodic.RIConfigIndex = lists, true, 2
	link.Channel.Tx, link.second = 4, &secondPoint{twoPaths: true, pci: secondPCI, levels: [2]float64{0, c[1] - c[0]}}
	return r.Measure(ctx, &link, snr, o.subframes(slowFading/2))
}

func (c csiProcesses) run(ctx context.Context, r *Runner, o Options) (Result, error) {
	return atEitherSNR(c[0], func(snr float64) (Result, error) {
		following, err := c.measure(ctx, r, o, snr, 0)
		if err != nil {
			return Result{}, err
		}
		var medians [lte.MaxCSIProcesses]int
		var near float64
		least, most := 1.0, 0.0
		for i := range slices.Backward(medians[:]) {
			counts, reports := &following.tally.processes[i], 0
			medians[i], near = spread(counts.cqi[:])
			for _, n := range counts.cqi {
				reports += n
			}
			if i > 0 {
				least = min(least, float64(slices.Min(counts.offsetZero[:]))/float64(max(reports, 1)))
				most = max(most, float64(slices.Max(counts.offsetZero[:]))/float64(max(reports, 1)))
			}
		}
		fixed, err := c.measure(ctx, r, o, snr, max(medians[scheduledProcess], 1))
		result := throughputRatio(following, fixed, 1.02)
		result.Pass = result.Pass && least >= 0.02 && most < 0.4 && 1-near >= 0.1 && following.FirstErrors >= 0.02 &&
			medians[0]-medians[2] >= 1 && medians[0]-medians[3] >= 3
		result.Note = fmt.Sprintf("BLER %.0f %% (≥ 2), offset 0 in %.0f to %.0f %% (2 to 40), %.0f %% of the first's CQIs beyond 1 from the median (≥ 10), "+
			"which is %d and %d above the last two's (≥ 1, ≥ 3)", 100*following.FirstErrors, 100*least, math.Floor(100*most), 100*(1-near), medians[0]-medians[2], medians[0]-medians[3])
		return result, err
	})
}

// reportProcesses is csiFeedback.report for that test, which asks for the scheduled process in subframes 1 and 6, and for
// the other aperiodic ones a subframe later.
func (x *transfer) reportProcesses(t lte.TTI) {
	f := &x.feedback
	var request *lte.PUSCH
	if field := t.Subframe() % 5; field == 1 || field == 2 {
		request = &lte.PUSCH{Grant: lte.Grant{Identity: identity, CSIRequest: true, CSIField: field}, Granted: true}
	}
	if f.reporter.Report(t+lte.ReplyDelay, request) == nil {
		return
	}
	f.reporter.Sent()
	for i, process := range f.reporter.Reporters() {
		report := process.Latest()
		if !report.HasCQI() {
			continue
		}
		if *x.counted.at(t) {
			x.tally.processes[i].count(report)
		}
		if i == scheduledProcess {
			f.hear(report, t)
		}
	}
}
