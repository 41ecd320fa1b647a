package journal

// The stored form of a dedicated configuration. No field may be renamed, removed or given another meaning.
// The tag "in" gives the values that RRC's encoding allows (TS 36.331 6.3.2), where -1 is infinity.

// Configuration is the data of a Configure entry.
type Configuration struct {
	PHY phyConfig
	MAC macConfig
}

type phyConfig struct {
	TransmissionMode                       int `in:"1..10"`
	CodebookRestriction, SecondRestriction uint64
	PA                                     float64 `in:"-6..3"`
	QAM256                                 bool
	MaxLayers                              int              `json:",omitzero" in:"0,2,4,8"`
	LongCovers                             bool             `json:",omitzero"`
	Blind                                  blindRepetitions `json:",omitzero"`
	CFI                                    semiStaticCFI    `json:",omitzero"`
	Modulation                             modulationConfig `json:",omitzero"`
	BetaAck                                int              `in:"0..14"`
	BetaRI                                 int              `in:"0..12"`
	BetaCQI                                int              `in:"2..15"`
	LongAck                                [2]longAckOffset `json:",omitzero"`
	AckMultiplexing                        bool
	Feedback                               feedbackConfig
	Power                                  powerConfig
	TPCPUCCH, TPCPUSCH                     tpcConfig
	CSI                                    csiConfig
	Measured                               subframeSet
	CSIRS                                  csiRSConfig
	SRS                                    srsConfig
	SR                                     srConfig
	AperiodicSRS                           [2]srsConfig
	Antennas                               antennaConfig `json:",omitzero"`
	CIF                                    bool
	SPS                                    spsConfig
	Frames                                 framesConfig  `json:",omitzero"`
	BR                                     brConfig      `json:",omitzero"`
	EPDCCH                                 epdcchConfig  `json:",omitzero"`
	PUSCH                                  puschConfig   `json:",omitzero"`
	CoMP                                   compConfig    `json:",omitzero"`
	Neighbours                             crsAssistance `json:",omitzero"`
}

type feedbackConfig struct {
	Repetitions                      int `in:"0,2,4,6"`
	RepetitionResource               int `in:"0..2047"`
	Format3                          resourceList
	Selection                        [2]resourceList
	Release10Selection, Simultaneous bool
	Large                            largePUCCH     `json:",omitzero"`
	Codebook                         codebookConfig `json:",omitzero"`
}

type resourceList struct {
	Count  int    `in:"0..4"`
	Values [4]int `in:"0..2047"`
}

type powerConfig struct {
	P0PUSCH, P0PUCCH       int `in:"-8..7"`
	DeltaMCS, Accumulation bool
	SRSOffset              int `in:"0..31"`
	FilterCoefficient      int `in:"0..19"`
	AperiodicSRSOffset     int `in:"-7..24"`
}

type tpcConfig struct {
	RNTI     uint16
	Index    int `in:"0..31"`
	Format3A bool
}

type csiConfig struct {
	Aperiodic                              int `in:"0,10,11,12,20,22,30,31,32"`
	EPREOffset                             int `in:"-2..12"`
	Periodic                               periodicCSI
	ReportPMI, Mask                        bool
	Sets                                   [2]subframeSet
	Triggers                               [2]uint8
	FourPortsR12, AdvancedCodebook, FeCoMP bool         `json:",omitempty"`
	EMIMO                                  *emimoConfig `json:",omitempty"`
}

type periodicCSI struct {
	Enabled           bool
	Resource          int `in:"0..1185"`
	ConfigIndex       int `in:"0..1023"`
	SubbandCycles     int `in:"0..4"`
	HasRI             bool
	RIConfigIndex     int `in:"0..1023"`
	SimultaneousAck   bool
	Submode           int `in:"0..2"`
	PeriodicityFactor int `in:"0,2,4"`
	Second            csiTiming
	WidebandFactor    int          `json:",omitempty" in:"0,2,4"`
	CRI               [2]criTiming `json:",omitzero"`
}

type csiTiming struct {
	Enabled, HasRI             bool
	ConfigIndex, RIConfigIndex int `in:"0..1023"`
}

