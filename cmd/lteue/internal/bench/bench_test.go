package bench

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
)

// Each case checks its own result.
func TestCasesAreRightAndDoNotAllocate(t *testing.T) {
	for _, c := range Cases() {
		if (strings.HasPrefix(c.Name, "ues-") || strings.HasPrefix(c.Name, "carriers-") || strings.HasPrefix(c.Name, "ltem")) && !*long {
			continue // these take seconds to set up
		}
		t.Run(c.Name, func(t *testing.T) {
			timing, err := c.Measure(20 * time.Millisecond)
			require.NoError(t, err)
			assert.GreaterOrEqual(t, timing.Runs, minRuns)
			assert.True(t, slices.IsSorted([]time.Duration{1, timing.Min, timing.P50, timing.P99, timing.Max}), "%+v", timing)
			assert.Len(t, timing.Stages, len(c.Stages))
			if c.Name != "search" {
				assert.Zero(t, timing.Allocations)
			}
		})
	}
}

var escaped []byte

func TestMeasureCountsAllocationsAndReportsFaults(t *testing.T) {
	runs := 0
	c := Case{Name: "leak", setUp: func() (work, error) {
		return repeated(func() error {
			escaped = make([]byte, 100)
			runs++
			if runs > maxRuns+10 {
				return errors.New("worn out")
			}
			return nil
		}), nil
	}}
	timing, err := c.Measure(time.Minute)
	require.NoError(t, err)
	assert.Equal(t, 1, timing.Allocations)
	assert.Len(t, escaped, 100)
	_, err = c.Measure(time.Minute)
	assert.EqualError(t, err, "benchmark leak: worn out")
}

func TestSubframeCostOfEachBandwidth(t *testing.T) {
	for i, prb := range lte.Bandwidths {
		cost, err := SubframeCost(prb, []int{2, 1, 4}[i%3])
		require.NoError(t, err, "%d PRB", prb)
		assert.Positive(t, cost)
	}
	_, err := SubframeCost(7, 1)
	assert.ErrorContains(t, err, "7 PRB")
}

// standIn makes a build whose only program runs a line of shell.
func standIn(t *testing.T, test *peerTest, script string) *Peer {
	t.Helper()
	dir := t.TempDir()
	program := filepath.Join(dir, "build", test.words()[0])
	require.NoError(t, os.MkdirAll(filepath.Join(dir, "build/lib/src/phy"), 0o755))
	require.NoError(t, os.MkdirAll(filepath.Dir(program), 0o755))
	require.NoError(t, os.WriteFile(program, []byte("#!/bin/sh\n"+script), 0o755))
	peer, err := FindPeer(dir)
	require.NoError(t, err)
	return peer
}

func TestPeerRatesBecomeTimes(t *testing.T) {
	for _, c := range []struct {
		test   *peerTest
		output string
		us     float64
	}{
		{subframeTest, `   eNb:   149.1      400.0\n    UE:   149.1      150.752\n`, 1000},
		{ofdmTest, `Tx@734.8Msps Rx@1228.8Msps MSE=0.000005\n`, 25},
		{turboTest(6144), `BER: 0.00e+00  60.0 Mbps (102.40 usec)\rBER: 0.00e+00  76.8 Mbps ( 80.00 usec)\r`, 80},
	} {
		got, err := standIn(t, c.test, "printf '"+c.output+"'").Measure(t.Context(), &Case{peer: c.test})
		require.NoError(t, err)
		assert.InDelta(t, c.us, Microseconds(got), 0.01)
	}
}

func TestPeerFaultsAreNamed(t *testing.T) {
	_, err := FindPeer(t.TempDir())
	require.ErrorContains(t, err, "holds no build")
	for script, want := range map[string]string{"exit 3": "exit status 3", "echo hello": "printed no rate"} {
		_, err = standIn(t, ofdmTest, script).Measure(t.Context(), &Case{peer: ofdmTest})
		require.ErrorContains(t, err, want)
	}
	_, err = standIn(t, ofdmTest, "").Measure(t.Context(), &Case{peer: subframeTest})
	require.ErrorContains(t, err, "build srsRAN's target phy_dl_test")
}
