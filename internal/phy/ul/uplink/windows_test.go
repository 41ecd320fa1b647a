package uplink

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
)

// framed returns cells in one transmission mode, with a letter for the frame of each: F, or the TDD configuration.
func framed(tb testing.TB, frames string, mode int, changes ...func(*rig)) *carriers {
	c := &carriers{tb: tb}
	for i, letter := range frames {
		own := append([]func(*rig){func(r *rig) { r.dedicated.TransmissionMode = mode }}, changes...)
		if letter != 'F' {
			own = append([]func(*rig){tdd(int(letter - '0'))}, own...)
		}
		r := newRig(tb, 25, own...)
		c.rigs = append(c.rigs, r)
		if i > 0 {
			s := &lte.SCell{Index: i, Cell: r.cell, Dedicated: r.dedicated, HasUplink: true}
			s.Dedicated.Timing = s.Related(&c.rigs[0].cell, c.rigs[0].dedicated.Timing, nil)
			c.scells = append(c.scells, s)
		}
	}
	return c
}

func grantWithDAI(cell, w int) *lte.PUSCH {
	p := grant(5, 4, 2, 208)
	p.At.Cell, p.DAI = cell, (w-1)%4
	return p
}

// TS 36.213 7.3.2.2, 7.3.4 and 10.1.2A, and TS 36.212 5.2.3.1.
func TestEachCellHasItsOwnShareOfTheCodebook(t *testing.T) {
	for _, c := range []struct {
		frames string
		mode   int
		tti    lte.TTI
		// w is W_DAI of a grant on the PCell, or 0 for PUCCH.
		w, bits int
	}{
		{"12", 1, 22, 0, 2 + 4}, {"12", 1, 22, 3, 2 + 3}, {"12", 3, 22, 1, 2 + 2},
		{"21", 1, 22, 0, 4 + 3}, {"0F", 1, 23, 0, 0 + 2}, {"0F", 1, 22, 2, 1 + 2}, {"3F", 3, 22, 0, 6 + 12},
		{"4F", 3, 22, 0, 8 + 12}, {"5F", 3, 22, 0, 9 + 10}, {"3FFF", 1, 22, 0, 3 + 18},
		{"F1F", 3, 24, 0, 6}, {"F1F", 3, 26, 0, 4},
	} {
		cells := framed(t, c.frames, c.mode, format3Mode, func(r *rig) { r.dedicated.SR.Enabled = false })
		parts := make([]subframe, len(c.frames))
		parts[len(parts)-1].Acks = acks("A")
		if c.w > 0 {
			parts[0].PUSCH = grantWithDAI(0, c.w)
		}
		assert.Equal(t, c.bits, cells.choose(c.tti, parts...).HARQAck.Count, "%+v", c)
	}
}

// TS 36.213 7.3.4: the DAI of an FDD cell counts under configuration 0 too, and its grant has one.
func TestAnFDDSCellHasADAIUnderConfiguration0(t *testing.T) {
	c := framed(t, "0F", 1, format3Mode)
	assert.Equal(t, "01", digits(c.choose(23, subframe{}, subframe{Acks: acks("AD", 1)}).HARQAck))
	sf, plan := join(22, []subframe{{Acks: acks("A")}, {Acks: acks("DA")}}), Plan{Channel: PUSCH}
	sf.Configured = c.scells
	c.rigs[0].grid.setup.AddUCI(&plan, &c.rigs[0].dedicated, sf, grantWithDAI(1, 1))
	assert.Equal(t, "11", digits(plan.HARQAck))
}

// TS 36.213 7.3.3 and 10.1.2A.
func TestAnFDDPCellAnswersAloneForAnUplinkSubframeOfItsSCell(t *testing.T) {
	c := framed(t, "F1", 1, selectionMode)
	for tti, want := range map[lte.TTI]pucch.Format{24: pucch.Format1b, 25: pucch.Format1b, 26: pucch.Format1a, 27: pucch.Format1a} {
		for _, sr := range []bool{false, true} {
			assert.Equal(t, want, c.choose(tti, subframe{Acks: acks("A"), SR: sr}, subframe{}).Format, "subframe %d", tti)
		}
	}
}

// TS 36.213 10.1.3.2.1: M is the larger window, and the other is filled up with DTX.
func TestChannelSelectionTakesTheLongerWindow(t *testing.T) {
	mixed := framed(t, "12", 1, selectionMode).choose(22, subframe{Acks: acks("AD")}, subframe{Acks: acks("AADA", 0, 1, 0, 2)})
	same := framed(t, "22", 1, selectionMode).choose(22, subframe{Acks: acks("ADDD")}, subframe{Acks: acks("AADA", 0, 1, 0, 2)})
	assert.Equal(t, same, mixed)
	// The PCell's resource goes by its own two subframes.
	assert.Equal(t, literalResource(2, 1, 4), framed(t, "12", 1, selectionMode).choose(22, subframe{Acks: acks("DA")}, subframe{}).Resource)
}