type subframeSet struct {
	Period int `in:"0,10,20,40,60,70"`
	Bits   [2]uint64
}

// csiRSConfig is also an entry of csi-RS-ConfigNZP-ApList, whose Subframes is -1 if it is aperiodic.
type csiRSConfig struct {
	Ports           int `in:"0,1,2,4,8"`
	Resource        int `in:"0..31"`
	Subframes       int `in:"-1..154"`
	PC              int `in:"-8..15"`
	ZeroPower       uint16
	ZeroSubframes   int              `in:"0..154"`
	Virtual, Remote bool             `json:",omitempty"`
	ScramblingID    int              `json:",omitempty" in:"0..503"`
	Density         csiRSDensity     `json:",omitzero"`
	Aggregation     csiRSAggregation `json:",omitzero"`
}

type srsConfig struct {
	Enabled                     bool
	Bandwidth, HoppingBandwidth int `in:"0..3"`
	Position                    int `in:"0..23"`
	Indefinite                  bool
	FourCombs                   bool  `json:",omitempty"`
	Ports, ExtraUpPTS           uint8 `json:",omitempty" in:"0,2,4"`
	ConfigIndex                 int   `in:"0..644"`
	Comb                        int   `in:"0..3"`
	CyclicShift                 int   `in:"0..11"`
}

type srConfig struct {
	Enabled          bool
	Resource         int `in:"0..2047"`
	ConfigIndex      int `in:"0..157"`
	MaxTransmissions int `in:"0..64"`
}

type spsConfig struct {
	RNTI     uint16
	Downlink spsDownlink
	Uplink   spsUplink
	Indexed  indexedSPS `json:",omitzero"`
}

type indexedSPS struct {
	RNTI   uint16
	Uplink [8]spsUplink
}

type skipUplink struct{ SPS, Dynamic bool }

type spsDownlink struct {
	Interval  int `in:"0..640"`
	Processes int `in:"0..8"`
	Resources resourceList
}

type spsUplink struct {
	Interval            int `in:"0..1000"`
	ReleaseAfter        int `in:"0..8"`
	TwoIntervals, HasP0 bool
	P0Nominal           int  `in:"-126..24"`
	P0UE                int  `in:"-8..7"`
	FixedRV             bool `json:",omitzero"`
	Processes           int  `json:",omitempty" in:"0..8"`
}

type macConfig struct {
	MaxTransmissions      int `in:"1..28"`
	PeriodicBSR, RetxBSR  int `in:"-1..10240"`
	TimeAlignmentTimer    int `in:"-1..10240"`
	PHR                   phrConfig
	SRProhibit            int `in:"0..7"`
	Bundling, ExtendedBSR bool
	EnhancedBundles       bool `json:",omitzero"`
	DRX                   drxConfig
	Gaps                  gapConfig
	SCells                []SCell       `json:",omitempty"`
	SCellDeactivation     int           `json:",omitempty" in:"0..1280"`
	Dormancy              dormantTimers `json:",omitzero"`
	Skip                  skipUplink    `json:",omitzero"`
	ChannelSRProhibit     int           `json:",omitzero" in:"0..2560"`
	STAGTimers            [4]int        `json:",omitzero" in:"-1..10240"`
}

type phrConfig struct {
	Enabled            bool
	Periodic, Prohibit int `in:"-1..1000"`
	PathlossChange     int `in:"-1..6"`
	Extended           bool
	Extended2          bool `json:",omitzero"`
}

type drxConfig struct {
	OnDuration, Inactivity, Retransmission int `in:"0..2560"`
	LongCycle, Offset                      int `in:"0..2560"`
	ShortCycle                             int `in:"0..640"`
	ShortCycles                            int `in:"0..16"`
	UplinkRetransmission                   int `in:"0..320" json:",omitzero"`
}

type gapConfig struct {
	Period int `in:"0,40,80"`
	Offset int `in:"0..79"`
}

// LogicalChannel is the data of an Open entry. It holds what was asked for, which the MAC may have refused.
type LogicalChannel struct {
	LCID, Priority, Group           int
	PrioritisedRate, BucketDuration int
	Ungrouped, SRMask               bool
	SRProhibit                      bool `json:",omitzero"`
}
