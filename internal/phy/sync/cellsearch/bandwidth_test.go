package cellsearch_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/dl/pbch"
	"github.com/lteue/lteue/internal/phy/sync/cellsearch"
	"github.com/lteue/lteue/internal/phy/sync/synctest"
)

func quickly(t *testing.T, samples [][]complex64, rate float64) cellsearch.Result {
	t.Helper()
	found, _ := searcher(t, cellsearch.Config{Rate: rate}).Quick(samples)
	require.Len(t, found, 1)
	return found[0]
}

func TestTheBandwidthOfATestModelComesFromItsCRS(t *testing.T) {
	for i, prb := range lte.Bandwidths {
		for j, cell := range []lte.Cell{synctest.Cell(1, 1, prb), synctest.Extended(synctest.TDD(synctest.Cell(80+i, 2, prb), 3))} {
			t.Run(fmt.Sprint(prb, cell.Duplex), func(t *testing.T) {
				s := synctest.Signal{
					Cell: cell, MIB: new(pbch.MIB), First: lte.TTI(3 * j), Subframes: 12, SNR: 8, Idle: i%2 == j, Rate: float64(j) * 25e6,
					Channel: channel.Config{Offset: 60e3, Clock: 20},
				}
				found := quickly(t, s.Samples(t), s.SampleRate())
				assert.Equal(t, prb, found.PRB)
				assert.Equal(t, prb != pbch.PRB, found.Bandwidth == cellsearch.Bandwidth{PRB: prb})
				assert.Equal(t, pbch.PRB, found.Announced().PRB)
			})
		}
	}
}

func TestAMIBIsOverruledOnlyByClearEvidence(t *testing.T) {
	for name, c := range map[string]struct {
		sent, announced int
		// The signal passes through the first rate, and is searched at the second.
		through, rate float64
		prb           int
		measured      cellsearch.Bandwidth
	}{
		"a true MIB":             {50, 50, 15.36e6, 15.36e6, 50, cellsearch.Bandwidth{}},
		"a MIB that is too wide": {25, 50, 15.36e6, 15.36e6, 25, cellsearch.Bandwidth{PRB: 25}},
		"CRS in the centre only": {6, 25, 7.68e6, 7.68e6, 25, cellsearch.Bandwidth{PRB: 6}},
		"a narrow rate":          {50, 50, 4e6, 4e6, 50, cellsearch.Bandwidth{}},
		"a narrow filter":        {50, 50, 6e6, 15.36e6, 50, cellsearch.Bandwidth{}},
		"a wide test model":      {50, 6, 4e6, 4e6, 25, cellsearch.Bandwidth{PRB: 25, AtLeast: true}},
	} {
		t.Run(name, func(t *testing.T) {
			announced := synctest.Cell(7, 1, c.announced)
			s := synctest.Signal{Cell: synctest.Cell(7, 1, c.sent), MIB: new(pbch.Pack(&announced.Cell, 0)), Subframes: 12, SNR: 25, Rate: c.through}
			found := quickly(t, [][]complex64{synctest.Resample(t, s.Samples(t)[0], c.through, c.rate)}, c.rate)
			assert.Equal(t, c.prb, found.PRB)
			assert.Equal(t, c.measured, found.Bandwidth)
		})
	}
}
