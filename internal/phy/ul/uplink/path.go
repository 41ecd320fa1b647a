package uplink

import (
	"fmt"

	"github.com/lteue/lteue/internal/lte"
)

const (
	// MaxDistance is in metres, and about what the largest timing advance makes up for.
	MaxDistance = 100e3
	// MaxLoss is in dB.
	MaxLoss = 200

	speedOfLight = 299792458
)

// Path is an emulated way between one UE and the eNB, on top of the real one that all UEs of a radio share.
// The zero value adds nothing.
type Path struct {
	// Loss attenuates the UE's signal, in dB. The RSRP given to Measure must be lower by as much.
	Loss float64
	// Distance is in metres. All UEs take their time from one downlink, so it delays the uplink by the round trip.
	Distance float64
	// Fading may be nil.
	Fading Fading
}

// Fading is a channel that is flat over one PRB and one subframe.
type Fading interface {
	// Gains sets gains[i] to that of PRB first+i in subframe t. Their mean power is 1 in the long run.
	Gains(t lte.TTI, first int, gains []complex64)
}

// Check reports a path that cannot be emulated.
func (p Path) Check() error {
	if !(p.Loss >= 0 && p.Loss <= MaxLoss) {
		return fmt.Errorf("cannot emulate a path loss of %g dB: give 0 to %d dB", p.Loss, MaxLoss)
	}
	if !(p.Distance >= 0 && p.Distance <= MaxDistance) {
		return fmt.Errorf("cannot emulate a distance of %g m: give 0 to %g km", p.Distance, MaxDistance/1000)
	}
	return nil
}

// roundTrip is in T_s.
func (p Path) roundTrip() float64 { return 2 * p.Distance / speedOfLight * lte.BasicRate }

// SetLoss changes the loss of the UE's Path. The filtered RSRP moves with it, since all UEs take the radio's level from their sum.
func (t *Transmitter) SetLoss(dB float64) {
	t.power.rsrp.value += t.path.Loss - dB
	t.path.Loss, t.power.loss = dB, dB
}
