package pusch

import (
	"encoding/binary"
	"math"

	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/phy/coding/modulation"
)

// The matrix is filled by rows and sent by columns. To transpose it cheaply, the cells of a row are packed
// into words, from which a vector of rows at a time takes one column's bits and maps them.
const (
	// groupCells is how many cells a word holds.
	groupCells = 4
	// firstBit is where a product moves the first bit of a cell, so that a shift makes any of its bits a sign.
	firstBit = 32 - MaxModulation
	// readAhead is how far the kernels read past the last cell or scrambling bit, in bytes.
	readAhead = 32
)

// mapper scrambles and modulates the matrix (TS 36.211 5.3.1, 5.3.2).
type mapper struct {
	groups     [MaxColumns / groupCells][]uint32
	scrambling []uint8
	points     []complex64
	// aligners holds the factor for each cell of a word, over and over.
	aligners [simd.MaxLanes]int32
	// An axis is ±(levels[0] ∓ (levels[1] ∓ (levels[2] ∓ levels[3]))), with its four bits as the signs.
	levels [MaxModulation / 2]float32

	rows, modulation int
}

func padded(rows int) int { return (rows + simd.MaxLanes - 1) &^ (simd.MaxLanes - 1) }

func newMapper(rows int) *mapper {
	m := &mapper{scrambling: make([]uint8, rows*MaxColumns*MaxModulation/8+readAhead), points: simd.Aligned[complex64](padded(rows))}
	for i := range m.groups {
		m.groups[i] = simd.Aligned[uint32](padded(rows))
	}
	return m
}

// load takes a matrix of one bit a byte, and the packed scrambling sequence.
func (m *mapper) load(l *Layout, matrix []uint8, scrambling []uint64) {
	m.rows, m.modulation, matrix = l.Rows, l.Modulation, matrix[:l.Bits()+readAhead]
	for i := 0; i*groupCells < l.Columns; i++ {
		packGroups(m.groups[i][:l.Rows], matrix[i*groupCells*l.Modulation:], l.Columns*l.Modulation)
	}
	for i, word := range scrambling[:(l.Bits()+63)/64] {
		binary.LittleEndian.PutUint64(m.scrambling[8*i:], word)
	}
	for i := range m.aligners {
		m.aligners[i] = 1 << (firstBit - i%groupCells*l.Modulation)
	}
	for i := range m.levels {
		m.levels[i] = modulation.Step(l.Modulation) * float32(int(1)<<(l.Modulation/2-1)>>i)
	}
}

// column returns the points of one column, which are valid until the next call.
func (m *mapper) column(column int) []complex64 {
	mapColumn(m.points[:padded(m.rows)], m.groups[column/groupCells], m.scrambling[column*m.rows*m.modulation/8:],
		m.aligners[:], m.levels[:], m.aligners[column%groupCells], groupCells*m.modulation/8)
	return m.points[:m.rows]
}

// packGroupsGo sets each word to the bits of groupCells cells, or more, that start stride bits after the last.
func packGroupsGo(dst []uint32, matrix []uint8, stride int) {
	// The product gathers the lowest bits of eight bytes in the highest byte.
	const gather = 0x0102040810204080
	for row := range dst {
		dst[row] = 0
		for bit := 0; bit < groupCells*MaxModulation; bit += 8 {
			dst[row] |= uint32(binary.LittleEndian.Uint64(matrix[row*stride+bit:])*gather>>56) << bit
		}
	}
}

func mapColumnGo(dst []complex64, groups []uint32, scrambling []uint8, aligners []int32, levels []float32, align int32, groupBytes int) {
	for i := range dst {
		c := binary.LittleEndian.Uint32(scrambling[i/groupCells*groupBytes:])
		bits := (groups[i]*uint32(align) ^ c*uint32(aligners[i%groupCells])) >> firstBit
		var axes [2]float32
		for a := range axes {
			for j := len(levels) - 1; j >= 0; j-- {
				axes[a] = math.Float32frombits(math.Float32bits(levels[j]-axes[a]) ^ bits>>(2*j+a)<<31)
			}
		}
		dst[i] = complex(axes[0], axes[1])
	}
}
