package network

import (
	"cmp"
	"errors"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/phy"
)

// Feedback is what Releases 11 and 13 add to the UCI of an Aggregation. Each UE gets what it claims of it.
type Feedback struct {
	// Large is PUCCH format 4 or 5, or 0. With it, the periodic CSI of all cells is due in the same subframes.
	Large uint8
	// ByDAI sizes the codebook by the DAI, and Spatial bundles it. Both take format 4 unless Large is set.
	ByDAI, Spatial bool
	// CSIWithAck sends periodic CSI with the HARQ-ACK of formats 3 to 5. Large implies it.
	CSIWithAck bool
	// PUCCHSCell gives the second SCell a PUCCH, or the first if only that has an uplink. The odd SCells join its group.
	PUCCHSCell bool
}

// What the cells signal for formats 4 and 5: deltaF-PUCCH in dB, and betaOffset2-ACK-Index.
const deltaFFormat4, deltaFFormat5, longAckOffset = 13, 10, 6

// settle completes the Feedback of an Aggregation, or says why the network cannot have it.
func (a *Aggregation) settle(first *CellConfig) error {
	f := &a.Feedback
	if f.ByDAI || f.Spatial {
		f.Large = cmp.Or(f.Large, 4)
	}
	f.CSIWithAck = f.CSIWithAck || f.Large != 0
	switch {
	case *f == Feedback{}:
		return nil
	case first.UEs() > 1:
		return errors.New("the simulated cell has PUCCH formats 4 and 5, CSI on format 3 and a PUCCH SCell for one UE only: leave them out, or run one UE")
	case f.PUCCHSCell && a.CrossCarrier:
		return errors.New("the PCell cannot schedule a cell of the secondary PUCCH group (TS 36.300 7.5): leave out the PUCCH SCell, or cross-carrier scheduling")
	}
	a.Format3 = true
	if f.Large != 0 {
		first.Common.Power.DeltaFFormat4, first.Common.Power.DeltaFFormat5 = deltaFFormat4, deltaFFormat5
	}
	return nil
}

// claimedBy returns the part that a UE can have.
func (f Feedback) claimedBy(c Capabilities) Feedback {
	if !c.Has(either(f.Large == 4, "pucch-Format4-r13", "pucch-Format5-r13")) {
		f.Large = 0
	}
	f.ByDAI = f.ByDAI && f.Large != 0 && c.Has("codebook-HARQ-ACK-r13")
	f.Spatial = f.Spatial && f.Large != 0 && c.Has("spatialBundling-HARQ-ACK-r13")
	f.CSIWithAck, f.PUCCHSCell = f.CSIWithAck && c.Has("multiACK-CSI-Reporting-r11"), f.PUCCHSCell && c.Has("pucch-SCell-r13")
	return f
}

func (c *connection) feedback() Feedback {
	return c.ue.cell.network.cfg.Aggregation.Feedback.claimedBy(c.claims)
}

// configure adds it to the configuration of a cell with a PUCCH. The resources lie within the PRBs that are left to PUCCH.
func (f Feedback) configure(d *lte.Dedicated, cfg *CellConfig) {
	d.PUCCH.Codebook = lte.CodebookConfig{
		ByDAI: f.ByDAI, SpatialPUCCH: f.Spatial, SpatialPUSCH: f.Spatial, CSIOnFormat3: f.CSIWithAck, CSIOnLarge: f.CSIWithAck && f.Large != 0,
	}
	wide, band := uint8(min(max(PUCCHEdge(&cfg.Cell, &cfg.Common), 1), 6)), uint8(cfg.Cell.ULPRB())
	resources := [...]lte.LargeResource{{PRBs: 1}, {FirstPRB: band - 1, PRBs: 1}, {PRBs: wide}, {FirstPRB: band - wide, PRBs: wide}}
	switch f.Large {
	case 0:
		return
	case 4:
		d.PUCCH.Large = lte.LargePUCCH{Format: 4, CodeRate: 35, Resources: resources, MultiCSI: [...]lte.LargeResource{resources[3], resources[0]}}
	default:
		resources = [...]lte.LargeResource{{PRBs: 1}, {FirstPRB: 1, PRBs: 1}, {PRBs: 1, Cover: 1}, {FirstPRB: 1, PRBs: 1, Cover: 1}}
		d.PUCCH.Large = lte.LargePUCCH{Format: 5, CodeRate: 60, Resources: resources, MultiCSI: [2]lte.LargeResource{resources[3]}}
	}
	d.LongAck[0] = lte.LongAckOffset{Set: true, Index: longAckOffset}
}

