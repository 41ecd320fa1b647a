package dci

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
	"github.com/lteue/lteue/phy"
)

var brRNTI = lte.Identity{RNTI: 100}

func brCell(prb int, duplex phy.Duplex) *lte.Cell {
	cell := gridtest.Cell(0, prb, 2)
	if duplex == phy.TDD {
		cell.Duplex, cell.TDD = duplex, lte.TDDConfig{Known: true, Assignment: 1, SpecialSubframe: 4}
	}
	return cell
}

func payloadOf(fields string) (bits []byte) {
	for _, digit := range strings.ReplaceAll(fields, " ", "") {
		bits = append(bits, byte(digit-'0'))
	}
	return bits
}

// TS 36.101 Tables A.3.11.1-1 and A.3.11.2-1.
func TestBRSizesAreThoseOfTheReferenceChannels(t *testing.T) {
	fdd, tdd := brCell(50, phy.FDD), brCell(50, phy.TDD)
	a, b := BR{Format: Format61A}, BR{Format: Format61B}
	assert.Equal(t, []int{29, 18, 32, 18}, []int{a.Size(fdd), b.Size(fdd), a.Size(tdd), b.Size(tdd)})
}

// Each payload is written from the lists of TS 36.212 5.3.3.1.10 to 5.3.3.1.14.
func TestBRFieldsLieWhereTheTextHasThem(t *testing.T) {
	fdd, tdd := brCell(50, phy.FDD), brCell(100, phy.TDD)
	for fields, c := range map[string]struct {
		cell *lte.Cell
		m    BR
	}{
		"0 1 101 01100 1001 10 011 1 10 01 1 0 11 0": {fdd, BR{
			Format: Format60A, Hopping: true, Narrowband: 5, Resources: 12, MCS: 9, RepetitionNumber: 2, Process: 3, NDI: true, RV: 2, TPC: 1, CSIRequest: true, DCIRepetition: 3,
		}},
		"0 0 1110 00001 0001 01 110 0 01 11 10 0 1 01 00": {tdd, BR{
			Format: Format60A, Narrowband: 14, Resources: 1, MCS: 1, RepetitionNumber: 1, Process: 6, RV: 1, TPC: 3, DAI: 2, SRSRequest: true, DCIRepetition: 1,
		}},
		"0 110 101 1010 011 1 0 10": {fdd, BR{Format: Format60B, Narrowband: 6, Resources: 5, MCS: 10, RepetitionNumber: 3, Process: 1, DCIRepetition: 2}},
		"1 1 011 10001 1110 01 101 0 11 10 1 01 10": {fdd, BR{
			Format: Format61A, Hopping: true, Narrowband: 3, Resources: 17, MCS: 14, RepetitionNumber: 1, Process: 5, RV: 3, TPC: 2, SRSRequest: true, ARO: 1, DCIRepetition: 2,
		}},
		"1 0 0001 00000 0000 00 1011 1 00 00 01 10 0 11 00": {tdd, BR{
			Format: Format61A, TransmissionMode: 9, Narrowband: 1, Process: 11, NDI: true, DAI: 1, PrecodingInfo: 2, ARO: 3,
		}},
		"1 0 000 00000 0000 00 000 0 00 00 1 10 1 00 01": {fdd, BR{Format: Format61A, TransmissionMode: 6, SRSRequest: true, PrecodingInfo: 0b101, DCIRepetition: 1}},
		"1 0 010 101 00111 0011 00 000 0 00 00 0 00 00":  {fdd, BR{Format: Format61A, WidePDSCH: true, Narrowband: 2, Bitmap: 5, Resources: 7, MCS: 3}},
		"1 11111111 101001 0011 10 00000000":             {fdd, BR{Format: Format61A, IsOrder: true, Order: lte.Order{Preamble: 41, Mask: 3, Level: 2}}},
		"1 1001 100 1 110 0 1 10 01":                     {fdd, BR{Format: Format61B, MCS: 9, Narrowband: 4, Resources: 1, RepetitionNumber: 6, NDI: true, ARO: 2, DCIRepetition: 1}},
		"1 0010 1 0110 001 1 0 00 11":                    {fdd, BR{Format: Format61B, WidePDSCH: true, MCS: 2, Narrowband: 1, Bitmap: 6, RepetitionNumber: 1, Process: 1, DCIRepetition: 3}},
		"1 11111 000001 1000 11":                         {fdd, BR{Format: Format61B, IsOrder: true, Order: lte.Order{Preamble: 1, Mask: 8, Level: 3}}},
		"1 110 101 011 10":                               {fdd, BR{Format: Format62, Narrowband: 6, MCS: 5, RepetitionNumber: 3, DCIRepetition: 2}},
		"0 10000001 0000":                                {tdd, BR{Format: Format62, IsIndication: true, Indication: 0x81}},
	} {
		assert.Equal(t, payloadOf(fields), c.m.Pack(nil, c.cell), fields)
		got := BR{Format: c.m.Format, TransmissionMode: c.m.TransmissionMode, WidePDSCH: c.m.WidePDSCH}
		if got.Format != Format62 {
			_, got.Format = BRFormats(got.Mode())
		}
		require.NoError(t, got.Unpack(payloadOf(fields), c.cell), fields)
		assert.Equal(t, c.m, got, fields)
	}
}

