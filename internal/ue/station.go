package ue

import (
	"cmp"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac"
	"github.com/lteue/lteue/internal/phy/sync/carrier"
	"github.com/lteue/lteue/internal/phy/sync/cellsearch"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/rt/event"
)

const (
	// lingerSubframes keeps the link and its HARQ running after the goal.
	lingerSubframes = 40
	// windDownSubframes bounds the detach at the end of a run.
	windDownSubframes = 500
)

// role is what a Station does on a cell.
type role interface {
	// enter starts on a cell, which may be the one that was lost.
	enter(*camp)
	// subframe handles the camp's present subframe, and reports whether there is more to do.
	subframe(searchable bool) bool
	// slip says that samples went missing unannounced, so that the cell now arrives at another index.
	slip()
	// jump says that the cell's SFN has jumped, as when the eNB restarts or a generator loops its waveform.
	jump()
	// leave says that the cell is lost.
	leave()
	// up reports whether the link works again, after a failure.
	up() bool
	// windDown prepares for the end of the run, a subframe at a time, and reports whether it is ready.
	windDown() bool
	// shortfall explains why the rung after the present one was not reached.
	shortfall() *event.Failure
	summarise(*event.Summary)
}

// Station camps on the best cell of a carrier, and plays its role there.
type Station struct {
	*run
	carrier *carrier.Carrier
	role    role
	camp    *camp // nil while searching
	// searchedSince is the air time from which there has been a signal and no cell.
	searchedSince float64
	diagnoses     diagnoses
	lingered      int
	// ending counts the subframes since the run was to end.
	ending int
}

func newStation(r *run, role role) (*Station, error) {
	tracker, err := carrier.New(r.window, carrier.Config{MaxOffset: r.MaxOffset, PCIs: r.PCIs})
	return &Station{run: r, carrier: tracker, role: role}, err
}

// Camped reports whether the Station has a cell, on which alone it hears that the user is leaving.
func (s *Station) Camped() bool { return s.camp != nil }

// Advance implements Core.
func (s *Station) Advance(read stream.Read) (more bool, err error) {
	if err := s.fill(s.carrier.Needs(), read); err != nil {
		return false, err
	}
	more = true
	switch s.carrier.Step() {
	case carrier.Waiting:
		more = s.camp != nil || s.keepSearching()
	case carrier.Found:
		s.found()
	case carrier.Ready:
		more = s.subframe()
	case carrier.Slipped:
		s.gap(max(s.carrier.Slip(), 0))
		s.role.slip()
	case carrier.Jumped:
		s.notice("sfn-jump", "%s", verdict.SFNJump(s.carrier.Jump()))
		s.role.jump()
	case carrier.Lost:
		s.notice("cell-lost", "lost the cell with PCI %d; searching again", s.camp.cell.PCI)
		s.role.leave()
		s.camp = nil
		s.linkFailed()
	case carrier.Ended:
		more = false
	}
	s.window.Discard(s.carrier.Keeps())
	s.tellStatus()
	return more && (s.ending > 0 || !s.expired()), nil
}

func (s *Station) keepSearching() bool {
	s.status.Moment = event.Moment{Time: s.carrier.Now()}
	evidence := s.carrier.Evidence()
	s.reachBySearch(evidence.Stage)
	s.checkFormat(&s.diagnoses)
	switch {
	case s.impatient():
		s.fail(s.noCell())
	case evidence.Stage == cellsearch.Silence:
		s.searchedSince = s.status.Time
	case s.cells == 0 && !s.Radio.RealTime && s.status.Time-s.searchedSince > diagnoseAfter:
		// The rest of a long recording would be read in vain.
		if s.searchedSince = s.status.Time; s.diagnoses.due(evidence.Level) {
			s.fail(s.misread())
		}
	}
	return s.failure == nil && (s.Duration == 0 || s.seconds(s.window.End()) < s.Duration.Seconds())
}

func (s *Station) noCell() *event.Failure {
	if s.cells > 0 {
		return verdict.CellLost(s.status.Signal)
	}
	return cmp.Or(s.misread(), verdict.NoCell(s.carrier.Evidence(), s.search()))
}

func (s *Station) found() {
	s.enter(s.carrier.Next(), s.carrier.Now())
	s.camp = newCamp(s.run, s.carrier)
	s.status.Signal = s.camp.signal
	s.cellReturned()
	s.role.enter(s.camp)
}

func (s *Station) subframe() bool {
	searchable := s.camp.subframe()
	s.script.begin(s.status.Moment)
	more := s.role.subframe(searchable)
	s.camp.observeSubframe()
	s.status.Signal = s.camp.signal
	s.status.Subframes++
	if s.Until != "" && s.status.Stage.AtLeast(s.Until) {
		s.lingered++
	}
	if s.ending == 0 && s.goesOn(more) {
		return true
	}
	s.ending++
	return !s.role.windDown() && s.ending < windDownSubframes
}

// goesOn reports whether the run does. It gives the verdict on one that does not before the UE leaves, which would change the evidence.
func (s *Station) goesOn(more bool) bool {
	s.watchOutage()
	more = more && s.failure == nil && s.lingered <= lingerSubframes && !s.expired()
	if (!more || s.impatient()) && s.failure == nil && (!s.succeeded() || s.broken()) {
		s.fail(s.shortfall())
	}
	return more && s.failure == nil
}

func (s *Station) succeeded() bool {
	return s.status.Stage.AtLeast(cmp.Or(s.Until, s.Goal, event.StageMIB))
}

// shortfall explains a missed goal by the rung on which the run stands.
func (s *Station) shortfall() *event.Failure {
	switch {
	case s.camp == nil:
		return s.noCell()
	case s.camp.narrow:
		return verdict.Narrow(narrowText(s.camp.cell.Cell, s.Radio.Rate))
	case !s.status.Stage.AtLeast(event.StageSIB2) || s.outage.down && !s.camp.info.Ready():
		return verdict.NoSystemInformation(s.camp.info.LongestPeriod(), s.status.Time-s.climbed, s.status.Signal)
	}
	return s.role.shortfall()
}

// Finish implements Core.
func (s *Station) Finish(noCell *event.Failure) *event.Summary {
	if s.camp == nil {
		s.status.Moment = event.Moment{Time: s.seconds(s.window.End())}
	}
	if s.cells == 0 && noCell != nil {
		s.failure = noCell
	}
	if s.failure == nil && (s.cells == 0 || !s.succeeded() || s.ending == 0 && s.broken()) {
		s.fail(s.shortfall())
	}
	summary := s.summary()
	s.role.summarise(summary)
	return summary
}

// countDownlink moves a HARQ entity's counts into the run's.
func (r *run) countDownlink(a *lte.Assignment, harq *mac.DownlinkHARQ) {
	r.observeDownlink(a, harq)
	s, stats := &r.status, &harq.Stats
	s.DownlinkFirst += int64(stats.First)
	s.DownlinkFirstOK += int64(stats.FirstOK)
	s.DownlinkRetransmissions += int64(stats.Retransmissions + stats.Duplicates)
	s.DownlinkBlocks += int64(stats.Delivered)
	s.DownlinkBytes += int64(stats.Bytes)
	s.DownlinkMCS, s.Layers = max(a.Blocks[0].MCS, a.Blocks[1].MCS), a.CodewordLayers(0)
	if a.Codewords() > 1 {
		s.Layers = a.Layers
	}
	*stats = mac.DownlinkStats{}
}
