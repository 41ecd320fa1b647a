package turbo

import (
	"unsafe"

	"github.com/lteue/lteue/internal/phy/coding/crc"
	"github.com/lteue/lteue/internal/phy/coding/llr"
)

// A strong signal has no errors, and then needs no trellis. Redundancy version 0 leaves out only every sixteenth
// systematic bit, and the first parity bits that it sends are those of the same steps, so the encoder's own equations
// give the missing bits. Cut into rows of 32 bits, a block arrives column by column, and so all rows are solved at once.

// A bitMatrix holds column c of a block in row 31-c, so that its transpose has the first bit of each row highest.
type bitMatrix [columns][4]uint64

const (
	// cleanColumns is how many systematic columns' worth of a transmission are needed: 30, and two of parity.
	cleanColumns = columns + 2
	gapSpacing   = 16
)

// A cut takes a column from a place among the soft bits to a byte offset among the hard decisions.
type cut struct{ from, to uint16 }

// cleanScratch is the memory of DecodeClean.
type cleanScratch struct {
	matrix bitMatrix
	ends   rowStates
	// parity holds the two columns in which the first and the second parity stream alternate.
	parity [2][2 * maxRows / 64]uint64
	// cuts is for blocks of k bits: 30 into matrix, and two into parity.
	k    int
	cuts [columns]cut
	// padded takes a transmission that ends too soon for whole words.
	padded [cleanColumns*maxHeight + 2*64]llr.Bit
}

// DecodeClean tries to read a block from the signs of one transmission, at a fraction of the cost of a half iteration.
// It returns the K packed bits, which last until the next call, or nil unless they pass the CRC.
func (d *Decoder) DecodeClean(llrs []llr.Bit, c Code, rv int, check crc.Kind) []byte {
	height, dummies := c.height(), c.dummies()
	// No dummy bit is sent, and the two missing columns have gapRows rows between them.
	gapRows := 2*height - 1 - dummies/gapSpacing
	needed := c.K + tailBits + gapRows
	if rv != 0 || c.Filler != 0 || len(llrs) < needed || c.Ncb != 0 && c.Ncb < (cleanColumns+2)*height || !strong(llrs[:needed]) {
		return nil
	}
	s, words, gap := d.clean, (c.K+64*columns-1)/(64*columns), -dummies&(gapSpacing-1)
	s.plan(c)
	if len(llrs) < int(s.cuts[columns-1].from)+2*64*words {
		copy(s.padded[:], llrs)
		llrs = s.padded[:]
	}
	sliceColumns(unsafe.Slice(&s.matrix[0][0], len(s.matrix)*len(s.matrix[0])), llrs, s.cuts[:columns-2], words)
	sliceColumns(unsafe.Slice(&s.parity[0][0], len(s.parity)*len(s.parity[0])), llrs, s.cuts[columns-2:], 2*words)
	for i := range s.parity {
		to := &s.matrix[matrixRow(i, dummies)]
		for w := range words {
			to[w] = evenBits(s.parity[i][2*w]) | evenBits(s.parity[i][2*w+1])<<32
		}
	}
	s.solve(gap, words)
	transposeBits(&s.matrix)
	block := &d.decisions[0]
	unloadRows(block[:], &s.matrix)
	if check.Sum(block[:c.K/8]) != 0 {
		return nil
	}
	return block[:c.K/8]
}

// strong reports whether a sample of the soft bits holds no doubtful one. It only saves attempts that would fail.
func strong(llrs []llr.Bit) bool {
	const (
		samples  = 512
		doubtful = 2 * llr.PerNat
	)
	return weakest(llrs[:min(len(llrs), samples)&-maxLanes]) >= doubtful
}

// matrixRow returns the row of a bitMatrix that holds a column of the ring.
func matrixRow(column, dummies int) int { return ^(permuted(column) - dummies) & (columns - 1) }