func prbList(set lte.PRBSet) (prbs []int) {
	for prb := range lte.MaxPRB {
		if set.Has(prb) {
			prbs = append(prbs, prb)
		}
	}
	return prbs
}

// The narrowbands of 50 PRB start at PRB 1, and the upper two of 25 PRB at 13 and 19.
func TestBRAssignmentsWorkedByHand(t *testing.T) {
	for name, c := range map[string]struct {
		prb               int
		kind              lte.RNTIKind
		m                 BR
		most              int
		prbs              []int
		bits, qm, repeats int
	}{
		"6-1A":        {50, lte.KindC, BR{Format: Format61A, Narrowband: 1, Resources: 6*2 + 1, MCS: 15, RepetitionNumber: 2}, 32, []int{8, 9, 10}, 840, 4, 16},
		"a RAR":       {25, lte.KindRA, BR{Format: Format61A, Narrowband: 2, Resources: 11, MCS: 10, TPC: 1, RepetitionNumber: 3}, 0, []int{13, 14, 15, 16, 17, 18}, 504, 2, 8},
		"6-1B":        {25, lte.KindC, BR{Format: Format61B, Narrowband: 3, MCS: 9, RepetitionNumber: 2}, 768, []int{19, 20, 21, 22}, 616, 2, 128},
		"6-1B, a RAR": {6, lte.KindRA, BR{Format: Format61B, Resources: 1, RepetitionNumber: 7}, 0, []int{0, 1, 2, 3, 4, 5}, 152, 2, 512},
		"6-2":         {6, lte.KindPaging, BR{Format: Format62, MCS: 7, RepetitionNumber: 4, DCIRepetition: 2}, 0, []int{0, 1, 2, 3, 4, 5}, 208, 2, 256},
		"M2":          {50, lte.KindC, BR{Format: Format61A, WidePDSCH: true, Narrowband: 4, Bitmap: 0b011, Resources: 5}, 0, []int{30, 42, 48}, 56, 2, 1},
		"M2, 25 PRB":  {25, lte.KindC, BR{Format: Format61A, WidePDSCH: true, Bitmap: 0b1001, MCS: 1}, 0, []int{0, 19}, 56, 2, 1},
		"M2, mode B":  {50, lte.KindC, BR{Format: Format61B, WidePDSCH: true, Narrowband: 1, Bitmap: 0b0100}, 0, []int{31, 32, 33, 34, 35, 36}, 152, 2, 4},
	} {
		a, err := c.m.Assignment(brCell(c.prb, phy.FDD), lte.Identity{RNTI: 9, Kind: c.kind}, 10, Repeating{Most: c.most})
		require.NoError(t, err, name)
		assert.Equal(t, []any{c.prbs, c.bits, c.qm, c.repeats, lte.Timing{Start: 12, Repetitions: c.repeats - 1}},
			[]any{prbList(a.PRBs[1]), a.TBs[0].Bits, a.TBs[0].Modulation, a.BR.Count, a.At}, name)
	}
}

// The last column of TS 36.213 Table 7.1.7.2.8-1, and the DwPTS of 7.1.7.
func TestBRSizesOfTBs(t *testing.T) {
	cell, m := brCell(25, phy.FDD), BR{Format: Format61A, WidePDSCH: true, Resources: 11}
	require.True(t, m.SetNarrowbands(cell, 0, 4))
	for m.MCS = range 12 {
		a, err := m.Assignment(cell, brRNTI, 0, Repeating{})
		require.NoError(t, err)
		assert.Equal(t, []int{648, 872, 1064, 1384, 1736, 2088, 2472, 2984, 3368, 3752, 3752, 4008}[m.MCS], a.TBs[0].Bits)
	}
	for repetition, want := range []int{208, 328} {
		m = BR{Format: Format61A, Resources: 11, MCS: 3, RepetitionNumber: repetition}
		a, err := m.Assignment(brCell(6, phy.TDD), brRNTI, 4, Repeating{})
		require.NoError(t, err)
		assert.Equal(t, [2]int{6, want}, [2]int{int(a.At.Start), a.TBs[0].Bits})
	}
}

