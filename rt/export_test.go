package rt

import (
	"context"

	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/event"
	"github.com/lteue/lteue/rt/internal/decode"
)

// RunRationed is Run on a host whose lack of time the test decides.
func RunRationed(ctx context.Context, radio rf.Radio, config Config, policy decode.Policy) (*event.Summary, error) {
	p := newPipeline(radio, &config)
	p.ration.Policy = policy
	return p.run(ctx, p.newTerminal)
}
