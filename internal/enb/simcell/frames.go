package simcell

import (
	"cmp"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csi"
	"github.com/lteue/lteue/internal/stack/rrc"
)

// enableSubframeSets gives the PCell Release 12's two sets for CSI and for power control. The second of each has the subframes
// that eIMTA could turn: its PUSCH is 3 dB stronger, and the CSI request 11 asks for its report.
func enableSubframeSets(c *Config, d *lte.Dedicated, tdd bool) error {
	const flexible, stronger = 0b11_1101_1000, 3
	power := &c.Network.Common.Power
	d.SecondPower = &lte.SecondPowerSet{Subframes: flexible, P0Nominal: power.P0PUSCH + stronger - 1, P0UE: d.Power.P0PUSCH + 1, Alpha: power.Alpha}
	beta := lte.BetaOffsets{Ack: d.BetaAck + 1, RI: d.BetaRI + 1, CQI: d.BetaCQI + 1}
	d.SecondOffsets = &lte.SecondOffsets{Offsets: [...]lte.BetaOffsets{beta, beta}}
	if d.TransmissionMode == 10 || d.CSI.HasSets() && !d.CSI.SetsByTrigger() {
		return needs(false, "a transmission mode up to 9, without Release 10's sets of subframes")
	}
	modes := csi.AperiodicModes(&c.Network.Cell, d)
	if !tdd || c.Network.BR.Enabled || len(modes) == 0 {
		return needs(false, "TDD with over 6 PRB, and no LTE-M")
	}
	const pcell = 1
	d.CSI.Sets, d.CSI.Aperiodic, d.CSI.Triggers = rrc.SubframeSets(flexible), cmp.Or(d.CSI.Aperiodic, modes[0]), [...]lte.CellSet{pcell, pcell}
	d.SetChoice = lte.CSISetChoice{Second: [...]lte.CellSet{0, pcell}}
	return nil
}
