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
	"github.com/lteue/lteue/internal/phy/ul/prach/occasion"
	api "github.com/lteue/lteue/mac"
)

const (
	firstRNTI, lastRNTI = 0x46, 0xFFF3
	// orderedPreamble is the one that a PDCCH order assigns, if the cell keeps any from contention.
	orderedPreamble = 63
	// orderAgain is the subframes after which an order is repeated.
	orderAgain = 100
	// advanceStep is the unit of timing advance, in T_s.
	advanceStep = 16
)

// request is a preamble that waits for its response.
type request struct {
	ulrx.Preamble
	last lte.TTI // of its window
}

func (e *ENB) heardPreamble(p ulrx.Preamble) {
	e.Stats.Preambles++
	if !spends(&e.Faults.LostResponses, &e.Stats.Injected.LostResponses) {
		e.requests = append(e.requests, request{p, e.setup.PRACH.End(p.TTI) + mac.WindowDelay + lte.TTI(e.setup.Common.RACH.ResponseWindow) - 1})
	}
}

// respond answers the oldest preamble that can still be answered.
func (e *ENB) respond() {
	const lateBy = 3
	closed := e.now
	if e.Faults.LateResponses {
		closed -= lateBy
	}
	e.requests = slices.DeleteFunc(e.requests, func(r request) bool { return r.last < closed })
	if e.Faults.LateResponses && len(e.requests) > 0 && e.now <= e.requests[0].last {
		return
	}
	if len(e.requests) > 0 && (!e.Policy.DelayMsg3 && e.answerPreamble(&e.requests[0], false) || e.answerPreamble(&e.requests[0], true)) {
		e.requests = slices.Delete(e.requests, 0, 1)
	}
}

// answerPreamble sends a random access response, if there is room for it and for its Msg3.
func (e *ENB) answerPreamble(r *request, delay bool) bool {
	const blocks, noChange, largerMCS = 3, 3, 7
	t := mac.Msg3Subframe(e.frame, e.now, delay)
	start, room := e.uplinkRoom(t, 1)
	if room < blocks {
		return false
	}
	fields := dci.ResponseGrant{Resources: dci.RIV(e.cell.ULPRB(), start, blocks), TPC: noChange, Delay: delay}
	if rach := &e.setup.Common.RACH; r.Index >= rach.GroupA && r.Index < rach.Preambles {
		fields.MCS = largerMCS
	}
	id := lte.Identity{RNTI: e.lastRNTI%lastRNTI + 1, Kind: lte.KindTemporary}
	id.RNTI = max(id.RNTI, firstRNTI)
	u := e.owner(r.Index)
	if u != nil {
		id = lte.Identity{RNTI: u.rnti, Kind: lte.KindC}
		if fields.CSIRequest = e.wantsReport(u, t); fields.CSIRequest {
			fields.MCS = largerMCS
		}
	}
	grant, err := fields.Grant(e.cell, id)
	var responses pdu.Responses
	responses.Add(pdu.Response{Preamble: r.Index, TimingAdvance: max(int(math.Round(r.Delay/advanceStep)), 0), Grant: fields.Bits(), RNTI: id.RNTI})
	if !e.check(err) || e.sendCommon(lte.Identity{RNTI: occasion.RNTI(r.TTI, r.FrequencyIndex), Kind: lte.KindRA}, responses.Append(nil), 0) == 0 {
		return false
	}
	e.Stats.Responses++
	if u == nil {
		u, e.lastRNTI = e.newUser(id.RNTI), id.RNTI
		e.users = slices.Insert(e.users, 0, u)
	} else {
		e.Stats.Accesses++
		u.ordered, u.misses = false, 0
	}
	u.timing = timingLoop{aligned: e.now}
	p := &u.uplink[e.frame.UplinkProcess(t)]
	p.begin(&grant, t)
	e.expect(u, p, t)
	return true
}

// Order tells the UE that came last to align itself anew by random access, with a preamble of its own or by
// contention. It reports whether there is such a UE.
func (e *ENB) Order(contention bool) bool {
	for _, u := range e.users {
		if u.upper != nil {
			u.ordered, u.orderDue, u.order = true, 0, lte.Order{Preamble: orderedPreamble, Mask: e.Policy.OrderMask}
			if contention || e.setup.Common.RACH.Preambles > orderedPreamble {
				u.order = lte.Order{}
			}
			return true
		}
	}
	return false
}

func (e *ENB) order(u *user) {
	if e.now < u.orderDue {
		return
	}
	m := dci.NewOrder(e.cell, u.order)
	if at, ok := e.placeFor(u, &m); ok {
		e.sendDedicated(&m, u, at)
		u.orderDue = e.now + orderAgain
	}
}

// owner returns the user that was given a preamble, or nil.
func (e *ENB) owner(preamble int) *user {
	for _, u := range e.users {
		if u.ordered && preamble != 0 && u.order.Preamble == preamble {
			return u
		}
	}
	return nil
}

// resolve takes a Msg3, and returns the user whom the rest of it is for, or nil (TS 36.321 5.1.5).
func (e *ENB) resolve(u *user, elements []pdu.Element) *user {
	e.Stats.Accesses++
	u.dropped = true
	for _, element := range elements {
		switch element.LCID {
		case pdu.CRNTI:
			return e.resume(lte.RNTI(binary.BigEndian.Uint16(element.Data)))
		case api.CCCH:
			if len(element.Data) > 2 && spends(&e.Faults.Collisions, &e.Stats.Injected.Collisions) {
				element.Data[2] ^= 1 // the winner's request differs in its identity
			}
			u.identity = make([]byte, pdu.IdentityBytes)
			copy(u.identity, element.Data)
			u.dropped, u.upper = false, e.admit(u.rnti)
			return u
		}
	}
	return nil
}

// resume takes back a user that has come by random access. A grant resolves its contention.
func (e *ENB) resume(rnti lte.RNTI) *user {
	for _, u := range e.users {
		if u.rnti == rnti && u.upper != nil {
			// Unless it was ordered to, it has given up on its scheduling requests, and their resources with them.
			u.released = !u.ordered
			u.ordered, u.misses, u.requested, u.timing = false, 0, true, timingLoop{aligned: e.now}
			return u
		}
	}
	return nil
}
