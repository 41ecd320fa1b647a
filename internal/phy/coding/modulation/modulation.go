// Package modulation maps bits to the constellations of TS 36.211 7.1, and received symbols back to soft bits.
// A constellation is named by Q_m, its bits per symbol.
package modulation

import (
	"encoding/binary"
	"math"
)

// MaxOrder is Q_m of 1024QAM.
const MaxOrder = 10

// Valid reports whether qm is that of QPSK, 16QAM, 64QAM, 256QAM or 1024QAM.
func Valid(qm int) bool { return qm >= 2 && qm <= MaxOrder && qm%2 == 0 }

// Step returns half the distance between neighbouring points of a constellation of unit power.
func Step(qm int) float32 { return steps[qm] }

var steps = [MaxOrder + 1]float32{
	2: math.Sqrt2 / 2, 4: float32(1 / math.Sqrt(10)), 6: float32(1 / math.Sqrt(42)), 8: float32(1 / math.Sqrt(170)),
	10: float32(1 / math.Sqrt(682)),
}

// points holds each constellation by its bits, the first one highest.
var points = func() (all [MaxOrder + 1][]complex64) {
	all[1] = []complex64{complex(Step(2), Step(2)), complex(-Step(2), -Step(2))}
	for qm := 2; qm <= MaxOrder; qm += 2 {
		all[qm] = make([]complex64, 1<<qm)
		for bits := range all[qm] {
			all[qm][bits] = complex(Step(qm)*level(bits>>1, qm), Step(qm)*level(bits, qm))
		}
	}
	return all
}()

// level returns the odd amplitude that every second bit selects. Each bit mirrors the levels of those after it.
func level(bits, qm int) (amplitude float32) {
	for i := range qm / 2 {
		amplitude = float32(1-2*(bits>>(2*i)&1)) * (float32(int(1)<<i) - amplitude)
	}
	return amplitude
}

// Map fills dst with symbols of unit mean power from qm bits each, held one in a byte. qm is Valid, or 1 for BPSK.
func Map(dst []complex64, bits []byte, qm int) {
	constellation := points[qm]
	if qm == MaxOrder {
		for i := range dst {
			symbol := bits[i*MaxOrder:][:MaxOrder]
			dst[i] = constellation[gather(symbol)>>56<<2|gather(symbol[2:])>>56&3]
		}
		return
	}
	i := 0
	for shift := uint(64-qm) & 63; i < len(dst) && i*qm+8 <= len(bits); i++ {
		dst[i] = constellation[gather(bits[i*qm:])>>shift]
	}
	for ; i < len(dst); i++ {
		index := 0
		for _, bit := range bits[i*qm:][:qm] {
			index = index<<1 | int(bit&1)
		}
		dst[i] = constellation[index]
	}
}

// gather returns the low bits of eight bytes in its highest byte, the first one highest.
func gather(bits []byte) uint64 {
	return binary.LittleEndian.Uint64(bits) & 0x0101010101010101 * 0x8040201008040201
}
