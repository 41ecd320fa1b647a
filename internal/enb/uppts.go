package enb

import "github.com/lteue/lteue/internal/lte"

// PUSCH in UpPTS. The cell's uplinkFrame has it if any UE can. It is granted on one layer and one run of PRBs.

func (c *cellContext) isSpecial(t lte.TTI) bool { return c.frame.Kind(t) == lte.Special }

// servesUpPTS reports whether special subframe t has room for the cell's PUSCH beside the SRS of all UEs.
func (c *cellContext) servesUpPTS(t lte.TTI) bool {
	if !c.uplinkFrame.UpPTS {
		return false
	}
	cp := c.cell.UplinkCP
	_, end := c.rrc.Config().Dedicated.Timing.UpPTS.Span(cp)
	return end <= 2*lte.SlotSymbols(cp)-c.cell.UpPTSSymbols() || !c.setup.SRS.Reserved(t)
}

// upPTSInDoubt reports whether a reconfiguration is changing the UE's PUSCH in UpPTS.
func (u *ueContext) upPTSInDoubt() bool {
	likely, other := u.configs()
	return other != nil && other.PHY.Timing.UpPTS != likely.PHY.Timing.UpPTS
}

// hasUpPTS reports whether the UE surely has a PUSCH there.
func (u *ueContext) hasUpPTS() bool {
	return u.moved.UpPTS.Enabled() && u.moved.UpPTS == u.config().PHY.Timing.UpPTS && !u.upPTSInDoubt()
}

// grantableTo is grantable for one UE.
func (u *ueContext) grantableTo() (subframes [2]lte.TTI, count int) {
	if u.uplinkFrame.UpPTS && !u.hasUpPTS() {
		return u.frame.GrantedSubframes(u.now, bothSubframes)
	}
	return u.grantable()
}

// mayMisread reports whether the UE may take the grant for the i-th of its subframes, t, as one for UpPTS, as in configuration 0.
func (u *ueContext) mayMisread(i int, t lte.TTI) bool {
	if !u.uplinkFrame.UpPTS {
		return false
	}
	withUpPTS, _ := u.grantable()
	return withUpPTS[i] != t && (u.upPTSInDoubt() || u.config().PHY.Timing.UpPTS.Enabled())
}
