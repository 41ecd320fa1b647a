package ue

import "github.com/lteue/lteue/internal/lte"

// heldSubframe is a UE's special subframe that awaits a PHICH, three subframes before its UpPTS (TS 36.213 Table 8-2h).
type heldSubframe struct {
	ue       *UE
	serving  *servingCell
	subframe *lte.UplinkSubframe
	tti      lte.TTI
}

func (u *UE) holdForPHICH(subframe *lte.UplinkSubframe) {
	uplink := &u.selection.uplink
	uplink.held = append(uplink.held, heldSubframe{u, u.serving, subframe, subframe.TTI})
}

// sendHeldUplink ends phase 4 of the subframe before, now that the PHICHs have been read.
func (s *selection) sendHeldUplink() {
	held := s.uplink.held
	if len(held) == 0 {
		return
	}
	s.uplink.held = held[:0]
	for _, h := range held {
		if h.ue.serving == h.serving && h.subframe.TTI == h.tti && h.tti == s.cell.reply()-1 {
			h.ue.mac.AfterPHICH()
			h.ue.sendSubframe(h.subframe)
		}
	}
	clear(held)
	s.sendUplink()
}
