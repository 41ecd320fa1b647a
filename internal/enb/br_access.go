package enb

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/enb/ulrx"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/ltem/mpdcch"
	"github.com/lteue/lteue/internal/phy/ul/prach/occasion"
	api "github.com/lteue/lteue/mac"
)

// maxBRContentions bounds those that are under way, so that each Msg4 is in time.
const maxBRContentions = 4

// brPreamble waits for its RAR, in a window.
type brPreamble struct {
	ulrx.LevelPreamble
	window lte.Timing
}

func (b *brCell) takePreamble(p ulrx.LevelPreamble) {
	b.stats.Preambles++
	b.stats.BR.Preambles[p.Level]++
	if spends(&b.faults.LostResponses, &b.stats.Injected.LostResponses) {
		return
	}
	window := lte.Timing{Start: b.setup.BR.Levels[p.Level].End(p.TTI) + mac.WindowDelay, Repetitions: b.setup.Common.BR.Levels[p.Level].RARWindow - 1}
	b.preambles = append(b.preambles, brPreamble{p, window})
}

// contentions counts the UEs between their RAR and their Msg4.
func (b *brCell) contentions() (count int) {
	for _, u := range b.ues {
		count += bit(u.upper == nil || u.contentionIdentity != nil)
	}
	return count
}

// sendRAR answers the oldest PRACH that can still be answered, if its search space has a candidate now.
func (b *brCell) sendRAR() {
	b.preambles = slices.DeleteFunc(b.preambles, func(p brPreamble) bool { return p.window.End() < b.now })
	if len(b.preambles) == 0 || b.now < b.preambles[0].window.Start || b.contentions() >= maxBRContentions {
		return
	}
	first := b.preambles[0]
	narrowband := b.setup.Common.BR.Levels[first.Level].Narrowbands[0]
	if b.faults.WrongNarrowband {
		narrowband = (narrowband + lte.Narrowbands(b.cell.PRB) - 1) % lte.Narrowbands(b.cell.PRB)
	}
	space, sinr := mpdcch.RandomAccess(b.cell, &b.setup.Common, first.Level, narrowband), b.misjudged(b.rrc.Config().BR.LevelSNR(first.Level))
	candidate, ok := b.candidateNow(&space, &b.accessWindow, mpdcchRepetitions(sinr))
	if !ok || !b.answer(&first, &space, candidate, sinr) {
		b.held |= 1 << space.Narrowband(b.now)
	}
}

// answer sends the RARs for the first preamble and others of its PRACH, as far as there is room for their Msg3s.
func (b *brCell) answer(first *brPreamble, space *mpdcch.Space, candidate *mpdcch.Candidate, sinr float64) bool {
	const rarBytes, crowdedBackoff = 7, 12
	alike := func(p brPreamble) bool { return p.TTI == first.TTI && p.Level == first.Level }
	var store [maxBRContentions]brPreamble
	answered := store[:0]
	for _, p := range b.preambles {
		if alike(p) && len(answered) < maxBRContentions-b.contentions() {
			answered = append(answered, p)
		}
	}
	mode := lte.ModeOfLevel(first.Level)
	d := space.NewDCI(lte.Identity{RNTI: occasion.RNTIBR(first.TTI, first.FrequencyIndex), Kind: lte.KindRA}, *candidate, mpdcch.Assigns)
	d.Message.Narrowband, d.Message.TPC = space.Narrowband(b.now), bit(mode == lte.ModeA)
	bits := 8 * (1 + rarBytes*len(answered))
	a, _ := b.adaptPDSCH(&d, sinr, bits, bits, false)
	// In mode B only the MPDCCH need be in the window (TS 36.321 5.1.4).
	if end := [...]lte.TTI{lte.ModeA: a.At.End(), lte.ModeB: d.At.End()}[mode]; end > first.window.End() || !b.draftPDSCH(&a) {
		return false
	}
	responses := pdu.RARs{Short: mode == lte.ModeB, Backoff: crowdedBackoff * bit(len(b.preambles) > len(answered))}
	var grants [maxBRContentions]lte.Grant
	rnti := b.latestRNTI
	for _, p := range answered {
		rnti = b.freeRNTI(rnti)
		fields, g, ok := b.draftMsg3(p.Level, a.At.End(), lte.Identity{RNTI: rnti, Kind: lte.KindTemporary})
		if !ok {
			break
		}
		b.commit() // so that the next is placed beside it
		grants[len(responses.List())] = g
		responses.Add(pdu.RAR{Preamble: p.Index, TimingAdvance: max(int(math.Round(p.Delay/advanceStep)), 0), Grant: fields.Bits(b.cell), RNTI: rnti})
	}
	if len(responses.List()) == 0 {
		return false
	}
	b.transmit(&d, &a, responses.Append(b.scratch.pdu[:0]))
	b.stats.Backoffs += bit(responses.Backoff > 0)
	for i, rar := range responses.List() {
		b.stats.RARs++
		u := b.addUE(rar.RNTI, first.Level)
		u.timing = timingLoop{aligned: a.At.End()}
		u.ulHARQ.processes[0].begin(&grants[i], grants[i].Sent.Start)
		b.expect(u, 0)
		b.preambles = slices.DeleteFunc(b.preambles, func(p brPreamble) bool { return alike(p) && p.Index == rar.Preamble })
	}
	return true
}

