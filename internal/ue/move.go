package ue

import (
	"math"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/rt/event"
)

// A UE changes its cell in four steps:
//
//	1 Move     RRC names the cell, in phase 5
//	2 moveUEs  after that subframe the UE joins the selection of that cell, which is made if there is none
//	3 arrive   once the cell is found, a handover's command stands in for its system information
//	4 start    the UE gets a PHY there, and in a handover its MAC begins random access

// maxWaiting bounds the host's packets that wait for a UE between two cells.
const maxWaiting = 64

// move is a UE's way to another cell.
type move struct {
	lte.Move
	// source is the cell that the UE has left, at an air time.
	source *rrc.Serving
	left   float64
	// command is nil unless this is a handover.
	command *msg.MobilityControlInfo
}

func (l *lower) Move(to lte.Move) {
	m := &move{Move: to, source: l.camped, left: l.run.now.Time}
	if to.Command != nil {
		m.command, _ = uper.Decode[msg.MobilityControlInfo](to.Command) // a damaged journal's is no handover
	}
	l.move, l.selection.moving = m, append(l.selection.moving, (*UE)(l))
}

// moveUEs follows a subframe of the selection. One that all its UEs have left is given up.
func (s *selection) moveUEs() {
	if len(s.moving) == 0 {
		return
	}
	for _, u := range s.moving {
		u.leaveCell()
		u.dedicated = nil
		target, err := s.selectionFor(u.move.Move)
		if err != nil {
			u.fault(err)
			continue
		}
		if target != u.selection {
			u.selection.roster.remove(u)
			u.selection = target
			target.roster.add(u)
		}
		u.Wake()
	}
	s.moving = s.moving[:0]
	if len(s.roster.ues) == 0 {
		s.retire()
	}
}

// selectionFor returns the selection that has a cell or is looking for it, or else a new one.
func (s *selection) selectionFor(to lte.Move) (*selection, error) {
	on := s.cell.carrierNamed(to.EARFCN)
	if on == nil {
		return nil, errNoCarrier
	}
	for _, other := range s.selections {
		found := other.cell != nil && (to.PCI == lte.AnyPCI || other.cell.config.PCI == to.PCI)
		if other.carrier == on && (found || other.cell == nil && other.sought == to.PCI) {
			return other, nil
		}
	}
	target := &selection{Engine: s.Engine, pcis: s.pcis, counted: s.now.Time, hadCell: true}
	target.origin = origin{s.cell.config.Cell, s.carrier, s.cell.frameStart()}
	target.uplink.sweep, target.uplink.levels = s.uplink.sweep, s.cell.phy.Uplink.Levels()
	if err := target.seek(on, to.PCI, s.tti+1, float64(to.Within)*subframeSeconds); err != nil {
		return nil, err
	}
	if to.PCI != lte.AnyPCI {
		target.tracker.Expect(to.PCI, s.cell.offsetOf(on))
	}
	if len(s.roster.ues) > 1 && on.port.mixer == nil {
		on.port.mixer = newMixer(s.Radio, on.port.sent)
	}
	s.selections = append(s.selections, target)
	return target, nil
}

func (s *selection) retire() {
	if s.cell != nil {
		s.cell.close()
	}
	s.selections = slices.DeleteFunc(s.selections, func(other *selection) bool { return other == s })
}

// arrive gives a handover's target what the command says of it, until its own system information is in.
func (u *UE) arrive() {
	m, cell := u.move, u.selection.cell
	if m.command != nil && (cell.config.PCI != m.PCI || u.selection.sought != m.PCI && cell.carrierNamed(m.EARFCN) != cell.carrier) {
		m.command = nil // the search has gone on to another cell
	}
	if m.command == nil || cell.HasSIB2() || cell.serving.Assumed {
		return
	}
	target, err := rrc.Target(m.source, m.command, &cell.config.Cell)
	if err != nil {
		u.notice("handover-failed", "the command does not suit cell %d, whose system information is awaited instead: %v", m.PCI, err)
		return
	}
	cell.use(target)
	u.selection.openUplink()
}

// mayArrive keeps a UE from a cell that it knows too little of. A radio that radiates reads SIB1 before it sends to a
// handover's target, since the command does not say whose network that is.
func (u *UE) mayArrive() bool {
	cell, config := u.selection.cell, &u.config.Stack
	switch {
	case u.move == nil || u.move.command == nil:
		return !cell.serving.Assumed
	case config.AnyPLMN && config.PLMN == "":
		return true
	case !cell.info.Has(1):
		return false
	}
	plmns := cell.info.Serving().Access.PLMNs
	if slices.ContainsFunc(plmns, func(p rrc.PLMN) bool { return p.Permitted(config.PLMN, config.AnyPLMN) }) {
		return true
	}
	if u.run.due("foreign-plmn") {
		u.notice("foreign-plmn", "the handover's target, cell %d, belongs to %v, which the UE may not transmit to", cell.config.PCI, plmns)
	}
	// RRC is to hear of the cell once T304 is over, and to choose another.
	if u.run.now.Time-u.move.left > float64(u.move.Within+measurementPeriod)*subframeSeconds {
		u.move.command = nil
	}
	return false
}

// startAccess follows start.
func (u *UE) startAccess() {
	m := u.move
	u.move, u.handover = nil, nil
	if m != nil && m.command != nil {
		u.handover = m
		u.mac.Handover(rrc.TargetAccess(m.command))
	}
}

// accessCompleted tells of the end of a handover.
func (u *UE) accessCompleted() {
	if m := u.handover; m != nil {
		u.handover = nil
		u.tellHandover(m)
		u.joints.Upper.RandomAccessCompleted()
	}
}

func (p *progress) tellHandover(m *move) {
	rnti, order := rrc.TargetAccess(m.command)
	p.run.Sink.Emit(&event.Handover{
		Moment: p.run.now, UE: p.number, PCI: m.PCI, EARFCN: m.EARFCN, RNTI: uint16(rnti), SourcePCI: m.source.Cell.PCI,
		Dedicated: order.Preamble != 0, Interruption: math.Round((p.run.now.Time - m.left) / subframeSeconds),
	})
}

// hold keeps a packet for one of many UEs that is between two cells. A lone UE's packets wait with the host.
func (u *UE) hold(packet []byte) {
	if u.move != nil && len(u.selection.ues) > 1 && len(u.waiting) < maxWaiting {
		u.waiting = append(u.waiting, slices.Clone(packet))
	}
}

func (u *UE) sendWaiting() {
	for _, packet := range u.waiting {
		u.joints.Upper.Send(packet)
	}
	u.waiting = nil
}
