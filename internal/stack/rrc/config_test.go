package rrc

import (
	"errors"
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rlc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/phy"
)

type (
	resources = msg.RadioResourceConfigDedicated
	physical  = msg.PhysicalConfigDedicated
)

func antennaInfo(mode uper.Enum, restriction *msg.AntennaInfoDedicatedCodebookSubsetRestriction) *msg.PhysicalConfigDedicatedAntennaInfo {
	return &msg.PhysicalConfigDedicatedAntennaInfo{ExplicitValue: &msg.AntennaInfoDedicated{
		TransmissionMode: mode, CodebookSubsetRestriction: restriction,
		UeTransmitAntennaSelection: msg.AntennaInfoDedicatedUeTransmitAntennaSelection{Release: true},
	}}
}

func newDRB(id, lcid int) msg.DRBToAddMod {
	return msg.DRBToAddMod{
		EpsBearerIdentity: new(5), DrbIdentity: id, LogicalChannelIdentity: &lcid, LogicalChannelConfig: &msg.LogicalChannelConfig{},
		PdcpConfig: &msg.PDCPConfig{DiscardTimer: "ms100", RlcUM: &msg.PDCPConfigRlcUM{PdcpSNSize: "len7bits"}},
		RlcConfig: &msg.RLCConfig{UmBiDirectional: &msg.RLCConfigUmBiDirectional{
			UlUMRLC: msg.ULUMRLC{SnFieldLength: "size5"}, DlUMRLC: msg.DLUMRLC{SnFieldLength: "size10", TReordering: "ms50"},
		}},
	}
}

func TestDeltaSignalling(t *testing.T) {
	s := labServing(t)
	c := DefaultConfig(s)
	apply := func(m resources) {
		t.Helper()
		var err error
		c, err = c.Apply(s, &m)
		require.NoError(t, err)
	}
	apply(resources{DrbToAddModList: []msg.DRBToAddMod{newDRB(1, 3)}, PhysicalConfigDedicated: &physical{
		PdschConfigDedicated: &msg.PDSCHConfigDedicated{PA: "dB-4dot77"},
		AntennaInfo:          antennaInfo("tm4", &msg.AntennaInfoDedicatedCodebookSubsetRestriction{N2TxAntennaTm4: "100001"}),
		CqiReportConfig: &msg.CQIReportConfig{CqiReportModeAperiodic: "rm31", NomPDSCHRSEPREOffset: -1, CqiReportPeriodic: &msg.CQIReportPeriodic{
			Setup: &msg.CQIReportPeriodicSetup{CqiPUCCHResourceIndex: 3, CqiPmiConfigIndex: 38, RiConfigIndex: new(161)},
		}},
	}})
	periodic := lte.PeriodicCSI{Enabled: true, Resource: 3, ConfigIndex: 38, HasRI: true, RIConfigIndex: 161}
	assert.Equal(t, lte.CSIConfig{Aperiodic: 31, EPREOffset: -2, Periodic: periodic}, c.PHY.CSI)
	assert.Equal(t, uint64(0b100001), c.PHY.CodebookRestriction)
	assert.Equal(t, rlc.Config{Mode: rlc.UM, TxSNBits: 5, RxSNBits: 10, Reordering: 50}, c.Bearers[3].RLC)
	assert.Equal(t, 7, c.Bearers[3].PDCP.SNBits)
	serial := c.Bearers[3].Serial

	// What is absent stays, except the aperiodic mode.
	apply(resources{PhysicalConfigDedicated: &physical{CqiReportConfig: &msg.CQIReportConfig{}}})
	assert.Equal(t, lte.CSIConfig{Periodic: periodic}, c.PHY.CSI)
	assert.Equal(t, 4, c.PHY.TransmissionMode)
	assert.Equal(t, -4.77, c.PHY.PA)

	apply(resources{
		DrbToReleaseList: []int{1, 9}, DrbToAddModList: []msg.DRBToAddMod{newDRB(1, 3)},
		PhysicalConfigDedicated: &physical{AntennaInfo: &msg.PhysicalConfigDedicatedAntennaInfo{DefaultValue: true}},
	})
	assert.Equal(t, 2, c.PHY.TransmissionMode)
	assert.False(t, c.PHY.CSI.Periodic.HasRI, "a mode without a rank releases its reports for good")
	assert.Greater(t, c.Bearers[3].Serial, serial)
	assert.Zero(t, c.ReleaseUplinkControl().PHY.CSI)
}

// Both are released by their absence.
func TestChannelMaskAndGroup(t *testing.T) {
	s := labServing(t)
	c := DefaultConfig(s)
	for _, present := range []bool{true, false} {
		drb := newDRB(1, 3)
		m := drb.LogicalChannelConfig
		m.UlSpecificParameters = (&msg.LogicalChannelConfigUlSpecificParameters{Priority: 5})
		if present {
			m.LogicalChannelSRMaskR9, m.UlSpecificParameters.LogicalChannelGroup = "setup", new(1)
		}
		var err error
		c, err = c.Apply(s, &resources{DrbToAddModList: []msg.DRBToAddMod{drb}})
		require.NoError(t, err)
		assert.Equal(t, [2]bool{present, !present}, [2]bool{c.Bearers[3].Channel.SRMask, c.Bearers[3].Channel.Ungrouped})
	}
}

