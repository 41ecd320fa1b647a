package dci

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

type options = lte.BROptions

// Each payload is written from the lists of TS 36.212 5.3.3.1.10 to 5.3.3.1.12.
func TestTheLaterBRFieldsLieWhereTheTextHasThem(t *testing.T) {
	fdd, tdd := brCell(50, phy.FDD), brCell(100, phy.TDD)
	for fields, c := range map[string]struct {
		cell *lte.Cell
		m    BR
	}{
		"0 1 101 01100 1001 110 011 1 10 01 1 0 10 1": {fdd, BR{
			Format: Format60A, Options: options{Enhanced: true}, Hopping: true, Narrowband: 5, Resources: 12, MCS: 9, RepetitionNumber: 6, Process: 3, NDI: true,
			RV: 2, TPC: 1, CSIRequest: true, DCIRepetition: 2, QPSK: true,
		}},
		"1 0 011 10001 1110 00 1001 0 11 10 1 01 10 1 110": {fdd, BR{
			Format: Format61A, Options: options{TenProcesses: true, AckBundling: true}, Narrowband: 3, Resources: 17, MCS: 14, Process: 9, RV: 3, TPC: 2,
			SRSRequest: true, ARO: 1, Bundle: 2, Bundled: true, Delay: 6,
		}},
		"1 0 000 00000 0000 00 000 0 00 00 0 00 10 0 001": {fdd, BR{Format: Format61A, Options: options{AckBundling: true}, DCIRepetition: 2, Delay: 1}},
		"1 0 000 00000 0000 00 000 0 00 00 0 00 01 011":   {fdd, BR{Format: Format61A, Options: options{AckDelays: 1}, DCIRepetition: 1, Delay: 3}},
		"0 0 010011111 0001 00 000 0 00 00 0 0 00":        {fdd, BR{Format: Format60A, Options: options{FlexiblePUSCH: true}, Resources: 159, MCS: 1}},
		"0 0 100101111 0001 00 000 0 00 00 00 0 0 00 00":  {tdd, BR{Format: Format60A, Options: options{FlexiblePUSCH: true}, Resources: 303, MCS: 1}},
		"1 1 111 11111 1111 00 000 0 00 00 0 00 00":       {fdd, BR{Format: Format61A, SPS: true, Hopping: true, Narrowband: 7, Resources: 31, MCS: 15}},
		"1 0 0000 00000 0000 00 1001 0 00 00 00 0 00 00":  {tdd, BR{Format: Format61A, Options: options{TenProcesses: true}, Process: 9}},
		"0 110 101 1010 011 1 0 10":                       {fdd, BR{Format: Format60B, Options: options{Enhanced: true, FlexiblePUSCH: true}, Narrowband: 6, Resources: 5, MCS: 10, RepetitionNumber: 3, Process: 1, DCIRepetition: 2}},
	} {
		assert.Equal(t, payloadOf(fields), c.m.Pack(nil, c.cell), fields)
		got := BR{Format: c.m.Format, Options: c.m.Options, SPS: c.m.SPS}
		require.NoError(t, got.Unpack(payloadOf(fields), c.cell), fields)
		assert.Equal(t, c.m, got, fields)
	}
}

func TestTheHARQAckForPUSCH(t *testing.T) {
	cell := brCell(50, phy.FDD)
	for fields, format := range map[string]Format{"0 0 111 11111 0000 00 000 0 00 00 0 0 01 0": Format60A, "0 000 000 1111 000 0 0 01": Format60B} {
		m := BR{Format: format, Options: options{UplinkAcks: true}, DCIRepetition: 1}
		assert.False(t, m.IsAck(cell))
		m.SetAck(cell)
		assert.Equal(t, payloadOf(fields), m.Pack(nil, cell))
		assert.True(t, m.IsAck(cell))
		m.Options.UplinkAcks = false
		assert.False(t, m.IsAck(cell))
	}
}

