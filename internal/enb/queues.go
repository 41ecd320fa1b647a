package enb

import (
	"cmp"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	api "github.com/lteue/lteue/mac"
)

// Both schedulers serve the UE that has waited longest. These head starts, in subframes, put what is urgent in front
// without starving the rest. A UE with a load falls back by a subframe for each PRB that it has had more than another.
const (
	// accessLead is for Msg4, the retransmissions of Msg3, and PDCCH orders: ra-ContentionResolutionTimer runs.
	accessLead = 100_000
	harqLead   = 10_000
	// signallingLead is for a UE that is being set up, and sparseLead for one with only a small packet or an SR.
	signallingLead, sparseLead = 200, 100

	sparseBytes = 300
)

// wait is a UE's time in one queue.
type wait struct {
	waiting bool
	since   lte.TTI
	// bytes is the downlink's backlog when it was last counted.
	bytes int
	// ahead counts the PRBs that the UE has had beyond the loaded UE that has had fewest.
	ahead int
}

// update returns the subframes that the UE has waited, if it still does.
func (w *wait) update(now lte.TTI, waiting bool) lte.TTI {
	if !w.waiting || !waiting {
		w.since = now
	}
	w.waiting = waiting
	return now - w.since
}

func (w *wait) served(prbs int) {
	const mostAhead = 2 * lte.MaxPRB
	w.waiting, w.ahead = false, min(w.ahead+prbs, mostAhead)
}

// claim is a UE's place in a queue.
type claim struct {
	ue       *ueContext
	wait     *wait
	priority lte.TTI
	// bytes is the new data that waits, or 0 if something of a fixed size comes first.
	bytes int
}

// queues holds the UEs that want something of the present subframe, the most urgent first.
type queues struct {
	*cellContext
	dl, ul []claim
	// contended is set if they hold more than one UE.
	contended bool
}

func (q *queues) fill(active []*ueContext) {
	const longWait = 10
	q.dl, q.ul, q.contended = q.dl[:0], q.ul[:0], false
	if !q.hasDownlink() {
		return
	}
	claimants := 0
	for _, u := range active {
		u.updateActiveTime()
		dl, wantsDL := u.dlClaim()
		ul, wantsUL := u.ulClaim()
		dlWaited, ulWaited := u.dlWait.update(q.now, wantsDL), u.ulWait.update(q.now, wantsUL)
		if wantsDL {
			dl.wait, dl.priority = &u.dlWait, dl.priority+dlWaited
			q.dl = append(q.dl, dl)
		}
		if wantsUL {
			ul.wait, ul.priority = &u.ulWait, ul.priority+ulWaited
			q.ul = append(q.ul, ul)
		}
		if wantsDL || wantsUL {
			claimants++
		}
		if u.upper != nil {
			u.upper.SetQueued(len(active) > 1 && max(dlWaited, ulWaited) > longWait)
		}
	}
	q.contended = claimants > 1
	rank(q.dl)
	rank(q.ul)
}

// rank sorts a queue. Turns alone would not be fair, since shares are rounded and subframes differ.
func rank(queue []claim) {
	least := math.MaxInt
	for _, c := range queue {
		if c.bytes > sparseBytes {
			least = min(least, c.wait.ahead)
		}
	}
	for i := range queue {
		c := &queue[i]
		c.wait.ahead = max(c.wait.ahead-least, 0)
		if c.bytes > sparseBytes {
			c.priority -= lte.TTI(c.wait.ahead)
		}
	}
	slices.SortFunc(queue, func(a, b claim) int {
		if a.priority != b.priority {
			return cmp.Compare(b.priority, a.priority)
		}
		return cmp.Compare(a.ue.rnti, b.ue.rnti)
	})
}

// dlClaim reports whether the UE has anything to be assigned.
func (u *ueContext) dlClaim() (claim, bool) {
	switch {
	case u.order.pending:
		return claim{ue: u, priority: accessLead}, u.now >= u.order.due
	case u.upper == nil || !u.reachable():
		return claim{}, false
	case u.contentionIdentity != nil || u.upper.Pending(api.CCCH) > 0:
		return claim{ue: u, priority: accessLead}, true
	case u.dlHARQ.hasFailed():
		return claim{ue: u, priority: harqLead}, u.inActiveTime || u.usesDLSPS()
	}
	// Once it is a load, it stays one until the UE is served.
	if w := &u.dlWait; !w.waiting || w.bytes <= sparseBytes {
		w.bytes = u.backlog()
	}
	c := u.claimFor(u.dlWait.bytes)
	return c, u.inActiveTime && (c.bytes > 0 || u.pucchReleased) || u.usesDLSPS()
}

// ulClaim reports whether the UE has anything to be granted, or a TPC command that no grant would carry.
func (u *ueContext) ulClaim() (claim, bool) {
	switch {
	case u.order.pending || u.upper != nil && !u.reachable() || u.scell != nil && (!u.scell.aligned || !u.scell.signalled.HasUplink):
		return claim{}, false
	case u.upper == nil:
		return claim{ue: u, priority: accessLead}, u.ulHARQ.hasFailed()
	case u.ulHARQ.hasFailed():
		return claim{ue: u, priority: harqLead}, true
	}
	config := &u.config().PHY
	return u.claimFor(max(u.bsr.demand, 1)), u.inActiveTime && (u.bsr.wantsGrant() || u.policy.CSIOnly && u.wantsCSI(u.now+horizon)) ||
		u.ulSPS.Interval > 0 || config.TPCPUCCH.RNTI != 0 || config.TPCPUSCH.RNTI != 0
}

func (u *ueContext) claimFor(bytes int) claim {
	c := claim{ue: u, bytes: bytes}
	if !u.settled() {
		c.priority = signallingLead
	} else if bytes <= sparseBytes {
		c.priority = sparseLead
	}
	return c
}

// seat returns how many claims from the head of a queue some CCEs and PRBs can serve, if each takes at least so many
// PRBs. Behind the first, whose PDCCH must not be blocked, it puts the smallest in front: the larger share what they leave.
func seat(queue []claim, cces, prbs, narrowest int) (seats int) {
	for seats < len(queue) {
		cces -= queue[seats].ue.dl.aggregationLevel()
		prbs -= narrowest
		if seats > 0 && min(cces, prbs) < 0 {
			break
		}
		seats++
	}
	slices.SortStableFunc(queue[min(1, seats):seats], func(a, b claim) int { return cmp.Compare(a.bytes, b.bytes) })
	return seats
}

// maxBlocked bounds the UEs that a scheduler tries in vain in one subframe.
const maxBlocked = 32

// fairShare returns the PRBs for one of the UEs that are still to be seated.
func fairShare(prbs, seats, claims, narrowest int) int {
	ues := max(min(seats, claims), 1)
	return min(max(prbs/ues, narrowest), prbs)
}
