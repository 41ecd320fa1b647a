package enb

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/enb/ulrx"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/dl/dci"
	"github.com/lteue/lteue/internal/phy/ul/prach/occasion"
	api "github.com/lteue/lteue/mac"
)

const (
	// orderedPreamble is the one that a PDCCH order assigns, if the cell keeps any from contention.
	orderedPreamble = 63
	// noPreamble stands for an occasion of which none is answered: its RAR PDU has only a backoff indicator.
	noPreamble = -1
	// crowd is a number of preambles that can hide each other altogether.
	crowd    = 16
	maxRARs  = 8 // in one PDU
	msg3PRBs = 3
)

// randomAccess answers a cell's preambles, and resolves their contention (TS 36.321 5.1).
type randomAccess struct {
	*cellContext
	ues    *ueTable
	pdsch  *pdschRegion
	ulGrid *ulGrid

	// preambles wait for their RAR, oldest first.
	preambles []preamble
	backoff   backoff
}

type preamble struct {
	ulrx.Preamble
	windowEnd lte.TTI
}

func (p *preamble) raRNTI() lte.RNTI { return occasion.RNTI(p.TTI, p.FrequencyIndex) }

// pdcchOrder tells a UE to align itself anew by random access. It is repeated from subframe due on.
type pdcchOrder struct {
	lte.Order
	pending bool
	due     lte.TTI
}

// rar is a response in the making.
type rar struct {
	pdu.RAR
	grant lte.Grant
	msg3  lte.TTI
	// owner is the UE that was given the preamble, or nil under contention.
	owner *ueContext
}

// takeOccasion takes the preambles of the PRACH that began in subframe start, and its power in dBFS.
func (a *randomAccess) takeOccasion(start lte.TTI, preambles []ulrx.Preamble, power float64) {
	windowEnd := a.setup.PRACH.End(start) + mac.WindowDelay + lte.TTI(a.setup.Common.RACH.RARWindow) - 1
	room, before := a.room(), len(a.preambles)
	for _, p := range preambles {
		a.stats.Preambles++
		lost := spends(&a.faults.LostResponses, &a.stats.Injected.LostResponses)
		if !lost && (len(a.preambles) < room || a.owner(p.Index) != nil) {
			a.preambles = append(a.preambles, preamble{p, windowEnd})
		}
	}
	if a.rrc.Config().UEs() == 1 {
		return
	}
	// UEs that drew one preamble, and those that hide each other, show only in the power.
	contenders := max(float64(len(preambles)), math.Pow(10, (power-a.preambleLevel())/10))
	a.backoff.update(start, contenders, a.intake())
	if len(a.preambles) == before && (len(preambles) > 0 || contenders > crowd) && a.backoff.indicator > 0 {
		a.preambles = append(a.preambles, preamble{ulrx.Preamble{TTI: start, Index: noPreamble}, windowEnd})
	}
}

// room returns how many more contentions the cell can resolve in time. Further Msg3s would take the PRBs and the
// CCEs that the Msg4s need.
func (a *randomAccess) room() int {
	room := max(a.cell.ULPRB()/msg3PRBs, 2)
	for _, u := range a.ues.active {
		if u.upper == nil || u.contentionIdentity != nil {
			room--
		}
	}
	return room
}

// preambleLevel returns where a first preamble arrives, in dBFS, in a cell that makes up for all of the path loss.
func (a *randomAccess) preambleLevel() float64 {
	common := &a.setup.Common
	return a.level + units.Decibels[float64](lte.SubcarriersPerRB) + float64(common.RACH.InitialTarget-common.Power.P0PUSCH)
}

// intake returns how many UEs in a subframe the cell likes to take in.
func (a *randomAccess) intake() float64 {
	uplinkShare := min(2*float64(a.frame.UplinkCount(10))/10, 1)
	return float64(min(max(a.cell.ULPRB()/6, 2), maxRARs)) * uplinkShare / 10
}

