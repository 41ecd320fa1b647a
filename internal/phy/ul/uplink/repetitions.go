package uplink

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/br"
	"github.com/lteue/lteue/internal/phy/ul/prach"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
	"github.com/lteue/lteue/phy"
)

var errNoBR = errors.New("the cell's system information has no uplink for BL/CE UEs")

// repeated is one transmission of a BL/CE UE, from the subframe in which it is due to its last repetition.
type repeated struct {
	due  lte.TTI
	span lte.Timing
	// count is N_rep, or 0 if there is no transmission, and sent counts the subframes that have gone out.
	count, sent int
	// power is that of the first of them, which the others keep (TS 36.213 5.1.1.1, 5.1.2.1).
	power float64
}

func (r *repeated) begin(u *br.Uplink, t lte.TTI, count int) {
	*r = repeated{due: t, span: u.Span(t, count), count: max(count, 1)}
}

func (r *repeated) lasts(t lte.TTI) bool { return r.count > 0 && t <= r.span.End() }

func (r *repeated) in(u *br.Uplink, t lte.TTI) bool { return r.count > 0 && u.Within(r.span, t) }

// repeater is what the transmitter of a BL/CE UE has under way.
type repeater struct {
	halfDuplex bool
	// level is that of the latest preamble, and config the dedicated configuration with the CE mode that is assumed.
	level  int
	config lte.Dedicated
	// answersMsg4 is set while that HARQ-ACK lasts.
	answersMsg4 bool

	underWay
	// before is the tuning in subframe tuned, and sending holds the subframes that have had any transmission.
	before  br.Tuning
	tuned   lte.TTI
	sending recentTTIs

	// These are the contents. report is periodic, and requested goes with the PUSCH.
	preamble          lte.Preamble
	grant             lte.PUSCH
	data              []byte
	acks              [lte.MaxAckSet]lte.Ack
	report, requested lte.CSIReport

	// subframe and once describe one subframe as an ordinary UE would send it.
	subframe lte.UplinkSubframe
	once     lte.PUSCH
}

// underWay holds the transmissions, in the order in which they displace each other. The span of prach starts with its next repetition.
type underWay struct{ prach, ack, sr, csi, pusch repeated }

// UseBR makes the UE a BL/CE one, which gives each message once and has it repeated.
func (t *Transmitter) UseBR(halfDuplex bool) {
	t.br = &repeater{halfDuplex: halfDuplex && t.grid.setup.Cell.Duplex == phy.FDD, tuned: -1}
}

// StopRepetitions gives up what a BL/CE UE has under way, as a reset of its MAC does.
func (t *Transmitter) StopRepetitions() {
	if t.br != nil {
		t.br.underWay = underWay{}
	}
}

// StopPUSCH drops the rest of a PUSCH that began before subframe n, as its HARQ-ACK asks (TS 36.213 8.0).
func (t *Transmitter) StopPUSCH(n lte.TTI) {
	if t.br.pusch.span.Start < n {
		t.br.pusch = repeated{}
	}
}

// Repeated returns what a BL/CE UE's latest Transmit has sent, if that was a PUSCH or a PUCCH.
func (t *Transmitter) Repeated() *lte.UplinkSubframe { return &t.br.subframe }

// Deaf reports whether a half-duplex UE loses a downlink subframe to its uplink, or to the guard subframes around
// that (TS 36.211 6.2.5). The uplink subframe after it must have been transmitted.
func (t *Transmitter) Deaf(n lte.TTI) bool {
	r := t.br
	return r != nil && r.halfDuplex && (r.sending.has(max(n-1, 0)) || r.sending.has(n) || r.sending.has(n+1))
}

// nextDue returns the first subframe from n on that may have a repetition, or Never.
func (r *repeater) nextDue(n lte.TTI) lte.TTI {
	due := Never
	for _, x := range [...]*repeated{&r.prach, &r.ack, &r.sr, &r.csi, &r.pusch} {
		if x.lasts(n) {
			due = min(due, max(n, x.span.Start))
		}
	}
	return due
}

// transmitRepeated is Transmit for a BL/CE UE, once its subframe has begun.
func (t *Transmitter) transmitRepeated(sf *lte.UplinkSubframe) error {
	r, setup, out := t.br, t.grid.setup, &t.grid.transmission
	if setup.BR == nil {
		return errNoBR
	}
	err := t.admit(sf)
	switch {
	case err != nil || sf.TTI < t.free:
	case r.prach.lasts(sf.TTI) && sf.TTI >= r.prach.span.Start:
		r.subframe = lte.UplinkSubframe{TTI: sf.TTI, Aligned: sf.Aligned}
		t.repeatPreamble(sf.TTI)
	default:
		err = t.repeatSymbols(sf)
	}
	if err != nil {
		*out, r.underWay = Transmission{TimingAdvance: t.advance.value}, underWay{}
	}
	if out.Plan.Silent() {
		return err
	}
	t.send(&r.subframe)
	for n := sf.TTI; n < max(t.free, sf.TTI+1); n++ {
		r.sending.add(n)
	}
	return nil
}

