package plan

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// supervised runs a case whose command attaches, and then does what it is given. It returns the plan's folder too.
func supervised(ctx context.Context, t *testing.T, text string, during func(ctx context.Context, folder string)) (result *Result, folder string) {
	folder = t.TempDir()
	p, err := parseIn(folder, "[[case]]\nname = 'a'\n"+text)
	require.NoError(t, err)
	runner := Runner{Artifacts: folder, OnResult: func(r *Result) { result = r }, Execute: func(ctx context.Context, _ []string, stdout, _ io.Writer) int {
		fmt.Fprintln(stdout, `{"event":"attached","address":"10.45.0.2"}`)
		if during != nil {
			during(ctx, folder)
		}
		return 0
	}}
	runner.Run(ctx, p)
	return result, folder
}

func untilEnded(ctx context.Context, _ string) { <-ctx.Done() }

func contentOf(t *testing.T, folder, name string) string {
	data, err := os.ReadFile(filepath.Join(folder, name))
	require.NoError(t, err)
	return string(data)
}

// assertGone checks the processes whose numbers a file lists. An orphan may wait for init as a zombie.
func assertGone(t *testing.T, folder string) {
	numbers := strings.Fields(contentOf(t, folder, "pids"))
	require.NotEmpty(t, numbers)
	for _, pid := range numbers {
		assert.Eventually(t, func() bool {
			stat, err := os.ReadFile("/proc/" + pid + "/stat")
			return err != nil || strings.Contains(string(stat), ") Z ") && !strings.Contains(string(stat), fmt.Sprint(") Z ", os.Getpid(), " "))
		}, 20*time.Second, 10*time.Millisecond, "process %s", pid)
	}
}

func TestCommandsRunInTheirOrderWithNoShellAndNoKeys(t *testing.T) {
	t.Setenv("LTEUE_K", "secret")
	result, folder := supervised(t.Context(), t, `
before = [["touch", "a b; $HOME *"], ["sh", "-c", "echo before$LTEUE_K >> log"]]
after = ["sh", "-c", "echo after >> log"]
[[case.beside]]
run = ["sh", "-c", "trap 'echo stopped >> log; exit 1' TERM; echo beside >> log; printf rea; echo dy; read line"]
ready = "ready"
[[case.beside]]
run = ["sh", "-c", "echo $0 | tee -a log", "{address}"]
on.attached = true
ends-case = true
prints = "10.45"`, untilEnded)
	assert.Equal(t, Passed, result.Verdict, result.Faults)
	assert.Equal(t, "before\nbeside\n10.45.0.2\nstopped\nafter\n", contentOf(t, folder, "log"))
	assert.FileExists(t, filepath.Join(folder, "a b; $HOME *"))
	assert.Equal(t, "ready\n", contentOf(t, folder, "001-a.3-beside.log"))
	assert.Contains(t, result.Log, "\nready\n")
}

func TestACommandThatFailsIsQuoted(t *testing.T) {
	for _, c := range []struct {
		text    string
		during  func(context.Context, string)
		verdict Verdict
		fault   string
	}{
		{`before = ["sh", "-c", "echo no radio; exit 3"]`, nil, Broken, "it ended with exit status 3\n  | no radio"},
		{`before = ["./absent"]`, nil, Broken, "before: ./absent: it cannot be started"},
		{`before = { run = ["sleep", 60], timeout = "20ms" }`, nil, Broken, "it had not ended after 20ms"},
		{`beside = { run = ["sleep", 60], ready = "up", timeout = "20ms" }`, nil, Broken, `it had not printed "up" after 20ms`},
		{`beside = { run = ["true"], ready = "up" }`, nil, Broken, `it ended without printing "up"`},
		{`beside = { run = ["false"], ready = "up" }`, nil, Broken, "it ended with exit status 1"},
		{`beside = { run = ["false"], on.attached = true }`, untilEnded, Failed, "beside: false: it ended with exit status 1"},
		{`beside = { run = ["true"], on.handover = true }`, nil, Failed, "it was never started"},
		{`beside = { run = ["sleep", 60], ends-case = true }`, nil, Failed, "the case ended before it did"},
		{`beside = { run = ["echo", "00112233445566778899aabbccddeeff"], on.attached = true, ends-case = true, prints = "x" }`, untilEnded, Failed, "did not print \"x\"\n  | ..."},
	} {
		result, folder := supervised(t.Context(), t, c.text+"\nafter = ['touch', 'after']", c.during)
		assert.Equal(t, c.verdict, result.Verdict, c.text)
		require.Len(t, result.Faults, 1, c.text)
		assert.Contains(t, result.Faults[0], c.fault)
		assert.FileExists(t, filepath.Join(folder, "after"))
	}
}

func TestNothingOutlivesACase(t *testing.T) {
	result, folder := supervised(t.Context(), t, `
before = ["sh", "-c", "sleep 600 & echo $$ $! >> pids"]
beside = { run = ["sh", "-c", "sleep 600 & echo $$ $! >> pids; echo up; wait"], ready = "up" }`, nil)
	assert.Equal(t, Passed, result.Verdict, result.Faults)
	assertGone(t, folder)
}

func TestAnInterruptionKillsACommandThatWillNotEnd(t *testing.T) {
	t.Parallel()
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	result, folder := supervised(ctx, t, `beside = { run = ["sh", "-c", "trap '' TERM; sleep 600 & echo $$ $! >> pids; echo up; wait"], ready = "up" }`,
		func(context.Context, string) { interrupt() })
	assert.Equal(t, Skipped, result.Verdict)
	assertGone(t, folder)
}
