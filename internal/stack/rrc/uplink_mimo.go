package rrc

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// uplinkMIMO applies the uplink's transmission mode, and what PUSCH needs to share its PRBs among layers or UEs.
// Every field within these IEs is Need OR.
func (a *applier) uplinkMIMO(m *msg.PhysicalConfigDedicated) {
	d := &a.PHY.PUSCH
	if info := m.AntennaInfoULR10; info != nil {
		d.Ports = a.puschPorts(info)
	}
	if pusch := m.PuschConfigDedicatedV1020; pusch != nil {
		d.NoGroupHopping, d.OCC, d.MC = pusch.GroupHoppingDisabledR10 != "", pusch.DmrsWithOCCActivatedR10 != "", lte.BetaOffsets{}
		if mc := pusch.BetaOffsetMCR10; mc != nil && a.validOffsets(mc.BetaOffsetACKIndexMCR10, mc.BetaOffsetRIIndexMCR10, mc.BetaOffsetCQIIndexMCR10) {
			d.MC = lte.BetaOffsets{Ack: mc.BetaOffsetACKIndexMCR10, RI: mc.BetaOffsetRIIndexMCR10, CQI: mc.BetaOffsetCQIIndexMCR10}
		}
	}
	if pusch := m.PuschConfigDedicatedV1430; pusch != nil {
		d.IFDMA = pusch.UlDMRSIFDMAR14
		a.upPTS(pusch.TddPUSCHUpPTSR14)
	}
}

func (a *applier) puschPorts(info *msg.AntennaInfoULR10) int {
	mode, four := info.TransmissionModeULR10, info.FourAntennaPortActivatedR10 != ""
	a.require(mode == "" || mode == "tm1" || mode == "tm2", "TS 36.331 6.3.2", "transmissionModeUL is %s", mode)
	a.require(!four || mode == "tm2", "TS 36.331 6.3.2", "fourAntennaPortActivated needs uplink transmission mode 2")
	switch {
	case mode != "tm2":
		return 0
	case four:
		return lte.MaxPUSCHLayers
	}
	return 2
}

// validOffsets accepts every index for HARQ-ACK: 15, which was reserved, is now an offset of 1 (TS 36.213 Table 8.6.3-1).
func (a *applier) validOffsets(ack, ri, cqi int) bool {
	return a.require(ri < 13 && cqi > 1, "TS 36.213 8.6.3", "of the offset indices %d (ACK), %d (RI) and %d (CQI), one is reserved", ack, ri, cqi)
}
