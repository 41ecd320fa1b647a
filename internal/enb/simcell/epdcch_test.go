package simcell_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/enb"
	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
)

var (
	epdcchCells = flag.Int("sweep-epdcch", 14, "how many random cells with an EPDCCH to try")
	epdcchFrom  = flag.Int("sweep-epdcch-from", 0, "the seed of the first")
)

func withEPDCCH(t *testing.T, config simcell.Config, kind string, features ...string) *run {
	t.Helper()
	require.NoError(t, config.Enable(features...))
	require.NoError(t, config.EnableEPDCCH(kind))
	return with(t, config)
}

func TestTheEPDCCHCarriesData(t *testing.T) {
	multiplexing := tdd(15, 1, 1, 2, 7)
	multiplexing.Network.Dedicated.AckMultiplexing = true
	for name, c := range map[string]struct {
		config   simcell.Config
		kind     string
		features []string
		quick    bool
	}{
		"around a distributed set": {simcell.For(6, 2, 3), "distributed", nil, true},
		"TDD, multiplexing":        {multiplexing, "both", nil, true},
		"SPS from a later symbol":  {simcell.For(15, 1, 1), "localised", []string{"sps"}, false},
		"around CSI-RS, case 1":    {simcell.For(25, 2, 9), "both", nil, false},
	} {
		if !testenv.Due(t, c.quick) {
			continue
		}
		t.Run(name, func(t *testing.T) {
			prb := c.config.Network.Cell.PRB
			r := withEPDCCH(t, c.config, c.kind, c.features...).load(3*prb, prb/2).drain().wait(60).play().flawless()
			sent := r.ENB.Stats.EPDCCHs
			assert.Greater(t, sent[0]+sent[1], r.ENB.Stats.Downlink.First/2, r)
			assert.Equal(t, c.kind == "both", sent[0] > 0 && sent[1] > 0, r)
		})
	}
}

func TestTheEPDCCHCanBeTakenAway(t *testing.T) {
	config := simcell.For(6, 1, 1)
	plain := config.Network.Dedicated
	r := withEPDCCH(t, config, "localised").load(20, 4).wait(20)
	r.until("the reconfiguration", func() bool { return r.ENB.Connected().Reconfigure(plain) }).attach().wait(20)
	r.do(func() { r.ENB.Stats = enb.Stats{} }).ping().drain().play()
	assert.Positive(t, r.ENB.Stats.Downlink.FirstOK)
	assert.Zero(t, r.ENB.Stats.EPDCCHs, r)
}

func TestCellsThatCannotHaveAnEPDCCH(t *testing.T) {
	for want, c := range map[string][2]string{
		"localised": {"localized", "drx"}, "6 PRB": {"both", "drx"}, "MBMS": {"localised", "sc-ptm"}, "scattered": {"distributed", "scattered"},
	} {
		config := simcell.For(6, 1, 1)
		require.NoError(t, config.Enable(c[1]))
		assert.ErrorContains(t, config.EnableEPDCCH(c[0]), want)
	}
}

func TestSlowSweepWithTheEPDCCH(t *testing.T) {
	testenv.OnlySlow(t)
	for seed := *epdcchFrom; seed < *epdcchFrom+*epdcchCells; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			d := dice{rand.New(rand.NewPCG(uint64(seed), 17))}
			cell, mode := d.cell()
			cell.PRB = min(cell.PRB, pick(d, 15, 15, 25, 50))
			config := simcell.ForCell(cell, mode)
			n := &config.Network
			d.common(&n.Common, &n.Cell)
			d.dedicated(&n.Dedicated, &n.Cell, &n.Common)
			d.reporting(&n.Dedicated, &n.Cell)
			config.Link, config.Seed, config.Start = d.link(), uint64(seed), lte.TTI(d.IntN(lte.SFNPeriod))
			if cell.PRB <= 15 && d.oneIn(3) {
				config.Aggregation = d.aggregation(&n.Cell)
				config.Aggregation.SCells, config.Aggregation.Uplinks = min(config.Aggregation.SCells, 2), min(config.Aggregation.Uplinks, 1)
				clear(config.Aggregation.Structures[:]) // the simulated network has the EPDCCH only where the frames are alike
			}
			features := d.features(&config)
			config.Policy.Scattered, n.MBMS = false, network.MBMSConfig{}
			if cell.PRB == 6 { // a wider cell keeps its MBSFN subframes, for which this one has too few CCEs
				n.Cell.MBSFN = lte.MBSFNPattern{}
			}
			kind, cells := pick(d, network.EPDCCHKinds[:min(cell.PRB/3, 3)]...), 1+config.Aggregation.SCells
			if n.MAC.Bundling || n.Dedicated.PUCCH.Repetitions > 0 {
				config.Aggregation, cells = network.Aggregation{}, 1
			}
			require.NoError(t, config.EnableEPDCCH(kind))
			t.Logf("%s: %+v %+v, mode %d, %v, %+v, %+v", kind, n.Cell.Cell, n.Cell.TDD, mode, features, config.Aggregation, config.Link)

			r := newRun(t, config)
			r.config.Duration = time.Minute
			if d.oneIn(3) {
				r.ENB.Faults.BLER, r.ENB.Faults.LostGrants = 0.1, 0.02
			}
			r.transfer((10+cell.PRB)*cells*cells, 2*cells*cells).play()
			s := &r.ENB.Stats
			assert.Zero(t, r.summary.Dropped, r)
			assert.GreaterOrEqual(t, s.Aggregation.Activated, cells-1, r)
			assert.Positive(t, s.EPDCCHs[0]+s.EPDCCHs[1], r)
			// On either channel, the HARQ-ACKs of several cells can overfill a configured grant.
			overfilled := cells > 1 && n.Dedicated.SPS.RNTI != 0
			if config.Link.Model == channel.Static && r.ENB.Faults.BLER == 0 && (cell.Ports < 4 || mode != 3) && !overfilled {
				assert.LessOrEqual(t, s.Downlink.First-s.Downlink.FirstOK, 2+s.Downlink.First/50, r)
				assert.LessOrEqual(t, s.Uplink.First-s.Uplink.FirstOK, 1+s.Uplink.First/50, r)
				assert.Equal(t, 1, s.Accesses-s.Aggregation.Alignments, r)
			}
		})
	}
}
