// Package wireshark has tshark decode PDUs, as a second opinion for tests.
package wireshark

import (
	"bytes"
	"encoding/binary"
	"encoding/xml"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/pcapgo"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/testenv"
)

// PDU is a message with the name of its dissector, such as "lte-rrc.dl.dcch".
type PDU struct {
	Dissector string
	Data      []byte
}

// Field is a node of Wireshark's tree.
type Field struct {
	// Name is the name in display filters.
	Name string `xml:"name,attr"`
	// Label is the line in the packet details.
	Label string `xml:"showname,attr"`
	// Show is the value as filters write it.
	Show   string  `xml:"show,attr"`
	Fields []Field `xml:",any"`
}

// Find returns the fields of that name below f, in order.
func (f Field) Find(name string) []Field {
	var found []Field
	for _, child := range f.Fields {
		if child.Name == name {
			found = append(found, child)
		}
		found = append(found, child.Find(name)...)
	}
	return found
}

// Dissect returns the tree of each PDU, without hidden fields. The options go to tshark.
func Dissect(tb testing.TB, pdus []PDU, options ...string) []Field {
	tb.Helper()
	cmd := exec.Command(testenv.Program(tb, "tshark"), append([]string{"-n", "-r", "-", "-T", "pdml"}, options...)...)
	var stderr strings.Builder
	cmd.Stdin, cmd.Stderr = capture(tb, pdus), &stderr
	out, err := cmd.Output()
	require.NoError(tb, err, stderr.String())
	var shown []byte
	for line := range bytes.Lines(out) {
		if !bytes.Contains(line, []byte(` hide="yes"`)) || !bytes.HasSuffix(line, []byte("/>\n")) {
			shown = append(shown, line...)
		}
	}
	var document Field
	require.NoError(tb, xml.Unmarshal(bytes.ToValidUTF8(shown, nil), &document))
	require.Len(tb, document.Fields, len(pdus))
	return document.Fields
}

// capture wraps each PDU as an exported PDU, which names its dissector.
func capture(tb testing.TB, pdus []PDU) *bytes.Buffer {
	tb.Helper()
	const linkUpperPDU, tagDissector = 252, 12
	var file bytes.Buffer
	w := pcapgo.NewWriter(&file)
	require.NoError(tb, w.WriteFileHeader(1<<16, linkUpperPDU))
	for _, pdu := range pdus {
		packet := binary.BigEndian.AppendUint32(nil, tagDissector<<16|uint32(len(pdu.Dissector)))
		packet = append(append(packet, pdu.Dissector...), 0, 0, 0, 0)
		packet = append(packet, pdu.Data...)
		info := gopacket.CaptureInfo{Timestamp: time.Unix(1, 0), CaptureLength: len(packet), Length: len(packet)}
		require.NoError(tb, w.WritePacket(info, packet))
	}
	return &file
}
