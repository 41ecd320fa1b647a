package dci

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

func unpack(payload []byte, cell *lte.Cell, format Format) (Message, error) {
	m := Message{Format: format}
	err := m.Unpack(payload, cell)
	return m, err
}

func cellOf(prb, ports int) *lte.Cell { return &lte.Cell{Cell: phy.Cell{PRB: prb, Ports: ports}} }

var (
	user      = lte.Identity{RNTI: 0x46}
	broadcast = lte.Identity{RNTI: lte.SIRNTI, Kind: lte.KindSI}
	formats   = []Format{Format0, Format1, Format1A, Format1C, Format2, Format2A, Format3, Format3A, Format1B, Format1D, Format2B, Format2C}
)

func TestSizes(t *testing.T) {
	for format, want := range map[Format][6]int{
		Format1A: {21, 22, 25, 27, 27, 28}, Format1: {19, 23, 27, 31, 33, 39}, Format1C: {8, 10, 12, 13, 14, 15},
		Format2: {31, 34, 39, 43, 45, 51}, Format2A: {28, 31, 36, 41, 42, 48},
	} {
		for i, prb := range lte.Bandwidths {
			assert.Equal(t, want[i], Size(cellOf(prb, 2), format), "format %v, %d PRB", format, prb)
		}
	}
	// The reference channels R.17, and R.15 to R.17 of TDD (TS 36.101 A.3.5).
	assert.Equal(t, 42, Size(cellOf(25, 4), Format2))
	for want, c := range map[int]struct {
		prb, ports int
		format     Format
	}{34: {50, 1, Format1}, 46: {50, 2, Format2}, 45: {25, 4, Format2}} {
		cell := cellOf(c.prb, c.ports)
		cell.Duplex = phy.TDD
		assert.Equal(t, want, Size(cell, c.format))
	}
}

func TestEveryRIVRoundTrips(t *testing.T) {
	assert.Equal(t, 1250, RIV(50, 0, 26))
	for blocks := 1; blocks <= lte.MaxPRB; blocks++ {
		for riv := range blocks * (blocks + 1) / 2 {
			start, length, err := fromRIV(riv, blocks)
			if err != nil || start < 0 || length < 1 || start+length > blocks || RIV(blocks, start, length) != riv {
				t.Fatalf("RIV %d of %d blocks: %d+%d, %v", riv, blocks, start, length, err)
			}
		}
		_, _, err := fromRIV(blocks*(blocks+1)/2, blocks)
		require.ErrorIs(t, err, ErrRIV)
	}
}

func TestFormat1CHasOneSizeForBothGaps(t *testing.T) {
	cell := cellOf(50, 2)
	for _, second := range []bool{false, true} {
		sent := Message{Format: Format1C, SecondGap: second, Resources: 23}
		payload := sent.Pack(nil, cell)
		require.Len(t, payload, 13)
		got, err := unpack(payload, cell, Format1C)
		require.NoError(t, err)
		a, err := got.Assignment(cell, nil, broadcast, 5)
		require.NoError(t, err)
		assert.Equal(t, [2]int{12, 12}, [2]int{a.PRBs[0].Count(), a.PRBs[1].Count()})
	}
}

// The oracle is the prose of TS 36.211 6.2.3.2, the matrix with its nulls, where the code follows its formulas.
func TestDistributedVRBsFollowTheMatrix(t *testing.T) {
	for prb := 6; prb <= lte.MaxPRB; prb++ {
		for _, second := range []bool{false, hasSecondGap(prb)} {
			v := newInterleaver(prb, second)
			matrix, next := make([][4]int, v.rows), 0
			for row := range matrix {
				for column := range 4 {
					matrix[row][column] = -1
					if column%2 == 0 || row < v.rows-(4*v.rows-v.unit)/2 {
						matrix[row][column] = next
						next++
					}
				}
			}
			place := 0
			for column := range 4 {
				for row := range matrix {
					if n := matrix[row][column]; n >= 0 {
						require.Equal(t, place, v.evenSlot(n), "%d PRB, VRB %d", prb, n)
						place++
					}
				}
			}
			all, err := v.distribute(0, v.vrbs)
			require.NoError(t, err)
			require.Equal(t, all[0], all[1])
			require.Equal(t, v.vrbs, all[0].Count())
			require.False(t, all[0].Has(prb))
			one, _ := v.distribute(0, 1)
			require.True(t, one[0].Has(0) && one[1].Has(v.gap))
		}
	}
}

