package lte

import "fmt"

// MaxCSIPorts is the most ports that one CSI-RS configuration has.
const MaxCSIPorts = 8

// CSIMode is a reporting mode of TS 36.213 Tables 7.2.1-1 and 7.2.2-1: 31 is mode 3-1.
type CSIMode int

func (m CSIMode) String() string { return fmt.Sprintf("%d-%d", m/10, m%10) }

// CSIConfig is CQI-ReportConfig.
type CSIConfig struct {
	// Aperiodic is 10, 11, 12, 20, 22, 30, 31 or 32, or 0 for none.
	Aperiodic CSIMode
	// EPREOffset is nomPDSCH-RS-EPRE-Offset in dB: twice the signalled value.
	EPREOffset int
	Periodic   PeriodicCSI
	// ReportPMI is pmi-RI-Report, which only modes 8 and 9 read.
	ReportPMI bool
	// Mask is cqi-Mask: it keeps CSI reports on PUCCH to the on duration of DRX.
	Mask bool
	// Sets holds C_CSI,0 and C_CSI,1, or is zero.
	Sets [2]SubframeSet
	// Triggers is aperiodicCSI-Trigger: the cells that the CSI requests 10 and 11 ask for. Only the PCell has it.
	Triggers [2]CellSet
	// FourPortsR12 is alternativeCodebookEnabledFor4TX, and AdvancedCodebook is advancedCodebookEnabled.
	FourPortsR12, AdvancedCodebook bool
	// FeCoMP is feCOMP-CSI-Enabled, which only a CSI process with two resources of class B has.
	FeCoMP bool
	// EMIMO is nil without eMIMO-Type.
	EMIMO *EMIMO
}

// HasSets reports whether measurements are restricted to two sets of subframes.
func (c *CSIConfig) HasSets() bool { return c.Sets[0].Period > 0 }

// PeriodicCSI is CQI-ReportPeriodic.
type PeriodicCSI struct {
	Enabled               bool
	Resource, ConfigIndex int
	// SubbandCycles is K, or 0 for wideband reports.
	SubbandCycles   int
	HasRI           bool
	RIConfigIndex   int
	SimultaneousAck bool
	// Submode (1 or 2) and PeriodicityFactor (H') concern codebooks with a first PMI, with wideband and subband reports.
	// WidebandFactor is H' of wideband reports, periodicityFactorWB.
	Submode, PeriodicityFactor, WidebandFactor int
	// CRI is by CSI subframe set.
	CRI [2]CRITiming
	// Second times the reports on the second set of subframes.
	Second CSITiming
}

// CSITiming is csi-ConfigIndex.
type CSITiming struct {
	Enabled, HasRI             bool
	ConfigIndex, RIConfigIndex int
}

// Timing returns the indices for a set of subframes, 0 or 1.
func (p *PeriodicCSI) Timing(set int) CSITiming {
	return [...]CSITiming{{p.Enabled, p.HasRI, p.ConfigIndex, p.RIConfigIndex}, p.Second}[set]
}

// SubframeSet is MeasSubframePattern of TS 36.331: bit i stands for the i-th subframe of each period.
type SubframeSet struct {
	Period int
	Bits   [2]uint64
}

// Add puts the i-th subframe of each period into the set.
func (s *SubframeSet) Add(i int) { s.Bits[i>>6] |= 1 << (i & 63) }

// Has reports whether a subframe is in the set.
func (s *SubframeSet) Has(t TTI) bool {
	i := t.InPeriod() % max(s.Period, 1)
	return s.Bits[i>>6]>>(i&63)&1 != 0
}

// CSIRSConfig is CSI-RS-Config.
type CSIRSConfig struct {
	// Ports is 1, 2, 4 or 8, or all those of an Aggregation, or 0 when released. Resource is a row of TS 36.211 Table 6.10.5.2-1 or -2,
	// Subframes is I_CSI-RS, and PC is p-C in dB.
	Ports, Resource, Subframes, PC int
	// ZeroPower is zeroTxPowerResourceConfigList with the first resource in its top bit, and ZeroSubframes its I_CSI-RS.
	ZeroPower     uint16
	ZeroSubframes int
	// ScramblingID is N_ID^CSI if Virtual is set. Remote says that the signals need not come from where the CRS do.
	Virtual, Remote bool
	ScramblingID    int
	Density         CSIRSDensity
	Aggregation     CSIRSAggregation
}

// OnRequest is the Subframes of an aperiodic CSI-RS, which is in the subframe of each CSI request.
const OnRequest = -1
