package pmch_test

import (
	"encoding/hex"
	"encoding/json"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/pmch"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/signal/ofdm"
	"github.com/lteue/lteue/internal/phy/sync/synctest"
	"github.com/lteue/lteue/rf/recording"
)

// samples is a subframe that starts with its first sample.
type samples []complex64

func (x samples) MBSFNRegion(dst []*grid.Grid, first int, _ float64) {
	length := len(x) / pmch.Symbols
	plan := fft.Must(length * 4 / 5)
	for symbol := first; symbol < pmch.Symbols; symbol++ {
		plan.Demodulate(dst[0][symbol], x[symbol*length+length/5:][:plan.Len()], vec.Rotation{Gain: 1}, 0)
	}
}

func decode(tb testing.TB, r *pmch.Receiver, source pmch.Source, t lte.TTI, f pmch.Format, prb int) []byte {
	tb.Helper()
	llrs := r.Demodulate(source, t, f, false)
	if llrs == nil {
		return nil
	}
	result, err := transport.NewDecoder().Decode(transport.NewSoftBuffer(), llrs, f.Coding(prb), 0)
	require.NoError(tb, err)
	return result.Data
}

func TestRecordedPMCHDecodes(t *testing.T) {
	type entry struct {
		File, Kind string
		Truth      json.RawMessage
	}
	var index []entry
	data, err := os.ReadFile(testenv.Shared(t, "recordings/other/index.json"))
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(data, &index))
	found := index[slices.IndexFunc(index, func(e entry) bool { return e.Kind == "pmch" })]
	var truth struct {
		PRB, Subframe, MCS, TBS int
		Start                   int `json:"non_mbsfn_symbols"`
		Area                    int `json:"mbsfn_area"`
		Block                   string
	}
	require.NoError(t, json.Unmarshal(found.Truth, &truth))
	x, _ := synctest.Load(t, testenv.Shared(t, "recordings/other/"+found.File), recording.Options{Format: "cf32_le", Rate: 23.04e6}, 1)
	f, r, subframe := pmch.Format{Area: truth.Area, Start: truth.Start, MCS: truth.MCS}, pmch.NewReceiver(truth.PRB, 1), samples(x[0][:23040])
	assert.Equal(t, truth.TBS, f.Coding(truth.PRB).Size)
	assert.Equal(t, truth.Block, hex.EncodeToString(decode(t, r, subframe, lte.TTI(truth.Subframe), f, truth.PRB)))
	f.Area++
	assert.Nil(t, r.Demodulate(subframe, lte.TTI(truth.Subframe), f, false), "another area's reference signals are not there")
}

func TestCodingIsThatOfTheReferenceChannels(t *testing.T) {
	for name, c := range map[string]struct{ prb, mcs, size, coded int }{ // TS 36.101 A.3.8.1
		"R.37": {50, 4, 3624, 10200}, "R.38": {50, 12, 9912, 20400}, "R.39": {50, 20, 19848, 30600},
		"R.39-1": {25, 20, 9912, 15300}, "R.40": {6, 4, 408, 1224},
	} {
		p := pmch.Format{Start: 2, MCS: c.mcs}.Coding(c.prb)
		assert.Equal(t, []int{c.size, c.coded}, []int{p.Size, p.G}, name)
	}
}

// echoes is a grid behind three paths, up to 25 µs apart, each with a Doppler shift of its own.
type echoes struct {
	sent   *grid.Grid
	noise  float64
	random *rand.Rand
}

func (e *echoes) MBSFNRegion(dst []*grid.Grid, first int, _ float64) {
	width := e.sent.Subcarriers()
	for symbol := first; symbol < pmch.Symbols; symbol++ {
		for k := range width {
			var h complex128
			for _, path := range [...]struct{ gain, delay, shift float64 }{{1, -1e-6, 100}, {0.4, 11e-6, -100}, {0.15, 24e-6, 30}} {
				h += cmplx.Rect(path.gain, 2*math.Pi*(path.shift*float64(symbol)/12e3-path.delay*15e3*float64(ofdm.Subcarrier(k, width))))
			}
			for _, g := range dst {
				g[symbol].Set(k, e.sent[symbol].At(k)*complex64(h)+complex64(complex(e.noise*e.random.NormFloat64(), e.noise*e.random.NormFloat64())))
			}
		}
	}
}

func TestEveryWidthAndModulationCrossesALongChannel(t *testing.T) {
	random := rand.New(rand.NewPCG(6, 5))
	formats := []pmch.Format{{MCS: 2, Start: 2}, {MCS: 13, Start: 1}, {MCS: 20, Start: 2}, {MCS: 20, Start: 1, QAM256: true}}
	for _, prb := range lte.Bandwidths {
		r, mapper, air := pmch.NewReceiver(prb, 2), pmch.NewMapper(prb), &echoes{grid.New(prb), 0.01, random}
		assert.Nil(t, r.Demodulate(air, 1, formats[0], false), "noise alone")
		for i, f := range formats {
			f.Area = 255 - prb
			tb := make([]byte, f.Coding(prb).Size/8)
			for i := range tb {
				tb[i] = byte(random.Uint32())
			}
			require.NoError(t, mapper.Put(air.sent, lte.TTI(i), f, tb))
			assert.Equal(t, tb, decode(t, r, air, lte.TTI(i), f, prb), "%d PRB, %+v", prb, f)
		}
		assert.Zero(t, testing.AllocsPerRun(1, func() { r.Demodulate(air, 3, formats[0], true) }))
	}
}

// constant is a grid that holds one value.
type constant complex64

func (c constant) MBSFNRegion(dst []*grid.Grid, _ int, _ float64) {
	for _, symbol := range dst[0] {
		for k := range symbol.Re {
			symbol.Set(k, complex64(c))
		}
	}
}

func TestAbsurdSamplesGiveNothing(t *testing.T) {
	r := pmch.NewReceiver(6, 1)
	for _, v := range []constant{0, 1e30, constant(cmplx.NaN())} {
		assert.Nil(t, r.Demodulate(v, 1, pmch.Format{Start: 2}, true), v)
		assert.Nil(t, r.Demodulate(v, 1, pmch.Format{Start: 2}, false), v)
	}
}

func BenchmarkDemodulate(b *testing.B) {
	const prb = 100
	f, r, air := pmch.Format{Area: 1, Start: 2, MCS: 20}, pmch.NewReceiver(prb, 2), &echoes{grid.New(prb), 0.01, rand.New(rand.NewPCG(1, 1))}
	require.NoError(b, pmch.NewMapper(prb).Put(air.sent, 1, f, make([]byte, f.Coding(prb).Size/8)))
	r.Demodulate(air, 1, f, true)
	for b.Loop() {
		r.Demodulate(unchanged{}, 1, f, true)
	}
}

type unchanged struct{}

func (unchanged) MBSFNRegion([]*grid.Grid, int, float64) {}
