package main

import (
	"bytes"
	"context"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

const smallRecording = "../../testdata/fdd6-tm1.sigmf-meta"

func TestJSONAlwaysEndsWithASummary(t *testing.T) {
	for line, status := range map[string]int{
		"version --json": exitOK, "--json version": exitOK, "scan --help --json": exitOK, "test ../../plans/replay.toml --list --json": exitOK,
		"sim conformance --list --json": exitOK, "scan --wrong --json=true": exitUsage, "--json wrong": exitUsage,
	} {
		var stdout bytes.Buffer
		assert.Equal(t, status, execute(t.Context(), strings.Fields(line), &stdout, io.Discard), line)
		assert.Regexp(t, `^(\{"event":.*\}\n)*\{"event":"summary".*"stage":"none".*\}\n$`, stdout.String(), line)
	}
}

func TestAFullStandardOutputFailsTheCommand(t *testing.T) {
	full, err := os.OpenFile("/dev/full", os.O_WRONLY, 0)
	require.NoError(t, err)
	defer full.Close()
	for _, arguments := range [][]string{{"version"}, {"scan", smallRecording, "--json"}} {
		var stderr bytes.Buffer
		assert.Equal(t, exitUsage, execute(t.Context(), arguments, full, &stderr))
		assert.Contains(t, stderr.String(), "standard output: write /dev/full")
	}
}

func TestAReaderThatLeavesOrStallsCostsNoFile(t *testing.T) {
	t.Parallel()
	for _, leaves := range []bool{true, false} {
		reader, writer, err := os.Pipe()
		require.NoError(t, err)
		ctx, ctrlC := context.WithCancel(t.Context())
		go func() {
			_, _ = io.CopyN(io.Discard, reader, 4000)
			if leaves {
				_ = reader.Close()
				return
			}
			for ready := 1; ready != 0; time.Sleep(10 * time.Millisecond) {
				ready, _ = unix.Poll([]unix.PollFd{{Fd: int32(writer.Fd()), Events: unix.POLLOUT}}, 0)
			}
			ctrlC()
		}()
		base := filepath.Join(t.TempDir(), "run")
		var stderr bytes.Buffer
		arguments := []string{"demo", "--prb", "6", "--duration", "0", "--json", "-v", "--record", base, "--report", base + ".html"}
		assert.Equal(t, exitOK, execute(ctx, arguments, writer, &stderr), stderr.String())
		reportAt(t, base+".html")
		assert.Contains(t, string(contentOf(t, base+".sigmf-meta")), `"lteue:journal"`)
		_, _ = reader.Close(), writer.Close()
	}
}

func TestCtrlCEndsTheWaitForAPipe(t *testing.T) {
	t.Parallel()
	ctx, ctrlC := context.WithCancel(t.Context())
	ctrlC()
	for _, arguments := range [][]string{{"scan"}, {"demo", "--prb", "6", "--pcap"}} {
		// Each has a name of its own, which the open that is left waiting would find again after any signal.
		pipe := filepath.Join(t.TempDir(), "pipe")
		require.NoError(t, unix.Mkfifo(pipe, 0o600))
		var stderr bytes.Buffer
		assert.Equal(t, exitGoalMissed, execute(ctx, append(arguments, pipe), io.Discard, &stderr))
		assert.Contains(t, stderr.String(), "interrupted while it waited")
	}
}

func TestAMisplacedKeyIsNotEchoed(t *testing.T) {
	const key = "00112233445566778899aabbccddeeff"
	for _, arguments := range [][]string{{"run", key}, {"run", "--ping", key}, {"run", "-k" + key}} {
		h := hear(t, arguments...)
		assert.Equal(t, exitUsage, h.status)
		assert.NotContains(t, h.stderr+h.summary["message"].(string), key[:16])
	}
}

func TestADemoTooShortForItsPingsSucceeds(t *testing.T) {
	h := hear(t, "demo", "--prb", "6", "--duration", "200ms")
	assert.Equal(t, exitOK, h.status, h.stderr)
	assert.Equal(t, "attach", h.summary["stage"])
}

func TestWhatADriverPrintsStaysOutOfTheEvents(t *testing.T) {
	const child = "LTEUE_TEST_CHILD"
	if os.Getenv(child) != "" {
		events := newOutlet(t.Context(), os.Stdout, nil)
		events.shield()
		_, _ = unix.Write(unix.Stdout, []byte("chatter"))
		_, _ = io.WriteString(events, "event")
		return
	}
	var stderr bytes.Buffer
	process := exec.CommandContext(t.Context(), os.Args[0], "-test.run", t.Name())
	process.Env, process.Stderr = append(os.Environ(), child+"=1"), &stderr
	stdout, err := process.Output()
	require.NoError(t, err)
	assert.Equal(t, "event", string(stdout))
	assert.Contains(t, stderr.String(), "chatter")
}
