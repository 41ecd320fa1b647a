// Package rt runs the UE on a radio or a recording, and is the library's front door.
//
// Scan surveys a carrier, Listen follows another UE's downlink, and Run is a UE
// itself; Replay repeats a run that was saved. Each blocks until the run ends. The
// samples are processed on a pinned thread of their own, and events reach
// Config.OnEvent on the caller's goroutine.
//
// Scan and Listen take each part of a file in turn: every recording of an archive, and every frequency of one that
// retunes. Air time runs on through them, and the goal is reached if it is in any.
//
// Each returns the run's summary, which was also its last event. The error is nil
// if the goal was reached or a working run was cancelled, and is otherwise the
// summary's *event.Failure. The radio is left open, unless it had to be closed to
// end a read that outlasted the context.
package rt

import (
	"cmp"
	"context"

	"github.com/lteue/lteue/internal/ue"
	"github.com/lteue/lteue/internal/ue/nblisten"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/event"
)

// Scan reports every cell on the radio's carrier, with all the system information
// that it can read. It never transmits and, having no deadline, takes no real-time priority by default.
func Scan(ctx context.Context, radio rf.Radio, config Config) (*event.Summary, error) {
	config.Threads.Priority = cmp.Or(config.Threads.Priority, -1)
	return (&parts{config: config, onceEach: true}).play(ctx, radio, func(p *pipeline) (*event.Summary, error) {
		if config.RAT == Sidelink {
			return p.run(ctx, p.newSidelinkListener)
		}
		if config.RAT == NBIoT {
			return p.run(ctx, func(core ue.Config) (ue.Core, error) { return nblisten.NewScanner(core) })
		}
		return p.run(ctx, func(core ue.Config) (ue.Core, error) { return ue.NewScanner(core) })
	})
}

// Run is a UE, or with Config.UEs many, on the best cell, through a radio that is an rf.Transmitter. Without
// Config.Until its goal is to attach or, with no subscriber, to complete random
// access. However the run ends, an attached UE detaches first.
func Run(ctx context.Context, radio rf.Radio, config Config) (*event.Summary, error) {
	p := newPipeline(radio, &config)
	return p.run(ctx, p.newEngine)
}

// Listen camps on the best cell, reads its system information, and follows the
// downlink of one connection after another, each from its random access response.
// It never transmits.
func Listen(ctx context.Context, radio rf.Radio, config Config) (*event.Summary, error) {
	return (&parts{config: config}).play(ctx, radio, func(p *pipeline) (*event.Summary, error) {
		if config.RAT == Sidelink {
			return p.run(ctx, p.newSidelinkListener)
		}
		p.listens = true
		if config.RAT == NBIoT {
			return p.run(ctx, func(core ue.Config) (ue.Core, error) { return nblisten.NewListener(core, config.Follow.RNTI) })
		}
		return p.run(ctx, func(core ue.Config) (ue.Core, error) { return ue.NewListener(core, config.listening()) })
	})
}
