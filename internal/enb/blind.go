package enb

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/dci"
)

// Blind repetitions of the PDSCH (TS 36.213 7.1). A cell has one bundle at a time, on its highest PRBs.

// blindBundle is a cell's latest. Its transmission index is due in subframe next.
type blindBundle struct {
	ue    *ueContext
	draft dlDraft
	first lte.Assignment
	index int
	next  lte.TTI
	// softBuffer is N_IR.
	softBuffer int
}

// planBundle returns the repetition number of the new TB that a UE is about to be sent, and times the HARQ-ACK by it.
// The numbers take turns. Only a UE that is alone has repetitions, since a HARQ-ACK resource is then taken ahead of its CCE.
func (s *dlScheduler) planBundle(u *ueContext) (field int) {
	const longest = 16 // subframes
	config := &u.config().PHY
	if !config.Blind.Enabled || !u.settled() || len(s.ues.all) > 1 || s.pdsch.high < s.cell.PRB || s.pdsch.br != nil ||
		config.HasEPDCCH() || u.pcell().config().PHY.CIF || u.primary().config().PHY.PUCCH.Codebook.ByDAI || u.dlHARQ.hasFailed() || u.activationDue() {
		return 0
	}
	s.bundles++
	field = s.bundles % 4
	last, usable := s.now, !s.cell.IsMBSFN(s.now)
	for range config.Blind.Transmissions(field) - 1 {
		last = config.NextRepetition(s.cell, last)
		usable = usable && !s.cell.IsMBSFN(last)
	}
	u.lastRepetition = last
	if field == 0 || !usable || last > s.now+longest || !u.mayAcknowledge() {
		u.lastRepetition = 0
		return 0
	}
	return field
}

// assignBundle sends the first transmission of a new TB with repetitions, if it is the turn of one. It leaves half the band to the common channels.
func (s *dlScheduler) assignBundle(u *ueContext) bool {
	field := s.planBundle(u)
	if field == 0 {
		return false
	}
	process, ok := u.dlHARQ.freeProcess(u.processes(), 0)
	d := dlDraft{Message: dci.Message{Format: dci.Format1A, Process: process, Repetition: field}, process: &u.dlHARQ.processes[process], fresh: [...]bool{true, false}}
	if ok && u.backlog() > 0 && s.allocate(u, &d, s.cell.PRB/2) > 0 {
		if a, err := u.assignment(&d); s.check(err) && s.sendPDCCH(u, &d, 1) {
			s.sendPDSCH(u, &d, &a)
			d.Repetition = 0 // neither its repetitions nor a retransmission start another bundle
			d.process.sent, d.process.message = a.Blind.Last, d.Message
			s.bundle = blindBundle{ue: u, draft: d, first: a, index: 1, next: u.config().PHY.NextRepetition(s.cell, s.now), softBuffer: u.softBufferBits()}
			return true
		}
	}
	u.lastRepetition = 0
	return false
}

// repeat sends the repetition that is due, before anything else takes its PRBs.
func (s *dlScheduler) repeat() {
	b := &s.bundle
	if b.ue == nil || s.now != b.next || s.now > b.first.Blind.Last {
		return
	}
	u, index, tb := b.ue, b.index, &b.draft.process.tbs[0]
	config := &u.config().PHY
	b.index, b.next = index+1, config.NextRepetition(s.cell, s.now)
	if !tb.waiting || !s.cell.HasPDSCH(s.now) {
		return
	}
	a, err := u.assignment(&b.draft)
	if !s.check(err) {
		return
	}
	a.Repeat(&b.first, index, config.Blind.RV(b.draft.TBs[0].RV, index))
	s.pdsch.high = b.draft.first
	if size := s.pdsch.codedBits(&a)[0]; size > 0 {
		coded, err := s.scratch.encode(&a, 0, tb.data, size, b.softBuffer)
		s.check(err)
		s.check(s.pdsch.tx.PDSCHFrom(s.pdsch.firstSymbol(&a), &a, u.pdschConfig(&a), [lte.MaxCodewords][]byte{coded}))
		s.stats.BlindRepetitions++
	}
}
