// Package gold generates the pseudo-random sequence c(n) of TS 36.211 7.2, and scrambles with it.
package gold

import "math/bits"

// warmUp is N_C, the number of outputs that are thrown away.
const warmUp = 1600

// A window holds 128 successive outputs of one shift register, the earliest in the lowest bit.
type window struct{ lo, hi uint64 }

func (w window) from(n uint) uint64 { return w.lo>>n | w.hi<<(64-n) }

// The fourth power of a register's polynomial reaches 124 outputs back, so it yields a whole word at once.
func (w window) nextX1() window { return window{w.hi, w.from(4) ^ w.from(16)} }
func (w window) nextX2() window {
	return window{w.hi, w.from(4) ^ w.from(8) ^ w.from(12) ^ w.from(16)}
}

// The registers are linear, so the window after the warm-up is a sum over the bits of c_init.
var (
	x1Start = warmedUp(1, 0b1001, window.nextX1)
	x2Start = func() (basis [31]window) {
		for i := range basis {
			basis[i] = warmedUp(1<<i, 0b1111, window.nextX2)
		}
		return basis
	}()
)

func warmedUp(state, taps uint32, next func(window) window) window {
	var w window
	for range 128 {
		w = window{w.from(1), w.hi>>1 | uint64(state&1)<<63}
		state = state>>1 | uint32(bits.OnesCount32(state&taps)&1)<<30
	}
	for range warmUp / 64 {
		w = next(w)
	}
	return w
}

func start(cInit uint32) (x1, x2 window) {
	for rest := cInit & (1<<31 - 1); rest != 0; rest &= rest - 1 {
		b := &x2Start[bits.TrailingZeros32(rest)]
		x2 = window{x2.lo ^ b.lo, x2.hi ^ b.hi}
	}
	return x1Start, x2
}

// seedWords is how many words settle all the later ones: the lengths of both registers.
const seedWords = 62

// Fill writes the start of the sequence, packed: c(n) is bit n%64 of dst[n/64].
func Fill(dst []uint64, cInit uint32) {
	x1, x2 := start(cInit)
	for i := range dst[:min(len(dst), seedWords)] {
		dst[i] = x1.lo ^ x2.lo
		x1, x2 = x1.nextX1(), x2.nextX2()
	}
	extend(dst)
}

// Bits writes the start of the sequence, one bit in a byte.
func Bits(dst []byte, cInit uint32) {
	clear(dst)
	for x1, x2 := start(cInit); len(dst) > 0; x1, x2 = x1.nextX1(), x2.nextX2() {
		n := min(len(dst), 64)
		scrambleWord(dst[:n], x1.lo^x2.lo)
		dst = dst[n:]
	}
}
