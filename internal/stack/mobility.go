package stack

import (
	"errors"

	"github.com/lteue/lteue/internal/lte"
)

// Mobility is what a Lower adds if it can receive other cells. Without it the UE stays on its cell.
type Mobility interface {
	// Carriers lists the EARFCNs of the cells that can be used.
	Carriers() []int
	// Reaches says why the UE cannot go to a cell, whose PCI may be lte.AnyPCI, or returns nil.
	Reaches(earfcn, pci int) error
	// Neighbours returns a carrier's cells but for the primary one, with RSRP in dBm, until the next call.
	// A carrier is searched for as long as it is asked about.
	Neighbours(earfcn int) []lte.Neighbour
	// Move leaves the cell after the present subframe. Camp follows on the next.
	Move(lte.Move)
}

// immobile stands in for a Lower without Mobility.
type immobile struct{}

var errImmobile = errors.New("the UE can receive no other cell")

func (immobile) Carriers() []int                { return nil }
func (immobile) Reaches(int, int) error         { return errImmobile }
func (immobile) Neighbours(int) []lte.Neighbour { return nil }
func (immobile) Move(lte.Move)                  {}

func mobilityOf(lower Lower) Mobility {
	if m, ok := lower.(Mobility); ok {
		return m
	}
	return immobile{}
}

// cellID names a cell as the PHY knows it.
type cellID struct{ earfcn, pci int }

func (s *Stack) servingID() cellID { return cellID{s.earfcn, s.serving.Cell.PCI} }

// move leaves the cell. Lower is not called again before the next Camp.
func (s *Stack) move(m lte.Move) {
	s.resetLower()
	s.lower.Reset()
	clear(s.opened[:])
	s.reset = false
	s.mobility.Move(m)
	s.CellLost()
}
