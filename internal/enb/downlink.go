package enb

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/coding/tbs"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	api "github.com/lteue/lteue/mac"
)

// draft is an assignment in the making.
type draft struct {
	dci.Message
	process *downlinkProcess
	// first is the lowest resource block.
	first int
	// fresh marks the new blocks, and highest those of them that the channel did not limit.
	fresh, highest [lte.MaxCodewords]bool
}

// assign gives a user one PDSCH in what is left of the subframe, if it has anything to be sent.
func (e *ENB) assign(u *user) {
	if !e.mayAcknowledge(u) || e.cell.DownlinkSymbols(e.now) <= shortestDwPTS || e.low == e.high {
		return
	}
	if u.released && u.upper.Restore() {
		u.released = false
	}
	var d draft
	if !e.draftRepeat(u, &d) && !e.draftNew(u, &d) {
		return
	}
	if a, err := e.assignment(u, &d); e.check(err) && e.announce(u, &d, a.Codewords()) {
		e.high = d.first
		e.sendBlocks(u, &d, &a)
	}
}

// aggregation returns the level that suits a user's PDCCH.
func (u *user) aggregation() int {
	switch sinr := u.csi.sinr(0) + u.downlinkLoop.offset - u.pdcchLoop.margin; {
	case sinr > 7:
		return 2
	case sinr > 1:
		return 4
	}
	return 8
}

// backlog returns the bytes that wait for a user, with room for their headers.
func (e *ENB) backlog(u *user) (bytes int) {
	const overhead = 8
	for lcid := range api.MaxLCID + 1 {
		if pending := u.upper.Pending(lcid); pending > 0 {
			bytes += pending + pending/64 + overhead
		}
	}
	if u.identity != nil || u.timing.due(e.now, u.config().MAC.TimeAlignmentTimer) {
		bytes += overhead
	}
	return bytes
}

// draftNew plans new blocks on a free process, in about as many resource blocks as the backlog needs.
func (e *ENB) draftNew(u *user, d *draft) bool {
	backlog := e.backlog(u)
	process, ok := u.freeProcess(e.frame.DownlinkProcesses)
	if backlog == 0 || !ok {
		return false
	}
	*d = draft{Message: dci.Message{Format: e.ownFormat(u), Process: process}, process: &u.downlink[process]}
	d.fresh = [...]bool{true, u.codewords(d.Format) > 1}
	width := e.high - e.low
	bits := e.fit(u, d, width)
	if bits == 0 && e.beamformed(u, d.Format) {
		// Only cell-specific reference signals serve the blocks that are left.
		d.Message, d.fresh[1] = dci.Message{Format: dci.Format1A, Process: process}, false
		bits = e.fit(u, d, width)
	}
	if bits > 8*backlog && u.upper.Pending(api.CCCH) == 0 {
		const narrowest = 3
		if narrow := *d; e.fit(u, &narrow, max(width*8*backlog/bits+1, narrowest)) > 0 {
			*d = narrow
		}
	}
	return bits > 0
}

// fit allocates about so many of the highest free blocks, and returns the bits that new blocks on them hold.
func (e *ENB) fit(u *user, d *draft, width int) int {
	if e.scatter(u, d, width) {
		return e.adapt(u, d)
	}
	d.first, d.Resources = max(e.high-width, e.low), 0
	if d.Format.Compact() {
		if d.Resources = dci.RIV(e.cell.PRB, d.first, e.high-d.first); !e.usable(u, d.Format, span(d.first, e.high)) {
			return 0
		}
		return e.adapt(u, d)
	}
	size, groups := dci.GroupSize(e.cell.PRB), dci.Groups(e.cell.PRB)
	lowest := max(d.first/size, (e.low+size-1)/size)
	for group := lowest; group < groups && min((group+1)*size, e.cell.PRB) <= e.high; group++ {
		if e.usable(u, d.Format, span(group*size, min((group+1)*size, e.cell.PRB))) {
			d.Resources |= 1 << (groups - 1 - group)
		}
	}
	if d.first = lowest * size; d.Resources == 0 {
		return 0
	}
	return e.adapt(u, d)
}

