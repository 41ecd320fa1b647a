package rt

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/host/version"
	"github.com/lteue/lteue/internal/ue"
	"github.com/lteue/lteue/internal/ue/journal"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/event"
	"github.com/lteue/lteue/rt/internal/recorder"
)

// Recording says how a run is saved as SigMF. That of Run or Listen holds all that Replay needs, and never a key.
//
// A slow disk costs a real-time radio's run no deadline: it costs samples of the recording, and Replay
// stops where the first is missing. A disk that fails ends the run, and leaves the files readable.
// An earlier recording of the same name stays as it is until the radio gives a signal.
type Recording struct {
	// Base is the name of the files before their endings, such as .sigmf-meta. Without it nothing is saved.
	Base string
	// Format is cf32_le by default. With ci16_le or ci8 the run itself gets the rounded samples, so a replay is as exact.
	Format string
	// Compress writes the samples through Zstandard, to BASE.sigmf-data.zst.
	Compress bool
}

// Record saves a carrier as Config.Record says, without decoding it, for Config.Duration or until it is cancelled.
func Record(ctx context.Context, radio rf.Radio, config Config) (*event.Summary, error) {
	return newPipeline(radio, &config).run(ctx, func(core ue.Config) (ue.Core, error) {
		if config.Record.Base == "" {
			return nil, errors.New("the recording has no name: set Config.Record.Base")
		}
		return ue.NewSampler(core), nil
	})
}

func (r *Recording) format() (recorder.Format, error) {
	formats := recorder.Formats[:]
	i := slices.IndexFunc(formats, func(f recorder.Format) bool { return f.Name == cmp.Or(r.Format, formats[0].Name) })
	if i < 0 {
		return recorder.Format{}, fmt.Errorf("samples cannot be recorded as %q: choose cf32_le, ci16_le or ci8", r.Format)
	}
	return formats[i], nil
}

// header describes a run, or is nil for one that cannot be replayed.
func (p *pipeline) header(core ue.Core) *journal.Header {
	if _, isEngine := core.(repeatable); !isEngine {
		return nil
	}
	role := journal.Listener
	if p.host != nil {
		role = journal.Terminal
	}
	u, settings := &p.config.UE, p.config.stored()
	settings.Settling = p.settling()
	return &journal.Header{
		Format: journal.Format, Role: role, Version: version.String(), Build: version.Build(), SIMD: simd.Active().String(), Radio: journal.Radio(p.info),
		Settings: settings, Capabilities: journal.Capabilities(p.capabilities()), Packets: u.Packets != nil, OwnLayers: u.Upper != nil,
	}
}

// recorded performs a run, and saves it if that is asked for.
func (p *pipeline) recorded(ctx context.Context, core ue.Core) *event.Summary {
	r := &p.config.Record
	if r.Base == "" {
		return p.perform(ctx, core)
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	format, err := r.format()
	if err != nil {
		return unstarted(event.CauseUsage, err)
	}
	base := journal.Base(r.Base)
	if base == "" || strings.HasSuffix(base, string(os.PathSeparator)) {
		return unstarted(event.CauseUsage, fmt.Errorf("%q is no name for a recording: add one, as in %srun", r.Base, base))
	}
	p.recorder, err = recorder.Create(recorder.Config{
		Base: base, Format: format, Compress: r.Compress, Radio: p.allStreams(), Carriers: convert(p.streams, storedStream),
		Run: p.header(core), Overrun: p.tellOverrun, Failed: cancel,
	})
	if err != nil {
		return unstarted(event.CauseUnwritable, fmt.Errorf("the recording cannot be made (%w): check its folder", err))
	}
	giveUp, stop := countdown(ctx, flushWithin)
	defer stop()
	summary := p.perform(ctx, core)
	p.events.drain()
	aborted := ctx.Err() != nil || summary.Failure != nil && summary.Cause == event.CauseRadio
	if err := p.recorder.Close(giveUp, aborted); err != nil {
		summary.Failure = &event.Failure{
			Cause: event.CauseUnwritable, Evidence: fmt.Sprintf("the recording is cut short: %v", err),
			Advice: []string{"what was saved can be replayed; free some space, use a faster disk, or record in a smaller format"},
		}
	}
	if saved, lost := p.recorder.Counts(); saved > 0 || lost > 0 {
		summary.Recording = &event.Recording{Path: base + recorder.MetaSuffix, Samples: saved, Lost: lost}
	}
	return summary
}

func (p *pipeline) tellOverrun() {
	p.events.Emit(&event.Notice{
		Moment: p.progress.Moment, Code: "slow-disk",
		Text: "the disk is too slow, so the recording has gaps and a replay ends here: use a faster disk, or a smaller format",
	})
}

// Note implements replay.Journal.
func (p *pipeline) Note(e journal.Entry) {
	if p.recorder != nil {
		p.recorder.Note(e)
	}
}

func (p *pipeline) noteEnd(summary *event.Summary) {
	var cause []byte
	if summary.Failure != nil {
		cause = []byte(summary.Cause)
	}
	p.Note(journal.New(journal.End, cause))
}
