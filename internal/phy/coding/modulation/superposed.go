package modulation

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/vec"
)

// MaxNearOrder is the highest Q_m on which a far UE's QPSK can be superposed.
const MaxNearOrder = 6

// farShares is β of TS 36.211 Table 6.3.3-1, by MUSTIdx and Q_m.
var farShares = [4][MaxNearOrder + 1]float64{
	1: {2: 8. / 10, 4: 32. / 42, 6: 128. / 170},
	2: {2: 50. / 58, 4: 144.5 / 167, 6: 40.5 / 51},
	3: {2: 264.5 / 289, 4: 128. / 138, 6: 288. / 330},
}

// Composite is the constellation of a near UE's symbol with a far UE's QPSK on it (TS 36.211 7.1.2 to 7.1.4). On each axis
// the near UE's amplitude x becomes ±c(x - d), where the far UE's bit gives the sign.
type Composite struct {
	// FarShare is β, the far UE's part of the power.
	FarShare float64
	// gain is c, and offset the product of c and d.
	gain, offset float32
}

// NewComposite returns that of a MUSTIdx from 1 to 3, for a near UE's Q_m up to MaxNearOrder.
func NewComposite(index, qm int) Composite {
	beta := farShares[index][qm]
	return Composite{beta, float32(math.Sqrt(1 - beta)), float32(math.Sqrt(beta / 2))}
}

// Superpose adds two bits of the far UE, held one in a byte, to each of the near UE's symbols. The far UE sees QPSK.
func (c Composite) Superpose(symbols []complex64, far []byte) {
	axis := func(x float32, bit byte) float32 { return (c.offset - c.gain*x) * float32(1-2*int(bit&1)) }
	for i, x := range symbols {
		symbols[i] = complex(axis(real(x), far[2*i]), axis(imag(x), far[2*i+1]))
	}
}

// Fold turns what Demap takes from that of composite symbols into that of the near UE's. The quadrants mirror each
// other, so the soft bits are then max-log over the whole composite constellation, whatever the far UE was sent.
func (c Composite) Fold(z vec.Planar, sinr []float32) {
	const signBit = 1 << 31
	abs := func(x float32) float32 { return math.Float32frombits(math.Float32bits(x) &^ signBit) }
	re, im := z.Re[:len(sinr)], z.Im[:len(sinr)]
	for i, g := range sinr {
		centre := c.offset * g
		re[i], im[i], sinr[i] = c.gain*(centre-abs(re[i])), c.gain*(centre-abs(im[i])), c.gain*c.gain*g
	}
}
