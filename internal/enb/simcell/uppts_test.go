package simcell_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/lteue/lteue/internal/enb/network"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/lte"
)

func ssp10(prbs, assignment int) simcell.Config {
	config := tdd(prbs, 1, 1, assignment, 5)
	config.Network.Cell.TDD.SSP10 = true
	return config
}

func TestPUSCHInUpPTSCarriesData(t *testing.T) {
	for assignment := range lte.TDDConfigurations {
		if !testenv.Due(t, assignment == 2 || assignment == 6) {
			continue
		}
		t.Run(fmt.Sprint(assignment), func(t *testing.T) {
			r := with(t, ssp10(6, assignment), "uppts-pusch").wait(40).load(20, 20).drain().play().flawless()
			assert.Greater(t, r.ENB.Stats.UpPTS, 5, r)
		})
	}
}

// The eNB's counts agree only if each NACK, which in configurations 2 to 5 comes late, brings its retransmission.
func TestUpPTSLosesNothingUnderErrors(t *testing.T) {
	for assignment := range lte.TDDConfigurations {
		if !testenv.Due(t, assignment == 2) {
			continue
		}
		t.Run(fmt.Sprint(assignment), func(t *testing.T) {
			r := with(t, ssp10(6, assignment), "uppts-pusch")
			s := &r.wait(40).do(func() { r.ENB.Faults.BLER = 0.2 }).load(2, 20).drain().wait(60).play().ENB.Stats
			assert.Positive(t, s.Uplink.Retransmissions, r)
			assert.EqualValues(t, s.Uplink.Retransmissions, r.summary.UplinkRetransmissions, r)
			assert.Zero(t, s.Uplink.Abandoned, r)
		})
	}
}

func TestSSP10WithOtherProcedures(t *testing.T) {
	twoUplinks, fddSCell := ssp10(6, 2), ssp10(6, 2)
	twoUplinks.Aggregation, fddSCell.Aggregation = network.Aggregation{SCells: 1, Uplinks: 1}, network.Aggregation{SCells: 1, Uplinks: 1}
	for i := range fddSCell.Aggregation.Structures {
		fddSCell.Aggregation.Structures[i] = lte.FDDStructure
	}
	for i, c := range []struct {
		config   simcell.Config
		features []string
	}{
		{ssp10(6, 1), []string{"crs-less-dwpts", "aperiodic-srs", "uppts-pusch-short"}},
		{ssp10(15, 6), []string{"uppts-pusch", "hopping-type1", "ul-256qam"}},
		{ssp10(6, 0), []string{"uppts-pusch", "drx", "sps"}},
		{twoUplinks, []string{"uppts-pusch"}},
		{fddSCell, []string{"uppts-pusch"}},
	} {
		if testenv.Due(t, i == 0) {
			t.Run(fmt.Sprint(i, c.features), func(t *testing.T) {
				r := with(t, c.config, c.features...).wait(40).load(20, 20).drain().play().flawless()
				assert.Positive(t, r.ENB.Stats.UpPTS, r)
			})
		}
	}
	config := tdd(6, 1, 1, 1, 5)
	assert.ErrorContains(t, config.Enable("uppts-pusch"), "needs TDD with special subframe configuration 10")
}
