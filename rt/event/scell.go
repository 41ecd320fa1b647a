package event

// SCell tells of a change in one of a UE's secondary cells.
type SCell struct {
	Moment
	UE *int `json:"ue,omitempty"`
	// Carrier is the sCellIndex, by which other events name the cell.
	Carrier          int        `json:"carrier"`
	State            SCellState `json:"state"`
	PCI              int        `json:"pci"`
	EARFCN           int        `json:"earfcn"`
	PRB              int        `json:"prb"`
	TransmissionMode int        `json:"tm"`
	Uplink           bool       `json:"uplink"`
	// ScheduledBy is the carrier that holds its PDCCH, and TAG its timing advance group. 0 is the PCell's.
	ScheduledBy int `json:"scheduled_by"`
	TAG         int `json:"tag"`
	// PUCCHOn is the carrier whose PUCCH has its UCI.
	PUCCHOn int `json:"pucch_on"`
}

// Name returns "scell".
func (*SCell) Name() string { return "scell" }

// SCellState says what has happened to an SCell.
type SCellState string

// RRC adds and releases an SCell, the receiver finds and loses its signal, and the MAC activates, hibernates and deactivates it.
const (
	SCellAdded       SCellState = "added"
	SCellFound       SCellState = "found"
	SCellActivated   SCellState = "activated"
	SCellDeactivated SCellState = "deactivated"
	SCellDormant     SCellState = "dormant"
	SCellLost        SCellState = "lost"
	SCellReleased    SCellState = "released"
)
