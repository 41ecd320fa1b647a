// Package turbo is the turbo code of TS 36.212 5.1.3.2 with its rate matching (5.1.4.1).
//
// Its callers check their arguments, with Code.Check. Results are the same, bit for bit, at every SIMD level.
package turbo

import (
	"cmp"
	"fmt"
	"math/bits"
)

const (
	tailBits = 4 // in each of the three streams
	// The sub-block interleaver has 32 columns. The circular buffer holds those of the systematic stream, and then 32
	// of twice the height in which the two parity streams alternate.
	columns     = 32
	ringColumns = 2 * columns
	maxHeight   = (MaxK + tailBits + columns - 1) / columns
)

// A Code describes one code block.
type Code struct {
	K      int // size, with filler bits and CRC
	Filler int // F
	Ncb    int // limit on the circular buffer; 0 for none
}

// Check says why the code, or redundancy version rv, does not exist.
func (c Code) Check(rv int) error {
	switch {
	case c.K < MinK || c.K > MaxK:
		return fmt.Errorf("a turbo block has %d to %d bits, not %d", MinK, MaxK, c.K)
	case SizeAtLeast(c.K) != c.K:
		return fmt.Errorf("no turbo block has %d bits: use %d, with filler bits", c.K, SizeAtLeast(c.K))
	case c.Filler < 0 || c.Filler >= c.K:
		return fmt.Errorf("a turbo block of %d bits has 0 to %d filler bits, not %d", c.K, c.K-1, c.Filler)
	case c.Ncb != 0 && c.Ncb < c.K:
		return fmt.Errorf("a soft buffer of %d bits cannot hold a turbo block of %d: raise the limit, or use 0 for none", c.Ncb, c.K)
	case rv < 0 || rv > 3:
		return fmt.Errorf("the redundancy version is 0 to 3, not %d", rv)
	}
	return nil
}

// height is R, the number of rows of the sub-block interleaver.
func (c Code) height() int { return (c.K + tailBits + columns - 1) / columns }

// dummies is N_D.
func (c Code) dummies() int { return columns*c.height() - c.K - tailBits }

// permuted is Table 5.1.4-1, which reverses five bits and so is its own inverse. It takes any column of the ring.
func permuted(column int) int { return int(bits.Reverse8(uint8(column)) >> 3) }

// columnSpan returns where a column lies in the circular buffer.
func columnSpan(column, height int) (start, length int) {
	if column < columns {
		return column * height, height
	}
	return (2*column - columns) * height, 2 * height
}

// locate returns the column of a place in the circular buffer, and its offset there.
func locate(place, height int) (column, offset int) {
	column = place / height
	if column >= columns {
		column = (column + columns) / 2
	}
	start, _ := columnSpan(column, height)
	return column, place - start
}

// A run is a stretch of one column of the circular buffer that is transmitted without a gap.
type run struct{ column, offset, length int }

// A selection walks through the bit selection of 5.1.4.1.2.
type selection struct {
	height, dummies, filler, end int
	column, offset, left         int
}

func (c Code) selectBits(rv, e int) selection {
	r := c.height()
	kw := 3 * columns * r
	ncb := min(cmp.Or(c.Ncb, kw), kw)
	// The last bit of the ring is never sent: it is the first dummy of the second parity stream.
	s := selection{height: r, dummies: c.dummies(), filler: c.Filler, end: min(ncb, kw-1), left: e}
	s.column, s.offset = locate(r*(2*((ncb+8*r-1)/(8*r))*rv+2)%ncb, r)
	return s
}

// skipNulls moves past dummy and filler bits, which lie at the top of a column. It reports whether another follows the
// bit that it stops at: the second parity stream has no filler bits, and is shifted by one.
func (s *selection) skipNulls() (another bool) {
	y := permuted(s.column)
	nullRows := (s.dummies + s.filler - y + columns - 1) >> 5
	if s.column < columns {
		s.offset = max(s.offset, nullRows)
		return false
	}
	if s.offset < 2*nullRows {
		s.offset |= 1
		if s.offset == 1 && y+1 < s.dummies {
			s.offset = min(3, 2*nullRows)
		}
	}
	return s.offset+1 < 2*nullRows
}

// next returns the next run, which is empty once all E bits are placed.
func (s *selection) next() run {
	for s.left > 0 {
		start, length := columnSpan(s.column, s.height)
		end := min(length, s.end-start)
		if s.skipNulls() {
			end = min(end, s.offset+1)
		}
		r := run{s.column, s.offset, min(end-s.offset, s.left)}
		s.offset += max(r.length, 0)
		if s.offset >= min(length, s.end-start) {
			s.column, s.offset = s.column+1, 0
			if start+length >= s.end {
				s.column = 0
			}
		}
		if r.length > 0 {
			s.left -= r.length
			return r
		}
	}
	return run{}
}

// LimitMatters reports whether Ncb changes which e bits are sent.
func (c Code) LimitMatters(rv, e int) bool {
	limited, full := c.selectBits(rv, e), Code{K: c.K, Filler: c.Filler}.selectBits(rv, e)
	for limited.end != full.end && full.left > 0 {
		if limited.next() != full.next() {
			return true
		}
	}
	return false
}
