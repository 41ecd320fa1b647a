package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/cmd/lteue/internal/view/viewtest"
	"github.com/lteue/lteue/internal/host/pcap"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/rt/event"
)

func reportAt(t *testing.T, path string) string {
	t.Helper()
	page, err := os.ReadFile(path)
	require.NoError(t, err)
	require.True(t, bytes.HasSuffix(bytes.TrimSpace(page), []byte("</html>")), "it is whole")
	return string(page)
}

func assertShows(t *testing.T, page string, parts ...string) {
	t.Helper()
	assert.Empty(t, slices.DeleteFunc(parts, func(part string) bool { return strings.Contains(page, part) }), "missing from the page")
}

func TestReportOfAnAttachOpensInABrowser(t *testing.T) {
	path := filepath.Join(t.TempDir(), "report.html")
	h := hear(t, "demo", "--prb", "6", "--duration", "500ms", "--bler", "0.1", "--report", path)
	require.Equal(t, exitOK, h.status, h.stderr)
	assert.Empty(t, h.events["measurement"], "only -v prints them")
	page := reportAt(t, path)
	assert.Empty(t, regexp.MustCompile(`<script|url\(|@import|(src|href)="[^d]`).FindAllString(page, -1), "it needs nothing else")
	assertShows(t, viewtest.Open(t, "file://"+path), "Reached data", "Spectrum", "Resource grid", "QAM constellation", "Channel response", "Throughput",
		"HARQ timeline", ": NACK", "UL 7", "Preamble", "RRCConnectionSetup", "Attach accept", "systemInformationBlockType1")
}

func TestAFailedRunHasItsReport(t *testing.T) {
	path := filepath.Join(t.TempDir(), "report.html")
	x, rate := srsENBSamples(t)
	h := hear(t, append([]string{"scan", "--report", path}, rawFile(t, altered(x[:200_000], swapParts), rate)...)...)
	require.Equal(t, exitGoalMissed, h.status)
	assertShows(t, reportAt(t, path), "<code>iq-swapped</code>", `aria-label="Spectrum"`, `<li class="failed">`)

	require.NoError(t, os.Remove(path)) // a run that saw nothing would keep it
	h = hear(t, "replay", filepath.Join(t.TempDir(), "<b>missing"), "--report", path)
	require.Equal(t, exitUsage, h.status)
	assertShows(t, reportAt(t, path), "<code>unreadable</code>", "&lt;b&gt;missing")
}

// onWord calls a function for each write that holds a word.
type onWord struct {
	word string
	call func(text string)
}

func (w onWord) Write(text []byte) (int, error) {
	if bytes.Contains(text, []byte(w.word)) {
		w.call(string(text))
	}
	return len(text), nil
}

func TestAnInterruptedRunHasItsReport(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	path := filepath.Join(t.TempDir(), "report.html")
	stdout := onWord{"stage   data", func(string) { interrupt() }}
	require.Equal(t, exitOK, execute(ctx, []string{"demo", "--prb", "6", "--duration", "0", "--report", path}, stdout, io.Discard))
	assertShows(t, reportAt(t, path), "Reached ", "Attach accept")
}

func TestWebHoldServesTheVerdictUntilInterrupted(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	var page []byte
	stderr := onWord{"until Ctrl-C", func(text string) {
		defer interrupt()
		response, err := http.Get(regexp.MustCompile(`http://127\.0\.0\.1:\d+/`).FindString(text))
		require.NoError(t, err)
		defer response.Body.Close()
		page, err = io.ReadAll(response.Body)
		require.NoError(t, err)
	}}
	require.Equal(t, exitOK, execute(ctx, []string{"demo", "--prb", "6", "--until", "si", "--web", "0", "--web-hold"}, io.Discard, stderr))
	assertShows(t, string(page), "Reached ", "Channel response")
}

func TestBadOutputsAreRefusedBeforeTheRadioIsOpened(t *testing.T) {
	busy, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer busy.Close()
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("file", []byte("kept"), 0o600))
	for flags, want := range map[string]string{
		"--pcap missing/a.pcap": "no such file", "--report missing/a.html": "no such file", "--report .": "is a directory", "--export file": "not a directory",
		"--pcap same --report ./same": "also the file of --pcap", "--report -": "standard output", "--report file": "holds something else",
		"--web " + busy.Addr().String(): "in use", "--web=99999": "up to 65535",
	} {
		// The radio's arguments are wrong too, and would give status 3.
		h := hear(t, append([]string{"run", "--rx-only", "--radio", "zmq", "--radio-args", "base_srate=none"}, strings.Fields(flags)...)...)
		assert.Equal(t, exitUsage, h.status, flags)
		assert.Equal(t, "unwritable", h.summary["cause"], flags)
		assert.Contains(t, h.stderr, want, flags)
	}
	entries, err := os.ReadDir(".")
	require.NoError(t, err)
	assert.Len(t, entries, 1)
}

