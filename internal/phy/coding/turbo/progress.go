package turbo

import (
	"encoding/binary"
	"math"
	"math/bits"
)

// progress follows how many decisions change from one half iteration to the next. That number falls steadily in a block
// that is going to decode, and stays where it is in one that is not.
type progress struct {
	// limit is the number of half iterations within which the block has to converge.
	limit int
	// early counts the changes in the second iteration, and last those in the half iteration before this one.
	early, last int
}

// hopeless takes the decisions after so many half iterations, and those before them.
func (p *progress) hopeless(halves int, block, previous []byte) bool {
	const (
		// In a smaller block the changes are too few to tell.
		smallestBlock = 2048
		// From half iteration fallsFrom to the limit, the changes must fall by this share, give or take some deviations.
		fallsFrom, fall, deviations = 6, 0.8, 3
	)
	if halves < 3 || 8*len(block) < smallestBlock {
		return false
	}
	changes := 0
	for i := 0; i+8 <= len(block); i += 8 {
		changes += bits.OnesCount64(binary.LittleEndian.Uint64(block[i:]) ^ binary.LittleEndian.Uint64(previous[i:]))
	}
	recent := p.last + changes
	p.last = changes
	if halves == 4 {
		p.early = recent
	}
	// The conversions forbid fused operations, so that every CPU decides alike.
	early, left := float64(p.early), 1-float64(fall*float64(halves-fallsFrom)/float64(p.limit-fallsFrom))
	return 2*halves >= p.limit && float64(recent) > float64(early*left)+float64(deviations*math.Sqrt(2*early))
}
