package network

import (
	"cmp"
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/phy"
)

// SCells whose frames differ from the PCell's, and eIMTA.

// structure returns that of the cell at a place in Network.Cells, given the first.
func (a *Aggregation) structure(first *lte.Cell, index int) lte.Structure {
	if index == 0 {
		return first.Structure()
	}
	return cmp.Or(a.Structures[index-1], first.Structure())
}

// structures returns those that differ, in the order of the cells. Each has a band of its own.
func (a *Aggregation) structures(first *lte.Cell) (all []lte.Structure) {
	for index := range 1 + a.SCells {
		if s := a.structure(first, index); !slices.Contains(all, s) {
			all = append(all, s)
		}
	}
	return all
}

// tddStructures is structures without FDD.
func (a *Aggregation) tddStructures(first *lte.Cell) []lte.Structure {
	return slices.DeleteFunc(a.structures(first), func(s lte.Structure) bool { return s == lte.FDDStructure })
}

// bandOf returns the lowest EARFCN for the carriers of a structure, and how far above it the last may lie.
func (a *Aggregation) bandOf(first *lte.Cell, s lte.Structure) (lowest, room int) {
	if s == lte.FDDStructure {
		return 2850, 500 // band 7
	}
	return [...]int{38750, 39750, 41690, 43690, 37850}[slices.Index(a.tddStructures(first), s)], 800 // bands 40 to 43, and 38
}

// scellConfig returns that of the cell at a place in Network.Cells, but for its carrier and identity.
func (a *Aggregation) scellConfig(first *CellConfig, index int) CellConfig {
	c, s := *first, a.structure(&first.Cell, index)
	c.Common.SRS = lte.SRSCommon{}
	c.Cell.TDD.SSP10, c.Cell.TDD.CRSLess, c.Dedicated.Timing.UpPTS = false, false, lte.UpPTS{} // RRC has them for a PCell alone
	if s != first.Cell.Structure() {
		c.Cell.Duplex, c.Cell.TDD, c.Cell.MBSFN, c.MBMS = phy.FDD, lte.TDDConfig{}, lte.MBSFNPattern{}, MBMSConfig{}
		if s != lte.FDDStructure {
			special := either(first.Cell.TDD.Known, first.Cell.TDD.SpecialSubframe, DefaultSpecialSubframe(c.Cell.CP))
			c.Cell.Duplex, c.Cell.TDD, c.Cell.UplinkPRB = phy.TDD, lte.TDDConfig{Known: true, Assignment: s.Assignment(), SpecialSubframe: special}, 0
		}
		c.Common.PRACH.ConfigIndex, c.MAC.Bundling = DefaultCommon(&c.Cell).PRACH.ConfigIndex, false
		c.Dedicated = DefaultDedicated(&c.Cell, first.Dedicated.TransmissionMode)
		c.Dedicated.EPDCCH, c.Dedicated.EIMTA = first.Dedicated.EPDCCH, first.Dedicated.EIMTA
	}
	a.giveEIMTA(&c, &first.Cell)
	return c
}

// DefaultSpecialSubframe returns the configuration with a long DwPTS and two symbols of UpPTS.
func DefaultSpecialSubframe(cp phy.CyclicPrefix) int { return either(cp == phy.NormalCP, 7, 5) }

// TimingOffset returns how early, in T_s, a cell takes its uplink. One TDD cell makes that N_TA,offset for its whole timing advance
// group: under an FDD PCell the UE may count on as much of N_TA (TS 36.213 4.2.3).
func (n *Network) TimingOffset(index int) int {
	a, offset := &n.cfg.Aggregation, n.Cells[index].cfg.Cell.Frame().TimingOffset
	for other := 0; index <= a.Uplinks && other <= a.Uplinks; other++ {
		if a.TAG(other) == a.TAG(index) {
			offset = max(offset, n.Cells[other].cfg.Cell.Frame().TimingOffset)
		}
	}
	return offset
}

// checkFrames reports what the simulated network does not combine with different frames.
func (c *Config) checkFrames(a *Aggregation) error {
	switch {
	case len(a.structures(&c.Cell)) == 1:
	case len(c.Neighbours) > 0:
		return errors.New("the simulated network has SCells with frames of their own only without a handover: leave one out")
	case c.Dedicated.HasEPDCCH():
		return errors.New("the simulated network has SCells with frames of their own only without the EPDCCH: leave one out")
	}
	return nil
}

// makeRoomForAdvance lets the PRACH of an FDD PCell hear a preamble that is late by TDD's N_TA,offset.
func (a *Aggregation) makeRoomForAdvance(first *CellConfig) {
	const reaches80Microseconds = 11
	prach := &first.Common.PRACH
	late := first.Cell.Duplex == phy.FDD && len(a.tddStructures(&first.Cell)) > 0
	if zone := prach.ZeroCorrelationZone; late && zone > 0 && zone < reaches80Microseconds && !prach.HighSpeed {
		prach.ZeroCorrelationZone = reaches80Microseconds
	}
}