// pucchSCell returns the index of the UE's PUCCH SCell, or 0.
func (c *connection) pucchSCell() int {
	index := min(max(c.uplinks(), 0), 2)
	return either(c.feedback().PUCCHSCell && c.scells.Has(index), index, 0)
}

// inSecondaryGroup reports whether an SCell's UCI goes to the PUCCH SCell.
func (c *connection) inSecondaryGroup(index int) bool {
	primary := c.pucchSCell()
	return primary > 0 && (index == primary || index%2 == 1)
}

// feedbackCell returns the cell whose PUCCH has that UCI, once the connection has a C-RNTI.
func (c *connection) feedbackCell(to *UE, index int) *lte.Cell {
	return &either(c.inSecondaryGroup(index), to.cell.network.Cells[c.pucchSCell()], to.cell).cfg.Cell
}

// addFeedback is the part of aggregate that concerns it.
func (c *connection) addFeedback(d *lte.Dedicated, main *lte.MACConfig) {
	c.feedback().configure(d, &c.ue.cell.cfg)
	if c.pucchSCell() > 0 && main.PHR.Enabled {
		main.PHR.Extended, main.PHR.Extended2 = false, true
	}
}

// signalLaterFeedback completes a reconfiguration that has the PCell's configuration and the SCells in Release 10's fields.
func (c *connection) signalLaterFeedback(r8 *msg.RRCConnectionReconfigurationR8IEs, to *UE, d *lte.Dedicated, main *lte.MACConfig) {
	old, m := &c.ue.confirmed, r8.RadioResourceConfigDedicated.PhysicalConfigDedicated
	if main.PHR.Extended2 != old.MAC.PHR.Extended2 {
		r8.RadioResourceConfigDedicated.MacMainConfig.ExplicitValue.ExtendedPHR2R13 = &main.PHR.Extended2
	}
	if d.PUCCH.Codebook.CSIOnFormat3 || old.PHY.PUCCH.Codebook.CSIOnFormat3 {
		signalSimultaneousCSI(&m.CqiReportConfigV1130, &m.CqiReportConfigV1310, d.PUCCH.Codebook)
	}
	if d.PUCCH.Large.Format != 0 || old.PHY.PUCCH.Large.Format != 0 || d.Timing.Shared || old.PHY.Timing.Shared {
		var format3 *msg.PUCCHConfigDedicatedV1370
		m.PucchConfigDedicated, m.PucchConfigDedicatedV1020, m.PuschConfigDedicated, m.PuschConfigDedicatedV1020 = nil, nil, nil, nil
		m.PucchConfigDedicatedV1250, m.PuschConfigDedicatedV1250 = nil, nil
		m.PucchConfigDedicatedR13, format3, m.PuschConfigDedicatedR13 = channelsRelease13(&to.cell.cfg.Cell, d)
		signalFormat3Late(r8, format3)
	}
	entries, primary := rrc.SCellLists(r8).SCellToAddModListR10, c.pucchSCell()
	for i := range entries {
		switch entry := &entries[i]; {
		case entry.SCellIndexR10 == primary:
			c.signalPUCCHSCell(entry, d)
		case c.inSecondaryGroup(entry.SCellIndexR10):
			entry.RadioResourceConfigDedicatedSCellR10.PhysicalConfigDedicatedSCellR10.PucchCellR13 = "true"
		}
	}
}

func signalSimultaneousCSI(r11 **msg.CQIReportConfigV1130, r13 **msg.CQIReportConfigV1310, c lte.CodebookConfig) {
	*r11, *r13 = cmp.Or(*r11, new(msg.CQIReportConfigV1130)), cmp.Or(*r13, new(msg.CQIReportConfigV1310))
	(*r11).CqiReportPeriodicV1130.SimultaneousAckNackAndCQIFormat3R11 = either[uper.Enum](c.CSIOnFormat3, "setup", "")
	(*r13).CqiReportPeriodicV1310 = cmp.Or((*r13).CqiReportPeriodicV1310, new(msg.CQIReportPeriodicV1310))
	(*r13).CqiReportPeriodicV1310.SimultaneousAckNackAndCQIFormat4Format5R13 = either[uper.Enum](c.CSIOnLarge, "setup", "")
}

