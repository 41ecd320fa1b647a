package turbo

import (
	"math/bits"

	"github.com/lteue/lteue/internal/phy/coding/llr"
)

const (
	// ringStart leaves room before the ring for reading the dummy bits that it lacks.
	ringStart = chunkLanes
	// blankColumn is where a Buffer keeps zeros, to be read in place of a column that has received nothing.
	blankColumn = ringStart + 3*columns*maxHeight + chunkLanes
	// BufferSize is the number of soft bits of memory that a Buffer needs.
	BufferSize = blankColumn + 2*maxHeight + chunkBytes
)

// A Buffer combines the transmissions of one code block. It holds the circular buffer without its dummy bits, so that a
// transmission is one stretch of it.
type Buffer struct {
	code     Code
	memory   []llr.Bit
	filled   uint64 // one bit for each column that is in use; the others hold stale data
	received int
}

// NewBuffer returns a Buffer that lives in memory, which must hold BufferSize zeros. It is not touched before Add.
func NewBuffer(memory []llr.Bit) Buffer { return Buffer{memory: memory[:BufferSize]} }

// Reset forgets all that was received.
func (b *Buffer) Reset() { b.filled, b.received = 0, 0 }

// Empty reports whether nothing was added since Reset.
func (b *Buffer) Empty() bool { return b.received == 0 }

// Enough reports whether as many bits were added as the block has. With fewer, decoding cannot succeed.
func (b *Buffer) Enough() bool { return b.received >= b.code.K-b.code.Filler }

// dummiesBefore[N_D/8][i] counts the dummy bits in the first i columns of the ring. They lie at the top of a column.
var dummiesBefore = func() (t [columns / 8][ringColumns + 1]int) {
	for i := range t {
		dummies := 8*i + tailBits
		for column := range ringColumns {
			t[i][column+1] = t[i][column]
			for shift := range 1 + column/columns {
				if permuted(column)+shift < dummies {
					t[i][column+1]++
				}
			}
		}
	}
	return t
}()

// ringMap finds the columns of one block size in a Buffer's memory.
type ringMap struct {
	height  int
	dummies *[ringColumns + 1]int
}

func (c Code) ringMap() ringMap { return ringMap{c.height(), &dummiesBefore[c.dummies()/8]} }

// top returns where a column would start if it had its dummy bits.
func (m ringMap) top(column int) int {
	start, _ := columnSpan(column, m.height)
	return ringStart + start - m.dummies[column+1]
}

// first returns where a column starts, or the ring ends.
func (m ringMap) first(column int) int {
	start, _ := columnSpan(column, m.height)
	return ringStart + start - m.dummies[column]
}

// place returns where the first bit that is no dummy lies, from an offset in a column on.
func (m ringMap) place(column, offset int) int { return max(m.top(column)+offset, m.first(column)) }

// Add combines one transmission. Until Reset, only Ncb may change in c.
func (b *Buffer) Add(llrs []llr.Bit, c Code, rv int) {
	b.code = c
	b.received = min(b.received+len(llrs), BufferSize)
	m, s := c.ringMap(), c.selectBits(rv, len(llrs))
	for c.Filler > 0 && s.left > 0 {
		r := s.next()
		b.addStretch(m, r.column, m.place(r.column, r.offset), llrs[:r.length])
		llrs = llrs[r.length:]
	}
	end := m.place(locate(s.end, m.height))
	for column, at := s.column, m.place(s.column, s.offset); len(llrs) > 0; column, at = 0, ringStart {
		n := min(len(llrs), max(end-at, 0))
		b.addStretch(m, column, at, llrs[:n])
		llrs = llrs[n:]
	}
}

// addStretch adds soft bits from a place in a column on. It copies them into columns that were not in use.
func (b *Buffer) addStretch(m ringMap, column, at int, llrs []llr.Bit) {
	for len(llrs) > 0 {
		// next is the first column that is not like this one, or is beyond the soft bits.
		used := b.filled >> column & 1
		next := min(column+bits.TrailingZeros64(b.filled>>column^-used), ringColumns)
		for step := columns; step > 0; step /= 2 {
			if next-step > column && m.first(next-step) >= at+len(llrs) {
				next -= step
			}
		}
		n := min(len(llrs), m.first(next)-at)
		if used != 0 {
			llr.Accumulate(b.memory[at:], llrs[:n])
		} else {
			b.filled |= (1<<(next-column) - 1) << column
			clear(b.memory[m.first(column):at])
			copy(b.memory[at:], llrs[:n])
			clear(b.memory[at+n : m.first(next)])
		}
		column, at, llrs = next, at+n, llrs[n:]
	}
}

// columnOffsets lists where the columns start, in bytes: each 32 in their order before the permutation.
func (b *Buffer) columnOffsets(offsets *[ringColumns]uint16) {
	m := b.code.ringMap()
	for column := range ringColumns {
		start := m.top(column)
		if b.filled>>column&1 == 0 {
			start = blankColumn
		}
		offsets[column&columns+permuted(column)] = uint16(2 * start)
	}
}

// training returns the number of rows over which a window's neighbour runs, to find the metrics at their common edge.
// It grows with the code rate, since sparse parity takes longer to reveal the state.
func (b *Buffer) training() int {
	switch parityColumns := bits.OnesCount64(b.filled >> columns); {
	case parityColumns > 12:
		return 16
	case parityColumns > 3:
		return 32
	}
	return 80
}
