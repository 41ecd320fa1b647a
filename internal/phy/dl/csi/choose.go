package csi

import (
	"math"
	"math/bits"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
)

// chooser fills in reports from a measured channel.
type chooser struct {
	*setup
	channel
	// coarse has just enough of the channel's PRBs to find a precoder for the whole band.
	coarse channel
	// tallies holds each subband's under the last precoder that was tallied.
	tallies [maxSubbands]tally
	// table is that of the report in hand.
	table lte.Table
	// survey is nil unless the codebook is large.
	survey *survey
	// powers is that of coarse, if hasPowers is set.
	powers    beamPowers
	hasPowers bool
	// projection is what the channel of projected is to its group.
	projection channel
	projected  struct {
		on    *channel
		group codebook.Group
	}
	weights codebook.Weights
	// both is nil until a report has needed it.
	both *bothChannels
}

// begin comes before the choices on a new channel, for a CSI subframe set.
func (c *chooser) begin(s *setup, found *survey, set int) {
	c.setup, c.survey, c.table, c.hasPowers, c.projected.on = s, found, s.config.CQITable(set), false, nil
}

func (c *chooser) scale() *scale { return &scales[c.table] }

// onto returns the projection of a channel on the group of a first index.
func (c *chooser) onto(on *channel, rank, first int) *channel {
	if group := c.book.Group(rank, first); c.projected.on != on || c.projected.group != group {
		c.projected.on, c.projected.group = on, group
		c.projection.project(on, &c.book, &group)
	}
	return &c.projection
}

// try applies a precoder to the channel, or to a coarse form.
func (c *chooser) try(on *channel, rank, pmi int) {
	if !c.book.Grouped(rank) {
		on.precode(on, c.book.Precoder(&c.weights, rank, pmi), rank, ceilings[c.table])
		return
	}
	through := c.onto(on, rank, firstOf(pmi))
	c.book.Mixing(c.weights[:through.ports], rank, pmi)
	on.precode(through, c.weights[:through.ports], rank, ceilings[c.table])
}

// each applies the precoders of a subset in turn, or those of them that can be the best.
func (c *chooser) each(on *channel, rank int, s subset, visit func(pmi int)) {
	apply := func(pmi int) {
		c.try(on, rank, pmi)
		visit(pmi)
	}
	if c.book.Combines(rank) {
		c.eachCombined(on, rank, s, func(second int) { apply(s.base*codebook.Seconds + second) })
		return
	}
	for firsts := c.strongest(rank, s.first); firsts != 0; firsts &= firsts - 1 {
		for seconds := s.second; seconds != 0; seconds &= seconds - 1 {
			apply(subset{base: s.base, first: firsts, second: seconds}.lowest())
		}
	}
}

// open returns the candidates of a report that names a first index: of a large codebook, the one that the survey has found.
func (c *chooser) open(t Type, rank int) (s subset, ok bool) {
	s, ok = c.candidates(t, rank)
	if ok && c.survey != nil && c.survey.known[rank] {
		s = c.given(t, rank, c.survey.firsts[rank]*codebook.Seconds)
	}
	return s, ok
}

// winner follows the best of some candidates; the first wins a tie.
type winner struct {
	merit float32
	pmi   int
	found bool
}

func (w *winner) offer(merit float32, pmi int) bool {
	better := !w.found || merit > w.merit
	if better {
		*w = winner{merit, pmi, true}
	}
	return better
}

// bestOverall returns the best precoder of a subset for the whole band.
func (c *chooser) bestOverall(rank int, s subset) int {
	if !c.hasPMI {
		return 0
	}
	var best winner
	c.each(&c.coarse, rank, s, func(pmi int) { best.offer(c.coarse.meritOf(prbRange{0, c.coarse.prb}), pmi) })
	return best.pmi
}

