package pdsch

import (
	"cmp"
	"fmt"
	"math"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/coding/modulation"
	"github.com/lteue/lteue/internal/phy/dl/dmrs"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
	"github.com/lteue/lteue/internal/phy/signal/grid"
)

// MaxBits is G for a codeword of 1024QAM that fills a subframe on the most layers that it can have.
func MaxBits(cell *lte.Cell) int {
	return cell.Symbols() * cell.Subcarriers() * modulation.MaxOrder * lte.MaxLayers / lte.MaxCodewords
}

// Mapper writes PDSCHs into grids.
type Mapper struct {
	cell       *lte.Cell
	runs       runs
	pilots     *dmrs.Signal
	scrambling [lte.MaxCodewords]*gold.Sequence
	bits       [codewordRun * modulation.MaxOrder]byte
	symbols    [lte.MaxCodewords][codewordRun]complex64
	spared     spared
	far        farUE
}

// NewMapper returns a Mapper for a valid cell.
func NewMapper(cell *lte.Cell) *Mapper {
	return &Mapper{cell: cell, pilots: dmrs.NewSignal(cell), scrambling: [...]*gold.Sequence{gold.NewSequence(MaxBits(cell)), gold.NewSequence(MaxBits(cell))}}
}

// Add adds a PDSCH to the grids of the cell's ports, after which may come more antennas for beams.
// Each codeword has as many coded bits as Bits says, one in a byte.
func (m *Mapper) Add(ports []*grid.Grid, t lte.TTI, a *lte.Assignment, config Config, coded [lte.MaxCodewords][]byte) error {
	if err := check(m.cell, a, &config); err != nil {
		return err
	}
	if !apart(m.cell, t, a) {
		return m.add(ports, t, a, &config, coded, codewordRange{0, a.Codewords()})
	}
	second := ofSecondCodeword(a)
	return cmp.Or(m.add(ports, t, a, &config, coded, codewordRange{0, 1}), m.add(ports, t, &second, &config, coded, codewordRange{1, 2}))
}

// add adds the codewords that have the REs of an assignment, and with the first of all the reference signals.
func (m *Mapper) add(ports []*grid.Grid, t lte.TTI, a *lte.Assignment, config *Config, coded [lte.MaxCodewords][]byte, codewords codewordRange) error {
	m.runs.find(m.cell, t, config.ControlSymbols, a)
	if m.runs.elements == 0 {
		return ErrEmpty
	}
	qm := modulations(a)
	for codeword := codewords.first; codeword < codewords.end; codeword++ {
		g := m.runs.elements * a.CodewordLayers(codeword) * qm[codeword]
		if len(coded[codeword]) != g {
			return fmt.Errorf("codeword %d has %d bits, but its assignment holds %d", codeword, len(coded[codeword]), g)
		}
		m.scrambling[codeword].Init(scramblingSeed(m.cell, t, a, codeword), g)
	}
	power, p := powers(m.cell.Ports, &a.Precoding, config), newPrecoders(m.cell, a, config)
	if a.Scheme == lte.Beamformed {
		if config.Beams == nil {
			return ErrPrecoder
		}
		if codewords.first == 0 {
			m.pilots.Put(ports, t, a, config.Beams, symbolAmplitudes(m.cell, t, power))
		}
	} else {
		ports = ports[:m.cell.Ports]
	}
	m.far.begin(m.cell, t, a, m.runs.elements)
	done, punctured := 0, newPuncturing(m.cell, t, a)
	for _, r := range m.runs.list() {
		n := len(r.places())
		for codeword := codewords.first; codeword < codewords.end; codeword++ {
			layers := a.CodewordLayers(codeword)
			offset, symbols := done*layers*qm[codeword], m.symbols[codeword][:n*layers]
			bits := m.bits[:len(symbols)*qm[codeword]]
			copy(bits, coded[codeword][offset:])
			m.scrambling[codeword].Scramble(bits, offset)
			modulation.Map(symbols, bits, qm[codeword])
			alpha := m.far.superpose(codeword, symbols, done*layers, bits)
			vec.Scale(symbols, symbols, complex(alpha*float32(math.Sqrt(power[r.kind()])), 0))
		}
		punctured.exchange(&m.spared, ports, &r)
		if precoded(a) {
			m.precode(ports, &r, done, a, &p, codewords)
		} else {
			codebook.AddPairs(ports[:a.Layers], r.Symbol, r.First, r.places(), done/2, m.symbols[0][:])
		}
		punctured.exchange(&m.spared, ports, &r)
		done += n
	}
	return nil
}

// precode maps a run's codewords to layers (TS 36.211 Table 6.3.3.2-1), and those to the ports.
func (m *Mapper) precode(ports []*grid.Grid, r *run, done int, a *lte.Assignment, p *precoders, codewords codewordRange) {
	places := r.places()
	// Every step-th element of a stretch has the same matrix.
	add := func(w *codebook.Matrix, from, to, step int) {
		for layer := range a.Layers {
			codeword, position := 0, layer
			if lower := a.CodewordLayers(0); layer >= lower {
				codeword, position = 1, layer-lower
			}
			if codeword < codewords.first || codeword >= codewords.end {
				continue
			}
			count := a.CodewordLayers(codeword)
			for port, g := range ports {
				addScaled(g[r.Symbol].Re[r.First:], g[r.Symbol].Im[r.First:], places[from:to], m.symbols[codeword][from*count+position:], step, count, w[port][layer])
			}
		}
	}
	for i := range min(len(p.cycle), len(places)) {
		add(p.at(done+i, 0), i, len(places), len(p.cycle))
	}
	for i := 0; p.cycle == nil && i < len(places); {
		w, n := p.stretch(done+i, r.First, places[i:])
		add(w, i, i+n, 1)
		i += n
	}
}

// addScaled adds x[i·spacing]·gain at places[i], for every step-th i.
func addScaled(re, im []float32, places []uint8, x []complex64, step, spacing int, gain complex64) {
	for i := 0; i < len(places); i += step {
		k, v := places[i], x[i*spacing]
		re[k] += real(gain)*real(v) - imag(gain)*imag(v)
		im[k] += real(gain)*imag(v) + imag(gain)*real(v)
	}
}
