// Package wireshark has tshark decode PDUs, as a second opinion for tests.
package wireshark

import (
	"bytes"
	"encoding/binary"
	"html"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/pcapgo"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv"
)

// PDU is a message with the name of its dissector, such as "lte-rrc.dl.dcch".
type PDU struct {
	Dissector string
	Data      []byte
}

// Field is a node of Wireshark's tree.
type Field struct {
	// Name is the name in display filters.
	Name string
	// Label is the line in the packet details.
	Label string
	// Show is the value as filters write it.
	Show   string
	Fields []Field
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
	document := parse(string(out))
	require.Len(tb, document.Fields, len(pdus))
	return document.Fields
}

// parse reads PDML, which has a tag a line, much faster than encoding/xml does.
func parse(pdml string) Field {
	open := []Field{{}}
	for line := range strings.Lines(pdml) {
		tag := strings.TrimSpace(line)
		attribute := func(start string) string {
			_, rest, _ := strings.Cut(tag, start)
			value, _, _ := strings.Cut(rest, `"`)
			return html.UnescapeString(value)
		}
		element, _, _ := strings.Cut(strings.TrimSuffix(tag, ">"), " ")
		empty := strings.HasSuffix(tag, "/>")
		switch element {
		case "<packet", "<proto", "<field":
			if empty && attribute(` hide="`) != "" {
				continue
			}
			open = append(open, Field{Name: attribute(` name="`), Label: attribute(` showname="`), Show: attribute(` show="`)})
			if !empty {
				continue
			}
			fallthrough
		case "</packet", "</proto", "</field":
			last := len(open) - 1
			open[last-1].Fields = append(open[last-1].Fields, open[last])
			open = open[:last]
		}
	}
	return open[0]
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
