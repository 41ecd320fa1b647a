// Package tun gives the operating system a Linux TUN interface for the IP traffic of one UE or many.
package tun

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"os"

	"golang.org/x/sys/unix"

	"github.com/lteue/lteue/internal/stack/traffic"
)

const (
	clonePath = "/dev/net/tun"
	// queueLength is in packets: a third of a second at 150 Mb/s.
	queueLength = 4096
)

// Config describes the interface.
type Config struct {
	// Name is by default the first free one of lteue0, lteue1 and so on.
	Name string
	// Netns names a network namespace in /run/netns. There the interface gets
	// the default route; outside one it gets only its subnet.
	Netns string
	// IPv6 leaves that enabled on the interface.
	IPv6 bool
}

// Device is an open interface. It vanishes with its routes when it is closed.
// Read, Write and Close may be called at the same time.
type Device struct {
	file    *os.File
	netlink netlink
	name    string
	index   uint32
	// apart is set within a namespace.
	apart     bool
	addresses map[Slot]netip.Addr
	// mtu is 0 while the interface is down.
	mtu int
}

// Open creates the interface, which stays down until Assign.
func Open(cfg Config) (*Device, error) {
	d := &Device{name: cmp.Or(cfg.Name, "lteue%d"), addresses: map[Slot]netip.Addr{}}
	err := within(cfg.Netns, func(apart bool) error {
		d.apart = apart
		return d.create(cfg.IPv6)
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
func (d *Device) create(ipv6 bool) error {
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
	disabled := "1"
	if ipv6 {
		disabled = "0"
	}
	// A container may forbid this. Read then drops the kernel's solicitations, and Assign tells if IPv6 is off.
	_ = os.WriteFile("/proc/sys/net/ipv6/conf/"+d.name+"/disable_ipv6", []byte(disabled), 0)
	return nil
}

// Name returns the interface's name.
func (d *Device) Name() string { return d.name }

// Read waits for one packet from the operating system. It leaves out what the kernel sends to the link itself in IPv6.
// After Close it returns os.ErrClosed.
func (d *Device) Read(packet []byte) (int, error) {
	for {
		n, err := d.file.Read(packet)
		if from, _ := traffic.Addresses(packet[:n]); err != nil || n == 0 || from.Is4() || from.IsGlobalUnicast() {
			return n, err
		}
	}
}

// Write gives one packet to the operating system.
func (d *Device) Write(packet []byte) (int, error) { return d.file.Write(packet) }

// Close removes the interface, and interrupts Read and Write.
func (d *Device) Close() error { return errors.Join(d.file.Close(), d.netlink.Close()) }
