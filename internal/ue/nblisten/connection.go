package nblisten

import (
	"bytes"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbconfig"
	"github.com/lteue/lteue/internal/phy/nbiot/nbdl"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/nbstack/nbrrc"
	"github.com/lteue/lteue/internal/stack/rlc"
	"github.com/lteue/lteue/rt/event"
)

const (
	srb1 = 1
	// silence is after how many subframes without a DCI a connection yields to a new one, beside some periods of its search space.
	silence, silentPeriods = 2000, 16
)

// connection is one UE's downlink, as a listener hears it.
type connection struct {
	*follower
	rnti uint16
	// access is the Type2 search space, which is watched until contention has been resolved or accessEnds.
	access     nbiot.SearchSpace
	accessEnds lte.TTI
	spacing    nbiot.Spacing
	config     nbrrc.Config
	// common and own watch the two spaces. Where neither is known, blind looks for DCIs without and with a process number.
	common, own nbdl.Monitor
	blind       [2]nbdl.BlindSearch
	processes   [2]process
	// heard is the end of the last DCI.
	heard lte.TTI
	// ordered is set while that was an NPDCCH order, and resolved once a contention resolution identity has come.
	ordered, resolved, ended bool
	srb                      *rlc.Entity
	overhearer               nas.Overhearer
}

// process is a HARQ process. A listener may have missed a toggle of the NDI, and test transmitters never toggle it. So it
// decodes every transmission by itself, and a retransmission also combined.
type process struct {
	alone, combined nbdl.SoftBuffer
	// overSI takes a transmission that SI messages should postpone as if they did not, for a cell that leaves them no room.
	overSI nbdl.SoftBuffer
	// repeated is set if the NDI and the size are those of the last transmission, and last is its TB if that was decoded.
	used, repeated bool
	last           []byte
	// granted is the uplink's last NDI, if there has been one.
	granted, uplinkNDI bool
}

func newConnection(f *follower, rnti uint16) *connection {
	c := &connection{follower: f, rnti: rnti}
	c.reset()
	return c
}

func (c *connection) reset() {
	c.config, c.access, c.resolved, c.overhearer = nbrrc.DefaultConfig(), nbiot.SearchSpace{}, false, nas.Overhearer{}
	c.srb, _ = rlc.New(rlc.Config{Mode: rlc.AM, Passive: true, Reordering: silence}, c.dedicated) // this is valid
}

func (c *connection) beginAccess(level int, msg3 *nbiot.Grant) {
	config := &c.camp.Serving.Common.Levels[level]
	c.access, c.spacing = config.Space, msg3.Spacing
	c.accessEnds = msg3.End + lte.TTI((config.Contention+1)*config.Space.Period())
}

func (c *connection) quiet(t lte.TTI) bool {
	return t > c.accessEnds && t-c.heard > lte.TTI(silence+silentPeriods*c.config.MAC.Space.Period())
}

func (c *connection) forgotten(t lte.TTI) bool {
	return c.rnti != c.named && c != c.followed && (c.quiet(t) || c.ended)
}

func (c *connection) subframe(sf *nbdl.Subframe) {
	c.srb.Tick()
	if c != c.followed && c.followed != nil && !c.followed.quiet(sf.TTI) {
		return
	}
	for i := range c.processes {
		c.receive(sf, &c.processes[i])
	}
	own := c.config.MAC.Space
	// Until RRC gives a space, the UE keeps that of Msg4 (TS 36.213 16.6).
	accessing := c.access.Max > 0 && (sf.TTI <= c.accessEnds || own.Max == 0 && !c.quiet(sf.TTI))
	if accessing && c.take(sf, c.common.Listen(sf, c.access, c.rnti)) {
		c.accessEnds = 0
	}
	switch {
	case own.Max > 0:
		c.take(sf, c.own.Listen(sf, own, c.rnti))
	case !accessing && (c.named != 0 || c == c.followed):
		for i := range c.blind {
			c.take(sf, c.blind[i].Listen(sf, nbiot.SearchSpace{TwoProcesses: i == 1}, c.rnti))
		}
	}
}

