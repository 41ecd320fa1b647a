package rrc

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// indexedSPS applies SPS-Config-v1430.
func (a *applier) indexedSPS(m *msg.SPSConfigV1430) {
	if m == nil {
		return
	}
	a.refuseOthers(uper.Tree(m), "ul-SPS-V-RNTI-r14", "sps-ConfigUL-ToAddModList-r14", "sps-ConfigUL-ToReleaseList-r14", "sps-ConfigSL-ToReleaseList-r14")
	c := *orZero(a.PHY.SPS.Indexed)
	c.RNTI = lte.RNTI(m.UlSPSVRNTIR14.Uint())
	for _, index := range m.SpsConfigULToReleaseListR14 {
		c.Uplink[index-1] = lte.SPSUplink{}
	}
	for _, entry := range m.SpsConfigULToAddModListR14 {
		setup := entry.Setup
		if setup == nil || !a.require(setup.SpsConfigIndexR14 != nil, "TS 36.331 6.3.2", "an entry of sps-ConfigUL-ToAddModList has no sps-ConfigIndex") {
			continue
		}
		a.refuse(orZero(setup.P0PersistentSubframeSet2R12).Setup != nil, "p0-PersistentSubframeSet2-r12 for the UL-SPS-V-RNTI")
		c.Uplink[*setup.SpsConfigIndexR14-1] = a.spsUplink(setup)
	}
	a.PHY.SPS.Indexed = either(c == lte.IndexedSPS{}, nil, &c)
}

func (a *applier) skipUplink(config *msg.MACMainConfigSkipUplinkTxR14) {
	if config != nil {
		m := orZero(config.Setup)
		a.MAC.Skip = lte.SkipUplink{SPS: m.SkipUplinkTxSPSR14 != "", Dynamic: m.SkipUplinkTxDynamicR14 != ""}
	}
}

// checkUplinkSPS follows a whole message.
func (a *applier) checkUplinkSPS() {
	short := false
	for index := range uint8(lte.MaxSPSIndex + 1) {
		_, c := a.PHY.SPS.UplinkAt(index)
		short = short || c.Short()
	}
	a.refuse(short && a.MAC.Bundling, "a semi-persistent interval below 10 ms with ttiBundling")
	if a.PHY.BR.MaxRepetitions > 0 {
		a.refuse(short, "a semi-persistent interval below 10 ms on the MPDCCH")
		a.refuse(a.PHY.SPS.Indexed != nil, "ul-SPS-V-RNTI-r14 on the MPDCCH")
		a.refuse(a.MAC.Skip != lte.SkipUplink{}, "skipUplinkTx-r14 on the MPDCCH")
	}
}
