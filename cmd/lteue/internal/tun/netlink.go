package tun

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"slices"

	"golang.org/x/sys/unix"
)

// netlink is a socket for rtnetlink(7) requests, one at a time.
type netlink struct{ *os.File }

func dialNetlink() (netlink, error) {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC, unix.NETLINK_ROUTE)
	if err != nil {
		return netlink{}, fmt.Errorf("cannot open a netlink socket: %w", err)
	}
	return netlink{os.NewFile(uintptr(fd), "netlink")}, nil
}

// attribute takes a value of whole words, as all that are used here are.
func attribute(kind uint16, value []byte) []byte {
	header := binary.NativeEndian.AppendUint16(nil, uint16(unix.SizeofRtAttr+len(value)))
	return append(binary.NativeEndian.AppendUint16(header, kind), value...)
}

func addressAttribute(kind uint16, a netip.Addr) []byte { return attribute(kind, a.AsSlice()) }

func numberAttribute(kind uint16, n uint32) []byte {
	return attribute(kind, binary.NativeEndian.AppendUint32(nil, n))
}

func family(p netip.Prefix) uint8 {
	if p.Addr().Is6() {
		return unix.AF_INET6
	}
	return unix.AF_INET
}

// request succeeds also if what it would create is there already.
func (n netlink) request(kind uint16, body any, list ...[]byte) error {
	attributes := slices.Concat(list...)
	header := unix.NlMsghdr{
		Len:  uint32(unix.SizeofNlMsghdr + binary.Size(body) + binary.Size(attributes)),
		Type: kind, Flags: unix.NLM_F_REQUEST | unix.NLM_F_ACK,
	}
	if kind == unix.RTM_NEWADDR || kind == unix.RTM_NEWROUTE {
		header.Flags |= unix.NLM_F_CREATE
	}
	var message []byte
	for _, part := range []any{header, body, attributes} {
		var err error
		message, err = binary.Append(message, binary.NativeEndian, part)
		if err != nil {
			return err
		}
	}
	if _, err := n.Write(message); err != nil {
		return err
	}
	var reply [1024]byte
	if _, err := n.Read(reply[:]); err != nil {
		return err
	}
	if errno := unix.Errno(-int32(binary.NativeEndian.Uint32(reply[unix.SizeofNlMsghdr:]))); errno != 0 && !errors.Is(errno, unix.EEXIST) {
		return errno
	}
	return nil
}

func (n netlink) linkUp(index uint32, mtu int) error {
	return n.request(unix.RTM_SETLINK, unix.IfInfomsg{Index: int32(index), Flags: unix.IFF_UP, Change: unix.IFF_UP},
		numberAttribute(unix.IFLA_MTU, uint32(mtu)), numberAttribute(unix.IFLA_TXQLEN, queueLength))
}

// address adds or removes an address. The prefix of a 3GPP link is the UE's alone, so no duplicate is looked for.
func (n netlink) address(operation uint16, index uint32, p netip.Prefix) error {
	return n.request(operation, unix.IfAddrmsg{Family: family(p), Prefixlen: uint8(p.Bits()), Flags: unix.IFA_F_NODAD, Index: index},
		addressAttribute(unix.IFA_LOCAL, p.Addr()), addressAttribute(unix.IFA_ADDRESS, p.Addr()))
}

// route adds or removes a route. A new one goes ahead of any other to the same prefix, and removes none.
func (n netlink) route(operation uint16, index uint32, p netip.Prefix) error {
	route := unix.RtMsg{
		Family: family(p), Dst_len: uint8(p.Bits()), Table: unix.RT_TABLE_MAIN,
		Protocol: unix.RTPROT_BOOT, Scope: unix.RT_SCOPE_LINK, Type: unix.RTN_UNICAST,
	}
	return n.request(operation, route, addressAttribute(unix.RTA_DST, p.Addr()), numberAttribute(unix.RTA_OIF, index))
}
