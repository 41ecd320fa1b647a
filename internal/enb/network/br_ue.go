package network

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/phy"
)

// longestBRPeriod is that of a BL/CE UE's CSI reports, and the longest of its SRs.
const longestBRPeriod = 80

// pucchSlots holds the owner, if any, of each resource in each subframe of a period.
type pucchSlots [longestBRPeriod][brSRs]*UE

// take finds a UE a resource for so many repetitions in each period, clear of its own in another table.
func (s *pucchSlots) take(u *UE, period, repetitions int, other *pucchSlots) (offset, resource int, ok bool) {
	cell := &u.serving().Cell
	offsets, _ := u.cell.cfg.pucchOffsets(period) // the PRACH has been checked
	for resource := range brSRs {
		for _, offset := range offsets {
			var subframes []int
			free := cell.ValidUplink(lte.TTI(offset)) && 2*cell.UplinkSpan(lte.TTI(offset), repetitions).Repetitions < period
			for start := offset; start < longestBRPeriod; start += period {
				for t := start; t <= int(cell.UplinkSpan(lte.TTI(start), repetitions).End()); t++ {
					subframes = append(subframes, t%longestBRPeriod)
					owner := s[t%longestBRPeriod][resource]
					free = free && (owner == nil || owner.connection == nil) && !other.near(u, t)
				}
			}
			if !free {
				continue
			}
			for _, t := range subframes {
				s[t][resource] = u
			}
			return offset, 2 * resource, true
		}
	}
	return 0, 0, false
}

// near reports whether a UE has a resource in a subframe, or next to it.
func (s *pucchSlots) near(u *UE, t int) bool {
	for n := t + longestBRPeriod - 1; n <= t+longestBRPeriod+1; n++ {
		for _, owner := range s[n%longestBRPeriod] {
			if owner == u {
				return true
			}
		}
	}
	return false
}

// brUE is what the cell keeps of a BL/CE UE.
type brUE struct {
	level     int
	dedicated lte.Dedicated
	// ticks slows RRC's waits down to the pace of the level.
	ticks int
}

// AdmitBR is Admit for a BL/CE UE whose preamble was of some level.
func (c *Cell) AdmitBR(rnti lte.RNTI, level int) *UE {
	u := c.Admit(rnti)
	u.br, u.confirmed, u.life = &brUE{level: level}, rrc.DefaultConfig(c.BR.Serving), answerTimeout
	return u
}

// serving returns the cell as the UE has read it.
func (u *UE) serving() *rrc.Serving {
	if u.br != nil {
		return u.cell.BR.Serving
	}
	return u.cell.Serving()
}

// pauses reports whether a subframe does not count against the UE's answer.
func (u *UE) pauses() bool {
	if u.br == nil {
		return u.queued
	}
	u.br.ticks++
	return u.queued || u.br.ticks%(2<<u.br.level) != 0
}

// inactivity returns the subframes without a packet after which the UE is released, or 0.
func (u *UE) inactivity() int {
	if u.br == nil {
		return u.cell.network.cfg.Inactivity
	}
	return u.cell.network.cfg.Inactivity << (2 * min(u.br.level, 1))
}

// configureBR gives the UE its CE mode, its search space, and such PUCCH resources as are left. Without an SR it uses random access.
func (u *UE) configureBR() {
	b, cfg, serving := u.cell.BR, &u.cell.cfg, u.serving()
	cell, level, d := &serving.Cell, &serving.Common.BR.Levels[u.br.level], &u.br.dedicated
	*d = u.confirmed.PHY
	d.BR = lte.BRDedicated{
		Mode: lte.ModeOfLevel(u.br.level), Narrowband: cell.OffCentreNarrowband(b.admitted), MaxRepetitions: 2 * level.MPDCCHRepetitions,
		StartHalves: serving.Common.BR.RAStartHalves, CSIRepetitions: 2, Hopping: cfg.BR.Hopping, PUSCHHopping: cfg.BR.Hopping,
		Format1Repetitions: level.Msg4Repetitions, Format2Repetitions: level.Msg4Repetitions,
	}
	b.admitted++
	if cfg.BR.Options.QAM64 && u.br.level == 0 && cell.Duplex == phy.FDD { // or the UE would report by the alternative table
		d.BR.CSIRepetitions = 1
	}
	if cfg.BR.Options.LongPUCCH != 0 && d.BR.Mode == lte.ModeB { // one SR would last to the next
		return
	}
	scarce := cell.Duplex == phy.TDD && cell.TDD.Assignment == 5 // SRs and the PRACH would leave no subframe for HARQ-ACKs
	period := either(level.Msg4Repetitions == 1 && cfg.UEs() <= 16 && !scarce, 20, longestBRPeriod)
	if offset, resource, ok := b.srs.take(u, period, d.BR.Format1Repetitions, &b.reports); ok {
		d.SR = lte.SRConfig{Enabled: true, Resource: resource, ConfigIndex: period - 5 + offset, MaxTransmissions: 64}
	}
	// The narrowest cell has no PRB for reports, and few uplink subframes have no time for repeated ones.
	if d.BR.Mode == lte.ModeB || cell.PRB == lte.NarrowbandPRBs || cell.Duplex == phy.TDD && d.BR.Format2Repetitions > 1 {
		return
	}
	if offset, resource, ok := b.reports.take(u, longestBRPeriod, d.BR.Format2Repetitions, &b.srs); ok {
		d.CSI.Periodic = lte.PeriodicCSI{
			Enabled: true, Resource: lte.SubcarriersPerRB*(serving.Common.PUCCH.CQIPRBs-1) + resource,
			ConfigIndex: longestBRPeriod - [...]int{phy.FDD: 3, phy.TDD: 4}[cell.Duplex] + offset,
		}
	}
}

