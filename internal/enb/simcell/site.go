package simcell

import (
	"cmp"
	"slices"
	"sync"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/enb"
	"github.com/lteue/lteue/internal/enb/epc"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/stack/traffic"
	"github.com/lteue/lteue/rf"
)

// site is an eNB with the radios that reach its cells. They move in lock-step: a subframe is made when every radio
// that is open asks for it.
type site struct {
	mutex sync.Mutex
	// stepped is signalled after each subframe, and when a radio closes.
	stepped sync.Cond

	config   Config
	enb      *enb.ENB
	antennas int // of each cell's receiver
	radios   []*Cell
	samples  []enb.Samples
	next     lte.TTI
	err      error
}

func newSite(config Config) (*site, error) {
	s := &site{config: config, next: config.Start, antennas: config.UplinkAntennas}
	s.stepped.L = &s.mutex
	if config.Link.Model != channel.Static {
		s.antennas = max(s.antennas, 2)
	}
	var err error
	s.enb, err = enb.New(enb.Config{
		Network: config.Network, Policy: config.Policy, FFTSize: int(config.Rate / lte.SubcarrierSpacing), Antennas: s.antennas,
		DownlinkAntennas: config.downlinkAntennas(), Points: config.points(), Level: uplinkLevel, Seed: config.Seed,
	})
	if err != nil {
		return nil, err
	}
	s.samples = make([]enb.Samples, len(s.enb.Cells))
	for i, cell := range s.enb.Cells {
		for range cell.Antennas() * cell.Points() {
			s.samples[i].Downlink = append(s.samples[i].Downlink, make([]complex64, cell.Samples()))
		}
	}
	return s, offerLoad(s.enb.Network.Core, config.Load, config.LoadDelay)
}

// downlinkAntennas gives the CSI-RS ports eight antennas if the UE can tell more than four layers apart.
func (c *Config) downlinkAntennas() int {
	if c.Antennas > lte.MaxPorts && c.Network.Dedicated.CSIRS.Ports >= lte.MaxLayers {
		return lte.MaxLayers
	}
	return 0
}

// offerLoad has each subscriber's gateway start its share of the load at the first attach.
func offerLoad(core *epc.Core, load float64, delay int) error {
	if load == 0 {
		return nil
	}
	users := core.Users()
	for _, u := range users {
		flow := traffic.Flow{To: u.Address, Rate: cmp.Or(int(load)/len(users), 1), Delay: delay}
		if err := flow.Check(); err != nil {
			return err
		}
		u.OnAttach = func() {
			u.OnAttach, flow.To = nil, u.Peer()
			_ = u.Gateway.Load(flow) // as checked
		}
	}
	return nil
}

// await returns when a radio that has read all it had has another subframe, or is closed.
func (s *site) await(c *Cell) error {
	for i := range 1 + len(c.further) {
		c.Carrier(i).waiting = true
	}
	for c.waiting && !c.closed && s.err == nil {
		if slices.ContainsFunc(s.radios, func(other *Cell) bool { return !other.waiting && !other.closed && !other.overlaps }) {
			s.stepped.Wait()
			continue
		}
		s.err = s.step()
		s.stepped.Broadcast()
	}
	if c.closed {
		return rf.ErrClosed
	}
	return s.err
}

// step makes the next subframe of every cell, which is the first that may depend on the uplink of four before.
func (s *site) step() error {
	t := s.next
	s.next++
	for i := range s.samples {
		s.samples[i].Uplink = nil
	}
	for _, c := range s.radios {
		if t-lte.ReplyDelay >= s.config.Start {
			s.addUplink(c.index, c.uplink.subframe())
		}
		if c.OnSubframe != nil {
			c.OnSubframe(t)
		}
	}
	if err := s.enb.Subframe(t, s.samples); err != nil {
		return err
	}
	s.travel(t)
	for _, c := range s.radios {
		if !c.closed {
			c.hear(s.samples[c.index].Downlink)
		}
		if !c.closed && c.interferer != nil {
			const controlSymbols = 2
			if err := c.interferer.Add(c.arrived, t+c.link.Interferer.Shift, controlSymbols); err != nil {
				return err
			}
		}
		c.waiting = false
	}
	for _, c := range s.radios {
		c.hearOverlapping()
	}
	return nil
}

// addUplink sums what arrives at a cell's antennas, in the samples of its first radio.
func (s *site) addUplink(cell int, antennas [][]complex64) {
	sum, n := s.samples[cell].Uplink, s.enb.Cells[cell].Samples()
	if sum == nil {
		s.samples[cell].Uplink = antennas
	}
	for a := range sum {
		vec.Add(sum[a][:n], sum[a][:n], antennas[a][:n])
	}
}
