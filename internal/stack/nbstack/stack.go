// Package nbstack is an NB-IoT UE above its MAC: the procedures of RRC-NB, joined with RLC and NAS. It has control plane CIoT
// EPS optimisation alone, so its one bearer is SRB1bis, without PDCP, and IP packets travel in NAS messages.
// It is a deterministic function of the calls made to it, and counts time in calls to Tick.
package nbstack

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/nbiot/nbconfig"
	"github.com/lteue/lteue/internal/stack"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/nbstack/nbrrc"
	"github.com/lteue/lteue/internal/stack/rlc"
	"github.com/lteue/lteue/rt/event"
)

// Config describes the UE. Of the stack.Config it heeds neither Capabilities, Radio nor QueueDelay.
type Config struct {
	stack.Config
	// NB2 claims that category, with two HARQ processes.
	NB2 bool
}

// Lower is the MAC. It is called only from within Tick.
type Lower interface {
	// Reset ends random access or the connection (TS 36.321 5.9).
	Reset()
	Configure(nbconfig.Dedicated)
	// Sending reports whether a transmission is still to come or under way.
	Sending() bool
}

// state is the RRC state, with the procedures that lie between idle and connected.
type state uint8

const (
	idle       state = iota
	connecting       // T300
	connected        // dataInactivityTimer may run
	releasing        // lets the lower layers acknowledge a release
)

// Stack is one UE.
type Stack struct {
	cfg      Config
	lower    Lower
	listener stack.Listener
	random   *rand.Rand
	clock    lte.Clock
	nas      *nas.UE // nil without a subscriber
	// serving is nil while there is no cell. barring is set while its MIB-NB enables access barring.
	serving *nbrrc.Serving
	barring bool

	state  state
	timer  lte.Timer // of the state
	config nbrrc.Config
	link   link
	// bearer is nil unless there is a connection, and common is what waits on the CCCH.
	bearer *rlc.Entity
	common []byte
	// inbox holds the messages of SRB1bis that wait for Tick.
	inbox  [][]byte
	access access
	held   []heldPacket
	// start is set while the attach, or the connection of a UE without a subscriber, is yet to begin.
	start bool
	// leaving runs from the detach until its message has arrived.
	leaving lte.Timer
	// released describes the eNB's latest RRCConnectionRelease-NB.
	released string
	// reset and dirty are what Lower is yet to be told.
	reset, dirty bool
}

// New returns a UE that attaches as soon as it has camped on a cell.
func New(cfg Config, lower Lower, listener stack.Listener) (*Stack, error) {
	cfg.Attempts = cmp.Or(max(cfg.Attempts, 0), 3)
	if cfg.PLMN != "" {
		if _, err := nas.ParsePLMN(cfg.PLMN); err != nil {
			return nil, err
		}
	}
	s := &Stack{cfg: cfg, lower: lower, listener: listener, random: rand.New(rand.NewPCG(cfg.Seed, 36331)), start: true}
	subscriber := cfg.Subscriber
	if subscriber.IMSI == "" {
		return s, nil
	}
	subscriber.Seed, subscriber.Mode, subscriber.Data = cfg.Seed, nas.NBS1, s.receivePacket
	subscriber.Plain = func(uplink bool, plain []byte) { s.trace(event.LayerNAS, "", uplink, plain) }
	var err error
	s.nas, err = nas.NewUE(subscriber)
	if err != nil {
		return nil, err
	}
	s.nas.SetClock(&s.clock)
	return s, nil
}

// Camp gives the cell's system information, once SIB1-NB and SIB2-NB are in and whenever it changes.
func (s *Stack) Camp(serving *nbrrc.Serving, barring bool) {
	s.serving, s.barring = serving, barring
	if s.nas == nil {
		return
	}
	if _, err := s.selectPLMN(); err == nil { // otherwise a request for a connection will say so
		s.nas.Enter(s.area())
	}
}

// CellLost tells that the cell can no longer be received, which ends a connection.
func (s *Stack) CellLost() {
	s.serving = nil
	if s.state != idle {
		s.linkFailed(errors.New("the cell was lost"))
	}
}

// Pending returns the bytes that wait on a logical channel. Before there is a connection, those of SRB1bis are the
// message that needs it, as the DPR counts them (TS 36.321 6.1.3.10).
func (s *Stack) Pending(lcid int) int {
	const setupComplete = 10 // its bytes beside the NAS message
	switch {
	case s.reset:
	case lcid == 0:
		return len(s.common)
	case lcid != nbconfig.SRB1bis:
	case s.bearer != nil:
		return s.bearer.Buffered()
	case s.state == connecting:
		return len(s.access.request.PDU) + setupComplete
	}
	return 0
}

