package uplink

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/srs"
)

// Never is what NextDue returns for a UE that has nothing pending.
const Never = lte.TTI(math.MaxInt64)

// Transmission is what one UE has sent in a subframe.
type Transmission struct {
	// SimultaneousPUCCH goes with the PUSCH of Plan, if its Channel is PUCCH.
	Plan, SimultaneousPUCCH Plan
	Power                   Power
	// TimingAdvance is N_TA in T_s.
	TimingAdvance int
	// Antenna is that of a PUSCH on one port.
	Antenna int
	// SCells holds, in the PCell's, the transmission on each activated SCell with an uplink, by ServCellIndex.
	SCells [lte.CellIndices]*Transmission
}

// pucch returns the plan that has the PUCCH, if there is one.
func (t *Transmission) pucch() *Plan {
	if t.Plan.Channel == PUSCH {
		return &t.SimultaneousPUCCH
	}
	return &t.Plan
}

// Transmitter is one UE's uplink on one cell: its configuration, power control and timing advance.
type Transmitter struct {
	// busyUntil is the last subframe in which a TPC command, an aperiodic SRS or a repeated HARQ-ACK can fall due.
	busyUntil   lte.TTI
	periodicSRS srs.Schedule

	// grid is that of the cell, and member the UE's place in its lists, or closed.
	grid   *Grid
	member int
	path   Path

	dedicated lte.Dedicated
	power     powerControl
	advance   timingAdvance
	// free is the first subframe that the last preamble does not reach into.
	free          lte.TTI
	preamblePower float64
	// srs is the configuration as RRC gave it; dedicated loses it after a single SRS.
	srs lte.SRSDedicated
	// pucchConfig and multiplexing are the HARQ-ACK mode as RRC gave it; dedicated has them after subframe switchAfter.
	pucchConfig             lte.PUCCHDedicated
	switchAfter             lte.TTI
	multiplexing, switching bool
	// aligned is set while the eNB relies on the UE's timing.
	aligned bool
	// commanded is the antenna that DCI format 0 has last named. virtualCell is as RRC gave it; dedicated has it after switchAfter.
	commanded   uint8
	virtualCell lte.VirtualCell
	// triggers holds the aperiodic SRS by the subframe in which they are due.
	triggers   commands
	repetition repetition
	// droppedSRS holds the subframes whose PUSCH went without its periodic SRS.
	droppedSRS recentTTIs
	// scells lists, in the transmitters of the PCell and the PUCCH SCell, all SCells by rising index.
	scells []secondary
	// counted lists those that HARQ-ACK is for, which follow after switchAfter if switching is set.
	counted []*lte.SCell
	// br is nil unless the UE is a BL/CE one.
	br *repeater
}

const closed = -1

// Close takes the UE off its cell. It may be called again, and nothing else may.
func (t *Transmitter) Close() {
	if t.member == closed {
		return
	}
	t.setAligned(false)
	t.grid.remove(t)
	t.member = closed
}

// SetPath gives the UE an emulated path, or moves it. After an error the old one stays.
func (t *Transmitter) SetPath(p Path) error {
	if err := p.Check(); err != nil {
		return err
	}
	t.path, t.power.loss = p, p.Loss
	t.announceTiming()
	return nil
}

// Configure applies a dedicated configuration. After an error the old one stays.
func (t *Transmitter) Configure(d *lte.Dedicated) error {
	setup := t.grid.setup
	if err := cmp.Or(setup.Check(d), t.checkAntennas(d)); err != nil {
		return err
	}
	if ports := d.PUSCH.Ports; ports > 0 {
		t.grid.mapper.encoder.Reserve(ports)
	}
	old := t.dedicated
	if d.Power.P0PUSCH != old.Power.P0PUSCH {
		t.power.loopOf(false).reset(0)
	}
	if was, is := old.SecondPower, d.SecondPower; was == nil || is == nil || was.P0UE != is.P0UE {
		t.power.loopOf(true).reset(0)
	}
	if d.Power.P0PUCCH != old.Power.P0PUCCH {
		t.power.pucch.reset(0)
	}
	t.dedicated, t.virtualCell = *d, d.VirtualCell
	if t.Antennas() == 1 { // srsENB sets antenna selection up whatever the UE has claimed
		t.dedicated.AntennaSelection = lte.AntennaSelection{}
	}
	if !d.AntennaSelection.ClosedLoop {
		t.commanded = 0
	}
	if d.SRS == t.srs {
		t.dedicated.SRS = old.SRS
	}
	t.periodicSRS = setup.SRS.Schedule(&t.dedicated.SRS)
	t.srs, t.multiplexing, t.pucchConfig = d.SRS, d.AckMultiplexing, d.PUCCH
	if t.delaySwitch() {
		t.dedicated.AckMultiplexing, t.dedicated.PUCCH = old.AckMultiplexing, old.PUCCH
		t.dedicated.VirtualCell = old.VirtualCell
	}
	return nil
}

