package enb

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
)

// advanceStep is the unit of timing advance, in T_s.
const advanceStep = 16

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

// due reports whether the uplink has drifted, or the UE's timer needs a command to keep running.
func (l *timingLoop) due(t lte.TTI, timer int) bool {
	const enough, tolerance = 4, 0.75 * advanceStep
	return l.delay.count >= enough && math.Abs(l.delay.value) > tolerance || timer != lte.Infinite && t-l.aligned > lte.TTI(timer/3)
}

// command returns the field of a timing advance command that is sent in subframe t.
func (l *timingLoop) command(t lte.TTI) byte {
	const noChange = 31
	steps := min(max(math.Round(l.delay.value/advanceStep), -noChange), noChange)
	*l = timingLoop{aligned: t}
	return byte(noChange + steps)
}
