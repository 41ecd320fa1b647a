package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"strconv"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/lteue/lteue/cmd/lteue/internal/tun"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

// userFlags say who the UE is, and where its traffic goes.
type userFlags struct {
	srsENB     *bool
	noTUN      bool
	tun        tun.Config
	device     *tun.Device
	population populationFlags
	pdns       pdnFlags
}

func (u *userFlags) flags(flags *pflag.FlagSet, config *rt.Config) {
	ue := &config.UE
	flags.BoolVar(&ue.Transmit, "transmit", false, "allow a real radio to transmit")
	flags.StringVar(&ue.PLMN, "plmn", "", "the only network to use, such as 901-70 (default on a real radio: 001-01 and 999-xx)")
	flags.Uint64Var(&ue.Seed, "seed", 0, "decides the UE's random choices")
	flags.Var(&optional[bool]{&u.srsENB, strconv.ParseBool, "bool"}, "srsenb", "follow srsENB where it departs from the specification (default: with zmq)")
	flags.Lookup("srsenb").NoOptDefVal = "true"

	flags.StringVar(&ue.Subscriber.IMSI, "imsi", "", "the subscriber; without one the UE stops at an RRC connection")
	flags.BoolVar(&ue.Subscriber.XOR, "xor", false, "authenticate with the test algorithm of TS 34.108, and not Milenage")
	flags.StringVar(&ue.Subscriber.IMEI, "imei", "", "the equipment's identity (default: a test identity)")
	flags.StringVar(&ue.Subscriber.APN, "apn", "", "the access point name (default: the network's choice)")
	u.pdns.flags(flags)
	powerSavingFlags(flags, &ue.PowerSaving)

	tunFlags(flags, &u.tun)
	flags.BoolVar(&u.noTUN, "no-tun", false, "stay attached without a TUN device, answering pings and echoing UDP on port 7")
	flags.TextVar(&ue.Ping.To, "ping", netip.Addr{}, "once attached, ping this `address` without a TUN device")
	flags.IntVar(&ue.Ping.Count, "ping-count", 5, "how many pings; 0 for no end")
	flags.IntVar(&ue.Ping.Size, "ping-size", 0, "bytes in each ping's IP packet (default 84, or 104 in IPv6)")
	flags.DurationVar(&ue.Ping.Interval, "ping-interval", 0, "air time between pings (default 1s)")
	flags.TextVar(&ue.Load.To, "load", netip.Addr{}, "once attached, send UDP to this `address` without a TUN device")
	ue.Load.Rate = 1e6
	flags.Var((*units.Hz)(&ue.Load.Rate), "load-rate", "`bits` a second of that load")
	flags.IntVar(&ue.Load.Count, "load-count", 0, "how many datagrams (default: no end)")
	u.population.flags(flags, config)
	stepsFlag(flags, config)
	queueFlag(flags, ue)
	provokeFlags(flags, &ue.Provoke)
}

// provokeFlags make the UE misbehave.
func provokeFlags(flags *pflag.FlagSet, p *rt.Provocation) {
	flags.IntVar(&p.DropAck, "drop-ack", 0, "provoke the eNB: withhold every `n`-th downlink ACK")
	flags.IntVar(&p.SkipMsg3, "skip-msg3", 0, "provoke the eNB: send no Msg3 after the first `n` random access responses")
	flags.Var(&optional[int]{&p.CQI, strconv.Atoi, "number"}, "force-cqi", "provoke the eNB: report this CQI whatever the channel")
}

// apply completes the configuration. It opens the TUN device, so that a lack of privileges shows before the radio starts.
func (u *userFlags) apply(command *cobra.Command, out *output, config *rt.Config, radio string) (release func(), err error) {
	ue := &config.UE
	subscriberKeys(command.Context(), &ue.Subscriber)
	if err := cmp.Or(u.pdns.apply(config), u.population.apply(command.Flags(), out, config)); err != nil {
		return nil, err
	}
	anonymous := ue.Subscriber.IMSI == "" && u.population.file == ""
	ue.SRSENB = radio == "zmq"
	if u.srsENB != nil {
		ue.SRSENB = *u.srsENB
	}
	named := u.tun.Name != "" || u.tun.Netns != ""
	builtIn := u.noTUN || ue.Ping.To.IsValid() || ue.Load.To.IsValid()
	switch {
	case radio == "soapy" && !ue.Transmit:
		return nil, errors.New("a real radio transmits only with --transmit; to listen, give --rx-only")
	case config.RAT == rt.Sidelink && named:
		return nil, errors.New("a TUN device is not supported on the sidelink: the UE answers pings, and sends with --ping or --load")
	case config.RAT == rt.Sidelink:
		return func() {}, nil
	case named && builtIn:
		return nil, errors.New("--ping, --load and --no-tun take the place of the TUN device: leave out --netns and --tun")
	case anonymous && (ue.Ping.To.IsValid() || ue.Load.To.IsValid() || config.Until.AtLeast(event.StageSecurity)):
		return nil, errors.New("going beyond an RRC connection needs a subscriber: give --imsi, and its keys in $LTEUE_K and $LTEUE_OPC")
	case builtIn || anonymous || (config.Until != "" || config.Steps != "") && !named:
		return func() {}, nil
	}
	u.tun.IPv6 = asksForIPv6(config)
	u.device, err = tun.Open(u.tun)
	if err != nil {
		failure := failed(event.CauseUsage, err)
		failure.Advice = []string{"--ping ADDRESS, --load ADDRESS and --no-tun test the link with no TUN device and no privileges"}
		return nil, failure
	}
	ue.Packets = u.device
	return func() { _ = u.device.Close() }, nil
}

// run is rt.Run, with the TUN device brought up at each attach.
func (u *userFlags) run(ctx context.Context, radio rf.Radio, config rt.Config) (*event.Summary, error) {
	if u.device == nil {
		return rt.Run(ctx, radio, config)
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var trouble error
	var device addresser = u.device
	if len(config.UEs) > 1 {
		device = tun.Share(u.device)
	}
	tell := config.OnEvent
	config.OnEvent = func(e event.Event) {
		if err := followAddresses(device, e); err != nil {
			trouble = err
			cancel()
		}
		if summary, ok := e.(*event.Summary); ok && trouble != nil {
			summary.Failure = failed(event.CauseUnwritable, fmt.Errorf("the UE attached, but %s could not be set up: %w", u.device.Name(), trouble))
		}
		tell(e)
	}
	return rt.Run(ctx, radio, config)
}