// take acts on some DCIs, and reports whether there were any.
func (c *connection) take(sf *nbdl.Subframe, dcis []nbiot.DCI) bool {
	last := c.heard
	for i := range dcis {
		d := &dcis[i]
		if d.At.Start <= last && last > 0 { // it lies in both spaces
			continue
		}
		c.heard, c.ordered = d.At.End, d.Format == nbiot.Order
		c.camp.TraceDCI(c.ledger.Account, d)
		var err error
		switch p := &c.processes[d.Process]; d.Format {
		case nbiot.N0:
			err = c.grant(sf.Cell, d, p)
		case nbiot.N1:
			err = p.expect(sf.Cell, d, d.At.Space.G == 0)
		default:
		}
		if err != nil {
			c.ledger.Drop(err)
		}
	}
	return c.heard != last
}

func (c *connection) grant(cell *nbiot.Cell, d *nbiot.DCI, p *process) error {
	g, err := cell.Grant(d, c.spacing)
	if err != nil && c.access.Max == 0 { // only the RAR tells the spacing
		g, err = cell.Grant(d, nbiot.Spacing3k75)
	}
	if err != nil {
		return err
	}
	c.ledger.Status().UplinkMCS = d.MCS
	c.camp.TellHARQ(c.ledger.Account, event.HARQ{
		Moment: c.ledger.Moment(g.Start), RNTI: c.rnti, Uplink: true, Process: g.Process, MCS: d.MCS, Bytes: g.Bits / 8, RV: g.RV,
		Retransmission: p.granted && p.uplinkNDI == g.NDI, Outcome: event.Granted,
	})
	p.granted, p.uplinkNDI = true, g.NDI
	return nil
}

func (p *process) expect(cell *nbiot.Cell, d *nbiot.DCI, blind bool) error {
	a, err := cell.Assignment(d)
	if err != nil {
		return err
	}
	before, _ := p.alone.Assignment()
	p.repeated, p.used = p.used && a.NDI == before.NDI && a.Bits == before.Bits, true
	p.alone.Expect(a, false)
	p.combined.Expect(a, p.repeated && len(p.last) == 0)
	careless := *cell
	careless.NoRoomForSI = true
	if other, err := careless.Assignment(d); err == nil && blind && other.End != a.End {
		p.overSI.Expect(other, false)
	}
	return nil
}

func (c *connection) receive(sf *nbdl.Subframe, p *process) {
	r := Reception{Buffer: &p.combined, Dedicated: true}
	var done bool
	r.Data, done = p.combined.Receive(sf)
	if p.repeated && len(p.last) == 0 {
		if tb, _ := p.alone.Receive(sf); tb != nil && r.Data == nil {
			r.Buffer, r.Data, p.repeated = &p.alone, tb, false
		}
	}
	// This proves nothing of the cell, since a TB may decode from the repetitions that the two readings share.
	if tb, _ := p.overSI.Receive(sf); tb != nil {
		r.Buffer, r.Data, done = &p.overSI, tb, true
		p.alone.Abandon()
		p.combined.Abandon()
	}
	if !done {
		return
	}
	r.Duplicate = p.repeated && r.Data != nil && bytes.Equal(r.Data, p.last)
	r.Retransmission = p.repeated && (len(p.last) == 0 || r.Duplicate)
	p.last = append(p.last[:0], r.Data...)
	if r.Data != nil && c.named != 0 {
		c.follow()
	}
	c.camp.TellTB(c.ledger.Account, r)
	if r.Data != nil && !r.Duplicate {
		c.demultiplex(r.Data)
	}
}

func (c *connection) demultiplex(tb []byte) {
	// Without a RAR, random test data must not pass for Msg4 by halves.
	c.resolved = c.resolved && c.access.Max > 0
	elements, err := c.parser.Downlink(tb)
	if err != nil {
		c.ledger.Drop(err)
	}
	for _, element := range elements {
		switch element.LCID {
		case pdu.ContentionResolution:
			c.resolved = true
			c.ledger.Reach(event.StageContention, "")
		case 0:
			c.commonSignalling(element.Data)
		case nbconfig.SRB1bis:
			c.follow()
			c.srb.WritePDU(element.Data)
		case srb1:
			c.follow()
			c.secured()
		}
	}
}

func (c *connection) follow() {
	if c.followed == c {
		return
	}
	if c.followed != nil {
		c.followed.end()
	}
	c.followed, c.ended = c, false
	c.ledger.Emit(&event.Connection{Moment: c.ledger.Now(), RNTI: c.rnti, NBIoT: true})
}

func (c *connection) end() {
	if c == c.followed {
		c.followed = nil
		c.ledger.Emit(&event.Connection{Moment: c.ledger.Now(), RNTI: c.rnti, NBIoT: true, Ended: true})
	}
	c.ended = true
	c.reset()
}