// signalFormat3Late puts the PCell's resources of format 3 where they go beside those of format 4 or 5, if there are any.
func signalFormat3Late(r8 *msg.RRCConnectionReconfigurationR8IEs, format3 *msg.PUCCHConfigDedicatedV1370) {
	if format3 == nil {
		return
	}
	v1370 := &msg.RRCConnectionReconfigurationV1370IEs{RadioResourceConfigDedicatedV1370: &msg.RadioResourceConfigDedicatedV1370{
		PhysicalConfigDedicatedV1370: &msg.PhysicalConfigDedicatedV1370{PucchConfigDedicatedV1370: format3},
	}}
	v8m0 := extend(&extend(&r8.NonCriticalExtension).LateNonCriticalExtension)
	extend(&v8m0.NonCriticalExtension).NonCriticalExtension = &msg.RRCConnectionReconfigurationV10l0IEs{
		NonCriticalExtension: &msg.RRCConnectionReconfigurationV12f0IEs{NonCriticalExtension: v1370},
	}
}

// channelsRelease13 returns the fields of Release 13 that say all that the earlier ones would of PUCCH and PUSCH.
func channelsRelease13(cell *lte.Cell, d *lte.Dedicated) (*msg.PUCCHConfigDedicatedR13, *msg.PUCCHConfigDedicatedV1370, *msg.PUSCHConfigDedicatedR13) {
	earlier := radioResources(cell, &rrc.Config{PHY: lte.DefaultDedicated(cell.Ports)}, d, new(lte.MACConfig)).PhysicalConfigDedicated
	r10, c := cmp.Or(earlier.PucchConfigDedicatedV1020, new(msg.PUCCHConfigDedicatedV1020)), &d.PUCCH
	pucch := &msg.PUCCHConfigDedicatedR13{
		AckNackRepetitionR13:      msg.PUCCHConfigDedicatedR13AckNackRepetitionR13{Release: true},
		TddAckNackFeedbackModeR13: cmp.Or(earlier.PucchConfigDedicated, new(msg.PUCCHConfigDedicated)).TddAckNackFeedbackMode,
		SimultaneousPUCCHPUSCHR13: r10.SimultaneousPUCCHPUSCHR10, TwoAntennaPortActivatedPUCCHFormat1a1bR13: r10.TwoAntennaPortActivatedPUCCHFormat1a1bR10,
		SpatialBundlingPUCCHR13: c.Codebook.SpatialPUCCH, SpatialBundlingPUSCHR13: c.Codebook.SpatialPUSCH, HarqTimingTDDR13: d.Timing.Shared,
	}
	if d.EIMTA.Cell != nil {
		pucch.NkaPUCCHParamR13 = &msg.PUCCHConfigDedicatedR13NkaPUCCHParamR13{Setup: &msg.PUCCHConfigDedicatedR13NkaPUCCHParamR13Setup{NkaPUCCHANR13: int(d.EIMTA.Resource)}}
	}
	var late *msg.PUCCHConfigDedicatedV1370
	switch format3 := cmp.Or(r10.PucchFormatR10, new(msg.PUCCHConfigDedicatedV1020PucchFormatR10)).Format3R10; {
	case c.Large.Format != 0:
		late = &msg.PUCCHConfigDedicatedV1370{PucchFormatV1370: msg.PUCCHConfigDedicatedV1370PucchFormatV1370{Setup: format3}}
		pucch.PucchFormatR13, pucch.MaximumPayloadCoderateR13 = largeFormat(&c.Large), new(slices.Index(rrc.CodeRates[:], c.Large.CodeRate))
		pucch.CodebooksizeDeterminationR13 = either[uper.Enum](c.Codebook.ByDAI, "dai", "cc")
	case format3 != nil:
		pucch.PucchFormatR13 = &msg.PUCCHConfigDedicatedR13PucchFormatR13{
			Format3R13: &msg.PUCCHConfigDedicatedR13PucchFormatR13Format3R13{N3PUCCHANListR13: format3.N3PUCCHANListR13},
		}
		if ports := format3.TwoAntennaPortActivatedPUCCHFormat3R13; ports != nil {
			pucch.PucchFormatR13.Format3R13.TwoAntennaPortActivatedPUCCHFormat3R13 = &msg.PUCCHConfigDedicatedR13PucchFormatR13Format3R13TwoAntennaPortActivatedPUCCHFormat3R13{
				Release: ports.Release, Setup: (*msg.PUCCHConfigDedicatedR13PucchFormatR13Format3R13TwoAntennaPortActivatedPUCCHFormat3R13Setup)(ports.Setup),
			}
		}
	}
	return pucch, late, puschRelease13(d, cmp.Or(earlier.PuschConfigDedicatedV1020, new(msg.PUSCHConfigDedicatedV1020)))
}

