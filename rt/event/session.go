package event

import "net/netip"

// PDN tells of a PDN connection that has gained an address, has ended, or was refused. Attached tells of the first address
// of the attach's own.
type PDN struct {
	Moment
	UE *int `json:"ue,omitempty"`
	// Index is 0 for the connection of the attach, and counts on through the further ones.
	Index  int    `json:"index"`
	APN    string `json:"apn,omitempty"`
	Active bool   `json:"active"`
	// Bearer is the default bearer's EPS identity.
	Bearer int `json:"bearer,omitempty"`
	// IPv6 is link-local if no router has advertised a prefix.
	IPv4 netip.Addr   `json:"ipv4,omitzero"`
	IPv6 netip.Addr   `json:"ipv6,omitzero"`
	DNS  []netip.Addr `json:"dns,omitempty"`
	MTU  int          `json:"mtu,omitempty"`
	// Reason says why it is not active.
	Reason string `json:"reason,omitempty"`
}

// Name implements Event.
func (*PDN) Name() string { return "pdn" }

// TAU tells of a tracking area update that the network has accepted.
type TAU struct {
	Moment
	UE *int `json:"ue,omitempty"`
	// Reason is "periodic", "new-area", "load-balancing" or "recovery".
	Reason string `json:"reason"`
	PLMN   string `json:"plmn"`
	TAC    int    `json:"tac"`
	// T3412 is the seconds in idle until the next periodic update, or 0 if there is to be none.
	T3412   float64 `json:"t3412_s"`
	NewGUTI bool    `json:"new_guti"`
}

// Name implements Event.
func (*TAU) Name() string { return "tau" }
