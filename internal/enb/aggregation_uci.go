package enb

import (
	"slices"

	"github.com/lteue/lteue/internal/enb/ulrx"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/dl/csi"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/stack/rrc"
)

// The uplink of a UE with SCells (TS 36.213 7.2, 7.3, 10.1).

// uciScratch holds what an Expect points to.
type uciScratch struct {
	configured [lte.MaxServingCells - 1]*lte.SCell
	subframes  [lte.CellIndices]lte.UplinkSubframe
	on         ulrx.SCell
	reports    [lte.MaxServingCells]ulrx.ReportSizes
	sizes      lte.CSIReport
	// periodic points to each of these that is due.
	each     [lte.CellIndices]lte.CSIReport
	periodic [lte.MaxServingCells]*lte.CSIReport
}

// listenOnAll is listen for the PUCCH group of a primary cell. Its UCI is on the first PUSCH that it has sent, in the order of TS 36.213 10.1.
func (r *ulReceiver) listenOnAll(u *ueContext, x *expectation) bool {
	var store [lte.MaxServingCells]*ueContext
	sending, requested := store[:0], 0
	for cell := range u.groupCells {
		switch p := cell.expected.pusch(x.tti); {
		case p == nil || !p.arrivesIn(x.tti):
		case p.pusch.Granted && p.pusch.CSIRequest:
			sending, requested = slices.Insert(sending, 0, cell), requested+1
		case cell == u:
			sending = slices.Insert(sending, requested, cell)
		default:
			sending = append(sending, cell)
		}
	}
	heard := false
	for _, cell := range sending {
		own := cell.expected.at(x.tti)
		p, receiver := own.pusch, r
		if cell.scell != nil {
			receiver = cell.scell.cell.receiver
		}
		own.withoutUCI = heard
		h := r.hearPUSCH(cell, x, p)
		if h.Detected {
			cell.misses = 0
			cell.measure(own, h)
		}
		if h.Detected && !heard {
			heard = true
			u.takeUCI(x, h)
			if cell != u && (h.HasAck || h.HasCSI) {
				r.stats.Aggregation.UCIOnSCells++
			}
		}
		receiver.takePUSCH(cell, p, h)
	}
	if heard {
		u.misses = 0
		return true
	}
	return r.concludeUCI(u, x, r.hear(u, x, nil))
}

// expectOnSCells adds to what is expected of a PCell's subframe the SCells of a configuration, and their HARQ-ACKs.
func (u *ueContext) expectOnSCells(sf *lte.UplinkSubframe, t lte.TTI, config *rrc.Config) {
	s := &u.scratch.uci
	sf.Configured, sf.PUCCHCell = s.configured[:0], u.index()
	for index, signalled := range &config.MAC.SCells {
		if signalled == nil {
			continue
		}
		sf.SeveralTAGs = sf.SeveralTAGs || signalled.TAG > 0
		if signalled.PUCCHCell != u.index() || signalled.HasPUCCH() {
			continue
		}
		sf.Configured = append(sf.Configured, signalled)
		if u.aggregation == nil || u.aggregation.cells[index] == nil {
			continue
		}
		x := u.aggregation.cells[index].expected.at(t)
		s.subframes[index].Acks = x.acks[:len(u.aggregation.cells[index].harq().Delays(t))]
		sf.SCells[index], sf.WithoutSRS = &s.subframes[index], sf.WithoutSRS || x.pusch != nil // which has no SRS to be shortened for
	}
	sf.WithoutSRS = sf.WithoutSRS && !sf.SeveralTAGs
}

// placePUSCH says on which cell an Expect's PUSCH is, and whether another has taken the UCI.
func (u *ueContext) placePUSCH(e *ulrx.Expect, t lte.TTI, p *ulProcess) (carrier int) {
	for cell := range u.groupCells {
		x := cell.expected.find(t)
		if x == nil || x.pusch != p {
			continue
		}
		e.WithoutUCI = x.withoutUCI
		if cell != u {
			u.scratch.uci.on = ulrx.SCell{Receiver: cell.scell.cell.receiver.rx, Dedicated: &cell.scell.config.PHY}
			e.On = &u.scratch.uci.on
		}
		return cell.index()
	}
	return u.index()
}

