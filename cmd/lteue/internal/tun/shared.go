package tun

import (
	"cmp"
	"fmt"
	"net/netip"

	"golang.org/x/sys/unix"
)

// Shared is a Device that many UEs use, each with addresses of its own. A program chooses its UE by the address that it binds.
// In IPv6 each UE has a prefix to itself, so only IPv4 needs care.
type Shared struct {
	*Device

	slots  map[Slot]netip.Addr
	owners map[netip.Addr]Slot
	// subnets counts the addresses in each subnet that has a route.
	subnets map[netip.Prefix]int
}

// Share returns a device that has no address yet as one for many UEs.
func Share(d *Device) *Shared {
	return &Shared{Device: d, slots: map[Slot]netip.Addr{}, owners: map[netip.Addr]Slot{}, subnets: map[netip.Prefix]int{}}
}

// Assign is that of a Device, but a slot that had the same IPv4 address loses it.
func (s *Shared) Assign(slot Slot, address netip.Addr, mtu int) error {
	if slot.IPv6 {
		return s.Device.Assign(slot, address, min(mtu, cmp.Or(s.mtu, mtu)))
	}
	if err := s.checkAddress(slot, address); err != nil {
		return err
	}
	if err := s.bringUp(mtu); err != nil {
		return err
	}
	if owner, taken := s.owners[address]; taken {
		delete(s.slots, owner)
	} else if err := s.addHost(address); err != nil {
		return err
	}
	// The old address goes last, since the kernel removes the routes of an interface that has none.
	err := s.Withdraw(slot)
	s.slots[slot], s.owners[address] = address, slot
	return err
}

func subnet(address netip.Addr) netip.Prefix { return onLink(address).Masked() }

// addHost adds a host address, and routes its subnet apart. Addresses with the subnet's prefix would
// depend on the first of them, and would make the one that ends in 255 a broadcast address.
func (s *Shared) addHost(address netip.Addr) error {
	if err := s.addAddress(netip.PrefixFrom(address, address.BitLen())); err != nil {
		return err
	}
	if len(s.subnets) == 0 {
		if err := s.addDefaultRoute(address); err != nil {
			return err
		}
	}
	if s.subnets[subnet(address)] == 0 {
		if err := s.addRoute(subnet(address)); err != nil {
			return err
		}
	}
	s.subnets[subnet(address)]++
	return nil
}

// Withdraw takes a slot's address away, if it has one.
func (s *Shared) Withdraw(slot Slot) error {
	address, ok := s.slots[slot]
	if !ok {
		return s.Device.Withdraw(slot)
	}
	delete(s.slots, slot)
	delete(s.owners, address)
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
