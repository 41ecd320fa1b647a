package csi

import (
	"math/bits"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
)

// subset is a part of one rank's codebook: a bit for each first index from base on, and one for each second index. Where
// there is one PMI, the first index is 0 and the second is the codebook index. Of a large codebook it holds one first index.
type subset struct {
	base          int
	first, second uint16
	// listed keeps two combined layers to twoCombinedLayers. Combinations do not use second.
	listed bool
}

// twoCombinedLayers is the second Table 7.2.2-1H of TS 36.213.
var twoCombinedLayers = []int{2048, 2113, 2178, 2243, 2568, 2633, 2698, 2763, 3348, 3413, 3478, 3543, 3868, 3933, 3998, 4063}

func firstOf(pmi int) int { return pmi / codebook.Seconds }

// replaceFirst returns a precoder's second index with another first one.
func replaceFirst(pmi, first int) int { return first*codebook.Seconds + pmi%codebook.Seconds }

func (s subset) lowest() int {
	return (s.base+bits.TrailingZeros16(s.first))*codebook.Seconds + bits.TrailingZeros16(s.second)
}

// only returns the subset of one precoder that is no combination.
func only(pmi int) subset {
	return subset{base: firstOf(pmi), first: 1, second: 1 << (pmi % codebook.Seconds)}
}

// large reports whether a rank has too many first indices for a subset. They are never subsampled.
func (r *resource) large(rank int) bool {
	return r.book.Kind == codebook.ClassA || r.book.Combines(rank)
}

// signalled returns the precoders that a type of report can name (TS 36.213 Tables 7.2.2-1D to -1I).
func (s *setup) signalled(t Type, rank int) subset {
	if !s.hasPMI {
		return only(0)
	}
	return subsample(&s.book, t, rank)
}

func subsample(b *codebook.Book, t Type, rank int) subset {
	const even, all = 0x5555, 0xffff
	if b.Combines(rank) {
		return subset{first: 1, second: 1, listed: rank == 2 && t == Type2b}
	}
	s, fourPorts := subset{first: 1, second: b.SecondSet(rank)}, b.Kind == codebook.Release12
	if n, _ := b.Firsts(rank); b.Kind != codebook.ClassA {
		s.first = uint16(1<<n - 1)
	}
	switch {
	case t.hasJointFirst() && fourPorts:
		s.first &= 0xff
	case t.hasJointFirst():
		s.first &= even
	case rank > 4:
	case t == Type1a && fourPorts:
		s.second &= [...]uint16{1: all, 0x33, 0x0505, 0x0505}[rank]
	case t == Type1a && b.Array.Config != 1:
		s.second &= [...]uint16{1: all, 0x55, 0x0c0c, 0x55}[rank]
	case t == Type2c && fourPorts:
		s.first &= 0x1111
		s.second &= [...]uint16{1: 0x0505, 0x33, all, all}[rank]
	case t == Type2c:
		s.first &= even
		s.second &= [...]uint16{1: 0b101, 0b11, 0x0f0f, 0xff}[rank]
	}
	return s
}

// permitted returns the precoders that codebookSubsetRestriction leaves of a rank (TS 36.213 7.2), but for barred beams.
func (s *setup) permitted(rank int) subset {
	const all = 0xffff
	bitmap, upper := s.restrictions[0], s.restrictions[1]
	of := func(bitmap uint64, offsets ...int) uint16 {
		if rank > len(offsets) {
			return all
		}
		return uint16(bitmap >> offsets[rank-1])
	}
	p := subset{first: 1}
	switch kind := s.book.Kind; {
	case !s.hasPMI:
		p.second = of(bitmap, 0, 1, 2, 3) & 1
	case s.beams.BarredRanks>>(rank-1)&1 != 0:
	case kind == codebook.ClassA && s.book.Advanced:
		p.second = all
	case kind == codebook.ClassA && s.book.Array.Config == 1:
		p.second = of(bitmap, 0, 4, 8, 10)
	case kind == codebook.ClassA:
		p.second = of(bitmap, 0, 16, 32, 48)
	case kind == codebook.ClassB && s.ports == 2:
		p.second = of(bitmap, 0, 4)
	case kind == codebook.ClassB && s.ports == 4:
		p.second = of(bitmap, 0, 8, 16, 20)
	case kind == codebook.ClassB:
		p.second = of(bitmap, 0, 16, 32, 48, 56, 57, 58, 59)
	case kind == codebook.Release10:
		p.first, p.second = of(bitmap, 0, 16, 32, 36, 40, 44, 48, 52), of(upper, 0, 16, 32, 48)
	case kind == codebook.Release12:
		if s.config.TransmissionMode >= 9 {
			bitmap, upper = bitmap&(1<<lte.FirstIndexBits-1)|upper<<lte.FirstIndexBits, upper>>(64-lte.FirstIndexBits)
		}
		p.first, p.second = of(bitmap, 0, 16), of(bitmap>>32|upper<<32, 0, 16, 32, 48)
	case s.ports == 2:
		p.second = of(bitmap, 0, 3) // a_4 is index 1 of two layers
	default:
		p.second = of(bitmap, 0, 16, 32, 48)
	}
	if s.book.Combines(rank) { // only class A has bits for its beams, and the others say no more than whether the rank is allowed
		return subset{first: min(p.first, 1), second: min(p.second, 1)}
	}
	return p
}

