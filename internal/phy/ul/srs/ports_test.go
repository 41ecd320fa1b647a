package srs

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

// TS 36.211 5.5.3.1 and 5.5.3.2.
func TestCyclicShiftAndCombOfEachPort(t *testing.T) {
	for _, c := range []struct{ combs, ports int }{{2, 1}, {2, 2}, {2, 4}, {4, 1}, {4, 2}} {
		most := map[int]int{2: 8, 4: 12}[c.combs]
		for i := range most * c.combs {
			cs, comb := i/c.combs, i%c.combs
			s := Transmission{First: 24 + comb, PRBs: 8, FourCombs: c.combs == 4, CyclicShift: uint8(cs), Ports: uint8(c.ports &^ 1)}
			assert.Equal(t, 8*12/c.combs, s.Length())
			for p := range c.ports {
				kTC := comb
				if cs >= 4 && cs <= 7 && (p == 1 || p == 3) && c.ports == 4 {
					kTC = 1 - comb
				}
				first, shift := s.Port(p)
				require.Equal(t, 24+kTC, first)
				require.InDelta(t, float64((cs+most*p/c.ports)%most)/float64(most), float64(shift)/24, 1e-9)
			}
		}
	}
}

// literalAntennas is a(n_SRS) of TS 36.213 8.2, as the antennas that it stands for. branches is N_b.
func literalAntennas(s lte.AntennaSelection, n, bHop, bSRS int, branches [4]int) []uint8 {
	k, hopping := 1, bHop < bSRS
	branches[bHop] = 1
	for b := bHop + 1; b <= bSRS; b++ {
		k *= branches[b]
	}
	beta := func(set bool) int { return map[bool]int{true: 1}[set] }
	switch pairs := int(s.Pairs); {
	case s.OneOfFour && hopping && k%2 == 0:
		return []uint8{uint8((n + n/max(4, k) + beta(branches[1] == 2 && branches[2] == 2)*(n/4%(max(4, k)/4))) % 4)}
	case s.OneOfFour:
		return []uint8{uint8(n % 4)}
	case pairs > 0:
		a := n % pairs
		if hopping && k%pairs == 0 {
			a = (n + n/pairs + beta(k%(pairs*pairs) == 0)*(n/k)) % pairs
		}
		return map[int][]uint8{2: {uint8(2 * a), uint8(2*a + 1)}, 3: {0, uint8(a + 1)}}[pairs]
	case hopping && k%2 == 0:
		return []uint8{uint8((n + n/2 + beta(k%4 == 0)*(n/k)) % 2)}
	}
	return []uint8{uint8(n % 2)}
}

// The formulas exist so that every antenna comes to sound every hop.
func TestAntennaSwitching(t *testing.T) {
	for _, prbs := range []int{40, 60, 80, 100} {
		for config := range 8 {
			c, err := newCell(t, lte.Cell{Cell: phy.Cell{PRB: prbs}}, lte.SRSCommon{BandwidthConfig: config}, 0)
			require.NoError(t, err)
			m := c.widths()
			for _, selection := range []lte.AntennaSelection{{Enabled: true}, {OneOfFour: true}, {Pairs: 2}, {Pairs: 3}} {
				for i := range 16 {
					ue := lte.SRSDedicated{Enabled: true, Bandwidth: i % 4, HoppingBandwidth: i / 4, Ports: min(selection.Pairs, 2)}
					hops, turns := max(m[ue.HoppingBandwidth]/m[ue.Bandwidth], 1), max(int(selection.Pairs), 2)
					if selection.OneOfFour {
						turns = 4
					}
					seen := map[[2]int]bool{}
					for n := range turns * hops {
						list, _ := c.Switched(&ue, selection, lte.TTI(2*n))
						s := list[0]
						want := literalAntennas(selection, n, ue.HoppingBandwidth, ue.Bandwidth, [4]int{1, m[0] / m[1], m[1] / m[2], m[2] / m[3]})
						require.Equal(t, want, s.Antennas[:s.PortCount()])
						seen[[2]int{s.First, int(want[len(want)-1])}] = true
					}
					assert.Len(t, seen, turns*hops, "%v %+v, B_SRS %d, b_hop %d", m, selection, ue.Bandwidth, ue.HoppingBandwidth)
				}
			}
		}
	}
}

// TS 36.213 Table 8.2-6: four additional symbols have k_SRS 0 to 3 and 5 to 8, and two have 2, 3, 7 and 8.
func TestAdditionalSymbolsOfUpPTS(t *testing.T) {
	for _, c := range []struct {
		special, extra, index int
		want                  string // subframe and symbol
	}{
		{0, 4, 15 + 0, "1/9 "}, {0, 4, 15 + 3, "1/12 "}, {5, 4, 15 + 6, "6/9 "}, {5, 4, 10 + 2, "1/10 6/10 "}, {5, 4, 10 + 4, ""},
		{0, 2, 10 + 1, ""}, {1, 2, 10 + 2, "1/11 6/11 "}, {6, 2, 15 + 8, "6/11 "}, {9, 4, 3, "1/8 1/11 6/8 6/11 "},
	} {
		cell := lte.Cell{Cell: phy.Cell{PRB: 25, Duplex: phy.TDD}, TDD: lte.TDDConfig{Known: true, Assignment: 0, SpecialSubframe: c.special}}
		s, err := newCell(t, cell, lte.SRSCommon{BandwidthConfig: 7, SubframeConfig: 7}, 0)
		require.NoError(t, err)
		ue := &lte.SRSDedicated{Enabled: true, ConfigIndex: c.index, ExtraUpPTS: uint8(c.extra)}
		require.NoError(t, s.Check(ue))
		got, schedule := "", s.Schedule(ue)
		for tti := range lte.TTI(10) {
			list, n := s.At(ue, tti)
			for _, symbol := range list[:n] {
				got += fmt.Sprint(int(tti), "/", symbol.Symbol, " ")
				next, _ := schedule.Next(tti)
				assert.Equal(t, tti, next, "a sleeping UE must wake")
			}
		}
		assert.Equal(t, c.want, got, c)
	}
}

// TS 36.211 4.2 lists where they cannot be, which is where no guard period would be left.
func TestRoomInUpPTS(t *testing.T) {
	without := map[[2]int][]int{{0, 2}: {3, 4, 7, 8}, {1, 2}: {2, 3, 5, 6}, {0, 4}: {1, 2, 3, 4, 6, 7, 8}, {1, 4}: {1, 2, 3, 5, 6}}
	for key, want := range without {
		var got []int
		for special := range [...]int{10, 8}[key[0]] {
			cell := lte.Cell{Cell: phy.Cell{Duplex: phy.TDD, CP: phy.CyclicPrefix(key[0])}, TDD: lte.TDDConfig{SpecialSubframe: special}}
			if !cell.HasRoomInUpPTS(key[1]) {
				got = append(got, special)
			}
		}
		assert.Equal(t, want, got)
	}
}
