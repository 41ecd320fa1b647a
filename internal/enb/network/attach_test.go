package network

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/security"
	"github.com/lteue/lteue/internal/stack/traffic"
	"github.com/lteue/lteue/phy"
)

// everything has no field at its default.
func everything() (lte.Cell, lte.Common, lte.Dedicated) {
	cell := lte.Cell{
		Cell: phy.Cell{PCI: 301, Duplex: phy.TDD, Ports: 4, PRB: 100, PHICHSixths: 3}, UplinkCP: phy.ExtendedCP,
		TDD: lte.TDDConfig{Known: true, Assignment: 2, SpecialSubframe: 9},
	}
	for frame := 1; frame < len(cell.MBSFN); frame += 8 {
		cell.MBSFN[frame] = 1<<4 | 1<<9
	}
	c := DefaultCommon(&cell)
	c.RACH.GroupA, c.RACH.MessageSizeGroupA, c.RACH.PowerOffsetGroupB = 28, 144, math.Inf(-1)
	c.PRACH.HighSpeed, c.ReferenceSignalPower, c.PagingDensity, c.TimeAlignmentTimer, c.UplinkEARFCN = true, 15, 128, 1920, 132322
	c.PUSCH = lte.PUSCHCommon{Subbands: 2, HoppingOffset: 8, IntraSubframeHopping: true, GroupHopping: true, SequenceHopping: true, GroupAssignment: 7, CyclicShift: 3}
	c.PUCCH = lte.PUCCHCommon{DeltaShift: 2, CQIPRBs: 2, NCS: 4, N1: 36}
	c.SRS = lte.SRSCommon{Enabled: true, BandwidthConfig: 2, SubframeConfig: 3, SimultaneousAck: true, MaxUpPTS: true}
	c.Power.PMax, c.Power.Alpha, c.Power.DeltaF[0] = 20, 1, -2
	d := DefaultDedicated(&cell, 4)
	d.CodebookRestriction, d.PA, d.QAM256, d.AckMultiplexing = 0x8000_0000_ffff_0f01, -1.77, true, true
	d.Power = lte.PowerDedicated{P0PUSCH: -1, P0PUCCH: 2, DeltaMCS: true, SRSOffset: 3, FilterCoefficient: 11}
	d.TPCPUCCH, d.TPCPUSCH = lte.TPCConfig{RNTI: 0x1234, Index: 2}, lte.TPCConfig{RNTI: 0x4321, Index: 20, Format3A: true}
	d.CSI.Aperiodic, d.CSI.EPREOffset, d.CSI.Periodic.SubbandCycles = 22, -2, 2
	d.SRS = lte.SRSDedicated{Enabled: true, Bandwidth: 2, HoppingBandwidth: 1, Position: 5, Indefinite: true, ConfigIndex: 16, Comb: 1, CyclicShift: 6}
	return cell, c, d
}

func TestConfigurationArrivesWhole(t *testing.T) {
	cell, common, dedicated := everything()
	main := lte.MACConfig{MaxTransmissions: 8, PeriodicBSR: lte.Infinite, RetxBSR: 640, TimeAlignmentTimer: 500, SRProhibit: 2}
	b := newBench(t, func(n *Config, _ *stack.Config) {
		n.Cell, n.Common, n.Dedicated, n.MAC, n.Band = cell, common, dedicated, main, 66
	}).attach()
	serving := b.cell.Serving()
	assert.Nil(t, serving.Unusable)
	assert.Equal(t, cell, serving.Cell)
	assert.Equal(t, common, serving.Common)
	assert.Equal(t, 66, serving.Access.Band)
	assert.Equal(t, dedicated, b.phy)
	assert.Equal(t, main, b.mac)
	confirmed, offered := b.ue.Configs()
	assert.Equal(t, dedicated, confirmed.PHY)
	assert.Nil(t, offered)

	dedicated = DefaultDedicated(&cell, 3)
	require.True(t, b.ue.Reconfigure(dedicated))
	assert.False(t, b.ue.Reconfigure(dedicated))
	b.run(20)
	assert.Equal(t, dedicated, b.phy)
}

func TestDefaultsSuitEveryCell(t *testing.T) {
	for _, prb := range lte.Bandwidths {
		for frame := -1; frame < lte.TDDConfigurations; frame++ {
			b := newBench(t, func(n *Config, _ *stack.Config) {
				n.Cell.PRB = prb
				if frame >= 0 {
					n.Cell.Duplex, n.Cell.TDD = phy.TDD, lte.TDDConfig{Known: true, Assignment: frame}
				}
			}).attach()
			assert.Empty(t, b.failures)
		}
	}
}

