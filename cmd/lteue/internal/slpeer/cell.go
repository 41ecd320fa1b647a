package slpeer

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/dl/enbtx"
	"github.com/lteue/lteue/internal/phy/sidelink"
	"github.com/lteue/lteue/internal/ue/slue"
	"github.com/lteue/lteue/phy"
)

// cell is the downlink that both UEs follow in modes 1 and 3. Having no uplink, it grants them their turns unasked.
type cell struct {
	lte.Cell
	transmitter *enbtx.Transmitter
	settings    slue.Settings
	// ids and paths are those of the two UEs.
	ids     [2]int
	paths   [2]*path
	next    lte.TTI
	samples [1][]complex64
	payload []byte
}

func newCell(config *Config, fftSize int) (c *cell, err error) {
	c = &cell{Cell: lte.Cell{Cell: phy.Cell{PCI: 1, PRB: config.Peer.Carrier.PRB, Ports: 1, PHICHSixths: 1}}, settings: config.Peer, ids: [2]int{config.ID, config.Peer.ID}}
	if c.transmitter, err = enbtx.NewTransmitter(&c.Cell, fftSize); err != nil {
		return nil, err
	}
	c.samples[0], c.payload = make([]complex64, c.transmitter.Samples()), make([]byte, c.settings.Carrier.DCIBits(dci.Size(&c.Cell, dci.Format0)))
	return c, nil
}

// read fills the buffers with the downlink as it reaches one of the UEs.
func (c *cell) read(ue int, buffers [][]complex64, count int) error {
	p := c.paths[ue]
	var room [lte.MaxAntennas][]complex64
	for have := 0; have < count; {
		if len(p.waiting) < len(p.piece[0]) {
			if err := c.send(); err != nil {
				return err
			}
		}
		for a := range buffers {
			room[a] = buffers[a][have:count]
		}
		n, _, _ := p.Read(room[:len(buffers)])
		have += n
	}
	return nil
}

func (c *cell) send() error {
	_, symbols := control.SymbolRange(&c.Cell, c.next)
	if err := c.transmitter.Begin(c.next, symbols); err != nil {
		return err
	}
	for ue, id := range c.ids {
		d, due := c.grant(ue)
		if !due {
			continue
		}
		rnti := slue.RNTI(id)
		if d.Persistent {
			rnti++
		}
		c.settings.Carrier.PackDCI(c.payload, d)
		if err := c.transmitter.PDCCH(c.payload, rnti, control.Candidate{Level: 4}); err != nil {
			return err
		}
	}
	c.transmitter.Modulate(c.samples[:])
	vec.Scale(c.samples[0], c.samples[0], complex(float32(slue.Amplitude(c.settings.Carrier)/math.Sqrt(c.transmitter.ElementPower())), 0))
	for _, p := range c.paths {
		p.waiting = append(p.waiting, c.samples[0]...)
	}
	c.next++
	return nil
}

// grant returns the DCI of a UE in the next subframe. The two never transmit together.
func (c *cell) grant(ue int) (d sidelink.DCI, due bool) {
	const turn, gap, reactivation, widest = 10, 3, 400, 12
	carrier, t := &c.settings.Carrier, int(c.next)
	if !carrier.Mode.V2X() {
		prbs := min(carrier.PRB, widest)
		for !fft.Supported(prbs) {
			prbs--
		}
		// The patterns are 11110000 and 00001111.
		return sidelink.DCI{Resource: 2 * ue, RIV: dci.RIV(carrier.PRB, ue*(carrier.PRB-prbs), prbs), TRP: [...]int{36, 105}[ue]}, t%(4*turn) == 3*turn+ue
	}
	count := carrier.Subchannels.Count
	length := min(count, 2)
	d = sidelink.DCI{RIV: dci.RIV(count, count-length, length), Gap: gap}
	period := 2 * turn
	if c.settings.Reservation > 0 {
		// An activation is repeated for a UE that came late, at a multiple of the interval.
		d.Persistent, d.IsActivation = true, 1
		period = c.settings.Reservation * max(reactivation/c.settings.Reservation, 1)
	}
	return d, t%period == ue*turn
}
