package slue

import (
	"cmp"
	"fmt"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/nbiot/nbsync"
	"github.com/lteue/lteue/internal/phy/sidelink"
	"github.com/lteue/lteue/internal/phy/sidelink/slrx"
	"github.com/lteue/lteue/internal/phy/sync/cellsearch"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/internal/stack/slrb"
	"github.com/lteue/lteue/internal/ue"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/rt/event"
)

// Listener decodes every sidelink transmission on a carrier. It needs no timing and no subframe pool, and never transmits.
type Listener struct {
	core
	tracker *slrx.Tracker
	// origin is the subframe's number less the tracker's count. It is a whole DFN once numbered is set by a MIB-SL, and
	// until then follows the n_ssf of the PSSCH.
	origin   int64
	numbered bool
	excerpt  excerpt
}

// NewListener returns one for a valid carrier.
func NewListener(config ue.Config, carrier sidelink.Carrier) (*Listener, error) {
	tracker, err := slrx.NewTracker(carrier, config.Radio.Rate, config.Radio.Channels, slrx.Scope{MaxOffset: config.MaxOffset})
	if err != nil {
		return nil, err
	}
	tracker.Tap = config.Observing.Snapshots
	l := &Listener{core: newCore(config, carrier), tracker: tracker}
	l.detailed = true
	l.bearers = slrb.NewReceiver(func(_ slrb.Peer, kind slrb.Type, sdu []byte) {
		if kind == slrb.IP {
			l.tracePacket(sdu, false)
		}
	})
	return l, nil
}

// Advance implements ue.Core.
func (l *Listener) Advance(read stream.Read) (more bool, err error) {
	w, t := l.Window(0), l.tracker
	from, to := t.Needs()
	w.Discard(min(from, w.End()))
	if err := l.Fill(to, read); err != nil {
		return false, err
	}
	if w.Closed() && t.Position() >= float64(w.End()) {
		return false, nil
	}
	position, scis := t.Position(), l.Status().SCIs
	if report := t.Step(l.samples(from, to)); report == nil {
		l.MoveTo(event.Moment{Time: max(w.Seconds(position), l.Now().Time)})
	} else {
		l.MoveTo(l.moment(t.Timing.Start, l.number(report)))
		if !report.Empty() && !l.Stage().AtLeast(event.StageMIB) {
			l.Reach(event.StageMIB, fmt.Sprintf("the sidelink's timing, with the %v cyclic prefix", t.Timing.CP))
		}
		l.take(report, t.Grid(), t.Timing)
	}
	if status := l.Status(); status.SidelinkTBs+status.Discoveries > 0 {
		l.Reach(event.StageData, "")
	} else {
		l.excerpt.keep(w, int64(position), scis == 0 && status.SCIs > 0)
	}
	reached := l.Stage().AtLeast(cmp.Or(l.Until, event.StageMIB))
	return !l.Expired() && (reached && l.Until == "" || !reached && !l.Impatient()), nil
}

func (l *Listener) number(report *slrx.Report) lte.TTI {
	count := l.tracker.Count
	if s := report.Sync; s != nil {
		l.origin, l.numbered = int64(10*s.MIB.DFN+s.MIB.Subframe)-count, true
	}
	period := int64(lte.SFNPeriod)
	if !l.numbered {
		period = 10
		for i := range report.Shared {
			if number := report.Shared[i].Number; number != slrx.Unknown {
				l.origin = int64(number) - count
			}
		}
	}
	return lte.TTI(((l.origin+count)%period + period) % period)
}

// Finish implements ue.Core.
func (l *Listener) Finish(interrupted *event.Failure) *event.Summary {
	found := l.Stage().AtLeast(event.StageMIB)
	switch {
	case l.Stage().AtLeast(event.StageData) || found && interrupted != nil:
		return l.Summary(nil)
	case interrupted != nil:
		return l.Summary(interrupted)
	}
	failure := l.diagnose(found)
	switch {
	case failure != nil:
	case !found:
		failure = verdict.NoSidelink(l.carrier, l.Searched())
	case l.Until == event.StageData:
		failure = verdict.NoSidelinkTB(l.Status().SCIs)
	}
	return l.Summary(failure)
}

// diagnose tries other descriptions of the carrier on the excerpt.
func (l *Listener) diagnose(found bool) *event.Failure {
	x, rate := l.excerpt.samples, l.Radio.Rate
	if len(x) == 0 {
		return nil
	}
	if guess, ok := slrx.GuessCarrier(x, rate, l.carrier); ok {
		return verdict.WrongPool(l.carrier, guess, l.Status().SCIs > 0)
	}
	if found {
		return nil
	}
	if searcher, err := cellsearch.New(cellsearch.Config{Rate: rate}); err == nil {
		if cells, _ := searcher.Quick([][]complex64{x}); len(cells) > 0 {
			return verdict.IsLTE(cells[0].Announced().PCI)
		}
	}
	if seen, ok := nbsync.Probe(x, rate); ok {
		return verdict.IsNBIoT(seen, l.Radio)
	}
	for i, v := range x {
		x[i] = complex(imag(v), real(v))
	}
	if _, ok := slrx.GuessCarrier(x, rate, l.carrier); ok {
		return verdict.SwappedSidelink()
	}
	return nil
}

// excerpt is a stretch of the first antenna from where the signal began, kept for a verdict until a TB has decoded.
type excerpt struct {
	samples []complex64
	from    int64
	power   float32
	// settled is set once it holds an SCI.
	settled bool
}

// keep starts anew at the first SCI or a much louder subframe outside the excerpt, and otherwise completes it.
func (e *excerpt) keep(w *stream.Window, at int64, firstSCI bool) {
	const subframes, louder = 23, 4
	length := int64(w.Rate() / 1000)
	power := vec.Power(w.View(at, at+length)[0])
	if e.samples == nil || firstSCI || !e.settled && power > louder*e.power && at >= e.from+subframes*length/2 || e.from+int64(len(e.samples)) < w.Start() && !e.full(subframes*length) {
		e.samples, e.from, e.power = make([]complex64, 0, subframes*length), min(max(at-length, w.Start()), w.End()), 0
	}
	e.settled = e.settled || firstSCI
	if !e.full(subframes * length) {
		e.power = max(e.power, power)
		e.samples = append(e.samples, w.View(e.from+int64(len(e.samples)), e.from+subframes*length)[0]...)
	}
}

func (e *excerpt) full(samples int64) bool { return int64(len(e.samples)) >= samples }
