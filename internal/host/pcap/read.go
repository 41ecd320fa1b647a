package pcap

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

var errRecord = errors.New("it is not a MAC-LTE record")

// ReadFile returns what Read finds in a file.
func ReadFile(path string) ([]PDU, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return Read(file)
}

// Read returns the PDUs with a good CRC in a capture of ours (link type 252) or
// srsRAN's (149). Their Time counts from the Unix epoch.
func Read(in io.Reader) ([]PDU, error) {
	reader, err := pcapgo.NewReader(in)
	if err != nil {
		return nil, fmt.Errorf("reading the packet capture: %w", err)
	}
	reader.SetSnaplen(snapLength)
	if link := reader.LinkType(); link != linkUDP && link != linkExportedPDU {
		return nil, fmt.Errorf("the packet capture has link type %d, not 149 or 252", link)
	}
	var pdus []PDU
	for number := 1; ; number++ {
		record, info, err := reader.ReadPacketData()
		if errors.Is(err, io.EOF) {
			return pdus, nil
		}
		var p PDU
		if err == nil && (reader.LinkType() == linkUDP || bytes.HasPrefix(record, []byte(exportedPDU[:len("....mac-lte")]))) {
			p, err = parse(macBody(reader.LinkType(), record))
		}
		if err != nil {
			return pdus, fmt.Errorf("record %d of the packet capture: %w", number, err)
		}
		p.Time = time.Duration(info.Timestamp.UnixNano())
		if len(p.Data) > 0 {
			pdus = append(pdus, p)
		}
	}
}

// macBody strips the link layer; it returns nothing if the record is too short.
func macBody(link layers.LinkType, record []byte) []byte {
	if link == linkUDP {
		return record[min(8+len("mac-lte"), len(record)):]
	}
	for len(record) >= 4 {
		tag, size := binary.BigEndian.Uint16(record), int(binary.BigEndian.Uint16(record[2:]))
		record = record[min(4+size, len(record)):]
		if tag == 0 {
			return record
		}
	}
	return nil
}

// parse leaves Data empty if the CRC was bad, and for an uplink retransmission.
func parse(body []byte) (PDU, error) {
	if len(body) < 4 {
		return PDU{}, errRecord
	}
	p := PDU{TDD: body[0] == radioTDD, Downlink: body[1] == 1, Kind: Kind(body[2])}
	good := true
	for rest := body[3:]; len(rest) > 0; {
		tag, value := rest[0], rest[1:]
		size, known := tagSize(tag, value)
		if !known || size > len(value) {
			break
		}
		switch tag {
		case tagPayload:
			if good {
				p.Data = value
			}
			return p, nil
		case tagRNTI:
			p.RNTI = binary.BigEndian.Uint16(value)
		case tagTime:
			both := int(binary.BigEndian.Uint16(value))
			p.SFN, p.Subframe = both>>4, both&15
		case tagCarrier:
			p.Carrier = int(value[0])
		case tagRetransmission:
			good = good && (p.Downlink || value[0] == 0)
		case tagCRC:
			good = good && value[0] == 1
		}
		rest = value[size:]
	}
	return PDU{}, errRecord
}

// tagSize returns the length of a tag's value, as Wireshark's packet-mac-lte.h defines it.
func tagSize(tag byte, value []byte) (size int, known bool) {
	const physical, schedulingRequests = 11, 17
	fixed := [...]int{2: 2, 3: 2, 4: 2, 5: 1, 6: 1, 7: 1, 9: 2, 10: 1, 14: 1, 15: 1, 16: 1}
	switch {
	case tag == physical && len(value) >= 1:
		return 1 + int(value[0]), true
	case tag == schedulingRequests && len(value) >= 2:
		return 2 + 4*int(binary.BigEndian.Uint16(value)), true
	case tag == 0 || int(tag) >= len(fixed):
		return 0, false
	}
	return fixed[tag], true
}
