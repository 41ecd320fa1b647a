package network

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv/wireshark"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
	"github.com/lteue/lteue/internal/stack"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/phy"
)

func everyProcedure(n *Config) {
	n.Cell = *gridtest.Cell(1, 25, 2)
	n.Cell.Duplex, n.Cell.TDD = phy.TDD, lte.TDDConfig{Known: true, Assignment: 1}
	n.Common, n.Dedicated = DefaultCommon(&n.Cell), DefaultDedicated(&n.Cell, 3)
	n.MAC, n.Common.Power.DeltaFFormat3, n.Common.Power.DeltaFSelection = DefaultMAC(&n.Common), 5, 2
	n.MAC.Bundling, n.MAC.PHR.Extended = true, true
	n.MAC.DRX = lte.DRXConfig{OnDuration: 6, Inactivity: 1920, Retransmission: 33, LongCycle: 320, Offset: 123, ShortCycle: 64, ShortCycles: 7}
	d := &n.Dedicated
	d.SPS = lte.SPSConfig{
		RNTI: 0xabcd, Downlink: lte.SPSDownlink{Interval: 32, Processes: 3, Resources: lte.ResourceList{Count: 2, Values: [4]int{41, 42}}},
		Uplink: lte.SPSUplink{Interval: 160, ReleaseAfter: 8, TwoIntervals: true, HasP0: true, P0Nominal: -91, P0UE: -5},
	}
	d.PUCCH = lte.PUCCHDedicated{SimultaneousPUSCH: true, Format3: lte.ResourceList{Count: 1, Values: [4]int{17}}}
	for i := range d.AperiodicSRS {
		d.AperiodicSRS[i] = lte.SRSDedicated{Enabled: true, ConfigIndex: 22, HoppingBandwidth: rrc.NoHopping, Bandwidth: 2 + i, Position: 19, Comb: i, CyclicShift: 6}
	}
	d.Power.AperiodicSRSOffset, d.CSI.Mask = 4, true
}

func TestEachProcedureArrivesWholeAndWiresharkReadsIt(t *testing.T) {
	var config Config
	b := newBench(t, func(n *Config, _ *stack.Config) {
		everyProcedure(n)
		config = *n
	})
	pdus := []wireshark.PDU{{Dissector: "lte-rrc.bcch.dl.sch", Data: b.cell.SI}}
	b.captureDCCH(&pdus)
	b.attach().run(100)
	assert.Equal(t, config.Dedicated, b.phy)
	assert.Equal(t, config.MAC, b.mac)
	assert.Equal(t, config.Common, b.cell.Serving().Common)
	for _, feedback := range []lte.PUCCHDedicated{{Repetitions: 6, RepetitionResource: 77}, {Release10Selection: true}, {}} {
		d := DefaultDedicated(&config.Cell, 3)
		d.PUCCH = feedback
		require.True(t, b.ue.Reconfigure(d))
		b.run(50)
		assert.Equal(t, d, b.phy)
	}

	assertDissected(t, pdus, map[string][]string{
		"semiPersistSchedC_RNTI": {"abcd"}, "semiPersistSchedIntervalDL": {"sf32"}, "numberOfConfSPS_Processes": {": 3"}, "n1PUCCH_AN_PersistentList": {"2 items"},
		"semiPersistSchedIntervalUL": {"sf160"}, "implicitReleaseAfter": {"e8"}, "twoIntervalsConfig": {"true"},
		"p0_NominalPUSCH_Persistent": {"-91"}, "p0_UE_PUSCH_Persistent": {"-5"},
		"ttiBundling": {"True"}, "extendedPHR_r10": {"setup"}, "repetitionFactor": {"n6"}, "n1PUCCH_AN_Rep": {": 77"},
		"onDurationTimer": {"psf6"}, "drx_InactivityTimer": {"psf1920"}, "drx_RetransmissionTimer": {"psf33"}, "sf320": {": 123"},
		"shortDRX_Cycle": {"sf64"}, "drxShortCycleTimer": {"7"}, "cqi_Mask_r9": {"setup"},
		"srs_ConfigIndexAp_r10": {": 22"}, "srs_BandwidthAp_r10": {"bw3"}, "freqDomainPositionAp_r10": {": 19"}, "cyclicShiftAp_r10": {"cs6"}, "pSRS_OffsetAp_r10": {"11"},
		"n3PUCCH_AN_List_r13": {"1 item"}, "deltaF_PUCCH_Format3_r10": {"deltaF5"}, "pucch_Format_r10": {"channelSelection"},
		// What the UE claims.
		"multiClusterPUSCH_WithinCC_r10": {"supported"}, "nonContiguousUL_RA_WithinCC_Info_r10": {"supported"}, "simultaneousPUCCH_PUSCH_r10": {"supported"},
		"eutra_cap_feat_group_ind_4": {"Short DRX cycle - Supported"}, "eutra_cap_feat_group_ind_5": {"- Supported"}, "eutra_cap_feat_group_ind_28": {"TTI bundling - Supported"},
	})
}

func TestAUEGetsOnlyTheProceduresThatItClaims(t *testing.T) {
	b := newBench(t, func(n *Config, ue *stack.Config) {
		everyProcedure(n)
		ue.Capabilities = stack.DefaultCapabilities()
		ue.Capabilities.FeatureGroups, ue.Capabilities.Release10Groups, ue.Capabilities.NonContiguous = 0, 0, false
	}).attach()
	b.run(100)
	assert.False(t, b.mac.Bundling || b.phy.PUCCH.SimultaneousPUSCH || b.phy.AperiodicSRS.Enabled() || b.ue.Capabilities().Clusters)
	assert.Zero(t, b.mac.DRX)
	assert.Zero(t, b.phy.SPS)
}
