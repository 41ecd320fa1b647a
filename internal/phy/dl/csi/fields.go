package csi

import (
	"math/bits"
	"slices"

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

// walkRank visits the fields that are coded as RI, and turns the setup to the report's resource.
func (s *setup) walkRank(r *Report, c *cursor) {
	if s.mayUseBoth(r.Type) {
		s.walkRanks(r, c)
		return
	}
	if r.Type.hasCRI() {
		r.CRI = c.below(r.CRI, s.cris)
	}
	s.name(r, r.CRI)
	riBits := s.riBits
	if r.Type.hasCRI() && s.cris > 1 {
		riBits = s.jointRIBits
	}
	switch {
	case r.Type.hasJointFirst():
		s.walkJoint(r, c, riBits)
	case r.Type.rankOnly() || r.Type.aperiodic():
		r.Rank = min(c.field(r.Rank-1, riBits)+1, s.maxRank)
	}
	switch {
	case r.Type.hasPTI():
		s.walkPTI(r, c)
	case r.Type == Type11 && s.book.Combines(r.Rank):
		r.PMI = c.below(firstOf(r.PMI)%codebook.RPIs, codebook.RPIs) * codebook.Seconds
	case r.Type == Type11:
		c.below(0, codebook.RPIs)
	}
}

// name turns the setup to the resource of a CRI, and gives a report its entry and its codebook.
func (s *setup) name(r *Report, cri int) {
	s.use(cri, r.Set)
	r.Entry, r.Book = s.entry, codebook.Book{}
	if s.hasPMI && !s.hidesPMI {
		r.Book = s.book
	}
}

// walkPTI keeps it to 0 where there is one PMI, and to 1 where the first has only one value (TS 36.213 7.2.2).
func (s *setup) walkPTI(r *Report, c *cursor) {
	var pti int
	if s.book.Dual() && (r.PTI || !s.hasFirsts(r.Rank)) {
		pti = 1
	}
	r.PTI = (c.field(pti, 1) == 1 || !s.hasFirsts(r.Rank)) && s.book.Dual()
}

// hasFirsts reports whether a rank has more than one first index.
func (s *setup) hasFirsts(rank int) bool {
	n1, n2 := s.book.Firsts(rank)
	return n1*n2 > 1
}

// walkJoint is TS 36.213 Tables 7.2.2-1E and -1H: some first indices of each rank in turn. A resource that has none takes
// the table of one that has, with index 0.
func (s *setup) walkJoint(r *Report, c *cursor, riBits int) {
	book := &s.book
	if !book.Dual() {
		book = &s.dual
	}
	var starts [lte.MaxLayers + 2]int
	for rank := 1; rank <= s.maxRank; rank++ {
		starts[rank+1] = starts[rank] + bits.OnesCount16(subsample(book, Type5, rank).first)
	}
	value := starts[r.Rank] + placeOf(firstOf(r.PMI), subsample(book, Type5, r.Rank).first)
	value = min(c.field(value, 3+min(riBits, 2)), starts[s.maxRank+1]-1)
	for r.Rank = 1; value >= starts[r.Rank+1]; {
		r.Rank++
	}
	r.PMI = 0
	if s.book.Dual() {
		r.PMI = memberAt(value-starts[r.Rank], subsample(book, Type5, r.Rank).first) * codebook.Seconds
	}
}

// walkFirst visits the first PMI, and returns a precoder with it.
func (s *setup) walkFirst(r *Report, c *cursor, pmi int) int {
	if !s.hasPMI || s.hidesPMI {
		return pmi
	}
	first := firstOf(pmi)
	n1, n2 := s.book.Firsts(r.Rank)
	pair := func(index int) int { return c.below(index/n2, n1)*n2 + c.below(index%n2, n2) }
	switch {
	case s.book.Combines(r.Rank):
		k := codebook.CombinationOf(first)
		k.Beam = pair(k.Beam)
		if l1, l2 := s.book.Reach(); l1*l2 > 2 {
			k.D1, k.D2 = c.below(k.D1, l1), c.below(k.D2, l2)
		}
		if k.D1+k.D2 == 0 {
			k.D1 = 1
		}
		if r.Type.aperiodic() {
			k.RPI = c.below(k.RPI, codebook.RPIs)
		}
		first = k.First()
	case s.large(r.Rank):
		first = pair(first)
	default:
		first = c.member(first, s.signalled(r.Type, r.Rank).first)
	}
	return replaceFirst(pmi, first)
}

// walkSecond visits the second or only PMI of a precoder, and returns it with the first index of another.
func (s *setup) walkSecond(r *Report, c *cursor, pmi, with int) int {
	second := pmi % codebook.Seconds
	switch signalled := s.signalled(r.Type, r.Rank); {
	case !s.hasPMI || s.hidesPMI:
		return pmi
	case signalled.listed:
		second = twoCombinedLayers[c.below(max(slices.Index(twoCombinedLayers, second), 0), len(twoCombinedLayers))]
	case s.book.Combines(r.Rank):
		second = c.field(second, r.Rank*lte.CeilLog2(codebook.LayerSeconds))
	default:
		second = c.member(second, signalled.second)
	}
	return replaceFirst(second, firstOf(with))
}

func (s *setup) walkPrecoder(r *Report, c *cursor) {
	r.PMI = s.walkSecond(r, c, r.PMI, s.walkFirst(r, c, r.PMI))
}

// walkQuality visits the fields of CQI and PMI in their order on the air (TS 36.212 5.2.2.6.1 to .3, 5.2.3.3.1 and .2).
func (s *setup) walkQuality(r *Report, c *cursor) {
	switch r.Type {
	case Type1, Type1a:
		s.walkPart(r, c)
	case Type2, Type2c:
		s.walkPair(r, c, &r.CQI)
		s.walkPrecoder(r, c)
	case Type2a:
		r.PMI = s.given(Type2b, r.Rank, s.walkFirst(r, c, r.PMI)).lowest()
	case Type2b:
		s.walkPair(r, c, &r.CQI)
		r.PMI = s.walkSecond(r, c, r.PMI, r.PMI)
	case Mode12:
		s.walkWideband(r, c)
		s.walkAllPMIs(r, c)
	case Mode2:
		s.walkSelected(r, c)
		s.walkAllPMIs(r, c)
	case Mode3, Mode32:
		s.walkSubbands(r, c)
		s.walkAllPMIs(r, c)
	case Mode2BR:
		s.walkNarrowband(r, c)
	}
}

// walkAllPMIs visits what follows the CQIs of an aperiodic report.
func (s *setup) walkAllPMIs(r *Report, c *cursor) {
	if r.OnBoth() {
		s.walkBothPMIs(r, c)
	} else {
		s.walkPMIs(r, c)
	}
}

// walkPMIs does so for the resource in use.
func (s *setup) walkPMIs(r *Report, c *cursor) {
	switch r.Type {
	case Mode2:
		choice := r.selected()
		s.walkPrecoder(r, c)
		choice.PMI = s.walkSecond(r, c, choice.PMI, r.PMI)
		r.share(r.Selected, choice)
	case Mode3:
		s.walkPrecoder(r, c)
		for i := range s.subbands(r.SubbandSize) {
			r.Subbands[i].PMI = r.PMI
		}
	default:
		s.walkPrecoders(r, c)
	}
}

// codewords counts those that have a CQI of their own in a report.
func (s *setup) codewords(r *Report) int {
	if s.hasPMI || r.OnBoth() {
		return min(r.Rank, lte.MaxCodewords)
	}
	return 1
}

// complete fills in the CQI of a second codeword that the report has no field for.
func (s *setup) complete(r *Report, cqi *[lte.MaxCodewords]int) {
	switch {
	case r.Rank == 1:
		cqi[1] = 0
	case s.codewords(r) == 1:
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

func (s *setup) walkPart(r *Report, c *cursor) {
	choice := r.selected()
	s.walkPair(r, c, &choice.CQI)
	if r.Type == Type1 {
		choice.PMI = r.PMI
	} else {
		choice.PMI = s.walkSecond(r, c, choice.PMI, r.PMI)
	}
	first, count := s.part(r.Part)
	label := c.field(bits.TrailingZeros32(r.Selected)-first, s.labelBits())
	r.share(1<<(first+min(label, count-1)), choice)
}

// walkWideband visits the CQIs of a report that has none for its subbands.
func (s *setup) walkWideband(r *Report, c *cursor) {
	for codeword := range s.codewords(r) {
		r.CQI[codeword] = c.field(r.CQI[codeword], 4)
	}
	s.complete(r, &r.CQI)
	for i := range s.subbands(r.SubbandSize) {
		r.Subbands[i].CQI = r.CQI
	}
}

func (s *setup) walkPrecoders(r *Report, c *cursor) {
	first, n := s.walkFirst(r, c, r.Subbands[0].PMI), s.subbands(r.SubbandSize)
	for i := range n {
		r.Subbands[i].PMI = s.walkSecond(r, c, r.Subbands[i].PMI, first)
	}
	r.Selected, r.PMI = 1<<n-1, r.Subbands[n/2].PMI
}

func (s *setup) walkSelected(r *Report, c *cursor) {
	choice := r.selected()
	for codeword := range s.codewords(r) {
		r.CQI[codeword] = c.field(r.CQI[codeword], 4)
		choice.CQI[codeword] = c.differential(choice.CQI[codeword], r.CQI[codeword], selectedLevels)
	}
	s.complete(r, &r.CQI)
	s.complete(r, &choice.CQI)
	r.share(c.combination(r.Selected, s.subbands(r.SubbandSize), s.m), choice)
}

func (s *setup) walkSubbands(r *Report, c *cursor) {
	subbands := r.Subbands[:s.subbands(r.SubbandSize)]
	for codeword := range s.codewords(r) {
		r.CQI[codeword] = c.field(r.CQI[codeword], 4)
		for i := range subbands {
			subbands[i].CQI[codeword] = c.differential(subbands[i].CQI[codeword], r.CQI[codeword], subbandLevels)
		}
	}
	s.complete(r, &r.CQI)
	r.Selected = 1<<len(subbands) - 1
	for i := range subbands {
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

// below codes one of the values below some count.
func (c *cursor) below(value, count int) int {
	return min(c.field(value, lte.CeilLog2(count)), count-1)
}

// member codes one of a set of indices by its place among them.
func (c *cursor) member(index int, set uint16) int {
	return memberAt(c.below(placeOf(index, set), bits.OnesCount16(set)), set)
}

func placeOf(index int, set uint16) int { return bits.OnesCount16(set & (1<<index - 1)) }

func memberAt(place int, set uint16) int {
	for range place {
		set &= set - 1
	}
	return bits.TrailingZeros16(set)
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
