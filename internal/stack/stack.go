// Package stack is the UE above its MAC: the procedures of RRC (TS 36.331),
// joined with RLC, PDCP and NAS. It is a deterministic function of the calls
// made to it, and counts time in calls to Tick.
package stack

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/bearers"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/mac"
	"github.com/lteue/lteue/rt/event"
)

// Config describes the UE.
type Config struct {
	// Subscriber may have no IMSI: the UE then sets up a connection and goes no further.
	Subscriber nas.Config
	// OnSession, if set, hears the events of NAS that concern PDN connections and tracking area updates.
	OnSession func(nas.Event)
	// Capabilities are DefaultCapabilities when zero.
	Capabilities Capabilities
	// Radio may be nil if it has one carrier.
	Radio Radio
	// PLMN names the only network to use, as "001-01" or "00101". Without it that
	// is any test network (001-01 or 999-xx), or with AnyPLMN any at all.
	PLMN    string
	AnyPLMN bool
	// Attempts bounds the requests for one connection, 3 by default.
	Attempts int
	// QueueDelay bounds the subframes that an IP packet waits for a grant; 0 is no bound.
	QueueDelay int
	Seed       uint64
	// Trace may be nil.
	Trace Tracer
}

// Lower is the MAC and PHY. All but RNTI are called only from within Tick.
type Lower interface {
	// Reset ends random access or the connection, and closes every channel (TS 36.321 5.9).
	Reset()
	// Configure applies a whole configuration. It follows every Reset.
	Configure(lte.Dedicated, lte.MACConfig)
	// Open adds a logical channel or changes its settings; Close removes one.
	Open(lte.Channel)
	Close(lcid int)
	// RNTI returns the C-RNTI.
	RNTI() lte.RNTI
}

// Stats counts what the UE has done.
type Stats struct {
	Connections, Reestablishments, Handovers int
	// Pages were for this UE, OtherPages for anybody else.
	Pages, OtherPages int
}

// state is the RRC state, with the procedures that lie between idle and connected.
type state uint8

const (
	idle           state = iota
	connecting           // T300
	connected            // T310 may run
	releasing            // lets the lower layers acknowledge a release
	searching            // T311
	reestablishing       // T301
)

// Stack is one UE. It implements mac.Channels.
type Stack struct {
	// A subframe without work touches only these. They fill one cache line, and those of many UEs lie side by side.
	clock lte.Clock
	// silent is set if no channel had anything to send when the clock was last due.
	silent bool
	state  state
	// measuring is set while a measurement report is configured.
	measuring bool
	// inSync is the latest indication of the physical layer, and steady is set if another like it changes nothing.
	inSync, steady bool
	// measured is set once quality is valid.
	measured bool
	quality  lte.Quality

	*layers
}

// layers is the rest of a Stack.
type layers struct {
	Stats Stats

	cfg      Config
	lower    Lower
	mobility Mobility
	listener Listener
	random   *rand.Rand
	nas      *nas.UE // nil without a subscriber
	pagingID int
	// located is the cell whose tracking area NAS was last given.
	located rrc.Access
	// camped is set from Camp to CellLost. serving is nil before the first cell, and outlasts the last.
	camped   bool
	serving  *rrc.Serving
	earfcn   int
	channels bearers.Channels

	timer lte.Timer // of the state
	connection
	access    access
	selection selection
	leaving   leaving
	// start is set while an attach, or the connection of a UE without a subscriber, is yet to begin.
	start bool
	held  []heldPacket
	// released describes the eNB's latest RRCConnectionRelease.
	released string

	// What Lower has been told, and what it is yet to be.
	opened       [mac.MaxLCID + 1]rrc.Bearer
	reset, dirty bool
}

// connection is all that is forgotten on going idle.
type connection struct {
	config rrc.Config
	// pci and rnti name the connection in a re-establishment, and carrier is that cell's EARFCN.
	pci, carrier int
	rnti         lte.RNTI
	// cause is that of the re-establishment under way.
	cause        reestablishmentCause
	chain        keyChain
	link         linkMonitor
	measurements measurements
	// command is a handover's until it is executed, and handover is nil except from then until its end.
	command  *msg.RRCConnectionReconfiguration
	handover *handover
	// resuming is set from a re-establishment to the reconfiguration that follows.
	resuming          bool
	refusals          int
	integrityFailures int
}

