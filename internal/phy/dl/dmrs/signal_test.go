package dmrs

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
	"github.com/lteue/lteue/phy"
)

// literal is TS 36.211 6.10.3 as it is written. It holds a value for each symbol of the subframe and subcarrier.
type literal map[[2]int]complex128

func sequence(cInit int) func(m int) complex128 {
	c := make([]byte, 32*110)
	gold.Bits(c, uint32(cInit))
	return func(m int) complex128 { return complex(1-2*float64(c[2*m]), 1-2*float64(c[2*m+1])) / math.Sqrt2 }
}

func port5(cell *lte.Cell, subframe, rnti int, prbs [2][]int) literal {
	a, n, shift := literal{}, len(prbs[0]), cell.PCI%3
	r := sequence((subframe+1)*(2*cell.PCI+1)<<16 + rnti)
	if cell.CP == phy.NormalCP {
		for lPrime, l := range []int{3, 6, 2, 5} {
			for m := range 3 * n {
				k := 4*m + shift
				if l == 5 || l == 6 {
					k = 4*m + (2+shift)%4
				}
				a[[2]int{7*(lPrime/2) + l, k%12 + 12*prbs[lPrime/2][m/3]}] = r(3*lPrime*n + m)
			}
		}
		return a
	}
	for lPrime, l := range []int{4, 1, 4} {
		for m := range 4 * n {
			k := 3*m + shift
			if l == 1 {
				k = 3*m + (2+shift)%3
			}
			a[[2]int{6*min(lPrime, 1) + l, k%12 + 12*prbs[min(lPrime, 1)][m/4]}] = r(4*lPrime*n + m)
		}
	}
	return a
}

// special is the configuration of a special subframe, or -1.
func laterPort(cell *lte.Cell, subframe, special, p, scid int, prbs []int) literal {
	a, r := literal{}, sequence((subframe+1)*(2*cell.PCI+1)<<16+scid)
	for _, prb := range prbs {
		for lPrime := range 4 {
			slot := lPrime / 2
			if cell.CP == phy.ExtendedCP {
				w := map[int][]complex128{7: {1, 1}, 8: {-1, 1}}[p]
				for m := 0; m < 4 && (special < 0 || slot == 0 && slices.Contains([]int{1, 2, 3, 5, 6}, special)); m++ {
					i := []int{lPrime % 2, 1 - lPrime%2}[m%2]
					a[[2]int{6*slot + lPrime%2 + 4, 3*m + 12*prb + 1 + slot}] = w[i] * r(4*lPrime*110+4*prb+m)
				}
				continue
			}
			l := lPrime%2 + 5
			if slices.Contains([]int{1, 2, 6, 7}, special) {
				l, slot = lPrime%2+2+3*(lPrime/2), 0
			} else if special >= 0 {
				l = lPrime%2 + 2
			}
			w := map[int][]complex128{
				7: {1, 1, 1, 1}, 8: {1, -1, 1, -1}, 9: {1, 1, 1, 1}, 10: {1, -1, 1, -1}, 11: {1, 1, -1, -1}, 12: {-1, -1, 1, 1}, 13: {1, -1, -1, 1}, 14: {-1, 1, 1, -1},
			}[p]
			for m := range 3 {
				i := []int{lPrime, 3 - lPrime}[(m+prb)%2]
				a[[2]int{7*slot + l, 5*m + 12*prb + map[int]int{7: 1, 8: 1, 11: 1, 13: 1}[p]}] = w[i] * r(3*lPrime*110+3*prb+m)
			}
		}
	}
	return a
}

// unprecoded leaves each layer on an antenna of its own, at unit amplitude.
func unprecoded() (beams [lte.MaxPRB]codebook.Matrix, ones [lte.MaxSymbols]float32) {
	for i := range beams {
		beams[i], ones[i%len(ones)] = codebook.Matrix{{1}, {1: 1}, {2: 1}, {3: 1}, {4: 1}, {5: 1}, {6: 1}, {7: 1}}, 1
	}
	return beams, ones
}