func TestAttachAndPing(t *testing.T) {
	for algorithm := range 4 {
		t.Run(fmt.Sprint("EEA", algorithm), func(t *testing.T) {
			b := newBench(t, func(n *Config, _ *stack.Config) {
				n.Ciphering, n.Integrity, n.Unacknowledged = security.Ciphering(algorithm), security.Integrity(algorithm), algorithm == 1
			}).attach()
			assert.Equal(t, []stack.Stage{stack.Connected, stack.Secured, stack.Attached}, b.stages)
			assert.Equal(t, []string{
				"RRCConnectionRequest", "RRCConnectionSetup", "RRCConnectionSetupComplete",
				"SecurityModeCommand", "SecurityModeComplete", "UECapabilityEnquiry", "UECapabilityInformation",
				"RRCConnectionReconfiguration", "RRCConnectionReconfigurationComplete",
			}, slices.DeleteFunc(b.messages, func(name string) bool { return name[2:] == "InformationTransfer" }))
			assert.Equal(t, b.user().Address, b.stack.Session().Address)
			b.ping()
			assert.Empty(t, b.failures)
		})
	}
}

func TestLowerCapabilities(t *testing.T) {
	b := newBench(t, func(n *Config, ue *stack.Config) {
		n.Dedicated = DefaultDedicated(&n.Cell, 3)
		n.Dedicated.QAM256 = true
		ue.Capabilities = stack.Capabilities{Version: 1, Category: 3}
	}).attach()
	assert.False(t, b.phy.QAM256)
	assert.Equal(t, 3, b.phy.TransmissionMode)
}

func TestWithoutSubscriber(t *testing.T) {
	b := newBench(t, func(_ *Config, ue *stack.Config) { ue.Subscriber = nas.Config{} })
	b.run(1000)
	assert.Equal(t, []string{"RRCConnectionRequest", "RRCConnectionSetup", "RRCConnectionSetupComplete"}, b.messages[:3])
	assert.Equal(t, stack.Connected, b.stages[0])
	assert.Equal(t, 1, b.stack.Stats.Connections)
	assert.False(t, b.stack.Send([]byte{0x45}))
	b.stack.Detach(true)
	b.reach(stack.Detached)
	assert.Empty(t, b.failures)
}

func TestIdleAndBack(t *testing.T) {
	b := newBench(t, func(n *Config, _ *stack.Config) { n.Ciphering, n.Inactivity = security.EEA2, 500 }).attach()
	for range 3 {
		b.reach(stack.Idle)
		assert.Equal(t, lte.DefaultDedicated(2), b.phy)
		b.ping()
		b.reach(stack.Idle)
		b.pingFrom(b.user().Gateway, traffic.Flow{To: b.user().Address})
	}
	assert.Equal(t, 3, b.stack.Stats.Pages)
	assert.Equal(t, 6, b.network.Core.Stats.ServiceRequests)
	assert.Equal(t, 1, b.network.Core.Stats.Attaches)

	b.reach(stack.Idle)
	b.stack.Detach(false)
	b.reach(stack.Detached)
	assert.False(t, b.user().Registered())
	assert.Empty(t, b.failures)
}

func TestHundredAttaches(t *testing.T) {
	b := newBench(t, func(n *Config, _ *stack.Config) { n.Ciphering = security.EEA2 })
	b.loss = 0.02
	var heap [2]uint64
	for cycle := range 100 {
		b.attach().ping()
		b.stack.Detach(cycle%2 == 0)
		b.reach(stack.Detached)
		require.False(t, b.user().Registered())
		b.stack.Attach()
		if cycle%50 == 49 {
			var stats runtime.MemStats
			runtime.GC()
			runtime.ReadMemStats(&stats)
			heap[cycle/50] = stats.HeapAlloc
		}
	}
	assert.Empty(t, b.failures)
	assert.Equal(t, 100, b.network.Core.Stats.Attaches)
	assert.Equal(t, 100, b.network.Core.Stats.Detaches)
	assert.Less(t, heap[1], heap[0]+4<<20)
}

func TestSteadyStateDoesNotAllocate(t *testing.T) {
	b := newBench(t, func(n *Config, _ *stack.Config) { n.Ciphering = security.EEA2 })
	b.network.Faults.Edit = measuring(eventA2(40, 0, "ms0"))
	b.stack.Measured(lte.Quality{RSRP: -60})
	b.attach()
	require.NoError(t, b.host.Load(traffic.Flow{To: b.network.Core.Config().Gateway, Rate: 3e6, Echo: true}))
	b.run(2000)
	assert.Zero(t, testing.AllocsPerRun(1, func() { b.run(2000) }), "under load")
	assert.Greater(t, b.host.Outgoing().Received, 1500)

	b.host.Stop()
	b.ue.Release()
	b.reach(stack.Idle)
	assert.Zero(t, testing.AllocsPerRun(1, func() { b.run(1000) }), "in idle")
}

func TestUnsignallableConfiguration(t *testing.T) {
	common := DefaultCommon(&twoPorts)
	common.RACH.RARWindow = 9
	_, err := New(Config{CellConfig: CellConfig{Cell: twoPorts, Common: common}})
	assert.ErrorContains(t, err, `ra-ResponseWindowSize: "sf9" is not one of`)
	_, err = New(Config{CellConfig: CellConfig{Cell: twoPorts, Timers: rrc.Timers{T300: 1}}})
	assert.ErrorContains(t, err, "t300")
}
