package pusch

import (
	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

// maxTBLayers is the most layers of one codeword (TS 36.211 Table 5.3.2A.2-1).
const maxTBLayers = 2

// Layouts is by codeword. That of a codeword which is not sent is zero.
type Layouts [lte.MaxCodewords]Layout

// LayAll is Lay for each codeword of a PUSCH.
func LayAll(cp phy.CyclicPrefix, d *lte.Dedicated, p *lte.PUSCH, s Shape) (all Layouts, err error) {
	all[0], err = lay(cp, d, p, s, 0)
	if err == nil && p.Second != nil {
		all[1], err = lay(cp, d, p, s, 1)
	}
	return all, err
}

// CQICodeword returns the codeword that has the CQI: that of the TB with the higher initial MCS (TS 36.212 5.2.2.7).
func CQICodeword(p *lte.PUSCH) int {
	if p.Second != nil && p.Second.InitialMCS > p.InitialMCS {
		return 1
	}
	return 0
}

// CodewordSeed returns c_init of a codeword, given Seed (TS 36.211 5.3.1).
func CodewordSeed(seed uint32, codeword int) uint32 { return seed + uint32(codeword)<<13 }

// LayerEncoder turns the TBs and UCI of a PUSCH into the subcarriers of each layer (TS 36.211 5.3.2A, 5.3.3).
type LayerEncoder struct {
	prbs, ports int
	codewords   [lte.MaxCodewords]*Encoder
	// sending counts the codewords of the latest PUSCH.
	sending int
	layers  [lte.MaxPUSCHLayers][]complex64
}

// NewLayerEncoder returns one for up to prbs PRB, and as yet for one layer.
func NewLayerEncoder(prbs int) *LayerEncoder {
	return &LayerEncoder{prbs: prbs, codewords: [...]*Encoder{NewEncoder(prbs), nil}}
}

// Reserve makes room for the layers of so many ports. Otherwise Encode does.
func (e *LayerEncoder) Reserve(ports int) {
	if ports <= e.ports {
		return
	}
	e.ports = ports
	precoders := e.codewords[0].precoders
	for q := range e.codewords {
		e.codewords[q] = newEncoder(precoders, e.prbs, ports/lte.MaxCodewords)
	}
}

// Encode is that of Encoder for each codeword.
func (e *LayerEncoder) Encode(all *Layouts, p *lte.PUSCH, control UCI, seed uint32) error {
	e.Reserve(int(p.Spatial.Ports))
	e.sending = 0
	for tb := range p.Codewords {
		q, own := e.sending, control
		if q != CQICodeword(p) {
			own.CQI = nil
		}
		if err := e.codewords[q].Encode(&all[q], tb, own, CodewordSeed(seed, q)); err != nil {
			return err
		}
		e.sending++
	}
	return nil
}

// Column returns that of Encoder for each layer.
func (e *LayerEncoder) Column(column int) [][]complex64 {
	layers := e.layers[:0]
	for _, codeword := range e.codewords[:e.sending] {
		if codeword.layout.Layers == 1 {
			layers = append(layers, codeword.Column(column))
		} else {
			layers = codeword.appendLayers(layers, column)
		}
	}
	return layers
}

// layerScratch is what an Encoder needs for a codeword on two layers.
type layerScratch struct {
	row    [MaxColumns * maxTBLayers * MaxModulation]uint8
	points [maxTBLayers][]complex64
}

func newLayerScratch(rows int) *layerScratch {
	return &layerScratch{points: [...][]complex64{simd.Aligned[complex64](rows), simd.Aligned[complex64](rows)}}
}

// splitRows makes two rows of each, one for each layer, which leaves the matrix of one layer that is sent in the same order.
func (e *Encoder) splitRows() Layout {
	l := e.layout
	qm, width := l.Modulation, l.Columns*l.CellBits()
	for r := range l.Rows {
		row := e.matrix[r*width:][:width]
		copy(e.layers.row[:], row)
		for i := range l.Columns * maxTBLayers {
			copy(row[(i%maxTBLayers*l.Columns+i/maxTBLayers)*qm:][:qm], e.layers.row[i*qm:])
		}
	}
	l.Rows, l.Layers = l.Rows*maxTBLayers, 1
	return l
}

// appendLayers is Column for a codeword on two layers, which take its symbols in turn.
func (e *Encoder) appendLayers(dst [][]complex64, column int) [][]complex64 {
	symbols, rows := e.mapper.column(column), e.layout.Rows
	for layer, points := range e.layers.points {
		points = points[:rows]
		for i := range points {
			points[i] = symbols[maxTBLayers*i+layer]
		}
		e.precoders[rows/lte.SubcarriersPerRB].Forward(points, points)
		dst = append(dst, points)
	}
	return dst
}
