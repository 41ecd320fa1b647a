package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/cmd/lteue/internal/view/viewtest"
	"github.com/lteue/lteue/internal/host/pcap"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/phy/sync/synctest"
	"github.com/lteue/lteue/rt/event"
)

const cipheredAttach = "../../testdata/srsenb-attach.sigmf-meta"

func useSRSEPCKeys(t *testing.T) {
	t.Helper()
	t.Setenv("LTEUE_K", "00112233445566778899aabbccddeeff")
	t.Setenv("LTEUE_OPC", "63bfa50ee6523365ff14c1f45f88737d")
}

func tshark(t *testing.T, path string, options ...string) string {
	t.Helper()
	command := exec.Command(testenv.Program(t, "tshark"), append([]string{"-r", path}, options...)...)
	command.Env = append(os.Environ(), "WIRESHARK_CONFIG_DIR="+t.TempDir())
	listing, err := command.Output()
	require.NoError(t, err)
	return string(listing)
}

func TestWiresharkReadsSrsENBsCipheredAttach(t *testing.T) {
	useSRSEPCKeys(t)
	plain, all := filepath.Join(t.TempDir(), "plain.pcap"), filepath.Join(t.TempDir(), "all.pcap")
	require.Equal(t, exitOK, hear(t, "replay", cipheredAttach, "--pcap", plain).status)
	h := hear(t, "replay", cipheredAttach, "--pcap", all, "--pcap-all")
	assert.Empty(t, h.events["dci"], "the capture prints no trace")
	listing := tshark(t, all, "-Y", "!mac-lte || mac-lte.preamble-sent || mac-lte.sr-req")
	assertShows(t, listing, "RRCConnectionReconfiguration", "Attach accept", "Detach request", "RACH Preamble chosen", "Scheduling Requests")
	assert.Equal(t, 3, strings.Count(listing, "Echo (ping) reply"))

	before, err := pcap.ReadFile(plain)
	require.NoError(t, err)
	after, err := pcap.ReadFile(all)
	require.NoError(t, err)
	assert.Equal(t, before, after, "the PDUs are the same")
}

func TestCaptureHasEachFailureAndRetransmission(t *testing.T) {
	path := filepath.Join(t.TempDir(), "all.pcap")
	h := hear(t, "demo", "--prb", "6", "--duration", "600ms", "--bler", "0.5", "--pcap", path, "--pcap-all", "--trace=phy")
	failed := len(slices.DeleteFunc(h.field("pdsch", "outcome"), func(outcome string) bool { return outcome != "nack" }))
	require.Positive(t, failed)
	require.Positive(t, h.summary["ul_retx"])
	listing := tshark(t, path, "-T", "fields", "-e", "mac-lte.crc-status", "-e", "mac-lte.retx-count", "-E", "separator=;", "-Y", "mac-lte.crc-status == 0 || mac-lte.retx-count > 0")
	assert.Equal(t, failed, strings.Count(listing, "0;"))
	assert.EqualValues(t, h.summary["ul_retx"], strings.Count(listing, "\n")-failed)
}

func TestTraceFilters(t *testing.T) {
	useSRSEPCKeys(t)
	var stdout, stderr bytes.Buffer
	require.Equal(t, exitOK, execute(t.Context(), []string{"replay", cipheredAttach, "-q", "--trace=phy,RRC", "--trace-subframes", "13.5..13.7"}, &stdout, &stderr))
	trace, summary, _ := strings.Cut(stdout.String(), "\nReached")
	assertShows(t, trace, "13.5 PCI", "13.7 PCI", "DCI 1", "CRC good", "cipheringAlgorithm: eea2")
	assert.NotRegexp(t, `13\.[48] PCI|rlc|SIB|stage`, trace)
	assert.NotEmpty(t, summary)

	h := hear(t, "demo", "--prb", "6", "--ues", "3", "--trace-ue", "1", "--trace-subframes", "0s..100ms")
	assert.Equal(t, []string{"1"}, distinct(h.field("pusch", "ue")))
	assert.InDelta(t, 101, len(h.events["cfi"]), 1)
	for _, bad := range [][]string{{"--trace=pdcp"}, {"--trace-subframes", "1024.0"}, {"--trace-subframes", "1.0..2s"}, {"--trace-subframes", "2s..1s"}, {"--pcap-all"}} {
		assert.Equal(t, exitUsage, hear(t, append([]string{"replay", cipheredAttach}, bad...)...).status, bad)
	}
}

