package csirs

import (
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/chest"
)

// Estimator keeps the channel of the last subframe that had the signals: one value in each resource block.
type Estimator struct {
	cell   *lte.Cell
	config lte.CSIRSConfig
	// pilots lists the elements that any port is on.
	pilots    []pilot
	ports     []port
	smoothers []smoother
	// kept is a ring of subframes for an aperiodic resource, and otherwise has one.
	kept []received
	// raw and smooth are by antenna and port.
	raw, smooth []vec.Planar
	sequence    vec.Planar
	// gain is that of the subframe that the channel is from, or 0 before any.
	gain float32
	// point is nil unless the signals are Remote.
	point *chest.Point
}

// pilot is an element in the PRBs of a comb. It lies offset subcarriers from the one that its smoother is designed for.
type pilot struct {
	element
	density lte.CSIRSDensity
	offset  int
}

// port is a cover, with the places of its elements in pilots and of its smoother in smoothers.
type port struct {
	cover
	pilots   [maxCover]int
	smoother int
}

type smoother struct {
	*chest.Smoother
	subcarrier int
	density    lte.CSIRSDensity
}

// received holds a subframe's pilots without their sequence, by antenna and pilot.
type received struct {
	tti lte.TTI
	// gain is 0 while it is unused. noise is the mean on an element.
	gain, noise float32
	antennas    int
	pilots      []vec.Planar
}

// keptSubframes covers the time from a CSI request to the making of its report.
const keptSubframes = 4

// NewEstimator returns an Estimator for a resource that has passed Check.
func NewEstimator(cell *lte.Cell, config lte.CSIRSConfig) *Estimator {
	e := &Estimator{cell: cell, config: config, kept: make([]received, 1), sequence: vec.NewPlanar(cell.PRB)}
	if config.Subframes == lte.OnRequest {
		e.kept = make([]received, keptSubframes)
	}
	if config.Remote {
		e.point = chest.NewPoint()
	}
	for number := range config.Ports {
		p := port{cover: coverOf(cell.CP, &config, number)}
		// A design for each place in the PRB would cost more than the whole report, so the ports of FD-MIMO share one.
		at := smoother{subcarrier: p.elements[0].subcarrier, density: p.density}
		if config.Aggregation != (lte.CSIRSAggregation{}) {
			at.subcarrier = lte.SubcarriersPerRB / 2
		}
		p.smoother = placeIn(&e.smoothers, at)
		for i, element := range p.elements[:p.length] {
			p.pilots[i] = placeIn(&e.pilots, pilot{element, p.density, element.subcarrier - at.subcarrier})
		}
		e.ports = append(e.ports, p)
	}
	for i := range e.smoothers {
		s := &e.smoothers[i]
		s.Smoother = chest.NewSmoother(cell, s.subcarrier+int(s.density.Comb)*lte.SubcarriersPerRB, int(s.density.Spacing))
		s.From(e.point)
	}
	e.grow(&e.smooth, config.Ports)
	return e
}

// placeIn returns the index of a value in a list, to which it adds the value if need be.
func placeIn[T comparable](list *[]T, value T) int {
	if !slices.Contains(*list, value) {
		*list = append(*list, value)
	}
	return slices.Index(*list, value)
}

func (e *Estimator) grow(rows *[]vec.Planar, count int) {
	for len(*rows) < count {
		*rows = append(*rows, vec.NewPlanar(e.cell.PRB))
	}
}

// count returns the PRBs of a comb.
func (e *Estimator) count(d lte.CSIRSDensity) int {
	return (e.cell.PRB - int(d.Comb) + int(d.Spacing) - 1) / int(d.Spacing)
}

// Update measures the subframe of the cell's estimator, which must have the signals.
func (e *Estimator) Update(cell *chest.Estimator) { e.UpdateFrom(cell, cell.Subframe().TTI) }

// UpdateFrom measures the subframe of the cell's estimator, or an earlier one that Keep has seen lately. It ignores any other.
func (e *Estimator) UpdateFrom(cell *chest.Estimator, t lte.TTI) {
	if s := cell.Subframe(); s != nil && s.TTI == t && cell.Symbols() == e.cell.Symbols() {
		e.Keep(cell)
	}
	if r := &e.kept[t.InPeriod()%len(e.kept)]; r.tti == t && r.gain != 0 {
		e.resolve(cell, r)
	}
}

