package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/spf13/pflag"

	"github.com/lteue/lteue/cmd/lteue/internal/slpeer"
	"github.com/lteue/lteue/hwtest"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/sidelink"
	"github.com/lteue/lteue/internal/ue/slue"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rt"
)

// sidelinkFlags describe the carrier and its pool. The demo has a --prb of its own.
func sidelinkFlags(flags *pflag.FlagSet, s *rt.SidelinkConfig) {
	if flags.Lookup("prb") == nil {
		flags.IntVar(&s.PRB, "prb", 0, "sidelink: the bandwidth in PRBs (default: the usual one of the sample rate)")
	}
	flags.IntVar(&s.Mode, "sidelink-mode", 0, "sidelink: the transmission mode, 1 to 4 (default 4)")
	flags.IntVar(&s.SubchannelSize, "subchannel-size", 0, "sidelink: the `PRBs` of a subchannel in modes 3 and 4 (default 10, or 5 where that does not divide the carrier)")
	flags.IntVar(&s.Subchannels, "subchannels", 0, "sidelink: how many subchannels the pool has (default: all that fit)")
	flags.IntVar(&s.SubchannelStart, "subchannel-start", 0, "sidelink: the first `PRB` of the subchannels")
	flags.Var(&optional[int]{&s.PSCCHStart, strconv.Atoi, "PRB"}, "pscch-start", "sidelink: the first PRB of the PSCCHs, if they are not adjacent to their PSSCHs")
}

// sidelinkUEFlags describe a UE that transmits. The demo has a --mcs and a --cp of its own.
func sidelinkUEFlags(flags *pflag.FlagSet, s *rt.SidelinkConfig) {
	sidelinkFlags(flags, s)
	flags.IntVar(&s.ID, "sidelink-id", 0, "sidelink: the UE's Layer-2 `ID`, whose low 16 bits end its address in 169.254.0.0/16 (default 1)")
	if flags.Lookup("mcs") == nil {
		flags.Var(&optional[int]{&s.MCS, strconv.Atoi, "number"}, "mcs", "sidelink: the MCS (default 8)")
		flags.Var(&choice[bool]{&s.ExtendedCP, map[string]bool{"normal": false, "extended": true}}, "cp", "sidelink: the cyclic prefix of mode 2, normal or extended")
	}
	flags.StringVar(&s.Bitmap, "subframe-bitmap", "", "sidelink: the subframes of mode 4's pool, as `bits` such as 1111100000 (default: all)")
	flags.DurationVar(&s.Reservation, "reservation", 0, "sidelink: mode 4's resource reservation interval (default 100ms), or in mode 3 that of SPS")
	flags.BoolVar(&s.Hopping, "pssch-hopping", false, "sidelink: hop in frequency in mode 2")
	flags.StringVar(&s.Announce, "announce", "", "sidelink: in mode 2, send this discovery message of up to 29 bytes in `hex`")
}

// aimAtSidelink holds a run that transmits to the conduct on the air: there is no network to vouch for a frequency.
func (in *input) aimAtSidelink(config *rt.Config, searched []int) error {
	switch {
	case config.RAT != rt.Sidelink:
	case in.radio == "zmq":
		return errors.New("transmitting on the sidelink is not supported with --radio zmq, whose far end is an eNB: use --rx-only, or `lteue demo --rat sidelink`")
	case len(searched) > 0:
		return errors.New("--search-earfcns is not supported with --rat sidelink: give --freq")
	case in.uplink != 0:
		return errors.New("the sidelink is sent on the frequency that it is received on: leave out --ul-freq")
	case in.radio == "soapy" && (in.frequency == 0 || in.earfcn != nil):
		return errors.New("the sidelink transmits only on a frequency that you give: use --freq, and not --earfcn, which names a downlink")
	case in.radio == "soapy":
		in.uplink = in.frequency
	}
	return nil
}

// sidelinkDemoFlags are those of the demo's cell that the sidelink has a use for.
var sidelinkDemoFlags = []string{"prb", "antennas", "cp", "mcs"}

// demoSidelink has a UE ping another through a fading channel.
func demoSidelink(ctx context.Context, flags *pflag.FlagSet, out *output, config rt.Config, cell *hwtest.Config) error {
	const pings, pingInterval, defaultSNR, defaultMCS, lightSpeed = 10, 100 * time.Millisecond, 20.0, 8, 299792458
	var err error
	ofCell := pflag.NewFlagSet("", pflag.ContinueOnError)
	cellFlags(ofCell, new(hwtest.Config))
	flags.Visit(func(f *pflag.Flag) {
		if ofCell.Lookup(f.Name) != nil && !slices.Contains(sidelinkDemoFlags, f.Name) || slices.Contains([]string{"fault", "bler", "mistake", "retune", "ues", "t3412"}, f.Name) {
			err = fmt.Errorf("--%s is not supported with --rat sidelink", f.Name)
		}
	})
	if !flags.Changed("channel") {
		cell.Channel = "EVA70"
	}
	way := channel.Config{Rx: cmp.Or(cell.Antennas, 2), Delay: cell.Distance / lightSpeed, Offset: cell.Offset, Clock: cell.ClockPPM, Seed: cell.Seed}
	var modelErr, correlationErr error
	way.Model, way.Doppler, modelErr = channel.ParseModel(cell.Channel)
	way.Correlation, correlationErr = channel.ParseCorrelation(cell.Correlation)
	if err := cmp.Or(err, modelErr, correlationErr); err != nil {
		return err
	}
	s := &config.Sidelink
	s.PRB, s.MCS, s.ExtendedCP = cell.PRB, cmp.Or(cell.MCS, new(defaultMCS)), cell.CP == phy.ExtendedCP
	pool := sidelink.Subchannels{Size: s.SubchannelSize, Count: s.Subchannels, Start: s.SubchannelStart, NonAdjacent: s.PSCCHStart != nil, PSCCHStart: *cmp.Or(s.PSCCHStart, new(0))}
	peer := slue.Settings{
		Carrier: sidelink.Carrier{PRB: s.PRB, Mode: sidelink.Mode(min(max(cmp.Or(s.Mode, 4), 0), 255)), Subchannels: pool}.WithDefaults(), CP: cell.CP,
		ID: cmp.Or(s.ID, 1)%0xFFFD + 1, MCS: *s.MCS, Bitmap: sidelink.Bitmap(s.Bitmap), Reservation: int(s.Reservation.Milliseconds()), Hopping: s.Hopping, Leads: true, Seed: cell.Seed,
	}
	if s.Announce != "" {
		peer.Announce = []byte(slpeer.Name)
	}
	radio, err := slpeer.New(slpeer.Config{Peer: peer, ID: cmp.Or(s.ID, 1), Channel: way, SNR: *cmp.Or(cell.SNR, new(defaultSNR))})
	if err != nil {
		return err
	}
	config.UE.Seed, config.UE.Ping = cell.Seed, rt.Traffic{To: slue.Address(peer.ID), Count: pings, Interval: pingInterval}
	if flags.Changed("load-rate") && cell.Load > 0 {
		config.UE.Load = rt.Traffic{To: config.UE.Ping.To, Rate: cell.Load}
	} else if !flags.Changed("duration") {
		config.Duration = 0 // the pings end the run
	}
	return out.run(ctx, rt.Run, radio, config)
}
