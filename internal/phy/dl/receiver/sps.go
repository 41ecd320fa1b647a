package receiver

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/dci"
)

// configuredAssignment is the message that has activated semi-persistent scheduling. It is resolved anew
// for each subframe, since the process and the muted elements change.
type configuredAssignment struct {
	found
	lte.Recurrence
}

// ClearAssignment ends the downlink's semi-persistent scheduling.
func (u *User) ClearAssignment() { u.configured = configuredAssignment{} }

// searchSPS adds to the schedule what the SPS C-RNTI is sent, or else the configured assignment (TS 36.321 5.3.1).
func (u *User) searchSPS(owner lte.Identity) {
	r, s, config := u.receiver, &u.schedule, &u.config.SPS
	id := lte.Identity{RNTI: config.RNTI, Kind: lte.KindSPS}
	if id.RNTI == 0 || config.Downlink.Interval == 0 {
		u.ClearAssignment()
	}
	if id.RNTI == 0 {
		return
	}
	u.searchCompactSPS(owner, id)
	if format := dci.ForMode(u.config.TransmissionMode); !format.Compact() {
		u.searchOwn(owner, id, format)
	}
	earlier := u.configured.Recurrence
	for i := range r.found {
		if err := u.takeSPS(&r.found[i], id); err != nil {
			u.Dropped(err)
		}
	}
	switch {
	case !u.configured.Due(r.now) || r.cell.IsMBSFN(r.now) && u.config.TransmissionMode < 9:
	case s.Assigned:
		s.Assignment.Overriding = u.configured.Recurrence == earlier // an activation has no occasion to take
	default:
		a, err := u.resolve(&u.configured.found, id, &u.config)
		a.Configured, a.SRSRequest = true, false
		s.Assignment, s.Assigned = a, err == nil
	}
}

// searchCompactSPS leaves formats 0 and 1A of both search spaces as what has been found.
func (u *User) searchCompactSPS(owner, id lte.Identity) {
	r := u.receiver
	r.found = r.found[:0]
	r.searchCommonAs(id.RNTI, dci.Message{Format: dci.Format1A, SPS: true, Timing: u.config.Timing}, u.Dropped)
	u.searchOwn(owner, id, dci.Format1A)
	u.searchSecondAntenna(owner, id)
}

// searchIndexedSPS adds to the schedule what the UL-SPS-V-RNTI is sent (TS 36.213 Table 8-5).
func (u *User) searchIndexedSPS(owner lte.Identity) {
	id := lte.Identity{RNTI: u.config.SPS.VRNTI(), Kind: lte.KindSPS}
	if id.RNTI == 0 {
		return
	}
	u.searchCompactSPS(owner, id)
	for i := range u.receiver.found {
		m := &u.receiver.found[i]
		if m.Format != dci.Format0 {
			continue
		}
		m.ReadSPSIndex()
		if err := u.takeSPS(m, id); err != nil {
			u.Dropped(err)
		}
	}
}

func (u *User) takeSPS(m *found, id lte.Identity) error {
	r, s, config := u.receiver, &u.schedule, &u.config.SPS
	u.logDCI(id, m)
	purpose, uplink := m.Purpose(r.cell), m.Format == dci.Format0
	_, granted := config.UplinkAt(m.SPSIndex)
	switch {
	case purpose == dci.Invalid, uplink && granted.Interval == 0, !uplink && (config.Downlink.Interval == 0 || s.Assigned):
	case purpose == dci.Release && uplink:
		s.ReleasedGrants |= 1 << m.SPSIndex
	case purpose == dci.Release:
		u.ClearAssignment()
		s.ReleaseAck = lte.Ack{Assigned: true, Codewords: 1, OK: [lte.MaxCodewords]bool{true}, CCE: m.cce, DAI: m.DAI, TotalDAI: m.Total(), ARI: u.ari(m)}
		s.ReleaseAck.Enhanced, s.ReleaseAck.Resource = m.Enhanced, m.ackResource()
	default:
		if err := u.take(m, id); err != nil {
			return err
		}
		if purpose == dci.Activation && !uplink {
			u.configured = configuredAssignment{*m, config.Downlink.From(r.cell, r.now)}
			u.configured.Enhanced = false // what recurs has no EPDCCH to go around
		}
	}
	return nil
}
