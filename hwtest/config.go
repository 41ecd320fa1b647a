package hwtest

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/lteue/lteue/internal/enb/epc"
	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/coding/tbs"
	"github.com/lteue/lteue/internal/phy/dl/csi"
	"github.com/lteue/lteue/internal/stack/security"
	"github.com/lteue/lteue/internal/stack/traffic"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rt"
)

// Config describes a cell. Its zero value is a clean FDD cell of 5 MHz in transmission mode 1, and it can gain fields.
type Config struct {
	// PRB is the bandwidth in resource blocks, 25 by default.
	PRB int
	PCI int
	// TransmissionMode is by default 1 with one port, and otherwise 3.
	TransmissionMode int
	// Ports counts the cell's antenna ports and Antennas the UE's. By default there are as few as the mode can make full use of.
	Ports, Antennas int
	// UplinkAntennas counts those that the UE may transmit on: 1, the default, 2 or 4. The eNB receives on as many.
	UplinkAntennas int
	// UplinkLayers is 1, the default, or else the 2 or 4 antenna ports of uplink transmission mode 2. There are at least as many UplinkAntennas.
	UplinkLayers int
	CP           phy.CyclicPrefix
	// QAM256 offers the UE the MCS table with 256QAM. QAM1024 offers that with 1024QAM to a UE of category 20, and the first to others.
	QAM256, QAM1024 bool
	// CSIPorts counts the ports of the CSI reference signals of modes 9 and 10: 1, 2, 4 or 8, and by default Ports.
	// With 12, 16, 20, 24, 28 or 32 they are those of FD-MIMO's class A.
	CSIPorts int
	// AperiodicCSI has the cell ask for reports on PUSCH in a mode of TS 36.213 7.2.1, from "1-0" to "3-2".
	AperiodicCSI string
	// MCS and UplinkMCS, if set, take the place of link adaptation once the UE has attached.
	MCS, UplinkMCS *int

	Duplex phy.Duplex
	// TDDConfig is the uplink-downlink configuration, 0 to 6.
	TDDConfig int
	// SpecialSubframe is by default 7, or 5 with the extended cyclic prefix.
	SpecialSubframe *int
	// AckMultiplexing replaces the bundling of TDD's HARQ-ACKs.
	AckMultiplexing bool
	// Carriers counts the component carriers, 1 to 5, which are alike but for SCellFrames. The first UplinkCarriers of them, by
	// default all, have an uplink. With more than one the cell is an [rf.Aggregator].
	Carriers, UplinkCarriers int
	// SCellFrames gives the carriers after the first, in turn, a frame of their own: "fdd", or "tdd0" to "tdd6" for a TDD
	// configuration. Without Carriers, it also counts them.
	SCellFrames []string
	// EPDCCH moves each UE's DCIs to one set of that channel, "distributed" or "localised", or to "both".
	EPDCCH string
	// LTEM has the cell serve LTE-M UEs too. CEMode, "A" or "B", leads them all to that coverage mode; by default their
	// SNR decides.
	LTEM   bool
	CEMode string
	// NBIoT, if set, makes it an NB-IoT cell, deployed "standalone", "guardband", "inband" or "inband-different-pci". That has
	// no PRB, Features of its own, and refuses what only LTE has.
	NBIoT string
	// Features turns on procedures by name, such as "sps" or "drx". The manual's page on the simulated cell lists them.
	Features []string

	// SNR is that of a resource element on one antenna, both ways. It is in dB, and 40 by default.
	SNR *float64
	// Interferer adds to the downlink a synchronous, fully loaded cell from another direction, so many dB stronger than
	// the cell: -6 is a quarter of its power. There is none by default.
	Interferer *float64
	// Channel is AWGN, the default, or Rayleigh, EPA, EVA, ETU or HST with the Doppler shift in Hz, as in "EVA70".
	Channel string
	// Correlation between the antennas of a fading channel is "low", the default, "medium" or "high".
	Correlation string
	// Distance is in metres, up to 100 km.
	Distance float64
	// Offset is where the UE finds the carrier, in Hz, and ClockPPM how fast its sample clock runs.
	Offset, ClockPPM float64

	// Handover adds a second cell, on the first one's carrier if it is "intra" and on another if "inter". The two take
	// turns at being the stronger, for Dwell each, which is a second by default. The eNB hands the UEs over as they report that.
	Handover string
	Dwell    time.Duration
	// Contention leaves a handover's UE without a dedicated preamble.
	Contention bool
	// Asynchronous gives the second cell another SFN, and in FDD another timing of its subframes.
	Asynchronous bool

	// UEs is how many the cell is made for: its PUCCH, its random access and its timers. It is by default one, or
	// the number of Subscribers. The UEs may lie up to 12 km away.
	UEs int
	// Subscribers are those whom the core knows, by their IMSIs and keys. By default there is one for each UE:
	// the IMSIs count up from that of [Subscriber], with the same keys.
	Subscribers []rt.Subscriber

	// Load is the UDP that the gateway sends, in bits a second. Each subscriber gets an equal share, from LoadDelay
	// after its attach. What the link cannot carry is not sent.
	Load      float64
	LoadDelay time.Duration
	// T3412, if set, is the time between periodic tracking area updates, rounded up to what NAS can signal. The cell then releases
	// a UE after 500 ms without a packet, and the core detaches one that misses its update.
	T3412 time.Duration
	// PowerSaving has the cell allow extended DRX, and release a UE as T3412 does. The core grants any [rt.PowerSaving].
	PowerSaving bool
	// Echo takes away RRC and the core, for trying other layers on the MAC: each SDU comes back whole on its logical channel.
	Echo   bool
	Faults Faults
	// Mistake names one to stage, such as "wrong-k"; `lteue demo --mistake list` has them all. See also Cell.Misconfigure.
	Mistake string
	// Seed decides the noise, the fading and the faults.
	Seed uint64
}

