package synctest

import (
	"cmp"
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/channel"
	"github.com/lteue/lteue/internal/dsp/resample"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/control"
	"github.com/lteue/lteue/internal/phy/downlink"
	"github.com/lteue/lteue/internal/phy/pdsch"
	"github.com/lteue/lteue/phy"
)

// Cell returns an FDD cell with the normal prefix.
func Cell(pci, ports, prb int) lte.Cell {
	return lte.Cell{Cell: phy.Cell{PCI: pci, Ports: ports, PRB: prb, PHICHSixths: 6}}
}

// TDD returns the cell with an uplink-downlink configuration.
func TDD(cell lte.Cell, assignment int) lte.Cell {
	cell.Duplex, cell.TDD = phy.TDD, lte.TDDConfig{Known: true, Assignment: assignment, SpecialSubframe: 1}
	return cell
}

// Extended returns the cell with the extended prefix.
func Extended(cell lte.Cell) lte.Cell {
	cell.CP = phy.ExtendedCP
	return cell
}

// Signal describes the samples of one cell.
type Signal struct {
	Cell lte.Cell
	// The samples start with subframe First, but for the channel's delay, and last so many Subframes.
	First     lte.TTI
	Subframes int
	// Idle leaves out all traffic.
	Idle bool
	// Channel needs no Rate, Tx or Noise.
	Channel channel.Config
	// SNR is that of a reference element in dB.
	SNR float64
	// Rate is in Hz; 0 means the usual one for the bandwidth.
	Rate float64
}

var fftSizes = map[int]int{6: 128, 15: 256, 25: 384, 50: 768, 75: 1024, 100: 1536}

func (s Signal) nativeRate() float64 { return float64(fftSizes[s.Cell.PRB]) * lte.SubcarrierSpacing }

// SampleRate returns the rate in Hz.
func (s Signal) SampleRate() float64 { return cmp.Or(s.Rate, s.nativeRate()) }

// Start returns the index at which a subframe's first path arrives.
func (s Signal) Start(t lte.TTI) float64 {
	return (float64(t-s.First)*1e-3 + s.Channel.Delay) * s.SampleRate() * (1 + s.Channel.Clock*1e-6)
}

// Transmitter returns a function that builds any of the signal's subframes.
func (s Signal) Transmitter(tb testing.TB) func(lte.TTI) *downlink.Transmitter {
	tb.Helper()
	tx, err := downlink.NewTransmitter(&s.Cell, fftSizes[s.Cell.PRB])
	require.NoError(tb, err)
	return func(t lte.TTI) *downlink.Transmitter {
		symbols, _ := control.SymbolRange(&s.Cell, t)
		require.NoError(tb, tx.Begin(t, symbols))
		if !s.Idle && !s.Cell.IsMBSFN(t) {
			require.NoError(tb, tx.Fill(pdsch.Config{PA: -10 * math.Log10(float64(min(s.Cell.Ports, 2))), PB: min(s.Cell.Ports-1, 1)}))
		}
		return tx
	}
}

// Samples returns the signal at each antenna.
func (s Signal) Samples(tb testing.TB) [][]complex64 {
	tb.Helper()
	build := s.Transmitter(tb)
	length := build(s.First).Samples()
	// One more subframe covers the latency of the filters.
	ports := make([][]complex64, s.Cell.Ports)
	for port := range ports {
		ports[port] = make([]complex64, (s.Subframes+1)*length)
	}
	part := make([][]complex64, len(ports))
	for i := range s.Subframes + 1 {
		for port := range part {
			part[port] = ports[port][i*length:]
		}
		build(s.First + lte.TTI(i)).Modulate(part)
	}
	if s.SampleRate() != s.nativeRate() {
		for port, x := range ports {
			ports[port] = s.resample(tb, x)
		}
	}
	config := s.Channel
	config.Rate, config.Tx = s.SampleRate(), s.Cell.Ports
	config.Noise = channel.NoiseFor(1/float64(s.Cell.Subcarriers()), s.SNR)
	c, err := channel.New(config)
	require.NoError(tb, err)
	out := c.Process(ports)
	for a := range out {
		out[a] = out[a][c.Latency():][:int(math.Round(float64(s.Subframes)*1e-3*config.Rate*(1+config.Clock*1e-6)))]
	}
	return out
}

func (s Signal) resample(tb testing.TB, x []complex64) []complex64 {
	tb.Helper()
	r, err := resample.New(s.nativeRate(), s.Rate, 0.92*min(s.nativeRate(), s.Rate))
	require.NoError(tb, err)
	step := s.nativeRate() / s.Rate
	out := make([]complex64, int(float64(len(x))/step))
	r.Resample(out, x, 0, step)
	return out
}

// Mix adds src, louder by the given dB, to dst.
func Mix(dst, src [][]complex64, dB float64) {
	for a := range dst {
		vec.AddScaled(dst[a], src[a], complex(float32(math.Pow(10, dB/20)), 0))
	}
}

// Map returns a copy of the samples with f applied to each.
func Map(samples [][]complex64, f func(i int, v complex64) complex64) [][]complex64 {
	out := make([][]complex64, len(samples))
	for a, x := range samples {
		out[a] = make([]complex64, len(x))
		for i, v := range x {
			out[a][i] = f(i, v)
		}
	}
	return out
}

// Noise returns white noise of unit power on one antenna.
func Noise(tb testing.TB, length int, seed uint64) [][]complex64 {
	tb.Helper()
	c, err := channel.New(channel.Config{Rate: lte.SubcarrierSpacing, Noise: 1, Seed: seed})
	require.NoError(tb, err)
	return c.Process([][]complex64{make([]complex64, length)})
}

// Tone returns sample i of a tone of unit power that makes so many cycles a sample.
func Tone(i int, cycles float64) complex64 {
	return complex64(cmplx.Rect(1, 2*math.Pi*cycles*float64(i)))
}

// Clip holds I and Q within a limit.
func Clip(v complex64, limit float32) complex64 {
	return complex(min(max(real(v), -limit), limit), min(max(imag(v), -limit), limit))
}
