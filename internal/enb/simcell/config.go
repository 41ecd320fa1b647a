package simcell

import (
	"cmp"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"strconv"

	"github.com/lteue/lteue/internal/enb"
	"github.com/lteue/lteue/internal/enb/epc"
	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/stack/security"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rf"
)

// The test subscriber, whom a core without others serves. Its keys are public: those of TS 35.208 4.3.1.
const (
	IMSI = "001010000000001"
	K    = "465b5ce8b199b49faa5f0a2ee238a6bc"
	OPc  = "cd63cb71954a9f4e48a5994e37a02baf"
)

// Gateway answers the subscriber's pings, and counts its UDP.
var Gateway = netip.AddrFrom4([4]byte{10, 45, 0, 1})

// Config describes a cell and the way to it. Start from For or ForCell.
type Config struct {
	// Network has EARFCN 3350 in band 7 unless told, or in TDD 38000 in band 38.
	Network network.Config
	Policy  enb.Policy
	Link    Link
	// Antennas counts those on which the UE receives, and UplinkAntennas those on which it transmits. The eNB receives
	// on at least as many.
	Antennas, UplinkAntennas int
	// Aggregation, if it has SCells, adds their cells and carriers.
	Aggregation network.Aggregation
	// AllCarriers makes the radio an rf.Aggregator of every EARFCN that the eNB has a cell on.
	AllCarriers bool
	// Route is nil for a radio that stays where it is.
	Route *Route
	// Rate is a multiple of 1.92 MHz, and by default the standard one for the widest cell.
	Rate float64
	// Start is the first subframe.
	Start lte.TTI
	// Load is the UDP that the gateway sends, in bits a second. Each subscriber gets an equal share, from LoadDelay
	// subframes after its attach.
	Load      float64
	LoadDelay int
	Seed      uint64

	// antennasChosen is set while features are enabled, if they must make do with UplinkAntennas.
	antennasChosen bool
	// enabled holds the features that are on, which later ones must go with.
	enabled map[string]bool
}

// Link is the way between the antennas. Each direction fades on its own.
type Link struct {
	// SNR is that of a resource element on one antenna, in dB. UplinkSNR holds at the level that power
	// control aims for, and is SNR if nil.
	SNR         float64
	UplinkSNR   *float64
	Model       channel.Model
	Doppler     float64
	Correlation channel.Correlation
	// Delay is one way, in seconds.
	Delay float64
	// Offset is where the UE finds the carrier, in Hz, and ClockPPM how fast its sample clock runs.
	Offset, ClockPPM float64
	// FirstAntennaLoss makes what the UE sends on its first antenna so many dB weaker.
	FirstAntennaLoss float64
	// Interferer may be nil.
	Interferer *Interferer
}

// For returns an FDD cell in a transmission mode, on a clean link to a UE with as many antennas as that can use.
func For(prb, ports, mode int) Config {
	return ForCell(lte.Cell{Cell: phy.Cell{PCI: 1, PRB: prb, Ports: ports, PHICHSixths: 6}}, mode)
}

// ForCell is For with any cell. A TDD configuration counts as known.
func ForCell(cell lte.Cell, mode int) Config {
	const clean = 40
	cell.TDD.Known = cell.Duplex == phy.TDD
	return Config{
		Network: network.Config{CellConfig: network.CellConfig{
			Cell: cell, Common: network.DefaultCommon(&cell), Dedicated: network.DefaultDedicated(&cell, mode),
		}},
		Link: Link{SNR: clean}, Antennas: lte.TBsInMode(mode),
	}
}

// SetLink also gives the cell a PRACH that reaches as far, and bears the Doppler shift of a train.
func (c *Config) SetLink(link Link) {
	c.Link = link
	prach, format := &c.Network.Common.PRACH, 0
	switch roundTrip := 2e6 * link.Delay; { // in microseconds
	case link.Model == channel.HST && roundTrip <= 80:
		prach.HighSpeed, prach.ZeroCorrelationZone, prach.RootSequence = true, 10, 384
	case roundTrip <= 15:
	case roundTrip <= 80:
		prach.ZeroCorrelationZone = 11
	case roundTrip <= 380:
		prach.ZeroCorrelationZone, format = 15, 1
	case roundTrip <= 500:
		prach.ZeroCorrelationZone, format = 0, 1
	default:
		prach.ZeroCorrelationZone, format = 0, 3
	}
	if format > 0 { // the first index of each format in TS 36.211 Tables 5.7.1-2 and -3
		prach.ConfigIndex = [...][4]int{phy.FDD: {1: 16, 3: 48}, phy.TDD: {1: 20, 3: 40}}[c.Network.Cell.Duplex][format]
	}
}

