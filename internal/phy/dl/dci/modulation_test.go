package dci

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
	"github.com/lteue/lteue/phy"
)

func withModulation(mode int, c lte.ModulationConfig) *lte.Dedicated {
	return &lte.Dedicated{TransmissionMode: mode, Modulation: c}
}

// onFiftyPRB returns the mode's message for the whole band, with one TB.
func onFiftyPRB(cell *lte.Cell, d *lte.Dedicated, mcs int) Message {
	m := Message{Format: ForMode(d.TransmissionMode), Modulation: ModulationFieldsOf(cell, d), Resources: 1<<17 - 1, TBs: [2]TB{{MCS: mcs}, {RV: 1}}}
	if m.Format.Compact() {
		m.Resources = RIV(50, 0, 50)
	}
	return m
}

// The payloads follow the lists of TS 36.212 5.3.3.1, on 6 PRB and the EPDCCH, where nothing is padded.
func TestTheFieldsOfMUSTAndTheWideMCSAreInOrder(t *testing.T) {
	cell := cellOf(6, 2)
	for mode, want := range map[int]string{
		2: "111111 100001 000 0 00 00 00 10",
		3: "111111 00 000 0 100001 0 00 110000 0 00 00 10",
		4: "111111 00 000 0 100001 0 00 11 110000 0 00 01 000 00",
		8: "111111 00 000 0 100001 0 00 110000 0 00 00 10",
		9: "111111 00 000 000 100001 0 00 110000 0 00 00 10",
	} {
		d := withModulation(mode, lte.ModulationConfig{Scaling: 4, MUST: lte.MUSTConfig{Layers: 1}})
		blank := Message{Format: ForMode(mode), Modulation: ModulationFieldsOf(cell, d), Enhanced: true}
		m := blank
		m.Resources, m.TBs[0].MCS, m.MUST = 63, 33, 2
		if mode > 2 {
			m.TBs[1].MCS = 48
		}
		if mode == 4 {
			m.MUST, m.TBs[0].MUST, m.TBs[1].MUST = 0, 3, 1
		}
		payload, want := m.Pack(nil, cell), strings.ReplaceAll(want, " ", "")
		if len(payload) > len(want) { // as long as format 1A
			want += "0"
		}
		assert.Equal(t, want, strings.Map(func(bit rune) rune { return '0' + bit }, string(payload)), "mode %d", mode)
		require.NoError(t, blank.Unpack(payload, cell))
		assert.Equal(t, m, blank)
	}
}

func TestOnlySomeFormatsGrow(t *testing.T) {
	d := withModulation(4, lte.ModulationConfig{Scaling: 4, MUST: lte.MUSTConfig{Layers: 1}})
	cell := cellOf(50, 2)
	for _, format := range []Format{Format0, Format1A, Format1C, Format3} {
		assert.Equal(t, Size(cell, format), (&Message{Format: format, Modulation: ModulationFieldsOf(cell, d)}).Size(cell), format)
	}
	assert.False(t, ModulationFieldsOf(cellOf(50, 4), d).Near, "four ports have no near UE")
	d.TransmissionMode = 7
	assert.False(t, ModulationFieldsOf(cell, d).Near)
}

func TestAlternativeTBSIndicesGoWithTheirFormats(t *testing.T) {
	cell := cellOf(100, 2)
	for _, c := range []struct {
		table lte.Table
		alt   lte.AltTBS
		mcs   int
		// bits is by mode: 1, 3, 4, 5, 6, 8, 9 and 10.
		bits [8]int
	}{
		{lte.Table64, lte.Alt26A, 28, [...]int{75376, 75376, 75376, 75376, 75376, 75376, 66592, 66592}},
		{lte.Table256, lte.Alt33A, 27, [...]int{97896, 97896, 97896, 97896, 97896, 97896, 87936, 87936}},
		{lte.Table256, lte.Alt33B, 27, [...]int{100752, 100752, 100752, 97896, 100752, 97896, 97896, 97896}},
		{lte.Table1024, lte.Alt33A | lte.Alt33B, 22, [...]int{100752, 100752, 100752, 97896, 100752, 97896, 87936, 87936}},
		{lte.Table1024, lte.Alt37A, 26, [...]int{119816, 119816, 119816, 119816, 119816, 119816, 119816, 119816}},
		{lte.Table1024, lte.Alt26A, 26, [...]int{125808, 125808, 125808, 125808, 125808, 125808, 125808, 125808}},
	} {
		for i, mode := range [...]int{1, 3, 4, 5, 6, 8, 9, 10} {
			d := withModulation(mode, lte.ModulationConfig{AltTBS: c.alt})
			d.SetTable(c.table)
			m := onFiftyPRB(cell, d, c.mcs)
			m.Resources = 1<<25 - 1
			if m.Format.Compact() {
				m.Resources = RIV(100, 0, 100)
			}
			a, err := m.Assignment(cell, d, user, 1)
			require.NoError(t, err)
			assert.Equal(t, c.bits[i], a.TBs[0].Bits, "%+v in mode %d", c, mode)

			compact := Message{Format: Format1A, Resources: RIV(100, 0, 100), TBs: [2]TB{{MCS: 28}}}
			a, err = compact.Assignment(cell, d, user, 1)
			require.NoError(t, err)
			assert.Equal(t, 75376, a.TBs[0].Bits, "format 1A keeps Release 8's")
		}
	}
}

