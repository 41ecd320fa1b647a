package simcell_test

import (
	"math/bits"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
)

// layered returns a run of a UE in uplink transmission mode 2.
func layered(t *testing.T, config simcell.Config, ports int, features ...string) *run {
	t.Helper()
	config.EnableUplinkMIMO(ports, true)
	r := with(t, config, features...)
	if ports == 4 && config.Aggregation.SCells == 0 {
		r.config.Category = 8
	}
	return r
}

func TestUplinkLayersMultiplyTheRate(t *testing.T) {
	var single float64
	for _, ports := range []int{1, 2, 4} {
		if ports > 1 && !testenv.Due(t, ports == 2) {
			continue
		}
		config := simcell.For(6, 1, 1)
		r := with(t, config)
		if ports > 1 {
			r = layered(t, config, ports)
		}
		_, up := r.load(2, 40*ports).drain().play().flawless().rates()
		if ports == 1 {
			single = up
		}
		assert.InEpsilon(t, single*float64(ports), up, 0.1, "SRS and the first, small grants take some: %s", r)
	}
}

func TestEveryPrecoderCarriesData(t *testing.T) {
	for ports, want := range map[int][]int{2: {1, 6, 1, 0, 0}, 4: {1, 24, 16, 12, 1}} {
		if !testenv.Due(t, ports == 2) {
			continue
		}
		r := layered(t, simcell.For(6, 2, 3), ports, "ul-precoders").load(40, 12*ports*ports).drain().play().flawless()
		for layers, tpmis := range r.ENB.Stats.UplinkMIMO.Precoders {
			assert.Equal(t, want[layers], bits.OnesCount32(tpmis), "%d layers on %d ports: %s", layers, ports, r)
		}
	}
}

func TestUplinkMIMOCombines(t *testing.T) {
	reporting := simcell.For(15, 2, 4)
	reporting.Network.Dedicated.CSI.Aperiodic = 31
	aggregating := simcell.For(6, 2, 3)
	aggregating.Aggregation = network.Aggregation{SCells: 2, Uplinks: 1, CrossCarrier: true}
	enhanced := simcell.For(15, 1, 1)
	require.NoError(t, enhanced.EnableEPDCCH("distributed"))
	for name, c := range map[string]struct {
		config   simcell.Config
		ports    int
		features []string
	}{
		"aperiodic CSI": {reporting, 4, []string{"ul-precoders", "dmrs-ifdma", "delta-mcs"}},
		"clusters":      {simcell.For(25, 1, 1), 2, []string{"clusters", "dmrs-occ", "no-group-hopping", "dmrs-ifdma"}},
		"UL index":      {tdd(6, 1, 1, 0, 7), 2, nil},
		"TDD bundling":  {tdd(15, 2, 3, 2, 7), 4, nil},
		"format 3":      {tdd(15, 2, 3, 4, 7), 4, []string{"pucch-format3", "ul-precoders"}},
		"SPS and DRX":   {simcell.For(15, 1, 1), 2, []string{"sps", "drx", "pucch-with-pusch"}},
		"SCells":        {aggregating, 2, []string{"dmrs-occ"}},
		"EPDCCH":        {enhanced, 2, nil},
	} {
		prb := c.config.Network.Cell.PRB
		if testenv.Due(t, name == "aperiodic CSI") {
			t.Run(name, func(t *testing.T) {
				r := layered(t, c.config, c.ports, c.features...).load(10*prb, 3*prb*c.ports).drain().play().flawless()
				assert.Positive(t, r.ENB.Stats.UplinkMIMO.Arrived[c.ports], r)
			})
		}
		if !testenv.Due(t, name == "UL index") {
			continue
		}
		t.Run(name+" with errors", func(t *testing.T) {
			r := layered(t, c.config, c.ports, c.features...)
			r.do(func() { r.ENB.Faults.BLER, r.ENB.Faults.LostGrants = 0.2, 0.05 }).load(3*prb, 3*prb*c.ports).drain().play()
			s := &r.ENB.Stats
			assert.Positive(t, s.UplinkMIMO.Alone, r)
			assert.Zero(t, r.summary.Dropped, r)
			assert.Zero(t, s.Accesses-s.Aggregation.Alignments, r)
			assert.LessOrEqual(t, s.Uplink.Abandoned, lte.MaxCodewords, r)
		})
	}
}

func TestSlowUplinkMIMO(t *testing.T) {
	testenv.SlowCases(t, TestUplinkLayersMultiplyTheRate)
	testenv.SlowCases(t, TestEveryPrecoderCarriesData)
	testenv.SlowCases(t, TestUplinkMIMOCombines)
}

// A NACK that is read as an ACK leaves the two ends with different layers, until HARQ gives up and RLC steps in.
func TestSlowOneMisreadPHICHLosesNothing(t *testing.T) {
	testenv.OnlySlow(t)
	r := layered(t, simcell.For(6, 1, 1), 2)
	r.do(func() { r.ENB.Faults.BLER, r.ENB.Faults.MisreadNACKs = 0.3, 0.2 }).load(20, 150).drain().play()
	assert.Positive(t, r.ENB.Stats.Injected.MisreadNACKs, r)
}

func TestSlowUplinkRankFollowsTheChannel(t *testing.T) {
	testenv.OnlySlow(t)
	for _, correlation := range []channel.Correlation{channel.Low, channel.High} {
		config := simcell.For(15, 1, 1)
		config.Link = simcell.Link{SNR: 30, UplinkSNR: new(21.0), Model: channel.EPA, Doppler: 5, Correlation: correlation}
		s := &layered(t, config, 2).load(5, 200).drain().play().ENB.Stats.UplinkMIMO
		assert.Equal(t, correlation == channel.Low, s.Arrived[2] > s.Arrived[1], "%v: %+v", correlation, s)
	}
}

func TestSlowTheSRSChoosesThePrecoder(t *testing.T) {
	testenv.OnlySlow(t)
	config := simcell.For(6, 1, 1)
	config.Link = simcell.Link{SNR: 30, UplinkSNR: new(3.0), Model: channel.EPA, Doppler: 5}
	var rates [2]float64
	for i, sounding := range []bool{false, true} {
		config := config // each has its own SRS
		config.EnableUplinkMIMO(4, sounding)
		r := with(t, config).load(5, 150).drain().play()
		_, rates[i] = r.rates()
		assert.Equal(t, sounding, bits.OnesCount32(r.ENB.Stats.UplinkMIMO.Precoders[1]|r.ENB.Stats.UplinkMIMO.Precoders[2]) > 4, r)
	}
	assert.Greater(t, rates[1], rates[0])
}

func TestUplinkMIMOIsForAUEThatClaimsIt(t *testing.T) {
	r := layered(t, simcell.For(6, 1, 1), 2)
	r.config.UE.UplinkAntennas = 1
	r.load(2, 5).drain().play().flawless()
	assert.Equal(t, [lte.MaxPUSCHLayers + 1]int{r.ENB.Stats.Uplink.First}, r.ENB.Stats.UplinkMIMO.Arrived)
}
