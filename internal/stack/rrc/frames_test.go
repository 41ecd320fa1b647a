package rrc

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/phy"
)

func servingIn(t *testing.T, assignment int) *Serving {
	s := *labServing(t)
	s.Cell.PRB, s.Cell.UplinkPRB, s.Cell.Duplex, s.Cell.TDD = 15, 0, phy.TDD, lte.TDDConfig{Known: true, Assignment: assignment}
	return &s
}

func withEIMTA(index int, reference uper.Enum) *physical {
	own := &msg.EIMTAMainConfigServCellR12Setup{EimtaULDLConfigIndexR12: index, EimtaHARQReferenceConfigR12: reference}
	own.MbsfnSubframeConfigListV1250.Setup = &msg.EIMTAMainConfigServCellR12SetupMbsfnSubframeConfigListV1250Setup{
		SubframeConfigListR12: []msg.MBSFNSubframeConfig{{RadioframeAllocationPeriod: "n2", SubframeAllocation: msg.MBSFNSubframeConfigSubframeAllocation{OneFrame: "100100"}}},
	}
	return &physical{
		EimtaMainConfigR12: &msg.EIMTAMainConfigR12{Setup: &msg.EIMTAMainConfigR12Setup{
			EimtaRNTIR12: uper.BitsOf(0x123, 16), EimtaCommandPeriodicityR12: "sf40", EimtaCommandSubframeSetR12: "0100010000",
		}},
		EimtaMainConfigPCellR12: &msg.EIMTAMainConfigServCellR12{Setup: own},
		PucchConfigDedicatedV1020: &msg.PUCCHConfigDedicatedV1020{PucchFormatR10: &msg.PUCCHConfigDedicatedV1020PucchFormatR10{
			ChannelSelectionR10: new(msg.PUCCHConfigDedicatedV1020PucchFormatR10ChannelSelectionR10),
		}},
	}
}

func TestEIMTAIsSetUpAndReleased(t *testing.T) {
	s := servingIn(t, 1)
	c, err := DefaultConfig(s).Apply(s, &resources{PhysicalConfigDedicated: withEIMTA(3, "sa4")})
	require.NoError(t, err)
	e := c.PHY.EIMTA
	assert.Equal(t, []int{0x123, 4, 1<<1 | 1<<5, 3, 1<<3 | 1<<8, 0}, []int{int(e.RNTI), int(e.Frames), int(e.Commands), e.Cell.Index, int(e.Cell.MBSFN[2]), int(e.Cell.MBSFN[3])})
	assert.Equal(t, lte.TDDStructure(4), c.PHY.Timing.Reference)

	c, err = c.Apply(s, &resources{PhysicalConfigDedicated: &physical{
		EimtaMainConfigR12: &msg.EIMTAMainConfigR12{Release: true}, EimtaMainConfigPCellR12: &msg.EIMTAMainConfigServCellR12{Release: true},
	}})
	require.NoError(t, err)
	assert.Zero(t, c.PHY.EIMTA)
	assert.Zero(t, c.PHY.Timing)
}

func TestEIMTAThatIsRefused(t *testing.T) {
	alone, bundled := withEIMTA(1, "sa2"), withEIMTA(1, "sa2")
	alone.EimtaMainConfigR12, bundled.PucchConfigDedicatedV1020 = nil, nil
	for want, c := range map[string]struct {
		serving *Serving
		message *physical
	}{
		"is for a TDD cell":        {labServing(t), withEIMTA(1, "sa2")},
		"lacks an uplink subframe": {servingIn(t, 3), withEIMTA(1, "sa2")},
		"15 PRB holds 3":           {servingIn(t, 0), withEIMTA(4, "sa2")},
		"other than configuration": {servingIn(t, 0), withEIMTA(1, "sa5")},
		"without eimta-MainConfig": {servingIn(t, 0), alone},
		"needs PUCCH format 3":     {servingIn(t, 0), bundled},
	} {
		_, err := DefaultConfig(c.serving).Apply(c.serving, &resources{PhysicalConfigDedicated: c.message})
		assert.ErrorContains(t, err, want)
	}
}

func TestAnSCellFollowsItsPCellsReference(t *testing.T) {
	s := servingIn(t, 0)
	c := DefaultConfig(s)
	fdd := &lte.SCell{Index: 2}
	c.MAC.SCells[2] = fdd
	m := withEIMTA(1, "sa2")
	m.CqiReportConfigPCellV1250 = &msg.CQIReportConfigV1250{
		CsiSubframePatternConfigR12: &msg.CQIReportConfigV1250CsiSubframePatternConfigR12{
			Setup: &msg.CQIReportConfigV1250CsiSubframePatternConfigR12Setup{CsiMeasSubframeSetsR12: "0001100001"},
		},
		CqiReportAperiodicV1250: &msg.CQIReportAperiodicV1250{Setup: &msg.CQIReportAperiodicV1250Setup{
			AperiodicCSITriggerV1250: msg.CQIReportAperiodicV1250SetupAperiodicCSITriggerV1250{
				TriggerSubframeSetIndicatorR12: "s2", Trigger1SubframeSetIndicatorR12: "00100000", Trigger2SubframeSetIndicatorR12: "10000000",
			},
		}},
	}
	c, err := c.Apply(s, &resources{PhysicalConfigDedicated: m})
	require.NoError(t, err)
	assert.Equal(t, lte.TimingConfig{Feedback: lte.TDDStructure(2)}, c.MAC.SCells[2].Dedicated.Timing)
	assert.Zero(t, fdd.Dedicated.Timing, "an SCell is never changed in place")

	sets := func(choice lte.CSISetChoice) []int {
		return []int{choice.Set(0), choice.Set(1), choice.Set(2), choice.Set(3)}
	}
	assert.Equal(t, [][]int{{1, 1, 0, 1}, {0, 0, 1, 0}}, [][]int{sets(c.PHY.SetChoice), sets(c.MAC.SCells[2].Dedicated.SetChoice)})
	for tti, second := range map[lte.TTI]bool{20: false, 23: true, 24: true, 25: false, 29: true} {
		assert.Equal(t, []bool{!second, second}, []bool{c.PHY.CSI.Sets[0].Has(tti), c.PHY.CSI.Sets[1].Has(tti)})
	}
}

// TS 36.213 10.2: harq-ReferenceConfig makes a TDD cell without PUSCH count as another configuration.
func TestHARQReferenceOfACellWithoutPUSCH(t *testing.T) {
	s := servingIn(t, 1)
	common := &msg.RadioResourceConfigCommonSCellR10{HarqReferenceConfigR14: "sa2", NonULConfigurationR10: msg.RadioResourceConfigCommonSCellR10NonULConfigurationR10{
		DlBandwidthR10: "n15", AntennaInfoCommonR10: msg.AntennaInfoCommon{AntennaPortsCount: "an1"}, PhichConfigR10: msg.PHICHConfig{PhichDuration: "normal", PhichResource: "one"},
		TddConfigR10: &msg.TDDConfig{SubframeAssignment: "sa1", SpecialSubframePatterns: "ssp7"},
	}}
	c, err := DefaultConfig(s).with(s, func(a *applier) {
		a.scell(&msg.SCellToAddModR10{SCellIndexR10: 1, CellIdentificationR10: new(msg.SCellToAddModR10CellIdentificationR10), RadioResourceConfigCommonSCellR10: common})
	})
	require.NoError(t, err)
	scell := c.MAC.SCells[1]
	assert.Equal(t, []int{8, 7, 4, 6}, scell.Dedicated.Timing.On(&scell.Cell).Delays(22))
}
