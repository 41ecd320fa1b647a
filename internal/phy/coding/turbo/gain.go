package turbo

// A gain brings soft bits to the decoder's range: times down/2¹⁵, limited to ±limit, times up.
type gain struct{ down, limit, up int16 }

func (g gain) apply(x int16) int16 {
	return max(-g.limit, min(g.limit, int16((int32(x)*int32(g.down)+1<<14)>>15))) * g.up
}

// chooseGain judges the level of the first k soft bits of three streams. Max-log-MAP ignores scale, so only rounding
// and clipping matter. In a fade strong and weak bits both count: the level is raised only if the strong ones are
// small, and lowered only if most are large.
func chooseGain(streams []int16, k int) gain {
	const (
		sampledRows    = 4
		smallMagnitude = 64
		largeBitLength = 8
	)
	count, lengths, sum, squares := survey(streams, streamSize, k-columns+1, max(k/sampledRows, columns))
	g := gain{down: 1<<15 - 1, up: 1}
	for squares*int(g.up) < smallMagnitude*sum {
		g.up *= 2
	}
	for ; lengths > largeBitLength*count; lengths -= count {
		g.down = g.down/2 + g.down&1
	}
	g.limit = maxChannel / g.up
	return g
}