// adapt disables the blocks that are not sent, and gives each new one its MCS. It returns their bits, or 0 if one cannot be sent.
func (e *ENB) adapt(u *user, d *draft) (bits int) {
	codewords := 0
	for i, block := range d.process.blocks {
		switch {
		case d.fresh[i]:
			d.Blocks[i] = dci.Block{NDI: !block.ndi}
		case !block.waiting:
			d.Blocks[i] = dci.Block{RV: 1} // TS 36.212 5.3.3.1.5
			continue
		}
		codewords++
	}
	e.precode(u, d, codewords)
	for i, fresh := range d.fresh {
		if !fresh {
			continue
		}
		size := e.chooseMCS(u, d, i)
		if size == 0 {
			return 0
		}
		bits += size
	}
	return bits
}

// chooseMCS sets the highest MCS that a new block may have, and returns its size, or 0 if the subframe has too few elements.
func (e *ENB) chooseMCS(u *user, d *draft, block int) int {
	const lastQPSK, lastExplicit = 9, 28
	fixed := e.Policy.MCS != nil && u.settled()
	top := lastExplicit
	switch {
	case fixed:
		top = min(max(*e.Policy.MCS, 0), top)
	case !u.settled():
		top = lastQPSK // which needs no P_A
	}
	rate := highestRate
	if d.Persistent {
		top, rate = min(top, persistentMCS), persistentRate
	}
	// A message on CCCH cannot be cut.
	least, fitting, size := 8*(u.upper.Pending(api.CCCH)+len(u.identity)+4), 0, 0
	d.highest[block] = true
	for mcs := top; mcs >= 0; mcs-- {
		d.Blocks[block].MCS = mcs
		a, err := e.assignment(u, d)
		if !e.check(err) {
			return 0
		}
		b := &a.Blocks[block]
		coded, sent := float64(e.codedBits(&a)[b.Codeword]), float64(transport.Segment(max(b.Bits, 8)).Bits())
		if b.Bits == 0 || sent > rate*coded && !e.Faults.Overfull || b.Bits > u.upper.Capabilities().DownlinkBits(a.Codewords(), a.CodewordLayers(b.Codeword)) {
			continue
		}
		if size > 0 && b.Bits < least {
			break
		}
		fitting, size = mcs, b.Bits
		if fixed || sent/coded*float64(b.Modulation) <= efficiency(u.csi.sinr(b.Codeword)+u.downlinkLoop.offset) {
			break
		}
		d.highest[block] = false
	}
	d.Blocks[block].MCS = fitting
	return size
}

// draftRepeat plans the retransmission that has waited longest. A block beside it that has arrived makes room for a new one.
func (e *ENB) draftRepeat(u *user, d *draft) bool {
	p := e.oldestFailed(u)
	if p == nil || p.first < e.low || p.end > e.high {
		return false
	}
	*d = draft{Message: p.message, process: p, first: p.first}
	if prbs, _ := d.PRBs(e.cell, lte.KindC); !e.usable(u, d.Format, prbs[0]) {
		return false
	}
	refill := p.codewords == u.codewords(d.Format) && p.codewords > 1 && e.backlog(u) > 0
	for i, block := range p.blocks {
		d.fresh[i] = refill && !block.waiting
		if block.waiting {
			d.Blocks[i] = dci.Block{MCS: block.mcs, NDI: block.ndi, RV: lte.RedundancyVersions[(block.sent-block.missed)%4]}
			if block.mcs == 0 && d.Blocks[i].RV == 1 {
				d.Blocks[i].RV = 0 // or it would be disabled
			}
		}
	}
	if e.adapt(u, d) == 0 && d.fresh != [lte.MaxCodewords]bool{} {
		return false
	}
	return e.keepsSizes(u, d)
}

