package nas

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"

	"github.com/lteue/lteue/internal/stack/security"
)

// Timers in subframes (10.2), and limits.
const (
	second = 1000
	t3410  = 15 * second
	t3411  = 10 * second
	t3417  = 5 * second
	t3418  = 20 * second
	t3420  = 15 * second
	t3421  = 15 * second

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
	// IMEI has 15 digits; the default is a test identity.
	IMEI string
	// RetryDelay is T3411 in subframes, 10 s by default.
	RetryDelay int
	// Trace, if set, hears the name of each message that is queued or accepted.
	Trace func(uplink bool, name string)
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

// After Failed the UE is deregistered and has stopped trying; after Warning and
// Retrying it carries on. Detached has an error if the network was the cause.
const (
	Authenticated EventKind = iota
	Secured
	Attached
	Information
	Warning
	Retrying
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
}

// Session is the PDN connection.
type Session struct {
	// Bearer is the default bearer's EPS identity.
	Bearer  int
	APN     string
	Address netip.Addr
	DNS     []netip.Addr
	// MTU is zero unless the network gave one.
	MTU int
}

// Stats counts messages.
type Stats struct{ Discarded int }

// UE is the EMM and ESM entity. It calls nothing but Trace: after each call into it,
// collect what it has to say with Next and NextEvent. It stores no identity or
// key beyond a registration, so every attach is by IMSI.
type UE struct {
	Stats Stats

	cfg  Config
	apn  []byte
	usim *security.USIM
	plmn PLMN

	state     State
	timer     int // subframes until the state's timer expires; zero if stopped
	attempts  int
	backOff   int // subframes before the next service request
	connected bool
	secure    bool // secure exchange is established on this connection (4.4.2.3)
	pti       uint8
	registration

	outbox []Uplink
	events []Event
}

// registration is all that is forgotten on leaving the network.
type registration struct {
	context, partial *Context
	kenb             security.Key
	answered         security.Vector // the last challenge, until security mode starts
	authFailures     int
	refusal          error // why the UE last refused the network
	guti             GUTI
	hasGUTI          bool
	session          Session
	bearers          [16]bearer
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
	err := cfg.Credentials.Validate()
	u := &UE{cfg: cfg, usim: security.NewUSIM(cfg.Credentials, cfg.SQN)}
	if err == nil && cfg.APN != "" {
		u.apn, err = EncodeAPN(cfg.APN)
	}
	if err != nil {
		return nil, err
	}
	return u, nil
}

// State returns the EMM state.
func (u *UE) State() State { return u.state }

// Session returns the PDN connection, whose address is invalid unless attached.
func (u *UE) Session() Session { return u.session }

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
	if ok = len(*queue) > 0; ok {
		first, *queue = (*queue)[0], (*queue)[1:]
	}
	return first, ok
}

func push[T any](queue *[]T, v T) { *queue = append((*queue)[len(*queue)/maxWaiting:], v) }

func (u *UE) note(kind EventKind, format string, args ...any) {
	push(&u.events, Event{Kind: kind, Text: fmt.Sprintf(format, args...)})
}

func (u *UE) report(kind EventKind, err error, release bool) {
	push(&u.events, Event{kind, err.Error(), err, release})
}

func (u *UE) enter(state State, timer int) { u.state, u.timer = state, timer }

func (u *UE) trace(uplink bool, name string) {
	if u.cfg.Trace != nil {
		u.cfg.Trace(uplink, name)
	}
}

func (u *UE) transmit(name string, pdu []byte, cause Establishment) {
	u.trace(true, name)
	if !u.connected && u.context != nil {
		u.kenb = u.context.KeNB()
	}
	u.connected = true
	push(&u.outbox, Uplink{pdu, cause})
}

// send protects a message as far as the connection allows (4.4.5).
func (u *UE) send(m Message) {
	pdu := m.Encode()
	if u.secure {
		pdu = u.context.Protect(Ciphered, pdu)
	} else if u.context != nil {
		pdu = u.context.Protect(Protected, pdu)
	}
	u.transmit(m.Type.String(), pdu, Signalling)
}

func (u *UE) forget() {
	u.registration, u.secure = registration{}, false
	u.enter(Deregistered, 0)
}

// Attach starts to register with the cell's network, unless it has begun already.
func (u *UE) Attach(plmn PLMN) {
	if u.state != Deregistered {
		return
	}
	if u.plmn, u.attempts = plmn, 0; u.connected {
		u.enter(AttachPending, reattachDelay)
	} else {
		u.attach()
	}
}

// capabilities are EEA0 to EEA3 and EIA1 to EIA3 (9.9.3.34).
const capabilities = "\xf0\x70"

