package occasion

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

func tddCell(assignment int) *lte.Cell {
	return &lte.Cell{Cell: phy.Cell{Duplex: phy.TDD, PRB: 50}, TDD: lte.TDDConfig{Known: true, Assignment: assignment, SpecialSubframe: 7}}
}

// Table 5.7.1-3 of TS 36.211 gives each index a format and a density, which the resources of Table 5.7.1-4 must add up to.
func TestTDDOpportunitiesHaveTheirDensityAndShareNoPRB(t *testing.T) {
	long := []float64{.5, .5, .5, 1, 1, 2, 3, 4, 5, 6}
	index, cells := 0, 0
	for format, densities := range [][]float64{{.5, .5, .5, 1, 1, 1, 2, 2, 2, 3, 3, 3, 4, 4, 4, 5, 5, 5, 6, 6}, long, long, long[:8], long} {
		for _, density := range densities {
			for assignment := range lte.TDDConfigurations {
				cell := tddCell(assignment)
				s, err := New(cell, lte.PRACHConfig{ConfigIndex: index, FrequencyOffset: 3})
				if err != nil {
					continue
				}
				cells++
				require.Equal(t, format, s.Format)
				assert.InDelta(t, 2*density, countDisjoint(t, s, cell), 0, "index %d, configuration %d", index, assignment)
			}
			index++
		}
	}
	assert.Equal(t, 58, index)
	assert.Equal(t, 278, cells, "the entries of Table 5.7.1-4 that are not N/A")
}

// countDisjoint counts the opportunities of two frames, and requires that each lies in the uplink and alone.
func countDisjoint(t *testing.T, s *Schedule, cell *lte.Cell) (count int) {
	t.Helper()
	want := lte.Uplink
	if s.Format == ShortFormat {
		want = lte.Special
	}
	var taken [20]lte.PRBSet
	for start := range lte.TTI(20) {
		list, n := s.At(start, 0)
		count += n
		for _, o := range list[:n] {
			for at := start; at <= s.End(start); at++ {
				require.Equal(t, want, cell.Frame().Kind(at))
				for prb := o.FirstPRB; prb < o.FirstPRB+PRBs; prb++ {
					require.False(t, taken[at].Has(prb))
					taken[at].Add(prb)
				}
			}
		}
	}
	return count
}

// The blocks are worked out from the two formulas of TS 36.211 5.7.1, for 50 PRB and an offset of 3.
func TestTDDFrequencyMultiplexing(t *testing.T) {
	for _, c := range []struct {
		index, assignment int
		tti               lte.TTI
		prbs              []int
	}{
		{18, 5, 2, []int{3, 41, 9, 35, 15, 29}},
		{47, 0, 17, []int{3, 41}},
		// Format 4 changes sides with the half frame, or with the frame where that has one switch point.
		{55, 1, 1, []int{0, 6}}, {55, 1, 6, []int{44, 38}}, {55, 1, 11, []int{0, 6}},
		{54, 4, 1, []int{0, 6, 12}}, {54, 4, 6, nil}, {54, 4, 11, []int{44, 38, 32}},
		{49, 2, 1, nil}, {49, 2, 11, []int{0}}, {49, 5, 11, []int{44}},
	} {
		s, err := New(tddCell(c.assignment), lte.PRACHConfig{ConfigIndex: c.index, FrequencyOffset: 3})
		require.NoError(t, err)
		list, n := s.At(c.tti, 0)
		var prbs []int
		for f, o := range list[:n] {
			prbs = append(prbs, o.FirstPRB)
			assert.EqualValues(t, 1+c.tti.Subframe()+10*f, RNTI(c.tti, o.FrequencyIndex)) // TS 36.321 5.1.4
		}
		assert.Equal(t, c.prbs, prbs, "%+v", c)
	}
}
