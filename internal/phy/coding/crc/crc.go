// Package crc computes the cyclic redundancy checks of TS 36.212 5.1.1.
package crc

import "encoding/binary"

// Kind names a generator polynomial.
type Kind uint8

// The generator polynomials.
const (
	CRC24A Kind = iota
	CRC24B
	CRC16
	CRC8
)

// A code works on a register aligned to the top of 32 bits, so that one routine serves every length.
type code struct {
	length int
	poly   uint32
	// slices[n][b] is the remainder of byte b followed by n zero bytes.
	slices [8][256]uint32
	// leaps holds D^128, D^192, D^512 and D^576, modulo the polynomial: they carry 16 bytes over 16 and over 64.
	leaps [4]uint64
}

var codes = [...]*code{
	CRC24A: newCode(24, 23, 18, 17, 14, 11, 10, 7, 6, 5, 4, 3, 1, 0),
	CRC24B: newCode(24, 23, 6, 5, 1, 0),
	CRC16:  newCode(16, 12, 5, 0),
	CRC8:   newCode(8, 7, 4, 3, 1, 0),
}

func newCode(length int, powers ...int) *code {
	c := &code{length: length}
	for _, p := range powers {
		c.poly |= 1 << (32 - length + p)
	}
	for b := range 256 {
		r := uint32(b) << 24
		for n := range c.slices {
			for range 8 {
				r = c.shift(r)
			}
			c.slices[n][b] = r
		}
	}
	for i, power := range [...]int{128, 192, 512, 576} {
		r := uint32(1) << (32 - length)
		for range power {
			r = c.shift(r)
		}
		c.leaps[i] = uint64(r >> (32 - length))
	}
	return c
}

// shift multiplies the register by D.
func (c *code) shift(r uint32) uint32 { return r<<1 ^ c.poly&-(r>>31) }

func (c *code) update(r uint32, data []byte) uint32 {
	t := &c.slices
	for ; len(data) >= 8; data = data[8:] {
		r ^= binary.BigEndian.Uint32(data)
		r = t[3][data[4]] ^ t[2][data[5]] ^ t[1][data[6]] ^ t[0][data[7]] ^
			t[7][r>>24] ^ t[6][byte(r>>16)] ^ t[5][byte(r>>8)] ^ t[4][byte(r)]
	}
	for _, b := range data {
		r = r<<8 ^ t[0][byte(r>>24)^b]
	}
	return r
}

// Len returns the number of parity bits.
func (k Kind) Len() int { return codes[k].length }

// Sum returns the parity of packed bytes, most significant bit first. It is zero for data that ends in its own parity.
func (k Kind) Sum(data []byte) uint32 {
	c := codes[k]
	r, rest := c.fold(data)
	return c.update(r, rest) >> (32 - c.length)
}

// SumBits returns the parity of bits held one in a byte.
func (k Kind) SumBits(bits []byte) uint32 {
	c := codes[k]
	var r uint32
	// Leading zeros leave the parity alone, so the odd bits go first, as a short byte.
	odd := len(bits) % 8
	r = c.slices[0][byte(field(bits[:odd]))]
	for bits = bits[odd:]; len(bits) >= 8; bits = bits[8:] {
		r = r<<8 ^ c.slices[0][byte(r>>24)^packByte(bits)]
	}
	return r >> (32 - c.length)
}

// AppendBits appends to bits, held one in a byte, their parity scrambled with mask.
func (k Kind) AppendBits(bits []byte, mask uint32) []byte {
	parity := k.SumBits(bits) ^ mask
	for i := k.Len() - 1; i >= 0; i-- {
		bits = append(bits, byte(parity>>i&1))
	}
	return bits
}

// Mask returns the mask with which AppendBits would have made bits, which must hold at least the parity.
func (k Kind) Mask(bits []byte) uint32 {
	n := len(bits) - k.Len()
	return k.SumBits(bits[:n]) ^ field(bits[n:])
}

func field(bits []byte) uint32 {
	var v uint32
	for ; len(bits) >= 8; bits = bits[8:] {
		v = v<<8 | uint32(packByte(bits))
	}
	for _, b := range bits {
		v = v<<1 | uint32(b&1)
	}
	return v
}

// packByte gathers eight bits: the product moves each to its place in the top byte.
func packByte(bits []byte) byte {
	return byte(binary.LittleEndian.Uint64(bits) & 0x0101010101010101 * 0x8040201008040201 >> 56)
}
