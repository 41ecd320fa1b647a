package drx

import "github.com/lteue/lteue/internal/lte"

// Assigned takes a BL/CE UE's MPDCCH for a downlink process, which stops its drx-RetransmissionTimer.
func (s *Timers) Assigned(process int) { s.retransmissions[process] = retransmission{} }

// Refused takes a BL/CE UE's NACK, whose last repetition in subframe t ends the HARQ RTT four subframes later (7.7).
func (s *Timers) Refused(t lte.TTI, process int) {
	if s.Configured() {
		from := t + lte.ReplyDelay
		s.retransmissions[process] = retransmission{from, s.end(from, s.config.Retransmission)}
	}
}

// Granted takes an asynchronous grant for a PUSCH that ends in subframe t. drx-ULRetransmissionTimer follows the UL HARQ RTT.
func (s *Timers) Granted(t lte.TTI, process int) {
	if !s.Configured() {
		return
	}
	if s.uplink == nil {
		s.uplink = new([lte.MaxUplinkProcesses]retransmission)
	}
	from := t + lte.TTI(s.frame.PHICHDelay[t.Subframe()])
	s.uplink[process] = retransmission{from, s.end(from, s.config.UplinkRetransmission)}
}