// Fill writes one SDU of at most len(sdu) bytes and returns its size, or 0 if none fits.
func (s *Stack) Fill(lcid int, sdu []byte) (n int) {
	switch {
	case s.reset:
	case lcid == 0 && len(s.common) <= len(sdu):
		n, s.common = copy(sdu, s.common), nil
	case lcid == nbconfig.SRB1bis && s.bearer != nil:
		n = s.bearer.ReadPDU(sdu)
		s.watchInactivity()
	}
	return n
}

// Deliver takes a received SDU.
func (s *Stack) Deliver(lcid int, sdu []byte) {
	switch {
	case lcid == 0:
		s.receiveCommon(sdu)
	case lcid == nbconfig.SRB1bis && s.bearer != nil:
		s.bearer.WritePDU(sdu)
		s.watchInactivity()
	case s.bearer != nil:
		s.warn(event.CauseUnsupported, fmt.Errorf("the eNB sent on logical channel %d, and a UE without access stratum security has only SRB1bis, on channel 3", lcid))
	}
}

func (s *Stack) watchInactivity() {
	if s.state == connected && s.config.Inactivity > 0 {
		s.timer.Start(s.clock.Now, s.config.Inactivity)
	}
}

// Tick advances a subframe, with or without a cell. Call it after deliveries.
func (s *Stack) Tick() {
	s.clock.Tick()
	for _, message := range s.inbox {
		s.receiveDedicated(message)
	}
	s.inbox = s.inbox[:0]
	s.tickConnection()
	if s.nas != nil {
		s.tickNAS()
	}
	s.tickLeaving()
	if s.serving != nil && s.state == idle && !s.reset {
		s.tickAccess()
	}
	if s.reset {
		s.lower.Reset()
	}
	if s.dirty {
		s.lower.Configure(s.config.MAC)
	}
	s.reset, s.dirty = false, false
}

func (s *Stack) tickConnection() {
	if s.bearer != nil {
		s.bearer.Expire()
	}
	switch expired := s.timer.Expires(s.clock.Now); {
	case s.state == releasing && (expired || s.bearer.Buffered() == 0 && !s.lower.Sending()):
		s.goIdle(errors.New(s.released))
	case s.state == connecting && expired:
		s.attemptFailed(event.CauseRRCTimeout, fmt.Errorf("no RRCConnectionSetup-NB within %d ms (T300)", s.serving.T300), 0)
	case s.state == connected && expired:
		s.linkFailed(errors.New("nothing was sent or received within dataInactivityTimer"))
	case s.state == connected && s.link.t310.Expires(s.clock.Now):
		s.linkFailed(errors.New("the downlink stayed too weak for the NPDCCH's repetitions (T310)"))
	case s.state == connected && s.bearer.Failed():
		s.linkFailed(errors.New("RLC gave up on SRB1bis: no status report acknowledged a PDU within maxRetxThreshold"))
	}
}

// linkFailed ends the connection. Without access stratum security there is no re-establishment, and NAS recovers (TS 36.331 5.3.11.3).
func (s *Stack) linkFailed(why error) {
	was := s.state
	if was == connected {
		s.warn(event.CauseRadioLinkFailure, why)
	}
	s.goIdle(why)
	if was == connected && s.nas != nil {
		s.nas.ConnectionFailed()
	}
}

// dropConnection performs TS 36.331 5.3.12, without telling anybody.
func (s *Stack) dropConnection() {
	s.state, s.timer, s.bearer, s.common = idle, lte.Timer{}, nil, nil
	s.link, s.reset, s.dirty = link{}, true, false
}

// goIdle ends the connection, or the attempt at one, and tells NAS why if that is known.
func (s *Stack) goIdle(why error) {
	was := s.state
	if was != idle {
		s.dropConnection()
	}
	s.access.request = nil
	if s.nas != nil {
		s.nas.Released(why)
	}
	if was > connecting {
		s.listener.Reached(stack.Idle)
	}
}

func (s *Stack) warn(cause event.Cause, err error) {
	s.listener.Failed(stack.Failure{Cause: cause, Err: err})
}

// giveUp reports a final failure, and forgets the connection and the registration.
func (s *Stack) giveUp(cause event.Cause, err error) {
	s.listener.Failed(stack.Failure{Cause: cause, Err: err, Final: true})
	if s.nas != nil {
		s.nas.Abandon()
	}
	s.goIdle(nil)
	s.access, s.held = access{}, nil
}

func (s *Stack) trace(layer event.Layer, channel string, uplink bool, data []byte) {
	if s.cfg.Trace != nil {
		s.cfg.Trace(layer, channel, uplink, data)
	}
}
