package enb

import (
	"cmp"
	"math"

	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csi"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/dl/dmrs"
	"github.com/lteue/lteue/internal/phy/ltem/brpdsch"
	"github.com/lteue/lteue/internal/phy/ltem/mpdcch"
)

// The largest TBs of category M1, and of M2's downlink and uplink (TS 36.306 Tables 4.1A-1 and 4.1A-2).
const maxBRTBBits, maxWideTBBits, maxWideGrantBits = dci.MaxBRBits, dci.MaxWideBRBits, 6968

// maxLargeGrantBits is that of ce-PUSCH-NB-MaxTBS.
const maxLargeGrantBits = 2984

// brEfficiency is efficiency with the loss of a channel estimate, which grows as the SINR falls.
func brEfficiency(sinr float64) float64 { return efficiency(sinr - 1 - 0.15*max(-4-sinr, 0)) }

// mpdcchRepetitions returns how many subframes a whole narrowband needs for a DCI at an SINR in dB.
func mpdcchRepetitions(sinr float64) float64 { return max(math.Pow(10, 0.135*(-0.5-sinr)), 0.4) }

// downlinkSINR returns what the scheduler takes a UE's to be.
func (u *brUE) downlinkSINR() float64 { return u.misjudged(u.sinr + u.dl.loop.offset) }

func (u *brUE) mpdcchRepetitions() float64 {
	return mpdcchRepetitions(u.downlinkSINR() - 2*u.dl.pdcchMargin)
}

// misjudged returns an SINR as the faults have it taken.
func (c *cellContext) misjudged(sinr float64) float64 {
	const clean = 40
	if c.faults.FewRepetitions {
		return clean
	}
	return sinr
}

// takeCQI reads the table that RRC has given. The highest stands for any better channel too.
func (u *brUE) takeCQI(cqi int) {
	bits, isHighest := csi.BREfficiency(&u.latest().PHY.BR, max(cqi, 1))
	sinr := units.Decibels(math.Exp2(bits)-1) + shannonGap
	u.stats.CSIReports++
	switch {
	case cqi == 0 || u.meaningInDoubt(): // out of range, or of either table: the outer loop knows more
	case u.dl.csi.latest.Rank == 0:
		u.sinr, u.dl.loop, u.dl.csi.latest.Rank = sinr, outerLoop{failed: !isHighest}, 1
	default:
		u.sinr += (sinr - u.sinr) / 4
	}
}

// tbChoice picks the fewest repetitions that carry a TB of a good size, and the smallest TB that holds the data.
type tbChoice struct {
	// The sizes are in bits: wanted is all that waits, least what cannot be segmented, and most the UE's limit.
	wanted, least, most int
	sinr                float64
	numbers, mcss       int
	// firstNumber is the lowest repetition number that is tried.
	firstNumber int
}

// choose takes the REs that each repetition number gives, and the size and Q_m of each MCS. tight is set if the TB tests the SINR.
func (c tbChoice) choose(elements func(number int) float64, size func(mcs int) (bits, qm int)) (number, mcs int, tight bool) {
	const goodSize, highestRate = 500, 0.85
	for tried := c.firstNumber; tried < c.numbers; tried++ {
		number = tried
		room, bits := elements(number), 0
		capacity := room*brEfficiency(c.sinr) - tbCRCBits
		mcs = 0
		for next := 0; next < c.mcss && bits < max(c.wanted, c.least); next++ {
			larger, qm := size(next)
			fits := float64(larger) <= min(capacity, highestRate*room*float64(qm)-tbCRCBits)
			if larger > c.most || !fits && (number < c.numbers-1 || bits >= c.least) {
				break
			}
			mcs, bits = next, larger
		}
		tight = 2*float64(bits) >= capacity
		if bits > 0 && (bits >= max(min(c.wanted, goodSize), c.least) || mcs == c.mcss-1) {
			break
		}
	}
	return number, mcs, tight
}

// pdschElements returns about how many REs an assignment has in all its subframes.
func (b *brCell) pdschElements(a *lte.Assignment) (elements float64) {
	perPRB := lte.SubcarriersPerRB*(b.cell.Symbols()-b.cell.BR.StartSymbol) - [...]int{1: 6, 2: 12, 4: 16}[b.cell.Ports]
	for t := a.At.Start; t <= a.At.End(); t++ {
		if brpdsch.Sent(b.cell, a, t) {
			prbs, reserved := b.cell.HoppedPRBs(a, t), 0
			if a.Scheme == lte.Beamformed {
				prbs, reserved = prbs.Without(dmrs.Barred(b.cell, t, a)), lte.SubcarriersPerRB
			}
			elements += b.worth(t, prbs) * float64((perPRB-reserved)*prbs.Count())
		}
	}
	return elements
}

// adaptPDSCH gives a DCI that has its narrowbands all of their PRBs, and the MCS and repetitions for some bits. A dense
// one has few PRBs, is not repeated, and may have 64QAM.
func (b *brCell) adaptPDSCH(d *mpdcch.DCI, sinr float64, wanted, least int, dense bool) (a lte.Assignment, tight bool) {
	const shortMCSs, longMCSs = 16, 29
	m, hops := &d.Message, d.Message.Hopping
	choice := tbChoice{wanted: wanted, least: least, most: maxBRTBBits, sinr: sinr, numbers: 8, mcss: 10}
	switch m.Format {
	case dci.Format61A:
		m.Resources, choice.numbers, choice.mcss = pdschResources(m, dense), 4, shortMCSs
	case dci.Format61B:
		m.Resources = 1
	default:
		choice.mcss = 8
	}
	if m.WidePDSCH {
		choice.most = maxWideTBBits
	}
	switch {
	case dense:
		choice.numbers, choice.mcss = 1, longMCSs
	case m.Options.QAM64 && !m.WidePDSCH:
		choice.most-- // a size that is cut down to the limit could not be sent again with repetitions
	}
	resolve := func(mcs int) {
		var err error
		m.MCS, m.Hopping = mcs%shortMCSs, hops
		if m.HasLongMCS() {
			m.Hopping = mcs >= shortMCSs
		}
		a, err = d.Assignment()
		b.check(err)
	}
	number, mcs, tight := choice.choose(func(number int) float64 {
		m.RepetitionNumber = number
		resolve(0)
		return b.pdschElements(&a)
	}, func(mcs int) (bits, qm int) {
		resolve(mcs)
		return a.TBs[0].Bits, a.TBs[0].Modulation
	})
	m.RepetitionNumber = number
	resolve(mcs)
	return a, tight
}

// puschElements returns the REs of a grant's data in all its subframes.
func (b *brCell) puschElements(g *lte.Grant) (elements float64) {
	subcarriers := cmp.Or(int(g.BR.SubPRB.Count), g.Length*lte.SubcarriersPerRB)
	for t := g.Sent.Start; t <= g.Sent.End(); t++ {
		if _, sent := b.setup.BR.Repetition(g, t); sent {
			elements += float64(subcarriers * (2*lte.SlotSymbols(b.cell.UplinkCP) - 2))
		}
	}
	return elements
}
