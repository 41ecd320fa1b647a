package ue

import (
	"fmt"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/sync/carrier"
	"github.com/lteue/lteue/internal/phy/uephy"
)

const (
	// scellLag is how far an SCell may be from its PCell, in seconds: the 30 µs of TS 36.300 Annex J, and some to spare.
	scellLag = 100e-6
	// scellPatience is the subframes after which an SCell that has not been found is told of.
	scellPatience = 200
)

// secondaryCell is a cell that serves as an SCell beside one PCell. RRC describes it, so it exists before its signal is
// found, and none of its broadcasts are read. What it touches in selection.eachCell is its own, so that the cells can
// run at the same time; what they have to tell waits for tell.
type secondaryCell struct {
	*Cell
	earfcn int
	common lte.Common
	// users counts the UEs that have it.
	users int
	// ownTiming is set if it is in a secondary timing advance group.
	ownTiming bool
	// groupOffset is N_TA,offset of its group, in T_s.
	groupOffset int

	// found is set while the tracker has this cell, and present if it has given the PCell's subframe.
	found, present bool
	// missed counts the subframes since the cell was last present, and unfit says why the one that was found will not do.
	missed int
	unfit  error
	// dropped holds the impossible messages that have yet to be told of.
	dropped []error
}

// secondary returns the cell of an SCell's configuration, which must be given back with releaseSecondary.
func (c *Cell) secondary(config *lte.SCell) (*secondaryCell, error) {
	i := slices.IndexFunc(c.secondaries, func(s *secondaryCell) bool { return s.is(config) })
	if i >= 0 {
		c.secondaries[i].users++
		return c.secondaries[i], nil
	}
	r, on := c.run, c.run.carrierOf(config.EARFCN)
	if on == nil || on == c.carrier || on.retuned {
		return nil, fmt.Errorf("SCell %d is on EARFCN %d, which is none of the further carriers of %s", config.Index, config.EARFCN, r.Radio.Name)
	}
	s := &secondaryCell{Cell: &Cell{run: r, carrier: on, config: config.Cell, departures: c.departures}, earfcn: config.EARFCN, common: config.Common, users: 1}
	if err := s.search(); err != nil {
		return nil, err
	}
	resources := uephy.Resources{Decoder: r.newDecoder(), Pool: new(transport.Pool)}
	s.phy = uephy.NewCell(&s.config, on.window.Antennas(), resources, s.drop)
	s.attend()
	common := config.Common
	common.Departures = c.departures
	if err := s.phy.SetCommon(&common); err != nil {
		return nil, err
	}
	c.secondaries = append(c.secondaries, s)
	return s, nil
}

func (s *secondaryCell) is(config *lte.SCell) bool {
	signalled := s.config
	signalled.Flexible = nil
	return s.earfcn == config.EARFCN && signalled == config.Cell && s.common == config.Common
}

func (c *Cell) releaseSecondary(s *secondaryCell) {
	s.users--
	c.secondaries = slices.DeleteFunc(c.secondaries, func(s *secondaryCell) bool { return s.users == 0 })
}

func (s *secondaryCell) drop(reason error) { s.dropped = append(s.dropped, reason) }

// search starts one that numbers the subframes as the PCell does: both have the same SFN (TS 36.300 7.5).
func (s *secondaryCell) search() (err error) {
	s.found = false
	s.tracker, err = s.carrier.newTracker(s.run.MaxOffset, []int{s.config.PCI}, max(s.run.tti-lte.SFNPeriod/2, 0))
	return err
}

// follow brings the cell to its PCell's subframe, which starts at an index, and takes that to the channel estimate and control region.
func (s *secondaryCell) follow(primary float64) {
	t := s.run.tti
	s.present = s.track(primary)
	s.searchable = false
	if s.present {
		subframe := s.tracker.LazySubframe()
		s.followFlexible()
		s.missed, s.searchable = 0, s.phy.Begin(subframe)
		if subframe.Symbols > 0 && t%measureEvery == 0 {
			s.measure()
		}
	} else {
		s.missed++
	}
	if t%measureEvery == 0 {
		s.measurable = s.searchable
	}
}

