package ulrx

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/coding/reedmuller"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
)

// fit is how well a hypothesis explains the blocks.
type fit struct {
	pattern pucch.Pattern
	values  pucch.Values
	report  [reedmuller.MaxBits20]uint8
	region  *pucchRegion
	// noise is the power of noise in one cyclic shift, and margin how far it may have been underestimated, as a factor.
	noise, margin float64
	// energy is what the hypothesis explains, in units of noise.
	energy float64
	// second is the same for the weaker of two ports, if that is there too.
	second float64
	// coded is what formats 3 to 5 have measured.
	coded Measurement
}

// channels returns the channel of each slot and antenna, summed over the symbols whose value is not 0.
func (r *Receiver) channels(f *fit) (sums [2][lte.MaxAntennas]complex64, counts [2]float64) {
	perSlot := lte.SlotSymbols(r.setup.Cell.UplinkCP)
	for symbol, s := range f.pattern.Symbols[:f.pattern.Count] {
		sent := s.Cover * f.values[s.Value]
		counts[symbol/perSlot] += vec.Norm(sent)
		for a := range r.grids {
			sums[symbol/perSlot][a] += f.region.shifts[a][symbol][s.Shift] * vec.Conj(sent)
		}
	}
	return sums, counts
}

func (r *Receiver) try(f *fit, e *Expect, plan *uplink.Plan) (err error) {
	if plan.Format > pucch.Format3 {
		return r.tryLarge(f, e, plan)
	}
	f.pattern, err = pucch.Lay(&r.setup.Cell, &r.setup.Common, plan.Format, plan.Resource, plan.Shortened)
	if err != nil {
		return err
	}
	if plan.Format == pucch.Format3 {
		f.margin = 1
		r.tryFormat3(f, e, plan)
		return nil
	}
	f.region = r.despread(f.pattern.PRB)
	f.noise, f.margin = f.region.noiseFor(plan.Format)
	f.values = pucch.NewValues(plan.HARQAck.Bits[:plan.Format.AckBits()])
	if plan.CSI {
		r.decodeReport(f, e, plan)
	}
	sums, counts := r.channels(f)
	f.energy = 0
	for slot := range sums {
		for _, sum := range sums[slot] {
			f.energy += vec.Norm(sum) / (counts[slot] * f.noise)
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
			z += f.region.shifts[a][symbol][s.Shift] * vec.Conj(sums[symbol/perSlot][a])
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
		if err := r.tryPorts(&f, e, plan); err != nil {
			return nil, err
		}
		// The best of many code words explains more of noise than one does.
		excess := f.energy + f.second - f.margin*r.control.threshold
		switch {
		case plan.HARQAck.CRC: // which has sifted them
			excess -= math.Ln2 * float64(plan.HARQAck.Count)
		case isCoded(plan):
			excess -= float64(plan.HARQAck.Count) + r.control.threshold/2 // its noise is less well known, too
		case plan.CSI:
			excess -= math.Ln2 * float64(e.CSI.RIBits+e.CSI.CQIBits)
		}
		if excess > most {
			chosen, most, best = &candidates[i], excess, f
		}
	}
	h := &r.heard
	switch {
	case most == 0:
	case chosen.plan.Format > pucch.Format3:
		h.Detected, h.Measurement, h.DeltaTF = true, best.coded, r.setup.LargeOffset(&chosen.plan)
	case chosen.plan.Format == pucch.Format3:
		h.Detected, h.Measurement = true, best.coded
	default:
		profile := r.profile(&best)
		if most > r.leakage(&best, &profile) {
			h.Detected, h.Measurement = true, r.measurePUCCH(&best, &profile)
		}
	}
	if !h.Detected {
		return &candidates[0], nil
	}
	h.SecondPort, h.Power = best.second > 0, h.Power+units.Decibels(1+best.second/best.energy)
	h.HasCSI = chosen.plan.CSI
	if h.HasCSI && isCoded(&chosen.plan) {
		h.CSI, h.CSICells = uplink.ReadCSI(&e.UplinkSubframe, &chosen.plan), chosen.plan.CSICells
	} else if h.HasCSI {
		h.CSI = lte.CSIReport{RIBits: e.CSI.RIBits, CQIBits: e.CSI.CQIBits}
		copy(h.CSI.RI[:h.CSI.RIBits], best.report[:])
		copy(h.CSI.CQI[:h.CSI.CQIBits], best.report[h.CSI.RIBits:])
	}
	return chosen, nil
}

// shiftProfile is the correlation with a hypothesis by slot and antenna, at its own cyclic shift and at each further one.
// UEs with another orthogonal cover cancel out of it.
type shiftProfile [2][lte.MaxAntennas][pucch.Width]complex64

func (r *Receiver) profile(f *fit) (p shiftProfile) {
	perSlot := lte.SlotSymbols(r.setup.Cell.UplinkCP)
	for symbol, s := range f.pattern.Symbols[:f.pattern.Count] {
		sent := vec.Conj(s.Cover * f.values[s.Value])
		for a := range r.grids {
			for shift, v := range &f.region.shifts[a][symbol] {
				p[symbol/perSlot][a][(shift+pucch.Width-s.Shift)%pucch.Width] += v * sent
			}
		}
	}
	return p
}

// leakage returns how much of a hypothesis's energy the other UEs of its PRB can account for. Timing errors and delay
// spread move their power to other cyclic shifts, and Doppler to other covers. Both grow with the SNR, unlike noise.
func (r *Receiver) leakage(f *fit, p *shiftProfile) (energy float64) {
	const (
		spread  = 0.25 // of a cyclic shift: 1.4 µs
		doppler = 0.01
	)
	perSlot := lte.SlotSymbols(r.setup.Cell.UplinkCP)
	for slot := range p {
		for a := range r.grids {
			for k := 1; k < pucch.Width; k++ {
				share := spread / float64(min(k, pucch.Width-k))
				energy += share * share * vec.Norm(p[slot][a][k]) / float64(perSlot)
			}
		}
		energy += doppler * f.region.energies[slot][f.pattern.Symbols[slot*perSlot].Shift]
	}
	return energy / f.noise
}

// measurePUCCH takes the delay from the two adjacent cyclic shifts, by Candan's interpolation of a DFT's peak. The
// phase slope over the PRB would do for one UE, but is the mean of all that share it.
func (r *Receiver) measurePUCCH(f *fit, p *shiftProfile) Measurement {
	antennas := len(r.grids)
	var skew, weight float64
	for slot := range p {
		for _, bins := range p[slot][:antennas] {
			before, after := bins[pucch.Width-1], bins[1]
			peak := 2*bins[0] - before - after
			skew += float64(real((before - after) * vec.Conj(peak)))
			weight += vec.Norm(peak)
		}
	}
	step := 2 * math.Atan(math.Tan(math.Pi/pucch.Width)*skew/max(weight, tiny))
	snr := (f.energy - float64(2*antennas)) / float64(antennas*f.pattern.Count*pucch.Width)
	return Measurement{units.Decibels(snr), units.Decibels(snr * f.noise), delay(step)}
}
