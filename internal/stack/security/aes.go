package security

import (
	"crypto/aes"
	"crypto/subtle"
	"encoding/binary"
)

// eea2 is counter mode (TS 33.401 B.1.3). cipher.NewCTR would allocate for each packet, and one block at a time is slow.
// But GCM enciphers in counter mode too, from block 2 on and in whole runs, so it takes the middle of a long packet.
// Its tag falls on the blocks after those, and is overwritten.
func (k *keyState) eea2(dst, src []byte, in Input) {
	const head, tag, longPacket = 2 * aes.BlockSize, aes.BlockSize, 8 * aes.BlockSize
	iv := uint64(in.Count)<<32 | uint64(in.word())
	if len(src) < longPacket || k.gcm == nil {
		k.countBlocks(dst, src, iv, 0)
		return
	}
	end := (len(src) - tag) &^ (aes.BlockSize - 1)
	tail := k.tail[:len(src)-end]
	k.countBlocks(tail, src[end:], iv, end)
	k.countBlocks(dst, src[:head], iv, 0)
	nonce := binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint64(k.block[:0], iv), 0)
	k.gcm.Seal(dst[head:head:len(src)], nonce, src[head:end], nil)
	copy(dst[end:], tail)
}

// countBlocks is counter mode, block by block, for the part of a packet that starts at an offset.
func (k *keyState) countBlocks(dst, src []byte, iv uint64, offset int) {
	for at := 0; at < len(src); at += len(k.stream) {
		n := min(len(src)-at, len(k.stream))
		for i := 0; i < n; i += aes.BlockSize {
			binary.BigEndian.PutUint64(k.stream[i:], iv)
			binary.BigEndian.PutUint64(k.stream[i+8:], uint64(offset+at+i)/aes.BlockSize)
		}
		for i := 0; i < n; i += aes.BlockSize {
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
