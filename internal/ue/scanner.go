package ue

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/sync/carrier"
	"github.com/lteue/lteue/internal/phy/sync/cellsearch"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/rt/event"
)

// Times in seconds.
const (
	// Every span is searched until denseSearch after the first cell, and later one in each sparseSearch.
	denseSearch, sparseSearch = 0.25, 1.0
	// Until then, from idleAfter on, most spans get only a quick look: one in each idleSearch is searched thoroughly.
	idleAfter, idleSearch = 2.0, 0.5
	// sib1Within is how long a cell is given for its SIB1.
	sib1Within = 1.0
	// spanOverlap keeps a subframe 0 whole, with its PSS, where it straddles two spans.
	spanOverlap = 0.007
)

// Scanner finds every cell of a carrier and reads all their system information.
type Scanner struct {
	*run
	searcher *cellsearch.Searcher
	evidence cellsearch.Evidence
	// span is the number of samples that are searched at once, and from is the first of the next.
	span, from int64
	nextSearch int64
	// Every span before denseUntil is searched: other cells may follow an interruption.
	denseUntil int64
	firstCell  float64
	diagnoses  diagnoses
	// suspicion is a misreading, which becomes the verdict if no cell has shown diagnoseAfter later than suspected.
	suspicion *event.Failure
	suspected float64
	known     []cellsearch.Result
	pending   []*pendingCell
}

// pendingCell is a cell whose system information is still awaited.
type pendingCell struct {
	*Cell
	since float64
	over  bool
}

func (c *pendingCell) complete() bool {
	return c.lacksLTEM() || c.info.Complete() && c.awaitedMCCH() == 0
}

// NewScanner returns a Scanner. With Until set to the MIB it reads no system information.
func NewScanner(config Config) (*Scanner, error) {
	searcher, err := cellsearch.New(cellsearch.Config{Rate: config.Radio.Rate, MaxOffset: config.MaxOffset, PCIs: config.PCIs})
	if err != nil {
		return nil, err
	}
	config.MBMS = MBMS{List: true}
	r := newRun(config)
	return &Scanner{run: r, searcher: searcher, span: min(int64(cellsearch.Span*config.Radio.Rate), r.window.Capacity()*9/10)}, nil
}

// Advance implements Core. A step is one span.
func (s *Scanner) Advance(read stream.Read) (more bool, err error) {
	to := s.from + s.span
	if s.Duration > 0 {
		to = min(to, int64(s.Duration.Seconds()*s.Radio.Rate))
	}
	if err := s.fill(to, read); err != nil {
		return false, err
	}
	last := s.window.Closed() || to < s.from+s.span || s.Duration > 0 && s.seconds(to) >= s.Duration.Seconds()
	s.pass(s.seconds(s.from))
	if s.window.Interrupted(s.from, to) {
		s.denseUntil = to + s.window.Capacity() + int64(denseSearch*s.Radio.Rate)
	}
	if s.from >= s.nextSearch || s.from < s.denseUntil || s.cells == 0 && s.promising() {
		s.searchSpan()
	}
	s.pending = slices.DeleteFunc(s.pending, func(c *pendingCell) bool {
		s.catchUp(c)
		finished := s.finished(c, !c.over && !last)
		if finished {
			c.close()
		}
		return finished
	})
	s.pass(s.seconds(s.window.End()))
	s.tellStatus()
	s.checkFormat(&s.diagnoses)
	if s.cells == 0 && (s.impatient() || s.suspicion != nil && s.now.Time > s.suspected+diagnoseAfter) {
		s.fail(s.noCell())
	}
	s.from = s.window.End() - min(int64(spanOverlap*s.Radio.Rate), s.span/2)
	s.window.Discard(s.from)
	// A recording is searched to its end, where a radio would go on for ever.
	settled := s.cells > 0 && len(s.pending) == 0 && s.now.Time > s.firstCell+denseSearch && s.Patience > 0
	return !last && !settled && s.failure == nil, nil
}

// promising reports whether a quick look at the span shows a cell, or a new signal.
func (s *Scanner) promising() bool {
	const louder = 1.2
	found, evidence := s.searcher.Quick(s.atHand())
	return len(found) > 0 || evidence.Level > louder*s.evidence.Level
}

