package cellsearch_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/sync/cellsearch"
	"github.com/lteue/lteue/internal/phy/sync/synctest"
)

var (
	draws   = flag.Int("draws", 12, "how many random cells each test tries")
	weakSNR = flag.Float64("snr", -11, "the SNR of a weak cell, in dB")
	under   = flag.Float64("under", 10, "by how many dB a weak cell lies under a strong one")
)

const narrowRate = 1.92e6

func searcher(tb testing.TB, config cellsearch.Config) *cellsearch.Searcher {
	tb.Helper()
	s, err := cellsearch.New(config)
	require.NoError(tb, err)
	return s
}

func findAll(tb testing.TB, samples [][]complex64, config cellsearch.Config) (pcis []int) {
	tb.Helper()
	found, _ := searcher(tb, config).All(samples)
	for _, r := range found {
		pcis = append(pcis, r.PCI)
	}
	return pcis
}

// draw returns a narrow cell of any kind, at any time, offset and clock error.
func draw(seed int, subframes int, snr float64) synctest.Signal {
	r := rand.New(rand.NewPCG(uint64(seed), 1))
	cell := synctest.Cell(r.IntN(504), 1<<(seed%3), 6)
	if seed&1 != 0 {
		cell = synctest.TDD(cell, r.IntN(7))
	}
	if seed&2 != 0 {
		cell = synctest.Extended(cell)
	}
	return synctest.Signal{
		Cell: cell, First: lte.TTI(r.IntN(lte.SFNPeriod)), Subframes: subframes, SNR: snr, Idle: r.IntN(3) == 0,
		Channel: channel.Config{Offset: 300e3 * (r.Float64() - 0.5), Clock: 240 * (r.Float64() - 0.5), Delay: 1e-3 * r.Float64(), Seed: uint64(seed)},
	}
}

func assertPlaced(t *testing.T, s synctest.Signal, r cellsearch.Result) {
	t.Helper()
	assert.Equal(t, s.Cell.Cell, r.Cell)
	assert.InDelta(t, s.Channel.Offset, r.Offset, 200)
	tti := s.First + (r.TTI-s.First+lte.SFNPeriod)%lte.SFNPeriod
	assert.InDelta(t, s.Start(tti), r.Start, 1e-6*s.SampleRate(), "the start of frame %d", r.TTI.SFN())
}

func TestEveryKindOfCell(t *testing.T) {
	for seed := range *draws {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			s := draw(seed, 80, 10)
			found, evidence := searcher(t, cellsearch.Config{Rate: narrowRate}).All(s.Samples(t))
			require.Len(t, found, 1, "%+v", s)
			assertPlaced(t, s, found[0])
			assert.InDelta(t, s.Channel.Clock, found[0].ClockPPM, 4)
			assert.InDelta(t, s.SNR, 10*math.Log10(found[0].SNR), 1.5)
			assert.Equal(t, cellsearch.MIB, evidence.Stage)
		})
	}
}

// One frame's PBCH is not enough at this SNR, so the MIB comes from combining.
func TestWeakCells(t *testing.T) {
	found := 0
	for seed := range *draws {
		s := draw(seed, 80, *weakSNR)
		if cells, _ := searcher(t, cellsearch.Config{Rate: narrowRate}).Best(s.Samples(t)); len(cells) > 0 {
			assert.Equal(t, s.Cell.Cell, cells[0].Cell)
			found++
		}
	}
	t.Logf("%d of %d found at %g dB", found, *draws, *weakSNR)
	assert.GreaterOrEqual(t, found, *draws*3/4)
}

func TestHalfAFrameWithSubframeZeroIsEnough(t *testing.T) {
	for seed := range 2 * *draws {
		s := draw(seed, 5, 12)
		// In TDD the PSS lies in subframe 1.
		s.First, s.Channel.Delay = lte.TTI(1000-seed/4%(5-int(s.Cell.Duplex))), 0
		found, _ := searcher(t, cellsearch.Config{Rate: narrowRate}).All(s.Samples(t))
		if assert.Len(t, found, 1, "%+v", s) {
			assertPlaced(t, s, found[0])
		}
	}
}

