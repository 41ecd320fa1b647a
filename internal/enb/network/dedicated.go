package network

import (
	"github.com/lteue/lteue/internal/enb/epc"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/phy"
)

// DataLCID is the logical channel of the first data bearer.
const DataLCID = 3

// physical signals every field of d, so that it does not matter what the UE had.
func physical(cell *lte.Cell, d *lte.Dedicated) *msg.PhysicalConfigDedicated {
	m := &msg.PhysicalConfigDedicated{
		PdschConfigDedicated: &msg.PDSCHConfigDedicated{PA: uper.Numbered("dB", d.PA)},
		PuschConfigDedicated: &msg.PUSCHConfigDedicated{BetaOffsetACKIndex: d.BetaAck, BetaOffsetRIIndex: d.BetaRI, BetaOffsetCQIIndex: d.BetaCQI},
		UplinkPowerControlDedicated: &msg.UplinkPowerControlDedicated{
			P0UEPUSCH: d.Power.P0PUSCH, P0UEPUCCH: d.Power.P0PUCCH, PSRSOffset: min(d.Power.SRSOffset, lastRelease10Offset),
			DeltaMCSEnabled: either[uper.Enum](d.Power.DeltaMCS, "en1", "en0"), AccumulationEnabled: d.Power.Accumulation,
			FilterCoefficient: either(d.Power.FilterCoefficient == rrc.DefaultFilterCoefficient, "", named("fc", d.Power.FilterCoefficient)),
		},
		TpcPDCCHConfigPUCCH:         tpc(d.TPCPUCCH),
		TpcPDCCHConfigPUSCH:         tpc(d.TPCPUSCH),
		SoundingRSULConfigDedicated: periodicSounding(&d.SRS),
		SchedulingRequestConfig:     &msg.SchedulingRequestConfig{Release: uper.Null(!d.SR.Enabled)},
	}
	signalMode(m, cell, d)
	if cell.Duplex == phy.TDD {
		m.PucchConfigDedicated = &msg.PUCCHConfigDedicated{TddAckNackFeedbackMode: either[uper.Enum](d.AckMultiplexing, "multiplexing", "bundling")}
		m.PucchConfigDedicated.AckNackRepetition.Release = true
	}
	if sr := &d.SR; sr.Enabled {
		m.SchedulingRequestConfig.Setup = &msg.SchedulingRequestConfigSetup{
			SrPUCCHResourceIndex: sr.Resource, SrConfigIndex: sr.ConfigIndex, DsrTransMax: named("n", sr.MaxTransmissions),
		}
	}
	return m
}

func tpc(c lte.TPCConfig) *msg.TPCPDCCHConfig {
	if c.RNTI == 0 {
		return &msg.TPCPDCCHConfig{Release: true}
	}
	index := msg.TPCIndex{IndexOfFormat3: &c.Index}
	if c.Format3A {
		index = msg.TPCIndex{IndexOfFormat3A: &c.Index}
	}
	return &msg.TPCPDCCHConfig{Setup: &msg.TPCPDCCHConfigSetup{TpcRNTI: uper.BitsOf(uint64(c.RNTI), 16), TpcIndex: index}}
}

func macMain(c *lte.MACConfig) *msg.RadioResourceConfigDedicatedMacMainConfig {
	m := &msg.MACMainConfig{
		UlSCHConfig: &msg.MACMainConfigUlSCHConfig{
			MaxHARQTx: named("n", c.MaxTransmissions), PeriodicBSRTimer: named("sf", c.PeriodicBSR), RetxBSRTimer: named("sf", c.RetxBSR),
		},
		TimeAlignmentTimerDedicated: named("sf", c.TimeAlignmentTimer),
		PhrConfig:                   &msg.MACMainConfigPhrConfig{Release: uper.Null(!c.PHR.Enabled)},
	}
	if phr := &c.PHR; phr.Enabled {
		m.PhrConfig.Setup = &msg.MACMainConfigPhrConfigSetup{
			PeriodicPHRTimer: named("sf", phr.Periodic), ProhibitPHRTimer: named("sf", phr.Prohibit), DlPathlossChange: named("dB", phr.PathlossChange),
		}
	}
	if c.SRProhibit > 0 {
		m.SrProhibitTimerR9 = &c.SRProhibit
	}
	return &msg.RadioResourceConfigDedicatedMacMainConfig{ExplicitValue: m}
}

// patientUplink is RLC AM's sending side in a cell of many UEs, where a STATUS PDU waits for an SR and for its turn.
// With the defaults of TS 36.331 9.2.1.1 the link would fail after 180 ms.
func patientUplink(c msg.ULAMRLC) msg.ULAMRLC {
	c.TPollRetransmit, c.MaxRetxThreshold = "ms500", "t32"
	return c
}

func signallingRLC() *msg.RLCConfig {
	return &msg.RLCConfig{Am: &msg.RLCConfigAm{
		UlAMRLC: patientUplink(msg.ULAMRLC{PollPDU: "pInfinity", PollByte: "kBinfinity"}),
		DlAMRLC: msg.DLAMRLC{TReordering: "ms35", TStatusProhibit: "ms0"},
	}}
}

func (c *CellConfig) signallingBearer(id int) []msg.SRBToAddMod {
	rlc := &msg.SRBToAddModRlcConfig{DefaultValue: true}
	if c.UEs() > 1 {
		rlc = &msg.SRBToAddModRlcConfig{ExplicitValue: signallingRLC()}
	}
	return []msg.SRBToAddMod{{SrbIdentity: id, RlcConfig: rlc, LogicalChannelConfig: &msg.SRBToAddModLogicalChannelConfig{DefaultValue: true}}}
}

func (c *CellConfig) dataBearer(unacknowledged, shortSequence bool) []msg.DRBToAddMod {
	pdcp := &msg.PDCPConfig{DiscardTimer: "infinity", HeaderCompression: msg.PDCPConfigHeaderCompression{NotUsed: true}}
	rlc := new(msg.RLCConfig)
	if unacknowledged {
		pdcp.RlcUM = &msg.PDCPConfigRlcUM{PdcpSNSize: "len12bits"}
		size := either[uper.Enum](shortSequence, "size5", "size10")
		rlc.UmBiDirectional = &msg.RLCConfigUmBiDirectional{
			UlUMRLC: msg.ULUMRLC{SnFieldLength: size}, DlUMRLC: msg.DLUMRLC{SnFieldLength: size, TReordering: "ms50"},
		}
	} else {
		pdcp.RlcAM = &msg.PDCPConfigRlcAM{StatusReportRequired: true}
		rlc.Am = &msg.RLCConfigAm{
			UlAMRLC: msg.ULAMRLC{TPollRetransmit: "ms80", PollPDU: "p32", PollByte: "kB250", MaxRetxThreshold: "t16"},
			DlAMRLC: msg.DLAMRLC{TReordering: "ms50", TStatusProhibit: "ms20"},
		}
		if c.UEs() > 1 {
			rlc.Am.UlAMRLC = patientUplink(rlc.Am.UlAMRLC)
		}
	}
	return []msg.DRBToAddMod{{
		EpsBearerIdentity: new(epc.DefaultBearer), DrbIdentity: 1, PdcpConfig: pdcp, RlcConfig: rlc, LogicalChannelIdentity: new(DataLCID),
		LogicalChannelConfig: &msg.LogicalChannelConfig{UlSpecificParameters: &msg.LogicalChannelConfigUlSpecificParameters{
			Priority: 11, PrioritisedBitRate: "kBps8", BucketSizeDuration: "ms100", LogicalChannelGroup: new(3),
		}},
	}}
}
