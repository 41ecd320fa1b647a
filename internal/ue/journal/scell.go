package journal

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

// SCell is the stored form of an SCell's configuration. It holds what RRC signals, under the rules of Configuration.
type SCell struct {
	Index               int `in:"1..7"`
	EARFCN              int `in:"0..262143"`
	Cell                scellFrame
	Common              scellCommon
	HasUplink, HasPRACH bool
	Dedicated           phyConfig
	CrossCarrier        bool
	SchedulingCell      int `in:"0..7"`
	PDSCHStart          int `in:"0..4"`
	PathlossFromPCell   bool
	TAG                 int        `in:"0..3"`
	PUCCHCell           int        `json:",omitzero" in:"0..7"`
	State               uint8      `json:",omitzero" in:"0..2"`
	DormantCSI          dormantCSI `json:",omitzero"`
	HasIndicator        bool       `json:",omitzero"`
	Indicator           int        `json:",omitzero" in:"0..7"`
}

type scellFrame struct {
	PCI                  int `in:"0..503"`
	Duplex, CP, UplinkCP int `in:"0..1"`
	Ports                int `in:"1,2,4"`
	PRB                  int `in:"6,15,25,50,75,100"`
	UplinkPRB            int `in:"0,6,15,25,50,75,100"`
	PHICHExtended        bool
	PHICHSixths          int `in:"1,3,6,12"`
	TDD                  tddConfig
	MBSFN                [32]uint16
}

type tddConfig struct {
	Known           bool
	Assignment      int  `in:"0..6"`
	SpecialSubframe int  `in:"0..9"`
	SSP10, CRSLess  bool `json:",omitempty"`
}

type scellCommon struct {
	ReferenceSignalPower int `in:"-60..50"`
	PB                   int `in:"0..3"`
	UplinkEARFCN         int `in:"0..262143"`
	PRACH                prachConfig
	PUSCH                puschCommon
	SRS                  srsCommon
	PMax                 int     `in:"-30..33"`
	P0PUSCH              int     `in:"-126..24"`
	Alpha                float64 `in:"0..1"`
	DeltaPreambleMsg3    int     `in:"-2..12"`
	// These are RACH-ConfigCommonSCell.
	RampingStep      int `in:"0..6"`
	InitialTarget    int `in:"-120..0"`
	MaxTransmissions int `in:"0..200"`
	// These are deltaF-PUCCH-Format3 and -Format1bCS. Like PUCCH, they concern a PUCCH SCell.
	DeltaFFormat3   int        `in:"-1..6"`
	DeltaFSelection int        `in:"0..2"`
	PUCCH           scellPUCCH `json:",omitzero"`
}

type prachConfig struct {
	RootSequence        int `in:"0..837"`
	ConfigIndex         int `in:"0..63"`
	ZeroCorrelationZone int `in:"0..15"`
	FrequencyOffset     int `in:"0..94"`
	HighSpeed           bool
}

type puschCommon struct {
	Subbands                      int `in:"0..4"`
	HoppingOffset                 int `in:"0..98"`
	IntraSubframeHopping          bool
	Enable64QAM                   bool
	GroupHopping, SequenceHopping bool
	GroupAssignment               int `in:"0..29"`
	CyclicShift                   int `in:"0..7"`
	Category5Only                 bool
}

type srsCommon struct {
	Enabled                   bool
	BandwidthConfig           int `in:"0..7"`
	SubframeConfig            int `in:"0..15"`
	SimultaneousAck, MaxUpPTS bool
}

