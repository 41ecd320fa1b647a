package tbs

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
)

func TestReferenceChannelsAndCategoryLimits(t *testing.T) {
	for _, c := range []struct{ mcs, prb, layers, modulation, bits int }{ // TS 36.101 A.3 and TS 36.306 4.1
		{5, 50, 1, 2, 4392}, {15, 50, 1, 4, 14112}, {26, 50, 1, 6, 30576}, {26, 100, 1, 6, 61664},
		{4, 6, 1, 2, 408}, {28, 100, 1, 6, 75376}, {28, 100, 2, 6, 149776}, {28, 100, 4, 6, 299856},
	} {
		modulation, index := Downlink(c.mcs, lte.Table64)
		assert.Equal(t, [2]int{c.modulation, c.bits}, [2]int{modulation, Size(index, c.prb, c.layers)}, c)
	}
	modulation, index := Downlink(27, lte.Table256)
	assert.Equal(t, [3]int{8, 97896, 195816}, [3]int{modulation, Size(index, 100, 1), Size(index, 100, 2)})
}

// The sizes were chosen so that code blocks are equal and need no filler, which a corrupt entry would break.
func TestEverySizeSegmentsWithoutFiller(t *testing.T) {
	for index := range indices {
		for prb := 1; prb <= lte.MaxPRB; prb++ {
			for layers := 1; layers <= lte.MaxLayers/lte.MaxCodewords; layers++ {
				size := Size(index, prb, layers)
				if size == 0 {
					require.Contains(t, []int{100752, 101840, 128496, 130392, 133208, 137792}, Size(index, prb, 1), "only these lack a translation")
					continue
				}
				if slices.Contains([]int{422232, 452832, 471192, 501792}, size) { // Table 7.1.7.2.5-1 has these, though they need filler
					continue
				}
				k := size + 24
				if cbs := (k + 6119) / 6120; k > 6144 {
					require.Zero(t, k%cbs, size)
					k = k/cbs + 24
				}
				step := 8
				for limit := 512; k > limit && step < 64; limit *= 2 {
					step *= 2
				}
				require.Zero(t, k%step, "I_TBS %d, %d PRB, %d layers", index, prb, layers)
				if layers > 1 && prb > 10 {
					require.InEpsilon(t, layers*Size(index, prb, 1), size, 0.15)
				}
			}
		}
	}
}

func TestMCSTables(t *testing.T) {
	var down, down256, up [3][]int
	for mcs := range 32 {
		q, i := Downlink(mcs, lte.Table64)
		down[0], down[1] = append(down[0], q), append(down[1], i)
		q, i = Downlink(mcs, lte.Table256)
		down256[0], down256[1] = append(down256[0], q), append(down256[1], i)
		q, i, rv := Uplink(mcs)
		up[0], up[1], up[2] = append(up[0], q), append(up[1], i), append(up[2], rv)
	}
	assert.Equal(t, []int{2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 4, 4, 4, 4, 4, 4, 4, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 2, 4, 6}, down[0])
	assert.Equal(t, []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 9, 10, 11, 12, 13, 14, 15, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, -1, -1, -1}, down[1])
	assert.Equal(t, []int{2, 2, 2, 2, 2, 4, 4, 4, 4, 4, 4, 6, 6, 6, 6, 6, 6, 6, 6, 6, 8, 8, 8, 8, 8, 8, 8, 8, 2, 4, 6, 8}, down256[0])
	assert.Equal(t, []int{0, 2, 4, 6, 8, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 27, 28, 29, 30, 31, 32, 33, -1, -1, -1, -1}, down256[1])
	assert.Equal(t, []int{2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 4, 4, 4, 4, 4, 4, 4, 4, 4, 4, 6, 6, 6, 6, 6, 6, 6, 6, 0, 0, 0}, up[0])
	assert.Equal(t, []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 19, 20, 21, 22, 23, 24, 25, 26, -1, -1, -1}, up[1])
	assert.Equal(t, []int{0, 1, 2, 3}, up[2][28:])
}