func TestTheWideMCSScalesItsPRBs(t *testing.T) {
	cell := cellOf(50, 2)
	bits := func(d *lte.Dedicated, mcs int) (int, error) {
		m := onFiftyPRB(cell, d, mcs)
		a, err := m.Assignment(cell, d, user, 1)
		return a.TBs[0].Bits, err
	}
	// MCS 52 has I_TBS 21, here on 25, 31, 37 and 43 PRB.
	for eighths, want := range map[uint8]int{4: 12576, 5: 15840, 6: 18336, 7: 21384} {
		got, err := bits(withModulation(2, lte.ModulationConfig{Scaling: eighths}), 52)
		require.NoError(t, err)
		assert.Equal(t, want, got, eighths)
	}
	d := withModulation(2, lte.ModulationConfig{Scaling: 7})
	got, _ := bits(d, 23)
	assert.Equal(t, 25456, got, "the same index, not scaled")
	for _, beyond := range []int{30, 53, 62} {
		_, err := bits(d, beyond)
		require.ErrorIs(t, err, ErrMCS, "256QAM without its CQI table")
	}
	cell.Duplex, cell.TDD = phy.TDD, lte.TDDConfig{Known: true, SpecialSubframe: 4}
	got, _ = bits(d, 52)
	assert.Equal(t, 15840, got, "DwPTS rounds once: 32 PRB")
}

func TestASizeWithoutTranslationIsRefused(t *testing.T) {
	cell, d := cellOf(100, 2), withModulation(9, lte.ModulationConfig{QAM1024: true})
	// I_TBS 35 on 92 PRB has 101840 bits on one layer.
	m := Message{Format: Format2C, Resources: 1<<23 - 1, PrecodingInfo: 5, TBs: [2]TB{{MCS: 24}, {RV: 1}}}
	_, err := m.Assignment(cell, d, user, 1)
	assert.ErrorIs(t, err, ErrMCS)
}

func TestThePowerRatioReachesItsTBs(t *testing.T) {
	cell := cellOf(50, 2)
	for mode, want := range map[int][2]int{2: {2, 0}, 3: {2, 2}, 4: {2, 0}} {
		d := withModulation(mode, lte.ModulationConfig{MUST: lte.MUSTConfig{Layers: 1, HasPA: true, PA: 1}})
		d.QAM256, d.PA = true, -3
		m := onFiftyPRB(cell, d, 19)
		m.TBs[1] = TB{MCS: 3}
		a, err := m.Assignment(cell, d, user, 1)
		require.NoError(t, err)
		assert.InDelta(t, -3, d.PAOf(&a), 0)
		m.SetRatio(0, 2)
		a, err = m.Assignment(cell, d, user, 1)
		require.NoError(t, err)
		assert.Equal(t, want, [2]int{a.TBs[0].MUST, a.TBs[1].MUST}, mode)
		assert.InDelta(t, 1, d.PAOf(&a), 0)
		m.TBs[0].MCS = 20
		_, err = m.Assignment(cell, d, user, 1)
		assert.ErrorIs(t, err, ErrSuperposed)
	}
}

