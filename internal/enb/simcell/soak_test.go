package simcell_test

import (
	"flag"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/stack/security"
	"github.com/lteue/lteue/rt"
)

var (
	soakTime   = flag.Duration("soak", 2*time.Second, "the air time under load")
	soakCycles = flag.Int("cycles", 3, "how often the UE is detached, and how often released")
)

func liveBytes() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// Small packets take PDCP's numbers round within the default time, as the blocks do RLC's.
func TestSoak(t *testing.T) {
	config := simcell.For(6, 2, 3)
	config.Load, config.Link.SNR, config.Network.Ciphering = flatOut, 25, security.EEA2
	r := newRun(t, config)
	r.ENB.Faults.BLER, r.ENB.Faults.LostGrants, r.ENB.Faults.MisreadNACKs = 0.05, 0.01, 0.05
	r.config.Duration += *soakTime
	r.config.UE.Load = rt.Traffic{To: simcell.Gateway, Rate: flatOut, Size: 60}
	var early, late float64
	half := int(soakTime.Milliseconds() / 2)
	r.attach().wait(half).do(func() { early = liveBytes() }).wait(half).do(func() { late = liveBytes() }).play()

	down, up := r.summary.Received, r.User().Gateway.Incoming()
	assert.Zero(t, down.Lost+down.Duplicated+down.Corrupted+up.Lost+up.Duplicated+up.Corrupted)
	assert.Greater(t, float64(down.Bytes), 4e6/8*soakTime.Seconds())
	assert.Greater(t, float64(up.Bytes), 1.5e6/8*soakTime.Seconds())
	assert.Equal(t, 1, r.ENB.Stats.Accesses, r)
	// The heap may shrink: a queue that has grown keeps its earlier rings until their packets have left.
	assert.Less(t, late-early, float64(1<<20))
	t.Logf("%d and %d packets, heap %.1f and %.1f MB", down.Received, up.Received, early/1e6, late/1e6)
}

func TestManyAttachesAndReleases(t *testing.T) {
	r := newRun(t, simcell.For(6, 1, 1))
	r.config.Duration = time.Duration(*soakCycles+1) * 4 * time.Second
	core := &r.ENB.Network.Core.Stats
	for cycle := 1; cycle <= *soakCycles; cycle++ {
		r.attach().ping().do(func() { r.ENB.Connected().Release() }).until("the release", func() bool { return r.ENB.Connected() == nil })
		r.ping().do(func() { r.User().Detach(true) }).until("another attach", func() bool { return core.Attaches > cycle })
	}
	r.play()
	assert.Equal(t, *soakCycles, core.ServiceRequests)
	assert.Zero(t, core.Rejects+core.Discarded)
}
