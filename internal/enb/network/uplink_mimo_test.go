package network

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv/wireshark"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

var fourPorts = lte.PUSCHDedicated{Ports: 4, MC: lte.BetaOffsets{Ack: 9, RI: 7, CQI: 13}, NoGroupHopping: true, OCC: true, IFDMA: true}

func benchWithUplinkMIMO(t *testing.T, antennas int) *bench {
	t.Helper()
	return newBench(t, func(n *Config, ue *stack.Config) {
		n.Dedicated = DefaultDedicated(&n.Cell, 1)
		n.Dedicated.PUSCH = fourPorts
		ue.Capabilities = stack.DefaultCapabilities()
		ue.Capabilities.TransmitAntennas = antennas
	})
}

func TestUplinkMIMOArrivesWholeAndWiresharkReadsIt(t *testing.T) {
	b := benchWithUplinkMIMO(t, 4)
	var pdus []wireshark.PDU
	b.captureDCCH(&pdus)
	b.attach().run(100)
	assert.Equal(t, fourPorts, b.phy.PUSCH)
	d := b.cell.cfg.Dedicated
	for _, d.PUSCH = range []lte.PUSCHDedicated{{Ports: 2, OCC: true}, {}} {
		require.True(t, b.ue.Reconfigure(d))
		b.run(50)
		assert.Equal(t, d.PUSCH, b.phy.PUSCH)
	}

	assertDissected(t, pdus, map[string][]string{
		"transmissionModeUL_r10": {"tm2"}, "fourAntennaPortActivated_r10": {"setup"}, "groupHoppingDisabled_r10": {"true"}, "dmrs_WithOCC_Activated_r10": {"true"},
		"betaOffset_ACK_Index_MC_r10": {": 9"}, "betaOffset_RI_Index_MC_r10": {": 7"}, "betaOffset_CQI_Index_MC_r10": {": 13"}, "ul_DMRS_IFDMA_r14": {"True"},
		"extendedBSR_Sizes_r10": {"setup"}, "supportedMIMO_CapabilityUL_r10": {"fourLayers"}, "ul_dmrs_Enhancements_r14": {"supported"},
	})
}

func TestAUEGetsNoMorePortsThanItClaims(t *testing.T) {
	for _, antennas := range []int{0, 2} {
		b := benchWithUplinkMIMO(t, antennas)
		b.attach().run(100)
		assert.Equal(t, antennas, b.phy.PUSCH.Ports)
	}
}

func TestUplinkMIMOThatCannotBeIsNamed(t *testing.T) {
	serving := benchWithUplinkMIMO(t, 2).cell.Serving()
	for want, m := range map[string]msg.PhysicalConfigDedicated{
		"transmissionModeUL is spare3":   {AntennaInfoULR10: &msg.AntennaInfoULR10{TransmissionModeULR10: "spare3"}},
		"fourAntennaPortActivated needs": {AntennaInfoULR10: &msg.AntennaInfoULR10{TransmissionModeULR10: "tm1", FourAntennaPortActivatedR10: "setup"}},
		"one is reserved":                {PuschConfigDedicatedV1020: &msg.PUSCHConfigDedicatedV1020{BetaOffsetMCR10: new(msg.PUSCHConfigDedicatedV1020BetaOffsetMCR10)}},
	} {
		_, err := rrc.DefaultConfig(serving).Apply(serving, &msg.RadioResourceConfigDedicated{PhysicalConfigDedicated: &m})
		assert.ErrorContains(t, err, want)
	}
}
