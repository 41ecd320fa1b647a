package main

import (
	"bytes"
	"context"
	"encoding/csv"
	"encoding/xml"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func readResults(t *testing.T, table, plot string) [][]string {
	t.Helper()
	content, err := os.ReadFile(plot)
	require.NoError(t, err)
	assert.NoError(t, xml.Unmarshal(content, new(struct{})))
	assert.NotRegexp(t, "NaN|Inf", string(content))
	content, err = os.ReadFile(table)
	require.NoError(t, err)
	rows, err := csv.NewReader(bytes.NewReader(content)).ReadAll()
	require.NoError(t, err)
	return rows
}

func TestSimWritesItsCurve(t *testing.T) {
	for load, want := range map[string][]string{"pdsch": {"0", "100"}, "pdcch": {"100", "0"}} {
		table, plot := filepath.Join(t.TempDir(), "a.csv"), filepath.Join(t.TempDir(), "a.svg")
		h := hear(t, "sim", "--measure", load, "--prb", "15", "--cces", "1", "--channel", "awgn", "--snr", "20,-10", "--mcs", "16", "--subframes", "1", "--csv", table, "--plot", plot)
		require.Equal(t, exitOK, h.status, h.stderr)
		assert.Equal(t, []string{"-10", "20"}, h.field("point", "snr_db"))
		assert.Equal(t, want, h.field("point", "percent"))
		rows := readResults(t, table, plot)
		assert.Equal(t, "snr_db low_pct high_pct first_tx_bler_pct subframes trials", strings.Join(slices.Delete(rows[0], 1, 2), " "))
		assert.Equal(t, want, []string{rows[1][1], rows[2][1]})
	}
}

func TestSimConformanceReportsAMargin(t *testing.T) {
	table, plot := filepath.Join(t.TempDir(), "a.csv"), filepath.Join(t.TempDir(), "a.svg")
	h := hear(t, "sim", "conformance", "8.2.1.1.1-5", "--length", "0.05", "--csv", table, "--plot", plot)
	require.Equal(t, exitOK, h.status, h.stderr)
	assert.InDelta(t, 3, h.events["test"][0]["margin_db"], 2)
	assert.Equal(t, []string{"1"}, h.field("conformance", "passed"))
	rows := readResults(t, table, plot)
	assert.Equal(t, "test,conditions,pass,snr_db,quantity,unit,limit,measured,low,high,margin_db,margin_low_db,margin_high_db,note", strings.Join(rows[0], ","))
	assert.Len(t, rows, 2)
}

func TestAnInterruptedConformanceRunIsNoPass(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	var out bytes.Buffer
	assert.Equal(t, exitGoalMissed, execute(ctx, []string{"sim", "conformance"}, &out, &out))
	assert.Contains(t, out.String(), "interrupted after 0 of")
}

func TestSimNamesWhatIsWrong(t *testing.T) {
	for arguments, want := range map[string]string{
		"--snr 5:1": "rising", "--snr x": "not a number", "--snr 0:10:0": "rising", "--snr nan": "--snr", "--snr 0:50:1e-9": "larger step",
		"--prb 7": "--prb", "--mcs 29": "MCS 29", "--mcs -1": "MCS -1", "--mcs 99": "MCS 99", "--tm 4 --layers 3 --ports 2": "TM4",
		"--tm -3": "TM", "--tm 99": "TM", "--channel EVB5": "unknown channel", "--channel EVA": "Doppler", "--antennas 0": "--antennas",
		"--measure pdcch --prb 6 --cces 8": "no PDCCH of 8", "--csv /no/such/folder/a.csv": "--csv", "--plot a.png": "SVG",
		"conformance tm33": "tm3", "conformance --length 0": "--length", "conformance --cores -1": "--cores",
	} {
		h := hear(t, append([]string{"sim"}, strings.Fields(arguments)...)...)
		assert.Equal(t, exitUsage, h.status, arguments)
		assert.Contains(t, h.stderr, want, arguments)
	}
}

func FuzzParseSNRs(f *testing.F) {
	f.Add("-3dB, 0:1:0.25,1")
	f.Fuzz(func(t *testing.T, text string) {
		snrs, err := parseSNRs(text)
		if text == "-3dB, 0:1:0.25,1" {
			assert.Equal(t, []float64{-3, 0, 0.25, 0.5, 0.75, 1}, snrs)
		}
		assert.True(t, err != nil || len(snrs) > 0 && slices.IsSorted(snrs) && snrs[0] >= -30)
	})
}
