package simcell

import (
	"cmp"
	"fmt"
	"math"
	"sync"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/enb/nbenb"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/nbiot/nbofdm"
	"github.com/lteue/lteue/rf"
)

// fullPower is where lteue puts an NB-IoT UE's P_CMAX, in dBFS.
const fullPower = -12

// NBIoTConfig describes an NB-IoT cell and the way to it.
type NBIoTConfig struct {
	// ENB is planned for the Link's SNR, less a margin if that fades.
	ENB nbenb.Config
	// Link has no Interferer. Its uplink SNR is that of 12 tones at a UE's full power, or at 20 dB and more that of power control.
	Link Link
	// Load and LoadDelay are those of Config.
	Load      float64
	LoadDelay int
}

// NBIoT is an rf.Radio and an rf.Transmitter, with one antenna at 1.92 Msps, on the carrier of an NB-IoT cell.
type NBIoT struct {
	// ENB is for OnSubframe and Do, or for when nothing reads.
	ENB *nbenb.ENB
	// OnSubframe, if set, is called on the reader's goroutine before each subframe is made.
	OnSubframe func(lte.TTI)

	mutex  sync.Mutex
	info   rf.Info
	down   *channel.Channel
	uplink *uplinkPath
	next   lte.TTI
	// arrived holds the downlink that is still to be read, from index read on.
	arrived []complex64
	read    int64
	closed  bool
}

// NewNBIoT returns a radio on a new cell.
func NewNBIoT(config NBIoTConfig) (*NBIoT, error) {
	const fadingMargin = 6 // dB
	link := &config.Link
	config.ENB.SNR = link.SNR
	if link.Model != channel.Static {
		config.ENB.SNR -= fadingMargin
	}
	enb, err := nbenb.New(config.ENB)
	if err != nil {
		return nil, err
	}
	carrier, err := rf.CarrierByEARFCN(nbenb.EARFCN)
	if err := cmp.Or(err, offerLoad(enb.Core, config.Load, config.LoadDelay)); err != nil {
		return nil, err
	}
	c := &NBIoT{ENB: enb, info: rf.Info{Name: Name, Rate: nbofdm.Rate, Channels: 1, Frequency: carrier.Downlink}}
	down := channel.Config{
		Rate: nbofdm.Rate, Tx: enb.Cell().Ports, Model: link.Model, Doppler: link.Doppler, Correlation: link.Correlation,
		Noise: channel.NoiseFor(1, link.SNR), Delay: link.Delay, Offset: link.Offset, Clock: link.ClockPPM, Seed: 2 * config.ENB.Seed,
	}
	c.down, err = channel.New(down)
	if err != nil {
		return nil, err
	}
	up := down
	up.Tx, up.Rx, up.Seed = 1, 1, down.Seed+1
	up.Noise = channel.NoiseFor(math.Pow(10, fullPower/10.0)/nbofdm.Subcarriers, *cmp.Or(link.UplinkSNR, &link.SNR))
	up.Offset, up.Clock = -link.Offset*carrier.Uplink/carrier.Downlink-enb.UplinkOffset(), -link.ClockPPM/(1+link.ClockPPM*1e-6)
	c.uplink, err = newUplinkPath(up, nbofdm.Samples, c.down.Latency())
	return c, err
}

// Info implements rf.Radio.
func (c *NBIoT) Info() rf.Info { return c.info }

// Do calls f between subframes, for a goroutine other than the reader's.
func (c *NBIoT) Do(f func()) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	f()
}

// SetUplinkGain puts the UE's signal so many dB higher. Call it from OnSubframe or Do.
func (c *NBIoT) SetUplinkGain(dB float64) { c.uplink.gain = complex(float32(math.Pow(10, dB/20)), 0) }

// SetSNR changes the downlink's noise. Call it from OnSubframe or Do.
func (c *NBIoT) SetSNR(dB float64) { c.down.SetNoise(channel.NoiseFor(1, dB)) }

// Read implements rf.Radio. It returns at most a subframe.
func (c *NBIoT) Read(buffers [][]complex64) (n int, at int64, err error) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	switch {
	case c.closed:
		return 0, 0, rf.ErrClosed
	case len(buffers) != 1 || len(buffers[0]) == 0:
		return 0, 0, fmt.Errorf("the simulated NB-IoT cell fills one buffer of at least one sample, not %d", len(buffers))
	case len(c.arrived) == 0:
		if err := c.step(); err != nil {
			return 0, 0, err
		}
	}
	const gain = downlinkGain / 40 // leaves room for the noise of 1.92 MHz at the lowest SNRs
	n, at = min(len(buffers[0]), len(c.arrived)), c.read
	vec.Scale(buffers[0][:n], c.arrived[:n], gain)
	c.arrived, c.read = c.arrived[n:], at+int64(n)
	return n, at, nil
}

func (c *NBIoT) step() error {
	const behind = 2
	t := c.next
	c.next++
	if t >= behind {
		c.ENB.Receive(t-behind, c.uplink.subframe()[0][:nbofdm.Samples])
	}
	if c.OnSubframe != nil {
		c.OnSubframe(t)
	}
	ports, err := c.ENB.Transmit(t)
	c.arrived = c.down.Process(ports)[0]
	return err
}

// Write implements rf.Transmitter.
func (c *NBIoT) Write(samples []complex64, at int64, _ bool) error {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	switch {
	case c.closed:
		return rf.ErrClosed
	case at < c.read:
		return rf.ErrLate
	case at+int64(len(samples)) > c.read+ahead*nbofdm.Samples:
		return fmt.Errorf("the simulated cell takes samples up to %d ms ahead of those read", ahead)
	}
	c.uplink.writeAntenna(0, samples, at)
	return nil
}

// Close implements rf.Radio.
func (c *NBIoT) Close() error {
	c.Do(func() { c.closed = true })
	return nil
}
