// Package chest estimates the downlink channel and the noise from the cell-specific reference signals.
//
// The estimator is a Wiener filter in three steps. Each symbol's pilots are smoothed across frequency onto knots, which
// are the subcarriers of port 0's first pilots. The knots of the last few subframes are combined over time into the
// terms of a polynomial. Those are interpolated to every subcarrier when a channel asks for them. The filters follow
// the measured delay profile, Doppler spread and noise.
package chest

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/signal/grid"
)

// pilotSymbols is the most symbols of a subframe in which a port has pilots.
const pilotSymbols = 4

// absurd is a power of the pilots, in a grid of about unit level, that single precision could not work with.
const absurd = 1e15

// near reports whether two powers lie within 20 dB. A larger step would outweigh the averages for long after it.
func near(a, b float32) bool { return a < 100*b && b < 100*a }

// path is the channel from one port to one antenna.
type path struct {
	antenna, port int
	pilots        [pilotSymbols]vec.Planar
	// history has a row of knots for each slot of the port's timeline, and power holds each row's mean.
	history matrix
	power   [depth]float32
}

// Estimator follows the channel of one cell. All that it returns is valid until the next Update.
type Estimator struct {
	cell     *lte.Cell
	table    *crs.Table
	antennas int
	knots    int
	paths    []path
	// timelines has one element for ports 0 and 1, and one for ports 2 and 3 if the cell has them.
	timelines  []timeline
	knotBlocks blocks

	profile      *profile
	smoothers    [2]*filter // for the pilots on the knots, and for those between them
	interpolator *filter
	solver       solver
	doppler      doppler
	noise        []noise
	rejection    *rejection

	subframe *grid.Subframe
	tti      lte.TTI
	// gain is the subframe's, and level the power of the last pilots.
	gain, level float32
	// symbols counts those of this subframe that may hold pilots.
	symbols int
	mbsfn   bool
	// age counts the subframes since Reset.
	age, designedAt, interval int
	designedNoise             float32

	control, data Response
	scratch       vec.Planar
	sparse        []vec.Planar
}

// New returns an estimator for a valid cell and one to four antennas. It sees later changes to the cell's TDD and MBSFN
// configuration.
func New(cell *lte.Cell, antennas int) *Estimator {
	e := &Estimator{cell: cell, table: crs.New(cell.Cell), antennas: antennas, knots: crs.PerRB * cell.PRB}
	for antenna := range antennas {
		for port := range cell.Ports {
			p := path{antenna: antenna, port: port, history: newMatrix(depth)}
			for i := range p.pilots {
				p.pilots[i] = vec.NewPlanar(e.knots)
			}
			e.paths = append(e.paths, p)
			e.sparse = append(e.sparse, vec.NewPlanar(matrixWidth))
		}
		e.noise = append(e.noise, newNoise(cell.PRB))
	}
	for port := 0; port < cell.Ports; port += 2 {
		e.timelines = append(e.timelines, timeline{symbols: crs.Symbols(cell.CP, port)})
	}
	width := cell.Subcarriers()
	first, _ := crs.Offset(&cell.Cell, 0, 0)
	knots := comb{first, crs.Spacing, e.knots, width}
	between := comb{(first + crs.Spacing/2) % crs.Spacing, crs.Spacing, e.knots, width}
	e.smoothers = [2]*filter{newFilter(knots, knots, smoothingTaps), newFilter(between, knots, smoothingTaps)}
	e.interpolator = newFilter(knots, comb{0, 1, width, width}, interpolationTaps)
	e.profile, e.knotBlocks = newProfile(e.knots), alongside(e.knots)
	e.control, e.data = newResponse(len(e.paths), cell.Ports, 1), newResponse(len(e.paths), cell.Ports, MaxTerms)
	e.scratch = vec.NewPlanar(matrixWidth)
	e.doppler.symbols, e.rejection = cell.Symbols(), newRejection(cell, antennas)
	e.Reset()
	return e
}

// Reset forgets all earlier subframes. Update calls it for a subframe that is marked as a restart.
func (e *Estimator) Reset() {
	e.age, e.designedAt, e.interval = 0, 0, 0
	e.profile.reset()
	e.doppler.reset()
	for i := range e.timelines {
		e.timelines[i].reset()
	}
	for i := range e.noise {
		e.noise[i].reset()
	}
}

