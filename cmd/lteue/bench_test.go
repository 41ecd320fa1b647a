package main

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/simd"
)

func runBenchLine(t *testing.T, line string) (status int, stdout, stderr string) {
	t.Helper()
	t.Setenv(srsranEnv, "")
	var out, errs bytes.Buffer
	status = execute(t.Context(), strings.Fields("bench --duration 1ms "+line), &out, &errs)
	return status, out.String(), errs.String()
}

func TestBenchTimesEveryLevel(t *testing.T) {
	status, stdout, stderr := runBenchLine(t, "turbo-512 --json")
	require.Equal(t, exitOK, status, stderr)
	var last benchRecord
	lines := strings.Split(strings.TrimSpace(stdout), "\n")
	assert.Contains(t, lines[len(lines)-1], `"event":"summary"`)
	for i, line := range lines[:len(lines)-1] {
		require.NoError(t, json.Unmarshal([]byte(line), &last))
		assert.Equal(t, "turbo-512", last.Work)
		assert.InEpsilon(t, 512/last.P50, last.Mbps, 1e-6)
		assert.Equal(t, i == 0, last.SIMD == simd.Active().String())
	}
	assert.Equal(t, "portable", last.SIMD)

	status, stdout, _ = runBenchLine(t, "idle --simd "+simd.Active().String())
	assert.Equal(t, exitOK, status)
	assert.Regexp(t, `(?s)p99.*idle: .*blind search +[\d.]+ .*--srsran`, stdout)
}

func TestBenchRefusesBadUsage(t *testing.T) {
	for line, want := range map[string]string{
		"turbo-6114": `"turbo-6144"`, "--simd sse": "portable", "--duration 0s": "--duration", "--srsran " + t.TempDir(): "no build of srsRAN_4G",
	} {
		status, _, stderr := runBenchLine(t, line)
		assert.Equal(t, exitUsage, status, line)
		assert.Contains(t, stderr, want)
	}
}
