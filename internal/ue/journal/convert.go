package journal

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/mac"
)

// The conversions between the engine's types and the stored ones. Where one is a Go conversion, a change of the
// engine's type stops the build: write its fields out then, and leave the stored type as it is.

// ConfigurationOf returns the stored form of a dedicated configuration.
func ConfigurationOf(p *lte.Dedicated, m *lte.MACConfig) *Configuration {
	return &Configuration{
		PHY: phyOf(p),
		MAC: macConfig{
			MaxTransmissions: m.MaxTransmissions, PeriodicBSR: m.PeriodicBSR, RetxBSR: m.RetxBSR, TimeAlignmentTimer: m.TimeAlignmentTimer,
			PHR: phrConfig(m.PHR), SRProhibit: m.SRProhibit, Bundling: m.Bundling, EnhancedBundles: m.EnhancedBundles, ExtendedBSR: m.ExtendedBSR,
			DRX: drxConfig(m.DRX), Gaps: gapConfig(m.Gaps),
			SCells: scellsOf(m), ChannelSRProhibit: m.ChannelSRProhibit, Skip: skipUplink(m.Skip), Dormancy: dormantTimers(m.Dormancy), SCellDeactivation: m.SCellDeactivation, STAGTimers: m.STAGTimers,
		},
	}
}

// Dedicated returns the PHY's part.
func (c *Configuration) Dedicated() lte.Dedicated { return c.PHY.live() }

func phyOf(p *lte.Dedicated) phyConfig {
	return phyConfig{
		TransmissionMode: p.TransmissionMode, CodebookRestriction: p.CodebookRestriction, SecondRestriction: p.SecondRestriction,
		PA: p.PA, QAM256: p.QAM256, LongCovers: p.LongCovers, MaxLayers: p.MaxLayers, BetaAck: p.BetaAck, BetaRI: p.BetaRI, BetaCQI: p.BetaCQI, AckMultiplexing: p.AckMultiplexing,
		LongAck:  [...]longAckOffset{longAckOffset(p.LongAck[0]), longAckOffset(p.LongAck[1])},
		Feedback: feedbackOf(&p.PUCCH), Power: powerConfig(p.Power), TPCPUCCH: tpcOf(p.TPCPUCCH), TPCPUSCH: tpcOf(p.TPCPUSCH),
		CSI: csiOf(&p.CSI), Measured: subframeSet(p.Measured), CSIRS: csiRSOf(&p.CSIRS), SRS: srsConfig(p.SRS), SR: srConfig(p.SR),
		AperiodicSRS: [2]srsConfig{srsConfig(p.AperiodicSRS[0]), srsConfig(p.AperiodicSRS[1])}, SPS: spsOf(&p.SPS), CIF: p.CIF,
		Frames: framesOf(p),
		BR:     brOf(&p.BR), EPDCCH: epdcchOf(&p.EPDCCH),
		PUSCH:      puschOf(&p.PUSCH),
		Modulation: modulationOf(&p.Modulation),
		Blind:      blindRepetitions(p.Blind), CFI: semiStaticCFI(p.CFI),
		Neighbours: assistanceOf(&p.Neighbours),
		CoMP:       compOf(p.CoMP),
		Antennas:   antennasOf(p),
	}
}

func (p *phyConfig) live() lte.Dedicated {
	return lte.Dedicated{
		TransmissionMode: p.TransmissionMode, CodebookRestriction: p.CodebookRestriction, SecondRestriction: p.SecondRestriction,
		PA: p.PA, QAM256: p.QAM256, LongCovers: p.LongCovers, MaxLayers: p.MaxLayers, BetaAck: p.BetaAck, BetaRI: p.BetaRI, BetaCQI: p.BetaCQI, AckMultiplexing: p.AckMultiplexing,
		LongAck: [...]lte.LongAckOffset{lte.LongAckOffset(p.LongAck[0]), lte.LongAckOffset(p.LongAck[1])},
		PUCCH:   p.Feedback.live(), Power: lte.PowerDedicated(p.Power), TPCPUCCH: p.TPCPUCCH.live(), TPCPUSCH: p.TPCPUSCH.live(),
		CSI: p.CSI.live(), Measured: lte.SubframeSet(p.Measured), CSIRS: p.CSIRS.live(), SRS: lte.SRSDedicated(p.SRS), SR: lte.SRConfig(p.SR),
		AperiodicSRS: lte.AperiodicSRS{lte.SRSDedicated(p.AperiodicSRS[0]), lte.SRSDedicated(p.AperiodicSRS[1])}, SPS: p.SPS.live(), CIF: p.CIF,
		Timing: p.Frames.timing(), EIMTA: p.Frames.eimta(), SetChoice: p.Frames.setChoice(), SecondPower: p.Frames.secondPower(),
		SecondOffsets: p.Frames.secondOffsets(),
		Format4SRS:    p.Antennas.format4SRS(), SecondPort: p.Antennas.SecondPort.live(),
		AntennaSelection: lte.AntennaSelection(p.Antennas.Selection), VirtualCell: lte.VirtualCell(p.Antennas.VirtualCell),
		BR: p.BR.live(), EPDCCH: p.EPDCCH.live(),
		PUSCH:      p.PUSCH.live(),
		Modulation: p.Modulation.live(),
		Blind:      lte.BlindRepetitions(p.Blind), CFI: lte.SemiStaticCFI(p.CFI),
		Neighbours: p.Neighbours.live(),
		CoMP:       p.CoMP.live(),
	}
}

