// Package conv is the tail-biting convolutional code of TS 36.212 5.1.3.1 with its rate matching (5.1.4.2).
//
// Bits are held one in a byte. A block has at least one bit, and its size includes its CRC.
package conv

import (
	"math/bits"
)

const (
	// MaxBits is the size of the largest block to decode.
	MaxBits = 256
	// MaxEncodedBits also holds the largest CSI report with its CRC.
	MaxEncodedBits = 680
)

const (
	memory  = 6
	states  = 1 << memory
	streams = 3
)

// outputs[r] holds d(i) in bit i, for a shift register r with the newest bit lowest.
var outputs = func() (t [2 * states]byte) {
	for r := range t {
		for i, g := range [streams]byte{0o133, 0o171, 0o165} {
			t[r] |= byte(bits.OnesCount8(bits.Reverse8(byte(r))>>1&g)&1) << i
		}
	}
	return t
}()

// interleave lists in order the bits that the sub-block interleaver puts out for len(order) bits, less the dummies.
func interleave[Index uint8 | uint16](order []Index) {
	const columns = 32
	n := len(order)
	dummies := -n & (columns - 1)
	i := 0
	for j := range columns {
		// Table 5.1.4-2 reverses the bits of the column number, starting from the odd columns.
		column := int(bits.Reverse8(byte(j))>>3 ^ 1)
		for k := (column - dummies) & (columns - 1); k < n; k += columns {
			order[i] = Index(k)
			i++
		}
	}
}

// Encode encodes block and fills dst with its rate-matched bits.
func Encode(dst, block []byte) {
	var coded [MaxEncodedBits]uint8
	var order [MaxEncodedBits]uint16
	var ring [streams * MaxEncodedBits]byte
	encode(dst, block, coded[:], order[:], ring[:])
}

func encode(dst, block, coded []byte, order []uint16, ring []byte) {
	n := len(block)
	register := 0
	for k := -memory; k < 0; k++ {
		register = register<<1 | int(block[(k+memory*n)%n]&1)
	}
	for k, b := range block {
		register = (register<<1 | int(b&1)) & (2*states - 1)
		coded[k] = outputs[register]
	}
	interleave(order[:n])
	for i, k := range order[:n] {
		ring[i], ring[n+i], ring[2*n+i] = coded[k]&1, coded[k]>>1&1, coded[k]>>2
	}
	for len(dst) > 0 {
		dst = dst[copy(dst, ring[:streams*n]):]
	}
}
