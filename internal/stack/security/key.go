// Package security holds the ciphering and integrity algorithms of EPS, its key
// hierarchy (TS 33.401) and the authentication algorithms of a USIM.
package security

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"strings"
)

const redacted = "[redacted]"

// Key is a secret of 128 or 256 bits that never prints. The zero Key is unset,
// and works as 128 zero bits.
type Key struct {
	// fmt calls no method of a value in an unexported field and follows pointers
	// to arrays, but it never follows a pointer to a string.
	secret *string
}

func newKey(b []byte) Key {
	s := string(b)
	return Key{&s}
}

// ParseKey reads 32 hexadecimal digits. Its errors do not quote them.
func ParseKey(digits string) (Key, error) {
	digits = strings.TrimPrefix(strings.ToLower(strings.TrimSpace(digits)), "0x")
	if len(digits) != 32 {
		return Key{}, fmt.Errorf("a key is 32 hexadecimal digits, and this one has %d characters", len(digits))
	}
	b, err := hex.DecodeString(digits)
	if err != nil {
		return Key{}, errors.New("a key is 32 hexadecimal digits, and this one has other characters")
	}
	return newKey(b), nil
}

// IsZero reports that the key is unset.
func (k Key) IsZero() bool { return k.secret == nil }

// Equal reports whether two keys have the same bits.
func (k Key) Equal(other Key) bool { return hmac.Equal(k.bytes(), other.bytes()) }

func (Key) String() string { return redacted }

// Format hides the key under every verb.
func (Key) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, redacted) }

// MarshalText hides the key from JSON, TOML and logs.
func (Key) MarshalText() ([]byte, error) { return []byte(redacted), nil }

func (k Key) bytes() []byte {
	if k.IsZero() {
		return make([]byte, 16)
	}
	return []byte(*k.secret)
}

// low returns the 128 least significant bits, which the algorithms use (A.7).
func (k Key) low() [16]byte {
	b := k.bytes()
	return [16]byte(b[len(b)-16:])
}

// derive is the key derivation function of TS 33.220 B.2.
func derive(key []byte, fc byte, params ...[]byte) Key {
	s := []byte{fc}
	for _, p := range params {
		s = binary.BigEndian.AppendUint16(append(s, p...), uint16(len(p)))
	}
	mac := hmac.New(sha256.New, key)
	mac.Write(s)
	return newKey(mac.Sum(nil))
}

// HashMME returns the hash of a plain attach or tracking area update request (I.2).
func HashMME(request []byte) []byte {
	const size = 8
	mac := hmac.New(sha256.New, make([]byte, sha256.Size))
	mac.Write(request)
	return mac.Sum(nil)[sha256.Size-size:]
}

// KASME derives the root key (A.2) for a serving network, coded as in TS 24.008.
func KASME(ck, ik Key, plmn [3]byte, autn [16]byte) Key {
	return derive(append(ck.bytes(), ik.bytes()...), 0x10, plmn[:], autn[:6])
}

// KeNB derives the key of the access stratum from an uplink NAS COUNT (A.3).
func KeNB(kasme Key, count uint32) Key {
	return derive(kasme.bytes(), 0x11, binary.BigEndian.AppendUint32(nil, count))
}

// NextHop derives NH from the first KeNB or the previous NH (A.4).
func NextHop(kasme, previous Key) Key { return derive(kasme.bytes(), 0x12, previous.bytes()) }

// KeNBStar derives the key for a target cell from KeNB or NH (A.5).
func KeNBStar(key Key, pci, earfcn int) Key {
	channel := []byte{byte(earfcn >> 16), byte(earfcn >> 8), byte(earfcn)}
	if earfcn <= 0xffff {
		channel = channel[1:]
	}
	return derive(key.bytes(), 0x13, []byte{byte(pci >> 8), byte(pci)}, channel)
}

// Suite is a choice of algorithms with their keys.
type Suite struct {
	Ciphering    Ciphering
	Integrity    Integrity
	CipherKey    Key
	IntegrityKey Key
}

// Algorithm type distinguishers (Table A.7-1); each integrity key's is one higher.
const (
	nasCipherKey = 1
	rrcCipherKey = 3
	upCipherKey  = 5
)

func suite(key Key, kind byte, eea Ciphering, eia Integrity) Suite {
	return Suite{
		Ciphering: eea, CipherKey: derive(key.bytes(), 0x15, []byte{kind}, []byte{byte(eea)}),
		Integrity: eia, IntegrityKey: derive(key.bytes(), 0x15, []byte{kind + 1}, []byte{byte(eia)}),
	}
}

// NASSuite derives KNASenc and KNASint (A.7).
func NASSuite(kasme Key, eea Ciphering, eia Integrity) Suite {
	return suite(kasme, nasCipherKey, eea, eia)
}

// RRCSuite derives KRRCenc and KRRCint, for signalling bearers.
func RRCSuite(kenb Key, eea Ciphering, eia Integrity) Suite {
	return suite(kenb, rrcCipherKey, eea, eia)
}

// UserSuite derives KUPenc, for data bearers.
func UserSuite(kenb Key, eea Ciphering) Suite { return suite(kenb, upCipherKey, eea, EIA0) }
