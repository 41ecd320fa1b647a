package stack

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/phy"
)

func TestMixedFramesAreClaimedWhereTheRadioHasTheBands(t *testing.T) {
	for want, carriers := range map[string][]Carrier{
		`"" "" ""`:              {{Band: 40, Transmits: true}, {Band: 40, Frequency: 50e6, Transmits: true}},
		`"" "11" "supported"`:   {{Band: 40, Transmits: true}, {Band: 42, Frequency: 1e9}},
		`"11" "" "supported"`:   {{Band: 7, Transmits: true}, {Band: 40, Frequency: 1e9, Transmits: true}},
		`"01" "" "supported"`:   {{Band: 7, Transmits: true}, {Band: 40, Frequency: 1e9}},
		`"10" "11" "supported"`: {{Band: 41, Transmits: true}, {Band: 3, Frequency: 1e9}, {Band: 42, Frequency: 2e9}},
	} {
		c := DefaultCapabilities()
		m := c.message(carriers[0].Band, phy.FDD)
		claimAggregation(m, carriers)
		claimant{c, m}.mixedFrames()
		r11 := extension[msg.UEEUTRACapabilityV1130IEs](m).RfParametersV1130.SupportedBandCombinationV1130
		configurations := present(&extension[msg.UEEUTRACapabilityV1170IEs](m).PhyLayerParametersV1170).InterBandTDDCAWithDifferentConfigR11
		assert.Equal(t, want, fmt.Sprintf("%q %q %q", string(claimant{c, m}.v1250().TddFDDCAPCellDuplexR12), string(configurations), string(r11[len(r11)-1].SimultaneousRxTxR11)))
		assert.Empty(t, r11[0].SimultaneousRxTxR11, "the first is the serving band alone")
	}
}
