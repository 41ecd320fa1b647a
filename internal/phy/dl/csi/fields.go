package csi

import (
	"math/bits"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
)

// MaxCQI is the highest CQI index.
const MaxCQI = 15

// The offset levels of the differential CQIs, by the value of their field.
var (
	spatialLevels  = []int{0, -1, -2, -3, 4, 3, 2, 1} // TS 36.213 Table 7.2-2, as codeword 1 less codeword 0
	subbandLevels  = []int{0, 1, 2, -1}               // Table 7.2.1-2
	selectedLevels = []int{1, 2, 3, 4}                // Table 7.2.1-4
)

// walkRank visits the fields that are coded as RI.
func (s *setup) walkRank(r *Report, c *cursor) {
	switch {
	case r.Type == Type5:
		s.walkJoint(r, c)
	case r.Type.rankOnly() || r.Type.aperiodic():
		r.Rank = min(c.field(r.Rank-1, s.riBits)+1, s.maxRank)
	}
	if r.Type == Type6 {
		var pti int
		if r.PTI {
			pti = 1
		}
		r.PTI = c.field(pti, 1) == 1
	}
}

// walkJoint is TS 36.213 Table 7.2.2-1E: the even first indices of each rank in turn.
func (s *setup) walkJoint(r *Report, c *cursor) {
	starts := [...]int{1: 0, 2: 8, 3: 16, 4: 18, 5: 20}
	const step = 2 * codebook.Seconds
	value := min(c.field(starts[r.Rank]+r.PMI/step, 3+s.riBits), starts[s.maxRank+1]-1)
	for r.Rank = 1; value >= starts[r.Rank+1]; {
		r.Rank++
	}
	r.PMI = (value - starts[r.Rank]) * step
}

// walkQuality visits the fields of CQI and PMI in their order on the air (TS 36.212 5.2.2.6.1 to .3, 5.2.3.3.1 and .2).
func (s *setup) walkQuality(r *Report, c *cursor) {
	subset := s.signalled(r.Type, r.Rank)
	switch r.Type {
	case Type1, Type1a:
		s.walkPart(r, c, subset)
	case Type2, Type2c:
		s.walkPair(r, c, &r.CQI)
		r.PMI = c.precoder(r.PMI, subset)
	case Type2a:
		subset.Second = only(lowest(subset)).Second
		r.PMI = c.precoder(r.PMI, subset)
	case Type2b:
		s.walkPair(r, c, &r.CQI)
		r.PMI = c.precoder(r.PMI, withFirst(subset, r.PMI))
	case Mode12:
		s.walkPrecoders(r, c, subset)
	case Mode2:
		s.walkSelected(r, c, subset)
	case Mode3:
		s.walkSubbands(r, c, subset)
	case Mode2BR:
		s.walkNarrowband(r, c)
	}
}

// codewords counts those that have a CQI of their own in a report.
func (s *setup) codewords(r *Report) int {
	if s.hasPMI {
		return min(r.Rank, lte.MaxCodewords)
	}
	return 1
}

// complete fills in the CQI of a second codeword that the report has no field for.
func (s *setup) complete(r *Report, cqi *[lte.MaxCodewords]int) {
	switch {
	case r.Rank == 1:
		cqi[1] = 0
	case !s.hasPMI:
		cqi[1] = cqi[0]
	}
}

// walkPair visits a CQI, and that of the second codeword as a spatial differential.
func (s *setup) walkPair(r *Report, c *cursor, cqi *[lte.MaxCodewords]int) {
	cqi[0] = c.field(cqi[0], 4)
	if s.codewords(r) > 1 {
		cqi[1] = c.differential(cqi[1], cqi[0], spatialLevels)
	}
	s.complete(r, cqi)
}

func (s *setup) walkPart(r *Report, c *cursor, subset codebook.Subset) {
	choice := r.selected()
	s.walkPair(r, c, &choice.CQI)
	if r.Type == Type1 {
		subset = only(r.PMI)
	}
	choice.PMI = c.precoder(choice.PMI, withFirst(subset, r.PMI))
	first, count := s.part(r.Part)
	label := c.field(bits.TrailingZeros32(r.Selected)-first, s.labelBits())
	r.share(1<<(first+min(label, count-1)), choice)
}