// delaySwitch keeps the HARQ-ACK mode for the present downlink subframe, and reports whether there is one. No eNB expects
// the message that changes the mode to be acknowledged in the new one (TS 36.331 11.2).
func (t *Transmitter) delaySwitch() bool {
	now := t.grid.timing.tti + 1 - lte.ReplyDelay
	t.switching, t.switchAfter = true, -1
	answer := func(d *lte.Dedicated, cell *lte.Cell) {
		if ack, _, ok := d.Timing.On(cell).Downlink.AckSubframe(max(now, 0)); ok && now >= 0 {
			t.switchAfter = max(t.switchAfter, ack)
		}
	}
	answer(&t.dedicated, &t.grid.setup.Cell)
	for _, s := range t.counted {
		answer(&s.Dedicated, &s.Cell)
	}
	return now >= 0
}

// switchPUCCHConfig takes up the configured HARQ-ACK mode once a subframe is past the time of the old one.
func (t *Transmitter) switchPUCCHConfig(sf *lte.UplinkSubframe) {
	if t.switching && sf.TTI > t.switchAfter && (t.br == nil || !t.br.ack.lasts(sf.TTI) || t.br.ack.due > t.switchAfter) {
		t.dedicated.AckMultiplexing, t.dedicated.PUCCH = t.multiplexing, t.pucchConfig
		t.switching, t.dedicated.VirtualCell = false, t.virtualCell
		t.countGroup(sf)
	}
	sf.Configured = t.counted
}

// Measure takes the RSRP of subframe n in dBFS, at a constant receive gain and with the loss of the UE's Path
// taken off. Any subframes may be measured.
func (t *Transmitter) Measure(n lte.TTI, rsrp float64) { t.power.measure(n, rsrp) }

// Received returns a level in dBFS as dBm, on the scale of the path loss. It is valid after Measure.
func (t *Transmitter) Received(dBFS float64) float64 { return dBFS + t.grid.levels.receiveOffset }

// Pathloss returns the filtered path loss in dB.
func (t *Transmitter) Pathloss() float64 { return t.power.pathloss() }

// RequestSRS takes the SRS request of a DCI in subframe n.
func (t *Transmitter) RequestSRS(n lte.TTI, trigger lte.SRSTrigger) {
	if due, ok := t.grid.setup.SRS.Triggered(t.dedicated.SRSFor(trigger), n); ok {
		t.triggers.set(due, int(trigger))
		t.busyUntil = max(t.busyUntil, due)
	}
}

// GroupTPC takes a command in dB from DCI format 3 or 3A of subframe n.
func (t *Transmitter) GroupTPC(n lte.TTI, kind lte.RNTIKind, dB int) {
	timing := t.dedicated.Timing.On(&t.grid.setup.Cell)
	due := n + lte.TTI(longestTPCDelay(timing.Uplink))
	if kind == lte.KindTPCPUCCH {
		t.power.pucchCommands.set(n, dB)
		due, _, _ = timing.Downlink.AckSubframe(n)
	} else {
		t.power.puschCommands.set(n, dB)
	}
	t.busyUntil = max(t.busyUntil, due)
}

// ApplyRARTimingAdvance takes the 11-bit timing advance of an RAR, for the PCell's timing advance group.
func (t *Transmitter) ApplyRARTimingAdvance(advance int) { t.ApplyRARTimingAdvanceTo(0, advance) }

func (t *Transmitter) restartAdvance(advance int) {
	t.advance = timingAdvance{value: min(max(advance*advanceStep, 0), maxAdvance)}
	t.setAligned(false)
	t.announceTiming()
}

// ApplyTACommand takes the 6-bit timing advance command of subframe n, for the PCell's timing advance group.
func (t *Transmitter) ApplyTACommand(n lte.TTI, command int) { t.ApplyTACommandTo(0, n, command) }

func (t *Transmitter) changeAdvance(n lte.TTI, command int) {
	const unchanged = 31
	sent := t.grid.timing.tti
	t.advance.catchUp(max(sent, n))
	t.advance.schedule(max(n+taCommandLatency, sent+1), (command&63-unchanged)*advanceStep)
	t.announceTiming()
}

// announceTiming tells the grid how early the UE can start a subframe, be it with a preamble.
func (t *Transmitter) announceTiming() {
	t.grid.setEarliest(t, t.path.roundTrip()-float64(max(t.advance.highest(), 0)))
}

func (t *Transmitter) setAligned(aligned bool) {
	t.grid.timing.aligned += int(bit(aligned)) - int(bit(t.aligned))
	t.aligned = aligned
}

// Due reports whether Transmit must be called in subframe n even without PUSCH, HARQ-ACK, SR, CSI or a preamble.
func (t *Transmitter) Due(n lte.TTI) bool { return t.NextDue(n) == n }