func TestFadingCells(t *testing.T) {
	for seed := range *draws {
		s := draw(seed, 80, 3)
		s.Channel.Model, s.Channel.Doppler = channel.ETU, []float64{5, 70, 300}[seed/4%3]
		s.Channel.Rx = 2
		assert.Equal(t, []int{s.Cell.PCI}, findAll(t, s.Samples(t), cellsearch.Config{Rate: narrowRate}), "%+v", s)
	}
}

func TestAnyRate(t *testing.T) {
	for i, rate := range []float64{1.4e6, 2e6, 2.048e6, 2.4e6, 3.2e6, 10e6, 11.703e6, 25e6, 61.44e6} {
		s := draw(i, 12, 10)
		s.Rate, s.Channel.Offset = rate, s.Channel.Offset/2
		found, _ := searcher(t, cellsearch.Config{Rate: rate}).Quick(s.Samples(t))
		if assert.Len(t, found, 1, "%g Hz", rate) {
			assertPlaced(t, s, found[0])
		}
	}
}

func TestWideOffsetsOnRequest(t *testing.T) {
	s := draw(0, 12, 10)
	s.Rate, s.Channel.Offset = 3.84e6, -777e3
	samples := s.Samples(t)
	assert.Empty(t, findAll(t, samples, cellsearch.Config{Rate: s.Rate}))
	found, _ := searcher(t, cellsearch.Config{Rate: s.Rate, MaxOffset: 800e3}).All(samples)
	require.Len(t, found, 1)
	assertPlaced(t, s, found[0])
}

// The cells are synchronised, so that the weak one's PSS, SSS and PBCH lie right under the strong one's.
func TestWeakCellUnderAStrongOne(t *testing.T) {
	for seed := range *draws {
		strong := draw(seed, 80, 30)
		weak := strong
		// Steps of 6 share the PSS and the subcarriers of the reference signals.
		weak.Cell.PCI, weak.SNR = (strong.Cell.PCI+[]int{1, 3, 6, 2, 100}[seed%5])%504, 100
		weak.Channel.Delay += 1e-6
		weak.Channel.Offset += 40
		samples := strong.Samples(t)
		synctest.Mix(samples, weak.Samples(t), -*under)
		assert.Equal(t, []int{strong.Cell.PCI, weak.Cell.PCI}, findAll(t, samples, cellsearch.Config{Rate: narrowRate}), "%+v", strong)
		if seed == 0 {
			assert.Equal(t, []int{weak.Cell.PCI}, findAll(t, samples, cellsearch.Config{Rate: narrowRate, PCIs: []int{weak.Cell.PCI}}))
		}
	}
}

func TestFourCellsOutOfStep(t *testing.T) {
	var pcis []int
	samples := [][]complex64{make([]complex64, 80*1920)}
	for i := range 4 {
		s := draw(4*i, 80, 20)
		s.Idle, s.Channel.Clock, s.Channel.Offset = true, 0, 20e3+50*float64(i)
		synctest.Mix(samples, s.Samples(t), -3*float64(i))
		pcis = append(pcis, s.Cell.PCI)
	}
	assert.Equal(t, pcis, findAll(t, samples, cellsearch.Config{Rate: narrowRate}))
}

func TestImpairments(t *testing.T) {
	s := draw(4, 40, 5)
	clean := s.Samples(t)
	for name, impair := range map[string]func(int, complex64) complex64{
		"faint":         func(_ int, v complex64) complex64 { return v * 1e-6 },
		"loud":          func(_ int, v complex64) complex64 { return v * 1e6 },
		"DC":            func(_ int, v complex64) complex64 { return v + 30 - 40i },
		"spur":          func(i int, v complex64) complex64 { return v + 30*synctest.Tone(i, 211e3/narrowRate) },
		"two spurs":     func(i int, v complex64) complex64 { return v + 5*synctest.Tone(i, 0.1) + 9*synctest.Tone(i, -0.013) },
		"one bit":       func(_ int, v complex64) complex64 { return synctest.Clip(v, 1e-3) },
		"IQ imbalance":  func(_ int, v complex64) complex64 { return complex(1.2*real(v), imag(v)+0.1*real(v)) },
		"silence first": func(i int, v complex64) complex64 { return v * complex(float32(min(i/40000, 1)), 0) },
		"bursts": func(i int, v complex64) complex64 {
			return v + complex(float32(100*(i%9600/9000)), 0)*synctest.Tone(i*i, 0.001234)
		},
	} {
		assert.Equal(t, []int{s.Cell.PCI}, findAll(t, synctest.Map(clean, impair), cellsearch.Config{Rate: narrowRate}), name)
	}
}

