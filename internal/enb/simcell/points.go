package simcell

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
)

// The second transmission point of mode 10 arrives about so many seconds later than the first, and so many Hz higher.
// It is as strong, and fades on its own.
const (
	secondPointDelay  = 1e-6
	secondPointOffset = 30
)

// points counts the transmission points that have antennas of their own. Eight antennas leave none for a second.
func (c *Config) points() int {
	if c.Network.Dedicated.TransmissionMode != 10 || network.Points*c.downlinkAntennas() > lte.MaxAntennas {
		return 1
	}
	return network.Points
}

// newSecondPoint returns the way from it, beside that from the first. A delay of whole samples needs no filter.
func newSecondPoint(down channel.Config, latency int) (*channel.Channel, error) {
	down.Delay += math.Round(secondPointDelay*down.Rate) / down.Rate
	down.Noise, down.Offset, down.Seed = 0, down.Offset+secondPointOffset, down.Seed^1<<63
	return channel.NewBeside(down, latency)
}

// hear passes a subframe of the cell's antennas through the channel.
func (c *Cell) hear(antennas [][]complex64) {
	first := c.cell.Antennas()
	copy(c.arrived, c.down.Process(antennas[:first]))
	if c.secondPoint == nil {
		return
	}
	for a, samples := range c.secondPoint.Process(antennas[first:]) {
		vec.Add(c.arrived[a], c.arrived[a], samples)
	}
}

func needsMode10(d *lte.Dedicated) error {
	return needs(d.TransmissionMode == 10, "transmission mode 10")
}

func enableQCLTypeA(c *Config, d *lte.Dedicated, _ bool) error {
	c.Network.Coordination.TypeA = true
	return needsMode10(d)
}

func enableQCLTypeC(c *Config, d *lte.Dedicated, _ bool) error {
	c.Network.Coordination.TypeC = true
	return needsMode10(d)
}

func enableFourProcesses(c *Config, d *lte.Dedicated, _ bool) error {
	c.Network.Coordination.FourProcesses = true
	return needsMode10(d)
}

func enableDiscoveryZP(c *Config, d *lte.Dedicated, _ bool) error {
	c.Network.Coordination.DiscoveryZP = true
	return needs(d.TransmissionMode != 7 && !c.Network.BR.Enabled, "a cell without LTE-M, in a transmission mode other than 7")
}

func enableAperiodicZP(c *Config, d *lte.Dedicated, _ bool) error {
	c.Network.Coordination.AperiodicZP = true
	return needs(d.TransmissionMode >= 9, "transmission mode 9 or 10")
}
