// Package pusch is the uplink shared channel: its PRB (TS 36.211 5.3.4, TS 36.213 8.4), the
// multiplexing of data and control (TS 36.212 5.2.2, 5.2.4), and its modulation (TS 36.211 5.3).
package pusch

import (
	"fmt"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/phy"
)

func validLength(prbs int) bool { return prbs <= lte.MaxPRB && dci.IsDFTSize(prbs) }

// Place returns the first PRB of a transmission in each slot of subframe t.
func Place(cell *lte.Cell, common *lte.Common, p *lte.PUSCH, t lte.TTI) ([2]int, error) {
	first, prbs := [2]int{p.Start, p.Start}, cell.ULPRB()
	if !validLength(p.Length) || p.Start < 0 || p.Gap < 0 || p.Start+p.Length+p.Gap > prbs {
		return first, fmt.Errorf("a grant of %d PRB from %d is not valid in %d PRB: it is ignored", p.Length, p.Start, prbs)
	}
	if !p.Hopping {
		return first, nil
	}
	quarters := []int{2} // TS 36.213 Table 8.4-2; the last value of the field selects type 2
	if prbs >= 50 {
		quarters = []int{1, -1, 2}
	}
	if uint(p.HoppingBits) < uint(len(quarters)) {
		first = hopByGrant(prbs, &common.PUSCH, p, quarters[p.HoppingBits])
	} else {
		first = [2]int{hopByPattern(cell, &common.PUSCH, p, t, 0), hopByPattern(cell, &common.PUSCH, p, t, 1)}
	}
	if cell.TDD.SSP10 && cell.Frame().Kind(t) == lte.Special { // UpPTS lies in the second slot
		first[0] = first[1]
	}
	if min(first[0], first[1]) < 0 || max(first[0], first[1])+p.Length > prbs {
		return first, fmt.Errorf("a grant of %d PRB from %d does not stay in one piece when it hops: it is ignored", p.Length, p.Start)
	}
	return first, nil
}

// outside is the first PRB of an allocation that hopping cannot place.
const outside = -1

// hopByGrant is type 1 hopping (TS 36.213 8.4.1).
func hopByGrant(prbs int, config *lte.PUSCHCommon, p *lte.PUSCH, quarters int) [2]int {
	edge := (config.HoppingOffset + 1) / 2
	band := prbs - 2*edge - prbs%2
	if band <= 0 {
		return [2]int{outside, outside}
	}
	hopped := ((p.Start-edge+band*quarters/4)%band+band)%band + edge
	switch {
	case config.IntraSubframeHopping:
		return [2]int{p.Start, hopped}
	case p.Transmission%2 == 1:
		return [2]int{hopped, hopped}
	}
	return [2]int{p.Start, p.Start}
}

// hopByPattern is type 2 hopping (TS 36.211 5.3.4).
func hopByPattern(cell *lte.Cell, config *lte.PUSCHCommon, p *lte.PUSCH, t lte.TTI, slot int) int {
	i, mirror := t.Subframe(), p.Transmission%2
	if config.IntraSubframeHopping {
		i, mirror = 2*i+slot, slot
	}
	subbands, size, edge, hop := max(config.Subbands, 1), cell.ULPRB(), 0, 0
	if subbands > 1 {
		edge = (config.HoppingOffset + 1) / 2
		size = (size - 2*edge) / subbands
		hop, mirror = pattern(cell, subbands, t, i)
	}
	if size <= 0 || p.Start < edge {
		return outside
	}
	lowest, highest := lte.MaxPRB, 0
	for v := p.Start - edge; v < p.Start-edge+p.Length; v++ {
		prb := (v+hop*size+(size-1-2*(v%size))*mirror)%(size*subbands) + edge
		lowest, highest = min(lowest, prb), max(highest, prb)
	}
	if highest-lowest+1 != p.Length {
		return outside
	}
	return lowest
}

// pattern returns f_hop(i) and f_m(i) for several sub-bands.
func pattern(cell *lte.Cell, subbands int, t lte.TTI, i int) (hop, mirror int) {
	seed := cell.PCI
	if cell.Duplex == phy.TDD {
		seed += t.SFN() % 4 << 9
	}
	var c [4]uint64
	gold.Fill(c[:], uint32(seed))
	for k := 0; k <= 10*i; k += 10 {
		ten := c[k/64] >> (k % 64)
		if k%64 > 54 {
			ten |= c[k/64+1] << (64 - k%64)
		}
		step := int(ten >> 1 & 0x1FF)
		if subbands > 2 {
			step = step%(subbands-1) + 1
		}
		hop, mirror = (hop+step)%subbands, int(ten&1)
	}
	return hop, mirror
}
