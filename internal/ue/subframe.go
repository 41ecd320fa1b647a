package ue

// subframe is all that happens in one subframe of a cell and of its SCells. Each phase hands plain messages to the next:
//
//	1 cell   samples → grid, channel estimate, control region, system information
//	2 UEs    PHICH, RARs, paging and the blind search → assignments and grants
//	3 MAC    assignments → decoding jobs; the PHY runs them → TBs → HARQ-ACKs and SDUs
//	4 MAC    → uplink subframes; the UEs fill the cell's grid → one burst
//	5 later  RLC, PDCP, RRC, NAS, IP, MBMS, measurements and verdicts
//
// On a real-time radio, phase 1 starts with the last reference signals, and each later symbol is awaited when it is needed.
// The cells receive, decode and synthesise side by side. The reply has left when phase 4 ends, unless its UpPTS awaits a PHICH.
// A UE that has no work and is not addressed is not visited at all.
func (s *selection) subframe() {
	cell := s.cell

	s.receiveCells()
	s.openUplinkWhenReady()

	ues := s.roster.due(cell)
	for _, u := range ues {
		u.begin()
		u.search()
	}
	s.sendHeldUplink()

	for _, u := range ues {
		u.askForDecoding()
	}
	s.decodeCells()
	if arrived := s.window.AwaitAll(); !arrived {
		return // the radio has failed or ended, so a recording of the run lacks this subframe too
	}
	for _, u := range ues {
		u.takeSchedule()
	}
	if s.listener != nil {
		s.listener.subframe()
	}
	s.traceDownlink()

	s.beginUplink()
	for _, u := range ues {
		u.transmit()
	}
	s.sendUplink()

	s.offerPackets()
	for _, u := range s.roster.visited {
		u.afterReply()
	}
	for _, u := range s.roster.measuring {
		u.measureAsleep()
	}
	cell.measureCSI()
	cell.receiveMBMS()
	cell.searchNeighbours()
	cell.observe()
	cell.planSkim()
	s.endSubframe()
	for _, u := range s.roster.visited {
		u.judge()
		s.roster.update(u)
	}
}

// endSubframe keeps the run's account, which follows its first cell.
func (s *selection) endSubframe() {
	s.subframes++
	if !s.leads() {
		return
	}
	s.status.Signal = s.cell.signal
	s.status.Subframes++
	s.watchEnd()
	if s.listener != nil {
		s.judgeListener(s.closing)
	}
}
