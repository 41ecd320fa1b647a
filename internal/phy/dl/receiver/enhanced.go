package receiver

import (
	"cmp"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/chest"
	"github.com/lteue/lteue/internal/phy/dl/csirs"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/dl/epdcch"
	"github.com/lteue/lteue/phy"
)

// The UE-specific search space on the EPDCCH (TS 36.213 9.1.4).

// scheduling returns the User on the cell that holds this one's DCIs.
func (u *User) scheduling() *User { return cmp.Or(u.aggregation.Scheduler, u) }

// configuredEPDCCH returns that of the scheduling cell, and gives that cell what it needs to search it.
func (u *User) configuredEPDCCH() lte.EPDCCHConfig {
	by := u.scheduling()
	if !by.config.HasEPDCCH() {
		return lte.EPDCCHConfig{}
	}
	if r := by.receiver; r.enhanced == nil {
		r.enhanced = epdcch.NewReceiver(r.cell, r.Estimator)
	}
	return by.config.EPDCCH
}

// watchEPDCCH has Addressees cover the UE's own EPDCCH, and reports whether it does.
func (u *User) watchEPDCCH() bool {
	if u.aggregation.Scheduler != nil || u.config.CSIRS != (lte.CSIRSConfig{}) || u.config.CoMP != nil {
		return false
	}
	watch := func(format dci.Format) bool {
		m := u.blank(lte.Identity{Kind: lte.KindC}, format)
		m.Enhanced = true
		return u.receiver.enhanced.Watch(&u.config.EPDCCH, m.Size(u.receiver.cell))
	}
	return watch(dci.Format1A) && watch(dci.ForMode(u.config.TransmissionMode))
}

// onEPDCCH reports whether the present subframe has the UE-specific search space there.
func (u *User) onEPDCCH() bool {
	r := u.scheduler()
	return r.enhanced != nil && epdcch.Monitored(r.cell, &u.fields.epdcch, r.now)
}

// searchEPDCCH appends the EPDCCHs of a blank message's size to the candidates.
func (u *User) searchEPDCCH(dst []candidate, owner, rnti lte.RNTI, blank *dci.Message, carriers lte.CellSet) []candidate {
	const wideCell = 25
	r, cell := u.scheduler(), u.receiver.cell
	by, schedule := u.scheduling(), csirs.Schedule{Cell: r.cell, PagingDensity: r.PagingDensity}
	points, hasPoints := epdcch.PointsOf(schedule, &by.config, &u.fields.epdcch, r.now)
	for p := range points {
		points[p].Channel = by.point(points[p].NZP)
	}
	for _, d := range r.enhanced.Search(&epdcch.Query{
		Config: &u.fields.epdcch, Owner: owner, RNTI: rnti, Size: blank.Size(cell), LargeDCI: blank.Format.TwoTBs() && cell.PRB >= wideCell,
		Carriers: carriers, Reference: by.config.Timing.Reference, ControlSymbols: r.control.Symbols(),
		Muted: schedule.Muted(&by.config, r.now), Points: points, HasPoints: hasPoints,
	}) {
		dst = append(dst, candidate{d.Bits, origin{cce: d.ECCE, enhanced: d.Origin}})
	}
	return dst
}

// searchBesidePMCH looks on the PDCCH too in an MBSFN subframe. If that has a PMCH, it has no EPDCCH.
func (u *User) searchBesidePMCH(id lte.Identity) {
	if r := u.scheduler(); !u.onEPDCCH() || !r.cell.IsMBSFN(r.now) {
		return
	}
	present := u.fields.epdcch
	u.fields.epdcch = lte.EPDCCHConfig{}
	u.searchOwn(id, id, dci.Format1A)
	u.fields.epdcch = present
}

// followEPDCCH gives an assignment its PUCCH resource, and takes from it the PRB pairs of its EPDCCH (TS 36.211 6.4).
func (u *User) followEPDCCH(a *lte.Assignment, m *found) error {
	a.Enhanced, a.AckResource, a.ARI = true, m.ackResource(), u.ari(m)
	if u.aggregation.Scheduler != nil {
		return nil
	}
	if u.config.TransmissionMode == 10 && a.Scheme != lte.Beamformed {
		a.Mapping.Points[0].Start = m.enhanced.Start
	}
	for slot := range a.PRBs {
		a.PRBs[slot] = a.PRBs[slot].Without(m.enhanced.PRBs)
	}
	if a.PRBs == [2]lte.PRBSet{} {
		return dci.ErrEmpty
	}
	return nil
}

// ari returns the field of an assignment that can name a PUCCH resource. In TDD, on the EPDCCH of a cell with a PUCCH,
// that is the HARQ-ACK resource offset unless the DAI sizes the codebook (TS 36.213 10.1.3.2.2, 10.1.3.2.3).
func (u *User) ari(m *found) int {
	if c := &u.config.PUCCH; m.Enhanced && u.receiver.cell.Duplex == phy.TDD && c.Format3.Count > 0 && !c.Codebook.ByDAI {
		return m.ARO
	}
	return m.TPC
}

func (m *found) ackResource() int { return m.enhanced.AckResources[m.ARO] }

// point returns the transmission point of an NZP CSI-RS, or nil for one that is quasi co-located with the CRS.
func (u *User) point(nzp int) *chest.Point {
	if u.Point == nil {
		return nil
	}
	return u.Point(nzp)
}

// firstSymbol returns that of a PDSCH, or 0 if it follows the control region (TS 36.213 7.1.6.4).
func (u *User) firstSymbol(a *lte.Assignment) int {
	if u.config.TransmissionMode == 10 && (a.Mapping != lte.Mapping{} || a.Scheme == lte.Beamformed) {
		return a.Mapping.FirstSymbol(cmp.Or(u.aggregation.PDSCHStart, u.receiver.control.Symbols()))
	}
	if u.aggregation.Scheduler == nil && (a.Enhanced || a.Configured && u.onEPDCCH()) {
		return u.config.EPDCCH.StartSymbol
	}
	return u.aggregation.PDSCHStart
}
