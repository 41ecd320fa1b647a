package pbch

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/phy"
)

// Copy is a repetition of one of the channel's Symbols, with its reference signals (TS 36.211 6.6.4).
type Copy struct {
	// Core counts the channel's symbols from 0, and Symbol those of the subframe.
	Core, Symbol int
}

// copies is TS 36.211 Tables 6.6.4-1 and -2, by duplex and cyclic prefix: first those in subframe 0, then those in
// subframe 9 of the frame before for FDD, or in subframe 5 for TDD.
var copies = [2][2][2][]Copy{
	phy.FDD: {
		phy.NormalCP: {
			{{3, 3}, {0, 4}, {1, 11}, {2, 12}, {3, 13}},
			{{0, 3}, {1, 4}, {2, 5}, {3, 6}, {0, 7}, {1, 8}, {2, 9}, {3, 10}, {0, 11}, {1, 12}, {2, 13}},
		},
		phy.ExtendedCP: {
			{{1, 3}, {2, 10}, {3, 11}},
			{{0, 3}, {1, 4}, {2, 5}, {0, 6}, {1, 7}, {2, 8}, {3, 9}, {3, 10}, {0, 11}},
		},
	},
	phy.TDD: {
		phy.NormalCP: {
			{{0, 3}, {1, 4}, {2, 5}, {3, 6}, {0, 11}, {1, 12}},
			{{0, 3}, {1, 4}, {2, 5}, {3, 6}, {0, 7}, {1, 8}, {2, 9}, {3, 10}, {0, 11}, {1, 12}},
		},
		phy.ExtendedCP: {
			{{0, 3}, {1, 4}, {2, 5}, {3, 10}},
			{{0, 3}, {1, 4}, {2, 5}, {0, 6}, {1, 7}, {2, 8}, {3, 9}, {3, 10}},
		},
	},
}

// Copies lists the repetitions that a subframe has if the cell sends any. The list must not be changed.
func Copies(cell *phy.Cell, subframe int) []Copy {
	lists := &copies[cell.Duplex][cell.CP]
	switch {
	case cell.PRB == PRB:
		return nil
	case subframe == 0:
		return lists[0]
	case cell.Duplex == phy.FDD && subframe == 9, cell.Duplex == phy.TDD && subframe == 5 && cell.PRB > 15:
		return lists[1]
	}
	return nil
}

// Core lists the channel's own symbols in subframe 0. The list must not be changed.
func (c *Channel) Core() []Copy { return c.core[:] }

// FrameOf returns the frame whose part of the MIB is sent, or repeated, in a subframe.
func FrameOf(t lte.TTI) int { return (t + 1).SFN() }

// OccupiesIn is Occupies with the repetitions, if the cell has them.
func OccupiesIn(cell *lte.Cell, t lte.TTI, symbol int) bool {
	if cell.BR.RepeatsPBCH {
		for _, c := range Copies(&cell.Cell, t.Subframe()) {
			if c.Symbol == symbol {
				return true
			}
		}
	}
	return Occupies(cell.CP, t.Subframe(), symbol)
}

// Repeater adds a cell's repetitions to its subframes.
type Repeater struct {
	cell    phy.Cell
	channel *Channel
	pilots  *crs.Table
	core    []*grid.Grid
}

// NewRepeater returns a Repeater for a valid cell.
func NewRepeater(cell phy.Cell) *Repeater {
	centre := cell
	centre.PRB = PRB
	return &Repeater{cell: cell, channel: New(cell), pilots: crs.New(centre), core: grid.NewSet(cell.Ports, PRB)}
}

// Put adds the repetitions of a MIB that belong in subframe t to the grids of the ports.
func (r *Repeater) Put(ports []*grid.Grid, mib MIB, t lte.TTI) {
	list := Copies(&r.cell, t.Subframe())
	if len(list) == 0 {
		return
	}
	for port, g := range r.core {
		g.Clear()
		r.pilots.Put(g, port, 0, 2*lte.SlotSymbols(r.cell.CP))
	}
	r.channel.Put(r.core, mib.WithSFN(FrameOf(t)), FrameOf(t))
	for _, c := range list {
		taken := crs.Mask(&r.cell, r.cell.Ports, c.Symbol)
		for port, g := range ports {
			from, to := r.core[port][r.channel.first+c.Core], g.Centre(c.Symbol, Subcarriers)
			for k := range Subcarriers {
				if taken>>(k%crs.Spacing)&1 == 0 {
					to.Set(k, from.At(k))
				}
			}
		}
	}
}

// RepetitionDetector tells whether a cell repeats its PBCH, which nothing signals. Its zero value has seen nothing.
type RepetitionDetector struct {
	// alike sums the products of symbols with their supposed copies, and variance is what it would have by chance.
	alike, variance float64
}

// Add takes a whole subframe 0 of a cell, and reports whether the repetitions have shown so far.
func (d *RepetitionDetector) Add(cell *phy.Cell, s *grid.Subframe) bool {
	// The memory is some 200 frames, which suffices at -20 dB.
	const deviations, keep = 5, 0.995
	d.alike, d.variance = keep*d.alike, keep*keep*d.variance
	for _, c := range Copies(cell, 0) {
		core := lte.SlotSymbols(cell.CP) + c.Core
		if crs.Mask(cell, lte.MaxPorts, c.Symbol) != 0 && c.Core < 2 {
			continue // reference signals may be alike by themselves
		}
		s.Need(core)
		s.Need(c.Symbol)
		for _, g := range s.Antennas {
			a, b := g.Centre(core, Subcarriers), g.Centre(c.Symbol, Subcarriers)
			if energies := float64(a.Energy()) * float64(b.Energy()); energies > 0 && energies < 1e30 {
				d.alike += float64(real(a.Dot(b))) / math.Sqrt(energies)
				d.variance += 1.0 / (2 * Subcarriers)
			}
		}
	}
	return d.alike > deviations*math.Sqrt(d.variance)
}