// admit takes in what starts in a subframe.
func (t *Transmitter) admit(sf *lte.UplinkSubframe) error {
	r, setup, n := t.br, t.grid.setup, sf.TTI
	if sf.Preamble != nil {
		if err := r.admitPreamble(setup, sf.Preamble, n); err != nil {
			return err
		}
	}
	r.config = t.dedicated
	d := &r.config.BR
	// Msg4 brings the dedicated configuration, but its own HARQ-ACK is that of the CE level (TS 36.331 6.3.2).
	r.answersMsg4 = r.answersMsg4 && r.ack.lasts(n) || slices.ContainsFunc(sf.Acks, func(a lte.Ack) bool { return a.Msg4 })
	if r.answersMsg4 {
		*d = lte.BRDedicated{}
	}
	d.Mode = cmp.Or(d.Mode, lte.ModeOfLevel(r.level))
	if d.Mode == lte.ModeB { // it has no closed loop
		t.power.pusch.reset(0)
		t.power.pucch.reset(0)
	}
	if p := sf.PUSCH; p != nil {
		r.pusch.begin(setup.BR, n, p.BR.Count)
		r.grant, r.data, r.requested = *p, append(r.data[:0], p.Data...), lte.CSIReport{}
		r.grant.Data, r.grant.Sent = r.data, r.pusch.span
		if sf.CSI != nil && sf.CSI.Aperiodic {
			r.requested = *sf.CSI
		}
	}
	if !sf.Aligned {
		r.ack, r.sr, r.csi = repeated{}, repeated{}, repeated{}
		return nil
	}
	// A HARQ-ACK that meets the one before is dropped (TS 36.213 10.2).
	if !setup.ackWindowAt(&setup.Cell, &r.config, n, sf.Acks).empty() && !r.ack.lasts(n) {
		r.ack.begin(setup.BR, n, d.AckRepetitions(&setup.Common.BR, r.level))
		r.admitAcks(&setup.Common.BR, sf.Acks)
	}
	if sf.SR && r.config.SR.Enabled && !r.sr.lasts(n) {
		r.sr.begin(setup.BR, n, t.dedicated.BR.AckRepetitions(&setup.Common.BR, r.level))
	}
	reports := sf.CSI != nil && !sf.CSI.Aperiodic && d.Mode == lte.ModeA && !sf.Inactive && (!r.config.CSI.Mask || !sf.OffDuration)
	if reports && !r.csi.lasts(n) && !r.answersMsg4 {
		r.csi.begin(setup.BR, n, d.Format2Repetitions)
		r.report = *sf.CSI
	}
	return nil
}

// admitAcks gives each HARQ-ACK its whole resource (TS 36.213 10.1.2.1).
func (r *repeater) admitAcks(common *lte.BRCommon, acks []lte.Ack) {
	first := common.Levels[r.level].N1PUCCH
	if r.config.BR.HasN1PUCCH {
		first = r.config.BR.N1PUCCH
	}
	clear(r.acks[copy(r.acks[:], acks):])
	for m := range r.acks {
		r.acks[m].Enhanced, r.acks[m].Resource = true, first+r.acks[m].CCE
	}
}

func (r *repeater) admitPreamble(setup *Setup, p *lte.Preamble, n lte.TTI) error {
	if uint(p.Level) >= uint(len(setup.BR.Levels)) || uint(p.Index) >= prach.Count {
		return fmt.Errorf("the cell has no preamble %d at CE level %d", p.Index, p.Level)
	}
	level := setup.BR.Levels[p.Level]
	if level.Format != setup.PRACH.Format {
		return fmt.Errorf("CE level %d has preamble format %d beside the cell's format %d, which lteue does not support", p.Level, level.Format, setup.PRACH.Format)
	}
	if _, count := level.Starts(n, 0); count == 0 {
		return fmt.Errorf("no preamble of CE level %d may start in %s", p.Level, n)
	}
	r.level, r.preamble = p.Level, *p
	r.prach = repeated{span: lte.Timing{Start: n, Repetitions: int(level.End(n) - n)}, count: level.Repetitions}
	return nil
}

