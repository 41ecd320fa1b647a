package chest

import (
	"math"
	"math/cmplx"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
)

// Other reference signals pass through the same paths as the cell-specific ones, so their filters are made here from
// what those have shown of the delay profile and the Doppler spread.

// patchTerms is how many terms describe the channel of a patch over the subframe.
const patchTerms = 2

// patchWidth bounds the subcarriers of a patch.
const patchWidth = 3 * lte.SubcarriersPerRB

// Position is where a pilot lies in a patch. A pair of symbols lies at an odd number of half symbols.
type Position struct{ Subcarrier, HalfSymbol int }

// fitting remembers when a filter was designed, and for what noise.
type fitting struct {
	at    lte.TTI
	noise float64
	// point is nil for a filter that follows the CRS.
	point *Point
}

// Suits reports whether the filter is recent, and made for about so much noise on a channel of unit power.
func (f *fitting) Suits(e *Estimator, noise float64) bool {
	const tolerance = 3
	noise = max(noise, cleanestPilot)
	return e.tti >= f.at && e.tti-f.at < lte.TTI(min(e.age, longestInterval/2)) && noise < tolerance*f.noise && f.noise < tolerance*noise
}

// cleanestPilot keeps the filters from trusting their model beyond what it is worth.
const cleanestPilot = 1e-4

// Patch estimates the channel of up to three resource blocks from up to 32 pilots that lie among them.
type Patch struct {
	fitting
	taps, width  int
	coefficients matrix
	// row has the blocks of as many patches in a row as a cell can hold.
	row blocks
}

// NewPatch returns a Patch that suits nothing.
func NewPatch() *Patch {
	room := func() []int32 { return make([]int32, 0, lte.MaxPRB+patchPitch/blockSize) }
	return &Patch{coefficients: newMatrix(smoothingTaps + 1), row: blocks{room(), room(), room()}}
}

// patchPitch is the room that each term has in a Patch's coefficients.
const patchPitch = 3 * blockSize

// slotMeans is, like polynomials, a basis by the length of a subframe. Each of its terms stands for one slot.
var slotMeans = map[int]*[lte.MaxSymbols][MaxTerms]float32{12: bySlot(12), 14: bySlot(14)}

func bySlot(symbols int) *[lte.MaxSymbols][MaxTerms]float32 {
	var table [lte.MaxSymbols][MaxTerms]float32
	for l := range symbols {
		table[l][2*l/symbols] = math.Sqrt2
	}
	return &table
}

func patchBasis(cell *lte.Cell, hops bool) *[lte.MaxSymbols][MaxTerms]float32 {
	if hops {
		return slotMeans[cell.Symbols()]
	}
	return polynomials[cell.Symbols()]
}

// Design sets the Wiener coefficients for pilots with some noise, on a channel of unit power. If the signal hops, the
// pilots of one slot say nothing of the other.
func (p *Patch) Design(e *Estimator, pilots []Position, prbs int, hops bool, noise float64) {
	p.fitting, p.taps, p.width = fitting{e.tti, max(noise, cleanestPilot), p.point}, len(pilots), prbs*lte.SubcarriersPerRB
	p.row = blocks{p.row.inputs[:0], p.row.columns[:0], p.row.outputs[:0]}
	for patch := range lte.MaxPRB / prbs {
		for k := 0; k < p.width; k += blockSize {
			p.row.add(patch*p.taps, k, patch*p.width+k)
		}
	}
	// The solver knows one dimension, so the half symbols are laid end to end, too far apart to be confused.
	const pitch, halves = 2 * patchWidth, 2 * lte.MaxSymbols
	lags, offset := p.model(e)
	var inTime [halves]complex128
	var table [halves * pitch]complex128
	for lag := range inTime {
		inTime[lag] = cmplx.Rect(math.J0(e.doppler.spread*float64(lag)/2), offset*float64(lag)/2)
		for k := max(1-p.width, -lag*pitch); k < p.width; k++ {
			table[lag*pitch+k] = inTime[lag] * lags.at(k)
		}
	}
	var positions [smoothingTaps]int
	var projected [patchTerms][smoothingTaps]complex128
	symbols, basis := e.cell.Symbols(), patchBasis(e.cell, hops)
	// After a hop, the second slot counts as so much later that the tables end before it.
	when := func(halfSymbol int) int {
		if hops && halfSymbol >= symbols {
			return halfSymbol + 2*halves
		}
		return halfSymbol
	}
	for i, pilot := range pilots {
		positions[i] = when(pilot.HalfSymbol)*pitch + pilot.Subcarrier
		for l := range symbols {
			for term := range projected {
				projected[term][i] += scale(correlation(inTime[:]).at(when(2*l)-when(pilot.HalfSymbol)), float64(basis[l][term])/float64(symbols))
			}
		}
	}
	e.solver.factor(positions[:p.taps], table[:], p.noise)
	var weights [smoothingTaps]complex128
	for term := range patchTerms {
		for k := range p.width {
			for i, pilot := range pilots {
				weights[i] = projected[term][i] * lags.at(k-pilot.Subcarrier)
			}
			e.solver.solve(weights[:p.taps])
			for tap, w := range weights[:p.taps] {
				p.coefficients.row(tap, matrixWidth).Set(term*patchPitch+k, complex64(w))
			}
		}
	}
}

