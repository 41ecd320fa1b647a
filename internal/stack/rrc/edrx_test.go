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