// repeatPreamble sends the repetition that is due, unless its subframe was lost or lacks the opportunity.
func (t *Transmitter) repeatPreamble(n lte.TTI) {
	r, x, out := t.br, &t.br.prach, &t.grid.transmission
	if r.level >= len(t.grid.setup.BR.Levels) { // system information has changed
		*x = repeated{}
		return
	}
	level := t.grid.setup.BR.Levels[r.level]
	if x.sent == 0 {
		x.power = t.power.forRepeatedPRACH(&r.preamble, x.count)
	}
	opportunities, count := level.At(n, 0)
	for _, o := range opportunities[:count] {
		if o.FrequencyIndex == r.preamble.FrequencyIndex {
			out.Plan, out.Power.PRACH = Plan{Channel: PRACH, PRB: [2]int{o.FirstPRB, o.FirstPRB}, Repetition: x.sent, Repetitions: x.count}, x.power
			t.addPreamble(n, o, r.preamble.Index, x.power)
			x.sent++
		}
	}
	next := level.Next(n)
	x.span = lte.Timing{Start: next, Repetitions: int(x.span.End() - next)}
}

// forRepeatedPRACH follows TS 36.321 5.1.3 and TS 36.213 6.1.
func (c *powerControl) forRepeatedPRACH(p *lte.Preamble, repetitions int) float64 {
	c.forPRACH(p) // Msg3 follows the ramp
	if p.Level == lte.MaxCELevels-1 {
		return c.pcmax()
	}
	return c.limit(float64(p.Target)+c.pathloss()-units.Decibels(float64(repetitions)), nil)
}

// repeatSymbols prepares a subframe's PUSCH or PUCCH, and its SRS.
func (t *Transmitter) repeatSymbols(sf *lte.UplinkSubframe) error {
	r, setup, out, n := t.br, t.grid.setup, &t.grid.transmission, sf.TTI
	// What starts in the next subframe is not known yet. It then takes only its own share of the guard.
	next, _, err := r.choose(setup, sf, n+1, lte.NoTrigger)
	after := r.tuning(setup, &next)
	plan, x, err2 := r.choose(setup, sf, n, lte.SRSTrigger(t.triggers.at(n)))
	if err := cmp.Or(err, err2); err != nil {
		return err
	}
	now := r.tuning(setup, &plan)
	if plan.SRSCount > 0 && !r.admitsSRS(setup, &plan, n, now, after) {
		without := *sf
		without.WithoutSRS = true
		plan, x, _ = r.choose(setup, &without, n, lte.NoTrigger) // as it has just worked
	}
	if r.tuned != n-1 {
		r.before = br.Tuning{}
	}
	plan.Guard = br.Retuning(r.before, now, after)
	r.before, r.tuned = now, n
	if plan.Channel == PUSCH && r.grant.BR.Mode == lte.ModeB { // the cell's SRS punctures it
		plan.Shortened, plan.InitialShortened = false, false
		plan.Guard.Last = max(plan.Guard.Last, int(bit(setup.SRS.Reserved(n))))
	}
	out.Plan = plan
	if plan.Silent() {
		return nil
	}
	return t.prepareRepetition(x)
}

// prepareRepetition encodes what has been chosen of a transmission, which is nil for SRS alone.
func (t *Transmitter) prepareRepetition(x *repeated) error {
	r, out := t.br, &t.grid.transmission
	plan, n, mode := &out.Plan, r.subframe.TTI, r.config.BR.Mode
	power := &out.Power.PUCCH
	if plan.Channel == PUSCH {
		mode, power = r.grant.BR.Mode, &out.Power.PUSCH
	}
	if plan.Channel == PUSCH && r.grant.BR.SubPRB.Count == 0 {
		r.subframe.TTI = t.grid.setup.BR.Block(mode, n) // for the scrambling
	}
	err := t.prepareSymbols(out, &r.subframe)
	r.subframe.TTI = n
	if err != nil || x == nil {
		return err
	}
	switch {
	case mode == lte.ModeB:
		x.power = t.power.pcmax()
	case x.sent == 0:
		x.power = *power
	}
	*power, plan.Repetition, plan.Repetitions = x.power, x.sent, x.count
	x.sent++
	if plan.Channel == PUCCH {
		p := &t.grid.mapper.pucch.pattern
		p.PRB = plan.PRB
		for symbol := range p.Count {
			if plan.Guard.Blanks(symbol, 2*t.grid.mapper.perSlot) {
				p.Symbols[symbol].Cover = 0
			}
		}
	}
	return nil
}