// admitsFrames reports whether a UE has claimed what an SCell's structure needs beside the PCell's.
func (c Capabilities) admitsFrames(pcell, scell lte.Structure) bool {
	switch {
	case pcell == scell:
		return true
	case pcell == lte.FDDStructure || scell == lte.FDDStructure:
		return c.Has("tdd-FDD-CA-PCellDuplex-r12")
	}
	return c.Has("interBandTDD-CA-WithDifferentConfig-r11") && c.Has("simultaneousRx-Tx-r11")
}

// harqReferences has, by TDD configuration, the nearest of eIMTA's that has more downlink.
var harqReferences = [lte.TDDConfigurations]int{2, 2, 5, 4, 5, 5, 2}

// giveEIMTA has a TDD cell follow the commands, if the network has those. The cells of a band share a place in them.
func (a *Aggregation) giveEIMTA(c *CellConfig, first *lte.Cell) {
	d := &c.Dedicated
	if d.EIMTA.RNTI == 0 || c.Cell.Duplex == phy.FDD {
		d.EIMTA.Cell, d.Timing.Reference = nil, 0
		return
	}
	d.EIMTA.Cell = &lte.EIMTACell{Index: 1 + slices.Index(a.tddStructures(first), c.Cell.Structure())}
	d.Timing.Reference = cmp.Or(d.Timing.Reference, lte.TDDStructure(harqReferences[c.Cell.TDD.Assignment]))
}

// LayOutEIMTA completes a first cell whose Dedicated has an eIMTA-RNTI, before any Aggregate. Its HARQ reference may be given.
func (c *Config) LayOutEIMTA(a *Aggregation) error {
	first, d := &c.CellConfig, &c.Dedicated
	switch tdd := len(a.tddStructures(&c.Cell)); {
	case d.EIMTA.RNTI == 0:
		return nil
	case tdd == 0:
		return errors.New("eIMTA needs a TDD carrier")
	case tdd > dci.ConfigurationsIn(&c.Cell):
		return fmt.Errorf("eIMTA's command holds %d TDD configurations in a PCell of %d PRB, and not %d: widen the cells", dci.ConfigurationsIn(&c.Cell), c.Cell.PRB, tdd)
	case first.UEs() > 1 || len(c.Neighbours) > 0 || c.BR.Enabled || d.AckMultiplexing:
		return errors.New("the simulated network has eIMTA only for one UE, and without a handover, LTE-M or Release 8's HARQ-ACK multiplexing: leave one out")
	}
	first.setDefaults()
	a.giveEIMTA(first, &first.Cell)
	if d.EIMTA.Cell == nil {
		return nil
	}
	// The resources of the flexible subframes follow those of the others.
	const mostSymbols = 4
	perSubframe := c.Cell.PRB * (lte.SubcarriersPerRB*mostSymbols - 4) / 36 // N_4 of TS 36.213 10.1.3.1
	if d.Timing.Reference == c.Cell.Structure() {                           // as in configuration 5, which has none
		perSubframe = 0
	}
	d.EIMTA.Resource = uint16(max(first.Common.PUCCH.N1, selectionResources[1].Values[3]+1) + len(c.Cell.Frame().AckSet[2])*perSubframe)
	switch crowded := d.Timing.Reference == lte.TDDStructure(5); {
	case d.PUCCH.Release10Selection && crowded:
		return errors.New("with eIMTA this TDD configuration is acknowledged as configuration 5, which has no channel selection: leave that out")
	case !d.PUCCH.Release10Selection && a.SCells == 0:
		first.Common.PUCCH.CQIPRBs, first.Common.Power.DeltaFFormat3 = 2, 1
		d.PUCCH.Format3 = format3Resources(&first.Common)
	}
	return nil
}

// limitFrames takes from a configuration the eIMTA, HARQ timing and sets of subframes that the UE has not claimed.
func (c Capabilities) limitFrames(d *lte.Dedicated) {
	if d.EIMTA.RNTI != 0 && !c.Has(either(d.EIMTA.Cell != nil, "phy-TDD-ReConfig-TDD-PCell-r12", "phy-TDD-ReConfig-FDD-PCell-r12")) {
		d.EIMTA, d.Timing.Reference = lte.EIMTAConfig{}, 0
	}
	d.Timing.Shared = d.Timing.Shared && c.Has("fdd-HARQ-TimingTDD-r13")
	if d.SecondPower != nil && !c.Has("pusch-SRS-PowerControl-SubframeSet-r12") {
		d.SecondPower, d.SecondOffsets = nil, nil
	}
	if d.CSI.SetsByTrigger() && !c.Has("csi-SubframeSet-r12") {
		d.CSI.Sets, d.CSI.Periodic.Second, d.SetChoice = [2]lte.SubframeSet{}, lte.CSITiming{}, lte.CSISetChoice{}
	}
}

