package rrc

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// longCovers applies dmrs-tableAlt.
func (a *applier) longCovers(m *msg.PhysicalConfigDedicated) {
	if config := orZero(m.PdschConfigDedicatedV1310).DmrsConfigPDSCHV1310; config != nil {
		a.PHY.LongCovers = config.DmrsTableAltR13 != ""
	}
}

// maxLayers applies maxLayersMIMO to a serving cell.
func maxLayers(d *lte.Dedicated, m *msg.AntennaInfoDedicatedV10i0) {
	if m != nil {
		d.MaxLayers = map[uper.Enum]int{"twoLayers": 2, "fourLayers": 4, "eightLayers": 8}[m.MaxLayersMIMOR10]
	}
}

// pcellLayers returns the PCell's maxLayersMIMO, or nil.
func pcellLayers(m *msg.RRCConnectionReconfigurationR8IEs) *msg.AntennaInfoDedicatedV10i0 {
	v8m0 := orZero(orZero(m.NonCriticalExtension).LateNonCriticalExtension)
	return orZero(v8m0.NonCriticalExtension).AntennaInfoDedicatedPCellV10i0
}
