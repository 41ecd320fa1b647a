// Package carrier turns a stream of samples into the subframes of one cell: it finds the cell, follows its frequency,
// timing and clock, demodulates it, and finds it again when samples go missing.
//
// Its owner repeats three things: fill the window up to Needs, call Step, and discard the samples before Keeps.
package carrier

import (
	"fmt"
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/sync/cellsearch"
	"github.com/lteue/lteue/internal/phy/sync/stream"
)

// Config says which cell to look for.
type Config struct {
	// MaxOffset is how far from the centre the carrier may lie, in Hz; 0 means cellsearch.DefaultOffset.
	MaxOffset float64
	// PCIs lists the only cells that may be used; if empty, any may.
	PCIs []int
}

// Status is the outcome of a Step.
type Status uint8

// The outcomes of a Step.
const (
	// Waiting means that there is nothing to report yet.
	Waiting Status = iota
	// Found means that there is a new Cell. Its TTIs lie beyond all earlier ones.
	Found
	// Ready means that Subframe holds the next subframe. From Found to Lost no TTI is left out: a subframe that was not
	// received has no symbols.
	Ready
	// Slipped means that samples went missing unannounced, and that the cell has been found again. See Slip.
	Slipped
	// Lost means that the cell has been absent for a second. The search starts anew.
	Lost
	// Ended means that the recording holds nothing more.
	Ended
)

// Carrier receives one cell from a window. Any number may share a window.
type Carrier struct {
	window  *stream.Window
	scanner scanner
	// tracker is nil during a search.
	tracker *tracker
	found   cellsearch.Result
	// next is the lowest TTI that a new cell may start with.
	next lte.TTI
}

// New returns a carrier that searches from the start of the window on.
func New(w *stream.Window, config Config) (*Carrier, error) {
	if w.Antennas() < 1 || w.Antennas() > lte.MaxAntennas {
		return nil, fmt.Errorf("cannot receive on %d antennas: use 1 to %d", w.Antennas(), lte.MaxAntennas)
	}
	c := &Carrier{window: w}
	var err error
	if c.scanner.searcher, err = cellsearch.New(cellsearch.Config{Rate: w.Rate(), MaxOffset: config.MaxOffset, PCIs: config.PCIs}); err != nil {
		return nil, err
	}
	c.scanner.restart(w, w.Start())
	return c, nil
}

// Follow returns a carrier for a cell that was found in the window's samples between two indices. It starts with the
// first subframe there, as if Step had returned Found.
func Follow(w *stream.Window, cell cellsearch.Result, from, to int64) (*Carrier, error) {
	c, err := New(w, Config{MaxOffset: min(math.Abs(cell.Offset)+cellsearch.DefaultOffset, cellsearch.LargestOffset), PCIs: []int{cell.PCI}})
	if err != nil {
		return nil, err
	}
	cell.Start += float64(from)
	c.follow(cell, from, to)
	return c, nil
}

func (c *Carrier) follow(cell cellsearch.Result, from, to int64) {
	c.found = cell
	c.tracker = newTracker(c.window, c.scanner.searcher, cell)
	c.tracker.out.Supply = c.tracker.demodulator.need
	c.tracker.begin(cell, from, min(to, c.window.End()), c.next)
}

// Needs returns the index up to which the window must be filled for the next Step.
func (c *Carrier) Needs() int64 {
	if c.tracker == nil {
		return c.scanner.needs()
	}
	return c.tracker.needs()
}

// Keeps returns the index of the oldest sample that is still of use.
func (c *Carrier) Keeps() int64 {
	if c.tracker == nil {
		return c.scanner.keeps()
	}
	return c.tracker.keeps()
}

// Step does a bounded piece of work.
func (c *Carrier) Step() Status {
	if c.window.End() < c.Needs() && !c.window.Closed() {
		return Waiting
	}
	if c.tracker == nil {
		cell, status := c.scanner.step()
		if status == Found {
			c.follow(cell, c.scanner.block, c.scanner.searched)
		}
		return status
	}
	status := c.tracker.step()
	if status == Lost {
		c.scanner.restart(c.window, max(c.tracker.keeps(), c.window.Start()))
		c.next, c.tracker = c.tracker.next, nil
	}
	return status
}

// Evidence returns the furthest that the present or last search got.
func (c *Carrier) Evidence() cellsearch.Evidence { return c.scanner.evidence }

// Acquisition returns what the search said of the cell. Its Start is an index of the window.
func (c *Carrier) Acquisition() cellsearch.Result { return c.found }

// Tracking reports whether there is a cell, as there is from Found to Lost. The methods below need one.
func (c *Carrier) Tracking() bool { return c.tracker != nil }

// Cell returns the cell.
func (c *Carrier) Cell() lte.Cell { return c.tracker.cell }

// SetTDD gives the configuration in SIB1. Until then only the subframes that all configurations share are demodulated.
func (c *Carrier) SetTDD(config lte.TDDConfig) { c.tracker.cell.TDD = config }

// SetMBSFN gives the pattern in SIB2, even if empty. Until then any subframe that could be an MBSFN subframe may lack
// its later reference signals.
func (c *Carrier) SetMBSFN(pattern lte.MBSFNPattern) {
	c.tracker.cell.MBSFN, c.tracker.mbsfnKnown = pattern, true
}

// Subframe returns what the last Step made Ready. It is overwritten by the next.
func (c *Carrier) Subframe() *grid.Subframe {
	c.tracker.out.NeedAll()
	return c.tracker.out
}

// LazySubframe is Subframe for a user who asks for each symbol with Need, before the window is filled again. An idle UE
// reads only a third of them.
func (c *Carrier) LazySubframe() *grid.Subframe { return c.tracker.out }

// PRB returns how much of the cell's bandwidth the sample rate holds.
func (c *Carrier) PRB() int { return c.tracker.out.PRB }

// Slip returns how many samples went missing before the last Slipped, or minus how many were extra. The frame number
// tells that only up to multiples of 10.24 s.
func (c *Carrier) Slip() int64 { return c.tracker.slip }

// Offset returns where the carrier sits in the input, in Hz.
func (c *Carrier) Offset() float64 { return c.tracker.loop.offset }

// ClockPPM returns by how much the sample clock runs fast.
func (c *Carrier) ClockPPM() float64 { return c.tracker.loop.clock * 1e6 }

// Arrival returns the index in the window at which the first path of a subframe near the present one starts.
func (c *Carrier) Arrival(t lte.TTI) float64 {
	l := &c.tracker.loop
	return l.at(c.tracker.paths.first) + float64(t-l.tti)*l.length()
}
