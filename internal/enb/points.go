package enb

import (
	"math"

	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
	"github.com/lteue/lteue/internal/phy/signal/grid"
)

// Transmission mode 10: dynamic selection between the transmission points that network.Points describes.

// firstAntenna returns that of a point, from 0. A cell without antennas for a second point sends both from the first.
func (c *cellContext) firstAntenna(point int) int { return point % c.points * c.antennas }

// antennasOf returns the grids of the point that has an NZP CSI-RS, or with 0 of the one that has the CRS.
func (c *cellContext) antennasOf(all []*grid.Grid, nzp int) []*grid.Grid {
	return all[c.firstAntenna(max(nzp-1, 0)):][:c.antennas]
}

// selectPoint has the link adaptation follow the point that the UE has reported as the better. Two that are about as good take turns.
func (u *ueContext) selectPoint() {
	const turn, asGood = 3, 0.95 // subframes, and the share of the other's rate
	c := &u.dl.csi
	if c.points == nil || u.config().PHY.TransmissionMode != 10 {
		c.point = 0
		return
	}
	rate := func(point int) (sum float64) {
		p := &c.points[point]
		for layer := range p.latest.Rank {
			sum += efficiency(p.sinrs[min(layer, 1)])
		}
		return sum
	}
	c.point = int(u.now/turn) % network.Points
	if other := (c.point + 1) % network.Points; rate(c.point) < asGood*rate(other) {
		c.point = other
	}
	if u.config().PHY.Lists().QCL == lte.QCLTypeA || c.points[c.point].latest.Rank == 0 {
		c.point = 0
	}
	if p := &c.points[c.point]; p.latest.Rank > 0 {
		c.quality = *p
	}
}

// mapPDSCH gives a draft its parameter set and its aperiodic ZP CSI-RS. The sets that cost REs serve now and then.
func (u *ueContext) mapPDSCH(d *dlDraft) {
	const rarely = 16 // frames
	frame := int(u.now / 10)
	d.HasAperiodicZP, d.AperiodicZP, d.PQI = u.config().PHY.Lists().HasAperiodicZP, 0, 0
	if d.HasAperiodicZP && frame%4 == 1 && !d.SPS {
		d.AperiodicZP = int(u.now % 4)
	}
	if d.Format == dci.Format2D {
		d.PQI = u.dl.csi.point
	}
	if d.Format == dci.Format2D && frame%rarely == rarely-1 && !d.SPS {
		d.PQI += network.Points
	}
}

// nzpOf returns the NZP CSI-RS of a codeword's point, or 0.
func nzpOf(a *lte.Assignment, codeword int) int {
	if !a.Mapping.TwoPoints {
		codeword = 0
	}
	return a.Mapping.Points[codeword].NZP
}

// aimFromPoints moves each layer of a beam to the antennas of its codeword's point.
func (c *cellContext) aimFromPoints(beam *codebook.Matrix, a *lte.Assignment) {
	for layer := range a.Layers {
		first := c.firstAntenna(max(nzpOf(a, min(layer/a.CodewordLayers(0), 1))-1, 0))
		for antenna := 0; first > 0 && antenna < c.antennas; antenna++ {
			beam[first+antenna][layer], beam[antenna][layer] = beam[antenna][layer], 0
		}
	}
}

// countPoints adds an assignment of mode 10 to the statistics.
func (s *Stats) countPoints(a *lte.Assignment) {
	for codeword := range a.Codewords() {
		if nzp := nzpOf(a, codeword); nzp > 0 {
			s.Points[nzp-1]++
		}
	}
}

// addPointSignals adds the CSI-RS of each point. On a CSI-IM resource that is to hear a point, that sends a signal of its
// own at the power of its PDSCH.
func (r *pdschRegion) addPointSignals(d *lte.Dedicated) {
	c, schedule := d.Lists(), r.csirsSchedule()
	for point := range network.Points {
		antennas, signals := r.antennasOf(r.tx.Grids(), point+1), c.Signals(point+1)
		if c.Processes[point].NZP > 0 {
			r.putResources(antennas, new(d.ProcessView(point, 0)), false)
		}
		if im := c.IM[network.Points-point]; im.Enabled {
			signals.Ports, signals.Resource, signals.Subframes, signals.Density = lte.MaxPorts, im.Resource, im.Subframes, lte.CSIRSDensity{}
			// An RE has two of the four ports, which lose power where they share an antenna.
			signals.PC = int(math.Round(units.Decibels(float64(min(r.antennas, lte.MaxPorts)) / lte.MaxPorts / 2)))
			schedule.PutSignals(antennas, r.now, &signals, d.PA)
		}
	}
}
