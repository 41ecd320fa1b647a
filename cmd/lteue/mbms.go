package main

import (
	"errors"
	"net/netip"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/lteue/lteue/cmd/lteue/internal/tun"
	"github.com/lteue/lteue/hwtest"
	"github.com/lteue/lteue/internal/ue/journal"
	"github.com/lteue/lteue/rf/recording"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

// listenerAddress is link-local. A device without an attach needs one, by which programs join a multicast group on it.
var listenerAddress = netip.AddrFrom4([4]byte{169, 254, 1, 1})

func mbmsFlag(flags *pflag.FlagSet, m *rt.MBMS) {
	flags.BoolVar(&m.Receive, "mbms", false, "receive the cell's MBMS services, and hand their packets to the TUN device")
}

func tunFlags(flags *pflag.FlagSet, config *tun.Config) {
	flags.StringVar(&config.Name, "tun", "", "the TUN device's `name` (default lteue0)")
	flags.StringVar(&config.Netns, "netns", "", "the network namespace that gets the TUN device, its address and the default route")
}

// attachFlags adds the flags that mean nothing to a run that only listens. With MBMS those of the TUN device do.
func attachFlags(flags *pflag.FlagSet, m rt.MBMS) {
	var all pflag.FlagSet
	new(userFlags).flags(&all, new(rt.Config))
	all.VisitAll(func(f *pflag.Flag) {
		if !m.Receive || !slices.Contains([]string{"tun", "netns", "no-tun"}, f.Name) {
			flags.AddFlag(f)
		}
	})
}

// openForMBMS gives a run that never attaches a TUN device for its MBMS packets, if one is named or wanted by default.
func openForMBMS(m *rt.MBMS, config tun.Config, byDefault bool) (release func(), err error) {
	named := config.Name != "" || config.Netns != ""
	if !m.Receive || !named && !byDefault {
		return func() {}, nil
	}
	config.IPv6 = true
	device, err := tun.Open(config)
	if err != nil {
		failure := failed(event.CauseUsage, err)
		failure.Advice = []string{"without a TUN device the packets are counted, and --pcap saves their TBs: leave out --tun and --netns, and give run --no-tun"}
		return nil, failure
	}
	if err := device.Assign(tun.Slot{}, listenerAddress, 0); err != nil {
		return nil, failed(event.CauseUnwritable, errors.Join(err, device.Close()))
	}
	m.Packets = device
	return func() { _ = device.Close() }, nil
}

// recordedMBMS reports whether a file is a recorded run that received MBMS.
func recordedMBMS(file *recording.Radio) bool {
	stored, err := journal.Parse(file.Metadata())
	return err == nil && stored.Run != nil && stored.Run.Settings.MBMS
}

// serveMBMS gives the demo's cell an MBSFN area if that is asked for, and has the UE receive whatever the cell sends.
func serveMBMS(m *rt.MBMS, cell *hwtest.Config) {
	if m.Receive {
		cell.Features = append(cell.Features, "mbms")
	}
	m.Receive = slices.ContainsFunc(cell.Features, func(name string) bool {
		name = strings.ToLower(strings.TrimSpace(name))
		return name == "mbms" || name == "mbms-areas" || name == "sc-ptm"
	})
}