func TestSignalsFollowTheSpecification(t *testing.T) {
	prbs := []int{0, 1, 4, 19, 24}
	beams, ones := unprecoded()
	for _, cp := range []phy.CyclicPrefix{phy.NormalCP, phy.ExtendedCP} {
		for special := -1; special < lte.SpecialSubframeConfigurations(cp); special++ {
			cell, subframe := gridtest.Cell(301+special, 25, 2), 6
			cell.CP = cp
			if special >= 0 {
				cell.Duplex, cell.TDD = phy.TDD, lte.TDDConfig{Known: true, SpecialSubframe: special}
			}
			for _, p := range []lte.Precoding{
				{Port: 5, Layers: 1}, {Port: 8, Layers: 1, ScramblingID: 1}, {Port: 7, Layers: 2}, {Port: 7, Layers: 4}, {Port: 7, Layers: 8},
				{Port: 11, Layers: 2, LongCover: true, ScramblingID: 1},
			} {
				p.Bundle = 1
				if !Valid(cell, &p) || cell.DownlinkSymbols(6) == 3 {
					continue
				}
				a, grids := lte.Assignment{Identity: lte.Identity{RNTI: 0xabcd}, Precoding: p}, grid.NewSet(lte.MaxAntennas, cell.PRB)
				for _, prb := range prbs {
					a.PRBs[0].Add(prb)
					a.PRBs[1].Add(prb)
				}
				NewSignal(cell).Put(grids, lte.TTI(30+subframe), &a, &beams, ones)
				var mask lte.ElementMask
				for layer := range p.Layers {
					want := port5(cell, subframe, 0xabcd, [2][]int{prbs, prbs})
					if p.Port != 5 {
						want = laterPort(cell, subframe, special, p.Port+layer*(1+p.Port/11), p.ScramblingID, prbs)
					}
					for l := range cell.DownlinkSymbols(6) {
						for k := range cell.Subcarriers() {
							v := want[[2]int{l, k}] * complex(math.Sqrt(float64(min((p.Layers+1)/2, 2))), 0)
							if cmplx.Abs(complex128(grids[layer][l].At(k))-v) > 1e-6 {
								require.Failf(t, "wrong signal", "%v, special %d, %+v: layer %d at %d, %d", cp, special, p, layer, l, k)
							}
							if v != 0 {
								mask[l] |= 1 << (k % 12)
							}
						}
					}
				}
				assert.Equal(t, mask, Elements(cell, 6, &p))
			}
		}
	}
}

// In subframe 0, blocks 9 to 15 send nothing, and still count among those assigned.
func TestPort5CountsTheAssignedPRBsOfEachSlot(t *testing.T) {
	prbs := [2][]int{{0, 6, 12, 18}, {0, 12, 13, 23}}
	a := lte.Assignment{Identity: lte.Identity{RNTI: 0x47}, Precoding: lte.Precoding{Port: 5, Layers: 1, Bundle: 1}}
	for slot := range prbs {
		for _, prb := range prbs[slot] {
			a.PRBs[slot].Add(prb)
		}
	}
	beams, ones := unprecoded()
	cell := gridtest.Cell(7, 25, 1)
	for _, cell.CP = range []phy.CyclicPrefix{phy.NormalCP, phy.ExtendedCP} {
		for subframe := range 2 {
			want, got := grid.NewSet(1, cell.PRB), grid.NewSet(1, cell.PRB)
			for at, v := range port5(cell, subframe, 0x47, prbs) {
				if prb := at[1] / 12; subframe != 0 || prb < 9 || prb > 15 {
					want[0][at[0]].Set(at[1], complex64(v))
				}
			}
			NewSignal(cell).Put(got, lte.TTI(subframe), &a, &beams, ones)
			gridtest.RequireSame(t, want, got)
		}
	}
}

func TestPRBsAvoidBroadcastSignals(t *testing.T) {
	all := lte.Assignment{PRBs: [2]lte.PRBSet{{1<<25 - 1}, {1<<25 - 1}}}
	for _, c := range []struct {
		duplex    phy.Duplex
		port      int
		subframes []int
	}{{phy.FDD, 5, []int{0, 5}}, {phy.FDD, 7, []int{0, 5}}, {phy.TDD, 5, []int{0}}, {phy.TDD, 8, []int{0, 1, 5, 6}}} {
		cell := gridtest.Cell(1, 25, 2)
		cell.Duplex, all.Port = c.duplex, c.port
		for subframe := range 10 {
			want := all.PRBs[0]
			if slices.Contains(c.subframes, subframe) {
				want[0] &^= 0x7f << 9 // 72 subcarriers touch blocks 9 to 15
			}
			assert.Equal(t, [2]lte.PRBSet{want, want}, PRBs(cell, lte.TTI(subframe), &all), "%+v, subframe %d", c, subframe)
		}
	}
}
