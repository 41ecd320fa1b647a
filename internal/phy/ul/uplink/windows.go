package uplink

import (
	"errors"
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

// What changes in HARQ-ACK when the cells have windows of their own: FDD with TDD, different TDD configurations, and
// eIMTA (TS 36.213 7.3.2.2, 7.3.3, 7.3.4, 10.1.2A, 10.1.3.2 and 10.1.3A). All but AckResourceAfter ask the PCell's window.

// noAssignment is the raw DAI of a grant when nothing is to be acknowledged (Table 7.3-Z).
const noAssignment = 3

// checkWindows reports cells whose windows are longer than their PUCCH format holds (10.1.3.2, 10.1.3A, 10.2). d is the PCell's.
func checkWindows(pcell *lte.Cell, d *lte.Dedicated, scells []lte.SCell) error {
	sf := lte.UplinkSubframe{}
	eimta := d.EIMTA.Cell != nil
	for i := range scells {
		sf.Configured, eimta = append(sf.Configured, &scells[i]), eimta || scells[i].Dedicated.EIMTA.Cell != nil
	}
	for sf.TTI = range 10 {
		w := (&Setup{Cell: *pcell}).ackWindow(d, &sf)
		bits, crowded := 0, 0
		for i := range w.cells() {
			bits, crowded = bits+w.cell(i).subframes(), crowded+int(bit(w.cell(i).timing.Reference == lte.TDDStructure(5)))
		}
		switch {
		case !w.format3 && w.longest() > maxAckBits:
			return fmt.Errorf("%d subframes of one cell are acknowledged together, which needs PUCCH format 3 (TS 36.213 10.1.3.2, 10.1.3A)", w.longest())
		case d.PUCCH.Large.Format != 0:
		case crowded > 2 || crowded > 0 && !eimta && w.cells() > 2:
			return errors.New("TDD configuration 5, also as a DL-reference configuration, aggregates only two cells with PUCCH format 3 (TS 36.213 10.2)")
		case bits > w.mostBits():
			return fmt.Errorf("subframe %d acknowledges %d subframes in all, and PUCCH format 3 holds %d (TS 36.213 10.1.3A)", sf.TTI, bits, w.mostBits())
		}
	}
	return nil
}

// mixed reports whether the rules for different UL/DL configurations hold.
func (w ackWindow) mixed() bool {
	return w.timing.Moved || w.sf != nil && slices.ContainsFunc(w.sf.Configured, func(s *lte.SCell) bool { return s.Dedicated.Timing.Feedback != 0 })
}

// longest is M of 10.1.3.2.1: the largest M_c.
func (w ackWindow) longest() int {
	size := w.size
	for i := 1; i < w.cells(); i++ {
		size = max(size, w.cell(i).size)
	}
	return size
}

// mostSubframes bounds the B_DL that a grant's DAI is taken for.
func (w ackWindow) mostSubframes() int {
	const amongTDDCells = 9
	if w.mixed() {
		return lte.MaxAckSet
	}
	return amongTDDCells
}

// mostBits is the longest codebook of format 3, which has a bit more for an FDD SCell of a TDD PCell.
func (w ackWindow) mostBits() int {
	fdd := func(s *lte.SCell) bool { return s.Cell.Duplex == phy.FDD }
	return maxCodebook + int(bit(w.tdd && w.sf != nil && slices.ContainsFunc(w.sf.Configured, fdd)))
}

// selectsOnPUCCH is selects, but that an FDD PCell answers as if it were alone when its SCell had no room for a PDSCH.
func (w ackWindow) selectsOnPUCCH() bool { return w.selects() && (w.tdd || w.cell(1).subframes() > 0) }

// grantHasDAI reports whether the grant of a PUSCH, on any cell, says how much is to be acknowledged. That of an RAR does not,
// nor one with the uplink index.
func (w ackWindow) grantHasDAI(p *lte.PUSCH) bool {
	if !w.tdd || !p.Granted || p.FromRAR {
		return false
	}
	for i := 1; i < w.cells(); i++ {
		if c := w.cell(i); c.scell.Index == p.At.Cell {
			return !c.timing.Uplink.HasUplinkIndex
		}
	}
	return !w.timing.Uplink.HasUplinkIndex
}

// AckResourceAfter returns n_PUCCH^(1) in subframe t for a PDCCH of this cell that came so many subframes before. A delay that only
// eIMTA's HARQ reference has takes its place in K^A, among resources that other UEs do not use (10.1.3.1).
func (s *Setup) AckResourceAfter(d *lte.Dedicated, t lte.TTI, delay, cce int) int {
	set, offset := s.Cell.Frame().AckSet[t.Subframe()], 0
	if !slices.Contains(set, delay) {
		set, offset = s.Cell.FlexibleSet(d.Timing.Reference, t), int(d.EIMTA.Resource)-s.Common.PUCCH.N1
	}
	return s.AckResource(len(set), slices.Index(set, delay), cce) + offset
}

// selectionOrder returns the position of each HARQ-ACK(i) in the channel selection of one cell. With eIMTA the subframes of
// SIB1's set K' come first, and then those of K^A (10.1.3.1).
func (w ackWindow) selectionOrder() [maxAckBits]int {
	order := [...]int{0, 1, 2, 3}
	if !w.timing.Moved {
		return order
	}
	cell, i := &w.setup.Cell, 0
	for _, set := range [...][]int{cell.Frame().AckSet[w.tti.Subframe()], cell.FlexibleSet(w.timing.Reference, w.tti)} {
		for _, delay := range set {
			if m := slices.Index(w.timing.Delays(w.tti), delay); m >= 0 && i < len(order) {
				order[i] = m
				i++
			}
		}
	}
	return order
}
