package gold

import (
	"encoding/binary"
	"slices"

	"github.com/lteue/lteue/internal/phy/coding/llr"
)

// A Sequence holds the start of one scrambling sequence. The zero value is ready for Init.
type Sequence struct {
	cInit uint32
	words []uint64
}

// NewSequence returns a Sequence whose Init does not allocate for up to maxBits bits.
func NewSequence(maxBits int) *Sequence {
	return &Sequence{words: make([]uint64, 0, wordsFor(maxBits))}
}

// wordsFor counts one spare word, which reads at an odd offset run into.
func wordsFor(n int) int { return (n+63)/64 + 1 }

// Init makes at least the first n bits for cInit available. It costs nothing if they already are.
func (s *Sequence) Init(cInit uint32, n int) {
	size := wordsFor(n)
	if cInit == s.cInit && size <= len(s.words) {
		return
	}
	s.cInit, s.words = cInit, slices.Grow(s.words[:0], size)[:size]
	Fill(s.words, cInit)
}

// Words returns the sequence packed as by Fill. The caller must not change it.
func (s *Sequence) Words() []uint64 { return s.words }

// Bit returns c(i).
func (s *Sequence) Bit(i int) byte { return byte(s.words[i>>6] >> (i & 63) & 1) }

// from returns the words that hold n bits from offset on, and the spare one. It panics if Init made too few.
func (s *Sequence) from(offset, n int) []uint64 {
	return s.words[offset>>6 : wordsFor(offset+n) : len(s.words)]
}

// Scramble adds c(offset+i) to bits[i], modulo 2.
func (s *Sequence) Scramble(bits []byte, offset int) {
	scramble(bits, s.from(offset, len(bits)), offset&63)
}

// Descramble negates llrs[i] where c(offset+i) is 1.
func (s *Sequence) Descramble(llrs []llr.Bit, offset int) {
	descramble(llrs, s.from(offset, len(llrs)), offset&63)
}

func scrambleGo(bits []byte, words []uint64, offset int) {
	for i := 0; i < len(bits); i += 64 {
		scrambleWord(bits[i:min(i+64, len(bits))], words[i>>6]>>offset|words[i>>6+1]<<(64-offset))
	}
}

// spread[b] holds the bits of b, one in a byte.
var spread = func() (t [256]uint64) {
	for b := range t {
		for i := range 8 {
			t[b] |= uint64(b>>i&1) << (8 * i)
		}
	}
	return t
}()

func scrambleWord(bits []byte, c uint64) {
	for ; len(bits) >= 8; bits, c = bits[8:], c>>8 {
		binary.LittleEndian.PutUint64(bits, binary.LittleEndian.Uint64(bits)^spread[byte(c)])
	}
	for i := range bits {
		bits[i] ^= byte(c >> i & 1)
	}
}
