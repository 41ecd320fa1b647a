package lte

// Grant is an uplink grant for one TB, from DCI format 0 or 4 or a random access response. Format 4 can hold two, which differ
// only in Spatial.TB and from MCS to NDI (TS 36.321 5.4.1).
type Grant struct {
	Identity
	// At places the PDCCH or RAR that brought the grant.
	At Timing
	// Start and Length are the virtual resource blocks (TS 36.213 8.1).
	Start, Length int
	Clusters
	// Hopping is the hopping flag, and HoppingBits the one or two bits of TS 36.213 Table 8.4-2.
	Hopping     bool
	HoppingBits int
	MCS         int
	// Modulation is Q_m and Bits the size. Both are 0 when MCS 29 to 31 refer to an earlier grant.
	Modulation, Bits int
	RV               int
	NDI              bool
	Spatial          Spatial
	// TPC is the raw field: 2 bits, or 3 when FromRAR is set.
	TPC     int
	FromRAR bool
	// CyclicShift is the raw field for the demodulation reference signal.
	CyclicShift int
	// IFDMA is the field that has it read by TS 36.211 Table 5.5.2.1.1-3, which leaves out every other subcarrier.
	IFDMA bool
	// SPSIndex is sps-ConfigIndex under the UL-SPS-V-RNTI, and otherwise 0.
	SPSIndex uint8
	// SRSSet is the SRS request of format 4: 0, or the parameter set from 1 to 3 (TS 36.213 Table 8.1-1).
	SRSSet     uint8
	CSIRequest bool
	// CSICells holds the cells that a CSIRequest is for. It is empty for the cell of the PUSCH.
	CSICells CellSet
	// CSIField is the raw request if it has two bits. SeveralProcesses is set if that asks for more than one cell or CSI process.
	CSIField         int
	SeveralProcesses bool
	// LongReports is set if the UE has advancedCodebookEnabled or feCOMP-CSI-Enabled, whose reports may have any number of PRBs to themselves.
	LongReports bool
	SRSRequest  bool
	// Antenna is the one that the CRC mask of DCI format 0 selects (TS 36.212 5.3.3.2).
	Antenna int
	// Delay is the UL delay field of a random access response.
	Delay bool
	// DAI is the raw downlink assignment index, or the uplink index in TDD configuration 0.
	DAI int
	// With PUSCH in UpPTS, UpPTSBits is the size there, and UplinkIndex that of TDD configuration 6.
	UpPTSBits   int32
	UplinkIndex uint8
	// BR is set for a BL/CE UE, whose HARQ is asynchronous: Process is the HARQ process, and Sent places the PUSCH.
	// Start is then the first PRB in Sent.Start, counted over the whole band, and RV is that of the DCI.
	BR      Repetition
	Process int
	Sent    Timing
}

// Clusters splits an allocation in two (TS 36.213 8.1.2): after Split of its PRBs, it leaves out Gap.
type Clusters struct{ Split, Gap int }

// Offset returns how far the i-th PRB of an allocation lies from the first.
func (c Clusters) Offset(i int) int {
	if i < c.Split {
		return i
	}
	return i + c.Gap
}

// Activates reports whether a grant starts semi-persistent scheduling, or recurs by it.
func (g *Grant) Activates() bool { return g.Kind == KindSPS && !g.NDI }

// ControlOnly reports whether the grant carries CSI and no transport block (TS 36.213 8.6.2).
func (g *Grant) ControlOnly() bool {
	return g.MCS == 29 && g.Spatial.Rank() == 1 && g.CSIRequest &&
		(g.Length <= 4 || (g.SeveralProcesses || g.CSICells.Count() > 1) && g.Length <= 20 || g.LongReports)
}

// PUSCH is one transmission on the shared channel.
type PUSCH struct {
	// Grant is the latest for this TB, with Modulation, Bits and RV those of this transmission.
	Grant
	// Granted is set if Grant arrived for this very transmission, so that its TPC,
	// DAI and CSIRequest apply, and clear for a non-adaptive retransmission or a configured grant.
	Granted bool
	// Bundled is set for each transmission of a TTI bundle.
	Bundled bool
	// InitialSRSDropped is UplinkSubframe's, for a TB that is another's Second.
	InitialSRSDropped bool
	// Data is the transport block; it is empty when the grant is ControlOnly.
	Data []byte
	// Transmission is CURRENT_TX_NB of TS 36.321 5.4.2.2.
	Transmission int
	// InitialTTI, InitialStart and InitialLength describe the TB's first transmission, which
	// sizes the control information (TS 36.212 5.2.2.6).
	InitialTTI      TTI
	InitialStart    int
	InitialLength   int
	InitialClusters Clusters
	// InitialMCS decides which of two TBs has the CQI (TS 36.212 5.2.2.7).
	InitialMCS int
	// Second is the TB on codeword 1, in the transmission of codeword 0.
	Second *PUSCH
}

// NewPUSCH returns the first transmission that a grant asks for in subframe t.
func NewPUSCH(g *Grant, t TTI) PUSCH {
	return PUSCH{Grant: *g, Granted: true, InitialTTI: t, InitialStart: g.Start, InitialLength: g.Length, InitialClusters: g.Clusters, InitialMCS: g.MCS}
}

