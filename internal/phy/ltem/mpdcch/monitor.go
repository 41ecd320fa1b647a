package mpdcch

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/dl/epdcch"
	"github.com/lteue/lteue/internal/phy/signal/grid"
)

// attempt is a candidate that is being combined for one payload size.
type attempt struct {
	Candidate
	// common says that the size is that of the Type0 search space alone.
	common   bool
	size     int
	codeword epdcch.Codeword
	presence epdcch.Presence
	// added is the last subframe that the codeword holds, plus one.
	added lte.TTI
}

// maxReported bounds the DCIs of one window that a Monitor remembers, and so those that it reports in one subframe.
const maxReported = 16

// Monitor watches one search space at a time, and combines each candidate over its repetitions.
type Monitor struct {
	// Format3A is set if the TPC groups use that format, and not format 3.
	Format3A bool
	// Strong says that the cell lies far above the noise, so that barely visible reference signals are chance.
	Strong bool

	demodulator *epdcch.Demodulator
	decoder     epdcch.Decoder
	layout      epdcch.Layout
	scratch     epdcch.Codeword

	space Space
	// sizes holds that of the space's DCIs, and that in a common search space.
	sizes  struct{ own, common int }
	window lte.Timing
	// b counts the BL/CE DL subframes of the window before next.
	next lte.TTI
	b    int
	// period is that of the precoders which the demodulator has seen last, or -1.
	period int64
	// attempts holds, by repetition level, those that have begun and not ended.
	attempts [repetitionLevels][]attempt
	// reported holds the DCIs whose repetitions may still decode, the newest last.
	reported []DCI
}

// NewMonitor returns a Monitor for a valid cell.
func NewMonitor(cell *lte.Cell) *Monitor {
	m := &Monitor{demodulator: epdcch.NewDemodulator(cell), reported: make([]DCI, 0, maxReported)}
	// Only without repetition are there more than a few candidates.
	for field, room := range [repetitionLevels]int{maxStarting + 1, 7, 7, 7} {
		m.attempts[field] = make([]attempt, 0, room)
	}
	return m
}

// Receive takes in subframe t, which is nil if it was not heard, and returns the DCIs for some identities that have now
// decoded for the first time. The list lasts until the next call. Subframes outside a Window may be left out.
func (m *Monitor) Receive(space *Space, t lte.TTI, subframe *grid.Subframe, ids ...lte.Identity) []DCI {
	if !m.advance(space, t) {
		return nil
	}
	for field := range m.attempts {
		m.begin(field, t)
	}
	if subframe != nil && subframe.Symbols >= space.cell.DownlinkSymbols(t) && space.sent(t) {
		m.combine(t, subframe)
	}
	m.reported = slices.DeleteFunc(m.reported, func(d DCI) bool { return d.At.End() < t })
	known := len(m.reported)
	for field, attempts := range m.attempts {
		if len(attempts) == 0 || attempts[0].At.End() != t {
			continue
		}
		for i := range attempts {
			m.decode(&attempts[i], ids)
		}
		m.attempts[field] = attempts[:0]
	}
	return m.reported[known:]
}

// advance moves on to subframe t, and reports whether that is one of the search space's.
func (m *Monitor) advance(space *Space, t lte.TTI) bool {
	if *space != m.space || t > m.window.End() || t < m.next && m.next > m.window.Start {
		window, ok := space.Window(t)
		if !ok {
			m.space = Space{}
			return false
		}
		if *space != m.space {
			m.sizes.own, m.sizes.common = new(space.blankIn(false)).Size(space.cell), new(space.blankIn(true)).Size(space.cell)
		}
		m.space, m.window, m.next, m.b, m.period, m.reported = *space, window, window.Start, 0, -1, m.reported[:0]
		for field := range m.attempts {
			m.attempts[field] = m.attempts[field][:0]
		}
	}
	if t < m.window.Start || space.cell == nil {
		return false
	}
	for ; m.next <= t; m.next++ {
		if space.valid(m.next) {
			m.b++
		}
	}
	return space.valid(t)
}

