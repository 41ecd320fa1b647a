package uplink

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
)

// The HARQ-ACK codebook that the counter and total DAI size (TS 36.213 7.3.1, 7.3.2.1 and 10.1.3.2.3.2). All of it asks the PCell's window.

// sizedByDAI reports whether codebooksizeDetermination is dai.
func (w ackWindow) sizedByDAI() bool { return w.config.PUCCH.Codebook.ByDAI }

// pdcch is an assignment that has a PDCCH, at position m of the window of a cell.
type pdcch struct {
	cell, m, delay int
	// counter and total are V_C-DAI and V_T-DAI, or 0 where the DCI has none.
	counter, total, ari int
}

// eachPDCCH visits them in the order in which the DAI counts: by subframe, and within one by cell.
func (w ackWindow) eachPDCCH(visit func(pdcch)) {
	var cells [lte.MaxServingCells]ackWindow
	for i := range w.cells() {
		cells[i] = w.cell(w.byIndex(i))
	}
	for delay := longestDelay; delay >= lte.ReplyDelay; delay-- {
		for i := range w.cells() {
			c := &cells[i]
			m := slices.Index(c.timing.Delays(w.tti)[:len(c.acks)], delay)
			if m < 0 || !c.acks[m].Assigned || c.acks[m].Configured {
				continue
			}
			p := pdcch{cell: w.byIndex(i), m: m, delay: delay, counter: c.acks[m].DAI&3 + 1, total: c.acks[m].TotalDAI, ari: c.acks[m].ARI}
			if p.total == 0 && !c.indexed {
				p.counter = 0
			}
			visit(p)
		}
	}
}

// eachBitByDAI is eachBit. A gap in the counter, or a total beyond it, leaves NACKs for the assignments that were missed.
func (w ackWindow) eachBitByDAI(spatial bool, visit func(cell, m, codeword, place int)) (size int) {
	width := 1
	for i := 0; i < w.cells() && !spatial; i++ {
		width = max(width, w.cell(i).tbs())
	}
	const most = lte.MaxAckBits - 1 // one is kept for SPS
	// counted is 4j + V_temp, and total V_T-DAI of the subframe that is so far back.
	counted, total, delay := 0, 0, 0
	w.eachPDCCH(func(p pdcch) {
		counted++
		if p.counter > 0 {
			counted += (p.counter - counted) & 3
		}
		if p.total > 0 || p.delay != delay {
			total, delay = p.total, p.delay
		}
		c := w.cell(p.cell)
		for codeword := range min(codewords(c.acks[p.m]), c.tbs()) {
			if place := (counted-1)*width + codeword%width; place < most {
				visit(p.cell, p.m, codeword, place)
			}
		}
	})
	if total > 0 {
		counted += (total - counted) & 3
	}
	size = min(counted*width, most)
	if m := w.configured(); m >= 0 {
		visit(0, m, 0, size)
	}
	return size + w.spsBits()
}

// spsBits counts the bit that ends the codebook whenever SPS has an occasion. It stays, as a NACK, if a PDCCH has taken that
// occasion: the size must not depend on whether the UE has missed the PDCCH.
func (w ackWindow) spsBits() int {
	return int(bit(w.sizedByDAI() && slices.ContainsFunc(w.acks, func(ack lte.Ack) bool { return ack.Assigned && (ack.Configured || ack.Overriding) })))
}

// ranksByDAI is ranks in TDD. Only a PDCCH that is the first of all, and alone in its subframe, has a TPC command and falls
// back to format 1a or 1b. It has rank 0, and every other rank 1.
func (w ackWindow) ranksByDAI() (ranks [lte.MaxAckSet]int) {
	var first pdcch
	count := 0
	w.eachPDCCH(func(p pdcch) {
		count++
		if count == 1 {
			first = p
		}
		if p.cell == 0 && (count > 1 || p.counter > 1 || p.total > 1) {
			ranks[p.m] = 1
		}
		if count == 2 && first.cell == 0 && first.delay == p.delay {
			ranks[first.m] = 1
		}
	})
	return ranks
}

// ariByDAI returns the TPC field of the last PDCCH that has no command. In TDD those of earlier subframes may name other resources.
func (w ackWindow) ariByDAI() (ari int) {
	w.eachPDCCH(func(p pdcch) {
		if w.tdd || p.cell > 0 {
			ari = p.ari
		}
	})
	return ari
}
