package network

import (
	"cmp"
	"fmt"
	"math"
	"sort"

	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/prach/occasion"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
	"github.com/lteue/lteue/phy"
)

// MaxUEs is the most that a cell can be dimensioned for, if its band is wide enough.
const MaxUEs = 10000

// connectionsFor leaves room for the connections that UEs have given up and the cell has not yet.
func connectionsFor(ues int) int { return ues + ues/16 + 2 }

func ceilDiv(a, b int) int { return (a + b - 1) / b }

// Dimension makes a cell, once the rest of it is described, fit for so many UEs: its PUCCH, its random access and its
// timers. For one UE it changes nothing, and neither does it after an error.
func (c *CellConfig) Dimension(ues int) error {
	if ues <= 1 {
		return nil
	}
	if err := cmp.Or(suggest.Within("the number of UEs", ues, 1, MaxUEs), c.Cell.Validate(), c.checkShareable()); err != nil {
		return err
	}
	next := *c
	next.ues = ues
	next.setDefaults()
	next.dimensionRandomAccess()
	if !next.dimensionPUCCH(ues) {
		most := sort.Search(ues, func(n int) bool { return !next.dimensionPUCCH(n + 1) })
		if most == 0 && c.scells > 0 {
			return fmt.Errorf("the PUCCH of a cell of %d PRB has no room for the SCells of many UEs: choose a wider cell, or run one UE", c.Cell.ULPRB())
		}
		return fmt.Errorf("the PUCCH of this cell of %d PRB holds %d UEs, not %d: choose a wider cell, or in TDD more uplink subframes", c.Cell.ULPRB(), most, ues)
	}
	edge := PUCCHEdge(&next.Cell, &next.Common)
	next.Common.PRACH.FrequencyOffset, next.Common.PUSCH.HoppingOffset = min(edge, c.Cell.ULPRB()-occasion.PRBs), 2*edge
	// With full compensation of the path loss, near and far UEs arrive alike, and Msg3 not much above them.
	next.Common.Power.Alpha, next.Common.Power.P0PUSCH, next.Common.Power.DeltaPreambleMsg3 = 1, -110, -2
	// A UE waits its turn, and should not ask again meanwhile.
	next.Timers.T300, next.Timers.T301, next.MAC.RetxBSR = 2000, 2000, 2560
	*c = next
	return nil
}

// checkShareable refuses the procedures for which the cell has one set of resources.
func (c *CellConfig) checkShareable() error {
	var what string
	switch d := &c.Dedicated; {
	case d.SPS.Enabled():
		what = "semi-persistent scheduling"
	case d.PUCCH.Repetitions > 0:
		what = "HARQ-ACK repetition"
	case d.PUCCH.Format3.Count > 0:
		what = "PUCCH format 3"
	case d.SecondPort != nil:
		what = "PUCCH on two ports"
	case d.VirtualCell.HasPUCCH:
		what = "a virtual cell identity"
	case d.SRS.Enabled || d.AperiodicSRS.Enabled():
		what = "SRS"
	case d.TPCPUCCH.RNTI != 0 || d.TPCPUSCH.RNTI != 0:
		what = "TPC by DCI format 3"
	case d.CSI.HasSets():
		what = "CSI on two subframe sets"
	default:
		return nil
	}
	return fmt.Errorf("the simulated cell has %s for one UE only: leave it out, or run one UE", what)
}

func (c *CellConfig) dimensionRandomAccess() {
	const twelveKilometres, everyFrame = 11, 3 // zeroCorrelationZoneConfig and prach-ConfigIndex
	rach, prach := &c.Common.RACH, &c.Common.PRACH
	// Most attempts that fail have collided, which more power does not mend.
	rach.MaxTransmissions, rach.RampingStep = 50, 2
	if prach.ZeroCorrelationZone != 0 && !prach.HighSpeed {
		prach.ZeroCorrelationZone = max(prach.ZeroCorrelationZone, twelveKilometres)
	}
	if c.Cell.Duplex == phy.TDD && prach.ConfigIndex == 0 && c.Cell.ULPRB() > occasion.PRBs {
		prach.ConfigIndex = everyFrame
	}
}

// dimensionPUCCH takes the shortest periods whose resources fill a small share of the band. It reports whether
// they fit at all: with one PRB pair for HARQ-ACK they may take a third.
func (c *CellConfig) dimensionPUCCH(ues int) bool {
	const (
		deltaShift = 2
		leastAcks  = 6 // the CCEs of the narrowest cell
	)
	format1PerPRB := [...]int{phy.NormalCP: 3, phy.ExtendedCP: 2}[c.Cell.UplinkCP] * pucch.Width / deltaShift
	connections, share := connectionsFor(ues), max(c.Cell.ULPRB()/25, 1)
	// perSubframe returns the first period that needs at most so many resources in a subframe, or else the last.
	// A connection has each of its own in another subframe.
	perSubframe := func(each, most int, periods ...int) (period, resources int) {
		resources = math.MaxInt16
		for _, period = range periods {
			if offsets, _ := c.pucchOffsets(period); len(offsets) >= each {
				resources = ceilDiv(each*connections, len(offsets))
			}
			if resources <= most {
				break
			}
		}
		return period, resources
	}
	srPeriod, requests := perSubframe(1, ceilDiv(share, 2)*format1PerPRB-leastAcks, 10, 20, 40, 80)
	csiPeriod, reports := perSubframe(1+c.scells, share*csiPerPRB, 20, 40, 80, 160)

	common, d := &c.Common.PUCCH, &c.Dedicated
	common.DeltaShift, common.NCS, common.N1, common.CQIPRBs = deltaShift, 0, requests, ceilDiv(reports, csiPerPRB)
	if c.scells > 0 {
		common.CQIPRBs++ // for format 3
	}
	// These are the indices of offset 0 in TS 36.213 Tables 10.1.5-1, 7.2.2-1A and 7.2.2-1C.
	d.SR.ConfigIndex = srPeriod - 5
	d.CSI.Periodic.ConfigIndex = csiPeriod - [...]int{phy.FDD: 3, phy.TDD: 4}[c.Cell.Duplex]
	if d.CSI.Periodic.HasRI {
		d.CSI.Periodic.RIConfigIndex = everyFourthCQI // so that it needs no resource of its own
	}
	return common.CQIPRBs+ceilDiv(requests+leastAcks, format1PerPRB) <= c.Cell.ULPRB()/6*2
}

// PUCCHEdge returns how many PRBs at each edge of the band are always left to PUCCH: those of CSI, SR and the
// HARQ-ACKs of one downlink subframe, as long as PUSCH keeps four.
func PUCCHEdge(cell *lte.Cell, common *lte.Common) int {
	last, _ := pucch.Lay(cell, common, pucch.Format1, common.PUCCH.N1+cell.PRB, false)
	return min(last.PRB[0]+1, last.PRB[1]+1, (cell.ULPRB()-4)/2)
}
