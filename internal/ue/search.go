package ue

import (
	"errors"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/sync/neighbour"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/rf"
)

// searchLapse is the subframes after which a search for neighbours ends, if no UE has asked for its result.
const searchLapse = 1000

var (
	errNoCarrier   = errors.New("the radio does not receive that carrier")
	errReceiveOnly = errors.New("the radio cannot transmit on that carrier")
	errOtherPCI    = errors.New("the run is kept to another PCI")
)

// neighbourSearch is that of one carrier, on the timing of a Cell. All its UEs share it.
type neighbourSearch struct {
	*neighbour.Searcher
	carrier *componentCarrier
	// asked is when its result was last wanted, and visited when the receiver last went to a carrier that takes retuning.
	asked, visited lte.TTI
}

// earfcn returns that of the cell's carrier, or 0 if that is unknown.
func (c *Cell) earfcn() int {
	if c.numbered != c.serving {
		named, _ := c.carrier.named(c.serving)
		c.numbered, c.number = c.serving, named.EARFCN
	}
	return c.number
}

// carrierNamed returns the radio's carrier with an EARFCN, or nil.
func (c *Cell) carrierNamed(earfcn int) *componentCarrier {
	if earfcn == c.earfcn() {
		return c.carrier
	}
	return c.run.carrierOf(earfcn)
}

// offsetOf returns where a carrier's cells sit in its stream, if the radio's oscillator is as far off as for this cell.
func (c *Cell) offsetOf(other *componentCarrier) float64 {
	if other == c.carrier {
		return c.tracker.Offset()
	}
	return other.offset + (c.tracker.Offset()-c.carrier.offset)*other.downlink/c.carrier.downlink
}

// searchOf returns that of a carrier, or nil.
func (c *Cell) searchOf(on *componentCarrier) *neighbourSearch {
	for i := range c.searches {
		if c.searches[i].carrier == on {
			return &c.searches[i]
		}
	}
	return nil
}

// keepSearching starts the search of a carrier, or prolongs it.
func (c *Cell) keepSearching(on *componentCarrier) {
	if s := c.searchOf(on); s != nil {
		s.asked = c.tracker.Next()
		return
	}
	config := neighbour.Config{Duplex: c.config.Duplex, Serving: &c.config.Cell}
	if on != c.carrier {
		config = neighbour.Config{Duplex: phy.FDD, Visited: on.retuned}
		if named, _ := on.named(c.serving); named.TDD {
			config.Duplex = phy.TDD
		}
	}
	if searcher, err := neighbour.New(on.window, config); err == nil { // the cell search has accepted the rate
		c.searches = append(c.searches, neighbourSearch{Searcher: searcher, carrier: on, asked: c.tracker.Next()})
	}
}

// searchNeighbours is part of phase 5.
func (c *Cell) searchNeighbours() {
	t := c.run.tti
	c.suspectInterferers()
	c.searches = slices.DeleteFunc(c.searches, func(s neighbourSearch) bool { return t-s.asked > searchLapse })
	for _, s := range c.searches {
		if s.carrier == c.carrier && c.visit != 0 && t < c.visit+neighbour.VisitLength {
			s.Avoid(c.visit)
		}
		s.Subframe(neighbour.Reference{TTI: t, Start: c.tracker.Arrival(t), Offset: c.offsetOf(s.carrier), Clock: c.tracker.ClockPPM() * 1e-6})
		if s.carrier == c.carrier && t%measureEvery == 0 {
			c.followInterferers(s.Cells())
		}
	}
}

func (l *lower) Search(earfcn int) {
	if on := l.cell.carrierNamed(earfcn); on != nil {
		l.cell.keepSearching(on)
	}
}

// Carriers, Reaches, Neighbours and Move make builtIn a stack.Mobility.

func (b *builtIn) Carriers() []int { return b.earfcns }

func (b *builtIn) listCarriers() {
	cell := b.ue.cell
	b.earfcns = append(b.earfcns[:0], cell.earfcn())
	for _, c := range cell.run.carriers {
		if named, _ := c.named(cell.serving); c != cell.carrier && c.port.transmits && named != (rf.Carrier{}) {
			b.earfcns = append(b.earfcns, named.EARFCN)
		}
	}
}

func (b *builtIn) Reaches(earfcn, pci int) error {
	switch on, allowed := b.ue.cell.carrierNamed(earfcn), b.ue.selection.pcis; {
	case on == nil:
		return errNoCarrier
	case !on.port.transmits:
		return errReceiveOnly
	case pci != lte.AnyPCI && len(allowed) > 0 && !slices.Contains(allowed, pci):
		return errOtherPCI
	}
	return nil
}

func (b *builtIn) Neighbours(earfcn int) []lte.Neighbour {
	u := b.ue
	on, found := u.cell.carrierNamed(earfcn), u.selection.neighbours[:0]
	if on == nil || u.serving == nil || !u.serving.measured || u.impairment.Deaf || u.cell.visits(on) && u.selection.setup.Retuning.Settling == 0 {
		return nil
	}
	if s := u.cell.searchOf(on); s == nil || u.run.tti-s.asked > searchLapse/2 {
		u.joints.Lower.Search(earfcn)
	}
	search := u.cell.searchOf(on)
	if search == nil || u.cell.visits(on) && u.run.tti-search.visited > searchLapse {
		return nil
	}
	for _, n := range search.Cells() {
		if allowed := u.selection.pcis; len(allowed) == 0 || slices.Contains(allowed, n.PCI) || on != u.cell.carrier {
			n.RSRP = u.serving.Received(n.RSRP - u.path().Loss)
			found = append(found, n)
		}
	}
	u.selection.neighbours = found
	return found
}

func (b *builtIn) Move(to lte.Move) { b.ue.joints.Lower.Move(to) }

// measureAbsence lets a cell that cannot be received sink by 1 dB a frame, so that it does not seem to hold its own against its neighbours.
func (u *UE) measureAbsence() {
	const deepest = 40
	if s := u.serving; s.measured {
		s.absent = min(s.absent+1, deepest)
		dB := float64(s.absent)
		u.joints.Upper.Measured(lte.Quality{RSRP: s.Received(s.quality.RSRP) - dB, RSRQ: s.quality.RSRQ - dB, SNR: s.quality.SNR - dB})
	}
}
