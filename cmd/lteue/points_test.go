package main

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/rf/recording"
	"github.com/lteue/lteue/rt"
)

func TestMode10IsTracedAndReplaysWithoutKeys(t *testing.T) {
	base := filepath.Join(t.TempDir(), "run")
	live := hear(t, "demo", "--prb", "6", "--tm", "10", "--feature", "csi-processes", "--bler", "10%", "--duration", "450ms", "--record", base, "--trace=phy")
	require.Equal(t, exitOK, live.status, live.stderr)
	assert.Contains(t, live.field("dci", "format"), "2D")
	fields := strings.Join(live.field("dci", "fields"), " ")
	assert.True(t, strings.Contains(fields, "pqi:0") && strings.Contains(fields, "pqi:1"), "both points send")

	file, err := recording.Open(base+".sigmf-meta", recording.Options{})
	require.NoError(t, err)
	defer file.Close()
	keyless, err := rt.Replay(t.Context(), file, rt.Config{})
	require.NoError(t, err)
	assert.Nil(t, keyless.Failure)
	assert.True(t, keyless.Replay.Keyless && keyless.Replay.Strict && keyless.Replay.Whole, keyless.Replay)
}