// Keep takes the pilots out of the subframe of the cell's estimator.
func (e *Estimator) Keep(cell *chest.Estimator) {
	s := cell.Subframe()
	r := &e.kept[s.TTI.InPeriod()%len(e.kept)]
	r.tti, r.gain, r.antennas, r.noise = s.TTI, s.Gain, len(s.Antennas), 0
	e.grow(&r.pilots, r.antennas*len(e.pilots))
	var sequences [lte.MaxSymbols][lte.MaxPRB]complex64
	for i, p := range e.pilots {
		if sequences[p.symbol][0] == 0 {
			values(&sequences[p.symbol], e.cell, &e.config, s.TTI, p.symbol)
			s.Need(p.symbol)
		}
		// What the mean delay turns between the subcarriers of a cover would mix its ports.
		n, first, step := e.count(p.density), int(p.density.Comb), int(p.density.Spacing)
		sequence := e.sequence.Slice(0, n)
		vec.Split(sequence, sequences[p.symbol][:n])
		for m := 0; step > 1 && m < n; m++ {
			sequence.Set(m, sequences[p.symbol][first+m*step])
		}
		sequence.Scale(sequence, e.smoothers[0].Turn(cell, p.offset))
		for antenna, g := range s.Antennas {
			dst, row := r.pilots[antenna*len(e.pilots)+i].Slice(0, n), g[p.symbol]
			for m, k := 0, p.subcarrier+first*lte.SubcarriersPerRB; m < n; m, k = m+1, k+step*lte.SubcarriersPerRB {
				dst.Re[m], dst.Im[m] = row.Re[k], row.Im[k]
			}
			dst.MulConj(dst, sequence)
		}
	}
	for antenna := range r.antennas {
		for prb := range e.cell.PRB {
			r.noise += cell.Noise(antenna, prb) / float32(r.antennas*e.cell.PRB)
		}
	}
}

// resolve undoes the covers, and smooths over the band.
func (e *Estimator) resolve(cell *chest.Estimator, r *received) {
	e.grow(&e.raw, r.antennas*len(e.ports))
	e.grow(&e.smooth, r.antennas*len(e.ports))
	var power, noise float32
	for i := range r.antennas * len(e.ports) {
		p, pilots := &e.ports[i%len(e.ports)], r.pilots[i/len(e.ports)*len(e.pilots):]
		var re, im [maxCover][]float32
		var weights [maxCover]float32
		for j, place := range p.pilots[:p.length] {
			re[j], im[j], weights[j] = pilots[place].Re, pilots[place].Im, p.sign(j)/float32(p.length)
		}
		raw := e.raw[i].Slice(0, e.count(p.density))
		vec.WeightedSum(raw.Re, re[:p.length], weights[:])
		vec.WeightedSum(raw.Im, im[:p.length], weights[:])
		power += raw.Energy()
		noise += r.noise * float32(raw.Len()) / float32(p.length)
	}
	const weakest = 0.05
	ratio, designed := float64(noise/max(power-noise, weakest*noise)), false
	if e.point != nil && e.config.Density.Spacing <= 1 { // sparser signals cannot tell its delays apart, and those of the CRS stand in
		ratio = e.followPoint(cell, r.antennas*len(e.ports), noise)
	}
	for _, s := range e.smoothers {
		// After the first, one design at a time spreads their cost.
		if !s.Suits(cell, ratio) && (e.gain == 0 || !designed) {
			s.Design(cell, ratio)
			designed = true
		}
	}
	for i := range r.antennas * len(e.ports) {
		e.smoothers[e.ports[i%len(e.ports)].smoother].Apply(e.smooth[i], e.raw[i])
	}
	e.gain = r.gain
}

// followPoint shows the point the raw channel, with the sum of the noise that the CRS give for it, and returns the noise on a channel of unit power.
func (e *Estimator) followPoint(cell *chest.Estimator, paths int, noise float32) float64 {
	var sums [3]complex128
	for _, raw := range e.raw[:paths] {
		chest.Correlate(&sums, raw)
	}
	return e.point.TakeDelays(cell, &sums, paths, noise/float32(paths*e.cell.PRB))
}

// Point returns what the signals have shown of their transmission point, or nil unless they are Remote.
func (e *Estimator) Point() *chest.Point { return e.point }

// Channel returns that of a path, and the gain that its subframe had, which is 0 while nothing is known.
func (e *Estimator) Channel(antenna, port int) (h vec.Planar, gain float32) {
	if i := antenna*len(e.ports) + port; i < len(e.smooth) {
		return e.smooth[i], e.gain
	}
	return e.smooth[0], 0
}
