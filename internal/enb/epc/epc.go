// Package epc is a minimal, deterministic core network for the simulated cell:
// an MME, a subscriber table and a gateway. Time is counted in calls to Tick.
package epc

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"

	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/security"
	"github.com/lteue/lteue/internal/stack/traffic"
)

const (
	// DefaultBearer is the EPS identity of a UE's first bearer.
	DefaultBearer = 5
	// MMECode is the top byte of every S-TMSI.
	MMECode = 1

	// maxHeld bounds the downlink packets that wait for an idle UE.
	maxHeld = 64
	// A UE is paged maxPages times, pagingInterval subframes apart (T3413), and four times that in NB-IoT.
	maxPages       = 4
	pagingInterval = 3000
)

// Subscriber is a row of the subscriber table.
type Subscriber struct {
	IMSI        string
	Credentials security.Credentials
	// SQN is the last sequence number used.
	SQN uint64
}

// Config describes the core. The zero value, with subscribers, serves PLMN 001-01.
type Config struct {
	Subscribers []Subscriber
	PLMN        nas.PLMN
	// TAC is that of the cells that have none of their own.
	TAC uint16
	// APNs are those served, "internet" and "ims" by default. The first is for a UE that names none.
	APNs []string
	// Type is what each of them allows, IPv4v6 by default. With SingleAddress each version takes a PDN connection of its own.
	Type          nas.PDNType
	SingleAddress bool
	// T3412 is the subframes between periodic tracking area updates. With 0 there are none, and no implicit detach.
	T3412 int
	// Reauthenticate has authentication and a security mode command in each attach by GUTI, and each update from idle.
	Reauthenticate bool
	// Gateway is 10.45.0.1 by default. Subscribers get the addresses after it, in their order.
	// Each further APN has the same with the second octet one higher.
	Gateway   netip.Addr
	Ciphering security.Ciphering
	// Integrity is EIA2 by default.
	Integrity security.Integrity
	// Mode is NBS1 behind an NB-IoT cell, whose data all goes over the control plane.
	Mode nas.Mode
	// AskIdentity asks for the IMSI though the UE gave it, and then for the IMEISV.
	AskIdentity bool
	// AskInformation sends an ESM information request though the UE offered none.
	AskInformation bool
	Seed           uint64
}

// Faults are rejects to stage. Each applies for as long as it is not zero.
type Faults struct {
	Attach, Service, Update nas.EMMCause
	Session                 nas.ESMCause
	// Absent answers nothing, and UnknownCipher starts security with one that no UE offers.
	Absent, UnknownCipher bool
	// IgnoreUpdates answers no tracking area update, and NoAdvertisement no router solicitation.
	IgnoreUpdates, NoAdvertisement bool
	// PlainRejects protects no reject, even once security is on, as Open5GS does with an Attach reject.
	PlainRejects bool
	// NoPowerSaving grants neither PSM nor eDRX.
	NoPowerSaving bool
}

// Stats counts finished procedures, and messages that failed their integrity check.
type Stats struct {
	Attaches, Resynchronisations, ServiceRequests, Detaches, Pages, Rejects, Discarded int
	// Updates are of the tracking area. Misrouted packets came with the address of another PDN connection.
	Updates, ImplicitDetaches, Misrouted int
}

// Page asks the eNB to page a UE in a tracking area. The IMSI gives the paging occasion.
type Page struct {
	IMSI string
	GUTI nas.GUTI
	TAC  uint16
	// Cycle and Window are those of eDRX in subframes, or 0.
	Cycle, Window int
}

// Core is the network behind an eNB.
type Core struct {
	Faults Faults
	Stats  Stats

	cfg     Config
	random  *rand.ChaCha8
	users   []*User
	byIMSI  map[string]*User
	byMTMSI map[uint32]*User
	pages   []Page
}

