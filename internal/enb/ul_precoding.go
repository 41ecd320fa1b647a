package enb

import (
	"math"
	"math/cmplx"

	"github.com/lteue/lteue/internal/enb/ulrx"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/pusch"
)

// The rank and precoder of a UE in uplink transmission mode 2.

// layerLink is where a TB lies among the layers, and how many dB their SINR is above that of port 10. It is zero for that port.
type layerLink struct {
	lte.Spatial
	gain float64
}

// ulPrecoding is what the eNB knows of the channel from a UE's ports.
type ulPrecoding struct {
	ports int
	// covariance is the wideband HᴴH, with a mean diagonal of 1. Until an SRS shows otherwise the ports are orthogonal.
	covariance ulrx.Matrix
	// best holds the TPMI for each number of layers less one. It is chosen again from a subframe on.
	best  [lte.MaxPUSCHLayers]uint8
	until lte.TTI
	// excess holds, by the number of layers less one, how many dB better they have come out than the covariance has
	// promised. It is negative in a channel that changes over the band, and is forgotten so that each rank is tried again.
	excess [lte.MaxPUSCHLayers]float64
	// turn counts the grants of Policy.CyclePrecoders.
	turn int
}

func newULPrecoding(ports int) *ulPrecoding {
	c := &ulPrecoding{ports: ports}
	for port := range ports {
		c.covariance[port][port] = 1
	}
	return c
}

// takeSRS follows the covariance, in any scale, that an SRS on all ports has shown.
func (c *ulPrecoding) takeSRS(heard *ulrx.Matrix) {
	const weight = 0.5
	var trace float64
	for port := range c.ports {
		trace += real(heard[port][port])
	}
	if trace <= 0 {
		return
	}
	for i := range c.ports {
		for j := range c.ports {
			c.covariance[i][j] += weight * (heard[i][j]*complex(float64(c.ports)/trace, 0) - c.covariance[i][j])
		}
	}
}

// precoded returns the covariance of a precoder's layers, which is WᴴHᴴHW.
func (c *ulPrecoding) precoded(s lte.Spatial) (m ulrx.Matrix) {
	w := pusch.Precoder(s)
	for i, a := range w[:c.ports] {
		for j, b := range w[:c.ports] {
			m[a.Layer][b.Layer] += cmplx.Conj(complex128(a.Weight)) * c.covariance[i][j] * complex128(b.Weight)
		}
	}
	return m
}

// gain returns how many dB stronger a PUSCH arrives than it would from port 10.
func (c *ulPrecoding) gain(s lte.Spatial) float64 {
	if c == nil || int(s.Ports) != c.ports {
		return 0
	}
	const least = 0.01
	m, sum := c.precoded(s), 0.0
	for layer := range s.Rank() {
		sum += real(m[layer][layer])
	}
	return units.Decibels(max(sum, least))
}

// links returns that of each codeword behind an MMSE filter, and the bits that they carry in a resource element.
// sinr is that of port 10, in dB, and the modulation allows a layer no more bits than the ceiling.
func (c *ulPrecoding) links(s lte.Spatial, sinr, ceiling float64) (links [lte.MaxCodewords]layerLink, bits float64) {
	const least = 1e-6
	m, noise, layer := c.precoded(s), math.Pow(10, -sinr/10), 0
	m.InvertLoaded(s.Rank(), noise)
	for q := range s.Codewords() {
		if s.Paired {
			s.TB = uint8(q)
		}
		var loss float64
		for range s.TBLayers() {
			loss += noise * real(m[layer][layer]) / float64(s.TBLayers())
			layer++
		}
		own := units.Decibels(max(1/loss-1, least)) + c.excess[s.Rank()-1]
		links[q], bits = layerLink{s, own - sinr}, bits+float64(s.TBLayers())*min(efficiency(own), ceiling)
	}
	return links, bits
}

