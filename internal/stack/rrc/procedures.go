package rrc

import (
	"cmp"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/phy"
)

// sps performs TS 36.331 5.3.10.5.
func (a *applier) sps(m *msg.SPSConfig) {
	c := &a.PHY.SPS
	c.RNTI = lte.RNTI(m.SemiPersistSchedCRNTI.Uint())
	if m.SpsConfigDL != nil {
		c.Downlink = a.spsDownlink(m.SpsConfigDL.Setup)
		a.secondSPS(m.SpsConfigDL.Setup)
	}
	if m.SpsConfigUL != nil {
		c.Uplink = a.spsUplink(m.SpsConfigUL.Setup)
		a.secondPersistentPower(m.SpsConfigUL.Setup)
	}
}

func (a *applier) spsDownlink(m *msg.SPSConfigDLSetup) (c lte.SPSDownlink) {
	if m == nil {
		return c
	}
	a.refuseOthers(uper.Tree(m), "semiPersistSchedIntervalDL", "numberOfConfSPS-Processes", "n1PUCCH-AN-PersistentList", "twoAntennaPortActivated-r10")
	c.Processes, c.Resources = m.NumberOfConfSPSProcesses, resourceList(m.N1PUCCHANPersistentList)
	a.set(&c.Interval, "semiPersistSchedIntervalDL", m.SemiPersistSchedIntervalDL)
	for _, resource := range m.N1PUCCHANPersistentList {
		if !a.format1Resource("n1PUCCH-AN-Persistent", resource) {
			return lte.SPSDownlink{}
		}
	}
	return c
}

func (a *applier) spsUplink(m *msg.SPSConfigULSetup) (c lte.SPSUplink) {
	if m == nil {
		return c
	}
	a.refuseOthers(uper.Tree(m), "semiPersistSchedIntervalUL", "implicitReleaseAfter", "p0-Persistent", "twoIntervalsConfig", "p0-PersistentSubframeSet2-r12",
		"numberOfConfUlSPS-Processes-r13", "fixedRV-NonAdaptive-r14", "sps-ConfigIndex-r14", "semiPersistSchedIntervalUL-v1430")
	c.FixedRV = m.FixedRVNonAdaptiveR14 != ""
	a.refuse(m.NumberOfConfUlSPSProcessesR13 != nil && a.cell.BR.SIB1 == 0, "numberOfConfUlSPS-Processes-r13")
	c.Processes = *orZero(m.NumberOfConfUlSPSProcessesR13)
	c.ReleaseAfter, c.TwoIntervals = Number(m.ImplicitReleaseAfter), m.TwoIntervalsConfig != ""
	a.set(&c.Interval, "semiPersistSchedIntervalUL", cmp.Or(m.SemiPersistSchedIntervalULV1430, m.SemiPersistSchedIntervalUL))
	if p0 := m.P0Persistent; p0 != nil {
		c.HasP0, c.P0Nominal, c.P0UE = true, p0.P0NominalPUSCHPersistent, p0.P0UEPUSCHPersistent
	}
	return c
}

func resourceList(resources []int) (l lte.ResourceList) {
	l.Count = copy(l.Values[:], resources)
	return l
}

func (a *applier) format1Resource(name string, resource int) bool {
	return a.require(format1Fits(a.cell, a.common.PUCCH, resource), "TS 36.211 5.4.3", "%s %d lies outside the uplink's %d PRB", name, resource, a.cell.ULPRB())
}

func (a *applier) ackRepetition(m *msg.PUCCHConfigDedicatedAckNackRepetitionSetup) {
	c := &a.PHY.PUCCH
	c.Repetitions, c.RepetitionResource = 0, 0
	if m != nil && a.format1Resource("n1PUCCH-AN-Rep", m.N1PUCCHANRep) {
		a.set(&c.Repetitions, "repetitionFactor", m.RepetitionFactor)
		c.RepetitionResource = m.N1PUCCHANRep
	}
}