// unbarred returns the second indices that use no barred beam with a first one.
func (s *setup) unbarred(rank, first int, seconds uint16) uint16 {
	if s.beams.Barred == everyBeam.Barred {
		return seconds
	}
	group := s.book.Group(rank, first)
	if s.book.Combines(rank) {
		if s.beams.Bars(group.Vectors[0]) || codebook.CombinationOf(first).RPI > s.highestRPI(group.Vectors[1]) {
			return 0
		}
		return seconds
	}
	var barred uint
	for place, beam := range group.Vectors[:group.Count] {
		if s.beams.Bars(beam) {
			barred |= 1 << place
		}
	}
	for rest := seconds; barred != 0 && rest != 0; rest &= rest - 1 {
		if second := bits.TrailingZeros16(rest); s.book.Places(rank, second)&barred != 0 {
			seconds &^= 1 << second
		}
	}
	return seconds
}

// highestRPI returns that of a combination's second beam (TS 36.213 Table 7.2-1h).
func (s *setup) highestRPI(beam int) int {
	weakened := int(s.beams.Weakened >> (2 * s.book.Array.GroupOf(beam)) & 3)
	if weakened == 0 && s.beams.Bars(beam) {
		return 0
	}
	return codebook.RPIs - 1 - weakened
}

// candidates returns the precoders that a report may name, of a large codebook with the lowest first index that has any.
// If the restriction leaves none, ok is clear and it is ignored.
func (s *setup) candidates(t Type, rank int) (left subset, ok bool) {
	all, permitted := s.signalled(t, rank), s.permitted(rank)
	if s.hasPMI && s.book.Combines(rank) {
		all.base = codebook.Combination{D1: 1}.First()
	}
	left = all
	left.first, left.second = all.first&permitted.first, all.second&permitted.second
	if left.first == 0 || left.second == 0 || s.inherited != 0 && rank != s.inherited {
		return all, false
	}
	if !s.hasPMI || !s.large(rank) {
		return left, true
	}
	n1, n2 := s.book.Firsts(rank)
	for i := range n1 * n2 {
		left.base = i
		if s.book.Combines(rank) {
			left.base = codebook.Combination{Beam: i, D1: 1}.First()
		}
		if seconds := s.unbarred(rank, left.base, left.second); seconds != 0 {
			left.second = seconds
			return left, true
		}
	}
	return all, false
}

// given returns the precoders that a report may name with the first index of another. As in candidates, a restriction
// that leaves none is ignored.
func (s *setup) given(t Type, rank, pmi int) subset {
	left := s.signalled(t, rank)
	left.base, left.first = firstOf(pmi), 1
	if seconds := s.unbarred(rank, left.base, left.second&s.permitted(rank).second); seconds != 0 {
		left.second = seconds
	}
	return left
}

// lowestRank stands in for a rank that has not been reported (TS 36.213 7.2.2).
func (s *setup) lowestRank() int {
	for rank := 1; rank <= s.maxRank; rank++ {
		if _, ok := s.candidates(Type2, rank); ok {
			return rank
		}
	}
	return 1
}
