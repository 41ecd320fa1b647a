package ue

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// followedMove is the handover of the connection that a listener follows.
type followedMove struct {
	move
	config rrc.Config
}

// handOver ends the connection in its cell, and has the listener go to the target if the input holds that.
func (c *connection) handOver(command *msg.MobilityControlInfo) {
	followed := c == c.followed
	c.end()
	to := lte.Move{EARFCN: rrc.TargetEARFCN(command, c.cell.earfcn()), PCI: command.TargetPhysCellId, Within: rrc.Number(command.T304)}
	switch {
	case !followed:
	case c.cell.carrierNamed(to.EARFCN) == nil || len(c.PCIs) > 0 && !slices.Contains(c.PCIs, to.PCI):
		c.notice("rrc", "RNTI %#x is handed over to cell %d on EARFCN %d, which is not listened to", uint16(c.id.RNTI), to.PCI, to.EARFCN)
	default:
		c.leaving = &followedMove{move{Move: to, source: c.cell.serving, left: c.now.Time, command: command}, c.follower.Config}
	}
}

// moveListener follows a subframe.
func (s *selection) moveListener() {
	l, source := s.listener, s.cell
	if l == nil || l.leaving == nil {
		return
	}
	l.arriving, l.leaving = l.leaving, nil
	to := l.arriving.Move
	on := source.carrierNamed(to.EARFCN)
	offset, from := source.offsetOf(on), origin{source.config.Cell, s.carrier, source.frameStart()}
	if err := s.seek(on, to.PCI, s.tti+1, float64(to.Within)*subframeSeconds); err != nil {
		return // the source's search was made alike
	}
	s.tracker.Expect(to.PCI, offset)
	l.leave()
	source.close()
	s.cell, s.origin = nil, from
}

// arrive takes up the connection in a handover's target, and reports whether this cell is that.
func (l *listener) arrive() bool {
	m := l.arriving
	l.arriving = nil
	if m == nil || l.cell.config.PCI != m.PCI {
		return false
	}
	if target, err := rrc.Target(m.source, m.command, &l.cell.config.Cell); err == nil {
		l.cell.use(target)
	}
	rnti, _ := rrc.TargetAccess(m.command)
	c := l.await(lte.Identity{RNTI: rnti})
	l.follow(c)
	c.follower.Resume(m.config)
	c.arrival, c.measuring = &m.move, true
	c.configure()
	return true
}

// watchNeighbours has their CRS cancelled while the UE is told to measure them, and tells of its arrival once it is addressed.
func (c *connection) watchNeighbours(addressed bool) {
	if c.measuring {
		c.cell.keepSearching(c.cell.carrier)
	}
	if c.arrival != nil && addressed {
		c.tellHandover(c.arrival)
		c.arrival = nil
	}
}
