package enb

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/dl/dci"
)

// Semi-persistent scheduling (TS 36.321 5.10). It starts with a UE's traffic, beside the dynamic scheduling.

const (
	// An assignment is released after so many occasions without data, and a grant after so many occasions.
	spsIdleOccasions, spsGrantOccasions = 3, 8
	// spsReleases bounds those of a grant that are sent without a confirmation.
	spsReleases = 3
	// spsMCS and spsPRBs bound what recurs, which link adaptation does not follow.
	spsMCS, spsPRBs = 9, 4
	// spsRate leaves room for later occasions to have a longer control region, or more UCI.
	spsRate = 0.65
)

// spsAssignment is the downlink's state. It is zero while there is none.
type spsAssignment struct {
	lte.Recurrence
	message    dci.Message
	first, end int
	// confirmed is set while the UE has acknowledged the latest occasion. Otherwise the next has the PDCCH again.
	confirmed bool
	idle      int
	// latest is the last occasion, and releasing is set if it had the release.
	latest    lte.TTI
	releasing bool
}

// spsGrant is the uplink's state.
type spsGrant struct {
	lte.Recurrence
	grant       lte.Grant
	used, empty int
	// releases counts those that the UE has yet to confirm.
	releases int
}

func (u *ueContext) usesDLSPS() bool { return u.dlSPS.Interval > 0 }

// assignSPS reports whether SPS takes a UE's downlink in this subframe.
func (s *dlScheduler) assignSPS(u *ueContext) bool {
	sps, config := &u.dlSPS, &u.config().PHY
	switch {
	case config.SPS.Downlink.Interval == 0:
		*sps = spsAssignment{}
		return false
	case sps.Interval == 0 && (!u.inActiveTime || !s.planSPS(u)), !sps.Due(s.now), s.cell.IsMBSFN(s.now) && config.TransmissionMode < 9:
		return false
	}
	sps.idle++
	if u.backlog() > 0 {
		sps.idle = 0
	}
	release := dlDraft{Message: dci.NewRelease(s.cell, dci.Format1A)}
	sps.latest, sps.releasing = s.now, sps.idle > spsIdleOccasions && u.inActiveTime && s.sendPDCCH(u, &release, 1)
	if !sps.releasing {
		s.sendSPSOccasion(u)
	}
	return true
}

// sendSPSOccasion books the HARQ-ACK that the UE will send, even where there is no room for the PDSCH.
func (s *dlScheduler) sendSPSOccasion(u *ueContext) {
	sps, config := &u.dlSPS, &u.config().PHY.SPS.Downlink
	d := dlDraft{Message: sps.message, process: &u.dlHARQ.processes[config.Process(s.cell, s.now)], first: sps.first, fresh: [...]bool{true, false}}
	u.abandon(&d.process.tbs[0])
	u.abandon(&d.process.tbs[1])
	a, err := u.assignment(&d)
	if err != nil || !u.settled() || sps.first < s.pdsch.low || sps.end > s.pdsch.high || !s.usable(u, d.Format, a.PRBs[0]) || s.pdsch.codedBits(&a)[0] == 0 {
		d.process = nil
	}
	if !sps.confirmed && u.inActiveTime && d.process != nil && s.sendPDCCH(u, &d, 1) {
		sps.message.TPC = d.TPC
		s.stats.SPS.Assignments++
	} else {
		t, _, _ := s.frame.AckSubframe(s.now)
		s.reserveAck(u, config.Resources.At(sps.message.TPC), t)
		u.expectAck(d.process, lte.Ack{Codewords: 1, ARI: sps.message.TPC, Configured: true})
	}
	if p := d.process; p != nil {
		s.sendPDSCH(u, &d, &a)
		p.message.Process, p.tbs[0].ndi = a.Process, true // as a retransmission has them
	}
}

// planSPS chooses what recurs from this subframe on, if it is a good one.
func (s *dlScheduler) planSPS(u *ueContext) bool {
	config := &u.config().PHY
	d := dlDraft{
		Message: dci.Message{Format: dci.Format1A, SPS: true},
		process: &u.dlHARQ.processes[config.SPS.Downlink.Process(s.cell, s.now)], fresh: [...]bool{true, false},
	}
	if config.TransmissionMode >= 7 {
		d.Format = u.dciFormat()
		if d.Format == dci.Format1A {
			return false
		}
	}
	const syncEvery = 5
	if !u.settled() || u.backlog() == 0 || s.now%syncEvery == 0 || s.cell.DownlinkSymbols(s.now) <= shortestDwPTS ||
		d.process.inFlight || d.process.waiting() || s.pdsch.free() < spsPRBs || s.allocate(u, &d, spsPRBs) == 0 {
		return false
	}
	d.TBs[0] = dci.TB{MCS: d.TBs[0].MCS}
	u.dlSPS = spsAssignment{Recurrence: config.SPS.Downlink.From(s.cell, s.now), message: d.Message, first: d.first, end: s.pdsch.high}
	return true
}

// takeSPSAck follows the HARQ-ACK of an occasion, if uplink subframe t has it.
func (u *ueContext) takeSPSAck(t lte.TTI, acks []lte.Ack) {
	sps := &u.dlSPS
	due, position, _ := u.frame.AckSubframe(sps.latest)
	if sps.Interval == 0 || due != t {
		return
	}
	sps.confirmed = acks[position].OK[0]
	switch {
	case sps.confirmed && sps.releasing:
		*sps = spsAssignment{}
		u.stats.SPS.AssignmentReleases++
	case sps.confirmed && acks[position].Configured:
		u.stats.SPS.Downlink++
	}
}

