package tun

import (
	"fmt"
	"net/netip"
	"sync"

	"golang.org/x/sys/unix"
)

// Shared is a Device that many UEs use, each with an address of its own. A program
// chooses its UE by the address that it binds. All methods may be called at the same time.
type Shared struct {
	*Device

	// changing serialises the netlink requests, and guards all but owners.
	changing  sync.Mutex
	addresses map[int]netip.Addr
	// subnets counts the addresses in each subnet that has a route.
	subnets map[netip.Prefix]int
	mtu     int
	// owners maps each address to its UE, and is read without waiting for the kernel.
	owners sync.Map
}

// Share returns a device that has not been configured as one for many UEs. Add takes the place of Configure.
func Share(d *Device) *Shared {
	return &Shared{Device: d, addresses: map[int]netip.Addr{}, subnets: map[netip.Prefix]int{}}
}

// Source returns the source address of an IPv4 packet. It is invalid for anything else.
func Source(packet []byte) netip.Addr {
	const header, source = 20, 12
	if len(packet) < header || packet[0]>>4 != 4 {
		return netip.Addr{}
	}
	return netip.AddrFrom4([4]byte(packet[source:]))
}

// Owner returns the UE that is to send a packet that Read gave, by its source address.
func (s *Shared) Owner(packet []byte) (ue int, ok bool) {
	source := Source(packet)
	if !source.IsValid() {
		return 0, false
	}
	owner, _ := s.owners.Load(source.As4())
	ue, ok = owner.(int)
	return ue, ok
}

// Add gives a UE an address, in place of any that it had. Another UE that had this one loses it.
// The interface gets the smallest MTU of all; one that is out of range, such as zero, means 1500.
func (s *Shared) Add(ue int, address netip.Addr, mtu int) error {
	s.changing.Lock()
	defer s.changing.Unlock()
	if err := s.checkAddress(address); err != nil {
		return err
	}
	if mtu := usableMTU(mtu); s.mtu == 0 || mtu < s.mtu {
		if err := s.bringUp(mtu); err != nil {
			return err
		}
		s.mtu = mtu
	}
	if owner, taken := s.owners.Load(address.As4()); taken {
		delete(s.addresses, owner.(int))
	} else if err := s.addAddress(address); err != nil {
		return err
	}
	// The old address goes last, since the kernel removes the routes of an interface that has none.
	err := s.remove(ue)
	s.addresses[ue] = address
	s.owners.Store(address.As4(), ue)
	return err
}

// Remove takes a UE's address away, if it has one.
func (s *Shared) Remove(ue int) error {
	s.changing.Lock()
	defer s.changing.Unlock()
	return s.remove(ue)
}

func subnet(address netip.Addr) netip.Prefix { return netip.PrefixFrom(address, subnetBits).Masked() }

// addAddress adds a host address, and routes its subnet apart. Addresses with the subnet's prefix would
// depend on the first of them, and would make the one that ends in 255 a broadcast address.
func (s *Shared) addAddress(address netip.Addr) error {
	if err := s.netlink.address(unix.RTM_NEWADDR, s.index, netip.PrefixFrom(address, address.BitLen())); err != nil {
		return fmt.Errorf("cannot give %v to %s: %w", address, s.name, err)
	}
	var routes []netip.Prefix
	if len(s.subnets) == 0 {
		routes = append(routes, s.routes...)
	}
	if s.subnets[subnet(address)] == 0 {
		routes = append(routes, subnet(address))
	}
	if err := s.addRoutes(routes); err != nil {
		return err
	}
	s.subnets[subnet(address)]++
	return nil
}

func (s *Shared) remove(ue int) error {
	address, ok := s.addresses[ue]
	if !ok {
		return nil
	}
	delete(s.addresses, ue)
	s.owners.Delete(address.As4())
	prefix := subnet(address)
	s.subnets[prefix]--
	if s.subnets[prefix] == 0 {
		delete(s.subnets, prefix)
		if err := s.netlink.route(unix.RTM_DELROUTE, s.index, prefix); err != nil {
			return fmt.Errorf("cannot remove the route to %v from %s: %w", prefix, s.name, err)
		}
	}
	return s.removeAddress(netip.PrefixFrom(address, address.BitLen()))
}
