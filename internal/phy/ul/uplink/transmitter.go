package uplink

import (
	"fmt"
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/prach"
	"github.com/lteue/lteue/internal/phy/ul/pusch"
)

// Radio describes the radio that sends the bursts.
type Radio struct {
	// Rate is the sample rate, and Downlink and Uplink are the carriers, all in Hz. Carriers of 0 are taken to be equal.
	Rate, Downlink, Uplink float64
	// GainRange is how many dB of analogue gain may be asked for, above what the radio starts with.
	GainRange float64
	// ReceiveOffset is dBm less dBFS at the receiver. If it is 0, the path loss at the first transmission is taken to be typical.
	ReceiveOffset float64
}

// Burst is what is sent for one subframe.
type Burst struct {
	// Samples is empty for silence, and valid until the next subframe. A preamble can outlast its subframe.
	Samples []complex64
	// At is the index of the first sample. Bursts never overlap.
	At int64
	// Gain is the wanted analogue gain in dB, above what the radio started with.
	Gain float64
	// Advance is N_TA in T_s.
	Advance int
	// Beside is the PUCCH that goes with the PUSCH of Plan, if there is one.
	Plan, Beside Plan
	Power        Power
}

// Transmitter makes the bursts of one UE.
type Transmitter struct {
	setup     *Setup
	dedicated lte.Dedicated
	radio     Radio
	power     powerControl
	timing    timing
	canvas    *canvas
	encoder   *pusch.Encoder
	// values holds the subcarriers of a reference signal or preamble.
	values []complex64
	// band holds all subcarriers of a symbol whose parts lie apart.
	band    []complex64
	control control
	burst   Burst
	// free is the first subframe that the last preamble does not reach into.
	free lte.TTI
	// sounding is the configuration as RRC gave it; dedicated loses it after a single sounding.
	sounding lte.SRSDedicated
	// multiplexing and feedback are the feedback mode as RRC gave it; dedicated has them after subframe switchAfter.
	multiplexing bool
	feedback     lte.FeedbackConfig
	switchAfter  lte.TTI
	// triggers holds the aperiodic soundings by the subframe in which they are due.
	triggers   commands
	repetition repetition
	// droppedSRS holds the subframes whose PUSCH went without its periodic SRS.
	droppedSRS recentTTIs
}

// New returns a Transmitter with the default dedicated configuration.
func New(cell *lte.Cell, common *lte.Common, radio Radio) (*Transmitter, error) {
	setup, err := NewSetup(cell, common)
	if err != nil {
		return nil, err
	}
	if radio.Downlink == 0 || radio.Uplink == 0 {
		radio.Downlink, radio.Uplink = 1, 1
	}
	radio.GainRange = max(radio.GainRange, 0)
	t := &Transmitter{
		setup: setup, dedicated: lte.DefaultDedicated(cell.Ports), radio: radio, encoder: pusch.NewEncoder(cell.ULPRB()),
		values: make([]complex64, max(cell.ULPRB()*lte.SubcarriersPerRB, prach.LongLength)),
		band:   make([]complex64, cell.ULPRB()*lte.SubcarriersPerRB),
	}
	if t.canvas, err = newCanvas(setup, radio.Rate); err != nil {
		return nil, err
	}
	t.power = powerControl{setup: setup, dedicated: &t.dedicated, radio: radio}
	t.power.calibrate()
	return t, nil
}

// SetCommon applies changed system information.
func (t *Transmitter) SetCommon(common *lte.Common) error {
	if *common == t.setup.Common {
		return nil
	}
	setup, err := NewSetup(&t.setup.Cell, common)
	if err != nil {
		return err
	}
	t.setup, t.power.setup = setup, setup
	t.canvas.prepare(setup.PRACH.Span)
	return nil
}