// TS 36.213 Tables 9.2-1B and 9.2-1C.
func TestValidationOnTheMPDCCH(t *testing.T) {
	cell := brCell(50, phy.FDD)
	for fields, want := range map[string]Purpose{
		"0 1 010 00110 0101 11 000 0 00 00 1 0 00 0": Activation, "1 0 010 00110 1111 01 000 0 00 00 0 10 00": Activation,
		"0 0 010 00110 0101 00 001 0 00 00 0 0 00 0": Invalid, "0 0 010 00110 0101 00 000 0 01 00 0 0 00 0": Invalid,
		"0 0 010 00110 0101 00 000 0 00 01 0 0 00 0": Invalid, "1 0 010 00110 0101 00 000 0 00 01 0 00 00": Invalid,
		"0 0 111 11111 1111 00 000 0 00 00 0 0 00 0": Release, "1 0 111 11111 1111 00 000 0 00 11 0 00 00": Release,
		"0 0 111 11111 1111 00 000 0 00 01 0 0 00 0": Invalid, "1 0 111 11111 1111 01 000 0 00 00 0 00 00": Invalid,
		"1 0 111 11111 1110 00 000 0 00 00 0 00 00": Invalid, "1 0 010 00110 0101 00 011 1 10 01 0 00 00": Retransmission,
	} {
		m := BR{Format: Format61A, SPS: true}
		require.NoError(t, m.Unpack(payloadOf(fields), cell), fields)
		assert.Equal(t, want, m.Purpose(cell), fields)
	}
}

func assigned(t *testing.T, cell *lte.Cell, m BR, r Repeating) lte.Assignment {
	t.Helper()
	a, err := m.Assignment(cell, brRNTI, 10, r)
	require.NoError(t, err)
	return a
}

func granted(t *testing.T, cell *lte.Cell, m BR) lte.Grant {
	t.Helper()
	g, err := m.Grant(cell, brRNTI, Repeating{Most: 32})
	require.NoError(t, err)
	return g
}

// The sizes are those of TS 36.213 Table 7.1.7.2.1-1 for 6 PRBs and the indices of Table 8.6.1-2A.
func TestTheLaterGrantsWorkedByHand(t *testing.T) {
	cell := brCell(6, phy.FDD)
	for mcs, bits := range []int{152, 256, 408, 504, 600, 808, 1032, 1032, 1352, 1736, 1928, 2152, 2344, 2600, 2792, 2984} {
		m := BR{Format: Format60A, Options: options{LargeTBs: true, Enhanced: true}, Resources: 11, MCS: mcs, RepetitionNumber: mcs % 8}
		g := granted(t, cell, m)
		assert.Equal(t, []int{bits, 2 + 2*min(mcs/7, 1), []int{1, 2, 4, 8, 12, 16, 24, 32}[mcs%8]}, []int{g.Bits, g.Modulation, g.BR.Count})
		m.QPSK = true
		g = granted(t, cell, m)
		assert.Equal(t, []int{bits, 2}, []int{g.Bits, g.Modulation})
	}
}

// TS 36.213 Table 7.3.1-2 and 10.2.
func TestTheHARQAckDelays(t *testing.T) {
	first, second := [8]uint8{4, 5, 7, 9, 11, 13, 15, 17}, [8]uint8{4, 5, 6, 7, 8, 9, 10, 11}
	for _, c := range []struct {
		options options
		flag    bool
		want    [8]uint8
	}{
		{options{AckDelays: 1}, false, first}, {options{AckDelays: 2}, false, second}, {options{AckDelays: 1, AckBundling: true}, true, first},
		{options{AckBundling: true}, true, second}, {options{AckBundling: true}, false, [8]uint8{}},
	} {
		for field, want := range c.want {
			a := assigned(t, brCell(6, phy.FDD), BR{Format: Format61A, Options: c.options, Bundled: c.flag, Bundle: 3, Delay: field, RepetitionNumber: 2}, Repeating{})
			assert.Equal(t, want, a.BR.AckDelay)
			expected := map[bool][]int{false: {0, 4}, true: {4, 1}}[c.flag]
			assert.Equal(t, expected, []int{int(a.BR.Bundle), a.BR.Count}, "a bundle is not repeated")
		}
	}
}

