package turbo

import (
	"encoding/binary"

	"github.com/lteue/lteue/internal/phy/coding/crc"
	"github.com/lteue/lteue/internal/phy/coding/llr"
)

// A strong signal has no errors, and then needs no trellis. Redundancy version 0 leaves out only every sixteenth
// systematic bit, and the first parity bits that it sends are those of the same steps, so the encoder's own equations
// give the missing bits. Cut into rows of 32 bits, a block arrives column by column, and so 64 rows are solved at once.

// A bitMatrix holds column c of a block in row 31-c, so that its transpose has the first bit of each row highest.
type bitMatrix [columns][4]uint64

const (
	// cleanColumns is how many systematic columns' worth of a transmission are needed: 30, and two of parity.
	cleanColumns = columns + 2
	gapSpacing   = 16
)

// cleanScratch is the memory of DecodeClean.
type cleanScratch struct {
	hard   [cleanColumns*maxHeight/64 + 8]uint64
	matrix bitMatrix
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
	s := &d.clean
	whole := needed / 64
	slice(s.hard[:whole], llrs[:64*whole])
	var rest [64]llr.Bit
	copy(rest[:], llrs[64*whole:needed])
	slice(s.hard[whole:whole+1], rest[:])

	words := (c.K + 64*columns - 1) / (64 * columns)
	s.fillColumns(height, dummies, words)
	s.matrix.solve(-dummies&(gapSpacing-1), words)
	transposeBits(&s.matrix)
	block := &d.decisions[0]
	for w := range words {
		out := (*[64 * columns / 8]byte)(block[w*64*columns/8:])
		for i := range columns {
			rows := s.matrix[i][w&3]
			binary.BigEndian.PutUint32(out[4*i:], uint32(rows))
			binary.BigEndian.PutUint32(out[4*(columns+i):], uint32(rows>>32))
		}
	}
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

// fillColumns cuts the hard decisions into columns. The two that were not sent get their parity bits instead.
func (s *cleanScratch) fillColumns(height, dummies, words int) {
	at := 0
	for column := 2; column < columns+2; column++ {
		y := permuted(column)
		to := &s.matrix[^(y-dummies)&(columns-1)]
		rows := height + (y-dummies)>>31
		from, shift := s.hard[at>>6:], at&63
		if column < columns {
			from := (*[4]uint64)(from)
			for w := range 3 {
				to[w] = from[w]>>shift | from[w+1]<<1<<(^shift&63)
			}
			at += rows
			continue
		}
		for w := range words {
			to[w] = evenBits(from[2*w]>>shift|from[2*w+1]<<(64-shift)) | evenBits(from[2*w+1]>>shift|from[2*w+2]<<(64-shift))<<32
		}
		at += 2 * rows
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

// registers holds the state of the first constituent encoder in each of 64 rows.
type registers struct{ s1, s2, s3 uint64 }

// run passes along 64 rows. It returns their last states, and the bits of the two gaps, where m holds parity.
func (m *bitMatrix) run(r registers, gap, word int) (_ registers, missing [columns / gapSpacing]uint64) {
	s1, s2, s3 := r.s1, r.s2, r.s3
	for c := range columns {
		x := m[columns-1-c][word&3] ^ s3
		if c&(gapSpacing-1) == gap {
			missing[c/gapSpacing] = x ^ s1 ^ s2 ^ s3
			s1, s2, s3 = x^s1, s1, s2
		} else {
			s1, s2, s3 = x^s2, s1, s2
		}
	}
	return registers{s1, s2, s3}, missing
}

// A transition is a linear map of states: the images of the three register bits, as masks.
type transition [3]registers

func (t *transition) apply(r registers) registers {
	return registers{
		r.s1&t[0].s1 ^ r.s2&t[1].s1 ^ r.s3&t[2].s1,
		r.s1&t[0].s2 ^ r.s2&t[1].s2 ^ r.s3&t[2].s2,
		r.s1&t[0].s3 ^ r.s2&t[1].s3 ^ r.s3&t[2].s3,
	}
}

// transitions[gap][i] says what becomes of a state over 2^i rows of zeros.
var transitions = func() (all [gapSpacing][6]transition) {
	const ones = ^uint64(0)
	var zeros bitMatrix
	for gap := range all {
		t := &all[gap]
		for bit, r := range []registers{{s1: ones}, {s2: ones}, {s3: ones}} {
			t[0][bit], _ = zeros.run(r, gap, 0)
		}
		for i := 1; i < len(t); i++ {
			for bit, r := range t[i-1] {
				t[i][bit] = t[i-1].apply(r)
			}
		}
	}
	return all
}()

// solve replaces the parity bits in the gaps with systematic bits. The encoder is linear, so the state in which a row
// starts is a prefix sum of the states in which the rows above would end if they started from zero.
func (m *bitMatrix) solve(gap, words int) {
	var carry registers
	for w := range words {
		r, _ := m.run(registers{}, gap, w)
		r = registers{r.s1<<1 | carry.s1>>63, r.s2<<1 | carry.s2>>63, r.s3<<1 | carry.s3>>63}
		for i := range transitions[gap] {
			n := 1 << i & 63
			above := transitions[gap][i].apply(registers{r.s1 << n, r.s2 << n, r.s3 << n})
			r = registers{r.s1 ^ above.s1, r.s2 ^ above.s2, r.s3 ^ above.s3}
		}
		var missing [2]uint64
		carry, missing = m.run(r, gap, w)
		m[columns-1-gap][w], m[gapSpacing-1-gap][w] = missing[0], missing[1]
	}
}