// Configure applies a dedicated configuration. After an error the old one stays.
func (t *Transmitter) Configure(d *lte.Dedicated) error {
	if err := t.setup.Check(d); err != nil {
		return err
	}
	old := t.dedicated
	if d.Power.P0PUSCH != old.Power.P0PUSCH {
		t.power.pusch.reset(0)
	}
	if d.Power.P0PUCCH != old.Power.P0PUCCH {
		t.power.pucch.reset(0)
	}
	if t.dedicated = *d; d.SRS == t.sounding {
		t.dedicated.SRS = old.SRS
	}
	t.sounding, t.multiplexing, t.feedback, t.switchAfter = d.SRS, d.AckMultiplexing, d.Feedback, 0
	// No eNB expects the message that changes the feedback mode to be acknowledged in the new one (TS 36.331 11.2).
	if now := t.timing.tti + 1 - lte.ReplyDelay; now >= 0 {
		t.dedicated.AckMultiplexing, t.dedicated.Feedback = old.AckMultiplexing, old.Feedback
		t.switchAfter, _, _ = t.setup.Cell.Frame().AckSubframe(now)
	}
	return nil
}

// Measure takes the RSRP of subframe n in dBFS, at a constant receive gain. Any subframes may be measured.
func (t *Transmitter) Measure(n lte.TTI, rsrp float64) { t.power.measure(n, rsrp) }

// Received returns a level in dBFS as dBm, on the scale of the path loss. It is valid after Measure.
func (t *Transmitter) Received(dBFS float64) float64 { return dBFS + t.power.receiveOffset }

// Pathloss returns the filtered path loss in dB.
func (t *Transmitter) Pathloss() float64 { return t.power.pathloss() }

// Headroom returns the power headroom in dB (TS 36.213 5.1.1.2) of a transmission in the next subframe to be sent.
func (t *Transmitter) Headroom(p *lte.PUSCH, tti lte.TTI) float64 {
	// A grant that cannot be laid out has no Δ_TF here, and Transmit reports it.
	plan, _ := t.setup.Choose(&t.dedicated, &lte.UplinkSubframe{TTI: tti, Aligned: true, PUSCH: p})
	layout, _ := pusch.Lay(t.setup.Cell.UplinkCP, &t.dedicated, p, plan.Shape(nil))
	return t.power.most() - t.power.wantedPUSCH(p, &layout) - t.power.advanced(p, tti).state
}

// ExtendedHeadroom returns the rest of an extended report, for the next subframe to be sent and its PUSCH.
func (t *Transmitter) ExtendedHeadroom(sf *lte.UplinkSubframe) lte.ExtendedHeadroom {
	h := lte.ExtendedHeadroom{PCMAX: t.power.most(), HasType2: t.feedback.Simultaneous}
	if h.HasType2 {
		beside, _ := t.setup.ChooseSimultaneousPUCCH(&t.dedicated, sf) // Transmit reports an error
		control := t.power.wantedPUCCH(&beside, sf.CSI) + t.power.advancedPUCCH(sf).state
		h.Type2, h.Reference = h.PCMAX-addPower(h.PCMAX-t.Headroom(sf.PUSCH, sf.TTI), linear(control)), beside.Channel != PUCCH
	}
	return h
}

// RequestSRS takes the SRS request of a DCI in subframe n.
func (t *Transmitter) RequestSRS(n lte.TTI, trigger lte.SRSTrigger) {
	if due, ok := t.setup.SRS.Triggered(t.dedicated.AperiodicSRS.For(trigger), n); ok {
		t.triggers.set(due, int(trigger))
	}
}

// GroupTPC takes a command in dB from DCI format 3 or 3A of subframe n.
func (t *Transmitter) GroupTPC(n lte.TTI, kind lte.RNTIKind, dB int) {
	if kind == lte.KindTPCPUCCH {
		t.power.pucch.group.set(n, dB)
	} else {
		t.power.pusch.group.set(n, dB)
	}
}

// ApplyRARTimingAdvance takes the 11-bit timing advance of a random access response.
func (t *Transmitter) ApplyRARTimingAdvance(advance int) {
	t.timing = timing{advance: min(max(advance*advanceStep, 0), mostAdvance), tti: t.timing.tti}
}

// Realign says that the sample count has slipped, so that the uplink must follow the next Reference at once.
func (t *Transmitter) Realign() { t.timing.locked = false }

// ApplyTACommand takes the 6-bit timing advance command of subframe n.
func (t *Transmitter) ApplyTACommand(n lte.TTI, command int) {
	t.timing.due.set(max(n+commandLatency, t.timing.tti+1), (command&63-31)*advanceStep)
}