// reportingCells returns the cells whose CSI is due in subframe t, whose UCI is on a cell's PUSCH or without one on PUCCH.
func (u *ueContext) reportingCells(t lte.TTI, config *rrc.Config, carrier int, p *lte.PUSCH) (cells lte.CellSet, aperiodic bool) {
	links := u.reportingLinks(t, config)
	return links.Due(t, carrier, p)
}

// reportingLinks returns those of the activated and dormant cells of a PUCCH group.
func (u *ueContext) reportingLinks(t lte.TTI, config *rrc.Config) (links csi.Serving) {
	for cell := range u.groupCells {
		if s := cell.scell; s == nil || (s.activated(t) || s.dormant(t)) && config.MAC.SCells[cell.index()] != nil {
			links[cell.index()] = cell.dl.csi.link
		}
	}
	return links
}

// sizePeriodic adds to an Expect the sizes of the periodic reports of all cells, among which PUCCH format 4 or 5 chooses.
func (u *ueContext) sizePeriodic(e *ulrx.Expect, t lte.TTI, config *rrc.Config) {
	s, links := &u.scratch.uci, u.reportingLinks(t, config)
	e.Periodic = s.periodic[:0]
	links.ByPriority(t, func(index int) {
		s.each[index] = lte.CSIReport{}
		u.cellAt(index).addReports(nil, &s.each[index], t, nil)
		s.each[index].Cell, e.Periodic = index, append(e.Periodic, &s.each[index])
	})
}

// sizeReports adds to an Expect the sizes of the CSI of a UE with SCells, and returns the cells that it is of.
func (u *ueContext) sizeReports(e *ulrx.Expect, t lte.TTI, config *rrc.Config, carrier int) lte.CellSet {
	s, p := &u.scratch.uci, e.PUSCH
	cells, aperiodic := u.reportingCells(t, config, carrier, p)
	if !aperiodic {
		p = nil
	}
	s.sizes, e.Reports = lte.CSIReport{}, s.reports[:0]
	for cell := range u.groupCells {
		if cells.Has(cell.index()) && cell.addReports(e, &s.sizes, t, p) {
			e.CSI = &s.sizes
		}
	}
	if e.CSI != nil && !aperiodic && config.PHY.PUCCH.Large.Format != 0 {
		u.sizePeriodic(e, t, config)
	}
	return cells
}

// expectAllCSI is expectCSI for a UE with SCells.
func (u *ueContext) expectAllCSI(t lte.TTI, e *ulrx.Expect, config *rrc.Config, carrier int) {
	if e.WithoutUCI {
		return
	}
	category := u.upper.Capabilities().Category
	u.dl.csi.link.Configure(e.Dedicated, e.Dedicated.Layers(category))
	for cell := range u.groupCells {
		if cell.scell != nil {
			cell.configureReports(t)
		}
	}
	u.aggregation.reporting = u.sizeReports(e, t, config, carrier)
	for cell := range u.groupCells {
		if c := &cell.dl.csi; u.aggregation.reporting.Has(cell.index()) {
			c.pusch, c.sizes.Aperiodic, c.inStep = nil, e.CSI.Aperiodic, c.inStep && !e.CSI.Aperiodic
			if e.CSI.Aperiodic {
				c.pusch = e.PUSCH
			}
		}
	}
}

// takeAllCSI gives each cell its part of a report. chosen, unless it is empty, holds the cells whose periodic reports it has.
func (u *ueContext) takeAllCSI(t lte.TTI, heard *lte.CSIReport, chosen lte.CellSet) {
	if chosen != 0 {
		u.aggregation.reporting = chosen
	}
	rest := unread(heard)
	if u.aggregation.reporting.Count() > 1 {
		u.stats.Aggregation.JointReports++
	}
	for cell := range u.groupCells {
		if !u.aggregation.reporting.Has(cell.index()) {
			continue
		}
		c := &cell.dl.csi
		if chosen != 0 {
			c.pusch = nil
		}
		taken := cell.takeCSI(t, rest)
		u.stats.Aggregation.CQI[cell.index()] = c.latest.CQI[0]
		for kind, bits := range taken {
			if bits > 0 {
				c.heard[kind] = t
			}
		}
		if s := cell.scell; s != nil && taken[0] > 0 && s.until == lte.Never {
			s.usable = c.latest.CQI[0] > 0
		}
	}
}

