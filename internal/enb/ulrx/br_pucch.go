package ulrx

import (
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/coding/reedmuller"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
)

// RepeatedPUCCH combines the repetitions of an SR, a HARQ-ACK or a CSI report. Set the exported fields of a zero value.
type RepeatedPUCCH struct {
	RNTI lte.RNTI
	Mode lte.CEMode
	// Format is 1, 1a or 2, and CQIBits the size of the report.
	Format            pucch.Format
	Resource, CQIBits int
	Span              lte.Timing

	// sums holds, for each antenna, the block's symbols by their index among pucch.Values, and counts how many each has.
	// Those of format 2 are descrambled, with the bit of each axis apart.
	block  block
	sums   [lte.MaxAntennas][len(pucch.Values{})][2]complex64
	counts [len(pucch.Values{})]float64

	// The rest adds up over the blocks. energies is what an ACK bit of 0 and of 1 explain, or in format 2 the reference signals.
	energies                [2]float64
	levels                  [pucch.CodedBits]float64
	noise, leakage, symbols float64
	subframes, terms        int
}

// AddPUCCH takes the repetition, if any, that the latest subframe has.
func (b *BR) AddPUCCH(x *RepeatedPUCCH) (err error) {
	t, setup := b.tti, b.setup
	if !setup.BR.Within(x.Span, t) || !setup.Cell.Frame().HasUplink(t) {
		return nil
	}
	f := fit{values: pucch.NewValues(nil)}
	shortened := x.Format < pucch.Format2 && setup.Common.SRS.SimultaneousAck && setup.SRS.Reserved(t)
	f.pattern, err = pucch.Lay(&setup.Cell, &setup.Common, x.Format, x.Resource, shortened)
	prb := setup.BR.PUCCHPRB(f.pattern.PRB, x.Mode, t)
	if err != nil || setup.BR.MeetsPRACH(t, prb, 1) {
		return err
	}
	if !x.block.admits(t, prb) {
		x.closeBlock(len(b.grids))
	}
	x.block.add(t, prb)
	f.region = b.despread([2]int{prb, prb})
	f.noise, f.margin = f.region.noiseFor(x.Format)
	profile := b.profile(&f)
	x.noise, x.leakage, x.subframes = x.noise+f.noise*f.margin, x.leakage+b.leakage(&f, &profile)*f.noise, x.subframes+1
	scrambling := pucch.Scrambling(&setup.Cell, x.RNTI, t)
	for symbol, s := range f.pattern.Symbols[:f.pattern.Count] {
		value, signs := s.Value, uint64(0)
		if value < pucch.AckValue {
			signs = scrambling >> (2 * value)
		} else if x.Format != pucch.Format1a {
			value = pucch.Reference
		}
		x.counts[value]++
		for a := range b.grids {
			heard := f.region.shifts[a][symbol][s.Shift] * vec.Conj(s.Cover)
			for axis := range x.sums[a][value] {
				x.sums[a][value][axis] += heard * complex(1-2*float32(signs>>axis&1), 0)
			}
		}
	}
	return nil
}

func (x *RepeatedPUCCH) closeBlock(antennas int) {
	if x.block.count == 0 {
		return
	}
	symbols := x.counts[pucch.AckValue] + x.counts[pucch.Reference]
	for a := range antennas {
		sums := &x.sums[a]
		reference, ack := sums[pucch.Reference][0], sums[pucch.AckValue][0]
		x.energies[0] += vec.Norm(reference+ack) / symbols
		x.energies[1] += vec.Norm(reference-ack) / symbols
		for i := range pucch.AckValue {
			x.levels[2*i] += float64(real(sums[i][0] * vec.Conj(reference)))
			x.levels[2*i+1] += float64(imag(sums[i][1] * vec.Conj(reference)))
		}
	}
	x.terms, x.symbols, x.block = x.terms+antennas, x.symbols+symbols*float64(antennas), block{}
	clear(x.sums[:])
	clear(x.counts[:])
}

// FinishPUCCH decides on what has been added. OK is the HARQ-ACK of format 1a. The result has no Delay, and is valid until the next of any kind.
func (b *BR) FinishPUCCH(x *RepeatedPUCCH) *Heard {
	h := &b.heard
	*h = Heard{}
	x.closeBlock(len(b.grids))
	if x.subframes == 0 {
		return h
	}
	noise, energy := x.noise/float64(x.subframes), max(x.energies[0], x.energies[1])
	// What other UEs leak adds up coherently too.
	h.Detected = energy > noise*threshold(x.terms, falseControl/10)+x.leakage*float64(2*min(x.subframes, coherentSubframes))
	if !h.Detected {
		return h
	}
	snr := (energy/noise - float64(x.terms)) / (x.symbols * pucch.Width)
	h.SNR, h.Power = units.Decibels(snr), units.Decibels(snr*noise)
	h.SR, h.HasAck, h.HasCSI = x.Format == pucch.Format1, x.Format == pucch.Format1a, x.Format == pucch.Format2
	h.OK = h.HasAck && x.energies[1] > x.energies[0]
	if h.HasCSI {
		var bits [pucch.CodedBits]llr.Bit
		descramble(bits[:], x.levels[:], 0)
		h.CSI.CQIBits = x.CQIBits
		reedmuller.Decode20(h.CSI.CQI[:x.CQIBits], bits[:])
	}
	return h
}
