package pcap

import (
	"bytes"
	"encoding/hex"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv"
)

func sample(tb testing.TB) []byte {
	sib1, err := hex.DecodeString("5050170d300910441f1581a7190208204502c4ef2000")
	require.NoError(tb, err)
	pdus := []PDU{
		{TDD: true, Downlink: true, Kind: SI, RNTI: 0xffff, SFN: 1022, Subframe: 5, Data: sib1},
		{Time: 31 * time.Millisecond, Downlink: true, Kind: RAR, RNTI: 2, SFN: 3, Subframe: 6, Data: []byte{0x45, 0, 0x10, 0x0c, 0x0c, 0, 0x46}},
		{Time: 1500 * time.Millisecond, Kind: Dedicated, RNTI: 0x46, SFN: 4, Subframe: 9, Data: []byte{0, 0x51, 0x23, 0x45, 0x67, 0x89, 0xa6}},
	}
	var file bytes.Buffer
	w, err := NewWriter(&file, time.Time{})
	require.NoError(tb, err)
	for i, p := range pdus {
		require.NoError(tb, w.Write(p))
		sofar, err := Read(bytes.NewReader(file.Bytes()))
		require.NoError(tb, err)
		require.Equal(tb, pdus[:i+1], sofar)
	}
	return file.Bytes()
}

func TestWiresharkNeedsNoSettings(t *testing.T) {
	file := sample(t)
	arguments := []string{"-r", "-", "-T", "fields", "-E", "separator=;"}
	for _, field := range strings.Fields(`frame.time_relative mac-lte.radio-type mac-lte.direction mac-lte.rnti-type mac-lte.rnti
		mac-lte.sfn mac-lte.subframe lte-rrc.subframeAssignment mac-lte.rar.temporary-crnti lte-rrc.establishmentCause _ws.malformed`) {
		arguments = append(arguments, "-e", field)
	}
	cmd := exec.Command(testenv.Program(t, "tshark"), arguments...)
	cmd.Stdin, cmd.Env = bytes.NewReader(file), append(os.Environ(), "WIRESHARK_CONFIG_DIR="+t.TempDir())
	output, err := cmd.Output()
	require.NoError(t, err)
	assert.Equal(t, []string{
		"0.000000000;2;1;4;65535;1022;5;2;;;",
		"0.031000000;1;1;2;2;3;6;;70;;",
		"1.500000000;1;0;3;70;4;9;;;3;",
	}, strings.Fields(string(output)))
}

func TestReadingLinkType149(t *testing.T) {
	record := "\xde\xad\xbe\xef\x00\x00\x00\x00mac-lte\x01\x01\x03\x02\x00\x46\x03\x00\x00\x04\x00\x57\x07\x01\x0a\x00\x0f\x00\x01\x1f"
	entry := "\x00\x00\x00\x00\x00\x00\x00\x00\x23\x00\x00\x00\x23\x00\x00\x00" + record
	file := "\xd4\xc3\xb2\xa1\x02\x00\x04\x00\x00\x00\x00\x00\x00\x00\x00\x00\xff\xff\x00\x00\x95\x00\x00\x00" +
		entry + strings.Replace(entry, "\x07\x01", "\x07\x00", 1)
	pdus, err := Read(strings.NewReader(file))
	require.NoError(t, err)
	assert.Equal(t, []PDU{{Downlink: true, Kind: Dedicated, RNTI: 0x46, SFN: 5, Subframe: 7, Data: []byte{0x1f}}}, pdus)
	_, err = Read(strings.NewReader(file[:len(file)-1]))
	assert.ErrorContains(t, err, "record 2")
}

func TestReadingALabCapture(t *testing.T) {
	pdus, err := ReadFile(testenv.Shared(t, "recordings/lab/fdd6-tm1.enb.pcap"))
	require.NoError(t, err)
	assert.Equal(t, RAR, pdus[0].Kind)
	assert.Equal(t, uint16(0x46), pdus[len(pdus)-1].RNTI)
}

func FuzzRead(f *testing.F) {
	file := sample(f)
	f.Add(file)
	f.Fuzz(func(t *testing.T, file []byte) {
		pdus, _ := Read(bytes.NewReader(file))
		for _, p := range pdus {
			assert.NotEmpty(t, p.Data)
		}
	})
}
