package uephy

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ltem/mpdcch"
	"github.com/lteue/lteue/phy"
)

// brSPS is the downlink's semi-persistent scheduling on the MPDCCH (TS 36.321 5.10.1). The MAC has the uplink's.
type brSPS struct {
	lte.Recurrence
	assignment lte.Assignment
	// release is the HARQ-ACK that is due for an MPDCCH which ends in subframe released.
	release  lte.Ack
	released lte.TTI
}

// spsNotice is how far ahead a configured assignment is announced: before the uplink subframe that could deafen the UE is built.
const spsNotice = lte.ReplyDelay + 2

// ClearAssignment ends the downlink's semi-persistent scheduling.
func (u *UE) ClearAssignment() {
	u.Downlink.ClearAssignment()
	if d := u.br; d != nil {
		d.sps.Recurrence = lte.Recurrence{}
		d.announced = slices.DeleteFunc(d.announced, func(a lte.Assignment) bool { return a.Configured })
	}
}

// admitsSPS reports whether a DCI's direction has semi-persistent scheduling.
func (u *UE) admitsSPS(m *mpdcch.DCI) bool {
	config := &u.Downlink.Config().SPS
	if purpose := m.Purpose(); purpose == mpdcch.Grants || purpose == mpdcch.ReleasesGrant {
		return config.Uplink.Interval != 0
	}
	return config.Downlink.Interval != 0
}

// activateAssignment gives the first assignment its process, and has it recur.
func (u *UE) activateAssignment(a *lte.Assignment) {
	u.ClearAssignment()
	s, config := &u.br.sps, &u.Downlink.Config().SPS.Downlink
	a.Process = config.Process(u.cell.cell, a.At.Start)
	s.Recurrence, s.assignment = config.From(u.cell.cell, a.At.Start), *a
	s.assignment.Configured, s.assignment.SRSRequest, s.assignment.BR.Bundle = true, false, 0
}

func (u *UE) releaseAssignment(m *mpdcch.DCI) {
	u.ClearAssignment()
	u.br.sps.release, u.br.sps.released = m.ReleaseAck(), m.At.End()
}

// followSPS adds to the news what a subframe has without an MPDCCH of its own.
func (u *UE) followSPS(t lte.TTI, w *Watch) {
	s, config := &u.br.sps, &u.Downlink.Config().SPS
	if s.release.Assigned && t >= s.released {
		u.br.news.ReleaseAck, s.release = s.release, lte.Ack{}
	}
	switch due := t + spsNotice; {
	case s.Interval == 0:
	case w.C == 0 || config.RNTI != s.assignment.RNTI || config.Downlink.Interval == 0:
		u.ClearAssignment()
	case due > s.Start && s.Due(due):
		a := s.assignment
		a.At = u.cell.cell.DownlinkSpanFor(a.BR.PlainMPDCCH, due, a.BR.Count)
		a.Process = config.Downlink.Process(u.cell.cell, a.At.Start)
		u.expect(&a)
	}
}

// Yields reports whether a half-duplex UE drops a PUSCH for a PDSCH that it or its guard subframes meet: a configured
// grant for a dynamic assignment, and with ce-pdsch-pusch-EnhancementConfig any for a configured one (TS 36.213 8.0).
func (u *UE) Yields(p *lte.PUSCH) bool {
	d, configured := u.br, p.Kind == lte.KindSPS && !p.Granted
	enhanced := d.sps.Interval != 0 && u.Downlink.Config().BR.Enhanced
	if !configured && !enhanced || !u.config.BR.HalfDuplex || u.cell.cell.Duplex != phy.FDD {
		return false
	}
	first, last := p.Sent.Start-1, p.Sent.End()+1
	displaces := func(a lte.Assignment) bool {
		return a.At.Start <= last && a.At.End() >= first && (a.Configured && enhanced || !a.Configured && configured)
	}
	for t := first; enhanced && t <= last; t++ {
		if t > d.sps.Start && d.sps.Due(t) {
			return true
		}
	}
	return d.unicast.active && displaces(d.unicast.Assignment) || slices.ContainsFunc(d.announced, displaces)
}
