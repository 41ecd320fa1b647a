package uplink

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/reedmuller"
)

// HARQ-ACK of two serving cells by PUCCH format 1b with channel selection (TS 36.213 7.3, 10.1.2.2.1 and 10.1.3.2.1).

// responses holds HARQ-ACK(j) in the letters of the tables, and the resource n_PUCCH,j that goes with each.
type responses struct {
	count     int
	states    [maxAckBits]byte
	resources [maxAckBits]int
}

func (r *responses) add(state byte, resource int) {
	r.states[r.count], r.resources[r.count] = state, resource
	r.count++
}

// cellResource returns the first or second resource of a cell. One whose PDCCH is on the PCell has that of the
// assignment at position m, plus an offset. Any other has those that the ARI names.
func (w ackWindow) cellResource(pcell *lte.Dedicated, which, m, offset int) int {
	switch {
	case w.assigned == 0:
		return 0
	case w.scell != nil && !w.scell.ScheduledByPCell():
		return pcell.PUCCH.Selection[which].At(w.acks[w.latest].ARI)
	case m < 0 || m >= len(w.acks):
		return 0
	}
	return w.resourceBy(pcell, m) + offset
}

func (w ackWindow) at(m int) lte.Ack {
	if m < 0 || m >= len(w.acks) {
		return lte.Ack{}
	}
	return w.acks[m]
}

// byTB is Table 10.1.2.2.1-1, for one subframe. A cell with two TBs comes before one with one.
func (w ackWindow) byTB() (r responses) {
	cells := [...]ackWindow{w, w.cell(1)}
	if cells[1].tbs() > w.tbs() {
		slices.Reverse(cells[:])
	}
	for _, c := range cells {
		ack := c.at(0)
		for tb := range c.tbs() {
			response := state(ack.Assigned, ack.OK[tb^int(bit(ack.Swapped))])
			if tb >= codewords(ack) { // FDD repeats the response to a single TB
				response = state(ack.Assigned && !w.tdd, ack.OK[0])
			}
			r.add(response, c.cellResource(w.config, tb, 0, tb))
		}
	}
	return r
}

// bySubframe is Table 10.1.3.2-4, for two subframes.
func (w ackWindow) bySubframe() (r responses) {
	for _, c := range [...]ackWindow{w, w.cell(1)} {
		for m := range 2 {
			r.add(state(c.at(m).Assigned, acknowledged(c.at(m))), c.cellResource(w.config, m, m, 0))
		}
	}
	return r
}

// byDAI returns the position of each of a cell's responses for more than two subframes, or -1. A configured assignment comes first.
func (w ackWindow) byDAI() [maxAckBits]int {
	positions := [maxAckBits]int{w.configured(), -1, -1, -1}
	first := int(bit(positions[0] >= 0))
	for m, ack := range w.acks {
		if j := first + ack.DAI&3*int(bit(w.indexed)); ack.Assigned && !ack.Configured && j < maxAckBits {
			positions[j] = m
		}
	}
	return positions
}

// class returns a cell's two "RM code input bits" of Tables 10.1.3.2-5 and -6, for three or four subframes, as a number.
// It is the count of leading ACKs, but that four of them pass for one, which only counts if no other assignment came.
func (w ackWindow) class(subframes int) int {
	positions, leading := w.byDAI(), 0
	for leading < subframes && acknowledged(w.at(positions[leading])) {
		leading++
	}
	switch {
	case leading == maxAckBits:
		return 1
	case leading == 1 && subframes == maxAckBits && max(positions[1], positions[2], positions[3]) >= 0:
		return 0
	}
	return leading
}

// selectOnTwoCells returns the feedback and resource of a PUCCH without SR or CSI. Count is 0 for DTX.
func (w ackWindow) selectOnTwoCells() (f HARQAck, resource int) {
	size := w.longest()
	if size > 2 {
		return w.selectByClass(size)
	}
	r, table := w.byTB(), &fddSelections
	if size == 2 {
		r = w.bySubframe()
	}
	if w.tdd {
		table = &release10Selections
	}
	f, j := selectChannel(table[r.count], r.states)
	if f.Count > 0 {
		f.Selection, f.Known = true, w.known(size == 2)
	}
	return f, r.resources[j]
}

func (w ackWindow) selectByClass(size int) (HARQAck, int) {
	cells := [...]ackWindow{w, w.cell(1)}
	row := classSelections[cells[0].class(size)][cells[1].class(size)]
	c, which := cells[row.resource/2], row.resource%2
	m := c.byDAI()[which]
	if row.resource == 0 && m < 0 {
		return HARQAck{}, 0
	}
	f := HARQAck{Bits: [reedmuller.MaxBitsDual]uint8{row.bits[0], row.bits[1]}, Count: 2, Selection: true, channel: uint8(1 + row.resource)}
	f.Known = 2 * int(bit(w.assigned > 0)+bit(w.onSCells > 0))
	return f, c.cellResource(w.config, which, m, 0)
}

// byCell is what goes with a positive SR in FDD: a bit for each cell.
func (w ackWindow) byCell() HARQAck {
	return HARQAck{Bits: [reedmuller.MaxBitsDual]uint8{bit(acknowledged(w.at(0))), bit(acknowledged(w.cell(1).at(0)))}, Count: 2}
}

// selectionOnPUSCH returns what PUSCH carries in the place of channel selection.
func (w ackWindow) selectionOnPUSCH(p *lte.PUSCH, announced bool) (f HARQAck) {
	subframes := w.longest()
	if announced {
		subframes = p.DAI&3 + 1
	}
	switch {
	case subframes > 2:
		pcell, scell := uint8(w.class(subframes)), uint8(w.cell(1).class(subframes))
		return HARQAck{Bits: [reedmuller.MaxBitsDual]uint8{pcell >> 1, pcell & 1, scell >> 1, scell & 1}, Count: 4}
	case announced || !w.tdd:
		return w.codebook(codebookShape{subframes: subframes, spatial: subframes == 2, mixed: w.mixed()})
	}
	r := w.byTB()
	if subframes == 2 {
		r = w.bySubframe()
	}
	for j, response := range r.states[:r.count] {
		f.Bits[j] = bit(response == 'A')
	}
	f.Count = r.count
	return f
}
