// Package simcell puts an eNB, its core and the channel both ways behind rf.Radio. It runs in
// lock-step with its reader, and gives the same samples for the same seed and uplink.
package simcell

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/enb"
	"github.com/lteue/lteue/internal/enb/epc"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/dl/enbtx"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rf"
)

const (
	// downlinkGain leaves room for the peaks of four ports that fade upwards.
	downlinkGain = 0.1
	// uplinkLevel is about where lteue's open loop puts a subcarrier of PUSCH, in dBFS.
	uplinkLevel = -47
	// ahead is how many subframes beyond those read may be written.
	ahead = 16
)

// Cell is an rf.Radio and an rf.Transmitter whose antennas reach one cell of an eNB.
type Cell struct {
	// ENB is for OnSubframe and Do, or for when nothing reads.
	ENB *enb.ENB
	// OnSubframe, if set, is called on a reader's goroutine before each subframe is made.
	OnSubframe func(lte.TTI)
	// Deafened counts the bursts that a TDD radio sent while its downlink was arriving.
	Deafened int

	site *site
	// index is the place of cell among the eNB's.
	index int
	cell  *enb.Cell
	link  Link
	info  rf.Info
	// waiting is set while Read asks for the next subframe.
	waiting, closed bool

	// secondPoint is the way from the second transmission point, or nil.
	down, secondPoint *channel.Channel
	// interferer may be nil.
	interferer *enbtx.Interferer
	// arrived holds the downlink that is still to be read, from index read on.
	arrived [][]complex64
	read    int64
	uplink  *uplinkPath
	// further holds the radio's other carriers, which move with this one.
	further []*Cell
	// overlapping holds the ways to the other cells of the carrier, each of which overlaps.
	overlapping []*Cell
	overlaps    bool
}

// New returns a radio on the first cell of a new eNB. Its first sample has index 0.
func New(config Config) (*Cell, error) {
	if err := config.complete(); err != nil {
		return nil, err
	}
	s, err := newSite(config)
	if err != nil {
		return nil, err
	}
	c, err := s.addRadio(0, config.Link)
	if err == nil && config.AllCarriers {
		err = c.addCarriers()
	}
	for i := 0; err == nil && config.Route != nil && i <= len(c.further); i++ {
		err = c.Carrier(i).addOverlapping()
	}
	return c, err
}

// Join returns another radio, with a link of its own to one of the same eNB's cells. The uplinks of a cell's radios
// add up, over the noise of its first. Each radio needs a goroutine of its own, and holds up the others until it reads
// or is closed.
func (c *Cell) Join(cell int, link Link) (*Cell, error) {
	s := c.site
	s.mutex.Lock()
	defer s.mutex.Unlock()
	switch {
	case cell < 0 || cell >= len(s.enb.Cells):
		return nil, fmt.Errorf("the eNB has %d cells, counted from 0, and so no cell %d", len(s.enb.Cells), cell)
	case s.next != s.config.Start:
		return nil, errors.New("a radio can join only before the first is read")
	}
	return s.addRadio(cell, link)
}

func (s *site) addRadio(index int, link Link) (*Cell, error) {
	config, cell := &s.config, s.enb.Cells[index]
	carrier, err := rf.CarrierByEARFCN(s.enb.Network.Cells[index].Config().EARFCN)
	if err := cmp.Or(err, link.check(cell.Info())); err != nil {
		return nil, err
	}
	c := &Cell{ENB: s.enb, site: s, index: index, cell: cell, link: link, arrived: make([][]complex64, max(config.Antennas, 0))}
	c.info = rf.Info{Name: Name, Rate: config.Rate, Channels: config.Antennas, Frequency: carrier.Downlink}
	down := channel.Config{
		Rate: config.Rate, Tx: cell.Antennas(), Rx: config.Antennas, Model: link.Model, Doppler: link.Doppler, Correlation: link.Correlation,
		Noise: channel.NoiseFor(cell.ElementPower(), link.SNR), Delay: link.Delay + s.lagOf(index), Offset: link.Offset, Clock: link.ClockPPM,
		Seed: 2*config.Seed + uint64(len(s.radios))<<32,
	}
	c.down, err = channel.New(down)
	if err == nil && cell.Points() > 1 {
		c.secondPoint, err = newSecondPoint(down, c.down.Latency())
	}
	if err == nil && link.Interferer != nil {
		c.interferer, err = c.newInterferer(down)
	}
	if err != nil {
		return nil, err
	}
	// The UE's one oscillator is as far off for both carriers, in proportion.
	up := down
	up.Delay = link.Delay
	up.Tx, up.Rx, up.Noise, up.Seed = config.UplinkAntennas, s.antennas, uplinkNoise(*cmp.Or(link.UplinkSNR, &link.SNR)), down.Seed+1
	up.Offset, up.Clock = -link.Offset*carrier.Uplink/carrier.Downlink, -link.ClockPPM/(1+link.ClockPPM*1e-6)
	if slices.ContainsFunc(s.radios, func(other *Cell) bool { return other.index == index }) {
		up.Noise = 0
	}
	if link.Model == channel.HST {
		// The eNB tracks no frequency, so it is spared the second shift. It still meets the one that the UE passes on.
		up.Model = channel.Static
	}
	early := s.enb.Network.TimingOffset(index) * cell.Samples() / lte.SubframeTs
	c.uplink, err = newUplinkPath(up, cell.Samples(), c.down.Latency()-early+int(math.Round(s.lagOf(index)*config.Rate)))
	if err != nil {
		return nil, err
	}
	c.uplink.shade = complex(float32(math.Pow(10, -link.FirstAntennaLoss/20)), 0)
	s.radios = append(s.radios, c)
	return c, nil
}

