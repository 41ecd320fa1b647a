package enb

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
	"github.com/lteue/lteue/internal/stack/rrc"
)

// An assignment's PDCCH, and the HARQ-ACK that it calls for.

// mayAcknowledge reports whether the present subframe can be acknowledged without harm to the UE's uplink.
func (u *ueContext) mayAcknowledge() bool {
	// A UE whose downlink would crowd out its uplink has none in every other turn of so many subframes.
	const turn = 40
	if !u.agreesOnTiming() {
		return false
	}
	t, _, ok := u.ackSubframe()
	if first := u.repeatedAck(t); !ok || first != nil && first.tti != t {
		return false
	}
	for n := range u.ackRepetitions() {
		if u.expected.pusch(u.frame.UplinkAfter(t, n)) != nil {
			return false
		}
	}
	if u.awaitsReport(t) || u.lacksPUCCH() || u.pcell().mayNotSend(t) {
		return false
	}
	if _, holder := u.ari(t); holder == nil && u.needsARI(t) {
		return false
	}
	return u.now/turn%2 == 0 || u.ackRepetitions() == 0 && !u.dciSizeInDoubt()
}

// ackResource returns the PUCCH resource that a DCI in this subframe leads to, its subframe, and on the EPDCCH the offset
// field that it takes (TS 36.213 10.1). ok is false if there is no room for it.
func (s *dlScheduler) ackResource(u *ueContext, at candidate) (resource int, t lte.TTI, aro int, ok bool) {
	t, position, _ := u.ackSubframe()
	if at.enhanced {
		aro, resource, ok = s.enhancedAck(u, at, t)
		return resource, t, aro, ok
	}
	resource = s.setup.For(&u.pcell().config().PHY, nil).AckResource(len(u.harq().Delays(t)), position, at.CCE)
	if pcell := u.pcell(); u.harq().Moved && u.scheduling() == pcell {
		resource = pcell.setup.For(&pcell.config().PHY, nil).AckResourceAfter(&pcell.rrc.Config().Dedicated, t, int(t-s.now), at.CCE)
	}
	_, ok = s.ackPRBs(u, resource, t)
	return resource, t, 0, ok && s.ackIsFree(u, resource, t)
}

// ackPRBs returns the PRBs that a HARQ-ACK resource needs kept free in subframe t, and false if they are not.
// A UE that is alone in its cell needs none, unless it sends PUCCH and PUSCH at once.
func (s *dlScheduler) ackPRBs(u *ueContext, resource int, t lte.TTI) (prbs lte.PRBSet, ok bool) {
	simultaneous := u.mayHave(func(c *rrc.Config) bool { return c.PHY.PUCCH.SimultaneousPUSCH })
	alone := len(s.ues.all) == 1 || u.scell != nil
	simultaneous = simultaneous || u.scell != nil && u.scell.signalled.CrossCarrier && u.pcell().config().PHY.PUCCH.SimultaneousPUSCH
	if alone && !simultaneous {
		return prbs, true
	}
	pattern, err := pucch.Lay(s.cell, &s.setup.Common, pucch.Format1a, resource, false)
	if err != nil {
		return prbs, false
	}
	prbs.Add(pattern.PRB[0])
	prbs.Add(pattern.PRB[1])
	if u.config().PHY.SecondPort != nil {
		second, err := pucch.Lay(s.cell, &s.setup.Common, pucch.Format1a, resource+1, false)
		if err != nil {
			return prbs, false
		}
		prbs.Add(second.PRB[0])
		prbs.Add(second.PRB[1])
	}
	sf := s.ulGrid.at(t)
	return prbs, !prbs.Meets(sf.pusch) && (alone || !prbs.Meets(sf.prach))
}

// findPDCCH finds room for an assignment and for its HARQ-ACK.
func (s *dlScheduler) findPDCCH(u *ueContext, m *dci.Message) (candidate, bool) {
	return s.control.findFor(u, m, func(at candidate) bool {
		if at.meets(&s.spared) {
			return false
		}
		_, _, _, ok := s.ackResource(u, at)
		return ok
	})
}

// reserveAck keeps PUSCH off a HARQ-ACK resource.
func (s *dlScheduler) reserveAck(u *ueContext, resource int, t lte.TTI) {
	prbs, _ := s.ackPRBs(u, resource, t)
	s.ulGrid.at(t).taken.Join(prbs)
}

// sendPDCCH sends the DCI of a draft with so many codewords, if there is room for it.
func (s *dlScheduler) sendPDCCH(u *ueContext, d *dlDraft, codewords int) bool {
	at, ok := s.findPDCCH(u, &d.Message)
	if !ok {
		return false
	}
	resource, t, aro, _ := s.ackResource(u, at)
	s.reserveAck(u, resource, t)
	s.bookAck(u, resource, t)
	d.ARO = aro
	x := u.expected.at(t)
	ari, holder := u.ari(t)
	d.TPC, d.DAI = ari, x.pdcchs%4
	needed := u.needsARI(t)
	if needed && holder != nil {
		*holder = u.primary()
	}
	// On the EPDCCH of the cell with the PUCCH, the offset field names the resource (TS 36.213 10.1.3.2.2).
	byOffset := needed && at.enhanced && u == u.primary() && !d.HasTotalDAI
	switch {
	case d.HasTotalDAI:
		d.TPC = u.ariByDAI(t)
	case (!needed || byOffset) && (!d.SPS || d.Purpose(s.cell) == dci.Retransmission):
		d.TPC = u.tpcCommand(&u.pucchPower)
	}
	named := d.TPC
	if byOffset {
		d.ARO, named = ari, ari
	}
	if d.process != nil {
		u.requestSRS(&d.Message, at, lte.ByAssignment)
	}
	if d.hasNewTB() {
		u.pcell().drx.NewTransmission(s.now)
	}
	if d.Type1 || d.Distributed {
		s.stats.Scattered++
	}
	x.pdcchs, x.lastPDCCH = x.pdcchs+1, s.now
	ack := u.expectAck(d.process, lte.Ack{Codewords: codewords, CCE: at.CCE, DAI: d.DAI, ARI: named, Enhanced: at.enhanced, Resource: resource})
	if d.HasTotalDAI {
		s.control.hold(countedDCI{u, d.Message, at, x, ack})
	} else if !s.control.sendTo(u, &d.Message, at) {
		x.lostPDCCH = true
	}
	return true
}
