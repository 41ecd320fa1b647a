package carrier

import (
	"math"
	"math/cmplx"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/ofdm"
)

const (
	microsecond = 1e-6
	// Fading moves the mean delay alike for some fadeLength subframes, so that one subframe's counts as less sure than
	// its scatter says, by between leastWander and mostWander.
	fadeLength, leastWander, mostWander = 20, 0.2 * microsecond, 2 * microsecond
	// The true delay and clock error may change by this much from one subframe to the next.
	delayDrift, clockDrift = 0.01 * microsecond, 0.01e-6
	maxClock               = 200e-6
	// A mean delay within deadband is left alone. One of a microsecond more turns the edge of the band by pullAngle
	// radians in each subframe.
	deadband, pullAngle = 0.15 * microsecond, 0.01
	// Errors whose mean holds this share of their power are not noise.
	persistent = 0.5
	// The frequency loop's gain lies between these.
	slowestGain, fastestGain = 1.0 / 64, 0.7
)

// average is a mean that, once it has memory values, forgets the older ones.
type average struct{ mean, count float64 }

func (a *average) add(v, memory float64) {
	a.count = min(a.count+1, memory)
	a.mean += (v - a.mean) / a.count
}

// trend tells a loop's errors that have a common cause from those that are noise.
type trend struct {
	bias  float64
	power average
}

// add takes an error, and returns the share of the recent errors' power that lies in their mean.
func (t *trend) add(err float64) float64 {
	const memory = 12
	t.bias += (err - t.bias) / memory
	t.power.add(err*err, 2*memory)
	return min(t.bias*t.bias/(t.power.mean+math.SmallestNonzeroFloat64), 1)
}

// loop is the receiver's model of the cell's time and frequency, at one subframe.
type loop struct {
	rate float64
	tti  lte.TTI
	// start is the index at which the subframe starts for a path of no delay, and phase is the carrier's there.
	start, phase float64
	// offset is in Hz, and clock is the share by which a subframe has too many samples.
	offset, clock float64
	// delay is the channel's mean delay in seconds. It and clock are the states of a Kalman filter with this covariance.
	delay                        float64
	delayVar, crossVar, clockVar float64

	offsetTrend, clockTrend, delayTrend trend
	updates                             float64
	// turn and shear are the usual sizes of those of a measurement, and scatter is the variance of its mean delay.
	turn, blockTurn, shear, scatter average
}

// length returns the samples in a subframe.
func (l *loop) length() float64 { return ofdm.Subframe * l.rate * (1 + l.clock) }

// at returns the index of a moment, given in seconds from the start of the subframe.
func (l *loop) at(time float64) float64 { return l.start + time*l.rate*(1+l.clock) }

// step returns the carrier's turn in one sample.
func (l *loop) step() float64 { return 2 * math.Pi * l.offset / l.rate }

// phaseAt returns the carrier's phase at an index.
func (l *loop) phaseAt(index float64) float64 { return l.phase + l.step()*(index-l.start) }

func (l *loop) shift(samples float64) {
	l.phase = math.Remainder(l.phaseAt(l.start+samples), 2*math.Pi)
	l.start += samples
}

// move goes forward or back by whole subframes.
func (l *loop) move(subframes int) {
	l.shift(float64(subframes) * l.length())
	l.tti += lte.TTI(subframes)
	n := math.Abs(float64(subframes))
	time := float64(subframes) * ofdm.Subframe
	l.delayVar += time*(2*l.crossVar+time*l.clockVar) + n*delayDrift*delayDrift
	l.crossVar += time * l.clockVar
	l.clockVar += n * clockDrift * clockDrift
}

// retime moves the start by some of the delay, in seconds.
func (l *loop) retime(delay float64) {
	l.shift(delay * l.rate)
	l.delay -= delay
}

