package synctest

import (
	"cmp"
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/dsp/resample"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/dl/enbtx"
	"github.com/lteue/lteue/internal/phy/dl/pbch"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
	"github.com/lteue/lteue/phy"
)

// Cell returns an FDD cell with the normal cyclic prefix.
func Cell(pci, ports, prb int) lte.Cell {
	return lte.Cell{Cell: phy.Cell{PCI: pci, Ports: ports, PRB: prb, PHICHSixths: 6}}
}

// TDD returns the cell with an uplink-downlink configuration.
func TDD(cell lte.Cell, assignment int) lte.Cell {
	cell.Duplex, cell.TDD = phy.TDD, lte.TDDConfig{Known: true, Assignment: assignment, SpecialSubframe: 1}
	return cell
}

// Extended returns the cell with the extended cyclic prefix.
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
	// SIB1, if any, is sent on its schedule.
	SIB1 []byte
	// MIB, if set, is sent in every frame in place of the cell's own.
	MIB *pbch.MIB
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
func (s Signal) Transmitter(tb testing.TB) func(lte.TTI) *enbtx.Transmitter {
	tb.Helper()
	tx, err := enbtx.NewTransmitter(&s.Cell, fftSizes[s.Cell.PRB])
	require.NoError(tb, err)
	tx.NoPBCH = s.MIB != nil
	broadcast := pbch.New(s.Cell.Cell)
	return func(t lte.TTI) *enbtx.Transmitter {
		symbols, most := control.SymbolRange(&s.Cell, t)
		if s.SIB1 != nil && t.IsSIB1() {
			require.NoError(tb, tx.Begin(t, most))
			s.sendSIB1(tb, tx, t, most)
		} else {
			require.NoError(tb, tx.Begin(t, symbols))
		}
		if s.MIB != nil && t.Subframe() == 0 {
			broadcast.Put(tx.Grids(), *s.MIB, t.SFN())
		}
		if !s.Idle && !s.Cell.IsMBSFN(t) {
			require.NoError(tb, tx.Fill(pdsch.Config{PA: -10 * math.Log10(float64(min(s.Cell.Ports, 2))), PB: min(s.Cell.Ports-1, 1)}))
		}
		return tx
	}
}

func (s Signal) sendSIB1(tb testing.TB, tx *enbtx.Transmitter, t lte.TTI, controlSymbols int) {
	tb.Helper()
	id := lte.Identity{RNTI: lte.SIRNTI, Kind: lte.KindSI}
	m := dci.Message{Format: dci.Format1A, Resources: dci.RIV(s.Cell.PRB, 0, 4)}
	m.TBs[0].RV = [...]int{0, 2, 3, 1}[t.SFN()/2%4] // TS 36.321 5.3.1
	var a lte.Assignment
	for a.TBs[0].Bits < 8*len(s.SIB1) {
		m.TBs[0].MCS++
		var err error
		a, err = m.Assignment(&s.Cell, nil, id, t)
		require.NoError(tb, err)
	}
	b := a.TBs[0]
	block, coded := make([]byte, b.Bits/8), make([]byte, pdsch.Bits(&s.Cell, t, controlSymbols, &a)[0])
	copy(block, s.SIB1)
	params := transport.Params{Size: b.Bits, G: len(coded), Qm: b.Modulation, Layers: a.RateMatchingLayers(0), RV: b.RV}
	require.NoError(tb, transport.NewEncoder().Encode(coded, block, params))
	at := control.Candidates(nil, control.Common, id.RNTI, t, control.CCEs(&s.Cell, t, controlSymbols))[0]
	require.NoError(tb, tx.PDCCH(m.Pack(nil, &s.Cell), id.RNTI, at))
	require.NoError(tb, tx.PDSCH(&a, pdsch.Config{}, [lte.MaxCodewords][]byte{coded}))
}

// Band40 returns a TDD cell that sends the SIB1 of a commercial network, from srsRAN_4G's issue 566: PLMN 405-869,
// configuration 2, special subframe 7.
func Band40(pci, ports, prb int) Signal {
	cell := TDD(Cell(pci, ports, prb), 2)
	cell.TDD.SpecialSubframe = 7
	return Signal{Cell: cell, SIB1: []byte("\x50\x50\x17\x0d\x30\x09\x10\x44\x1f\x15\x81\xa7\x19\x02\x08\x20\x45\x02\xc4\xef\x20\x00")}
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
			ports[port] = Resample(tb, x, s.nativeRate(), s.Rate)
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

// Resample takes samples from one rate to another.
func Resample(tb testing.TB, x []complex64, from, to float64) []complex64 {
	tb.Helper()
	r, err := resample.New(from, to, 0.92*min(from, to))
	require.NoError(tb, err)
	step := from / to
	out := make([]complex64, int(float64(len(x))/step))
	r.Resample(out, x, 0, step)
	return out
}

// Mix adds src, louder by the given dB, to dst.
func Mix(dst, src [][]complex64, dB float64) {
	for a := range dst {
		vec.AddScaled(dst[a], src[a], complex(units.Amplitude(dB), 0))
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
