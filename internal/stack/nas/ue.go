package nas

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/security"
)

// Timers in subframes (10.2), and limits.
const (
	second = 1000
	minute = 60 * second
	hour   = 60 * minute
	t3325  = minute
	t3402  = 12 * minute
	t3410  = 15 * second
	t3411  = 10 * second
	t3416  = 30 * second
	t3417  = 5 * second
	t3418  = 20 * second
	t3420  = 15 * second
	t3421  = 15 * second
	t3430  = 15 * second
	t3482  = 8 * second
	t3492  = 6 * second

	maxAttempts     = 5
	maxAuthFailures = 3
	// maxWaiting bounds the messages and events that nobody has collected.
	maxWaiting = 64
)

// Config describes the subscriber and the equipment.
type Config struct {
	IMSI        string
	Credentials security.Credentials
	// SQN is the highest sequence number that the USIM has accepted before.
	SQN uint64
	// APN is left to the network when empty.
	APN string
	// Type is that of the attach's PDN connection, IPv4 by default.
	Type PDNType
	// Further lists the PDN connections to ask for after each attach.
	Further []PDN
	// Basic has the UE attach by IMSI always and never update its tracking area, as the UE of an old recording did.
	Basic bool
	// Mode is NBS1 for an NB-IoT UE, and Data is then lent each IP packet that comes over the control plane.
	Mode Mode
	Data func(bearer int, packet []byte)
	// PowerSaving is asked for in each attach and tracking area update.
	PowerSaving PowerSaving
	// IMEI has 15 digits; the default is a test identity.
	IMEI string
	// RetryDelay is T3411 and T3440 in subframes, 10 s by default.
	RetryDelay int
	// Seed decides the random value of T3346.
	Seed uint64
	// Trace, if set, hears the name of each message that is queued or accepted, but for those of user data.
	Trace func(uplink bool, name string)
	// Plain, if set, is lent each message that is queued or can be read, without its protection.
	Plain func(uplink bool, message []byte)
}

// State is where EMM stands (5.1.3.2).
type State uint8

// The states. AttachPending waits to try again.
const (
	Deregistered State = iota
	AttachPending
	Attaching
	Registered
	RequestingService
	Updating
	Detaching
)

// Establishment is the cause for an RRC connection (Annex D).
type Establishment uint8

// mo-Signalling, mo-Data and mt-Access.
const (
	Signalling Establishment = iota
	Data
	Paged
)

// Uplink is a message for RRC to carry, over a new connection if it has none.
type Uplink struct {
	PDU   []byte
	Cause Establishment
}

// EventKind says what happened.
type EventKind uint8

// After Failed the UE is deregistered and has stopped trying; after Warning and Retrying it carries on.
// Reattaching follows the loss of a session. Unverified tells what a discarded message gave as the network's reason.
// Detached has an error if the network was the cause. Attached and PDNChanged come with a Session, and Updated with an Update.
// Settled follows Attached once each PDN connection has its addresses, or its first request has failed.
const (
	Authenticated EventKind = iota
	Secured
	Attached
	PDNChanged
	Settled
	Updated
	Information
	Warning
	Unverified
	Retrying
	Reattaching
	Detached
	Failed
)

// Event reports progress.
type Event struct {
	Kind EventKind
	Text string
	// Err wraps an EMMCause or ESMCause where there is one.
	Err error
	// Release asks RRC to leave the connection locally, which it confirms with Released.
	Release bool
	Session Session
	Update  Update
}

// Stats counts messages.
type Stats struct{ Discarded int }

// UE is the EMM and ESM entity. It calls nothing but the functions of its Config: after each call into it,
// collect what it has to say with Next, NextPacket and NextEvent.
type UE struct {
	Stats Stats

	clock *lte.Clock
	cfg   Config
	usim  *security.USIM
	location

	state     State
	timer     lte.Timer // of the state
	t3440     lte.Timer // waits for the network to release a connection that has no more use
	attempts  int
	heard     string // the name of the network's latest message
	connected bool
	secure    bool // secure exchange is established on this connection (4.4.2.3)
	served    bool // the connection has its data bearers
	pti       uint8
	stored
	registration

	outbox  []Uplink
	packets []Packet
	events  []Event
}