func TestType1AddressesEachEndOfItsSubset(t *testing.T) {
	for _, prb := range lte.Bandwidths[1:] {
		size := lte.RBGSize(prb)
		width := Groups(prb) - lte.CeilLog2(size) - 1
		for subset := range size {
			var members []int
			for n := range prb {
				if n/size%size == subset {
					members = append(members, n)
				}
			}
			for i := range width {
				for shift, want := range [2]int{members[i], members[len(members)-width+i]} {
					set, err := type1((subset<<1|shift)<<width|1<<(width-1-i), prb)
					require.NoError(t, err)
					require.Equal(t, localised(want, 1), set)
				}
			}
		}
	}
}

func TestImpossibleMessagesAreNamed(t *testing.T) {
	config := lte.DefaultDedicated(2)
	for want, m := range map[error]Message{
		ErrSubset:    {Format: Format1, Type1: true, Resources: 3<<15 | 1},
		ErrEmpty:     {Format: Format1},
		ErrRIV:       {Format: Format1A, Resources: 1275},
		ErrPrecoding: {Format: Format2, Resources: 1, PrecodingInfo: 3},
		ErrFormat:    {Format: Format1C},
	} {
		_, err := m.Assignment(cellOf(50, 2), &config, user, 0)
		assert.ErrorIs(t, err, want)
	}
	_, err := (&Message{Format: Format0, Resources: RIV(50, 0, 7)}).Grant(cellOf(50, 2), user, false)
	assert.ErrorIs(t, err, ErrDFTSize)
}

func TestFourPortPrecodingInformation(t *testing.T) {
	for _, c := range []struct {
		info, codewords, layers, codebook int
		reported                          bool
	}{ // TS 36.212 Table 5.3.3.1.5-5
		{1, 1, 1, 0, false}, {16, 1, 1, 15, false}, {17, 1, 1, 0, true}, {18, 1, 2, 0, false}, {34, 1, 2, 0, true},
		{0, 2, 2, 0, false}, {16, 2, 2, 0, true}, {32, 2, 3, 15, false}, {34, 2, 4, 0, false}, {50, 2, 4, 0, true},
	} {
		got, err := closedLoop4(c.info, c.codewords)
		require.NoError(t, err)
		assert.Equal(t, lte.Precoding{Scheme: lte.ClosedLoop, Layers: c.layers, Codebook: c.codebook, Reported: c.reported}, got)
	}
	_, err := closedLoop4(35, 1)
	assert.Error(t, err)
	_, err = closedLoop4(51, 2)
	assert.Error(t, err)
}

func TestRARGrantAtEveryBandwidth(t *testing.T) {
	for _, prb := range lte.Bandwidths {
		raw := RARGrant{Resources: RIV(prb, 1, 3), MCS: 0, TPC: 5, Delay: true}
		if prb <= 25 {
			raw.Resources |= 1 << 9 // cut off
		}
		require.Equal(t, raw, ParseRARGrant(raw.Bits()))
		g, err := raw.Grant(cellOf(prb, 1), user)
		require.NoError(t, err)
		assert.Equal(t, lte.Grant{Identity: user, Start: 1, Length: 3, Modulation: 2, Bits: 56, TPC: 5, FromRAR: true, Delay: true}, g)
	}
	g, err := RARGrant{Hopping: true, Resources: 2<<8 | RIV(100, 5, 2)}.Grant(cellOf(100, 1), user)
	require.NoError(t, err)
	assert.Equal(t, [3]int{2, 5, 2}, [3]int{g.HoppingBits, g.Start, g.Length})
}

