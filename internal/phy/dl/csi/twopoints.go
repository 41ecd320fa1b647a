package csi

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
)

// With feCOMP-CSI-Enabled an aperiodic report may be for both resources of a process at once, with a codeword from each
// (TS 36.213 7.2.1, 7.2.3). TS 36.212 5.2.3.3 has no periodic form of it.

// BothResources is the CRI of such a report.
const BothResources = 2

// rankPairs is TS 36.212 Table 5.2.2.6-8, whose first four rows are Table 5.2.2.6-6A.
var rankPairs = [][2]uint8{{1, 1}, {1, 2}, {2, 1}, {2, 2}, {2, 3}, {3, 2}, {3, 3}, {3, 4}, {4, 3}, {4, 4}}

// pmiPair is the factor of the second resource's precoder in a PMI that holds both. Eight ports have 16 first indices.
const pmiPair = 16 * codebook.Seconds

// OnBoth reports whether the CRI is BothResources.
func (r *Report) OnBoth() bool { return r.Ranks[0] > 0 }

func (r *Report) setRanks(ranks [2]uint8) {
	r.CRI, r.Ranks, r.Rank = BothResources, ranks, int(ranks[0]+ranks[1])
}

// PMIOf returns a resource's own precoder from the PMI of a report on both.
func PMIOf(resource, pmi int) int { return [...]int{pmi % pmiPair, pmi / pmiPair}[resource] }

// of returns a report on both resources with the rank and the precoders of one.
func (r *Report) of(resource int) Report {
	part := *r
	part.CRI, part.Ranks, part.Rank, part.PMI = resource, [2]uint8{}, int(r.Ranks[resource]), PMIOf(resource, r.PMI)
	for i := range part.Subbands {
		part.Subbands[i].PMI = PMIOf(resource, r.Subbands[i].PMI)
	}
	return part
}

// takePMIs undoes of.
func (r *Report) takePMIs(resource int, part *Report) {
	replace := func(pmi *int, own int) { *pmi += (own - PMIOf(resource, *pmi)) * [...]int{1, pmiPair}[resource] }
	replace(&r.PMI, part.PMI)
	for i := range r.Subbands {
		replace(&r.Subbands[i].PMI, part.Subbands[i].PMI)
	}
	r.Selected = part.Selected
}

// mayUseBoth reports whether a type of report has the fields for it.
func (s *setup) mayUseBoth(t Type) bool { return s.config.CSI.FeCoMP && s.cris == 2 && t.aperiodic() }

// walkRanks is walkRank where mayUseBoth holds (TS 36.212 Tables 5.2.2.6.1-2F and -2G).
func (s *setup) walkRanks(r *Report, c *cursor) {
	width, value := 2*min(s.jointRIBits, 2), r.Rank-1
	if r.OnBoth() {
		value = slices.Index(rankPairs, r.Ranks)
	}
	r.CRI, r.Ranks = c.below(r.CRI, BothResources+1), [2]uint8{}
	value = c.field(value, width)
	if r.CRI == BothResources {
		r.setRanks(s.within(rankPairs[min(value, len(rankPairs)-1)], r.Set))
		s.name(r, 0)
		return
	}
	s.name(r, r.CRI)
	r.Rank = min(value+1, s.maxRank)
}

// within limits two ranks to what their resources have.
func (s *setup) within(ranks [2]uint8, set int) [2]uint8 {
	for resource := range ranks {
		s.use(resource, set)
		ranks[resource] = min(ranks[resource], uint8(s.maxRank))
	}
	return ranks
}

// walkBothPMIs visits all PMIs of the first resource, and then those of the second.
func (s *setup) walkBothPMIs(r *Report, c *cursor) {
	for resource := range r.Ranks {
		part := r.of(resource)
		s.use(resource, r.Set)
		s.walkPMIs(&part, c)
		r.takePMIs(resource, &part)
	}
}

// largestOnBoth returns the most bits of CQI and PMI that an aperiodic report on both resources has, or 0.
func (l *Link) largestOnBoth() (most int) {
	r := l.aperiodic(0)
	for i := 0; l.mayUseBoth(r.Type) && i < len(rankPairs); i++ {
		r.setRanks(l.within(rankPairs[i], 0))
		most = max(most, l.cqiBits(r, r.Rank))
	}
	return most
}

// bothChannels is what a meter needs for reports on two resources.
type bothChannels struct {
	// own and books are by resource. layers has a port for each layer of both codewords.
	own    [2]channel
	books  [2]codebook.Book
	layers channel
}

// unprecoded sends each layer from a port of its own.
var unprecoded = func() (w [lte.MaxLayers][lte.MaxLayers]complex64) {
	for i := range w {
		w[i][i] = 1
	}
	return w
}()

