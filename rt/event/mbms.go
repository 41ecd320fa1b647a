package event

import "encoding/json"

// The channels of MBMS. The RNTI of an MCH's PDU is the M-RNTI.
const (
	MCHChannel    Channel = "mch"
	SCMCCHChannel Channel = "sc-mcch"
	SCMTCHChannel Channel = "sc-mtch"
)

// MBMS lists the services of an MBSFN area, or those of SC-PTM, once for each content of the MCCH or SC-MCCH.
type MBMS struct {
	Moment
	PCI int `json:"pci"`
	// EARFCN is nil except in the survey of a band.
	EARFCN *int `json:"earfcn,omitempty"`
	// Area is the MBSFN area, or nil for SC-PTM.
	Area     *int      `json:"area,omitempty"`
	Services []Service `json:"services"`
	// Hex is the RRC message, and Message the same with the field names of TS 36.331.
	Hex     string          `json:"hex"`
	Message json.RawMessage `json:"message"`
}

// Name returns "mbms".
func (*MBMS) Name() string { return "mbms" }

// Service is an MBMS session.
type Service struct {
	// ID and PLMN make up the TMGI. The first has six hexadecimal digits, and the second reads as "001-01".
	ID   string `json:"service_id"`
	PLMN string `json:"plmn"`
	// Session is nil if the network gives no session identity.
	Session *int `json:"session,omitempty"`
	// PMCH is the place in the area's list, from 0. It, LCID and MCS are nil for SC-PTM.
	PMCH *int `json:"pmch,omitempty"`
	LCID *int `json:"lcid,omitempty"`
	MCS  *int `json:"mcs,omitempty"`
	// GRNTI is 0 except for SC-PTM.
	GRNTI uint16 `json:"g_rnti,omitempty"`
}
