package dci

import (
	"math/big"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

// TS 36.213 8.1.2, with its s_i counted from 1. The index is written straight into the payload.
func TestEveryPairOfClusters(t *testing.T) {
	for _, prb := range lte.Bandwidths {
		cell, size := cellOf(prb, 1), lte.RBGSize(prb)
		n, field := (prb+size-1)/size+1, 1+rivBits(prb)
		var each func(s []int)
		each = func(s []int) {
			for next := s[len(s)-1] + 1; len(s) <= 4 && next <= n; next++ {
				each(append(s, next))
			}
			if len(s) <= 4 {
				return
			}
			r := 0
			for i, si := range s[1:] {
				if n-si >= 4-i {
					r += int(new(big.Int).Binomial(int64(n-si), int64(4-i)).Int64())
				}
			}
			payload := make([]byte, Size(cell, Format0))
			for i := range field {
				payload[1+i] = byte(r >> (field - 1 - i) & 1)
			}
			payload[1+field+5+1+2+3+1] = 1
			m, _ := unpack(payload, cell, Format0)
			made := Message{Format: Format0}
			if fits := r < 1<<field; made.SetClusters(cell, [4]int{s[1] - 1, s[2] - 1, s[3] - 1, s[4] - 1}) != fits || fits && made != m {
				t.Fatalf("%d PRB, %v: made %+v, not %+v", prb, s[1:], made, m)
			} else if !fits {
				return
			}
			g, err := m.Grant(cell, lte.Identity{}, true)
			got := [...]int{g.Start, g.Start + g.Split, g.Start + g.Offset(g.Split), g.Start + g.Offset(g.Length-1) + 1}
			want := [...]int{(s[1] - 1) * size, (s[2] - 1) * size, (s[3] - 1) * size, min((s[4]-1)*size, prb)}
			if got != want || g.Hopping || (err == nil) != IsDFTSize(g.Length) {
				t.Fatalf("%d PRB, %v: %v (%v), not %v", prb, s[1:], got, err, want)
			}
		}
		each([]int{0})
	}
}

// Tables 9.2-1 and 9.2-1A.
func TestPersistentValidation(t *testing.T) {
	cell := cellOf(25, 2)
	tb := func(b TB) [2]TB { return [2]TB{b} }
	const ones = 511
	for i, c := range []struct {
		m    Message
		want Purpose
	}{
		{Message{Format: Format0, TBs: tb(TB{MCS: 15})}, Activation},
		{Message{Format: Format0, TBs: tb(TB{MCS: 16})}, Invalid},
		{Message{Format: Format0, TPC: 1}, Invalid},
		{Message{Format: Format0, CyclicShift: 4}, Invalid},
		{Message{Format: Format0, TPC: 3, CyclicShift: 4, TBs: tb(TB{MCS: 30, NDI: true})}, Retransmission},
		{Message{Format: Format0, Resources: ones, TBs: tb(TB{MCS: 31})}, Release},
		{Message{Format: Format0, Resources: ones - 1, TBs: tb(TB{MCS: 31})}, Invalid},
		{Message{Format: Format1A, TPC: 3, TBs: tb(TB{MCS: 15})}, Activation},
		{Message{Format: Format1A, Process: 1}, Invalid},
		{Message{Format: Format1, TBs: tb(TB{RV: 2})}, Invalid},
		{Message{Format: Format1A, TPC: 2, Resources: ones, TBs: tb(TB{MCS: 31})}, Release},
		{Message{Format: Format1, Resources: ones, TBs: tb(TB{MCS: 31})}, Invalid},
		{Message{Format: Format2A, TBs: [2]TB{{RV: 1, NDI: true}, {MCS: 3}}}, Activation},
		{Message{Format: Format2, TBs: [2]TB{{MCS: 3}, {MCS: 3}}}, Invalid},
	} {
		c.m.SPS = true
		heard := Message{Format: c.m.Format, SPS: true}
		require.NoError(t, heard.Unpack(c.m.Pack(nil, cell), cell))
		assert.Equal(t, c.m, heard, "case %d", i)
		assert.Equal(t, c.want, heard.Purpose(cell), "case %d", i)
	}
}

// Table 7.1-6, for format 1A in a cell of two ports.
func TestPersistentSchemes(t *testing.T) {
	for mode, port := range map[int]int{2: 0, 3: 0, 4: 0, 5: 0, 6: 0, 7: 5, 8: 7, 9: 7} {
		config := lte.Dedicated{TransmissionMode: mode, QAM256: true, SPS: lte.SPSConfig{Downlink: lte.SPSDownlink{Interval: 10, Processes: 3}}}
		m := Message{Format: Format1A, SPS: true, TPC: 3}
		a, err := m.Assignment(cellOf(25, 2), &config, lte.Identity{Kind: lte.KindSPS}, 21)
		require.NoError(t, err)
		assert.Equal(t, [4]int{port, 2, 0, 3}, [4]int{a.Port, a.Process, a.TPC, a.ARI}, "mode %d", mode)
		assert.Equal(t, port == 0, a.Scheme == lte.TransmitDiversity)
	}
}

func TestSRSRequestField(t *testing.T) {
	cell := cellOf(25, 2)
	cell.Duplex = phy.TDD
	// The bits before it, from TS 36.212 5.3.3.1.
	for format, before := range map[Format]int{
		Format0: 1 + 1 + 9 + 5 + 1 + 2 + 3 + 2 + 1, Format1A: 1 + 1 + 9 + 5 + 4 + 1 + 2 + 2 + 2,
		Format2B: 1 + 13 + 2 + 2 + 4 + 1, Format2C: 1 + 13 + 2 + 2 + 4 + 3,
	} {
		m := Message{Format: format, HasSRSRequest: true}
		want := m.Pack(nil, cell)
		want[before], m.SRSRequest = 1, true
		assert.Equal(t, want, m.Pack(nil, cell), format)
	}
	for _, prb := range lte.Bandwidths {
		for _, cell.Duplex = range []phy.Duplex{phy.FDD, phy.TDD} {
			cell.PRB = prb
			size := func(format Format) int { return (&Message{Format: format, HasSRSRequest: true}).Size(cell) }
			assert.Equal(t, size(Format0), size(Format1A))
			for mode := 1; mode <= lte.HighestMode; mode++ {
				assert.NotEqual(t, size(Format1A), size(ForMode(mode)))
				assert.False(t, new(Message).ambiguous(size(ForMode(mode))) || new(Message).ambiguous(size(Format1A)))
			}
		}
	}
}

func TestTheSPSIndexTakesThePlaceOfTheCyclicShift(t *testing.T) {
	cell := &lte.Cell{Cell: phy.Cell{PRB: 25, Ports: 1}}
	// Flag, hopping, 9 bits of RIV, MCS, NDI, TPC, the index, CSI request, allocation type, padding (TS 36.212 5.3.3.1.1).
	payload := []byte("0" + "0" + "000011001" + "00101" + "0" + "00" + "110" + "0" + "0" + "0")
	for i := range payload {
		payload[i] -= '0'
	}
	m := Message{Format: Format0, SPS: true}
	require.NoError(t, m.Unpack(payload, cell))
	assert.Equal(t, Invalid, m.Purpose(cell), "under the SPS C-RNTI")
	m.ReadSPSIndex()
	assert.Equal(t, [...]int{7, int(Activation)}, [...]int{int(m.SPSIndex), int(m.Purpose(cell))})
	assert.Equal(t, payload, m.Pack(nil, cell))
}
