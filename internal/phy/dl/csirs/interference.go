package csirs

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/grid"
)

// zeroPorts is how many ports the REs of a ZP CSI-RS or CSI-IM resource would have.
const zeroPorts = 4

// ExistsIM reports whether a resourceConfig can be that of a CSI-IM resource (TS 36.213 7.2.6).
func ExistsIM(cell *lte.Cell, index int) bool { return Exists(cell.CP, index, zeroPorts) }

// ZeroPowerBit returns the bit of a ZP CSI-RS bitmap that stands for a resourceConfig that ExistsIM.
func ZeroPowerBit(cell *lte.Cell, index int) uint16 {
	bit := uint16(1 << 15)
	for _, r := range resources[cell.CP][:index] {
		if r.ports >= zeroPorts {
			bit >>= 1
		}
	}
	return bit
}

// Power holds that of noise and interference on an RE, by antenna and PRB, before the receiver's gain.
type Power [lte.MaxAntennas][lte.MaxPRB]float32

// Interference measures on a CSI-IM resource (TS 36.213 7.2.3, 7.2.6).
type Interference struct {
	config lte.CSIIM
	// latest includes the measurement of subframe at, and earlier does not. count counts the measurements.
	latest, earlier Power
	at              lte.TTI
	count           int
}

// NewInterference returns an Interference for a resource that ExistsIM.
func NewInterference(config lte.CSIIM) *Interference { return &Interference{config: config} }

// Update measures a whole subframe, if it has the resource. Each PRB has only four REs, so its neighbours count too.
func (m *Interference) Update(schedule Schedule, s *grid.Subframe) {
	const memory = 3
	cell := schedule.Cell
	r := resources[cell.CP][m.config.Resource]
	if !schedule.has(r, m.config.Subframes, s.TTI) {
		return
	}
	m.earlier, m.at, m.count = m.latest, s.TTI, m.count+1
	weight := 1 / float32(min(m.count, memory))
	if m.config.Restricted {
		weight = 1
	}
	for antenna, g := range s.Antennas {
		var energy [lte.MaxPRB]float32
		for port := 0; port < zeroPorts; port += 2 {
			k, symbols := r.place(cell.CP, port)
			for _, symbol := range symbols {
				s.Need(symbol)
				for prb := range cell.PRB {
					v := g[symbol].At(k + prb*lte.SubcarriersPerRB)
					energy[prb] += real(v)*real(v) + imag(v)*imag(v)
				}
			}
		}
		for prb := range cell.PRB {
			first := min(max(prb-1, 0), cell.PRB-3)
			power := (energy[first] + energy[first+1] + energy[first+2]) / (3 * zeroPorts) / s.Gain / s.Gain
			if power < math.MaxFloat32 { // not after samples that are no numbers
				m.latest[antenna][prb] += (power - m.latest[antenna][prb]) * weight
			}
		}
	}
}

// Until returns what was known in the subframe of a CSI reference resource, or nil if nothing was.
func (m *Interference) Until(reference lte.TTI) *Power {
	switch {
	case m.count == 0:
		return nil
	case m.at > reference && m.count > 1:
		return &m.earlier
	}
	return &m.latest
}
