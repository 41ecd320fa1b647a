package neighbour

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/internal/phy/sync/synctest"
)

// search runs a searcher over samples in which the serving cell's subframe 0 starts at an index, and calls each after every subframe.
func search(tb testing.TB, samples [][]complex64, rate, start float64, config Config, each func(int, *Searcher)) {
	tb.Helper()
	window, read := stream.New(rate, len(samples)), synctest.Play(samples, 1<<16)
	s, err := New(window, config)
	require.NoError(tb, err)
	for t, length := 1, rate/1000; start+float64(t+1)*length < float64(len(samples[0])); t++ {
		at := start + float64(t)*length
		window.Discard(int64(at - length/4))
		require.NoError(tb, window.Fill(int64(at+length), read))
		s.Subframe(Reference{TTI: lte.TTI(t), Start: at})
		each(t, s)
	}
}

// TS 36.133 8.1.2.2.1.1: a cell at an Ês/Iot of -6 dB is identified within 800 ms.
func TestFindsACellSixDecibelsDown(t *testing.T) {
	plain := synctest.Cell(100, 1, 6)
	for name, c := range map[string]struct {
		serving, other lte.Cell
		first          lte.TTI
		channel        channel.Config
	}{
		"same PSS, CRS and time": {serving: plain, other: synctest.Cell(106, 1, 6)},
		"asynchronous":           {serving: plain, other: synctest.Extended(synctest.Cell(5, 1, 6)), first: 7, channel: channel.Config{Delay: 333e-6}},
		"fading":                 {serving: plain, other: synctest.Cell(503, 1, 6), channel: channel.Config{Model: channel.ETU, Doppler: 70, Delay: 3e-6}},
		"TDD":                    {serving: synctest.TDD(plain, 1), other: synctest.TDD(synctest.Cell(7, 1, 6), 1)},
	} {
		t.Run(name, func(t *testing.T) {
			serving := synctest.Signal{Cell: c.serving, Subframes: 800, SNR: 30}
			samples := serving.Samples(t)
			synctest.Mix(samples, synctest.Signal{Cell: c.other, First: c.first, Subframes: 800, SNR: 60, Channel: c.channel}.Samples(t), -6)
			found, rsrq, count := 0, 0.0, 0.0
			search(t, samples, serving.SampleRate(), serving.Start(0), Config{Duplex: c.serving.Duplex, Serving: &c.serving.Cell}, func(now int, s *Searcher) {
				for _, n := range s.Cells() {
					require.Equal(t, c.other.PCI, n.PCI)
					if found == 0 {
						found = now
					}
					rsrq, count = rsrq+n.RSRQ, count+1
				}
			})
			t.Log("found after", found, "ms with RSRQ", rsrq/count)
			require.NotZero(t, found)
			assert.InDelta(t, 10*math.Log10(0.25/1.25/12), rsrq/count, 2)
		})
	}
}

func TestAntennasThatTakeTurnsGiveTheBetterOnesLevel(t *testing.T) {
	serving := synctest.Signal{Cell: synctest.Cell(100, 1, 6), Subframes: 330, SNR: 30, Rate: 11.52e6, Channel: channel.Config{Rx: 2}}
	samples, other := serving.Samples(t), serving
	other.Cell.PCI = 104
	synctest.Mix(samples[1:], other.Samples(t)[1:], -6)
	var last []lte.Neighbour
	search(t, samples, serving.SampleRate(), serving.Start(0), Config{Serving: &serving.Cell.Cell}, func(_ int, s *Searcher) { last = s.Cells() })
	require.Len(t, last, 1)
	assert.InDelta(t, 10*math.Log10(0.25/1.25/12), last[0].RSRQ, 2)
}

