package carrier

import (
	"github.com/lteue/lteue/internal/phy/sync/cellsearch"
	"github.com/lteue/lteue/internal/phy/sync/stream"
)

const (
	frameTime = 0.01
	// thoroughEvery spaces out the thorough searches of blocks, so that searching is quicker than real time.
	thoroughEvery = 4
	// louder is the rise in power at which a block is searched thoroughly out of turn.
	louder = 2
)

// scanner searches a stream: quickly in every frame, and thoroughly in a whole block of frames where that failed.
type scanner struct {
	window   *stream.Window
	searcher *cellsearch.Searcher
	evidence cellsearch.Evidence
	expected *expectation

	// The search began at began and has looked up to searched. The block and the next quick search start at block and frame.
	began, searched, block, frame int64
	blocks                        int
	// level is the highest in this block, and lastLevel that in the one before.
	level, lastLevel float64
	ended            bool
}

func (s *scanner) restart(w *stream.Window, from int64) {
	*s = scanner{window: w, searcher: s.searcher, began: from, searched: from, block: from, frame: from}
}

func (s *scanner) samples(seconds float64) int64 { return int64(seconds * s.window.Rate()) }

func (s *scanner) blockLength() int64 {
	return min(s.samples(cellsearch.Span+cellsearch.QuickSpan-frameTime)+1, s.window.Capacity())
}

func (s *scanner) blockEnd() int64 { return s.block + s.blockLength() }

// settled returns an index before which no cell will be found.
func (s *scanner) settled() int64 { return max(s.searched-s.blockLength(), s.began) }

func (s *scanner) needs() int64 { return min(s.frame+s.samples(cellsearch.QuickSpan), s.blockEnd()) }

// keeps holds on to as much as fits, since a diagnosis may find that the true rate is far higher.
func (s *scanner) keeps() int64 { return max(s.blockEnd()-s.window.Capacity(), s.began) }

func (s *scanner) step() (cellsearch.Result, Status) {
	if s.ended {
		return cellsearch.Result{}, Ended
	}
	last := s.window.End() < s.needs()
	s.searched = min(s.needs(), s.window.End())
	if cell, ok := s.tryExpected(); ok {
		return cell, Found
	}
	if cell, ok := s.try(s.searcher.Quick, s.frame); ok {
		return cell, Found
	}
	s.frame += s.samples(frameTime)
	if !last && s.frame+s.samples(cellsearch.QuickSpan) <= s.blockEnd() {
		return cellsearch.Result{}, Waiting
	}
	if last || s.blocks%thoroughEvery == 0 || s.level > louder*s.lastLevel {
		if cell, ok := s.try(s.searcher.Best, s.block); ok {
			return cell, Found
		}
	}
	// The next block overlaps this one, in case the cell appeared just now.
	s.block = max(s.frame-s.samples(frameTime), s.block+s.samples(frameTime))
	s.blocks++
	s.level, s.lastLevel, s.ended = 0, s.level, last
	return cellsearch.Result{}, Waiting
}

func (s *scanner) try(search func([][]complex64) ([]cellsearch.Result, cellsearch.Evidence), from int64) (cellsearch.Result, bool) {
	from = max(from, s.window.Start()) // another user of the window may have needed the room
	cells, evidence := search(s.window.View(from, s.searched))
	s.evidence.Merge(evidence)
	s.level = max(s.level, evidence.Level)
	if len(cells) == 0 {
		return cellsearch.Result{}, false
	}
	cells[0].Start += float64(from)
	return cells[0], true
}
