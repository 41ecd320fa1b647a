package event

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
	// These count what was decoded on the sidelink: MIB-SLs, SCIs, and messages of the PSDCH.
	SidelinkSyncs int64 `json:"sl_syncs,omitempty"`
	SCIs          int64 `json:"scis,omitempty"`
	Discoveries   int64 `json:"sl_discoveries,omitempty"`
	// SidelinkHeard counts the TBs that came on the PSSCH, SidelinkTBs and SidelinkBytes those decoded, and SidelinkSent this UE's.
	SidelinkHeard int64 `json:"sl_heard,omitempty"`
	SidelinkTBs   int64 `json:"sl_tbs,omitempty"`
	SidelinkBytes int64 `json:"sl_bytes,omitempty"`
	SidelinkSent  int64 `json:"sl_sent,omitempty"`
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

// Name returns "status".
func (*Status) Name() string { return "status" }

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

// Name returns "summary".
func (*Summary) Name() string { return "summary" }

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
