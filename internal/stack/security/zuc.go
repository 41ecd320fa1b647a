package security

import (
	"encoding/binary"
	"math/bits"
)

// The S-boxes of TS 35.222, built as ZUC's design report defines them: S0 from
// three rounds of 4-bit tables, and S1 as an affine map of an inverse.
var zucS0, zucS1 = func() (s0, s1 [256]byte) {
	p1 := [16]byte{9, 15, 0, 14, 15, 15, 2, 10, 0, 4, 0, 12, 7, 5, 3, 9}
	p2 := [16]byte{8, 13, 6, 5, 7, 0, 12, 4, 11, 1, 14, 10, 15, 3, 9, 2}
	p3 := [16]byte{2, 6, 10, 6, 0, 13, 10, 15, 3, 3, 13, 5, 0, 9, 12, 13}
	matrix := [8]byte{0x79, 0xbc, 0xd6, 0xe3, 0x7e, 0xb7, 0xdb, 0xed}
	for i := range 256 {
		hi, lo := byte(i>>4), byte(i&15)
		hi ^= p1[lo]
		lo ^= p2[hi]
		hi ^= p3[lo]
		s0[i] = bits.RotateLeft8(hi<<4|lo, 5)
		inverse := field(0x8b).inverse(byte(i))
		for _, row := range matrix {
			s1[i] = s1[i]<<1 | byte(bits.OnesCount8(row&inverse)&1)
		}
		s1[i] ^= 0x55
	}
	return s0, s1
}()

// zucD is the constant D of TS 35.222 3.5.
var zucD = [16]uint32{
	0x44d7, 0x26bc, 0x626b, 0x135e, 0x5789, 0x35e2, 0x7135, 0x09af,
	0x4d78, 0x2f13, 0x6bc4, 0x1af1, 0x5e26, 0x3c4d, 0x789a, 0x47ac,
}

const zucPrime = 1<<31 - 1

// zuc keeps its shift register as a ring, with stage 0 at index t.
type zuc struct {
	s      [16]uint32
	t      uint
	r1, r2 uint32
}

func zucBox(x uint32) uint32 {
	return uint32(zucS0[x>>24])<<24 | uint32(zucS1[byte(x>>16)])<<16 | uint32(zucS0[byte(x>>8)])<<8 | uint32(zucS1[byte(x)])
}

// clock returns a word of key stream. Feedback is all ones during initialisation.
func (g *zuc) clock(feedback uint32) uint32 {
	s, t := &g.s, g.t
	s0, s15 := s[t%16], s[(t+15)%16]
	w := ((s15>>15<<16 | s[(t+14)%16]&0xffff) ^ g.r1) + g.r2
	w1 := g.r1 + (s[(t+11)%16]<<16 | s[(t+9)%16]>>15)
	w2 := g.r2 ^ (s[(t+7)%16]<<16 | s[(t+5)%16]>>15)
	u, v := w1<<16|w2>>16, w2<<16|w1>>16
	g.r1 = zucBox(u ^ bits.RotateLeft32(u, 2) ^ bits.RotateLeft32(u, 10) ^ bits.RotateLeft32(u, 18) ^ bits.RotateLeft32(u, 24))
	g.r2 = zucBox(v ^ bits.RotateLeft32(v, 8) ^ bits.RotateLeft32(v, 14) ^ bits.RotateLeft32(v, 22) ^ bits.RotateLeft32(v, 30))
	// No stage is zero, so folding gives 1 to zucPrime, as the specification wants.
	sum := uint64(s15)<<15 + uint64(s[(t+13)%16])<<17 + uint64(s[(t+10)%16])<<21 +
		uint64(s[(t+4)%16])<<20 + uint64(s0)*257 + uint64(w>>1&feedback)
	sum = sum&zucPrime + sum>>31
	s[t%16] = uint32(sum&zucPrime + sum>>31)
	g.t++
	return w ^ (s[(t+2)%16]<<16 | s0>>15)
}

// start loads the key and an IV whose halves differ by flip.
func (g *zuc) start(key *[16]byte, count, second uint32, flip uint64) {
	var iv [16]byte
	half := uint64(count)<<32 | uint64(second)
	binary.BigEndian.PutUint64(iv[:], half)
	binary.BigEndian.PutUint64(iv[8:], half^flip)
	for i := range g.s {
		g.s[i] = uint32(key[i])<<23 | zucD[i]<<8 | uint32(iv[i])
	}
	for range 32 {
		g.clock(1<<32 - 1)
	}
	g.clock(0)
}

// eea3 follows TS 35.221 3.
func eea3(key *[16]byte, dst, src []byte, in Input) {
	var g zuc
	g.start(key, in.Count, in.word(), 0)
	for i := 0; i < len(src); i += 4 {
		xorWord(dst[i:], src[i:], g.clock(0))
	}
}

// eia3 follows TS 35.221 4.
func eia3(key *[16]byte, msg []byte, length int, in Input) (tag uint32) {
	var g zuc
	g.start(key, in.Count, uint32(in.Bearer)<<27, uint64(in.Direction)*(1<<63|1<<15))
	window := uint64(g.clock(0))<<32 | uint64(g.clock(0))
	for i := range length {
		tag ^= uint32(window>>(32-i%32)) * uint32(msg[i/8]>>(7-i%8)&1)
		if i%32 == 31 {
			window = window<<32 | uint64(g.clock(0))
		}
	}
	tag ^= uint32(window >> (32 - length%32))
	if length%32 == 0 {
		return tag ^ uint32(window)
	}
	return tag ^ g.clock(0)
}