// chooseBoth makes the report one on both resources if they carry more than some throughput, and reports whether it does.
// Each precoder is the best for its own resource. The ranks and CQIs allow for the other codeword.
func (r *Reporter) chooseBoth(most float32) (chosen bool) {
	c := &r.meter.chooser
	layers := min(r.layers, c.antennas)
	if layers < 2 || r.inherited != 0 {
		return false
	}
	if c.both == nil {
		c.both = &bothChannels{own: [...]channel{{prb: c.prb}, {prb: c.prb}}, layers: channel{prb: c.prb}}
	}
	var best [2][lte.MaxLayers/2 + 1]winner // by resource and rank
	for resource := range best {
		r.turnTo(resource)
		r.prepare(nil)
		c.both.books[resource] = r.book
		c.both.own[resource].resize(c.antennas, r.ports)
		copy(c.both.own[resource].paths, c.paths)
		for rank := 1; rank <= min(r.maxRank, (layers+1)/2); rank++ {
			if s, ok := c.candidates(r.report.Type, rank); ok || r.ports == 1 {
				best[resource][rank].offer(0, c.bestOverall(rank, s))
			}
		}
	}
	trial := r.report
	for _, ranks := range rankPairs {
		first, second := best[0][ranks[0]], best[1][ranks[1]]
		trial.setRanks(ranks)
		if !first.found || !second.found || trial.Rank > layers {
			continue
		}
		trial.PMI = first.pmi + pmiPair*second.pmi
		// A codeword that is out of range leaves the other better off alone.
		if throughput := c.gradeBoth(&trial); throughput > most && min(trial.CQI[0], trial.CQI[1]) > 0 {
			r.report, most, chosen = trial, throughput, true
		}
	}
	if chosen && r.report.SubbandSize > 0 {
		r.subbandsOfBoth(&r.report)
	}
	return chosen
}

// subbandsOfBoth adds the choices for the subbands to those for the whole band.
func (r *Reporter) subbandsOfBoth(report *Report) {
	c, n := &r.meter.chooser, r.subbands(report.SubbandSize)
	report.share(1<<n-1, report.Choice)
	c.gradeBoth(report)
	if report.Type == Mode2 {
		var merits [maxSubbands]float32
		for i := range n {
			b := c.subband(i, report.SubbandSize)
			merits[i] = c.meritOf(b) / float32(b.end-b.first)
		}
		report.Selected = largest(merits[:n], report.Selected, r.m)
	}
	for resource := 0; report.Type != Mode3 && resource < len(report.Ranks); resource++ {
		part := report.of(resource)
		r.turnTo(resource)
		r.prepare(nil)
		switch s := c.given(part.Type, part.Rank, part.PMI); {
		case r.ports == 1:
		case part.Type == Mode2:
			c.prefer(&part, s, part.Selected, r.m)
		default:
			c.precodeSubbands(&part, s)
		}
		report.takePMIs(resource, &part)
	}
	wideband := report.CQI
	c.gradeBoth(report)
	var selected tally
	for i := range n {
		var t tally
		c.gather(&t, c.subband(i, report.SubbandSize), report.Rank, int(report.Ranks[0]))
		report.Subbands[i].CQI, _ = c.grade(&t, report.Rank)
		if report.Selected>>i&1 != 0 {
			selected.add(&t)
		}
	}
	if report.Type == Mode2 { // its wideband CQI is for the wideband PMI throughout
		cqi, _ := c.grade(&selected, report.Rank)
		report.share(report.Selected, Choice{report.selected().PMI, cqi})
		report.CQI = wideband
	}
}

// gradeBoth applies the precoders that a report has for each PRB, sets its wideband CQIs, and returns its throughput.
func (c *chooser) gradeBoth(r *Report) (throughput float32) {
	layers, size := &c.both.layers, c.prb
	layers.resize(c.antennas, 1<<lte.CeilLog2(r.Rank))
	clear(layers.paths)
	if r.Selected != 0 {
		size = r.SubbandSize
	}
	for i := range c.subbands(size) {
		b, first := c.subband(i, size), 0
		for resource, rank := range r.Ranks {
			own, w := &c.both.own[resource], codebook.Rows(unprecoded[:1])
			if own.ports > 1 {
				w = c.both.books[resource].Precoder(&c.weights, int(rank), PMIOf(resource, r.At(b.first).PMI))
			}
			layers.addLayers(own, w, b, first, int(rank))
			first += int(rank)
		}
	}
	c.precode(layers, unprecoded[:layers.ports], r.Rank, ceilings[c.table])
	var sum tally
	c.gather(&sum, prbRange{0, c.prb}, r.Rank, int(r.Ranks[0]))
	r.CQI, _ = c.grade(&sum, r.Rank)
	if r.Ranks[0] > r.Ranks[1] { // grade gives an odd layer to the second codeword
		sum = tally{[...]information{sum.sums[1], sum.sums[0]}, [...]int{sum.symbols[1], sum.symbols[0]}}
	}
	_, throughput = c.grade(&sum, r.Rank)
	return throughput
}

// addLayers adds to the ports from first on what some layers become through a precoder and another channel.
func (c *channel) addLayers(through *channel, w codebook.Rows, b prbRange, first, layers int) {
	for antenna := range c.antennas {
		for layer := range layers {
			dst := c.path(antenna, first+layer)
			for port := range w {
				src, weight := through.path(antenna, port), w[port][layer]
				for prb := b.first; prb < b.end; prb++ {
					v := src.At(prb) * weight
					dst.Re[prb], dst.Im[prb] = dst.Re[prb]+real(v), dst.Im[prb]+imag(v)
				}
			}
		}
	}
}
