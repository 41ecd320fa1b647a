package pcap

import (
	"encoding/binary"
	"time"

	"github.com/gopacket/gopacket"
)

// Wireshark's names for the dissectors of what lies above the MAC.
const (
	DownlinkCCCH = "lte-rrc.dl.ccch"
	DownlinkDCCH = "lte-rrc.dl.dcch"
	UplinkCCCH   = "lte-rrc.ul.ccch"
	UplinkDCCH   = "lte-rrc.ul.dcch"
	MCCH         = "lte-rrc.mcch"
	SCPTMControl = "lte-rrc.sc.mcch"
	PlainNAS     = "nas-eps_plain"
	IP           = "ip"
	// NBIoTSuffix makes the name of RRC-NB's dissector of a CCCH's or a DCCH's.
	NBIoTSuffix = ".nb"
)

const (
	tagDissector                                         = 12
	tagRetransmission, tagPreamble, tagSchedulingRequest = 6, 9, 17
)

// WriteMessage adds a record for a dissector.
func (w *Writer) WriteMessage(at time.Duration, dissector string, data []byte) error {
	padded := len(dissector)/4*4 + 4
	r := binary.BigEndian.AppendUint16(append(w.record[:0], 0, tagDissector), uint16(padded))
	r = append(append(r, dissector...), make([]byte, padded-len(dissector)+4)...)
	r = append(r, data...)
	w.record = r
	return w.writeRecord(at)
}

func (w *Writer) writeRecord(at time.Duration) error {
	info := gopacket.CaptureInfo{Timestamp: w.start.Add(at), CaptureLength: len(w.record), Length: len(w.record)}
	return w.flush(w.encoder.WritePacket(info, w.record))
}

// WritePreamble adds a preamble, at the time of a PDU that has no data.
func (w *Writer) WritePreamble(p PDU, index, attempt int) error {
	return w.writeTagged(p, tagPreamble, byte(index), byte(min(attempt, 255)))
}

// WriteSR adds a scheduling request, likewise.
func (w *Writer) WriteSR(p PDU) error {
	return w.writeTagged(p, tagSchedulingRequest, 0, 1, 0, 0, byte(p.RNTI>>8), byte(p.RNTI))
}

// WriteRetransmission adds an uplink PDU that is sent for the n-th time after its first.
func (w *Writer) WriteRetransmission(p PDU, n int) error {
	return w.writeTagged(p, tagRetransmission, byte(n))
}

// CRCStatus is why a downlink TB gave no PDU, numbered as Wireshark does.
type CRCStatus byte

// The reasons.
const (
	Failed    CRCStatus = 0
	Duplicate CRCStatus = 4
)

// WriteUndecoded adds a TB of so many bytes, for which zeros stand in.
func (w *Writer) WriteUndecoded(p PDU, bytes int, why CRCStatus) error {
	p.Data = make([]byte, bytes)
	return w.writeTagged(p, tagCRC, byte(why))
}
