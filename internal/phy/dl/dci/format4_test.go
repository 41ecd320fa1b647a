package dci

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

func format4(cell *lte.Cell, ports int) Message {
	return Message{Format: Format1B}.AsFormat4(cell, ports)
}

func TestFormat4Sizes(t *testing.T) {
	// The assignment has the wider of the RIV and the index of two clusters, and the other fields have 21 bits.
	for i, assignment := range []int{6, 7, 10, 12, 13, 14} {
		cell := cellOf(lte.Bandwidths[i], 2)
		assert.Equal(t, assignment+21+3, new(format4(cell, 2)).Size(cell), cell.PRB)
		assert.Equal(t, assignment+21+6, new(format4(cell, 4)).Size(cell), cell.PRB)
	}
	padded := 0
	for i := range 6 * 3 * 2 * 2 * 2 {
		cell, ports := cellOf(lte.Bandwidths[i%6], 1<<(i/6%3)), 2+2*(i/18%2)
		cell.Duplex = phy.Duplex(i / 36 % 2)
		for _, format := range []Format{Format1, Format2, Format2A, Format2B, Format2C} {
			downlink, plain := Message{Format: format, Enhanced: i >= 72}, new(format4(cell, ports)).Size(cell)
			if downlink.Size(cell) == plain {
				plain, padded = plain+1, padded+1
			}
			assert.Equal(t, plain, new(downlink.AsFormat4(cell, ports)).Size(cell))
		}
	}
	assert.Positive(t, padded)
}

func TestFormat4FieldsInOrder(t *testing.T) {
	cell := cellOf(25, 2)
	cell.Duplex, cell.TDD = phy.TDD, lte.TDDConfig{Assignment: 1, Known: true}
	// Carrier, RIV, TPC, cyclic shift, DAI, CSI, SRS, type, DMRS table, MCS and NDI twice, precoding.
	var payload []byte
	for _, c := range strings.ReplaceAll("101 0011100011 10 110 01 11 10 0 1 10011 1 00111 0 010010", " ", "") {
		payload = append(payload, byte(c-'0'))
	}
	m := Message{Format: Format1B, HasCIF: true, WideCSI: true, HasIFDMA: true}.AsFormat4(cell, 4)
	require.NoError(t, m.Unpack(payload, cell))
	assert.Equal(t, payload, m.Pack(nil, cell))
	assert.Equal(t, [2]int{5, 3}, [2]int{m.CIF, m.CSIField})
	grants, err := m.Grants(nil, cell, user, true)
	require.NoError(t, err)
	// Three layers: I_TBS 18 on 10 PRB, and I_TBS 7 as on 20 (TS 36.213 7.1.7.2.2).
	first := lte.Grant{
		Identity: user, Start: 2, Length: 10, TPC: 2, CyclicShift: 6, DAI: 1, SRSSet: 2, IFDMA: true, MCS: 19, NDI: true, Modulation: 4, Bits: 4008,
		Spatial: lte.Spatial{Ports: 4, Layers: 3, TPMI: 2, Paired: true},
	}
	second := first
	second.MCS, second.NDI, second.Modulation, second.Bits, second.Spatial.TB = 7, false, 2, 2472, 1
	assert.Equal(t, []lte.Grant{first, second}, grants)
}

func TestFormat0EndsWithTheDMRSTable(t *testing.T) {
	cell := cellOf(25, 2)
	m := Message{Format: Format0, HasIFDMA: true, IFDMA: true}
	assert.Equal(t, append(make([]byte, 1+1+9+5+1+2+3+1+1), 1), m.Pack(nil, cell))
	assert.Equal(t, Invalid, m.Purpose(cell), "TS 36.213 Table 9.2-1")
}