// TS 36.213 10.1.3.1. Under reference 2, subframe 2 answers 8, 7, 4 and 6. Configuration 1 has K' = {7, 6}, and K^A is {8, 4}.
func TestFlexibleSubframesHaveResourcesOfTheirOwn(t *testing.T) {
	const start = 100
	r := newRig(t, 25, tdd(1), format3Mode, func(r *rig) { r.dedicated.Timing.Reference, r.dedicated.EIMTA.Resource = lte.TDDStructure(2), start })
	for outcomes, want := range map[string]int{
		"ADDD": literalResource(2, 0, 3) - 12 + start, "DADD": literalResource(2, 0, 4), "DDAD": literalResource(2, 1, 5) - 12 + start, "DDDA": literalResource(2, 1, 6),
	} {
		assert.Equal(t, want, r.send(22, subframe{Acks: acks(outcomes)}).Plan.Resource, outcomes)
	}
}

func TestWindowsThatNoFormatHolds(t *testing.T) {
	check := func(frames string, mode func(*rig)) error {
		c := framed(t, frames, 1, mode)
		var scells []lte.SCell
		for _, s := range c.scells {
			scells = append(scells, *s)
		}
		return CheckAggregation(&c.rigs[0].cell, &c.rigs[0].dedicated, scells)
	}
	for _, frames := range []string{"F5", "0F", "1F", "6F", "13", "04"} {
		require.NoError(t, check(frames, selectionMode), frames)
	}
	for _, frames := range []string{"2F", "3F", "4F", "5F", "23", "15"} {
		require.ErrorContains(t, check(frames, selectionMode), "needs PUCCH format 3", frames)
		require.NoError(t, check(frames, format3Mode), frames)
	}
	require.NoError(t, check("3FFF", format3Mode))
	require.ErrorContains(t, check("4FFF", format3Mode), "acknowledges 22 subframes in all, and PUCCH format 3 holds 21")
	require.ErrorContains(t, check("223", format3Mode), "only two cells")
}

// TS 36.213 5.1.1.1, 5.1.1.2 and 8.6.3.
func TestEachSetOfSubframesHasItsOwnPowerControl(t *testing.T) {
	r := newRig(t, 25, tdd(1), func(r *rig) {
		r.common.Power.Alpha = 0.5
		r.dedicated.SecondPower = &lte.SecondPowerSet{Subframes: 1<<3 | 1<<8, P0Nominal: -80, P0UE: -2, Alpha: 0.5, HasPersistent: true, Persistent: -79}
	})
	power := func(tti lte.TTI, tpc int, kind lte.RNTIKind) float64 {
		p := grant(5, 4, 2, 208)
		p.TPC, p.Kind, p.NDI = tpc, kind, true
		headroom := r.Headroom(p, tti)
		sent := r.send(tti, subframe{PUSCH: p})
		assert.InDelta(t, r.ExtendedHeadroom(&lte.UplinkSubframe{TTI: tti}).PCMAX-sent.Power.PUSCH, headroom, 1e-9)
		assert.Equal(t, tti%5 == 3, sent.Plan.Shape(nil).SecondSet)
		return sent.Power.PUSCH
	}
	const down, keep, up3 = 0, 1, 3
	first := power(22, keep, lte.KindC)
	assert.InDeltaSlice(t, []float64{3 + 3, 0 - 1, 3 + 3, -1, 6 + 3}, []float64{
		power(23, up3, lte.KindC) - first, power(27, down, lte.KindC) - first, power(28, keep, lte.KindC) - first,
		power(32, keep, lte.KindC) - first, power(33, keep, lte.KindSPS) - first,
	}, 1e-9)
}

// TS 36.213 8.2: no SRS in a symbol that a PUSCH or a shortened PUCCH of the FDD PCell has too.
func TestOnlyTheLastSymbolOfUpPTSSoundsBesideAnFDDCell(t *testing.T) {
	c := framed(t, "F1", 1, format3Mode, func(r *rig) {
		r.cell.TDD.SpecialSubframe = 7
		r.common.SRS = lte.SRSCommon{Enabled: true, BandwidthConfig: 3, SimultaneousAck: true}
		r.dedicated.SRS = lte.SRSDedicated{Enabled: r.cell.TDD.Assignment == 1, Indefinite: true} // both symbols
	})
	c.update(1)
	symbols := func(at lte.TTI, pcell subframe) (list []int) {
		plan := c.send(at, pcell, subframe{})[1].Plan
		for _, s := range plan.SRS[:plan.SRSCount] {
			list = append(list, s.Symbol)
		}
		return list
	}
	assert.Equal(t, []int{12, 13}, symbols(21, subframe{}))
	assert.Equal(t, []int{13}, symbols(31, subframe{Acks: acks("A")}))
	assert.Equal(t, []int{13}, symbols(41, subframe{PUSCH: grant(5, 4, 2, 208)}))
}
