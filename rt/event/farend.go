package event

// FarEnd is what the simulated cell has seen, which no UE can know.
type FarEnd struct {
	Preambles int `json:"preambles"`
	// UplinkFirst counts the TBs that were heard, and UplinkFirstOK those decoded at that first try.
	UplinkFirst           int     `json:"ul_first_tx"`
	UplinkFirstOK         int     `json:"ul_first_tx_ok"`
	UplinkRetransmissions int     `json:"ul_retx"`
	UplinkSNR             float64 `json:"ul_snr_db"`
	// UDP is the UE's load as it reached the gateway, if any did.
	UDP    *Flow  `json:"udp_received,omitempty"`
	Faults Faults `json:"faults"`
}

// Faults counts the mishaps that the simulated cell has staged.
type Faults struct {
	LostResponses int `json:"lost_responses"`
	Collisions    int `json:"collisions"`
	LostGrants    int `json:"lost_grants"`
	MisreadNACKs  int `json:"misread_nacks"`
	Damaged       int `json:"damaged_blocks"`
}