func largeFormat(c *lte.LargePUCCH) *msg.PUCCHConfigDedicatedR13PucchFormatR13 {
	if c.Format == 5 {
		resource := func(r lte.LargeResource) msg.Format5ResourceR13 {
			return msg.Format5ResourceR13{StartingPRBFormat5R13: int(r.FirstPRB), CdmIndexFormat5R13: int(r.Cover)}
		}
		five := &msg.PUCCHConfigDedicatedR13PucchFormatR13Format5R13{Format5MultiCSIResourceConfigurationR13: new(resource(c.MultiCSI[0]))}
		for _, r := range c.Resources {
			five.Format5ResourceConfigurationR13 = append(five.Format5ResourceConfigurationR13, resource(r))
		}
		return &msg.PUCCHConfigDedicatedR13PucchFormatR13{Format5R13: five}
	}
	list := func(resources []lte.LargeResource) (m []msg.Format4ResourceR13) {
		for _, r := range resources {
			m = append(m, msg.Format4ResourceR13{StartingPRBFormat4R13: int(r.FirstPRB), NumberOfPRBFormat4R13: slices.Index(rrc.Format4PRBs[:], r.PRBs)})
		}
		return m
	}
	return &msg.PUCCHConfigDedicatedR13PucchFormatR13{Format4R13: &msg.PUCCHConfigDedicatedR13PucchFormatR13Format4R13{
		Format4ResourceConfigurationR13: list(c.Resources[:]), Format4MultiCSIResourceConfigurationR13: list(c.MultiCSI[:]),
	}}
}

func puschRelease13(d *lte.Dedicated, r10 *msg.PUSCHConfigDedicatedV1020) *msg.PUSCHConfigDedicatedR13 {
	long := either(d.LongAck[0].Set, new(int(d.LongAck[0].Index)), nil)
	m := &msg.PUSCHConfigDedicatedR13{
		BetaOffsetACKIndexR13: d.BetaAck, BetaOffset2ACKIndexR13: long, BetaOffsetRIIndexR13: d.BetaRI, BetaOffsetCQIIndexR13: d.BetaCQI,
		GroupHoppingDisabledR13: r10.GroupHoppingDisabledR10, DmrsWithOCCActivatedR13: r10.DmrsWithOCCActivatedR10,
	}
	if o := d.SecondOffsets; o != nil {
		beta := o.Offsets[0]
		m.UciOnPUSCH = &msg.PUSCHConfigDedicatedR13UciOnPUSCH{Setup: &msg.PUSCHConfigDedicatedR13UciOnPUSCHSetup{
			BetaOffsetACKIndexSubframeSet2R13: beta.Ack, BetaOffset2ACKIndexSubframeSet2R13: long,
			BetaOffsetRIIndexSubframeSet2R13: beta.RI, BetaOffsetCQIIndexSubframeSet2R13: beta.CQI,
		}}
	}
	if mc := r10.BetaOffsetMCR10; mc != nil {
		m.BetaOffsetMCR13 = &msg.PUSCHConfigDedicatedR13BetaOffsetMCR13{
			BetaOffsetACKIndexMCR13: mc.BetaOffsetACKIndexMCR10, BetaOffset2ACKIndexMCR13: long,
			BetaOffsetRIIndexMCR13: mc.BetaOffsetRIIndexMCR10, BetaOffsetCQIIndexMCR13: mc.BetaOffsetCQIIndexMCR10,
		}
	}
	return m
}

