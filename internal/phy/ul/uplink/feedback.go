package uplink

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/reedmuller"
)

// maxAckBits is the most subframes that HARQ-ACK multiplexing covers.
const maxAckBits = 4

// HARQAck is HARQ-ACK as it is sent.
type HARQAck struct {
	// Bits holds the Count bits as they enter the channel coder, unless they have a CRC. Message gives them either way.
	Bits  [reedmuller.MaxBitsDual]uint8
	CRC   bool
	Count int
	long  packedBits
	// Bundled is N_bundled on PUSCH with TDD bundling, and otherwise 0.
	Bundled int
	// Codebook is set if the bits are those of PUCCH formats 3 to 5, on either channel, and Selection if they select a channel
	// for two cells. Known is then n_HARQ + n_SR + n_CQI of 5.1.2.1.
	Codebook, Selection bool
	// On PUCCH, a codebook is followed by so many bits of SR and of CSI, which Count includes.
	srBits, csiBits uint8
	Known           int
	shape           codebookShape
	// channel is 1 + j where channel selection has chosen n_PUCCH,j, until the plan is complete.
	channel uint8
}

// ackWindow is the outcome of the downlink subframes that one uplink subframe acknowledges (TS 36.213 7.3, 10.1.3).
type ackWindow struct {
	setup  *Setup
	config *lte.Dedicated
	timing lte.HARQTiming
	// tti is the subframe whose Delays the acks follow.
	tti  lte.TTI
	acks []lte.Ack
	// announced is U_DAI, and assigned adds N_SPS. latest is the position of the last PDCCH in time, or else of the assignment without one.
	assigned, announced, latest int
	// size is M_c.
	size int
	// tdd is set for TDD's rules, and indexed if assignments are also counted by a DAI.
	tdd, indexed bool
	// bundling and format3 are the configured mode.
	bundling, format3 bool

	// The PCell's window has sf if there are SCells, whose assignments onSCells counts. An SCell's window has scell.
	sf       *lte.UplinkSubframe
	onSCells int
	scell    *lte.SCell
}

func (s *Setup) ackWindow(d *lte.Dedicated, sf *lte.UplinkSubframe) ackWindow {
	w := s.ackWindowAt(&s.Cell, d, sf.TTI, sf.Acks)
	if len(sf.Configured) == 0 {
		return w
	}
	w.sf, w.format3 = sf, d.PUCCH.Format3.Count > 0
	for i := 1; i < w.cells(); i++ {
		w.onSCells += w.cell(i).assigned
	}
	return w
}

// cells counts the serving cells that HARQ-ACK is for.
func (w ackWindow) cells() int {
	switch {
	case w.sf == nil:
		return 1
	case !w.format3:
		return 2
	}
	return 1 + len(w.sf.Configured)
}

// cell returns the window of the i-th of them, in the order of their indices.
func (w ackWindow) cell(i int) ackWindow {
	if i == 0 {
		return w
	}
	scell := w.sf.Configured[i-1]
	var acks []lte.Ack
	if own := w.sf.SCells[scell.Index]; own != nil {
		acks = own.Acks
	}
	c := w.setup.ackWindowAt(&scell.Cell, &scell.Dedicated, w.tti, acks)
	c.scell = scell
	if w.setup.Common.Departures.AckByPCellMode && !w.tdd {
		c.config = w.config
	}
	return c
}

// empty reports whether no cell has had an assignment.
func (w ackWindow) empty() bool { return w.assigned+w.onSCells == 0 }

// selects reports whether two cells are acknowledged by channel selection.
func (w ackWindow) selects() bool { return w.sf != nil && !w.format3 }

