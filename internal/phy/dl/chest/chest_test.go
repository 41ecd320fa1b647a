package chest

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/simd/simdtest"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/signal/gridtest"
	"github.com/lteue/lteue/phy"
)

// rig sends reference signals through a known channel.
type rig struct {
	*Estimator
	air   *gridtest.Channel
	ports []*grid.Grid
	next  lte.TTI
}

func newRig(cell *lte.Cell, config gridtest.Config) *rig {
	return &rig{Estimator: New(cell, config.Antennas), air: gridtest.New(cell, config), ports: grid.NewSet(cell.Ports, cell.PRB)}
}

// carry returns the next subframe, with pilots in its first so many symbols.
func (r *rig) carry(symbols int) *grid.Subframe {
	for port, g := range r.ports {
		g.Clear()
		r.table.Put(g, port, r.next.Subframe(), symbols)
	}
	r.next++
	return r.air.Carry(r.ports, r.next-1)
}

func (r *rig) run(subframes int) {
	for range subframes {
		r.Update(r.carry(lte.MaxSymbols))
	}
}

// meanSquareError is that of the next subframes' data channel, in dB.
func (r *rig) meanSquareError(subframes int) float64 {
	var sum, n float64
	h := vec.NewPlanar(r.cell.Subcarriers())
	for range subframes {
		r.run(1)
		for _, p := range r.paths {
			for symbol := range r.Symbols() {
				r.Data().Channel(h, p.antenna, p.port, symbol, 0)
				for k, want := range r.air.Response(p.antenna, p.port, r.tti, symbol) {
					sum, n = sum+math.Pow(cmplx.Abs(complex128(h.At(k))-want), 2), n+1
				}
			}
		}
	}
	return 10 * math.Log10(sum/n)
}

var urban = []float64{-1, -0.8, -0.5, 0.6, 1.3, 4}

// Raw pilots have an error of -SNR, and interpolating them along straight lines gains about 3 dB.
func TestTheErrorLiesFarBelowTheNoise(t *testing.T) {
	for name, c := range map[string]struct {
		prb, ports int
		gridtest.Config
		gain float64
	}{
		"still and flat": {25, 1, gridtest.Config{SNR: 0}, 20.5},
		"walking":        {25, 2, gridtest.Config{Delays: []float64{0, 0.1, 0.4}, Doppler: 5, SNR: 5}, 17.7},
		"urban":          {25, 1, gridtest.Config{Delays: urban, Doppler: 70, SNR: 10}, 9.8},
		"fast":           {25, 1, gridtest.Config{Delays: urban, Doppler: 300, SNR: 10}, 6.8},
		"off frequency":  {15, 2, gridtest.Config{Offset: 400, SNR: 10}, 14.2},
		"narrow":         {6, 4, gridtest.Config{Delays: []float64{0, 1}, Doppler: 30, SNR: 5}, 10.3},
		"clean":          {50, 1, gridtest.Config{Delays: []float64{0, 1, 2}, Doppler: 70, SNR: 35}, 6.5},
	} {
		t.Run(name, func(t *testing.T) {
			c.Antennas = 2
			r := newRig(gridtest.Cell(301, c.prb, c.ports), c.Config)
			r.run(32)
			gain := -r.meanSquareError(12) - c.SNR
			t.Logf("%.2f dB", gain)
			assert.Greater(t, gain, c.gain)
			assert.InDelta(t, -c.SNR, 10*math.Log10(float64(r.meanNoise())), 0.7)
		})
	}
}

// Noise that falls leaves no sudden rise, so only the routine design follows it.
func TestASteadyLinkIsRedesignedOneShapeASubframe(t *testing.T) {
	cell, config := gridtest.Cell(7, 25, 1), gridtest.Config{Antennas: 1, Delays: urban, Doppler: 70, SNR: 5}
	r := newRig(cell, config)
	r.run(longestInterval + 1)
	config.SNR = 30
	r.air = gridtest.New(cell, config)
	designed := func() (shapes int) {
		for _, f := range r.filters() {
			shapes += f.designed
		}
		return shapes
	}
	for range 4 * longestInterval {
		before := designed()
		r.run(1)
		require.Equal(t, longestInterval, r.interval)
		require.LessOrEqual(t, designed(), before+1)
	}
	fresh := newRig(cell, config)
	fresh.next = r.next - longestInterval
	fresh.run(longestInterval)
	assert.InDelta(t, fresh.meanSquareError(40), r.meanSquareError(40), 1)
}

