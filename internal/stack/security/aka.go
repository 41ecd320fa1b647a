package security

import (
	"crypto/hmac"
	"crypto/subtle"
	"encoding/binary"
	"errors"
	"slices"
)

// Credentials are what a USIM shares with its home network.
type Credentials struct {
	K Key
	// Milenage (TS 35.206) needs one of OP and OPc.
	OP, OPc Key
	// XOR chooses the test algorithm of TS 34.108 8.1.2 instead.
	XOR bool
}

// Validate names what is missing or contradictory.
func (c Credentials) Validate() error {
	switch {
	case c.K.IsZero():
		return errors.New("the subscriber's key K is not set: give it in Subscriber.K")
	case !c.XOR && c.OP.IsZero() && c.OPc.IsZero():
		return errors.New("the Milenage algorithm needs OP or OPc: set one, or choose the XOR algorithm")
	case !c.XOR && !c.OP.IsZero() && !c.OPc.IsZero():
		return errors.New("both OP and OPc are set: keep the one that the core's subscriber table has")
	}
	return nil
}

// outputs are the functions f1 to f5* of TS 33.102 for one RAND, SQN and AMF.
type outputs struct {
	macA, macS [8]byte
	res        []byte
	ck, ik     Key
	ak, akStar uint64
}

func uint48(b []byte) uint64 { return binary.BigEndian.Uint64(append([]byte{0, 0}, b[:6]...)) }

func appendUint48(dst []byte, v uint64) []byte {
	return append(dst, binary.BigEndian.AppendUint64(nil, v)[2:]...)
}

func xor(a, b [16]byte) [16]byte {
	subtle.XORBytes(a[:], a[:], b[:])
	return a
}

func rotate(x [16]byte, bytes int) [16]byte { return [16]byte(slices.Concat(x[bytes:], x[:bytes])) }

func (c Credentials) run(rand [16]byte, sqn uint64, amf uint16) outputs {
	var in [16]byte
	binary.BigEndian.PutUint64(in[:], sqn<<16|uint64(amf))
	copy(in[8:], in[:8])
	if c.XOR {
		x := xor(c.K.low(), rand)
		mac, ck, ik := xor(x, in), rotate(x, 1), rotate(x, 2)
		return outputs{[8]byte(mac[:]), [8]byte(mac[:]), x[:8], newKey(ck[:]), newKey(ik[:]), uint48(x[3:]), uint48(x[3:])}
	}
	block := newAES(c.K.low())
	encrypt := func(x [16]byte) [16]byte {
		block.Encrypt(x[:], x[:])
		return x
	}
	opc := c.OPc.low()
	if c.OPc.IsZero() {
		opc = xor(encrypt(c.OP.low()), c.OP.low())
	}
	temp := encrypt(xor(rand, opc))
	out := func(r int, constant byte) []byte {
		x := xor(encrypt(xor(rotate(xor(temp, opc), r), [16]byte{15: constant})), opc)
		return x[:]
	}
	out1, out2 := xor(encrypt(xor(temp, rotate(xor(in, opc), 8))), opc), out(0, 1)
	return outputs{[8]byte(out1[:]), [8]byte(out1[8:]), out2[8:], newKey(out(4, 2)), newKey(out(8, 4)), uint48(out2), uint48(out(12, 8))}
}

// Vector is an authentication vector, or a USIM's answer to its challenge.
type Vector struct {
	RAND, AUTN [16]byte
	// RES has 64 bits with either algorithm.
	RES    []byte
	CK, IK Key
}

// Challenge makes the network's vector (TS 33.102 6.3.2).
func (c Credentials) Challenge(rand [16]byte, sqn uint64, amf uint16) Vector {
	o := c.run(rand, sqn, amf)
	autn := binary.BigEndian.AppendUint16(appendUint48(nil, sqn^o.ak), amf)
	return Vector{rand, [16]byte(append(autn, o.macA[:]...)), o.res, o.ck, o.ik}
}

func (c Credentials) auts(rand [16]byte, sqn uint64) [14]byte {
	o := c.run(rand, sqn, 0)
	return [14]byte(append(appendUint48(nil, sqn^o.akStar), o.macS[:]...))
}

// Resynchronise returns the USIM's highest SQN, if AUTS is genuine (6.3.5).
func (c Credentials) Resynchronise(rand [16]byte, auts [14]byte) (sqn uint64, ok bool) {
	sqn = uint48(auts[:]) ^ c.run(rand, 0, 0).akStar
	want := c.auts(rand, sqn)
	return sqn, hmac.Equal(want[:], auts[:])
}

// The two ways in which a USIM refuses a challenge.
var (
	ErrMAC  = errors.New("the network's authentication code is wrong")
	ErrSync = errors.New("the network's sequence number is not fresh")
)

// indices is the number of values of IND, the low bits of SQN (TS 33.102 C.3.2).
const indices = 32

// USIM answers challenges, and accepts each sequence number once.
type USIM struct {
	credentials Credentials
	highest     uint64
	fresh       [indices]uint64 // the lowest acceptable SQN for each IND
}

// NewUSIM returns a USIM that has seen every SQN up to sqn, or none if that is zero.
func NewUSIM(c Credentials, sqn uint64) *USIM {
	u := &USIM{credentials: c, highest: sqn}
	for i := range u.fresh {
		u.fresh[i] = sqn + min(sqn, 1)
	}
	return u
}

// Authenticate checks a challenge (6.3.3). After ErrSync, send AUTS.
func (u *USIM) Authenticate(rand, autn [16]byte) (Vector, error) {
	sqn := uint48(autn[:]) ^ u.credentials.run(rand, 0, 0).ak
	v := u.credentials.Challenge(rand, sqn, binary.BigEndian.Uint16(autn[6:]))
	if !hmac.Equal(v.AUTN[:], autn[:]) {
		return Vector{}, ErrMAC
	}
	// A test USIM keeps no SQN (TS 34.108 8.1.2.2).
	if sqn < u.fresh[sqn%indices] && !u.credentials.XOR {
		return Vector{}, ErrSync
	}
	u.fresh[sqn%indices], u.highest = sqn+1, max(u.highest, sqn)
	return v, nil
}

// AUTS returns the token with which the network resynchronises.
func (u *USIM) AUTS(rand [16]byte) [14]byte { return u.credentials.auts(rand, u.highest) }
