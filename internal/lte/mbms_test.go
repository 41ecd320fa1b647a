package lte_test

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
)

// The reference walks through the subframes, and counts as TS 36.331 6.3.7 and TS 36.321 6.1.3.7 say.
func TestLocateCountsAsTheSpecificationDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(13, 20))
	for range 20 {
		config := lte.AreaConfig{Period: 4 << random.IntN(5)}
		for frame := range config.Subframes {
			config.Subframes[frame] = uint16(random.Uint32()) & 0b01_1100_1110
			if frame >= config.Period {
				config.Subframes[frame] = config.Subframes[frame-config.Period]
			}
		}
		total := config.Subframes.Count(0, 10*config.Period)
		for first := 0; first < total*3/4; {
			end := min(first+1+random.IntN(total), total)
			config.MCHs, first = append(config.MCHs, lte.MCH{First: first, End: end, SchedulingPeriod: 4 << random.IntN(7)}), end
		}
		place, counts := 0, make([]int, len(config.MCHs))
		for now := lte.TTI(lte.SFNPeriod); now < lte.SFNPeriod+3000; now++ {
			if now.InPeriod()%(10*config.Period) == 0 {
				place = 0
			}
			allocated, want := config.Subframes[now.SFN()%32]>>now.Subframe()&1 != 0, [3]any{0, 0, false}
			for i, mch := range config.MCHs {
				if now.InPeriod()%(10*mch.SchedulingPeriod) == 0 {
					counts[i] = 0
				}
				if allocated && place >= mch.First && place < mch.End {
					want = [3]any{i, counts[i], true}
					counts[i]++
				}
			}
			if allocated {
				place++
			}
			mch, ordinal, ok := config.Locate(now)
			require.Equal(t, want, [3]any{mch, ordinal, ok}, now)
		}
	}
}

func TestAnOccasionRunsIntoTheNextPeriod(t *testing.T) {
	o := lte.Occasion{Period: 20, Offset: 18, Length: 4}
	var within []lte.TTI
	for now := range lte.TTI(25) {
		if o.Has(now) {
			within = append(within, now)
		}
		assert.Equal(t, now == 18, o.Starts(now))
		assert.False(t, lte.Occasion{}.Has(now))
	}
	assert.Equal(t, []lte.TTI{0, 1, 18, 19, 20, 21}, within)
}
