package event

import "net/netip"

// Population describes the UEs of a run that has a list of them. It comes once a second of air time, and in the Summary.
type Population struct {
	Moment
	// Of all the UEs, Started counts those whose turn has come, and Attached those that have attached at least once.
	UEs      int `json:"ues"`
	Started  int `json:"started"`
	Attached int `json:"attached"`
	Failed   int `json:"failed"`
	// Causes counts the failures.
	Causes map[Cause]int `json:"causes,omitempty"`
	// AttachTime is in milliseconds from a UE's start.
	AttachTime Distribution `json:"attach_ms"`
	// DownlinkRate and UplinkRate are those of MAC PDUs since the attach, in bits a second.
	DownlinkRate Distribution `json:"dl_bps"`
	UplinkRate   Distribution `json:"ul_bps"`
	// DownlinkBLER is the share of first transmissions that failed, and UplinkBLER that of transmissions that were repeats.
	DownlinkBLER Distribution `json:"dl_bler"`
	UplinkBLER   Distribution `json:"ul_bler"`
}

// Name returns "population".
func (*Population) Name() string { return "population" }

// Distribution is the spread of a figure over the UEs that have one.
type Distribution struct {
	Count  int     `json:"count"`
	Mean   float64 `json:"mean"`
	Min    float64 `json:"min"`
	P10    float64 `json:"p10"`
	Median float64 `json:"p50"`
	P90    float64 `json:"p90"`
	P99    float64 `json:"p99"`
	Max    float64 `json:"max"`
}

// UEResult is what became of one UE of a list.
type UEResult struct {
	UE    int   `json:"ue"`
	Stage Stage `json:"stage"`
	// Failure is nil if the UE reached the goal.
	Failure *Failure `json:"failure,omitempty"`
	// Address, AttachTime and the rates are zero unless it attached. The last three are as in Population.
	Address      netip.Addr `json:"address,omitzero"`
	AttachTime   float64    `json:"attach_ms,omitempty"`
	DownlinkRate float64    `json:"dl_bps,omitempty"`
	UplinkRate   float64    `json:"ul_bps,omitempty"`
	// SNR is the cell's, less the UE's own path loss, in dB.
	SNR float64 `json:"snr_db"`
	// Counts has no subframes and no gaps, which are the run's.
	Counts
	// Ping, Sent and Received are as in Summary.
	Ping     *Flow `json:"ping,omitempty"`
	Sent     *Flow `json:"udp_sent,omitempty"`
	Received *Flow `json:"udp_received,omitempty"`
}
