package ue_test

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
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/internal/phy/sync/synctest"
	"github.com/lteue/lteue/internal/ue"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/event"
)

var patchworks = flag.Int("patchworks", 4, "how many broken recordings to try")

// findings keeps the cells and gaps of a run, and checks that JSON can hold every event.
type findings struct {
	t    *testing.T
	pcis []int
	gaps []int64
}

func (f *findings) Emit(e event.Event) {
	_, err := event.Marshal(e)
	require.NoError(f.t, err)
	switch e := e.(type) {
	case *event.Cell:
		f.pcis = append(f.pcis, e.PCI)
	case *event.Gap:
		f.gaps = append(f.gaps, e.Samples)
	}
}

func runToTheEnd(t *testing.T, newCore func(ue.Config) (ue.Core, error), rate float64, read stream.Read) (*findings, *event.Summary) {
	t.Helper()
	const mostSteps = 20_000
	f := &findings{t: t}
	core, err := newCore(ue.Config{Radio: rf.Info{Rate: rate, Channels: 1}, Sink: f, Decoder: transport.NewDecoder()})
	require.NoError(t, err)
	for more, steps := true, 0; more; steps++ {
		more, err = core.Advance(read)
		require.NoError(t, err)
		require.Less(t, steps, mostSteps)
	}
	summary := core.Finish(nil)
	f.Emit(summary)
	return f, summary
}

// LimeSuite's issue 186: reads are stamped 0, 2500, 5000, 19740, with no error.
func TestAGapIsFoundFromTheStampsAlone(t *testing.T) {
	x, rate := synctest.Bundled(t, "fdd6-tm1")
	listen := func(config ue.Config) (ue.Core, error) { return ue.NewListener(config, ue.Listening{}) }
	f, summary := runToTheEnd(t, listen, rate, synctest.Drop(synctest.Play([][]complex64{x}, 2500), 7500, 12240))
	assert.Equal(t, []int64{12240}, f.gaps)
	assert.Equal(t, event.StageData, summary.Stage)
}

// patchwork joins pieces of two cells, at any level, with noise, zeros and NaN.
func patchwork(t *testing.T, r *rand.Rand, rate float64) (x []complex64) {
	t.Helper()
	sources := [][]complex64{synctest.Noise(t, int(0.1*rate), 1)[0]}
	for pci := range 2 {
		s := synctest.Band40(100+pci, 1<<r.IntN(3), lte.Bandwidths[r.IntN(3)])
		if r.IntN(2) == 0 {
			s.Cell = synctest.Extended(synctest.Cell(100+pci, 2, 15))
		}
		s.First, s.Subframes, s.SNR, s.Rate = lte.TTI(r.IntN(lte.SFNPeriod)), 100, 60*r.Float64()-5, rate
		s.Channel = channel.Config{Offset: 50e3 * r.NormFloat64(), Clock: 50 * r.NormFloat64()}
		sources = append(sources, s.Samples(t)[0], s.Samples(t)[0])
	}
	gains := []float64{1, 1, 1, 1, 1, 0, 1e-6, 1e6, 1e-18, 1e12, math.NaN()}
	for range 1 + r.IntN(8) {
		source, gain := sources[r.IntN(len(sources))], complex(float32(gains[r.IntN(len(gains))]), 0)
		source = source[r.IntN(len(source)):]
		for _, v := range source[:r.IntN(len(source))] {
			x = append(x, v*gain)
		}
	}
	return x
}

func TestBrokenRecordingsEndAndInventNoCell(t *testing.T) {
	for seed := range *patchworks {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			r := rand.New(rand.NewPCG(uint64(seed), 2))
			rate := []float64{1.3e6, 1.92e6, 2.4e6, 3.84e6, 5e6}[r.IntN(5)]
			x := patchwork(t, r, rate)
			for _, newCore := range []func(ue.Config) (ue.Core, error){newScanner, listenFor0x46} {
				read := synctest.Drop(synctest.Play([][]complex64{x}, 1+r.IntN(9000)), int64(r.IntN(len(x)+1)), r.IntN(50_000))
				f, _ := runToTheEnd(t, newCore, rate, read)
				assert.Subset(t, []int{100, 101}, f.pcis)
			}
		})
	}
}