// stored is what outlasts a detach, for the next attach (Annex C).
type stored struct {
	context *Context
	guti    GUTI
	hasGUTI bool
	// areas is the TAI list, and lastArea the last visited registered TAI.
	areas    []TAI
	lastArea TAI
}

// registration is all that is forgotten on leaving the network.
type registration struct {
	partial      *Context
	kenb         security.Key
	answered     security.Vector // the last challenge, while t3416 runs
	t3416        lte.Timer
	authFailures int
	refusal      error  // why the UE last refused the network
	unverified   error  // what a discarded message said about the present procedure
	sentRequest  []byte // the plain attach or tracking area update request of that procedure
	update       updating
	saving       powerSaving
	// srsEPC is set if the network has given that core's name.
	srsEPC bool
	sessions

	// backOff holds back service requests: T3346, T3325 or a pause of the UE's own.
	backOff         lte.Timer
	serviceAttempts int
	paged           bool // the service request answers a page

	// attachAfterDetach is the wait in subframes between the detach under way and an attach, or 0 for none.
	attachAfterDetach int
}

// NewUE checks the configuration and returns a deregistered UE.
func NewUE(cfg Config) (*UE, error) {
	cfg.IMEI, cfg.RetryDelay = cmp.Or(cfg.IMEI, "001010000000008"), cmp.Or(max(cfg.RetryDelay, 0), t3411)
	if !isDigits(cfg.IMSI, 6, 15) {
		return nil, errors.New("the IMSI must be 6 to 15 decimal digits, starting with MCC and MNC")
	}
	if !isDigits(cfg.IMEI, 15, 15) {
		return nil, errors.New("the IMEI must be 15 decimal digits")
	}
	if err := cmp.Or(cfg.Credentials.Validate(), cfg.checkPDNs(), cfg.PowerSaving.check(cfg.Mode)); err != nil {
		return nil, err
	}
	return &UE{clock: new(lte.Clock), cfg: cfg, usim: security.NewUSIM(cfg.Credentials, cfg.SQN)}, nil
}

// SetClock gives a new UE a clock that it shares. The clock's owner calls Expire in place of Tick.
func (u *UE) SetClock(clock *lte.Clock) { u.clock = clock }

// Heard returns the name of the latest message that was accepted from the network, if there was any.
func (u *UE) Heard() string { return u.heard }

// State returns the EMM state.
func (u *UE) State() State { return u.state }

// Registered reports whether the UE is attached, and not leaving.
func (u *UE) Registered() bool { return u.state >= Registered && u.state != Detaching }

// GUTI returns the temporary identity, for paging and RRC connection requests.
func (u *UE) GUTI() (GUTI, bool) { return u.guti, u.hasGUTI }

// KeNB returns the key for RRC's security mode command; it is zero without a context.
func (u *UE) KeNB() security.Key { return u.kenb }

// KASME returns the root key, from which RRC derives NH.
func (u *UE) KASME() security.Key {
	if u.context == nil {
		return security.Key{}
	}
	return u.context.KASME
}

// Next takes the oldest message that waits to be sent.
func (u *UE) Next() (Uplink, bool) { return shift(&u.outbox) }

// NextEvent takes the oldest event.
func (u *UE) NextEvent() (Event, bool) { return shift(&u.events) }

func shift[T any](queue *[]T) (first T, ok bool) {
	if len(*queue) == 0 {
		return first, false
	}
	first, *queue = (*queue)[0], (*queue)[1:]
	return first, true
}

func push[T any](queue *[]T, v T) { *queue = append((*queue)[len(*queue)/maxWaiting:], v) }

func (u *UE) emit(e Event) {
	push(&u.events, e)
	u.clock.Wake()
}

func (u *UE) note(kind EventKind, format string, args ...any) {
	u.emit(Event{Kind: kind, Text: fmt.Sprintf(format, args...)})
}