// MACConfig returns the MAC's part.
func (c *Configuration) MACConfig() lte.MACConfig {
	m := &c.MAC
	return lte.MACConfig{
		MaxTransmissions: m.MaxTransmissions, PeriodicBSR: m.PeriodicBSR, RetxBSR: m.RetxBSR, TimeAlignmentTimer: m.TimeAlignmentTimer,
		PHR: lte.PHRConfig(m.PHR), SRProhibit: m.SRProhibit, Bundling: m.Bundling, EnhancedBundles: m.EnhancedBundles, ExtendedBSR: m.ExtendedBSR,
		DRX: lte.DRXConfig(m.DRX), Gaps: lte.Gaps(m.Gaps),
		SCells: m.liveSCells(), ChannelSRProhibit: m.ChannelSRProhibit, Skip: lte.SkipUplink(m.Skip), Dormancy: lte.DormantTimers(m.Dormancy), SCellDeactivation: m.SCellDeactivation, STAGTimers: m.STAGTimers,
	}
}

func feedbackOf(c *lte.PUCCHDedicated) feedbackConfig {
	return feedbackConfig{
		Repetitions: c.Repetitions, RepetitionResource: c.RepetitionResource, Format3: resourceList(c.Format3),
		Selection:          [2]resourceList{resourceList(c.Selection[0]), resourceList(c.Selection[1])},
		Release10Selection: c.Release10Selection, Simultaneous: c.SimultaneousPUSCH,
		Large: largeOf(&c.Large), Codebook: codebookConfig(c.Codebook),
	}
}

func (c *feedbackConfig) live() lte.PUCCHDedicated {
	return lte.PUCCHDedicated{
		Repetitions: c.Repetitions, RepetitionResource: c.RepetitionResource, Format3: lte.ResourceList(c.Format3),
		Selection:          [2]lte.ResourceList{lte.ResourceList(c.Selection[0]), lte.ResourceList(c.Selection[1])},
		Release10Selection: c.Release10Selection, SimultaneousPUSCH: c.Simultaneous,
		Large: c.Large.live(), Codebook: lte.CodebookConfig(c.Codebook),
	}
}

func tpcOf(c lte.TPCConfig) tpcConfig {
	return tpcConfig{RNTI: uint16(c.RNTI), Index: c.Index, Format3A: c.Format3A}
}

func (c tpcConfig) live() lte.TPCConfig {
	return lte.TPCConfig{RNTI: lte.RNTI(c.RNTI), Index: c.Index, Format3A: c.Format3A}
}

func csiOf(c *lte.CSIConfig) csiConfig {
	p := &c.Periodic
	return csiConfig{
		Aperiodic: int(c.Aperiodic), EPREOffset: c.EPREOffset, ReportPMI: c.ReportPMI, Mask: c.Mask,
		Sets: [2]subframeSet{subframeSet(c.Sets[0]), subframeSet(c.Sets[1])}, Triggers: [2]uint8{uint8(c.Triggers[0]), uint8(c.Triggers[1])},
		FourPortsR12: c.FourPortsR12, AdvancedCodebook: c.AdvancedCodebook, FeCoMP: c.FeCoMP, EMIMO: emimoOf(c.EMIMO),
		Periodic: periodicCSI{
			Enabled: p.Enabled, Resource: p.Resource, ConfigIndex: p.ConfigIndex, SubbandCycles: p.SubbandCycles,
			HasRI: p.HasRI, RIConfigIndex: p.RIConfigIndex, SimultaneousAck: p.SimultaneousAck,
			Submode: p.Submode, PeriodicityFactor: p.PeriodicityFactor, Second: csiTiming(p.Second),
			WidebandFactor: p.WidebandFactor, CRI: [...]criTiming{criTiming(p.CRI[0]), criTiming(p.CRI[1])},
		},
	}
}