func uplinkNoise(snr float64) float64 { return channel.NoiseFor(math.Pow(10, uplinkLevel/10.0), snr) }

// Info implements rf.Radio.
func (c *Cell) Info() rf.Info { return c.info }

// User returns the core's state of its first subscriber.
func (c *Cell) User() *epc.User { return c.ENB.Network.Core.Users()[0] }

// Do calls f between subframes, for a goroutine other than the reader's.
func (c *Cell) Do(f func()) {
	c.site.mutex.Lock()
	defer c.site.mutex.Unlock()
	f()
}

// SetSNR changes the noise of both directions. Call it from OnSubframe or Do.
func (c *Cell) SetSNR(downlink, uplink float64) {
	c.down.SetNoise(channel.NoiseFor(c.cell.ElementPower(), downlink))
	c.uplink.channel.SetNoise(uplinkNoise(uplink))
}

// SetUplinkGain puts the UE's signal so many dB above where its open loop expects it. Call it from OnSubframe or Do.
func (c *Cell) SetUplinkGain(dB float64) { c.uplink.gain = complex(float32(math.Pow(10, dB/20)), 0) }

// Read implements rf.Radio. It returns at most a subframe.
func (c *Cell) Read(buffers [][]complex64) (n int, at int64, err error) {
	c.site.mutex.Lock()
	defer c.site.mutex.Unlock()
	switch {
	case c.closed:
		return 0, 0, rf.ErrClosed
	case len(buffers) != len(c.arrived) && len(buffers) != len(c.arrived)*(1+len(c.further)) || len(buffers[0]) == 0:
		return 0, 0, fmt.Errorf("the simulated cell fills %d buffers of at least one sample", len(c.arrived))
	case len(c.arrived[0]) == 0:
		if err := c.site.await(c); err != nil {
			return 0, 0, err
		}
	}
	n, at = min(len(buffers[0]), len(c.arrived[0])), c.read
	c.take(buffers[:len(c.arrived)], n)
	if err := c.readFurther(buffers[len(c.arrived):], n); err != nil {
		return 0, 0, err
	}
	return n, at, nil
}

// take moves n samples that have arrived to the antennas' buffers, if there are any.
func (c *Cell) take(buffers [][]complex64, n int) {
	for a, buffer := range buffers {
		vec.Scale(buffer[:n], c.arrived[a][:n], downlinkGain)
		if c.cell.Info().Duplex == phy.TDD {
			c.uplink.leak(buffer[:n], c.read)
		}
	}
	for a, samples := range c.arrived {
		c.arrived[a] = samples[n:]
	}
	c.read += int64(n)
}

// Write implements rf.Transmitter.
func (c *Cell) Write(samples []complex64, at int64, _ bool) error {
	return c.write([][]complex64{samples}, at)
}

// UplinkAntennas implements rf.MIMOTransmitter.
func (c *Cell) UplinkAntennas() int { return c.site.config.UplinkAntennas }

// WriteAntennas implements rf.MIMOTransmitter.
func (c *Cell) WriteAntennas(carrier int, samples [][]complex64, at int64, _ bool) error {
	uneven := slices.ContainsFunc(samples, func(s []complex64) bool { return len(s) != len(samples[0]) })
	switch {
	case carrier < 0 || carrier > len(c.further):
		return fmt.Errorf("the simulated cell has no carrier %d", carrier)
	case len(samples) == 0 || len(samples) > c.UplinkAntennas() || uneven:
		return fmt.Errorf("the simulated cell takes equally many samples for each of up to %d antennas", c.UplinkAntennas())
	}
	return c.Carrier(carrier).write(samples, at)
}

func (c *Cell) write(samples [][]complex64, at int64) error {
	c.site.mutex.Lock()
	defer c.site.mutex.Unlock()
	switch end := at + int64(len(samples[0])); {
	case c.closed:
		return rf.ErrClosed
	case at < c.read:
		return rf.ErrLate
	case end > c.read+int64(ahead*c.cell.Samples()):
		return fmt.Errorf("the simulated cell takes samples up to %d ms ahead of those read", ahead)
	case c.hearing(at) || c.hearing(end-1):
		c.Deafened++
	}
	c.uplink.write(samples, at)
	for _, other := range c.overlapping {
		other.uplink.write(samples, at)
	}
	return nil
}

// hearing reports whether a sample of a TDD cell falls into the downlink, as that arrives at the UE.
func (c *Cell) hearing(index int64) bool {
	cell, link := c.cell.Info(), &c.link
	seconds := float64(index-int64(c.down.Latency()))/c.info.Rate/(1+link.ClockPPM*1e-6) - link.Delay
	subframes, fraction := math.Modf(max(seconds, 0) * 1000)
	t := c.site.config.Start + lte.TTI(subframes)
	return cell.Frame().Kind(t) != lte.Paired && fraction*float64(cell.Symbols()) < float64(cell.DownlinkSymbols(t))
}

// Close implements rf.Radio.
func (c *Cell) Close() error {
	c.Do(func() {
		for i := range 1 + len(c.further) {
			c.Carrier(i).closed = true
		}
	})
	c.site.stepped.Broadcast()
	return nil
}
