package pdsch

import (
	"math"
	"math/rand/v2"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/detect"
)

// Attenuation gives one UE a worse PDSCH than the radio has, by adding noise to the detected symbols.
type Attenuation struct {
	// SINR is the factor, up to 1, by which the SINR of each PRB falls.
	SINR [lte.MaxPRB]float32
	// Seed decides the noise. It must change from subframe to subframe.
	Seed uint64
}

// gaussians holds complex noise of unit power, to be picked from at random.
var gaussians = func() (table [1 << 12]complex64) {
	random := rand.New(rand.NewPCG(36, 101))
	for i := range table {
		table[i] = complex64(complex(random.NormFloat64(), random.NormFloat64()) / math.Sqrt2)
	}
	return table
}()

// apply takes the symbols of a run's codeword, which has so many layers. A symbol is SINR times what was sent, with
// noise of variance SINR; it keeps that form. A nil Attenuation does nothing.
func (a *Attenuation) apply(symbols *detect.Layer, r *run, layers, codeword int) {
	if a == nil {
		return
	}
	var random rand.PCG
	random.Seed(a.Seed, uint64(r.First<<8|r.Symbol<<1|codeword))
	for i, place := range r.places() {
		factor := a.SINR[(r.First+int(place))/lte.SubcarriersPerRB]
		for k := i * layers; k < (i+1)*layers; k++ {
			sinr := factor * symbols.SINR[k]
			deviation := float32(math.Sqrt(float64(sinr * (1 - factor))))
			noise := gaussians[random.Uint64()%uint64(len(gaussians))]
			symbols.Z.Re[k] = factor*symbols.Z.Re[k] + deviation*real(noise)
			symbols.Z.Im[k] = factor*symbols.Z.Im[k] + deviation*imag(noise)
			symbols.SINR[k] = sinr
		}
	}
}
