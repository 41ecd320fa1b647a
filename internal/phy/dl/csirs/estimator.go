package csirs

import (
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/chest"
)

// Estimator keeps the channel of the last subframe that had the signals: one value in each resource block.
type Estimator struct {
	cell   *lte.Cell
	config lte.CSIRSConfig
	// smoothers has one element for each pair of ports.
	smoothers   [lte.MaxCSIPorts / 2]*chest.Smoother
	raw, smooth [lte.MaxAntennas][lte.MaxCSIPorts]vec.Planar
	// gain is that of the subframe that the channel is from, or 0 before any.
	gain float32
	// point is nil unless the signals are Remote.
	point *chest.Point
}

// NewEstimator returns an Estimator for a configuration that Exists.
func NewEstimator(cell *lte.Cell, config lte.CSIRSConfig) *Estimator {
	e := &Estimator{cell: cell, config: config}
	if config.Remote {
		e.point = chest.NewPoint()
	}
	for port := range config.Ports {
		if k, _ := resources[cell.CP][config.Resource].place(cell.CP, port); port%2 == 0 {
			e.smoothers[port/2] = chest.NewSmoother(cell, k)
			e.smoothers[port/2].From(e.point)
		}
		for antenna := range e.raw {
			e.raw[antenna][port], e.smooth[antenna][port] = vec.NewPlanar(cell.PRB), vec.NewPlanar(cell.PRB)
		}
	}
	return e
}

// Update measures the subframe of the cell's estimator, which must have the signals.
func (e *Estimator) Update(cell *chest.Estimator) {
	s, ports := cell.Subframe(), e.config.Ports
	var r [2][lte.MaxPRB]complex64
	var power, noise float32
	for port := range ports {
		k, symbols := resources[e.cell.CP][e.config.Resource].place(e.cell.CP, port)
		if port == 0 {
			values(&r[0], e.cell, &e.config, s.TTI, symbols[0])
			values(&r[1], e.cell, &e.config, s.TTI, symbols[1])
		}
		s.Need(symbols[0])
		s.Need(symbols[1])
		cover := float32(1 - port%2*2)
		for antenna, g := range s.Antennas {
			first, second, raw := g[symbols[0]], g[symbols[1]], e.raw[antenna][port]
			for prb := range raw.Re {
				x, y, u, v := first.At(k+prb*lte.SubcarriersPerRB), second.At(k+prb*lte.SubcarriersPerRB), r[0][prb], r[1][prb]
				raw.Re[prb] = (real(x)*real(u) + imag(x)*imag(u) + cover*(real(y)*real(v)+imag(y)*imag(v))) / 2
				raw.Im[prb] = (imag(x)*real(u) - real(x)*imag(u) + cover*(imag(y)*real(v)-real(y)*imag(v))) / 2
				noise += cell.Noise(antenna, prb) / 2
			}
			power += raw.Energy()
		}
	}
	const weakest = 0.05
	ratio, designed := float64(noise/max(power-noise, weakest*noise)), false
	if e.point != nil {
		ratio = e.followPoint(cell, noise)
	}
	for port := range ports {
		// After the first, one design at a time spreads their cost.
		smoother := e.smoothers[port/2]
		if !smoother.Suits(cell, ratio) && port%2 == 0 && (e.gain == 0 || !designed) {
			smoother.Design(cell, ratio)
			designed = true
		}
		for antenna := range s.Antennas {
			smoother.Apply(e.smooth[antenna][port], e.raw[antenna][port])
		}
	}
	e.gain = s.Gain
}

// followPoint shows the point the raw channel, with the sum of the noise that the CRS give for it, and returns the noise on a channel of unit power.
func (e *Estimator) followPoint(cell *chest.Estimator, noise float32) float64 {
	var sums [3]complex128
	paths := 0
	for antenna := range cell.Subframe().Antennas {
		for _, raw := range e.raw[antenna][:e.config.Ports] {
			chest.Correlate(&sums, raw)
			paths++
		}
	}
	return e.point.TakeDelays(cell, &sums, paths, noise/float32(paths*e.cell.PRB))
}

// Point returns what the signals have shown of their transmission point, or nil unless they are Remote.
func (e *Estimator) Point() *chest.Point { return e.point }

// Channel returns that of a path, and the gain that its subframe had, which is 0 while nothing is known.
func (e *Estimator) Channel(antenna, port int) (h vec.Planar, gain float32) {
	return e.smooth[antenna][port], e.gain
}
