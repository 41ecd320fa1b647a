package enbtx_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/simd/simdtest"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/codingtest"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/dl/enbtx"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
)

const speedRNTI = 0x46

// load is what every subframe of a 20 MHz cell carries.
type load struct {
	name      string
	ports     int
	precoding lte.Precoding
	codewords int
}

var loads = []load{
	{"idle", 2, lte.Precoding{}, 0},
	{"tm1", 1, lte.Precoding{Scheme: lte.SinglePort, Layers: 1}, 1},
	{"tm2", 2, lte.Precoding{Scheme: lte.TransmitDiversity, Layers: 2}, 1},
	{"tm3", 2, lte.Precoding{Scheme: lte.LargeDelayCDD, Layers: 2}, 2},
	{"tm3-4ports", 4, lte.Precoding{Scheme: lte.LargeDelayCDD, Layers: 2}, 2},
}

// sender returns a function that builds a subframe of a load with 64QAM, and the assignment.
func (l load) sender(tb testing.TB, cell *lte.Cell) (*enbtx.Transmitter, func(lte.TTI), *lte.Assignment) {
	tb.Helper()
	tx, err := enbtx.NewTransmitter(cell, 1536)
	require.NoError(tb, err)
	a := &lte.Assignment{Identity: lte.Identity{RNTI: speedRNTI}, Precoding: l.precoding}
	for prb := range cell.PRB {
		a.PRBs[0].Add(prb)
		a.PRBs[1].Add(prb)
	}
	for i := range l.codewords {
		a.TBs[i] = lte.TransportBlock{Enabled: true, Codeword: i, Modulation: 6}
	}
	bits, size := codingtest.Bits(codingtest.Rand(1), 100_000), dci.Size(cell, dci.Format2A)
	candidates := make([]control.Candidate, 0, control.MaxCandidates)
	return tx, func(t lte.TTI) {
		err := tx.Begin(t, 1)
		if err == nil && l.codewords > 0 {
			err = tx.PDCCH(bits[:size], a.RNTI, control.Candidates(candidates, control.UESpecific, a.RNTI, t, control.CCEs(cell, t, 1))[6])
		}
		if err == nil && l.codewords > 0 {
			g := pdsch.Bits(cell, t, 1, a)
			err = tx.PDSCH(a, pdsch.Config{PB: 1}, [2][]byte{bits[:g[0]], bits[7:][:g[1]]})
		}
		if err != nil {
			tb.Fatal(err)
		}
	}, a
}

// receiver returns a function that takes the next subframe of a load from two antennas up to soft bits.
func (l load) receiver(tb testing.TB) func() {
	tb.Helper()
	cell := gridtest.Cell(301, 100, l.ports)
	tx, send, a := l.sender(tb, cell)
	// The offset turns once in a frame, so that the frame can be repeated.
	channel := gridtest.Config{Antennas: 2, Delays: []float64{-0.3, 0, 0.8}, Offset: 100, SNR: 25}
	var frame [10]*grid.Subframe
	for t := range lte.TTI(len(frame)) {
		send(t)
		frame[t] = gridtest.New(cell, channel).Carry(tx.Grids(), t)
	}
	ue, t := newListener(cell, 2), lte.TTI(0)
	fallback, own := dci.Size(cell, dci.Format1A), dci.Size(cell, dci.Format2A)
	return func() {
		s := frame[t.Subframe()]
		s.TTI = t
		t++
		ue.hear(s)
		ue.control.Search(speedRNTI, control.Common, fallback)
		ue.control.Search(speedRNTI, control.UESpecific, fallback)
		if found := len(ue.control.Search(speedRNTI, control.UESpecific, own)); found != min(l.codewords, 1) {
			tb.Fatalf("%d DCIs in %v", found, s.TTI)
		}
		if l.codewords > 0 {
			if _, err := ue.shared.Demodulate(ue.estimator, a, pdsch.Config{ControlSymbols: 1, PB: 1}); err != nil {
				tb.Fatal(err)
			}
		}
	}
}

func (l load) transmitter(tb testing.TB) func() {
	tb.Helper()
	tx, send, _ := l.sender(tb, gridtest.Cell(301, 100, l.ports))
	samples := make([][]complex64, l.ports)
	for i := range samples {
		samples[i] = make([]complex64, tx.Samples())
	}
	t := lte.TTI(0)
	return func() {
		send(t)
		t++
		tx.Modulate(samples)
	}
}

func TestNothingAllocates(t *testing.T) {
	for _, l := range loads {
		for _, step := range []func(){l.receiver(t), l.transmitter(t)} {
			assert.Zero(t, testing.AllocsPerRun(1, func() {
				for range 20 {
					step()
				}
			}), l.name)
		}
	}
}

func benchmark(b *testing.B, prepare func(load, testing.TB) func()) {
	for _, l := range loads {
		b.Run(l.name, func(b *testing.B) {
			simdtest.Bench(b, func(b *testing.B) {
				step := prepare(l, b)
				for range 150 {
					step()
				}
				var times []time.Duration
				for b.Loop() {
					start := time.Now()
					step()
					times = append(times, time.Since(start))
				}
				// On a busy machine these say more than the mean does.
				slices.Sort(times)
				b.ReportMetric(float64(times[len(times)/10].Nanoseconds()), "p10-ns")
				b.ReportMetric(float64(times[len(times)/2].Nanoseconds()), "p50-ns")
			})
		})
	}
}

// BenchmarkReceive takes a 20 MHz subframe from the grids of two antennas through the blind search to soft bits.
func BenchmarkReceive(b *testing.B) { benchmark(b, load.receiver) }

// BenchmarkTransmit takes a 20 MHz subframe from coded bits to samples.
func BenchmarkTransmit(b *testing.B) { benchmark(b, load.transmitter) }
