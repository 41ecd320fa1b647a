package uplink

import (
	"errors"
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/lte"
)

// secondary is one of a UE's SCells. tx is nil if it has no uplink.
type secondary struct {
	config *lte.SCell
	tx     *Transmitter
}

// CheckAggregation reports SCells whose HARQ-ACK the uplink cannot carry. d is the PCell's.
func CheckAggregation(pcell *lte.Cell, d *lte.Dedicated, scells []lte.SCell) error {
	if at := slices.IndexFunc(scells, func(s lte.SCell) bool { return s.HasPUCCH() }); at >= 0 {
		return checkGroups(pcell, d, scells, &scells[at])
	}
	format3 := d.PUCCH.Format3.Count > 0
	switch {
	case len(scells) == 0:
		return nil
	case len(scells) >= lte.MaxServingCells:
		return fmt.Errorf("%d SCells: more than %d serving cells are not supported", len(scells), lte.MaxServingCells)
	case d.PUCCH.Repetitions > 0:
		return errors.New("ackNackRepetition is only for a UE with one serving cell (TS 36.213 10.1.4)")
	case !format3 && len(scells) > 1:
		return fmt.Errorf("%d serving cells need PUCCH format 3, since channel selection is for two (TS 36.213 10.1.2.2)", len(scells)+1)
	}
	return checkWindows(pcell, d, scells)
}

// SetSCell adds an SCell to the PCell's transmitter, or changes it. tx is the UE's transmitter on that cell, or nil.
// HARQ-ACK counts it from when Configure's HARQ-ACK mode would apply.
func (t *Transmitter) SetSCell(config *lte.SCell, tx *Transmitter) error {
	at, found := t.findSCell(config.Index)
	if config.Index < 1 || config.Index >= lte.CellIndices || !found && len(t.scells) == lte.MaxServingCells-1 {
		return fmt.Errorf("there is no room for SCell %d beside %d others", config.Index, len(t.scells))
	}
	if !found {
		t.scells = slices.Insert(t.scells, at, secondary{})
	}
	s := &t.scells[at]
	if tx != nil && (s.tx != tx || s.config.TAG != config.TAG) {
		s.tx = nil
		tx.advance = timingAdvance{}
		t.eachInTAG(config.TAG, func(member *Transmitter) { tx.advance = member.advance })
		tx.announceTiming()
	}
	// The MAC places a cell's HARQ-ACKs by its new timing at once.
	if i := slices.Index(t.counted, s.config); i >= 0 {
		t.counted[i].Dedicated.Timing = config.Dedicated.Timing
	}
	*s = secondary{new(*config), tx}
	if tx != nil {
		tx.grid.levels.follow(&t.grid.levels)
		tx.power.pcell, tx.power.linked = &t.power, config.PathlossFromPCell
	}
	t.regroup()
	return nil
}

// ReleaseSCell takes an SCell away, if there is one with that index.
func (t *Transmitter) ReleaseSCell(index int) {
	if at, found := t.findSCell(index); found {
		t.scells = slices.Delete(t.scells, at, at+1)
		t.regroup()
	}
}

func (t *Transmitter) findSCell(index int) (at int, found bool) {
	return slices.BinarySearchFunc(t.scells, index, func(s secondary, index int) int { return s.config.Index - index })
}

// eachInTAG visits the transmitters of a timing advance group.
func (t *Transmitter) eachInTAG(tag int, visit func(*Transmitter)) {
	if tag == 0 {
		visit(t)
	}
	for _, s := range t.scells {
		if s.tx != nil && s.config.TAG == tag {
			visit(s.tx)
		}
	}
}

// ApplyRARTimingAdvanceTo is ApplyRARTimingAdvance for a timing advance group.
func (t *Transmitter) ApplyRARTimingAdvanceTo(tag, advance int) {
	t.eachInTAG(tag, func(tx *Transmitter) { tx.restartAdvance(advance) })
}

// ApplyTACommandTo is ApplyTACommand for a timing advance group.
func (t *Transmitter) ApplyTACommandTo(tag int, n lte.TTI, command int) {
	t.eachInTAG(tag, func(tx *Transmitter) { tx.changeAdvance(n, command) })
}
