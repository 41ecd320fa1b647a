package rrc

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
)

// remainder divides x^32 times a polynomial by the generator of TS 36.304 7.3.
func remainder(polynomial uint32) uint32 {
	var generator uint64
	for _, power := range []int{32, 26, 23, 22, 16, 12, 11, 10, 8, 7, 5, 4, 2, 1, 0} {
		generator |= 1 << power
	}
	rest := uint64(polynomial) << 32
	for power := 63; power >= 32; power-- {
		if rest>>power&1 == 1 {
			rest ^= generator << (power - 32)
		}
	}
	return uint32(rest)
}

func TestHashedIDIsTheExampleOfAnnexB(t *testing.T) {
	assert.Equal(t, uint32(0xC704DD7B), remainder(0xFFFFFFFF))
	assert.Equal(t, uint32(0x259DD322), hashedID(0x12341234))
}

func TestPagingTimeWindowsByTheText(t *testing.T) {
	random := rand.New(rand.NewPCG(36, 304))
	for _, hyperframes := range []int{1, 2, 4, 6, 10, 14, 64, 256} {
		mtmsi, frames := random.Uint32(), 128*(1+random.IntN(16))
		id := int(^(remainder(0xFFFFFFFF) ^ remainder(mtmsi)) >> 22)
		want := make([]bool, 1024*1024) // by 1024·H-SFN + SFN
		for hsfn := range 1024 {
			for frame := 0; frame < frames && hsfn%hyperframes == id%hyperframes; frame++ {
				want[(1024*hsfn+256*(id/hyperframes%4)+frame)%len(want)] = true
			}
		}
		e, h := EDRX{Cycle: 10240 * hyperframes, Window: 10 * frames, MTMSI: mtmsi}, HyperSFN{Offset: random.IntN(1024)}
		for step := range len(want) / 64 { // both sides of every edge
			for _, frame := range [...]int{64 * step, 64*step + 63} {
				if want[(frame+1024*h.Offset)%len(want)] != e.InWindow(h, lte.TTI(10*frame+9)) {
					require.FailNow(t, "another window", "%+v in frame %d", e, frame)
				}
			}
		}
	}
}

func TestShortestExtendedCycleReplacesTheDefault(t *testing.T) {
	s := &Serving{Common: lte.Common{PagingCycle: 32, PagingDensity: 16}}
	occasions := func() (found []lte.TTI) {
		for tti := range lte.TTI(lte.SFNPeriod) {
			if s.PagingOccasionWith(EDRX{Cycle: 5120, Window: 1280}, tti, 300) {
				found = append(found, tti)
			}
		}
		return found
	}
	assert.Len(t, occasions(), 32, "the cell does not allow it")
	s.HyperSFN.AllowsEDRX = true
	assert.Equal(t, []lte.TTI{889, 6009}, occasions()) // SFN mod 512 = 512/256 · (300 mod 256)
}

// TS 36.304 7.1 and 7.2, and TS 36.211 6.8B.5, worked by hand for UE_ID 9000.
func TestPagingOfABLUE(t *testing.T) {
	const id = 9000
	for _, c := range []struct {
		prb, density, divisor int
		edrx                  EDRX
		first                 lte.TTI
		narrowband            int
	}{
		// T = 128, N = 64: PF = 2·(9000 mod 64) = 80, and PNB = 140 mod 3 = 2. s_j is 0, 1, 2, 5, 6, 7, and j = (2 + 7) mod 6.
		{prb: 50, density: 16, first: 809, narrowband: 5},
		// N = 128, Ns = 4: PF = 40, i_s = 70 mod 4 = 2, and PNB = 17 mod 3 = 2.
		{prb: 50, density: 128, first: 405, narrowband: 5},
		// nB = T/64, N = 2: PF = 0, and PNB = 4500 mod 3 = 0.
		{prb: 50, density: 16, divisor: 64, first: 9, narrowband: 1},
		// T = 512, N = 32: PF = 16·(9000 mod 32) = 128, and PNB = 281 mod 3 = 2, where T = 128 would give 1125 mod 3 = 0.
		{prb: 50, density: 2, edrx: EDRX{Cycle: 5120}, first: 1289, narrowband: 5},
		// At 3 MHz every occasion is in subframe 5, and both narrowbands count.
		{prb: 15, density: 16, first: 805, narrowband: 1},
	} {
		s := &Serving{Common: lte.Common{PagingCycle: 128, PagingDensity: c.density}, HyperSFN: HyperSFN{AllowsEDRX: true}}
		s.Cell.PRB, s.Cell.PCI, s.Cell.BR.SIB1 = c.prb, 7, 1
		s.Common.BR.PagingNarrowbands, s.Common.BR.PagingDivisor = 3, c.divisor
		first := lte.TTI(0)
		for !s.PagingOccasionWith(c.edrx, first, id) {
			first++
		}
		assert.Equal(t, c.first, first, c)
		assert.Equal(t, c.narrowband, s.PagingNarrowbandWith(c.edrx, id), c)
	}
}
