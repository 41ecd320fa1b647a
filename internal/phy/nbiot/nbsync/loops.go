package nbsync

import (
	"math"
	"math/cmplx"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbdl"
	"github.com/lteue/lteue/internal/phy/nbiot/nbofdm"
)

// npssReading is what one NPSS shows. It rests on the first ten symbols, which every release has alike.
type npssReading struct {
	// score is the correlation's power over that of noise, at most the count of elements.
	score float64
	// late is in samples at 1.92 Msps, with its variance.
	late, variance float64
	// turn is the second half times the conjugate of the first, and last likewise the last symbol against the rest.
	turn complex128
	last float64
}

const (
	halfSymbols = 5
	// halfSeconds lies between the two halves.
	halfSeconds = halfSymbols * 1e-3 / nbofdm.Symbols
)

func readNPSS(g *nbofdm.Grid) (r npssReading) {
	const elements = 2 * halfSymbols * nbdl.NPSSLength
	var symbols [nbdl.NPSSLength]complex128
	var ramp complex128
	var energy float64
	for i, cover := range nbdl.NPSSCover {
		var h [nbdl.NPSSLength]complex64
		vec.MulConj(h[:], g.Symbol(nbdl.SyncSymbol+i), nbdl.NPSSBase[:])
		symbols[i] = complex128(vec.Sum(h[:]) * cover)
		if i < 2*halfSymbols {
			ramp += complex128(vec.Dot(h[:], fromCentre[:]) * cover)
			energy += float64(vec.Energy(h[:]))
		}
	}
	var first, second complex128
	for i := range halfSymbols {
		first, second = first+symbols[i], second+symbols[halfSymbols+i]
	}
	sum := first + second
	power := real(sum * cmplx.Conj(sum))
	if !(power > 0 && energy > 0) {
		return r
	}
	// The phase falls by 2π/Size from subcarrier to subcarrier for each sample of delay. Their mean square from the centre is 10.
	const spread, perSample = 10, 2 * math.Pi / nbofdm.Size
	r.score = power / energy
	r.late = -imag(ramp*cmplx.Conj(sum)) / power / spread / perSample
	r.variance = max(1-r.score/elements, 0) / r.score / (2 * spread * perSample * perSample)
	r.turn = second * cmplx.Conj(first) / complex(energy, 0)
	r.last = real(symbols[2*halfSymbols]*cmplx.Conj(second)) / energy
	return r
}

var fromCentre = [nbdl.NPSSLength]complex64{-5, -4, -3, -2, -1, 0, 1, 2, 3, 4, 5}

// timing is a Kalman filter of the delay and its drift in a frame, both in samples at 1.92 Msps.
type timing struct {
	drift float64
	// The covariance of the delay and the drift.
	pp, pd, dd float64
}

// newTiming expects the search's error, and a sample clock within some 40 ppm.
func newTiming() timing { return timing{pp: 9, dd: 0.3} }

// update takes a frame's NPSS, and returns how much later the subframes are to be taken.
func (k *timing) update(r npssReading) float64 {
	// The paths' centre of gravity wanders as they fade, and must not be chased.
	const wander, ageing, fading, faint = 1e-3, 1e-7, 0.5, 2
	k.pp, k.pd, k.dd = k.pp+2*k.pd+k.dd+wander, k.pd+k.dd, k.dd+ageing
	if r.score < faint {
		return 0
	}
	total := k.pp + r.variance + fading
	late := min(max(r.late, -3*math.Sqrt(total)), 3*math.Sqrt(total))
	onDelay, onDrift := k.pp/total, k.pd/total
	const fastest = 4 // 200 ppm
	k.drift = min(max(k.drift+onDrift*late, -fastest), fastest)
	k.pp, k.pd, k.dd = k.pp*(1-onDelay), k.pd*(1-onDelay), k.dd-onDrift*k.pd
	return onDelay * late
}

// The NRS is smoothed over tens of milliseconds, which needs the frequency to a few hertz. The NPSS gives it to some tens,
// and a running spectrum of the NRS about that value gives the rest.
const (
	lines  = 128
	lineHz = 4
	// lineMemory is in subframes, and spectrumMemory and npssMemory in frames.
	lineMemory, spectrumMemory, npssMemory = 32, 40, 32
)

var lineSteps, lineOnes = func() (steps, ones [lines]complex64) {
	for i := range steps {
		steps[i], ones[i] = nbofdm.Phasor(float64(i-lines/2)*lineHz/1000)*(1-1.0/lineMemory), 1
	}
	return steps, ones
}()

// frequency follows the carrier's offset, in Hz.
type frequency struct {
	offset float64
	// turn averages the NPSS's, as it would be if the offset were taken to be centre.
	turn   complex128
	centre float64
	lines  [nbiot.MaxPorts][lines]complex64
	power  [lines]float32
	// heard counts the NRS subframes in the spectrum.
	heard int
}

// addNRS takes each subframe: its ports' means, if it has an NRS, and by how many turns it was corrected at some time.
func (f *frequency) addNRS(means []complex64, turns, seconds float64) {
	restore := nbofdm.Phasor(turns - f.centre*seconds)
	for port := range f.lines {
		line := f.lines[port][:]
		vec.Mul(line, line, lineSteps[:])
		if port < len(means) {
			vec.AddScaled(line, lineOnes[:], means[port]*restore)
			vec.AddNorm(f.power[:], line)
		}
	}
	f.heard += min(len(means), 1)
}

// update takes each frame's NPSS.
func (f *frequency) update(r npssReading) {
	f.turn = f.turn*(1-1.0/npssMemory) + r.turn*cmplx.Rect(1, 2*math.Pi*(f.offset-f.centre)*halfSeconds)
	coarse := cmplx.Phase(f.turn) / (2 * math.Pi * halfSeconds)
	fine, ok := f.fine()
	// A faint NPSS is no reason to give up a clear line.
	const near, faint = 0.3 * lines * lineHz, 20
	if math.Abs(coarse) > near && (!ok || cmplx.Abs(f.turn) > faint) || ok && math.Abs(fine) > 1.5*near {
		*f = frequency{offset: f.centre + coarse, centre: f.centre + coarse, turn: complex(cmplx.Abs(f.turn), 0)}
		return
	}
	f.offset = f.centre + coarse
	if ok {
		f.offset = f.centre + fine
	}
	pairs := vec.Complex(f.power[:])
	vec.Scale(pairs, pairs, 1-1.0/spectrumMemory)
}

// fine returns the middle of the spectrum's highest line, if that stands out.
func (f *frequency) fine() (hz float64, ok bool) {
	top, mean := 0, float32(0)
	for i, p := range f.power {
		mean += p / lines
		if p > f.power[top] {
			top = i
		}
	}
	// Noise alone stands out less, the more of it has been averaged.
	const fewest, width = 8, 16
	if f.heard < fewest || !(f.power[top] > mean*float32(1.3+8/math.Sqrt(float64(min(f.heard, 200))))) {
		return 0, false
	}
	var moment, mass float64
	for i := max(top-width, 0); i <= min(top+width, lines-1); i++ {
		above := float64(max(f.power[i]-(f.power[top]+mean)/2, 0))
		moment, mass = moment+above*float64(i-lines/2), mass+above
	}
	return moment / mass * lineHz, mass > 0
}
