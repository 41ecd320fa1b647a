package rt

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/sidelink"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
	"github.com/lteue/lteue/internal/ue"
	"github.com/lteue/lteue/internal/ue/slue"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/event"
)

// Sidelink is the RAT of UEs that talk to each other. Scan and Listen decode every transmission, and Run is a UE.
const Sidelink RAT = "sidelink"

// SidelinkConfig describes the carrier, the pool and the UE when Config.RAT is Sidelink.
type SidelinkConfig struct {
	// PRB is the bandwidth; by default the usual one of the sample rate.
	PRB int `json:",omitempty"`
	// Mode is the sidelink transmission mode, 4 by default. To a receiver mode 1 is the same as 2, and 3 as 4. Run has
	// modes 1 and 3 only with the simulated cell of the demo.
	Mode int `json:",omitempty"`
	// The pool of modes 3 and 4 has so many subchannels of a size, from a PRB. By default they cover the carrier.
	SubchannelSize  int `json:",omitempty"`
	Subchannels     int `json:",omitempty"`
	SubchannelStart int `json:",omitempty"`
	// PSCCHStart is the first PRB of the PSCCHs, where they are not adjacent to their PSSCHs.
	PSCCHStart *int `json:",omitempty"`

	// ID and all below are for Run. It is the Source Layer-2 ID, 1 by default. Its low 16 bits end the UE's address, in 169.254.0.0/16.
	ID int `json:",omitempty"`
	// MCS is 8 by default.
	MCS *int `json:",omitempty"`
	// Bitmap marks the subframes of mode 4's pool, as in "1111100000"; by default all.
	Bitmap string `json:",omitempty"`
	// Reservation is mode 4's resource reservation interval, 100 ms by default. In mode 3 it asks for SPS.
	Reservation time.Duration `json:",omitempty"`
	// ExtendedCP, Hopping and Announce are for mode 2. The last is a discovery message of up to 29 bytes, in hexadecimal.
	ExtendedCP bool   `json:",omitempty"`
	Hopping    bool   `json:",omitempty"`
	Announce   string `json:",omitempty"`
}

func (c *Config) checkSidelink() error {
	u := &c.UE
	switch {
	case c.RAT != Sidelink && c.Sidelink != SidelinkConfig{}:
		return errors.New("a sidelink's carrier, pool and UE concern the sidelink alone: set Config.RAT to sidelink")
	case c.RAT != Sidelink:
	case c.Until != "" && c.Until != event.StageMIB && c.Until != event.StageData:
		return fmt.Errorf("the sidelink has no stage %s: its goals are mib, for its timing, and data", c.Until)
	case len(c.PCIs)+len(c.Carriers)+len(c.RetuneEARFCNs) > 0 || c.Follow != Follow{} || c.MBMS.Receive:
		return errors.New("the sidelink has no cell: a PCI, an RNTI, further carriers and MBMS do not apply to it")
	case len(c.UEs)+len(c.PDNs) > 0 || c.Steps != "" || u.Subscriber.IMSI != "" || u.Upper != nil || u.Packets != nil:
		return errors.New("several UEs, a subscriber, PDN connections, steps, own upper layers and a TUN device are not supported on the sidelink")
	}
	return nil
}

// carrier fills in the defaults.
func (s *SidelinkConfig) carrier(rate float64) (sidelink.Carrier, error) {
	c := sidelink.Carrier{PRB: s.PRB, Mode: sidelink.Mode(min(max(cmp.Or(s.Mode, 4), 0), 255)), Subchannels: sidelink.Subchannels{Size: s.SubchannelSize, Count: s.Subchannels, Start: s.SubchannelStart}}
	if s.PSCCHStart != nil {
		c.Subchannels.NonAdjacent, c.Subchannels.PSCCHStart = true, *s.PSCCHStart
	}
	if c.PRB == 0 {
		const guard = 1.2
		widths := sidelink.Bandwidths()
		c.PRB = widths[0]
		for _, prb := range slices.DeleteFunc(widths, func(prb int) bool { return guard*float64(prb*lte.SubcarriersPerRB*lte.SubcarrierSpacing) > rate }) {
			c.PRB = prb
		}
	}
	c = c.WithDefaults()
	return c, c.Check()
}

func (p *pipeline) newSidelinkListener(core ue.Config) (ue.Core, error) {
	carrier, err := p.config.Sidelink.carrier(p.info.Rate)
	if err != nil {
		return nil, err
	}
	return slue.NewListener(core, carrier)
}

// newSidelinkUE returns the core of Run, or of its replay.
func (p *pipeline) newSidelinkUE(core ue.Config, transmitter rf.Transmitter) (ue.Core, error) {
	const defaultMCS = 8
	s, u := &p.config.Sidelink, &p.config.UE
	carrier, err := s.carrier(p.info.Rate)
	if err != nil {
		return nil, err
	}
	announce, err := hex.DecodeString(s.Announce)
	switch {
	case err != nil:
		return nil, fmt.Errorf("the discovery message is not hexadecimal: %w", err)
	case p.info.OverTheAir && p.info.Frequency == 0:
		return nil, fmt.Errorf("%s radiates, and the sidelink's frequency has not been given", p.info.Name)
	case u.Uplink != 0 && u.Uplink != p.info.Frequency:
		return nil, errors.New("the sidelink is sent on the frequency that it is received on, and has no uplink carrier")
	}
	// The defaults are spelt out for a recording.
	s.PRB, s.Mode, s.SubchannelSize, s.Subchannels = carrier.PRB, int(carrier.Mode), carrier.Subchannels.Size, carrier.Subchannels.Count
	s.ID, s.MCS = cmp.Or(s.ID, 1), cmp.Or(s.MCS, new(defaultMCS))
	settings := slue.Settings{
		Carrier: carrier, ID: s.ID, MCS: *s.MCS, Bitmap: sidelink.Bitmap(s.Bitmap), Reservation: subframes(s.Reservation), Hopping: s.Hopping, Announce: announce,
		Seed: u.Seed, Ping: u.Ping.flow(), Load: u.Load.flow(),
	}
	if s.ExtendedCP {
		settings.CP = phy.ExtendedCP
	}
	p.host = newHost(p, transmitter)
	if tuner, ok := p.radio.(rf.Tuner); ok && p.info.OverTheAir {
		if err := tuner.Tune(p.info.Frequency, p.info.Frequency); err != nil {
			return nil, err
		}
	}
	var burst uplink.Burst
	return slue.NewUE(core, settings, func(port int, samples []complex64, stamp int64) {
		burst.Samples = samples
		p.host.Transmit(port, &burst, stamp)
	})
}
