package security

import (
	"crypto/subtle"
	"encoding/binary"
)

// eea2 is counter mode (TS 33.401 B.1.3). cipher.NewCTR would allocate for each packet.
func (k *keyState) eea2(dst, src []byte, in Input) {
	iv := uint64(in.Count)<<32 | uint64(in.word())
	for at := 0; at < len(src); at += len(k.stream) {
		n := min(len(src)-at, len(k.stream))
		for i := 0; i < n; i += 16 {
			binary.BigEndian.PutUint64(k.stream[i:], iv)
			binary.BigEndian.PutUint64(k.stream[i+8:], uint64(at+i)/16)
		}
		for i := 0; i < n; i += 16 {
			k.cipher.Encrypt(k.stream[i:], k.stream[i:])
		}
		subtle.XORBytes(dst[at:], src[at:], k.stream[:n])
	}
}

// eia2 is CMAC over COUNT, BEARER, DIRECTION and the message (B.2.3).
func (k *keyState) eia2(msg []byte, bits int, in Input) uint32 {
	padded := func(i int) uint64 {
		if i == 0 {
			return uint64(in.Count)<<32 | uint64(in.word())
		}
		w := word64(msg, bits, i-1)
		if i-1 == bits/64 {
			w |= 1 << (63 - bits%64)
		}
		return w
	}
	subHi, subLo := double(k.encrypt(0, 0))
	if (bits+64)%128 != 0 {
		subHi, subLo = double(subHi, subLo)
	}
	var hi, lo uint64
	last := (bits + 63) / 128
	for i := range last {
		hi, lo = k.encrypt(hi^padded(2*i), lo^padded(2*i+1))
	}
	hi, _ = k.encrypt(hi^padded(2*last)^subHi, lo^padded(2*last+1)^subLo)
	return uint32(hi >> 32)
}

func (k *keyState) encrypt(hi, lo uint64) (uint64, uint64) {
	binary.BigEndian.PutUint64(k.block[:], hi)
	binary.BigEndian.PutUint64(k.block[8:], lo)
	k.integrity.Encrypt(k.block[:], k.block[:])
	return binary.BigEndian.Uint64(k.block[:]), binary.BigEndian.Uint64(k.block[8:])
}

// double multiplies by x in GF(2^128).
func double(hi, lo uint64) (uint64, uint64) { return hi<<1 | lo>>63, lo<<1 ^ 0x87*(hi>>63) }
