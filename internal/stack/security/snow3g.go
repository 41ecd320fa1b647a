package security

import (
	"encoding/binary"
	"math/bits"
)

// snowTables are built from their definitions in TS 35.216 3.3 and 3.4. Each
// S-box holds the first byte's share of the word; the others are rotations of it.
var snowTables = func() (t struct{ s1, s2, mulAlpha, divAlpha [256]uint32 }) {
	const rijndael, dickson, beta = field(0x1b), field(0x69), field(0xa9)
	column := func(f field, s byte) uint32 {
		return binary.BigEndian.Uint32([]byte{f.mul(s, 2), f.mul(s, 3), s, s})
	}
	for i := range 256 {
		x := byte(i)
		inverse, sr, sq := rijndael.inverse(x), byte(0x63), byte(0x25)
		for r := range 5 {
			sr ^= bits.RotateLeft8(inverse, r)
		}
		for _, n := range []int{1, 9, 13, 15, 33, 41, 45, 47, 49} {
			sq ^= dickson.pow(x, n)
		}
		t.s1[i], t.s2[i] = column(rijndael, sr), column(dickson, sq)
	}
	fill := func(table *[256]uint32, powers ...int) {
		for _, n := range powers {
			factor := beta.pow(2, n)
			for i := range table {
				table[i] = table[i]<<8 | uint32(beta.mul(factor, byte(i)))
			}
		}
	}
	fill(&t.mulAlpha, 23, 245, 48, 239)
	fill(&t.divAlpha, 16, 39, 6, 64)
	return t
}()

// snow3G keeps its shift register as a ring, with stage 0 at index t.
type snow3G struct {
	s          [16]uint32
	t          uint
	r1, r2, r3 uint32
}

func snowBox(t *[256]uint32, w uint32) uint32 {
	return t[w>>24] ^ bits.RotateLeft32(t[byte(w>>16)], -8) ^
		bits.RotateLeft32(t[byte(w>>8)], -16) ^ bits.RotateLeft32(t[byte(w)], -24)
}

// clock returns a word of key stream. Feedback is all ones during initialisation.
func (g *snow3G) clock(feedback uint32) uint32 {
	s, t := &g.s, g.t
	s0, s11 := s[t%16], s[(t+11)%16]
	f := (s[(t+15)%16] + g.r1) ^ g.r2
	g.r1, g.r2, g.r3 = g.r2+(g.r3^s[(t+5)%16]), snowBox(&snowTables.s1, g.r1), snowBox(&snowTables.s2, g.r2)
	s[t%16] = s0<<8 ^ snowTables.mulAlpha[s0>>24] ^ s[(t+2)%16] ^ s11>>8 ^ snowTables.divAlpha[byte(s11)] ^ f&feedback
	g.t++
	return f ^ s0
}

// start follows TS 35.216 4.1.
func (g *snow3G) start(key *[16]byte, iv0, iv1, iv2, iv3 uint32) {
	for i := range 4 {
		k := binary.BigEndian.Uint32(key[12-4*i:])
		g.s[i], g.s[4+i], g.s[8+i], g.s[12+i] = ^k, k, ^k, k
	}
	g.s[15] ^= iv0
	g.s[12] ^= iv1
	g.s[10] ^= iv2
	g.s[9] ^= iv3
	for range 32 {
		g.clock(1<<32 - 1)
	}
	g.clock(0)
}

// eea1 is f8 of TS 35.215 3.
func eea1(key *[16]byte, dst, src []byte, in Input) {
	var g snow3G
	g.start(key, in.word(), in.Count, in.word(), in.Count)
	for i := 0; i < len(src); i += 4 {
		xorWord(dst[i:], src[i:], g.clock(0))
	}
}

// eia1 is f9 of TS 35.215 4, with BEARER as FRESH.
func eia1(key *[16]byte, msg []byte, length int, in Input) uint32 {
	var g snow3G
	fresh, direction := uint32(in.Bearer)<<27, uint32(in.Direction)
	g.start(key, fresh^direction<<15, in.Count^direction<<31, fresh, in.Count)
	p := uint64(g.clock(0))<<32 | uint64(g.clock(0))
	q := uint64(g.clock(0))<<32 | uint64(g.clock(0))
	var sum uint64
	for i := range (length + 63) / 64 {
		sum = mul64(sum^word64(msg, length, i), p)
	}
	return uint32(mul64(sum^uint64(length), q)>>32) ^ g.clock(0)
}

// mul64 multiplies in GF(2^64).
func mul64(a, b uint64) (p uint64) {
	for range 64 {
		p ^= a * (b & 1)
		a, b = a<<1^0x1b*(a>>63), b>>1
	}
	return p
}
