// Package simcell puts an eNB, its core and the channel both ways behind rf.Radio. It runs in
// lock-step with its reader, and gives the same samples for the same seed and uplink.
package simcell

import (
	"cmp"
	"fmt"
	"math"
	"sync"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/enb"
	"github.com/lteue/lteue/internal/enb/epc"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/stack/traffic"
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

// Cell is an rf.Radio and an rf.Transmitter.
type Cell struct {
	// ENB is for OnSubframe and Do, or for when nothing reads.
	ENB *enb.ENB
	// OnSubframe, if set, is called on the reader's goroutine before each subframe is made.
	OnSubframe func(lte.TTI)
	// Deafened counts the bursts that a TDD radio sent while its downlink was arriving.
	Deafened int

	config Config
	info   rf.Info
	mutex  sync.Mutex
	closed bool
	next   lte.TTI
	loaded bool

	down  *channel.Channel
	ports [][]complex64
	// arrived holds the downlink that is still to be read, from index read on.
	arrived [][]complex64
	read    int64
	uplink  *uplinkPath
}

// New returns a cell whose first sample has index 0.
func New(config Config) (*Cell, error) {
	carrier, err := config.complete()
	if err != nil {
		return nil, err
	}
	link, antennas := &config.Link, 1
	if link.Model != channel.Static {
		antennas = 2
	}
	c := &Cell{config: config, next: config.Start, arrived: make([][]complex64, max(config.Antennas, 0))}
	c.info = rf.Info{Name: Name, Rate: config.Rate, Channels: config.Antennas, Frequency: carrier.Downlink}
	if c.ENB, err = enb.New(enb.Config{
		Network: config.Network, Policy: config.Policy, FFTSize: int(config.Rate / lte.SubcarrierSpacing), Antennas: antennas,
		Level: uplinkLevel, Seed: config.Seed,
	}); err != nil {
		return nil, err
	}
	down := channel.Config{
		Rate: config.Rate, Tx: c.ENB.Cell().Ports, Rx: config.Antennas, Model: link.Model, Doppler: link.Doppler, Correlation: link.Correlation,
		Noise: channel.NoiseFor(c.ENB.ElementPower(), link.SNR), Delay: link.Delay, Offset: link.Offset, Clock: link.ClockPPM, Seed: 2 * config.Seed,
	}
	if c.down, err = channel.New(down); err != nil {
		return nil, err
	}
	// The UE's one oscillator is as far off for both carriers, in proportion.
	up := down
	up.Tx, up.Rx, up.Noise, up.Seed = 1, antennas, uplinkNoise(*link.UplinkSNR), down.Seed+1
	up.Offset, up.Clock = -link.Offset*carrier.Uplink/carrier.Downlink, -link.ClockPPM/(1+link.ClockPPM*1e-6)
	if link.Model == channel.HST {
		// The eNB tracks no frequency, so it is spared the second shift. It still meets the one that the UE passes on.
		up.Model = channel.Static
	}
	early := c.ENB.Cell().Frame().TimingOffset * c.ENB.Samples() / lte.SubframeTs
	if c.uplink, err = newUplinkPath(up, c.ENB.Samples(), c.down.Latency()-early); err != nil {
		return nil, err
	}
	for range down.Tx {
		c.ports = append(c.ports, make([]complex64, c.ENB.Samples()))
	}
	return c, c.load().Check()
}

func uplinkNoise(snr float64) float64 { return channel.NoiseFor(math.Pow(10, uplinkLevel/10.0), snr) }

// Info implements rf.Radio.
func (c *Cell) Info() rf.Info { return c.info }

// User returns the core's state of its first subscriber.
func (c *Cell) User() *epc.User {
	return c.ENB.Network.Core.User(c.config.Network.Core.Subscribers[0].IMSI)
}

// Do calls f between subframes, for a goroutine other than the reader's.
func (c *Cell) Do(f func()) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	f()
}

// SetSNR changes the noise of both directions. Call it from OnSubframe or Do.
func (c *Cell) SetSNR(downlink, uplink float64) {
	c.down.SetNoise(channel.NoiseFor(c.ENB.ElementPower(), downlink))
	c.uplink.channel.SetNoise(uplinkNoise(uplink))
}

// SetUplinkGain puts the UE's signal so many dB above where its open loop expects it. Call it from OnSubframe or Do.
func (c *Cell) SetUplinkGain(dB float64) { c.uplink.gain = complex(float32(math.Pow(10, dB/20)), 0) }

// Read implements rf.Radio. It returns at most a subframe.
func (c *Cell) Read(buffers [][]complex64) (n int, at int64, err error) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	switch {
	case c.closed:
		return 0, 0, rf.ErrClosed
	case len(buffers) != len(c.arrived) || len(buffers[0]) == 0:
		return 0, 0, fmt.Errorf("the simulated cell fills %d buffers of at least one sample", len(c.arrived))
	case len(c.arrived[0]) == 0:
		if err := c.step(); err != nil {
			return 0, 0, err
		}
	}
	n, at = min(len(buffers[0]), len(c.arrived[0])), c.read
	for a, samples := range c.arrived {
		vec.Scale(buffers[a][:n], samples[:n], downlinkGain)
		c.arrived[a] = samples[n:]
		if c.ENB.Cell().Duplex == phy.TDD {
			c.uplink.leak(buffers[a][:n], at)
		}
	}
	c.read += int64(n)
	return n, at, nil
}

// step makes the next subframe, which is the first that may depend on the uplink of four before.
func (c *Cell) step() error {
	t := c.next
	c.next++
	if t-lte.ReplyDelay >= c.config.Start {
		c.ENB.Receive(t-lte.ReplyDelay, c.uplink.subframe())
	}
	if c.config.Load > 0 && !c.loaded && c.User().Registered() {
		c.loaded = c.User().Gateway.Load(c.load()) == nil
	}
	if c.OnSubframe != nil {
		c.OnSubframe(t)
	}
	if err := c.ENB.Transmit(t, c.ports); err != nil {
		return err
	}
	copy(c.arrived, c.down.Process(c.ports))
	return nil
}

func (c *Cell) load() traffic.Flow {
	if c.config.Load == 0 {
		return traffic.Flow{}
	}
	return traffic.Flow{To: c.User().Address, Rate: cmp.Or(int(c.config.Load), 1), Delay: c.config.LoadDelay}
}

// Write implements rf.Transmitter.
func (c *Cell) Write(samples []complex64, at int64, _ bool) error {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	switch end := at + int64(len(samples)); {
	case c.closed:
		return rf.ErrClosed
	case at < c.read:
		return rf.ErrLate
	case end > c.read+int64(ahead*c.ENB.Samples()):
		return fmt.Errorf("the simulated cell takes samples up to %d ms ahead of those read", ahead)
	case c.hearing(at) || c.hearing(end-1):
		c.Deafened++
	}
	c.uplink.write(samples, at)
	return nil
}

// hearing reports whether a sample of a TDD cell falls into the downlink, as that arrives at the UE.
func (c *Cell) hearing(index int64) bool {
	cell, link := c.ENB.Cell(), &c.config.Link
	seconds := float64(index-int64(c.down.Latency()))/c.config.Rate/(1+link.ClockPPM*1e-6) - link.Delay
	subframes, fraction := math.Modf(max(seconds, 0) * 1000)
	t := c.config.Start + lte.TTI(subframes)
	return cell.Frame().Kind(t) != lte.Paired && fraction*float64(cell.Symbols()) < float64(cell.DownlinkSymbols(t))
}

// Close implements rf.Radio.
func (c *Cell) Close() error {
	c.Do(func() { c.closed = true })
	return nil
}
