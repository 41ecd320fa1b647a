package pusch

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/phy"
)

// These are worked by hand from TS 36.213 8.4.1, with an offset of 5: three blocks are spared at each edge.
func TestHoppingByGrant(t *testing.T) {
	for _, c := range []struct {
		prbs, bits, start, transmission int
		intra                           bool
		want                            [2]int
	}{
		{25, 0, 3, 0, true, [2]int{3, 12}},
		{25, 0, 14, 1, true, [2]int{14, 5}},
		{25, 0, 14, 2, false, [2]int{14, 14}},
		{25, 0, 14, 3, false, [2]int{5, 5}},
		{50, 0, 4, 0, true, [2]int{4, 15}},
		{50, 1, 4, 0, true, [2]int{4, 37}},
		{50, 2, 4, 0, true, [2]int{4, 26}},
		{100, 1, 30, 0, true, [2]int{30, 7}},
	} {
		p := &lte.PUSCH{Grant: lte.Grant{Start: c.start, Length: 2, Hopping: true, HoppingBits: c.bits}, Transmission: c.transmission}
		got, err := Place(&lte.Cell{UplinkPRB: c.prbs}, &lte.Common{PUSCH: lte.PUSCHCommon{HoppingOffset: 5, IntraSubframeHopping: c.intra}}, p, 0)
		require.NoError(t, err)
		assert.Equal(t, c.want, got, "%+v", c)
	}
}

// literalHop is n_PRB(n_s) of TS 36.211 5.3.4.
func literalHop(cell *lte.Cell, config lte.PUSCHCommon, vrb, frame, slot, transmission int) int {
	c, cInit := make([]byte, 200), cell.PCI
	if cell.Duplex == phy.TDD {
		cInit = 512*(frame%4) + cell.PCI
	}
	gold.Bits(c, uint32(cInit))
	i, mirror := slot/2, transmission%2
	if config.IntraSubframeHopping {
		i, mirror = slot, slot%2
	}
	nSB, offset := config.Subbands, config.HoppingOffset
	if nSB == 1 {
		return (vrb + (cell.PRB-1-2*(vrb%cell.PRB))*mirror) % cell.PRB
	}
	hop := 0
	for j := 0; j <= i; j++ {
		sum := 0
		for k := j*10 + 1; k <= j*10+9; k++ {
			sum += int(c[k]) << (k - (j*10 + 1))
		}
		if nSB == 2 {
			hop = (hop + sum) % nSB
		} else {
			hop = (hop + sum%(nSB-1) + 1) % nSB
		}
	}
	size, v := (cell.PRB-offset-offset%2)/nSB, vrb-(offset+1)/2
	return (v+hop*size+(size-1-2*(v%size))*int(c[i*10]))%(size*nSB) + (offset+1)/2
}

func TestHoppingByPattern(t *testing.T) {
	rng, placed := codingtest.Rand(1), 0
	for range 2000 {
		cell := &lte.Cell{Cell: phy.Cell{PCI: rng.IntN(504), PRB: lte.Bandwidths[1+rng.IntN(5)], Duplex: phy.Duplex(rng.IntN(2))}}
		config := lte.PUSCHCommon{Subbands: 1 + rng.IntN(4), HoppingOffset: rng.IntN(7), IntraSubframeHopping: rng.IntN(2) == 0}
		p := &lte.PUSCH{Grant: lte.Grant{Start: 3 + rng.IntN(cell.PRB-9), Length: 1 + rng.IntN(3), Hopping: true, HoppingBits: 1}, Transmission: rng.IntN(4)}
		if cell.PRB >= 50 {
			p.HoppingBits = 3
		}
		tti := lte.TTI(rng.IntN(lte.SFNPeriod))
		var want [2]int
		whole := true
		for slot := range want {
			var prbs []int
			for v := range p.Length {
				prbs = append(prbs, literalHop(cell, config, p.Start+v, tti.SFN(), 2*tti.Subframe()+slot, p.Transmission))
			}
			want[slot], whole = slices.Min(prbs), whole && slices.Max(prbs)-slices.Min(prbs) == p.Length-1
		}
		got, err := Place(cell, &lte.Common{PUSCH: config}, p, tti)
		require.Equal(t, whole, err == nil, err)
		if whole {
			require.Equal(t, want, got)
			placed++
		}
	}
	assert.Greater(t, placed, 1500)
}

func TestBadGrantsAreRefused(t *testing.T) {
	for _, g := range []lte.Grant{{Length: 7}, {Length: 0}, {Start: -1, Length: 1}, {Start: 24, Length: 2}, {Length: 1, Hopping: true}, {Length: 1, Hopping: true, HoppingBits: 1}} {
		_, err := Place(&lte.Cell{UplinkPRB: 25}, &lte.Common{PUSCH: lte.PUSCHCommon{Subbands: 2, HoppingOffset: 98}}, &lte.PUSCH{Grant: g}, 0)
		assert.ErrorContains(t, err, "ignored", "%+v", g)
	}
}
