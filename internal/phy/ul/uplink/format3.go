package uplink

import (
	"cmp"
	"slices"

	"github.com/lteue/lteue/internal/lte"
)

// The HARQ-ACK codebook of PUCCH formats 3 to 5 (TS 36.213 7.3, 10.1.2.2.2 and 10.1.3.2.2; TS 36.212 5.2.3.1).

// maxCodebook is the most HARQ-ACK bits of format 3. A longer codebook is bundled spatially.
const maxCodebook = 20

// longestDelay is the largest k of any downlink association set.
const longestDelay = 13

// ranks returns, by position, how many PDCCHs came before each assignment, the missed ones included.
func (w ackWindow) ranks() (ranks [lte.MaxAckSet]int) {
	if w.tdd && w.sizedByDAI() {
		return w.ranksByDAI()
	}
	delays := w.timing.Delays(w.tti)
	for next, delay := 0, longestDelay; w.indexed && delay >= lte.ReplyDelay; delay-- {
		if m := slices.Index(delays[:len(w.acks)], delay); m >= 0 && w.acks[m].Assigned && !w.acks[m].Configured {
			ranks[m] = next + (w.acks[m].DAI-next)&3
			next = ranks[m] + 1
		}
	}
	return ranks
}

// needsFormat3 reports whether any PDCCH was not the PCell's first, so that its TPC field has named a resource.
func (w ackWindow) needsFormat3() bool {
	return w.format3 && (w.onSCells > 0 || w.ranks()[w.latest] > 0)
}

// tbs returns how many TBs the cell's transmission mode has in a subframe.
func (w ackWindow) tbs() int { return lte.TBsInMode(w.config.TransmissionMode) }

// subframes is B_DL where no grant tells it: a special subframe without PDSCH does not count.
func (w ackWindow) subframes() (count int) {
	cell := &w.setup.Cell
	if w.scell != nil {
		cell = &w.scell.Cell
	}
	for _, delay := range w.timing.Delays(w.tti) {
		count += int(bit(w.timing.HasPDSCH(cell, w.tti+lte.SFNPeriod-lte.TTI(delay))))
	}
	return count
}

// codebookShape says how a codebook is laid out. subframes is B_DL, or 0 if no grant has told it.
type codebookShape struct {
	subframes int
	spatial   bool
	// mixed keeps each cell within its own M_c (7.3.2.2).
	mixed bool
	// most, unless 0, cuts off a codebook that bundling has left too long.
	most uint8
}

// share returns a cell's bits for each subframe, and for all.
func (w ackWindow) share(shape codebookShape) (width, size int) {
	width = w.tbs()
	if shape.spatial {
		width = 1
	}
	if shape.subframes == 0 {
		return width, width * w.subframes()
	}
	if shape.mixed {
		return width, width * min(shape.subframes, w.subframes())
	}
	return width, width * shape.subframes
}

// eachBit visits the place of each codeword in a codebook, and returns its size. The visitor gets indices, since a
// pointer would move every subframe that is planned to the heap.
func (w ackWindow) eachBit(shape codebookShape, visit func(cell, m, codeword, place int)) (size int) {
	if w.sizedByDAI() {
		return w.eachBitByDAI(shape.spatial, visit)
	}
	most := int(cmp.Or(shape.most, lte.MaxAckBits))
	for j := range w.cells() {
		i := w.byIndex(j)
		c := w.cell(i)
		width, share := c.share(shape)
		ranks := c.ranks()
		for m := range c.acks {
			ack := &c.acks[m]
			for codeword := 0; ack.Assigned && codeword < min(codewords(*ack), c.tbs()); codeword++ {
				place := ranks[m]*width + codeword%width
				if ack.Configured && c.tdd {
					place = share - 1
				}
				if place >= 0 && place < share && size+place < most {
					visit(i, m, codeword, size+place)
				}
			}
		}
		size += share
	}
	return min(size, most)
}

// shape bundles a codebook spatially if it would be too long.
func (w ackWindow) shape(subframes int) codebookShape {
	shape, size := codebookShape{subframes: min(subframes, w.mostSubframes()), mixed: w.mixed()}, 0
	for i := range w.cells() {
		_, share := w.cell(i).share(shape)
		size += share
	}
	shape.spatial, shape.most = size > w.mostBits(), uint8(w.mostBits())
	return shape
}

// bundlesBySize reports whether the codebook's size decides on spatial bundling. With format 4 or 5 or the DAI, RRC does.
func (w ackWindow) bundlesBySize() bool { return w.config.PUCCH.Large.Format == 0 && !w.sizedByDAI() }

func (w ackWindow) shapeOnPUCCH() codebookShape {
	if w.bundlesBySize() {
		return w.shape(0)
	}
	return codebookShape{spatial: w.config.PUCCH.Codebook.SpatialPUCCH}
}

