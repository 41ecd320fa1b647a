package network

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv/wireshark"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack"
	"github.com/lteue/lteue/phy"
)

func TestWiresharkReadsSSP10AndPUSCHInUpPTS(t *testing.T) {
	var pdus []wireshark.PDU
	for _, crsLess := range []bool{false, true} {
		upPTS := lte.UpPTS{Symbols: 4, NoDMRS: crsLess}
		b := newBench(t, func(n *Config, ue *stack.Config) {
			n.Cell.Duplex, n.Cell.TDD, n.Band = phy.TDD, lte.TDDConfig{Known: true, Assignment: 2, SpecialSubframe: 5, SSP10: true, CRSLess: crsLess}, 38
			n.Common, n.Dedicated = DefaultCommon(&n.Cell), DefaultDedicated(&n.Cell, 2)
			n.Dedicated.Timing.UpPTS, ue.Capabilities = upPTS, stack.DefaultCapabilities()
		})
		pdus = append(pdus, wireshark.PDU{Dissector: "lte-rrc.bcch.dl.sch", Data: b.cell.SIB1})
		b.captureDCCH(&pdus)
		b.attach().run(100)
		assert.Equal(t, b.cell.cfg.Cell.TDD, b.cell.Serving().Cell.TDD)
		assert.Equal(t, upPTS, b.phy.Timing.UpPTS)
		d := b.cell.cfg.Dedicated
		d.Timing.UpPTS = lte.UpPTS{}
		require.True(t, b.ue.Reconfigure(d))
		b.run(50)
		assert.Zero(t, b.phy.Timing.UpPTS)
	}

	assertDissected(t, pdus, map[string][]string{
		"specialSubframePatterns_v1430": {"ssp10"}, "specialSubframePatterns_v1450": {"ssp10-CRS-LessDwPTS"}, "symPUSCH_UpPTS_r14": {"sym4"}, "dmrs_LessUpPTS_Config_r14": {"true"},
		"tdd_PUSCH_UpPTS_r14": {"release"}, "tdd_SpecialSubframe_r14": {"supported"}, "dmrs_LessUpPTS_r14": {"supported"}, "crs_LessDwPTS_r14": {"supported"},
	})
}
