package ue

import (
	"errors"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/receiver"
	"github.com/lteue/lteue/internal/phy/uephy"
	"github.com/lteue/lteue/rt/event"
)

// scell is a UE's share of a secondaryCell, or that of a connection which a listener follows.
type scell struct {
	*uephy.UE
	cell   *secondaryCell
	config *lte.SCell
	// scheduler is the cell that holds its PDCCH.
	scheduler *Cell
	turn      turn
	// quality is the latest measurement, if measured is set.
	quality  lte.Quality
	measured bool
	// toldFound is set once the event has said that its signal is there.
	toldFound bool
}

// aggregation is the SCells that go with one PHY on a PCell.
type aggregation struct {
	// secondaries is by rising ServCellIndex.
	secondaries []*scell
}

// aggregator is what the owner of an aggregation gives it.
type aggregator struct {
	*progress
	primary *Cell
	phy     *uephy.UE
	config  uephy.Config
	// openUplink is nil for a listener.
	openUplink func(*secondaryCell, *lte.SCell) error
}

// configure adds, modifies and releases SCells. It leaves out those that it fails for.
func (a *aggregation) configure(by *aggregator, configs *[lte.CellIndices]*lte.SCell) (err error) {
	a.secondaries = slices.DeleteFunc(a.secondaries, func(s *scell) bool {
		config := configs[s.config.Index]
		gone := config == nil || !s.cell.is(config)
		if gone {
			by.release(s)
		}
		return gone
	})
	for _, config := range configs {
		if config != nil {
			err = errors.Join(err, a.set(by, config))
		}
	}
	a.connect(by, configs)
	return err
}

func (a *aggregation) find(index int) (place int, found bool) {
	return slices.BinarySearchFunc(a.secondaries, index, func(s *scell, index int) int { return s.config.Index - index })
}

func (a *aggregation) set(by *aggregator, config *lte.SCell) error {
	place, found := a.find(config.Index)
	if found {
		return by.modify(a.secondaries[place], config)
	}
	s, err := by.add(config)
	if err == nil {
		a.secondaries = slices.Insert(a.secondaries, place, s)
	}
	return err
}

// connect tells each cell's receiver where its PDCCH is, which others are there too, and what its PUCCH group adds to a DCI.
func (a *aggregation) connect(by *aggregator, configs *[lte.CellIndices]*lte.SCell) {
	scheduled := [lte.CellIndices]lte.CellSet{1}
	for _, s := range a.secondaries {
		scheduled[s.scheduledBy()] |= 1 << s.config.CIF()
	}
	pcell, main := by.phy.Downlink.Config(), lte.MACConfig{SCells: *configs}
	inGroup := func(pucchCell int) receiver.Aggregation {
		feedback := &pcell.PUCCH
		if s := configs[pucchCell]; s != nil {
			feedback = &s.Dedicated.PUCCH
		}
		group := main.PUCCHGroup(pucchCell)
		return receiver.Aggregation{
			Scheduled: scheduled[0], Several: group.Count() > 1, ByDAI: feedback.Codebook.ByDAI,
			Triggers: lte.TriggersOf(pcell, group, configs[:]...), LongReports: lte.AnyLongReports(pcell, configs[:]...),
		}
	}
	by.phy.Downlink.Aggregate(inGroup(0))
	for _, s := range a.secondaries {
		own := inGroup(s.config.PUCCHCell)
		own.Index, own.CIF, own.Scheduled, s.scheduler = s.config.Index, s.config.CIF(), scheduled[s.config.Index], s.cell.Cell
		if s.config.CrossCarrier {
			own.Scheduler, own.Scheduled, own.PDSCHStart, s.scheduler = by.phy.Downlink, scheduled[s.config.SchedulingCell], s.config.PDSCHStart, by.primary
			if place, found := a.find(s.config.SchedulingCell); found {
				own.Scheduler, s.scheduler = a.secondaries[place].Downlink, a.secondaries[place].cell.Cell
			}
		}
		s.Downlink.Aggregate(own)
		s.cell.groupOffset = a.timingOffset(by.primary, s.config.TAG)
		by.followPCellMode(s)
	}
}

// followPCellMode has an SCell look for the DCI format of the PCell, if the eNB sends that whatever RRC has said.
func (by *aggregator) followPCellMode(s *scell) {
	if by.primary.departures.DCIByPCellMode && s.config.Cell.Ports == by.primary.config.Ports {
		config := s.config.Dedicated
		config.TransmissionMode = by.phy.Downlink.Config().TransmissionMode
		s.Downlink.Configure(config)
	}
}

func (by *aggregator) add(config *lte.SCell) (*scell, error) {
	cell, err := by.primary.secondary(config)
	if err != nil {
		return nil, err
	}
	if config.HasUplink && by.openUplink != nil && cell.phy.Uplink == nil {
		err = by.openUplink(cell, config)
	}
	own := by.config
	own.Dropped, own.Seed = nil, own.Seed+uint64(config.Index)<<32
	s := &scell{UE: cell.phy.NewUE(own), cell: cell}
	if err == nil {
		err = by.modify(s, config)
	}
	if err != nil {
		s.Close()
		by.primary.releaseSecondary(cell)
		return nil, err
	}
	by.tellSCell(s, event.SCellAdded)
	return s, nil
}

func (by *aggregator) modify(s *scell, config *lte.SCell) (err error) {
	if s.config != nil && *s.config == *config {
		return nil
	}
	if by.openUplink == nil {
		s.Downlink.Configure(config.Dedicated)
	} else {
		err = by.phy.SetSCell(config, s.UE)
	}
	if err == nil {
		s.config, s.cell.ownTiming = config, config.TAG != 0
	}
	return err
}

func (by *aggregator) release(s *scell) {
	if by.openUplink != nil {
		by.phy.ReleaseSCell(s.config.Index)
	}
	s.Close()
	by.primary.releaseSecondary(s.cell)
	by.tellSCell(s, event.SCellReleased)
}

func (p *progress) tellSCell(s *scell, state event.SCellState) {
	c := s.config
	p.run.Sink.Emit(&event.SCell{
		Moment: p.run.now, UE: p.number, Carrier: c.Index, State: state, PCI: c.Cell.PCI, EARFCN: c.EARFCN, PRB: c.Cell.PRB,
		TransmissionMode: c.Dedicated.TransmissionMode, Uplink: c.HasUplink, ScheduledBy: s.scheduledBy(), TAG: c.TAG, PUCCHOn: c.PUCCHCell,
	})
}

func (s *scell) scheduledBy() int {
	if s.config.CrossCarrier {
		return s.config.SchedulingCell
	}
	return s.config.Index
}

// watch tells of the cell's signal when it comes, and when it has gone.
func (s *scell) watch(p *progress) {
	switch {
	case s.cell.present && !s.toldFound:
		s.toldFound = true
		p.tellSCell(s, event.SCellFound)
	case s.cell.missed >= scellPatience && s.toldFound:
		s.toldFound = false
		p.tellSCell(s, event.SCellLost)
	}
}

// searchable reports whether the present subframe can have anything for the cell.
func (s *scell) searchable() bool { return s.cell.searchable && s.scheduler.searchable }
