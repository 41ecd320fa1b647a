package ue

import (
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/phy/sidelink"
	"github.com/lteue/lteue/internal/phy/sidelink/slrx"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/rt/event"
)

// sidelinkInstead returns a verdict if the samples in the window hold a sidelink. They are searched only if their power
// comes and goes, as it does with the guard period of every subframe.
func (r *run) sidelinkInstead() *event.Failure {
	const halfSymbolsPerSecond, contrast = 28e3, 3
	x, powers := r.atHand()[0], []float32{}
	for piece := range slices.Chunk(x, max(int(r.Radio.Rate/halfSymbolsPerSecond), 1)) {
		powers = append(powers, vec.Power(piece))
	}
	if len(powers) < 2 || slices.Max(powers) <= contrast*slices.Min(powers[:len(powers)-1]) {
		return nil
	}
	if guess, ok := slrx.GuessCarrier(x, r.Radio.Rate, sidelink.Carrier{}); ok {
		return verdict.IsSidelink(guess)
	}
	return nil
}