// plan finds the columns in redundancy version 0, which starts with the third.
func (s *cleanScratch) plan(c Code) {
	if s.k == c.K {
		return
	}
	s.k = c.K
	at := 0
	for i := range s.cuts {
		column := i + 2
		length := c.height() + (permuted(column)-c.dummies())>>31
		to := matrixRow(column, c.dummies()) * int(unsafe.Sizeof(s.matrix[0]))
		if column >= columns {
			length, to = 2*length, (column-columns)*int(unsafe.Sizeof(s.parity[0]))
		}
		s.cuts[i] = cut{uint16(at), uint16(to)}
		at += length
	}
}

func evenBits(x uint64) uint64 {
	x &= 0x5555555555555555
	x = (x | x>>1) & 0x3333333333333333
	x = (x | x>>2) & 0x0f0f0f0f0f0f0f0f
	x = (x | x>>4) & 0x00ff00ff00ff00ff
	x = (x | x>>8) & 0x0000ffff0000ffff
	return (x | x>>16) & 0xffffffff
}

// rowStates holds the three register bits of the first constituent encoder, for each row of a block.
type rowStates [3][4]uint64

// The encoder is linear, and a row of zeros only permutes its states. Each row's last state can therefore be traced back
// to the state at the start of the block that would have the same effect on the rows below. A prefix sum of those tells
// each row what it has missed by starting from state 0.

// A rowMaps holds those linear maps for 64 rows, as a mask for each bit that goes in and each that comes out.
type rowMaps struct {
	// back leads from the end of a row to the start of the block, and toGaps from there to the row's two missing bits.
	back   [3][3]uint64
	toGaps [3][2]uint64
}

// passZeros returns the state after a row of zeros, and the two systematic bits that its gaps then hold.
func passZeros(state, gap int) (last int, missing [2]int) {
	s1, s2, s3 := state&1, state>>1&1, state>>2
	for c := range columns {
		feedback := s2
		if c%gapSpacing == gap {
			missing[c/gapSpacing], feedback = s1^s2, s1
		}
		s1, s2, s3 = s3^feedback, s1, s2
	}
	return s1 | s2<<1 | s3<<2, missing
}

// allRowMaps is indexed by the first gap, which is column 4 or 12, and by the word.
var allRowMaps = func() (all [2][maxRows / 64]rowMaps) {
	for i := range all {
		for first := range states {
			state := first
			for row := range maxRows {
				m := &all[i][row/64]
				var missing [2]int
				state, missing = passZeros(state, 4+8*i)
				for bit := range 3 {
					for out := range 3 {
						m.back[bit][out] |= uint64(oneIf(state == 1<<bit)&(first>>out)) << (row % 64)
					}
					for out, value := range missing {
						m.toGaps[bit][out] |= uint64(oneIf(first == 1<<bit)&value) << (row % 64)
					}
				}
			}
		}
	}
	return all
}()

// solve replaces the parity bits in the gaps with systematic bits.
func (s *cleanScratch) solve(gap, words int) {
	encodeRows(&s.matrix, &s.ends, gap)
	first, second := &s.matrix[columns-1-gap], &s.matrix[gapSpacing-1-gap]
	var above [3]uint64 // the sum of the words so far, in every bit
	for w := range words {
		m, s1, s2, s3 := &allRowMaps[gap/8][w], s.ends[0][w], s.ends[1][w], s.ends[2][w]
		for bit := range above {
			sum := prefixSums(s1&m.back[0][bit] ^ s2&m.back[1][bit] ^ s3&m.back[2][bit])
			start := sum<<1 ^ above[bit]
			above[bit] ^= -(sum >> 63)
			first[w] ^= start & m.toGaps[bit][0]
			second[w] ^= start & m.toGaps[bit][1]
		}
	}
}

// prefixSums returns, in each bit, the sum of that bit and all lower ones.
func prefixSums(x uint64) uint64 {
	x ^= x << 1
	x ^= x << 2
	x ^= x << 4
	x ^= x << 8
	x ^= x << 16
	return x ^ x<<32
}