// ackWindowAt returns the window of one cell, whose HARQ-ACK goes on this setup's PUCCH.
func (s *Setup) ackWindowAt(cell *lte.Cell, d *lte.Dedicated, t lte.TTI, acks []lte.Ack) ackWindow {
	timing := d.Timing.On(cell)
	delays := timing.Delays(t)
	w := ackWindow{setup: s, config: d, timing: timing, tti: t, acks: acks[:min(len(acks), len(delays))], size: len(delays), tdd: timing.TDD}
	if d.BR.Mode != 0 && (d.BR.CSIRepetitions != 1 || d.BR.MaxRepetitions != 1) { // it has one PDSCH, as in FDD (7.3.2.1)
		w.tdd, w.size = false, 1
	}
	w.indexed = w.tdd && timing.Indexed
	w.format3 = w.tdd && d.PUCCH.Format3.Count > 0
	w.bundling = w.tdd && (!d.AckMultiplexing && !d.PUCCH.Release10Selection || w.size > maxAckBits)
	for m, ack := range w.acks {
		if !ack.Assigned {
			continue
		}
		if w.announced == 0 || !ack.Configured && delays[m] < delays[w.latest] {
			w.latest = m
		}
		w.assigned++
		w.announced += int(bit(!ack.Configured))
	}
	return w
}

func (w ackWindow) multiplexed() bool { return !w.bundling && w.size > 1 }

// disagrees reports whether a raw DAI shows that an assignment was missed (Table 7.3-X).
func (w ackWindow) disagrees(dai, count int) bool { return w.indexed && (dai+1-count)%4 != 0 }

func (w ackWindow) missed() bool {
	return w.announced > 0 && w.disagrees(w.acks[w.latest].DAI, w.announced)
}

// codewords returns how many of an assignment's OK count.
func codewords(ack lte.Ack) int { return min(max(ack.Codewords, 1), lte.MaxCodewords) }

// acknowledged bundles the codewords of one subframe.
func acknowledged(ack lte.Ack) bool { return ack.Assigned && ack.OK[0] && ack.OK[codewords(ack)-1] }

func bit(set bool) uint8 {
	if set {
		return 1
	}
	return 0
}

// bundle returns a bit for each codeword, which is the AND over the subframes that have it.
func (w ackWindow) bundle() (f HARQAck) {
	for _, ack := range w.acks {
		for c := 0; ack.Assigned && c < codewords(ack); c++ {
			if c == f.Count {
				f.Bits[c], f.Count = 1, c+1
			}
			f.Bits[c] &= bit(ack.OK[c])
		}
	}
	return f
}

// resource returns n_PUCCH^(1) for the assignment at position m (10.1.2.1, 10.1.3.1).
func (w ackWindow) resource(m int) int { return w.resourceBy(w.config, m) }

// resourceBy is resource for any cell whose PDCCH is on the cell with the PUCCH, which has configuration d.
func (w ackWindow) resourceBy(d *lte.Dedicated, m int) int {
	if ack := &w.acks[m]; ack.Configured {
		return w.config.SPS.Downlink.Resources.At(ack.ARI)
	}
	if w.acks[m].Enhanced {
		return w.acks[m].Resource
	}
	if w.timing.Moved {
		return w.setup.AckResourceAfter(d, w.tti, w.timing.Delays(w.tti)[m], w.acks[m].CCE)
	}
	return w.setup.AckResource(w.size, m, w.acks[m].CCE)
}

// AckResource returns n_PUCCH^(1) for a PDCCH that starts at a CCE, at position m among size subframes.
func (s *Setup) AckResource(size, m, cce int) int {
	// With M = 1 the interleaving by N_c vanishes, which leaves the rule of FDD.
	lower, upper := 0, 0
	for c := 1; upper <= cce && c <= 5; c++ {
		lower, upper = upper, s.Cell.PRB*(lte.SubcarriersPerRB*c-4)/36
	}
	return (size-m-1)*lower + m*upper + cce + s.Common.PUCCH.N1
}