// subframeBits returns a mask as a bit string, with subframe 0 leftmost.
func subframeBits(mask uint16) uper.Bits { return uper.BitsOf(uint64(bits.Reverse16(mask)>>6), 10) }

// signalFrames adds a PCell's eIMTA and sets of subframes, if it has or had them.
func signalFrames(m *msg.PhysicalConfigDedicated, was, d *lte.Dedicated) {
	if c := &d.EIMTA; c.RNTI != 0 || was.EIMTA.RNTI != 0 {
		m.EimtaMainConfigR12 = &msg.EIMTAMainConfigR12{Release: c.RNTI == 0}
		if c.RNTI != 0 {
			m.EimtaMainConfigR12.Setup = &msg.EIMTAMainConfigR12Setup{
				EimtaRNTIR12: uper.BitsOf(uint64(c.RNTI), 16), EimtaCommandPeriodicityR12: named("sf", 10*int(c.Frames)), EimtaCommandSubframeSetR12: subframeBits(c.Commands),
			}
		}
		m.EimtaMainConfigPCellR12 = servingEIMTA(d)
	}
	if d.EIMTA.Cell != nil {
		m.PucchConfigDedicatedV1250 = new(msg.PUCCHConfigDedicatedV1250)
		m.PucchConfigDedicatedV1250.NkaPUCCHParamR12.Setup = &msg.PUCCHConfigDedicatedV1250NkaPUCCHParamR12Setup{NkaPUCCHANR12: int(d.EIMTA.Resource)}
	}
	if set := d.SecondPower; set != nil {
		m.UplinkPowerControlDedicatedV1250 = new(msg.UplinkPowerControlDedicatedV1250)
		m.UplinkPowerControlDedicatedV1250.Set2PowerControlParameter.Setup = &msg.UplinkPowerControlDedicatedV1250Set2PowerControlParameterSetup{
			TpcSubframeSetR12: subframeBits(set.Subframes), P0NominalPUSCHSubframeSet2R12: set.P0Nominal, P0UEPUSCHSubframeSet2R12: set.P0UE,
			AlphaSubframeSet2R12: alphaName(set.Alpha),
		}
	}
	if o := d.SecondOffsets; o != nil {
		beta := o.Offsets[0]
		m.PuschConfigDedicatedV1250 = new(msg.PUSCHConfigDedicatedV1250)
		m.PuschConfigDedicatedV1250.UciOnPUSCH.Setup = &msg.PUSCHConfigDedicatedV1250UciOnPUSCHSetup{
			BetaOffsetACKIndexSubframeSet2R12: beta.Ack, BetaOffsetRIIndexSubframeSet2R12: beta.RI, BetaOffsetCQIIndexSubframeSet2R12: beta.CQI,
		}
	}
	if d.CSI.SetsByTrigger() {
		m.CqiReportConfigPCellV1250 = cmp.Or(m.CqiReportConfigPCellV1250, new(msg.CQIReportConfigV1250))
		signalSubframeSets(m.CqiReportConfigPCellV1250, d)
	}
}

func signalSubframeSets(m *msg.CQIReportConfigV1250, d *lte.Dedicated) {
	m.CsiSubframePatternConfigR12 = &msg.CQIReportConfigV1250CsiSubframePatternConfigR12{
		Setup: &msg.CQIReportConfigV1250CsiSubframePatternConfigR12Setup{CsiMeasSubframeSetsR12: subframeBits(uint16(d.CSI.Sets[1].Bits[0]))},
	}
	m.CqiReportAperiodicV1250 = &msg.CQIReportAperiodicV1250{Setup: &msg.CQIReportAperiodicV1250Setup{
		AperiodicCSITriggerV1250: msg.CQIReportAperiodicV1250SetupAperiodicCSITriggerV1250{
			TriggerSubframeSetIndicatorR12:  named("s", 1+d.SetChoice.Set(1)),
			Trigger1SubframeSetIndicatorR12: trigger(d.SetChoice.Second[0]), Trigger2SubframeSetIndicatorR12: trigger(d.SetChoice.Second[1]),
		},
	}}
}

// servingEIMTA returns a serving cell's own part.
func servingEIMTA(d *lte.Dedicated) *msg.EIMTAMainConfigServCellR12 {
	if d.EIMTA.Cell == nil {
		return &msg.EIMTAMainConfigServCellR12{Release: true}
	}
	setup := &msg.EIMTAMainConfigServCellR12Setup{EimtaULDLConfigIndexR12: d.EIMTA.Cell.Index, EimtaHARQReferenceConfigR12: named("sa", d.Timing.Reference.Assignment())}
	setup.MbsfnSubframeConfigListV1250.Release = true
	return &msg.EIMTAMainConfigServCellR12{Setup: setup}
}
