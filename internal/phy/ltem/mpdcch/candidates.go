package mpdcch

import (
	"math/bits"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/epdcch"
)

// Part says which PRBs of a set a candidate's ECCEs are numbered in.
type Part uint8

// The parts. A set of 2 or 4 PRBs has only the first, which in a set of 2+4 is the 2.
const (
	FirstSet Part = iota
	SetOfFour
	BothSets
)

// Candidate is a place for an MPDCCH.
type Candidate struct {
	At lte.Timing
	// Count is R, and Field the DCI subframe repetition number that says so.
	Count, Field int
	Part         Part
	// ECCE is the first, and Level counts them.
	ECCE, Level int
	// Type0 is set for the candidate that the Type0 common search space has too.
	Type0 bool

	place epdcch.Place
	// only0 is set if the UE-specific search space has not that candidate.
	only0 bool
}

// Meets reports whether two candidates on the same PRBs, and with the same hopping, share an RE.
func (c *Candidate) Meets(other *Candidate) bool {
	return c.At.Start <= other.At.End() && other.At.Start <= c.At.End() && c.place.Meets(&other.place)
}

// repetitionLevels counts r1 to r4.
const repetitionLevels = 4

// pagingLevels is TS 36.213 Table 9.1.5-4 from an r_max of 16 on. Below that it is Table 9.1.5-3.
var pagingLevels = [...][repetitionLevels]int{{1, 4, 8, 16}, {1, 4, 16, 32}, {2, 8, 32, 64}, {2, 16, 64, 128}, {2, 16, 64, 256}}

// repetitions returns R for a DCI subframe repetition number, or 0 if there is none (TS 36.213 Table 9.1.5-3).
func (s *Space) repetitions(field int) int {
	if s.kind == Type1 && s.most >= 16 {
		return pagingLevels[bits.Len(uint(s.most/32))][field]
	}
	if r := max(s.most/8, 1) << field; r <= s.most {
		return r
	}
	return 0
}

// These count the candidates at levels 2, 4, 8 and 16. Each repetition level of a set of 2+4 has one on both sets too.
var (
	// oneSet is TS 36.213 Tables 9.1.5-1a and -2a, for 2 and for 4 PRBs.
	oneSet = [...][2]epdcch.Counts{lte.ModeA: {"2110", "1111"}, lte.ModeB: {"0010", "0011"}}
	// twoSets is Tables 9.1.5-1b and -2b, by repetition level and Part.
	twoSets = [...][repetitionLevels][2]epdcch.Counts{
		lte.ModeA: {{"1100", "0021"}, {"0110", "0021"}, {"0000", "0011"}, {"0000", "0000"}},
		lte.ModeB: {{"0010", "0001"}, {"0010", "0001"}, {"0010", "0001"}, {"0010", "0001"}},
	}
)

// counts returns the candidates in a part at each level from the lowest.
func (s *Space) counts(l *epdcch.Layout, field int, part Part) (counts epdcch.Counts, lowest int) {
	lowest = l.ECCEsPerPRB() / 2
	switch {
	case s.kind == Type1:
		return "", lowest
	case s.kind == Type2:
		return twoSets[s.mode][field][part][2:], 4 * lowest
	case s.set.PRBs == lte.NarrowbandPRBs:
		return twoSets[s.mode][field][part], lowest
	case s.most == 1:
		return l.CountsOf(&epdcch.Set{Count: s.set.PRBs, Localised: s.set.Localised}, &epdcch.Set{}, false)
	}
	return oneSet[s.mode][s.set.PRBs/4], lowest
}

// maxStarting bounds the candidates of one repetition level that start together.
const maxStarting = epdcch.MaxCandidates + 1

// starting appends the candidates of a repetition level that have some subframes, by rising level. It lays out the first of those.
func (s *Space) starting(dst []Candidate, l *epdcch.Layout, field int, at lte.Timing) []Candidate {
	s.layOut(l, at.Start)
	first, second, _ := s.members()
	from, set := len(dst), s.prbs(s.narrowband)
	add := func(part Part, among epdcch.Members, ecce, level int) {
		c := Candidate{At: at, Count: s.repetitions(field), Field: field, Part: part, ECCE: ecce, Level: level}
		if !slices.ContainsFunc(dst[from:], func(other Candidate) bool { return other.Part == part && other.ECCE == ecce && other.Level == level }) {
			c.place = set.Place(l, among, ecce, level, s.rnti)
			dst = append(dst, c)
		}
	}
	for part, among := range [...]epdcch.Members{first, second} {
		if among == 0 {
			continue
		}
		hash := 0
		if s.kind == UESpecific {
			hash = epdcch.Hash(s.rnti, part, at.Start)
		}
		counts, lowest := s.counts(l, field, Part(part))
		for i := range len(counts) {
			for m := range counts.At(i) {
				add(Part(part), among, epdcch.FirstECCE(hash, m, counts.At(i), lowest<<i, among.Count()*l.ECCEsPerPRB()), lowest<<i)
			}
		}
	}
	whole, listed := s.set.PRBs*l.ECCEsPerPRB(), len(dst)
	if second != 0 {
		add(BothSets, first|second, 0, whole)
		listed++
	}
	if s.kind == UESpecific && s.mode == lte.ModeA {
		if second == 0 {
			add(FirstSet, first, 0, whole)
		}
		last := &dst[len(dst)-1]
		last.Type0, last.only0 = true, len(dst) > listed
	}
	return dst
}

// span returns the subframes of the candidates of a repetition level that hold the b-th BL/CE DL subframe of a window.
func (s *Space) span(w lte.Timing, field, b int) (at lte.Timing, ok bool) {
	count := s.repetitions(field)
	if count == 0 || s.kind == Type1 && b >= count {
		return at, false
	}
	at = s.validFrom(s.validFrom(w.Start, b-b%count+1).End(), count)
	return at, at.End() <= w.End()
}

// Candidates appends those of the Window of t: by rising repetitions, then by start, then by level. One with no subframe
// that is sent is left out.
func (s *Space) Candidates(dst []Candidate, t lte.TTI) []Candidate {
	w, ok := s.Window(t)
	var l epdcch.Layout
	for field := 0; ok && field < repetitionLevels; field++ {
		for b, count := 0, s.repetitions(field); count > 0 && b < s.most; b += count {
			if at, ok := s.span(w, field, b); ok && s.anySent(at) {
				dst = s.starting(dst, &l, field, at)
			}
		}
	}
	return dst
}

func (s *Space) anySent(at lte.Timing) bool {
	for t := at.Start; t <= at.End(); t++ {
		if s.sent(t) {
			return true
		}
	}
	return false
}

// PRBs returns what a candidate takes in a subframe, which is nothing if it is not sent then.
func (s *Space) PRBs(c Candidate, t lte.TTI) lte.PRBSet {
	if t < c.At.Start || t > c.At.End() || !s.sent(t) {
		return lte.PRBSet{}
	}
	return new(s.prbs(s.Narrowband(t))).PRBSet(&c.place)
}
