package turbo

import "math/bits"

// A columnPlan tells a decoder8 where to read a Buffer. The CBs of a TB mostly share one.
type columnPlan struct {
	k      int
	filled uint64
	// offsets is from columnOffsets, but lacks the odd parity columns if none is in use. parityColumns counts the rest.
	offsets       [ringColumns]uint16
	parityColumns int
	// samples holds the byte offsets from which the level is judged: one for each systematic column's worth in use.
	samples [3 * columns]uint16
	sampled int
}

func (p *columnPlan) update(b *Buffer) {
	if p.k == b.code.K && p.filled == b.filled {
		return
	}
	p.k, p.filled, p.parityColumns, p.sampled = b.code.K, b.filled, columns, 0
	b.columnOffsets(&p.offsets)
	// The samples start after any dummy bits, at a row that varies with the column.
	const dummyRows, scatter = 2, 13
	room := b.code.height() - sampleSize - 1
	for rest := b.filled; rest != 0; rest &= rest - 1 {
		column := bits.TrailingZeros64(rest)
		first := int(p.offsets[column&columns+permuted(column)]) + 2*(dummyRows+column*scatter%columns*room/columns)
		for stream := range 1 + column/columns {
			p.samples[p.sampled] = uint16(first + 2*room*stream)
			p.sampled++
		}
	}
	// The first half of the ring's parity columns are the even ones.
	if b.filled>>(columns+columns/2) == 0 {
		p.parityColumns = columns / 2
		for i := range p.parityColumns {
			p.offsets[columns+i] = p.offsets[columns+2*i]
		}
	}
}
