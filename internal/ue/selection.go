package ue

import (
	"cmp"

	"github.com/lteue/lteue/internal/phy/sync/carrier"
	"github.com/lteue/lteue/internal/phy/sync/cellsearch"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/rt/event"
)

// selection keeps a cell for some UEs: it searches, follows what it finds, and searches again when that is lost.
type selection struct {
	*Engine
	// index is the place among the engine's, and pcis lists the only cells to use.
	index   int
	pcis    []int
	carrier *componentCarrier
	tracker *carrier.Carrier
	// cell is nil during a search.
	cell   *Cell
	roster roster
	uplink cellUplink

	// searchedSince is the air time from which there has been a signal and no cell.
	searchedSince float64
	// counted is the air time up to which the UEs' timers have run.
	counted   float64
	diagnoses diagnoses
	// hadCell is set once one has been found, and ended when no more will come.
	hadCell, ended bool
}

// step does one piece of the tracker's work, and all that follows from it.
func (s *selection) step() {
	switch s.tracker.Step() {
	case carrier.Waiting:
		if s.cell == nil {
			s.keepSearching()
		}
	case carrier.Found:
		s.found()
	case carrier.Ready:
		s.subframe()
		s.counted = s.now.Time
	case carrier.Slipped:
		s.gap(max(s.tracker.Slip(), 0))
		if grid := s.cell.phy.Uplink; grid != nil {
			grid.Realign()
		}
	case carrier.Jumped:
		s.notice("sfn-jump", "%s", verdict.SFNJump(s.tracker.Jump()))
		for _, u := range s.roster.ues {
			u.cellRestarted()
		}
	case carrier.Lost:
		s.lost()
	case carrier.Ended:
		s.ended = true
	}
}

func (s *selection) found() {
	s.runTimers()
	s.enter(s.tracker.Next(), s.tracker.Now())
	s.cell, s.hadCell = newCell(s.run, s.carrier, s.tracker, s.setup.Departures), true
	s.status.Signal = s.cell.signal
	s.cellReturned()
	for _, u := range s.roster.ues {
		u.cellReturned()
	}
	s.roster.wakeAll()
	if s.listener != nil {
		s.listener.enter(s.cell)
	}
}

func (s *selection) lost() {
	s.notice("cell-lost", "lost the cell with PCI %d; searching again", s.cell.config.PCI)
	for _, u := range s.roster.ues {
		u.cellLost()
	}
	if s.listener != nil {
		s.listener.leave()
		s.linkFailed()
	}
	s.cell.close()
	s.cell = nil
}

func (s *selection) keepSearching() {
	if !s.Camped() {
		s.pass(s.tracker.Now())
	}
	s.runTimers()
	evidence := s.tracker.Evidence()
	s.reachBySearch(evidence.Stage)
	s.checkFormat(&s.diagnoses)
	switch {
	case (s.cells == 0 || s.listener != nil) && s.impatient():
		s.fail(s.noCell())
	case evidence.Stage == cellsearch.Silence:
		s.searchedSince = s.now.Time
	case s.cells == 0 && !s.Radio.RealTime && s.now.Time-s.searchedSince > diagnoseAfter:
		// The rest of a long recording would be read in vain.
		s.searchedSince = s.now.Time
		if due := s.diagnoses.due(evidence.Level); due {
			s.fail(s.misread())
		}
	}
	for i := 0; s.cells > 0 && i < len(s.roster.ues); i++ {
		s.roster.ues[i].judge()
	}
	s.ended = s.Duration > 0 && s.seconds(s.window.End()) >= s.Duration.Seconds()
}

// runTimers gives the UEs' upper layers the subframes that have passed without a cell.
func (s *selection) runTimers() {
	// A stated gap may be of any length. Every timer that concerns a link has run out by then.
	const longest = 1 << 16
	subframes := max(int64((s.tracker.Now()-s.counted)/subframeSeconds), 0)
	s.counted += float64(subframes) * subframeSeconds
	for _, u := range s.roster.ues {
		u.runTimers(int(min(subframes, longest)))
	}
}

func (s *selection) noCell() *event.Failure {
	if s.hadCell {
		return verdict.CellLost(s.status.Signal)
	}
	search := s.search()
	search.PCIs = s.pcis
	return cmp.Or(s.misread(), verdict.NoCell(s.tracker.Evidence(), search))
}

// shortfall explains a missed goal by the search or the cell, or returns nil if neither is to blame.
func (s *selection) shortfall(p *progress) *event.Failure {
	if s.cell == nil {
		return s.noCell()
	}
	return s.cell.shortfall(p)
}