// pucchRelease10 ignores the format in FDD, where it concerns only several carriers (TS 36.213 10.1.2).
func (a *applier) pucchRelease10(m *msg.PUCCHConfigDedicatedV1020) {
	c, format := &a.PHY.PUCCH, m.PucchFormatR10
	earlier := c.Format3
	c.SimultaneousPUSCH, c.Format3, c.Release10Selection = m.SimultaneousPUCCHPUSCHR10 != "", lte.ResourceList{}, false
	if format == nil {
		return
	}
	c.Release10Selection = format.Format3R10 == nil
	if c.Release10Selection {
		a.selectionResources(format.ChannelSelectionR10.N1PUCCHANCSR10)
		return
	}
	a.format3Resources(format.Format3R10.N3PUCCHANListR13, earlier)
}

// format3Resources applies n3PUCCH-AN-List, whose absence keeps the earlier one.
func (a *applier) format3Resources(resources []int, earlier lte.ResourceList) {
	list := cmp.Or(resourceList(resources), earlier)
	ok := a.require(list.Count > 0, "TS 36.213 10.1.3.2.2", "PUCCH format 3 has no resources")
	for _, resource := range list.Values {
		const perPRB = 10 // five in each slot's PRB
		ok = ok && a.require(resource/perPRB < a.cell.ULPRB(), "TS 36.211 5.4.3", "n3PUCCH-AN %d lies outside the uplink's %d PRB", resource, a.cell.ULPRB())
	}
	if ok {
		a.PHY.PUCCH.Format3 = list
	}
}

// checkHARQAck follows a whole message, since its parts come in several fields.
func (a *applier) checkHARQAck() {
	c := &a.PHY.PUCCH
	bundles := a.cell.Duplex == phy.FDD || !a.PHY.AckMultiplexing && !c.Release10Selection && c.Format3.Count == 0
	if !a.require(c.Repetitions == 0 || bundles, "TS 36.213 10.1.4", "ackNackRepetition in TDD needs HARQ-ACK bundling") {
		c.Repetitions = 0
	}
}

// LongCycles returns the field of longDRX-CycleStartOffset for each cycle.
func LongCycles(m *msg.DRXConfigSetupLongDRXCycleStartOffset) map[int]**int {
	return map[int]**int{
		10: &m.Sf10, 20: &m.Sf20, 32: &m.Sf32, 40: &m.Sf40, 64: &m.Sf64, 80: &m.Sf80, 128: &m.Sf128, 160: &m.Sf160, 256: &m.Sf256,
		320: &m.Sf320, 512: &m.Sf512, 640: &m.Sf640, 1024: &m.Sf1024, 1280: &m.Sf1280, 2048: &m.Sf2048, 2560: &m.Sf2560,
	}
}

func (a *applier) drx(m *msg.DRXConfigSetup) (c lte.DRXConfig) {
	if m == nil {
		return c
	}
	c.OnDuration, c.Retransmission = Number(m.OnDurationTimer), Number(m.DrxRetransmissionTimer)
	a.set(&c.Inactivity, "drx-InactivityTimer", m.DrxInactivityTimer)
	takeLongCycle(&c, LongCycles(&m.LongDRXCycleStartOffset))
	if short := m.ShortDRX; short != nil {
		c.ShortCycle, c.ShortCycles = Number(short.ShortDRXCycle), short.DrxShortCycleTimer
	}
	return c
}

func takeLongCycle(c *lte.DRXConfig, cycles map[int]**int) {
	for cycle, offset := range cycles {
		if *offset != nil {
			c.LongCycle, c.Offset = cycle, **offset
		}
	}
}

// drxRelease11 replaces values of drx-Config, which may have come in an earlier message.
func (a *applier) drxRelease11(m *msg.DRXConfigV1130) {
	c := &a.MAC.DRX
	if m == nil || c.LongCycle == 0 {
		return
	}
	a.set(&c.Retransmission, "drx-RetransmissionTimer-v1130", m.DrxRetransmissionTimerV1130)
	if long := m.LongDRXCycleStartOffsetV1130; long != nil {
		takeLongCycle(c, map[int]**int{60: &long.Sf60V1130, 70: &long.Sf70V1130})
	}
	if c.ShortCycle > 0 {
		a.set(&c.ShortCycle, "shortDRX-Cycle-v1130", m.ShortDRXCycleV1130)
	}
}
