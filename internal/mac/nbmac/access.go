package nbmac

import (
	"bytes"
	"errors"
	"slices"

	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac/pdu"
	"github.com/lteue/lteue/internal/phy/nbiot"
	"github.com/lteue/lteue/internal/phy/nbiot/nbconfig"
)

// Step is one of random access.
type Step uint8

// The steps.
const (
	PreambleSent Step = iota
	RARReceived
	Msg3Sent
	Completed
	ContentionLost
	NoResolution
)

// Attempt is the state of random access.
type Attempt struct {
	// Number is PREAMBLE_TRANSMISSION_COUNTER, and Level the coverage level.
	Number, Level int
	Preamble      nbiot.Preamble
	// Index is the preamble's first subcarrier, which a RAR names. Target is the power at which it should arrive, and Power that at which it leaves, in dBm.
	Index         int
	Target, Power float64
	RAR           pdu.RAR
	Grant         nbiot.Grant
}

type accessState uint8

const (
	noAccess accessState = iota
	awaitingOccasion
	awaitingRAR
	awaitingResolution
)

const (
	// lead is how many subframes before its start a preamble is chosen.
	lead = 8
	// longestWindow bounds ra-ResponseWindowSize and mac-ContentionResolutionTimer (TS 36.331 6.7.3.2).
	longestWindow = 10240
	highestCRNTI  = 0xFFF3
)

// access is the procedure of 5.1.
type access struct {
	Attempt
	state accessState
	// atLevel counts the preambles that had no RAR at this level.
	atLevel int
	// ordered is set after an NPDCCH order, and subcarrier is then its choice, or 0.
	ordered    bool
	subcarrier int
	// rnti is the RA-RNTI, and then the Temporary C-RNTI.
	rnti uint16
	// until ends the backoff, the response window or the contention resolution timer.
	until   lte.TTI
	backoff int
	// msg3 is kept from attempt to attempt, and identity is the start of its CCCH SDU.
	msg3, identity []byte
	// sent counts the transmissions of Msg3 since the RAR.
	sent int
}

// startAccess follows 5.1.1. order may be nil.
func (e *Entity) startAccess(order *nbiot.DCI) {
	a, levels := access{state: awaitingOccasion, Attempt: Attempt{Number: 1}}, len(e.cell.Levels())
	for level := 1; level < levels; level++ {
		if e.PHY.NRSRP() < e.common.Levels[level].Below {
			a.Level = level
		}
	}
	if order != nil {
		a.ordered, a.Level, a.subcarrier = true, min(order.Level, levels-1), order.Subcarriers
	}
	e.access = a
}

func (e *Entity) stepAccess() {
	a := &e.access
	switch {
	case a.state == noAccess || e.now < a.until || e.now < e.receiving:
	case a.state == awaitingRAR:
		e.attemptFailed()
	case a.state == awaitingResolution:
		e.Listener.Access(NoResolution, &a.Attempt)
		e.attemptFailed()
	case e.cell.NPRACH[a.Level].Occasion(e.now+lead) == e.now+lead && e.now+lead > e.sending:
		e.sendPreamble()
	}
}

// sendPreamble follows 5.1.2 and 5.1.3.
func (e *Entity) sendPreamble() {
	a := &e.access
	resource, level := e.cell.NPRACH[a.Level], &e.common.Levels[a.Level]
	first := level.MultiTone % level.Contended // with one group only, that is taken
	subcarrier := first + e.random.IntN(level.Contended-first)
	if a.subcarrier != 0 {
		subcarrier = a.subcarrier % resource.Subcarriers
	}
	p := e.cell.NextPreamble(a.Level, subcarrier, e.now+lead)
	if e.meetsHigherLevel(p) {
		return
	}
	a.Preamble, a.Index = p, resource.Offset+subcarrier
	a.Target = e.common.Target + float64(a.Number-1)*e.common.Step - units.Decibels(float64(resource.Repetitions))
	opens := p.End + 4 // Table 5.1.4-1
	if resource.Repetitions >= 64 {
		opens = p.End + 41
	}
	a.state, a.rnti = awaitingRAR, uint16(1+p.Start.SFN()/4)
	a.until = opens + lte.TTI(min(level.Window*level.Space.Period(), longestWindow))
	e.deaf, e.sending = append(e.deaf, span{e.now, opens - 1}), p.End+1
	a.Power = e.common.Power.NPRACH(a.Level, a.Target, e.pathLoss())
	e.PHY.SendPreamble(p, Emission{Power: a.Power})
	e.Listener.Access(PreambleSent, &a.Attempt)
}

