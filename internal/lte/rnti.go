package lte

// RNTI is a radio network temporary identifier (TS 36.321 7.1). 0 means none.
type RNTI uint16

// The fixed identifiers.
const (
	PagingRNTI RNTI = 0xFFFE
	SIRNTI     RNTI = 0xFFFF
)

// LastRARNTI is the highest RA-RNTI (TS 36.321 5.1.4).
const LastRARNTI = 60

// RNTIKind says what an identifier is being used for, which its value alone does not.
type RNTIKind uint8

// The uses of TS 36.321 Table 7.1-2.
const (
	KindC RNTIKind = iota
	KindTemporary
	KindSI
	KindPaging
	KindRA
	KindTPCPUCCH
	KindTPCPUSCH
	KindSPS
	// KindM is an MCH, KindSC the SC-MCCH and KindG an SC-MTCH.
	KindM
	KindSC
	KindG
	KindEIMTA
)

// Broadcast reports whether TBs of this kind are QPSK and never acknowledged.
func (k RNTIKind) Broadcast() bool { return k == KindSI || k == KindPaging || k == KindRA }

// Multicast reports whether TBs of this kind belong to MBMS.
func (k RNTIKind) Multicast() bool { return k == KindM || k == KindSC || k == KindG }

// Configurable reports whether TBs of this kind follow the UE's transmission mode.
func (k RNTIKind) Configurable() bool { return k == KindC || k == KindSPS }

// Identity is an identifier with its use.
type Identity struct {
	RNTI RNTI
	Kind RNTIKind
}
