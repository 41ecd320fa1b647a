package dmrs

import (
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/chest"
	"github.com/lteue/lteue/internal/phy/signal/grid"
)

// maxBundle is the most resource blocks that share a precoder.
const maxBundle = 3

// Estimator finds the channel of a PDSCH's layers. Each bundle of resource blocks has a Wiener filter of its own
// over frequency and time, which follows the delay profile and the Doppler spread of the cell-specific signals.
type Estimator struct {
	*Signal
	// Points is set before each Estimate.
	Points   Points
	response *chest.Response
	// byPort holds the raw channel of each antenna and port: for each resource block in turn, all of its samples.
	// pilots has the same by layer, and then the ports that other users may have.
	byPort, pilots [lte.MaxAntennas][lte.MaxLayers]vec.Planar
	despreader     despreader
	// filters is indexed by whether the subframe is special, by the group of ports or the point, and by the PRBs less one.
	filters   [2][2][maxBundle]filter
	residuals *residuals
}

type filter struct {
	*chest.Patch
	layout
	hops bool
}

// NewEstimator returns an Estimator for a valid cell.
func NewEstimator(cell *lte.Cell) *Estimator {
	e := &Estimator{Signal: NewSignal(cell), response: chest.NewPatchwork(), despreader: newDespreader(cell.PRB), residuals: newResiduals()}
	e.makeRoom(lte.MaxPorts, lte.MaxPorts)
	for special := range e.filters {
		for pair := range e.filters[special] {
			for i := range maxBundle {
				e.filters[special][pair][i].Patch = chest.NewPatch()
			}
		}
	}
	return e
}

// makeRoom is for the samples. More than four antennas or ports are rare, and wait until they are needed.
func (e *Estimator) makeRoom(antennas, ports int) {
	for antenna := range antennas {
		for port, samples := range e.byPort[antenna][:ports] {
			if samples.Re == nil {
				e.byPort[antenna][port] = vec.NewPlanar(maxRows * maxPerRB * e.cell.PRB)
			}
		}
	}
}

// Estimate returns the channel of the layers in the estimator's subframe, valid on the assignment's PRBs until the next
// call, and how many layers there are: none if DwPTS is too short for reference signals, and more than were assigned
// if other users have ports that share their elements. Two layers are given as their sum and their difference.
// amplitudes holds that of the PDSCH in each symbol. The response goes with the grids of chest.Estimator.Received.
func (e *Estimator) Estimate(cell *chest.Estimator, a *lte.Assignment, amplitudes [lte.MaxSymbols]float32) (r *chest.Response, layers int) {
	s := cell.Subframe()
	e.begin(s.TTI, a)
	if !Carries(e.cell, s.TTI, a) {
		return nil, 0
	}
	layouts := layouts(e.cell, s.TTI, &a.Precoding)
	long := layouts[0].rows == maxRows && (a.LongCover || a.Layers > firstLongPort-firstPort)
	e.makeRoom(len(s.Antennas), lte.MaxPorts)
	if long {
		e.makeRoom(len(s.Antennas), lte.MaxLayers)
	}
	for symbol, amplitude := range amplitudes {
		amplitudes[symbol] = 1 / (amplitude * boost(a.Layers))
	}
	samples, noise := layouts[0].rows*layouts[0].perRB, e.noise(cell, a)/(boost(a.Layers)*boost(a.Layers))
	present, candidates := samples*len(e.prbs), 1
	if a.Port == 5 {
		for antenna, g := range s.Antennas {
			e.pilots[antenna][0] = e.byPort[antenna][0]
			present = e.extract(e.pilots[antenna][0], g, &layouts[0], &amplitudes)
		}
	} else {
		e.despreader.prepare(e.Signal, &layouts[0], &amplitudes)
		for antenna, g := range s.Antennas {
			e.despread(&e.byPort[antenna], g, &a.Precoding, &layouts, long)
		}
		candidates = e.arrange(&a.Precoding, len(s.Antennas), long)
		samples, present, noise = samples/2, present/2, noise/2
		e.followPoints(cell, a, &layouts[0], samples)
	}
	if present == 0 {
		return nil, 0
	}
	layers, power := e.count(a.Layers, candidates, len(s.Antennas), samples*len(e.prbs), present, noise)
	// A long cover leaves too few samples to measure the interference.
	// The CRS say little of the noise that another point's PDSCH meets.
	remote := e.Points != Points{}
	rejecting := (cell.Rejecting() || remote && cell.CanWhiten()) && !long
	if rejecting && !remote {
		noise /= cell.RejectionGain()
	}
	e.interpolate(cell, a, &layouts, layers, samples, float64(noise/power))
	if rejecting {
		return e.whiten(cell, a, &layouts, layers, &amplitudes), layers
	}
	e.pairPoints(a, layers, len(s.Antennas))
	return e.response, layers
}

