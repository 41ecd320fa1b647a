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

// spreadSymbols holds the subcarriers of each symbol of a PUCCH.
type spreadSymbols [lte.MaxSymbols][pucch.Width]complex64

// slotChannels holds a channel for each slot and antenna.
type slotChannels [2][lte.MaxAntennas]complex64

func (r *Receiver) controlBlock(p *pucch.Pattern, antenna, symbol int) []complex64 {
	return r.grids[antenna][symbol][p.PRB[symbol/lte.SlotSymbols(r.setup.Cell.UplinkCP)]*pucch.Width:][:pucch.Width]
}

// match correlates a pattern's blocks with what may have been sent in them. It returns the channels,
// the energy that they explain, and the power of the rest in the symbols that are not silent.
func (r *Receiver) match(p *pucch.Pattern, sent *spreadSymbols) (channels slotChannels, explained, noise float64) {
	perSlot, antennas := lte.SlotSymbols(r.setup.Cell.UplinkCP), len(r.grids)
	var energies [2]float64
	var total, elements float64
	for symbol := range p.Count {
		energy := float64(vec.Energy(sent[symbol][:]))
		energies[symbol/perSlot] += energy
		for a := 0; a < antennas && energy > 0; a++ {
			heard := r.controlBlock(p, a, symbol)
			channels[symbol/perSlot][a] += vec.Dot(heard, sent[symbol][:])
			total, elements = total+float64(vec.Energy(heard)), elements+pucch.Width
		}
	}
	for slot, energy := range energies {
		for _, sum := range channels[slot] {
			explained += vec.Norm(sum) / energy
		}
	}
	return channels, explained, max((total-explained)/(elements-float64(2*antennas)), r.floor, tiny)
}

// tryFormat3 decodes a plan's feedback by the reference signals, and then judges it by the whole subframe.
func (r *Receiver) tryFormat3(f *fit, e *Expect, plan *uplink.Plan) {
	perSlot, scrambling := lte.SlotSymbols(r.setup.Cell.UplinkCP), pucch.Scrambling(&r.setup.Cell, e.RNTI, r.tti)
	var sent spreadSymbols
	var values pucch.Format3Values
	f.values = pucch.NewValues(nil)
	f.pattern.Fill(sent[:], r.setup.Sequences, r.tti.Subframe(), perSlot, &f.values, &values)
	channels, _, _ := r.match(&f.pattern, &sent)
	message := plan.HARQAck.Bits[:plan.HARQAck.Count]
	decodeFormat3(message, r.despreadFormat3(&f.pattern, &channels), scrambling)

	values.Encode(message, scrambling)
	f.pattern.Fill(sent[:], r.setup.Sequences, r.tti.Subframe(), perSlot, &f.values, &values)
	_, explained, noise := r.match(&f.pattern, &sent)
	f.energy = explained / noise

	rows := r.estimator.shape(2*len(r.grids), pucch.Width)
	for i, row := range rows {
		clear(row)
		for symbol := i % 2 * perSlot; symbol < min((i%2+1)*perSlot, f.pattern.Count); symbol++ {
			for k, v := range r.controlBlock(&f.pattern, i/2, symbol) {
				row[k] += v * vec.Conj(sent[symbol][k])
			}
		}
	}
	power := explained / float64(len(r.grids)*f.pattern.Count)
	f.coded = Measurement{units.Decibels(power / pucch.Width / noise), units.Decibels(power), delay(slope(rows, slopeLag))}
}

// despreadFormat3 returns the level of each coded bit.
func (r *Receiver) despreadFormat3(p *pucch.Pattern, channels *slotChannels) (levels [pucch.Format3Bits]float64) {
	perSlot := lte.SlotSymbols(r.setup.Cell.UplinkCP)
	for symbol, s := range p.Symbols[:p.Count] {
		slot := symbol / perSlot
		shift := r.setup.Sequences.CellShift(2*r.tti.Subframe()+slot, symbol%perSlot)
		for a := 0; a < len(r.grids) && s.Value != pucch.Reference; a++ {
			for k, v := range r.controlBlock(p, a, symbol) {
				for i := range pucch.Width {
					z, bit := v*vec.Conj(channels[slot][a]*pucch.Format3Weight(s, shift, i, k)), 2*(slot*pucch.Width+i)
					levels[bit], levels[bit+1] = levels[bit]+float64(real(z)), levels[bit+1]+float64(imag(z))
				}
			}
		}
	}
	return levels
}

// descramble turns levels of any scale into soft bits.
func descramble(dst []llr.Bit, levels []float64, scrambling uint64) {
	largest := tiny
	for _, level := range levels {
		largest = max(largest, math.Abs(level))
	}
	for i, level := range levels {
		dst[i] = llr.Bit(1000 * level / largest * (1 - 2*float64(scrambling>>i&1)))
	}
}

func decodeFormat3(message []uint8, levels [pucch.Format3Bits]float64, scrambling uint64) {
	var bits [pucch.Format3Bits]llr.Bit
	descramble(bits[:], levels[:], scrambling)
	first, second := reedmuller.Halves(message)
	if second == nil {
		reedmuller.Decode32(first, bits[:])
		return
	}
	for word, half := range [...][]uint8{first, second} {
		var own [pucch.Format3Bits / 2]llr.Bit
		for i := range own {
			own[i] = bits[pucch.Format3Place(word, i)]
		}
		reedmuller.Decode32(half, own[:])
	}
}