// Apply writes the terms of a path for some patches in a row, from the first one's first subcarrier on. It may spoil the
// next few subcarriers, so the patches of a path must be applied from the lowest up.
func (p *Patch) Apply(terms []float32, pilots vec.Planar, patches int) {
	n := (p.width + blockSize - 1) / blockSize * patches
	for term := range patchTerms {
		rows := terms[2*term*Stride:]
		mix(vec.Planar{Re: rows, Im: rows[Stride:]}, pilots, p.coefficients[term*patchPitch:], blocks{p.row.inputs[:n], p.row.columns, p.row.outputs[:n]}, p.taps)
	}
}

// NewPatchwork returns a Response that is filled patch by patch. It has room for four antennas and ports until it needs more.
func NewPatchwork() *Response {
	r := newResponse(lte.MaxPorts*lte.MaxPorts, lte.MaxPorts, patchTerms)
	return &r
}

// Assemble prepares a patchwork for so many antennas and ports, from patches that are designed with the same hops.
func (r *Response) Assemble(cell *lte.Cell, antennas, ports int, hops bool) {
	if missing := antennas*ports - len(r.paths); missing > 0 {
		r.paths = append(r.paths, newResponse(missing, ports, patchTerms).paths...)
	}
	r.ports, r.terms, r.weights = ports, patchTerms, patchBasis(cell, hops)
}

// Smoother takes one pilot in each resource block to the channel in the middle of that block.
type Smoother struct {
	fitting
	filter *filter
}

// NewSmoother returns a Smoother for pilots on a subcarrier, and from there on in every PRB or in every second or third.
func NewSmoother(cell *lte.Cell, subcarrier, spacing int) *Smoother {
	const width = lte.SubcarriersPerRB
	step := spacing * width
	in := comb{subcarrier, step, (cell.Subcarriers() - subcarrier + step - 1) / step, cell.Subcarriers()}
	return &Smoother{filter: newFilter(in, comb{width / 2, width, cell.PRB, cell.Subcarriers()}, [...]int{1: blockSize, 9, 7}[spacing])}
}

// Turn returns the phase by which the channel's mean delay turns it over a few subcarriers.
func (s *Smoother) Turn(e *Estimator, subcarriers int) complex64 {
	lags, _ := s.model(e)
	return complex64(cmplx.Rect(1, float64(subcarriers)*cmplx.Phase(lags.at(1))))
}

// Design sets the Wiener coefficients for pilots with some noise, on a channel of unit power.
func (s *Smoother) Design(e *Estimator, noise float64) {
	s.fitting = fitting{e.tti, max(noise, cleanestPilot), s.point}
	lags, _ := s.model(e)
	s.filter.design(&e.solver, lags, s.noise)
}

// Apply filters src into dst, which must come from vec.NewPlanar.
func (s *Smoother) Apply(dst, src vec.Planar) { s.filter.apply(dst, src) }

// LatestNoise is Noise as this subframe alone shows it.
func (e *Estimator) LatestNoise(antenna, prb int) float32 {
	latest := e.noise[antenna].latest
	return max(latest[min(prb/bandPRB, len(latest)-1)], e.noise[antenna].level/1000)
}
