package uplink

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/br"
	"github.com/lteue/lteue/internal/phy/ul/pusch"
	"github.com/lteue/lteue/internal/phy/ul/ulseq"
)

// addPUSCH precodes and adds what the encoder holds, and its reference signal (TS 36.211 5.3.3A, 5.3.4, 5.5.2.1.2).
// Port 10 stays on the antenna that the mapper is on.
func (m *mapper) addPUSCH(p *lte.PUSCH, d *lte.Dedicated, layout *pusch.Layout, prb [2]int, guard br.Guard, power float64) {
	if p.BR.SubPRB.Count != 0 {
		m.addSubPRB(guard, power)
		return
	}
	referenceGain, dataGain := gainFor(power, layout.Rows), gainFor(power, layout.Rows*layout.Rows)
	reference, split := pusch.ReferenceSymbol(m.setup.Cell.UplinkCP), p.Split*lte.SubcarriersPerRB
	precoder, dmrs, column := pusch.Precoder(p.Spatial), ulseq.DMRSOf(&d.PUSCH, p), 0
	start, hasDMRS := layout.FirstSymbol(m.setup.Cell.UplinkCP)
	if !hasDMRS {
		reference = -1
	}
	for slot, first := range prb {
		second := first + p.Offset(p.Split) // of a second cluster, or else of all
		if slot == 0 || first != prb[0] {
			m.weigh(first, p.Split)
			m.weigh(second, p.Length-p.Split)
		}
		for l := max(start-slot*m.perSlot, 0); l < m.perSlot && (column < layout.Columns || l == reference); l++ {
			var layers [][]complex64
			if l != reference {
				layers = m.encoder.Column(column)
				column++
			}
			symbol := slot*m.perSlot + l
			for antenna, port := range &precoder {
				if port.Weight == 0 || guard.Blanks(symbol, 2*m.perSlot) {
					continue
				}
				values, gain := m.sequence[:layout.Rows], referenceGain
				if l == reference {
					m.setup.Sequences.DMRS(values, 2*m.tti.Subframe()+slot, port.Layer, dmrs)
				} else {
					values, gain = layers[port.Layer], dataGain
				}
				if p.Spatial.Ports > 0 {
					m.onAntenna(antenna)
				}
				m.addScaled(symbol, first*lte.SubcarriersPerRB, values[:split], port.Weight*complex(gain, 0))
				m.addScaled(symbol, second*lte.SubcarriersPerRB, values[split:], port.Weight*complex(gain, 0))
			}
		}
	}
}
