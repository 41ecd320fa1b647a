package enb

import (
	"github.com/lteue/lteue/internal/enb/ulrx"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/ul/pusch"
)

// The grants and HARQ of uplink transmission mode 2 (TS 36.213 8.0).

// tbProcesses holds the two processes of a subframe, by TB.
type tbProcesses [lte.MaxCodewords]*ulProcess

func (p tbProcesses) failed() bool { return p[0].state == ulFailed || p[1].state == ulFailed }

// all yields every process.
func (h *ulHARQEntity) all(yield func(*ulProcess) bool) {
	for i := range h.processes {
		if !yield(&h.processes[i]) {
			return
		}
	}
	for i := 0; h.second != nil && i < len(h.second); i++ {
		if !yield(&h.second[i]) {
			return
		}
	}
}

func (u *ueContext) processesAt(t lte.TTI) tbProcesses {
	h, index := &u.ulHARQ, u.uplinkFrame.UplinkProcess(t)
	if h.second == nil {
		h.second = new([mostULProcesses]ulProcess)
	}
	return tbProcesses{&h.processes[index], &h.second[index]}
}

// leadingProcess returns the process that subframe t's grant is for above all, given that of the first TB, or nil if
// there can be none. It also says whether the grant is of format 4.
func (u *ueContext) leadingProcess(p *ulProcess, t lte.TTI) (lead *ulProcess, spatial bool) {
	c := u.precoding()
	if p == nil || c == nil && u.ulHARQ.second == nil {
		return p, false
	}
	second := u.processesAt(t)[1]
	lost := second.state == ulPlanned && second.tti+horizon/2 < u.now // a RAR has taken its subframe
	if lost || second.state == ulFailed && u.exhausted(second, t) {
		u.giveUp(second)
	}
	// Format 0 serves all that is semi-persistent or bundled, and whenever the configuration is in doubt.
	_, other := u.pcell().configs()
	switch {
	case c == nil || other != nil || !u.settled() || p.bundled || u.isSpecial(t) || u.ulSPS.Due(t) || u.activatesSPS(p, t):
		return p, false
	case p.state == ulFailed && p.pusch.Kind != lte.KindC:
		return p, false
	case p.state != ulIdle && p.state != ulFailed, second.state != ulIdle && second.state != ulFailed:
		return nil, false
	case p.state == ulFailed:
		return p, true
	case second.state == ulFailed:
		return second, true
	}
	layers, _ := c.cycled()
	return p, u.bsr.wantsGrant() && (layers > 0 || !u.policy.CyclePrecoders)
}

// draftFormat4 is draftGrant for both TBs. On one PRB, where the MCS that disables a TB is another, it leaves the first to format 0.
func (s *ulScheduler) draftFormat4(u *ueContext, lead *ulProcess, t lte.TTI, share int) (m dci.Message, ok bool) {
	tbs, leading := u.processesAt(t), uint8(0)
	if lead == tbs[1] {
		leading = 1
	}
	start, length := s.roomFor(u, lead, t, share)
	switch {
	case length == 1 && leading == 0:
		return s.draftGrant(u, lead, t, share)
	case length <= 1 || s.queues.contended && !s.worthTrying(u, lead, length):
		return m, false
	}
	m.Format = dci.Format4
	u.addOptionalFields(&m)
	u.chooseUplinkTable(&m, t)
	_, order := u.topMCS(lead, &m)
	links := u.chooseLayers(tbs, leading, order, u.inActiveTime && u.bsr.wantsGrant())
	spatial := links[0].Spatial
	if lead.state == ulIdle {
		m.CSIRequest = u.aperiodicCSIDue(t)
		u.widenCSIRequest(&m)
	}
	shape := u.uciShape(t, &m)
	fill := func(prbs int) (bits int) {
		for _, link := range links[:spatial.Codewords()] {
			bits += u.draftTB(&m, tbs[link.TB], link, prbs, shape)
		}
		return bits
	}
	if lead.state == ulIdle {
		length = u.narrowestFor(length, fill)
	} else {
		fill(length)
	}
	m.Resources = dci.RIV(s.cell.ULPRB(), start, length)
	m.SetPrecoder(spatial)
	return m, s.chooseCyclicShift(&m, lead, lte.Grant{Start: start, Length: length, Spatial: spatial}, t)
}