// tally applies the scheme of TS 36.213 Table 7.2.3-0, and fills the tallies of some subbands. It returns their sum.
func (c *chooser) tally(rank, pmi, size int, subbands uint32) (sum tally) {
	gather := func(rows, split int) {
		for rest := subbands; rest != 0; rest &= rest - 1 {
			i := bits.TrailingZeros32(rest)
			c.gather(&c.tallies[i], c.subband(i, size), rows, split)
		}
	}
	clear(c.tallies[bits.TrailingZeros32(subbands):bits.Len32(subbands)])
	switch {
	case c.hasPMI:
		c.try(&c.channel, rank, pmi)
		gather(rank, max(rank/2, 1))
	case rank == 1:
		gather(c.diversity(), lte.MaxLayers)
	default:
		// With large-delay CDD each layer takes every column in turn, so that the codewords fare alike.
		cycle := codebook.CDD(c.setup.ports, rank)
		for i := 0; i < len(cycle); i += rank {
			c.precode(&c.channel, cycle[i][:c.setup.ports], rank, 1)
			gather(rank, lte.MaxLayers)
		}
	}
	for ; subbands != 0; subbands &= subbands - 1 {
		sum.add(&c.tallies[bits.TrailingZeros32(subbands)])
	}
	return sum
}

// grade returns the CQI of each codeword, and the bits that a resource element would carry over all layers.
func (c *chooser) grade(t *tally, rank int) (cqi [lte.MaxCodewords]int, throughput float32) {
	var efficiency [lte.MaxCodewords]float32
	cqi[0], efficiency[0] = c.scale().grade(&t.sums[0], t.symbols[0])
	cqi[1], efficiency[1] = cqi[0], efficiency[0]
	if t.symbols[1] > 0 {
		cqi[1], efficiency[1] = c.scale().grade(&t.sums[1], t.symbols[1])
	}
	throughput = efficiency[0]*float32(rank/2) + efficiency[1]*float32(rank-rank/2)
	if c.onCSIRS && rank > 2 {
		throughput *= 96.0 / 108 // twice the UE-specific reference signals
	}
	return cqi, throughput
}

// wideband sets a report's choice for the whole band, and returns its throughput.
func (c *chooser) wideband(r *Report, s subset) (throughput float32) {
	size, subbands := c.prb, uint32(1)
	if (r.Type == Mode2 || r.Type == Mode3) && r.SubbandSize > 0 {
		size, subbands = r.SubbandSize, 1<<c.subbands(r.SubbandSize)-1
	}
	r.PMI = c.bestOverall(r.Rank, s)
	sum := c.tally(r.Rank, r.PMI, size, subbands)
	r.CQI, throughput = c.grade(&sum, r.Rank)
	return throughput
}

// precodeSubbands is modes 1-2 and 3-2: each subband takes its best precoder, and all share the first index.
func (c *chooser) precodeSubbands(r *Report, s subset) (throughput float32) {
	if bits.OnesCount16(s.first) > 1 {
		s = c.given(r.Type, r.Rank, c.bestOverall(r.Rank, s))
	}
	var best [maxSubbands]winner
	n := c.subbands(r.SubbandSize)
	if c.hasPMI {
		c.each(&c.channel, r.Rank, s, func(pmi int) {
			for i := range n {
				best[i].offer(c.meritOf(c.subband(i, r.SubbandSize)), pmi)
			}
		})
	}
	var sum tally
	for left := uint32(1)<<n - 1; left != 0; {
		pmi, same := best[bits.TrailingZeros32(left)].pmi, uint32(0)
		for i := range n {
			if best[i].pmi == pmi {
				same, r.Subbands[i].PMI = same|1<<i, pmi
			}
		}
		part := c.tally(r.Rank, pmi, r.SubbandSize, same)
		sum.add(&part)
		for rest := same; r.Type == Mode32 && rest != 0; rest &= rest - 1 {
			i := bits.TrailingZeros32(rest)
			r.Subbands[i].CQI, _ = c.grade(&c.tallies[i], r.Rank)
		}
		left &^= same
	}
	r.CQI, throughput = c.grade(&sum, r.Rank)
	return throughput
}