// despread fills the samples of the ports in use, and of those that share their elements.
func (e *Estimator) despread(ports *[lte.MaxLayers]vec.Planar, g *grid.Grid, p *lte.Precoding, layouts *[2]layout, long bool) {
	for group := range groups(p) {
		e.despreader.despread(ports[2*group], ports[2*group+1], g, &layouts[group], e.prbs)
	}
	for i, twin := range twins[:2*groups(p)] {
		// A port without a twin keeps a sample in each slot, and so follows a moving channel.
		if long && (p.LongCover || hasPort(p, twin)) {
			e.separateSlots(firstPort+i, ports[i], ports[twin-firstPort])
		}
	}
}

// arrange lists the ports of the layers, and after them those that other users may have. It returns how many may carry a signal.
func (e *Estimator) arrange(p *lte.Precoding, antennas int, long bool) (candidates int) {
	listed := (p.Layers + 1) / 2 * 2
	if long && p.LongCover {
		listed = len(lte.LongCoverPorts)
	}
	for layer := range listed {
		port := p.PortOf(layer)
		if listed == 2 && layer == 1 && p.Port == 8 {
			port = firstPort
		}
		for antenna := range antennas {
			e.pilots[antenna][layer] = e.byPort[antenna][port-firstPort]
		}
	}
	if p.Layers > 2 {
		return p.Layers
	}
	return listed
}

// noise returns the mean over the antennas and the resource blocks.
func (e *Estimator) noise(cell *chest.Estimator, a *lte.Assignment) (sum float32) {
	antennas := len(cell.Subframe().Antennas)
	for antenna := range antennas {
		for _, prb := range e.prbs {
			sum += cell.Noise(antenna, prb)
		}
	}
	sum /= float32(antennas * len(e.prbs))
	if point := e.pointOf(a, 0); point != nil {
		return point.Noise(cell, sum)
	}
	return sum
}

func mulConj(x, y complex64, scale float32) (re, im float32) {
	return scale * (real(x)*real(y) + imag(x)*imag(y)), scale * (imag(x)*real(y) - real(x)*imag(y))
}

// extract takes the samples of port 5, and returns how many are present. Those of a slot that lacks the PRB are zero.
func (e *Estimator) extract(dst vec.Planar, g *grid.Grid, l *layout, scales *[lte.MaxSymbols]float32) (present int) {
	n := 0
	for _, prb := range e.prbs {
		for row, symbol := range l.symbols[:l.rows] {
			first, ok := e.first(l, row, prb)
			for m := range l.perRB {
				dst.Set(n, 0)
				if ok {
					dst.Re[n], dst.Im[n] = mulConj(g[symbol].At(prb*lte.SubcarriersPerRB+l.offsets[row]+m*l.step), e.value(first+m), scales[symbol])
					present++
				}
				n++
			}
		}
	}
	return present
}

