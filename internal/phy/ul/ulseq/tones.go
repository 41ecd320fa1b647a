package ulseq

import "math"

// toneCircle is the unit circle in steps that fit the eighths and every cyclic shift.
var toneCircle = UnitRoots(24)

// FewTones writes the reference signal of NPUSCH, or of a PUSCH on less than a PRB: base sequence u for 3, 6 or 12
// subcarriers, with the cyclic shift of some index (TS 36.211 5.5.2.1A.1, 10.1.4.1.2).
func FewTones(dst []complex64, u, index int) {
	var phases []int8
	shift := 0
	switch len(dst) {
	case 3:
		phases, shift = threeTones[u][:], 8*index
	case 6:
		phases, shift = sixTones[u][:], [...]int{0, 4, 8, 16}[index]
	default:
		phases = phases12[u][:]
	}
	for k, phase := range phases {
		dst[k] = toneCircle[(len(toneCircle)+3*int(phase)+shift*k)%len(toneCircle)]
	}
}

// threeTones and sixTones are Tables 10.1.4.1.2-1 and -2, which Tables 5.5.2.1A.1-1 and -2 repeat.
var (
	threeTones = [12][3]int8{
		{1, -3, -3}, {1, -3, -1}, {1, -3, 3}, {1, -1, -1}, {1, -1, 1}, {1, -1, 3},
		{1, 1, -3}, {1, 1, -1}, {1, 1, 3}, {1, 3, -1}, {1, 3, 1}, {1, 3, 3},
	}
	sixTones = [14][6]int8{
		{1, 1, 1, 1, 3, -3}, {1, 1, 3, 1, -3, 3}, {1, -1, -1, -1, 1, -3}, {1, -1, 3, -3, -1, -1}, {1, 3, 1, -1, -1, 3},
		{1, -3, -3, 1, 3, 1}, {-1, -1, 1, -3, -3, -1}, {-1, -1, -1, 3, -3, -1}, {3, -1, 1, -3, -3, 3}, {3, -1, 3, -3, -1, 1},
		{3, -3, 3, -1, 3, 3}, {-3, 1, 3, 1, -3, -1}, {-3, 1, -3, 3, -3, -1}, {-3, 3, -3, 1, 1, -3},
	}
)

// PrecodeTones is the transform precoding of a symbol of up to 12 subcarriers, or with a sign of 1 its inverse (5.3.3).
func PrecodeTones(dst, src []complex64, sign int) {
	scale := complex(float32(1/math.Sqrt(float64(len(src)))), 0)
	for k := range dst {
		var sum complex64
		for i, v := range src {
			sum += v * toneCircle[(len(toneCircle)+sign*(i*k%len(src))*len(toneCircle)/len(src))%len(toneCircle)]
		}
		dst[k] = sum * scale
	}
}
