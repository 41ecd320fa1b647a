package nbiot

import (
	"fmt"
	"math/bits"

	"github.com/lteue/lteue/internal/lte"
)

// SpaceKind tells the NPDCCH's search spaces apart (TS 36.213 16.6).
type SpaceKind uint8

// The search spaces.
const (
	UESpecific SpaceKind = iota
	// RandomAccess is the Type2 common search space, and Paging Type1.
	RandomAccess
	Paging
)

// MaxRepetitions is the largest R_max, and the most repetitions of an NPDSCH.
const MaxRepetitions = 2048

// SearchSpace says where a UE looks for the NPDCCH.
type SearchSpace struct {
	Kind SpaceKind
	// Max is R_max.
	Max int
	// G is the period in units of Max, and Offset the start as a fraction of the period. Paging has neither.
	G, Offset float64
	// Occasion is the paging occasion.
	Occasion lte.TTI
	// TwoProcesses gives the DCIs of a UE-specific space a HARQ process number.
	TwoProcesses bool
}

// Check refuses a space that TS 36.213 16.6 does not define.
func (s SearchSpace) Check() error {
	switch {
	case s.Max < 1 || s.Max > MaxRepetitions || s.Max&(s.Max-1) != 0:
		return fmt.Errorf("an R_max of %d is no power of two up to %d", s.Max, MaxRepetitions)
	case s.Kind != Paging && !(s.G >= 1.5 && s.G <= 64 && s.Period() >= 4 && s.Offset >= 0 && s.Offset < 1):
		return fmt.Errorf("a search space with R_max %d, G %g and offset %g has no period of 4 subframes or more", s.Max, s.G, s.Offset)
	}
	return nil
}

// Period returns T, in subframes.
func (s SearchSpace) Period() int { return int(float64(s.Max) * s.G) }

// Origin returns k0 of the last period that has begun by t. It is negative or after t if there is none.
func (s SearchSpace) Origin(t lte.TTI) lte.TTI {
	if s.Kind == Paging {
		return s.Occasion
	}
	period := max(s.Period(), 1)
	offset := int(s.Offset * float64(period))
	if offset >= lte.SFNPeriod {
		return lte.Never
	}
	// The period need not divide the SFN's, and starts anew with it.
	into := t.InPeriod()
	if into < offset {
		t, into = t-lte.TTI(into)-1, lte.SFNPeriod-1
	}
	return t - lte.TTI((into-offset)%period)
}

var (
	powersOfTwo = [...]int{1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048}
	// widePaging is Table 16.6-2 from an R_max of 256 on.
	widePaging = [...][8]int{
		{1, 4, 8, 16, 32, 64, 128, 256},
		{1, 4, 16, 32, 64, 128, 256, 512},
		{1, 8, 32, 64, 128, 256, 512, 1024},
		{1, 8, 64, 128, 256, 512, 1024, 2048},
	}
)

// Levels lists the repetitions R of a valid space's candidates, by the DCI's subframe repetition number. It must not be changed.
func (s SearchSpace) Levels() []int {
	count := min(bits.Len(uint(s.Max)), len(powersOfTwo))
	switch {
	case s.Kind != Paging:
		return powersOfTwo[max(count-4, 0):count]
	case count > 8:
		return widePaging[count-9][:]
	}
	return powersOfTwo[:count]
}

// HasSingleNCCEs reports whether the space has candidates of one NCCE, which are never repeated.
func (s SearchSpace) HasSingleNCCEs() bool { return s.Kind == UESpecific && s.Max <= 2 }

// NCCE says which narrowband control channel elements a candidate takes.
type NCCE uint8

// The places of a candidate.
const (
	BothNCCEs NCCE = iota
	FirstNCCE
	SecondNCCE
)

// Candidate is the place of one NPDCCH.
type Candidate struct {
	Space       SearchSpace
	Start, End  lte.TTI
	Repetitions int
	NCCE        NCCE
}

// Position counts the subframes of the period that has begun by t, up to t. The first has position 0.
func (c *Cell) Position(s SearchSpace, t lte.TTI) (b int) {
	for u := max(s.Origin(t), 0); u < t && b < s.Max; u++ {
		if c.Carries(u, s.Max) {
			b++
		}
	}
	return b
}

// NextCandidate returns the first candidate with both NCCEs and so many repetitions that starts in or after a subframe.
// It passes over those that would reach into the space's next period.
func (c *Cell) NextCandidate(s SearchSpace, from lte.TTI, repetitions int) (Candidate, bool) {
	if s.Check() != nil || levelOf(s, repetitions) < 0 {
		return Candidate{}, false
	}
	if s.Kind == Paging {
		start := c.skip(s.Occasion, 0, s.Max)
		end := c.skip(start, repetitions-1, s.Max)
		return Candidate{Space: s, Start: start, End: end, Repetitions: repetitions}, start >= from && end != lte.Never
	}
	origin, b := s.Origin(from), c.Position(s, from)
	for t := from; t < from+MIBPeriod; t++ {
		if s.Origin(t) == t {
			origin, b = t, 0
		}
		if origin < 0 || origin > t || b >= s.Max || !c.Carries(t, s.Max) {
			continue
		}
		if b%repetitions == 0 {
			if end := c.skip(t, repetitions-1, s.Max); end != lte.Never && s.Origin(end) == origin {
				return Candidate{Space: s, Start: t, End: end, Repetitions: repetitions}, true
			}
		}
		b++
	}
	return Candidate{}, false
}

// CandidateAround returns the candidate of so many repetitions that holds subframe t, whose position is b.
func (c *Cell) CandidateAround(s SearchSpace, t lte.TTI, b, repetitions int) Candidate {
	into := b % repetitions
	return Candidate{Space: s, Start: c.Back(t, into, s.Max), End: c.skip(t, repetitions-1-into, s.Max), Repetitions: repetitions}
}
