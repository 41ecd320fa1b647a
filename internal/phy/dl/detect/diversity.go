package detect

// Diversity detects the pairs of symbols that transmit diversity put on the given subcarriers. Even pairs are read from
// the first element of m, and odd pairs from the second.
func Diversity[Index uint8 | uint16](dst Layer, m [2]*Matched, places []Index) {
	re, im, sinr := dst.Z.Re[:len(places)], dst.Z.Im[:len(places)], dst.SINR[:len(places)]
	even, odd, done := m[0], m[1], 0
	if small, ok := any(places).([]uint8); ok && len(small) > 0 {
		done = combinePairs(&re[0], &im[0], &sinr[0], even, odd, small)
	}
	for i := done + 1; i < len(places); i += 2 {
		j, k := int(places[i-1]), int(places[i])
		re[i-1], im[i-1], sinr[i-1] = even[aRe+j]+even[bRe+k], even[aIm+j]-even[bIm+k], even[aPower+j]+even[bPower+k]
		re[i], im[i], sinr[i] = even[aRe+k]-even[bRe+j], even[aIm+k]+even[bIm+j], even[aPower+k]+even[bPower+j]
		even, odd = odd, even
	}
}

// Decouple follows Diversity. It removes, by MMSE, what leaks between the symbols of a pair when the channel differs
// between their subcarriers: too little to matter below 64QAM.
func Decouple[Index uint8 | uint16](dst Layer, m [2]*Matched, places []Index) {
	re, im, sinr := dst.Z.Re[:len(places)], dst.Z.Im[:len(places)], dst.SINR[:len(places)]
	even, odd, done := m[0], m[1], 0
	if small, ok := any(places).([]uint8); ok && len(small) > 0 {
		done = decouplePairs(&re[0], &im[0], &sinr[0], even, odd, small)
	}
	for i := done + 1; i < len(places); i += 2 {
		j, k := int(places[i-1]), int(places[i])
		cr, ci := even[crossRe+k]-even[crossRe+j], even[crossIm+k]-even[crossIm+j]
		coupling := cr*cr + ci*ci
		t0, t1 := 1/(sinr[i-1]+1), 1/(sinr[i]+1)
		re[i-1], im[i-1], re[i], im[i] =
			re[i-1]-t1*(cr*re[i]+ci*im[i]), im[i-1]-t1*(ci*re[i]-cr*im[i]),
			re[i]-t0*(cr*re[i-1]+ci*im[i-1]), im[i]-t0*(ci*re[i-1]-cr*im[i-1])
		sinr[i-1], sinr[i] = sinr[i-1]-t1*coupling, sinr[i]-t0*coupling
		even, odd = odd, even
	}
}

// The kernels do as many pairs as suit their vectors, always an even number. Without vectors, that is none.

func combinePairsGo(_, _, _ *float32, _, _ *Matched, _ []uint8) int  { return 0 }
func decouplePairsGo(_, _, _ *float32, _, _ *Matched, _ []uint8) int { return 0 }
