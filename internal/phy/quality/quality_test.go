package quality

import (
	"encoding/json"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/resample"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/sync/cellsearch"
	"github.com/lteue/lteue/phy"
)

func TestEVMOfEachModulationAroundItsLimit(t *testing.T) {
	for _, c := range []struct {
		bits int
		evm  float64
		pass bool
	}{{2, 15, true}, {2, 19, false}, {4, 11, true}, {4, 13.5, false}, {6, 6, true}, {6, 8.7, false}, {8, 3, true}, {8, 3.8, false}, {10, 1.5, true}} {
		m := newModel(15, 1, min(c.bits, 8))
		if c.bits == 10 {
			m.edit = qam1024
		}
		r := measure(t, m.rate(), m.noisy(m.send(t)[0], c.evm))
		name := modulations[c.bits/2].name
		assert.InEpsilon(t, c.evm, r.channel(t, name).EVM, 0.06, name)
		assert.InEpsilon(t, c.evm, r.channel(t, "CRS").EVM, 0.06, name)
		assert.Equal(t, c.pass, !strings.Contains(fmt.Sprint(r.missed()), "EVM of "+name), "%s at %g %%", name, c.evm)
		assert.Less(t, r.Unresolved, r.Resolved/10, "%s at %g %%", name, c.evm)
	}
}

// qam1024 splits each point of 256QAM into four. No other channel has a level on its grid.
func qam1024(ports []*grid.Grid) {
	for l, symbol := range ports[0] {
		random := rand.New(rand.NewPCG(uint64(l), uint64(math.Float32bits(symbol.Re[3]+symbol.Im[8]))))
		for _, part := range [][]float32{symbol.Re, symbol.Im} {
			for k, v := range part {
				level := float64(v) * math.Sqrt(170)
				if l >= 3 && math.Abs(math.Abs(math.Remainder(level, 2))-1) < 1e-5 {
					part[k] = float32((2*level + float64(2*random.IntN(2)-1)) / math.Sqrt(682))
				}
			}
		}
	}
}

func TestASignalBeyondItsModulationDoesNotPass(t *testing.T) {
	m := newModel(6, 1, 6)
	r := measure(t, m.rate(), m.noisy(m.send(t)[0], 16))
	assert.Contains(t, r.missed(), "PDSCH measured")
	assert.InEpsilon(t, 16, r.channel(t, "CRS").EVM, 0.1)
}

func TestModulationAndPowerOfEachPRB(t *testing.T) {
	m := newModel(15, 1, 0)
	m.pb = 2
	m.prb = func(prb int) (int, float64) { return prb % 5 * 2, []float64{0, -6, 3, 0, -3}[prb%5] }
	r := measure(t, m.rate(), m.noisy(m.send(t)[0], 1))
	for prb, use := range r.UseByPRB {
		assert.Equal(t, []string{"empty", "QPSK", "16QAM", "64QAM", "256QAM"}[prb%5], use.String())
	}
	for name, power := range map[string]float64{"QPSK": -6, "16QAM": 3, "64QAM": 0, "256QAM": -3, "PSS": 0, "SSS": 0, "PBCH": 0, "PCFICH": 0, "PHICH": 0, "PDCCH": 0} {
		assert.InDelta(t, power, r.channel(t, name).Power, 0.1, name)
		assert.InEpsilon(t, math.Pow(10, -power/20), r.channel(t, name).EVM, 0.2, name)
	}
	assert.InDelta(t, units.Decibels(3./5), *r.RhoRatio, 0.05)
	assert.InDelta(t, -units.Decibels(180.), r.CRSLevel, 0.05)
}

func TestAFaultShowsInItsPRBAndSymbol(t *testing.T) {
	m := newModel(15, 1, 2)
	m.edit = func(ports []*grid.Grid) {
		for k := 24; k < 36; k++ {
			ports[0][12].Re[k] += 0.2
		}
	}
	r := measure(t, m.rate(), m.send(t)[0])
	assert.InEpsilon(t, 20*math.Sqrt(12./140), *r.EVMByPRB[2], 0.1)
	assert.InEpsilon(t, 20*math.Sqrt(1./15), *r.EVMBySymbol[14+12], 0.1)
	assert.Less(t, *r.EVMByPRB[3], 0.05)
	assert.Less(t, *r.EVMBySymbol[14+10], 0.1)
}

func TestEveryFrameStructureAndPortCount(t *testing.T) {
	for i := range 10 {
		m := newModel(6, 1<<(i%3), 4)
		m.cell.CP, m.cell.PCI = phy.CyclicPrefix(i%2), 37*i
		if i < lte.TDDConfigurations {
			m.cell.Duplex, m.cell.TDD = phy.TDD, lte.TDDConfig{Known: true, Assignment: i, SpecialSubframe: i * 4 % 7}
		}
		r := measure(t, m.rate(), combined(m.send(t)))
		assert.Equal(t, m.cell.Cell, r.Cell)
		assert.Len(t, r.Channels, 8, "%+v", m.cell.Cell)
		for _, c := range r.Channels {
			assert.Less(t, c.EVM, 0.1, "%s of %+v", c.Name, m.cell.Cell)
		}
		assert.Empty(t, r.missed())
		if i < lte.TDDConfigurations {
			assert.Equal(t, &i, r.TDDConfiguration)
		}
	}
}

