package enbtx_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
)

// spread gives each layer an antenna of its own, from one on.
func (r *trial) spread(first int) {
	for prb := range r.cell.PRB {
		r.config.Beams[prb] = codebook.Matrix{}
		for layer := range r.a.Layers {
			r.config.Beams[prb][first+layer][layer] = complex(float32(1/math.Sqrt(lte.MaxLayers)), 0)
		}
	}
}

func eightByEight(cell *lte.Cell) (*gridtest.Channel, *listener) {
	return gridtest.New(cell, gridtest.Config{Antennas: lte.MaxAntennas, Senders: lte.MaxAntennas, SNR: 40}), newListener(cell, lte.MaxAntennas)
}

func TestUpToEightLayersArriveWithoutABitError(t *testing.T) {
	for layers := 1; layers <= lte.MaxLayers; layers++ {
		for _, single := range []bool{false, true} {
			if single && (layers == 1 || layers > 4) {
				continue
			}
			cell := asTDD(gridtest.Cell(layers, 6, 1<<(layers%3)), layers%4+1)
			r := newTrial(t, cell, wholeBand(cell, beamformed(7, layers, 1+layers%3), 6, nil), uint64(layers))
			r.a.TBs[1].Enabled = r.a.TBs[1].Enabled && !single
			r.tx.UseAntennas(lte.MaxAntennas)
			air, l := eightByEight(cell)
			for _, tti := range []lte.TTI{4, 9} {
				r.begin(t, tti)
				r.spread(0)
				require.NoError(t, r.tx.PDSCH(r.a, r.config, r.coded))
				l.estimator.Update(air.Carry(r.tx.Grids(), tti))
				assert.Zero(t, r.errors(t, l), "%d layers, one codeword %v, subframe %d", layers, single, tti)
			}
		}
	}
}

// With dmrs-tableAlt up to four users share ports 7, 8, 11 and 13 (TS 36.213 7.1.1, 7.1.5A).
func TestUsersWithLongCoversAreSeparated(t *testing.T) {
	for _, users := range [][][2]int{{{7, 1}}, {{13, 1}, {8, 1}}, {{7, 2}, {11, 2}}, {{7, 1}, {8, 1}, {11, 1}, {13, 1}}, {{7, 3}}, {{7, 4}}} {
		t.Run(fmt.Sprint(users), func(t *testing.T) {
			cell := gridtest.Cell(5, 6, 2)
			var trials []*trial
			for i, user := range users {
				p := beamformed(user[0], user[1], 1)
				p.LongCover = true
				r := newTrial(t, cell, wholeBand(cell, p, 4, nil), uint64(4*i))
				r.begin(t, 2)
				r.spread(2 * i)
				trials = append(trials, r)
			}
			tx := trials[0].tx
			tx.UseAntennas(lte.MaxAntennas)
			for _, r := range trials {
				require.NoError(t, pdsch.NewMapper(cell).Add(tx.Grids(), 2, r.a, r.config, r.coded))
			}
			air, l := eightByEight(cell)
			l.estimator.Update(air.Carry(tx.Grids(), 2))
			for _, r := range trials {
				assert.Zero(t, r.errors(t, l), "port %d", r.a.Port)
			}
		})
	}
}
