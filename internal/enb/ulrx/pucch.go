package ulrx

import (
	"math"
	"slices"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/coding/reedmuller"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
)

// falseControl is the chance that noise of known power passes for one given PUCCH.
const falseControl = 1e-4

// controlReceiver holds a pair of resource blocks, taken apart by cyclic shift.
type controlReceiver struct {
	plan  *fft.Plan
	prb   [2]int
	valid bool
	// elements holds the subcarriers without the cell's sequence, and shifts their transform, by antenna and symbol.
	elements, shifts [lte.MaxAntennas][lte.MaxSymbols][pucch.Width]complex64
	// noise is the power of noise in one shift.
	noise     float64
	threshold float64
	circle    [pucch.Width][pucch.Width]complex64
}

func (c *controlReceiver) prepare(antennas int) {
	c.plan, c.threshold = fft.Must(pucch.Width), threshold(2*antennas, falseControl)
	for shift := range c.circle {
		c.circle[shift][shift] = 1
		c.plan.Forward(c.circle[shift][:], c.circle[shift][:])
	}
}

// despread takes a pair of blocks apart. Few shifts are in use at once, so the median is noise.
func (r *Receiver) despread(prb [2]int) {
	c := &r.control
	if c.valid && c.prb == prb {
		return
	}
	c.prb, c.valid, c.noise = prb, true, 0
	perSlot, sequence := lte.SlotSymbols(r.setup.Cell.UplinkCP), r.estimator.sequence[:pucch.Width]
	var total float64
	for slot := range 2 {
		var powers [pucch.Width]float64
		for l := range perSlot {
			symbol := slot*perSlot + l
			r.setup.Sequences.PUCCH(sequence, 2*r.tti.Subframe()+slot, l, 0)
			for a := range r.grids {
				elements, shifts := c.elements[a][symbol][:], c.shifts[a][symbol][:]
				vec.MulConj(elements, r.grids[a][symbol][prb[slot]*pucch.Width:], sequence)
				c.plan.Forward(shifts, elements)
				for i, v := range shifts {
					powers[i] += norm(v) / float64(2*perSlot*len(r.grids))
				}
			}
		}
		slices.Sort(powers[:])
		c.noise += (powers[pucch.Width/2-1] + powers[pucch.Width/2]) / 2
		total += powers[pucch.Width-1]
	}
	// Doppler and timing errors leak a little of the strongest user into every resource.
	const leakage = 1e-4
	c.noise = max(c.noise, leakage*total, pucch.Width*r.floor, tiny)
}

// fit is how well a hypothesis explains the blocks.
type fit struct {
	pattern pucch.Pattern
	values  pucch.Values
	report  [reedmuller.MaxBits20]uint8
	// energy is what the hypothesis explains, in units of noise.
	energy  float64
	format3 Measurement
}

// channels returns the channel of each slot and antenna, summed over the symbols whose value is not 0.
func (r *Receiver) channels(f *fit) (sums [2][lte.MaxAntennas]complex64, counts [2]float64) {
	perSlot := lte.SlotSymbols(r.setup.Cell.UplinkCP)
	for symbol, s := range f.pattern.Symbols[:f.pattern.Count] {
		sent := s.Cover * f.values[s.Value]
		counts[symbol/perSlot] += norm(sent)
		for a := range r.grids {
			sums[symbol/perSlot][a] += r.control.shifts[a][symbol][s.Shift] * conj(sent)
		}
	}
	return sums, counts
}

func (r *Receiver) try(f *fit, e *Expect, plan *uplink.Plan) (err error) {
	if f.pattern, err = pucch.Lay(&r.setup.Cell, &r.setup.Common, plan.Format, plan.Resource, plan.Shortened); err != nil {
		return err
	}
	if plan.Format == pucch.Format3 {
		r.tryFormat3(f, e, plan)
		return nil
	}
	r.despread(f.pattern.PRB)
	f.values = pucch.NewValues(plan.Feedback.Bits[:plan.Format.AckBits()])
	if plan.CSI {
		r.decodeReport(f, e, plan)
	}
	sums, counts := r.channels(f)
	f.energy = 0
	for slot := range sums {
		for _, sum := range sums[slot] {
			f.energy += norm(sum) / (counts[slot] * r.control.noise)
		}
	}
	return nil
}