// signalPUCCHSCell gives an SCell a PUCCH like the PCell's, on one antenna port. Its SR comes between the PCell's, where the frame has room.
func (c *connection) signalPUCCHSCell(entry *msg.SCellToAddModR10, pcell *lte.Dedicated) {
	const later = 5 // subframes
	cfg, dedicated := &c.ue.cell.network.Cells[entry.SCellIndexR10].cfg, entry.RadioResourceConfigDedicatedSCellR10
	m, d := dedicated.PhysicalConfigDedicatedSCellR10, DefaultDedicated(&cfg.Cell, 1)
	d.PUCCH = pcell.PUCCH
	d.ShareBetaOffsets(pcell)
	setup := &msg.PhysicalConfigDedicatedSCellR10PucchSCellSetup{UplinkPowerControlDedicatedR13: &msg.UplinkPowerControlDedicatedSCellV1310{P0UEPUCCH: pcell.Power.P0PUCCH}}
	var format3 *msg.PUCCHConfigDedicatedV1370
	setup.PucchConfigDedicatedR13, format3, setup.PuschConfigDedicatedR13 = channelsRelease13(&cfg.Cell, &d)
	m.PucchSCell = &msg.PhysicalConfigDedicatedSCellR10PucchSCell{Setup: setup}
	if up := m.UlConfigurationR10; up.PuschConfigDedicatedSCellR10 != nil { // its field of Release 13 has these
		setup.PuschConfigDedicatedR13.GroupHoppingDisabledR13 = up.PuschConfigDedicatedSCellR10.GroupHoppingDisabledR10
		setup.PuschConfigDedicatedR13.DmrsWithOCCActivatedR13 = up.PuschConfigDedicatedSCellR10.DmrsWithOCCActivatedR10
		up.PuschConfigDedicatedSCellR10 = nil
	}
	if format3 != nil {
		dedicated.PhysicalConfigDedicatedSCellV1370 = new(msg.PhysicalConfigDedicatedSCellV1370)
		dedicated.PhysicalConfigDedicatedSCellV1370.PucchSCellV1370.Setup = &msg.PhysicalConfigDedicatedSCellV1370PucchSCellV1370Setup{PucchConfigDedicatedV1370: format3}
	}
	if d.PUCCH.Codebook.CSIOnFormat3 {
		signalSimultaneousCSI(&m.CqiReportConfigV1130, &m.CqiReportConfigV1310, d.PUCCH.Codebook)
	}
	if sr := &pcell.SR; sr.Enabled {
		setup.SchedulingRequestConfigR13 = &msg.SchedulingRequestConfigSCellR13{Setup: &msg.SchedulingRequestConfigSCellR13Setup{
			SrPUCCHResourceIndexR13: sr.Resource, DsrTransMaxR13: named("n", sr.MaxTransmissions),
			SrConfigIndexR13: d.SR.ConfigIndex + either(cfg.Cell.Duplex == phy.FDD || cfg.Cell.Frame().SwitchPoints() == 2, later, 0),
		}}
	}
	if common := entry.RadioResourceConfigCommonSCellR10; common != nil {
		sib2 := radioResourcesCommon(&cfg.Cell, &cfg.Common)
		large := cmp.Or(largePower(&cfg.Common.Power), new(msg.UplinkPowerControlCommonV1310))
		common.PucchConfigCommonR13, common.UplinkPowerControlCommonSCellV1310 = &sib2.PucchConfigCommon, &msg.UplinkPowerControlCommonSCellV1310{
			P0NominalPUCCH: cfg.Common.Power.P0PUCCH, DeltaFListPUCCH: sib2.UplinkPowerControlCommon.DeltaFListPUCCH,
			DeltaFPUCCHFormat3R12: uper.Numbered("deltaF", cfg.Common.Power.DeltaFFormat3),
			DeltaFPUCCHFormat4R13: large.DeltaFPUCCHFormat4R13, DeltaFPUCCHFormat513: large.DeltaFPUCCHFormat513,
		}
	}
}

// largePower returns the deltaF-PUCCH of formats 4 and 5, or nil if a cell has none.
func largePower(c *lte.PowerCommon) *msg.UplinkPowerControlCommonV1310 {
	return either(c.DeltaFFormat4 == 0, nil, &msg.UplinkPowerControlCommonV1310{
		DeltaFPUCCHFormat4R13: uper.Numbered("deltaF", c.DeltaFFormat4), DeltaFPUCCHFormat513: uper.Numbered("deltaF", c.DeltaFFormat5),
	})
}

// broadcastLargePower adds them to SIB2, among its late extensions.
func broadcastLargePower(sib *msg.SystemInformationBlockType2, c *lte.PowerCommon) {
	power := largePower(c)
	if power == nil {
		return
	}
	sib.LateNonCriticalExtension = cmp.Or(sib.LateNonCriticalExtension, &msg.SystemInformationBlockType2V8h0IEs{NonCriticalExtension: new(msg.SystemInformationBlockType2V9e0IEs)})
	sib.LateNonCriticalExtension.NonCriticalExtension.NonCriticalExtension = &msg.SystemInformationBlockType2V9i0IEs{
		NonCriticalExtension: &msg.SystemInformationBlockType2V10m0IEs{NonCriticalExtension: &msg.SystemInformationBlockType2V10n0IEs{
			NonCriticalExtension: &msg.SystemInformationBlockType2V13c0IEs{UplinkPowerControlCommonV13c0: power},
		}},
	}
}
