package uplink

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
)

// TDD's acknowledgements with PUCCH format 3 on one carrier (TS 36.213 7.3 and 10.1.3.2.2).

// ranks returns, by position, how many PDCCHs came before each assignment, the missed ones included.
func (r responses) ranks() (ranks [lte.MaxAckSet]int) {
	const longestDelay = 13
	delays := r.setup.Cell.Frame().AckSet[r.tti.Subframe()]
	for next, delay := 0, longestDelay; r.indexed && delay >= lte.ReplyDelay; delay-- {
		if m := slices.Index(delays[:len(r.acks)], delay); m >= 0 && r.acks[m].Assigned && !r.acks[m].Configured {
			ranks[m] = next + (r.acks[m].DAI-next)&3
			next = ranks[m] + 1
		}
	}
	return ranks
}

// needsFormat3 reports whether any PDCCH was not the first, so that its TPC field has named a resource.
func (r responses) needsFormat3() bool { return r.format3 && r.ranks()[r.latest] > 0 }

func (r responses) bitsPerSubframe() int { return lte.BlocksInMode(r.config.TransmissionMode) }

// subframes is B_DL where no grant tells it: a special subframe without PDSCH does not count.
func (r responses) subframes() (count int) {
	for _, delay := range r.setup.Cell.Frame().AckSet[r.tti.Subframe()] {
		count += int(bit(r.setup.Cell.HasPDSCH(r.tti + lte.SFNPeriod - lte.TTI(delay))))
	}
	return count
}

// eachBit visits the place of each codeword in a codebook of some size.
func (r responses) eachBit(size int, visit func(m, codeword, place int)) {
	ranks := r.ranks()
	for m, ack := range r.acks {
		for c := 0; ack.Assigned && c < min(codewords(ack), r.bitsPerSubframe()); c++ {
			place := ranks[m]*r.bitsPerSubframe() + c
			if ack.Configured {
				place = size - 1
			}
			if place >= 0 && place < size {
				visit(m, c, place)
			}
		}
	}
}

func (r responses) codebook(subframes int) Feedback {
	f := Feedback{Count: min(subframes, lte.MaxAckSet) * r.bitsPerSubframe(), Codebook: true}
	r.eachBit(f.Count, func(m, codeword, place int) {
		f.Bits[place] = bit(r.acks[m].OK[codeword])
		f.Known++
	})
	if r.announced > 0 {
		f.Known += (r.acks[r.latest].DAI + 1 - r.announced) & 3 * r.bitsPerSubframe()
	}
	return f
}

func (r responses) codebookOnPUSCH(p *lte.PUSCH, announced bool) Feedback {
	if !announced {
		return r.codebook(r.subframes())
	}
	subframes := p.DAI&3 + 1
	for subframes < r.assigned {
		subframes += 4
	}
	return r.codebook(subframes)
}

// chooseFormat3 adds a bit for the scheduling request in each of its subframes.
func (r responses) chooseFormat3(plan *Plan) {
	plan.Format, plan.Resource = pucch.Format3, r.config.Feedback.Format3.At(r.acks[r.latest].Indicator)
	plan.Feedback = r.codebook(r.subframes())
	if f := &plan.Feedback; r.config.SR.Occasion(r.tti) {
		f.Bits[f.Count] = bit(plan.SR)
		f.Count++
		f.Known++
	}
}

// besideConfigured selects a channel for a configured assignment and the first PDCCH.
func (r responses) besideConfigured() (Feedback, int) {
	m := slices.IndexFunc(r.acks, func(ack lte.Ack) bool { return ack.Assigned && ack.Configured })
	if m < 0 {
		return Feedback{}, 0
	}
	first := &r.acks[r.latest]
	states := [maxAckBits]byte{state(true, r.acks[m].OK[0]), state(true, first.OK[0]), state(codewords(*first) > 1, first.OK[1])}
	f, chosen := selectChannel(release10Selections[1+r.bitsPerSubframe()], states)
	if chosen == 0 {
		return f, r.resource(m)
	}
	return f, r.resource(r.latest) + chosen - 1
}

// ReadCodebook is the eNB's side: it sets OK in the acks that were expected in subframe t from a plan's bits, and
// the plan's SR. A NACK cannot be told from a missed assignment.
func (s *Setup) ReadCodebook(d *lte.Dedicated, t lte.TTI, plan *Plan, acks []lte.Ack) {
	f, size := &plan.Feedback, plan.Feedback.Count
	if plan.Channel == PUCCH && d.SR.Occasion(t) {
		size--
		plan.SR = f.Bits[size] == 1
	}
	s.responsesIn(d, t, acks).eachBit(size, func(m, codeword, place int) { acks[m].OK[codeword] = f.Bits[place] == 1 })
	for m := range acks {
		acks[m].Assigned = acks[m].OK != [lte.MaxCodewords]bool{}
	}
}