// pull brings the delay towards zero so gently that the channel hardly changes at the edge of the band, in Hz from DC.
func (l *loop) pull(edge float64) {
	excess := max(math.Abs(l.delay)-deadband, 0)
	speed := pullAngle / (2 * math.Pi * edge) * excess * excess / (microsecond * microsecond)
	l.retime(math.Copysign(min(speed, excess), l.delay))
}

// angle returns the angle of v, scaled down where v is smaller than usual, as in a fade.
func angle(v complex128, usual *average) float64 {
	const memory = 32
	size := cmplx.Abs(v)
	if size == 0 {
		return 0
	}
	usual.add(size, memory)
	return cmplx.Phase(v) * min(size/usual.mean, 1)
}

// update learns from the reference signals of the present subframe. Corrections to the slopes hold from its end on, so
// that phase and timing stay continuous.
func (l *loop) update(m *measurement) {
	endPhase, end := l.phaseAt(l.at(ofdm.Subframe)), l.at(ofdm.Subframe)
	if m.faint {
		l.averageOffset(m.blockTurn)
	} else {
		l.updateOffset(m)
	}
	l.updateClock(m)
	l.updateDelay(m)
	l.clock = min(max(l.clock, -maxClock), maxClock)
	l.start = end - l.length()
	l.phase = endPhase - l.step()*l.length()
}

// updateOffset averages at length while the errors look like noise, and follows closely once they do not, as on a train.
func (l *loop) updateOffset(m *measurement) {
	err := angle(m.turn, &l.turn) / (2 * math.Pi * ofdm.Slot)
	l.updates++
	share := l.offsetTrend.add(err)
	l.offset += err * min(max(share*math.Sqrt(share)*1.5, 1/l.updates, slowestGain), fastestGain)
}

// updateClock uses how the channel's slope across the band changes within the subframe. Slow fading hardly shows in that.
func (l *loop) updateClock(m *measurement) {
	const novice = 16
	scale := -1 / (2 * math.Pi * m.shearSpan * ofdm.Slot)
	err := angle(m.shear, &l.shear) * scale
	noise, share := m.shearVar*scale*scale, l.clockTrend.add(err)
	if bias := l.clockTrend.bias; share > persistent && bias*bias > 4*noise {
		l.clockVar = max(l.clockVar, bias*bias/16) // the clock has changed
	}
	// The first errors say too little of how fast the channel fades to be believed fully.
	noise = max(noise, l.clockTrend.power.mean-l.clockVar) * max(1, novice/l.updates)
	total := l.clockVar + noise
	l.delay += err * l.crossVar / total
	l.clock += err * l.clockVar / total
	l.delayVar -= l.crossVar * l.crossVar / total
	l.crossVar *= noise / total
	l.clockVar *= noise / total
}

func (l *loop) updateDelay(m *measurement) {
	const memory, doubt = 32, 1.15
	err := m.delayFrom(l.delay)
	l.scatter.add(err*err, memory)
	if l.delayTrend.add(err) > persistent && err*err > leastWander*leastWander {
		l.clockVar = min(l.clockVar*doubt, maxClock*maxClock) // fast fading may have misled the filter
	}
	noise := m.delayVar + min(max(fadeLength*l.scatter.mean, leastWander*leastWander), mostWander*mostWander)
	total := l.delayVar + noise
	l.delay += err * l.delayVar / total
	l.clock += err * l.crossVar / total
	l.clockVar -= l.crossVar * l.crossVar / total
	l.crossVar *= noise / total
	l.delayVar *= noise / total
}

// jump returns by how many seconds the timing has jumped, or 0 if the channel itself could have moved that much.
func (l *loop) jump(m *measurement) float64 {
	const least, deviations, faded = 0.25 * microsecond, 7, 0.5
	err := m.delayFrom(l.delay)
	if math.Abs(err) < least || err*err < deviations*deviations*max(l.scatter.mean, m.delayVar) ||
		cmplx.Abs(m.turn) < faded*l.turn.mean {
		return 0
	}
	return err
}
