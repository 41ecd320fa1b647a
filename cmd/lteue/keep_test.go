package main

import (
	"context"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/lteue/lteue/internal/host/pcap"
)

// tree returns everything below the working folder, by its path.
func tree(t *testing.T) map[string]string {
	t.Helper()
	files := map[string]string{}
	require.NoError(t, filepath.WalkDir(".", func(path string, _ fs.DirEntry, err error) error {
		content, _ := os.ReadFile(path) // a folder has none
		files[path] = string(content)
		return err
	}))
	return files
}

func TestARunWithNothingToSaveKeepsEarlierFiles(t *testing.T) {
	t.Chdir(t.TempDir())
	const (
		views   = " --pcap run.pcap --report run.html --export deep/run"
		outputs = views + " --record run"
		silent  = " --radio zmq --radio-args rx_port=ipc://nobody,fail_on_disconnect=true,trx_timeout_ms=1"
	)
	require.NoError(t, os.Symlink("elsewhere.pcap", "run.pcap"))
	before := tree(t)
	assert.Equal(t, exitUsage, hear(t, strings.Fields("demo --prb 6 --category 99"+outputs)...).status)
	assert.Equal(t, before, tree(t), "a refusal makes no file or folder")

	require.Equal(t, exitOK, hear(t, strings.Fields("demo --prb 6 --until si"+outputs)...).status)
	require.NoError(t, os.WriteFile("plan.toml", []byte("[[case]]\ncommand = 'demo'"), 0o600))
	require.NoError(t, os.WriteFile("run.xml", []byte("<?xml earlier"), 0o600))
	before = tree(t)
	for line, status := range map[string]int{
		"demo --prb 6 --category 99" + outputs: exitUsage, "demo --prb 7" + outputs: exitUsage, "replay missing" + views: exitUsage,
		"run --rx-only" + silent + outputs: exitRadio, "record run" + silent: exitRadio, "test plan.toml --junit run.xml --artifacts new --jobs 0": exitUsage,
	} {
		assert.Equal(t, status, hear(t, strings.Fields(line)...).status, line)
		assert.True(t, assert.ObjectsAreEqual(before, tree(t)), line)
	}
	interrupted, ctrlC := context.WithCancel(t.Context())
	ctrlC()
	for _, line := range []string{"demo --prb 6" + outputs, "test plan.toml --junit run.xml --artifacts new"} {
		execute(interrupted, strings.Fields(line), io.Discard, io.Discard)
		assert.True(t, assert.ObjectsAreEqual(before, tree(t)), line)
	}
}

func TestARunWithoutPDUsMakesACaptureOnlyWhereThereIsNone(t *testing.T) {
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("zeros.cf32", make([]byte, 400_000), 0o600))
	arguments := strings.Fields("scan zeros.cf32 --rate 1.92M --pcap a.pcap --export out")
	require.Equal(t, exitGoalMissed, hear(t, arguments...).status)
	pdus, err := pcap.ReadFile("a.pcap")
	require.NoError(t, err)
	assert.Empty(t, pdus)
	assert.FileExists(t, "out/harq.npy")
	assert.Contains(t, hear(t, arguments...).stderr, "a.pcap is from an earlier run")
}

func TestCtrlCEndsTheWaitForAnUnreadOutput(t *testing.T) {
	t.Parallel()
	plan := filepath.Join(t.TempDir(), "plan.toml")
	require.NoError(t, os.WriteFile(plan, []byte("[[case]]\ncommand = 'demo'\nprb = 6\nuntil = 'cell'"), 0o600))
	for line, word := range map[string]string{
		"demo --prb 6 --until cell --report": "PCI", "test " + plan + " --junit": "passed", "sim --prb 6 --snr 9 --subframes 10 --csv": " to ",
	} {
		pipe := filepath.Join(t.TempDir(), "pipe")
		require.NoError(t, unix.Mkfifo(pipe, 0o600))
		ctx, ctrlC := context.WithCancel(t.Context())
		var stderr strings.Builder
		execute(ctx, append(strings.Fields(line), pipe), onWord{word, func(string) { ctrlC() }}, &stderr)
		assert.Contains(t, stderr.String(), errStalled.Error(), line)
		ctrlC()
	}
}

// stoppedTerminal never finishes a write, as after Ctrl-S.
type stoppedTerminal struct{ resume <-chan struct{} }

func (s stoppedTerminal) Write([]byte) (int, error) {
	<-s.resume
	return 0, io.ErrClosedPipe
}

func TestCtrlCEndsTheWaitForAStoppedTerminal(t *testing.T) {
	t.Parallel()
	ctx, ctrlC := context.WithCancel(t.Context())
	ctrlC()
	_, err := (&outlet{ctx: ctx, to: stoppedTerminal{t.Context().Done()}, device: true}).Write([]byte("line"))
	assert.ErrorIs(t, err, errStalled)
}
