package network

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// brOptions returns those of the cell that the UE has claimed, and that its CE mode has.
func (u *UE) brOptions() lte.BROptions {
	o, mode, has := u.cell.cfg.BR.Options, u.br.dedicated.BR.Mode, u.connection.claims.Has
	inModeA := func(field string) bool { return mode == lte.ModeA && has(field) }
	flexible := "-FlexibleStartPRB-CE-Mode" + mode.String() + "-r15"
	return lte.BROptions{
		LargeTBs: o.LargeTBs && inModeA("ce-PUSCH-NB-MaxTBS-r14"), TenProcesses: o.TenProcesses && inModeA("ce-PDSCH-TenProcesses-r14"),
		AckBundling: o.AckBundling && inModeA("ce-HARQ-AckBundling-r14"), AckDelays: either(inModeA("ce-SchedulingEnhancement-r14"), o.AckDelays, 0),
		Enhanced: o.Enhanced && inModeA("ce-PDSCH-PUSCH-Enhancement-r14"), LongPUCCH: either(mode == lte.ModeB && has("ce-PUCCH-Enhancement-r14"), o.LongPUCCH, 0),
		QAM64: o.QAM64 && inModeA("ce-PDSCH-64QAM-r15"), AlternativeCQI: o.AlternativeCQI && inModeA("ce-CQI-AlternativeTable-r15"),
		FlexiblePDSCH: o.FlexiblePDSCH && has("ce-PDSCH"+flexible), FlexiblePUSCH: o.FlexiblePUSCH && has("ce-PUSCH"+flexible), PUSCHOffset: o.PUSCHOffset,
		UplinkAcks: o.UplinkAcks && has("ce-UL-HARQ-ACK-Feedback-r15"),
		SubPRB:     o.SubPRB && has("ce-PUSCH-SubPRB-Allocation-r15"), SubPRBLocation: o.SubPRBLocation, ThreeToneShift: o.ThreeToneShift, SixToneShift: o.SixToneShift,
	}
}

// addBROptions adds to a reconfiguration all that depends on the UE's capabilities. On a good link category M2 is given 5 MHz.
func (u *UE) addBROptions(resources *msg.RadioResourceConfigDedicated) {
	cfg, claims, o, mode := &u.cell.cfg, &u.connection.claims, u.brOptions(), u.br.dedicated.BR.Mode
	on := func(set bool) uper.Enum { return either[uper.Enum](set, "on", "") }
	m := func() *msg.PhysicalConfigDedicated { return extend(&resources.PhysicalConfigDedicated) }
	wide := either[uper.Enum](claims.M2 && u.br.level == 0 && !cfg.BR.Hopping && cfg.Cell.PRB > lte.NarrowbandPRBs, "bw5", "")
	pdsch := msg.PDSCHConfigDedicatedV1430{
		CePDSCHMaxBandwidthR14: either(o.FlexiblePDSCH, "", wide), CePDSCHTenProcessesR14: on(o.TenProcesses), CeHARQAckBundlingR14: on(o.AckBundling),
		CeSchedulingEnhancementR14: either(o.AckDelays == 0, "", named("range", int(o.AckDelays))),
	}
	if pdsch != (msg.PDSCHConfigDedicatedV1430{}) {
		m().PdschConfigDedicatedV1430 = &pdsch
	}
	if wide != "" || o.LargeTBs {
		m().PuschConfigDedicatedV1430 = &msg.PUSCHConfigDedicatedV1430{CePUSCHNBMaxTBSR14: on(o.LargeTBs), CePUSCHMaxBandwidthR14: either(o.LargeTBs || o.FlexiblePUSCH, "", wide)}
	}
	if o.Enhanced {
		m().CePdschPuschEnhancementConfigR14 = "on"
	}
	if o.LongPUCCH != 0 {
		extend(&m().PucchConfigDedicatedV1430).PucchNumRepetitionCEFormat1R14 = named("r", int(o.LongPUCCH))
	}
	if o.QAM64 || o.AlternativeCQI || o.FlexiblePDSCH {
		m().PdschConfigDedicatedV1530 = &msg.PDSCHConfigDedicatedV1530{
			CePDSCH64QAMConfigR15: on(o.QAM64), CeCQIAlternativeTableConfigR15: on(o.AlternativeCQI), CePDSCHFlexibleStartPRBAllocConfigR15: on(o.FlexiblePDSCH),
		}
	}
	if o.FlexiblePUSCH {
		extend(&extend(&m().PuschConfigDedicatedV1530).CePUSCHFlexibleStartPRBAllocConfigR15.Setup).OffsetCEModeBR15 = either(mode == lte.ModeB, new(int(o.PUSCHOffset)), nil)
	}
	if o.SubPRB {
		pusch := extend(&m().PuschConfigDedicatedV1530)
		pusch.CePUSCHFlexibleStartPRBAllocConfigR15.Release = uper.Null(!o.FlexiblePUSCH)
		extend(&pusch.CePUSCHSubPRBConfigR15).Setup = &msg.PUSCHConfigDedicatedV1530CePUSCHSubPRBConfigR15Setup{
			LocationCEModeBR15:    either(mode == lte.ModeB, new(int(o.SubPRBLocation)), nil),
			SixToneCyclicShiftR15: int(o.SixToneShift), ThreeToneCyclicShiftR15: int(o.ThreeToneShift),
		}
	}
	if o.UplinkAcks {
		resources.MacMainConfig = u.brMAC()
		resources.MacMainConfig.ExplicitValue.MpdcchULHARQACKFeedbackConfigR15 = new(true)
	}
	if cfg.BR.Mode9 && claims.Has("tm9-CE-Mode"+mode.String()+"-r13") {
		m().AntennaInfo = nil
		extend(&m().AntennaInfoR10).ExplicitValueR10 = antennaInfoRelease10(&cfg.Cell, &lte.Dedicated{TransmissionMode: 9})
	}
	if cfg.BR.SPS && u.br.level == 0 && claims.hasGroup(spsGroup) {
		resources.SpsConfig = semiPersistent(u.brSPS())
	}
}

// brSPS has its RNTIs far above the first C-RNTIs, and its HARQ-ACK beside those of the MPDCCH.
func (u *UE) brSPS() *lte.SPSConfig {
	const firstRNTI, rntis, interval, processes, resource = 0xF000, 0xF00, 40, 2, 4
	resources := lte.ResourceList{Count: 1}
	resources.Values[0] = u.serving().Common.BR.Levels[0].N1PUCCH + resource
	return &lte.SPSConfig{
		RNTI:     firstRNTI + u.RNTI%rntis,
		Downlink: lte.SPSDownlink{Interval: interval, Processes: processes, Resources: resources},
		Uplink:   lte.SPSUplink{Interval: interval, Processes: processes, ReleaseAfter: 3},
	}
}
