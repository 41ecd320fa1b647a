package rrc

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// Special subframe configuration 10, and PUSCH in its UpPTS.

// ssp10Of returns the fields of a SIB1 that announce that configuration.
func ssp10Of(v1130 *msg.SystemInformationBlockType1V1130IEs) (*msg.TDDConfigV1430, *msg.TDDConfigV1450) {
	v1250 := orZero(v1130.NonCriticalExtension)
	v1320 := orZero(orZero(v1250.NonCriticalExtension).NonCriticalExtension)
	v1360 := orZero(orZero(v1320.NonCriticalExtension).NonCriticalExtension)
	v1430 := orZero(v1360.NonCriticalExtension)
	return v1430.TddConfigV1430, orZero(v1430.NonCriticalExtension).TddConfigV1450
}

// ssp10 follows tdd. A BL/CE UE does not claim the configuration, and keeps to the earlier fields.
func (c *checker) ssp10(cell *lte.Cell, config *msg.TDDConfig, plain *msg.TDDConfigV1430, crsLess *msg.TDDConfigV1450) {
	if plain == nil && crsLess == nil || config == nil || !cell.TDD.Known || cell.BR.SIB1 != 0 {
		return
	}
	c.expect(plain == nil || crsLess == nil, "TS 36.331 6.3.2", "the cell has both tdd-Config-v1430 and tdd-Config-v1450")
	with := *cell
	with.TDD.SpecialSubframe, with.TDD.SSP10, with.TDD.CRSLess = Number(config.SpecialSubframePatterns), true, crsLess != nil
	c.expect(with.AllowsSSP10(), "TS 36.331 6.3.2", "ssp10 is ignored: it needs the normal cyclic prefix, and ssp0 or ssp5 in specialSubframePatterns")
	if with.AllowsSSP10() {
		cell.TDD = with.TDD
	}
}

// upPTS applies TDD-PUSCH-UpPTS, whose symPUSCH-UpPTS is Need ON.
func (a *applier) upPTS(m *msg.TDDPUSCHUpPTSR14) {
	u := &a.PHY.Timing.UpPTS
	switch {
	case m == nil:
	case m.Setup == nil:
		*u = lte.UpPTS{}
	default:
		if symbols := m.Setup.SymPUSCHUpPTSR14; symbols != "" {
			u.Symbols = uint8(Number(symbols))
		}
		u.NoDMRS = m.Setup.DmrsLessUpPTSConfigR14 != "" && u.Enabled()
	}
}

// checkUpPTS follows a whole message, since a handover may lead to a cell without room for it.
func (a *applier) checkUpPTS() {
	u := a.PHY.Timing.UpPTS
	if !u.Enabled() || !a.require(a.cell.TDD.SSP10, "TS 36.211 4.2", "tdd-PUSCH-UpPTS needs special subframe configuration 10") {
		return
	}
	a.require(u.Valid(a.cell.UplinkCP), "TS 36.331 6.3.2", "symPUSCH-UpPTS is %d, which UpPTS does not allow with this cyclic prefix and DM-RS", u.Symbols)
	a.refuse(a.MAC.Bundling, "ttiBundling with tdd-PUSCH-UpPTS")
	a.refuse(a.PHY.EIMTA.Cell != nil, "eIMTA on a PCell with tdd-PUSCH-UpPTS")
}