func TestOrderAndPowerCommands(t *testing.T) {
	cell := cellOf(25, 1)
	order := NewOrder(cell, lte.Order{Preamble: 60, Mask: 11})
	got, err := unpack(order.Pack(nil, cell), cell, Format1A)
	require.NoError(t, err)
	assert.True(t, got.IsOrder(cell))
	assert.Equal(t, order, got)

	payload := make([]byte, Size(cell, Format3))
	payload[2], payload[3] = 1, 1
	for format, want := range map[Format][]int{Format3: {-1, 3, -1}, Format3A: {-1, -1, 1}} {
		m, _ := unpack(payload, cell, format)
		for i, dB := range want {
			step, ok := m.PowerStep(cell, i+1)
			assert.Equal(t, []any{dB, true}, []any{step, ok})
		}
		_, ok := m.PowerStep(cell, 31)
		assert.False(t, ok)
	}
}

// checkPayload holds for any bits: what resolves lies inside the cell, and packs to the same fields.
func checkPayload(t *testing.T, choice uint16, bits uint64) {
	pick := func(n int) int {
		i := int(choice) % n
		choice /= uint16(n)
		return i
	}
	cell, format := cellOf(lte.Bandwidths[pick(6)], 1<<pick(3)), formats[pick(len(formats))]
	cell.Duplex, cell.TDD = phy.Duplex(pick(2)), lte.TDDConfig{Known: true, Assignment: 2, SpecialSubframe: 7}
	id, config := [2]lte.Identity{user, broadcast}[pick(2)], lte.Dedicated{QAM256: pick(2) == 1}
	payload := make([]byte, Size(cell, format))
	for i := range payload {
		payload[i] = byte(bits >> i & 1)
	}
	m, err := unpack(payload, cell, format)
	if err != nil {
		return
	}
	again, err := unpack(m.Pack(nil, cell), cell, format)
	require.NoError(t, err)
	require.Equal(t, m, again)
	if a, err := m.Assignment(cell, &config, id, lte.TTI(pick(2))); err == nil {
		band := localised(0, cell.PRB)
		for _, set := range a.PRBs {
			require.Zero(t, set[0]&^band[0]|set[1]&^band[1])
			require.Positive(t, set.Count())
		}
		require.True(t, a.Layers >= a.Codewords() && (a.Layers <= cell.Ports || a.Scheme == lte.Beamformed && a.Layers <= lte.MaxLayers))
	}
	if g, err := m.Grant(cell, id, true); err == nil {
		require.LessOrEqual(t, g.Start+g.Length, cell.PRB)
	}
}

func TestRandomPayloads(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 30000 {
		checkPayload(t, uint16(random.Uint32()), random.Uint64())
	}
}

func FuzzUnpack(f *testing.F) {
	f.Add(uint16(0), uint64(0x12345))
	f.Fuzz(checkPayload)
}

// Any bit that changes what a message says must show in its fields.
func TestFieldsLeaveNothingOut(t *testing.T) {
	random := rand.New(rand.NewPCG(15, 1))
	for range 2000 {
		cell, format := cellOf(lte.Bandwidths[random.IntN(6)], 2<<random.IntN(2)), formats[random.IntN(len(formats))]
		if random.IntN(2) == 0 {
			cell.Duplex, cell.TDD = phy.TDD, lte.TDDConfig{Known: true, Assignment: random.IntN(7)}
		}
		payload := make([]byte, Size(cell, format))
		for i := range payload {
			payload[i] = byte(random.IntN(2))
		}
		read := func() (Message, map[string]int) {
			m, err := unpack(payload, cell, format)
			require.NoError(t, err)
			fields := map[string]int{"format": int(m.Format)}
			m.Fields(cell, func(name string, value int) { fields[name] = value })
			return m, fields
		}
		before, fieldsBefore := read()
		payload[random.IntN(len(payload))] ^= 1
		after, fieldsAfter := read()
		require.Equal(t, before == after, assert.ObjectsAreEqual(fieldsBefore, fieldsAfter), "%+v, %+v", before, after)
	}
}
