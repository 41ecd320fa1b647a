package enb

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/dci"
)

// narrowestAssignment is the fewest PRBs that new data is given, where there are as many.
const narrowestAssignment = 3

// dlScheduler shares a cell's PDSCH among the UEs of its downlink queue.
type dlScheduler struct {
	*cellContext
	queues  *queues
	control *controlRegion
	pdsch   *pdschRegion
	ulGrid  *ulGrid
	ues     *ueTable

	// spared is the candidate that is left to a grant which is more urgent than any assignment, or zero.
	spared candidate
	// bundles counts those that have been planned.
	bundle  blindBundle
	bundles int
}

func (s *dlScheduler) schedule() {
	queue, narrowest := s.queues.dl, max(narrowestAssignment, lte.RBGSize(s.cell.PRB))
	reserved := s.reserveForGrants()
	seats := seat(queue, s.control.free-reserved, s.pdsch.free(), narrowest)
	for i, served := 0, 0; i < len(queue) && i-served < maxBlocked; i++ {
		u := queue[i].ue
		if reserved > 0 && served > 0 && s.control.free-u.dl.aggregationLevel() < reserved {
			return
		}
		free := s.pdsch.free()
		if s.serve(u, fairShare(free, seats-served, len(queue)-i, narrowest)) {
			u.dlWait.served(free - s.pdsch.free())
			served++
		}
	}
}

// reserveForGrants returns how many CCEs are kept for this subframe's grants: what they need, up to half. Where there
// is room for one PDCCH and not for two, it goes to the direction whose first UE is the more urgent.
func (s *dlScheduler) reserveForGrants() (cces int) {
	dl, ul := s.queues.dl, s.queues.ul
	s.spared = candidate{}
	if _, grants := s.grantable(); grants == 0 || !s.queues.contended || len(dl) == 0 || len(ul) == 0 {
		return 0
	}
	if ul[0].priority > dl[0].priority {
		s.spared, _ = s.control.findFor(ul[0].ue, &dci.Message{Format: dci.Format0}, nil)
	}
	for i := 0; i < len(ul) && cces < s.control.free/2; i++ {
		cces += ul[i].ue.dl.aggregationLevel()
	}
	return min(cces, s.control.free/2)
}

// serve reports whether a UE has been sent anything. New data gets about so many PRBs.
func (s *dlScheduler) serve(u *ueContext, share int) bool {
	switch {
	case s.now <= u.lastRepetition && u.lastRepetition > 0:
		return false
	case u.order.pending:
		return s.sendOrder(u)
	case s.assignSPS(u):
		return true
	}
	return u.inActiveTime && s.assign(u, share)
}

func (s *dlScheduler) sendOrder(u *ueContext) bool {
	const again = 100 // subframes
	m := dci.NewOrder(s.cell, u.order.Order)
	at, ok := s.control.findFor(u, &m, nil)
	if ok {
		s.control.sendTo(u, &m, at)
		u.order.due = s.now + again
	}
	return ok
}

// assign gives a UE one PDSCH: a retransmission, or else new TBs.
func (s *dlScheduler) assign(u *ueContext, share int) bool {
	if !u.mayAcknowledge() || s.cell.DownlinkSymbols(s.now) <= shortestDwPTS || s.pdsch.free() == 0 {
		return false
	}
	if u.pucchReleased && u.upper.Restore() {
		u.pucchReleased = false
	}
	// A search costs far less than a draft, and no format is shorter than this one.
	if _, ok := s.findPDCCH(u, &dci.Message{Format: dci.Format1A}); !ok && s.queues.contended {
		return false
	}
	u.selectPoint()
	if s.assignBundle(u) {
		return true
	}
	var d dlDraft
	if !s.draftRetransmission(u, &d) && !s.draftNew(u, &d, share) {
		return false
	}
	a, err := u.assignment(&d)
	if !s.check(err) || !s.sendPDCCH(u, &d, a.Codewords()) {
		return false
	}
	s.sendPDSCH(u, &d, &a)
	return true
}

// sendPDSCH fills the new TBs of an assignment, and sends all.
func (s *dlScheduler) sendPDSCH(u *ueContext, d *dlDraft, a *lte.Assignment) {
	p, config := d.process, &u.config().PHY
	p.message, p.first, p.codewords, p.sent, p.inFlight = d.Message, d.first, a.Codewords(), s.now, true
	p.layers, p.mode, p.table, p.altTBS = a.Layers, config.TransmissionMode, config.Table(), config.Modulation.AltTBS
	if a.Scheme == lte.TransmitDiversity {
		p.layers = 1
	}
	for p.end = s.cell.PRB; !a.PRBs[0].Has(p.end - 1); {
		p.end--
	}
	softBuffer := u.softBufferBits()
	sizes := s.pdsch.codedBits(a)
	var coded [lte.MaxCodewords][]byte
	for i := range p.tbs {
		tb, b := &p.tbs[i], &a.TBs[i]
		switch {
		case !b.Enabled:
			continue
		case d.fresh[i]:
			*tb = dlTB{waiting: true, mcs: b.MCS, ndi: b.NDI, highest: d.highest[i]}
			tb.data = s.scratch.tbs.take()
			tb.data = append(tb.data[:0], u.multiplex(tb, b.Bits/8)...)
			tb.damaged = s.strikes(s.faults.BLER, &s.stats.Injected.Damaged)
			s.stats.Downlink.MCS, s.stats.Downlink.Layers = b.MCS, p.layers
		default:
			s.stats.Downlink.Retransmissions++
		}
		var err error
		coded[b.Codeword], err = s.scratch.encode(a, i, tb.data, sizes[b.Codeword], softBuffer)
		s.check(err)
		tb.codeword = b.Codeword
		tb.sent++
		if tb.sent == 1 && tb.damaged {
			s.damage(coded[b.Codeword], b.Bits)
		}
	}
	s.stats.countPoints(a)
	s.pdsch.high = max(d.first, s.pdsch.low)
	if a.Interference.Present() {
		s.sendShared(u, a, coded)
		return
	}
	s.check(s.pdsch.tx.PDSCHFrom(s.pdsch.firstSymbol(a), a, u.pdschConfig(a), coded))
}

// softBufferBits returns N_IR (TS 36.212 5.1.4.1.2).
func (u *ueContext) softBufferBits() int {
	config := &u.config().PHY
	softBits := config.SoftBits(u.upper.Capabilities().Category, config.TransmissionMode)
	return transport.NIR(softBits, lte.TBsInMode(config.TransmissionMode), u.harq().Downlink.DownlinkProcesses)
}