// takeSINR takes that of a PUSCH's layers, and that of port 10, in dB.
func (c *ulPrecoding) takeSINR(s lte.Spatial, heard, sinr float64) {
	const weight = 0.2
	if c == nil || int(s.Ports) != c.ports || s.Rank() == 1 {
		return
	}
	links, _ := c.links(s, sinr, 0)
	for _, link := range links[:s.Codewords()] {
		heard -= (sinr + link.gain) * float64(link.TBLayers()) / float64(s.Rank())
	}
	c.excess[s.Rank()-1] += weight * heard
}

// refresh chooses the best precoder for each number of layers.
func (c *ulPrecoding) refresh(now lte.TTI, sinr float64) {
	const every, kept, margin = 10, 0.95, 1.001 // Of equals, the first is taken.
	if now < c.until {
		return
	}
	c.until = now + every
	for layers := 1; layers <= c.ports; layers++ {
		c.excess[layers-1] *= kept
		most := 0.0
		for tpmi := range pusch.TPMIs(c.ports, layers) {
			_, bits := c.links(lte.Spatial{Ports: uint8(c.ports), Layers: uint8(layers), TPMI: uint8(tpmi), Paired: layers > 1}, sinr, math.Inf(1))
			if bits > most*margin {
				c.best[layers-1], most = uint8(tpmi), bits
			}
		}
	}
}

// cycled returns the rank and precoder whose turn it is, or no layers for port 10.
func (c *ulPrecoding) cycled() (layers, tpmi int) {
	layers = c.turn % (c.ports + 1)
	return layers, c.turn / (c.ports + 1) % max(pusch.TPMIs(c.ports, layers), 1)
}

// precoding returns nil in uplink transmission mode 1.
func (u *ueContext) precoding() *ulPrecoding {
	switch ports := u.config().PHY.PUSCH.Ports; {
	case ports == 0:
		u.ul.precoding = nil
	case u.ul.precoding == nil || u.ul.precoding.ports != ports:
		u.ul.precoding = newULPrecoding(ports)
	}
	return u.ul.precoding
}

// chooseLayers returns the link of each codeword for the TBs that have something to send. A failed TB keeps its
// number of layers. order is the highest Q_m.
func (u *ueContext) chooseLayers(tbs tbProcesses, lead uint8, order int, newData bool) (chosen [lte.MaxCodewords]layerLink) {
	c, sinr := u.precoding(), u.uplinkSINR()
	c.refresh(u.now, sinr)
	cycling := u.policy.CyclePrecoders && !tbs.failed()
	// One TB is enough for what an SR asks.
	newData = newData && (u.bsr.demand > srBytes || cycling)
	most := -1.0
	try := func(s lte.Spatial) {
		layers, tpmi := c.cycled()
		s.Ports, s.TPMI = uint8(c.ports), c.best[s.Layers-1]
		if cycling && s.Rank() != layers {
			return
		} else if cycling {
			s.TPMI = uint8(tpmi)
		}
		links, bits := c.links(s, sinr, highestUplinkRate*float64(order))
		for _, link := range links[:s.Codewords()] {
			p := tbs[link.TB]
			if p.state == ulFailed && p.pusch.Spatial.TBLayers() != link.TBLayers() || p.state == ulIdle && s.Rank() > 1 && (!s.Paired || !newData) {
				return
			}
		}
		if bits > most {
			chosen, most = links, bits
		}
	}
	for layers := uint8(1); int(layers) <= c.ports; layers++ {
		if int(layers) <= c.ports/lte.MaxCodewords {
			try(lte.Spatial{Layers: layers, TB: lead})
		}
		if layers > 1 {
			try(lte.Spatial{Layers: layers, Paired: true})
		}
	}
	if most < 0 { // the TB had two layers under another configuration
		chosen[0].Spatial = lte.Spatial{Ports: uint8(c.ports), Layers: 1, TB: lead}
	}
	return chosen
}