// Subscribers returns the test subscriber and those that follow it, so many in all, with the same keys.
func Subscribers(count int) []epc.Subscriber {
	first, _ := strconv.ParseInt(IMSI, 10, 64)
	k, _ := security.ParseKey(K)
	opc, _ := security.ParseKey(OPc)
	list := make([]epc.Subscriber, count)
	for i := range list {
		list[i] = epc.Subscriber{IMSI: fmt.Sprintf("%0*d", len(IMSI), first+int64(i)), Credentials: security.Credentials{K: k, OPc: opc}}
	}
	return list
}

// complete fills in the defaults.
func (c *Config) complete() error {
	n := &c.Network
	n.Neighbours, n.BR.SNR = slices.Clone(n.Neighbours), c.Link.SNR
	if err := n.LayOutEIMTA(&c.Aggregation); err != nil {
		return err
	}
	if c.Aggregation.SCells > 0 {
		if err := n.Aggregate(c.Aggregation); err != nil {
			return err
		}
		c.AllCarriers = true
	}
	widest, subscribers := 0, 0
	for i := range 1 + len(n.Neighbours) {
		cell := &n.CellConfig
		if i > 0 {
			cell = &n.Neighbours[i-1]
		}
		if err := completeCarrier(cell); err != nil {
			return err
		}
		widest, subscribers = max(widest, cell.Cell.PRB), subscribers+cell.UEs()
	}
	n.Core.Seed = cmp.Or(n.Core.Seed, c.Seed)
	if len(n.Core.Subscribers) == 0 {
		n.Core.Subscribers = Subscribers(subscribers)
	}
	standard := map[int]float64{6: 1.92e6, 15: 3.84e6, 25: 7.68e6, 50: 15.36e6, 75: 23.04e6, 100: 30.72e6}
	c.Rate, c.Antennas = cmp.Or(c.Rate, standard[widest]), cmp.Or(c.Antennas, 1)
	c.UplinkAntennas = cmp.Or(c.UplinkAntennas, 1)
	switch {
	case math.Mod(c.Rate, standard[6]) != 0 || c.Rate < 0 || c.Rate > 4*lte.BasicRate:
		return fmt.Errorf("the simulated cell runs at a multiple of 1.92 MHz up to 122.88 MHz, not at %g", c.Rate)
	case c.Start < 0:
		return fmt.Errorf("the first subframe cannot be %d", c.Start)
	}
	return c.Link.check(&n.Cell)
}

func completeCarrier(c *network.CellConfig) error {
	if err := c.Cell.Validate(); err != nil {
		return err
	}
	c.EARFCN = cmp.Or(c.EARFCN, [...]int{phy.FDD: 3350, phy.TDD: 38000}[c.Cell.Duplex])
	carrier, err := rf.CarrierByEARFCN(c.EARFCN)
	c.Band = cmp.Or(c.Band, carrier.Band)
	return err
}

func (l *Link) check(cell *lte.Cell) error {
	if cell.Duplex == phy.TDD && 2*l.Delay > guardTime(cell) {
		return fmt.Errorf("the special subframe leaves %.0f µs for the round trip, which takes %.0f: choose one with a longer guard period",
			1e6*guardTime(cell), 2e6*l.Delay)
	}
	return nil
}

// guardTime returns the seconds of a special subframe that the way there and back may take.
func guardTime(cell *lte.Cell) float64 {
	idle := cell.Symbols() - cell.DownlinkSymbols(1) - cell.UpPTSSymbols()
	if cell.TDD.SSP10 {
		idle = cell.Symbols() - lte.SSP10DwPTS - lte.SSP10UpPTS
	}
	return 1e-3*float64(idle)/float64(cell.Symbols()) - float64(cell.Frame().TimingOffset)/lte.BasicRate
}

// Name is what the cell is called as a radio.
const Name = "the simulated cell"