// track steps the tracker as far as the samples allow, and reports whether it has come to the PCell's subframe.
func (s *secondaryCell) track(primary float64) bool {
	t, window := s.run.tti, s.carrier.window
	if s.tracker.Tracking() && s.tracker.Keeps() < window.Start()-int64(subframeSeconds*window.Rate()) {
		_ = s.search() // the PCell has been in doubt for longer than the window lasts; it has succeeded before
	}
	for s.tracker.Needs() <= window.End() && (!s.found || s.tracker.Next() <= t) {
		switch s.tracker.Step() {
		case carrier.Found, carrier.Jumped, carrier.Slipped:
			s.unfit = s.compare(primary)
			s.found = s.unfit == nil
			s.tracker.SetTDD(s.config.TDD)
			s.tracker.SetMBSFN(s.config.MBSFN)
			if s.phy.Uplink != nil {
				s.phy.Uplink.Realign()
			}
		case carrier.Ready:
			if s.found && s.tracker.Next() == t+1 {
				return true
			}
		case carrier.Lost:
			s.found = false
		case carrier.Ended:
			return false
		}
	}
	return false
}

// compare says how the cell that has been found differs from what RRC has said.
func (s *secondaryCell) compare(primary float64) error {
	seen, t := s.tracker.Cell().Cell, s.run.tti
	lag := (s.tracker.Arrival(t) - primary) / s.run.Radio.Rate
	switch want := s.config.Cell; {
	case seen != want:
		return fmt.Errorf("its MIB and synchronisation signals show %+v, where RRC gives %+v", seen, want)
	case s.tracker.PRB() < want.PRB:
		return fmt.Errorf("the sample rate does not hold its %d PRB", want.PRB)
	case math.Abs(lag) > scellLag:
		return fmt.Errorf("its frames are %.3f ms from the PCell's, and may be 0.03 ms (TS 36.300 Annex J)", 1e3*lag)
	}
	return nil
}

// tell gives the events of what the cell has done by itself.
func (s *secondaryCell) tell() {
	for _, reason := range s.dropped {
		s.run.drop(reason)
	}
	s.dropped = s.dropped[:0]
}

func (s *secondaryCell) tellMissing() {
	switch {
	case s.missed != scellPatience:
	case s.unfit != nil:
		s.run.tellNotice("scell-missing", fmt.Sprintf("the SCell with PCI %d on EARFCN %d cannot be used, so its CQI is 0: %v", s.config.PCI, s.earfcn, s.unfit))
	default:
		s.run.tellNotice("scell-missing", fmt.Sprintf(
			"no cell with PCI %d is heard on EARFCN %d, so that SCell's CQI is 0: check that the eNB sends that carrier, and that the radio's port is on it", s.config.PCI, s.earfcn))
	}
}

// beginUplink opens the cell's grid, by the PCell's timing unless it has a timing advance group of its own (TS 36.133 7.1).
func (s *secondaryCell) beginUplink(primary *Cell) {
	if s.phy.Uplink == nil || !s.present {
		return
	}
	reference := s.reference()
	if !s.ownTiming {
		reference.Sample = primary.arrival
	}
	reference.Sample -= float64(s.groupOffset-s.config.Frame().TimingOffset) / lte.BasicRate * s.run.Radio.Rate
	if err := s.phy.Uplink.Begin(primary.reply(), reference); err != nil {
		s.run.drop(err)
	}
}

// needs returns the index up to which the next step of a PCell wants samples, given what its own tracker does.
func (c *Cell) needs(own int64) int64 {
	most := own + int64(2*scellLag*c.run.Radio.Rate)
	for _, s := range c.secondaries {
		if !s.found {
			continue
		}
		behind := float64(c.tracker.Next() - s.tracker.Next())
		if theirs := s.tracker.Needs() + int64(math.Ceil(behind*(subframeSeconds*c.run.Radio.Rate+1))); theirs <= most {
			own = max(own, theirs)
		}
	}
	return own
}

// keeps is needs for the oldest sample. An SCell's search never keeps the PCell from what it is about to need.
func (c *Cell) keeps(own int64) int64 {
	least := c.needs(c.tracker.Needs()) - c.carrier.window.Capacity()
	for _, s := range c.secondaries {
		own = min(own, max(s.tracker.Keeps(), least+int64(subframeSeconds*c.run.Radio.Rate)))
	}
	return own
}

// measureCSI does the CSI measurements of a cell and its SCells that no reply waits for.
func (c *Cell) measureCSI() {
	c.phy.AfterReply()
	for _, s := range c.secondaries {
		if s.present {
			s.phy.AfterReply()
		}
	}
}
