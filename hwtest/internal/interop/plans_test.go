package interop

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv"
)

func TestNightlyPlan(t *testing.T) {
	l := newLab(t, cell{prb: 15, mode: 1, extra: []string{"--expert.rrc_inactivity_timer=2500"}})
	output := l.startUE("test", filepath.Join(testenv.Root(t), "plans/nightly.toml")).finish()
	t.Log(output)
	assert.Contains(t, output, " 0 failed, 0 could not run")
}

// The first case is recorded, and the second has another program load the downlink.
const ownENB = `
[[case]]
name = "steps"
beside = [{ run = %[1]s, ready = "eNodeB started", timeout = "2m" }]
record = %[2]q
steps = "downlink rate=1M from=172.16.0.1 for=300ms; fade loss=25 over=100ms; drop for=100ms; ping to=172.16.0.1 count=2"

[[case]]
name = "commands"
netns = %[3]q
beside = [
  { run = %[1]s, ready = "eNodeB started", timeout = "2m" },
  { run = ["ping", "-c", "20", "-i", "0.05", "-s", "1200", "-w", "60", "{address}"], on.attached = true, ends-case = true, prints = "20 received" },
]
expect.packet = { uplink = false, bytes = 1228, count = ">= 20" }
`

func TestAPlanStartsTheENB(t *testing.T) {
	l := newLab(t, cell{prb: 15, mode: 1, withoutENB: true})
	enb, err := json.Marshal(slices.Concat([]string{"env"}, l.environment, l.commandOf("enb", l.enbFlags()...)))
	require.NoError(t, err)
	base := filepath.Join(l.folder, "run")
	l.startUE("test", l.write("plan.toml", fmt.Sprintf(ownENB, enb, base, l.handset)), "--allow-commands").finish()
	assert.Regexp(t, `4 ping: done(?s:.*)each in its subframe`, l.startUE("replay", base+".sigmf-meta").finish())
}
