package event

// Measurement is the state of a cell's carrier in one downlink subframe, not
// averaged. The event is reused once the handler returns.
type Measurement struct {
	Moment
	PCI int `json:"pci"`
	Signal
}

// Outcome is the fate of one transmission of a transport block.
type Outcome string

// The outcomes.
const (
	Ack  Outcome = "ack"
	Nack Outcome = "nack"
	// Duplicate is a downlink TB that had been decoded before: the eNB missed the ACK.
	Duplicate Outcome = "duplicate"
	// Granted is an uplink grant to the UE that a listener follows, whose transmission it cannot hear.
	Granted Outcome = "granted"
)

// HARQ is one transmission of a transport block on a C-RNTI. Its Moment is that of
// the transmission, though an uplink one is told only when its PHICH has come. The
// event is reused once the handler returns.
type HARQ struct {
	Moment
	UE      *int   `json:"ue,omitempty"`
	RNTI    uint16 `json:"rnti"`
	Uplink  bool   `json:"uplink"`
	Process int    `json:"process"`
	// Block is 1 for the second transport block of a subframe.
	Block int `json:"block"`
	MCS   int `json:"mcs"`
	PRBs  int `json:"prbs"`
	// Bytes is 0 if the transmission that told the size was missed.
	Bytes          int     `json:"bytes"`
	RV             int     `json:"rv"`
	Retransmission bool    `json:"retx"`
	Outcome        Outcome `json:"outcome"`
	// Carrier is the ServCellIndex: 0 for the PCell.
	Carrier int `json:"carrier,omitempty"`
}

// SnapshotKind says what a Snapshot holds.
type SnapshotKind string

// The kinds. All but the symbols are relative to the input's full scale.
const (
	// SamplesSnapshot has a row of consecutive input samples for each antenna. It needs no cell.
	SamplesSnapshot SnapshotKind = "samples"
	// GridSnapshot has a row of subcarriers, the lowest first and without DC, for each
	// downlink symbol of a subframe at the first antenna.
	GridSnapshot SnapshotKind = "grid"
	// ChannelSnapshot has a row for each antenna and, within that, each port. Column k
	// is the channel at subcarrier 6k + PCI mod 6, averaged over the subframe. In NB-IoT it is that at subcarrier k.
	ChannelSnapshot SnapshotKind = "channel"
	// SymbolsSnapshot has one row: some of the equalised symbols of a PDSCH, whose
	// constellation has unit power. QPSK keeps the power at which the cell sent it.
	SymbolsSnapshot SnapshotKind = "symbols"
)

// Snapshot is a matrix from inside the receiver. The event and its Values are reused
// once the handler returns. Its JSON form leaves the values out.
type Snapshot struct {
	Moment
	Kind SnapshotKind `json:"kind"`
	// PCI is 0 for samples.
	PCI int `json:"pci"`
	// Modulation is Q_m of symbols.
	Modulation int `json:"qm,omitempty"`
	Columns    int `json:"columns"`
	// Values holds one row after another.
	Values []complex64 `json:"-"`
}

// Name returns "measurement".
func (*Measurement) Name() string { return "measurement" }

// Name returns "harq".
func (*HARQ) Name() string { return "harq" }

// Name returns "snapshot".
func (*Snapshot) Name() string { return "snapshot" }
