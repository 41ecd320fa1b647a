package ulseq

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
)

// DMRS is what a UE's grant and configuration add to the cell's part of PUSCH's reference signal (TS 36.211 5.5.2.1.1).
type DMRS struct {
	// Field is the grant's cyclic shift field.
	Field int
	// Covered applies the orthogonal cover, Unhopped is Disable-sequence-group-hopping, and IFDMA is δ.
	Covered, Unhopped, IFDMA bool
}

// DMRSOf returns that of a transmission. Random access keeps to what every UE of the cell does.
func DMRSOf(d *lte.PUSCHDedicated, p *lte.PUSCH) DMRS {
	if p.Kind == lte.KindTemporary || p.FromRAR && p.Transmission == 0 {
		return DMRS{Field: p.CyclicShift}
	}
	return DMRS{Field: p.CyclicShift, Covered: d.OCC || p.Spatial.Ports > 0, Unhopped: d.NoGroupHopping, IFDMA: p.IFDMA}
}

// Tables 5.5.2.1.1-1 and -3.
var (
	// layerShifts is what a layer adds to n_DMRS,0^(2), in every row.
	layerShifts = [lte.MaxPUSCHLayers]int{0, 6, 3, 9}
	// secondCovers is w(1) by field, for layers 0 and 1 and for layers 2 and 3. w(0) is 1.
	secondCovers = [8][2]float32{{1, -1}, {-1, 1}, {-1, 1}, {1, 1}, {1, 1}, {-1, -1}, {-1, -1}, {1, -1}}
	combs        = [8]int{1, 1, 1, 0, 0, 0, 0, 1}
)

// Comb returns the first subcarrier of the reference signal in a PRB, and the distance to the next.
func (c DMRS) Comb() (first, spacing int) {
	if c.IFDMA {
		return combs[c.Field], 2
	}
	return 0, 1
}

// DMRS writes a layer's reference signal on all subcarriers of a PUSCH, with a mean power of 1.
func (s *Sequences) DMRS(dst []complex64, slot, layer int, c DMRS) {
	h := &s.slots[slot]
	u, v, shift := h.puschGroup, h.number, h.puschShift+grantShifts[c.Field]+layerShifts[layer]
	if c.Unhopped {
		u, v = s.puschPattern, 0
	}
	if c.IFDMA {
		s.generateComb(dst, u, v, (shift+h.puschShift-s.cellShift)%12, combs[c.Field]) // n_PN counts twice
	} else {
		s.generate(dst, u, v, shift*(turn/12))
	}
	if c.Covered && slot%2 == 1 && secondCovers[c.Field][layer/2] < 0 {
		vec.Scale(dst, dst, -1)
	}
}

// generateComb writes a sequence of half the length on every other subcarrier (5.5.1, 5.5.2.1.2). shift is in twelfths.
func (s *Sequences) generateComb(dst []complex64, u, v, shift, comb int) {
	n := len(dst) / 2
	half := dst[n:]
	switch width := len(dst) / lte.SubcarriersPerRB; {
	case width%2 == 0:
		s.generate(half, u, v, 0)
	case width == 1:
		tabulated(half, phases6[u][:], 0)
	case width == 3:
		tabulated(half, phases18[u][:], 0)
	case width == 5:
		for i := range half {
			half[i] = vec.Conj(roots31[(u+1)*(i+1)*(i+2)/2%len(roots31)])
		}
	default:
		zadoffChu(half, s.combRoots[width], u, v)
	}
	alpha := 2 * math.Pi * float64(shift) / 12
	vec.Rotate(half, half, vec.Rotation{Gain: math.Sqrt2, Phase: alpha * float64(comb) / 2, Step: alpha})
	for i, value := range half {
		dst[2*i+comb], dst[2*i+1-comb] = value, 0
	}
}

var roots31 = UnitRoots(31)