// alone returns the feedback and resource of a PUCCH that carries nothing else. Count is 0 for DTX.
func (w ackWindow) alone() (HARQAck, int) {
	switch {
	case w.empty():
	case w.selectsOnPUCCH():
		return w.selectOnTwoCells()
	case w.format3 && w.assigned > 1:
		return w.withSPS()
	case w.multiplexed() && !w.format3:
		table, states := &selections, [maxAckBits]byte{'D', 'D', 'D', 'D'}
		if w.config.PUCCH.Release10Selection {
			table = &release10Selections
		}
		order := w.selectionOrder()
		for i, m := range order[:w.size] {
			states[i] = state(w.at(m).Assigned, acknowledged(w.at(m)))
		}
		if f, i := selectChannel(table[w.size], states); f.Count > 0 {
			return f, w.resource(order[i])
		}
	case !w.missed():
		return w.bundle(), w.resource(w.latest)
	}
	return HARQAck{}, 0
}

// state returns a HARQ-ACK's letter in the tables of channel selection.
func state(assigned, ok bool) byte { return "DDNA"[2*bit(assigned)+bit(ok)] }

// selectChannel returns the feedback of the row that some HARQ-ACKs match, and which of their resources it takes.
func selectChannel(table []selection, states [maxAckBits]byte) (HARQAck, int) {
rows:
	for _, row := range table {
		for m, want := range []byte(row.pattern) {
			if states[m] != want && (want != 'x' || states[m] == 'A') {
				continue rows
			}
		}
		return HARQAck{Bits: [reedmuller.MaxBitsDual]uint8{row.bits[0], row.bits[1]}, Count: 2, channel: uint8(1 + row.resource)}, row.resource
	}
	return HARQAck{}, 0
}

// withSROrCSI returns the feedback of a PUCCH that also carries SR or CSI. TDD counts the ACKs (Table 7.3-1).
func (w ackWindow) withSROrCSI() HARQAck {
	if !w.tdd || w.empty() {
		return w.bundle()
	}
	f, count := HARQAck{Count: 2}, uint8(0)
	for i := range w.cells() {
		c := w.cell(i)
		if c.missed() {
			return f
		}
		for _, ack := range c.acks {
			count += bit(acknowledged(ack))
		}
	}
	if count > 0 {
		f.Bits[0], f.Bits[1] = bit(count%3 != 0), bit(count%3 != 2)
	}
	return f
}

// onPUSCH returns the feedback that PUSCH carries.
func (w ackWindow) onPUSCH(p *lte.PUSCH) HARQAck {
	if w.sizedByDAI() || w.format3 && w.config.PUCCH.Large.Format != 0 {
		return w.fixedOnPUSCH()
	}
	announced := w.grantHasDAI(p)
	if w.empty() && (!announced || p.DAI&3 == noAssignment || w.longest() == 0) {
		return HARQAck{}
	}
	if w.format3 {
		return w.format3OnPUSCH(p, announced)
	}
	if w.selects() {
		return w.selectionOnPUSCH(p, announced)
	}
	if w.multiplexed() {
		return w.multiplex(p, announced)
	}
	f, missed, bundled := w.bundle(), w.missed(), w.assigned
	if announced {
		missed = w.disagrees(p.DAI, w.assigned)
		bundled = p.DAI&3 + 1 + 2*int(bit(missed))
	}
	if missed {
		f.Bits, f.Count = [reedmuller.MaxBitsDual]uint8{}, max(f.Count, 1)
	}
	if w.bundling {
		f.Bundled = bundled
	}
	// Here a TB that did not come has a NACK too (7.3, 10.1.1).
	if w.bundling || w.tdd && w.config.PUCCH.Release10Selection {
		f.Count = max(f.Count, w.tbs())
	}
	return f
}

// multiplex gives each subframe a bit: in the order of the DAI if the grant announced how many there are.
func (w ackWindow) multiplex(p *lte.PUSCH, announced bool) HARQAck {
	f := HARQAck{Count: w.size}
	if announced {
		f.Count = p.DAI&3 + 1
	}
	for m, ack := range w.acks {
		if announced && ack.Configured {
			m = f.Count - 1
		} else if announced {
			m = ack.DAI & 3
		}
		if m < f.Count && acknowledged(ack) {
			f.Bits[m] = 1
		}
	}
	return f
}
