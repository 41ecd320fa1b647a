package enb

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/enb/ulrx"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/enbtx"
	"github.com/lteue/lteue/internal/phy/dl/pbch"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
	"github.com/lteue/lteue/internal/phy/ltem/brpdsch"
	"github.com/lteue/lteue/internal/phy/ltem/mpdcch"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
	"github.com/lteue/lteue/internal/stack/rrc"
)

// brCell serves a cell's BL/CE UEs. When an MPDCCH can start, it books that with all that follows from it, up to the last
// repetition of the HARQ-ACK or PUSCH. The other UEs get what is left.
type brCell struct {
	// cellContext is the cell as SIB1-BR describes it.
	*cellContext
	tx     *enbtx.Transmitter
	mapper *mpdcch.Mapper
	rx     *ulrx.BR
	// table has the C-RNTIs of both kinds of UE, and grid the uplink of the ordinary ones.
	table *ueTable
	grid  *ulGrid

	ues          []*brUE
	latestRNTI   lte.RNTI
	preambles    []brPreamble
	accessWindow searchWindow
	calendar     calendar
	runs         []prbRun
	// control holds the PRBs of any UE's PUCCH.
	control lte.PRBSet
	// wide is the widest grant for category M2, in groups of three PRBs.
	wide  struct{ first, groups int }
	onAir []brTransmission
	// held has a bit for each narrowband that is kept free in this subframe, for one who has waited long.
	held       uint16
	queue      []*brUE
	candidates []mpdcch.Candidate
	once       lte.PUSCH
	// early is nil until a PUSCH has been decoded before its end.
	early *transport.SoftBuffer
	probe ulrx.RepeatedPUSCH
}

// brTransmission is an MPDCCH with its PDSCH, if it has one. A staged fault can keep either off the air.
type brTransmission struct {
	dci                 mpdcch.DCI
	assignment          lte.Assignment
	tb                  [maxWideTBBits / 8]byte
	sendsDCI, sendsData bool
	softBits            int
}

// brContext returns a cell's context for its BL/CE UEs.
func brContext(c *cellContext) (*cellContext, error) {
	serving, own := c.rrc.BR.Serving, *c
	if serving.Unusable != nil {
		return nil, fmt.Errorf("no BL/CE UE could use this cell: %w", serving.Unusable)
	}
	own.cell, own.defaults = new(serving.Cell), rrc.DefaultConfig(serving)
	own.cell.BR.RepeatsPBCH = own.cell.PRB > pbch.PRB
	var err error
	own.setup, err = uplink.NewSetup(own.cell, &serving.Common)
	return &own, err
}

// serveBR adds the part that a context is for.
func (c *Cell) serveBR(ctx *cellContext, grid *ulGrid) {
	c.br = &brCell{
		cellContext: ctx, tx: c.tx, mapper: mpdcch.NewMapper(ctx.cell), rx: c.receiver.rx.NewBR(ctx.setup), table: c.ues, grid: grid,
	}
	c.br.findRuns()
	c.receiver.br, c.pdsch.br, grid.br = c.br, c.br, c.br
}

// receive listens in an uplink subframe, and takes the CE levels' preambles out of those that the cell has found.
func (b *brCell) receive(t lte.TTI, found []ulrx.Preamble) []ulrx.Preamble {
	b.now = t + lte.ReplyDelay
	b.calendar.forget(t)
	for _, p := range b.rx.Follow() {
		b.takePreamble(p)
	}
	for i := 0; i < len(b.ues) && b.frame.HasUplink(t); i++ {
		b.listen(b.ues[i], t)
	}
	levels := b.setup.Common.BR.Levels[:b.setup.Common.BR.LevelCount]
	return slices.DeleteFunc(found, func(p ulrx.Preamble) bool {
		return p.Index >= levels[0].FirstPreamble && p.Index <= levels[len(levels)-1].LastPreamble
	})
}