// Faults are mishaps that the cell stages. It can gain fields.
type Faults struct {
	// LostResponses counts the first preambles that go unanswered, and Collisions those whose contention another UE wins.
	LostResponses, Collisions int
	// LostGrants is the share of assignments and uplink grants whose PDCCH is not sent.
	LostGrants float64
	// MisreadNACKs is the share of NACKs, either way, that arrive as an ACK.
	MisreadNACKs float64
	// BLER is the share of first transmissions, either way, that are damaged beyond decoding.
	BLER float64
}

const lightSpeed = 299792458

// inactivity is the subframes after which a cell with T3412 or PowerSaving releases a UE.
const inactivity = 500

func (c *Config) setDefaults() {
	c.PRB, c.Carriers = cmp.Or(c.PRB, 25), cmp.Or(c.Carriers, max(c.UplinkCarriers, 1+len(c.SCellFrames)))
	c.UplinkCarriers = cmp.Or(c.UplinkCarriers, c.Carriers)
	if c.TransmissionMode == 0 && c.Ports > 1 {
		c.TransmissionMode = 3
	}
	c.TransmissionMode = cmp.Or(c.TransmissionMode, 1)
	c.Ports = cmp.Or(c.Ports, min(c.TransmissionMode, 2))
	c.SpecialSubframe = cmp.Or(c.SpecialSubframe, new(network.DefaultSpecialSubframe(c.CP)))
	c.SNR, c.Channel = cmp.Or(c.SNR, new(40.0)), cmp.Or(c.Channel, "AWGN")
	c.Correlation, c.UEs = cmp.Or(c.Correlation, "low"), cmp.Or(c.UEs, len(c.Subscribers), 1)
}

