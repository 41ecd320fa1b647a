package network

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// limitUplinkSPS leaves out what Release 14 has added, unless the UE has claimed it.
func (c Capabilities) limitUplinkSPS(d *lte.SPSConfig, skip *lte.SkipUplink) {
	skip.SPS, skip.Dynamic = skip.SPS && c.Has("skipUplinkSPS-r14"), skip.Dynamic && c.Has("skipUplinkDynamic-r14")
	if !c.Has("multipleUplinkSPS-r14") {
		d.Indexed = nil
	}
	if d.Uplink.Short() && (!skip.SPS || !c.Has("shortSPS-IntervalFDD-r14") || !c.Has("shortSPS-IntervalTDD-r14")) {
		d.Uplink = lte.SPSUplink{}
	}
}

func uplinkSPS(c *lte.SPSUplink) *msg.SPSConfigULSetup {
	m := &msg.SPSConfigULSetup{
		SemiPersistSchedIntervalUL: named("sf", c.Interval), ImplicitReleaseAfter: named("e", c.ReleaseAfter),
		P0Persistent:       either(c.HasP0, &msg.SPSConfigULSetupP0Persistent{P0NominalPUSCHPersistent: c.P0Nominal, P0UEPUSCHPersistent: c.P0UE}, nil),
		TwoIntervalsConfig: either[uper.Enum](c.TwoIntervals, "true", ""), FixedRVNonAdaptiveR14: either[uper.Enum](c.FixedRV, "true", ""),
		NumberOfConfUlSPSProcessesR13: either(c.Processes > 0, &c.Processes, nil),
	}
	switch {
	case c.Short():
		m.SemiPersistSchedIntervalUL += "-v1430"
	case c.Interval%50 == 0:
		m.SemiPersistSchedIntervalUL, m.SemiPersistSchedIntervalULV1430 = "sf10", m.SemiPersistSchedIntervalUL
	}
	return m
}

// signalIndexedSPS returns nil unless the configurations of the UL-SPS-V-RNTI change.
func signalIndexedSPS(was, c *lte.IndexedSPS) *msg.SPSConfigV1430 {
	if *extend(&was) == *extend(&c) {
		return nil
	}
	m := &msg.SPSConfigV1430{UlSPSVRNTIR14: either(c.RNTI == 0, "", uper.BitsOf(uint64(c.RNTI), 16))}
	for i := range c.Uplink {
		switch {
		case c.Uplink[i].Interval > 0:
			setup := uplinkSPS(&c.Uplink[i])
			setup.SpsConfigIndexR14 = new(i + 1)
			m.SpsConfigULToAddModListR14 = append(m.SpsConfigULToAddModListR14, msg.SPSConfigUL{Setup: setup})
		case was.Uplink[i].Interval > 0:
			m.SpsConfigULToReleaseListR14 = append(m.SpsConfigULToReleaseListR14, i+1)
		}
	}
	return m
}

func signalSkipping(was, skip lte.SkipUplink) *msg.MACMainConfigSkipUplinkTxR14 {
	switch skip {
	case was:
		return nil
	case lte.SkipUplink{}:
		return &msg.MACMainConfigSkipUplinkTxR14{Release: true}
	}
	return &msg.MACMainConfigSkipUplinkTxR14{Setup: &msg.MACMainConfigSkipUplinkTxR14Setup{
		SkipUplinkTxSPSR14: either[uper.Enum](skip.SPS, "true", ""), SkipUplinkTxDynamicR14: either[uper.Enum](skip.Dynamic, "true", ""),
	}}
}
