package simcell_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/enb"
	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
)

func TestAntennasAndIdentitiesCarryData(t *testing.T) {
	fdd, tdd1 := simcell.For(6, 1, 1), tdd(6, 1, 1, 1, 5)
	four, hopping, multiplexing, twoCells, threeCells := simcell.For(15, 1, 1), simcell.For(15, 1, 1), tdd(6, 1, 1, 2, 7), fdd, fdd
	four.UplinkAntennas, hopping.Network.Common.PUSCH.GroupHopping, multiplexing.Network.Dedicated.AckMultiplexing = 4, true, true
	twoCells.Aggregation, threeCells.Aggregation = network.Aggregation{SCells: 1}, network.Aggregation{SCells: 2}
	onTwoPorts := func(formats ...pucch.Format) func(*enb.Stats) []int {
		return func(s *enb.Stats) (counts []int) {
			for _, format := range formats {
				counts = append(counts, s.Antennas.TwoPorts[format])
			}
			return counts
		}
	}
	sounded := func(antennas int) func(*enb.Stats) []int {
		return func(s *enb.Stats) []int { return s.Antennas.SRS[:antennas] }
	}
	bothKinds := func(s *enb.Stats) []int { return []int{s.AperiodicSRS, s.SRS - s.AperiodicSRS} }
	for i, c := range []struct {
		config   simcell.Config
		features []string
		used     func(*enb.Stats) []int
	}{
		{fdd, []string{"pucch-two-ports", "virtual-cell"}, onTwoPorts(pucch.Format1, pucch.Format1a, pucch.Format2)},
		{fdd, []string{"antenna-selection"}, func(s *enb.Stats) []int { return append(sounded(2)(s), s.Antennas.SecondAntenna) }},
		{tdd1, []string{"srs-uppts"}, bothKinds},
		{four, []string{"srs-ports"}, func(s *enb.Stats) []int { return append(bothKinds(s), s.Antennas.MultiPortSRS) }},
		{tdd1, []string{"srs-ports"}, sounded(2)},
		{fdd, []string{"srs-four-combs"}, bothKinds},
		{tdd1, []string{"srs-1t4r"}, sounded(4)},
		{fdd, []string{"srs-2t4r"}, sounded(4)},
		{tdd1, []string{"antenna-selection-open"}, sounded(2)},
		{tdd1, []string{"antenna-selection", "sps"}, func(s *enb.Stats) []int { return []int{s.Antennas.SecondAntenna, s.SPS.Uplink} }},
		{hopping, []string{"virtual-cell", "pucch-with-pusch"}, func(s *enb.Stats) []int { return []int{s.SimultaneousPUCCH} }},
		{fdd, []string{"pucch-two-ports", "sps"}, func(s *enb.Stats) []int { return []int{s.SPS.Downlink} }},
		{fdd, []string{"pucch-two-ports", "ack-repetition"}, func(s *enb.Stats) []int { return []int{s.Repetitions} }},
		{multiplexing, []string{"pucch-two-ports", "channel-selection"}, onTwoPorts(pucch.Format1b)},
		{twoCells, []string{"pucch-two-ports"}, onTwoPorts(pucch.Format1b)},
		{threeCells, []string{"pucch-two-ports"}, onTwoPorts(pucch.Format3)},
	} {
		if !testenv.Due(t, i < 3) {
			continue
		}
		t.Run(fmt.Sprint(i, c.features), func(t *testing.T) {
			prbs := c.config.Network.Cell.PRB
			r := with(t, c.config, c.features...).wait(40).load(3*prbs, prbs/2).drain().wait(40).play().flawless()
			assert.Positive(t, slices.Min(c.used(&r.ENB.Stats)), r)
			assert.Zero(t, r.ENB.Stats.Accesses, r)
		})
	}
}

func TestDCIFormat4AsksForEachOfItsSRS(t *testing.T) {
	for _, config := range []simcell.Config{simcell.For(15, 1, 1), tdd(15, 1, 1, 1, 7)} {
		r := layered(t, config, 2, "srs-ports").wait(40).load(2, 60).drain().play().flawless()
		assert.Positive(t, slices.Min(r.ENB.Stats.Antennas.Format4SRS[:]), r)
	}
}

// The eNB's mask must really move the PUSCH: without power control, only the second antenna has the SNR of a plain link.
func TestClosedLoopSelectionLeavesTheWeakAntenna(t *testing.T) {
	snr := func(feature string) float64 {
		config := simcell.For(6, 1, 1)
		require.NoError(t, config.Enable(feature))
		config.Link.FirstAntennaLoss, config.Link.SNR, config.Network.Dedicated.Power.Accumulation = 12, 30, false
		return with(t, config).wait(30).load(1, 6).drain().play().ENB.Stats.UplinkSNR
	}
	assert.InDelta(t, 12, snr("antenna-selection")-snr("antenna-selection-open"), 3)
}

func TestAntennaFeaturesThatCannotBe(t *testing.T) {
	for want, names := range map[string][]string{
		"needs 4 uplink antennas": {"srs-1t4r"}, "needs TDD": {"srs-uppts"},
		"either antenna-selection or clusters": {"clusters", "antenna-selection"}, "either srs-ports or srs-four-combs": {"srs-four-combs", "srs-ports"},
	} {
		config := simcell.For(6, 1, 1)
		config.UplinkAntennas = 2
		assert.ErrorContains(t, config.Enable(names...), want)
	}
}