// changeBR returns what a reconfiguration says of the PHY and MAC. Msg4 has said it all, unless the UE has since released
// its PUCCH, and but for what depends on its capabilities.
func (u *UE) changeBR() *msg.RadioResourceConfigDedicated {
	resources := new(msg.RadioResourceConfigDedicated)
	if u.hasDataBearer() {
		resources = u.resourcesBR()
	}
	u.addBROptions(resources)
	return resources
}

// resourcesBR returns the whole configuration of a BL/CE UE's PHY and MAC.
func (u *UE) resourcesBR() *msg.RadioResourceConfigDedicated {
	const lastPCI = 503
	cell, d := &u.serving().Cell, &u.br.dedicated
	m := physical(cell, d)
	m.PdschConfigDedicated, m.PucchConfigDedicated, m.PuschConfigDedicated, m.UplinkPowerControlDedicated = nil, nil, nil, nil
	m.TpcPDCCHConfigPUCCH, m.TpcPDCCHConfigPUSCH, m.SoundingRSULConfigDedicated = nil, nil, nil
	m.CeModeR13 = &msg.PhysicalConfigDedicatedCeModeR13{Setup: uper.Enum("ce-Mode" + d.BR.Mode.String())}

	set := msg.EPDCCHSetConfigR11{
		TransmissionTypeR11: "distributed", DmrsScramblingSequenceIntR11: lastPCI - cell.PCI, NumberPRBPairsV1310: &msg.EPDCCHSetConfigR11NumberPRBPairsV1310{Setup: "n6"},
		ResourceBlockAssignmentR11: msg.EPDCCHSetConfigR11ResourceBlockAssignmentR11{NumberPRBPairsR11: "n2", ResourceBlockAssignmentR11: "1110"},
	}
	space := extend(&extend(&set.MpdcchConfigR13).Setup)
	space.CsiNumRepetitionCER13, space.MpdcchPdschHoppingConfigR13 = named("sf", d.BR.CSIRepetitions), onOff(d.BR.Hopping)
	space.MpdcchNumRepetitionR13, space.MpdcchNarrowbandR13 = named("r", d.BR.MaxRepetitions), d.BR.Narrowband+1
	space.MpdcchStartSFUESSR13.FddR13, space.MpdcchStartSFUESSR13.TddR13 = byDuplex(cell, startName(d.BR.StartHalves))
	extend(&extend(&m.EpdcchConfigR11).ConfigR11.Setup).SetConfigToAddModListR11 = []msg.EPDCCHSetConfigR11{set}

	pucch := extend(&m.PucchConfigDedicatedR13)
	pucch.AckNackRepetitionR13.Release, pucch.TddAckNackFeedbackModeR13 = true, either[uper.Enum](cell.Duplex == phy.TDD, "bundling", "")
	repetitions, format1, format2 := extend(&extend(&pucch.PucchNumRepetitionCER13).Setup), named("r", d.BR.Format1Repetitions), named("r", d.BR.Format2Repetitions)
	if d.BR.Mode == lte.ModeA {
		repetitions.ModeA = &msg.PUCCHConfigDedicatedR13PucchNumRepetitionCER13SetupModeA{PucchNumRepetitionCEFormat1R13: format1, PucchNumRepetitionCEFormat2R13: format2}
	} else {
		repetitions.ModeB = &msg.PUCCHConfigDedicatedR13PucchNumRepetitionCER13SetupModeB{PucchNumRepetitionCEFormat1R13: format1, PucchNumRepetitionCEFormat2R13: format2}
	}
	if d.BR.PUSCHHopping {
		m.PuschConfigDedicatedR13 = &msg.PUSCHConfigDedicatedR13{
			BetaOffsetACKIndexR13: d.BetaAck, BetaOffsetRIIndexR13: d.BetaRI, BetaOffsetCQIIndexR13: d.BetaCQI, PuschHoppingConfigR13: "on",
		}
	}
	if u.cell.cfg.BR.VirtualPUCCH {
		own := extend(&extend(&pucch.NPUCCHParamR13).Setup)
		own.NPUCCHIdentityR13, own.N1PUCCHANR13 = lastPCI-cell.PCI, u.serving().Common.BR.Levels[u.br.level].N1PUCCH+1
	}
	return &msg.RadioResourceConfigDedicated{MacMainConfig: u.brMAC(), PhysicalConfigDedicated: m}
}

func (u *UE) brMAC() *msg.RadioResourceConfigDedicatedMacMainConfig {
	main := DefaultMAC(&u.serving().Common)
	main.RetxBSR, main.PHR.Periodic, main.SRProhibit = 2560, 1000, 2
	return macMain(&main)
}

// slowRLC gives the bearers that a message adds the time that a BL/CE UE's TBs take.
func (u *UE) slowRLC(resources *msg.RadioResourceConfigDedicated) {
	slow := func(config *msg.RLCConfig) *msg.RLCConfig {
		if am := config.Am; am != nil {
			am.UlAMRLC = patientUplink(am.UlAMRLC)
			am.UlAMRLC.TPollRetransmit = either(u.br.level == 0, am.UlAMRLC.TPollRetransmit, "ms4000-v1310")
			am.DlAMRLC.TReordering = "ms100"
		}
		return config
	}
	for i := range resources.SrbToAddModList {
		resources.SrbToAddModList[i].RlcConfig = &msg.SRBToAddModRlcConfig{ExplicitValue: slow(signallingRLC())}
	}
	for _, drb := range resources.DrbToAddModList {
		slow(drb.RlcConfig)
	}
}