// SCellOf returns the stored form of an SCell's configuration.
func SCellOf(s *lte.SCell) *SCell {
	cell, c := &s.Cell, &s.Common
	return &SCell{
		Index: s.Index, EARFCN: s.EARFCN, HasUplink: s.HasUplink, HasPRACH: s.HasPRACH, Dedicated: phyOf(&s.Dedicated),
		CrossCarrier: s.CrossCarrier, SchedulingCell: s.SchedulingCell, PDSCHStart: s.PDSCHStart, PathlossFromPCell: s.PathlossFromPCell, TAG: s.TAG,
		PUCCHCell: s.PUCCHCell, HasIndicator: s.HasIndicator, Indicator: s.Indicator,
		State: uint8(s.State), DormantCSI: dormantCSIOf(&s.DormantCSI),
		Cell: scellFrame{
			PCI: cell.PCI, Duplex: int(cell.Duplex), CP: int(cell.CP), UplinkCP: int(cell.UplinkCP), Ports: cell.Ports, PRB: cell.PRB, UplinkPRB: cell.UplinkPRB,
			PHICHExtended: cell.PHICHExtended, PHICHSixths: cell.PHICHSixths, TDD: tddConfig(cell.TDD), MBSFN: cell.MBSFN,
		},
		Common: scellCommon{
			ReferenceSignalPower: c.ReferenceSignalPower, PB: c.PB, UplinkEARFCN: c.UplinkEARFCN,
			PRACH: prachConfig(c.PRACH), PUSCH: puschCommon(c.PUSCH), SRS: srsCommon(c.SRS),
			PMax: c.Power.PMax, P0PUSCH: c.Power.P0PUSCH, Alpha: c.Power.Alpha, DeltaPreambleMsg3: c.Power.DeltaPreambleMsg3,
			RampingStep: c.RACH.RampingStep, InitialTarget: c.RACH.InitialTarget, MaxTransmissions: c.RACH.MaxTransmissions,
			DeltaFFormat3: c.Power.DeltaFFormat3, DeltaFSelection: c.Power.DeltaFSelection, PUCCH: scellPUCCHOf(c),
		},
	}
}

// Config returns the configuration as RRC gave it.
func (s *SCell) Config() lte.SCell {
	cell, c := &s.Cell, &s.Common
	return lte.SCell{
		Index: s.Index, EARFCN: s.EARFCN, HasUplink: s.HasUplink, HasPRACH: s.HasPRACH, Dedicated: s.Dedicated.live(),
		CrossCarrier: s.CrossCarrier, SchedulingCell: s.SchedulingCell, PDSCHStart: s.PDSCHStart, PathlossFromPCell: s.PathlossFromPCell, TAG: s.TAG,
		PUCCHCell: s.PUCCHCell, HasIndicator: s.HasIndicator, Indicator: s.Indicator,
		State: lte.SCellState(s.State), DormantCSI: s.DormantCSI.live(),
		Cell: lte.Cell{
			Cell: phy.Cell{
				PCI: cell.PCI, Duplex: phy.Duplex(cell.Duplex), CP: phy.CyclicPrefix(cell.CP), Ports: cell.Ports, PRB: cell.PRB,
				PHICHExtended: cell.PHICHExtended, PHICHSixths: cell.PHICHSixths,
			},
			TDD: lte.TDDConfig(cell.TDD), MBSFN: cell.MBSFN, UplinkPRB: cell.UplinkPRB, UplinkCP: phy.CyclicPrefix(cell.UplinkCP),
		},
		Common: lte.Common{
			ReferenceSignalPower: c.ReferenceSignalPower, PB: c.PB, UplinkEARFCN: c.UplinkEARFCN,
			PRACH: lte.PRACHConfig(c.PRACH), PUSCH: lte.PUSCHCommon(c.PUSCH), SRS: lte.SRSCommon(c.SRS), PUCCH: c.PUCCH.common(),
			RACH: lte.RACHConfig{RampingStep: c.RampingStep, InitialTarget: c.InitialTarget, MaxTransmissions: c.MaxTransmissions},
			Power: lte.PowerCommon{
				PMax: c.PMax, P0PUSCH: c.P0PUSCH, Alpha: c.Alpha, DeltaPreambleMsg3: c.DeltaPreambleMsg3,
				DeltaFFormat3: c.DeltaFFormat3, DeltaFSelection: c.DeltaFSelection,
				P0PUCCH: c.PUCCH.P0PUCCH, DeltaF: c.PUCCH.DeltaF, DeltaFFormat4: c.PUCCH.DeltaFFormat4, DeltaFFormat5: c.PUCCH.DeltaFFormat5,
			},
		},
	}
}

func scellsOf(m *lte.MACConfig) (stored []SCell) {
	for _, s := range m.SCells {
		if s != nil {
			stored = append(stored, *SCellOf(s))
		}
	}
	return stored
}

func (m *macConfig) liveSCells() (cells [lte.CellIndices]*lte.SCell) {
	for i := range m.SCells {
		cells[m.SCells[i].Index] = new(m.SCells[i].Config())
	}
	return cells
}