// sendRAR answers, in one PDU, the oldest occasion that can still be answered, as far as there is room for the Msg3s.
func (a *randomAccess) sendRAR() {
	const lateBy = 3
	closed := a.now
	if a.faults.LateResponses {
		closed -= lateBy
	}
	a.preambles = slices.DeleteFunc(a.preambles, func(p preamble) bool { return p.windowEnd < closed })
	if len(a.preambles) == 0 || a.faults.LateResponses && a.now <= a.preambles[0].windowEnd {
		return
	}
	// The Msg3s are booked as they are placed, and struck out again if the PDU finds no room.
	soon, late := a.ulGrid.at(mac.Msg3Subframe(a.frame, a.now, false)), a.ulGrid.at(mac.Msg3Subframe(a.frame, a.now, true))
	soonBefore, lateBefore := *soon, *late
	var store [maxRARs]rar
	rars, answered := a.draftRARs(store[:0])
	responses := pdu.RARs{Backoff: a.backoff.indicator}
	for i := range rars {
		responses.Add(rars[i].RAR)
	}
	// A RAR is sent once, so it waits for a subframe that holds it well for as long as it can.
	rate := 0.6
	if a.now+lateBy > a.preambles[0].windowEnd {
		rate = highestRate
	}
	if answered == 0 || a.pdsch.sendCommon(lte.Identity{RNTI: a.preambles[0].raRNTI(), Kind: lte.KindRA}, responses.Append(nil), 0, rate) == 0 {
		*soon, *late = soonBefore, lateBefore
		return
	}
	if responses.Backoff > 0 {
		a.stats.Backoffs++
	}
	a.preambles = slices.Delete(a.preambles, 0, answered)
	for i := range rars {
		a.expectMsg3(&rars[i])
	}
}

// draftRARs appends the RARs of the next PDU, and returns how many of the waiting preambles that answers.
func (a *randomAccess) draftRARs(rars []rar) (_ []rar, answered int) {
	rnti := a.ues.latestRNTI
	for i := range a.preambles {
		p := &a.preambles[i]
		if p.Index == noPreamble && i == 0 {
			return rars, 1
		}
		if p.raRNTI() != a.preambles[0].raRNTI() || p.Index == noPreamble || len(rars) == maxRARs {
			break
		}
		r, ok := a.draftRAR(p, a.ues.freeRNTI(rnti))
		if !ok {
			break
		}
		if r.owner == nil {
			rnti = r.RNTI
		}
		rars = append(rars, r)
	}
	return rars, len(rars)
}

// draftRAR books the PRBs of a preamble's Msg3, if there are any.
func (a *randomAccess) draftRAR(p *preamble, temporary lte.RNTI) (r rar, ok bool) {
	const largerMCS = 7
	fields := dci.RARGrant{TPC: a.msg3TPC(p), Delay: a.policy.DelayMsg3}
	start, ok := a.ulGrid.placeMsg3(mac.Msg3Subframe(a.frame, a.now, fields.Delay))
	if !ok && !fields.Delay {
		fields.Delay = true
		start, ok = a.ulGrid.placeMsg3(mac.Msg3Subframe(a.frame, a.now, fields.Delay))
	}
	if !ok {
		return r, false
	}
	r.msg3, r.owner, fields.Resources = mac.Msg3Subframe(a.frame, a.now, fields.Delay), a.owner(p.Index), dci.RIV(a.cell.ULPRB(), start, msg3PRBs)
	id := lte.Identity{RNTI: temporary, Kind: lte.KindTemporary}
	if r.owner != nil {
		id, fields.CSIRequest = r.owner.id(), r.owner.pcell().aggregation == nil && r.owner.aperiodicCSIDue(r.msg3)
	}
	if rach := &a.setup.Common.RACH; fields.CSIRequest || p.Index >= rach.GroupA && p.Index < rach.Preambles {
		fields.MCS = largerMCS
	}
	var err error
	r.grant, err = fields.Grant(a.cell, id)
	r.RAR = pdu.RAR{Preamble: p.Index, TimingAdvance: max(int(math.Round(p.Delay/advanceStep)), 0), Grant: fields.Bits(), RNTI: id.RNTI}
	a.ulGrid.book(&lte.PUSCH{Grant: r.grant}, r.msg3)
	return r, a.check(err)
}