// New returns a UE that attaches as soon as it has camped on a cell.
func New(cfg Config, lower Lower, listener Listener) (*Stack, error) {
	cfg.Capabilities, cfg.Attempts = cmp.Or(cfg.Capabilities, DefaultCapabilities()), cmp.Or(max(cfg.Attempts, 0), 3)
	if err := cfg.Capabilities.Validate(); err != nil {
		return nil, err
	}
	if cfg.PLMN != "" {
		if _, err := nas.ParsePLMN(cfg.PLMN); err != nil {
			return nil, err
		}
	}
	s := &Stack{inSync: true, layers: &layers{cfg: cfg, lower: lower, mobility: mobilityOf(lower), listener: listener, random: rand.New(rand.NewPCG(cfg.Seed, 36331)), start: true}}
	s.channels = bearers.Channels{Set: s.newBearers(), Incoming: s.receiveCommon}
	if cfg.Subscriber.IMSI == "" {
		return s, nil
	}
	cfg.Subscriber.Seed, cfg.Subscriber.Plain = cfg.Seed, s.traceNAS
	var err error
	s.nas, err = nas.NewUE(cfg.Subscriber)
	if err != nil {
		return nil, err
	}
	s.nas.SetClock(&s.clock)
	s.pagingID = rrc.PagingID(cfg.Subscriber.IMSI)
	return s, nil
}

func (s *Stack) newBearers() *bearers.Set {
	set := bearers.New(false, s.receiveDedicated, s.receivePacket)
	set.SetClock(&s.clock)
	return set
}

// Camp gives the cell's system information, once SIB1 and SIB2 are in and
// whenever they change. Nothing happens before the first call. The downlink's EARFCN
// goes into the keys of a re-establishment, and tells which measurements concern the cell.
func (s *Stack) Camp(serving *rrc.Serving, earfcn int) {
	if !s.camped {
		s.selection.camped = s.clock.Now
	}
	s.serving, s.earfcn, s.camped = serving, earfcn, true
	s.clock.Wake()
	switch {
	case s.state == idle:
		s.setConfig(rrc.DefaultConfig(serving))
	case s.state == connected && s.servingID() != cellID{s.carrier, s.pci}:
		s.linkFailed(fmt.Errorf("the receiver moved from cell %d to cell %d", s.pci, serving.Cell.PCI))
	}
}

// CellLost tells that the cell can no longer be received. Until the next Camp the timers run, each
// frame counts as out of sync, no connection is asked for, and Lower is not called.
func (s *Stack) CellLost() {
	s.camped, s.measured = false, false
	s.clock.Wake()
}

// LinkLost tells that the eNB has forgotten the UE, which is a radio link failure.
func (s *Stack) LinkLost(why error) { s.linkFailed(why) }

// Attach starts again after a detach or a final failure.
func (s *Stack) Attach() {
	s.start = true
	s.clock.Wake()
}

// Detach leaves the network; the listener hears Detached when it is over. At
// switch-off that takes at most a second, and no answer is waited for.
func (s *Stack) Detach(switchOff bool) {
	s.start = false
	if s.nas == nil || s.nas.State() == nas.Deregistered {
		s.leave(true)
		return
	}
	s.nas.Detach(switchOff)
}

// Session returns the PDN connection of the attach.
func (s *Stack) Session() nas.Session {
	if s.nas == nil {
		return nas.Session{}
	}
	return s.nas.Session()
}

func (s *Stack) registered() bool {
	return s.nas != nil && s.nas.Registered()
}

// Silent reports that Pending is 0 on every channel. If it is false, that may still be so.
func (s *Stack) Silent() bool { return s.silent && !s.clock.Woken() }

// Pending returns the bytes waiting on a logical channel.
func (s *Stack) Pending(lcid int) int {
	if s.Silent() || s.reset {
		return 0
	}
	return s.channels.Pending(lcid)
}

// Fill writes one SDU of at most len(sdu) bytes and returns its size, or 0 if none fits.
func (s *Stack) Fill(lcid int, sdu []byte) int {
	if s.reset {
		return 0
	}
	return s.channels.Fill(lcid, sdu)
}

// Deliver takes a received SDU.
func (s *Stack) Deliver(lcid int, sdu []byte) {
	s.clock.Wake()
	s.channels.Deliver(lcid, sdu)
}

// Measured gives the serving cell's latest quality, unfiltered, with RSRP in dBm.
func (s *Stack) Measured(q lte.Quality) { s.quality, s.measured = q, true }

// ReleaseUplinkControl drops periodic CSI, SRS and scheduling requests, as
// the MAC asks when its alignment timer or its requests run out.
func (s *Stack) ReleaseUplinkControl() { s.setConfig(s.config.ReleaseUplinkControl()) }

// Tick advances a subframe, with or without a cell. Call it after deliveries.
func (s *Stack) Tick() {
	if s.measuring && s.clock.Now%measurementPeriod == 0 {
		s.measure()
	}
	if s.clock.Tick() {
		s.work()
	}
}