func TestBRRepetitionLevels(t *testing.T) {
	var got []string
	for _, most := range []int{0, 16, 32} {
		got = append(got, fmt.Sprint(Repetitions(lte.ModeA, most)))
	}
	for _, most := range []int{0, 192, 256, 384, 512, 768, 1024, 1536, 2048} {
		got = append(got, fmt.Sprint(Repetitions(lte.ModeB, most)))
	}
	for field := range 4 {
		got = append(got, fmt.Sprint(PagingRepetitions(field)))
	}
	// TS 36.213 Tables 7.1.11-1, -2 and -3.
	assert.Equal(t, "{1,2,4,8}{1,4,8,16}{1,4,16,32}"+
		"{4,8,16,32,64,128,256,512}{1,4,8,16,32,64,128,192}{4,8,16,32,64,128,192,256}{4,16,32,64,128,192,256,384}{4,16,64,128,192,256,384,512}"+
		"{8,32,128,192,256,384,512,768}{4,8,16,64,128,256,512,1024}{4,16,64,256,512,768,1024,1536}{4,16,64,128,256,512,1024,2048}"+
		"{1,2,4,8,16,32,64,128}{4,8,16,32,64,128,192,256}{32,64,128,192,256,384,512,768}{192,256,384,512,768,1024,1536,2048}",
		strings.NewReplacer("[", "{", "]", "}", " ", ",").Replace(strings.Join(got, "")))
}

// TS 36.213 Tables 8.1.3-1 and 8.6.1-2.
func TestBRGrants(t *testing.T) {
	cell := brCell(15, phy.FDD)
	for field, want := range [][2]int{{8, 1}, {9, 1}, {10, 1}, {11, 1}, {12, 1}, {13, 1}, {8, 2}, {10, 2}} {
		g, err := (&BR{Format: Format60B, Narrowband: 1, Resources: field}).Grant(cell, brRNTI, Repeating{})
		require.NoError(t, err)
		assert.Equal(t, want, [2]int{g.Start, g.Length})
	}
	for mcs, want := range map[int][2]int{0: {2, 16}, 10: {2, 144}, 11: {4, 144}, 15: {4, 256}} {
		g, err := (&BR{Format: Format60A, MCS: mcs}).Grant(cell, brRNTI, Repeating{})
		require.NoError(t, err)
		assert.Equal(t, want, [2]int{g.Modulation, g.Bits})
	}
	hopping := lte.Hopping{Interval: 2, Narrowbands: 2, Offset: 1}
	for flag, want := range map[bool]lte.Hopping{true: hopping, false: {}} {
		g, _ := (&BR{Format: Format60A, Hopping: flag}).Grant(cell, brRNTI, Repeating{Hopping: hopping, ByFlag: true})
		assert.Equal(t, want, g.BR.Hopping)
	}
}

// TS 36.213 8.1.5, from the PRBs of each group.
// TS 36.213 8.6.2: N_PRB is 6 for the resource allocations 110 and 111, and otherwise 3.
func TestModeBTakesTheSizesOfThreeOrSixPRBs(t *testing.T) {
	for resources := range 8 {
		want := []int{56, 88, 144, 176, 208, 224, 256, 328, 392, 456, 504}
		if resources >= 0b110 {
			want = []int{152, 208, 256, 328, 408, 504, 600, 712, 808, 936, 1032}
		}
		for mcs, bits := range want {
			g, err := (&BR{Format: Format60B, Resources: resources, MCS: mcs}).Grant(brCell(15, phy.FDD), brRNTI, Repeating{})
			require.NoError(t, err)
			assert.Equal(t, bits, g.Bits, "allocation %03b, MCS %d", resources, mcs)
		}
	}
}

func TestUplinkAllocationType4(t *testing.T) {
	for _, prb := range []int{15, 25, 50, 75, 100} {
		groups, k, most := 6*(prb/6)/3, 9, 8
		if prb == 15 {
			k, most = 5, 4
		}
		for length := 3; length <= most; length++ {
			for start := 0; start+length <= groups; start++ {
				prime := (2*groups-k)*(most-length+1) - start - 1
				if length-1 <= most/2 {
					prime = (2*groups-k)*(length-3) + start
				}
				value, first := prime/11*32+prime%11+21, 3*start+prb/2-6*(prb/6)/2
				if prb%2 == 1 && start >= groups/2 {
					first++
				}
				m, cell := BR{Format: Format60A, WidePUSCH: true}, brCell(prb, phy.FDD)
				require.True(t, m.SetWideGrant(cell, start, length))
				require.Equal(t, value, m.Narrowband<<5|m.Resources)
				require.Less(t, m.Narrowband, 1<<narrowbandBits(prb))
				g, err := m.Grant(cell, brRNTI, Repeating{})
				require.Equal(t, []any{first, 3 * length, length == 7}, []any{g.Start, g.Length, err != nil})
			}
		}
	}
}

