package event

// PMCH is an attempt at the TB of an MBSFN subframe. It belongs to LayerPHY, and its RNTI is the M-RNTI.
type PMCH struct {
	Trace
	// Area is N_ID^MBSFN.
	Area int `json:"area"`
	MCS  int `json:"mcs"`
	// Modulation is Q_m.
	Modulation int `json:"qm"`
	Bytes      int `json:"bytes"`
	// These are as in PDSCH.
	CodeRate   float64 `json:"code_rate"`
	SINR       float64 `json:"sinr_db"`
	Iterations float64 `json:"iterations"`
	CBs        int     `json:"cbs"`
	FailedCBs  int     `json:"failed_cbs"`
	// Outcome is Ack, Nack, or Untried if a PMCH was scheduled and there was no signal.
	Outcome Outcome `json:"outcome"`
	// SDUs holds the bytes of each SDU in the TB, named "mcch" or by the LCID of its MTCH, as in "mtch1".
	SDUs Fields `json:"sdus"`
}

// Name returns "pmch".
func (*PMCH) Name() string { return "pmch" }
