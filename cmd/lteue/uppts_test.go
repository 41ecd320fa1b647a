package main

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/rf/recording"
	"github.com/lteue/lteue/rt"
)

func TestPUSCHInUpPTSIsTracedAndReplaysWithoutKeys(t *testing.T) {
	base := filepath.Join(t.TempDir(), "run")
	live := hear(t, "demo", "--prb", "6", "--tm", "1", "--duplex", "tdd", "--tdd-config", "2", "--special-subframe", "10", "--feature", "uppts-pusch",
		"--bler", "0.1", "--load-rate", "0", "--record", base, "--trace=phy")
	require.Equal(t, exitOK, live.status, live.stderr)
	assert.Contains(t, live.field("pusch", "uppts_symbols"), "5")

	file, err := recording.Open(base+".sigmf-meta", recording.Options{})
	require.NoError(t, err)
	defer file.Close()
	again, err := rt.Replay(t.Context(), file, rt.Config{})
	require.NoError(t, err)
	assert.Nil(t, again.Failure)
	assert.True(t, again.Replay.Keyless && again.Replay.Strict && again.Replay.Whole, again.Replay)
}

func TestSlowPUSCHInUpPTSWithAHandoverOrSeveralUEs(t *testing.T) {
	testenv.OnlySlow(t)
	for _, more := range [][]string{{"--handover", "intra", "--dwell", "400ms"}, {"--ues", "4"}} {
		run := hear(t, append([]string{"demo", "--prb", "15", "--tm", "1", "--tdd-config", "2", "--special-subframe", "10", "--feature", "uppts-pusch", "--bler", "0.1"}, more...)...)
		assert.Equal(t, exitOK, run.status, run.stderr)
	}
}
