// Package nbmac is the MAC of an NB-IoT UE (TS 36.321): random access by coverage level, one or two HARQ processes each way,
// and buffer status reports. It hands each transmission to the PHY once, as soon as its DCI or its NPDSCH is in.
package nbmac

import (
	"fmt"
	"math/rand/v2"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbconfig"
)

// Buffers counts the PHY's soft buffers: one for each HARQ process, and commonBuffer for RARs.
const (
	processes    = 2
	commonBuffer = processes
	Buffers      = processes + 1
)

// Channels is the layers above.
type Channels interface {
	Pending(lcid int) int
	Fill(lcid int, sdu []byte) int
	Deliver(lcid int, sdu []byte)
	RandomAccessProblem()
}

// Emission says how something is sent.
type Emission struct {
	// Advance is N_TA in units of 16 T_s, and Power is in dBm.
	Advance int
	Power   float64
}

// PHY is the layer below.
type PHY interface {
	// NRSRP is in dBm.
	NRSRP() float64
	// Expect has an NPDSCH received into a soft buffer, and then passed to Decoded.
	Expect(buffer int, a nbiot.Assignment, combine bool)
	SendPreamble(p nbiot.Preamble, e Emission)
	// SendTB is told how often the TB has been sent before.
	SendTB(g nbiot.Grant, tb []byte, before int, e Emission)
	SendAck(g nbiot.Grant, ack bool, e Emission)
}

// Listener hears what the MAC does.
type Listener interface {
	Access(step Step, attempt *Attempt)
	// Received tells of each NPDSCH. tb is nil if it failed, or is a duplicate.
	Received(a *nbiot.Assignment, tb []byte, kind Reception)
	// Dropped tells of a DCI or a PDU that passed its CRC and cannot be right.
	Dropped(reason error)
}

// Reception says what an NPDSCH held.
type Reception uint8

// The kinds.
const (
	First Reception = iota
	Retransmission
	// Duplicate is a retransmission of a TB that has been decoded.
	Duplicate
	Response
)

// Setup joins an entity to its UE.
type Setup struct {
	PHY      PHY
	Channels Channels
	Listener Listener
	// NB2 lifts the limits of category NB1 on the size of a TB.
	NB2  bool
	Seed uint64
}

// Entity is the MAC of one UE. In each subframe call Begin, then Watch, DCI and Decoded, and last Step.
type Entity struct {
	Setup
	cell   *nbiot.Cell
	common *nbconfig.Common
	random *rand.Rand
	now    lte.TTI
	connection

	parser  pdu.Parser
	builder pdu.Builder
	rars    pdu.RARs
	rntis   [2]uint16
}

// connection is all that a reset forgets.
type connection struct {
	dedicated nbconfig.Dedicated
	rnti      uint16
	// level and spacing are those of the latest random access that succeeded.
	level   int
	spacing nbiot.Spacing
	// advance is valid before aligned.
	advance int
	aligned lte.TTI
	// deaf lists when the UE need not monitor the NPDCCH. sending and receiving follow the last subframe that is scheduled.
	deaf               []span
	sending, receiving lte.TTI

	access   access
	downlink [processes]downlinkProcess
	uplink   [processes]uplinkProcess
	report   bufferReport
}

// span holds its first and its last subframe.
type span struct{ from, to lte.TTI }

// New returns an idle entity, which must be given a cell.
func New(setup Setup) *Entity {
	return &Entity{Setup: setup, random: rand.New(rand.NewPCG(setup.Seed, 36321))}
}

// Camp gives the cell and its SIB2-NB, which are kept.
func (e *Entity) Camp(cell *nbiot.Cell, common *nbconfig.Common) {
	e.cell, e.common = cell, common
	last := len(cell.Levels()) - 1
	e.level, e.access.Level = min(e.level, last), min(e.access.Level, last)
}

// Reset returns to idle (5.9).
func (e *Entity) Reset() { e.connection = connection{} }

// Configure applies a connection's configuration.
func (e *Entity) Configure(d nbconfig.Dedicated) {
	e.dedicated = d
	e.restartRetxTimer()
	if e.aligned > e.now {
		e.align(e.advance)
	}
}

// RNTI returns the C-RNTI, or 0.
func (e *Entity) RNTI() uint16 { return e.rnti }

