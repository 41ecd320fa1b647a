package main

import (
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
