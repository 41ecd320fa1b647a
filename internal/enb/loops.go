package enb

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/dci"
)

func decibels(ratio float64) float64 { return 10 * math.Log10(ratio) }

// shannonGap is how far a turbo-coded block stays from capacity, in dB.
const shannonGap = 2.5

// efficiency returns the bits that a resource element of one layer carries at an SINR in dB.
func efficiency(sinr float64) float64 { return math.Log2(1 + math.Pow(10, (sinr-shannonGap)/10)) }

// average is a mean that forgets.
type average struct {
	value float64
	count int
}

func (a *average) add(x float64) {
	const memory = 16
	a.count = min(a.count+1, memory)
	a.value += (x - a.value) / float64(a.count)
}

// outerLoop corrects an estimate of the SINR until a tenth of the first transmissions fail.
type outerLoop struct {
	offset float64
	// failed ends the fast climb from the first guess.
	failed bool
}

// update takes the outcome of a block that stands for a share of one observation. highest says that it could not have been larger.
func (l *outerLoop) update(ok, highest bool, share float64) {
	const step, target, limit = 0.5, 0.1, 40
	switch {
	case !ok:
		l.offset, l.failed = max(l.offset-step*share, -limit), true
	case highest:
	case l.failed:
		l.offset = min(l.offset+step*share*target/(1-target), limit)
	default:
		l.offset = min(l.offset+step*share, limit)
	}
}

// pdcchLoop raises the aggregation level while more than 2 % of the assignments are answered by DTX.
type pdcchLoop struct{ margin float64 }

func (l *pdcchLoop) update(dtx bool) {
	const step, target, limit = 1, 0.02, 20
	if dtx {
		l.margin = min(l.margin+step, limit)
	} else {
		l.margin = max(l.margin-step*target/(1-target), 0)
	}
}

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

// powerLoop holds one uplink channel at its level (TS 36.213 5.1).
type powerLoop struct {
	excess    average
	commanded lte.TTI
}

func (l *powerLoop) measure(t lte.TTI, excess float64) {
	if t > l.commanded+settleTime/2 {
		l.excess.add(excess)
	}
}

// noPowerChange is the TPC field for 0 dB (TS 36.213 Tables 5.1.1.1-2 and 5.1.2.1-1).
const noPowerChange = 1

func (l *powerLoop) due() bool {
	const enough, tolerance = 4, 1.5
	return l.excess.count >= enough && math.Abs(l.excess.value) >= tolerance
}

// powerCommand returns the TPC field of the next DCI.
func (e *ENB) powerCommand(l *powerLoop) int {
	if !l.due() {
		return noPowerChange
	}
	field := noPowerChange - 1
	if l.excess.value < -3 {
		field = noPowerChange + 2
	} else if l.excess.value < 0 {
		field = noPowerChange + 1
	}
	*l = powerLoop{commanded: e.now}
	e.Stats.PowerCommands++
	return field
}

// groupCommand sends by format 3 or 3A the command that no assignment or grant of this subframe has taken along.
func (e *ENB) groupCommand(l *powerLoop, config lte.TPCConfig) {
	if config.RNTI == 0 || !l.due() {
		return
	}
	at, ok := e.place(control.Common, config.RNTI, dci.Format3, commonLevel)
	if !ok {
		return
	}
	m, field, width := dci.Message{Format: dci.Format3}, e.powerCommand(l), 2
	if config.Format3A {
		m.Format, field, width = dci.Format3A, min(field, 1), 1
	}
	if shift := dci.Size(e.cell, m.Format) - config.Index*width; shift >= 0 {
		m.Commands = field << shift
		e.sendDCI(&m, config.RNTI, at)
	}
}
