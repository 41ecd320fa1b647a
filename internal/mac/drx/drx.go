// Package drx keeps the timers of discontinuous reception (TS 36.321 5.7), for a UE or for the eNB that serves it.
// They are held as the subframes in which they end, so that a coming subframe can be asked about.
package drx

import (
	"math/bits"
	"slices"

	"github.com/lteue/lteue/internal/lte"
)

// Timers is the state of one UE. Without a configuration it is always active.
type Timers struct {
	config lte.DRXConfig
	frame  *lte.Frame
	// pdcch has bit i set if subframe i is a PDCCH-subframe (3.1).
	pdcch uint16
	// idle is the first subframe after drx-InactivityTimer, which starts the short cycles, and idleBefore the time before. 0 is never.
	idle, idleBefore lte.TTI
	// stopped is the subframe of the last DRX command, and onUntil ends an on duration that ran when idle was last set.
	stopped, onUntil lte.TTI
	retransmissions  [lte.MaxDownlinkProcesses]retransmission
	// onSCells has those of the SCells by ServCellIndex, once one has been used.
	onSCells *[lte.CellIndices][lte.MaxDownlinkProcesses]retransmission
	// uplink is nil unless HARQ is asynchronous.
	uplink *[lte.MaxUplinkProcesses]retransmission
}

// retransmission is the span of a drx-RetransmissionTimer.
type retransmission struct{ from, until lte.TTI }

// Configure keeps the timers that run, unless it releases DRX.
func (s *Timers) Configure(config lte.DRXConfig, frame *lte.Frame) {
	if config.LongCycle <= 0 {
		*s = Timers{}
		return
	}
	s.config, s.frame, s.pdcch = config, frame, 0
	s.addPDCCH(frame)
}

// Aggregate follows Configure: the timers count the subframes of each SCell that schedules itself, too.
func (s *Timers) Aggregate(scells *[lte.CellIndices]*lte.SCell) {
	for _, scell := range scells {
		if s.Configured() && scell != nil && !scell.CrossCarrier {
			s.addPDCCH(scell.Cell.Frame())
		}
	}
}

func (s *Timers) addPDCCH(frame *lte.Frame) {
	for t := range lte.TTI(10) {
		if frame.HasDownlink(t) {
			s.pdcch |= 1 << t
		}
	}
}

// Configured reports whether there is a DRX cycle.
func (s *Timers) Configured() bool { return s.frame != nil }

// end returns the first subframe after a timer that counts so many PDCCH subframes from t on.
func (s *Timers) end(t lte.TTI, count int) lte.TTI {
	perFrame := bits.OnesCount16(s.pdcch)
	frames := max(count-1, 0) / perFrame
	for t, count = t+lte.TTI(10*frames), count-frames*perFrame; count > 0; t++ {
		if s.pdcch>>t.Subframe()&1 != 0 {
			count--
		}
	}
	return t
}

func (s *Timers) idleFrom(now, idle lte.TTI) {
	s.onUntil = s.onDurationEnd(now)
	if s.idle <= now {
		s.idleBefore = s.idle
	}
	s.idle = idle
}

// NewTransmission takes a PDCCH in subframe t that schedules a new TB, either way.
func (s *Timers) NewTransmission(t lte.TTI) {
	if s.Configured() {
		s.idleFrom(t, s.end(t+1, s.config.Inactivity))
	}
}

// Command takes a DRX command in subframe t.
func (s *Timers) Command(t lte.TTI) {
	if s.Configured() {
		s.idleFrom(t, t+1)
		s.stopped, s.onUntil = t, 0
	}
}

// Downlink takes the outcome of a process's transmission in subframe t. A failed one is awaited again after the HARQ RTT (7.7).
func (s *Timers) Downlink(t lte.TTI, process int, decoded bool) {
	s.DownlinkOn(0, s.frame, t, process, decoded)
}

// DownlinkOn is Downlink for any serving cell, given the frame that times its HARQ-ACK.
func (s *Timers) DownlinkOn(cell int, acks *lte.Frame, t lte.TTI, process int, decoded bool) {
	if !s.Configured() {
		return
	}
	r := &s.retransmissions[process]
	if cell > 0 {
		if s.onSCells == nil {
			s.onSCells = new([lte.CellIndices][lte.MaxDownlinkProcesses]retransmission)
		}
		r = &s.onSCells[cell][process]
	}
	r.from, r.until = 0, 0
	if ack, _, ok := acks.AckSubframe(t); ok && !decoded {
		r.from = ack + lte.ReplyDelay
		r.until = s.end(r.from, s.config.Retransmission)
	}
}

// cycleStart returns the last subframe up to t in which a cycle starts. It is negative if there is none.
func (s *Timers) cycleStart(t lte.TTI, cycle int) lte.TTI {
	within, offset := t.InPeriod(), s.config.Offset%cycle
	if within < offset { // not every cycle divides the period of the SFN
		t, within = t-lte.TTI(within)-1, lte.SFNPeriod-1
	}
	return t - lte.TTI((within-offset)%cycle)
}

// OnDuration reports whether onDurationTimer runs in subframe t, if nothing more is received until then.
func (s *Timers) OnDuration(t lte.TTI) bool { return !s.Configured() || t < s.onDurationEnd(t) }

// onDurationEnd returns the first subframe after the last on duration that has started by subframe t.
func (s *Timers) onDurationEnd(t lte.TTI) lte.TTI {
	c := &s.config
	start := s.cycleStart(t, c.LongCycle)
	for _, idle := range [...]lte.TTI{s.idleBefore, s.idle} {
		if c.ShortCycle <= 0 || idle == 0 || idle > t {
			continue
		}
		if short := s.cycleStart(min(t, idle+lte.TTI(max(c.ShortCycle*c.ShortCycles, 1))-1), c.ShortCycle); short >= idle {
			start = max(start, short)
		}
	}
	if start <= s.stopped {
		return s.onUntil
	}
	return max(s.onUntil, s.end(start, c.OnDuration))
}

// Active reports whether any of the timers keeps subframe t in the active time, if nothing more is received until then.
func (s *Timers) Active(t lte.TTI) bool {
	if t < s.idle || s.OnDuration(t) {
		return true
	}
	runs := func(r retransmission) bool { return t >= r.from && t < r.until }
	active := slices.ContainsFunc(s.retransmissions[:], runs) || s.uplink != nil && slices.ContainsFunc(s.uplink[:], runs)
	for cell := 1; !active && s.onSCells != nil && cell < lte.CellIndices; cell++ {
		active = slices.ContainsFunc(s.onSCells[cell][:], runs)
	}
	return active
}
