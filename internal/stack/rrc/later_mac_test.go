package rrc

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

func TestLaterFieldsOfTheMACApplyByThemselves(t *testing.T) {
	s := labServing(t)
	c := DefaultConfig(s)
	c.MAC.DRX = lte.DRXConfig{LongCycle: 80, ShortCycle: 20, Retransmission: 8}
	c, err := c.Apply(s, &resources{MacMainConfig: &msg.RadioResourceConfigDedicatedMacMainConfig{ExplicitValue: &msg.MACMainConfig{
		TimeAlignmentTimerDedicated: "infinity",
		DrxConfigV1130: &msg.DRXConfigV1130{
			ShortDRXCycleV1130: "sf4-v1130", LongDRXCycleStartOffsetV1130: &msg.DRXConfigV1130LongDRXCycleStartOffsetV1130{Sf60V1130: new(7)},
		},
		LogicalChannelSRConfigR12: &msg.MACMainConfigLogicalChannelSRConfigR12{
			Setup: &msg.MACMainConfigLogicalChannelSRConfigR12Setup{LogicalChannelSRProhibitTimerR12: "sf64"},
		},
		DormantStateTimersR15: &msg.MACMainConfigDormantStateTimersR15{
			Setup: &msg.MACMainConfigDormantStateTimersR15Setup{DormantSCellDeactivationTimerR15: "rf10240"},
		},
	}}})
	require.NoError(t, err)
	assert.Equal(t, lte.DRXConfig{LongCycle: 60, Offset: 7, ShortCycle: 4, Retransmission: 8}, c.MAC.DRX)
	assert.Equal(t, [...]int{64, 0, 102400}, [...]int{c.MAC.ChannelSRProhibit, c.MAC.Dormancy.Hibernation, c.MAC.Dormancy.Deactivation})
}