// prefer selects the best count of some subbands, jointly with one precoder for them.
func (c *chooser) prefer(r *Report, s subset, among uint32, count int) {
	var merits [maxSubbands]float32
	var best winner
	var selected uint32
	first, end := bits.TrailingZeros32(among), bits.Len32(among)
	offer := func(pmi int) {
		chosen, sum := largest(merits[:end], among, count), float32(0)
		for rest := chosen; rest != 0; rest &= rest - 1 {
			sum += merits[bits.TrailingZeros32(rest)]
		}
		if best.offer(sum, pmi) {
			selected = chosen
		}
	}
	if c.hasPMI {
		c.each(&c.channel, r.Rank, s, func(pmi int) {
			for i := first; i < end; i++ {
				b := c.subband(i, r.SubbandSize)
				merits[i] = c.meritOf(b) / float32(b.end-b.first)
			}
			offer(pmi)
		})
	} else {
		c.tally(r.Rank, 0, r.SubbandSize, among)
		for i := first; i < end; i++ {
			t := &c.tallies[i]
			merits[i] = t.sums[0].of(levels[1][MaxCQI]) / float32(t.symbols[0])
		}
		offer(0)
	}
	sum := c.tally(r.Rank, best.pmi, r.SubbandSize, selected)
	cqi, _ := c.grade(&sum, r.Rank)
	r.share(selected, Choice{best.pmi, cqi})
}

// rank gives a report the rank with the highest throughput, with its wideband choice, and returns that throughput.
func (c *chooser) rank(r *Report) float32 {
	precoders := r.Type // the type whose precoders the rank will be used with
	if r.Type.rankOnly() && !r.Type.hasPTI() && !r.Type.hasJointFirst() {
		_, precoders, _ = c.periodicTypes()
	}
	best, trial, most := *r, *r, float32(math.Inf(-1))
	for trial.Rank = 1; trial.Rank <= c.maxRank; trial.Rank++ {
		s, ok := c.open(precoders, trial.Rank)
		if (!ok || trial.Rank > c.antennas) && trial.Rank != c.lowestRank() {
			continue
		}
		var throughput float32
		if r.Type == Mode12 || r.Type == Mode32 {
			throughput = c.precodeSubbands(&trial, s)
		} else {
			throughput = c.wideband(&trial, s)
		}
		if !ok {
			throughput = -1 // only if no rank is permitted
		}
		if throughput <= most {
			break // where one more layer does not pay, two more do not
		}
		best, most = trial, throughput
	}
	*r = best
	return most
}

// choose fills in a report that is due, on the resource of its CRI. last is what the periodic reports have said.
func (c *chooser) choose(r *Report, last *reported) {
	if r.Type.rankOnly() || r.Type.aperiodic() {
		c.rank(r)
	}
	switch r.Type {
	case Type1, Type1a:
		s := only(r.PMI)
		if r.Type == Type1a || c.hidesPMI {
			s = c.given(r.Type, r.Rank, r.PMI)
		}
		first, count := c.part(r.Part)
		c.prefer(r, s, (1<<count-1)<<first, 1)
	case Type2, Type2c:
		s, _ := c.open(r.Type, r.Rank)
		c.wideband(r, s)
	case Type2a:
		s, _ := c.open(r.Type, r.Rank)
		if c.book.Combines(r.Rank) {
			s.base = c.withRPI(r.Rank, s.base, firstOf(last.PMI)%codebook.RPIs)
		}
		c.wideband(r, s)
		r.CQI = last.CQI
	case Type2b:
		c.wideband(r, c.given(r.Type, r.Rank, r.PMI))
	case Type6, Type9:
		// Subbands are worth reporting only while the first index that the eNB has is still the best.
		r.PTI = last.hasFirst && r.CRI == last.cri && r.Rank == last.rank && firstOf(r.PMI) == firstOf(last.PMI)
	case Mode2:
		c.prefer(r, c.given(r.Type, r.Rank, r.PMI), 1<<c.subbands(r.SubbandSize)-1, c.m)
	case Mode3:
		n := c.subbands(r.SubbandSize)
		if n > 0 && c.maxRank > 1 {
			c.tally(r.Rank, r.PMI, r.SubbandSize, 1<<n-1)
		}
		for i := range n {
			r.Subbands[i].CQI, _ = c.grade(&c.tallies[i], r.Rank)
		}
	}
}
