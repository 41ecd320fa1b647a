package pucch

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/reedmuller"
	"github.com/lteue/lteue/internal/phy/ul/ulseq"
	"github.com/lteue/lteue/phy"
)

// Format3Bits is the size of the code word of format 3.
const Format3Bits = 4 * Width

// spreading is the length of format 3's orthogonal sequences in a whole slot.
const spreading = 5

var (
	// fifths generates the first column of Table 5.4.2A-1, and shortCovers is the second.
	fifths      = ulseq.UnitRoots(spreading)
	shortCovers = [4][4]complex64{{1, 1, 1, 1}, {1, -1, 1, -1}, {1, 1, -1, -1}, {1, -1, -1, 1}}
	twelfths    = ulseq.UnitRoots(Width)
)

// layFormat3 follows 5.4.2A and 5.5.2.2, and returns m of 5.4.3. A symbol of data has the Value 0, and no sequence.
func (p *Pattern) layFormat3(cp phy.CyclicPrefix, common *lte.Common, resource int, shortened bool) (m int) {
	covers, shifts := [2]int{resource % spreading, 3 * resource % spreading}, [spreading]int{0, 3, 6, 8, 10} // Table 5.5.2.2.1-4
	if shortened {
		covers, shifts = [2]int{resource % 4, resource % 4}, [spreading]int{0, 3, 6, 9}
	}
	for slot, cover := range covers {
		i, shift := 0, shifts[cover]
		if common.Departures.Format3ShiftsOfFormat2 {
			shift = format2Shifts(&common.PUCCH, resource)[slot]
		}
		for _, use := range format2Slot[cp] {
			switch {
			case use != 'd':
				p.add(Symbol{shift, Reference, 1})
				continue
			case slot == 0 || !shortened:
				p.add(Symbol{Cover: fifths[cover*i%spreading]})
			case i < len(shortCovers[cover]):
				p.add(Symbol{Cover: shortCovers[cover][i]})
			}
			i++
		}
	}
	return resource / spreading
}

// Format3Place returns where the i-th bit of the first or second code word of a long message lies (TS 36.212 5.2.3.1).
func Format3Place(word, i int) int { return i/2*4 + 2*word + i%2 }

// Format3Values holds the modulation symbols of each slot.
type Format3Values [2][Width]complex64

// Encode sets the values that carry up to reedmuller.MaxBitsDual bits.
func (v *Format3Values) Encode(message []uint8, scrambling uint64) {
	var coded [Format3Bits]uint8
	if first, second := reedmuller.Halves(message); second == nil {
		reedmuller.Encode32(coded[:], first)
	} else {
		for word, half := range [...][]uint8{first, second} {
			var bits [Format3Bits / 2]uint8
			reedmuller.Encode32(bits[:], half)
			for i, bit := range bits {
				coded[Format3Place(word, i)] = bit
			}
		}
	}
	modulate(v[0][:], coded[:], scrambling)
	modulate(v[1][:], coded[Format3Bits/2:], scrambling>>(Format3Bits/2))
}

// Format3Weight returns what the i-th value of a slot adds to subcarrier k of a symbol, whose n_cs^cell is given.
func Format3Weight(s Symbol, cellShift, i, k int) complex64 {
	place := (i + Width - cellShift%Width) % Width
	return s.Cover * twelfths[(cellShift/64*Width/4+k*(Width-place))%Width] * complex(float32(1/math.Sqrt(Width)), 0)
}

// Fill writes the subcarriers of each symbol of a subframe. Format 3 takes its data from spread, which is otherwise nil.
func (p *Pattern) Fill(dst [][Width]complex64, sequences *ulseq.Sequences, subframe, perSlot int, values *Values, spread *Format3Values) {
	var spectra Format3Values
	if spread != nil {
		spectra = spread.transform()
	}
	for symbol, s := range p.Symbols[:p.Count] {
		slot, l, out := symbol/perSlot, symbol%perSlot, dst[symbol][:]
		if spread == nil || s.Value == Reference {
			vec.Mul(out, sequences.PUCCHSlot(2*subframe + slot)[l][:], cyclicShifts[s.Shift][:])
			vec.Scale(out, out, s.Cover*values[s.Value])
			continue
		}
		// A cyclic shift of the values is a phase ramp on their transform.
		shift := sequences.CellShift(2*subframe+slot, l)
		vec.Mul(out, spectra[slot][:], cyclicShifts[shift%Width][:])
		vec.Scale(out, out, Format3Weight(s, shift, 0, 0))
	}
}

// transform returns the DFT of each slot's values.
func (v *Format3Values) transform() (spectra Format3Values) {
	for slot := range v {
		for i, value := range v[slot] {
			vec.AddScaled(spectra[slot][:], cyclicShifts[(Width-i)%Width][:], value)
		}
	}
	return spectra
}
