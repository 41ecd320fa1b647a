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
		if asked != nil && !within([]span{limits}, *asked) {
			return refuse("a %s gain of %g dB is outside its range: choose %g to %g", wayNames[way], *asked, limits.low, limits.high)
		}
		if err := r.setGain(rf.Direction(way), limits, asked); err != nil {
			return err
		}
	}
	return nil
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
		if applied, err = r.amplify(way, dB); err == nil && way == rf.Receive {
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
		wanted := min(max(dB, g.Min), g.Max)
		if way == rf.Transmit && p.channel > 0 {
			wanted = g.Min // it sends only zeros, and leakage
		}
		actual, err := r.apply(p, gain, wanted, "")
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