// nextUplinkSPS returns the configuration to be activated next, and its index. They take turns.
func (u *ueContext) nextUplinkSPS() (index uint8, config lte.SPSUplink) {
	index = u.spsIndex
	for range lte.MaxSPSIndex + 1 {
		index = (index + 1) % (lte.MaxSPSIndex + 1)
		_, config = u.config().PHY.SPS.UplinkAt(index)
		if config.Interval > 0 {
			break
		}
	}
	return index, config
}

// uplinkSPS returns the configuration of a grant.
func (u *ueContext) uplinkSPS(g *lte.Grant) lte.SPSUplink {
	_, config := u.config().PHY.SPS.UplinkAt(g.SPSIndex)
	return config
}

// activatesSPS reports whether a new grant for subframe t is to recur.
func (u *ueContext) activatesSPS(p *ulProcess, t lte.TTI) bool {
	if !u.config().PHY.SPS.Enabled() {
		return false
	}
	_, config := u.nextUplinkSPS()
	r := config.From(u.cell, t)
	const prachCycle = 20 // so that no occasion meets the PRACH
	if r.Interval == 0 || u.ulSPS.Interval > 0 || !u.settled() || p.bundled && r.Interval%lte.BundleSize != 0 {
		return false
	}
	for later := (r.Interval + r.Offset) % prachCycle; later < prachCycle; later += r.Interval {
		if u.meetsPRACH(t + lte.TTI(later)) {
			return false
		}
	}
	return true
}

// meetsPRACH reports whether a preamble may start in subframe t, or last until then.
func (u *ueContext) meetsPRACH(t lte.TTI) bool {
	for start := t; start >= 0 && u.setup.PRACH.End(start) >= t; start-- {
		if _, opportunities := u.setup.PRACH.At(start, 0); opportunities > 0 {
			return true
		}
	}
	return false
}

// grantSPS reports whether SPS takes a UE's subframe t, which a dynamic grant may otherwise do.
func (s *ulScheduler) grantSPS(u *ueContext, p *ulProcess, t lte.TTI, mayRelease bool) bool {
	sps := &u.ulSPS
	if u.uplinkSPS(&sps.grant).Interval == 0 {
		*sps = spsGrant{}
	}
	if !sps.Due(t) || p.state != ulIdle {
		return false
	}
	sps.used++
	if sps.used > spsGrantOccasions && mayRelease {
		m := dci.NewRelease(s.cell, dci.Format0)
		m.SPSIndex = sps.grant.SPSIndex
		if at, ok := s.control.findFor(u, &m, nil); ok {
			s.control.sendTo(u, &m, at)
			sps.releases++
		}
	}
	// A UE that may skip the grant uses it once more, for the confirmation.
	if sps.releases > 0 && !u.config().MAC.Skip.SPS || sps.releases > spsReleases {
		*sps = spsGrant{}
		s.stats.SPS.GrantReleases++
		return true
	}
	if pusch := lte.NewPUSCH(&sps.grant, t); !s.grid.fits(&pusch, t, p.subframes()) {
		u.bsr.requested = true
		return false
	}
	u.beginTB(p, &sps.grant, t)
	p.pusch.Granted, p.configured = false, true
	s.grid.expect(u, p, t)
	return true
}

// spsDisplaces reports whether a configured grant would take subframe t from a TB that has had a NACK (TS 36.321 5.4.2.1).
func (u *ueContext) spsDisplaces(t lte.TTI) bool {
	return u.ulSPS.Due(t) && !u.uplinkSPS(&u.ulSPS.grant).Short()
}

// keepSPSGrant takes note of an activation.
func (u *ueContext) keepSPSGrant(g lte.Grant, t lte.TTI) {
	g.CSIRequest = false
	u.ulSPS, u.spsIndex = spsGrant{Recurrence: u.uplinkSPS(&g).From(u.cell, t), grant: g}, g.SPSIndex
	u.stats.SPS.Grants++
}

// takeConfirmation takes that control element.
func (u *ueContext) takeConfirmation() {
	u.stats.SPS.Confirmations++
	if u.ulSPS.releases > 0 {
		u.ulSPS = spsGrant{}
		u.stats.SPS.GrantReleases++
	}
}

// takeSPSTB follows a transmission under the SPS C-RNTI. The TB is nil if it has not been decoded.
func (u *ueContext) takeSPSTB(p *ulProcess, tb []byte) {
	sps, skipping := &u.ulSPS, u.config().MAC.Skip.SPS
	if !p.heard && p.configured && skipping {
		u.stats.SPS.Skipped++
		u.finish(p)
		return
	}
	if !p.heard { // the UE does not have the grant
		*sps, u.bsr.requested = spsGrant{}, true
		u.finish(p)
		return
	}
	elements, err := u.scratch.parser.Uplink(tb)
	if err != nil {
		return
	}
	if p.configured {
		u.stats.SPS.Uplink++
	}
	if p.pusch.SPSIndex != sps.grant.SPSIndex {
		return
	}
	sps.empty++
	if skipping || slices.ContainsFunc(elements, pdu.Element.IsSDU) {
		sps.empty = 0
	} else if sps.empty >= u.uplinkSPS(&sps.grant).ReleaseAfter {
		*sps = spsGrant{}
		u.stats.SPS.ImplicitReleases++
	}
}