// Update takes in the next subframe, which must stay unchanged while its channels are demodulated. Subframes may be left
// out. One without downlink symbols, or with absurd values, leaves Symbols at zero, and there is then nothing to demodulate.
func (e *Estimator) Update(s *grid.Subframe) {
	if s.Restart || s.TTI <= e.tti || !near(s.Gain*s.Gain, e.gain*e.gain) {
		e.Reset()
	}
	if e.age > 0 && s.Gain != e.gain {
		e.rescale(s.Gain / e.gain)
	}
	e.subframe, e.tti, e.gain = s, s.TTI, s.Gain
	e.control.ready, e.data.ready = false, false
	e.symbols, e.mbsfn = min(s.Symbols, e.cell.DownlinkSymbols(s.TTI)), e.cell.IsMBSFN(s.TTI)
	if e.symbols < mbsfnSymbols {
		e.symbols = 0
		return
	}
	if e.mbsfn {
		e.symbols = mbsfnSymbols
	}
	level := e.extract()
	if !(level < absurd && s.Gain > 0 && s.Gain <= math.MaxFloat32) {
		e.symbols = 0
		return
	}
	if !near(level, e.level) {
		e.Reset()
	}
	e.level = level
	e.smooth()
	for i := range e.noise {
		e.noise[i].update(e.floor())
	}
	for i := range e.timelines {
		e.timelines[i].advance(e.now(), e.symbols)
	}
	if e.jumped() {
		for i := range e.timelines {
			e.timelines[i].forget(e.now())
		}
	}
	e.followDoppler()
	e.watchInterference()
	e.age++
}

// Subframe returns the subframe of the last Update.
func (e *Estimator) Subframe() *grid.Subframe { return e.subframe }

// Symbols returns how many symbols at the start of the subframe can be demodulated.
func (e *Estimator) Symbols() int {
	if e.symbols == 0 {
		return 0
	}
	return min(e.subframe.Symbols, e.cell.DownlinkSymbols(e.tti))
}

// MBSFN reports whether the subframe has pilots in its control region only, by configuration or as measured.
func (e *Estimator) MBSFN() bool { return e.mbsfn }

// now returns the time of the subframe's start, in symbols.
func (e *Estimator) now() int64 { return int64(e.tti) * int64(e.cell.Symbols()) }

func (e *Estimator) timeline(p *path) *timeline { return &e.timelines[p.port/2] }

// pilots lists the symbols in which a path has pilots in this subframe.
func (e *Estimator) pilots(p *path) []int { return e.timeline(p).below(e.symbols) }

// row returns the knots of the path's i-th pilot symbol, until the timeline advances.
func (e *Estimator) row(p *path, i int) vec.Planar {
	return p.history.row(e.timeline(p).slot(i), e.knots)
}

// rescale follows a step in the gain before the estimator.
func (e *Estimator) rescale(ratio float32) {
	for i := range e.paths {
		p := &e.paths[i]
		for slot := range depth {
			row := p.history.row(slot, e.knots)
			row.Scale(row, complex(ratio, 0))
			p.power[slot] *= ratio * ratio
		}
	}
	for i := range e.noise {
		e.noise[i].rescale(ratio * ratio)
	}
	e.profile.rescale(ratio * ratio)
	e.doppler.rescale(float64(ratio * ratio))
	e.designedNoise *= ratio * ratio
	e.level *= ratio * ratio
}

// extract takes the pilots from the grids, and returns their mean power.
func (e *Estimator) extract() (level float32) {
	var rows float32
	ready := e.subframe.TakePilots()
	for j := range pilotSymbols { // symbol by symbol, so that the second port finds it in the cache
		for i := range e.paths {
			p := &e.paths[i]
			symbols := e.pilots(p)
			switch {
			case j >= len(symbols):
				continue
			case ready != nil && p.port < len(ready.Raw[0]):
				p.pilots[j].Copy(ready.Raw[p.antenna][p.port][j])
			default:
				e.subframe.Need(symbols[j])
				e.table.Extract(p.pilots[j], e.subframe.Antennas[p.antenna], p.port, e.tti.Subframe(), symbols[j])
			}
			level, rows = level+p.pilots[j].Energy(), rows+1
		}
	}
	return max(level/(rows*float32(e.knots)), tiny)
}

// between is 1 if the path's pilots in a symbol lie between the knots, and 0 if they lie on them.
func (e *Estimator) between(p *path, symbol int) int {
	if first, _ := crs.Offset(&e.cell.Cell, p.port, symbol); first == e.smoothers[0].in.first {
		return 0
	}
	return 1
}

func (e *Estimator) filter() {
	for i := range e.paths {
		p := &e.paths[i]
		for j, symbol := range e.pilots(p) {
			row := e.row(p, j)
			e.smoothers[e.between(p, symbol)].apply(row, p.pilots[j])
			p.power[e.timeline(p).slot(j)] = row.Energy() / float32(e.knots)
		}
	}
}

// mbsfnSymbols is how many symbols of an MBSFN subframe have pilots.
const mbsfnSymbols = 2