// User is a subscriber's state in the core.
type User struct {
	// Address is the UE's own in the first APN.
	Address netip.Addr
	// Gateway is the UE's peer: it answers pings, echoes or counts UDP, and can start a load.
	Gateway *traffic.Host
	// IMEISV is known if Config.AskIdentity is set.
	IMEISV string
	// OnAttach, if set, is called when an attach is complete.
	OnAttach func()

	subscriber   Subscriber
	context      *nas.Context
	capabilities []byte
	guti         nas.GUTI
	registered   bool
	connection   *Connection
	sessions     []session
	// number counts the subscribers from 1, and idle the subframes without a connection.
	number, idle int
	tac          uint16
	// period is T3412 in subframes, and saving what else the latest accept has granted.
	period int
	saving nas.PowerSaving

	held                   [][]byte
	pagesLeft, pagingTimer int
}

// New checks the configuration and returns a core with nobody attached.
func New(cfg Config) (*Core, error) {
	cfg.PLMN, cfg.Type = cmp.Or(cfg.PLMN, nas.PLMN{0x00, 0xf1, 0x10}), cmp.Or(cfg.Type, nas.IPv4v6)
	if len(cfg.APNs) == 0 {
		cfg.APNs = []string{"internet", "ims"}
	}
	cfg.Gateway, cfg.Integrity = cmp.Or(cfg.Gateway, netip.AddrFrom4([4]byte{10, 45, 0, 1})), cmp.Or(cfg.Integrity, security.EIA2)
	if !cfg.Gateway.Is4() {
		return nil, fmt.Errorf("the gateway %v needs an IPv4 address", cfg.Gateway)
	}
	if _, err := security.NewProtector(security.Suite{Ciphering: cfg.Ciphering, Integrity: cfg.Integrity}); err != nil {
		return nil, err
	}
	for _, apn := range cfg.APNs {
		if _, err := nas.EncodeAPN(apn); err != nil {
			return nil, err
		}
	}
	if cfg.T3412 < 0 {
		return nil, errors.New("T3412 cannot be negative")
	}
	var seed [32]byte
	copy(seed[:], fmt.Sprint(cfg.Seed))
	c := &Core{cfg: cfg, random: rand.NewChaCha8(seed), byIMSI: map[string]*User{}, byMTMSI: map[uint32]*User{}}
	c.cfg.T3412, _ = nas.Message{IEs: nas.EncodePeriod(cfg.T3412)}.Period()
	address, gateways := cfg.Gateway, cfg.gateways()
	for _, s := range cfg.Subscribers {
		if err := s.Credentials.Validate(); err != nil {
			return nil, fmt.Errorf("subscriber %s: %w", s.IMSI, err)
		}
		if c.byIMSI[s.IMSI] != nil {
			return nil, fmt.Errorf("subscriber %s is listed twice", s.IMSI)
		}
		address = nextHost(address)
		if !address.IsValid() {
			return nil, fmt.Errorf("the addresses after the gateway's, %v, run out at subscriber %s", cfg.Gateway, s.IMSI)
		}
		u := &User{Address: address, subscriber: s, number: len(c.users) + 1}
		u.Gateway = traffic.NewHost(cfg.Gateway, u.Downlink)
		u.Gateway.SetAddress(gateways...)
		c.users, c.byIMSI[s.IMSI] = append(c.users, u), u
	}
	return c, nil
}

// nextHost leaves out the addresses that end in 0 or 255, which a host with a narrower prefix would not answer.
func nextHost(address netip.Addr) netip.Addr {
	address = address.Next()
	for address.IsValid() && (address.As4()[3] == 0 || address.As4()[3] == 255) {
		address = address.Next()
	}
	return address
}

// Config returns the configuration with its defaults filled in.
func (c *Core) Config() Config { return c.cfg }

// User returns a subscriber's state, or nil for an unknown IMSI.
func (c *Core) User(imsi string) *User { return c.byIMSI[imsi] }

// Users returns every subscriber's state, in the order of the configuration.
func (c *Core) Users() []*User { return c.users }

// Incoming returns the sum of the UDP that the gateway has had from all subscribers.
func (c *Core) Incoming() (sum traffic.Stats) {
	for _, u := range c.users {
		s := u.Gateway.Incoming()
		sum.Received, sum.Bytes, sum.Rate = sum.Received+s.Received, sum.Bytes+s.Bytes, sum.Rate+s.Rate
		sum.Lost, sum.Duplicated, sum.Reordered, sum.Corrupted = sum.Lost+s.Lost, sum.Duplicated+s.Duplicated, sum.Reordered+s.Reordered, sum.Corrupted+s.Corrupted
	}
	return sum
}

