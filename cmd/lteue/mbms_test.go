package main

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv"
)

func TestMBMSIsRecordedScannedAndCaptured(t *testing.T) {
	base := filepath.Join(t.TempDir(), "mbms")
	meta, capture := base+".sigmf-meta", base+".pcap"
	demo := hear(t, "demo", "--prb", "6", "--mbms", "--feature", "sc-ptm", "--load-rate", "0", "--record", base, "--pcap", capture)
	require.Zero(t, demo.status, demo.stderr)
	require.Positive(t, demo.summary["mbms_packets"])
	require.Len(t, demo.events["mbms"], 2)

	for _, arguments := range [][]string{{"replay", meta}, {"replay", meta, "--listen", "--mbms"}, {"run", "--radio", "file", "--radio-args", "base_srate=1.92e6,rx_file=" + meta, "--rx-only", "--mbms", "--no-tun"}} {
		h := hear(t, arguments...)
		assert.Zero(t, h.status, h.stderr)
		assert.Equal(t, demo.summary["mbms_packets"], h.summary["mbms_packets"], arguments)
	}
	assert.NotContains(t, hear(t, "replay", meta, "--listen").summary, "mbms_tbs")
	assert.Equal(t, demo.field("mbms", "services"), hear(t, "scan", meta).field("mbms", "services"))
	assert.Contains(t, hear(t, "scan", meta, "--duration", "90ms").field("notice", "code"), "mcch-missing")

	all := base + "-all.pcap"
	pmchs := hear(t, "replay", meta, "--trace=phy", "--pcap", all, "--pcap-all").events["pmch"]
	assertShows(t, tshark(t, all, "-Y", "!mac-lte"), "MBSFNAreaConfiguration", "SCPTMConfiguration", "239.255.")
	require.NotEmpty(t, pmchs)
	explained := hear(t, "explain", meta, fmt.Sprint(pmchs[0]["sfn"], ".", pmchs[0]["subframe"]))
	assert.Equal(t, strings.Repeat("M", 72), explained.events["explanation"][0]["grid"].([]any)[13])

	dissected, err := exec.Command(testenv.Program(t, "tshark"), "-r", capture, "-V", "-Y", "mac-lte.rnti-type in {6, 10}",
		"-o", "mac-lte.attempt_to_dissect_mcch:TRUE", "-o", "rlc-lte.call_rrc_for_mcch:TRUE").Output()
	require.NoError(t, err)
	for _, want := range []string{"Stop MTCH", "mbsfnAreaConfiguration-r9", "serviceId-r9: 000002", "dataMCS-r9: 13", "SC-MCCH/SC-MTCH"} {
		assert.Contains(t, string(dissected), want)
	}
	assert.NotContains(t, string(dissected), "Malformed")
}
