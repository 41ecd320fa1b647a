package enb

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
)

// advanceStep is the unit of timing advance, in T_s.
const advanceStep = 16

// enoughMeasurements is how many a command for timing or power rests on.
const enoughMeasurements = 4

// settleTime is the subframes after a command in which measurements may still show the state before it.
const settleTime = 40

// timingLoop keeps the uplink aligned (TS 36.213 4.2.3).
type timingLoop struct {
	delay average
	// aligned is when the UE last had a command.
	aligned lte.TTI
}

func (l *timingLoop) measure(t lte.TTI, delay float64) {
	if t > l.aligned+settleTime {
		l.delay.add(delay)
	}
}

// measureMsg3 has a command follow at once if the RAR's timing advance was that of another UE with the same preamble.
// PUSCH bears that, but on PUCCH it moves the UE onto its neighbour's cyclic shift.
func (l *timingLoop) measureMsg3(delay float64) {
	if math.Abs(delay) > 4*advanceStep {
		l.delay = average{value: delay, count: enoughMeasurements}
	}
}

// due reports whether the uplink has drifted, or the UE's timer needs a command to keep running.
func (l *timingLoop) due(t lte.TTI, timer int) bool {
	const tolerance = 0.75 * advanceStep
	return l.delay.count >= enoughMeasurements && math.Abs(l.delay.value) > tolerance || timer != lte.Infinite && t-l.aligned > lte.TTI(timer/3)
}

// command returns the field of a timing advance command that is sent in subframe t.
func (l *timingLoop) command(t lte.TTI) byte {
	const noChange = 31
	steps := min(max(math.Round(l.delay.value/advanceStep), -noChange), noChange)
	*l = timingLoop{aligned: t}
	return byte(noChange + steps)
}
