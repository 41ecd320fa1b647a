package rt

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/host/version"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/ue"
	"github.com/lteue/lteue/internal/ue/journal"
	"github.com/lteue/lteue/internal/ue/replay"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rf/recording"
	"github.com/lteue/lteue/rt/event"
	"github.com/lteue/lteue/rt/internal/player"
)

// Replay repeats a run that Config.Record saved: it computes the PDUs of both directions afresh from the samples, and
// fails with the cause "replay-differs" at the first that is not the recorded one. Summary.Replay says what was compared.
//
// The build and SIMD level that made the recording must repeat it exactly. Any other must decode the recorded
// downlink, but for as many TBs at the edge of decoding as chance explains, and reach the recorded stage.
//
// The settings are the recorded ones. Of the Config, Replay heeds the keys and Upper of UE, the keys of UEs by their IMSI, Until, Duration, Threads, MBMS.Packets
// and whatever asks for events. Without the keys, or the Upper of a run that had one, only the PHY and MAC are run.
func Replay(ctx context.Context, file *recording.Radio, config Config) (*event.Summary, error) {
	return (&parts{config: config, firstOnly: true}).play(ctx, mute{file}, func(p *pipeline) (*event.Summary, error) { return p.repeat(ctx, file) })
}

func (p *pipeline) repeat(ctx context.Context, file *recording.Radio) (*event.Summary, error) {
	config := p.config
	r, err := openReplay(file, config)
	if err != nil {
		return p.finish(unstarted(event.CauseUnreadable, fmt.Errorf("%s: %w", p.info.Name, err)))
	}
	defer r.close()
	p.replay, p.turboBudget.Policy = r, r.Player
	return p.run(ctx, func(core ue.Config) (ue.Core, error) {
		h := r.header
		core.Radio, core.PDUs, core.Format1Time = rf.Info(h.Radio), true, h.Format == 1
		core.Radio.Name = p.info.Name
		r.script = replay.New(replay.Config{
			Source: r.Player, Steered: r.steered, UpperFirst: h.Format == 1 || h.OwnLayers, Listener: h.Role == journal.Listener,
		}, &core)
		p.events.Emit(&event.Notice{Code: "replay", Text: r.describe()})
		if h.Role == journal.Listener {
			return ue.NewListener(core, config.listening())
		}
		return p.newEngine(core)
	})
}

// mute is a recording as a UE's radio.
type mute struct{ *recording.Radio }

func (mute) Write([]complex64, int64, bool) error { return nil }

func (mute) WriteCarrier(int, []complex64, int64, bool) error { return nil }

func (mute) UplinkAntennas() int { return lte.MaxUplinkAntennas }

func (mute) WriteAntennas(int, [][]complex64, int64, bool) error { return nil }

// noPackets is the device of a replayed UE, whose packets come from the journal.
type noPackets struct{ io.Writer }

func (noPackets) Read([]byte) (int, error) { return 0, io.EOF }

// repetition is what a pipeline has if it repeats a run.
type repetition struct {
	*player.Player
	script *replay.Script
	// keyless is set if any UE runs without its upper layers, and finished if the recorded run is known to have ended.
	steered, keyless, finished bool
	header                     *journal.Header
	files                      []io.ReadCloser
	// until and duration are the caller's own, and stopped is set once one has ended the replay.
	until    event.Stage
	duration time.Duration
	stopped  bool
}

// openReplay also gives the configuration the recorded settings.
func openReplay(file *recording.Radio, config *Config) (*repetition, error) {
	if !journal.IsRun(file.Metadata()) {
		return nil, errors.New("it holds samples but no recorded run: listen to it instead")
	}
	stored, err := journal.Parse(file.Metadata())
	if err != nil {
		return nil, err
	}
	h, info := stored.Run, file.Info()
	if err := cmp.Or(checkRadio(h.Radio, info), checkFormat(file)); err != nil {
		return nil, err
	}
	r := &repetition{header: h, until: config.Until, duration: config.Duration}
	config.adopt(h)
	r.keyless = slices.ContainsFunc(config.members(), func(m Member) bool { return r.lacksLayers(config, &m) })
	// Other people's layers may act at moments that the journal does not tell apart.
	r.steered = h.Build != version.Build() || h.SIMD != simd.Active().String() || h.OwnLayers && r.keyless
	// In format 1 only a finished journal moved into the metadata, unless the disk was too slow for a radio.
	r.finished = stored.Finished || h.Format == 1 && stored.Journal != nil && !h.Radio.RealTime
	for range 2 {
		f, err := stored.Open(info.Name)
		if err != nil {
			r.close()
			return nil, err
		}
		r.files = append(r.files, f)
	}
	r.Player = player.New(r.files[0], r.files[1], h.Format, info.Rate, !r.steered)
	return r, nil
}

// lacksLayers reports whether a UE has not got its keys, or the upper layers that it was recorded with.
func (r *repetition) lacksLayers(config *Config, m *Member) bool {
	if r.header.OwnLayers {
		return config.UE.Upper == nil
	}
	return m.Subscriber.IMSI != "" && !m.Subscriber.hasKeys()
}

