package uplink

import (
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/lte"
)

// secondary is one of a UE's SCells. tx is nil if it has no uplink.
type secondary struct {
	config lte.SCell
	tx     *Transmitter
}

// SetSCell adds an SCell to the PCell's transmitter, or changes it. tx is the UE's transmitter on that cell, or nil.
func (t *Transmitter) SetSCell(config *lte.SCell, tx *Transmitter) error {
	at, found := t.findSCell(config.Index)
	if config.Index < 1 || config.Index >= lte.CellIndices || !found && len(t.scells) == lte.MaxServingCells-1 {
		return fmt.Errorf("there is no room for SCell %d beside %d others", config.Index, len(t.scells))
	}
	if !found {
		t.scells = slices.Insert(t.scells, at, new(secondary))
	}
	*t.scells[at] = secondary{*config, tx}
	return nil
}

// ReleaseSCell takes an SCell away, if there is one with that index.
func (t *Transmitter) ReleaseSCell(index int) {
	if at, found := t.findSCell(index); found {
		t.scells = slices.Delete(t.scells, at, at+1)
	}
}

func (t *Transmitter) findSCell(index int) (at int, found bool) {
	return slices.BinarySearchFunc(t.scells, index, func(s *secondary, index int) int { return s.config.Index - index })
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
