package event

// Handover says that the UE, or the connection that a listener follows, has arrived in another cell.
type Handover struct {
	Moment
	UE *int `json:"ue,omitempty"`
	// PCI and EARFCN are the target's, and RNTI is the C-RNTI there.
	PCI    int    `json:"pci"`
	EARFCN int    `json:"earfcn"`
	RNTI   uint16 `json:"rnti"`
	// SourcePCI is that of the cell that gave the command.
	SourcePCI int `json:"source_pci"`
	// Dedicated is set if the command gave a preamble, and clear for contention.
	Dedicated bool `json:"dedicated_preamble"`
	// Interruption is the air time from the subframe of the command to the end of random access, in milliseconds.
	Interruption float64 `json:"interruption_ms"`
}

// Name implements Event.
func (*Handover) Name() string { return "handover" }