// TS 36.213 7.1.7.1, 7.1.7.2 and Table 7.1.7.1-1.
func TestTheLaterModulationsWorkedByHand(t *testing.T) {
	const onePRB, twoPRBs, sixPRBs = 0, 6, 11
	r := Repeating{ByFlag: true, Hopping: lte.Hopping{Interval: 1, Narrowbands: 2, Offset: 1}}
	for name, c := range map[string]struct {
		m              BR
		enhanced, hops bool
		qm, bits       int
	}{
		"MCS 17":              {BR{Hopping: true, MCS: 1, Resources: twoPRBs}, false, false, 6, 600},
		"MCS 28":              {BR{Hopping: true, MCS: 12, Resources: onePRB}, false, false, 6, 712},
		"limited":             {BR{MCS: 15, Resources: sixPRBs}, true, false, 4, 1000},
		"limited, in 5 MHz":   {BR{Hopping: true, MCS: 12, Resources: sixPRBs, WidePDSCH: true, Bitmap: 2}, false, false, 6, 4008},
		"MCS 31":              {BR{Hopping: true, MCS: 15, Resources: onePRB}, false, false, 6, 0},
		"repeated":            {BR{Hopping: true, MCS: 12, Resources: onePRB, RepetitionNumber: 1}, false, true, 4, 176},
		"repeated, with QPSK": {BR{MCS: 12, Resources: onePRB, RepetitionNumber: 1}, true, false, 2, 176},
	} {
		c.m.Format, c.m.Options.QAM64, r.Enhanced = Format61A, true, c.enhanced
		a := assigned(t, brCell(15, phy.FDD), c.m, r)
		assert.Equal(t, []any{c.qm, c.bits, c.hops}, []any{a.TBs[0].Modulation, a.TBs[0].Bits, a.BR.Hopping.Interval != 0}, name)
	}
}

func run(start, length int) (prbs []int) {
	for i := range length {
		prbs = append(prbs, start+i)
	}
	return prbs
}

// TS 36.213 Table 7.1.6.3-2 and TS 36.211 Table 6.2.7-1. A hop keeps the RIV, and not the place in the narrowband (6.4.1).
func TestFlexiblePDSCHsByTheText(t *testing.T) {
	shifts := map[int]string{15: "10", 25: "0011", 50: "11111111", 75: "111111000000", 100: "2222222222222222"}
	for n, p := range map[int]int{15: 2, 25: 2, 50: 3, 75: 4, 100: 4} {
		cell, r := brCell(n, phy.FDD), Repeating{Hopping: lte.Hopping{Interval: 1, Narrowbands: 2, Offset: 1}}
		check := func(m BR, want func(narrowband int) []int) {
			m.Options.FlexiblePDSCH, m.RepetitionNumber = true, 1
			for m.Narrowband = range n / 6 {
				a := assigned(t, cell, m, r)
				assert.Equal(t, want(m.Narrowband), prbList(a.PRBs[0]))
				assert.Equal(t, want((m.Narrowband+1)%(n/6)), prbList(cell.HoppedPRBs(&a, a.At.Start+1)))
			}
		}
		for row, length := range []int{2, 3, 4, 5, 6, 6, 5, 4, 3, 2} {
			check(BR{Format: Format61A, Resources: 21 + row}, func(narrowband int) []int {
				n0 := lte.NarrowbandStart(n, narrowband)
				if row < 5 {
					return run(n0+p*(n0/p)-n0, length)
				}
				nRB := min(p*((n0+5)/p)+p, n) - (n0 + 5) - 1
				return run(n0+nRB+row-5, length)
			})
		}
		for field, length := range []int{4, 6} {
			check(BR{Format: Format61B, Resources: field}, func(narrowband int) []int {
				return run(lte.NarrowbandStart(n, narrowband)-int(shifts[n][narrowband]-'0'), length)
			})
		}
	}
	_, err := new(BR{Format: Format61A, Resources: 21}).Assignment(brCell(15, phy.FDD), brRNTI, 0, Repeating{})
	assert.Error(t, err, "without the option")
}

