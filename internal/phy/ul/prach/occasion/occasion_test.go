package occasion

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

func tdd(assignment int) *lte.Cell {
	return &lte.Cell{Cell: phy.Cell{PRB: 50, Duplex: phy.TDD}, TDD: lte.TDDConfig{Known: true, Assignment: assignment, SpecialSubframe: 7}}
}

// list returns subframe, f_id and first PRB of each opportunity in two frames.
func list(t *testing.T, cell *lte.Cell, index, mask int) (found [][3]int) {
	s, err := New(cell, lte.PRACHConfig{ConfigIndex: index, FrequencyOffset: 2})
	require.NoError(t, err)
	for tti := range lte.TTI(period) {
		opportunities, n := s.At(lte.SFNPeriod+tti, mask)
		for _, o := range opportunities[:n] {
			found = append(found, [3]int{int(tti), o.FrequencyIndex, o.FirstPRB})
		}
	}
	assert.Equal(t, found != nil, s.HasMask(mask))
	return found
}

func TestOpportunitiesAndMasks(t *testing.T) {
	fdd := &lte.Cell{Cell: phy.Cell{PRB: 50}}
	for name, c := range map[string]struct {
		cell        *lte.Cell
		index, mask int
		want        [][3]int
	}{
		"even frames":          {fdd, 15, 0, [][3]int{{9, 0, 2}}},
		"resource index":       {fdd, 9, 2, [][3]int{{4, 0, 2}, {14, 0, 2}}},
		"absent resource":      {fdd, 9, 4, nil},
		"even opportunities":   {fdd, 9, 11, [][3]int{{1, 0, 2}, {7, 0, 2}, {11, 0, 2}, {17, 0, 2}}},
		"odd opportunities":    {fdd, 9, 12, [][3]int{{4, 0, 2}, {14, 0, 2}}},
		"reserved mask":        {fdd, 9, 13, nil},
		"odd frames":           {tdd(0), 1, 0, [][3]int{{14, 0, 2}}},
		"both band edges":      {tdd(5), 9, 0, [][3]int{{2, 0, 2}, {2, 1, 42}, {2, 2, 8}, {12, 0, 2}, {12, 1, 42}, {12, 2, 8}}},
		"second in a subframe": {tdd(5), 9, 14, [][3]int{{2, 1, 42}, {12, 1, 42}}},
		"UpPTS twice a frame":  {tdd(1), 53, 0, [][3]int{{1, 0, 0}, {6, 0, 44}, {11, 0, 0}, {16, 0, 44}}},
		"UpPTS once a frame":   {tdd(3), 53, 0, [][3]int{{1, 0, 0}, {1, 1, 6}, {11, 0, 44}, {11, 1, 38}}},
	} {
		assert.Equal(t, c.want, list(t, c.cell, c.index, c.mask), name)
	}
	assert.Equal(t, lte.RNTI(1+7+20), RNTI(1237, 2))
}

// Every preamble of TDD must fit into uplink subframes, and no two may share a block.
func TestTDDPreamblesFitTheirFrames(t *testing.T) {
	valid := 0
	for assignment := range lte.TDDConfigurations {
		for index := range 64 {
			cell := tdd(assignment)
			s, err := New(cell, lte.PRACHConfig{ConfigIndex: index})
			if err != nil {
				continue
			}
			valid++
			used := map[[2]int]bool{}
			for _, o := range list(t, cell, index, 0) {
				for tti := lte.TTI(o[0]); tti <= s.End(lte.TTI(o[0])); tti++ {
					kind := map[bool]lte.SubframeKind{false: lte.Uplink, true: lte.Special}[s.Format == ShortFormat]
					require.Equal(t, kind, cell.Frame().Kind(tti), "index %d in configuration %d", index, assignment)
					require.False(t, used[[2]int{int(tti), o[2]}])
					used[[2]int{int(tti), o[2]}] = true
				}
			}
		}
	}
	assert.Greater(t, valid, 250)
}

func TestBadConfigurationsAreNamed(t *testing.T) {
	fdd, narrow := &lte.Cell{Cell: phy.Cell{PRB: 6}}, tdd(0)
	narrow.TDD.SpecialSubframe = 0
	for _, index := range []int{-1, 30, 46, 60, 64} {
		_, err := New(fdd, lte.PRACHConfig{ConfigIndex: index})
		assert.ErrorContains(t, err, "does not exist")
	}
	_, err := New(fdd, lte.PRACHConfig{FrequencyOffset: 1})
	assert.ErrorContains(t, err, "does not fit")
	_, err = New(narrow, lte.PRACHConfig{ConfigIndex: 48})
	assert.ErrorContains(t, err, "UpPTS")
}
