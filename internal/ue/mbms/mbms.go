// Package mbms receives all the MBMS services of a cell, from its MBSFN areas and by SC-PTM (TS 36.331 5.8 and 5.8a).
// Nothing of it depends on a UE, or is answered on the uplink.
package mbms

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/dl/pmch"
	"github.com/lteue/lteue/internal/phy/dl/receiver"
	"github.com/lteue/lteue/internal/stack/rlc"
	"github.com/lteue/lteue/internal/stack/rrc"
)

// Sink hears what a Receiver gets. All bytes are only lent.
type Sink interface {
	// TB follows each attempt at one. tb is nil if the CRC failed.
	TB(id lte.Identity, tb []byte)
	// Announced gives a new message of an area's MCCH or, if that is nil, of the SC-MCCH.
	Announced(area *lte.MBSFNArea, a *rrc.Announcement, message []byte)
	// Notified tells of a change notification for the same.
	Notified(area *lte.MBSFNArea)
	// Packet gives an IP packet of any service.
	Packet([]byte)
	// Dropped tells of a message that passed its CRC and cannot be right, and Fault of a breach that is worked around.
	Dropped(error)
	Fault(error)
}

// Tracer sees each step, before what follows from it. All bytes are only lent.
type Tracer interface {
	// PMCH follows each attempt at one. d is zero if there was no signal.
	PMCH(f pmch.Format, d receiver.Decoding)
	// Logged says that the PHY's log may have new DCIs and PDSCHs.
	Logged()
	// Message gives each repetition on an MCCH or the SC-MCCH, and Packet what the Sink gets. id is that of their TB.
	Message(id lte.Identity, message []byte)
	Packet(id lte.Identity, packet []byte)
}

// ErrNotIP is why an SDU is dropped.
var ErrNotIP = errors.New("an SDU of an MBMS service is not one whole IP packet")

// Config joins a Receiver to a cell.
type Config struct {
	PHY      *receiver.Receiver
	Antennas int
	Sink     Sink
	// Tracer may be nil. It needs the PHY to keep a log.
	Tracer Tracer
	// ListOnly reads the MCCHs and the SC-MCCH, and no service.
	ListOnly bool
}

// Receiver is the MBMS of one cell, from its PHY up to IP.
type Receiver struct {
	Config
	serving      *rrc.Serving
	areas        []*area
	notification lte.Occasion
	scptm        scptm
	parser       pdu.Parser
	// reading is the identity of the TB that is being demultiplexed.
	reading lte.Identity
}

// New returns a Receiver that waits for Configure.
func New(config Config) *Receiver {
	r := &Receiver{Config: config}
	r.scptm.Receiver = r
	r.scptm.mcch = r.newControlChannel(nil, rrc.ParseSCMCCH, r.scptm.apply)
	return r
}

// Configure applies system information. An area that is as it was goes on undisturbed.
func (r *Receiver) Configure(serving *rrc.Serving, m lte.MBMS) {
	known := r.areas
	r.serving, r.areas, r.notification, r.scptm.occasion = serving, nil, m.Notification, m.SCMCCH
	for _, info := range m.Areas {
		if i := slices.IndexFunc(known, func(a *area) bool { return a.MBSFNArea == info }); i >= 0 {
			r.areas = append(r.areas, known[i])
		} else {
			r.areas = append(r.areas, r.newArea(info))
		}
	}
}

// Subframe receives subframe t, in which the PHY has found a control region.
func (r *Receiver) Subframe(t lte.TTI, source pmch.Source) {
	defer r.traceLog()
	if len(r.areas) > 0 && r.notification.Has(t) {
		r.readNotification()
	}
	if !r.serving.Cell.IsMBSFN(t) {
		r.scptm.subframe(t)
		return
	}
	for _, a := range r.areas {
		a.subframe(t, source)
	}
	r.scptm.readNotification(t)
}

func (r *Receiver) traceLog() {
	if r.Tracer != nil {
		r.Tracer.Logged()
	}
}

// readNotification only tells of it: every MCCH is read at each repetition, so none can be missed.
func (r *Receiver) readNotification() {
	bitmap := r.PHY.ChangeNotification(lte.MRNTI)
	for _, a := range r.areas {
		if bitmap>>a.NotificationIndicator&1 != 0 {
			r.Sink.Notified(&a.MBSFNArea)
		}
	}
}

// Awaited returns the longest repetition period, in subframes, of the MCCHs and the SC-MCCH that have yet to be read.
// It is 0 once every service is known.
func (r *Receiver) Awaited() (period int) {
	for _, a := range r.areas {
		if a.mcch.held == nil {
			period = max(period, 10*a.MCCHPeriod)
		}
	}
	if r.scptm.mcch.held == nil {
		period = max(period, r.scptm.occasion.Period)
	}
	return period
}

// controlChannel is an MCCH or the SC-MCCH.
type controlChannel struct {
	*rlc.Entity
	// held is the last message that listed services, and other the last of any other kind.
	held, other []byte
}

func (r *Receiver) newControlChannel(
	of *lte.MBSFNArea, parse func(*rrc.Serving, []byte) (*rrc.Announcement, error), apply func(*rrc.Announcement),
) *controlChannel {
	c := new(controlChannel)
	c.Entity = newRLC(func(message []byte) {
		if r.Tracer != nil {
			r.Tracer.Message(r.reading, message)
		}
		if bytes.Equal(message, c.held) || bytes.Equal(message, c.other) {
			return
		}
		a, err := parse(r.serving, message)
		if err != nil {
			r.Sink.Dropped(err)
			return
		}
		if a.Area == nil && a.SCPTM == nil {
			c.other = slices.Clone(message)
		} else {
			c.held = slices.Clone(message)
			apply(a)
		}
		r.Sink.Announced(of, a, message)
	})
	return c
}

func newRLC(deliver func(sdu []byte)) *rlc.Entity {
	config := rlc.Multicast()
	config.Passive = true
	entity, _ := rlc.New(config, deliver) // the configuration is fixed
	return entity
}

// bearers holds the RLC entity of each session.
type bearers map[lte.Session]*rlc.Entity

// renew returns those of some sessions. One that goes on keeps its entity, with any SDU that is under way.
func (r *Receiver) renew(old bearers, sessions []lte.Session) bearers {
	next := make(bearers, len(sessions))
	for _, session := range sessions {
		next[session] = old[session]
		if next[session] == nil {
			next[session] = newRLC(r.deliver)
		}
	}
	return next
}

// deliver hands on an SDU. MBMS has no PDCP (TS 36.331 9.1.1.4), but srsENB sends the header of a data PDU.
func (r *Receiver) deliver(sdu []byte) {
	const pdcpHeader, dataPDU = 2, 0x80
	if len(sdu) > pdcpHeader && sdu[0]&0xF0 == dataPDU {
		sdu = sdu[pdcpHeader:]
	}
	if !isIP(sdu) {
		r.Sink.Dropped(ErrNotIP)
		return
	}
	if r.Tracer != nil {
		r.Tracer.Packet(r.reading, sdu)
	}
	r.Sink.Packet(sdu)
}

// isIP checks the version and the length. After a loss of 32 PDUs, RLC joins the pieces of two packets.
func isIP(packet []byte) bool {
	const ipv4Header, ipv6Header = 20, 40
	switch {
	case len(packet) < ipv4Header:
		return false
	case packet[0]>>4 == 4:
		return int(binary.BigEndian.Uint16(packet[2:])) == len(packet)
	}
	return packet[0]>>4 == 6 && ipv6Header+int(binary.BigEndian.Uint16(packet[4:])) == len(packet)
}