// Tables 5.3.3.1.8-2 and -3.
func TestFormat4Precoding(t *testing.T) {
	cell := cellOf(25, 2)
	for _, c := range []struct {
		ports  int
		paired bool
		// rows has the first and last index for a number of layers.
		rows map[uint8][2]int
	}{
		{2, false, map[uint8][2]int{1: {0, 5}}}, {2, true, map[uint8][2]int{2: {0, 0}}},
		{4, false, map[uint8][2]int{1: {0, 23}, 2: {24, 39}}}, {4, true, map[uint8][2]int{2: {0, 15}, 3: {16, 27}, 4: {28, 28}}},
	} {
		for index := range map[int]int{2: 8, 4: 64}[c.ports] {
			m := format4(cell, c.ports)
			m.Resources, m.PrecodingInfo, m.TBs[1].MCS = RIV(25, 0, 2), index, 5
			if c.paired {
				m.TBs[0].MCS = 28
			}
			grants, err := m.Grants(nil, cell, user, true)
			var want lte.Spatial
			for layers, row := range c.rows {
				if index >= row[0] && index <= row[1] {
					want = lte.Spatial{Ports: uint8(c.ports), Layers: layers, TPMI: uint8(index - row[0]), Paired: c.paired, TB: 1}
				}
			}
			if want.Ports == 0 {
				require.ErrorIs(t, err, ErrUplinkPrecoding)
				continue
			}
			require.Len(t, grants, want.Codewords())
			assert.Equal(t, want, grants[len(grants)-1].Spatial)
			m.SetPrecoder(want)
			assert.Equal(t, index, m.PrecodingInfo)
		}
	}
}

// TS 36.213 8.6.1 and 8.6.2.
func TestFormat4DisablesTBs(t *testing.T) {
	cell := cellOf(25, 2)
	grants := func(prbs, first, second, precoding int) ([]lte.Grant, error) {
		m := format4(cell, 4)
		m.Resources, m.TBs[0].MCS, m.TBs[1].MCS, m.CSIRequest, m.PrecodingInfo = RIV(25, 0, prbs), first, second, true, precoding
		return m.Grants(nil, cell, user, true)
	}
	for _, c := range []struct {
		prbs, first, second, precoding, count, lastTB int
		controlOnly                                   bool
	}{
		{2, 0, 28, 0, 1, 1, false}, {1, 0, 28, 0, 1, 0, false}, {1, 0, 0, 0, 2, 1, false}, {2, 28, 28, 0, 2, 1, false},
		{4, 0, 29, 0, 1, 1, true}, {4, 29, 0, 24, 1, 0, false}, {4, 29, 29, 0, 2, 1, false}, {5, 29, 0, 0, 1, 0, false},
	} {
		list, err := grants(c.prbs, c.first, c.second, c.precoding)
		require.NoError(t, err)
		require.Len(t, list, c.count, c)
		last := list[c.count-1]
		assert.Equal(t, []any{c.lastTB, c.count - 1, c.controlOnly}, []any{int(last.Spatial.TB), last.Spatial.Codeword(), last.ControlOnly()}, c)
	}
	_, err := grants(1, 28, 28, 0)
	require.ErrorIs(t, err, ErrEmpty)
	_, err = grants(2, 0, 0, 0)
	require.ErrorIs(t, err, ErrEmpty)
}

func TestFormat4HasEveryPairOfClustersAndSurvivesNoise(t *testing.T) {
	cell, rng := cellOf(100, 2), rand.New(rand.NewPCG(4, 0))
	m := format4(cell, 2)
	m.TBs[0].MCS = 1
	require.True(t, m.SetClusters(cell, [...]int{0, 1, 2, 3}))
	read := format4(cell, 2)
	require.NoError(t, read.Unpack(m.Pack(nil, cell), cell))
	grants, err := read.Grants(nil, cell, user, true)
	require.NoError(t, err)
	assert.Equal(t, [4]int{0, 8, 4, 4}, [4]int{grants[0].Start, grants[0].Length, grants[0].Split, grants[0].Gap})
	for i := range 3000 {
		cell := cellOf(lte.Bandwidths[i%6], 2)
		m := format4(cell, 2+i/6%2*2)
		payload := make([]byte, m.Size(cell))
		for j := range payload {
			payload[j] = byte(rng.IntN(2))
		}
		require.NoError(t, m.Unpack(payload, cell))
		grants, _ := m.Grants(nil, cell, user, true)
		for _, g := range grants {
			require.LessOrEqual(t, g.Start+g.Length+g.Gap, cell.PRB)
		}
	}
}
