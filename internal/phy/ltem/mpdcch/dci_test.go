package mpdcch

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ltem/brpdsch"
	"github.com/lteue/lteue/phy"
)

// TS 36.211 5.3.4 and 6.4.1 tie rar-HoppingConfig to the RA-RNTI and the Temporary C-RNTI, and not to the search space.
func TestTheRNTIDecidesTheHoppingInTheType2Space(t *testing.T) {
	for _, c := range []struct {
		kind                       lte.RNTIKind
		level                      int
		rar, dedicated, flag, hops bool
	}{
		{kind: lte.KindTemporary, rar: true, hops: true},
		{kind: lte.KindTemporary, dedicated: true, flag: true},
		{kind: lte.KindC, rar: true, flag: true},
		{kind: lte.KindC, rar: true, dedicated: true},
		{kind: lte.KindC, dedicated: true, flag: true, hops: true},
		{kind: lte.KindC, level: 2, rar: true},
		{kind: lte.KindC, level: 2, dedicated: true, hops: true},
	} {
		x := newSetting(25, lte.ModeA, 6, 1)
		x.common.BR.RAStartHalves, x.common.BR.UplinkHoppingInterval = 2, lte.ByMode{A: 4, B: 4}
		x.common.BR.Levels[c.level] = lte.CELevel{MPDCCHRepetitions: 1, RARHopping: c.rar}
		s := RandomAccess(x.cell, &x.common, c.level, 0)
		s.Configure(&x.common, &lte.BRDedicated{Hopping: c.dedicated, PUSCHHopping: c.dedicated})
		id, candidate := lte.Identity{RNTI: 0x1234, Kind: c.kind}, s.Candidates(nil, 0)[0]
		down, up := s.NewDCI(id, candidate, Assigns), s.NewDCI(id, candidate, Grants)
		down.Message.Hopping, up.Message.Hopping = c.flag, c.flag
		a, err := down.Assignment()
		require.NoError(t, err)
		g, err := up.Grant()
		require.NoError(t, err)
		assert.Equal(t, [2]bool{c.hops, c.hops}, [2]bool{a.BR.Hopping.Interval != 0, g.BR.Hopping.Interval != 0}, "%+v", c)
	}
}

// assignIn returns what a DCI assigns from the first candidate of a subframe's window.
func assignIn(t *testing.T, x *setting, at lte.TTI, repetitionNumber int) lte.Assignment {
	t.Helper()
	s := x.space()
	d := s.NewDCI(crnti, s.Candidates(nil, at)[0], Assigns)
	d.Message.RepetitionNumber = repetitionNumber
	a, err := d.Assignment()
	require.NoError(t, err)
	return a
}

// TS 36.211 6.8B.1 and TS 36.213 9.1.5 and 7.1.7, in the subframes D S U D D D S U D D.
func TestWithoutRepetitionAShortDwPTSIsUsed(t *testing.T) {
	for _, c := range []struct {
		mode          lte.CEMode
		most, special int
		used          bool
	}{{lte.ModeA, 1, 7, true}, {lte.ModeB, 1, 7, true}, {lte.ModeA, 1, 9, true}, {lte.ModeA, 1, 5, false}, {lte.ModeA, 2, 7, false}} {
		x := newSetting(15, c.mode, 6, c.most)
		x.cell.Duplex, x.cell.TDD = phy.TDD, lte.TDDConfig{Known: true, Assignment: 2, SpecialSubframe: c.special}
		x.dedicated.BR.StartHalves = 2
		s := x.space()
		assert.Equal(t, c.used, s.Candidates(nil, 6)[0].At.Start == 6, "the MPDCCH of %+v", c)
		a := assignIn(t, x, 4, 0)
		assert.Equal(t, map[bool]lte.TTI{true: 6, false: 8}[c.used], a.At.Start, "%+v", c)
		assert.Equal(t, c.used, brpdsch.Sent(x.cell, &a, 6), "the PDSCH of %+v", c)
	}
}

// The end of TS 36.213 7.3.2.1.
func TestInTDDOneCSISubframeMeansNoRepetition(t *testing.T) {
	for _, c := range []struct {
		duplex    phy.Duplex
		csi, want int
	}{{phy.TDD, 1, 1}, {phy.TDD, 2, 4}, {phy.FDD, 1, 4}} {
		x := newSetting(15, lte.ModeA, 6, 1)
		x.cell.Duplex, x.cell.TDD, x.dedicated.BR.CSIRepetitions = c.duplex, lte.TDDConfig{Known: true, Assignment: 2}, c.csi
		assert.Equal(t, c.want, assignIn(t, x, 4, 2).BR.Count, "%+v", c)
	}
}
