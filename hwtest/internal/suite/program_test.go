//go:build cgo

package suite

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/hwtest"
	"github.com/lteue/lteue/hwtest/internal/sandbox"
)

var binFolder string

func TestMain(m *testing.M) {
	var err error
	if binFolder, err = os.MkdirTemp("", "lteue"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(binFolder)
	m.Run()
}

// programVariable hands the built program on to the tests that run in processes of their own.
const programVariable = "LTEUE_TEST_PROGRAM"

var build = sync.OnceValues(func() (string, error) {
	if sandbox.Inside() {
		return os.Getenv(programVariable), nil
	}
	program := filepath.Join(binFolder, "lteue")
	if output, err := exec.Command("go", "build", "-o", program, "../../../cmd/lteue").CombinedOutput(); err != nil {
		return "", fmt.Errorf("%w: %s", err, output)
	}
	return program, os.Setenv(programVariable, program)
})

// outcome is what a run of lteue gave.
type outcome struct {
	status         int
	stdout, stderr string
}

// lteue runs the program with the words of a command line. Only a real radio sees the user's calibration and keys.
func lteue(t *testing.T, words ...string) outcome {
	t.Helper()
	program, err := build()
	require.NoError(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	defer cancel()
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, program, strings.Fields(strings.Join(words, " "))...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if keys := hwtest.Subscriber(); *realRadio == "" {
		cmd.Env = append(os.Environ(), "XDG_CONFIG_HOME="+binFolder+"/"+t.Name(), "LTEUE_K="+string(keys.K), "LTEUE_OPC="+string(keys.OPc))
	}
	if err := cmd.Run(); cmd.ProcessState == nil || ctx.Err() != nil {
		t.Fatalf("%v: %v\n%s", words, err, &stderr)
	}
	return outcome{cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()}
}

func (o outcome) require(t *testing.T, status int) outcome {
	t.Helper()
	require.Equal(t, status, o.status, "%s%.2000s", o.stderr, o.stdout[max(len(o.stdout)-2000, 0):])
	return o
}

// last decodes the last line of JSON, and fails unless every line is JSON.
func last[T any](t *testing.T, o outcome) (record T) {
	t.Helper()
	for line := range strings.Lines(o.stdout) {
		require.True(t, json.Valid([]byte(line)), line)
	}
	lines := strings.Split(strings.TrimSpace(o.stdout), "\n")
	require.NoError(t, json.Unmarshal([]byte(lines[len(lines)-1]), &record))
	return record
}

// calibrated decodes the result of calibrate, which comes just before its summary.
func calibrated(t *testing.T, o outcome) calibration {
	t.Helper()
	o.stdout = o.stdout[:strings.LastIndex(o.stdout, `{"event":"summary"`)]
	require.Contains(t, o.stdout, `{"event":"calibration"`)
	return last[calibration](t, o)
}
