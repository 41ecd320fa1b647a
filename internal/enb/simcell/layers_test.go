package simcell_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/tbs"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// onEightPorts returns a run of mode 9 on 1.4 MHz for a UE of category 8.
func onEightPorts(t *testing.T, antennas int) *run {
	t.Helper()
	config := simcell.For(6, 1, 9)
	d := &config.Network.Dedicated
	config.Antennas, config.Policy.MCS = antennas, new(12)
	d.CSIRS.Ports, d.CSI.ReportPMI = 8, true
	d.CSI.Periodic.Submode, d.CSI.Periodic.ConfigIndex, d.CSI.Periodic.HasRI, d.CSI.Periodic.RIConfigIndex = 1, 7+8, true, 161+5
	network.Unrestrict(&config.Network.Cell, d)
	r := newRun(t, config)
	r.config.Category = 8
	return r
}

func TestFiveToEightLayersCarryTheirRateAndLoseNothingToErrors(t *testing.T) {
	for layers := 5; layers <= lte.MaxLayers; layers++ {
		if !testenv.Due(t, layers == lte.MaxLayers) {
			continue
		}
		t.Run(fmt.Sprint(layers), func(t *testing.T) {
			const sizeIndex, withoutBroadcast = 11, 0.8
			r := onEightPorts(t, layers).transfer(12*layers, 5).play().clean()
			most := withoutBroadcast * float64(tbs.Size(sizeIndex, 6, layers/2)+tbs.Size(sizeIndex, 6, (layers+1)/2)) / 1000
			down, _ := r.rates()
			assert.InDelta(t, most, down, 0.1*most)

			r = onEightPorts(t, layers)
			r.ENB.Faults.BLER = 0.1
			assert.Positive(t, r.transfer(8*layers, 5).play().summary.DownlinkRetransmissions)
		})
	}
}

func TestMaxLayersBoundsTheRankAndFewerCandidatesAreAccepted(t *testing.T) {
	r := onEightPorts(t, 5)
	r.ENB.Network.Faults.Edit = func(m *msg.RRCConnectionReconfigurationR8IEs) {
		m.NonCriticalExtension = &msg.RRCConnectionReconfigurationV890IEs{LateNonCriticalExtension: &msg.RRCConnectionReconfigurationV8m0IEs{
			NonCriticalExtension: &msg.RRCConnectionReconfigurationV10i0IEs{AntennaInfoDedicatedPCellV10i0: &msg.AntennaInfoDedicatedV10i0{MaxLayersMIMOR10: "twoLayers"}},
		}}
		m.RadioResourceConfigDedicated.PhysicalConfigDedicated.PdcchCandidateReductionsR13 = &msg.PDCCHCandidateReductionsR13{
			Setup: &msg.PDCCHCandidateReductionsR13Setup{
				PdcchCandidateReductionAL1R13: "n100", PdcchCandidateReductionAL2R13: "n100", PdcchCandidateReductionAL3R13: "n100",
				PdcchCandidateReductionAL4R13: "n100", PdcchCandidateReductionAL5R13: "n0",
			},
		}
	}
	layers := 0
	r.attach().load(30, 5).until("the load", func() bool {
		layers = max(layers, r.ENB.Stats.Downlink.Layers)
		return r.User().Gateway.Outgoing().Done
	}).drain().play().clean()
	assert.Equal(t, 2, layers)
}