// send schedules a subframe that has a downlink, and puts on the grid what it has.
func (b *brCell) send(t lte.TTI) {
	b.now, b.held = t, 0
	b.ues = slices.DeleteFunc(b.ues, b.retire)
	for _, u := range b.ues {
		b.recur(u)
	}
	b.rrc.BR.Page(t, b.page)
	b.sendRAR()
	b.schedule()

	power := pdsch.Config{PB: b.setup.Common.PB, Beams: firstAntenna}
	if a, ok := brpdsch.SIB1(b.cell, t); ok {
		b.check(b.tx.RepeatedPDSCH(&a, power, b.rrc.BR.SIB1, 0))
	}
	if a, _, ok := brpdsch.SI(b.cell, t); ok && !b.faults.NoSI {
		b.check(b.tx.RepeatedPDSCH(&a, power, b.rrc.BR.SI, 0))
	}
	b.onAir = slices.DeleteFunc(b.onAir, func(x brTransmission) bool { return t > max(x.dci.At.End(), x.assignment.At.End()) })
	for i := range b.onAir {
		x := &b.onAir[i]
		if x.sendsDCI {
			b.check(b.mapper.Put(b.tx.Grids(), t, &x.dci, 1))
		}
		if x.sendsData {
			b.check(b.tx.RepeatedPDSCH(&x.assignment, power, x.tb[:x.assignment.TBs[0].Bits/8], x.softBits))
		}
	}
}

// transmit books what has been drafted, and has a DCI sent, with the TB of its assignment if it has one.
func (b *brCell) transmit(d *mpdcch.DCI, a *lte.Assignment, tb []byte) *brTransmission {
	b.commit()
	b.onAir = append(b.onAir, brTransmission{dci: *d, sendsDCI: true, sendsData: a != nil})
	x := &b.onAir[len(b.onAir)-1]
	if a != nil {
		x.assignment = *a
		copy(x.tb[:], tb)
	}
	return x
}

// leftOver returns the longest run of PRBs that the present subframe has for other UEs.
func (b *brCell) leftOver() (low, high int) {
	taken, broadcast := b.calendar.at(b.now).downlink, b.cell.BroadcastNarrowbands(b.now)
	for narrowband := range lte.Narrowbands(b.cell.PRB) {
		if broadcast>>narrowband&1 != 0 {
			taken.Join(lte.NarrowbandSet(b.cell.PRB, narrowband))
		}
	}
	if len(pbch.Copies(&b.cell.Cell, b.now.Subframe())) > 0 {
		taken.Join(b.centre())
	}
	start, length := longestRun(taken, b.cell.PRB)
	return start, start + length
}

// centre returns the PRBs of the PBCH and the synchronisation signals.
func (b *brCell) centre() lte.PRBSet { return span((b.cell.PRB-pbch.PRB)/2, (b.cell.PRB+pbch.PRB+1)/2) }

// schedule serves the UEs that have work, those first that have waited longest.
func (b *brCell) schedule() {
	const longWait = 100
	b.queue = b.queue[:0]
	for _, u := range b.ues {
		if u.wantsMPDCCH() {
			b.queue = append(b.queue, u)
		} else {
			u.waitingSince = b.now
		}
	}
	slices.SortStableFunc(b.queue, func(x, y *brUE) int { return cmp.Compare(x.waitingSince, y.waitingSince) })
	for _, u := range b.queue {
		space := u.space()
		candidate, ok := b.candidateNow(&space, &u.window, u.mpdcchRepetitions())
		switch {
		case ok && b.serve(u, &space, candidate):
			u.waitingSince = b.now
		case b.now > u.waitingSince+longWait && len(b.queue) > 1:
			b.held |= 1 << space.Narrowband(b.now)
		}
		if u.upper != nil {
			u.upper.SetQueued(len(b.queue) > 1 && b.now > u.waitingSince+longWait)
		}
	}
}

