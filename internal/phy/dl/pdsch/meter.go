package pdsch

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/detect"
)

// SINRMeter finds the effective SINR of each codeword of the latest PDSCH. A nil SINRMeter does nothing.
type SINRMeter struct {
	// nats sums the capacity of so many REs.
	nats  [lte.MaxCodewords]float64
	count [lte.MaxCodewords]int
}

func (m *SINRMeter) begin() {
	if m != nil {
		*m = SINRMeter{}
	}
}

func (m *SINRMeter) add(codeword int, layer *detect.Layer, n int) {
	if m != nil {
		m.Add(codeword, layer.SINR[:n])
	}
}

// Add takes in the SINRs of some REs.
func (m *SINRMeter) Add(codeword int, sinrs []float32) {
	// An odd step visits all the layers that alternate in a codeword. The product saves a logarithm for each RE.
	const step, nearOverflow = 7, 1e250
	product := 1.0
	for i := 0; i < len(sinrs); i += step {
		product *= 1 + float64(sinrs[i])
		m.count[codeword]++
		if product > nearOverflow {
			m.nats[codeword] += math.Log(product)
			product = 1
		}
	}
	m.nats[codeword] += math.Log(product)
}

// SINR returns that of a flat channel with the same Shannon capacity, as a ratio.
func (m *SINRMeter) SINR(codeword int) float64 {
	return math.Expm1(m.nats[codeword] / float64(max(m.count[codeword], 1)))
}
