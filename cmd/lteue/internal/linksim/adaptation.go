package linksim

import (
	"math"
	"math/cmplx"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csi"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/signal/grid"
)

// adaptation has the cell choose each transmission by the UE's latest report, as the tests of TS 36.101 clause 9 do. It
// leaves out subframes 0 and 5.
type adaptation struct {
	// mcs is by CQI (Table A.4-13).
	mcs [16]int
	// fixed, unless it is 0, takes the place of every CQI.
	fixed int
	// subband sends on one of the subbands with the best CQI, or with a fixed CQI on any.
	subband bool
}

// The subbands of full size at 10 MHz, of which each is two resource block groups.
const (
	fullSubbands = 8
	subbandPRB   = 6
)

// adapt sets up the load for a subframe.
func (x *transfer) adapt(t lte.TTI) error {
	a, report, allocation := x.adaptation, x.feedback.latest(t), &x.Frame[t.Subframe()]
	*allocation = Allocation{}
	if report == nil || t.Subframe()%5 == 0 || x.Config.CoMP != nil && t.Subframe()%5 == 1 { // which has the CSI-RS of 9.3.6
		return nil
	}
	choice := report.Choice
	if a.subband {
		subband := x.chooseSubband(report)
		choice, allocation.Without = report.At(subband*subbandPRB), ^uint32(0b11<<(2*subband))
	}
	if a.fixed != 0 {
		choice.CQI = [...]int{a.fixed, a.fixed}
	}
	if choice.CQI[0] == 0 {
		return nil
	}
	x.TBs, x.mcs[t.Subframe()], x.secondMCS[t.Subframe()] = report.Rank, a.mcs[choice.CQI[0]], a.mcs[choice.CQI[1]]
	m := x.assign(t)
	if m.Format == dci.Format2 {
		m.Precode(x.cell, &x.Config, t, lte.Precoding{Scheme: lte.ClosedLoop, Layers: report.Rank, Codebook: choice.PMI})
		x.Template.PrecodingInfo = m.PrecodingInfo
	}
	assignment, err := m.Assignment(x.cell, &x.Config, identity, t)
	allocation.Bits, allocation.second = assignment.TBs[0].Bits, assignment.TBs[1].Bits
	return err
}

func (x *transfer) chooseSubband(report *csi.Report) (chosen int) {
	best, equals := -1, 0
	for subband := range fullSubbands {
		cqi := report.At(subband * subbandPRB).CQI[0]
		if x.adaptation.fixed != 0 {
			cqi = 0
		}
		if cqi > best {
			best, equals = cqi, 0
		}
		if cqi == best {
			equals++
			if x.random.IntN(equals) == 0 {
				chosen = subband
			}
		}
	}
	return chosen
}

// count adds a report to the tally.
func (t *reports) count(report *csi.Report) {
	t.cqi[report.CQI[0]]++
	for subband := range t.offsetZero {
		if report.At(subband * subbandPRB).CQI[0] == report.CQI[0] {
			t.offsetZero[subband]++
		}
	}
}

// twoPaths applies the channel of TS 36.101 B.2.4 to a subframe, at unit mean power: an echo as strong as the signal,
// 0.45 µs later and 5 Hz lower.
func twoPaths(grids []*grid.Grid, t lte.TTI, phase float64) {
	const delay, doppler = 0.45e-6, 5
	width := grids[0].Subcarriers()
	for k := range width {
		frequency := float64(k-width/2+2*k/width) * lte.SubcarrierSpacing
		h := complex64((1 + cmplx.Rect(1, phase-2*math.Pi*(frequency*delay+doppler*float64(t)/1000))) / math.Sqrt2)
		for _, g := range grids {
			for _, symbol := range g {
				symbol.Set(k, symbol.At(k)*h)
			}
		}
	}
}
