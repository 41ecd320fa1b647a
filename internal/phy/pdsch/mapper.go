package pdsch

import (
	"fmt"
	"math"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/codebook"
	"github.com/lteue/lteue/internal/phy/gold"
	"github.com/lteue/lteue/internal/phy/grid"
	"github.com/lteue/lteue/internal/phy/modulation"
)

// maxBits is G for a codeword of 256QAM that fills a subframe on the most layers that it can have.
func maxBits(cell *lte.Cell) int {
	return cell.Symbols() * cell.Subcarriers() * modulation.MaxOrder * ((cell.Ports + 1) / 2)
}

// Mapper writes PDSCHs into grids.
type Mapper struct {
	cell       *lte.Cell
	runs       runs
	scrambling [lte.MaxCodewords]*gold.Sequence
	bits       [2 * maxRun * modulation.MaxOrder]byte
	symbols    [lte.MaxCodewords][2 * maxRun]complex64
}

// NewMapper returns a Mapper for a valid cell.
func NewMapper(cell *lte.Cell) *Mapper {
	return &Mapper{cell: cell, scrambling: [...]*gold.Sequence{gold.NewSequence(maxBits(cell)), gold.NewSequence(maxBits(cell))}}
}

// Add adds a PDSCH to the grids of the cell's ports. Each codeword has as many coded bits as Bits says, one in a byte.
func (m *Mapper) Add(ports []*grid.Grid, t lte.TTI, a *lte.Assignment, config Config, coded [lte.MaxCodewords][]byte) error {
	if err := check(m.cell, a, &config); err != nil {
		return err
	}
	m.runs.find(m.cell, t, config.ControlSymbols, &a.PRBs)
	if m.runs.elements == 0 {
		return ErrEmpty
	}
	qm := modulations(a)
	for codeword := range a.Codewords() {
		g := m.runs.elements * a.CodewordLayers(codeword) * qm[codeword]
		if len(coded[codeword]) != g {
			return fmt.Errorf("codeword %d has %d bits, but its assignment holds %d", codeword, len(coded[codeword]), g)
		}
		m.scrambling[codeword].Init(scramblingSeed(m.cell, t, a.RNTI, codeword), g)
	}
	power, p := powers(m.cell.Ports, &config), newPrecoders(m.cell, a, &config)
	done := 0
	for _, r := range m.runs.list() {
		n := len(r.places())
		for codeword := range a.Codewords() {
			layers := a.CodewordLayers(codeword)
			offset, symbols := done*layers*qm[codeword], m.symbols[codeword][:n*layers]
			bits := m.bits[:len(symbols)*qm[codeword]]
			copy(bits, coded[codeword][offset:])
			m.scrambling[codeword].Scramble(bits, offset)
			modulation.Map(symbols, bits, qm[codeword])
			vec.Scale(symbols, symbols, complex(float32(math.Sqrt(power[r.kind()])), 0))
		}
		if precoded(a) {
			m.precode(ports, &r, done, a, &p)
		} else {
			m.spread(ports, &r, done)
		}
		done += n
	}
	return nil
}

// spread writes a run on a single port or with transmit diversity.
func (m *Mapper) spread(ports []*grid.Grid, r *run, done int) {
	places, x := r.places(), &m.symbols[0]
	if len(ports) == 1 {
		row := ports[0][r.Symbol].Slice(r.First, r.First+r.Width)
		for i, k := range places {
			row.Set(int(k), row.At(int(k))+x[i])
		}
		return
	}
	for i := 0; i < len(places); i += 2 {
		codebook.AddPair(ports, r.Symbol, r.First+int(places[i]), r.First+int(places[i+1]), (done+i)/2, x[i], x[i+1])
	}
}

// precode maps a run's codewords to layers (TS 36.211 Table 6.3.3.2-1), and those to the ports.
func (m *Mapper) precode(ports []*grid.Grid, r *run, done int, a *lte.Assignment, p *precoders) {
	lower := a.CodewordLayers(0)
	upper := a.Layers - lower
	var x [lte.MaxLayers]complex64
	for i, place := range r.places() {
		for layer := range lower {
			x[layer] = m.symbols[0][i*lower+layer]
		}
		for layer := range upper {
			x[lower+layer] = m.symbols[1][i*upper+layer]
		}
		k := r.First + int(place)
		w := p.at(done+i, k)
		for port, g := range ports {
			row := &g[r.Symbol]
			for layer, v := range x[:a.Layers] {
				c := w[port][layer]
				row.Re[k] += real(c)*real(v) - imag(c)*imag(v)
				row.Im[k] += real(c)*imag(v) + imag(c)*real(v)
			}
		}
	}
}
