package pcap_test

import (
	"bytes"
	"io"
	"math"
	"os"
	"os/exec"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/mac/pcap"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rt/event"
)

func TestWiresharkReadsEveryFieldWithNoSettings(t *testing.T) {
	var file bytes.Buffer
	writer, err := pcap.NewWriter(&file, pcap.Config{Start: time.Unix(1e9, 0)})
	require.NoError(t, err)
	srsENBsSIB1 := []byte("\x40\x40\x04\x03\x00\x07\x00\x19\xb0\x18\x14\x60\x00\x82\x80\x00\x00\x00")
	require.NoError(t, writer.Write(&event.PDU{Moment: event.Moment{SFN: 2, Subframe: 5}, Channel: event.BroadcastChannel, RNTI: 0xffff, Data: srsENBsSIB1}))
	require.NoError(t, writer.Write(&event.PDU{
		Moment: event.Moment{Time: 1.25, SFN: 1023, Subframe: 7}, UE: new(9), Duplex: phy.TDD, RNTI: 70, Uplink: true, Carrier: 2, Data: []byte{0x1a, 0x28},
	}))
	arguments := []string{"-r", "-", "-T", "fields", "-E", "separator=;", "-e", "frame.time_epoch", "-e", "lte-rrc.trackingAreaCode"}
	for _, name := range []string{"radio-type", "direction", "rnti-type", "rnti", "ueid", "sfn", "subframe", "carrier-id", "control.power-headroom.level"} {
		arguments = append(arguments, "-e", "mac-lte."+name)
	}
	tshark := exec.CommandContext(t.Context(), testenv.Program(t, "tshark"), arguments...)
	tshark.Stdin, tshark.Env = &file, append(os.Environ(), "WIRESHARK_CONFIG_DIR="+t.TempDir())
	listing, err := tshark.Output()
	require.NoError(t, err)
	assert.Equal(t, "1000000000.000000000;0007;1;1;4;65535;;2;5;0;\n1000000001.250000000;;2;0;3;70;9;1023;7;2;40\n", string(listing))
}

func TestBadArgumentsWriteNothing(t *testing.T) {
	_, err := pcap.NewWriter(nil, pcap.Config{})
	require.Error(t, err)
	_, err = pcap.NewWriter(io.Discard, pcap.Config{Start: time.Unix(-5, 0)})
	require.ErrorContains(t, err, "1970")

	var file bytes.Buffer
	writer, err := pcap.NewWriter(&file, pcap.Config{})
	require.NoError(t, err)
	header := file.Len()
	for want, p := range map[string]*event.PDU{
		"no PDU": nil, "channel": {Channel: "pch"}, "SFN": {Moment: event.Moment{SFN: 1024}}, "Subframe": {Moment: event.Moment{Subframe: -1}},
		"Time": {Moment: event.Moment{Time: math.NaN()}}, "UE": {UE: new(-1)}, "Carrier": {Carrier: 8}, "Data": {Data: make([]byte, 1<<18)},
	} {
		require.ErrorContains(t, writer.Write(p), want)
	}
	assert.Equal(t, header, file.Len())
}

func TestWiresharkReadsTheShortRAROfModeB(t *testing.T) {
	var file bytes.Buffer
	writer, err := pcap.NewWriter(&file, pcap.Config{})
	require.NoError(t, err)
	grant := dci.BRRARGrant{Mode: lte.ModeB, Narrowband: 2, Resources: 7, RepetitionNumber: 3, MCS: 1, MPDCCHNarrowband: 3}
	rars := pdu.RARs{Short: true}
	rars.Add(pdu.RAR{Preamble: 45, TimingAdvance: 9, Grant: grant.Bits(&lte.Cell{Cell: phy.Cell{PRB: 25}}), RNTI: 2401})
	require.NoError(t, writer.Write(&event.PDU{Channel: event.ResponseChannel, RNTI: 2, CEMode: "B", Data: rars.Append(nil)}))
	tshark := exec.CommandContext(t.Context(), testenv.Program(t, "tshark"), "-r", "-", "-V")
	tshark.Stdin, tshark.Env = &file, append(os.Environ(), "WIRESHARK_CONFIG_DIR="+t.TempDir())
	listing, err := tshark.Output()
	require.NoError(t, err)
	for _, want := range []string{"Timing Advance: 9", "(NBrar+2) mod Nnb (2)", "resource allocation: 7", "Yb/16", "TBS: 1", "(NBrar+3) mod Nnb2", "C-RNTI: 2401"} {
		assert.Contains(t, string(listing), want)
	}
}
