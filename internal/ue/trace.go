package ue

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/uephy"
	"github.com/lteue/lteue/internal/phy/ul/pusch"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/ue/trace"
	"github.com/lteue/lteue/rt/event"
)

func (c *Cell) traceHead(t lte.TTI, ue *int) event.Trace {
	return event.Trace{Moment: c.run.moment(t), UE: ue, PCI: c.config.PCI, Duplex: c.config.Duplex}
}

// traceDownlink tells all that was found and decoded in the present subframe.
func (s *selection) traceDownlink() {
	if s.tracer == nil {
		return
	}
	s.traceCell(s.cell)
	for _, secondary := range s.cell.secondaries {
		s.traceCell(secondary.Cell)
	}
}

func (s *selection) traceCell(c *Cell) {
	log := c.phy.Log
	if !c.searchable && !c.offersLTEM() {
		return
	}
	if !c.offersLTEM() {
		s.tracer.CFI(c.traceHead(s.tti, nil), &c.config, s.tti, c.phy.ControlSymbols())
	}
	for i := range log.DCIs {
		ue, _ := s.holder(log.DCIs[i].Identity)
		s.tracer.DCI(c.traceHead(s.tti, ue), &log.DCIs[i])
	}
	for i := range log.PDSCHs {
		ue, bearers := s.holder(log.PDSCHs[i].Identity)
		s.tracer.PDSCH(c.traceHead(s.tti, ue), &log.PDSCHs[i], bearers)
	}
}

// holder returns the number and the bearers of the UE that an identity addresses. Both are nil for a broadcast.
func (s *selection) holder(id lte.Identity) (*int, trace.Bearers) {
	if id.Kind.Broadcast() {
		return nil, nil
	}
	for _, u := range s.roster.visited {
		if u.holds(id.RNTI) {
			return u.number, (*knownBearers)(u)
		}
	}
	if s.listener != nil && s.listener.followed != nil && s.listener.followed.id.RNTI == id.RNTI {
		return nil, s.listener.followed
	}
	return nil, signallingBearers{}
}

func (u *UE) holds(rnti lte.RNTI) bool {
	if u.serving == nil {
		return false
	}
	own := u.mac.Monitor()
	sps := &u.serving.Downlink.Config().SPS
	return rnti == own.C || rnti == own.Temporary || rnti == sps.RNTI || rnti == sps.VRNTI()
}

// signallingBearers knows only that SRB1 and SRB2 are acknowledged.
type signallingBearers struct{}

func (signallingBearers) Acknowledged(lcid int) bool { return lcid == rrc.SRB1 || lcid == rrc.SRB2 }

// knownBearers is the UE as trace.Bearers.
type knownBearers UE

func (k *knownBearers) Acknowledged(lcid int) bool {
	return signallingBearers{}.Acknowledged(lcid) || k.bearers != nil && k.bearers.Acknowledged(lcid)
}

// Acknowledged implements trace.Bearers.
func (c *connection) Acknowledged(lcid int) bool {
	return signallingBearers{}.Acknowledged(lcid) || c.follower.Config.Acknowledged(lcid)
}

// tracePHICH names the cell of the PUSCH.
func (u *UE) tracePHICH(c *Cell, process int, answer *lte.PHICHRequest) {
	if !u.run.tracer.Wants(event.LayerPHY, u.number) {
		return
	}
	if prbs, err := pusch.Place(&c.config, c.phy.Common(), answer.PUSCH, answer.At.End()); err == nil {
		u.run.tracer.PHICH(c.traceHead(u.run.tti, u.number), process, answer, prbs[0])
	}
}

func (u *UE) traceUplink(subframe *lte.UplinkSubframe, sent *uplink.Transmission) {
	if u.run.tracer == nil || sent == nil {
		return
	}
	if u.run.BR.Category != 0 && sent.Plan.Channel != uplink.PRACH {
		subframe = u.serving.Repeated()
	}
	if sent.Plan.Repetition == 0 {
		u.traceSent(u.serving.UE, u.cell, subframe, sent)
	}
	for _, s := range u.serving.secondaries {
		u.traceSent(s.UE, s.cell.Cell, subframe.SCells[s.config.Index], sent.SCells[s.config.Index])
	}
}

func (u *UE) traceSent(phy *uephy.UE, c *Cell, subframe *lte.UplinkSubframe, sent *uplink.Transmission) {
	if subframe != nil && sent != nil {
		transmission := trace.Uplink{Cell: &c.config, Frame: uplinkFrame(phy, c), Subframe: subframe, Sent: sent, Attempt: u.rars.attempt}
		u.run.tracer.Uplink(c.traceHead(subframe.TTI, u.number), transmission, (*knownBearers)(u))
	}
}

// traceAbove is stack.Config.Trace.
func (u *UE) traceAbove(layer event.Layer, channel string, uplink bool, data []byte) {
	head := event.Trace{Moment: u.run.now, UE: u.number, Uplink: uplink}
	if u.cell != nil {
		head.PCI, head.RNTI = u.cell.config.PCI, uint16(u.mac.RNTI())
	}
	if layer == event.LayerIP {
		u.run.tracer.Packet(head, data)
	} else {
		u.run.tracer.Signalling(head, layer, channel, data)
	}
}

// traceOverheard tells what a listener could read of a message.
func (c *connection) traceOverheard(layer event.Layer, channel string, data []byte) {
	if c.tracer != nil && data != nil {
		head := c.cell.traceHead(c.tti, nil)
		head.RNTI = uint16(c.id.RNTI)
		c.tracer.Signalling(head, layer, channel, data)
	}
}
