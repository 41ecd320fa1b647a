package sidelink

import (
	"math/bits"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/dci"
)

func TestPatternsAreThoseOfTheTable(t *testing.T) {
	// Rows of TS 36.213 Table 14.1.1.1.1-1, with b'_0 first.
	for index, row := range map[int]uint8{0: 0b10000000, 7: 0b00000001, 13: 0b00110000, 35: 0b00000011, 36: 0b11110000, 56: 0b10101010, 77: 0b01101001, 105: 0b00001111, 106: 0xFF, 107: 0} {
		assert.Equal(t, Pattern(bits.Reverse8(row)), TRP(index), index)
	}
}

func TestSpanReversesRIV(t *testing.T) {
	for _, n := range []int{1, 3, 10, 25} {
		for start := range n {
			for length := 1; start+length <= n; length++ {
				first, count, ok := Span(n, dci.RIV(n, start, length))
				require.Equal(t, []any{start, length, true}, []any{first, count, ok})
			}
		}
	}
}

func TestTheV2XPoolLeavesOutSynchronisationAndReservedSubframes(t *testing.T) {
	p := NewV2XSubframes("1111111111111111111100000000000000000000111111111111111111110000000000000000000011111111111111111111", 0, 80)
	require.Len(t, p.physical, 10100) // 10112 are left, of which 12 are reserved
	assert.Equal(t, 2, p.physical[0], "l_0 is reserved")
	// The second reserved one is l_842, which has 11 synchronisation subframes before it.
	_, exact := p.Logical(842 + 11)
	assert.False(t, exact)
	for _, tti := range []lte.TTI{2, 81, 10239, 10242, 50000} {
		k, _ := p.Logical(tti)
		assert.LessOrEqual(t, p.Physical(k)-tti, lte.TTI(2))
		assert.GreaterOrEqual(t, p.Physical(k), tti)
	}
}

func TestResourcesShareNoPlace(t *testing.T) {
	r := Resources{PRBs: 4, Start: 1, End: 23, Bitmap: "01101100"}
	comm, taken := NewCommPool(25, 40, r, nil, Hopping{}), map[Place]bool{}
	assert.Equal(t, 6, comm.DataSubframes[0], "mode 1 starts after the last PSCCH")
	for n := range comm.PSCCHResources() {
		places := comm.PSCCH(n)
		assert.NotEqual(t, places[0].Subframe, places[1].Subframe)
		taken[places[0]], taken[places[1]] = true, true
	}
	assert.Len(t, taken, 8*4)
	discovery := NewDiscoveryPool(25, 320, 2, 2, r)
	clear(taken)
	for n := range discovery.Resources() {
		taken[discovery.PSDCH(n, 0)], taken[discovery.PSDCH(n, 1)] = true, true
	}
	assert.Len(t, taken, 4*8)
}

// These are worked by hand from TS 36.213 14.1.1.4 and Table 8.4-2, for VRBs 2 and 3 of a pool of PRBs 5 to 14 and the highest 10.
func TestHoppingFollowsTheCarriersTable(t *testing.T) {
	for _, c := range []struct{ prb, bits, even, odd int }{
		{25, 0, 17, 7}, // by a half, to m_12
		{25, 1, 7, 21}, // type 2 mirrors the odd subframes, to m_16
		{50, 0, 12, 7}, // by a quarter, to m_7
		{50, 1, 47, 7}, // back by a quarter, to m_17
		{50, 2, 42, 7},
		{50, 3, 7, 46},
	} {
		carrier := Carrier{PRB: c.prb, Mode: 2}
		data := Resources{PRBs: 10, Start: 5, End: c.prb - 1, Offset: 4, Bitmap: "1"}
		pool := NewCommPool(c.prb, 40, data, &data, Hopping{Subbands: 1})
		sci, ok := carrier.WithHopping(SCI{RIV: dci.RIV(c.prb, 2, 2)}, c.bits)
		require.True(t, ok)
		a, err := carrier.Allocate(sci, 0)
		require.NoError(t, err)
		for j, want := range []int{c.even, c.odd, c.even} {
			first, ok := pool.FirstPRB(&carrier, sci, &a, j)
			assert.Equal(t, []any{want, true}, []any{first, ok}, "%+v in subframe %d", c, j)
		}
	}
}

func checkMessages(t *testing.T, shape uint16, payload uint64) {
	c := Carrier{PRB: Bandwidths()[shape%6], Mode: Mode(shape/6%4 + 1)}
	if c.Mode.V2X() {
		c.Subchannels.Size = int(shape / 24 % 20)
	}
	c = c.WithDefaults()
	if c.Check() != nil {
		return
	}
	var message []byte
	for i := range MaxMessage {
		message = append(message, byte(payload>>i&1))
	}
	if mib, ok := ParseMIB(message); ok {
		require.Equal(t, message[:21], mib.Append(nil, c.Mode)[:21])
	}
	sci := c.ParseSCI(message)
	require.Equal(t, message[:c.SCIBits()], c.AppendSCI(nil, sci))
	if a, err := c.Allocate(sci, int(payload>>56)%max(c.Subchannels.Count, 1)); err == nil {
		require.True(t, a.First >= 0 && a.PRBs > 0 && a.First+a.PRBs <= c.PRB && a.Size > 0, a)
	}
}

func TestAnyMessageIsSafe(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 20000 {
		checkMessages(t, uint16(random.Uint32()), random.Uint64())
	}
}

func FuzzMessages(f *testing.F) {
	f.Add(uint16(21), uint64(0x123456789))
	f.Fuzz(checkMessages)
}