func (s *Scanner) searchSpan() {
	found, evidence := s.searcher.All(s.atHand())
	s.evidence.Merge(evidence)
	s.reachBySearch(min(evidence.Stage, cellsearch.SSS))
	if s.cells+len(found) == 0 && s.suspicion == nil && evidence.Stage > cellsearch.Silence && s.diagnoses.due(evidence.Level) {
		s.suspicion, s.suspected = s.misread(), s.now.Time
	}
	for _, cell := range found {
		if s.cells == 0 {
			s.firstCell = s.now.Time
		}
		if !slices.ContainsFunc(s.known, cell.Same) {
			s.known = append(s.known, cell)
			if err := s.begin(cell, found); err != nil {
				s.notice("si-missing", "PCI %d cannot be followed: %v", cell.PCI, err)
			}
		}
	}
	switch now := s.seconds(s.from); {
	case s.cells > 0 && now >= s.firstCell+denseSearch:
		s.nextSearch = s.from + int64(sparseSearch*s.Radio.Rate)
	case s.cells == 0 && now >= idleAfter:
		s.nextSearch = s.from + int64(idleSearch*s.Radio.Rate)
	default:
		s.nextSearch = s.from
	}
}

// begin reads the span that a cell was found in, twice if SIB1 turns up: it tells
// where the SI messages are, and in TDD which subframes are downlink at all.
func (s *Scanner) begin(found cellsearch.Result, all []cellsearch.Result) error {
	tracker, err := carrier.Follow(s.window, found, s.from, s.window.End())
	if err != nil {
		return err
	}
	s.enter(found.TTI, s.window.Seconds(tracker.Acquisition().Start))
	c := &pendingCell{Cell: newCell(s.run, s.carriers[0], tracker, lte.Departures{}), since: s.seconds(s.from)}
	c.cancelNeighbours(found, all)
	if s.Until != event.StageMIB {
		s.pending = append(s.pending, c)
		s.catchUp(c)
	}
	if c.info.Has(1) && !c.info.Complete() {
		if c.tracker, err = carrier.Follow(s.window, found, s.from, s.window.End()); err != nil {
			return err
		}
		c.over = false
		if c.offersLTEM() {
			c.tracker.Persevere()
		}
		c.layOutFrames()
		c.phy.Estimator.Reset()
		s.catchUp(c)
	}
	if s.cells == 1 {
		s.status.Signal = c.signal
	}
	return nil
}

// catchUp takes a cell through the samples at hand.
func (s *Scanner) catchUp(c *pendingCell) {
	for !c.over && !c.narrow && !c.complete() && (s.window.Closed() || c.tracker.Needs() <= s.window.End()) {
		switch c.tracker.Step() {
		case carrier.Ready:
			c.receive()
			c.receiveMBMS()
			c.observe()
		case carrier.Lost, carrier.Ended:
			c.over = true
		}
	}
}

// finished reports whether nothing more is to be had from a cell, and says what it lacks then.
func (s *Scanner) finished(c *pendingCell, goingOn bool) bool {
	const tries = 2
	if c.narrow || c.complete() {
		return true
	}
	period, mcch := c.info.LongestPeriod(), c.awaitedMCCH()
	if goingOn && s.seconds(s.window.End())-c.since < sib1Within+tries*float64(period+mcch)/1000 {
		return false
	}
	if !c.info.Complete() {
		s.tellNotice("si-missing", verdict.MissingSIBs(c.config.PCI, c.info.Missing(), period, c.signal))
	}
	if mcch > 0 {
		s.tellNotice("mcch-missing", fmt.Sprintf("PCI %d announces MBMS, but not all its services could be listed: their MCCH or SC-MCCH comes every %d ms, "+
			"so a longer or stronger signal may hold it", c.config.PCI, mcch))
	}
	return true
}

// Finish implements Core.
func (s *Scanner) Finish(noCell *event.Failure) *event.Summary {
	if s.cells == 0 {
		s.failure = cmp.Or(noCell, s.failure, s.noCell())
	}
	return s.summary()
}

func (s *Scanner) noCell() *event.Failure {
	if s.suspicion != nil {
		return s.suspicion
	}
	return cmp.Or(s.sidelinkInstead(), verdict.NoCell(s.evidence, s.search()))
}