// assignGUTI gives a user an M-TMSI that no other has.
func (c *Core) assignGUTI(u *User) {
	delete(c.byMTMSI, u.guti.MTMSI)
	var mtmsi uint32
	for mtmsi == 0 || c.byMTMSI[mtmsi] != nil {
		mtmsi = uint32(c.random.Uint64()) | 0xc0000000
	}
	u.guti, c.byMTMSI[mtmsi] = nas.GUTI{PLMN: c.cfg.PLMN, MMEGroup: 1, MMECode: MMECode, MTMSI: mtmsi}, u
}

// userOf returns the subscriber whose GUTI a message gives, or nil.
func (c *Core) userOf(m nas.Message) *User {
	guti, ok := nas.DecodeGUTI(m.IEs[nas.MobileIdentity])
	if u := c.byMTMSI[guti.MTMSI]; ok && u != nil && u.guti == guti {
		return u
	}
	return nil
}

// Tick runs the gateways and paging for one subframe.
func (c *Core) Tick() {
	for _, u := range c.users {
		u.Gateway.Tick()
		c.watchIdle(u)
		if u.pagesLeft == 0 || u.connection != nil || u.asleep() {
			continue
		}
		u.pagingTimer--
		if u.pagingTimer > 0 {
			continue
		}
		u.pagesLeft--
		if u.pagesLeft == 0 {
			u.held = nil
			continue
		}
		u.pagingTimer = pagingInterval*(1+3*int(c.cfg.Mode)) + u.saving.Cycle
		c.Stats.Pages++
		if page := (Page{u.subscriber.IMSI, u.guti, u.tac, u.saving.Cycle, u.saving.Window}); !slices.Contains(c.pages, page) {
			c.pages = append(c.pages, page)
		}
	}
}

// NextPage takes the oldest request to page.
func (c *Core) NextPage() (page Page, ok bool) {
	if len(c.pages) == 0 {
		return page, false
	}
	page, c.pages = c.pages[0], c.pages[1:]
	return page, true
}

// Registered reports whether the UE is attached.
func (u *User) Registered() bool { return u.registered }

// Page has an attached UE paged as soon as it is idle.
func (u *User) Page() {
	if u.registered && u.pagesLeft == 0 {
		u.pagesLeft, u.pagingTimer = maxPages+1, 0
	}
}

// Downlink sends a packet to the UE, and reports whether there was room. For an
// idle UE it keeps a copy, and pages. It also keeps the answers to packets that
// overtook the attach's last messages (TS 23.401 5.3.2.1, step 24).
func (u *User) Downlink(packet []byte) bool {
	attaching := u.connection != nil && len(u.sessions) > 0
	switch {
	case !u.registered && !attaching:
		return false
	case u.connection != nil && u.connection.bearer != nil:
		return u.connection.bearer(u.bearerTo(packet), packet)
	case len(u.held) == maxHeld:
		return false
	}
	u.held = append(u.held, slices.Clone(packet))
	u.Page()
	return true
}

// Detach removes the UE. A connected UE is told; an idle one finds out at its next service request.
func (u *User) Detach(reattach bool) {
	if c := u.connection; c != nil && u.registered {
		kind := byte(2)
		if reattach {
			kind = 1
		}
		c.send(nas.Message{Type: nas.NetworkDetachRequest, IEs: nas.IEs{nas.Kind: {kind}}})
	}
	u.deregister()
}

// Forget removes the UE and its GUTI without a word, as a restart of the core does.
func (u *User) Forget() {
	u.deregister()
	u.guti.MMEGroup, u.context = 0, nil
	if u.connection != nil {
		u.connection.release()
	}
}

// Tell sends a message that is no part of the core's own procedures, if the UE is connected.
func (u *User) Tell(m nas.Message) {
	if u.connection != nil {
		u.connection.send(m)
	}
}

func (u *User) deregister() { u.registered, u.sessions, u.held, u.pagesLeft = false, nil, nil, 0 }