// decodeReport finds the report of format 2 by the reference signals, and completes the values with it.
func (r *Receiver) decodeReport(f *fit, e *Expect, plan *uplink.Plan) {
	sums, _ := r.channels(f)
	perSlot, scrambling := lte.SlotSymbols(r.setup.Cell.UplinkCP), pucch.Scrambling(&r.setup.Cell, e.RNTI, r.tti)
	var levels [pucch.CodedBits]float64
	for symbol, s := range f.pattern.Symbols[:f.pattern.Count] {
		if s.Value >= pucch.AckValue {
			continue
		}
		var z complex64
		for a := range r.grids {
			z += r.control.shifts[a][symbol][s.Shift] * conj(sums[symbol/perSlot][a])
		}
		levels[2*s.Value], levels[2*s.Value+1] = float64(real(z)), float64(imag(z))
	}
	var bits [pucch.CodedBits]llr.Bit
	descramble(bits[:], levels[:], scrambling)
	// Any HARQ-ACK in the code word is the hypothesis's own, so that the energy can judge it.
	report := plan.Format2Message(&f.report, e.CSI)
	supposed, size := f.report, e.CSI.RIBits+e.CSI.CQIBits
	reedmuller.Decode20(report, bits[:])
	copy(report[size:], supposed[size:])
	f.values.Encode(report, scrambling)
}

// receivePUCCH returns the hypothesis that explains most, or the first, which concludes nothing.
func (r *Receiver) receivePUCCH(e *Expect, candidates []hypothesis) (*hypothesis, error) {
	var best, f fit
	chosen, most := &candidates[0], 0.0
	for i := range candidates {
		plan := &candidates[i].plan
		if plan.Channel != uplink.PUCCH {
			continue
		}
		if err := r.try(&f, e, plan); err != nil {
			return nil, err
		}
		// The best of many code words explains more of noise than one does.
		excess := f.energy - r.control.threshold
		if plan.CSI {
			excess -= math.Ln2 * float64(e.CSI.RIBits+e.CSI.CQIBits)
		} else if isCoded(plan) {
			excess -= float64(plan.Feedback.Count) + r.control.threshold/2 // its noise is less well known, too
		}
		if excess > most {
			chosen, most, best = &candidates[i], excess, f
		}
	}
	h := &r.heard
	if h.Detected = most > 0; !h.Detected {
		return chosen, nil
	}
	if h.Measurement = best.format3; chosen.plan.Format != pucch.Format3 {
		r.measurePUCCH(&best)
	}
	if h.HasCSI = chosen.plan.CSI; h.HasCSI {
		h.CSI = lte.CSIReport{RIBits: e.CSI.RIBits, CQIBits: e.CSI.CQIBits}
		copy(h.CSI.RI[:h.CSI.RIBits], best.report[:])
		copy(h.CSI.CQI[:h.CSI.CQIBits], best.report[h.CSI.RIBits:])
	}
	return chosen, nil
}

func (r *Receiver) measurePUCCH(f *fit) {
	c, antennas, perSlot := &r.control, len(r.grids), lte.SlotSymbols(r.setup.Cell.UplinkCP)
	r.despread(f.pattern.PRB)
	rows := r.estimator.shape(2*antennas, pucch.Width)
	for _, row := range rows {
		clear(row)
	}
	for symbol, s := range f.pattern.Symbols[:f.pattern.Count] {
		for a := range antennas {
			for k, v := range c.elements[a][symbol] {
				rows[symbol/perSlot*antennas+a][k] += v * c.circle[s.Shift][k] * conj(s.Cover*f.values[s.Value])
			}
		}
	}
	snr := (f.energy - float64(2*antennas)) / float64(antennas*f.pattern.Count*pucch.Width)
	r.heard.Measurement = Measurement{decibels(snr), decibels(snr * c.noise), delay(slope(rows, slopeLag))}
}
