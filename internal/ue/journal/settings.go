package journal

import (
	"net/netip"
	"time"
)

// The stored form of a run's settings. No field may be renamed, removed or given another meaning, and the zero
// value of a new one must mean what older runs did. None holds a key.

// Radio is the radio that a run had.
type Radio struct {
	Name                 string
	Rate                 float64
	Channels             int
	Frequency, FullScale float64
	Length               int64
	RealTime, OverTheAir bool
}

// Settings is all of a run's configuration that can change it.
type Settings struct {
	PCIs              []int
	MaxOffset         float64
	SwapIQ            bool
	Until             string
	Duration, Timeout time.Duration
	Category          int
	SoftBuffer        uint8
	Follow            Follow
	UE                UE
	// UEs and StartInterval are from format 2 on.
	UEs           []Member      `json:",omitempty"`
	StartInterval time.Duration `json:",omitempty"`
	PDNs          []PDN         `json:",omitempty"`
	MBMS          bool          `json:",omitempty"`
	// Steps is in the words of package scenario.
	Steps string `json:",omitempty"`
	// Carriers lie side by side in the samples, at these frequencies.
	Carriers []float64 `json:",omitempty"`
	// RAT is empty for LTE.
	RAT              string           `json:",omitempty"`
	BandwidthReduced BandwidthReduced `json:",omitzero"`
	Sidelink         Sidelink         `json:",omitzero"`
	CategoryNB2      bool             `json:",omitempty"`
	// RetuneEARFCNs take turns in the samples with the radio's own carrier. Settling is 0 unless the changes were timed.
	RetuneEARFCNs []int         `json:",omitempty"`
	Settling      time.Duration `json:",omitempty"`
}

// Carrier is one of several that have channels of their own in a recording.
type Carrier struct {
	Frequency float64 `json:"frequency"`
	Channels  int     `json:"channels"`
	Transmits bool    `json:"transmits"`
}

// PDN is a further PDN connection.
type PDN struct {
	APN, IPVersion string
	Duration       time.Duration
}

// Member is one UE of a list.
type Member struct {
	Subscriber Subscriber
	Path       Path    `json:",omitzero"`
	Ping, Load Traffic `json:",omitzero"`
}

// Path is a UE's emulated way to the eNB.
type Path struct {
	Loss, Distance float64
	Fading         string
}

// Follow is the connection that a listener was told to follow.
type Follow struct {
	RNTI             uint16
	TransmissionMode int
	PA               *float64
	QAM256           *bool
}

// UE describes the UE of a run that transmitted.
type UE struct {
	Transmit          bool
	PLMN              string
	Uplink, GainRange float64
	Sweep, SRSENB     bool
	Seed              uint64
	Subscriber        Subscriber
	Ping, Load        Traffic
	Provoke           Provocation
	// QueueDelay is negative for no bound, and zero in a run of a version that had none.
	QueueDelay time.Duration
	// IPVersion is empty for IPv4.
	IPVersion   string      `json:",omitempty"`
	PowerSaving PowerSaving `json:",omitzero"`
	// UplinkAntennas is 0 for one.
	UplinkAntennas int `json:",omitempty"`
}

// PowerSaving is what the UE asked of PSM and eDRX.
type PowerSaving struct {
	ActiveTime, UpdatePeriod time.Duration
	EDRXCycle, PagingWindow  time.Duration
}

// Subscriber is what a USIM holds besides its keys.
type Subscriber struct {
	IMSI      string
	XOR       bool
	APN, IMEI string
}

// Traffic is a flow of the built-in traffic.
type Traffic struct {
	To              netip.Addr
	Count, Size     int
	Rate            float64
	Interval, Delay time.Duration
}

// Provocation is how a UE misbehaved on purpose.
type Provocation struct {
	DropAck, SkipMsg3 int
	CQI               *int
}

// Capabilities is what the UEs claimed.
type Capabilities struct {
	Version          int    `json:"version"`
	Category         int    `json:"category"`
	Downlink256QAM   bool   `json:"dl_256qam"`
	Uplink64QAM      bool   `json:"ul_64qam"`
	FeatureGroups    uint32 `json:"feature_groups"`
	Modes            bool   `json:"modes"`
	Release10Groups  uint32 `json:"release_10_groups"`
	NonContiguous    bool   `json:"non_contiguous"`
	EPDCCH           bool   `json:"epdcch,omitempty"`
	CategoryM        int    `json:"category_m,omitempty"`
	HalfDuplex       bool   `json:"half_duplex,omitempty"`
	ModeB            bool   `json:"ce_mode_b,omitempty"`
	CRSInterference  bool   `json:"crs_interference"`
	TransmitAntennas int    `json:"transmit_antennas,omitempty"`
	Features         string `json:"features,omitempty"`
}

// Sidelink is the carrier and the UE of that RAT.
type Sidelink struct {
	PRB, Mode, SubchannelSize, Subchannels, SubchannelStart int
	PSCCHStart                                              *int `json:",omitempty"`
	ID                                                      int
	MCS                                                     *int
	Bitmap                                                  string
	Reservation                                             time.Duration
	ExtendedCP, Hopping                                     bool
	Announce                                                string
}
