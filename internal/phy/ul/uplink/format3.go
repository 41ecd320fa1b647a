package uplink

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
)

// TDD's acknowledgements with PUCCH format 3 on one carrier (TS 36.213 7.3 and 10.1.3.2.2).

// ranks returns, by position, how many PDCCHs came before each assignment, the missed ones included.
func (w ackWindow) ranks() (ranks [lte.MaxAckSet]int) {
	const longestDelay = 13
	delays := w.setup.Cell.Frame().AckSet[w.tti.Subframe()]
	for next, delay := 0, longestDelay; w.indexed && delay >= lte.ReplyDelay; delay-- {
		if m := slices.Index(delays[:len(w.acks)], delay); m >= 0 && w.acks[m].Assigned && !w.acks[m].Configured {
			ranks[m] = next + (w.acks[m].DAI-next)&3
			next = ranks[m] + 1
		}
	}
	return ranks
}

// needsFormat3 reports whether any PDCCH was not the first, so that its TPC field has named a resource.
func (w ackWindow) needsFormat3() bool { return w.format3 && w.ranks()[w.latest] > 0 }

func (w ackWindow) bitsPerSubframe() int { return lte.TBsInMode(w.config.TransmissionMode) }

// subframes is B_DL where no grant tells it: a special subframe without PDSCH does not count.
func (w ackWindow) subframes() (count int) {
	for _, delay := range w.setup.Cell.Frame().AckSet[w.tti.Subframe()] {
		count += int(bit(w.setup.Cell.HasPDSCH(w.tti + lte.SFNPeriod - lte.TTI(delay))))
	}
	return count
}

// eachBit visits the place of each codeword in a codebook of some size.
func (w ackWindow) eachBit(size int, visit func(m, codeword, place int)) {
	ranks := w.ranks()
	for m, ack := range w.acks {
		for c := 0; ack.Assigned && c < min(codewords(ack), w.bitsPerSubframe()); c++ {
			place := ranks[m]*w.bitsPerSubframe() + c
			if ack.Configured {
				place = size - 1
			}
			if place >= 0 && place < size {
				visit(m, c, place)
			}
		}
	}
}

func (w ackWindow) codebook(subframes int) HARQAck {
	f := HARQAck{Count: min(subframes, lte.MaxAckSet) * w.bitsPerSubframe(), Codebook: true}
	w.eachBit(f.Count, func(m, codeword, place int) {
		f.Bits[place] = bit(w.acks[m].OK[codeword])
		f.Known++
	})
	if w.announced > 0 {
		f.Known += (w.acks[w.latest].DAI + 1 - w.announced) & 3 * w.bitsPerSubframe()
	}
	return f
}

func (w ackWindow) codebookOnPUSCH(p *lte.PUSCH, announced bool) HARQAck {
	if !announced {
		return w.codebook(w.subframes())
	}
	subframes := p.DAI&3 + 1
	for subframes < w.assigned {
		subframes += 4
	}
	return w.codebook(subframes)
}

// chooseFormat3 adds a bit for the scheduling request in each of its subframes.
func (w ackWindow) chooseFormat3(plan *Plan) {
	plan.Format, plan.Resource = pucch.Format3, w.config.PUCCH.Format3.At(w.acks[w.latest].ARI)
	plan.HARQAck = w.codebook(w.subframes())
	if f := &plan.HARQAck; w.config.SR.Occasion(w.tti) {
		f.Bits[f.Count] = bit(plan.SR)
		f.Count++
		f.Known++
	}
}

// withSPS selects a channel for a configured assignment and the first PDCCH.
func (w ackWindow) withSPS() (HARQAck, int) {
	m := slices.IndexFunc(w.acks, func(ack lte.Ack) bool { return ack.Assigned && ack.Configured })
	if m < 0 {
		return HARQAck{}, 0
	}
	first := &w.acks[w.latest]
	states := [maxAckBits]byte{state(true, w.acks[m].OK[0]), state(true, first.OK[0]), state(codewords(*first) > 1, first.OK[1])}
	f, chosen := selectChannel(release10Selections[1+w.bitsPerSubframe()], states)
	if chosen == 0 {
		return f, w.resource(m)
	}
	return f, w.resource(w.latest) + chosen - 1
}

// ReadCodebook is the eNB's side: it sets OK in the acks that were expected in subframe t from a plan's bits, and
// the plan's SR. A NACK cannot be told from a missed assignment.
func (s *Setup) ReadCodebook(d *lte.Dedicated, t lte.TTI, plan *Plan, acks []lte.Ack) {
	f, size := &plan.HARQAck, plan.HARQAck.Count
	if plan.Channel == PUCCH && d.SR.Occasion(t) {
		size--
		plan.SR = f.Bits[size] == 1
	}
	s.ackWindowAt(d, t, acks).eachBit(size, func(m, codeword, place int) { acks[m].OK[codeword] = f.Bits[place] == 1 })
	for m := range acks {
		acks[m].Assigned = acks[m].OK != [lte.MaxCodewords]bool{}
	}
}