func TestGapsOutlastTheDefaultMAC(t *testing.T) {
	s := labServing(t)
	c := DefaultConfig(s)
	reconfigure := func(m msg.RRCConnectionReconfigurationR8IEs) {
		t.Helper()
		var err error
		c, err = c.Reconfigure(s, &m)
		require.NoError(t, err)
	}
	gaps := &msg.MeasGapConfig{Setup: &msg.MeasGapConfigSetup{GapOffset: msg.MeasGapConfigSetupGapOffset{Gp1: new(47)}}}
	reconfigure(msg.RRCConnectionReconfigurationR8IEs{MeasConfig: &msg.MeasConfig{MeasGapConfig: gaps}})
	reconfigure(msg.RRCConnectionReconfigurationR8IEs{
		MeasConfig: new(msg.MeasConfig), RadioResourceConfigDedicated: &resources{MacMainConfig: &msg.RadioResourceConfigDedicatedMacMainConfig{DefaultValue: true}},
	})
	assert.Equal(t, lte.Gaps{Period: 80, Offset: 47}, c.MAC.Gaps)
	reconfigure(msg.RRCConnectionReconfigurationR8IEs{MeasConfig: &msg.MeasConfig{MeasGapConfig: &msg.MeasGapConfig{Release: true}}})
	assert.Zero(t, c.MAC.Gaps)
}

func TestExtendedBufferSizesAreAccepted(t *testing.T) {
	s := labServing(t)
	c, err := DefaultConfig(s).Apply(s, &resources{MacMainConfig: &msg.RadioResourceConfigDedicatedMacMainConfig{ExplicitValue: &msg.MACMainConfig{
		TimeAlignmentTimerDedicated: "infinity", MacMainConfigV1020: &msg.MACMainConfigMacMainConfigV1020{ExtendedBSRSizesR10: "setup"},
	}}})
	require.NoError(t, err)
	assert.True(t, c.MAC.ExtendedBSR)
}

func TestRefusalsChangeNothing(t *testing.T) {
	s := labServing(t)
	for want, m := range map[string]physical{
		"transmission mode 10 needs a PDSCH-RE-MappingQCL-Config": {AntennaInfoR10: &msg.PhysicalConfigDedicatedAntennaInfoR10{ExplicitValueR10: &msg.AntennaInfoDedicatedR10{
			TransmissionModeR10: "tm10-v1130", UeTransmitAntennaSelection: msg.AntennaInfoDedicatedR10UeTransmitAntennaSelection{Release: true},
		}}},
		"CSI-RS configuration 10 does not exist with 4 ports": {CsiRSConfigR10: &msg.CSIRSConfigR10{CsiRSR10: &msg.CSIRSConfigR10CsiRSR10{
			Setup: &msg.CSIRSConfigR10CsiRSR10Setup{AntennaPortsCountR10: "an4", ResourceConfigR10: 10},
		}}},
		"srs-ConfigIndexAp 17 is reserved in FDD": {SoundingRSULConfigDedicatedAperiodicR10: &msg.SoundingRSULConfigDedicatedAperiodicR10{
			Setup: &msg.SoundingRSULConfigDedicatedAperiodicR10Setup{SrsConfigIndexApR10: 17},
		}},
		"n1PUCCH-AN-Rep 2047 lies": {PucchConfigDedicated: &msg.PUCCHConfigDedicated{AckNackRepetition: msg.PUCCHConfigDedicatedAckNackRepetition{
			Setup: &msg.PUCCHConfigDedicatedAckNackRepetitionSetup{RepetitionFactor: "n2", N1PUCCHANRep: 2047},
		}}},
		"has 4 bits; mode 3 on these ports has 2": {AntennaInfo: antennaInfo("tm3", &msg.AntennaInfoDedicatedCodebookSubsetRestriction{N4TxAntennaTm3: "1111"})},
		"one is reserved (TS 36.213 8.6.3)":       {PuschConfigDedicated: &msg.PUSCHConfigDedicated{}},
		"sr-PUCCH-ResourceIndex 2047 lies": {SchedulingRequestConfig: &msg.SchedulingRequestConfig{
			Setup: &msg.SchedulingRequestConfigSetup{SrPUCCHResourceIndex: 2047, DsrTransMax: "n4"},
		}},
		"dsr-TransMax has the undefined value spare1": {SchedulingRequestConfig: &msg.SchedulingRequestConfig{
			Setup: &msg.SchedulingRequestConfigSetup{DsrTransMax: "spare1"},
		}},
	} {
		m.PdschConfigDedicated = &msg.PDSCHConfigDedicated{PA: "dB3"}
		data, err := uper.Encode(&resources{PhysicalConfigDedicated: &m})
		require.NoError(t, err)
		c := DefaultConfig(s)
		assert.ErrorContains(t, ApplyEncoded(s, data, &c.PHY, &c.MAC), want)
		assert.Equal(t, DefaultConfig(s), c)
	}
}

