package uplink

import (
	"errors"
	"fmt"
	"math/bits"
	"slices"

	"github.com/lteue/lteue/internal/lte"
)

// PUCCH on an SCell. The procedures of TS 36.213 hold for each PUCCH group by itself, with the PUCCH SCell as the
// primary cell of the second. Only the UE's power is shared (5.1.5).

// SecondaryGroup returns the PUCCH SCell's part of a subframe, now with the other SCells' parts in it, or nil unless
// such a cell is activated.
func SecondaryGroup(sf *lte.UplinkSubframe) *lte.UplinkSubframe {
	for index, own := range &sf.SCells {
		if own.Activated() && own.PUCCHCell == index && index > 0 {
			own.SCells = sf.SCells
			own.SCells[index] = nil
			return own
		}
	}
	return nil
}

// checkGroups is CheckAggregation for a UE with a PUCCH SCell.
func checkGroups(pcell *lte.Cell, d *lte.Dedicated, scells []lte.SCell, primary *lte.SCell) error {
	switch {
	case len(scells) >= lte.MaxServingCells:
		return fmt.Errorf("%d SCells: more than %d serving cells are not supported", len(scells), lte.MaxServingCells)
	case d.PUCCH.Repetitions > 0 || primary.Dedicated.PUCCH.Repetitions > 0:
		return errors.New("ackNackRepetition beside a PUCCH SCell is not supported")
	}
	others := func(pucchCell int) []lte.SCell {
		return slices.DeleteFunc(slices.Clone(scells), func(s lte.SCell) bool { return s.PUCCHCell != pucchCell || s.HasPUCCH() })
	}
	if err := CheckAggregation(&primary.Cell, &primary.Dedicated, others(primary.Index)); err != nil {
		return fmt.Errorf("in the secondary PUCCH group, %w", err)
	}
	return CheckAggregation(pcell, d, others(0))
}

// pucchSCell returns the transmitter on the PUCCH SCell, or nil.
func (t *Transmitter) pucchSCell() *Transmitter {
	for _, s := range t.scells {
		if s.config.HasPUCCH() {
			return s.tx
		}
	}
	return nil
}

// regroup follows a change of the SCells: each transmitter with a PUCCH is to count the HARQ-ACK of its own group.
func (t *Transmitter) regroup() {
	t.delaySwitch()
	if tx := t.pucchSCell(); tx != nil {
		tx.scells = append(tx.scells[:0], t.scells...)
		tx.delaySwitch()
	}
}

// countGroup lists the other cells of the PUCCH group whose primary cell has a subframe.
func (t *Transmitter) countGroup(sf *lte.UplinkSubframe) {
	t.counted = nil
	for _, s := range t.scells {
		if s.config.PUCCHCell == sf.PUCCHCell && !s.config.HasPUCCH() {
			t.counted = append(t.counted, s.config)
		}
	}
}

// byIndex returns which of a window's cells is the i-th by ServCellIndex. A PUCCH SCell need not be the first of its group.
func (w ackWindow) byIndex(i int) int {
	lower := 0
	for w.sf != nil && lower < w.cells()-1 && w.sf.Configured[lower].Index < w.sf.PUCCHCell {
		lower++
	}
	switch {
	case i < lower:
		return i + 1
	case i == lower:
		return 0
	}
	return i
}

// uciClass ranks a channel for its share of the power: HARQ-ACK and SR come before CSI, and that before data alone.
func (p *Plan) uciClass() int {
	switch {
	case p.SR || p.HARQAck.Acks() > 0:
		return 0
	case p.CSI:
		return 1
	}
	return 2
}

// shareAmongChannels gives the mW of a budget to PUCCH and PUSCH: by their UCI, then the primary group first, then PUCCH
// first. The PUSCHs of a group that have no UCI share what is left by one factor (5.1.1.1, 5.1.4.1, 5.1.5).
func shareAmongChannels(groups [2][]part, budget float64) {
	for class := range 3 {
		for _, group := range groups {
			budget = scalePower(group, budget, func(out *Transmission) *float64 {
				return pick(out.pucch().Channel == PUCCH && out.pucch().uciClass() == class, &out.Power.PUCCH)
			})
			budget = scalePower(group, budget, func(out *Transmission) *float64 {
				return pick(out.Plan.Channel == PUSCH && out.Plan.uciClass() == class, &out.Power.PUSCH)
			})
		}
	}
}

// CSIPlan returns the plan, on one of some cells, whose channel has sent CSI, or nil.
func (t *Transmission) CSIPlan(cells lte.CellSet) *Plan {
	for index := range bits.Len8(uint8(cells)) {
		own := t.SCells[index]
		if index == 0 {
			own = t
		}
		switch {
		case own == nil || !cells.Has(index):
		case own.Plan.CSI:
			return &own.Plan
		case own.SimultaneousPUCCH.CSI:
			return &own.SimultaneousPUCCH
		}
	}
	return nil
}
