// Package tun gives the operating system a Linux TUN interface for the IPv4 traffic of one UE or many.
package tun

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"os"

	"golang.org/x/sys/unix"
)

const (
	clonePath = "/dev/net/tun"
	// queueLength is in packets: a third of a second at 150 Mb/s.
	queueLength = 4096
	// subnetBits makes the UE's neighbours, among which a lab's gateway is, reachable.
	subnetBits     = 24
	minMTU, maxMTU = 68, 8188
)

// Config describes the interface.
type Config struct {
	// Name is by default the first free one of lteue0, lteue1 and so on.
	Name string
	// Netns names a network namespace in /run/netns. There the interface gets
	// the default route; outside one it gets only its subnet.
	Netns string
}

// Device is an open interface. It vanishes with its routes when it is closed.
// Read, Write and Close may be called at the same time.
type Device struct {
	file    *os.File
	netlink netlink
	name    string
	index   uint32
	routes  []netip.Prefix
	address netip.Addr
}

// Open creates the interface, which stays down until Configure.
func Open(cfg Config) (*Device, error) {
	d := &Device{name: cmp.Or(cfg.Name, "lteue%d")}
	err := within(cfg.Netns, func(apart bool) error {
		if apart {
			d.routes = append(d.routes, netip.PrefixFrom(netip.IPv4Unspecified(), 0))
		}
		return d.create()
	})
	if err != nil {
		_ = d.Close() // the first error is the one that matters
		return nil, explain(err, cfg)
	}
	return d, nil
}

func explain(err error, cfg Config) error {
	switch {
	case errors.Is(err, os.ErrPermission) && cfg.Netns != "":
		return fmt.Errorf("%w: a TUN device in a namespace needs root, or CAP_NET_ADMIN and CAP_SYS_ADMIN; run with sudo -E", err)
	case errors.Is(err, os.ErrPermission):
		return fmt.Errorf("%w: a TUN device needs root or CAP_NET_ADMIN; run with sudo -E", err)
	case errors.Is(err, unix.ENOENT), errors.Is(err, unix.ENODEV):
		return fmt.Errorf("%w: run `sudo modprobe tun`, or give the container --device %s", err, clonePath)
	case errors.Is(err, unix.EBUSY):
		return fmt.Errorf("%w: the name is in use; choose another", err)
	}
	return err
}

// create opens the device and a netlink socket, which both stay in the thread's namespace.
func (d *Device) create() error {
	request, err := unix.NewIfreq(d.name)
	if err != nil {
		return fmt.Errorf("the interface name %q is too long: use at most 15 characters", d.name)
	}
	fd, err := unix.Open(clonePath, unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return fmt.Errorf("cannot open %s: %w", clonePath, err)
	}
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI | unix.IFF_TUN_EXCL)
	if err := unix.IoctlIfreq(fd, unix.TUNSETIFF, request); err != nil {
		unix.Close(fd)
		return fmt.Errorf("cannot create the interface %q: %w", d.name, err)
	}
	// Only now can the descriptor be polled, which is what lets Close interrupt a read.
	d.file, d.name = os.NewFile(uintptr(fd), clonePath), request.Name()
	d.netlink, err = dialNetlink()
	if err != nil {
		return err
	}
	if err := unix.IoctlIfreq(int(d.netlink.Fd()), unix.SIOCGIFINDEX, request); err != nil {
		return fmt.Errorf("cannot find the interface %s: %w", d.name, err)
	}
	d.index = request.Uint32()
	// This only spares the link IPv6's solicitations, and a container may forbid it.
	_ = os.WriteFile("/proc/sys/net/ipv6/conf/"+d.name+"/disable_ipv6", []byte("1"), 0)
	return nil
}

// Name returns the interface's name.
func (d *Device) Name() string { return d.name }

// Configure brings the interface up with an address and its routes, in place of
// any earlier address. An MTU outside what the link can carry, such as zero, means 1500.
func (d *Device) Configure(address netip.Addr, mtu int) error {
	if err := d.checkAddress(address); err != nil {
		return err
	}
	if err := d.bringUp(usableMTU(mtu)); err != nil {
		return err
	}
	if d.address.IsValid() && d.address != address {
		if err := d.removeAddress(netip.PrefixFrom(d.address, subnetBits)); err != nil {
			return err
		}
	}
	if err := d.netlink.address(unix.RTM_NEWADDR, d.index, netip.PrefixFrom(address, subnetBits)); err != nil {
		return fmt.Errorf("cannot give %v to %s: %w", address, d.name, err)
	}
	d.address = address
	return d.addRoutes(d.routes)
}

func (d *Device) checkAddress(address netip.Addr) error {
	if !address.Is4() || address.IsUnspecified() {
		return fmt.Errorf("the network gave the address %v, which %s cannot use", address, d.name)
	}
	return nil
}

func usableMTU(mtu int) int {
	const ethernet = 1500
	if mtu < minMTU || mtu > maxMTU {
		return ethernet
	}
	return mtu
}

func (d *Device) bringUp(mtu int) error {
	if err := d.netlink.linkUp(d.index, mtu); err != nil {
		return fmt.Errorf("cannot bring %s up: %w", d.name, err)
	}
	return nil
}

func (d *Device) removeAddress(address netip.Prefix) error {
	if err := d.netlink.address(unix.RTM_DELADDR, d.index, address); err != nil {
		return fmt.Errorf("cannot take %v from %s: %w", address.Addr(), d.name, err)
	}
	return nil
}

func (d *Device) addRoutes(routes []netip.Prefix) error {
	for _, route := range routes {
		if err := d.netlink.route(unix.RTM_NEWROUTE, d.index, route); err != nil {
			return fmt.Errorf("cannot route %v through %s: %w", route, d.name, err)
		}
	}
	return nil
}

// Read waits for one IPv4 packet from the operating system. After Close it returns os.ErrClosed.
func (d *Device) Read(packet []byte) (int, error) {
	for {
		if n, err := d.file.Read(packet); err != nil || n == 0 || packet[0]>>4 == 4 {
			return n, err
		}
	}
}

// Write gives one packet to the operating system.
func (d *Device) Write(packet []byte) (int, error) { return d.file.Write(packet) }

// Close removes the interface, and interrupts Read and Write.
func (d *Device) Close() error { return errors.Join(d.file.Close(), d.netlink.Close()) }