func (w ackWindow) sizeOf(shape codebookShape) int { return w.eachBit(shape, func(_, _, _, _ int) {}) }

// codebookBits returns a codebook in dst, which must be zero.
func (w ackWindow) codebookBits(dst *Message, shape codebookShape) []uint8 {
	return dst[:w.eachBit(shape, func(cell, m, codeword, place int) {
		ack := &w.cell(cell).acks[m]
		dst[place] = bit(ack.OK[codeword] && (!shape.spatial || acknowledged(*ack)))
	})]
}

// codebook returns it as it is sent without SR and CSI.
func (w ackWindow) codebook(shape codebookShape) (f HARQAck) {
	var message Message
	f.pack(w.codebookBits(&message, shape))
	return f
}

// known is n_HARQ of TS 36.213 10.1: the bits that have been received, and those that a DAI shows to be missed.
func (w ackWindow) known(spatial bool) (count int) {
	for i := range w.cells() {
		c := w.cell(i)
		width, _ := c.share(codebookShape{subframes: 1, spatial: spatial})
		for _, ack := range c.acks {
			count += int(bit(ack.Assigned)) * min(codewords(ack), width)
		}
		if c.indexed && c.announced > 0 {
			count += (c.acks[c.latest].DAI + 1 - c.announced) & 3 * width
		}
	}
	return count
}

func (w ackWindow) codebookOnPUSCH(shape codebookShape) HARQAck {
	if !w.tdd || !w.bundlesBySize() { // TS 36.212 5.2.2.6
		shape.spatial = w.config.PUCCH.Codebook.SpatialPUSCH
	}
	f := w.codebook(shape)
	f.Codebook, f.shape = true, shape
	return f
}

// fixedOnPUSCH is onPUSCH with format 4 or 5 or the total DAI, where the DAI of a grant does not count.
func (w ackWindow) fixedOnPUSCH() HARQAck {
	if w.empty() {
		return HARQAck{}
	}
	return w.codebookOnPUSCH(codebookShape{})
}

func (w ackWindow) format3OnPUSCH(p *lte.PUSCH, announced bool) HARQAck {
	if !announced {
		return w.codebookOnPUSCH(w.shape(0))
	}
	subframes := p.DAI&3 + 1
	for i := range w.cells() {
		for subframes < w.cell(i).assigned {
			subframes += 4
		}
	}
	return w.codebookOnPUSCH(w.shape(subframes))
}

// ari returns the TPC field that names the resource. All the PDCCHs that have an ARI have the same.
func (w ackWindow) ari() (ari int) {
	if w.sizedByDAI() {
		return w.ariByDAI()
	}
	for i := range w.cells() {
		if c := w.cell(i); c.announced > 0 {
			ari = c.acks[c.latest].ARI
		}
	}
	return ari
}

// configured returns the position of the assignment that has no PDCCH, or -1.
func (w ackWindow) configured() int {
	return slices.IndexFunc(w.acks, func(ack lte.Ack) bool { return ack.Assigned && ack.Configured })
}

// withSPS selects a channel for a configured assignment and the first PDCCH.
func (w ackWindow) withSPS() (HARQAck, int) {
	m := w.configured()
	if m < 0 {
		return HARQAck{}, 0
	}
	first := &w.acks[w.latest]
	states := [maxAckBits]byte{state(true, w.acks[m].OK[0]), state(true, first.OK[0]), state(codewords(*first) > 1, first.OK[1])}
	f, chosen := selectChannel(release10Selections[1+w.tbs()], states)
	if chosen == 0 {
		return f, w.resource(m)
	}
	return f, w.resource(w.latest) + chosen - 1
}

// ReadCodebook is the eNB's side: from a plan's bits it sets the plan's SR, and OK in the Acks that a subframe was
// expected to have on each cell. A NACK cannot be told from a missed assignment.
func (s *Setup) ReadCodebook(d *lte.Dedicated, sf *lte.UplinkSubframe, plan *Plan) {
	var message Message
	f, w := &plan.HARQAck, s.ackWindow(d, sf)
	bits := f.unpack(&message)
	if f.srBits > 0 {
		plan.SR = bits[f.Acks()] == 1
	}
	// A codebook by the DAI is shorter if the UE has missed its last subframes. The bit of SPS still ends it.
	dynamic := f.Acks() - w.spsBits()
	w.eachBit(f.shape, func(cell, m, codeword, place int) {
		ack, end := &w.cell(cell).acks[m], dynamic
		if ack.Configured && w.sizedByDAI() {
			place, end = dynamic, f.Acks()
		}
		ack.OK[codeword] = place >= 0 && place < end && bits[place] == 1
	})
	for i := range w.cells() {
		acks := w.cell(i).acks
		for m := range acks {
			acks[m].Assigned = acks[m].OK != [lte.MaxCodewords]bool{}
		}
	}
}
