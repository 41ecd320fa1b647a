package soapy

import (
	"fmt"
	"math"

	"github.com/lteue/lteue/rf"
)

func (r *Radio) setGains() error {
	for _, p := range r.ports[rf.Receive] {
		if err := r.dev.useManualGain(p); err != nil {
			return fmt.Errorf("switching its automatic gain off: %w", err)
		}
	}
	for way, asked := range [...]*float64{rf.Receive: r.options.ReceiveGain, rf.Transmit: r.options.TransmitGain} {
		if len(r.ports[way]) == 0 {
			continue
		}
		limits := r.dev.limits(r.ports[way][0], gain)[0]
		limits.high = min(limits.high, r.gainCeiling(rf.Direction(way)))
		if asked != nil && !within([]span{limits}, *asked) {
			return refuse("a %s gain of %g dB is outside its range: choose %g to %g", wayNames[way], *asked, limits.low, limits.high)
		}
		if err := r.setGain(rf.Direction(way), limits, asked); err != nil {
			return err
		}
	}
	return nil
}

// gainCeiling is the highest gain on the present carrier, where the driver's range does not show it.
func (r *Radio) gainCeiling(way rf.Direction) float64 {
	if way == rf.Transmit || r.profile.gainCeiling == nil {
		return math.Inf(1)
	}
	return r.profile.gainCeiling(r.carrier(way))
}

func (r *Radio) setGain(way rf.Direction, limits span, asked *float64) error {
	// The first preamble is 30 dB below full scale, so the transmitter starts high in its range.
	share := [...]float64{rf.Receive: 1.0 / 2, rf.Transmit: 2.0 / 3}[way]
	if way == rf.Transmit && asked == nil && r.profile.linearUpTo != 0 {
		limits.high = min(limits.high, r.profile.linearUpTo)
	}
	dB := math.Round(limits.low + share*(limits.high-limits.low))
	if asked != nil {
		dB = *asked
	}
	r.gains[way].Store(&rf.Gain{Min: limits.low, Max: limits.high})
	applied, err := r.amplify(way, dB)
	if way == rf.Transmit && asked != nil {
		r.gains[way].Store(&rf.Gain{Value: applied, Min: limits.low, Max: applied})
	}
	return err
}

// Gain implements rf.Amplifier. It is zero for a side that is not open.
func (r *Radio) Gain(way rf.Direction) rf.Gain {
	if gain := r.gains[way].Load(); gain != nil {
		return *gain
	}
	return rf.Gain{}
}

// SetGain implements rf.Amplifier. A gain outside the range gives the nearest end. It may take
// milliseconds. Setting the receive gain ends its automatic control.
func (r *Radio) SetGain(way rf.Direction, dB float64) (applied float64, err error) {
	err = r.use(func() (err error) {
		applied, err = r.amplify(way, dB)
		if err == nil && way == rf.Receive {
			r.leveller.automatic.Store(false)
			r.refer()
			r.leveller.change.Store(r.describeGain(0))
		}
		return err
	})
	return applied, err
}

func (r *Radio) amplify(way rf.Direction, dB float64) (float64, error) {
	if len(r.ports[way]) == 0 {
		return 0, errReceiveOnly
	}
	if math.IsNaN(dB) {
		return 0, refuse("the %s gain is not a number", wayNames[way])
	}
	g := r.Gain(way)
	for _, p := range r.ports[way] {
		wanted := min(max(dB, g.Min), g.Max, r.gainCeiling(way))
		if way == rf.Transmit && p.channel >= r.options.UplinkAntennas {
			wanted = g.Min // it sends only zeros, and leakage
		}
		actual, err := r.applyGain(p, wanted)
		if err != nil {
			return 0, fmt.Errorf("setting a %s gain of %g dB: %w", wayNames[way], wanted, err)
		}
		if p.channel == 0 {
			g.Value = actual
		}
	}
	r.gains[way].Store(&g)
	return g.Value, nil
}

// applyGain returns the gain that the hardware then has.
func (r *Radio) applyGain(p port, dB float64) (float64, error) {
	if p.way == rf.Receive && r.profile.lms7 {
		dB = math.Round(dB) // LimeSuite makes 39 dB of 30.3, since it rounds for only two of its three stages
	}
	var stages []gainStage
	var total float64
	if p.way == rf.Receive && r.profile.planGain != nil {
		stages, total = r.profile.planGain(r.identity.Hardware, dB)
	}
	if p.way == rf.Receive && r.profile.lms7 {
		dB = math.Round(dB) // LimeSuite rounds a fraction for two stages but not the third, and 30.3 dB gives 39
	}
	if stages == nil {
		return r.apply(p, gain, dB, "")
	}
	for _, stage := range stages {
		if err := r.dev.setStageGain(p, stage); err != nil {
			return 0, err
		}
	}
	return total, nil
}
