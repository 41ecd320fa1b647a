package enb

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/control"
)

type uplinkState uint8

const (
	idle uplinkState = iota
	planned
	// unanswered has failed and awaits its PHICH; failed has been told to wait for a grant.
	unanswered
	failed
)

// uplinkProcess is a synchronous HARQ process.
type uplinkProcess struct {
	state uplinkState
	// pusch is the transmission in subframe tti, and version the place of the next among the redundancy versions.
	pusch   lte.PUSCH
	tti     lte.TTI
	version int
	buffer  *transport.SoftBuffer
	// heard is set once any transmission of the block has been, and missed if the latest was not.
	heard, missed    bool
	attempts         int
	highest, damaged bool
	// configured is set for a block that no PDCCH has asked for.
	configured, bundled bool
	// srsDropped says that the first transmission came without the periodic SRS that was due.
	srsDropped bool
	bundle
}

// begin starts a new block.
func (p *uplinkProcess) begin(g *lte.Grant, t lte.TTI) {
	if p.buffer == nil {
		p.buffer = transport.NewSoftBuffer()
	}
	p.pusch = lte.NewPUSCH(g, t)
	p.version, p.heard, p.attempts, p.damaged, p.configured = 0, false, 0, false, false
}

// round returns CURRENT_TX_NB of a process in subframe t.
func (e *ENB) round(p *uplinkProcess, t lte.TTI) int {
	return e.frame.Transmission(p.pusch.InitialTTI, t, p.bundled)
}

// transmissions returns how many the UE allows a block, or 0 for one whose grants have all gone unheard.
func (e *ENB) transmissions(u *user, p *uplinkProcess) int {
	limit := u.config().MAC.MaxTransmissions
	if u.upper == nil {
		limit = e.setup.Common.RACH.MaxMsg3
	}
	if p.attempts >= limit {
		return 0
	}
	return limit
}

func (e *ENB) giveUp(u *user, p *uplinkProcess) {
	p.state, u.dropped = idle, u.upper == nil
	if p.heard {
		e.Stats.Uplink.Abandoned++
	}
}

// answer is a PHICH that is due. Without a process it is an ACK.
type answer struct {
	resource lte.PHICHResource
	user     *user
	process  *uplinkProcess
}

// scheduleAnswer books the PHICH of a PUSCH that began on a resource block.
func (e *ENB) scheduleAnswer(u *user, p *uplinkProcess, prb int) {
	a := answer{resource: control.PHICHFor(e.cell, prb, p.pusch.CyclicShift, e.frame.PHICHIndex(p.tti))}
	if p.state == unanswered {
		a.user, a.process = u, p
	}
	due := &e.answers[(p.tti+lte.TTI(e.frame.PHICHDelay[p.tti.Subframe()]))%horizon]
	*due = append(*due, a)
}

// dismiss reports whether a user is gone. What it has still been granted is acknowledged unheard, or it would be sent again and again.
func (e *ENB) dismiss(u *user) bool {
	if !u.gone() {
		return false
	}
	for i := range u.uplink {
		p := &u.uplink[i]
		if p.state == planned {
			p.tti = e.frame.UplinkAfter(p.tti, p.left)
			e.scheduleAnswer(u, p, p.pusch.Start)
		}
		p.state = idle
	}
	return true
}

// acknowledge sends the subframe's PHICHs.
func (e *ENB) acknowledge() {
	due := &e.answers[e.now%horizon]
	for _, a := range *due {
		nack := a.process != nil && a.process.state == unanswered && e.repeatInPlace(a.user, a.process)
		ack := !nack || e.strikes(e.Faults.MisreadNACKs, &e.Stats.Injected.MisreadNACKs)
		e.check(e.tx.PHICH(a.resource, ack, 0))
	}
	*due = (*due)[:0]
}

// repeatInPlace books a non-adaptive retransmission, if the UE is likely to make one and its blocks are free.
func (e *ENB) repeatInPlace(u *user, p *uplinkProcess) bool {
	t := e.frame.UplinkAfter(p.tti, e.frame.UplinkProcesses)
	if p.bundled {
		t = e.frame.UplinkAfter(p.tti, 2*e.frame.UplinkProcesses-lte.BundleSize+1)
	}
	if p.state = failed; e.round(p, t) >= e.transmissions(u, p) {
		e.giveUp(u, p)
		return false
	}
	if p.missed && u.upper != nil || e.occupied(u, p, t) || u.grant.Due(t) {
		return false
	}
	if p.pusch.Transmission = e.round(p, t); !e.fitsTurn(p, &p.pusch, t) {
		return false
	}
	p.pusch.Granted, p.pusch.CSIRequest, p.pusch.RV = false, false, lte.RedundancyVersions[p.version%4]
	e.Stats.Uplink.Retransmissions++
	e.expect(u, p, t)
	return true
}
