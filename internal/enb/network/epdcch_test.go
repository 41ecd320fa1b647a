package network

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv/wireshark"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
	"github.com/lteue/lteue/internal/stack"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

func benchWithEPDCCH(t *testing.T, claimed bool) *bench {
	t.Helper()
	return newBench(t, func(n *Config, ue *stack.Config) {
		n.Cell = *gridtest.Cell(1, 50, 2)
		require.NoError(t, n.EnableEPDCCH("both"))
		n.Dedicated.EPDCCH.Subframes = lte.SubframeSet{Period: 40, Bits: [2]uint64{0xfffffffffe}}
		ue.Capabilities = stack.DefaultCapabilities()
		ue.Capabilities.EPDCCH = claimed
	})
}

func TestTheEPDCCHArrivesWholeAndWiresharkReadsIt(t *testing.T) {
	b := benchWithEPDCCH(t, true)
	var pdus []wireshark.PDU
	b.captureDCCH(&pdus)
	b.attach().run(100)
	assert.Equal(t, b.cell.EPDCCH(), b.phy.EPDCCH)
	one := b.cell.cfg.Dedicated
	one.EPDCCH = lte.EPDCCHConfig{Sets: [2]lte.EPDCCHSet{1: b.phy.EPDCCH.Sets[1]}}
	for _, d := range []lte.Dedicated{one, DefaultDedicated(&b.cell.cfg.Cell, 2)} {
		require.True(t, b.ue.Reconfigure(d))
		b.run(50)
		assert.Equal(t, d.EPDCCH, b.phy.EPDCCH)
	}

	assertDissected(t, pdus, map[string][]string{
		"ePDCCH_r11": {"supported"}, "startSymbol_r11": {": 3"}, "transmissionType_r11": {"localised"}, "numberPRB_Pairs_r11": {"n4"},
		"dmrs_ScramblingSequenceInt_r11": {": 201"}, "subframePatternFDD_r10": {"7fffffffff"}, "setConfigToReleaseList_r11": {"1 item"},
		"resourceBlockAssignment_r11": {"bit length 18"}, "pucch_ResourceStartOffset_r11": {fmt.Sprint(": ", one.EPDCCH.Sets[1].PUCCHOffset)},
	})
}

func TestAUEThatDoesNotClaimTheEPDCCHGetsNone(t *testing.T) {
	b := benchWithEPDCCH(t, false)
	b.attach().run(100)
	assert.Zero(t, b.phy.EPDCCH)
}

func TestAnEPDCCHThatCannotBeIsNamed(t *testing.T) {
	cell := benchWithEPDCCH(t, true).cell
	for want, spoil := range map[string]func(*msg.EPDCCHConfigR11ConfigR11Setup){
		"names no 4 of the cell's 50 PRBs": func(m *msg.EPDCCHConfigR11ConfigR11Setup) {
			m.SetConfigToAddModListR11[0].ResourceBlockAssignmentR11.ResourceBlockAssignmentR11 = uper.BitsOf(230300, 18)
		},
		"startSymbol 4": func(m *msg.EPDCCHConfigR11ConfigR11Setup) { m.StartSymbolR11 = new(4) },
	} {
		m := signalEPDCCH(&cell.cfg.Cell, new(cell.EPDCCH()))
		spoil(m.ConfigR11.Setup)
		_, err := rrc.DefaultConfig(cell.Serving()).Apply(cell.Serving(), &msg.RadioResourceConfigDedicated{PhysicalConfigDedicated: &msg.PhysicalConfigDedicated{EpdcchConfigR11: m}})
		assert.ErrorContains(t, err, want)
	}
}