// ExtendedHeadroom is what an extended report adds to the headroom of PUSCH (TS 36.321 6.1.3.6a).
type ExtendedHeadroom struct {
	// PCMAX is in dBm.
	PCMAX float64
	// Type2 is the headroom of PUSCH and PUCCH together, in dB. Reference is set if PUCCH is not really sent.
	HasType2, Reference bool
	Type2               float64
	// Type1 is the headroom of PUSCH in dB. Virtual is set if the cell has no PUSCH, so that it is of the reference format.
	Type1   float64
	Virtual bool
	// SCells is by ServCellIndex.
	SCells [CellIndices]SCellHeadroom
}

// SCellHeadroom is an SCell's part of an ExtendedHeadroom. It is Present if the cell is activated and has an uplink.
type SCellHeadroom struct {
	Present, Virtual bool
	Type1, PCMAX     float64
	// These are as in ExtendedHeadroom, for the PUCCH SCell.
	HasType2, Reference bool
	Type2               float64
}

// Preamble is one transmission on the random access channel.
type Preamble struct {
	Index int
	// FrequencyIndex is f_id of TS 36.321 5.1.4; it is 0 in FDD.
	FrequencyIndex int
	// Target is PREAMBLE_RECEIVED_TARGET_POWER in dBm.
	Target int
	// Level is the CE level of a BL/CE UE.
	Level int
}

// Ack is the outcome of one downlink subframe.
type Ack struct {
	// Assigned is clear if no assignment was detected (DTX).
	Assigned bool
	// Codewords counts the enabled codewords; OK is indexed by codeword.
	Codewords int
	OK        [MaxCodewords]bool
	// These are those of the Assignment.
	CCE, TPC, DAI, ARI     int
	TotalDAI               int
	Configured, Overriding bool
	// Swapped is set if the first TB is on the second codeword.
	Swapped bool
	// Enhanced and Resource are the Assignment's Enhanced and AckResource.
	Enhanced bool
	Resource int
	// Msg4 is set if the assignment was for the Temporary C-RNTI.
	Msg4 bool
	// Delay and Bundle are AckDelay and Bundle of a BL/CE UE's assignment.
	Delay, Bundle uint8
}

// MaxCSIBits bounds the CQI and PMI bits of one report on all serving cells, and MaxRIBits those that are coded as RI.
const (
	MaxCSIBits = 672
	MaxRIBits  = 30
)

// CSIReport is channel state information ready for coding, one bit a byte, in
// the order of TS 36.212 5.2.2.6 and 5.2.3.3. A periodic report has CQI or RI.
type CSIReport struct {
	Aperiodic bool
	// Cell is the ServCellIndex of a periodic report.
	Cell    int
	CQI     [MaxCSIBits]uint8
	CQIBits int
	// MinCQIBits is O_CQI-MIN: what CQIBits would be at rank 1.
	MinCQIBits int
	// RI also holds the first PMI or the PTI that goes with it.
	RI     [MaxRIBits]uint8
	RIBits int
}

// UplinkSubframe is all that the UE has to say in one subframe. The PHY picks
// the channels, and adds the SRS. A BL/CE UE gives each message once, in its first subframe, and the PHY repeats it.
type UplinkSubframe struct {
	TTI TTI
	// RNTI scrambles PUCCH format 2.
	RNTI RNTI
	// Aligned is clear while the time alignment timer is not running, and in a measurement gap: only PRACH and Msg3 may be sent.
	Aligned  bool
	Preamble *Preamble
	PUSCH    *PUSCH
	// Skipped is the transmission that skipUplinkTx has left out. Its TPC command still counts.
	Skipped *PUSCH
	// Acks follows the cell's HARQTiming.Delays for this subframe.
	Acks []Ack
	SR   bool
	CSI  *CSIReport
	// Periodic lists, with PUCCH format 4 or 5, the periodic reports of all cells by falling priority (TS 36.213 7.2.2).
	Periodic []*CSIReport
	// PUCCHCell is that of lte.SCell. The part of the PUCCH SCell has SR, CSI and SCells for its PUCCH group.
	PUCCHCell int
	// Inactive is set outside the active time of DRX, and OffDuration outside its on duration.
	Inactive, OffDuration bool
	// SCells holds, by ServCellIndex, the part of each activated SCell: its TTI, RNTI, Aligned (for its own timing
	// advance group), Inactive, Preamble, PUSCH and Acks. Only the PCell's subframe has them.
	SCells [CellIndices]*UplinkSubframe
	// CSIRS holds the activations of CSI-RS that have come to apply, on any serving cell. Only the PCell's subframe has them.
	CSIRS []CSIRSCommand
	// Deactivated is set in an SCell's part that is there only for Acks from before its deactivation, or that is Dormant.
	Deactivated, Dormant bool
	// AwaitsPHICH is set if the next downlink subframe can still ask for a retransmission in UpPTS (TS 36.213 Table 8-2h).
	AwaitsPHICH bool

	// The transmitter adds these: an aperiodic SRS that is due, and the Acks of an earlier subframe that are repeated.
	Trigger     SRSTrigger
	Repeated    []Ack
	RepeatedTTI TTI
	// InitialSRSDropped, which it adds too, says that a periodic SRS was due with the first transmission of PUSCH's TB, and was not sent.
	InitialSRSDropped bool
	// With carrier aggregation it adds these too. Configured lists, by rising index, the SCells that HARQ-ACK counts.
	Configured []*SCell
	// WithoutUCI is set if another cell's PUSCH takes the UCI, and WithoutSRS if another cell's channel displaces the SRS.
	WithoutUCI, WithoutSRS, SeveralTAGs bool
}

// Activated reports whether an SCell's part of a subframe, which may be nil, is that of an activated cell.
func (sf *UplinkSubframe) Activated() bool { return sf != nil && !sf.Deactivated }
