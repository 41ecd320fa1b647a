package downlink

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/dl/receiver"
	"github.com/lteue/lteue/phy"
	"github.com/lteue/lteue/phy/uplink"
)

// DCI is a PDCCH that has passed its CRC.
type DCI struct {
	RNTI uint16
	// Format is "0", "1A" and so on.
	Format string
	// CCE is the first CCE, and Aggregation counts them.
	CCE, Aggregation int
	// Fields holds each raw field by the name that the trace has for it, such as "mcs".
	Fields map[string]int
	// PDSCH is set for a downlink assignment and Grant for an uplink grant. A PDCCH order has neither.
	PDSCH *PDSCH
	Grant *uplink.Grant
	// Err says why it has neither although it should: its content is impossible, by chance or by a fault of the eNB.
	Err error
}

var (
	siIdentity = lte.Identity{RNTI: lte.SIRNTI, Kind: lte.KindSI}

	errSecondAssignment = errors.New("the subframe has another assignment for this RNTI (TS 36.302 8.2)")
)

// SystemInformation returns the DCIs for the SI-RNTI.
func (s *Subframe) SystemInformation() ([]DCI, error) {
	return s.search(siIdentity, func() []DCI { return nil }) // Next has looked
}

// RAR returns the DCIs for an RA-RNTI, from 1 to 60. In FDD that is 1 plus the subframe in which the preamble started.
func (s *Subframe) RAR(rnti uint16) ([]DCI, error) {
	if err := suggest.Within("RA-RNTI", int(rnti), 1, lte.LastRARNTI); err != nil {
		return nil, err
	}
	id := lte.Identity{RNTI: lte.RNTI(rnti), Kind: lte.KindRA}
	return s.search(id, func() []DCI { return s.searchCommon(id) })
}

// search runs each search once. In TDD it finds nothing before SIB1, which says how much room the PHICH takes.
func (s *Subframe) search(key any, find func() []DCI) ([]DCI, error) {
	if err := s.check(); err != nil {
		return nil, err
	}
	c := &s.cell.config
	if s.grid.Symbols > 0 && s.grid.PRB < c.PRB {
		return nil, fmt.Errorf("the sample rate holds only %d of the cell's %d PRB, and a PDCCH is spread over all: sample faster", s.grid.PRB, c.PRB)
	}
	if _, done := s.found[key]; !done && s.searchable && (c.Duplex == phy.FDD || c.TDD.Known) {
		s.found[key] = find()
	}
	return slices.Clone(s.found[key]), nil
}

// beginSearch leaves the log to the DCIs of one search.
func (c *cell) beginSearch() { c.phy.Log.DCIs, c.dropped = c.phy.Log.DCIs[:0], nil }

func (s *Subframe) searchCommon(id lte.Identity) []DCI {
	var a lte.Assignment
	s.cell.beginSearch()
	if assigned := s.cell.phy.Broadcast(id, &a); !assigned {
		return s.describeDCIs(nil, false)
	}
	logged := s.cell.phy.Log.DCIs
	a.CCE = logged[len(logged)-1].CCE
	return s.describeDCIs(s.newPDSCH(&a, nil), false)
}

func (s *Subframe) readSystemInformation() {
	var found []DCI
	switch c := &s.cell.config; {
	case c.Duplex == phy.FDD || c.TDD.Known:
		found = s.searchCommon(siIdentity)
	case c.Frame().Kind(s.grid.TTI) != lte.Special: // whose length is not known yet
		for factor := 0; found == nil && factor <= control.MaxPHICHFactor; factor++ {
			s.cell.phy.AssumePHICH(factor)
			found = s.searchCommon(siIdentity)
		}
	}
	s.found[siIdentity] = found
	for _, d := range found {
		if d.PDSCH == nil {
			continue
		}
		if results, err := d.PDSCH.Decode(); err == nil && results[0].Data != nil {
			_, _ = s.cell.info.Receive(results[0].Data) // the caller has the TB, to judge a faulty one
		}
	}
}

// describeDCIs returns what the latest search has logged. assigned may be nil.
func (s *Subframe) describeDCIs(assigned *PDSCH, uplink64QAM bool) (list []DCI) {
	for i := range s.cell.phy.Log.DCIs {
		m := &s.cell.phy.Log.DCIs[i]
		d := DCI{RNTI: uint16(m.RNTI), Format: m.Format.String(), CCE: m.CCE, Aggregation: m.Level, Fields: map[string]int{}}
		m.Fields(m.Cell, func(name string, value int) { d.Fields[name] = value })
		switch {
		case m.Format == dci.Format0:
			d.Grant, d.Err = resolveGrant(m, uplink64QAM)
		case assigned != nil && assigned.assignment.CCE == m.CCE:
			d.PDSCH = assigned
		case m.Kind.Broadcast() || !m.IsOrder(m.Cell):
			d.Err = cmp.Or(s.cell.dropped, errSecondAssignment)
		}
		list = append(list, d)
	}
	return list
}

func resolveGrant(m *receiver.LoggedDCI, qam64 bool) (*uplink.Grant, error) {
	g, err := m.Grant(m.Cell, m.Identity, qam64)
	if err != nil {
		return nil, err
	}
	return &uplink.Grant{
		FirstPRB: g.Start, PRBs: g.Length, Split: g.Split, Gap: g.Gap, Hopping: g.Hopping, HoppingBits: g.HoppingBits,
		Qm: g.Modulation, Bits: g.Bits, RV: g.RV, CyclicShift: g.CyclicShift,
	}, nil
}
