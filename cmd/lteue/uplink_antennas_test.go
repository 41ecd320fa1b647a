package main

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestPortsAreTracedAndReplayWithoutKeys(t *testing.T) {
	base := filepath.Join(t.TempDir(), "run")
	live := hear(t, "demo", "--prb", "6", "--tm", "1", "--feature", "pucch-two-ports,srs-2t4r,virtual-cell", "--load-rate", "0", "--record", base, "--trace=phy")
	require.Equal(t, exitOK, live.status, live.stderr)
	assert.Contains(t, live.field("pucch", "ports"), "2")
	assert.Subset(t, live.field("srs", "antenna"), []string{"<nil>", "1", "2", "3"})

	t.Setenv("LTEUE_K", "00112233445566778899aabbccddeeff")
	again := hear(t, "replay", base)
	require.Equal(t, exitOK, again.status, again.stderr)
	assert.Subset(t, again.summary["replay"], map[string]any{"strict": true, "keyless": true, "whole": true})
}
