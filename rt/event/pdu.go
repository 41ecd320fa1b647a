package event

import "github.com/lteue/lteue/phy"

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
	// CEMode is "A" or "B" for a random access response of LTE-M, and gives the form of its grants.
	CEMode string `json:"ce_mode,omitempty"`
	// NBIoT is set if the PDU, and the RRC in it, have NB-IoT's forms.
	NBIoT bool `json:"nbiot,omitempty"`
}

// Name returns "pdu".
func (*PDU) Name() string { return "pdu" }