func TestSpatialMultiplexingNeedsTwoAntennas(t *testing.T) {
	for _, precoding := range []lte.Precoding{{Scheme: lte.LargeDelayCDD, Layers: 2}, {Scheme: lte.ClosedLoop, Layers: 2, Codebook: 2}, {Scheme: lte.ClosedLoop, Layers: 1, Codebook: 3}} {
		m := newModel(6, 2, 6)
		m.precoding = precoding
		ports := m.send(t)
		r := measure(t, m.rate(), m.noisy(ports[0], 2), m.noisy(ports[1], 2))
		assert.Zero(t, r.Unresolved)
		assert.InEpsilon(t, math.Sqrt(2*float64(precoding.Layers)), r.channel(t, "64QAM").EVM, 0.1)
		assert.InDelta(t, 0, r.channel(t, "64QAM").Power, 0.05, "ρ_A is P_A")
		if precoding.Layers == 2 {
			r = measure(t, m.rate(), m.noisy(combined(ports), 1))
			assert.Nil(t, r.EVM, "%d of %d", r.Resolved, r.Unresolved)
			assert.Contains(t, fmt.Sprint(r.Notes), "spatial multiplexing")
		}
	}
}

func TestOneConnectorOfSeveral(t *testing.T) {
	m := newModel(6, 2, 4)
	r := measure(t, m.rate(), m.noisy(m.send(t)[0], 2))
	assert.InEpsilon(t, 2, *r.EVM, 0.1)
	assert.Nil(t, r.TAE)
	assert.Contains(t, fmt.Sprint(r.Notes), "Port 1 does not reach")
}

func TestFrequencyAndClockErrorAtAnOddRate(t *testing.T) {
	const rate, ppm, offset = 10e6, 30, -730
	m := newModel(15, 1, 6)
	m.fft = 512
	x := m.send(t)[0]
	filter, err := resample.New(m.rate(), rate, 6e6)
	require.NoError(t, err)
	y := make([]complex64, 0.02*rate)
	filter.Resample(y, x, 0, m.rate()/rate/(1+ppm*1e-6))
	vec.Rotate(y, y, vec.Rotation{Gain: 1, Step: 2 * math.Pi * offset / rate})
	r := measure(t, rate, y)
	assert.InDelta(t, offset, r.CFO, 0.5)
	assert.InDelta(t, offset/2e3, *r.FrequencyPPM, 0.001)
	assert.InDelta(t, ppm, *r.ClockPPM, 0.1)
	assert.Less(t, *r.EVM, 0.3)
	assert.Contains(t, r.missed(), "Frequency error")
}

func TestIQOffsetAndImbalance(t *testing.T) {
	for _, bits := range []int{0, 4} {
		m := newModel(15, 1, bits)
		x := m.send(t)[0]
		leakage := math.Sqrt(float64(vec.Power(x)) * 1e-3)
		r := measure(t, m.rate(), changed(x, func(i int, v complex128) complex128 {
			v = complex(real(v)+leakage, 0) + complex(0, imag(v))*cmplx.Rect(math.Pow(10, 0.4/20), -2*math.Pi/180)
			return v * cmplx.Rect(1, 1+2*math.Pi*3000*float64(i)/m.rate())
		}))
		assert.InDelta(t, -30.2, r.IQOffset, 0.2, "the gain of Q adds 0.2 dB to the signal")
		assert.InDelta(t, 0.4, *r.GainImbalance, 0.03)
		assert.InDelta(t, -2, *r.Quadrature, 0.15)
	}
}

func TestTimeAlignmentAndPortPower(t *testing.T) {
	m := newModel(6, 4, 2)
	m.fft = 1024
	ports := m.send(t)
	ports[1], ports[2] = delayed(ports[1], 2), delayed(ports[2], 1)
	vec.Scale(ports[3], ports[3], complex(units.Amplitude(-2), 0))
	r := measure(t, m.rate(), m.noisy(combined(ports), 0.5))
	for port, samples := range []float64{0, 2, 1, 0} {
		assert.InDelta(t, samples/m.rate()*1e9, *r.PortDelays[port], 2)
	}
	assert.InDelta(t, 130.2, *r.TAE, 3)
	assert.InDelta(t, -2, *r.PortPowers[3], 0.05)
	assert.Contains(t, r.missed(), "Time alignment error")
}

