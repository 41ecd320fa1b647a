package pusch

import (
	"fmt"

	"github.com/lteue/lteue/internal/dsp/fft"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/conv"
	"github.com/lteue/lteue/internal/phy/coding/crc"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/coding/reedmuller"
	"github.com/lteue/lteue/internal/phy/coding/transport"
)

// Precoders holds the transform of TS 36.211 5.3.3 for each valid number of PRB.
type Precoders [lte.MaxPRB + 1]*fft.Plan

// NewPrecoders plans the transforms of up to prbs PRB.
func NewPrecoders(prbs int) *Precoders {
	p := new(Precoders)
	for n := 1; n <= prbs; n++ {
		if validLength(n) {
			p[n] = fft.Must(n * lte.SubcarriersPerRB)
		}
	}
	return p
}

// UCI is the uplink control information of one transmission, one bit in a byte.
type UCI struct {
	Ack, RI, CQI []uint8
	// Bundled is N_bundled with TDD bundling, and otherwise 0.
	Bundled int
}

// Encoder turns one codeword, a TB and UCI, into the subcarriers of each symbol.
type Encoder struct {
	transport  *transport.Encoder
	precoders  *Precoders
	scrambling *gold.Sequence
	layout     Layout
	// matrix holds the bits row by row.
	matrix, field []uint8
	cqi           [conv.MaxEncodedBits]uint8
	mapper        *mapper
	// layers is nil unless there is room for two.
	layers *layerScratch
}

// NewEncoder returns an Encoder for one layer of up to prbs PRB.
func NewEncoder(prbs int) *Encoder { return newEncoder(NewPrecoders(prbs), prbs, 1) }

func newEncoder(precoders *Precoders, prbs, layers int) *Encoder {
	rows := prbs * lte.SubcarriersPerRB
	bits := rows * MaxColumns * MaxModulation * layers
	e := &Encoder{
		transport: transport.NewEncoder(), precoders: precoders, scrambling: gold.NewSequence(bits),
		matrix: make([]uint8, bits+readAhead), field: make([]uint8, 4*rows*MaxModulation), mapper: newMapper(rows * layers),
	}
	if layers > 1 {
		e.layers = newLayerScratch(rows)
	}
	return e
}

// Encode fills the matrix. l must have been laid for p and for control of this size, and seed is from Seed.
func (e *Encoder) Encode(l *Layout, p *lte.PUSCH, control UCI, seed uint32) error {
	e.layout = *l
	e.scrambling.Init(seed, l.Bits())
	cqi := e.matrix[:l.CQICells*l.CellBits()]
	if len(control.CQI) > reedmuller.MaxBits32 {
		conv.Encode(cqi, crc.CRC8.AppendBits(append(e.cqi[:0], control.CQI...), 0))
	} else if len(control.CQI) > 0 {
		reedmuller.Encode32(cqi, control.CQI)
	}
	if !p.ControlOnly() && 8*len(p.Data) != p.Bits {
		return fmt.Errorf("a TB of %d bytes does not fill a grant of %d bits", len(p.Data), p.Bits)
	}
	if params := l.Transport(p); params.G > 0 {
		if err := e.transport.Encode(e.matrix[len(cqi):][:params.G], p.Data, params); err != nil {
			return err
		}
	}
	e.makeRoomForRI()
	for layer := range l.Layers {
		e.insert(l.RI.OnLayer(layer), control.RI, 0)
		e.insert(l.Ack.OnLayer(layer), control.Ack, control.Bundled)
	}
	sent := *l
	if l.Layers > 1 {
		sent = e.splitRows()
	}
	e.mapper.load(&sent, e.matrix, e.scrambling.Words())
	return nil
}

// makeRoomForRI moves the last cells of CQI and data to their places around those of RI.
func (e *Encoder) makeRoomForRI() {
	l := &e.layout
	size := l.CellBits()
	for to, from := l.Rows*l.Columns-1, l.CQICells+l.DataCells-1; to > from; to-- {
		if !l.RI.Holds(to/l.Columns, to%l.Columns) {
			copy(e.matrix[to*size:][:size], e.matrix[from*size:])
			from--
		}
	}
}

// insert writes a field into the matrix such that scrambling gives the bits that it must send.
func (e *Encoder) insert(f Field, message []uint8, bundled int) {
	qm := e.layout.Modulation
	sent := f.Encode(e.field, message, bundled, e.scrambling)
	for i := range f.Cells {
		row, column := f.Cell(i)
		cell := e.matrix[((row*e.layout.Columns+column)*f.layers+f.layer)*qm:][:qm]
		copy(cell, sent[i*qm:])
		e.scrambling.Scramble(cell, f.Offset(i))
	}
}

// Column returns the subcarriers of one column: scrambled, modulated and transform precoded, with a
// mean power of Rows. They are valid until the next call.
func (e *Encoder) Column(column int) []complex64 {
	points := e.mapper.column(column)
	e.precoders[len(points)/lte.SubcarriersPerRB].Forward(points, points)
	return points
}

// The convolutional encoder must hold the largest report.
const _ = uint(conv.MaxEncodedBits - lte.MaxCSIBits - CQIParityBits)