// TS 36.212 5.3.3.1.5C, with its Tables 5.3.3.1.5C-1 to -5. Orders are those on ports 7, 8, 11 and 13.
func TestTheInterferersAreOnTheFreePorts(t *testing.T) {
	cell := cellOf(50, 2)
	for _, c := range []struct {
		// kMax is 0 without dmrs-tableAlt.
		kMax, bits, codewords, ports, field int
		orders                              [4]uint8
	}{
		{0, 2, 1, 0, 0b01, [4]uint8{0, 2, 0, 0}},
		{0, 2, 1, 2, 0b10, [4]uint8{4, 0, 0, 0}},
		{0, 2, 1, 3, 0b11, [4]uint8{8, 0, 0, 0}},
		{0, 2, 2, 0, 0b11, [4]uint8{}},
		{1, 4, 1, 4, 0b00_11, [4]uint8{}},
		{1, 4, 1, 4, 0b01_00, [4]uint8{0, 2, 0, 0}},
		{1, 4, 1, 6, 0b10_10, [4]uint8{0, 0, 6, 0}},
		{1, 4, 1, 10, 0b11_11, [4]uint8{0, 0, 8, 0}},
		{1, 4, 2, 2, 0b10_01, [4]uint8{0, 0, 0, 4}},
		{3, 6, 1, 8, 0b01_10_11, [4]uint8{2, 4, 0, 8}},
		{3, 6, 2, 4, 0b10_01_11, [4]uint8{4, 2, 0, 0}},
		{3, 6, 1, 2, 0b01_11_11, [4]uint8{2, 0, 0, 0}},
	} {
		d := withModulation(9, lte.ModulationConfig{MUST: lte.MUSTConfig{Layers: uint8(max(c.kMax, 1))}})
		d.LongCovers = c.kMax > 0
		m := onFiftyPRB(cell, d, 5)
		m.PrecodingInfo, m.MUST, m.TBs[1].RV = c.ports, c.field, 2-c.codewords
		a, err := m.Assignment(cell, d, user, 1)
		require.NoError(t, err)
		assert.Equal(t, c.bits, int(m.Modulation.InterferenceBits))
		assert.Equal(t, c.orders, a.Interference.Orders, "%+v", c)
	}
}

func TestAGrantsTableGoesByFormatAndSet(t *testing.T) {
	const inFirst, inSecond = 2, 3
	allowed := func(c lte.Uplink256, sets bool) (got [4]bool) {
		d := withModulation(1, lte.ModulationConfig{Uplink256: c})
		if sets {
			d.SecondPower = &lte.SecondPowerSet{Subframes: 1 << inSecond}
		}
		for i, format := range []Format{Format0, Format4} {
			m := Message{Format: format}
			got[2*i], got[2*i+1] = m.Allows256QAM(d, inFirst), m.Allows256QAM(d, inSecond)
		}
		return got
	}
	plain, bySet := lte.Uplink256{Format4: [2]bool{true, true}}, lte.Uplink256{Format0: [2]bool{true, false}, Format4: [2]bool{false, true}, BySet: true}
	assert.Equal(t, [4]bool{false, false, true, true}, allowed(plain, false))
	assert.Equal(t, [4]bool{true, false, false, true}, allowed(bySet, true))
	assert.Zero(t, allowed(plain, true), "TS 36.213 8.6.1 wants the flags that go with tpc-SubframeSet")
	assert.Zero(t, allowed(bySet, false))

	g, err := (&Message{Format: Format0, QAM256: true, Resources: RIV(100, 0, 100), TBs: [2]TB{{MCS: 28}}}).Grant(cellOf(100, 1), user, false)
	require.NoError(t, err)
	assert.Equal(t, [2]int{8, 105528}, [2]int{g.Modulation, g.Bits})
}

func TestAnyPayloadUnderAnyModulationResolvesOrIsRefused(t *testing.T) {
	rng := codingtest.Rand(19)
	resolved := 0
	for range 5000 {
		cell := cellOf(lte.Bandwidths[rng.IntN(len(lte.Bandwidths))], 2<<rng.IntN(2))
		d := withModulation(1+rng.IntN(lte.HighestMode), lte.ModulationConfig{
			Scaling: []uint8{0, 4, 7}[rng.IntN(3)], AltTBS: lte.AltTBS(rng.IntN(16)), MUST: lte.MUSTConfig{Layers: []uint8{0, 1, 3}[rng.IntN(3)]},
		})
		d.SetTable(lte.Table(rng.IntN(int(lte.Tables))))
		d.LongCovers = rng.IntN(2) == 0
		m := Message{Format: ForMode(d.TransmissionMode), Modulation: ModulationFieldsOf(cell, d)}
		require.NoError(t, m.Unpack(codingtest.Bits(rng, m.Size(cell)), cell))
		a, err := m.Assignment(cell, d, user, 1)
		for _, tb := range a.TBs {
			if err == nil && tb.Enabled {
				resolved++
				require.True(t, tb.Modulation >= 2 && tb.Modulation <= d.Order() && tb.Bits%8 == 0, "%+v", tb)
				require.True(t, tb.MUST == 0 || tb.Modulation <= 6 && a.Layers <= 2, "%+v", a)
			}
		}
	}
	assert.Greater(t, resolved, 2000)
}
