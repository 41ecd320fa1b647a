package ue

import (
	"encoding/hex"
	"encoding/json"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rt/event"
)

var siIdentity = lte.Identity{RNTI: lte.SIRNTI, Kind: lte.KindSI}

// systemInformation is what a Cell has read of SIB1 and the SI messages.
type systemInformation struct {
	info *rrc.SystemInfo
	// serving is replaced with each change.
	serving *rrc.Serving
	// unusable says why no UE can transmit by it, or is nil.
	unusable error
	// sib1 and si combine the repetitions of SIB1 and of an SI message.
	sib1, si broadcastProcess
	// broadcasts takes their place for LTE-M.
	broadcasts *brBroadcasts
}

type broadcastProcess struct {
	mac.BroadcastHARQ
	buffer *transport.SoftBuffer
}

func (p *broadcastProcess) release() {
	if p.buffer != nil {
		p.buffer.Release()
		p.buffer = nil
	}
}

// HasSIB2 reports whether SIB1 and SIB2 are in.
func (c *Cell) HasSIB2() bool { return c.info.Ready() }

// Configured reports whether those are, or a handover's command stands in for them.
func (c *Cell) Configured() bool { return c.HasSIB2() || c.serving.Assumed }

// findSystemInformation searches every subframe, since an SI message may precede the SIB1 that schedules it.
func (c *Cell) findSystemInformation() bool {
	if c.config.Duplex == phy.FDD || c.config.TDD.Known {
		return c.phy.Broadcast(siIdentity, &c.assignment)
	}
	if c.config.Frame().Kind(c.run.tti) == lte.Special {
		return false // its length is not known yet
	}
	for factor := range 3 {
		c.phy.AssumePHICH(factor)
		if found := c.phy.Broadcast(siIdentity, &c.assignment); found {
			return true
		}
	}
	return false
}

func (c *Cell) readSystemInformation() {
	if c.run.BR.Category != 0 {
		c.readBRSystemInformation()
		return
	}
	if found := c.findSystemInformation(); !found {
		return
	}
	var tb []byte
	t := c.run.tti
	switch window, open := c.info.Window(t); {
	case t.IsSIB1():
		tb = c.combine(&c.sib1, mac.SIB1Period(t))
	case open:
		tb = c.combine(&c.si, window.Start)
	default:
		tb = c.decodeUnscheduled()
	}
	if tb == nil {
		return
	}
	c.TakeSystemInformation(tb)
	if c.info.Misplaced(tb, t) {
		c.run.suspect(errMisplacedSI)
	}
}

func (c *Cell) combine(p *broadcastProcess, start lte.TTI) []byte {
	if p.buffer == nil {
		p.buffer = c.run.resources.Pool.Take()
	}
	if newData := p.Prepare(c.run.tti, start, &c.assignment); newData {
		p.buffer.Reset()
	}
	tb := c.phy.DecodeBroadcast(&c.assignment, p.buffer)
	if tb != nil {
		p.Decoded()
	}
	return tb
}

// decodeUnscheduled reads a message whose window is not known, nor then its implicit redundancy version.
func (c *Cell) decodeUnscheduled() []byte {
	a := &c.assignment
	tb := c.phy.DecodeBroadcast(a, nil)
	for rv := 1; tb == nil && a.ImplicitRV && rv < 4; rv++ {
		a.TBs[0].RV = rv
		tb = c.phy.DecodeBroadcast(a, nil)
	}
	return tb
}

// TakeSystemInformation applies SIB1 or an SI message, if it is new.
func (c *Cell) TakeSystemInformation(tb []byte) {
	r := c.run
	c.info.Now = r.tti
	news, err := c.info.Receive(tb)
	if err != nil {
		r.drop(err)
	}
	if news == nil {
		return
	}
	message, _ := json.Marshal(news.Tree) // a tree holds only what JSON can
	r.tellPDU(r.tti, c.config.Duplex, siIdentity, tb)
	r.Sink.Emit(&event.SystemInformation{
		Moment: r.now, PCI: c.config.PCI, Hex: hex.EncodeToString(tb), SIBs: news.SIBs, Message: message, Text: news.Tree.String(),
	})
	for _, fault := range news.Faults {
		r.fault(fault)
	}
	if !c.serving.Assumed || c.info.Ready() {
		c.use(c.info.Serving())
	}
	if !c.offersLTEM() {
		c.configureMBMS(news.SIBs)
	}
	if c.info.Has(1) {
		r.reach(event.StageSIB1)
	}
	if c.info.Ready() {
		r.reach(event.StageSIB2)
	}
}

// use configures the cell by its system information, or by a handover's command.
func (c *Cell) use(serving *rrc.Serving) {
	c.serving, c.config = serving, serving.Cell
	common := c.serving.Common
	common.Departures = c.departures
	c.unusable = c.phy.SetCommon(&common)
	if c.serving.Unusable != nil {
		c.unusable = c.serving.Unusable
	}
	c.layOutFrames()
}

// layOutFrames tells the tracker which symbols carry reference signals.
func (c *Cell) layOutFrames() {
	c.tracker.SetTDD(c.config.TDD)
	if c.info.Has(2) {
		c.tracker.SetMBSFN(c.config.MBSFN)
	}
}