func TestEveryLevelGivesTheSameEstimate(t *testing.T) {
	var errors []float64
	simdtest.Run(t, func(*testing.T) {
		errors = append(errors, newRig(gridtest.Cell(2, 15, 2), gridtest.Config{Antennas: 1, Delays: urban, Doppler: 100, SNR: 15}).meanSquareError(6))
	})
	for _, e := range errors {
		assert.InDelta(t, errors[0], e, 0.01)
	}
}

func TestDopplerIsMeasured(t *testing.T) {
	for _, doppler := range []float64{30, 100, 300} {
		r := newRig(gridtest.Cell(0, 25, 1), gridtest.Config{Antennas: 2, Delays: urban, Doppler: doppler, Offset: -150, SNR: 15})
		r.run(40)
		hz := float64(r.doppler.symbols) * 1e3 / (2 * math.Pi)
		spread, offset := r.doppler.spread*hz, r.doppler.offset*hz
		assert.InEpsilon(t, 1.2*doppler, spread, 0.3)
		assert.InDelta(t, -150, offset, doppler/3)
	}
}

// srsENB's emulator of a train starts its Doppler shift from the same phase in every subframe.
func TestAJumpBetweenSubframesIsNotAveragedOver(t *testing.T) {
	cell, config := gridtest.Cell(3, 25, 2), gridtest.Config{Antennas: 1, Delays: []float64{0, 1}, Doppler: 5, SNR: 25}
	r := newRig(cell, config)
	r.run(20)
	config.Seed++
	r.air = gridtest.New(cell, config)
	assert.Less(t, r.meanSquareError(2), -config.SNR-3)
}

func TestAnInterfererRaisesTheNoiseOfItsOwnPRBsAndAntenna(t *testing.T) {
	r := newRig(gridtest.Cell(0, 25, 2), gridtest.Config{Antennas: 2, Delays: []float64{0, 1}, Doppler: 10, SNR: 20})
	for k := 120; k < 168; k++ {
		r.air.Noise[1][k] = 0.3
	}
	r.run(30)
	assert.InDelta(t, -5.2, units.Decibels(r.Noise(1, 11)), 2)
	assert.InDelta(t, -20, units.Decibels(r.Noise(1, 22)), 2)
	assert.InDelta(t, -20, units.Decibels(r.Noise(0, 11)), 2)
	assert.InEpsilon(t, 1/r.Noise(1, 11), r.Precision(1)[11*12], 1e-6)
}

// With only the reference signals of one port on the air, RSSI is twice RSRP in each block (TS 36.214 5.1.3).
func TestQuality(t *testing.T) {
	r := newRig(gridtest.Cell(9, 25, 1), gridtest.Config{Antennas: 1, SNR: 30})
	r.run(9)
	s := r.carry(lte.MaxSymbols)
	for _, symbol := range s.Antennas[0] {
		symbol.Scale(symbol, 4)
	}
	s.Gain = 4
	r.Update(s)
	q := r.Quality()
	assert.InDelta(t, 0, q.RSRP, 0.1)
	assert.InDelta(t, -3, q.RSRQ, 0.1)
	assert.InDelta(t, 30, q.SNR, 1)
}

func TestUnannouncedMBSFNSubframesAreNoticedAndLeftOut(t *testing.T) {
	r := newRig(gridtest.Cell(0, 25, 2), gridtest.Config{Antennas: 1, Delays: []float64{0, 1}, Doppler: 20, SNR: 10})
	for range 34 {
		mbsfn, symbols := r.next%10 == 2 || r.next%10 == 3, lte.MaxSymbols
		if mbsfn {
			symbols = 2
		}
		r.Update(r.carry(symbols))
		assert.Equal(t, mbsfn, r.MBSFN(), r.tti)
	}
	assert.Less(t, r.meanSquareError(1), -18.0)
}