// choose applies the collision rules of TS 36.213 10.1 and 10.1.1 to what is under way in subframe n. It returns the
// transmission that has the subframe, if any, and leaves its contents in r.subframe.
func (r *repeater) choose(s *Setup, from *lte.UplinkSubframe, n lte.TTI, trigger lte.SRSTrigger) (plan Plan, x *repeated, err error) {
	d, sf := &r.config, &r.subframe
	*sf = lte.UplinkSubframe{TTI: n, RNTI: from.RNTI, Aligned: from.Aligned, Trigger: trigger}
	plan.Trigger = trigger
	if from.Aligned && !from.WithoutSRS && d.BR.Mode == lte.ModeA && (trigger != lte.NoTrigger || !from.Inactive) {
		plan.SRS, plan.SRSCount = s.SRS.At(plan.SRSConfig(d), n)
	}
	x = r.chooseUCI(s, n)
	grant, shared := lte.Grant{}, r.pusch.in(s.BR, n) && (from.Aligned || isMsg3(&r.grant))
	if shared {
		grant, shared = s.BR.Repetition(&r.grant.Grant, n)
	}
	switch {
	case !s.Cell.Frame().HasUplink(n):
		return plan, nil, nil
	case shared && (x == nil || x.count == 1 && r.pusch.count == 1 || isMsg3(&r.grant)):
		r.once = r.grant
		r.once.Grant, sf.PUSCH = grant, &r.once
		if r.requested.Aperiodic {
			sf.CSI = &r.requested
		}
		err = s.choosePUSCH(&plan, d, sf)
		return plan, &r.pusch, err
	case x == nil:
		return plan, nil, nil
	}
	err = r.choosePUCCH(s, &plan, x)
	return plan, x, err
}

// chooseUCI puts into r.subframe the UCI that is sent in subframe n, and returns the most urgent of it, or nil.
func (r *repeater) chooseUCI(s *Setup, n lte.TTI) (first *repeated) {
	d, sf := &r.config.BR, &r.subframe
	together := d.AckRepetitions(&s.Common.BR, r.level) == 1 && d.Format2Repetitions <= 1
	if r.ack.in(s.BR, n) {
		first, sf.Acks = &r.ack, r.acks[:]
	}
	if r.sr.in(s.BR, n) && (first == nil || together) {
		first, sf.SR = cmp.Or(first, &r.sr), true
	}
	if r.csi.in(s.BR, n) && (first == nil || together) {
		first, sf.CSI = cmp.Or(first, &r.csi), &r.report
	}
	return first
}

// choosePUCCH gives a plan the PUCCH of the UCI in r.subframe, as it was when x was due.
func (r *repeater) choosePUCCH(s *Setup, plan *Plan, x *repeated) error {
	sf, n, alone := &r.subframe, r.subframe.TTI, *plan
	sf.TTI = x.due
	err := s.choosePUCCH(plan, &r.config, sf)
	sf.TTI = n
	if err != nil || plan.Channel != PUCCH {
		return err
	}
	plan.Shortened, plan.SRSCount = plan.Format < pucch.Format2 && s.shortensPUCCH(n), 0
	if plan.Shortened {
		plan.SRSCount = alone.SRSCount
	}
	pattern, err := pucch.Lay(&s.Cell, &s.Common, plan.Format, plan.Resource, plan.Shortened)
	prb := s.BR.PUCCHPRB(pattern.PRB, r.config.BR.Mode, n)
	plan.PRB = [2]int{prb, prb}
	if s.BR.MeetsPRACH(n, prb, 1) {
		*plan = alone
	}
	return err
}

func (r *repeater) tuning(s *Setup, plan *Plan) br.Tuning {
	switch plan.Channel {
	case PUSCH:
		return s.BR.ForGrant(&r.once.Grant, r.config.BR.WidePUSCH)
	case PUCCH:
		return s.BR.ForPUCCH(plan.PRB[0], r.config.BR.WidePUSCH, plan.Shortened)
	}
	return br.Tuning{}
}

// admitsSRS reports whether a plan's SRS needs no retuning (TS 36.213 8.2). In UpPTS the UE is where it monitors the MPDCCH.
func (r *repeater) admitsSRS(s *Setup, plan *Plan, n lte.TTI, now, after br.Tuning) bool {
	d := &r.config.BR
	if s.Cell.Frame().Kind(n) == lte.Special {
		now = s.BR.ForPUSCH(lte.NarrowbandStart(s.Cell.ULPRB(), d.Narrowband), d.WidePUSCH)
	}
	for _, srs := range plan.SRS[:plan.SRSCount] {
		first := srs.First / lte.SubcarriersPerRB
		if !s.BR.Holds(now, first, srs.PRBs, d.WidePUSCH) || !s.BR.Holds(after, first, srs.PRBs, d.WidePUSCH) {
			return false
		}
	}
	return true
}
