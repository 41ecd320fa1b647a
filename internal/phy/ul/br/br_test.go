package br

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
	"github.com/lteue/lteue/phy"
)

const noTDD = -1

// uplinkOf has its PRACH on PRBs 0 to 5: in FDD in subframe 1 of even frames.
func uplinkOf(t *testing.T, prbs, tdd int, valid uint16) *Uplink {
	t.Helper()
	cell := &lte.Cell{Cell: phy.Cell{PRB: prbs}, BR: lte.BRCell{UplinkSubframes: valid}}
	if tdd != noTDD {
		cell.Duplex, cell.TDD = phy.TDD, lte.TDDConfig{Known: true, Assignment: tdd}
	}
	u, err := New(cell, &lte.Common{PUCCH: lte.PUCCHCommon{DeltaShift: 2, CQIPRBs: 1}})
	require.NoError(t, err)
	return u
}

// narrowbandPRB is TS 36.211 5.2.4.
func narrowbandPRB(nRB, nNB, i int) int {
	count := nRB / 6
	i0 := nRB/2 - 6*count/2
	if nRB%2 == 1 && float64(nNB) >= float64(count)/2 {
		return 6*nNB + i0 + i + 1
	}
	return 6*nNB + i0 + i
}

// TestPUSCHByTheText follows TS 36.211 5.3.1 and 5.3.4, and TS 36.213 8.0 and 8.6.1.
func TestPUSCHByTheText(t *testing.T) {
	random := rand.New(rand.NewPCG(36, 211))
	for range 300 {
		nRB, tdd, valid := lte.Bandwidths[1+random.IntN(5)], random.IntN(14)/2*random.IntN(2)-1, uint16(random.IntN(1024)|1)
		u, mode := uplinkOf(t, nRB, tdd, valid), lte.ModeA+lte.CEMode(random.IntN(2))
		isValid := func(i int) bool {
			if tdd == noTDD {
				return valid>>(i%10)&1 == 1
			}
			return [...]string{"DSUUUDSUUU", "DSUUDDSUUD", "DSUDDDSUDD", "DSUUUDDDDD", "DSUUDDDDDD", "DSUDDDDDDD"}[tdd][i%10] == 'U'
		}
		nAcc, rvDCI := 1, random.IntN(4)
		if mode == lte.ModeB {
			nAcc, rvDCI = map[bool]int{true: 4, false: 5}[tdd == noTDD], 0
		}
		count, interval, hop, nb0, first := 2<<random.IntN(5), 1<<random.IntN(5), 1+random.IntN(16), random.IntN(nRB/6), random.IntN(5)
		i0 := random.IntN(20000)
		g := lte.Grant{
			Start: narrowbandPRB(nRB, nb0, first), Length: 2, RV: rvDCI, Sent: u.Span(lte.TTI(i0), count),
			BR: lte.Repetition{Mode: mode, Count: count, Hopping: lte.Hopping{Interval: interval, Narrowbands: 2, Offset: hop}},
		}
		for !isValid(i0) {
			i0++
		}
		j, i := 0, i0
		for left := count; left > 0; i++ {
			if i > i0 && i%nAcc == 0 {
				j++
			}
			one, sent := u.Repetition(&g, lte.TTI(i))
			if !isValid(i) {
				require.False(t, sent)
				continue
			}
			left--
			nb := nb0
			if (i/interval-i0/interval)%2 == 1 {
				nb = (nb0 + hop) % (nRB / 6)
			}
			prb := narrowbandPRB(nRB, nb, first)
			require.Equal(t, [2]int{prb, [...]int{0, 2, 3, 1}[(j+rvDCI)%4]}, [2]int{one.Start, one.RV})
			require.Equal(t, (i0/nAcc+j)*nAcc%10, u.Block(mode, lte.TTI(i)).Subframe())
			if tdd == noTDD {
				require.Equal(t, i%20 != 1 || prb > 5, sent, "it is dropped on the PRACH")
			}
		}
		require.EqualValues(t, i-1, g.Sent.End())
	}
}

// TestPUCCHByTheText follows TS 36.211 5.4.3.
func TestPUCCHByTheText(t *testing.T) {
	u := uplinkOf(t, 25, noTDD, 0)
	u.common.BR.UplinkHoppingInterval = lte.ByMode{A: 2, B: 16}
	for resource := 0; resource < 100; resource += 7 {
		pattern, err := pucch.Lay(u.cell, u.common, pucch.Format1a, resource, false)
		require.NoError(t, err)
		for i := range 40 {
			for mode, interval := range map[lte.CEMode]int{lte.ModeA: 2, lte.ModeB: 16} {
				m := resource/(3*12/2) + 1
				switch j := i / interval; {
				case j%2 == 1 && m%2 == 0:
					m++
				case j%2 == 1:
					m--
				}
				assert.Equal(t, [...]int{m / 2, 25 - 1 - m/2}[m%2], u.PUCCHPRB(pattern.PRB, mode, lte.TTI(i)))
			}
		}
	}
}

