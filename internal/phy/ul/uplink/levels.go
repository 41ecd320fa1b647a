package uplink

import (
	"math"

	"github.com/lteue/lteue/internal/host/units"
)

// Levels in dB of full scale.
const (
	// highestLevel leaves room for the peaks of SC-FDMA, and lowestLevel stays above a converter's noise.
	highestLevel, lowestLevel = -12, -60
	// The first preamble lies between these levels: as high as leaves the loudest channel some margin.
	highestAnchor, lowestAnchor, margin = -30, -45, 6
	// gainStep keeps changes of the radio's gain rare.
	gainStep = 3
	// nominalPathloss, in dB, is assumed at the first transmission if the receiver's level is not calibrated.
	nominalPathloss = 85
)

func linear(dB float64) float64 { return math.Exp(dB * (math.Ln10 / 10)) }

// load is the power of a subframe's UEs together, as a fraction of full scale before any analogue gain.
// It is summed over the antennas, which share that gain, so that it bounds each of them.
type load struct {
	// last is that of the symbols that can hold SRS, and rest that of the others.
	rest, last float64
}

func (l *load) addChannel(power float64, shortened bool) {
	l.rest += power
	if !shortened {
		l.last += power
	}
}

// levels maps the powers of TS 36.213 onto the radio. The mapping is the same for all UEs, however many there are.
type levels struct {
	radio Radio
	// receiveOffset turns received dBFS into dBm, and transmitOffset dBm into dBFS before any gain.
	// Both are fixed, which is anchored, by the first transmission of any UE.
	receiveOffset, transmitOffset float64
	anchored, measured            bool
	gain                          float64
	load                          load
}

// measure takes a filtered RSRP in dBFS, without any emulated loss.
func (l *levels) measure(s *Setup, rsrp float64) {
	if !l.anchored || !l.measured {
		l.measured = true
		l.calibrate(s, rsrp)
	}
}

// calibrate chooses both offsets for the real path loss.
func (l *levels) calibrate(s *Setup, rsrp float64) {
	common, pathloss := &s.Common, float64(nominalPathloss)
	l.receiveOffset = l.radio.ReceiveOffset
	if l.receiveOffset == 0 {
		l.receiveOffset = float64(common.ReferenceSignalPower) - rsrp - nominalPathloss
	} else if l.measured {
		pathloss = float64(common.ReferenceSignalPower) - rsrp - l.receiveOffset
	}
	if l.anchored {
		return
	}
	const msg3PRBs = 4
	first := min(s.firstPreamblePower(pathloss), s.allowedPower())
	loudest := max(s.openLoop(s.Cell.ULPRB(), pathloss), s.openLoopAfterRAR(msg3PRBs, pathloss))
	loudest = min(loudest+margin, s.allowedPower())
	l.transmitOffset = min(max(highestLevel-(loudest-first), lowestAnchor), highestAnchor) - first
}

// follow gives an SCell the offsets of its PCell, since one radio serves both.
func (l *levels) follow(pcell *levels) {
	if !l.anchored {
		l.receiveOffset, l.transmitOffset, l.anchored, l.measured = pcell.receiveOffset, pcell.transmitOffset, true, true
	}
}

// reach returns the least and the most dBm that the radio sends well for one UE.
func (l *levels) reach() (least, most float64) {
	return lowestLevel - l.transmitOffset, highestLevel + l.radio.GainRange - l.transmitOffset
}

// fraction returns the share of full scale that some dBm take before any analogue gain.
func (l *levels) fraction(dBm float64) float64 { return linear(dBm + l.transmitOffset) }

// setGain returns the radio's gain for the subframe's load and the power of what is carried over into it.
// The gain moves only if the sum would otherwise leave the digital range.
func (l *levels) setGain(carried float64) float64 {
	const rounding = 1e-9
	level := units.Decibels(max(l.load.rest, l.load.last)+carried) - rounding
	if level-l.gain > highestLevel || level-l.gain < lowestAnchor-2*rounding {
		l.gain = min(max(gainStep*math.Ceil((level-highestLevel)/gainStep), 0), l.radio.GainRange)
	}
	return l.gain
}

// limit keeps a burst from clipping. One UE's level leaves room for all but the rarest peaks, but the reference
// signals of several can add up to more. If the radio has gain left, that makes up for what the samples lose.
func (l *levels) limit(b *Burst, peak float32) {
	const fullScale, negligible = 0.999, 1 // dB
	if l.radio.Unbounded {
		return
	}
	if peak == unknownPeak {
		peak = b.Peak()
	}
	if peak <= 1 {
		return
	}
	excess := 2 * units.Decibels(float64(peak)/fullScale)
	if excess > negligible {
		l.gain = min(l.gain+gainStep*math.Ceil(excess/gainStep), l.radio.GainRange)
	}
	raised := l.gain - b.Gain
	b.Gain, b.BackOff = l.gain, max(excess-raised, 0)
	b.Scale(float32(math.Sqrt(linear(-raised - b.BackOff))))
}

// Levels is the mapping that a Grid's first transmission has fixed. The zero value is one that has not been.
type Levels struct {
	receiveOffset, transmitOffset float64
	anchored                      bool
}

// Levels returns the mapping, for the grid of the next cell.
func (g *Grid) Levels() Levels {
	return Levels{g.levels.receiveOffset, g.levels.transmitOffset, g.levels.anchored}
}

// KeepLevels takes over another cell's mapping, since the radio and its cables are the same.
func (g *Grid) KeepLevels(kept Levels) {
	if l := &g.levels; kept.anchored {
		l.receiveOffset, l.transmitOffset, l.anchored, l.measured = kept.receiveOffset, kept.transmitOffset, true, true
	}
}
