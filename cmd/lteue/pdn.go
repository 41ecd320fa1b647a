package main

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/lteue/lteue/cmd/lteue/internal/tun"
	"github.com/lteue/lteue/hwtest"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

var ipVersions = map[string]rt.IPVersion{"ipv4": rt.IPv4, "ipv6": rt.IPv6, "ipv4v6": rt.IPv4v6}

// pdnFlags say which PDN connections each UE asks for.
type pdnFlags struct {
	version string
	further []string
}

func (p *pdnFlags) flags(flags *pflag.FlagSet) {
	flags.StringVar(&p.version, "ip-version", "ipv4", "the `type` of the PDN connection: ipv4, ipv6 or ipv4v6")
	flags.StringSliceVar(&p.further, "pdn", nil, "also connect to this `APN`; ims:ipv6:30s gives its own IP version, and a time after which to disconnect")
}

// parseIPVersion takes any letter case, and the digits alone.
func parseIPVersion(text string) rt.IPVersion {
	text = strings.ToLower(text)
	return cmp.Or(ipVersions[text], ipVersions["ipv"+text], ipVersions["ip"+text])
}

func (p *pdnFlags) apply(config *rt.Config) error {
	config.UE.IPVersion = parseIPVersion(p.version)
	if config.UE.IPVersion == "" {
		return fmt.Errorf("--ip-version is ipv4, ipv6 or ipv4v6, not %q", p.version)
	}
	for _, text := range p.further {
		pdn, err := parsePDN(text)
		if err != nil {
			return fmt.Errorf("--pdn %q: %w", text, err)
		}
		config.PDNs = append(config.PDNs, pdn)
	}
	return nil
}

func parsePDN(text string) (pdn rt.PDN, err error) {
	parts := strings.Split(strings.TrimSpace(text), ":")
	pdn.APN = parts[0]
	if pdn.APN == "" {
		return pdn, errors.New("start with the APN, as in ims:ipv6")
	}
	for _, part := range parts[1:] {
		duration, _ := time.ParseDuration(part) // 0 if it is none
		switch version := parseIPVersion(part); {
		case version != "" && pdn.IPVersion == "":
			pdn.IPVersion = version
		case duration > 0 && pdn.Duration == 0:
			pdn.Duration = duration
		default:
			return pdn, errors.New("after the APN may come one of ipv4, ipv6 and ipv4v6, and one time, as in ims:ipv6:30s")
		}
	}
	return pdn, nil
}

func asksForIPv6(config *rt.Config) bool {
	has := func(v rt.IPVersion) bool { return v == rt.IPv6 || v == rt.IPv4v6 }
	return has(config.UE.IPVersion) || slices.ContainsFunc(config.PDNs, func(p rt.PDN) bool { return has(p.IPVersion) })
}

// demoGateways returns where the demo's pings and its load go. With both IP versions, each takes one.
func demoGateways(version rt.IPVersion) (ping, load netip.Addr) {
	ping, load = hwtest.Gateway(), hwtest.Gateway()
	if version != rt.IPv4 {
		ping = hwtest.GatewayIPv6()
	}
	if version == rt.IPv6 {
		load = ping
	}
	return ping, load
}

// addresser is a TUN device, of one UE or of many.
type addresser interface {
	Assign(slot tun.Slot, address netip.Addr, mtu int) error
	Withdraw(slot tun.Slot) error
}

// followAddresses keeps the device's addresses as the events tell them.
func followAddresses(device addresser, e event.Event) error {
	var p *event.PDN
	switch e := e.(type) {
	case *event.PDN:
		p = e
	case *event.Attached:
		p = &event.PDN{UE: e.UE, IPv4: e.Address, MTU: e.MTU}
		if e.Address.Is6() {
			p.IPv4, p.IPv6 = netip.Addr{}, e.Address
		}
	default:
		return nil
	}
	var err error
	for i, address := range [...]netip.Addr{p.IPv4, p.IPv6} {
		slot := tun.Slot{UE: *cmp.Or(p.UE, new(0)), PDN: p.Index, IPv6: i == 1}
		if address.IsValid() && (!slot.IPv6 || !address.IsLinkLocalUnicast()) {
			err = cmp.Or(err, device.Assign(slot, address, p.MTU))
		} else {
			err = cmp.Or(err, device.Withdraw(slot))
		}
	}
	return err
}
