package main

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/rf/recording"
	"github.com/lteue/lteue/rt"
)

func TestPortsAreTracedAndReplayWithoutKeys(t *testing.T) {
	base := filepath.Join(t.TempDir(), "run")
	live := hear(t, "demo", "--prb", "6", "--tm", "1", "--feature", "pucch-two-ports,srs-2t4r,virtual-cell", "--load-rate", "0", "--record", base, "--trace=phy")
	require.Equal(t, exitOK, live.status, live.stderr)
	assert.Contains(t, live.field("pucch", "ports"), "2")
	assert.Subset(t, live.field("srs", "antenna"), []string{"<nil>", "1", "2", "3"})

	file, err := recording.Open(base+".sigmf-meta", recording.Options{})
	require.NoError(t, err)
	defer file.Close()
	again, err := rt.Replay(t.Context(), file, rt.Config{})
	require.NoError(t, err)
	assert.Nil(t, again.Failure)
	assert.True(t, again.Replay.Keyless && again.Replay.Strict && again.Replay.Whole, again.Replay)
}
