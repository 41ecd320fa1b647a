package simcell

import (
	"cmp"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

// Route takes the radio to and fro between the first cell and the last. They are equally strong after each Dwell
// subframes, and in between one of them sinks by Depth dB, both ways.
type Route struct {
	Dwell int
	Depth float64
	// Turns, unless it is 0, ends the way at the strongest point after so many changes of cell.
	Turns int
	// First, unless it is 0, is the place of another cell than the first among the eNB's.
	First int
	// lag is the seconds by which the last cell's subframes begin after the others'.
	lag float64
}

// AddRoute follows all other settings. It adds a cell like the first, on that one's carrier or on the one 20 MHz
// below, a Route between the two, and handovers along it.
func (c *Config) AddRoute(otherCarrier bool) {
	const pcis, roots, carrierStep = 504, 838, 200
	n := &c.Network
	if len(n.Core.Subscribers) == 0 {
		n.Core.Subscribers = Subscribers(n.UEs())
	}
	n.EARFCN = cmp.Or(n.EARFCN, [...]int{phy.FDD: 3350, phy.TDD: 38000}[n.Cell.Duplex])
	second := n.CellConfig
	second.Cell.PCI, second.Common.PRACH.RootSequence = (n.Cell.PCI+1)%pcis, (n.Common.PRACH.RootSequence+100)%roots
	if otherCarrier {
		second.EARFCN -= carrierStep
		c.AllCarriers = true
	}
	n.Neighbours, n.Mobility = append(n.Neighbours, second), &network.Mobility{Offset: 1}
	c.Route = &Route{Dwell: 1000, Depth: 10}
}

// Desynchronise follows AddRoute, and gives its cell another SFN. In FDD its subframes and symbols begin at other times too.
func (c *Config) Desynchronise() {
	second := &c.Network.Neighbours[len(c.Network.Neighbours)-1]
	second.Ahead = 3450
	if second.Cell.Duplex == phy.FDD {
		second.Ahead, c.Route.lag = 3457, 1e-3/3
	}
}

// lagOf returns that of the cell at a place among the eNB's.
func (s *site) lagOf(index int) float64 {
	if s.config.Route == nil || index != len(s.enb.Cells)-1 {
		return 0
	}
	return s.config.Route.lag
}

// gains returns the amplitudes of the first cell and the last, so many subframes from the start.
func (r *Route) gains(subframes lte.TTI) (first, last complex64) {
	turns := max(float64(subframes)/float64(r.Dwell)-0.5, 0)
	if r.Turns > 0 {
		turns = min(turns, float64(r.Turns))
	}
	dB := r.Depth * math.Cos(math.Pi*turns)
	return complex(float32(math.Pow(10, min(dB, 0)/20)), 0), complex(float32(math.Pow(10, min(-dB, 0)/20)), 0)
}

// addOverlapping lets the radio hear the other cells of its carrier, and them hear it.
func (c *Cell) addOverlapping() error {
	cells, link := c.site.enb.Network.Cells, c.link
	link.UplinkSNR, link.SNR = cmp.Or(link.UplinkSNR, &c.link.SNR), math.Inf(1) // the receiver has its noise once
	link.Interferer = nil
	for i, cell := range cells {
		if i == c.index || cell.Config().EARFCN != cells[c.index].Config().EARFCN {
			continue
		}
		other, err := c.site.addRadio(i, link)
		if err != nil {
			return err
		}
		other.overlaps, c.overlapping = true, append(c.overlapping, other)
	}
	return nil
}

// travel applies the Route to the subframe that the eNB has made, and to the uplink from now on.
func (s *site) travel(t lte.TTI) {
	if s.config.Route == nil {
		return
	}
	first, last := s.config.Route.gains(t - s.config.Start)
	for i, gain := range [...]complex64{first, last} {
		cell := [...]int{s.config.Route.First, len(s.samples) - 1}[i]
		for _, port := range s.samples[cell].Downlink {
			vec.Scale(port, port, gain)
		}
		if j := slices.IndexFunc(s.radios, func(c *Cell) bool { return c.index == cell }); j >= 0 {
			s.radios[j].uplink.travelled = gain
		}
	}
}

// hearOverlapping adds the other cells of the carrier to what has arrived.
func (c *Cell) hearOverlapping() {
	for _, other := range c.overlapping {
		for a, samples := range c.arrived {
			vec.Add(samples, samples, other.arrived[a])
		}
	}
}
