package cellsearch

import (
	"math"

	"github.com/lteue/lteue/internal/phy/dl/pbch"
	"github.com/lteue/lteue/internal/phy/signal/ofdm"
	"github.com/lteue/lteue/phy"
)

// Reference signals must surprise by leastCRS before the PBCH is tried, and by clearCRS before they count as evidence.
const leastCRS, clearCRS = 10, 25

// detection is a trial that its MIB has confirmed.
type detection struct {
	trial
	mib pbch.MIB
	// anchor is the index of the subframe that completed the MIB, and sfn is its frame's number.
	anchor, sfn int
	level, snr  float64
	channel     *estimator
}

// confirm refines a trial and decodes its MIB. It leaves the observer on that trial.
func (o *observer) confirm(b *baseband, t *trial) (*detection, Stage) {
	o.use(t.Cell)
	strength := o.settleOffset(b, t)
	if strength < leastCRS {
		return nil, Level
	}
	o.observe(b, t.track, syncSubframes)
	o.settleTiming(t)
	o.observe(b, t.track, allSubframes)
	downlink := o.downlinkSubframes()
	o.observe(b, t.track, downlink)
	t.offset += o.offsetError(0)
	o.settleTiming(t)
	o.observe(b, t.track, downlink)

	d := &detection{trial: *t, level: o.signal(0), snr: o.signal(0) / o.noise(0), channel: newEstimator(o)}
	switch {
	case o.decode(d, nil), strength > clearCRS && o.decode(d, b):
		return d, MIB
	case strength > clearCRS:
		return nil, SSS
	}
	return nil, Level
}

// settleOffset moves a trial to the offset at which its reference signals are strongest, and returns their surprise.
func (o *observer) settleOffset(b *baseband, t *trial) (strength float64) {
	// Reference signals a slot apart cannot tell offsets apart that differ by slotAlias, and one SSS may be that far off.
	const slotAlias = 1 / ofdm.Slot
	aliases := []float64{0, -slotAlias, slotAlias}
	switch {
	case t.driftSigma == 0: // another cell has given the offset
		aliases = []float64{0, -t.correction}
	case t.alias < offsetStep:
		aliases = append(aliases, -t.alias, t.alias)
	}
	start, highest := t.track, 0.0
	for _, alias := range aliases {
		tried := start
		tried.offset += alias
		o.observe(b, tried, syncSubframes)
		if len(o.seen) == 0 {
			return 0
		}
		middle, _ := o.middle()
		delay, _ := o.peak(middle, 0)
		tried.offset += o.offsetError(delay / tapsPerSample)
		o.observe(b, tried, syncSubframes)
		if _, power := o.peak(middle, 0); power > highest {
			highest, t.track = power, tried
			strength = surprise(power/o.floor(), 2*len(o.seen)*len(b.x))
		}
	}
	return strength
}

// settleTiming moves a trial onto the line along which the profiles peak.
func (o *observer) settleTiming(t *trial) {
	const (
		// A path's delay, in samples, is measured with this variance when it is as strong as the floor.
		delayVariance = 0.5
		// However strong the signal, the peak wanders by some samples, the more so the less of the power it holds.
		leastWander, mostWander = 0.05, 2
	)
	middle, spread := o.middle()
	delay, _ := o.peak(middle, 0)
	slope := 0.0
	if length := float64(o.seen[len(o.seen)-1].index - o.seen[0].index); length > 0 && t.driftSigma > 0 {
		// A unit of slope is one tap at either end.
		unit := 2 / length
		units, _ := maximise(2*tapsPerSample, func(units float64) float64 {
			_, power := o.peak(middle, units*unit)
			return power
		})
		_, power := o.peak(middle, units*unit)
		snr := max(power/o.floor()-1, 1e-3)
		share := min((power-o.floor())/((o.signal(0)+o.signal(1)+o.floor()*leastNoise)*float64(len(o.seen[0].grids))), 1)
		wander := leastWander + mostWander*(1-max(share, 0))
		variance := (delayVariance/snr/spread + wander*wander*unit*unit) / (subframeLen * subframeLen)
		trust := t.driftSigma * t.driftSigma / (t.driftSigma*t.driftSigma + variance)
		slope, t.driftSigma = trust*units*unit, math.Sqrt(trust*variance)
		delay, _ = o.peak(middle, slope)
	}
	t.origin += (delay - slope*middle) / tapsPerSample
	t.drift += slope / tapsPerSample / subframeLen
}

// downlinkSubframes returns the subframe numbers whose reference signals are about as strong as in those that must
// have them. The others are uplink or MBSFN subframes.
func (o *observer) downlinkSubframes() subframeSet {
	const share = 0.6
	var power, count [10]float64
	for _, s := range o.seen {
		power[s.number()] += s.profile.at(0)
		count[s.number()]++
	}
	reference := (power[0] + power[5]) / (count[0] + count[5])
	set := syncSubframes
	for number := range power {
		// A nearby uplink can be far stronger.
		if mean := power[number] / count[number]; mean > share*reference && mean < 2*reference/share {
			set |= 1 << number
		}
	}
	if o.cell.Duplex == phy.TDD {
		const alwaysUplink = 1 << 2
		set &^= specialSubframes | alwaysUplink
	}
	return set
}

// decode looks for the first frame that completes a MIB, under each number of ports. Given the baseband, it supposes that
// the cell offers LTE-M and repeats its PBCH.
func (o *observer) decode(d *detection, repeated *baseband) bool {
	channel := pbch.New(d.Cell)
	portCounts := [...]int{1, 2, 4}
	var frames [len(portCounts)][]pbch.Soft
	var soft [len(portCounts)]pbch.Soft
	for i, s := range o.seen {
		copies := d.demodulateCopies(repeated, s)
		if s.number() != 0 && len(copies) == 0 {
			continue
		}
		for a, g := range s.grids {
			h := d.channel.estimate(i, a, len(pbch.Estimate{}))
			for j, ports := range portCounts {
				channel.DemodulateCopies(&soft[j], g, h, ports, copies)
				if s.number() == 0 {
					channel.Demodulate(&soft[j], g, h, ports)
				}
			}
		}
		if s.number() != 0 {
			continue
		}
		for j, ports := range portCounts {
			frames[j], soft[j] = append(frames[j], soft[j]), pbch.Soft{}
			for phase := range pbch.Frames {
				if mib, ok := channel.Decode(frames[j], phase, ports); ok && (repeated == nil || mib.SIB1BR() != 0) && mib.Unpack(&d.Cell) {
					d.Ports, d.mib, d.anchor, d.sfn = ports, mib, s.index, mib.SFN()+phase
					return true
				}
			}
		}
	}
	return false
}

// demodulateCopies fills the symbols of a subframe that may repeat the PBCH in a cell of any width above 6 PRB, and lists them.
func (d *detection) demodulateCopies(b *baseband, s *subframe) []pbch.Copy {
	if b == nil {
		return nil
	}
	list := pbch.Copies(&phy.Cell{Duplex: d.Duplex, CP: d.CP, PRB: 15}, s.number())
	for a, g := range s.grids {
		for _, c := range list {
			b.demodulate(g[c.Symbol], a, d.at(s.index, ofdm.Start(d.CP, c.Symbol)), d.offset, d.CP)
		}
	}
	return list
}