func (c *Config) validate() error {
	const lastMCS = 28
	f, lastDownlinkMCS := &c.Faults, lastMCS
	if slices.Contains(c.Features, "alt-mcs") {
		lastDownlinkMCS = tbs.LastScaled
	}
	switch {
	case c.TransmissionMode >= 2 && c.TransmissionMode <= 6 && c.Ports == 1:
		return fmt.Errorf("transmission mode %d needs 2 or 4 ports", c.TransmissionMode)
	case c.TransmissionMode == 8 && c.CP == phy.ExtendedCP:
		return errors.New("transmission mode 8 needs the normal cyclic prefix")
	case c.EPDCCH != "" && (c.LTEM || c.CEMode != ""):
		return errors.New("the simulated cell has either the EPDCCH or LTE-M: leave one out")
	case c.UplinkLayers > 1 && (c.LTEM || c.CEMode != ""):
		return errors.New("LTE-M has one uplink layer: leave out the others")
	case c.UplinkAntennas != 0 && c.UplinkAntennas < c.UplinkLayers:
		return fmt.Errorf("%d uplink layers need as many transmit antennas, not %d", c.UplinkLayers, c.UplinkAntennas)
	case c.CSIPorts != 0 && c.TransmissionMode < 9:
		return errors.New("only transmission modes 9 and 10 have CSI reference signals")
	case c.Duplex == phy.TDD && (c.TDDConfig == 2 || c.TDDConfig == 5) && c.Distance > 40e-6*lightSpeed,
		c.Duplex == phy.TDD && (c.TDDConfig == 1 || c.TDDConfig == 4) && c.Distance > 250e-6*lightSpeed:
		return fmt.Errorf("a preamble from %g m away outlasts the uplink of TDD configuration %d: choose 0, 3 or 6", c.Distance, c.TDDConfig)
	case c.T3412 < 0 || c.T3412 > 31*320*time.Hour:
		return fmt.Errorf("T3412 is from 0 to 9,920 hours, not %v", c.T3412)
	case c.CP > phy.ExtendedCP || c.Duplex > phy.TDD:
		return errors.New("the cyclic prefix is normal or extended, and the duplex FDD or TDD")
	}
	return cmp.Or(
		suggest.Among("the bandwidth in PRB", c.PRB, lte.Bandwidths[:]...),
		suggest.Within("the transmission mode", c.TransmissionMode, 1, lte.HighestMode),
		suggest.Among("the number of ports", c.Ports, 1, 2, 4),
		suggest.Among("the number of CSI ports", cmp.Or(c.CSIPorts, 1), 1, 2, 4, 8, 12, 16, 20, 24, 28, 32),
		suggest.Within("the number of antennas", cmp.Or(c.Antennas, 1), 1, lte.MaxAntennas),
		suggest.Among("the number of uplink antennas", cmp.Or(c.UplinkAntennas, 1), 1, 2, lte.MaxUplinkAntennas),
		suggest.Among("the number of uplink layers", cmp.Or(c.UplinkLayers, 1), 1, 2, lte.MaxPUSCHLayers),
		suggest.Within("the number of UEs", c.UEs, 1, network.MaxUEs),
		suggest.Within("the number of carriers", c.Carriers, 1, lte.MaxServingCells),
		suggest.Within("the number of uplink carriers", c.UplinkCarriers, 1, c.Carriers),
		suggest.Within("the MCS", *cmp.Or(c.MCS, new(0)), 0, lastDownlinkMCS),
		suggest.Within("the uplink MCS", *cmp.Or(c.UplinkMCS, new(0)), 0, lastMCS),
		suggest.Within("the TDD configuration", c.TDDConfig, 0, lte.TDDConfigurations-1),
		suggest.Within("the special subframe", *c.SpecialSubframe, 0, c.lastSpecialSubframe()),
		suggest.Within("the SNR in dB", *c.SNR, -50, 100),
		suggest.Within("the interferer's level in dB", *cmp.Or(c.Interferer, new(0.0)), -60, 30),
		suggest.Within("the distance in metres", c.Distance, 0, 100e3),
		suggest.Within("the load in bits a second", c.Load, 0, traffic.MaxRate),
		suggest.Within("the number of lost responses", f.LostResponses, 0, math.MaxInt),
		suggest.Within("the number of collisions", f.Collisions, 0, math.MaxInt),
		suggest.Within("the share of lost grants", f.LostGrants, 0, 1),
		suggest.Within("the share of misread NACKs", f.MisreadNACKs, 0, 1),
		suggest.Within("the BLER", f.BLER, 0, 1),
	)
}

func (c *Config) lastSpecialSubframe() int {
	if c.CP == phy.NormalCP && !c.LTEM && c.CEMode == "" {
		return lte.SSP10
	}
	return lte.SpecialSubframeConfigurations(c.CP) - 1
}