// inSomeCell applies a message in the kinds of cell that it may have come from,
// since the logs do not say, and returns the shortest complaint.
func inSomeCell(apply func(*Serving) error) (problems []error) {
	for i, cell := range []phy.Cell{{Ports: 2}, {Ports: 4}, {Ports: 2, Duplex: phy.TDD}} {
		cell.PRB = 100
		err := apply(&Serving{Cell: lte.Cell{Cell: cell}, Common: lte.Common{PUCCH: lte.PUCCHCommon{DeltaShift: 1}}})
		var joined interface{ Unwrap() []error }
		if !errors.As(err, &joined) {
			return nil
		}
		if i == 0 || len(joined.Unwrap()) < len(problems) {
			problems = joined.Unwrap()
		}
	}
	return problems
}

func TestRealSetupsAreAccepted(t *testing.T) {
	for _, data := range sharedMessages(t, "dl.ccch") {
		m, err := uper.Decode[msg.DLCCCHMessage](data)
		require.NoError(t, err)
		assert.Empty(t, inSomeCell(func(s *Serving) error {
			_, err := DefaultConfig(s).Apply(s, CommonResources(m.Message.C1))
			return err
		}), "%x", data)
	}
}

// withSCellsOf adds the SCells that m modifies.
func withSCellsOf(c Config, s *Serving, m *msg.RRCConnectionReconfigurationR8IEs) Config {
	for _, scell := range SCellLists(m).SCellToAddModListR10 {
		if scell.CellIdentificationR10 == nil {
			c.MAC.SCells[scell.SCellIndexR10] = &lte.SCell{Index: scell.SCellIndexR10, Cell: s.Cell, Dedicated: lte.DefaultDedicated(s.Cell.Ports)}
		}
	}
	return c
}

// withBearersOf adds the data bearers that m modifies, which a message with NAS in it once added.
func withBearersOf(c Config, m *resources) Config {
	if m == nil {
		return c
	}
	for i, drb := range m.DrbToAddModList {
		if drb.EpsBearerIdentity == nil || drb.LogicalChannelIdentity == nil || drb.PdcpConfig == nil {
			b := &c.Bearers[len(c.Bearers)-1-i]
			b.Serial, b.PDCP.ID, b.PDCP.SNBits, b.RLC.Mode = 1, drb.DrbIdentity, 12, rlc.AM
			if drb.RlcConfig != nil {
				b.RLC = new(applier).rlc(b.RLC, drb.RlcConfig)
			}
		}
	}
	return c
}

func TestRealReconfigurations(t *testing.T) {
	messages := sharedMessages(t, "dl.dcch")
	accepted, measuring, gapped, sleeping, reasons := 0, 0, 0, 0, map[string]int{}
	for _, data := range messages {
		m, err := uper.Decode[msg.DLDCCHMessage](data)
		require.NoError(t, err)
		r8 := m.Message.C1.RrcConnectionReconfiguration.CriticalExtensions.C1.RrcConnectionReconfigurationR8
		var next Config
		problems := inSomeCell(func(s *Serving) (err error) {
			next, err = withSCellsOf(withBearersOf(DefaultConfig(s), r8.RadioResourceConfigDedicated), s, r8).Reconfigure(s, r8)
			return err
		})
		for _, problem := range problems {
			assert.ErrorAs(t, problem, new(Unsupported), "%x", data)
			reasons[problem.Error()]++
		}
		if len(problems) > 0 {
			continue
		}
		accepted++
		if r8.MeasConfig != nil {
			measuring++
		}
		if next.MAC.Gaps.Period > 0 {
			gapped++
		}
		if next.MAC.DRX.LongCycle > 0 {
			sleeping++
		}
	}
	t.Logf("%d of %d accepted, %d of them with measConfig, %d with gaps and %d with DRX", accepted, len(messages), measuring, gapped, sleeping)
	for _, reason := range slices.Sorted(maps.Keys(reasons)) {
		t.Logf("%4d %s", reasons[reason], reason)
	}
	assert.GreaterOrEqual(t, accepted, 1680)
}

func TestTheLongTimersReplaceTwoOthers(t *testing.T) {
	s := labServing(t)
	long := &msg.RLFTimersAndConstantsR13{Setup: &msg.RLFTimersAndConstantsR13Setup{T301V1310: "ms8000"}}
	c, err := DefaultConfig(s).Apply(s, &resources{RlfTimersAndConstantsR13: long})
	require.NoError(t, err)
	want := s.Timers
	want.T301 = 8000
	assert.Equal(t, want, c.Timers)
	c, err = c.Apply(s, &resources{RlfTimersAndConstantsR13: &msg.RLFTimersAndConstantsR13{Release: true}})
	require.NoError(t, err)
	assert.Equal(t, s.Timers, c.Timers)
}