func TestFindsNoCellThatIsNotThere(t *testing.T) {
	for pci := range 6 {
		cell := synctest.Cell(83*pci, 1+pci%2, 6)
		serving := synctest.Signal{Cell: cell, Subframes: 500, SNR: float64(20 * (pci % 4)), Idle: pci < 3}
		search(t, serving.Samples(t), serving.SampleRate(), serving.Start(0), Config{Serving: &cell.Cell}, func(_ int, s *Searcher) {
			require.Empty(t, s.Cells())
		})
	}
}

// BenchmarkSubframe gives the dearest subframe of a Period, by the least that each has taken, beside a neighbour.
func BenchmarkSubframe(b *testing.B) {
	for _, prb := range []int{6, 25, 100} {
		b.Run(fmt.Sprint(prb, "PRB"), func(b *testing.B) {
			serving := synctest.Signal{Cell: synctest.Cell(1, 2, prb), Subframes: 10, SNR: 20, Channel: channel.Config{Rx: 2}}
			frame, other := serving.Samples(b), serving
			other.Cell.PCI = 2
			synctest.Mix(frame, other.Samples(b), -3)
			window, at, length := stream.New(serving.SampleRate(), 2), int64(0), int64(len(frame[0])/10)
			read := func(buffers [][]complex64) (n int, _ int64, _ error) {
				for a := range buffers {
					n = copy(buffers[a], frame[a][at%(10*length):])
				}
				at += int64(n)
				return n, at - int64(n), nil
			}
			s, err := New(window, Config{Serving: &serving.Cell.Cell})
			require.NoError(b, err)
			var least [Period]time.Duration
			for t := int64(1); b.Loop(); t++ {
				window.Discard(t*length - length/4)
				require.NoError(b, window.Fill((t+1)*length, read))
				start := time.Now()
				s.Subframe(Reference{TTI: lte.TTI(t), Start: float64(t * length)})
				if took := time.Since(start); t > 4*Period {
					least[t%Period] = min(took, cmp.Or(least[t%Period], took))
				}
			}
			b.ReportMetric(float64(slices.Max(least[:]).Nanoseconds()), "ns/dearest")
		})
	}
}

// TS 36.133 8.1.2.3.1.1: with a gap every 40 ms, a cell at an Ês/Iot of -4 dB is identified within 3.84 s. The samples outside
// the gaps, and those in which the receiver settles, are loud noise here. The longest settling is tried where it hides no PSS or SSS.
func TestFindsACellInMeasurementGaps(t *testing.T) {
	const subframes, offset = 400, 13
	for _, cell := range []lte.Cell{synctest.Cell(77, 1, 6), synctest.TDD(synctest.Cell(77, 1, 6), 1)} {
		for first := range lte.TTI(5) {
			signal := synctest.Signal{Cell: cell, First: first, Subframes: subframes, SNR: -4, Channel: channel.Config{Delay: float64(first) * 130e-6}}
			samples, rate := signal.Samples(t), signal.SampleRate()
			settling := map[bool]float64{false: 0.33, true: 0.5}[first == 0] // in milliseconds
			truth := 10 * math.Log10(1/(1+math.Pow(10, 0.4))/12)
			for i := range samples[0] {
				if within := math.Mod(float64(i)/rate*1000+visitPeriod-offset, visitPeriod); within < settling || within > VisitLength-settling {
					samples[0][i] = complex(float32(i*i%17)-8, float32(i*i%13)-6)
				}
			}
			var last []lte.Neighbour
			search(t, samples, rate, 0, Config{Duplex: cell.Duplex, Visited: true}, func(now int, s *Searcher) {
				if (now+4)%visitPeriod == offset {
					s.Visit(lte.TTI(now+4), time.Duration(settling*1e6))
				}
				last = s.Cells()
			})
			require.Len(t, last, 1, "%v from subframe %d", cell.Duplex, first)
			assert.Equal(t, cell.PCI, last[0].PCI)
			assert.InDelta(t, truth, last[0].RSRQ, 3.5, "TS 36.133 Table 9.1.6.1-1")
		}
	}
}
