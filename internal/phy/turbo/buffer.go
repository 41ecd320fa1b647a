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
			if rest := column[r.offset+r.length:]; len(rest) > 0 {
				clear(rest)
			}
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