func TestFlatnessOfAnEchoWhichTheEqualiserRemoves(t *testing.T) {
	m := newModel(25, 1, 2)
	x := m.send(t)[0]
	late := delayed(x, 1)
	r := measure(t, m.rate(), changed(x, func(i int, v complex128) complex128 { return v + 0.1i*complex128(late[i]) }))
	gain := func(prb float64) float64 {
		return units.Decibels(norm(1 + 0.1i*cmplx.Rect(1, -2*math.Pi*(prb-12)*12/512)))
	}
	for prb, got := range r.Flatness {
		assert.InDelta(t, gain(float64(prb))-gain(12), *got-*r.Flatness[12], 0.02)
	}
	assert.InDelta(t, units.Decibels(1.21/0.81), r.Ripple, 0.02)
	assert.Less(t, *r.EVM, 0.3)
}

func TestEVMIsThatOfTheWorseEndOfTheWindow(t *testing.T) {
	m := newModel(25, 1, 2)
	x := m.send(t)[0]
	// W leaves 2 of the 36 samples of the cyclic prefix free, and 8 are blanked.
	for at, l := 0, 0; at < len(x); l++ {
		length := lte.CyclicPrefixTs(phy.NormalCP, l%7) / 4
		clear(x[at:][:length-36+8])
		at += length + 512
	}
	c := measure(t, m.rate(), x).channel(t, "QPSK")
	assert.Less(t, c.CentreEVM, 0.05)
	assert.InDelta(t, 100*math.Sqrt(5.5/512*300/512), c.EVM, 2)
}

func TestOccupiedBandwidthAndACLR(t *testing.T) {
	m := newModel(6, 1, 2)
	m.fft = 512
	x := m.send(t)[0]
	// A low-pass filter takes off the sidelobes of OFDM, and a tone stands for leakage.
	filter, err := resample.New(m.rate(), 1.25e6, 1.1e6)
	require.NoError(t, err)
	y := make([]complex64, len(x))
	filter.Resample(y, x, 0, 1)
	tone := math.Sqrt(float64(vec.Power(y)) * 1e-4)
	r := measure(t, m.rate(), changed(y, func(i int, v complex128) complex128 { return v + cmplx.Rect(tone, 2*math.Pi*1.5e6*float64(i)/m.rate()) }))
	assert.InDelta(t, 1.09e6, *r.OccupiedBandwidth, 15e3)
	require.Len(t, r.ACLR, 4)
	assert.InDelta(t, 1.4e6, r.ACLR[2].Offset, 1)
	assert.InDelta(t, 40, r.ACLR[2].Ratio, 0.2)
	assert.Greater(t, r.ACLR[1].Ratio, 60.)
	assert.Contains(t, r.missed(), "ACLR at +1.4 MHz")
}

func TestTheCentreOfAWiderCell(t *testing.T) {
	m := newModel(25, 1, 4)
	x := m.noisy(m.send(t)[0], 5)
	filter, err := resample.New(m.rate(), 1.92e6, 1.7e6)
	require.NoError(t, err)
	y := make([]complex64, len(x)/4)
	filter.Resample(y, x, 0, 4)
	r := measure(t, 1.92e6, y)
	assert.Equal(t, 9, r.MeasuredPRBs)
	assert.InEpsilon(t, 5, r.channel(t, "16QAM").CentreEVM, 0.1)
	assert.Contains(t, fmt.Sprint(r.Notes), "only the central 9 of 25 PRB")
}

func TestAPartlyFilledPRBIsNoDenseConstellation(t *testing.T) {
	m := newModel(15, 1, 2)
	m.edit = func(ports []*grid.Grid) {
		for _, l := range []int{5, 6, 12, 13} {
			clear(ports[0][l].Re[:3])
			clear(ports[0][l].Im[:3])
			ports[0][l].Re[4] *= 1.4
		}
	}
	for _, c := range measure(t, m.rate(), m.noisy(m.send(t)[0], 1)).Channels {
		assert.Contains(t, []string{"", "QPSK"}, c.Modulation, "%d elements at %g %%", c.Elements, c.EVM)
	}
}

func TestDamagedInputGivesAnErrorOrAFiniteReport(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	m := newModel(6, 2, 4)
	x := combined(m.send(t))
	for range 25 {
		y := changed(x[:1+random.IntN(len(x)/2)], func(_ int, v complex128) complex128 { return v })
		part := y[random.IntN(len(y)):]
		part = part[:random.IntN(len(part))]
		vec.Scale(part, part, []complex64{0, 1e-20, 1e9, -1}[random.IntN(4)])
		found := cellsearch.Result{Cell: m.cell.Cell}
		found.Ports, found.Duplex = 1<<random.IntN(3), phy.Duplex(random.IntN(2))
		r, err := Measure(t.Context(), Input{Samples: [][]complex64{y}, Rate: m.rate(), Found: found})
		if err != nil {
			require.ErrorIs(t, err, ErrShort)
			continue
		}
		_, err = json.Marshal(r)
		require.NoError(t, err)
	}
}