// serve reports whether a UE has been sent anything on a candidate. The two directions take turns. The other fills in,
// but not for so long that it keeps the UE from ever being free.
func (b *brCell) serve(u *brUE, space *mpdcch.Space, candidate *mpdcch.Candidate) bool {
	const fillFor, blockedAfter = 4, 500
	switch {
	case !u.isFree(candidate.At, downlinkUse):
		return false
	case u.order.pending:
		return b.sendOrder(u, space, candidate)
	case u.owesAck && b.sendAck(u, space, candidate), b.sendRelease(u, space, candidate):
		return true
	}
	own, other, waits := (*brCell).assign, (*brCell).grant, u.nextAssignment() >= 0
	if u.grantsNext {
		own, other, waits = other, own, u.nextGrant() >= 0
	}
	if own(b, u, space, candidate) {
		u.grantsNext, u.turnSince = !u.grantsNext, b.now
		return true
	}
	if !waits {
		u.turnSince = b.now
	}
	return (b.now <= u.turnSince+fillFor || b.now > u.turnSince+blockedAfter) && other(b, u, space, candidate)
}

// searchWindow keeps the candidates of one window of a search space that fill its narrowband.
type searchWindow struct {
	space      mpdcch.Space
	end        lte.TTI
	candidates []mpdcch.Candidate
}

// candidateNow returns the shortest one that starts in the present subframe and is sent so many times, or as often as any can be.
func (b *brCell) candidateNow(space *mpdcch.Space, w *searchWindow, repetitions float64) (*mpdcch.Candidate, bool) {
	narrowband := space.Narrowband(b.now)
	if b.held>>narrowband&1 != 0 || b.calendar.at(b.now).downlink.Meets(lte.NarrowbandSet(b.cell.PRB, narrowband)) {
		return nil, false
	}
	b.findCandidates(space, w)
	for i := range w.candidates {
		c, longest := &w.candidates[i], w.candidates[len(w.candidates)-1].Count
		if c.At.Start != b.now || float64(c.Count) < min(repetitions, float64(longest)) {
			continue
		}
		// Broadcasts take some of its subframes, and of the longest no more is asked than any could give.
		if worth, free := b.draftMPDCCH(space, c); free && worth >= min(0.7*repetitions, 0.55*b.fullWorth(space, c)*float64(longest/c.Count)) {
			return c, true
		}
	}
	return nil, false
}

// fullWorth returns what a candidate would be worth without SIB1-BR and SI-BR.
func (b *brCell) fullWorth(space *mpdcch.Space, c *mpdcch.Candidate) (worth float64) {
	for t := c.At.Start; t <= c.At.End(); t++ {
		if b.cell.ValidDownlink(t) && space.Supported(t) {
			worth += b.worth(t, lte.NarrowbandSet(b.cell.PRB, space.Narrowband(t)))
		}
	}
	return worth
}

func (b *brCell) findCandidates(space *mpdcch.Space, w *searchWindow) {
	if w.space == *space && b.now <= w.end {
		return
	}
	window, _ := space.Window(b.now)
	w.space, w.end, w.candidates, b.candidates = *space, window.End(), w.candidates[:0], space.Candidates(b.candidates[:0], b.now)
	for _, c := range b.candidates {
		if c.Part == mpdcch.BothSets {
			w.candidates = append(w.candidates, c)
		}
	}
}

// page sends a message on the paging occasion of the present subframe, if there is room. It suits the cell's usual UE.
func (b *brCell) page(message []byte) bool {
	space := mpdcch.Paging(b.cell, &b.setup.Common, b.rrc.BR.Serving.PagingNarrowband(0), b.now)
	b.candidates = space.Candidates(b.candidates[:0], b.now)
	sinr := b.rrc.Config().BR.UsualSNR()
	for i := range b.candidates {
		c := &b.candidates[i]
		if worth, free := b.draftMPDCCH(&space, c); !free || worth < mpdcchRepetitions(sinr) {
			continue
		}
		d := space.NewDCI(lte.Identity{RNTI: lte.PagingRNTI, Kind: lte.KindPaging}, *c, mpdcch.Assigns)
		d.Message.Narrowband = space.Narrowband(c.At.Start)
		if a, _ := b.adaptPDSCH(&d, sinr, 8*len(message), 8*len(message), false); b.draftPDSCH(&a) {
			b.transmit(&d, &a, message)
			return true
		}
	}
	return false
}
