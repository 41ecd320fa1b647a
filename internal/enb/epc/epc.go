// Package epc is a minimal, deterministic core network for the simulated cell:
// an MME, a subscriber table and a gateway. Time is counted in calls to Tick.
package epc

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"

	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/security"
	"github.com/lteue/lteue/internal/stack/traffic"
)

const (
	// DefaultBearer is the EPS identity of every UE's one bearer.
	DefaultBearer = 5
	// MMECode is the top byte of every S-TMSI.
	MMECode = 1

	// maxHeld bounds the downlink packets that wait for an idle UE.
	maxHeld = 64
	// A UE is paged maxPages times, pagingInterval subframes apart (T3413).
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
	TAC         uint16
	// APN is the only one served, "internet" by default.
	APN string
	// Gateway is 10.45.0.1 by default. Subscribers get the addresses after it.
	Gateway   netip.Addr
	Ciphering security.Ciphering
	// Integrity is EIA2 by default.
	Integrity security.Integrity
	// AskIdentity asks for the IMSI though the UE gave it, and then for the IMEISV.
	AskIdentity bool
	// AskInformation sends an ESM information request though the UE offered none.
	AskInformation bool
	Seed           uint64
}

// Faults are rejects to stage. Each applies for as long as it is not zero.
type Faults struct {
	Attach, Service nas.EMMCause
	Session         nas.ESMCause
	// Absent answers nothing, and UnknownCipher starts security with one that no UE offers.
	Absent, UnknownCipher bool
}

// Stats counts finished procedures, and messages that failed their integrity check.
type Stats struct {
	Attaches, Resynchronisations, ServiceRequests, Detaches, Pages, Rejects, Discarded int
}

// Page asks the eNB to page a UE. The IMSI gives the paging occasion.
type Page struct {
	IMSI string
	GUTI nas.GUTI
}

// Core is the network behind an eNB.
type Core struct {
	Faults Faults
	Stats  Stats

	cfg    Config
	apn    []byte
	random *rand.ChaCha8
	users  []*User
	pages  []Page
}

// User is a subscriber's state in the core.
type User struct {
	// Address is the UE's own.
	Address netip.Addr
	// Gateway is the UE's peer: it answers pings, echoes or counts UDP, and can start a load.
	Gateway *traffic.Host
	// IMEISV is known if Config.AskIdentity is set.
	IMEISV string

	subscriber Subscriber
	context    *nas.Context
	guti       nas.GUTI
	registered bool
	connection *Connection

	held                   [][]byte
	pagesLeft, pagingTimer int
}

// New checks the configuration and returns a core with nobody attached.
func New(cfg Config) (*Core, error) {
	cfg.PLMN, cfg.APN = cmp.Or(cfg.PLMN, nas.PLMN{0x00, 0xf1, 0x10}), cmp.Or(cfg.APN, "internet")
	cfg.Gateway, cfg.Integrity = cmp.Or(cfg.Gateway, netip.AddrFrom4([4]byte{10, 45, 0, 1})), cmp.Or(cfg.Integrity, security.EIA2)
	if !cfg.Gateway.Is4() {
		return nil, fmt.Errorf("the gateway %v needs an IPv4 address", cfg.Gateway)
	}
	if _, err := security.NewProtector(security.Suite{Ciphering: cfg.Ciphering, Integrity: cfg.Integrity}); err != nil {
		return nil, err
	}
	apn, err := nas.EncodeAPN(cfg.APN)
	if err != nil {
		return nil, err
	}
	var seed [32]byte
	copy(seed[:], fmt.Sprint(cfg.Seed))
	c := &Core{cfg: cfg, apn: apn, random: rand.NewChaCha8(seed)}
	address := cfg.Gateway
	for _, s := range cfg.Subscribers {
		if err := s.Credentials.Validate(); err != nil {
			return nil, fmt.Errorf("subscriber %s: %w", s.IMSI, err)
		}
		address = address.Next()
		u := &User{Address: address, subscriber: s}
		u.Gateway = traffic.NewHost(cfg.Gateway, u.Downlink)
		c.users = append(c.users, u)
	}
	return c, nil
}

// Config returns the configuration with its defaults filled in.
func (c *Core) Config() Config { return c.cfg }

// User returns a subscriber's state, or nil for an unknown IMSI.
func (c *Core) User(imsi string) *User {
	return c.find(func(u *User) bool { return u.subscriber.IMSI == imsi })
}

func (c *Core) find(match func(*User) bool) *User {
	if i := slices.IndexFunc(c.users, match); i >= 0 {
		return c.users[i]
	}
	return nil
}

// Tick runs the gateways and paging for one subframe.
func (c *Core) Tick() {
	for _, u := range c.users {
		u.Gateway.Tick()
		if u.pagesLeft == 0 || u.connection != nil {
			continue
		}
		if u.pagingTimer--; u.pagingTimer > 0 {
			continue
		}
		if u.pagesLeft--; u.pagesLeft == 0 {
			u.held = nil
			continue
		}
		u.pagingTimer = pagingInterval
		c.Stats.Pages++
		if page := (Page{u.subscriber.IMSI, u.guti}); !slices.Contains(c.pages, page) {
			c.pages = append(c.pages, page)
		}
	}
}

// NextPage takes the oldest request to page.
func (c *Core) NextPage() (page Page, ok bool) {
	if ok = len(c.pages) > 0; ok {
		page, c.pages = c.pages[0], c.pages[1:]
	}
	return page, ok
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
// idle UE it keeps a copy, and pages.
func (u *User) Downlink(packet []byte) bool {
	switch {
	case !u.registered:
		return false
	case u.connection != nil && u.connection.bearer != nil:
		return u.connection.bearer(packet)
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

// Tell sends a message that is no part of the core's own procedures, if the UE is connected.
func (u *User) Tell(m nas.Message) {
	if u.connection != nil {
		u.connection.send(m)
	}
}

func (u *User) deregister() { u.registered, u.held, u.pagesLeft = false, nil, 0 }
