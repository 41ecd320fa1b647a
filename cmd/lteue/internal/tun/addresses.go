package tun

import (
	"errors"
	"fmt"
	"net/netip"

	"golang.org/x/sys/unix"

	"github.com/lteue/lteue/internal/stack/traffic"
)

const (
	// subnetBits and siteBits make the UE's neighbours, among which a lab's gateway is, reachable in IPv4 and IPv6.
	subnetBits, siteBits = 24, 48
	minMTU, maxMTU       = 68, 8188
)

// Slot names one address: a PDN connection has one of each IP version.
type Slot struct {
	UE, PDN int
	IPv6    bool
}

// Assign brings the interface up with an address and its routes, in place of any that the slot had.
// The interface gets the smallest MTU of its slots; one that the link cannot carry, such as zero, means 1500.
func (d *Device) Assign(slot Slot, address netip.Addr, mtu int) error {
	if err := d.checkAddress(slot, address); err != nil {
		return err
	}
	old, replacing := d.addresses[slot]
	if replacing && len(d.addresses) == 1 {
		d.mtu = 0
	}
	if err := d.bringUp(mtu); err != nil {
		return err
	}
	if old != address {
		if err := d.Withdraw(slot); err != nil {
			return err
		}
	}
	if err := d.addAddress(onLink(address)); err != nil {
		return err
	}
	d.addresses[slot] = address
	if address.Is6() {
		if err := d.addRoute(netip.PrefixFrom(address, siteBits).Masked()); err != nil {
			return err
		}
	}
	return d.addDefaultRoute(address)
}

// Withdraw takes a slot's address away, if it has one.
func (d *Device) Withdraw(slot Slot) error {
	address, ok := d.addresses[slot]
	if !ok {
		return nil
	}
	delete(d.addresses, slot)
	return d.removeAddress(onLink(address))
}

func onLink(address netip.Addr) netip.Prefix {
	if address.Is6() {
		return netip.PrefixFrom(address, traffic.PrefixBits)
	}
	return netip.PrefixFrom(address, subnetBits)
}

func (d *Device) checkAddress(slot Slot, address netip.Addr) error {
	if !address.IsValid() || address.Is6() != slot.IPv6 || address.IsUnspecified() {
		return fmt.Errorf("the network gave the address %v, which %s cannot use", address, d.name)
	}
	return nil
}

// bringUp lowers the MTU, if need be.
func (d *Device) bringUp(mtu int) error {
	const ethernet = 1500
	if mtu < minMTU || mtu > maxMTU {
		mtu = ethernet
	}
	if d.mtu != 0 && d.mtu <= mtu {
		return nil
	}
	if err := d.netlink.linkUp(d.index, mtu); err != nil {
		return fmt.Errorf("cannot bring %s up: %w", d.name, err)
	}
	d.mtu = mtu
	return nil
}

func (d *Device) addAddress(address netip.Prefix) error {
	err := d.netlink.address(unix.RTM_NEWADDR, d.index, address)
	switch {
	case err == nil:
		return nil
	case address.Addr().Is6():
		return fmt.Errorf("cannot give %v to %s: %w; the host must have IPv6 enabled, and the MTU be 1280 or more", address.Addr(), d.name, err)
	}
	return fmt.Errorf("cannot give %v to %s: %w", address.Addr(), d.name, err)
}

// removeAddress succeeds also if the address is gone, as the kernel takes all of a subnet with the first.
func (d *Device) removeAddress(address netip.Prefix) error {
	if err := d.netlink.address(unix.RTM_DELADDR, d.index, address); err != nil && !errors.Is(err, unix.EADDRNOTAVAIL) {
		return fmt.Errorf("cannot take %v from %s: %w", address.Addr(), d.name, err)
	}
	return nil
}

func (d *Device) addRoute(route netip.Prefix) error {
	if err := d.netlink.route(unix.RTM_NEWROUTE, d.index, route); err != nil {
		return fmt.Errorf("cannot route %v through %s: %w", route, d.name, err)
	}
	return nil
}

// addDefaultRoute adds that of an address's IP version, within a namespace.
func (d *Device) addDefaultRoute(address netip.Addr) error {
	if !d.apart {
		return nil
	}
	return d.addRoute(netip.PrefixFrom(address, 0).Masked())
}