// keepsSizes reports whether each old block of a draft has its size, as it may not in a subframe of another length.
// For a UE that knows the size, it takes an MCS that gives only the modulation.
func (e *ENB) keepsSizes(u *user, d *draft) bool {
	config := &u.config().PHY
	a, err := e.assignment(u, d)
	if !e.check(err) {
		return false
	}
	coded := e.codedBits(&a)
	for i, block := range d.process.blocks {
		b := &a.Blocks[i]
		switch {
		case !block.waiting:
		case coded[b.Codeword] == 0, !block.heard && b.Bits != 8*len(block.data):
			return false
		case float64(8*len(block.data)) > highestRate*float64(coded[b.Codeword]) && e.now < d.process.sent+patience:
			return false
		case b.Bits != 8*len(block.data):
			d.Blocks[i].MCS = implicitMCS(b.Modulation, config.QAM256 && d.Format != dci.Format1A && !d.Persistent)
		}
	}
	return true
}

func implicitMCS(modulation int, qam256 bool) int {
	for mcs := 31; ; mcs-- {
		if order, _ := tbs.Downlink(mcs, qam256); order == modulation {
			return mcs
		}
	}
}

// sendBlocks fills the new blocks of an assignment, and sends all.
func (e *ENB) sendBlocks(u *user, d *draft, a *lte.Assignment) {
	p, config := d.process, &u.config().PHY
	p.message, p.first, p.codewords, p.sent, p.inFlight = d.Message, d.first, a.Codewords(), e.now, true
	p.layers, p.mode, p.qam256 = a.Layers, config.TransmissionMode, config.QAM256
	if a.Scheme == lte.TransmitDiversity {
		p.layers = 1
	}
	for p.end = e.cell.PRB; !a.PRBs[0].Has(p.end - 1); {
		p.end--
	}
	softBuffer := transport.NIR(lte.SoftBits(u.upper.Capabilities().Category), lte.BlocksInMode(config.TransmissionMode), e.frame.DownlinkProcesses)
	sizes := e.codedBits(a)
	var coded [lte.MaxCodewords][]byte
	for i := range p.blocks {
		block, b := &p.blocks[i], &a.Blocks[i]
		switch {
		case !b.Enabled:
			continue
		case d.fresh[i]:
			*block = downlinkBlock{data: append(block.data[:0], e.assemble(u, b.Bits/8)...), waiting: true, mcs: b.MCS, ndi: b.NDI, highest: d.highest[i]}
			block.damaged = e.strikes(e.Faults.BLER, &e.Stats.Injected.Damaged)
			e.Stats.Downlink.MCS, e.Stats.Downlink.Layers = b.MCS, p.layers
		default:
			e.Stats.Downlink.Retransmissions++
		}
		block.codeword = b.Codeword
		coded[b.Codeword] = e.encode(a, i, block.data, sizes[b.Codeword], softBuffer)
		if block.sent++; block.sent == 1 && block.damaged {
			e.damage(coded[b.Codeword], b.Bits)
		}
	}
	e.check(e.tx.PDSCH(a, e.sharedConfig(u, a), coded))
}

// assemble returns a MAC PDU with the control elements that are due, and the logical channels in order.
func (e *ENB) assemble(u *user, size int) []byte {
	b := &e.builder
	b.Start(size)
	if u.identity != nil {
		if payload, ok := b.Control(pdu.ContentionResolution, pdu.IdentityBytes); ok {
			copy(payload, u.identity)
			u.identity = nil
		}
	}
	if u.timing.due(e.now, u.config().MAC.TimeAlignmentTimer) {
		if payload, ok := b.Control(pdu.TimingAdvance, 1); ok {
			payload[0] = u.timing.command(e.now)
			e.Stats.TimingCommands++
		}
	}
	for lcid := range api.MaxLCID + 1 {
		for len(b.Room()) > 0 && u.upper.Pending(lcid) > 0 {
			n := u.upper.Fill(lcid, b.Room())
			if n == 0 {
				break
			}
			b.SDU(lcid, n)
		}
	}
	if e.sendsToSleep(u) {
		if _, ok := b.Control(pdu.DRXCommand, 0); ok {
			u.sleep.Command(e.now)
			e.Stats.DRXCommands++
		}
	}
	return e.malform(b.Finish(e.block))
}
