// Package pcap writes MAC PDUs in a form that Wireshark opens with no settings, and reads such files back.
package pcap

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"time"

	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

// Kind is the type of RNTI that a PDU was addressed to, numbered as Wireshark does.
type Kind uint8

// The kinds of PDU.
const (
	BCH Kind = iota
	Paging
	RAR
	Dedicated
	SI
	MCH    Kind = 6
	SLBCH  Kind = 7
	SLSCH  Kind = 8
	SCMCCH Kind = 9
	SCMTCH Kind = 10
)

// PDU is one transport block and its context.
type PDU struct {
	// Time is the air time since the start of the run.
	Time          time.Duration
	TDD, Downlink bool
	Kind          Kind
	// RNTI is the RA-RNTI for a RAR.
	RNTI          uint16
	SFN, Subframe int
	Data          []byte
	// UE, if set, is written as the UE id, by which Wireshark keeps the bearers of many UEs apart. It is not read back.
	UE *int
	// Carrier is the ServCellIndex.
	Carrier int
	// CEMode is "A" or "B" for a RAR of LTE-M. It is not read back.
	CEMode string
	// NBIoT has Wireshark read the PDU, and the RRC in it, as NB-IoT's. It is not read back.
	NBIoT bool
}

const (
	linkUDP         layers.LinkType = 149 // as srsRAN uses it
	linkExportedPDU layers.LinkType = 252
	snapLength                      = 1 << 18

	// exportedPDU names the dissector (tag 12, 16 bytes) and ends the list of tags.
	exportedPDU = "\x00\x0c\x00\x10mac-lte-framed\x00\x00\x00\x00\x00\x00"

	radioFDD, radioTDD = 1, 2

	tagPayload, tagRNTI, tagUE, tagTime, tagCRC = 1, 2, 3, 4, 7
	tagCarrier, tagCEMode, tagNBIoT             = 10, 14, 15
)

// Writer writes a capture. Each record reaches the destination at once and in one
// write, so a reader can follow the file and a killed run leaves it whole.
type Writer struct {
	out     io.Writer
	start   time.Time
	encoder *pcapgo.Writer
	staged  bytes.Buffer
	record  []byte
}

// NewWriter writes the file header. Records are stamped start plus their air time; a zero start is the Unix epoch.
func NewWriter(out io.Writer, start time.Time) (*Writer, error) {
	w := Continue(out, start)
	return w, w.flush(w.encoder.WriteFileHeader(snapLength, linkExportedPDU))
}

// Continue is NewWriter for a capture that has its header.
func Continue(out io.Writer, start time.Time) *Writer {
	if start.IsZero() {
		start = time.Unix(0, 0)
	}
	w := &Writer{out: out, start: start}
	w.encoder = pcapgo.NewWriter(&w.staged)
	return w
}

// Write adds a PDU. It does not keep p.Data.
func (w *Writer) Write(p PDU) error { return w.writeTagged(p) }

// writeTagged adds a PDU with a further tag and its value.
func (w *Writer) writeTagged(p PDU, tag ...byte) error {
	radio, direction := byte(radioFDD), byte(0)
	if p.TDD {
		radio = radioTDD
	}
	if p.Downlink {
		direction = 1
	}
	w.record = append(w.record[:0], exportedPDU...)
	r := binary.BigEndian.AppendUint16(append(w.record, radio, direction, byte(p.Kind), tagRNTI), p.RNTI)
	if p.UE != nil {
		r = binary.BigEndian.AppendUint16(append(r, tagUE), uint16(*p.UE))
	}
	r = binary.BigEndian.AppendUint16(append(r, tagTime), uint16(p.SFN<<4|p.Subframe))
	if p.Carrier != 0 {
		r = append(r, tagCarrier, byte(p.Carrier))
	}
	if p.CEMode == "A" || p.CEMode == "B" {
		r = append(r, tagCEMode, 1+p.CEMode[0]-'A')
	}
	if p.NBIoT {
		r = append(r, tagNBIoT, 1)
	}
	w.record = append(append(append(r, tag...), tagPayload), p.Data...)
	return w.writeRecord(p.Time)
}

func (w *Writer) flush(err error) error {
	if err == nil {
		_, err = w.out.Write(w.staged.Bytes())
	}
	w.staged.Reset()
	if err != nil {
		return fmt.Errorf("writing the packet capture: %w", err)
	}
	return nil
}
