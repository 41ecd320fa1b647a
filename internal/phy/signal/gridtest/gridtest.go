// Package gridtest carries grids from ports to antennas for tests that must know the true channel of each element.
package gridtest

import (
	"math"
	"math/cmplx"
	"math/rand/v2"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/signal/ofdm"
	"github.com/lteue/lteue/phy"
)

// Cell returns an FDD cell with the normal cyclic prefix.
func Cell(pci, prb, ports int) *lte.Cell {
	return &lte.Cell{Cell: phy.Cell{PCI: pci, PRB: prb, Ports: ports, PHICHSixths: 6}}
}

// Config describes a channel with unit mean gain from each port to each antenna.
type Config struct {
	// Senders counts the cell's antennas, if it has more than ports.
	Senders  int
	Antennas int
	// Delays are those of equally strong paths, in µs. With none there is one path, and the ports are as near to
	// orthogonal as the antennas allow.
	Delays []float64
	// Doppler is the largest shift of a ray and Offset is common to all, in Hz.
	Doppler, Offset float64
	// SNR is that of a reference signal, in dB.
	SNR  float64
	Seed uint64
}

// raysPerPath is how many rays make a path fade.
const raysPerPath = 4

type ray struct {
	gain         complex128
	delay, shift float64
}

// Channel is one realisation of a Config.
type Channel struct {
	// Noise is the power that each antenna adds to each subcarrier.
	Noise [][]float64

	cell     *lte.Cell
	random   *rand.Rand
	rays     [lte.MaxAntennas][lte.MaxAntennas][]ray
	subframe *grid.Subframe
}

// New draws a channel.
func New(cell *lte.Cell, config Config) *Channel {
	c := &Channel{cell: cell, random: rand.New(rand.NewPCG(config.Seed, 0)), subframe: grid.NewSubframe(cell, config.Antennas)}
	for antenna := range config.Antennas {
		noise := make([]float64, cell.Subcarriers())
		for k := range noise {
			noise[k] = math.Pow(10, -config.SNR/10)
		}
		c.Noise = append(c.Noise, noise)
		senders := max(config.Senders, cell.Ports)
		for port := range senders {
			c.rays[antenna][port] = c.draw(&config, float64(antenna*port)/float64(senders)+float64(port*port)/7)
		}
	}
	return c
}

// draw returns the rays from one port to one antenna; a lone ray has the given phase in turns.
func (c *Channel) draw(config *Config, turns float64) (rays []ray) {
	if len(config.Delays) == 0 {
		return []ray{{cmplx.Rect(1, 2*math.Pi*turns), 0, config.Offset}}
	}
	for i := range raysPerPath * len(config.Delays) {
		rays = append(rays, ray{
			gain:  cmplx.Rect(1/math.Sqrt(float64(raysPerPath*len(config.Delays))), 2*math.Pi*c.random.Float64()),
			delay: config.Delays[i/raysPerPath] * 1e-6,
			shift: config.Offset + config.Doppler*math.Cos(2*math.Pi*c.random.Float64()),
		})
	}
	return rays
}

// Response returns the channel at each subcarrier of a symbol.
func (c *Channel) Response(antenna, port int, t lte.TTI, symbol int) []complex128 {
	width := c.cell.Subcarriers()
	h := make([]complex128, width)
	now := float64(t)*ofdm.Subframe + ofdm.Start(c.cell.CP, symbol)
	for _, r := range c.rays[antenna][port] {
		turn := -2 * math.Pi * r.delay * lte.SubcarrierSpacing
		v, step := r.gain*cmplx.Rect(1, 2*math.Pi*r.shift*now-turn*float64(width/2)), cmplx.Rect(1, turn)
		for k := range h {
			if k == width/2 {
				v *= step
			}
			h[k] += v
			v *= step
		}
	}
	return h
}

// Carry returns what the antennas receive of the ports' grids. The next call overwrites it.
func (c *Channel) Carry(ports []*grid.Grid, t lte.TTI) *grid.Subframe {
	s := c.subframe
	s.TTI, s.Symbols = t, c.cell.DownlinkSymbols(t)
	for antenna, g := range s.Antennas {
		for symbol := range s.Symbols {
			row := g[symbol]
			for k, noise := range c.Noise[antenna] {
				deviation := math.Sqrt(noise / 2)
				row.Re[k], row.Im[k] = float32(deviation*c.random.NormFloat64()), float32(deviation*c.random.NormFloat64())
			}
			for port, sent := range ports {
				for k, h := range c.Response(antenna, port, t, symbol) {
					row.Set(k, row.At(k)+complex64(h)*sent[symbol].At(k))
				}
			}
		}
	}
	return s
}
