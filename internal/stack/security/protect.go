package security

import (
	"crypto/aes"
	"crypto/cipher"
	"encoding/binary"
	"fmt"
)

// Ciphering identifies a ciphering algorithm (TS 33.401 5.1.3.2).
type Ciphering uint8

// Integrity identifies an integrity algorithm (5.1.4.2).
type Integrity uint8

// Null, SNOW 3G, AES and ZUC ciphering.
const (
	EEA0 Ciphering = iota
	EEA1
	EEA2
	EEA3
)

// Null, SNOW 3G, AES and ZUC integrity.
const (
	EIA0 Integrity = iota
	EIA1
	EIA2
	EIA3
)

func (c Ciphering) String() string { return fmt.Sprintf("EEA%d", uint8(c)) }
func (i Integrity) String() string { return fmt.Sprintf("EIA%d", uint8(i)) }

// Direction is the DIRECTION bit.
type Direction uint8

// The two directions.
const (
	Uplink Direction = iota
	Downlink
)

// Input makes the treatment of each message unique.
type Input struct {
	Count uint32
	// Bearer is the radio bearer's identity less one, and zero for NAS.
	Bearer    uint8
	Direction Direction
}

// word is BEARER and DIRECTION at the top of 32 bits.
func (in Input) word() uint32 { return uint32(in.Bearer)<<27 | uint32(in.Direction)<<26 }

// Protector applies a Suite without allocating. It is not safe for concurrent use.
type Protector struct {
	ciphering Ciphering
	integrity Integrity
	state     func() *keyState // a function, because fmt cannot look inside one
}

type keyState struct {
	cipherKey, integrityKey [16]byte
	cipher, integrity       cipher.Block
	block                   [16]byte
	gcm                     cipher.AEAD
	stream                  [128]byte
	tail                    [32]byte
}

func newAES(key [16]byte) cipher.Block {
	block, _ := aes.NewCipher(key[:]) // fails only for another key length
	return block
}

// NewProtector prepares a suite's keys.
func NewProtector(s Suite) (*Protector, error) {
	if s.Ciphering > EEA3 || s.Integrity > EIA3 {
		return nil, fmt.Errorf("%v with %v is not supported: set the network to algorithms 0 to 3", s.Ciphering, s.Integrity)
	}
	k := &keyState{cipherKey: s.CipherKey.low(), integrityKey: s.IntegrityKey.low()}
	k.cipher, k.integrity = newAES(k.cipherKey), newAES(k.integrityKey)
	if s.Ciphering == EEA2 {
		k.gcm, _ = cipher.NewGCM(k.cipher) // a strict FIPS mode refuses it, and eea2 then does without
	}
	return &Protector{s.Ciphering, s.Integrity, func() *keyState { return k }}, nil
}

// Ciphers reports whether Cipher does more than copy.
func (p *Protector) Ciphers() bool { return p.ciphering != EEA0 }

// Cipher enciphers or deciphers src into dst, which may be the same slice.
func (p *Protector) Cipher(dst, src []byte, in Input) {
	switch k := p.state(); p.ciphering {
	case EEA0:
		copy(dst, src)
	case EEA1:
		eea1(&k.cipherKey, dst, src, in)
	case EEA2:
		k.eea2(dst, src, in)
	case EEA3:
		eea3(&k.cipherKey, dst, src, in)
	}
}

// MAC returns the message authentication code of msg.
func (p *Protector) MAC(msg []byte, in Input) uint32 { return p.mac(msg, 8*len(msg), in) }

func (p *Protector) mac(msg []byte, bits int, in Input) uint32 {
	switch k := p.state(); p.integrity {
	case EIA1:
		return eia1(&k.integrityKey, msg, bits, in)
	case EIA2:
		return k.eia2(msg, bits, in)
	case EIA3:
		return eia3(&k.integrityKey, msg, bits, in)
	}
	return 0
}

// word64 returns the i-th 64 bits of a message, with zeros after its last bit.
func word64(msg []byte, bits, i int) uint64 {
	left := bits - 64*i
	if left >= 64 {
		return binary.BigEndian.Uint64(msg[8*i:])
	}
	if left <= 0 {
		return 0
	}
	var tail [8]byte
	copy(tail[:], msg[8*i:])
	return binary.BigEndian.Uint64(tail[:]) &^ (1<<(64-left) - 1)
}

// xorWord ciphers up to four bytes with one word of key stream.
func xorWord(dst, src []byte, z uint32) {
	if len(src) >= 4 {
		binary.BigEndian.PutUint32(dst, binary.BigEndian.Uint32(src)^z)
		return
	}
	for i, b := range src {
		dst[i] = b ^ byte(z>>(24-8*i))
	}
}

// field is GF(2^8), given by the low byte of its polynomial.
type field byte

func (f field) mul(a, b byte) (p byte) {
	for ; b != 0; b >>= 1 {
		p ^= a * (b & 1)
		a = a<<1 ^ byte(f)*(a>>7)
	}
	return p
}

func (f field) pow(a byte, n int) byte {
	p := byte(1)
	for ; n > 0; n >>= 1 {
		if n&1 == 1 {
			p = f.mul(p, a)
		}
		a = f.mul(a, a)
	}
	return p
}

func (f field) inverse(a byte) byte { return f.pow(a, 254) }
