package main

import (
	"bytes"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv"
)

func TestDemoTellsItsStagesAndEndsWithFigures(t *testing.T) {
	var stdout, stderr bytes.Buffer
	require.Zero(t, execute(t.Context(), strings.Fields("demo --prb 6 --duration 1s --fault all"), &stdout, &stderr), stderr.String())
	assert.Regexp(t, `(?s)cell .*SIB1.*prach .*rar .*contention-resolution.*security.*attach .*BLER.*retransmissions.*`+
		`Staged: 1 lost RAR, 1 collision, [1-9]\d* lost grants, [1-9]\d* misread NACKs.*Ping: 5 of 5.*`+
		`UDP down: [3-7]\.\d\d Mb/s, \d+ packets, 0 lost, 0 duplicated.*UDP up: [12]\.\d\d Mb/s, \d+ packets, 0 lost, 0 duplicated`, stdout.String())
}

func TestDemoStopsAtAStage(t *testing.T) {
	h := hear(t, "demo", "--prb", "6", "--until", "rach")
	assert.Zero(t, h.status)
	assert.Less(t, h.summary["t"], 0.3)
}

func TestDemoRefusesWhatCannotBe(t *testing.T) {
	for arguments, want := range map[string]string{
		"--prb 20": "bandwidth", "--tm 0": "--tm", "--tm 4 --ports 1": "ports", "--duplex fdd --tdd-config 2": "--duplex tdd",
		"--tdd-config 7": "TDD configuration", "--fault lost-rer": "lost-rar", "--bler 10": "not a share", "--channel EVX": "EVA70",
		"--rat ltem --tm 6": "--tm 6", "--rat ltem --feature drx": "--feature drx", "--rat ltem --mcs 3": "--mcs",
	} {
		h := hear(t, append([]string{"demo"}, strings.Fields(arguments)...)...)
		assert.Equal(t, exitUsage, h.status, arguments)
		assert.Contains(t, h.stderr, want)
	}
}

// Wireshark knows nothing of our tables, and reads the capture with no settings.
func TestWiresharkSeesTheDemosModeAndFrame(t *testing.T) {
	tshark := testenv.Program(t, "tshark")
	for arguments, want := range map[string][]string{
		"--tm 4 --256qam": {"transmissionMode: tm4", "altCQI-Table-r12: allSubframes", "Radio Type: FDD"},
		"--duplex tdd --tdd-config 2 --special-subframe 9 --ack-multiplexing --tm 2": {
			"subframeAssignment: sa2", "specialSubframePatterns-v1130: ssp9", "tdd-AckNackFeedbackMode: multiplexing",
			"bandEUTRA: 38", "tdd-SpecialSubframe-r11: supported", "Radio Type: TDD",
		},
	} {
		if !testenv.Due(t, strings.Contains(arguments, "tdd")) {
			continue
		}
		path := filepath.Join(t.TempDir(), "demo.pcap")
		h := hear(t, strings.Fields(fmt.Sprint("demo --prb 6 --load-rate 0 --pcap ", path, " ", arguments))...)
		require.Zero(t, h.status, h.stderr)
		out, err := exec.CommandContext(t.Context(), tshark, "-n", "-r", path, "-V").Output()
		require.NoError(t, err)
		for _, text := range append(want, "Attach complete") {
			assert.True(t, bytes.Contains(out, []byte(text)), "%s: no %q", arguments, text)
		}
		assert.False(t, bytes.Contains(out, []byte("Malformed")), arguments)
	}
}
