package rrc

import (
	"cmp"
	"errors"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/phy"
)

// TargetEARFCN returns the downlink carrier of a handover's target, given that of its source.
func TargetEARFCN(m *msg.MobilityControlInfo, source int) int {
	switch {
	case m.CarrierFreqV9e0 != nil:
		return m.CarrierFreqV9e0.DlCarrierFreqV9e0
	case m.CarrierFreq != nil:
		return m.CarrierFreq.DlCarrierFreq
	}
	return source
}

// TargetAccess returns the C-RNTI in a handover's target, and the preamble, which is 0 for contention (TS 36.321 5.1.2).
func TargetAccess(m *msg.MobilityControlInfo) (lte.RNTI, lte.Order) {
	var order lte.Order
	if d := m.RachConfigDedicated; d != nil && d.RaPreambleIndex != 0 {
		order = lte.Order{Preamble: d.RaPreambleIndex, Mask: d.RaPRACHMaskIndex}
	}
	return lte.RNTI(m.NewUEIdentity.Uint()), order
}

// Target returns the cell of a handover until its own system information is read: the source, with what the command
// changes (TS 36.331 5.3.5.4). mib is what the target's PBCH says, or nil if that has not been received.
func Target(source *Serving, m *msg.MobilityControlInfo, mib *phy.Cell) (*Serving, error) {
	var c checker
	target := c.target(source, m, mib)
	return target, errors.Join(c.problems...)
}

func (c *checker) target(source *Serving, m *msg.MobilityControlInfo, mib *phy.Cell) *Serving {
	const highestRNTI = 0xFFF3
	c.refuseFields(uper.Tree(m), "mobilityControlInfoV2X-r14", "rach-Skip-r14", "schedulingInfoSIB1-BR-r14")
	rnti, _ := TargetAccess(m)
	c.require(rnti != 0 && rnti <= highestRNTI, "TS 36.321 7.1", "newUE-Identity %#x is no C-RNTI", uint16(rnti))

	s, config := *source, &m.RadioResourceConfigCommon
	s.Assumed, s.Unusable, s.Cell.MBSFN = true, nil, lte.MBSFNPattern{}
	c.targetCell(&s.Cell, m, mib)
	switch {
	case m.CarrierFreqV9e0 != nil:
		s.Common.UplinkEARFCN = *cmp.Or(m.CarrierFreqV9e0.UlCarrierFreqV9e0, new(0))
	case m.CarrierFreq != nil:
		s.Common.UplinkEARFCN = *cmp.Or(m.CarrierFreq.UlCarrierFreq, new(0))
	}
	c.targetCommon(&s.Cell, &s.Common, config)
	return &s
}

func (c *checker) refuseFields(n uper.Node, names ...string) {
	for _, child := range n.Children {
		for _, name := range names {
			c.refuse(child.Name == name, name)
		}
	}
}

func (c *checker) targetCell(cell *lte.Cell, m *msg.MobilityControlInfo, mib *phy.Cell) {
	config := &m.RadioResourceConfigCommon
	cell.PCI, cell.UplinkCP = m.TargetPhysCellId, phy.NormalCP
	if config.UlCyclicPrefixLength == "len2" {
		cell.UplinkCP = phy.ExtendedCP
	}
	if width := m.CarrierBandwidth; width != nil {
		cell.UplinkPRB = 0
		c.set(&cell.PRB, "dl-Bandwidth", width.DlBandwidth)
		c.set(&cell.UplinkPRB, "ul-Bandwidth", width.UlBandwidth)
	}
	if config.AntennaInfoCommon != nil {
		c.set(&cell.Ports, "antennaPortsCount", config.AntennaInfoCommon.AntennaPortsCount)
	}
	if config.TddConfig != nil {
		cell.Duplex = phy.TDD
	}
	if mib != nil {
		cell.Cell = *mib
	}
	switch {
	case cell.Duplex == phy.FDD:
		cell.TDD = lte.TDDConfig{}
	case config.TddConfig != nil || !cell.TDD.Known:
		cell.UplinkPRB = 0
		c.tdd(cell, config.TddConfig, config.TddConfigV1130)
		c.ssp10(cell, config.TddConfig, config.TddConfigV1430, config.TddConfigV1450)
	}
}

func (c *checker) targetCommon(cell *lte.Cell, common *lte.Common, m *msg.RadioResourceConfigCommon) {
	if m.RachConfigCommon != nil {
		common.RACH = c.rach(m.RachConfigCommon)
	}
	old := common.PRACH
	kept := &msg.PRACHConfigInfo{
		PrachConfigIndex: old.ConfigIndex, HighSpeedFlag: old.HighSpeed, ZeroCorrelationZoneConfig: old.ZeroCorrelationZone, PrachFreqOffset: old.FrequencyOffset,
	}
	common.PRACH = c.prach(cell, &msg.PRACHConfigSIB{RootSequenceIndex: m.PrachConfig.RootSequenceIndex, PrachConfigInfo: *cmp.Or(m.PrachConfig.PrachConfigInfo, kept)})
	if p := m.PdschConfigCommon; p != nil {
		common.ReferenceSignalPower, common.PB = p.ReferenceSignalPower, p.PB
	}
	common.PUSCH = puschCommon(cell, &m.PuschConfigCommon)
	common.PUSCH.Category5Only = common.PUSCH.Enable64QAM && m.PuschConfigCommonV1270 == nil
	if m.PucchConfigCommon != nil {
		common.PUCCH = c.pucch(cell, m.PucchConfigCommon)
	}
	if m.SoundingRSULConfigCommon != nil {
		common.SRS = c.srs(cell, m.SoundingRSULConfigCommon.Setup)
	}
	p := &common.Power
	p.PMax = *cmp.Or(m.PMax, new(MaxUplinkPower))
	if m.UplinkPowerControlCommon != nil {
		kept := *p
		*p = power(p.PMax, m.UplinkPowerControlCommon)
		p.DeltaFFormat3, p.DeltaFSelection, p.DeltaFFormat4, p.DeltaFFormat5 = kept.DeltaFFormat3, kept.DeltaFSelection, kept.DeltaFFormat4, kept.DeltaFFormat5
	}
	largePower(p, m.UplinkPowerControlCommonV1310)
	if r10 := m.UplinkPowerControlCommonV1020; r10 != nil {
		p.DeltaFFormat3, p.DeltaFSelection = Number(r10.DeltaFPUCCHFormat3R10), Number(r10.DeltaFPUCCHFormat1bCSR10)
	}
}

// handover checks the command's own fields, and returns the cell for which the rest of the message is meant.
func (a *applier) handover(source *Serving, m *msg.RRCConnectionReconfigurationR8IEs) *Serving {
	const clause = "TS 36.331 6.2.2"
	if m.MobilityControlInfo == nil {
		a.require(m.SecurityConfigHO == nil, clause, "it has securityConfigHO without mobilityControlInfo")
		return source
	}
	if a.require(m.SecurityConfigHO != nil, clause, "it has mobilityControlInfo without securityConfigHO") {
		a.refuse(m.SecurityConfigHO.HandoverType.IntraLTE == nil, "a handover from another radio access technology")
	}
	a.MAC.Gaps = lte.Gaps{} // TS 36.331 5.5.6.1
	target := a.target(source, m.MobilityControlInfo, nil)
	a.cell, a.common = &target.Cell, &target.Common
	return target
}
