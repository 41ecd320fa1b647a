package quality

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/signal/ofdm"
)

// pilotStep is the distance between the subcarriers that carry a port's CRS at some time.
const pilotStep = crs.Spacing / 2

// response holds a complex gain by antenna, port and subcarrier.
type response [][][]complex128

// channel is the equaliser of one period.
type channel struct {
	h response
	// heard tells the ports that reach any antenna.
	heard [lte.MaxPorts]bool
	// level is the mean power of a port's CRS by subcarrier, and noise that of the error on one element, over all antennas.
	level []float64
	noise float64
}

// equaliser aligns the subframes of a period with each other, and estimates their common channel (TS 36.104 E.6).
func (a *analyser) equaliser(period []*received) *channel {
	complete := slices.DeleteFunc(slices.Clone(period), func(rx *received) bool { return rx.special })
	raw := a.averageCRS(complete[:1])
	for range 2 {
		for _, rx := range period {
			a.align(rx, raw)
		}
		raw = a.averageCRS(complete)
	}
	c := &channel{h: a.newResponse(), level: make([]float64, a.cell.Subcarriers())}
	for port := range a.cell.Ports {
		for antenna := range raw {
			if pilots := a.correlate(raw[antenna:antenna+1], port, 1, 0); pilots.clear(3) {
				c.heard[port] = true
				a.smooth(c.h[antenna][port], raw[antenna][port], a.slope(raw[antenna:antenna+1], port))
			}
			for k, h := range c.h[antenna][port] {
				c.level[k] += norm(h) / float64(a.cell.Ports)
			}
		}
	}
	var noise mean
	for _, rx := range complete {
		for antenna, y := range rx.y[centre] {
			for e, x := range a.pilots(rx.subframe, 0) {
				noise.add(norm(complex128(y[e.l][e.k])-x*c.h[antenna][0][e.k]), 1)
			}
		}
	}
	c.noise = noise.value() * float64(len(raw))
	a.addResponse(raw, c)
	return c
}

func (a *analyser) newResponse() response {
	r := make(response, len(a.Samples))
	for antenna := range r {
		for range a.cell.Ports {
			r[antenna] = append(r[antenna], make([]complex128, a.cell.Subcarriers()))
		}
	}
	return r
}

// firstPilot is the lowest subcarrier that carries CRS.
func (a *analyser) firstPilot() int { return a.low + a.cell.PCI%pilotStep }

// averageCRS returns the mean channel at the subcarriers that carry CRS.
func (a *analyser) averageCRS(subframes []*received) response {
	r := a.newResponse()
	for port := range a.cell.Ports {
		weight := 2 / float64(len(subframes)*len(crs.Symbols(a.cell.CP, port)))
		for _, rx := range subframes {
			for antenna, y := range rx.y[centre] {
				for e, x := range a.pilots(rx.subframe, port) {
					r[antenna][port][e.k] += scaled(complex128(y[e.l][e.k])*cmplx.Conj(x), weight)
				}
			}
		}
	}
	return r
}

// align takes out what is left of a subframe's own phase, frequency and timing, against a reference channel.
func (a *analyser) align(rx *received, reference response) {
	each := func(use func(e element, product complex128)) {
		for antenna, y := range rx.y[centre] {
			for port := range a.cell.Ports {
				for e, x := range a.pilots(rx.subframe, port) {
					use(e, complex128(y[e.l][e.k])*cmplx.Conj(x*reference[antenna][port][e.k]))
				}
			}
		}
	}
	var sum complex128
	each(func(_ element, product complex128) { sum += product })
	back := cmplx.Rect(1, -cmplx.Phase(sum))
	var inTime, inFrequency line
	each(func(e element, product complex128) {
		if weight := math.Sqrt(norm(product)); weight > 0 {
			angle := imag(product*back) / weight
			inTime.add(ofdm.Start(a.cell.CP, e.l), angle, weight)
			inFrequency.add(a.fromDC(e.k), angle, weight)
		}
	})
	turning, tilt := inTime.slope(), inFrequency.slope()
	if rx.special {
		turning = 0
	}
	middle := a.cell.Subcarriers() / 2
	for l := range a.symbols(rx.subframe) {
		phase := cmplx.Phase(sum) + turning*(ofdm.Start(a.cell.CP, l)-inTime.x.value()) - tilt*inFrequency.x.value()
		for _, y := range slices.Concat(rx.y[:]...) {
			for _, first := range []int{0, middle} {
				half := y[l][first:][:middle]
				vec.Rotate(half, half, vec.Rotation{Gain: 1, Phase: -phase - tilt*a.fromDC(first), Step: -tilt})
			}
		}
	}
}

// correlate sums the products of a port's pilots that lie so many pilots apart, less a slope in radians a subcarrier.
func (a *analyser) correlate(raw response, port, lag int, slope float64) (c correlation) {
	step := lag * pilotStep
	for _, ports := range raw {
		for k := a.firstPilot(); k+step < a.high; k += pilotStep {
			c.add(ports[port][k+step]*cmplx.Rect(1, -slope*(a.fromDC(k+step)-a.fromDC(k))), ports[port][k])
		}
	}
	return c
}

// slope returns how a port's phase turns, in radians a subcarrier: roughly from neighbours, then finely from afar.
func (a *analyser) slope(raw response, port int) (slope float64) {
	for _, lag := range []int{1, 4, (a.high - a.low) / pilotStep / 2} {
		slope += cmplx.Phase(a.correlate(raw, port, lag, slope).sum) / float64(lag*pilotStep)
	}
	return slope
}

// smooth averages amplitude and phase over 19 pilots, fewer towards the edges, and interpolates between them.
func (a *analyser) smooth(h, raw []complex128, slope float64) {
	const reach = 9
	var amplitudes, phases []float64
	var previous float64
	for k := a.firstPilot(); k < a.high; k += pilotStep {
		// Without its slope, the phase has no step at DC, where the pilots lie further apart.
		previous += math.Remainder(cmplx.Phase(raw[k])-slope*a.fromDC(k)-previous, 2*math.Pi)
		amplitudes, phases = append(amplitudes, cmplx.Abs(raw[k])), append(phases, previous)
	}
	movingAverage := func(x []float64) []float64 {
		out := make([]float64, len(x))
		for i := range x {
			n := min(reach, i, len(x)-1-i)
			for _, v := range x[i-n : i+n+1] {
				out[i] += v / float64(2*n+1)
			}
		}
		return out
	}
	amplitudes, phases = movingAverage(amplitudes), movingAverage(phases)
	for k := a.low; k < a.high; k++ {
		at := float64(k-a.firstPilot()) / pilotStep
		i := min(int(at), len(phases)-2)
		between := func(x []float64) float64 { return x[i] + (at-float64(i))*(x[i+1]-x[i]) }
		h[k] = cmplx.Rect(between(amplitudes), between(phases)+slope*a.fromDC(k))
	}
}

// addResponse notes the flatness, and each port's level and delay.
func (a *analyser) addResponse(raw response, c *channel) {
	for port := range a.cell.Ports {
		if !c.heard[port] {
			continue
		}
		a.delays[port].add((a.slope(raw, 0)-a.slope(raw, port))/(2*math.Pi*lte.SubcarrierSpacing), 1)
		for k := a.firstPilot(); k < a.high; k += pilotStep {
			var power float64
			for _, ports := range raw {
				power += norm(ports[port][k])
			}
			a.levels[port].add(power, 1)
			if port == 0 {
				a.flatness[k/lte.SubcarriersPerRB].add(power, 1)
			}
		}
	}
}
