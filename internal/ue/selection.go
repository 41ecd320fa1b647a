package ue

import (
	"cmp"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/sync/carrier"
	"github.com/lteue/lteue/internal/phy/sync/cellsearch"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/rt/event"
)

// selection keeps a cell for some UEs: it searches, follows what it finds, and searches again when that is lost.
type selection struct {
	*Engine
	// pcis lists the only cells to use.
	pcis    []int
	carrier *componentCarrier
	tracker *carrier.Carrier
	// cell is nil during a search.
	cell *Cell
	// sought is the one cell that the tracker looks for, or lte.AnyPCI. At the air time until, unless that is 0, the
	// search goes on to any cell of the next carrier.
	sought int
	until  float64
	origin origin
	roster roster
	uplink cellUplink
	jobs   cellJobs

	// searchedSince is the air time from which there has been a signal and no cell.
	searchedSince float64
	// counted is the air time up to which the UEs' timers have run.
	counted   float64
	diagnoses diagnoses
	// hadCell is set once one has been found, and ended when no more will come.
	hadCell, ended bool
}

// needs returns the index up to which the next step wants samples.
func (s *selection) needs() int64 {
	if s.cell == nil {
		return s.tracker.Needs()
	}
	return s.cell.needs(s.tracker.Needs())
}

// keeps returns the index of the oldest sample that is still of use.
func (s *selection) keeps() int64 {
	if s.cell == nil {
		return s.tracker.Keeps()
	}
	return s.cell.keeps(s.tracker.Keeps())
}

// readAndStep starts on a subframe while a real-time radio is still receiving it, which changes no result.
// A recording that is known to go on gains too, since its samples are transformed while they are in the cache.
// The threads of SCells cannot wait for samples.
func (s *selection) readAndStep(read stream.Read) error {
	to := s.needs()
	if (s.Radio.RealTime || to <= s.Radio.Length) && s.cell != nil && len(s.cell.secondaries) == 0 {
		s.window.Promise(to, read)
		s.step()
		return s.fill(to, read)
	}
	if err := s.fill(to, read); err != nil {
		return err
	}
	s.step()
	return nil
}

// step does one piece of the tracker's work, and all that follows from it.
func (s *selection) step() {
	status := s.tracker.Step()
	if status != carrier.Ready {
		s.window.AwaitAll()
	}
	switch status {
	case carrier.Waiting:
		if s.cell == nil {
			s.keepSearching()
		}
	case carrier.Found:
		s.found()
	case carrier.Ready:
		s.subframe()
		s.counted = s.now.Time
		s.moveUEs()
		s.moveListener()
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

// leads reports whether this is the first selection that has a cell.
func (s *selection) leads() bool {
	return s.selections[slices.IndexFunc(s.selections, func(other *selection) bool { return other.cell != nil || other == s })] == s
}

// seek searches a carrier for so many seconds, and numbers the subframes of what it finds from a TTI on.
func (s *selection) seek(on *componentCarrier, pci int, from lte.TTI, seconds float64) error {
	pcis := s.pcis
	if pci != lte.AnyPCI {
		pcis = []int{pci}
	}
	tracker, err := on.newTracker(s.MaxOffset, pcis, from)
	if err == nil {
		tracker.SearchFrom(s.tuneTo(on))
		s.carrier, s.tracker, s.sought, s.until = on, tracker, pci, s.seconds(s.window.End())+seconds
	}
	return err
}

// roam goes on to any cell, and to the radio's next carrier if it has several.
func (s *selection) roam() {
	const dwell = 0.2 // seconds
	next := s.carriers[(s.carrier.index+1)%len(s.carriers)]
	for !next.port.transmits && next != s.carrier {
		next = s.carriers[(next.index+1)%len(s.carriers)]
	}
	if next == s.carrier && s.sought == lte.AnyPCI {
		s.until = 0
		return
	}
	_ = s.seek(next, lte.AnyPCI, s.tti+1, dwell) // the search has been made before
}

func (s *selection) found() {
	if s.until != 0 {
		s.tracker.SkipToPresent()
	}
	s.runTimers()
	s.enter(s.tracker.Next(), s.tracker.Now())
	s.cell, s.hadCell = newCell(s.run, s.carrier, s.tracker, s.setup.Departures), true
	s.cell.cancelOrigin(s.origin)
	s.origin, s.status.Signal = origin{}, s.cell.signal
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
	if s.cell.phy.Uplink != nil && s.until != 0 {
		s.uplink.levels = s.cell.phy.Uplink.Levels()
	}
	s.cell.close()
	s.cell = nil
	s.roam()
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
	if s.until != 0 && s.seconds(s.window.End()) >= s.until {
		s.roam()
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
	if failure := s.misread(); failure != nil {
		return failure
	}
	return cmp.Or(s.sidelinkInstead(), verdict.NoCell(s.tracker.Evidence(), search))
}

// shortfall explains a missed goal by the search or the cell, or returns nil if neither is to blame.
func (s *selection) shortfall(p *progress) *event.Failure {
	if s.cell == nil {
		return s.noCell()
	}
	return s.cell.shortfall(p)
}
