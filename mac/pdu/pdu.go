// Package pdu parses MAC PDUs and random access responses (TS 36.321 6, Release 12).
//
// Any bytes may be given: a malformed PDU gets an error that cites its clause. The functions may be called from several
// goroutines. Every struct here can gain fields.
package pdu

import (
	"slices"

	"github.com/lteue/lteue/internal/mac/pdu"
)

// Element is an SDU or a control element.
type Element struct {
	LCID int
	// Data is a part of the TB, not a copy.
	Data []byte
	// Control is empty for an SDU. In the downlink it is "contention-resolution", "timing-advance", "activation",
	// "csi-rs-activation", "drx-command" or "long-drx-command". In the uplink it is "c-rnti", "short-bsr", "truncated-bsr",
	// "long-bsr", "phr" or "extended-phr".
	Control string
	// Fields holds a control element's fields by the names that the trace has for them, such as "lcg0_index" and "ph_db".
	Fields map[string]int
}

// ParseDownlink splits a DL-SCH PDU for a C-RNTI into at most 64 elements, in their order and without padding.
func ParseDownlink(tb []byte) ([]Element, error) {
	elements, err := new(pdu.Parser).Downlink(tb)
	return describe(elements, false), err
}

// ParseUplink does the same for a UL-SCH PDU.
func ParseUplink(tb []byte) ([]Element, error) {
	elements, err := new(pdu.Parser).Uplink(tb)
	return describe(elements, true), err
}

func describe(elements []pdu.Element, uplink bool) (described []Element) {
	for _, e := range elements {
		d := Element{LCID: e.LCID, Data: slices.Clip(e.Data)}
		if !e.IsSDU() {
			d.Fields = map[string]int{}
			d.Control = e.Describe(uplink, func(name string, value int) { d.Fields[name] = value })
		}
		described = append(described, d)
	}
	return described
}

// Response is the PDU for an RA-RNTI (TS 36.321 6.1.5).
type Response struct {
	// Backoff is in milliseconds (Table 7.2-1), and 0 without an indicator.
	Backoff int
	RARs    []RAR
}

// RAR answers one preamble.
type RAR struct {
	Preamble int
	// TimingAdvance is in steps of 16 T_s.
	TimingAdvance int
	// Grant holds the 20 bits of TS 36.213 6.2, which package phy/uplink resolves.
	Grant uint32
	// RNTI is the Temporary C-RNTI.
	RNTI uint16
}

// ParseResponse reads the PDU for an RA-RNTI.
func ParseResponse(tb []byte) (Response, error) {
	var rars pdu.RARs
	if err := rars.Parse(tb); err != nil {
		return Response{}, err
	}
	r := Response{Backoff: rars.BackoffSubframes()}
	for _, rar := range rars.List() {
		r.RARs = append(r.RARs, RAR{Preamble: rar.Preamble, TimingAdvance: rar.TimingAdvance, Grant: rar.Grant, RNTI: uint16(rar.RNTI)})
	}
	return r, nil
}
