package csi

import (
	"math/bits"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
)

// The search among first indices. Their vectors are DFT beams, so one transform gives the power of them all, and the few
// groups that gather the most are then tried on a channel that has been reduced to their beams.

// project fills c with what another channel is to the vectors of a group, in the order of codebook.Book.Mixing.
func (c *channel) project(from *channel, book *codebook.Book, group *codebook.Group) {
	c.resize(from.antennas, 2*group.Count)
	c.prb = from.prb
	half, width := from.ports/2, from.vectors()
	var toRe, toIm [codebook.MaxGroup][2 * codebook.MaxElements]float32
	for place, number := range group.Vectors[:group.Count] {
		vector := book.Vector(number)
		for i, v := range vector[:half] {
			toRe[place][2*i], toRe[place][2*i+1] = real(v), -imag(v)
			toIm[place][2*i], toIm[place][2*i+1] = imag(v), real(v)
		}
	}
	rows := c.rows[:2*half]
	for antenna := range c.antennas {
		for polarisation := range 2 {
			for i := range rows {
				rows[i] = from.paths[stride*(2*(antenna*from.ports+polarisation*half)+i):][:width]
			}
			for place := range group.Count {
				dst := c.paths[2*stride*(antenna*c.ports+2*place+polarisation):]
				vec.WeightedSum(dst[:width], rows, toRe[place][:2*half])
				vec.WeightedSum(dst[stride:][:width], rows, toIm[place][:2*half])
			}
		}
	}
}

// beamPowers holds the power that each beam gathers over all PRBs, antennas and both polarisations.
type beamPowers [lte.MaxBeams]float32

func (p *beamPowers) measure(c *channel, book *codebook.Book) {
	var lags codebook.Lags
	n2, half := book.Array.N2, c.ports/2
	for i := range half {
		for j := i; j < half; j++ {
			lag := &lags[j/n2-i/n2][j%n2-i%n2+n2-1]
			for antenna := range c.antennas {
				*lag += c.path(antenna, j).Dot(c.path(antenna, i)) + c.path(antenna, half+j).Dot(c.path(antenna, half+i))
			}
		}
	}
	book.Powers((*[lte.MaxBeams]float32)(p), &lags)
}

// of returns the mean power of a group's beams that are not barred, and that of the strongest beside it.
func (p *beamPowers) of(group *codebook.Group, restriction *lte.BeamRestriction) float32 {
	var sum, most float32
	for _, beam := range group.Vectors[:group.Count] {
		if !restriction.Bars(beam) {
			sum, most = sum+p[beam], max(most, p[beam])
		}
	}
	return sum/float32(group.Count) + most
}

// shortlist keeps the first indices with the highest scores, the best first. Trying them all would cost from five to
// some hundred times as much.
type shortlist struct {
	firsts       [4]int
	scores       [4]float32
	count, limit int
}

func (l *shortlist) wants(score float32) bool {
	return l.count < l.limit || score > l.scores[l.count-1]
}

// add takes an index whose score it wants.
func (l *shortlist) add(first int, score float32) {
	l.count = min(l.count+1, l.limit)
	i := l.count - 1
	for ; i > 0 && score > l.scores[i-1]; i-- {
		l.firsts[i], l.scores[i] = l.firsts[i-1], l.scores[i-1]
	}
	l.firsts[i], l.scores[i] = first, score
}

// strongest keeps a few of the 16 first indices that one and two layers have on four and eight ports.
func (c *chooser) strongest(rank int, firsts uint16) (kept uint16) {
	list := shortlist{limit: 3}
	if c.book.Kind == codebook.Release12 {
		list.limit++ // its groups come in twos, with the same beams
	}
	if rank > 2 || bits.OnesCount16(firsts) <= list.limit {
		return firsts
	}
	if !c.hasPowers {
		c.powers.measure(&c.coarse, &c.book)
		c.hasPowers = true
	}
	for ; firsts != 0; firsts &= firsts - 1 {
		first := bits.TrailingZeros16(firsts)
		group := c.book.Group(rank, first)
		if score := c.powers.of(&group, c.beams); list.wants(score) {
			list.add(first, score)
		}
	}
	for _, first := range list.firsts[:list.count] {
		kept |= 1 << first
	}
	return kept
}

// bestFirst searches a large codebook. It reports false if the restriction leaves nothing of the rank.
func (c *chooser) bestFirst(on *channel, powers *beamPowers, rank int) (first int, ok bool) {
	if _, ok := c.candidates(Type2, rank); !ok {
		return 0, false
	}
	var best winner
	offer := func(first int) {
		c.each(on, rank, c.given(Type2, rank, first*codebook.Seconds), func(pmi int) { best.offer(on.meritOf(prbRange{0, on.prb}), pmi) })
	}
	if c.book.Combines(rank) {
		c.eachCombination(powers, rank, offer)
		return firstOf(best.pmi), best.found
	}
	list, seconds := shortlist{limit: 3}, c.book.SecondSet(rank)&c.permitted(rank).second
	n1, n2 := c.book.Firsts(rank)
	for first := range n1 * n2 {
		group := c.book.Group(rank, first)
		if score := powers.of(&group, c.beams); list.wants(score) && c.unbarred(rank, first, seconds) != 0 {
			list.add(first, score)
		}
	}
	for _, first := range list.firsts[:list.count] {
		offer(first)
	}
	return firstOf(best.pmi), best.found
}