func (u *UE) attach() {
	const epsAttach = 1
	u.forget()
	u.enter(Attaching, t3410)
	u.send(Message{Type: AttachRequest, IEs: IEs{
		Kind:           {NoKey<<4 | epsAttach},
		MobileIdentity: EncodeDigits(IdentityIMSI, u.cfg.IMSI),
		Capabilities:   []byte(capabilities),
		ESMContainer:   u.connectivityRequest().Encode(),
	}})
}

// retry ends an attempt, and gives up after the fifth (5.5.1.2.6).
func (u *UE) retry(err error, wait int, release bool) {
	u.forget()
	if u.attempts++; u.attempts >= maxAttempts {
		u.report(Failed, fmt.Errorf("gave up after %d attempts: %w", u.attempts, err), release)
		return
	}
	u.enter(AttachPending, wait)
	u.report(Retrying, err, release)
}

func (u *UE) fail(err error, release bool) {
	u.forget()
	u.report(Failed, err, release)
}

// ServiceRequest asks for bearers from idle (5.6.1). It does nothing at any
// other time, so it may be called for each packet that finds no bearer.
func (u *UE) ServiceRequest(cause Establishment) {
	if u.state != Registered || u.connected || u.backOff > 0 && cause != Paged {
		return
	}
	u.enter(RequestingService, t3417)
	u.context.txCount++
	u.transmit("Service request", u.context.serviceRequest(u.context.txCount-1), cause)
}

// BearersUp tells that RRC has set up the data bearers, which ends a service request.
func (u *UE) BearersUp() {
	if u.state == RequestingService {
		u.secure = true
		u.enter(Registered, 0)
	}
}

// Detach leaves the network (5.5.2.2). At switch-off it awaits no answer.
func (u *UE) Detach(switchOff bool) {
	if u.state == Deregistered || u.state == Detaching && !switchOff {
		return
	}
	if u.state != AttachPending {
		u.sendDetach(switchOff)
	}
	if switchOff || u.state == AttachPending {
		u.detached()
		return
	}
	u.attempts = 0
	u.enter(Detaching, t3421)
}

func (u *UE) sendDetach(switchOff bool) {
	const epsDetach, switchingOff = 1, 8
	kind, identity := byte(NoKey<<4|epsDetach), EncodeDigits(IdentityIMSI, u.cfg.IMSI)
	if u.context != nil {
		kind = u.context.KSI<<4 | epsDetach
	}
	if switchOff {
		kind |= switchingOff
	}
	if u.hasGUTI {
		identity = u.guti.Encode()
	}
	u.send(Message{Type: DetachRequest, IEs: IEs{Kind: {kind}, MobileIdentity: identity}})
}

func (u *UE) detached() {
	u.forget()
	u.note(Detached, "detached")
}

// Released tells that the RRC connection has ended, or could not be made.
func (u *UE) Released() {
	if !u.connected {
		return
	}
	u.connected, u.secure, u.outbox = false, false, nil
	switch {
	case u.state == Attaching && u.refusal != nil:
		u.fail(u.refusal, false)
	case u.state == Attaching:
		u.retry(errors.New("the connection ended before the attach did"), u.cfg.RetryDelay, false)
	case u.state == RequestingService:
		u.serviceFailed(errors.New("the connection ended before the service request did"), second, false)
	case u.state == Detaching:
		u.detached()
	}
}

func (u *UE) serviceFailed(err error, backOff int, release bool) {
	u.backOff = backOff
	u.enter(Registered, 0)
	u.report(Warning, err, release)
}

// Tick advances the timers by one subframe.
func (u *UE) Tick() {
	u.backOff = max(u.backOff-1, 0)
	if u.timer == 0 {
		return
	}
	if u.timer--; u.timer > 0 {
		return
	}
	switch {
	case u.refusal != nil:
		u.fail(u.refusal, true)
	case u.state == AttachPending && u.connected:
		// The network has kept the last connection, and an attach needs a new one.
		u.connected, u.timer = false, 1
		push(&u.events, Event{Kind: Information, Text: "leaving the connection to attach again", Release: true})
	case u.state == AttachPending:
		u.attach()
	case u.state == Attaching:
		u.retry(ErrNoAnswer, u.cfg.RetryDelay, true)
	case u.state == RequestingService:
		u.serviceFailed(errors.New("no answer to the service request in 5 s (T3417)"), second, true)
	case u.state == Detaching:
		if u.attempts++; u.attempts == maxAttempts {
			u.detached()
			return
		}
		u.timer = t3421
		u.sendDetach(false)
	}
}
