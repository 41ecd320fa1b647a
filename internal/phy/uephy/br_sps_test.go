package uephy

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
)

// activated returns a UE whose configured assignment takes four subframes of every twenty, from subframe 82 on.
func activated(t *testing.T, halfDuplex, enhanced bool) *UE {
	t.Helper()
	const rnti = 0x777
	cell := gridtest.Cell(1, 6, 1)
	cell.BR = lte.BRCell{SIB1: 1, StartSymbol: 3, Subframes: 1<<40 - 1 - 1<<22}
	u := NewCell(cell, 1, Resources{}, func(error) {}).NewUE(Config{BR: lte.BRCapability{Category: 1, HalfDuplex: halfDuplex}})
	d := lte.DefaultDedicated(1)
	d.SPS, d.BR.Enhanced = lte.SPSConfig{RNTI: rnti, Downlink: lte.SPSDownlink{Interval: 20, Processes: 3}}, enhanced
	require.NoError(t, u.Configure(&d))
	u.activateAssignment(&lte.Assignment{Identity: lte.Identity{RNTI: rnti, Kind: lte.KindSPS}, At: lte.Timing{Start: 82}, BR: lte.Repetition{Mode: lte.ModeA, Count: 4}})
	return u
}

// TS 36.213 7.1.11 and TS 36.321 5.3.1. Subframes 102 and 142 are not valid.
func TestAConfiguredAssignmentIsPostponed(t *testing.T) {
	u := activated(t, true, false)
	for n := range lte.TTI(60) {
		u.followSPS(83+n, &Watch{C: 70})
	}
	var got [][3]int
	for _, a := range u.br.announced {
		got = append(got, [3]int{int(a.At.Start), int(a.At.End()), a.Process})
	}
	assert.Equal(t, [][3]int{{103, 106, 2}, {122, 125, 0}, {143, 146, 1}}, got)
	u.ClearAssignment()
	assert.Empty(t, u.br.announced)
}

// TS 36.213 8.0. A dynamic PDSCH has subframes 110 and 111.
func TestAHalfDuplexPUSCHYields(t *testing.T) {
	for name, c := range map[string]struct {
		halfDuplex, enhanced, configured bool
		start                            lte.TTI
		want                             bool
	}{
		"configured, in the guard":       {true, false, true, 112, true},
		"configured, beyond it":          {true, false, true, 113, false},
		"configured, in full duplex":     {false, false, true, 111, false},
		"dynamic":                        {true, true, false, 111, false},
		"dynamic, on a configured PDSCH": {true, false, false, 120, false},
		"the same, with the enhancement": {true, true, false, 120, true},
	} {
		u := activated(t, c.halfDuplex, c.enhanced)
		u.expect(&lte.Assignment{At: lte.Timing{Start: 110, Repetitions: 1}})
		p := lte.PUSCH{Grant: lte.Grant{Identity: lte.Identity{Kind: lte.KindSPS}, Sent: lte.Timing{Start: c.start, Repetitions: 1}}, Granted: !c.configured}
		assert.Equal(t, c.want, u.Yields(&p), name)
	}
}
