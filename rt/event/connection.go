package event

import "net/netip"

// Preamble says that the UE sends a random access preamble.
type Preamble struct {
	Moment
	UE      *int `json:"ue,omitempty"`
	Index   int  `json:"preamble"`
	Attempt int  `json:"attempt"`
	// Target is the power at which it should reach the eNB, in dBm.
	Target int `json:"target_dbm"`
	// Level is the coverage enhancement level of an LTE-M or NB-IoT UE, and otherwise nil.
	Level *int `json:"ce_level,omitempty"`
}

// Name returns "preamble".
func (*Preamble) Name() string { return "preamble" }

// Response is a random access response with its grant (TS 36.213 6.2).
type Response struct {
	Moment
	UE       *int `json:"ue,omitempty"`
	Preamble int  `json:"preamble"`
	// TimingAdvance is in units of 16 T_s.
	TimingAdvance int `json:"timing_advance"`
	// RNTI is the Temporary C-RNTI.
	RNTI uint16 `json:"rnti"`
	// Grant holds the 20 bits; the other fields are what they mean.
	Grant      uint32 `json:"grant"`
	FirstPRB   int    `json:"first_prb"`
	PRBs       int    `json:"prbs"`
	MCS        int    `json:"mcs"`
	Bytes      int    `json:"bytes"`
	Hopping    bool   `json:"hopping"`
	PowerStep  int    `json:"tpc_db"`
	Delay      bool   `json:"ul_delay"`
	CSIRequest bool   `json:"csi_request"`
	// In NB-IoT the grant has 15 bits, and in place of PRBs some Tones from a Subcarrier on.
	Subcarrier  int `json:"subcarrier,omitempty"`
	Tones       int `json:"tones,omitempty"`
	SpacingHz   int `json:"spacing_hz,omitempty"`
	Repetitions int `json:"repetitions,omitempty"`
}

// Name returns "rar".
func (*Response) Name() string { return "rar" }

// Connection describes the connection that the UE has, or follows, each time that it changes.
type Connection struct {
	Moment
	UE   *int   `json:"ue,omitempty"`
	RNTI uint16 `json:"rnti"`
	// Ended is set, once, when it is over.
	Ended            bool    `json:"ended"`
	TransmissionMode int     `json:"tm"`
	PA               float64 `json:"p_a_db"`
	QAM256           bool    `json:"qam256"`
	// QAM1024 is set in place of QAM256 for the MCS table with 1024QAM.
	QAM1024 bool `json:"qam1024,omitempty"`
	// CEMode is "A" or "B" once RRC has given an LTE-M UE its coverage enhancement mode.
	CEMode string `json:"ce_mode,omitempty"`
	// NBIoT is set for a connection that has none of those.
	NBIoT bool `json:"nbiot,omitempty"`
}

// Name returns "connection".
func (*Connection) Name() string { return "connection" }

// Message names an RRC or NAS message.
type Message struct {
	Moment
	UE *int `json:"ue,omitempty"`
	// Layer is "RRC" or "NAS".
	Layer  string `json:"layer"`
	Type   string `json:"type"`
	Uplink bool   `json:"uplink"`
}

// Name returns "message".
func (*Message) Name() string { return "message" }

// Attached gives the default bearer's address: that of IPv4 if it has one, and otherwise that of IPv6.
type Attached struct {
	Moment
	UE      *int         `json:"ue,omitempty"`
	Address netip.Addr   `json:"address"`
	APN     string       `json:"apn,omitempty"`
	DNS     []netip.Addr `json:"dns,omitempty"`
	MTU     int          `json:"mtu"`
}

// Name returns "attached".
func (*Attached) Name() string { return "attached" }
