package uplink

import (
	"fmt"
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/block"
	"github.com/lteue/lteue/internal/phy/prach"
	"github.com/lteue/lteue/internal/phy/pucch"
	"github.com/lteue/lteue/internal/phy/pusch"
	"github.com/lteue/lteue/internal/phy/scfdma"
	"github.com/lteue/lteue/internal/phy/srs"
)

// draw puts a plan's channels on the canvas, in order of time.
func (t *Transmitter) draw(plan *Plan, sf *lte.UplinkSubframe) (err error) {
	power := &t.burst.Power
	floor := math.Inf(-1)
	if plan.Soundings > 0 {
		power.SRS = t.power.forSRS(plan.SRS[0].PRBs)
		floor = power.SRS
	}
	switch plan.Channel {
	case PRACH:
		err = t.drawPRACH(sf)
	case PUSCH:
		err = t.drawPUSCH(plan, sf, floor)
	case PUCCH:
		err = t.drawPUCCH(plan, sf, floor)
	case None:
		t.power.setGain(floor)
	}
	for _, s := range plan.SRS[:plan.Soundings] {
		t.drawSRS(s, sf.TTI)
	}
	return err
}

// scale returns the gain that gives a power to n subcarriers of unit power.
func (t *Transmitter) scale(power float64, n int) float32 {
	return float32(t.power.amplitude(power) / math.Sqrt(float64(n)))
}

func (t *Transmitter) drawSymbol(symbol, subcarrier int, values []complex64, gain float32) {
	cell := &t.setup.Cell
	t.canvas.draw(values, scfdma.Frequency(cell, subcarrier), gain, scfdma.SymbolSpan(cell.UplinkCP, symbol))
}

func (t *Transmitter) drawPRACH(sf *lte.UplinkSubframe) error {
	channel, p := t.setup.PRACH, sf.Preamble
	opportunities, n := channel.At(sf.TTI, 0)
	for _, o := range opportunities[:n] {
		if o.FrequencyIndex != p.FrequencyIndex || uint(p.Index) >= prach.Count {
			continue
		}
		t.burst.Power.PRACH = t.power.forPRACH(p)
		t.power.setGain(t.burst.Power.PRACH)
		values := t.values[:channel.Length]
		channel.Spectrum(values, channel.Preambles[p.Index])
		t.canvas.draw(values, channel.Lowest(o), t.scale(t.burst.Power.PRACH, len(values)), channel.Span)
		t.free = channel.End(sf.TTI) + 1
		return nil
	}
	return fmt.Errorf("the cell has no opportunity %d for preamble %d in %s", p.FrequencyIndex, p.Index, sf.TTI)
}

// drawPUSCH, like drawPUCCH, takes the power of any sounding that shares the radio's gain.
func (t *Transmitter) drawPUSCH(plan *Plan, sf *lte.UplinkSubframe, sounding float64) error {
	cell, p, shape := &t.setup.Cell, sf.PUSCH, plan.Shape(sf.CSI)
	layout, err := pusch.Lay(cell.UplinkCP, &t.dedicated, p, shape)
	if err != nil {
		return err
	}
	control := pusch.Control{Ack: plan.Feedback.Bits[:shape.AckBits], Bundled: plan.Feedback.Bundled}
	if plan.CSI {
		control.RI, control.CQI = sf.CSI.RI[:shape.RIBits], sf.CSI.CQI[:shape.CQIBits]
	}
	if err := t.encoder.Encode(&layout, p, control, pusch.Seed(cell, p.RNTI, sf.TTI)); err != nil {
		return err
	}
	power := t.power.forPUSCH(p, &layout)
	t.burst.Power.PUSCH = power
	t.power.setGain(max(power, sounding))
	referenceGain, dataGain := t.scale(power, layout.Rows), t.scale(power, layout.Rows*layout.Rows)

	perSlot := lte.SlotSymbols(cell.UplinkCP)
	for symbol, column := 0, 0; column < layout.Columns; symbol++ {
		slot := symbol / perSlot
		first := plan.PRB[slot] * lte.SubcarriersPerRB
		if symbol%perSlot == pusch.ReferenceSymbol(cell.UplinkCP) {
			t.setup.Sequences.PUSCH(t.values[:layout.Rows], 2*sf.TTI.Subframe()+slot, p.CyclicShift)
			t.drawSymbol(symbol, first, t.values[:layout.Rows], referenceGain)
		} else {
			t.drawSymbol(symbol, first, t.encoder.Column(column), dataGain)
			column++
		}
	}
	return nil
}

func (t *Transmitter) drawPUCCH(plan *Plan, sf *lte.UplinkSubframe, sounding float64) error {
	cell := &t.setup.Cell
	pattern, err := pucch.Lay(cell, &t.setup.Common.PUCCH, plan.Format, plan.Resource, plan.Shortened)
	if err != nil {
		return err
	}
	values := pucch.NewValues(plan.Feedback.Bits[:plan.Format.AckBits()])
	var room [block.MaxBits20]uint8
	var report []uint8
	if plan.CSI {
		report = plan.Report(&room, sf.CSI)
		values.Encode(report, pucch.Scrambling(cell, sf.RNTI, sf.TTI))
	}
	power := t.power.forPUCCH(plan.Format, len(report))
	t.burst.Power.PUCCH = power
	t.power.setGain(max(power, sounding))

	perSlot, sequence, gain := lte.SlotSymbols(cell.UplinkCP), t.values[:pucch.Width], t.scale(power, pucch.Width)
	for symbol, s := range pattern.Symbols[:pattern.Count] {
		slot := symbol / perSlot
		t.setup.Sequences.PUCCH(sequence, 2*sf.TTI.Subframe()+slot, symbol%perSlot, s.Shift)
		for i := range sequence {
			sequence[i] *= s.Cover * values[s.Value]
		}
		t.drawSymbol(symbol, pattern.PRB[slot]*lte.SubcarriersPerRB, sequence, gain)
	}
	return nil
}

func (t *Transmitter) drawSRS(s srs.Sounding, tti lte.TTI) {
	n := s.Length()
	comb := t.values[:2*n]
	t.setup.Sequences.SRS(comb[n:], 2*tti.Subframe()+1, t.dedicated.SRS.CyclicShift)
	for i := range n {
		comb[2*i], comb[2*i+1] = comb[n+i], 0
	}
	t.drawSymbol(s.Symbol, s.First, comb, t.scale(t.burst.Power.SRS, n))
}