func TestNoOutputReplacesAnInput(t *testing.T) {
	bundled := os.DirFS(filepath.Join(testenv.Root(t), "testdata"))
	t.Chdir(t.TempDir())
	for _, name := range []string{"fdd6-tm1.sigmf-meta", "fdd6-tm1.sigmf-data.zst"} {
		content, err := fs.ReadFile(bundled, name)
		require.NoError(t, err)
		require.NoError(t, os.WriteFile(name, content, 0o600))
	}
	require.NoError(t, os.Symlink("fdd6-tm1.sigmf-data.zst", "link.html"))
	require.NoError(t, os.Link("fdd6-tm1.sigmf-data.zst", "harq.npy"))
	for _, arguments := range []string{
		"fdd6-tm1.sigmf-meta --pcap ./fdd6-tm1.sigmf-meta", "fdd6-tm1.sigmf-meta --report fdd6-tm1.sigmf-data.zst", "fdd6-tm1 --report link.html",
		"--report fdd6-tm1.sigmf-meta swapped.html", "harq.npy --export .",
	} {
		h := hear(t, append([]string{"replay"}, strings.Fields(arguments)...)...)
		assert.Equal(t, "unwritable", h.summary["cause"], arguments)
	}
	assert.Equal(t, "data", hear(t, "replay", "fdd6-tm1").summary["stage"])
}

func TestAFullDiskFailsTheRun(t *testing.T) {
	for _, flag := range []string{"--pcap", "--report"} {
		h := hear(t, "demo", "--prb", "6", "--until", "si", flag, "/dev/full")
		assert.Equal(t, exitUsage, h.status)
		assert.Contains(t, h.summary["message"], "no space left")
	}
}

// fillingDisk takes so many bytes.
type fillingDisk struct {
	*os.File
	room int
}

func (d *fillingDisk) Write(data []byte) (int, error) {
	n, err := d.File.Write(data[:min(len(data), d.room)])
	d.room -= n
	if n < len(data) {
		err = syscall.ENOSPC
	}
	return n, err
}

func TestACaptureThatFillsTheDiskHoldsWholeRecords(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.pcap")
	c, err := newCapture(t.Context(), path)
	require.NoError(t, err)
	defer c.close()
	require.NoError(t, c.create())
	c.outlet.to = &fillingDisk{c.file, 2500}
	for err == nil {
		err = c.add(&event.PDU{Channel: event.DedicatedChannel, Data: make([]byte, 1000)})
	}
	require.ErrorIs(t, err, syscall.ENOSPC)
	pdus, err := pcap.ReadFile(path)
	require.NoError(t, err)
	assert.Len(t, pdus, 2)
}

// An echo added to srsENB's samples must appear in the estimates as its Fourier transform, at the stated subcarriers.
func TestExportShowsAKnownEchoInNumPy(t *testing.T) {
	const delay, gain = 3, 0.5
	x, rate := srsENBSamples(t)
	echoed := altered(x, func(i int, v complex64) complex64 { return 0.01 * (v + gain*x[max(i-delay, 0)]) })
	folder := t.TempDir()
	var h heard
	for name, samples := range map[string][]complex64{"plain": x, "echoed": echoed} {
		h = hear(t, append([]string{"replay", "-v", "--export", filepath.Join(folder, name)}, rawFile(t, samples, rate)...)...)
		require.Equal(t, exitOK, h.status, h.stderr)
	}
	assert.Equal(t, fmt.Sprint("True True True ", len(h.events["measurement"]), " ", h.summary["dl_first_tx"], " ", h.summary["dl_bytes"]), testenv.NumPy(t, `
import json, os
os.chdir(sys.argv[1])
about = json.load(open("echoed/export.json"))
cell, = about["cells"]
plain, echoed = (np.load(f"{run}/{cell['channel_file']}")["h"][50:, 0, 0] for run in ("plain", "echoed"))
k = cell["first_subcarrier"] + cell["subcarrier_step"] * np.arange(plain.shape[1]) - 6 * cell["prb"]
hz = 15e3 * (k + (k >= 0)) + json.loads(sys.argv[4])
want = 0.01 * abs(1 + float(sys.argv[3]) * np.exp(-2j * np.pi * hz * int(sys.argv[2]) / about["rate_hz"]))
got = abs(echoed).mean(axis=0) / abs(plain).mean(axis=0)
measured, harq = np.load("plain/measurements.npy"), np.load("plain/harq.npy")
down = harq[~harq["uplink"]]
print(np.allclose(got, want, rtol=0.03), abs(10 * np.log10(np.mean(abs(plain)**2)) - measured["rsrp_dbfs"].mean()) < 0.2,
      np.allclose(np.diff(measured["t"]), 1e-3, atol=1e-5), len(measured), (~down["retx"]).sum(), down["bytes"][down["outcome"] == 1].sum())`,
		folder, fmt.Sprint(delay), fmt.Sprint(gain), fmt.Sprint(h.summary["cfo_hz"])))
}

func TestReplayNamesTheNASMessagesThatWiresharkDoes(t *testing.T) {
	h := hear(t, "replay", filepath.Join(testenv.Root(t), "testdata", "fdd6-tm1.sigmf-meta"))
	h.events["message"] = slices.DeleteFunc(h.events["message"], func(e map[string]any) bool { return e["layer"] != "NAS" })
	assert.Equal(t, []string{"Authentication request", "Security mode command", "Attach accept", "EMM information"}, h.field("message", "type"))
}

func TestHostileTextCannotSteerTheTerminal(t *testing.T) {
	var printed bytes.Buffer
	assert.Equal(t, exitUsage, execute(t.Context(), []string{"replay", viewtest.Hostile}, &printed, &printed))
	assert.Contains(t, printed.String(), "onerror")
	assert.NotRegexp(t, "[\x1b\a\u202e]", printed.String())
}