// meetsHigherLevel reports whether a preamble's resource overlaps that of a higher coverage level.
func (e *Entity) meetsHigherLevel(p nbiot.Preamble) bool {
	own := e.cell.NPRACH[p.Level]
	for level, r := range e.cell.Levels() {
		start := r.Occasion(p.End)
		if level > p.Level && start >= 0 && r.Offset < own.Offset+own.Subcarriers && own.Offset < r.Offset+r.Subcarriers &&
			e.cell.NextPreamble(level, 0, start).End >= p.Start {
			return true
		}
	}
	return false
}

// attemptFailed ends 5.1.4 and 5.1.5. In NB-IoT the procedure ends with its last preamble.
func (e *Entity) attemptFailed() {
	a := &e.access
	if a.Number >= e.common.Preambles {
		e.access, e.report.triggered = access{}, false
		e.Channels.RandomAccessProblem()
		return
	}
	if e.rnti == 0 {
		e.aligned = 0
	}
	a.Number++
	if a.state == awaitingRAR { // a lost contention does not count toward the next level
		a.atLevel++
	}
	if a.atLevel >= e.common.Levels[a.Level].Preambles && a.Level+1 < len(e.cell.Levels()) {
		a.Level, a.atLevel = a.Level+1, 0
	}
	a.state, a.until = awaitingOccasion, e.now+lte.TTI(e.random.IntN(a.backoff+1))
}

// responded takes a TB for the RA-RNTI (5.1.4).
func (e *Entity) responded(tb []byte) error {
	a := &e.access
	if err := e.rars.Parse(tb); err != nil {
		return err
	}
	a.backoff = e.rars.NarrowbandBackoff()
	i := slices.IndexFunc(e.rars.List(), func(r pdu.RAR) bool { return r.Preamble == a.Index })
	if i < 0 {
		return nil
	}
	rar := e.rars.List()[i]
	if rar.RNTI == 0 || rar.RNTI > highestCRNTI {
		return errors.New("the RAR's Temporary C-RNTI is reserved (TS 36.321 7.1)")
	}
	g, err := e.cell.Msg3(int(rar.Grant>>pdu.NarrowbandGrantShift), uint16(rar.RNTI), e.now)
	if err != nil {
		return err
	}
	if e.aligned <= e.now { // 5.2
		e.align(rar.TimingAdvance)
	}
	a.state, a.RAR, a.Grant, a.rnti, a.sent = awaitingResolution, rar, g, g.RNTI, 0
	e.Listener.Access(RARReceived, &a.Attempt)
	if a.msg3 == nil {
		a.msg3 = e.buildMsg3(g.Bits / 8)
	}
	e.sendMsg3(g)
	return nil
}

// buildMsg3 holds the C-RNTI, or else the DPR and the CCCH SDU (5.4.5a).
func (e *Entity) buildMsg3(size int) []byte {
	b := &e.builder
	b.Start(size)
	if e.rnti != 0 {
		payload, _ := b.Control(pdu.CRNTI, 2)
		payload[0], payload[1] = byte(e.rnti>>8), byte(e.rnti)
		return e.multiplex(make([]byte, size))
	}
	room := b.Room()
	n := e.Channels.Fill(0, room[1:])
	room[0] = pdu.DPR(e.Channels.Pending(nbconfig.SRB1bis), e.common.Power.Headroom(e.pathLoss()), e.access.Level)
	e.access.identity = slices.Clone(room[1:][:min(n, pdu.IdentityBytes)])
	b.SDU(0, 1+n)
	return b.Finish(make([]byte, size))
}

func (e *Entity) sendMsg3(g nbiot.Grant) {
	a := &e.access
	level := &e.common.Levels[a.Level]
	g.Msg3, g.Bits = true, 8*len(a.msg3)
	a.until = g.End + lte.TTI(min(level.Contention*level.Space.Period(), longestWindow)) + 1
	e.PHY.SendTB(g, a.msg3, a.sent, e.emission(&g))
	a.sent++
	e.Listener.Access(Msg3Sent, &a.Attempt)
}

// resolve reads the first TB for the Temporary C-RNTI, and reports whether it is this UE's (5.1.5).
func (e *Entity) resolve(elements []pdu.Element) bool {
	a := &e.access
	if !slices.ContainsFunc(elements, func(el pdu.Element) bool {
		return el.LCID == pdu.ContentionResolution && bytes.Equal(el.Data, a.identity)
	}) {
		e.Listener.Access(ContentionLost, &a.Attempt)
		e.attemptFailed()
		return false
	}
	// The DPR has told the eNB of the first message.
	e.rnti, e.report = a.rnti, bufferReport{waiting: true}
	e.complete()
	return true
}

// complete follows 5.1.6. Msg3 has had the first uplink process.
func (e *Entity) complete() {
	attempt := e.access.Attempt
	e.level, e.spacing, e.access = attempt.Level, attempt.Grant.Spacing, access{}
	e.uplink[0].tb = e.uplink[0].tb[:0]
	e.restartRetxTimer()
	e.Listener.Access(Completed, &attempt)
}
