package rrc

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/epdcch"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// ordinaryEPDCCH applies EPDCCH-Config for a UE that is no BL/CE UE.
func (a *applier) ordinaryEPDCCH(m *msg.EPDCCHConfigR11) {
	if m == nil {
		return
	}
	a.epdcch(m.ConfigR11.Setup)
	c := &a.PHY.EPDCCH
	a.refuse(a.PHY.BR != lte.BRDedicated{}, "mpdcch-config for a UE that is no BL/CE UE")
	err, narrow := epdcch.Validate(a.cell, c), a.cell.PRB <= 10
	ok := a.require(err == nil, "TS 36.213 9.1.4.4", "%v", err) &&
		a.require(narrow && c.StartSymbol != 1 || !narrow && c.StartSymbol != 4, "TS 36.331 6.3.2",
			"the EPDCCH's startSymbol %d does not exist in a cell of %d PRB", c.StartSymbol, a.cell.PRB)
	a.PHY.BR = lte.BRDedicated{}
	if !ok {
		*c = lte.EPDCCHConfig{}
	}
}
