package enb

import (
	"github.com/lteue/lteue/internal/mac/pdu"
	api "github.com/lteue/lteue/mac"
)

// multiplex returns the MAC PDU of a TB, with the control elements that are due, and the logical channels in order.
func (u *ueContext) multiplex(tb *dlTB, size int) []byte {
	b := &u.scratch.builder
	b.Start(size)
	if u.contentionIdentity != nil {
		if payload, ok := b.Control(pdu.ContentionResolution, pdu.IdentityBytes); ok {
			copy(payload, u.contentionIdentity)
			u.contentionIdentity = nil
		}
	}
	if u.timingCommandDue() {
		if payload, ok := b.Control(pdu.TimingAdvance, 1); ok {
			payload[0] = byte(u.tag())<<6 | u.timing.command(u.now)
			u.stats.TimingCommands++
		}
	}
	u.addActivation(b, tb)
	u.addCSIRSCommand(b, tb)
	for lcid := range api.MaxLCID + 1 {
		for len(b.Room()) > 0 && u.upper.Pending(lcid) > 0 {
			n := u.upper.Fill(lcid, b.Room())
			if n == 0 {
				break
			}
			b.SDU(lcid, n)
		}
	}
	if u.policy.DRXCommands && u.drx.Configured() && u.settled() && !u.bsr.wantsGrant() && u.backlog() == 0 {
		if _, ok := b.Control(pdu.DRXCommand, 0); ok {
			u.drx.Command(u.now)
			u.stats.DRXCommands++
		}
	}
	return u.malform(b.Finish(u.scratch.pdu))
}

// demultiplex takes the elements of a MAC PDU that a process has brought.
func (u *ueContext) demultiplex(elements []pdu.Element, p *ulProcess) {
	// A PDU with no room for a BSR leaves more behind, whatever the last one said.
	full := u.contentionIdentity == nil
	for _, element := range elements {
		switch element.LCID {
		case pdu.ShortBSR, pdu.TruncatedBSR, pdu.LongBSR:
			u.takeBSR(element, p.tti)
			full = false
		case pdu.ExtendedHeadroom:
			u.stats.ExtendedHeadrooms++
			u.pcell().takeHeadrooms(element.Data, p.pusch.InitialTTI)
		case pdu.PowerHeadroom:
			u.stats.Headroom = pdu.ReadHeadroom(element)
			u.ul.takeHeadroom(u.stats.Headroom, p.pusch.Length)
		case pdu.SPSConfirmation:
			u.pcell().takeConfirmation()
		case pdu.CRNTI:
		default:
			u.upper.Deliver(element.LCID, element.Data)
		}
	}
	u.bsr.requested = u.bsr.requested || full
}
