package ue

import (
	"cmp"
	"fmt"
	"net/netip"

	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/traffic"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/rt/event"
)

// defaultMTU holds where the network gives none.
const defaultMTU = 1500

func (b *builtIn) attached() {
	b.readdress()
	b.ue.tellAttached(b.Session())
}

func (u *UE) tellAttached(session nas.Session) {
	address := cmp.Or(session.Address, session.IPv6)
	u.attached(address)
	u.run.Sink.Emit(&event.Attached{
		Moment: u.run.now, UE: u.number, Address: address, APN: session.APN, DNS: session.DNS, MTU: cmp.Or(session.MTU, defaultMTU),
	})
	u.reach(event.StageAttach)
}

// sessionEvent takes what NAS says of PDN connections and tracking area updates.
func (b *builtIn) sessionEvent(e nas.Event) {
	u := b.ue
	switch e.Kind {
	case nas.PDNChanged:
		b.readdress()
	case nas.Settled:
		if u.steps != nil {
			u.steps.settled = true
		}
		if b.tester != nil && !b.testing {
			b.testing = u.startTraffic(b.tester)
		}
	}
	u.tellSession(&e)
}

func (u *UE) tellSession(e *nas.Event) {
	switch e.Kind {
	case nas.Updated:
		u.run.Sink.Emit(&event.TAU{
			Moment: u.run.now, UE: u.number, Reason: e.Update.Reason, PLMN: e.Update.Area.PLMN.String(), TAC: int(e.Update.Area.TAC),
			T3412: float64(e.Update.Period) / 1000, NewGUTI: e.Update.NewGUTI,
		})
	case nas.PDNChanged:
		u.run.Sink.Emit(u.describePDN(e))
	}
}

func (u *UE) describePDN(e *nas.Event) *event.PDN {
	s := &e.Session
	p := &event.PDN{
		Moment: u.run.now, UE: u.number, Index: s.Index, APN: s.APN, Active: s.Active(), Bearer: s.Bearer, IPv4: s.Address, IPv6: s.IPv6, DNS: s.DNS,
	}
	if p.Active {
		p.MTU = cmp.Or(s.MTU, defaultMTU)
	} else {
		p.Reason = e.Text
	}
	return p
}

// readdress gives the UE's addresses to the built-in traffic, and to the routing of the host's packets.
// A UE that is between two attaches keeps the old ones, so that its pings go on being offered.
func (b *builtIn) readdress() {
	addresses := b.Addresses()
	if len(addresses) == 0 {
		return
	}
	if b.tester != nil {
		b.tester.SetAddress(addresses...)
	}
	b.ue.own(addresses)
}

// own has the host's packets from some addresses come to the UE, in place of those from its earlier ones.
func (u *UE) own(addresses []netip.Addr) {
	e := u.selection.Engine
	if e.byAddress == nil {
		e.byAddress = make(map[netip.Prefix]*UE, len(e.ues))
	}
	for _, old := range u.life.owned {
		if e.byAddress[traffic.Owned(old)] == u {
			delete(e.byAddress, traffic.Owned(old))
		}
	}
	for _, address := range addresses {
		e.byAddress[traffic.Owned(address)] = u
	}
	u.life.owned = addresses
}

// canSend fails a UE that has no address for one of its flows.
func (u *UE) canSend(tester *traffic.Host, flows Traffic) bool {
	for _, to := range [...]netip.Addr{flows.Ping.To, flows.Load.To} {
		if to.IsValid() && !tester.Source(to).IsValid() {
			u.fail(verdict.NoAddress(fmt.Sprintf("the UE attached, but has no %v address from which to reach %v", nas.TypeOf(to), to)))
			return false
		}
	}
	return true
}