// begin makes the attempts of a repetition level that hold subframe t, unless they have begun.
func (m *Monitor) begin(field int, t lte.TTI) {
	s, attempts := &m.space, m.attempts[field]
	if len(attempts) > 0 && attempts[0].At.End() >= t {
		return
	}
	attempts = attempts[:0]
	add := func(c Candidate, common bool) {
		size := m.sizes.own
		if common {
			size = m.sizes.common
		}
		attempts = attempts[:len(attempts)+1]
		a := &attempts[len(attempts)-1]
		a.Candidate, a.common, a.size, a.presence, a.added = c, common, size, epdcch.Presence{}, 0
		a.codeword.Reset(a.size)
	}
	if at, ok := s.span(m.window, field, m.b-1); ok {
		var store [maxStarting]Candidate
		for _, c := range s.starting(store[:0], &m.layout, field, at) {
			add(c, c.only0)
			if c.Type0 && !c.only0 && m.sizes.common != m.sizes.own {
				add(c, true)
			}
		}
	}
	m.attempts[field] = attempts
}

// combine adds a subframe to every attempt. Those of different repetition levels often share their place.
func (m *Monitor) combine(t lte.TTI, subframe *grid.Subframe) {
	s := &m.space
	s.layOut(&m.layout, t)
	set, period := s.prbs(s.Narrowband(t)), s.precoderPeriod(t)
	m.demodulator.Begin(subframe, &m.layout, &set, period == m.period, nil)
	m.period = period
	for field, attempts := range m.attempts {
		for i := range attempts {
			a := &attempts[i]
			presence := m.demodulator.Presence(&a.place)
			if a.added > t || (a.Count == 1 || m.Strong) && !m.likely(presence) {
				continue
			}
			m.scratch.Reset(a.size)
			m.scratch.Add(m.demodulator.Demodulate(&a.place))
			for _, others := range m.attempts[field:] {
				for j := range others {
					if b := &others[j]; b.place == a.place && b.size == a.size && b.added <= t {
						b.codeword.Join(&m.scratch)
						b.presence.Add(presence)
						b.added = t + 1
					}
				}
			}
		}
	}
}

func (m *Monitor) likely(p epdcch.Presence) bool { return p.Likely() && (!m.Strong || p.Plain()) }

// decode reports the DCI of an attempt that has ended, if it is for one of the identities and is new.
func (m *Monitor) decode(a *attempt, ids []lte.Identity) {
	if !m.likely(a.presence) {
		return
	}
	payload, rnti := m.decoder.Decode(&a.codeword)
	i := slices.IndexFunc(ids, func(id lte.Identity) bool { return id.RNTI == rnti })
	if rnti == 0 || i < 0 || !m.decoder.Credible() {
		return
	}
	s := &m.space
	d := DCI{Identity: ids[i], Candidate: a.Candidate, Message: s.blankIn(a.common), Space: *s}
	if d.Kind == lte.KindTPCPUCCH || d.Kind == lte.KindTPCPUSCH {
		d.Message = dci.BR{Format: dci.Format3}
		if m.Format3A {
			d.Message.Format = dci.Format3A
		}
	}
	d.Message.SPS = d.Kind == lte.KindSPS
	if d.Purpose() == CommandsPower && !a.Type0 || d.Message.Unpack(payload, s.cell) != nil || !m.extend(&d) {
		return
	}
	// Of the SPS C-RNTI, the Type0 search space has only grants (TS 36.213 Tables 7.1-6B and 8-5B).
	if d.Message.SPS && (d.Message.Purpose(s.cell) == dci.Invalid || a.common && d.Message.Format == dci.Format61A) {
		return
	}
	repeated := func(earlier DCI) bool { return earlier.Identity == d.Identity && earlier.Message == d.Message }
	if len(m.reported) < maxReported && !slices.ContainsFunc(m.reported, repeated) {
		m.reported = append(m.reported, d)
	}
}

// extend gives a DCI the repetitions that it claims, which may be more than it took to decode. It reports false if it
// claims fewer, as it has then been late or been reported already.
func (m *Monitor) extend(d *DCI) (ok bool) {
	field := d.Message.DCIRepetition
	switch {
	case !d.Message.HasDCIRepetition():
		d.At.Repetitions = int(m.window.End() - d.At.Start)
		return true
	case m.space.most == 1:
		return true
	case field < d.Field:
		return false
	}
	d.Field, d.Count = field, m.space.repetitions(field)
	d.At, ok = m.space.span(m.window, field, m.b-1)
	return ok
}