// Idle returns how many calls of Tick would do nothing, if no other method is called.
func (s *Stack) Idle() int {
	if s.measuring {
		return min(s.clock.Idle(), int(measurementPeriod-1-(s.clock.Now+measurementPeriod-1)%measurementPeriod))
	}
	return s.clock.Idle()
}

// Skip stands for so many calls of Tick, up to Idle.
func (s *Stack) Skip(subframes int) { s.clock.Now += lte.TTI(subframes) }

// work is a subframe that follows an input, or in which a timer runs out.
func (s *Stack) work() {
	s.silent = false
	if s.serving == nil {
		s.tickLeaving()
		return
	}
	if !s.camped && s.clock.Now%10 == 0 {
		s.Synchronised(false)
	}
	if s.timer.Expires(s.clock.Now) {
		s.expired()
	}
	if lcid := s.channels.Expire(); lcid > 0 {
		s.linkFailed(fmt.Errorf("RLC gave up on logical channel %d: no status report acknowledged a PDU within maxRetxThreshold", lcid))
	}
	if s.state == connected {
		s.tickConnected()
	}
	if s.nas != nil {
		s.tickNAS()
	}
	s.tickLeaving()
	if s.camped && !s.tickSelection() {
		s.tickAccess()
		s.updateLower()
	}
	s.scheduleWork()
}

// scheduleWork tells the clock when RRC next has work. Only a UE that is connected or idle, and staying so, sleeps.
func (s *Stack) scheduleWork() {
	s.silent = s.channels.Empty() && len(s.channels.Outgoing) == 0
	s.measuring = s.state == connected && s.channels.Keys != nil && s.measurements.active()
	resting := s.state == idle && s.access.request == nil && !s.start
	if !s.camped || s.state != connected && !resting || s.leaving.timer.Running() {
		s.clock.Wake()
	}
	s.clock.WakeAt(s.link.t310.Deadline())
}

// enter starts the state's timer, unless that is 0.
func (s *Stack) enter(next state, subframes int) {
	s.state, s.timer, s.measuring, s.steady = next, lte.Timer{}, false, false
	if subframes > 0 {
		s.timer.Start(s.clock.Now, subframes)
	}
	s.clock.Wake()
}

func (s *Stack) expired() {
	switch s.state {
	case connecting:
		s.attemptFailed(event.CauseRRCTimeout, fmt.Errorf("no RRCConnectionSetup within %d ms (T300)", s.serving.Timers.T300), 0)
	case releasing:
		s.goIdle(errors.New(s.released))
	case searching:
		s.reestablishmentFailed(fmt.Errorf("no suitable cell was found within %d ms (T311)", s.timers().T311))
	case reestablishing:
		s.reestablishmentFailed(fmt.Errorf("no answer to the re-establishment request within %d ms (T301)", s.timers().T301))
	}
}

func (s *Stack) timers() rrc.Timers { return cmp.Or(s.config.Timers, s.serving.Timers) }

func (s *Stack) setConfig(c rrc.Config) {
	s.config, s.dirty = c, true
	s.clock.Wake()
}

// resetLower drops the connection's place in the MAC, and what waited on CCCH.
func (s *Stack) resetLower() { s.reset, s.dirty, s.channels.Outgoing = true, true, nil }

// dropConnection performs TS 36.331 5.3.12, without telling anybody.
func (s *Stack) dropConnection() {
	s.resetLower()
	s.enter(idle, 0)
	s.connection = connection{config: rrc.DefaultConfig(s.serving)}
	s.channels.Set = s.newBearers()
}

// goIdle ends the connection, or the attempt at one, and tells NAS why if that is known.
func (s *Stack) goIdle(why error) {
	was, pending := s.state, s.dataPending()
	if was != idle {
		s.dropConnection()
	}
	s.access.request = nil
	if s.nas != nil {
		s.connectionEnded(why, was == searching || was == reestablishing, pending)
	}
	if was != idle && was != connecting {
		s.listener.Reached(Idle)
	}
}

// updateLower passes on this subframe's changes, so that the MAC is never
// changed while it is delivering.
func (s *Stack) updateLower() {
	if s.reset {
		s.lower.Reset()
		clear(s.opened[:])
	}
	if s.dirty {
		s.lower.Configure(s.config.PHY, s.config.MAC)
		for lcid, b := range &s.config.Bearers {
			if old := s.opened[lcid]; old.Serial != 0 && old.Serial != b.Serial {
				s.lower.Close(lcid)
			}
			if b.Serial != 0 && b != s.opened[lcid] {
				s.lower.Open(b.Channel)
			}
		}
		s.opened = s.config.Bearers
	}
	s.reset, s.dirty = false, false
}
