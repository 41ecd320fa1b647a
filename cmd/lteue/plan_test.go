package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestShippedPlans(t *testing.T) {
	for _, name := range []string{"replay", "simulated"} {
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