func TestARangeOfSubframesMayWrap(t *testing.T) {
	var s span
	require.NoError(t, s.Set("1023.8..0.1"))
	for m, want := range map[event.Moment]bool{{SFN: 1023, Subframe: 7}: false, {SFN: 1023, Subframe: 9}: true, {Subframe: 1}: true, {Subframe: 2}: false} {
		assert.Equal(t, want, s.holds(m), m)
	}
}

// Each case damages the PDSCH of one subframe of srsENB's, and leaves its control region and most of its CRS.
func TestExplainNamesWhatWasDoneToASubframe(t *testing.T) {
	x, rate := srsENBSamples(t)
	floor := altered(synctest.Noise(t, len(x), 1)[0], func(_ int, v complex64) complex64 { return v / 100 })
	x = altered(x, func(i int, v complex64) complex64 { return v + floor[i] })
	h := hear(t, slices.Concat([]string{"replay", "--trace=phy"}, rawFile(t, x, rate))...)
	largest := slices.MaxFunc(h.events["pdsch"], func(a, b map[string]any) int { return int(a["bytes"].(float64) - b["bytes"].(float64)) })
	name, start := fmt.Sprint(largest["sfn"], ".", largest["subframe"]), int(largest["t"].(float64)*rate)
	const symbol = 137
	within := func(i int, symbols ...int) bool { return i >= start && slices.Contains(symbols, (i-start)/symbol) }
	explain := func(damage func(i int, v complex64) complex64, more ...string) heard {
		return hear(t, slices.Concat([]string{"explain"}, rawFile(t, altered(x, damage), rate), []string{name}, more)...)
	}
	for reason, damage := range map[string]func(int, complex64) complex64{
		"burst": func(i int, v complex64) complex64 {
			return v + map[bool]complex64{true: 600 * floor[i]}[within(i, 9, 10)]
		},
		"no-signal": func(i int, v complex64) complex64 {
			return map[bool]complex64{false: v, true: floor[i]}[within(i, 5, 6, 8, 9, 10, 12, 13)]
		},
		"low-sinr": func(i int, v complex64) complex64 {
			return v + map[bool]complex64{true: 100 * floor[i]}[i > start-20*14*symbol]
		},
		"unexplained": func(i int, v complex64) complex64 {
			return map[bool]complex64{false: v, true: -v}[within(i, 5, 6, 8, 9, 10, 12, 13)]
		},
	} {
		failures := explain(damage).field("explanation", "failures")
		require.Len(t, failures, 1)
		assert.Contains(t, failures[0], "reason:"+reason+" ")
	}

	report := filepath.Join(t.TempDir(), "subframe.html")
	whole := explain(func(_ int, v complex64) complex64 { return v }, "--report", report)
	assert.Equal(t, []string{"[]"}, whole.field("explanation", "failures"))
	// The drawing leaves the PDSCH as many REs as the receiver demodulated.
	const crcBits = 24
	elements := float64(strings.Count(whole.field("explanation", "grid")[0], "D"))
	assert.InDelta(t, largest["code_rate"], (8*largest["bytes"].(float64)+crcBits)/elements/largest["qm"].(float64), 1e-9)
	assertShows(t, viewtest.Open(t, "file://"+report), "No TB failed", "PDCCH that was found", "<image", "MCS "+strconv.Itoa(int(largest["mcs"].(float64))))
}

func TestExplainKeepsNamesAsTextAndRefusesWhatItLacks(t *testing.T) {
	x, rate := srsENBSamples(t)
	file := rawFile(t, x[:int(rate/10)], rate)
	hostile := filepath.Join(t.TempDir(), strings.ReplaceAll(viewtest.Hostile, "/", "")+".cf32")
	require.NoError(t, os.Rename(file[0], hostile))
	report := filepath.Join(t.TempDir(), "subframe.html")
	require.Equal(t, exitOK, hear(t, "explain", hostile, "50ms", file[1], file[2], "--report", report).status)
	assert.NotRegexp(t, "<script|<img|\x1b|\u202e", reportAt(t, report))

	h := hear(t, "explain", hostile, "5s", file[1], file[2])
	assert.Equal(t, exitUsage, h.status)
	assert.Contains(t, h.stderr, "choose one from")
}
