package main

import (
	"bytes"
	"context"
	"net"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func contentOf(t *testing.T, path string) []byte {
	t.Helper()
	content, err := os.ReadFile(path)
	require.NoError(t, err)
	return content
}

func TestRecordedDemoReplaysToTheSameCapture(t *testing.T) {
	base := filepath.Join(t.TempDir(), "run")
	live := hear(t, "demo", "--prb", "6", "--tm", "1", "--duration", "350ms", "--fault", "all", "--record", base, "--record-format", "CS16", "--pcap", base+"1.pcap")
	require.Equal(t, exitOK, live.status, live.stderr)
	again := hear(t, "replay", base+".sigmf-meta", "--pcap", base+"2.pcap")
	require.Equal(t, exitOK, again.status, again.stderr)
	assert.Subset(t, again.summary["replay"], map[string]any{"strict": true, "keyless": false, "whole": true})
	assert.Equal(t, contentOf(t, base+"1.pcap"), contentOf(t, base+"2.pcap"))

	listened := hear(t, "replay", base, "--listen")
	assert.Equal(t, exitOK, listened.status)
	assert.Nil(t, listened.summary["replay"])

	misread := hear(t, "replay", base, "--format", "cs8")
	assert.Equal(t, exitUsage, misread.status)
	assert.Contains(t, misread.stderr, "saved as ci16_le")

	data := contentOf(t, base+".sigmf-data")
	clear(data[4*1920*300:][:4*1920*10])
	require.NoError(t, os.WriteFile(base+".sigmf-data", data, 0o600))
	damaged := hear(t, "replay", base+".sigmf-meta")
	assert.Equal(t, []any{exitGoalMissed, "replay-differs"}, []any{damaged.status, damaged.summary["cause"]})
	assert.Regexp(t, `first differs in subframe 3[01]\.\d`, damaged.stderr)
}

func TestADemoWithWrongKeysReplaysAsItFailed(t *testing.T) {
	t.Setenv("LTEUE_K", "00112233445566778899aabbccddeeff")
	base := filepath.Join(t.TempDir(), "run")
	require.Equal(t, exitGoalMissed, hear(t, "demo", "--prb", "6", "--mistake", "wrong-k", "--record", base).status)
	again := hear(t, "replay", base)
	require.Equal(t, exitOK, again.status, again.stderr)
	assert.Subset(t, again.summary["replay"], map[string]any{"strict": true, "whole": true, "recorded_cause": "wrong-key"})
}

func TestReplayTakesItsKeysFromTheEnvironment(t *testing.T) {
	const fixture = "../../testdata/srsenb-attach.sigmf-meta"
	for _, keys := range [][2]string{{"00112233445566778899aabbccddeeff", "63bfa50ee6523365ff14c1f45f88737d"}, {}} {
		t.Setenv("LTEUE_K", keys[0])
		t.Setenv("LTEUE_OPC", keys[1])
		h := hear(t, "replay", fixture)
		require.Equal(t, exitOK, h.status, h.stderr)
		assert.Subset(t, h.summary["replay"], map[string]any{"keyless": keys[0] == "", "recorded_stage": "data"})
		assert.Equal(t, keys[0] != "", slices.Contains(h.field("attached", "address"), "172.16.0.2"))
	}
}

func TestWrongFlagsForRecordingAndThreads(t *testing.T) {
	for _, arguments := range [][]string{
		{"record", "--radio", "zmq"}, {"record", "a", "--record", "b"}, {"demo", "--record-format", "mp3"},
		{"demo", "--cpus", "two"}, {"demo", "--priority", "-3"}, {"demo", "--workers", "99"}, {"bench", "realtime", "--subframes", "1"},
	} {
		assert.Equal(t, exitUsage, hear(t, arguments...).status, arguments)
	}
}

// stopwatch measures the time in which the process ran, and so leaves out the stalls of a busy host.
func stopwatch() (stop func() time.Duration) {
	result := make(chan time.Duration)
	go func() {
		var ran time.Duration
		for last := time.Now(); ; {
			select {
			case result <- ran:
				return
			case <-time.After(5 * time.Millisecond):
				ran, last = ran+min(time.Since(last), 25*time.Millisecond), time.Now()
			}
		}
	}()
	return func() time.Duration { return <-result }
}

// The eNB has accepted the connection, and says nothing.
func TestCtrlCOnAStalledRadioLeavesWholeFilesWithinTwoSeconds(t *testing.T) {
	t.Parallel()
	interrupt := func() time.Duration {
		enb, err := net.Listen("tcp", "127.0.0.1:0")
		require.NoError(t, err)
		defer enb.Close()
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		pressed := make(chan func() time.Duration, 1)
		go func() {
			if peer, err := enb.Accept(); err == nil {
				t.Cleanup(func() { _ = peer.Close() })
			}
			time.Sleep(100 * time.Millisecond)
			pressed <- stopwatch()
			cancel()
		}()
		base := filepath.Join(t.TempDir(), "run")
		var stdout, stderr bytes.Buffer
		status := execute(ctx, []string{
			"run", "--rx-only", "--radio", "zmq", "--radio-args", "base_srate=1.92e6,rx_port=tcp://" + enb.Addr().String() + ",tx_port=ipc://@" + base[len(base)-20:],
			"--record", base, "--pcap", base + ".pcap", "--json",
		}, &stdout, &stderr)
		require.Equal(t, exitGoalMissed, status, stderr.String())
		took := (<-pressed)()
		assert.Contains(t, stdout.String(), `"cause":"interrupted"`)
		assert.Len(t, contentOf(t, base+".pcap"), 24, "the header")
		assert.NoFileExists(t, base+".sigmf-meta", "there was no sample to record")
		return took
	}
	// A busy host may stretch one try, but not all.
	assert.True(t, slices.ContainsFunc([]int{1, 2, 3}, func(int) bool { return interrupt() < 2*time.Second }))
}

type hungDriver chan struct{}

func (h hungDriver) Close() error {
	<-h
	return nil
}

func TestCtrlCOutlastsNoDriverThatHangsInClosing(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithCancel(t.Context())
	driver := make(hungDriver)
	defer close(driver)
	closeRadio, start := closer(ctx, driver), time.Now()
	cancel()
	closeRadio()
	assert.GreaterOrEqual(t, time.Since(start), exitWithin, "it was waited for, and then left")
}
