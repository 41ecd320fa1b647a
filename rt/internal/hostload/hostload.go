// Package hostload does a live network's part of timed steps, as far as the host can: it sends UDP to a UE's address,
// which the host's routes lead through the core. It needs no privileges, and keeps to air time.
package hostload

import (
	"fmt"
	"net"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/lteue/lteue/internal/stack/traffic"
	"github.com/lteue/lteue/internal/ue/scenario"
)

// Sender is a scenario.Network. Its methods only queue orders for its own goroutine, so they hold up no reply.
type Sender struct {
	// networks holds that of each address that a step sends from.
	networks map[netip.Addr]netip.Prefix
	orders   chan order
	// now is the air time in milliseconds.
	now atomic.Int64

	// The rest is the goroutine's.
	sockets map[netip.Addr]*net.UDPConn
	hosts   map[string]*traffic.Host
	ticked  int64
}

// order starts a flow, or stops it if it has no source.
type order struct {
	ue   scenario.Target
	from netip.Addr
	flow traffic.Flow
	at   int64
}

// New refuses a step that sends from an address which the host lacks.
func New(steps scenario.Scenario, ues int) (*Sender, error) {
	const ordersOfAUE = 16
	s := &Sender{
		networks: map[netip.Addr]netip.Prefix{}, orders: make(chan order, ordersOfAUE*ues),
		sockets: map[netip.Addr]*net.UDPConn{}, hosts: map[string]*traffic.Host{},
	}
	for i := range steps {
		if from := steps[i].From; from.IsValid() && !s.networks[from].IsValid() {
			network, err := networkOf(from)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", steps[i].Name(), err)
			}
			s.networks[from] = network
		}
	}
	return s, nil
}

func networkOf(own netip.Addr) (netip.Prefix, error) {
	addresses, err := net.InterfaceAddrs()
	if err != nil {
		return netip.Prefix{}, err
	}
	for _, address := range addresses {
		if prefix, err := netip.ParsePrefix(address.String()); err == nil && prefix.Addr() == own {
			return prefix, nil
		}
	}
	return netip.Prefix{}, fmt.Errorf("no interface of this host has the address %v: start the core here first, or leave out `from` and have another program send", own)
}

// SetTime gives the air time in seconds. A nil Sender ignores it.
func (s *Sender) SetTime(seconds float64) {
	if s != nil {
		s.now.Store(int64(1000 * seconds))
	}
}

// Release does nothing: a live eNB has its own inactivity timer.
func (*Sender) Release(scenario.Target) {}

// Page sends one small datagram, if there is an address to send from.
func (s *Sender) Page(ue scenario.Target, from netip.Addr) {
	// The core hears of a release only after the UE has.
	const size, delay = 100, 200
	if from.IsValid() {
		s.StartLoad(ue, from, traffic.Flow{Count: 1, Size: size, Delay: delay})
	}
}

// StartLoad implements scenario.Network.
func (s *Sender) StartLoad(ue scenario.Target, from netip.Addr, flow traffic.Flow) {
	select {
	case s.orders <- order{ue, from, flow, s.now.Load()}:
	default: // the step fails, since nothing arrives
	}
}

// StopLoad implements scenario.Network.
func (s *Sender) StopLoad(ue scenario.Target) { s.StartLoad(ue, netip.Addr{}, traffic.Flow{}) }

// Serve sends until stop is called. A nil Sender does nothing.
func (s *Sender) Serve() (stop func()) {
	if s == nil || len(s.networks) == 0 {
		return func() {}
	}
	quit, done := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(done)
		ticker := time.NewTicker(time.Millisecond)
		defer ticker.Stop()
		for {
			select {
			case <-quit:
				return
			case <-ticker.C:
				s.catchUp()
			}
		}
	}()
	return func() {
		close(quit)
		<-done
		for _, socket := range s.sockets {
			_ = socket.Close() // UDP has nothing to flush
		}
	}
}

func (s *Sender) catchUp() {
	now := s.now.Load()
	for len(s.orders) > 0 {
		o := <-s.orders
		s.tickTo(o.at)
		s.obey(&o)
	}
	s.tickTo(now)
}

// tickTo makes up for a stall, or a gap in the samples, only so far.
func (s *Sender) tickTo(now int64) {
	const longest = 1000
	for s.ticked = max(s.ticked, now-longest); s.ticked < now; s.ticked++ {
		for _, host := range s.hosts {
			host.Tick()
		}
	}
}

func (s *Sender) obey(o *order) {
	host := s.hosts[o.ue.IMSI]
	if host == nil {
		host = traffic.NewHost(o.from, s.send)
		s.hosts[o.ue.IMSI] = host
	}
	host.StopLoad()
	// The UE's address comes from the air, and must not turn the load on anybody else.
	if !s.networks[o.from].Contains(o.ue.Address) {
		return
	}
	host.SetAddress(o.from)
	o.flow.To = o.ue.Address
	_ = host.Load(o.flow) // the step fails, since nothing arrives
}

// send passes a packet's payload to the host's own IP stack.
func (s *Sender) send(packet []byte) bool {
	p, err := traffic.Parse(packet)
	if err != nil {
		return false
	}
	socket := s.sockets[p.From]
	if socket == nil {
		socket, err = net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(p.From, 0)))
		if err != nil {
			return false
		}
		s.sockets[p.From] = socket
	}
	_, err = socket.WriteToUDPAddrPort(p.Payload, netip.AddrPortFrom(p.To, p.ToPort))
	return err == nil
}