func (s *setup) walkPrecoders(r *Report, c *cursor, subset codebook.Subset) {
	for codeword := range s.codewords(r) {
		r.CQI[codeword] = c.field(r.CQI[codeword], 4)
	}
	s.complete(r, &r.CQI)
	first := c.precoder(r.Subbands[0].PMI, codebook.Subset{First: subset.First, Second: 1})
	n := s.subbands(r.SubbandSize)
	for i := range n {
		r.Subbands[i] = Choice{c.precoder(r.Subbands[i].PMI, withFirst(subset, first)), r.CQI}
	}
	r.Selected, r.PMI = 1<<n-1, r.Subbands[n/2].PMI
}

func (s *setup) walkSelected(r *Report, c *cursor, subset codebook.Subset) {
	choice := r.selected()
	for codeword := range s.codewords(r) {
		r.CQI[codeword] = c.field(r.CQI[codeword], 4)
		choice.CQI[codeword] = c.differential(choice.CQI[codeword], r.CQI[codeword], selectedLevels)
	}
	s.complete(r, &r.CQI)
	s.complete(r, &choice.CQI)
	selected := c.combination(r.Selected, s.subbands(r.SubbandSize), s.m)
	r.PMI = c.precoder(r.PMI, subset)
	choice.PMI = c.precoder(choice.PMI, withFirst(subset, r.PMI))
	r.share(selected, choice)
}

func (s *setup) walkSubbands(r *Report, c *cursor, subset codebook.Subset) {
	subbands := r.Subbands[:s.subbands(r.SubbandSize)]
	for codeword := range s.codewords(r) {
		r.CQI[codeword] = c.field(r.CQI[codeword], 4)
		for i := range subbands {
			subbands[i].CQI[codeword] = c.differential(subbands[i].CQI[codeword], r.CQI[codeword], subbandLevels)
		}
	}
	s.complete(r, &r.CQI)
	r.PMI, r.Selected = c.precoder(r.PMI, subset), 1<<len(subbands)-1
	for i := range subbands {
		subbands[i].PMI = r.PMI
		s.complete(r, &subbands[i].CQI)
	}
}

// cursor moves over a report, reading or writing; without bits it only counts, and reads zeros.
// Each method takes the value to write, and returns the one that a reader finds.
type cursor struct {
	bits    []uint8
	at      *int
	writing bool
}

func (c *cursor) field(value, width int) (found int) {
	for i := 0; c.bits != nil && i < width; i++ {
		if c.writing {
			c.bits[*c.at+i] = uint8(value >> (width - 1 - i) & 1)
		}
		found = found<<1 | int(c.bits[*c.at+i]&1)
	}
	*c.at += width
	return found
}

// member codes one of a set of indices by its place among them.
func (c *cursor) member(index int, set uint16) int {
	for range c.field(bits.OnesCount16(set&(1<<index-1)), lte.CeilLog2(bits.OnesCount16(set))) {
		set &= set - 1
	}
	return bits.TrailingZeros16(set)
}

func (c *cursor) precoder(pmi int, subset codebook.Subset) int {
	first := c.member(pmi/codebook.Seconds, subset.First)
	return first*codebook.Seconds + c.member(pmi%codebook.Seconds, subset.Second)
}

// differential codes a CQI by the level that is nearest to its distance from another.
func (c *cursor) differential(cqi, base int, levels []int) int {
	nearest, distance := 0, func(i int) int { return max(base+levels[i]-cqi, cqi-base-levels[i]) }
	for i := range levels {
		if distance(i) < distance(nearest) {
			nearest = i
		}
	}
	return min(max(base+levels[c.field(nearest, lte.CeilLog2(len(levels)))], 0), MaxCQI)
}

// combination codes m of n subbands by the combinatorial index of TS 36.213 7.2.1.
func (c *cursor) combination(selected uint32, n, m int) (found uint32) {
	index, left := 0, m
	for subband := range n {
		if selected>>subband&1 != 0 {
			index += lte.Binomial(n-1-subband, left)
			left--
		}
	}
	index = min(c.field(index, lte.CeilLog2(lte.Binomial(n, m))), lte.Binomial(n, m)-1)
	for subband := 0; m > 0; subband++ {
		if term := lte.Binomial(n-1-subband, m); term <= index {
			index, found, m = index-term, found|1<<subband, m-1
		}
	}
	return found
}
