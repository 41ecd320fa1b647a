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
	// Config, if set, gives the UE's nPUCCH-Identity.
	Config *lte.Dedicated

	// sums holds the block's reference signals and its HARQ-ACK's symbols, by offset and antenna. It has so many symbols.
	block block
	sums  [len(offsets)][lte.MaxAntennas][2]complex64
	held  float64

	// The rest adds up over the blocks. energies is what an ACK bit of 0 and of 1 explain under each offset, and levels the
	// descrambled bits of format 2.
	energies                [len(offsets)][2]float64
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
	if x.Config != nil {
		defer b.restore(b.takeIdentities(x.Config, nil))
		setup = b.setup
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
	for a := range b.grids {
		x.add(&f, a, t, pucch.Scrambling(&setup.Cell, x.RNTI, t))
	}
	return nil
}

// add takes one antenna's subframe. The bits of a report need only the reference signals of that.
func (x *RepeatedPUCCH) add(f *fit, antenna int, t lte.TTI, scrambling uint64) {
	var values pucch.Values
	for symbol, s := range f.pattern.Symbols[:f.pattern.Count] {
		if s.Value == pucch.AckValue && x.Format != pucch.Format1a {
			s.Value = pucch.Reference
		}
		values[s.Value] += f.region.shifts[antenna][symbol][s.Shift] * vec.Conj(s.Cover)
		if antenna == 0 && s.Value >= pucch.AckValue {
			x.held++
		}
	}
	for i, value := range values[:pucch.AckValue] {
		z := value * vec.Conj(values[pucch.Reference])
		for axis, level := range [...]float32{real(z), imag(z)} {
			x.levels[2*i+axis] += float64(level) * (1 - 2*float64(scrambling>>(2*i+axis)&1))
		}
	}
	for i, offset := range offsets {
		sums, turn := &x.sums[i][antenna], unturn(offset, float64(t-x.block.first))
		sums[0], sums[1] = sums[0]+turn*values[pucch.Reference], sums[1]+turn*values[pucch.AckValue]
	}
}

func (x *RepeatedPUCCH) closeBlock(antennas int) {
	if x.block.count == 0 {
		return
	}
	for i := range offsets {
		for _, sums := range x.sums[i][:antennas] {
			x.energies[i][0] += vec.Norm(sums[0]+sums[1]) / x.held
			x.energies[i][1] += vec.Norm(sums[0]-sums[1]) / x.held
		}
	}
	x.terms, x.symbols, x.block, x.held = x.terms+antennas, x.symbols+x.held*float64(antennas), block{}, 0
	clear(x.sums[:])
}

// FinishPUCCH decides on what has been added. OK is the HARQ-ACK of format 1a. The result has no Delay, and is valid until the next of any kind.
func (b *BR) FinishPUCCH(x *RepeatedPUCCH) *Heard {
	h := &b.heard
	*h = Heard{}
	x.closeBlock(len(b.grids))
	if x.subframes == 0 {
		return h
	}
	var nack, ack float64
	for _, energies := range x.energies {
		nack, ack = max(nack, energies[0]), max(ack, energies[1])
	}
	noise, energy := x.noise/float64(x.subframes), max(nack, ack)
	// What other UEs leak adds up coherently too.
	h.Detected = energy > noise*threshold(x.terms, falseControl/10)+x.leakage*float64(2*min(x.subframes, coherentSubframes))
	if !h.Detected {
		return h
	}
	snr := (energy/noise - float64(x.terms)) / (x.symbols * pucch.Width)
	h.SNR, h.Power = units.Decibels(snr), units.Decibels(snr*noise)
	h.SR, h.HasAck, h.HasCSI = x.Format == pucch.Format1, x.Format == pucch.Format1a, x.Format == pucch.Format2
	h.OK = h.HasAck && ack > nack
	if h.HasCSI {
		var bits [pucch.CodedBits]llr.Bit
		descramble(bits[:], x.levels[:], 0)
		h.CSI.CQIBits = x.CQIBits
		reedmuller.Decode20(h.CSI.CQI[:x.CQIBits], bits[:])
	}
	return h
}
