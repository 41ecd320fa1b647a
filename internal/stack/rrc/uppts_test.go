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

func TestSSP10TakesThePlaceOfTheEarlierPatterns(t *testing.T) {
	for _, c := range []struct {
		earlier      uper.Enum
		crsLess      *msg.TDDConfigV1450
		dwPTS, upPTS int
		faults       int
	}{{"ssp0", nil, 6, 1, 0}, {"ssp5", nil, 6, 2, 0}, {"ssp5", new(msg.TDDConfigV1450), 3, 2, 0}, {"ssp7", nil, 6, 2, 1}} {
		var check checker
		cell, config, plain := lte.Cell{Cell: phy.Cell{Duplex: phy.TDD}}, &msg.TDDConfig{SubframeAssignment: "sa2", SpecialSubframePatterns: c.earlier}, new(msg.TDDConfigV1430)
		if c.crsLess != nil {
			plain = nil
		}
		check.tdd(&cell, config, &msg.TDDConfigV1130{SpecialSubframePatternsV1130: "ssp9"})
		check.ssp10(&cell, config, plain, c.crsLess)
		assert.Equal(t, []int{c.dwPTS, c.upPTS, c.faults}, []int{cell.DownlinkSymbols(1), cell.UpPTSSymbols(), len(check.problems)}, c)
		assert.Equal(t, c.faults == 0, cell.TDD.SSP10)
	}
}

func TestPUSCHInUpPTS(t *testing.T) {
	s := labServing(t)
	config := DefaultConfig(s)
	apply := func(setup *msg.TDDPUSCHUpPTSR14Setup) error {
		next, err := config.Apply(s, &resources{PhysicalConfigDedicated: &physical{
			PuschConfigDedicatedV1430: &msg.PUSCHConfigDedicatedV1430{TddPUSCHUpPTSR14: &msg.TDDPUSCHUpPTSR14{Release: setup == nil, Setup: setup}},
		}})
		if err == nil {
			config = next
		}
		return err
	}
	six := &msg.TDDPUSCHUpPTSR14Setup{SymPUSCHUpPTSR14: "sym6", DmrsLessUpPTSConfigR14: "true"}
	require.ErrorContains(t, apply(six), "needs special subframe configuration 10")
	s.Cell.Duplex, s.Cell.TDD = phy.TDD, lte.TDDConfig{Known: true, Assignment: 1, SpecialSubframe: 5, SSP10: true}
	require.NoError(t, apply(six))
	assert.Equal(t, lte.UpPTS{Symbols: 6, NoDMRS: true}, config.PHY.Timing.UpPTS)
	require.ErrorContains(t, apply(new(msg.TDDPUSCHUpPTSR14Setup)), "symPUSCH-UpPTS is 6", "the symbols stay, and leave no room for DM-RS")
	require.ErrorContains(t, apply(&msg.TDDPUSCHUpPTSR14Setup{SymPUSCHUpPTSR14: "sym1"}), "symPUSCH-UpPTS is 1")
	config.MAC.Bundling = true
	require.ErrorContains(t, apply(six), "ttiBundling with tdd-PUSCH-UpPTS")
	require.NoError(t, apply(nil))
	assert.Zero(t, config.PHY.Timing)
}
