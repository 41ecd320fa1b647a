package rrc

import "github.com/lteue/lteue/internal/stack/rrc/msg"

// longCovers applies dmrs-tableAlt, and returns the message without it.
func (a *applier) longCovers(whole *msg.PhysicalConfigDedicated) *msg.PhysicalConfigDedicated {
	if whole.PdschConfigDedicatedV1310 == nil {
		return whole
	}
	if config := whole.PdschConfigDedicatedV1310.DmrsConfigPDSCHV1310; config != nil {
		a.PHY.LongCovers = config.DmrsTableAltR13 != ""
	}
	rest := *whole
	rest.PdschConfigDedicatedV1310 = nil
	return &rest
}
