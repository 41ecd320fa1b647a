package carrier

import (
	"math/bits"

	"github.com/lteue/lteue/internal/phy/sync/cellsearch"
)

// expectation is a cell whose frequency is known, as a handover's target is from its source.
type expectation struct {
	pci    int
	offset float64
}

// Expect has the search look first for one cell, within a few kHz of an offset. That finds it at a far lower SINR.
func (c *Carrier) Expect(pci int, offset float64) { c.scanner.expected = &expectation{pci, offset} }

// tryExpected looks at all of the block so far, each time that this has doubled.
func (s *scanner) tryExpected() (cellsearch.Result, bool) {
	frames := uint((s.frame-s.block)/s.samples(frameTime)) + 1
	if s.expected == nil || bits.OnesCount(frames) != 1 {
		return cellsearch.Result{}, false
	}
	cell, found := s.searcher.Again(s.window.View(s.block, s.searched), s.expected.pci, s.expected.offset)
	cell.Start += float64(s.block)
	return cell, found
}

// SkipToPresent follows Found, and leaves out the subframes that the search has already read.
func (c *Carrier) SkipToPresent() {
	t := c.tracker
	for t.within(&t.loop, t.window.End()) {
		t.loop.move(1)
	}
	t.next = t.loop.tti
	c.advance(c.Arrival(t.next))
}
