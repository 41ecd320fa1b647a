package main

import (
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv"
)

func TestShippedPlans(t *testing.T) {
	for _, name := range []string{"replay", "simulated"} {
		if !testenv.Due(t, name == "replay") {
			continue
		}
		h := hear(t, "test", "../../plans/"+name+".toml")
		assert.Equal(t, exitOK, h.status, h.field("test", "faults"))
		assert.GreaterOrEqual(t, h.summary["passed"], 3.0)
	}
	bringUp, err := loadPlan("../../plans/bring-up.toml", "lab.toml")
	require.NoError(t, err)
	assert.Equal(t, "lteue run --until=contention-resolution --duration=30s --config=lab.toml", bringUp.Tests[1].CommandLine())
}

func TestFailingPlan(t *testing.T) {
	path := textFile(t, "plan.toml", `
[[case]]
name = "wrong/cell"
command = "demo"
prb = 6
until = "si"
expect.cell.pci = 2

[[case]]
name = "on another worker"
radio = "zmq"
`)
	folder := filepath.Dir(path)
	junit := filepath.Join(folder, "results.xml")
	h := hear(t, "test", path, "--shard", "1/2", "--junit", junit, "--artifacts", folder)
	assert.Equal(t, exitGoalMissed, h.status)
	assert.Equal(t, "tests-failed", h.summary["cause"])
	assert.Equal(t, []string{"[cell.pci is 1, not 2]"}, h.field("test", "faults"))
	results, err := os.ReadFile(junit)
	require.NoError(t, err)
	assert.Contains(t, string(results), `<failure message="cell.pci is 1, not 2">`)
	for _, extension := range []string{".jsonl", ".pcap", ".html"} {
		assert.FileExists(t, filepath.Join(folder, "001-wrong_cell"+extension))
	}
}

func TestWrongPlanRunsNothing(t *testing.T) {
	path := textFile(t, "plan.toml", "[[case]]\ncommand = 'demo'\n[[case]]\nname = 'last'\nuntil = 'atach'")
	h := hear(t, "test", path)
	assert.Equal(t, exitUsage, h.status)
	assert.Contains(t, h.stderr, `last: until: the nearest choice is "attach"`)
	assert.Empty(t, h.events["test"])
	assert.Contains(t, hear(t, "test", path, "--shard", "0/4").stderr, "the nearest is 1")
}

func TestAPlanNamesTheENBsFaultsOfAPassingCase(t *testing.T) {
	path := textFile(t, "plan.toml", "[[case]]\ncommand = 'demo'\nprb = 6\nload-rate = 0\nmistake = 'malformed-pdu'")
	var stdout strings.Builder
	require.Equal(t, exitOK, execute(t.Context(), []string{"test", path, "--junit", path + ".xml"}, &stdout, io.Discard))
	assert.Regexp(t, `^passed .*\n +enb-fault: .*(?s:.*)broke the specification in 1 test`, stdout.String())
	assert.Contains(t, string(contentOf(t, path+".xml")), "enb-fault: ")
}

// The heap is the whole process's, so this test runs alone.
func TestSlowAPlansCasesLeaveNothingBehind(t *testing.T) {
	testenv.OnlySlow(t)
	const cases = 40
	path := textFile(t, "plan.toml", strings.Repeat("[[case]]\ncommand = 'demo'\nprb = 6\ntm = 1\nduration = '1ms'\nexpect.status = 1\n", cases))
	var heaps []int64
	stdout := onWord{"passed ", func(string) {
		var memory runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&memory)
		heaps = append(heaps, int64(memory.HeapAlloc))
	}}
	require.Equal(t, exitOK, execute(t.Context(), []string{"test", path, "--jobs", "1", "--junit", path + ".xml"}, stdout, io.Discard))
	require.Len(t, heaps, cases)
	// The least of ten leaves out a case whose threads were still ending.
	assert.Less(t, (slices.Min(heaps[cases-10:])-slices.Min(heaps[:10]))/(cases-10), int64(20_000), "bytes a case")
}

func TestSlowShippedScenarios(t *testing.T) {
	testenv.OnlySlow(t)
	h := hear(t, "test", "../../plans/scenarios.toml")
	assert.Equal(t, exitOK, h.status, h.field("test", "faults"))
	assert.EqualValues(t, 9, h.summary["passed"])
}

func TestTheNightlyPlanIsValid(t *testing.T) {
	nightly, err := loadPlan("../../plans/nightly.toml", "lab.toml")
	require.NoError(t, err)
	assert.Len(t, nightly.Tests, 9)
}

func TestAPlanJudgesStepsAndTheTrace(t *testing.T) {
	path := textFile(t, "plan.toml", `
[[case]]
command = "demo"
prb = 6
quiet = true
steps = [{ action = "ping", count = 1, expect.flow.received = 2 }]
expect.every.pusch.tx_nb = 0
expect.sequence = ["RRCConnectionRequest", { signalling = "Attach accept", within = "5ms" }]
`)
	h := hear(t, "test", path)
	assert.Equal(t, exitGoalMissed, h.status)
	assert.Regexp(t, `^\[sequence: entry 2 .* not within 5ms the end of step 1 \(ping\) at .*: step.flow.received is 1, not 2\]$`, h.field("test", "faults")[0])
}

func TestCommandsRunOnlyByTheFlagOnTheCommandLine(t *testing.T) {
	path := textFile(t, "plan.toml", "[[case]]\ncommand = 'demo'\nprb = 6\nduration = '1ms'\nexpect.status = 1\nbefore = ['touch', 'ran']")
	ran := filepath.Join(filepath.Dir(path), "ran")
	refused := hear(t, "test", path, "--config", textFile(t, "lteue.toml", "allow-commands = true"))
	assert.Equal(t, exitUsage, refused.status)
	assert.Contains(t, refused.stderr, "--allow-commands")
	assert.Equal(t, []string{"[before: touch ran]"}, hear(t, "test", path, "--list").field("test", "commands"))
	assert.NoFileExists(t, ran)
	assert.Equal(t, exitOK, hear(t, "test", path, "--allow-commands").status)
	assert.FileExists(t, ran)
}

func TestAPlanNamesARecordingThatWasCutShort(t *testing.T) {
	path := textFile(t, "plan.toml", "[[case]]\nrecordings = '.'\nmatrix.listen = [false, true]")
	base := filepath.Join(filepath.Dir(path), "run")
	hear(t, "demo", "--prb", "6", "--duration", "60ms", "--record", base)
	assert.NotContains(t, hear(t, "test", path).field("test", "truncated"), "true")

	// As after a kill: the metadata does not say that the run ended.
	meta := strings.Replace(string(contentOf(t, base+".sigmf-meta")), "lteue:finished", "lteue:other", 1)
	require.NoError(t, os.WriteFile(base+".sigmf-meta", []byte(meta), 0o666))
	h := hear(t, "test", path, "--shard", "2/2")
	assert.Equal(t, exitOK, h.status, h.field("test", "faults"))
	assert.Equal(t, []string{"true"}, h.field("test", "truncated"))
}

func TestThePlansOfTheManualAreValid(t *testing.T) {
	for _, example := range captured(t, "(?s)```toml\n(.*?)```", "docs/test-plans.md") {
		path := textFile(t, "plan.toml", strings.Replace("[[case]]\n"+example, "[[case]]\nversion", "version", 1))
		require.NoError(t, os.WriteFile(filepath.Join(filepath.Dir(path), "captures"), nil, 0o666))
		_, err := loadPlan(path, "")
		assert.NoError(t, err, example)
	}
}