func TestNoCellWithoutItsMIB(t *testing.T) {
	s := synctest.Signal{Cell: synctest.Cell(77, 2, 6), Subframes: 40, SNR: 20}
	samples := s.Samples(t)
	for frame := range 4 {
		// The PBCH's last two symbols are erased, and its first two are garbled.
		copy(samples[0][frame*19200+960:][:549], samples[0][frame*19200+3*1920+960:])
	}
	found, evidence := searcher(t, cellsearch.Config{Rate: narrowRate}).All(samples)
	assert.Empty(t, found)
	assert.Equal(t, cellsearch.SSS, evidence.Stage)
	assert.Equal(t, 77, evidence.PCI)
}

func TestAnyLength(t *testing.T) {
	s := searcher(t, cellsearch.Config{Rate: narrowRate})
	samples := synctest.Signal{Cell: synctest.Cell(1, 1, 6), First: 1, Subframes: 9, SNR: 20}.Samples(t)[0]
	for _, n := range []int{0, 1, 127, 128, 129, 1920, 9599, 9600, 9728, 9729} {
		found, _ := s.All([][]complex64{samples[:n]})
		assert.Empty(t, found, "%d samples", n)
	}
}

func TestBadConfiguration(t *testing.T) {
	for _, config := range []cellsearch.Config{
		{}, {Rate: math.NaN()}, {Rate: 1e12}, {Rate: narrowRate, MaxOffset: -1}, {Rate: narrowRate, MaxOffset: math.NaN()}, {Rate: narrowRate, PCIs: []int{504}},
	} {
		_, err := cellsearch.New(config)
		assert.Error(t, err, "%+v", config)
	}
}

func TestFieldRecordings(t *testing.T) {
	for _, field := range synctest.Fields(t) {
		found, _ := searcher(t, cellsearch.Config{Rate: field.Rate}).All(field.Samples(t))
		byPCI := map[int]cellsearch.Result{}
		for _, r := range found {
			byPCI[r.PCI] = r
		}
		assert.Equal(t, len(field.Cells) == 0, len(found) == 0, field.File)
		for _, cell := range field.Cells {
			r := byPCI[cell.PCI]
			assert.Equal(t, []any{cell.Ports, cell.PRB, cell.Duplex, cell.CP}, []any{r.Ports, r.PRB, r.Duplex.String(), r.CP.String()}, field.File)
			assert.InDelta(t, cell.Offset, r.Offset, 400, field.File)
		}
	}
}

func BenchmarkSearch(b *testing.B) {
	wide := synctest.Signal{Cell: synctest.Cell(301, 2, 100), Subframes: 80, SNR: 10, Rate: 30.72e6, Channel: channel.Config{Offset: 141e3}}
	for _, c := range []struct {
		name    string
		rate    float64
		samples [][]complex64
	}{
		{"cell/1.92M", narrowRate, draw(0, 80, 10).Samples(b)},
		{"noise/1.92M", narrowRate, synctest.Noise(b, 80*1920, 1)},
		{"cell/30.72M", wide.Rate, wide.Samples(b)},
		{"noise/30.72M", wide.Rate, synctest.Noise(b, 80*30720, 1)},
	} {
		s := searcher(b, cellsearch.Config{Rate: c.rate})
		b.Run(c.name+"/all", func(b *testing.B) {
			for b.Loop() {
				s.All(c.samples)
			}
		})
		b.Run(c.name+"/quick", func(b *testing.B) {
			for b.Loop() {
				s.Quick(c.samples)
			}
		})
	}
}
