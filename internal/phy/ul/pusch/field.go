package pusch

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/conv"
	"github.com/lteue/lteue/internal/phy/coding/crc"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/coding/reedmuller"
)

// The column sets of TS 36.212 Tables 5.2.2.8-1 and -2 by cyclic prefix, in the order in which they are filled.
var (
	riColumns  = [2][4]int{{1, 10, 7, 4}, {0, 8, 5, 3}}
	ackColumns = [2][4]int{{2, 9, 8, 3}, {1, 7, 6, 2}}
)

// bundleScrambling is Table 5.2.2.6-A.
var bundleScrambling = [4][4]uint8{{1, 1, 1, 1}, {1, 0, 1, 0}, {1, 1, 0, 0}, {1, 0, 0, 1}}

// Field is the part of the matrix that holds HARQ-ACK or RI: four columns, from the last row up.
type Field struct {
	// Cells is Q'.
	Cells            int
	rows, modulation int
	columns          [4]int
	// The field is repeated on each of the codeword's layers, and this is that on one.
	layers, layer int
}

// OnLayer returns the field on another of the codeword's layers than the first.
func (f Field) OnLayer(layer int) Field {
	f.layer = layer
	return f
}

// Cell returns the place of the field's i-th cell.
func (f *Field) Cell(i int) (row, column int) { return f.rows - 1 - i/4, f.columns[i%4] }

// Holds reports whether a cell is the field's.
func (f *Field) Holds(row, column int) bool {
	for j, c := range f.columns {
		if c == column {
			return 4*(f.rows-1-row)+j < f.Cells
		}
	}
	return false
}

// Offset returns how many bits are sent before the field's i-th cell.
func (f *Field) Offset(i int) int {
	row, column := f.Cell(i)
	return ((column*f.rows+row)*f.layers + f.layer) * f.modulation
}

// FirstWord returns how many of the field's bits belong to the first code word of a message of three bits or more.
func (f *Field) FirstWord(messageBits int) int {
	if messageBits > reedmuller.MaxBits32 {
		return (f.Cells + 1) / 2 * f.modulation
	}
	return f.Cells * f.modulation
}

// code codes a message of three bits or more: by one or two block code words, and beyond those with a CRC and the convolutional code.
func (f *Field) code(dst, message []uint8) {
	if len(message) > lte.MaxBlockCodedBits {
		var block [max(lte.MaxAckBits, lte.MaxRIBits) + CQIParityBits]uint8
		conv.Encode(dst, crc.CRC8.AppendBits(append(block[:0], message...), 0))
		return
	}
	first, second := reedmuller.Halves(message)
	split := f.FirstWord(len(message))
	reedmuller.Encode32(dst[:split], first)
	reedmuller.Encode32(dst[split:], second)
}

// Encode returns the bits of each of the field's cells as they are sent: coded (TS 36.212 5.2.2.6) and
// scrambled by c, with placeholders resolved. bundled is N_bundled with TDD bundling, and otherwise 0.
// The result is in dst, which needs room for it.
func (f *Field) Encode(dst, message []uint8, bundled int, c *gold.Sequence) []uint8 {
	qm := f.modulation
	dst = dst[:f.Cells*qm]
	if len(message) > 2 {
		f.code(dst, message)
		for i := range f.Cells {
			c.Scramble(dst[i*qm:][:qm], f.Offset(i))
		}
		return dst
	}
	if len(message) == 0 {
		return dst
	}
	// One bit is repeated, and two get a parity bit. The rest of each cell selects a corner of the constellation.
	word, period := [3]uint8{message[0]}, 1
	if len(message) == 2 {
		word, period = [3]uint8{message[0], message[1], message[0] ^ message[1]}, 3
	}
	for i := range f.Cells {
		cell, offset := dst[i*qm:][:qm], f.Offset(i)
		for j := range 2 {
			k := 2*i + j
			cell[j] = word[k%period] ^ c.Bit(offset+j)
			if bundled > 0 {
				cell[j] ^= bundleScrambling[(bundled-1)%4][k/period%4]
			}
		}
		if period == 1 && bundled == 0 {
			cell[1] = cell[0]
		}
		for j := 2; j < qm; j++ {
			cell[j] = 1
		}
	}
	return dst
}
