package neighbour

import (
	"time"

	"github.com/lteue/lteue/internal/lte"
)

const (
	// VisitLength is the subframes of a measurement gap, and visitPeriod the least from one to the next (TS 36.133 Table 8.1.2.1-1).
	VisitLength, visitPeriod = 6, 40
	// LongestSettling is what that table leaves a receiver for each change of carrier.
	LongestSettling = 500 * time.Microsecond
	// visitMargin is the samples of a visit on either side of its capture.
	visitMargin = (VisitLength*subframeLen - captureLen) / 2
)

// Visit announces that the receiver is on the searcher's carrier for VisitLength subframes from a later one on, less
// its settling at both ends. It is for a searcher with Config.Visited.
func (s *Searcher) Visit(first lte.TTI, settling time.Duration) {
	s.due, s.unsettled = first, max(int(settling.Seconds()*baseRate)-visitMargin, 0)
}

// Avoid keeps the captures out of a visit to another carrier, which begins in a subframe that is not long past.
func (s *Searcher) Avoid(first lte.TTI) {
	if s.capturing && s.reference.TTI+VisitLength > first {
		s.capturing, s.due = false, first
	}
	s.due = max(s.due, first+VisitLength)
}

// period returns the least subframes from one capture to the next.
func (s *Searcher) period() int {
	if s.config.Visited {
		return visitPeriod
	}
	return Period
}

// margin returns the samples from the start of a capture's first subframe to the capture.
func (s *Searcher) margin() int {
	if s.config.Visited {
		return visitMargin
	}
	return 0
}

// isDue reports whether a capture begins in a subframe.
func (s *Searcher) isDue(t lte.TTI) bool {
	if s.config.Visited {
		return t == s.due
	}
	return t >= s.due && t%5 == 0
}
