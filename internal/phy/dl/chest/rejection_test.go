package chest

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
)

// BenchmarkRejection takes a 20 MHz subframe on two ports and antennas to the channels and grids that the detectors read.
// An estimator that never looks for interference takes turns with the one that is timed, and "ratio" compares their frames.
func BenchmarkRejection(b *testing.B) {
	for name, jammer := range map[string]float32{"clean": 0, "jammed": 0.3} {
		b.Run(name, func(b *testing.B) {
			cell := gridtest.Cell(1, 100, 2)
			frame := jammedFrame(cell, jammer)
			estimators := [2]*Estimator{New(cell, 2), New(cell, 2)}
			estimators[0].rejection.unused = true
			var times [2][]time.Duration
			for first := lte.TTI(0); b.Loop(); first += 2 * lookEvery {
				for i, e := range estimators {
					start := time.Now()
					for t := first; t < first+2*lookEvery; t++ {
						frame[t.Subframe()].TTI = t
						e.Update(frame[t.Subframe()])
						e.Received(e.WhitenedControl(), 1, 0)
						for symbol := 1; symbol < cell.Symbols(); symbol++ {
							e.Received(e.WhitenedData(), 1, symbol)
						}
					}
					times[i] = append(times[i], time.Since(start)/(2*lookEvery))
				}
			}
			median := func(x []time.Duration) float64 { return float64(slices.Sorted(slices.Values(x))[len(x)/2]) }
			b.ReportMetric(median(times[1])/median(times[0]), "ratio")
			b.ReportMetric(median(times[1])-median(times[0]), "added-ns/subframe")
		})
	}
}

func jammedFrame(cell *lte.Cell, jammer float32) (frame [10]*grid.Subframe) {
	table, random := crs.New(cell.Cell), rand.New(rand.NewPCG(1, 1))
	for t := range frame {
		ports := grid.NewSet(cell.Ports, cell.PRB)
		for port, g := range ports {
			table.Put(g, port, t, cell.Symbols())
		}
		frame[t] = gridtest.New(cell, gridtest.Config{Antennas: 2, SNR: 21, Seed: uint64(t)}).Carry(ports, lte.TTI(t))
		for i := range cell.Symbols() * cell.Subcarriers() {
			v := complex(jammer*float32(random.NormFloat64()), jammer*float32(random.NormFloat64()))
			for _, g := range frame[t].Antennas {
				row, k := g[i/cell.Subcarriers()], i%cell.Subcarriers()
				row.Set(k, row.At(k)+v)
				v *= 1i
			}
		}
	}
	return frame
}