func TestGrantTiming(t *testing.T) {
	const msb, lsb = 2, 1
	fdd := uplinkOf(t, 25, noTDD, 0b11_1100_1111) // without subframes 4 and 5
	for name, c := range map[string]struct{ got, want lte.TTI }{
		"n+4":                           {fdd.PUSCHStart(100, 0, 1), 104},
		"postponed only with repeats":   {fdd.PUSCHStart(100, 0, 2), 106},
		"Table 8-2":                     {uplinkOf(t, 25, 1, 0).PUSCHStart(101, 0, 1), 107},
		"n' after a subframe without k": {uplinkOf(t, 25, 2, 0).PUSCHStart(104, 0, 4), 112},
		"n' in configuration 3":         {uplinkOf(t, 25, 3, 0).PUSCHStart(101, 0, 1), 112},
		"the MSB of the UL index":       {uplinkOf(t, 25, 0, 0).PUSCHStart(100, msb, 1), 104},
		"its LSB":                       {uplinkOf(t, 25, 0, 0).PUSCHStart(100, lsb, 1), 107},
		"Msg3":                          {fdd.Msg3Start(98, false, 1), 104},
		"Msg3 with repeats":             {fdd.Msg3Start(98, false, 4), 106},
		"after n+k1+Δ":                  {fdd.Msg3Start(100, true, 4), 111},
		"Msg3 in TDD":                   {uplinkOf(t, 25, 2, 0).Msg3Start(103, false, 1), 112},
	} {
		assert.Equal(t, c.want, c.got, name)
	}
}

func TestALongMsg3Pauses(t *testing.T) {
	u := uplinkOf(t, 25, noTDD, 0)
	g := lte.Grant{Identity: lte.Identity{Kind: lte.KindTemporary}, Start: 13, Length: 1, BR: lte.Repetition{Mode: lte.ModeB, Count: 768}, Sent: u.Span(7, 768)}
	for elapsed, want := range map[lte.TTI]bool{255: true, 256: false, 295: false, 296: true, 551: true, 552: false, 592: true, 767: true, 768: false} {
		_, sent := u.Repetition(&g, 7+elapsed)
		assert.Equal(t, want, sent, elapsed)
	}
}

// TestRetuning is TS 36.211 5.2.5 with two symbols.
func TestRetuning(t *testing.T) {
	u := uplinkOf(t, 50, noTDD, 0)
	for name, c := range map[string]struct {
		first, second Tuning
		last, next    int
	}{
		"PUSCH to PUSCH":           {u.ForPUSCH(1, false), u.ForPUSCH(7, false), 1, 1},
		"PUCCH to PUCCH":           {u.ForPUCCH(0, false, false), u.ForPUCCH(49, false, false), 1, 1},
		"shortened PUCCH to PUSCH": {u.ForPUCCH(1, false, true), u.ForPUSCH(7, false), 1, 1},
		"PUCCH to PUSCH":           {u.ForPUCCH(1, false, false), u.ForPUSCH(7, false), 0, 2},
		"PUSCH to PUCCH":           {u.ForPUSCH(7, false), u.ForPUCCH(1, false, false), 2, 0},
		"within a narrowband":      {u.ForPUSCH(6, false), u.ForPUCCH(1, false, false), 0, 0},
		"within a wideband":        {u.ForPUSCH(1, true), u.ForPUSCH(19, true), 0, 0},
		"between widebands":        {u.ForPUSCH(19, true), u.ForPUSCH(25, true), 1, 1},
		"from silence":             {Tuning{}, u.ForPUSCH(7, false), 0, 0},
	} {
		assert.Equal(t, Guard{Last: c.last}, Retuning(Tuning{}, c.first, c.second), name)
		assert.Equal(t, Guard{First: c.next}, Retuning(c.first, c.second, Tuning{}), name)
	}
}

// TS 36.211 5.2.5 and 5.3.4. The narrowbands of 25 PRB start at 0, 6, 13 and 19.
func TestAFlexibleStartHopsAndRetunes(t *testing.T) {
	u := uplinkOf(t, 25, noTDD, 0)
	flexible := func(mode lte.CEMode, narrowband, start, length, offset int) *lte.Grant {
		return &lte.Grant{Start: start, Length: length, Sent: lte.Timing{Start: 2, Repetitions: 1}, BR: lte.Repetition{
			Mode: mode, Count: 2, Hopping: lte.Hopping{Interval: 1, Narrowbands: 2, Offset: offset}, Flexible: lte.FlexibleStart{Narrowbands: 1 << narrowband},
		}}
	}
	for g, want := range map[*lte.Grant]int{
		flexible(lte.ModeA, 0, 4, 4, 2): 17, flexible(lte.ModeB, 1, 5, 2, 2): 18,
		// These would have the central PRB, or one beyond either edge.
		flexible(lte.ModeA, 0, 4, 4, 1): -1, flexible(lte.ModeA, 0, 4, 4, 3): -1, flexible(lte.ModeB, 1, 5, 2, 3): -1,
	} {
		one, sent := u.Repetition(g, 3)
		if assert.Equal(t, want >= 0, sent, g) && sent {
			assert.Equal(t, want, one.Start)
		}
	}
	inside, across, pair := u.ForGrant(flexible(lte.ModeA, 0, 1, 4, 0), false), u.ForGrant(flexible(lte.ModeA, 0, 4, 4, 0), false), u.ForGrant(flexible(lte.ModeB, 0, 5, 2, 0), false)
	assert.Equal(t, u.ForPUSCH(0, false), inside)
	assert.Equal(t, Guard{First: 1}, Retuning(inside, across, across))
	assert.Equal(t, []bool{true, false, true, false}, []bool{u.Holds(across, 4, 6, false), u.Holds(across, 3, 4, false), u.Holds(pair, 3, 6, false), u.Holds(pair, 4, 6, false)})
}