// draftTB enables one TB of format 4, and returns the size of a new one.
func (u *ueContext) draftTB(m *dci.Message, p *ulProcess, link layerLink, prbs int, shape pusch.Shape) (bits int) {
	tb := &m.TBs[link.TB]
	if p.state == ulFailed {
		*tb = p.repeatedTB()
	} else {
		tb.NDI = p.pusch.NDI != p.heard
		tb.MCS, bits, p.highest = u.uplinkMCS(p, m, link, prbs, shape)
	}
	tb.MCS = max(tb.MCS, dci.DisabledMCS(prbs)+1)
	return bits
}

// addFormat4Fields gives that format what it takes from the configuration.
func (u *ueContext) addFormat4Fields(m *dci.Message) {
	d := &u.config().PHY
	downlink := dci.Message{Format: dci.ForMode(d.TransmissionMode)}
	u.addOptionalFields(&downlink)
	m.MIMO = downlink.AsFormat4(u.cell, d.PUSCH.Ports).MIMO
}

// pair joins the transmissions that have been booked for two TBs.
func (u *ueContext) pair(tbs tbProcesses) {
	first := tbs[0]
	first.mate, first.pusch.Second, u.expected.at(first.tti).pusch = tbs[1], &tbs[1].pusch, first
}

// expectSecond adds the TB on codeword 1 to what is listened for.
func (r *ulReceiver) expectSecond(u *ueContext, e *ulrx.Expect, p *ulProcess) {
	p.pusch.InitialSRSDropped, e.EraseSecond = p.srsDropped, p.damaged && !p.heard
	if e.Buffer == r.scratch.trials[0] {
		e.SecondBuffer = r.scratch.trials[1]
	} else {
		e.SecondBuffer = u.softBuffer(p)
	}
}

// takePair is takePUSCH for two TBs.
func (r *ulReceiver) takePair(u *ueContext, first *ulProcess, h *ulrx.Heard) {
	tbs, outcomes := tbProcesses{first, first.mate}, [...]ulrx.Heard{*h, *h}
	first.mate, first.pusch.Second = nil, nil
	outcomes[1].OK, outcomes[1].Data = h.SecondOK, h.SecondData
	for i, p := range tbs {
		if p.tti == p.pusch.InitialTTI {
			p.srsDropped = h.Plan.SRSDropped
		}
		u.settlePUSCH(p, &outcomes[i])
	}
	r.phich.book(u, h.Plan.PRB[0], tbs[:]...)
	for i, p := range tbs {
		if !outcomes[i].OK {
			continue
		}
		if elements, err := r.scratch.parser.Uplink(outcomes[i].Data); err == nil {
			u.demultiplex(elements, p)
		}
	}
}

// retransmitPair is retransmitInPlace for a PUSCH of two TBs, of which those that have arrived are nil. It says which get a NACK.
func (s *ulScheduler) retransmitPair(u *ueContext, tbs tbProcesses) (nacks [lte.MaxCodewords]bool) {
	var t lte.TTI
	for i, p := range tbs {
		if p != nil && p.state == ulUnanswered {
			t, nacks[i] = s.mayRetransmitInPlace(u, p)
		}
	}
	alone := nacks[0] != nacks[1]
	// One TB leaves the other's layers empty, so in every other frame it waits for a grant that fills them.
	if alone && u.bsr.wantsGrant() && s.now.SFN()%2 == 0 {
		return [lte.MaxCodewords]bool{}
	}
	for i, p := range tbs {
		if !nacks[i] {
			continue
		}
		if alone {
			p.pusch.Spatial = p.pusch.Spatial.Alone()
			s.stats.UplinkMIMO.Alone++
		}
		s.bookInPlace(u, p, t)
	}
	if nacks[0] && nacks[1] {
		u.pair(tbs)
	}
	return nacks
}

// UplinkMIMOStats counts the doings of uplink transmission mode 2.
type UplinkMIMOStats struct {
	// Arrived counts the TBs by the layers of their PUSCH, where 0 is port 10. Precoders has a bit for each of their TPMIs.
	Arrived   [lte.MaxPUSCHLayers + 1]int
	Precoders [lte.MaxPUSCHLayers + 1]uint32
	// Alone counts the TBs that PHICH has had repeated without the other, and IFDMA those that arrived with that DMRS.
	Alone, IFDMA int
}

func (s *UplinkMIMOStats) countArrival(p *lte.PUSCH) {
	s.Arrived[p.Spatial.Layers]++
	s.Precoders[p.Spatial.Layers] |= 1 << p.Spatial.TPMI
	if p.IFDMA {
		s.IFDMA++
	}
}
