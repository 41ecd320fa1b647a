package main

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestHintsNameVariables(t *testing.T) {
	t.Setenv("LTEUE_K", "")
	ports := "base_srate=1.92e6,rx_port=ipc://" + t.TempDir() + "/rx,tx_port=ipc://" + t.TempDir() + "/tx"
	h := hear(t, "run", "--radio", "zmq", "--radio-args", ports, "--imsi", "001010123456780", "--no-tun")
	assert.Equal(t, exitUsage, h.status)
	assert.Contains(t, h.stderr, "give it in $LTEUE_K")
	assert.Contains(t, h.summary["message"], "give it in $LTEUE_K")
}

func TestHintsMatchWhatTheLibrarySays(t *testing.T) {
	var library strings.Builder
	for text, path := range messages(t) {
		if !strings.HasSuffix(path, "hints.go") {
			library.WriteString(text)
		}
	}
	for pair := range slices.Chunk(hintPairs, 2) {
		found := strings.Contains(library.String(), pair[0])
		assert.True(t, found, "no message has %q any more", pair[0])
	}
}