// awaitsReport reports whether uplink subframe t is left to a periodic report. A HARQ-ACK of an SCell displaces
// that from PUCCH, so a cell under load would never have one.
func (u *ueContext) awaitsReport(t lte.TTI) bool {
	const stale = 200 // subframes
	pcell := u.primary()
	if pcell.aggregation == nil {
		return false
	}
	cells, _ := pcell.reportingCells(t, pcell.config(), 0, nil)
	for cell := range u.groupCells {
		if cells.Has(cell.index()) {
			var sizes lte.CSIReport
			cell.addReports(nil, &sizes, t, nil)
			heard := cell.dl.csi.heard[min(sizes.RIBits, 1)]
			return (heard == 0 || t > heard+stale) && (u != pcell || u.expected.at(t).pdcchs > 0)
		}
	}
	return false
}

// takeSCellAcks settles the downlink subframes of the SCells that an uplink subframe answers.
func (u *ueContext) takeSCellAcks(t lte.TTI, h *ulrx.Heard) {
	for cell := range u.groupCells {
		if x := cell.expected.find(t); cell != u && x != nil && x.assigned > 0 {
			var acks [lte.MaxAckSet]lte.Ack
			copy(acks[:], h.SCellAcks[cell.index()])
			cell.takeAcks(x, acks[:], !h.HasAck)
		}
	}
}

// takeHeadrooms takes an extended PHR that came in subframe t.
func (u *ueContext) takeHeadrooms(data []byte, t lte.TTI) {
	config, pucchSCell := u.config(), 0
	if s := config.MAC.PUCCHSCell(); s != nil {
		pucchSCell = s.Index
	}
	h := pdu.ReadExtendedHeadroom(data, config.PHY.PUCCH.SimultaneousPUSCH, pucchSCell)
	h.SCells[0] = lte.SCellHeadroom{Present: true, Virtual: h.Virtual, Type1: h.Type1}
	u.stats.Headroom = h.Type1
	for cell := range u.servingCells {
		report, prbs := h.SCells[cell.index()], 1
		if p := cell.expected.pusch(t); p != nil && !report.Virtual {
			prbs = p.pusch.Length
		}
		if report.Present {
			cell.ul.takeHeadroom(report.Type1, prbs)
			u.stats.Aggregation.SCellHeadrooms += min(cell.index(), 1)
		}
	}
}

// widenCSIRequest gives a grant the two-bit field, if it has that. The three kinds of request take turns, but for
// one that names no activated cell of the PUCCH group.
func (u *ueContext) widenCSIRequest(m *dci.Message) {
	m.CSIField = 0
	if !m.WideCSI || !m.CSIRequest {
		return
	}
	m.CSIField = 1 + u.pcell().dl.csi.requests%3
	var g lte.Grant
	u.requestCSI(&g, m)
	if g.CSICells&u.pcell().activatedCells() == 0 {
		m.CSIField = 1
	}
}

// requestCSI gives a grant the meaning of a message's CSI request.
func (u *ueContext) requestCSI(g *lte.Grant, m *dci.Message) {
	config := u.pcell().config()
	g.CSIRequest, g.LongReports = m.CSIRequest, lte.AnyLongReports(&config.PHY, config.MAC.SCells[:]...)
	if m.CSIField > 0 {
		triggers := lte.TriggersOf(&config.PHY, config.MAC.PUCCHGroup(u.pucchCell()), config.MAC.SCells[:]...)
		triggers.Request(g, m.CSIField, &u.config().PHY)
	}
	if g.ControlOnly() {
		g.Modulation = 2 // TS 36.213 8.6.1
	}
}