// TS 36.213 8.1.1 and 8.1.3. The narrowbands of 15 PRB are PRBs 1 to 6 and 8 to 13.
func TestFlexibleGrantsByTheText(t *testing.T) {
	for duplex, least := range map[phy.Duplex]int{phy.FDD: 1, phy.TDD: 2} {
		for riv := range 128 {
			g, err := new(BR{Format: Format60A, Options: options{FlexiblePUSCH: true}, Resources: riv}).Grant(brCell(15, duplex), brRNTI, Repeating{})
			start, length := riv%15, riv/15+least
			if assert.Equal(t, length <= 6 && start >= 1 && start+length <= 14, err == nil) && err == nil {
				assert.Equal(t, [2]int{start, length}, [2]int{g.Start, g.Length})
			}
		}
	}
	for _, c := range []struct{ narrowband, field, offset, start, length, bits int }{
		{1, 0b110, -1, 7, 2, 152}, {0, 0b111, 3, 6, 2, 152}, {0, 0b110, -1, 1, 1, 152}, {1, 0b111, 3, 13, 1, 152}, {1, 0b010, 3, 10, 1, 56},
	} {
		g := granted(t, brCell(15, phy.FDD), BR{Format: Format60B, Options: options{FlexiblePUSCH: true, PUSCHOffset: int8(c.offset)}, Narrowband: c.narrowband, Resources: c.field})
		assert.Equal(t, []int{c.start, c.length, c.bits}, []int{g.Start, g.Length, g.Bits})
	}
}

// TS 36.212 5.3.3.1.10 and 5.3.3.1.11; TS 36.213 8.0, 8.1.6 and 8.6.2. The PCI is odd, and narrowband 5 starts at PRB 31.
func TestSubPRBGrantsWorkedByHand(t *testing.T) {
	cell := brCell(50, phy.FDD)
	cell.PCI = 7
	for fields, c := range map[string]struct {
		format                Format
		tones                 lte.SubPRB
		prb, qm, bits, length int
	}{
		"0 0 01 101 010111 111 00 000 0 00 00 1 0 00": {Format60A, lte.SubPRB{First: 10, Count: 2, Units: 1}, 33, 1, 224, 8},
		"0 0 10 101 110111 010 10 000 0 00 00 0 0 00": {Format60A, lte.SubPRB{First: 3, Count: 3, Units: 2, Shift: 2}, 36, 2, 176, 16},
		"0 0 11 101 001001 111 01 000 0 00 00 0 0 00": {Format60A, lte.SubPRB{First: 6, Count: 6, Units: 4, Shift: 3}, 31, 2, 1000, 8},
		"0 0 00 101 00001 0001 00 000 0 00 00 0 0 00": {Format60A, lte.SubPRB{}, 32, 2, 24, 1},
		"0 1 101 0000 000 0 000 0 0 00":               {Format60B, lte.SubPRB{First: 1, Count: 2, Units: 2}, 35, 1, 88, 16},
		"0 1 101 1000 110 1 100 0 0 00":               {Format60B, lte.SubPRB{Count: 6, Units: 4, Shift: 3}, 35, 2, 936, 64},
		"0 0 101 010 0001 0 000 0 0 00":               {Format60B, lte.SubPRB{}, 33, 2, 88, 4},
	} {
		m := BR{Format: c.format, Options: options{SubPRB: true, SubPRBLocation: 4, ThreeToneShift: 2, SixToneShift: 3}}
		require.NoError(t, m.Unpack(payloadOf(fields), cell), fields)
		assert.Equal(t, payloadOf(fields), m.Pack(nil, cell))
		g := granted(t, cell, m)
		assert.Equal(t, []any{c.tones, c.prb, c.qm, c.bits, c.length, false}, []any{g.BR.SubPRB, g.Start, g.Modulation, g.Bits, g.BR.Count, g.CSIRequest}, fields)
	}
}
