package mac

import (
	"bytes"
	"errors"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/ul/prach/occasion"
	"github.com/lteue/lteue/mac"
	"github.com/lteue/lteue/phy"
)

// AccessStep is something that happens during random access (TS 36.321 5.1).
type AccessStep uint8

// The steps. After NoRAR, NoResolution and ContentionLost comes another preamble, or Exhausted.
const (
	PreambleSent AccessStep = iota
	RARReceived
	Msg3Sent
	Completed
	NoRAR
	NoResolution
	ContentionLost
	Exhausted
)

// Attempt describes the latest preamble and what came of it.
type Attempt struct {
	lte.Preamble
	// Number is PREAMBLE_TRANSMISSION_COUNTER, and RNTI the RA-RNTI.
	Number int
	RNTI   lte.RNTI
	// RAR and Grant are set from RARReceived on.
	RAR   pdu.RAR
	Grant lte.Grant
}

// ErrMask says that a PDCCH order was dropped.
var ErrMask = errors.New("the PDCCH order's mask allows no PRACH of this cell (TS 36.321 7.3)")

type accessPhase uint8

const (
	noAccess accessPhase = iota
	awaitingOccasion
	awaitingRAR
	resolving
	exhausted
)

// Distances in subframes, from TS 36.321 5.1.4 and TS 36.213 6.1.1.
const (
	// WindowDelay leads from a preamble's end to its RAR window.
	WindowDelay = 3
	msg3Delay   = 6
	orderDelay  = 6
)

// maxCCCH bounds a CCCH SDU, which is 6 bytes for RRC.
const maxCCCH = 128

type access struct {
	Attempt
	phase    accessPhase
	ordered  bool
	handover bool
	order    lte.Order
	groupB   bool
	backoff  int

	// next is the preamble that has been chosen for subframe nextAt.
	next   lte.Preamble
	nextAt lte.TTI

	notBefore, windowStart, windowEnd lte.TTI
	temporary                         lte.RNTI
	contention                        lte.Timer
	// sent is the subframe of this attempt's first Msg3.
	sent lte.TTI
	// provisional is set while the timing advance is that of an unresolved contention.
	provisional bool

	// msg3 is the Msg3 buffer; ccch is its SDU, if it does not name a C-RNTI.
	msg3, ccch []byte
	rars       pdu.RARs
}

func (a *access) reset() {
	const usualMsg3 = 256 // bytes
	if a.msg3 == nil {
		a.msg3, a.ccch = make([]byte, 0, usualMsg3), make([]byte, 0, maxCCCH)
	}
	*a = access{msg3: a.msg3[:0], ccch: a.ccch[:0]}
}

func (a *access) dedicated() bool { return a.order.Preamble != 0 }

// startAccess is TS 36.321 5.1.1.
func (e *Entity) startAccess(notBefore lte.TTI, order *lte.Order) {
	a := &e.access
	a.reset()
	a.phase, a.notBefore, a.Number = awaitingOccasion, notBefore, 1
	if c := e.coverage; c != nil {
		c.level, c.attempts = e.startLevel(), 0
	}
	if order != nil {
		a.ordered, a.order = true, *order
	}
}

// Order handles a PDCCH order.
func (e *Entity) Order(order lte.Order) {
	if order.Preamble == 0 {
		order.Mask = 0
	}
	switch c := e.cell(order.Cell); {
	case e.coverage != nil:
		e.orderLevel(order)
	case c.scell != nil && (c.occasions == nil || order.Preamble == 0):
		e.Listener.Dropped(e.now, ErrSCellOrder)
	case !c.occasions.HasMask(order.Mask):
		e.Listener.Dropped(e.now, ErrMask)
	case e.access.phase == noAccess:
		e.startAccess(max(e.now+orderDelay, c.activated.from), &order)
	}
}

// accessedCell returns the cell whose PRACH is used. The RAR always comes on the PCell.
func (e *Entity) accessedCell() *servingCell { return e.cell(e.access.order.Cell) }

// rach returns the power ramping and preambleTransMax of that cell.
func (e *Entity) rach() *lte.RACHConfig {
	if scell := e.accessedCell().scell; scell != nil {
		return &scell.Common.RACH
	}
	return &e.Common.RACH
}

// preamble is TS 36.321 5.1.2 and 5.1.3.
func (e *Entity) preamble(t lte.TTI) *lte.Preamble {
	if e.Dictate != nil && e.access.order.Cell == 0 {
		return e.dictatedPreamble(t)
	}
	a := &e.access
	if a.phase != awaitingOccasion || t < a.notBefore {
		return nil
	}
	if e.coverage != nil {
		return e.repeatedPreamble(t)
	}
	if a.nextAt < t {
		e.selectResource(t)
	}
	if a.nextAt != t {
		return nil
	}
	return e.sendPreamble(t, a.next.Index, a.next.FrequencyIndex)
}

// selectResource chooses a preamble and its PRACH, if subframe t has one. In TDD the UEs that contend
// spread over the next two subframes as well.
func (e *Entity) selectResource(t lte.TTI) {
	a, subframes := &e.access, lte.TTI(1)
	if e.Cell.Duplex == phy.TDD && !a.dedicated() {
		subframes = 3
	}
	if _, count := e.accessedCell().occasions.At(t, a.order.Mask); count == 0 {
		return
	}
	total := 0
	for at := t; at < t+subframes; at++ {
		_, count := e.accessedCell().occasions.At(at, a.order.Mask)
		total += count
	}
	a.next.Index, a.nextAt = e.selectPreamble(), t
	for chosen := e.random.IntN(total); ; a.nextAt++ {
		opportunities, count := e.accessedCell().occasions.At(a.nextAt, a.order.Mask)
		if chosen < count {
			a.next.FrequencyIndex = opportunities[chosen].FrequencyIndex
			return
		}
		chosen -= count
	}
}

