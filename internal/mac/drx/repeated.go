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
	if s.Configured() {
		from := t + lte.TTI(s.frame.PHICHDelay[t.Subframe()])
		s.awaitGrant(process, from, from)
	}
}

// Sending is Granted for a UE whose PUSCH can be acknowledged. It is active during that, and has no UL HARQ RTT.
func (s *Timers) Sending(pusch lte.Timing, process int) {
	if s.Configured() {
		s.awaitGrant(process, pusch.Start, pusch.End())
	}
}

func (s *Timers) awaitGrant(process int, active, timerStart lte.TTI) {
	if s.uplink == nil {
		s.uplink = new([lte.MaxUplinkProcesses]retransmission)
	}
	s.uplink[process] = retransmission{active, s.end(timerStart, s.config.UplinkRetransmission)}
}

// Acknowledged stops a process's drx-ULRetransmissionTimer.
func (s *Timers) Acknowledged(process int) {
	if s.uplink != nil {
		s.uplink[process] = retransmission{}
	}
}
