package srs

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
	"github.com/lteue/lteue/internal/phy/ul/prach/occasion"
	"github.com/lteue/lteue/phy"
)

func newCell(t *testing.T, cell lte.Cell, config lte.SRSCommon, prachIndex int) (*Cell, error) {
	schedule, err := occasion.New(&cell, lte.PRACHConfig{ConfigIndex: prachIndex})
	require.NoError(t, err)
	config.Enabled = true
	return New(&cell, config, schedule)
}

// literalStart is k_0 of TS 36.211 5.5.3.2.
func literalStart(prbs int, m [4]int, ue lte.SRSDedicated, nSRS int) int {
	n := [4]int{1, m[0] / m[1], m[1] / m[2], m[2] / m[3]}
	product := func(to int) int {
		p := 1
		for b := ue.HoppingBandwidth + 1; b <= to; b++ {
			p *= n[b]
		}
		return p
	}
	k0 := (prbs/2-m[0]/2)*12 + ue.Comb
	for b := 0; b <= ue.Bandwidth; b++ {
		f := 0
		if ue.HoppingBandwidth < ue.Bandwidth && b > ue.HoppingBandwidth {
			f = n[b] / 2 * (nSRS / product(b-1))
			if n[b]%2 == 0 {
				f = n[b]/2*(nSRS%product(b)/product(b-1)) + nSRS%product(b)/(2*product(b-1))
			}
		}
		k0 += 2 * (m[b] * 12 / 2) * ((f + 4*ue.Position/m[b]) % n[b])
	}
	return k0
}

// One cycle of hopping must sound each part of the hopping band exactly once.
func TestHoppingFollowsTheSpecification(t *testing.T) {
	rng := codingtest.Rand(1)
	for range 500 {
		prbs := lte.Bandwidths[rng.IntN(6)]
		c, err := newCell(t, lte.Cell{Cell: phy.Cell{PRB: prbs}}, lte.SRSCommon{BandwidthConfig: rng.IntN(8)}, 3)
		if err != nil {
			assert.LessOrEqual(t, prbs, 25)
			continue
		}
		ue := lte.SRSDedicated{Enabled: true, ConfigIndex: 4, Bandwidth: rng.IntN(4), HoppingBandwidth: rng.IntN(4), Position: rng.IntN(24), Comb: rng.IntN(2)}
		widths, seen, start := c.widths(), map[int]bool{}, rng.IntN(1000)
		for i := range max(widths[ue.HoppingBandwidth]/widths[ue.Bandwidth], 1) {
			tti := lte.TTI(5*(start+i) + 2)
			list, n := c.At(&ue, tti)
			require.Equal(t, 1, n)
			require.Equal(t, Transmission{Symbol: 13, First: literalStart(prbs, widths, ue, start+i), PRBs: widths[ue.Bandwidth], CyclicShift: uint8(ue.CyclicShift)}, list[0])
			require.False(t, seen[list[0].First])
			require.True(t, c.Overlaps(tti, list[0].First/12, 1))
			seen[list[0].First] = true
			_, n = c.At(&ue, tti+1)
			require.Zero(t, n)
		}
	}
}

func TestTablesFollowTheBandwidth(t *testing.T) {
	for prbs, want := range map[int]int{6: 36, 40: 36, 41: 48, 60: 48, 61: 72, 80: 72, 81: 96, 110: 96} {
		assert.Equal(t, want, (&Cell{cell: lte.Cell{UplinkPRB: prbs}}).widths()[0], prbs)
	}
}

func TestUpPTS(t *testing.T) {
	for name, c := range map[string]struct {
		special, prach, index, bandwidth int
		widest                           bool
		want                             [][4]int // subframe, symbol, first PRB, blocks
	}{
		"both symbols":           {7, 3, 0, 0, false, [][4]int{{1, 12, 18, 32}, {1, 13, 18, 32}, {6, 12, 0, 32}, {6, 13, 0, 32}}},
		"hopping counts each":    {7, 3, 1, 1, false, [][4]int{{1, 12, 18, 16}, {2, 13, 25, 16}, {6, 12, 0, 16}, {7, 13, 25, 16}}},
		"a single symbol":        {0, 3, 0, 0, false, [][4]int{{1, 13, 18, 32}, {6, 13, 0, 32}}},
		"widest beside format 4": {7, 51, 11, 0, true, [][4]int{{1, 13, 10, 40}, {6, 13, 0, 48}}},
	} {
		cell := lte.Cell{Cell: phy.Cell{PRB: 50, Duplex: phy.TDD}, TDD: lte.TDDConfig{Known: true, Assignment: 1, SpecialSubframe: c.special}}
		s, err := newCell(t, cell, lte.SRSCommon{BandwidthConfig: 4, SubframeConfig: 7, MaxUpPTS: c.widest}, c.prach)
		require.NoError(t, err)
		var got [][4]int
		for tti := range lte.TTI(10) {
			list, n := s.At(&lte.SRSDedicated{Enabled: true, ConfigIndex: c.index, Bandwidth: c.bandwidth}, tti)
			for _, s := range list[:n] {
				got = append(got, [4]int{int(tti), s.Symbol, s.First / 12, s.PRBs})
			}
		}
		assert.Equal(t, c.want, got, name)
	}
}

func TestSRSGivesWayToFormat4(t *testing.T) {
	cell := lte.Cell{Cell: phy.Cell{PRB: 50, Duplex: phy.TDD}, TDD: lte.TDDConfig{Known: true, Assignment: 1, SpecialSubframe: 7}}
	c, err := newCell(t, cell, lte.SRSCommon{}, 51)
	require.NoError(t, err)
	for tti, want := range map[lte.TTI]int{1: 0, 6: 1} {
		_, n := c.At(&lte.SRSDedicated{Enabled: true, ConfigIndex: 11}, tti)
		assert.Equal(t, want, n, tti)
	}
}

func TestBadConfigurationsAreNamed(t *testing.T) {
	cell := lte.Cell{Cell: phy.Cell{PRB: 50}}
	_, err := newCell(t, cell, lte.SRSCommon{SubframeConfig: 15}, 3)
	assert.ErrorContains(t, err, "SIB2")
	c, err := newCell(t, cell, lte.SRSCommon{}, 3)
	require.NoError(t, err)
	assert.NoError(t, c.Check(&lte.SRSDedicated{Enabled: true, ConfigIndex: 636}))
	assert.Error(t, c.Check(&lte.SRSDedicated{Enabled: true, ConfigIndex: 637}))
	assert.Error(t, c.Check(&lte.SRSDedicated{Enabled: true, Bandwidth: 4}))
}