func checkRadio(recorded journal.Radio, file rf.Info) error {
	if recorded.Rate != file.Rate || recorded.Channels != file.Channels {
		return fmt.Errorf("its run had %d antennas at %g samples a second, and it is being read as %d at %g: leave out what describes the samples",
			recorded.Channels, recorded.Rate, file.Channels, file.Rate)
	}
	return nil
}

func checkFormat(file *recording.Radio) error {
	var m struct {
		Global struct {
			Datatype string `json:"core:datatype"`
		} `json:"global"`
	}
	if json.Unmarshal(file.Metadata(), &m) == nil && m.Global.Datatype != file.Format() {
		return fmt.Errorf("its run was saved as %.20s, and it is being read as %s: leave out what describes the samples", m.Global.Datatype, file.Format())
	}
	return nil
}

// adopt replaces all that a recording stores by what it has stored.
func (c *Config) adopt(h *journal.Header) {
	own := *c
	*c = Config{
		Threads: own.Threads, OnEvent: own.OnEvent, PDUs: own.PDUs, MBMS: own.MBMS,
		Measurements: own.Measurements, Snapshots: own.Snapshots, ChannelEvery: own.ChannelEvery, GridEvery: own.GridEvery,
		Trace: own.Trace, TraceUEs: own.TraceUEs,
	}
	c.load(&h.Settings)
	// The samples were saved as swapped, and the journal says when the run ended.
	c.SwapIQ, c.Until, c.Duration, c.Timeout = false, "", 0, 0
	keys := map[string]*Subscriber{}
	for i := range own.UEs {
		keys[own.UEs[i].Subscriber.IMSI] = &own.UEs[i].Subscriber
	}
	c.UE.Subscriber.takeKeys(&own.UE.Subscriber)
	for i := range c.UEs {
		s := &c.UEs[i].Subscriber
		s.takeKeys(cmp.Or(keys[s.IMSI], &own.UE.Subscriber))
	}
	if h.OwnLayers {
		c.UE.Upper = own.UE.Upper
	}
	if h.Packets {
		c.UE.Packets = noPackets{io.Discard}
	}
}

func (r *repetition) close() {
	for _, f := range r.files {
		_ = f.Close() // nothing was written
	}
	if r.Player != nil {
		r.Close()
	}
}

func (r *repetition) describe() string {
	h := r.header
	text := "repeating the recorded run: every PDU must be the same"
	if r.steered {
		text = fmt.Sprintf("repeating a run of lteue %.60s (build %.20s, %.20s) on %s (build %s, %v): the downlink PDUs and the stage must be the same",
			h.Version, h.Build, h.SIMD, version.String(), version.Build(), simd.Active())
	}
	switch {
	case r.keyless && h.OwnLayers:
		text += "; its own layers above the MAC are not here, so what they gave the MAC comes from the recording"
	case r.keyless:
		text += "; without the subscriber's keys only the PHY and MAC run, and what RLC and RRC gave them comes from the recording"
	}
	return text
}

// goesOn reports whether there is more to repeat. more is what the core thinks of that.
func (r *repetition) goesOn(more bool, now progress) bool {
	r.stopped = r.until != "" && now.stage.AtLeast(r.until) || r.duration > 0 && now.Time >= r.duration.Seconds()
	return !r.stopped && !r.Over(more)
}

// judge replaces the core's verdict by that of the comparison: a run that failed, and fails alike, has been repeated.
func (p *pipeline) judge(core ue.Core, summary *event.Summary) {
	r := p.replay
	result, err := r.Finish(core.(repeatable).StageOf, r.stopped || p.cancelled.Load())
	summary.Replay, result.Keyless = &result.Replay, r.keyless
	switch d := result.Difference; {
	case err != nil:
		summary.Failure = &event.Failure{Cause: event.CauseUnreadable, Evidence: fmt.Sprintf("%s: %v", p.info.Name, err)}
	case result.Cut != nil && result.Altered == nil && (r.finished || result.Finished):
		summary.Failure = verdict.Incomplete(p.info.Name, *result.Cut, result.Finished)
	case d != nil:
		keyed := d.Uplink && !r.keyless && p.config.members()[0].Subscriber.IMSI != ""
		result.Differs, summary.Failure = &d.Moment, verdict.ReplayDiffers(d.Moment, d.Text, result.Altered, keyed)
	case result.Altered != nil:
		result.Differs, summary.Failure = result.Altered, verdict.SamplesAltered(*result.Altered)
	case summary.Stage.AtLeast(cmp.Or(r.until, event.StageMIB)):
		summary.Failure = nil
	case summary.Failure == nil:
		summary.Failure = verdict.ReplayShort(summary.Stage, r.until)
	}
	if result.Marginal > 0 && summary.Failure == nil {
		p.events.Emit(&event.Notice{Moment: summary.Moment, Code: "marginal", Text: fmt.Sprintf(
			"%d of %d recorded TBs lie at the edge of decoding and failed here, which chance explains", result.Marginal, result.PDUs)})
	}
	if result.Cut != nil && summary.Failure == nil {
		p.events.Emit(&event.Notice{Moment: *result.Cut, Code: "truncated", Text: "the recorded run is cut short here; all before this was compared"})
	}
}
