package dci

import "github.com/lteue/lteue/internal/lte"

// Groups returns N_RBG, the width of a type 0 bitmap. Group 0 is its highest bit.
func Groups(prb int) int { return (prb + lte.RBGSize(prb) - 1) / lte.RBGSize(prb) }

// type0 is TS 36.213 7.1.6.1.
func type0(bitmap, prb int) (set lte.PRBSet) {
	size, last := lte.RBGSize(prb), Groups(prb)-1
	for n := range prb {
		if bitmap>>(last-n/size)&1 != 0 {
			set.Add(n)
		}
	}
	return set
}

// type1 is TS 36.213 7.1.6.2.
func type1(field, prb int) (set lte.PRBSet, err error) {
	size := lte.RBGSize(prb)
	width := Groups(prb) - lte.CeilLog2(size) - 1
	subset, shifted := field>>(width+1), field>>width&1 != 0
	if subset >= size {
		return set, ErrSubset
	}
	shift := 0
	if shifted {
		round := size * size
		members := prb/round*size + min(max(prb%round-subset*size, 0), size)
		shift = members - width
	}
	for i := range width {
		if field>>(width-1-i)&1 != 0 {
			set.Add((i+shift)/size*size*size + subset*size + (i+shift)%size)
		}
	}
	return set, nil
}

func rivBits(prbs int) int { return lte.CeilLog2(prbs * (prbs + 1) / 2) }

// RIV returns the resource indication value of a run among so many PRBs (TS 36.213 7.1.6.3).
func RIV(prbs, start, length int) int {
	if length-1 <= prbs/2 {
		return prbs*(length-1) + start
	}
	return prbs*(prbs-length+1) + prbs - 1 - start
}

func fromRIV(riv, prbs int) (start, length int, err error) {
	if riv >= prbs*(prbs+1)/2 {
		return 0, 0, ErrRIV
	}
	start, length = riv%prbs, riv/prbs+1
	if start+length > prbs {
		start, length = prbs-1-start, prbs-length+2
	}
	return start, length, nil
}

func localised(start, length int) (set lte.PRBSet) {
	for n := start; n < start+length; n++ {
		set.Add(n)
	}
	return set
}

func hasSecondGap(prb int) bool { return prb >= 50 }

// compactStep is N_RB^step of TS 36.213 Table 7.1.6.3-1.
func compactStep(prb int) int {
	if hasSecondGap(prb) {
		return 4
	}
	return 2
}

// interleaver maps distributed VRBs to PRBs (TS 36.211 6.2.3.2).
type interleaver struct {
	gap, vrbs, unit, rows int
}

func newInterleaver(prb int, secondGap bool) interleaver {
	gap := gapOf(prb, secondGap)
	blocks := 2 * min(gap, prb-gap)
	unit := blocks
	if secondGap {
		unit = 2 * gap
		blocks = prb / unit * unit
	}
	size := lte.RBGSize(prb)
	return interleaver{gap, blocks, unit, (unit + 4*size - 1) / (4 * size) * size}
}

// gapOf is TS 36.211 Table 6.2.3.2-1.
func gapOf(prb int, second bool) int {
	switch {
	case second && prb <= 63:
		return 9
	case second:
		return 16
	case prb <= 10:
		return (prb + 1) / 2
	case prb == 11:
		return 4
	case prb <= 19:
		return 8
	case prb <= 26:
		return 12
	case prb <= 44:
		return 18
	case prb <= 63:
		return 27
	case prb <= 79:
		return 32
	}
	return 48
}

// evenSlot returns a VRB's place within its interleaving unit.
func (v interleaver) evenSlot(n int) int {
	nulls := 4*v.rows - v.unit
	if n >= v.unit-nulls {
		place := 2*v.rows*(n%2) + n/2 - v.rows
		if n%2 == 0 {
			place += nulls / 2
		}
		return place
	}
	place := v.rows*(n%4) + n/4
	if n%4 >= 2 {
		place -= nulls / 2
	}
	return place
}

func (v interleaver) distribute(start, length int) (slots [2]lte.PRBSet, err error) {
	if start+length > v.vrbs {
		return slots, ErrRIV
	}
	for n := start; n < start+length; n++ {
		even := v.evenSlot(n % v.unit)
		for slot := range slots {
			place := (even+slot*v.unit/2)%v.unit + n/v.unit*v.unit
			if place >= v.unit/2 {
				place += v.gap - v.unit/2
			}
			slots[slot].Add(place)
		}
	}
	return slots, nil
}

// PRBs returns what a downlink format assigns in each slot.
func (m *Message) PRBs(cell *lte.Cell, kind lte.RNTIKind) (slots [2]lte.PRBSet, err error) {
	var set lte.PRBSet
	switch {
	case m.Format == Format1C:
		v, step := newInterleaver(cell.PRB, m.SecondGap), compactStep(cell.PRB)
		start, length, err := fromRIV(m.Resources, v.vrbs/step)
		if err != nil {
			return slots, err
		}
		return v.distribute(start*step, length*step)
	case m.Format.Compact():
		return m.compactPRBs(cell.PRB, kind)
	case m.Type1:
		set, err = type1(m.Resources, cell.PRB)
	default:
		set = type0(m.Resources, cell.PRB)
	}
	if err == nil && set.Count() == 0 {
		err = ErrEmpty
	}
	return [2]lte.PRBSet{set, set}, err
}

// compactPRBs reads formats 1A, 1B and 1D, where the gap takes the place of the NDI of a
// broadcast, and otherwise of the assignment's highest bit (TS 36.212 5.3.3.1.3).
func (m *Message) compactPRBs(prb int, kind lte.RNTIKind) (slots [2]lte.PRBSet, err error) {
	riv, secondGap := m.Resources, false
	if m.Distributed && hasSecondGap(prb) {
		if top := 1 << (rivBits(prb) - 1); kind.Broadcast() || kind.Multicast() {
			secondGap = m.TBs[0].NDI
		} else {
			riv, secondGap = riv&^top, riv&top != 0
		}
	}
	start, length, err := fromRIV(riv, prb)
	if err != nil {
		return slots, err
	}
	if m.Distributed {
		return newInterleaver(prb, secondGap).distribute(start, length)
	}
	set := localised(start, length)
	return [2]lte.PRBSet{set, set}, nil
}
