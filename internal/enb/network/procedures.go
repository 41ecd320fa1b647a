package network

import (
	"cmp"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// The feature groups that a configuration can need (TS 36.331 Tables B.1-1 and C.1-1).
const (
	shortDRXGroup, longDRXGroup = 4, 5
	bundlingGroup, spsGroup     = 28, 29
	aperiodicSRSGroup           = 102
)

// limit takes from a configuration the procedures that the UE has not claimed, which are all until it has claimed any.
func (c Capabilities) limit(d lte.Dedicated, main lte.MACConfig) (lte.Dedicated, lte.MACConfig) {
	known := c.Category > 0
	c.limitFrames(&d)
	d.Timing.UpPTS = c.limitUpPTS(d.Timing.UpPTS)
	d.PUCCH, main.PHR.Extended = either(known, d.PUCCH, lte.PUCCHDedicated{}), known && main.PHR.Extended
	d.PUCCH.SimultaneousPUSCH = d.PUCCH.SimultaneousPUSCH && c.Simultaneous
	if d.HasEPDCCH() && !c.EPDCCH {
		d.EPDCCH = lte.EPDCCHConfig{}
	}
	d.PUSCH = c.limitPUSCH(d.PUSCH)
	main.ExtendedBSR = d.PUSCH.Ports > 0 // the plain sizes end below what several layers carry between two reports
	c.limitModulation(&d)
	d.Blind = either(c.Has("pdsch-RepSubframe-r15"), d.Blind, lte.BlindRepetitions{})
	d.CFI = either(c.Has(either(d.CFI.NonMBSFN != 0, "semiStaticCFI-r15", "semiStaticCFI-Pattern-r15")), d.CFI, lte.SemiStaticCFI{})
	d.LongCovers = d.LongCovers && c.Has("dmrs-Enhancements-r13")
	main.EnhancedBundles = main.EnhancedBundles && c.Has("e-HARQ-Pattern-FDD-r12")
	d.SPS = either(c.hasGroup(spsGroup), d.SPS, lte.SPSConfig{})
	c.limitUplinkSPS(&d.SPS, &main.Skip)
	if !c.hasGroup(aperiodicSRSGroup) {
		d.AperiodicSRS, d.Power.AperiodicSRSOffset = lte.AperiodicSRS{}, 0
	}
	c.limitAntennas(&d)
	main.Bundling, main.DRX = main.Bundling && c.hasGroup(bundlingGroup), either(c.hasGroup(longDRXGroup), main.DRX, lte.DRXConfig{})
	if !c.hasGroup(shortDRXGroup) {
		main.DRX.ShortCycle, main.DRX.ShortCycles = 0, 0
	}
	return d, main
}

// radioResources returns the message that leads from an old configuration to a physical one and a MAC's.
// It leaves out the MAC's and each procedure's fields where they do not change.
func radioResources(cell *lte.Cell, old *rrc.Config, d *lte.Dedicated, main *lte.MACConfig) *msg.RadioResourceConfigDedicated {
	m, was := physical(cell, d), &old.PHY
	r := &msg.RadioResourceConfigDedicated{PhysicalConfigDedicated: m}
	if *main != old.MAC {
		r.MacMainConfig = macMain(main)
		signalMACProcedures(r.MacMainConfig.ExplicitValue, &old.MAC, main)
	}
	if sps, old := &d.SPS, &was.SPS; sps.RNTI != old.RNTI || sps.Downlink != old.Downlink || sps.Uplink != old.Uplink {
		r.SpsConfig = semiPersistent(sps)
	}
	r.SpsConfigV1430 = signalIndexedSPS(was.SPS.Indexed, d.SPS.Indexed)
	if (d.HasEPDCCH() || was.HasEPDCCH()) && d.EPDCCH != was.EPDCCH {
		m.EpdcchConfigR11 = signalEPDCCH(cell, &d.EPDCCH)
	}
	m.PdschConfigDedicatedV1310 = signalLongCovers(was, d)
	signalFrames(m, was, d)
	signalBlind(m, was, d)
	signalFeedback(m, &was.PUCCH, &d.PUCCH)
	signalUpPTS(m, was.Timing.UpPTS, d.Timing.UpPTS)
	signalUplinkMIMO(m, &was.PUSCH, &d.PUSCH)
	signalLists(m, cell, was, d)
	switch mask, r10 := either[uper.Enum](d.CSI.Mask, "setup", ""), m.CqiReportConfigR10; {
	case r10 != nil && r10.CqiReportPeriodicR10.Setup != nil:
		r10.CqiReportPeriodicR10.Setup.CqiMaskR9 = mask
	case r10 == nil && (d.CSI.Mask || was.CSI.Mask):
		m.CqiReportConfigV920 = cmp.Or(m.CqiReportConfigV920, new(msg.CQIReportConfigV920))
		m.CqiReportConfigV920.CqiMaskR9 = mask
	}
	signalModulation(m, was, d)
	signalAntennas(r, was, d)
	signalCodebooks(m, cell, was, d)
	return r
}

func signalMACProcedures(m *msg.MACMainConfig, old, c *lte.MACConfig) {
	m.UlSCHConfig.TtiBundling = c.Bundling
	m.SkipUplinkTxR14 = signalSkipping(old.Skip, c.Skip)
	m.DormantStateTimersR15 = signalDormantTimers(old.Dormancy, c.Dormancy)
	if c.EnhancedBundles != old.EnhancedBundles {
		m.EHARQPatternR12 = &c.EnhancedBundles
	}
	if c.PHR.Extended != old.PHR.Extended || c.ExtendedBSR != old.ExtendedBSR {
		m.MacMainConfigV1020 = &msg.MACMainConfigMacMainConfigV1020{
			ExtendedPHRR10: either[uper.Enum](c.PHR.Extended, "setup", ""), ExtendedBSRSizesR10: either[uper.Enum](c.ExtendedBSR, "setup", ""),
		}
	}
	drx := &c.DRX
	if *drx == old.DRX {
		return
	}
	m.DrxConfig = &msg.DRXConfig{Release: drx.LongCycle == 0}
	if drx.LongCycle == 0 {
		return
	}
	setup := &msg.DRXConfigSetup{
		OnDurationTimer: named("psf", drx.OnDuration), DrxInactivityTimer: named("psf", drx.Inactivity), DrxRetransmissionTimer: named("psf", drx.Retransmission),
	}
	if offset, ok := rrc.LongCycles(&setup.LongDRXCycleStartOffset)[drx.LongCycle]; ok {
		*offset = &drx.Offset
	}
	m.DrxConfig.Setup = setup
	if drx.ShortCycle > 0 {
		setup.ShortDRX = &msg.DRXConfigSetupShortDRX{ShortDRXCycle: named("sf", drx.ShortCycle), DrxShortCycleTimer: drx.ShortCycles}
	}
}

func signalFeedback(m *msg.PhysicalConfigDedicated, old, c *lte.PUCCHDedicated) {
	if c.Repetitions > 0 || old.Repetitions > 0 {
		m.PucchConfigDedicated = cmp.Or(m.PucchConfigDedicated, new(msg.PUCCHConfigDedicated))
		repetition := &m.PucchConfigDedicated.AckNackRepetition
		repetition.Release = c.Repetitions == 0
		if c.Repetitions > 0 {
			repetition.Setup = &msg.PUCCHConfigDedicatedAckNackRepetitionSetup{RepetitionFactor: named("n", c.Repetitions), N1PUCCHANRep: c.RepetitionResource}
		}
	}
	if c.SimultaneousPUSCH == old.SimultaneousPUSCH && c.Format3 == old.Format3 && c.Release10Selection == old.Release10Selection && c.Selection == old.Selection {
		return
	}
	r10 := &msg.PUCCHConfigDedicatedV1020{SimultaneousPUCCHPUSCHR10: either[uper.Enum](c.SimultaneousPUSCH, "true", "")}
	m.PucchConfigDedicatedV1020 = r10
	switch {
	case c.Format3.Count > 0:
		r10.PucchFormatR10 = &msg.PUCCHConfigDedicatedV1020PucchFormatR10{Format3R10: &msg.PUCCHFormat3ConfR13{N3PUCCHANListR13: c.Format3.Values[:c.Format3.Count]}}
	case c.Release10Selection:
		selection := new(msg.PUCCHConfigDedicatedV1020PucchFormatR10ChannelSelectionR10)
		r10.PucchFormatR10 = &msg.PUCCHConfigDedicatedV1020PucchFormatR10{ChannelSelectionR10: selection}
		if first, second := &c.Selection[0], &c.Selection[1]; first.Count > 0 {
			selection.N1PUCCHANCSR10 = &msg.PUCCHConfigDedicatedV1020PucchFormatR10ChannelSelectionR10N1PUCCHANCSR10{
				Setup: &msg.PUCCHConfigDedicatedV1020PucchFormatR10ChannelSelectionR10N1PUCCHANCSR10Setup{
					N1PUCCHANCSListR10: [][]int{first.Values[:first.Count], second.Values[:second.Count]},
				},
			}
		}
	}
}

func semiPersistent(c *lte.SPSConfig) *msg.SPSConfig {
	down, up := &c.Downlink, &c.Uplink
	m := &msg.SPSConfig{
		SemiPersistSchedCRNTI: either(c.RNTI == 0, "", uper.BitsOf(uint64(c.RNTI), 16)),
		SpsConfigDL:           &msg.SPSConfigDL{Release: down.Interval == 0}, SpsConfigUL: &msg.SPSConfigUL{Release: up.Interval == 0},
	}
	if down.Interval > 0 {
		m.SpsConfigDL.Setup = &msg.SPSConfigDLSetup{
			SemiPersistSchedIntervalDL: named("sf", down.Interval), NumberOfConfSPSProcesses: down.Processes,
			N1PUCCHANPersistentList: down.Resources.Values[:down.Resources.Count],
		}
	}
	if up.Interval > 0 {
		m.SpsConfigUL.Setup = uplinkSPS(up)
	}
	return m
}
