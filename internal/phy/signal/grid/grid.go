// Package grid holds subframes in the frequency domain (TS 36.211 6.2.2).
package grid

import (
	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
)

// Padding is the least number of elements that a kernel may read beyond either end of a symbol.
const Padding = 2 * simd.MaxLanes

// Grid is one subframe of one antenna or port. Each symbol holds its subcarriers from lowest to highest, without DC.
// Every part starts on a cache line and has Padding more elements of capacity, which must stay zero.
type Grid [lte.MaxSymbols]vec.Planar

// New returns an empty grid of the given number of resource blocks.
func New(prb int) *Grid {
	width := prb * lte.SubcarriersPerRB
	stride := (width+simd.MaxLanes-1)/simd.MaxLanes*simd.MaxLanes + Padding
	store := simd.Aligned[float32](Padding + 2*lte.MaxSymbols*stride)[Padding:]
	g := new(Grid)
	for l := range g {
		re, im := store[2*l*stride:], store[(2*l+1)*stride:]
		g[l] = vec.Planar{Re: re[:width:stride], Im: im[:width:stride]}
	}
	return g
}

// NewSet returns an empty grid for each of count antennas or ports.
func NewSet(count, prb int) []*Grid {
	set := make([]*Grid, count)
	for i := range set {
		set[i] = New(prb)
	}
	return set
}

// Subcarriers returns the width of the grid.
func (g *Grid) Subcarriers() int { return g[0].Len() }

// Centre returns the n subcarriers of a symbol that lie around DC.
func (g *Grid) Centre(symbol, n int) vec.Planar {
	first := (g.Subcarriers() - n) / 2
	return g[symbol].Slice(first, first+n)
}

// Clear empties the grid.
func (g *Grid) Clear() {
	for _, symbol := range g {
		symbol.Clear()
	}
}

// Subframe is a received subframe.
type Subframe struct {
	TTI lte.TTI
	// Antennas has a grid of the cell's whole width for each receive antenna.
	Antennas []*Grid
	// Symbols counts the valid symbols from the start: fewer than all in DwPTS, and none in an uplink subframe or a
	// gap. The others hold stale values.
	Symbols int
	// PRB is the valid width around DC: the cell's, unless the sample rate holds only its centre. The rest is zero.
	PRB int
	// Gain is what the signal was multiplied by: an element of power p has p/Gain² of the input's full scale.
	Gain float32
	// Restart is set when the channel does not follow on from the last subframe's, so that averages must start anew.
	Restart bool
	// Pilots, if set, spares the first channel estimator their extraction. Whoever changes the grids must clear it.
	Pilots *Pilots
	// Supply, if set, computes a symbol when it is first needed. If that shows it to be lost, it lowers Symbols.
	Supply func(symbol int)
}

// Pilots holds what the CRS of ports 0 and 1 show of the channel in the subframe Of, by antenna, port and their four symbols.
type Pilots struct {
	Of  *Subframe
	Raw [lte.MaxAntennas][2][4]vec.Planar
}

// TakePilots returns the subframe's Pilots once, or nil. A copy of the subframe has none.
func (s *Subframe) TakePilots() *Pilots {
	p := s.Pilots
	s.Pilots = nil
	if p == nil || p.Of != s {
		return nil
	}
	return p
}

// Need must precede any reading of a symbol, other than one with the reference signals of port 0.
func (s *Subframe) Need(symbol int) {
	if s.Supply != nil {
		s.Supply(symbol)
	}
}

// NeedAll is Need for every valid symbol.
func (s *Subframe) NeedAll() {
	for symbol := range s.Symbols {
		s.Need(symbol)
	}
}

// NewSubframe returns an empty subframe with every symbol of the cell valid.
func NewSubframe(cell *lte.Cell, antennas int) *Subframe {
	return &Subframe{Antennas: NewSet(antennas, cell.PRB), Symbols: cell.Symbols(), PRB: cell.PRB, Gain: 1}
}