// Sending reports whether a transmission is still to come or under way.
func (e *Entity) Sending() bool { return e.now < e.sending }

// Idle reports that there is neither a connection nor random access.
func (e *Entity) Idle() bool { return e.rnti == 0 && e.access.state == noAccess }

// Begin moves to a subframe.
func (e *Entity) Begin(t lte.TTI) { e.now = t }

// Watch returns the search space and the RNTIs of this subframe. There are none if the UE does not monitor the NPDCCH.
func (e *Entity) Watch() (nbiot.SearchSpace, []uint16) {
	for len(e.deaf) > 0 && e.deaf[0].to < e.now {
		e.deaf = append(e.deaf[:0], e.deaf[1:]...)
	}
	for _, s := range e.deaf {
		if s.from <= e.now && e.now <= s.to {
			return nbiot.SearchSpace{}, nil
		}
	}
	rntis := e.rntis[:0]
	if e.rnti != 0 && e.access.state != awaitingRAR {
		rntis = append(rntis, e.rnti)
	}
	if e.access.state >= awaitingRAR {
		return e.common.Levels[e.access.Level].Space, append(rntis, e.access.rnti)
	}
	return e.Space(), rntis
}

// Space returns the one of the connection, which is Type2 until RRC has given another (TS 36.213 16.6).
func (e *Entity) Space() nbiot.SearchSpace {
	if e.dedicated.Space.Max == 0 {
		return e.common.Levels[e.level].Space
	}
	return e.dedicated.Space
}

// after returns the subframe in which a timer of some PDCCH periods runs out.
func (e *Entity) after(periods int) lte.TTI {
	if periods == lte.Infinite {
		return lte.Never
	}
	return e.now + lte.TTI(periods*e.Space().Period())
}

// occupy stops the monitoring for a transmission either way. With one process it stops from now on (TS 36.213 16.6).
func (e *Entity) occupy(from, to lte.TTI) {
	if !e.dedicated.Space.TwoProcesses || e.access.state >= awaitingRAR {
		from = e.now + 1
	}
	e.deaf = append(e.deaf, span{from - 1, to + 1})
}

// DCI takes one that has ended in this subframe.
func (e *Entity) DCI(d *nbiot.DCI) {
	var err error
	switch {
	case e.access.state == awaitingRAR && d.Format != nbiot.N1:
	case d.Format == nbiot.N0:
		err = e.granted(d)
	case d.Format == nbiot.N1:
		err = e.assigned(d)
	case d.Format == nbiot.Order && d.RNTI == e.rnti && e.access.state < awaitingRAR:
		e.startAccess(d)
	}
	if err != nil {
		e.Listener.Dropped(fmt.Errorf("DCI %v: %w", d.Format, err))
	}
}

// Step ends the subframe: it runs the timers, and starts random access.
func (e *Entity) Step() {
	if e.rnti != 0 && e.aligned != 0 && e.now >= e.aligned { // 5.2
		e.aligned, e.uplink = 0, [processes]uplinkProcess{}
	}
	if e.access.state == noAccess && (e.rnti == 0 && e.Channels.Pending(0) > 0 || e.rnti != 0 && e.needsGrant()) {
		e.startAccess(nil)
	}
	e.stepAccess()
}

// align takes a timing advance, and starts timeAlignmentTimer.
func (e *Entity) align(advance int) {
	const longest = 20512 / 16 // TS 36.211 8.1
	subframes := e.dedicated.Alignment
	if subframes == 0 {
		subframes = e.common.Alignment
	}
	e.advance, e.aligned = min(max(advance, 0), longest), lte.Never
	if subframes != lte.Infinite {
		e.aligned = e.now + lte.TTI(subframes)
	}
}

func (e *Entity) pathLoss() float64 { return e.common.NRSPower - e.PHY.NRSRP() }

// emission returns how an NPUSCH is sent, and keeps its subframes free.
func (e *Entity) emission(g *nbiot.Grant) Emission {
	power := e.common.Power
	power.Nominal += e.dedicated.PowerOffset
	e.occupy(g.Start, g.End)
	e.sending = max(e.sending, g.End+1)
	return Emission{Advance: e.advance, Power: power.NPUSCH(g, e.pathLoss())}
}
