package uplink

import (
	"fmt"
	"math"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/reedmuller"
	"github.com/lteue/lteue/internal/phy/ul/prach"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
	"github.com/lteue/lteue/internal/phy/ul/pusch"
	"github.com/lteue/lteue/internal/phy/ul/scfdma"
	"github.com/lteue/lteue/internal/phy/ul/srs"
)

// draw puts a plan's channels on the canvas, in order of time.
func (t *Transmitter) draw(plan *Plan, sf *lte.UplinkSubframe) (err error) {
	power := &t.burst.Power
	floor := math.Inf(-1)
	if plan.SRSCount > 0 {
		power.SRS = t.power.forSRS(plan.SRS[0].PRBs, plan.Trigger)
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
	for _, s := range plan.SRS[:plan.SRSCount] {
		t.drawSRS(s, plan.SRSConfig(&t.dedicated).CyclicShift, sf.TTI)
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
	control := pusch.UCI{Ack: plan.Feedback.Bits[:shape.AckBits], Bundled: plan.Feedback.Bundled}
	if plan.CSI {
		control.RI, control.CQI = sf.CSI.RI[:shape.RIBits], sf.CSI.CQI[:shape.CQIBits]
	}
	if err := t.encoder.Encode(&layout, p, control, pusch.Seed(cell, p.RNTI, sf.TTI)); err != nil {
		return err
	}
	power, beside := t.power.forPUSCH(p, &layout), 0.0
	if t.control.Count = 0; t.burst.Beside.Channel == PUCCH {
		if err := t.makePUCCH(&t.burst.Beside, sf); err != nil {
			return err
		}
		beside = linear(t.burst.Power.PUCCH)
		power = min(power, t.power.leftBy(beside))
	}
	t.burst.Power.PUSCH = power
	t.power.setGain(max(addPower(power, beside), sounding))
	referenceGain, dataGain := t.scale(power, layout.Rows), t.scale(power, layout.Rows*layout.Rows)

	perSlot := lte.SlotSymbols(cell.UplinkCP)
	for symbol, column := 0, 0; column < layout.Columns; symbol++ {
		slot := symbol / perSlot
		first := plan.PRB[slot] * lte.SubcarriersPerRB
		if symbol%perSlot == pusch.ReferenceSymbol(cell.UplinkCP) {
			t.setup.Sequences.PUSCH(t.values[:layout.Rows], 2*sf.TTI.Subframe()+slot, p.CyclicShift)
			t.drawShared(symbol, first, p.Clusters, t.values[:layout.Rows], referenceGain)
		} else {
			t.drawShared(symbol, first, p.Clusters, t.encoder.Column(column), dataGain)
			column++
		}
	}
	t.drawControl(layout.Columns + 2) // its last symbol, which PUSCH may have left out
	return nil
}

// drawShared draws a symbol of PUSCH. Two clusters, or a PUCCH beside it, are first put together in the whole band.
func (t *Transmitter) drawShared(symbol, first int, clusters lte.Clusters, values []complex64, gain float32) {
	c := &t.control
	if clusters.Gap == 0 && symbol >= c.Count {
		t.drawSymbol(symbol, first, values, gain)
		return
	}
	clear(t.band)
	split, gap := clusters.Split*lte.SubcarriersPerRB, clusters.Gap*lte.SubcarriersPerRB
	vec.Scale(t.band[first:][:split], values[:split], complex(gain, 0))
	vec.Scale(t.band[first+split+gap:][:len(values)-split], values[split:], complex(gain, 0))
	if symbol < c.Count {
		block := t.band[t.controlSubcarrier(symbol):][:pucch.Width]
		vec.AddScaled(block, c.symbols[symbol][:], complex(t.scale(t.burst.Power.PUCCH, pucch.Width), 0))
	}
	t.drawSymbol(symbol, 0, t.band, 1)
}

// control is a subframe's PUCCH, at unit power.
type control struct {
	pucch.Pattern
	symbols [lte.MaxSymbols][pucch.Width]complex64
}

// makePUCCH fills the transmitter's control, and sets its power.
func (t *Transmitter) makePUCCH(plan *Plan, sf *lte.UplinkSubframe) (err error) {
	cell, c := &t.setup.Cell, &t.control
	if c.Pattern, err = pucch.Lay(cell, &t.setup.Common, plan.Format, plan.Resource, plan.Shortened); err != nil {
		return err
	}
	values := pucch.NewValues(plan.Feedback.Bits[:plan.Format.AckBits()])
	var spread *pucch.Format3Values
	if plan.CSI {
		var room [reedmuller.MaxBits20]uint8
		values.Encode(plan.Format2Message(&room, sf.CSI), pucch.Scrambling(cell, sf.RNTI, sf.TTI))
	} else if plan.Format == pucch.Format3 {
		spread = new(pucch.Format3Values)
		spread.Encode(plan.Feedback.Bits[:plan.Feedback.Count], pucch.Scrambling(cell, sf.RNTI, sf.TTI))
	}
	c.Fill(c.symbols[:], t.setup.Sequences, sf.TTI.Subframe(), lte.SlotSymbols(cell.UplinkCP), &values, spread)
	t.burst.Power.PUCCH = t.power.forPUCCH(plan, sf.CSI)
	return nil
}

func (t *Transmitter) controlSubcarrier(symbol int) int {
	return t.control.PRB[symbol/lte.SlotSymbols(t.setup.Cell.UplinkCP)] * lte.SubcarriersPerRB
}

// drawControl draws the PUCCH alone, from a symbol on.
func (t *Transmitter) drawControl(from int) {
	for symbol := from; symbol < t.control.Count; symbol++ {
		t.drawSymbol(symbol, t.controlSubcarrier(symbol), t.control.symbols[symbol][:], t.scale(t.burst.Power.PUCCH, pucch.Width))
	}
}

func (t *Transmitter) drawPUCCH(plan *Plan, sf *lte.UplinkSubframe, sounding float64) error {
	if err := t.makePUCCH(plan, sf); err != nil {
		return err
	}
	t.power.setGain(max(t.burst.Power.PUCCH, sounding))
	t.drawControl(0)
	return nil
}

func (t *Transmitter) drawSRS(s srs.Transmission, shift int, tti lte.TTI) {
	n := s.Length()
	comb := t.values[:2*n]
	t.setup.Sequences.SRS(comb[n:], 2*tti.Subframe()+1, shift)
	for i := range n {
		comb[2*i], comb[2*i+1] = comb[n+i], 0
	}
	t.drawSymbol(s.Symbol, s.First, comb, t.scale(t.burst.Power.SRS, n))
}
