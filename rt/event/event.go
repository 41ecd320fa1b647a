// Package event defines what a run tells its user. The same values, as JSON, are
// the lines of `lteue --json`. Later versions may add events and fields.
//
// In a run that has a list of UEs, the field UE of an event is the place in that list of the one that it concerns.
// Otherwise it is nil. What it points to must not be changed.
package event

import (
	"encoding/json"
	"fmt"
	"net/netip"

	"github.com/lteue/lteue/phy"
)

// Event is a pointer to one of this package's event types.
type Event interface {
	// Name is the value of "event" in the JSON form.
	Name() string
	// When returns the event's place in the run.
	When() Moment
}

// Marshal returns the JSON form of an event: one object, on one line.
func Marshal(e Event) ([]byte, error) {
	fields, err := json.Marshal(e)
	if err != nil {
		return nil, err
	}
	return fmt.Appendf(nil, `{"event":%q,%s`, e.Name(), fields[1:]), nil
}

// Moment places an event in a run.
type Moment struct {
	// Time is the air time in seconds since the first sample.
	Time float64 `json:"t"`
	// SFN and Subframe are the cell's, or 0 while there is no cell.
	SFN      int `json:"sfn"`
	Subframe int `json:"subframe"`
}

// When returns m.
func (m Moment) When() Moment { return m }

// Cell announces a cell whose MIB has been decoded.
type Cell struct {
	Moment
	phy.Cell
	// Offset is where the carrier sits in the input, in Hz.
	Offset float64 `json:"cfo_hz"`
	// Frequency is the centre of the input in Hz, or 0 if unknown.
	Frequency float64 `json:"freq_hz,omitempty"`
	// EARFCN is nil except in the survey of a band.
	EARFCN *int `json:"earfcn,omitempty"`
	// SNR is that of the reference signals, in dB.
	SNR float64 `json:"snr_db"`
	// LTEM is set if the cell offers LTE-M, and SIB1BR is then the MIB's schedulingInfoSIB1-BR.
	LTEM   bool `json:"ltem,omitempty"`
	SIB1BR int  `json:"sib1_br,omitempty"`
}

// SystemInformation carries SIB1 or an SI message, once for each content.
type SystemInformation struct {
	Moment
	PCI int `json:"pci"`
	// EARFCN is nil except in the survey of a band.
	EARFCN *int `json:"earfcn,omitempty"`
	// Hex is the whole transport block.
	Hex string `json:"hex"`
	// SIBs lists the numbers of those that it holds.
	SIBs []int `json:"sibs"`
	// Message has the field names of TS 36.331. It is null if the SIB is not valid RRC.
	Message json.RawMessage `json:"message"`
	// Text is Message laid out for people.
	Text string `json:"-"`
}

// Gap says that samples are missing from the input.
type Gap struct {
	Moment
	// Samples is 0 where the loss is not known.
	Samples int64 `json:"samples,omitempty"`
}

// Reached announces a stage, the first time that it is reached.
type Reached struct {
	Moment
	UE     *int   `json:"ue,omitempty"`
	Stage  Stage  `json:"stage"`
	Detail string `json:"detail,omitempty"`
}

// Preamble says that the UE sends a random access preamble.
type Preamble struct {
	Moment
	UE      *int `json:"ue,omitempty"`
	Index   int  `json:"preamble"`
	Attempt int  `json:"attempt"`
	// Target is the power at which it should reach the eNB, in dBm.
	Target int `json:"target_dbm"`
	// Level is the coverage enhancement level of an LTE-M UE, and otherwise nil.
	Level *int `json:"ce_level,omitempty"`
}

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
}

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
}

// Message names an RRC or NAS message.
type Message struct {
	Moment
	UE *int `json:"ue,omitempty"`
	// Layer is "RRC" or "NAS".
	Layer  string `json:"layer"`
	Type   string `json:"type"`
	Uplink bool   `json:"uplink"`
}