var hostileLevels = []float32{0, 1e-42, 1e-20, 1e-6, 1e6, 1e18, 3e38, float32(math.Inf(1)), float32(math.NaN())}

// survive puts an estimator through the faults that a script names, two bytes for each subframe. It must then be as
// good as new within three frames.
func survive(t *testing.T, kind uint8, script []byte) {
	cell := gridtest.Cell(int(kind), []int{6, 15}[kind&1], 1<<(kind/2%3))
	cell.CP, cell.Duplex = phy.CyclicPrefix(kind>>3&1), phy.Duplex(kind>>4&1)
	r := newRig(cell, gridtest.Config{Antennas: 1 + int(kind>>5&1), SNR: 20})
	whole := script[:min(len(script), 40)]
	for script = whole; len(script) >= 2; script = script[2:] {
		s, level := r.carry(lte.MaxSymbols), hostileLevels[int(script[1])%len(hostileLevels)]
		switch g := s.Antennas[0]; script[0] % 7 {
		case 0:
			for _, symbol := range g {
				symbol.Scale(symbol, complex(level, 0))
			}
		case 1:
			first, _ := crs.Offset(&cell.Cell, 0, 0)
			g[0].Re[first] = level
		case 2:
			for _, symbol := range g {
				symbol.Slice(0, (symbol.Len()-72)/2).Clear()
				symbol.Slice((symbol.Len()+72)/2, symbol.Len()).Clear()
			}
		case 3:
			s.Symbols = min(s.Symbols, int(script[1]%16))
		case 4:
			r.next += lte.TTI(script[1]) * lte.TTI(script[1])
		case 5:
			s.Gain = level
		}
		r.Update(s)
		if r.Symbols() > 0 {
			q := r.Quality()
			require.False(t, math.IsNaN(0*(q.RSRP+q.RSRQ+q.SNR)), "%+v", q)
			r.Control()
			r.Data()
			r.Sparse(0, 0)
		}
		s.Gain = 1
	}
	r.run(30 - r.next.Subframe())
	require.Less(t, r.meanSquareError(1), -18.0, "kind %d, script %v", kind, whole)
	require.InDelta(t, 20, r.Quality().SNR, 5, "kind %d, script %v", kind, whole)
}

func TestHostileGrids(t *testing.T) {
	for fault := range byte(6) {
		for level := range byte(len(hostileLevels)) {
			for _, script := range [][]byte{{fault, level}, {6, 0, 6, 0, fault, level, fault, level}} {
				survive(t, 37*fault+11*level, script)
			}
		}
	}
}

func FuzzEstimator(f *testing.F) {
	f.Add(uint8(5), []byte{2, 0, 0, 0, 4, 200, 3, 2, 1, 8})
	f.Fuzz(survive)
}

// The neighbour is 10 dB stronger. PCI 6 puts its reference signals on the cell's own, and PCI 1 beside them.
func TestANeighboursReferenceSignalsAreCancelled(t *testing.T) {
	for _, pci := range []int{6, 1} {
		r := newRig(gridtest.Cell(0, 25, 2), gridtest.Config{Antennas: 2, Delays: []float64{0, 1}, Doppler: 10, SNR: 15})
		other := newRig(gridtest.Cell(pci, 25, 2), gridtest.Config{Antennas: 2, Delays: []float64{0.5, 2}, Doppler: 20, SNR: 200, Seed: 1})
		c := NewNeighbours(New(r.cell, 2))
		c.Found(pci, 2, 0, lte.Never)
		clean, left := vec.NewPlanar(r.cell.Subcarriers()), float32(0)
		for range 20 {
			s, interference := r.carry(lte.MaxSymbols), other.carry(lte.MaxSymbols)
			clean.Copy(s.Antennas[1][7])
			for antenna, g := range s.Antennas {
				for l, symbol := range g {
					symbol.AddScaled(interference.Antennas[antenna][l], 3.16)
				}
			}
			c.Cancel(s)
			clean.AddScaled(s.Antennas[1][7], -1)
			left = clean.Energy() / (10 * interference.Antennas[1][7].Energy())
		}
		assert.Less(t, units.Decibels(left), -18.0, "PCI %d", pci)
	}
}