// dictatedPreamble starts an attempt wherever the procedure stands.
func (e *Entity) dictatedPreamble(t lte.TTI) *lte.Preamble {
	dictated, ok := e.Dictate()
	if !ok {
		return nil
	}
	a := &e.access
	if a.phase == noAccess || a.phase == exhausted {
		e.startAccess(t, nil)
	}
	e.flushMsg3()
	a.contention.Stop()
	a.temporary = 0
	if c := e.coverage; c != nil {
		c.level = min(dictated.Level, len(c.levels)-1)
	}
	return e.sendPreamble(t, dictated.Index, dictated.FrequencyIndex)
}

func (e *Entity) sendPreamble(t lte.TTI, index, frequencyIndex int) *lte.Preamble {
	a, config := &e.access, e.rach()
	deltaPreamble := [...]int{0, 0, -3, -3, 8}[e.preambleFormat()] // Table 7.6-1
	a.Preamble = lte.Preamble{Index: index, FrequencyIndex: frequencyIndex, Target: config.InitialTarget + deltaPreamble + (a.Number-1)*config.RampingStep}
	a.phase = awaitingRAR
	if e.coverage != nil {
		e.awaitRepeatedRAR(t)
	} else {
		a.RNTI, a.windowStart = occasion.RNTI(t, a.FrequencyIndex), e.accessedCell().occasions.End(t)+WindowDelay
		a.windowEnd = a.windowStart + lte.TTI(e.Common.RACH.RARWindow) - 1
	}
	e.Listener.Access(t, PreambleSent, &a.Attempt)
	return &a.Preamble
}

func (e *Entity) preambleFormat() int {
	if c := e.coverage; c != nil {
		return c.levels[c.level].Format
	}
	return e.accessedCell().occasions.Format
}

func (e *Entity) selectPreamble() int {
	a, config := &e.access, &e.Common.RACH
	if a.dedicated() {
		return a.order.Preamble
	}
	if len(a.msg3) == 0 { // a repeated Msg3 keeps its group
		power := &e.Common.Power
		reach := float64(power.PMax-config.InitialTarget-power.DeltaPreambleMsg3) - config.PowerOffsetGroupB
		a.groupB = 8*e.msg3Bytes() > config.MessageSizeGroupA && e.Transmitter.Pathloss() < reach
	}
	if a.groupB && config.GroupA < config.Preambles {
		return config.GroupA + e.random.IntN(config.Preambles-config.GroupA)
	}
	return e.random.IntN(config.GroupA)
}

// msg3Bytes returns the potential message size of TS 36.321 5.1.2.
func (e *Entity) msg3Bytes() int {
	if e.rnti == 0 {
		return 1 + e.Channels.Pending(mac.CCCH)
	}
	const rntiAndBSR = 3 + 2
	return rntiAndBSR + e.pendingBytes()
}

// resolveByIdentity makes the Temporary C-RNTI the C-RNTI, if the first TB for it is ours (TS 36.321 5.1.5).
func (e *Entity) resolveByIdentity(elements []pdu.Element) {
	a := &e.access
	if a.phase != resolving {
		return
	}
	var identity [pdu.IdentityBytes]byte
	copy(identity[:], a.ccch)
	for _, element := range elements {
		if element.LCID == pdu.ContentionResolution && bytes.Equal(element.Data, identity[:]) {
			e.rnti = a.temporary
			e.complete()
			return
		}
	}
	e.retry(ContentionLost)
}

// addressed resolves the contention of a Msg3 that named the C-RNTI (TS 36.321 5.1.5).
func (e *Entity) addressed(newGrant bool) {
	if a := &e.access; a.phase == resolving && e.rnti != 0 && e.now > a.sent && (newGrant || a.ordered) {
		e.complete()
	}
}

// complete is TS 36.321 5.1.6.
func (e *Entity) complete() {
	e.flushMsg3()
	attempt := &e.finished
	*attempt = e.access.Attempt
	e.access.reset()
	e.Listener.Access(e.now, Completed, attempt)
}

// closeWindow follows the subframe's reception, so that the next preamble can be ready four subframes
// after the window's last (TS 36.213 6.1.1).
func (e *Entity) closeWindow() {
	if a := &e.access; a.phase == awaitingRAR && e.now >= a.windowEnd {
		e.retry(NoRAR)
	}
}

// retry ends an attempt that failed, and backs off before the next.
func (e *Entity) retry(why AccessStep) {
	a := &e.access
	e.flushMsg3()
	a.contention.Stop()
	if a.provisional {
		e.alignment.Stop()
	}
	a.temporary, a.provisional = 0, false
	e.Listener.Access(e.now, why, &a.Attempt)
	limit := e.rach().MaxTransmissions
	if e.coverage != nil {
		limit = e.Common.BR.MaxPreambles
		if why == NoRAR {
			e.stepLevel()
		}
	}
	if a.Number >= limit && !a.handover {
		if a.order.Cell != 0 { // RRC is not told (TS 36.321 5.1.4)
			a.reset()
			return
		}
		a.phase = exhausted
		e.Listener.Access(e.now, Exhausted, &a.Attempt)
		return
	}
	a.Number++
	a.phase, a.notBefore = awaitingOccasion, e.built
	if !a.dedicated() {
		a.notBefore += lte.TTI(e.random.IntN(a.backoff + 1))
	}
}