// TS 36.213 Tables 6-2 and 6.2-A to 6.2-D.
func TestBRRARGrants(t *testing.T) {
	cell, id := brCell(50, phy.FDD), lte.Identity{RNTI: 70, Kind: lte.KindTemporary}
	var common lte.Common
	const inA, inB = 0b110_1101_01_111_100_0_1_10_0, 0b11_110_000_10_01
	a, b := ParseBRRARGrant(cell, lte.ModeA, inA), ParseBRRARGrant(cell, lte.ModeB, inB)
	assert.Equal(t, [2]uint32{inA, inB}, [2]uint32{a.Bits(cell), b.Bits(cell)})

	g, next, err := a.Grant(cell, &common, 0, 7, id)
	require.NoError(t, err)
	assert.Equal(t, []any{38, 3, 2, 328, 4, true, 1}, []any{g.Start, g.Length, g.BR.Count, g.Bits, g.TPC, g.Delay, next})
	g, next, err = b.Grant(cell, &common, 2, 6, id)
	require.NoError(t, err)
	assert.Equal(t, []any{7, 2, 4, 256, 7}, []any{g.Start, g.Length, g.BR.Count, g.Bits, next})

	common.BR.MaxPUSCHRepetitions = lte.ByMode{A: 32, B: 192}
	for b.RepetitionNumber = range 8 {
		g, _, _ = b.Grant(cell, &common, 2, 6, id)
		assert.Equal(t, []int{1, 3, 6, 12, 24, 48, 96, 192}[b.RepetitionNumber], g.BR.Count)
	}
}

// TS 36.212 5.3.3.1: two more bits for an assignment, and no padding away from the sizes of Table 5.3.3.1.2-1.
func TestSizesAndTheOffsetOnTheEPDCCH(t *testing.T) {
	cell := brCell(50, phy.FDD)
	for format, want := range map[Format]int{Format0: 28, Format1A: 28, Format1: 33, Format1B: 30, Format2A: 42, Format2: 45, Format2C: 44} {
		m := Message{Format: format, Enhanced: true, ARO: 2}
		payload := m.Pack(nil, cell)
		require.Len(t, payload, want, format)
		got := Message{Format: format, Enhanced: true}
		require.NoError(t, got.Unpack(payload, cell))
		if format != Format0 {
			assert.Equal(t, []any{[]byte{1, 0}, 2}, []any{payload[want-2:], got.ARO}, format)
		}
	}
}

func FuzzBR(f *testing.F) {
	for i := range uint64(300) {
		f.Add(i*0x9e3779b97f4a7c15, uint16(i*2311))
	}
	f.Fuzz(func(t *testing.T, word uint64, choices uint16) {
		choose := func(n int) int {
			choice := int(choices) % n
			choices /= uint16(n)
			return choice
		}
		cell := brCell(lte.Bandwidths[choose(6)], phy.Duplex(choose(2)))
		m := BR{
			Format: []Format{Format61A, Format61B, Format62, Format3}[choose(4)], TransmissionMode: []int{0, 1, 6, 9}[choose(4)],
			WidePDSCH: choose(2) == 0, WidePUSCH: choose(2) == 0,
		}
		id := lte.Identity{RNTI: 5, Kind: []lte.RNTIKind{lte.KindC, lte.KindRA, lte.KindPaging}[choose(3)]}
		payload, again := make([]byte, m.Size(cell)), m
		for i := range payload {
			payload[i] = byte(word >> i & 1)
		}
		require.ErrorIs(t, m.Unpack(payload[1:], cell), ErrSize)
		require.NoError(t, m.Unpack(payload, cell))
		require.NoError(t, again.Unpack(m.Pack(nil, cell), cell))
		require.Equal(t, m, again)
		m.Fields(cell, func(string, int) {})
		if a, err := m.Assignment(cell, id, 7, Repeating{}); err == nil {
			prbs := prbList(a.PRBs[0])
			require.True(t, a.TBs[0].Bits > 0 && a.Process < lte.MaxDownlinkProcesses && prbs[len(prbs)-1] < cell.PRB && len(prbs) <= 24, "%+v", a)
		}
		rar, _, rarErr := ParseBRRARGrant(cell, m.Mode(), uint32(word)).Grant(cell, new(lte.Common), 0, 0, brRNTI)
		g, err := m.Grant(cell, id, Repeating{})
		for g, ok := range map[lte.Grant]bool{g: err == nil, rar: rarErr == nil} {
			require.True(t, !ok || g.Bits > 0 && g.BR.Count > 0 && g.Start+g.Length <= cell.PRB, "%+v", g)
		}
	})
}