func (c *Config) expand() (simcell.Config, error) {
	c.setDefaults()
	if err := c.validate(); err != nil {
		return simcell.Config{}, err
	}
	cell := lte.Cell{Cell: phy.Cell{PCI: c.PCI, Duplex: c.Duplex, CP: c.CP, Ports: c.Ports, PRB: c.PRB, PHICHSixths: 3}, UplinkCP: c.CP}
	if c.Duplex == phy.TDD {
		cell.TDD = lte.TDDConfig{Assignment: c.TDDConfig, SpecialSubframe: *c.SpecialSubframe}
		if *c.SpecialSubframe == lte.SSP10 {
			cell.TDD.SpecialSubframe, cell.TDD.SSP10 = 5, true
		}
	}
	full := simcell.ForCell(cell, c.TransmissionMode)
	full.Network.Dedicated.QAM256, full.Network.Dedicated.AckMultiplexing = c.QAM256, c.AckMultiplexing
	if c.QAM1024 {
		full.Network.Dedicated.SetTable(lte.Table1024)
	}
	full.Policy.MCS, full.Policy.UplinkMCS, full.Policy.Echo = c.MCS, c.UplinkMCS, c.Echo
	full.Antennas, full.Seed = cmp.Or(c.Antennas, full.Antennas), c.Seed
	full.UplinkAntennas = c.UplinkAntennas
	if c.UplinkLayers > 1 {
		full.EnableUplinkMIMO(c.UplinkLayers, c.UEs == 1)
	}
	full.Load, full.LoadDelay = c.Load, int(c.LoadDelay/time.Millisecond)
	full.Network.EDRX = c.PowerSaving
	if c.T3412 != 0 || c.PowerSaving {
		full.Network.Core.T3412, full.Network.Inactivity = int((c.T3412+time.Millisecond-1)/time.Millisecond), inactivity
	}
	full.Aggregation = network.Aggregation{SCells: c.Carriers - 1, Uplinks: c.UplinkCarriers - 1}
	structures, err := c.scellStructures()
	if err != nil {
		return full, err
	}
	full.Aggregation.Structures = structures
	link := simcell.Link{SNR: *c.SNR, Delay: c.Distance / lightSpeed, Offset: c.Offset, ClockPPM: c.ClockPPM}
	if c.Interferer != nil {
		link.Interferer = &simcell.Interferer{Level: *c.Interferer, Load: 1}
	}
	var errs [7]error
	errs[2] = c.setReports(&cell, &full)
	link.Model, link.Doppler, errs[0] = channel.ParseModel(c.Channel)
	link.Correlation, errs[1] = channel.ParseCorrelation(c.Correlation)
	full.SetLink(link)
	errs[3] = cmp.Or(c.addLTEM(&full), full.Enable(c.Features...))
	errs[4] = full.Network.Dimension(c.UEs)
	full.Network.Core.Subscribers, errs[5] = coreSubscribers(c.Subscribers)
	if len(c.Subscribers) == 0 { // one for each UE and not for each cell, since they share the load
		full.Network.Core.Subscribers = simcell.Subscribers(c.UEs)
	}
	if err := c.addRoute(&full); err != nil {
		return full, err
	}
	if c.EPDCCH != "" {
		errs[6] = full.EnableEPDCCH(c.EPDCCH)
	}
	return full, cmp.Or(errs[:]...)
}

func coreSubscribers(subscribers []rt.Subscriber) (rows []epc.Subscriber, err error) {
	for _, s := range subscribers {
		row := epc.Subscriber{IMSI: s.IMSI, Credentials: security.Credentials{XOR: s.XOR}}
		keys := [...]*security.Key{&row.Credentials.K, &row.Credentials.OPc, &row.Credentials.OP}
		for i, text := range [...]rt.Key{s.K, s.OPc, s.OP} {
			if text == "" {
				continue
			}
			*keys[i], err = security.ParseKey(string(text))
			if err != nil {
				return nil, fmt.Errorf("subscriber %s, key %s: %w", s.IMSI, [...]string{"K", "OPc", "OP"}[i], err)
			}
		}
		rows = append(rows, row)
	}
	return rows, nil
}

func (c *Config) setReports(cell *lte.Cell, full *simcell.Config) error {
	d := &full.Network.Dedicated
	if err := full.SetCSIPorts(cmp.Or(c.CSIPorts, d.CSIRS.Ports)); err != nil {
		return fmt.Errorf("a cell with %d CSI-RS ports %w", c.CSIPorts, err)
	}
	if d.CSIRS.Ports == lte.MaxCSIPorts {
		d.CSI.Periodic.Submode = 1
	}
	network.Unrestrict(cell, d)
	if c.AperiodicCSI == "" {
		return nil
	}
	modes := csi.AperiodicModes(cell, d)
	for _, mode := range modes {
		if mode.String() == c.AperiodicCSI {
			d.CSI.Aperiodic = mode
			return nil
		}
	}
	return fmt.Errorf("the aperiodic reporting mode %q is not among those of transmission mode %d at %d PRB: %v", c.AperiodicCSI, d.TransmissionMode, cell.PRB, modes)
}
