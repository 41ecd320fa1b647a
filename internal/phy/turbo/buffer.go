package turbo

import (
	"math/bits"

	"github.com/lteue/lteue/internal/phy/soft"
)

const (
	// blankColumn is where a Buffer keeps zeros, to be read in place of a column that has received nothing.
	blankColumn = 3*columns*maxHeight + chunkLanes
	// BufferSize is the number of soft bits of memory that a Buffer needs.
	BufferSize = blankColumn + 2*maxHeight + chunkLanes
)

// A Buffer combines the transmissions of one code block in its circular buffer.
type Buffer struct {
	code     Code
	ring     []soft.Bit
	filled   uint64 // one bit for each column that is in use; the others hold stale data
	received int
}

// NewBuffer returns a Buffer that lives in memory, which must hold BufferSize zeros. It is not touched before Add.
func NewBuffer(memory []soft.Bit) Buffer { return Buffer{ring: memory[:BufferSize]} }

// Reset forgets all that was received.
func (b *Buffer) Reset() { b.filled, b.received = 0, 0 }

// Empty reports whether nothing was added since Reset.
func (b *Buffer) Empty() bool { return b.received == 0 }

// Enough reports whether as many bits were added as the block has. With fewer, decoding cannot succeed.
func (b *Buffer) Enough() bool { return b.received >= b.code.K-b.code.Filler }

// Add combines one transmission. Until Reset, only Ncb may change in c.
func (b *Buffer) Add(llr []soft.Bit, c Code, rv int) {
	b.code = c
	b.received = min(b.received+len(llr), BufferSize)
	for s := c.selectBits(rv, len(llr)); s.left > 0; {
		r := s.next()
		start, length := columnSpan(r.column, s.height)
		column := b.ring[start : start+length]
		if b.filled>>r.column&1 != 0 {
			soft.Accumulate(column[r.offset:], llr[:r.length])
		} else {
			b.filled |= 1 << r.column
			for i := range r.offset {
				column[i] = 0
			}
			copy(column[r.offset:], llr[:r.length])
			clear(column[r.offset+r.length:])
		}
		llr = llr[r.length:]
	}
}

// columnOffsets lists where 32 columns start, in bytes and in their order before the permutation.
func (b *Buffer) columnOffsets(offsets *[columns]uint16, first int) {
	height := b.code.height()
	for y := range offsets {
		column, start := first+permuted(y), blankColumn
		if b.filled>>column&1 != 0 {
			start, _ = columnSpan(column, height)
		}
		offsets[y] = uint16(2 * start)
	}
}

// parityColumns counts the parity columns in use, of 32: a measure of the code rate.
func (b *Buffer) parityColumns() int { return bits.OnesCount64(b.filled >> columns) }

// A gain brings soft bits to the decoder's range: times down/2¹⁵, limited to ±limit, times up.
type gain struct{ down, limit, up int16 }

func (g gain) apply(x int16) int16 {
	return max(-g.limit, min(g.limit, int16((int32(x)*int32(g.down)+1<<14)>>15))) * g.up
}

// gain judges the level from two soft bits of each column. Max-log-MAP ignores scale, so only rounding and clipping
// matter. In a fade strong and weak bits both count: the level is raised only if the strong ones are small, and lowered
// only if most are large.
func (b *Buffer) gain() gain {
	const (
		smallMagnitude = 64
		largeBitLength = 8
	)
	height := b.code.height()
	var count, lengths, sum, squares int64
	for rest := b.filled; rest != 0; rest &= rest - 1 {
		column := bits.TrailingZeros64(rest)
		start, length := columnSpan(column, height)
		at := length * permuted(column) / (2 * columns)
		for _, x := range [...]soft.Bit{b.ring[start+at], b.ring[start+at+length/2]} {
			m := max(int64(x), -int64(x))
			count += min(m, 1)
			lengths += int64(bits.Len64(uint64(m)))
			sum += m
			squares += m * m
		}
	}
	g := gain{down: 1<<15 - 1, up: 1}
	for ; squares*int64(g.up) < smallMagnitude*sum; g.up *= 2 {
	}
	for ; lengths > largeBitLength*count; lengths -= count {
		g.down = g.down/2 + g.down&1
	}
	g.limit = maxChannel / g.up
	return g
}
