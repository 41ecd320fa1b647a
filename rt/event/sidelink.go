package event

import "github.com/lteue/lteue/phy"

// The channels of the sidelink. Their PDUs have no RNTI, and Uplink marks those that this UE sent.
const (
	SidelinkChannel          Channel = "sl-sch"
	SidelinkBroadcastChannel Channel = "sl-bch"
)

// SidelinkSignal is what the DMRS of one sidelink transmission shows. It is zero for one that this UE sent.
type SidelinkSignal struct {
	RSRP   float64 `json:"rsrp_dbfs"`
	SNR    float64 `json:"snr_db"`
	Offset float64 `json:"cfo_hz"`
}

// SidelinkSync is a synchronisation subframe of the sidelink. The Moment has its DFN.
type SidelinkSync struct {
	Moment
	ID int `json:"slss_id"`
	// Hex is the MIB-SL, of which the next three are fields.
	Hex        string           `json:"hex"`
	PRB        int              `json:"prb"`
	TDDConfig  *int             `json:"tdd_config,omitempty"`
	InCoverage bool             `json:"in_coverage"`
	CP         phy.CyclicPrefix `json:"cp"`
	SidelinkSignal
}

// Name returns "sl_sync".
func (*SidelinkSync) Name() string { return "sl_sync" }

// SCI is sidelink control information, with the fields of its format.
type SCI struct {
	Moment
	Sent   bool `json:"sent,omitempty"`
	Format int  `json:"format"`
	// PRB is the first of the PSCCH.
	PRB int `json:"prb"`
	MCS int `json:"mcs"`
	RIV int `json:"riv"`
	*SCI0
	*SCI1
	SidelinkSignal
}

// Name returns "sci".
func (*SCI) Name() string { return "sci" }

// SCI0 has the fields of format 0.
type SCI0 struct {
	Hopping       bool `json:"hopping"`
	TRP           int  `json:"trp"`
	TimingAdvance int  `json:"timing_advance"`
	Group         int  `json:"group"`
}

// SCI1 has the fields of format 1.
type SCI1 struct {
	Priority int `json:"priority"`
	// Reservation is the interval in ms, or 0 for none.
	Reservation    int  `json:"reservation_ms"`
	Gap            int  `json:"gap"`
	Retransmission bool `json:"retx"`
	RateMatched    bool `json:"rate_matched"`
	// CyclicShift is that of the PSCCH's DMRS.
	CyclicShift int `json:"cyclic_shift"`
}

// SidelinkBlock is a TB of the sidelink, told once however often it is sent.
type SidelinkBlock struct {
	Moment
	// Channel is "PSSCH" or "PSDCH".
	Channel  string `json:"channel"`
	FirstPRB int    `json:"first_prb"`
	PRBs     int    `json:"prbs"`
	Hex      string `json:"hex"`
	// Source and Destination are Layer-2 IDs, if the TB is a valid SL-SCH PDU.
	Source      *int `json:"source,omitempty"`
	Destination *int `json:"destination,omitempty"`
	SidelinkSignal
}

// Name returns "sl_block".
func (*SidelinkBlock) Name() string { return "sl_block" }

// PSSCH is one transmission of a sidelink TB. Uplink marks one that this UE sent.
type PSSCH struct {
	Trace
	FirstPRB   int `json:"first_prb"`
	PRBs       int `json:"prbs"`
	MCS        int `json:"mcs"`
	Modulation int `json:"qm"`
	Bytes      int `json:"bytes"`
	// Number is n_ssf, or -1 if it was not found. Transmission counts those of the TB from 0.
	Number       int     `json:"number"`
	Transmission int     `json:"transmission"`
	Outcome      Outcome `json:"outcome,omitempty"`
	SidelinkSignal
}

// Name returns "pssch".
func (*PSSCH) Name() string { return "pssch" }