func (c *csiConfig) live() lte.CSIConfig {
	p := &c.Periodic
	return lte.CSIConfig{
		Aperiodic: lte.CSIMode(c.Aperiodic), EPREOffset: c.EPREOffset, ReportPMI: c.ReportPMI, Mask: c.Mask,
		Sets: [2]lte.SubframeSet{lte.SubframeSet(c.Sets[0]), lte.SubframeSet(c.Sets[1])}, Triggers: [2]lte.CellSet{lte.CellSet(c.Triggers[0]), lte.CellSet(c.Triggers[1])},
		FourPortsR12: c.FourPortsR12, AdvancedCodebook: c.AdvancedCodebook, FeCoMP: c.FeCoMP, EMIMO: c.EMIMO.live(),
		Periodic: lte.PeriodicCSI{
			Enabled: p.Enabled, Resource: p.Resource, ConfigIndex: p.ConfigIndex, SubbandCycles: p.SubbandCycles,
			HasRI: p.HasRI, RIConfigIndex: p.RIConfigIndex, SimultaneousAck: p.SimultaneousAck,
			Submode: p.Submode, PeriodicityFactor: p.PeriodicityFactor, Second: lte.CSITiming(p.Second),
			WidebandFactor: p.WidebandFactor, CRI: [...]lte.CRITiming{lte.CRITiming(p.CRI[0]), lte.CRITiming(p.CRI[1])},
		},
	}
}

func csiRSOf(c *lte.CSIRSConfig) csiRSConfig {
	return csiRSConfig{
		Ports: c.Ports, Resource: c.Resource, Subframes: c.Subframes, PC: c.PC, ZeroPower: c.ZeroPower, ZeroSubframes: c.ZeroSubframes,
		Virtual: c.Virtual, Remote: c.Remote, ScramblingID: c.ScramblingID, Density: csiRSDensity(c.Density), Aggregation: csiRSAggregation(c.Aggregation),
	}
}

func (c *csiRSConfig) live() lte.CSIRSConfig {
	return lte.CSIRSConfig{
		Ports: c.Ports, Resource: c.Resource, Subframes: c.Subframes, PC: c.PC, ZeroPower: c.ZeroPower, ZeroSubframes: c.ZeroSubframes,
		Virtual: c.Virtual, Remote: c.Remote, ScramblingID: c.ScramblingID, Density: lte.CSIRSDensity(c.Density), Aggregation: lte.CSIRSAggregation(c.Aggregation),
	}
}

func spsOf(c *lte.SPSConfig) spsConfig {
	d := &c.Downlink
	return spsConfig{
		RNTI: uint16(c.RNTI), Uplink: spsUplink(c.Uplink), Indexed: indexedOf(c.Indexed),
		Downlink: spsDownlink{Interval: d.Interval, Processes: d.Processes, Resources: resourceList(d.Resources)},
	}
}

func (c *spsConfig) live() lte.SPSConfig {
	d := &c.Downlink
	return lte.SPSConfig{
		RNTI: lte.RNTI(c.RNTI), Uplink: lte.SPSUplink(c.Uplink), Indexed: c.Indexed.live(),
		Downlink: lte.SPSDownlink{Interval: d.Interval, Processes: d.Processes, Resources: lte.ResourceList(d.Resources)},
	}
}

func indexedOf(c *lte.IndexedSPS) (stored indexedSPS) {
	if c == nil {
		return stored
	}
	stored.RNTI = uint16(c.RNTI)
	for i, uplink := range c.Uplink {
		stored.Uplink[i] = spsUplink(uplink)
	}
	return stored
}

func (c *indexedSPS) live() *lte.IndexedSPS {
	if *c == (indexedSPS{}) {
		return nil
	}
	live := &lte.IndexedSPS{RNTI: lte.RNTI(c.RNTI)}
	for i, uplink := range c.Uplink {
		live.Uplink[i] = lte.SPSUplink(uplink)
	}
	return live
}

// LogicalChannelOf returns the stored form of a logical channel's configuration.
func LogicalChannelOf(c lte.Channel) *LogicalChannel {
	return &LogicalChannel{
		LCID: c.LCID, Priority: c.Priority, Group: c.Group, PrioritisedRate: c.PrioritisedRate, BucketDuration: c.BucketDuration,
		Ungrouped: c.Ungrouped, SRMask: c.SRMask, SRProhibit: c.SRProhibit,
	}
}

// Channel returns the configuration as the MAC takes it.
func (c *LogicalChannel) Channel() lte.Channel {
	return lte.Channel{
		Channel:   mac.Channel{LCID: c.LCID, Priority: c.Priority, Group: c.Group, PrioritisedRate: c.PrioritisedRate, BucketDuration: c.BucketDuration},
		Ungrouped: c.Ungrouped, SRMask: c.SRMask, SRProhibit: c.SRProhibit,
	}
}