// Attached gives the default bearer's address: that of IPv4 if it has one, and otherwise that of IPv6.
type Attached struct {
	Moment
	UE      *int         `json:"ue,omitempty"`
	Address netip.Addr   `json:"address"`
	APN     string       `json:"apn,omitempty"`
	DNS     []netip.Addr `json:"dns,omitempty"`
	MTU     int          `json:"mtu"`
}

// Notice tells of something that the run carries on after. One of each Code is
// given a second at most.
type Notice struct {
	Moment
	UE *int `json:"ue,omitempty"`
	// Code is a stable word; "enb-fault" marks a breach of the specification by the cell.
	Code string `json:"code"`
	Text string `json:"text"`
}

// Channel says what a PDU was addressed to.
type Channel string

// The channels.
const (
	BroadcastChannel Channel = "si"
	ResponseChannel  Channel = "rar"
	DedicatedChannel Channel = "c-rnti"
)

// PDU is a MAC PDU, at its decoding or its first transmission. The event and its
// Data are reused once the handler returns.
type PDU struct {
	Moment
	UE      *int       `json:"ue,omitempty"`
	Duplex  phy.Duplex `json:"duplex"`
	Channel Channel    `json:"channel"`
	// RNTI is the RA-RNTI for a random access response.
	RNTI   uint16 `json:"rnti"`
	Uplink bool   `json:"uplink"`
	Data   []byte `json:"data"`
	// Carrier is the ServCellIndex: 0 for the PCell.
	Carrier int `json:"carrier,omitempty"`
}

// Signal is the state of the carrier. Levels are relative to the input's full scale.
type Signal struct {
	RSRP     float64 `json:"rsrp_dbfs"`
	RSRQ     float64 `json:"rsrq_db"`
	SNR      float64 `json:"snr_db"`
	Offset   float64 `json:"cfo_hz"`
	ClockPPM float64 `json:"clock_ppm"`
	// RSRPdBm is 0 unless the radio's level is calibrated.
	RSRPdBm float64 `json:"rsrp_dbm,omitempty"`
}

// Counts are totals since the start of the run.
type Counts struct {
	Subframes int64 `json:"subframes"`
	// DownlinkFirst counts C-RNTI TBs first sent, and DownlinkFirstOK those decoded at that try.
	DownlinkFirst           int64 `json:"dl_first_tx"`
	DownlinkFirstOK         int64 `json:"dl_first_tx_ok"`
	DownlinkRetransmissions int64 `json:"dl_retx"`
	DownlinkBlocks          int64 `json:"dl_blocks"`
	DownlinkBytes           int64 `json:"dl_bytes"`
	UplinkFirst             int64 `json:"ul_first_tx"`
	UplinkRetransmissions   int64 `json:"ul_retx"`
	UplinkBytes             int64 `json:"ul_bytes"`
	// Dropped counts messages with a good CRC and an impossible content.
	Dropped int64 `json:"dropped"`
	// Paging counts paging messages, for anyone.
	Paging int64 `json:"paging"`
	Gaps   int64 `json:"gaps"`
	// MBMSTBs counts the TBs of MCHs and SC-PTM that were decoded, and MBMSLost those that failed.
	MBMSTBs  int64 `json:"mbms_tbs,omitempty"`
	MBMSLost int64 `json:"mbms_lost,omitempty"`
	// MBMSPackets and MBMSBytes count the IP packets of all services.
	MBMSPackets int64 `json:"mbms_packets,omitempty"`
	MBMSBytes   int64 `json:"mbms_bytes,omitempty"`
}

// Status comes every 100 ms of air time. The event is reused once the handler returns.
type Status struct {
	Moment
	Stage Stage `json:"stage"`
	// Level is the input's mean power and Peak its largest I or Q, which in an integer format clips at 0 dBFS.
	// Both are taken from a part of the recent samples, on the strongest antenna.
	Level float64 `json:"level_dbfs"`
	Peak  float64 `json:"peak_dbfs"`
	Signal
	Counts
	// DownlinkMCS, UplinkMCS and Layers are those of the latest TBs.
	DownlinkMCS int `json:"dl_mcs"`
	UplinkMCS   int `json:"ul_mcs"`
	Layers      int `json:"layers"`
	// Timing is zero unless the radio is real-time.
	Timing Timing `json:"timing,omitzero"`
}