func (u *UE) report(kind EventKind, err error, release bool) {
	u.emit(Event{Kind: kind, Text: err.Error(), Err: err, Release: release})
}

func (u *UE) start(timer *lte.Timer, subframes int) {
	timer.Start(u.clock.Now, subframes)
	u.clock.Wake()
}

// enter starts the state's timer, unless that is 0.
func (u *UE) enter(state State, subframes int) {
	u.state = state
	if subframes > 0 && state != AttachPending {
		subframes = u.cfg.Mode.emm(subframes)
	}
	u.start(&u.timer, subframes)
	if subframes == 0 {
		u.timer.Stop()
	}
}

func (u *UE) trace(uplink bool, name string) {
	if !uplink {
		u.heard = name
	}
	if u.cfg.Trace != nil && name != ESMDataTransport.String() {
		u.cfg.Trace(uplink, name)
	}
}

func (u *UE) transmit(name string, pdu []byte, cause Establishment) {
	u.leavePSM()
	u.showUnciphered(true, pdu)
	u.trace(true, name)
	if !u.connected && u.context != nil {
		u.kenb = u.context.KeNB()
	}
	u.connected = true
	push(&u.outbox, Uplink{pdu, cause})
	u.clock.Wake()
}

// send protects a message as far as the connection allows (4.4.5).
func (u *UE) send(m Message) {
	pdu := m.Encode()
	if u.secure {
		u.show(true, pdu)
		pdu = u.context.Protect(Ciphered, pdu)
	} else if u.context != nil {
		pdu = u.context.Protect(Protected, pdu)
	}
	u.transmit(m.Type.String(), pdu, Signalling)
}

// forget ends the registration. The GUTI and its security context stay (4.4.2.1).
func (u *UE) forget() {
	for i := 1; i < len(u.pdns); i++ {
		if u.pdns[i].Active() {
			u.close(&u.pdns[i], errors.New("the UE is no longer attached"))
		}
	}
	u.registration, u.secure, u.packets = registration{}, false, nil
	if u.cfg.Basic || !u.hasGUTI {
		u.stored = stored{}
	}
	u.enter(Deregistered, 0)
}

// forgetIdentity ends the registration, and has the next attach be by IMSI.
func (u *UE) forgetIdentity() {
	u.hasGUTI = false
	u.forget()
}

// Tick advances a UE that has its own clock by one subframe.
func (u *UE) Tick() {
	u.clock.Tick()
	u.Expire()
}

// Expire acts on the timers that have run out, and tells the clock of the next.
func (u *UE) Expire() {
	now := u.clock.Now
	u.backOff.Expires(now)
	if u.t3440.Expires(now) {
		u.emit(Event{Kind: Information, Text: "leaving a connection that the network has not released (T3440)", Release: true})
	}
	if u.timer.Expires(now) {
		u.stateExpired()
	}
	u.tickUpdate()
	u.tickPowerSaving()
	u.tickSessions()
	u.clock.WakeAt(min(u.backOff.Deadline(), u.t3440.Deadline(), u.timer.Deadline()))
}

func (u *UE) stateExpired() {
	switch {
	case u.refusal != nil:
		u.fail(u.refusal, true)
	case u.state == AttachPending && u.connected:
		// The network has kept the last connection, and an attach needs a new one.
		u.connected = false
		u.t3440.Stop()
		u.start(&u.timer, 1)
		u.emit(Event{Kind: Information, Text: "leaving the connection to attach again", Release: true})
	case u.state == AttachPending:
		u.attach()
	case u.state == Attaching:
		u.retry(u.explained(ErrNoAnswer), true)
	case u.state == RequestingService:
		u.serviceTimedOut()
	case u.state == Updating:
		u.updateFailed(u.explained(fmt.Errorf("no answer to the tracking area update in %d s (T3430)", u.cfg.Mode.emm(t3430)/second)), true)
	case u.state == Detaching:
		u.attempts++
		if u.attempts == maxAttempts {
			u.detached()
			return
		}
		u.start(&u.timer, u.cfg.Mode.emm(t3421))
		u.sendDetach(false)
	}
}