// Transmit makes the burst of a subframe. It is called for every subframe in order, whether or not there
// is anything to send. An error costs only this subframe: the burst is then silent, and never nil.
func (t *Transmitter) Transmit(sf *lte.UplinkSubframe, ref Reference) (*Burst, error) {
	b := &t.burst
	*b = Burst{Gain: t.power.gain, Advance: t.timing.advance}
	if !(math.Abs(ref.ClockError) <= maxClockError && math.Abs(ref.Offset) < t.radio.Rate/2 && math.Abs(ref.Sample) < 1<<53) {
		return b, fmt.Errorf("cannot transmit in %s by the downlink reference %+v: the receiver has lost the cell", sf.TTI, ref)
	}
	perTs := t.radio.Rate / lte.BasicRate * (1 + ref.ClockError)
	arrival := ref.Sample + float64(sf.TTI-ref.TTI)*lte.SubframeTs*perTs
	t.timing.follow(sf.TTI, arrival, perTs, t.setup.Cell.PRB)
	if sf.TTI > t.switchAfter {
		t.dedicated.AckMultiplexing, t.dedicated.Feedback = t.multiplexing, t.feedback
	}
	t.power.track(sf)
	b.Advance = t.timing.advance

	plan, err := t.choose(sf)
	if err != nil || plan.Silent() || sf.TTI < t.free {
		return b, err
	}
	start := t.timing.origin - float64(t.timing.advance)*perTs
	if plan.Channel == PRACH {
		start = arrival
	}
	t.power.anchored, t.timing.locked = true, sf.Aligned || plan.Channel == PUSCH
	// One oscillator makes both carriers, so their errors are in proportion.
	t.canvas.begin(start-float64(t.setup.Cell.Frame().TimingOffset)*perTs, perTs, ref.Offset*t.radio.Uplink/t.radio.Downlink)
	if err := t.draw(&plan, sf); err != nil {
		return b, err
	}
	b.Samples, b.At = t.canvas.finish()
	b.Plan, b.Gain = plan, t.power.gain
	if plan.SRSCount > 0 && plan.Trigger == lte.NoTrigger && !t.dedicated.SRS.Indefinite {
		t.dedicated.SRS.Enabled = false
	}
	return b, nil
}

// repetition is a HARQ-ACK that is sent again in each uplink subframe up to the last (TS 36.213 10.2).
type repetition struct {
	first, last lte.TTI
	acks        [lte.MaxAckSet]lte.Ack
}

// choose adds to a subframe what earlier ones have left for it. It returns the plan, and sets the burst's Beside.
func (t *Transmitter) choose(sf *lte.UplinkSubframe) (Plan, error) {
	d, r := &t.dedicated, &t.repetition
	sf.Trigger, sf.Repeated = lte.SRSTrigger(t.triggers.at(sf.TTI)), nil
	if sf.TTI > r.first && sf.TTI <= r.last {
		sf.Repeated, sf.RepeatedTTI = r.acks[:], r.first
	}
	sf.InitialSRSDropped = sf.PUSCH != nil && t.droppedSRS.has(sf.PUSCH.InitialTTI)
	plan, err := t.setup.Choose(d, sf)
	if plan.SRSDropped {
		t.droppedSRS.add(sf.TTI)
	}
	switch {
	case plan.Channel == PUSCH:
		t.burst.Beside, err = t.setup.ChooseSimultaneousPUCCH(d, sf)
	case d.Feedback.Repetitions > 0 && plan.Feedback.Count > 0 && sf.Repeated == nil:
		const most = 6
		*r = repetition{first: sf.TTI, last: t.setup.Cell.Frame().UplinkAfter(sf.TTI, min(d.Feedback.Repetitions, most)-1)}
		copy(r.acks[:], sf.Acks)
	}
	return plan, err
}

// recentTTIs is a set of subframes that reaches back further than the 28 transmissions of a TB.
type recentTTIs struct {
	latest lte.TTI
	bits   [recentSpan / 64]uint64
}

const recentSpan = 512

func (r *recentTTIs) add(t lte.TTI) {
	for n := max(r.latest+1, t-recentSpan); n < t; n++ {
		r.bits[n%recentSpan/64] &^= 1 << (n % 64)
	}
	r.latest = t
	r.bits[t%recentSpan/64] |= 1 << (t % 64)
}

func (r *recentTTIs) has(t lte.TTI) bool {
	return t <= r.latest && t > r.latest-recentSpan && r.bits[t%recentSpan/64]>>(t%64)&1 != 0
}
