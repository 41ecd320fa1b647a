package ulseq

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

// fieldRows is TS 36.211 Table 5.5.2.1.1-3, and without ϖ Table 5.5.2.1.1-1: ϖ, then n_DMRS^(2) and w(1) by layer.
var fieldRows = [8]struct {
	comb           int
	shifts, covers [4]int
}{
	{1, [4]int{0, 6, 3, 9}, [4]int{1, 1, -1, -1}},
	{1, [4]int{6, 0, 9, 3}, [4]int{-1, -1, 1, 1}},
	{1, [4]int{3, 9, 6, 0}, [4]int{-1, -1, 1, 1}},
	{0, [4]int{4, 10, 7, 1}, [4]int{1, 1, 1, 1}},
	{0, [4]int{2, 8, 5, 11}, [4]int{1, 1, 1, 1}},
	{0, [4]int{8, 2, 11, 5}, [4]int{-1, -1, -1, -1}},
	{0, [4]int{10, 4, 1, 7}, [4]int{-1, -1, -1, -1}},
	{1, [4]int{9, 3, 0, 6}, [4]int{1, 1, -1, -1}},
}

// literalBase is the base sequence at any length of 5.5.1.
func literalBase(length, u, v, n int) complex128 {
	switch length {
	case 6:
		return cmplx.Rect(1, float64(phases6[u][n])*math.Pi/4)
	case 18:
		return cmplx.Rect(1, float64(phases18[u][n])*math.Pi/4)
	case 30:
		return cmplx.Rect(1, -math.Pi*float64((u+1)*(n+1)*(n+2))/31)
	}
	return literal(length, u, v, 0, n)
}

func TestDMRSFollowsTheSpecification(t *testing.T) {
	const pci, deltaSS, n1 = 317, 11, 8 // cyclicShift 5
	fss := (pci + deltaSS) % 30
	for _, groupHopping := range []bool{false, true} {
		common := lte.Common{PUSCH: lte.PUSCHCommon{GroupHopping: groupHopping, SequenceHopping: true, GroupAssignment: deltaSS, CyclicShift: 5}}
		s := New(&lte.Cell{Cell: phy.Cell{PCI: pci, PRB: 25}}, &common)
		for i := range 8 * 4 * 8 {
			c, layer := DMRS{Field: i % 8, Covered: i&32 != 0, Unhopped: i&64 != 0, IFDMA: i&128 != 0}, i/8%4
			row, slot, delta := fieldRows[c.Field], i*7/3%20, i>>7
			u, v := fss, 0
			if !c.Unhopped && groupHopping {
				u = (sum(pci/30, 8*slot, 8) + fss) % 30
			} else if !c.Unhopped {
				v = sum(pci/30<<5+fss, slot, 1)
			}
			alpha := 2 * math.Pi / 12 * float64((n1+row.shifts[layer]+(1+delta)*sum(pci/30<<5+fss, 8*7*slot, 8))%12)
			gain := math.Sqrt(float64(1 + delta))
			if c.Covered && slot%2 == 1 {
				gain *= float64(row.covers[layer])
			}
			for _, prbs := range []int{1, 2, 3, 4, 5, 6, 9, 12, 15} {
				got, worst := make([]complex64, 12*prbs), 0.0
				s.DMRS(got, slot, layer, c)
				for k := i % 11; k < len(got); k += 11 {
					var want complex128
					if n := k >> delta; delta == 0 || k%2 == row.comb {
						want = cmplx.Rect(gain, alpha*(float64(n)+float64(delta*row.comb)/2)) * literalBase(len(got)>>delta, u, v, n)
					}
					worst = max(worst, cmplx.Abs(complex128(got[k])-want))
				}
				require.Less(t, worst, 1e-3, "%+v, layer %d, slot %d, %d PRB", c, layer, slot, prbs)
			}
		}
	}
}

// A wrong entry in a table would spoil its low cubic metric, which shows as a peak in time.
func TestShortBaseSequencesHaveLowPeaks(t *testing.T) {
	assert.Equal(t, [2][6]int8{{-1, -3, 3, -3, 3, -3}, {3, 1, -1, 1, 3, 1}}, [2][6]int8{phases6[0], phases6[29]})
	assert.Equal(t, [18]int8{-3, -3, -3, -1, -3, 3, 1, 1, -1, -1, 1, 3, 1, -3, 1, -3, -1, 1}, phases18[29])
	for u := range groups {
		for _, length := range []int{6, 18} {
			for step := range 8 * length {
				var sample complex128
				for n := range length {
					sample += literalBase(length, u, 0, n) * cmplx.Rect(1, 2*math.Pi*float64(n*step)/float64(8*length))
				}
				require.Less(t, real(sample*cmplx.Conj(sample))/float64(length), 3.0, "group %d of length %d", u, length)
			}
		}
	}
}

func TestLayersAreOrthogonal(t *testing.T) {
	s := New(&lte.Cell{Cell: phy.Cell{PCI: 5, PRB: 6}}, new(lte.Common))
	a, b := make([]complex64, 24), make([]complex64, 24)
	for i := range 16 * 4 * 4 {
		c, first, second := DMRS{Field: i % 8, Covered: true, IFDMA: i&8 != 0}, i/16%4, i/64
		s.DMRS(a, 3, first, c)
		s.DMRS(b, 3, second, c)
		assert.InDelta(t, map[bool]float64{true: 24}[first == second], cmplx.Abs(complex128(vec.Dot(a, b))), 1e-3)
	}
}

func TestRandomAccessKeepsTheCellsDMRS(t *testing.T) {
	d := &lte.PUSCHDedicated{NoGroupHopping: true, OCC: true}
	own := DMRS{Covered: true, Unhopped: true}
	assert.Equal(t, own, DMRSOf(d, new(lte.PUSCH)))
	assert.Zero(t, DMRSOf(d, &lte.PUSCH{Grant: lte.Grant{FromRAR: true}}))
	assert.Zero(t, DMRSOf(d, &lte.PUSCH{Grant: lte.Grant{Identity: lte.Identity{Kind: lte.KindTemporary}}, Transmission: 1}))
	assert.Equal(t, own, DMRSOf(d, &lte.PUSCH{Grant: lte.Grant{FromRAR: true}, Transmission: 1}), "a retransmission after a dedicated preamble")
	assert.Equal(t, DMRS{Covered: true}, DMRSOf(new(lte.PUSCHDedicated), &lte.PUSCH{Grant: lte.Grant{Spatial: lte.Spatial{Ports: 2, Layers: 1}}}))
}