// draftMsg3 places the smallest PUSCH that holds an RRCConnectionRequest, after an RAR that ends in some subframe.
func (b *brCell) draftMsg3(level int, end lte.TTI, id lte.Identity) (fields dci.BRRARGrant, g lte.Grant, ok bool) {
	const bits, noPowerChange, relativeNarrowbands = 56, 3, 4
	common, count := &b.setup.Common, lte.Narrowbands(b.cell.PRB)
	own := common.BR.Levels[level].Narrowbands[0]
	r := grantRequest{mode: lte.ModeOfLevel(level), prbs: 2}
	r.tbChoice = tbChoice{wanted: bits, least: bits, most: maxBRTBBits, sinr: b.rrc.Config().BR.LevelSNR(level), numbers: 4, mcss: 8}
	fields = dci.BRRARGrant{Mode: r.mode, TPC: noPowerChange}
	if r.mode == lte.ModeB {
		fields.TPC, r.numbers, r.mcss = 0, 8, 4
	}
	r.resolve = func(f grantFields) (lte.Grant, bool) {
		fields.Narrowband, fields.Resources, fields.RepetitionNumber, fields.MCS = f.narrowband, f.resources, f.number, f.mcs
		if r.mode == lte.ModeB {
			fields.Narrowband = (f.narrowband + count - own) % count
		}
		g, _, err := fields.Grant(b.cell, common, level, own, id)
		g.Sent = b.setup.BR.Span(b.setup.BR.Msg3Start(end, false, g.BR.Count), g.BR.Count)
		return g, err == nil && (r.mode == lte.ModeA || fields.Narrowband < relativeNarrowbands)
	}
	g, _, ok = b.placeGrant(&r, func(*lte.Grant) bool { return true })
	return fields, g, ok
}

// takeMsg3 returns the UE whom the rest of a Msg3 is for, or nil (TS 36.321 5.1.5).
func (b *brCell) takeMsg3(u *brUE, elements []pdu.Element) *brUE {
	b.stats.Accesses++
	u.dropped = true
	for _, element := range elements {
		switch element.LCID {
		case pdu.CRNTI:
			return b.resume(lte.RNTI(binary.BigEndian.Uint16(element.Data)), u.ceLevel)
		case api.CCCH:
			u.keepIdentity(element.Data, b.setup.Common.BR.Levels[u.ceLevel].ContentionTimer)
			u.upper, u.waitingSince = b.rrc.AdmitBR(u.rnti, u.ceLevel), b.now-calendarSpan // Msg4 comes first
			return u
		}
	}
	return nil
}

// resume takes back a UE that has named its C-RNTI. A grant in the common search space resolves its contention.
func (b *brCell) resume(rnti lte.RNTI, level int) *brUE {
	i := slices.IndexFunc(b.ues, func(u *brUE) bool { return u.rnti == rnti && u.upper != nil && u.contentionIdentity == nil })
	if i < 0 {
		return nil
	}
	u := b.ues[i]
	u.resolveContention()
	for i := range u.combiners {
		// A grant that has crossed Msg3 may well have been taken.
		if p := &u.ulHARQ.processes[i]; p.state != ulPlanned {
			u.finish(p)
		}
	}
	u.recurring, u.ulSPS = brRecurrence{}, spsGrant{}
	u.pucchReleased = !u.order.pending && u.latest().PHY.SR.Enabled
	u.ceLevel, u.accessing, u.resumed, u.waitingSince = level, true, true, b.now-calendarSpan
	u.order.pending, u.misses, u.bsr.requested, u.timing = false, 0, true, timingLoop{aligned: b.now}
	return u
}

// newest returns the UE whose Msg3 came last, or nil, as it does if the cell has no BL/CE UEs.
func (b *brCell) newest() *ueContext {
	if b == nil {
		return nil
	}
	for _, u := range slices.Backward(b.ues) {
		if u.upper != nil {
			return u.ueContext
		}
	}
	return nil
}