// NextDue returns the first subframe from n on that is Due, or Never. Configure, RequestSRS, GroupTPC and Transmit change it.
func (t *Transmitter) NextDue(n lte.TTI) lte.TTI {
	if n <= t.busyUntil {
		return n
	}
	due := Never
	if t.br != nil {
		due = t.br.nextDue(n)
	}
	if next, ok := t.periodicSRS.Next(n); ok {
		return min(due, next)
	}
	return due
}

// Transmit adds the UE's part to the subframe that its grid, and those of its SCells, have begun. The result is never nil, and is valid until
// the next Transmit on that grid. An error costs only this UE this subframe, in which it is then silent.
func (t *Transmitter) Transmit(sf *lte.UplinkSubframe) (*Transmission, error) {
	out := &t.grid.transmission
	if ready, err := t.begin(sf); !ready {
		return out, err
	}
	if t.br != nil {
		return out, t.transmitRepeated(sf)
	}
	if len(t.scells) > 0 {
		return out, t.transmitOnAll(sf)
	}
	sf.WithoutUCI, sf.WithoutSRS, sf.SeveralTAGs = false, false, false
	err := t.prepare(sf, t.choose(out, sf))
	t.send(sf)
	return out, err
}

// begin brings the UE to a subframe, and reports whether the grid can take it.
func (t *Transmitter) begin(sf *lte.UplinkSubframe) (bool, error) {
	g := t.grid
	if t.advance.catchUp(sf.TTI) {
		t.announceTiming()
	}
	g.transmission = Transmission{TimingAdvance: t.advance.value}
	if !g.open {
		return false, nil
	}
	if sf.TTI != g.timing.tti {
		return false, fmt.Errorf("cannot transmit %s in the grid of %s", sf.TTI, g.timing.tti)
	}
	t.switchPUCCHConfig(sf)
	t.power.track(sf)
	return true, nil
}

// prepare encodes what has been chosen and sets its power. After an error, its own or that of the choice, the plan is silent.
func (t *Transmitter) prepare(sf *lte.UplinkSubframe, err error) error {
	out := &t.grid.transmission
	silent := err != nil || out.Plan.Silent() || sf.TTI < t.free
	switch {
	case silent:
	case out.Plan.Channel == PRACH:
		err = t.sendPRACH(out, sf)
	default:
		err = t.prepareSymbols(out, sf)
	}
	if silent || err != nil {
		*out = Transmission{TimingAdvance: t.advance.value}
	}
	return err
}

// send adds to the grid what has been prepared.
func (t *Transmitter) send(sf *lte.UplinkSubframe) {
	g := t.grid
	plan := &g.transmission.Plan
	if plan.Silent() {
		return
	}
	if plan.Channel != PRACH {
		t.sendSymbols(&g.transmission, sf)
	}
	g.levels.anchored, g.timing.slipped = true, false
	t.setAligned(sf.Aligned || plan.Channel == PUSCH)
	if plan.SRSCount > 0 && plan.Trigger == lte.NoTrigger && !t.dedicated.SRS.Indefinite {
		t.dedicated.SRS.Enabled, t.periodicSRS = false, srs.Schedule{}
	}
}

// repetition is a HARQ-ACK that is sent again in each uplink subframe up to the last (TS 36.213 10.2).
type repetition struct {
	first, last lte.TTI
	acks        []lte.Ack
}

// choose adds to a subframe what earlier ones have left for it, and sets the plans of its transmission.
func (t *Transmitter) choose(out *Transmission, sf *lte.UplinkSubframe) (err error) {
	setup, d, r := t.grid.setup, &t.dedicated, &t.repetition
	sf.Trigger, sf.Repeated = lte.SRSTrigger(t.triggers.at(sf.TTI)), nil
	if sf.TTI > r.first && sf.TTI <= r.last {
		sf.Repeated, sf.RepeatedTTI = r.acks, r.first
	}
	sf.InitialSRSDropped = sf.PUSCH != nil && t.droppedSRS.has(sf.PUSCH.InitialTTI)
	if p := sf.PUSCH; p != nil && p.Second != nil {
		p.Second.InitialSRSDropped = t.droppedSRS.has(p.Second.InitialTTI)
	}
	out.Plan, err = setup.Choose(d, sf)
	if out.Plan.SRSDropped {
		t.droppedSRS.add(sf.TTI)
	}
	out.SimultaneousPUCCH = Plan{}
	switch {
	case sf.WithoutUCI:
	case out.Plan.Channel == PUSCH:
		out.SimultaneousPUCCH, err = setup.ChooseSimultaneousPUCCH(d, sf)
	case d.PUCCH.Repetitions > 0 && out.Plan.HARQAck.Count > 0 && sf.Repeated == nil:
		const maxRepetitions = 6
		r.first, r.last = sf.TTI, setup.Cell.Frame().UplinkAfter(sf.TTI, min(d.PUCCH.Repetitions, maxRepetitions)-1)
		r.acks = append(slices.Grow(r.acks[:0], lte.MaxAckSet), sf.Acks...)
		t.busyUntil = max(t.busyUntil, r.last)
	}
	return err
}