// count returns the layers that must be separated, and their mean power at an antenna.
func (e *Estimator) count(assigned, candidates, antennas, samples, present int, noise float32) (layers int, power float32) {
	powerOf := func(layer int) (sum float32) {
		for antenna := range antennas {
			sum += e.pilots[antenna][layer].Slice(0, samples).Energy()
		}
		return sum/float32(antennas*present) - noise
	}
	for layer := range assigned {
		power += powerOf(layer) / float32(assigned)
	}
	// Another user counts if it adds half again to the noise on the data, and is more than what fading leaks.
	const leak, weakest = 1.0 / 300, 0.05
	power = max(power, weakest*noise)
	layers = assigned
	for other := assigned; other < candidates; other++ {
		if powerOf(other) > max(noise, leak*power) {
			for antenna := range antennas {
				e.pilots[antenna][layers] = e.pilots[antenna][other]
			}
			layers++
		}
	}
	return layers, power
}

// interpolate filters each bundle of neighbouring resource blocks.
func (e *Estimator) interpolate(cell *chest.Estimator, a *lte.Assignment, layouts *[2]layout, layers, samples int, noise float64) {
	s, hops := cell.Subframe(), e.slots[0] != e.slots[1]
	e.response.Assemble(e.cell, len(s.Antennas), layers, hops)
	for antenna := 0; layers == 2 && !a.Mapping.TwoPoints && antenna < len(s.Antennas); antenna++ {
		x, y := e.pilots[antenna][0].Slice(0, samples*len(e.prbs)), e.pilots[antenna][1].Slice(0, samples*len(e.prbs))
		x.Add(x, y)
		y.Scale(y, -2)
		y.Add(y, x)
	}
	filters := &e.filters[0]
	if e.cell.DownlinkSymbols(s.TTI) < e.cell.Symbols() {
		filters = &e.filters[1]
	}
	var ready [2][maxBundle]bool
	for i := 0; i < len(e.prbs); {
		prb, size, bundles := e.prbs[i], e.bundleAt(i, a.Bundle), 1
		for next := i + size; next < len(e.prbs) && e.prbs[next] == prb+bundles*size && e.bundleAt(next, a.Bundle) == size; next += size {
			bundles++
		}
		for layer := range layers {
			group := groupOfLayer(&a.Precoding, layer)
			index := group
			if a.Mapping.TwoPoints {
				index = min(layer/a.CodewordLayers(0), 1)
			}
			f := &filters[index][size-1]
			if !ready[index][size-1] {
				f.From(e.pointOf(a, layer))
				f.fit(cell, &layouts[group], a.Port != 5, hops, size, noise)
				ready[index][size-1] = true
			}
			for antenna := range s.Antennas {
				f.Apply(e.response.Terms(antenna, layer)[prb*lte.SubcarriersPerRB:], e.pilots[antenna][layer].Slice(i*samples, (i+bundles*size)*samples), bundles)
			}
		}
		i += bundles * size
	}
}

// bundleAt counts the PRBs from the i-th on that share its precoder.
func (e *Estimator) bundleAt(i, bundle int) int {
	prb, size := e.prbs[i], 1
	for i+size < len(e.prbs) && e.prbs[i+size] == prb+size && (prb+size)%bundle != 0 {
		size++
	}
	return size
}

// fit designs the filter anew if its pilots have moved or it is out of date.
func (f *filter) fit(cell *chest.Estimator, l *layout, paired, hops bool, prbs int, noise float64) {
	if f.layout == *l && f.hops == hops && f.Suits(cell, noise) {
		return
	}
	f.layout, f.hops = *l, hops
	var store [maxBundle * maxRows * maxPerRB]chest.Position
	positions := store[:0]
	for prb := range prbs {
		for row := 0; row < l.rows; row++ {
			halves := 2 * l.symbols[row]
			if paired {
				halves++
				row++
			}
			for m := range l.perRB {
				positions = append(positions, chest.Position{Subcarrier: prb*lte.SubcarriersPerRB + l.offsets[row] + m*l.step, HalfSymbol: halves})
			}
		}
	}
	f.Design(cell, positions, prbs, hops, noise)
}
