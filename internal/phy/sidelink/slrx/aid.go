package slrx

import (
	"math"
	"math/cmplx"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/sidelink"
	"github.com/lteue/lteue/internal/phy/sidelink/sltx"
	"github.com/lteue/lteue/phy"
)

// timeCovariance is that of a channel between the symbols of a subframe, with a mean of 1 on its diagonal.
type timeCovariance [lte.MaxSymbols][lte.MaxSymbols]complex128

// aid learns how the channel changes from a PSCCH that has been decoded, and so is known in every symbol. The DMRS alone
// cannot tell Doppler shifts apart that differ by 4.7 kHz, and two cars that pass each other have such.
type aid struct {
	transmitter *sltx.Transmitter
	covariance  timeCovariance
}

func newAid(carrier sidelink.Carrier) aid {
	const narrowest, itsRate = 6, 1.92e6
	carrier.PRB = narrowest
	transmitter, _ := sltx.New(carrier, phy.NormalCP, itsRate) // the rate holds the carrier
	return aid{transmitter: transmitter}
}

// learn returns nil if the DMRS is enough.
func (a *aid) learn(g *Grid, c *Control) *timeCovariance {
	// The channel is flat over a stretch. Its few paths show only some of their spectrum, so the model keeps a share.
	const stretch, width, smallOffset, modelShare = 8, 2 * lte.SubcarriersPerRB, 300, 0.3
	if c.Steady && math.Abs(c.Offset) < smallOffset {
		return nil
	}
	a.transmitter.PSCCH(c.SCI, 0, c.Shift)
	sent, measured := a.transmitter.Grid(), &a.covariance
	*measured = timeCovariance{}
	for _, row := range sent {
		vec.Rotate(row[:width], row[:width], vec.Rotation{Gain: 1, Step: -2 * math.Pi * lte.SubcarrierSpacing * c.Delay})
	}
	var power float64
	for antenna := range g.Antennas {
		for k := 0; k < width; k += stretch {
			var h [lte.MaxSymbols]complex128
			for l, row := range sent {
				x := row[k : k+stretch]
				h[l] = complex128(vec.Dot(g.Antennas[antenna][l][c.PRB*lte.SubcarriersPerRB+k:][:stretch], x)) / complex(float64(vec.Energy(x))+1, 0)
				power += real(h[l] * cmplx.Conj(h[l]))
				for m := range l + 1 {
					measured[l][m] += h[l] * cmplx.Conj(h[m])
				}
			}
		}
	}
	a.transmitter.Clear()
	var neighbours complex128
	for l := 1; l < len(sent); l++ {
		neighbours += measured[l][l-1]
	}
	// The model is the fading that changes as much from one symbol to the next, around the same mean shift.
	scale, model := float64(len(sent))/power, &fadings[len(fadings)-1]
	likeness := cmplx.Abs(neighbours) * scale / float64(len(sent)-1) * (1 + c.Noise/c.Power/stretch)
	for i := len(fadings) - 2; i >= 0 && fadings[i].correlation[1] < likeness; i-- {
		model = &fadings[i]
	}
	for distance := range sent {
		modelled := cmplx.Rect(modelShare*model.correlation[distance], cmplx.Phase(neighbours)*float64(distance))
		for l := distance; l < len(sent); l++ {
			v := measured[l][l-distance]*complex((1-modelShare)*scale, 0) + modelled
			measured[l][l-distance], measured[l-distance][l] = v, cmplx.Conj(v)
		}
	}
	return measured
}
