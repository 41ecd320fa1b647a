package rt

import (
	"context"
	"testing"
	"time"

	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/event"
	"github.com/lteue/lteue/rt/internal/decode"
)

// RunBudgeted is Run on a host whose lack of time the test decides.
func RunBudgeted(ctx context.Context, radio rf.Radio, config Config, policy decode.Policy) (*event.Summary, error) {
	p := newPipeline(radio, &config)
	p.turboBudget.Policy = policy
	return p.run(ctx, p.newEngine)
}

// Long is a wait that no busy host runs out of, and Short one that a test wants to see the end of.
const Long, Short = time.Minute, 50 * time.Millisecond

func init() { closeAfter, abandonAfter, flushWithin = Long, Long, Long }

// SetPatience says how long a cancelled run waits before it closes its radio, leaves its worker and gives up its disk.
func SetPatience(t *testing.T, radio, worker, disk time.Duration) {
	closeAfter, abandonAfter, flushWithin = radio, worker, disk
	t.Cleanup(func() { closeAfter, abandonAfter, flushWithin = Long, Long, Long })
}

// StoreAndLoad returns what is left of a configuration in a recording.
func StoreAndLoad(config Config) (loaded Config) {
	loaded.load(new(config.stored()))
	return loaded
}
