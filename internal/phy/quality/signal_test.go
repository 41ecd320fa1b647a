package quality

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/control"
	"github.com/lteue/lteue/internal/phy/dl/enbtx"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/sync/cellsearch"
	"github.com/lteue/lteue/phy"
)

// model describes a test signal in the manner of TS 36.141 6.1.1.
type model struct {
	cell      lte.Cell
	fft       int
	precoding lte.Precoding
	// prb gives a PRB's bits per symbol, or 0, and its P_A.
	prb func(prb int) (bits int, pa float64)
	pb  int
	// edit may change the grids of a subframe.
	edit func(ports []*grid.Grid)
}

func newModel(prb, ports, bits int) *model {
	m := &model{
		cell: lte.Cell{Cell: phy.Cell{PCI: 301, PRB: prb, Ports: ports, PHICHSixths: 1}}, fft: bandwidths[prb].fft,
		precoding: lte.Precoding{Layers: ports}, prb: func(int) (int, float64) { return bits, 0 },
	}
	if ports > 1 {
		m.precoding.Scheme = lte.TransmitDiversity
	}
	return m
}

func (m *model) rate() float64 { return float64(m.fft) * lte.SubcarrierSpacing }

// send returns two frames of each port.
func (m *model) send(t *testing.T) [][]complex64 {
	t.Helper()
	tx, err := enbtx.NewTransmitter(&m.cell, m.fft)
	require.NoError(t, err)
	random, ports := rand.New(rand.NewPCG(1, 2)), make([][]complex64, m.cell.Ports)
	for tti := range lte.TTI(20) {
		_, symbols := control.SymbolRange(&m.cell, tti)
		require.NoError(t, tx.Begin(tti, symbols))
		if m.cell.Frame().HasDownlink(tti) && m.cell.Frame().Kind(tti) != lte.Special {
			m.load(t, tx, tti, symbols, random)
		}
		out := make([][]complex64, len(ports))
		for port := range out {
			out[port] = make([]complex64, tx.Samples())
		}
		tx.Modulate(out)
		for port, x := range out {
			ports[port] = append(ports[port], x...)
		}
	}
	return ports
}

func (m *model) load(t *testing.T, tx *enbtx.Transmitter, tti lte.TTI, symbols int, random *rand.Rand) {
	t.Helper()
	if m.cell.Frame().PHICHFactor[tti.Subframe()] > 0 {
		require.NoError(t, tx.PHICH(lte.PHICHResource{Sequence: 0}, true, -3.01))
		require.NoError(t, tx.PHICH(lte.PHICHResource{Sequence: 3}, false, -3.01))
	}
	require.NoError(t, tx.PDCCH(make([]byte, 21), 70, control.Candidate{Level: 2}))
	for prb := range m.cell.PRB {
		bits, pa := m.prb(prb)
		if bits == 0 {
			continue
		}
		a := lte.Assignment{Precoding: m.precoding}
		a.PRBs[0].Add(prb)
		a.PRBs[1].Add(prb)
		a.TBs[0] = lte.TransportBlock{Enabled: true, Modulation: bits}
		if m.precoding.Layers == 2 && m.precoding.Scheme != lte.TransmitDiversity {
			a.TBs[1] = lte.TransportBlock{Enabled: true, Modulation: 4, Codeword: 1}
		}
		var coded [lte.MaxCodewords][]byte
		for codeword, count := range pdsch.Bits(&m.cell, tti, symbols, &a) {
			for range count {
				coded[codeword] = append(coded[codeword], byte(random.Uint32()&1))
			}
		}
		require.NoError(t, tx.PDSCH(&a, pdsch.Config{PA: pa, PB: m.pb}, coded))
	}
	if m.edit != nil {
		m.edit(tx.Grids())
	}
}

func changed(x []complex64, f func(i int, v complex128) complex128) []complex64 {
	y := make([]complex64, len(x))
	for i, v := range x {
		y[i] = complex64(f(i, complex128(v)))
	}
	return y
}

// noisy adds white noise that gives an element at the power of the CRS an EVM in per cent.
func (m *model) noisy(x []complex64, evm float64) []complex64 {
	random := rand.New(rand.NewPCG(uint64(math.Float32bits(real(x[50]))), 4))
	deviation := evm / 100 * math.Sqrt(float64(m.fft)/float64(m.cell.Subcarriers())/2)
	return changed(x, func(_ int, v complex128) complex128 {
		return v + complex(deviation*random.NormFloat64(), deviation*random.NormFloat64())
	})
}

// combined is one antenna that hears every port at the same level, each at its own phase.
func combined(ports [][]complex64) []complex64 {
	return changed(ports[0], func(i int, _ complex128) (sum complex128) {
		for port, x := range ports {
			sum += complex128(x[i]) * cmplx.Rect(1, float64(port))
		}
		return sum
	})
}

func delayed(x []complex64, samples int) []complex64 {
	return slices.Concat(make([]complex64, samples), x[:len(x)-samples])
}

func measure(t *testing.T, rate float64, antennas ...[]complex64) *Report {
	t.Helper()
	searcher, err := cellsearch.New(cellsearch.Config{Rate: rate, MaxOffset: 5e3})
	require.NoError(t, err)
	cells, _ := searcher.Quick(antennas)
	require.Len(t, cells, 1)
	r, err := Measure(t.Context(), Input{Samples: antennas, Rate: rate, Frequency: 2e9, Found: cells[0]})
	require.NoError(t, err)
	return r
}

// channel finds a channel by its name, or the PDSCH by a modulation.
func (r *Report) channel(t *testing.T, name string) Channel {
	t.Helper()
	i := slices.IndexFunc(r.Channels, func(c Channel) bool { return c.Name == name || c.Modulation == name })
	require.GreaterOrEqual(t, i, 0, "no %s", name)
	return r.Channels[i]
}

func (r *Report) missed() (names []string) {
	for _, limit := range r.Limits {
		if !limit.Pass {
			names = append(names, limit.Name)
		}
	}
	return names
}