// msg3TPC takes back what a UE has ramped up after collisions, before it drowns others on PUCCH (TS 36.213 Table 6.2-1).
func (a *randomAccess) msg3TPC(p *preamble) int {
	const noChange, step = 3, 2
	if a.rrc.Config().UEs() == 1 {
		return noChange
	}
	return noChange - min(max(int((p.Power-a.preambleLevel())/step+0.5), 0), noChange)
}

func (a *randomAccess) expectMsg3(r *rar) {
	a.stats.RARs++
	u := r.owner
	if u == nil {
		u = a.ues.add(r.RNTI)
	} else {
		a.stats.Accesses++
		u.order.pending, u.misses = false, 0
		u.bsr.requested = u.arrive() || u.bsr.requested
	}
	if u.scell != nil {
		u.scell.aligned = true
		a.stats.Aggregation.Alignments++
	}
	if r.grant.CSIRequest {
		u.dl.csi.requested = r.msg3
	}
	u.timing = timingLoop{aligned: a.now}
	p := &u.ulHARQ.processes[a.uplinkFrame.UplinkProcess(r.msg3)]
	p.begin(&r.grant, r.msg3)
	a.ulGrid.expect(u, p, r.msg3)
}

// order has the downlink's scheduler send a PDCCH order.
func (a *randomAccess) order(u *ueContext, contention bool) {
	u.order = pdcchOrder{pending: true}
	if !contention && a.setup.Common.RACH.Preambles <= orderedPreamble && a.owner(orderedPreamble) == nil {
		u.order.Order = lte.Order{Preamble: orderedPreamble, Mask: a.policy.OrderMask}
	}
	a.ues.activate(u)
}

// owner returns the UE that was given a preamble, or nil.
func (a *randomAccess) owner(preamble int) *ueContext {
	if preamble < a.setup.Common.RACH.Preambles {
		return nil
	}
	for _, u := range a.ues.active {
		if u.order.pending && u.order.Preamble == preamble || u.ownsPreamble(preamble) {
			return u
		}
	}
	return nil
}

// takeMsg3 returns the UE whom the rest of a Msg3 is for, or nil (TS 36.321 5.1.5).
func (a *randomAccess) takeMsg3(u *ueContext, elements []pdu.Element) *ueContext {
	a.stats.Accesses++
	u.dropped = true
	for _, element := range elements {
		switch element.LCID {
		case pdu.CRNTI:
			return a.resume(lte.RNTI(binary.BigEndian.Uint16(element.Data)))
		case api.CCCH:
			u.keepIdentity(element.Data, a.setup.Common.RACH.ContentionTimer)
			a.ues.admit(u)
			return u
		}
	}
	return nil
}

// keepIdentity takes the CCCH SDU of a Msg3, whose contention is to be resolved within so many subframes.
func (u *ueContext) keepIdentity(sdu []byte, timer int) {
	if len(sdu) > 2 && spends(&u.faults.Collisions, &u.stats.Injected.Collisions) {
		sdu[2] ^= 1 // the winner's request differs in its identity
	}
	u.dropped, u.contentionIdentity, u.contentionEnd = false, make([]byte, pdu.IdentityBytes), u.now+lte.TTI(timer)
	copy(u.contentionIdentity, sdu)
}

// resume takes back a UE that has named its C-RNTI. A grant resolves its contention.
func (a *randomAccess) resume(rnti lte.RNTI) *ueContext {
	u := a.ues.byRNTI[rnti]
	if u == nil || u.upper == nil {
		return nil
	}
	// Unless it was ordered to, or handed over, it has given up on its SRs, and their resources with them.
	arrived := u.arrive()
	u.pucchReleased = !u.order.pending && !arrived
	u.order.pending, u.misses, u.bsr.requested, u.timing = false, 0, true, timingLoop{aligned: a.now}
	u.ulWait = wait{waiting: true, since: a.now - accessLead}
	a.ues.activate(u)
	return u
}