// Summary is the last event of a run.
type Summary struct {
	Moment
	// Stage is the last stage reached.
	Stage Stage `json:"stage"`
	// Failure is nil if the goal was reached.
	*Failure
	Cells int `json:"cells"`
	Signal
	Counts
	// Ping, Sent and Received describe the built-in ping and UDP traffic, where there was any.
	Ping     *Flow `json:"ping,omitempty"`
	Sent     *Flow `json:"udp_sent,omitempty"`
	Received *Flow `json:"udp_received,omitempty"`
	// Population and UEs are there if the run had a list of UEs. The rest then holds their totals, the stage that all
	// have reached, and the commonest failure.
	Population *Population `json:"population,omitempty"`
	UEs        []UEResult  `json:"ues,omitempty"`
	// Late counts the transmissions that were dropped because their time had passed.
	Late int64 `json:"late"`
	// Timing is zero unless the radio is real-time. Histogram has its reply times, without the empty buckets.
	Timing    Timing   `json:"timing,omitzero"`
	Histogram []Bucket `json:"reply_histogram,omitempty"`
	// Radio is there for a real radio, and Trial if a sweep of delay and gain was asked for and worked.
	Radio *Radio `json:"radio,omitempty"`
	Trial *Trial `json:"trial,omitempty"`
	// FarEnd is there for `lteue demo`.
	FarEnd *FarEnd `json:"far_end,omitempty"`
	// Recording is set if the run was saved, and Replay if it repeated a saved one.
	Recording *Recording `json:"recording,omitempty"`
	Replay    *Replay    `json:"replay,omitempty"`
	// EventsLost counts events that a slow handler missed on a real-time radio.
	EventsLost int64 `json:"events_lost"`
}

// Flow counts the packets of built-in test traffic.
type Flow struct {
	// Sent packets have had a grant. Unsent ones entered the UE's queue, and never left it.
	Sent   int `json:"sent"`
	Unsent int `json:"unsent,omitempty"`
	// Received and Bytes count each good packet once; for traffic that is sent, they count its echoes.
	Received   int   `json:"received"`
	Bytes      int64 `json:"bytes"`
	Lost       int   `json:"lost"`
	Duplicated int   `json:"duplicated"`
	Corrupted  int   `json:"corrupted"`
	// Reordered packets are among those received, and came after a later one.
	Reordered int `json:"reordered,omitempty"`
	// Rate is that of the good packets from the first to the last, in bits a second of air time.
	Rate float64 `json:"bps,omitempty"`
	// RoundTrip is the mean, in milliseconds of air time.
	RoundTrip float64 `json:"rtt_ms,omitempty"`
}

// Name returns "cell".
func (*Cell) Name() string { return "cell" }

// Name returns "si".
func (*SystemInformation) Name() string { return "si" }

// Name returns "gap".
func (*Gap) Name() string { return "gap" }

// Name returns "stage".
func (*Reached) Name() string { return "stage" }

// Name returns "preamble".
func (*Preamble) Name() string { return "preamble" }

// Name returns "rar".
func (*Response) Name() string { return "rar" }

// Name returns "connection".
func (*Connection) Name() string { return "connection" }

// Name returns "message".
func (*Message) Name() string { return "message" }

// Name returns "attached".
func (*Attached) Name() string { return "attached" }

// Name returns "notice".
func (*Notice) Name() string { return "notice" }

// Name returns "pdu".
func (*PDU) Name() string { return "pdu" }

// Name returns "status".
func (*Status) Name() string { return "status" }

// Name returns "summary".
func (*Summary) Name() string { return "summary" }
