// Package stack is the UE above its MAC: the procedures of RRC (TS 36.331),
// joined with RLC, PDCP and NAS. It is a deterministic function of the calls
// made to it, and counts time in calls to Tick.
package stack

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/bearers"
	"github.com/lteue/lteue/mac"
)

// Config describes the UE.
type Config struct {
	// Subscriber may have no IMSI: the UE then sets up a connection and goes no further.
	Subscriber nas.Config
	// Capabilities are DefaultCapabilities when zero.
	Capabilities Capabilities
	// PLMN names the only network to use, as "001-01" or "00101". Without it that
	// is any test network (001-01 or 999-xx), or with AnyPLMN any at all.
	PLMN    string
	AnyPLMN bool
	// Attempts bounds the requests for one connection, 3 by default.
	Attempts int
	Seed     uint64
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
	Connections, Reestablishments int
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

// maxHeld bounds the packets that wait for a service request.
const maxHeld = 32

// Stack is one UE. It implements mac.Channels.
type Stack struct {
	Stats Stats

	cfg      Config
	lower    Lower
	listener Listener
	random   *rand.Rand
	nas      *nas.UE // nil without a subscriber
	serving  *rrc.Serving
	earfcn   int
	channels bearers.Channels

	state state
	timer timer // of the state
	connection
	access  access
	leaving leaving
	// start is set while an attach, or the connection of a UE without a subscriber, is yet to begin.
	start bool
	held  [][]byte

	quality  *lte.Quality // the latest, or nil
	measured lte.Quality
	inSync   bool

	// What Lower has been told, and what it is yet to be.
	opened       [mac.MaxLCID + 1]rrc.Bearer
	reset, dirty bool
}

// connection is all that is forgotten on going idle.
type connection struct {
	config rrc.Config
	// pci and rnti name the connection in a re-establishment.
	pci  int
	rnti lte.RNTI
	// cause is that of the re-establishment under way.
	cause             reestablishmentCause
	chain             keyChain
	link              linkMonitor
	measurements      measurements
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
	s := &Stack{cfg: cfg, lower: lower, listener: listener, random: rand.New(rand.NewPCG(cfg.Seed, 36331)), start: true, inSync: true}
	s.channels = bearers.Channels{Set: s.newBearers(), Incoming: s.receiveCommon}
	if cfg.Subscriber.IMSI == "" {
		return s, nil
	}
	var err error
	if s.nas, err = nas.NewUE(cfg.Subscriber); err != nil {
		return nil, err
	}
	return s, nil
}

func (s *Stack) newBearers() *bearers.Set {
	return bearers.New(false, s.receiveDedicated, s.listener.Packet)
}

// Camp gives the cell's system information, once SIB1 and SIB2 are in and
// whenever they change. Nothing happens before the first call. The downlink's EARFCN
// goes into the keys of a re-establishment, and tells which measurements concern the cell.
func (s *Stack) Camp(serving *rrc.Serving, earfcn int) {
	s.serving, s.earfcn = serving, earfcn
	switch {
	case s.state == idle:
		s.setConfig(rrc.DefaultConfig(serving))
	case s.state == connected && serving.Cell.PCI != s.pci:
		s.linkFailed(fmt.Errorf("the receiver moved from cell %d to cell %d", s.pci, serving.Cell.PCI))
	}
}

// Attach starts again after a detach or a final failure.
func (s *Stack) Attach() { s.start = true }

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

// Session returns the PDN connection, whose address is invalid unless attached.
func (s *Stack) Session() nas.Session {
	if s.nas == nil {
		return nas.Session{}
	}
	return s.nas.Session()
}

// Send queues a copy of an IP packet, and reports whether there was room. In
// idle it keeps a few, and asks for service.
func (s *Stack) Send(packet []byte) bool {
	if !s.registered() {
		return false
	}
	if bearer := s.channels.ForData(s.nas.BearerFor(packet)); bearer != nil && s.state != releasing && len(s.held) == 0 {
		return bearer.Write(packet)
	}
	if len(s.held) == maxHeld {
		return false
	}
	s.held = append(s.held, slices.Clone(packet))
	return true
}

func (s *Stack) registered() bool {
	return s.nas != nil && (s.nas.State() == nas.Registered || s.nas.State() == nas.RequestingService)
}

// Pending returns the bytes waiting on a logical channel.
func (s *Stack) Pending(lcid int) int {
	if s.reset {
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
func (s *Stack) Deliver(lcid int, sdu []byte) { s.channels.Deliver(lcid, sdu) }

// Measured gives the serving cell's latest quality, with RSRP in dBm.
func (s *Stack) Measured(q lte.Quality) { s.measured, s.quality = q, &s.measured }

// ReleaseUplinkControl drops periodic CSI, sounding and scheduling requests, as
// the MAC asks when its alignment timer or its requests run out.
func (s *Stack) ReleaseUplinkControl() { s.setConfig(s.config.ReleaseUplinkControl()) }

// Tick advances a subframe. Call it after deliveries and before the uplink is built.
func (s *Stack) Tick() {
	if s.serving == nil {
		s.tickLeaving()
		return
	}
	if s.timer.expires() {
		s.expired()
	}
	if lcid := s.channels.Tick(); lcid > 0 {
		s.linkFailed(fmt.Errorf("RLC gave up on logical channel %d: the eNB does not hear the uplink", lcid))
	}
	if s.state == connected {
		s.tickConnected()
	}
	if s.nas != nil {
		s.tickNAS()
	}
	s.tickLeaving()
	s.tickAccess()
	s.updateLower()
}

func (s *Stack) enter(next state, subframes int) { s.state, s.timer = next, timer(subframes) }

func (s *Stack) expired() {
	switch s.state {
	case connecting:
		s.attemptFailed(CauseNoSetup, fmt.Errorf("no RRCConnectionSetup within %d ms (T300)", s.serving.Timers.T300), 0)
	case releasing:
		s.goIdle()
	case searching:
		s.reestablishmentFailed(fmt.Errorf("the cell did not come back within %d ms (T311)", s.timers().T311))
	case reestablishing:
		s.reestablishmentFailed(fmt.Errorf("no answer to the re-establishment request within %d ms (T301)", s.timers().T301))
	}
}

func (s *Stack) timers() rrc.Timers { return cmp.Or(s.config.Timers, s.serving.Timers) }

func (s *Stack) setConfig(c rrc.Config) { s.config, s.dirty = c, true }

// resetLower drops the connection's place in the MAC, and what waited on CCCH.
func (s *Stack) resetLower() { s.reset, s.dirty, s.channels.Outgoing = true, true, nil }

// dropConnection performs TS 36.331 5.3.12, without telling anybody.
func (s *Stack) dropConnection() {
	s.resetLower()
	s.enter(idle, 0)
	s.connection = connection{config: rrc.DefaultConfig(s.serving)}
	s.channels.Set = s.newBearers()
}

// goIdle ends the connection, or the attempt at one, and tells NAS.
func (s *Stack) goIdle() {
	was := s.state
	if was != idle {
		s.dropConnection()
	}
	s.access.request = nil
	if s.nas != nil {
		s.nas.Released()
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

// timer counts subframes down, and is stopped at zero.
type timer int

func (t *timer) expires() bool {
	if *t == 0 {
		return false
	}
	*t--
	return *t == 0
}
