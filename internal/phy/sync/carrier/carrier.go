// Package carrier turns a stream of samples into the subframes of one cell: it finds the cell, follows its frequency,
// timing and clock, demodulates it, and finds it again when samples go missing.
//
// Its owner repeats three things: fill the window up to Needs, call Step, and discard the samples before Keeps.
// It may promise the samples instead. A subframe is then Ready once its last reference signals have arrived, with the same results.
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
	// MaxOffset is how far from Centre, a frequency of the input, the carrier may lie, in Hz; 0 means cellsearch.DefaultOffset.
	MaxOffset, Centre float64
	// From is the lowest TTI that a cell's subframes may be given.
	From lte.TTI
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
	// Ready means that Subframe holds the next subframe. Only Jumped leaves TTIs out: a subframe that was not received
	// has no symbols.
	Ready
	// Slipped means that samples went missing unannounced, and that the cell has been found again. See Slip.
	Slipped
	// Jumped means that the cell's SFN has gone back, or too far ahead for a loss of samples: a generator loops its
	// waveform, or the eNB has restarted. The TTI moves on to the next that has the new number. See Jump.
	Jumped
	// Lost means that the cell has been absent for a second, or that the window is Interrupted. The search starts anew.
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
	// now is the air time in seconds.
	now float64
}

// New returns a carrier that searches from the start of the window on.
func New(w *stream.Window, config Config) (*Carrier, error) {
	if w.Antennas() < 1 || w.Antennas() > lte.MaxAntennas {
		return nil, fmt.Errorf("cannot receive on %d antennas: use 1 to %d", w.Antennas(), lte.MaxAntennas)
	}
	c := &Carrier{window: w, next: config.From}
	var err error
	c.scanner.searcher, err = cellsearch.New(cellsearch.Config{Rate: w.Rate(), MaxOffset: config.MaxOffset, Centre: config.Centre, PCIs: config.PCIs})
	if err != nil {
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
	c.tracker.out.Supply = c.tracker.supply
	c.tracker.begin(cell, from, min(to, c.window.End()), c.next)
	c.advance(c.Arrival(c.tracker.next))
}

// advance moves the present to an index. Subframes whose samples went missing unannounced take no air time.
func (c *Carrier) advance(index float64) {
	if c.window.Format1Time {
		c.now = 0
	}
	c.now = max(c.now, c.window.Seconds(index))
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
	if c.tracker == nil {
		c.window.AwaitAll()
	}
	if c.window.Promised() < c.Needs() && !c.window.Closed() {
		return Waiting
	}
	if c.tracker == nil {
		cell, status := c.scanner.step()
		if status == Found {
			c.follow(cell, max(c.scanner.block, c.window.Start()), c.scanner.searched)
		} else {
			c.advance(float64(c.scanner.settled()))
		}
		return status
	}
	status := c.tracker.step()
	switch status {
	case Ready:
		c.advance(c.Arrival(c.tracker.out.TTI))
	case Lost:
		c.scanner.restart(c.window, max(c.tracker.keeps(), c.window.Start()))
		c.next, c.tracker = c.tracker.next, nil
	}
	return status
}

// Now returns the air time in seconds of the subframe that is Ready, or after Found of the first one. It never runs
// backward, so in a search it stays behind the samples that a cell may yet be found in.
func (c *Carrier) Now() float64 { return c.now }

// Evidence returns the furthest that the present or last search got.
func (c *Carrier) Evidence() cellsearch.Evidence { return c.scanner.evidence }

// Acquisition returns what the search said of the cell. Its Start is an index of the window.
func (c *Carrier) Acquisition() cellsearch.Result { return c.found }

// Tracking reports whether there is a cell, as there is from Found to Lost. The methods below need one.
func (c *Carrier) Tracking() bool { return c.tracker != nil }

// Next returns the TTI of the next subframe.
func (c *Carrier) Next() lte.TTI { return c.tracker.next }

// Cell returns the cell.
func (c *Carrier) Cell() lte.Cell { return c.tracker.cell }

// SetFlexible gives the configurations of eIMTA, which may be nil and may change between subframes.
func (c *Carrier) SetFlexible(indications *lte.Indications) { c.tracker.cell.Flexible = indications }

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

// Slip returns how many samples went missing before the last Slipped, or minus how many were extra.
func (c *Carrier) Slip() int64 { return c.tracker.slip }

// Jump returns by how many subframes the cell's time moved at the last Jumped, by the shorter way round the SFN's period.
func (c *Carrier) Jump() int {
	return int(math.Round(math.Remainder(float64(c.tracker.slip)/c.tracker.loop.length(), lte.SFNPeriod)))
}

// Offset returns where the carrier sits in the input, in Hz.
func (c *Carrier) Offset() float64 { return c.tracker.loop.offset }

// ClockPPM returns by how much the sample clock runs fast.
func (c *Carrier) ClockPPM() float64 { return c.tracker.loop.clock * 1e6 }

// Arrival returns the index in the window at which the first path of a subframe near the present one starts.
func (c *Carrier) Arrival(t lte.TTI) float64 {
	l := &c.tracker.loop
	return l.at(c.tracker.paths.first) + float64(t-l.tti)*l.length()
}
