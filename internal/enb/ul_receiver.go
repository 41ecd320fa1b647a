package enb

import (
	"slices"

	"github.com/lteue/lteue/internal/enb/ulrx"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
	"github.com/lteue/lteue/internal/stack/rrc"
)

// ulReceiver listens for what a cell's UEs may have sent, and hands each thing that it hears to its owner.
type ulReceiver struct {
	*cellContext
	rx     *ulrx.Receiver
	ues    *ueTable
	access *randomAccess
	phich  *phichScheduler
	br     *brCell
	// preambles holds those of the latest subframe.
	preambles []ulrx.Preamble
	// busy is the latest subframe in which a UE was heard.
	busy lte.TTI
}

// demodulate takes the samples, if there are any, of uplink subframe t from each antenna.
func (r *ulReceiver) demodulate(t lte.TTI, antennas [][]complex64) {
	if antennas != nil {
		r.preambles = r.rx.Subframe(t, antennas)
	}
}

// receive listens in that subframe, once every cell has demodulated it.
func (r *ulReceiver) receive(t lte.TTI) {
	preambles := r.preambles
	if r.br != nil {
		preambles = r.br.receive(t, preambles)
	}
	for _, u := range r.ues.active {
		if (r.cell.Kind(t) != lte.Downlink || u.aggregation != nil) && u.mayTransmit(t) && r.listen(u, u.expected.at(t)) {
			r.busy = t
		}
	}
	if start, power, ok := r.rx.PRACH(); ok {
		// A PUCCH that reaches into the PRACH is not noise, and can pass for a faint preamble.
		const faint = -12
		busy := r.busy >= start
		r.access.takeOccasion(start, slices.DeleteFunc(preambles, func(p ulrx.Preamble) bool { return busy && p.SNR <= faint }), power)
	}
}

// listen takes all that a UE has sent in a subframe, and reports whether it has sent anything.
func (r *ulReceiver) listen(u *ueContext, x *expectation) bool {
	if u.aggregation != nil {
		return r.listenOnGroups(u, x)
	}
	var h *ulrx.Heard
	// The RAR after a PDCCH order can take a process over.
	if p := x.pusch; p != nil && p.arrivesIn(x.tti) {
		h = r.hearPUSCH(u, x, p)
		r.takePUSCH(u, p, h)
	}
	if u.upper == nil {
		return h != nil && h.Detected
	}
	// A UE that missed its grant sends its UCI on PUCCH.
	if h == nil || !h.Detected {
		h = r.hear(u, x, nil)
	}
	return r.concludeUCI(u, x, h)
}

// hearPUSCH listens for a process of a UE's context on any cell. x is that of the cell with its PUCCH.
func (r *ulReceiver) hearPUSCH(u *ueContext, x *expectation, p *ulProcess) *ulrx.Heard {
	h := r.hear(u.primary(), x, p)
	// In a narrow cell, the PUCCH of a UE that missed its grant can lie on the granted PRBs.
	const unlikelyFade = 15
	if h.Detected && !h.OK && h.SNR-h.DeltaTF < u.ul.plainSNR.value-unlikelyFade {
		h.Detected = false
		u.ul.takeSNR(h.SNR, h.DeltaTF) // a link that has really fallen so far is soon believed
	}
	return h
}

// concludeUCI takes the channel that had to carry a UE's UCI, and reports whether it was there.
func (r *ulReceiver) concludeUCI(u *ueContext, x *expectation, h *ulrx.Heard) bool {
	if h.Detected {
		u.misses = 0
		u.measure(x, h)
	} else if x.assigned > 0 || x.pusch != nil {
		u.misses++
	}
	u.takeUCI(x, h)
	return h.Detected
}

// takePUSCH settles a transmission, books its PHICH, and passes on its TB.
func (r *ulReceiver) takePUSCH(u *ueContext, p *ulProcess, h *ulrx.Heard) {
	if p.mate != nil {
		r.takePair(u, p, h)
		return
	}
	if p.tti == p.pusch.InitialTTI {
		p.srsDropped = h.Plan.SRSDropped
	}
	if p.bundled {
		if p.bundle.left == lte.BundleSize-1 && !u.settled() { // the UE may not bundle yet
			r.phich.book(u, h.Plan.PRB[0], p)
		}
		if h.Detected {
			r.stats.Bundled++
		}
		h = p.bundle.add(h)
	}
	if h == nil || p.pusch.ControlOnly() {
		return
	}
	u.settlePUSCH(p, h)
	r.phich.book(u, h.Plan.PRB[0], p)
	if !h.OK {
		return
	}
	elements, err := r.scratch.parser.Uplink(h.Data)
	if u.upper == nil {
		u = r.access.takeMsg3(u, elements)
		if u == nil {
			return
		}
		u.timing.measureMsg3(h.Delay)
	}
	if err == nil {
		u.demultiplex(elements, p)
	}
}

// hear listens for a UE's PUSCH, or without a process for its PUCCH. RRC has no activation
// time, so while a configuration is on offer the one that explains the subframe is believed.
func (r *ulReceiver) hear(u *ueContext, x *expectation, p *ulProcess) *ulrx.Heard {
	config, other := u.configs()
	if other != nil {
		config = r.guessConfig(u, x, p)
	}
	var buffer *transport.SoftBuffer
	if p != nil {
		buffer = u.softBuffer(p)
	}
	return r.hearAs(u, x, p, config, buffer)
}

// guessConfig returns the one of a UE's two configurations that explains a subframe, or else the likelier.
func (r *ulReceiver) guessConfig(u *ueContext, x *expectation, p *ulProcess) *rrc.Config {
	likely, other := u.configs()
	_, offered := u.upper.Configs()
	switch before, srs := u.singleSRS, offered.PHY.SRS; {
	case p != nil && other == offered && r.showsFirstRI(u, x, p):
		likely, u.switched = other, other
	case r.explains(u, x, p, likely):
	case r.explains(u, x, p, other):
		likely, u.switched = other, other
	case p != nil && srs.Enabled && !srs.Indefinite && srs != before:
		// A single SRS may have gone unheard, and PUSCH then no longer leaves room for it.
		u.singleSRS = srs
		if r.explains(u, x, p, offered) {
			likely, u.switched = offered, offered
		} else {
			u.singleSRS = before
		}
	}
	return likely
}

// showsFirstRI reports whether a PUSCH has an RI that only the offered configuration asks for. RI displaces so little
// that the TB may pass without it, and the sizes of the CQIs up to the next RI would then be wrong.
func (r *ulReceiver) showsFirstRI(u *ueContext, x *expectation, p *ulProcess) bool {
	confirmed, offered := u.upper.Configs()
	report := &offered.PHY.CSI.Periodic
	if next, _ := u.nextPUCCH(&offered.PHY, x.tti); next != x.tti || !report.HasRI || *report == confirmed.PHY.CSI.Periodic {
		return false
	}
	h := r.try(u, x, p, offered)
	if !h.Detected || !h.ClearRI {
		return false
	}
	decoded := h.OK
	h = r.try(u, x, p, confirmed)
	return !h.OK || decoded && !h.ClearRI
}

// try is hearAs without effect on the UE's soft buffer, or on the rank that its CSI link remembers.
func (r *ulReceiver) try(u *ueContext, x *expectation, p *ulProcess, config *rrc.Config) *ulrx.Heard {
	link := u.dl.csi.link.Checkpoint()
	r.scratch.trials[0].Reset()
	r.scratch.trials[1].Reset()
	h := r.hearAs(u, x, p, config, r.scratch.trials[0])
	u.dl.csi.link.Restore(&link)
	return h
}

func (r *ulReceiver) explains(u *ueContext, x *expectation, p *ulProcess, config *rrc.Config) bool {
	h := r.try(u, x, p, config)
	// TDD's two modes of feedback share resources, and an ACK is the likelier reading.
	acknowledged := x.assigned == 0 || slices.ContainsFunc(h.Acks, func(ack lte.Ack) bool { return ack.OK[0] })
	return h.OK || h.SecondOK || p == nil && h.Detected && acknowledged
}

func (r *ulReceiver) hearAs(u *ueContext, x *expectation, p *ulProcess, config *rrc.Config, buffer *transport.SoftBuffer) *ulrx.Heard {
	u.heardAs = config.PHY
	u.heardAs.Timing = u.moved
	if u.heardAs.SRS == u.singleSRS {
		u.heardAs.SRS.Enabled = false
	}
	if p == nil && r.faults.LostPUCCH {
		return new(ulrx.Heard)
	}
	lostMsg3 := u.upper == nil && r.faults.LostMsg3
	if lostMsg3 {
		buffer.Reset()
	}
	expect := ulrx.Expect{Dedicated: &u.heardAs, Buffer: buffer}
	expect.RNTI, expect.Acks, expect.SR = u.rnti, x.acks[:len(u.harq().Delays(x.tti))], config.PHY.SR.Occasion(x.tti)
	expect.SR = expect.SR && (p == nil || config.PHY.PUCCH.SimultaneousPUSCH) // in the place of PUSCH it is heard afterwards
	expect.Trigger, expect.Sleeps = x.srs, config.MAC.DRX.LongCycle > 0 || u.scell != nil && u.pcell().config().MAC.DRX.LongCycle > 0
	expect.Displaced = expect.SR && u.expectsCSIOnly(x.tti)
	if first := u.repeatedAck(x.tti); first != nil && first != x {
		expect.Repeated, expect.RepeatedTTI = first.acks[:], first.tti
	}
	if p != nil {
		p.pusch.Bundled, expect.InitialSRSDropped = p.bundled && config.MAC.Bundling, p.srsDropped
		expect.PUSCH, expect.Erase = &p.pusch, p.damaged && !p.heard || lostMsg3
	}
	if p != nil && p.mate != nil {
		r.expectSecond(u, &expect, p.mate)
	}
	u.expectOnSCells(&expect.UplinkSubframe, x.tti, config)
	switch {
	case u.aggregation == nil:
		u.expectCSI(x.tti, &expect)
	case p == nil:
		u.expectAllCSI(x.tti, &expect, config, u.index())
	default:
		u.expectAllCSI(x.tti, &expect, config, u.placePUSCH(&expect, x.tti, p))
	}
	if p != nil && p.pusch.ControlOnly() && expect.CSI == nil {
		return new(ulrx.Heard) // the reports have been released since the grant
	}
	h, err := r.rx.Receive(&expect)
	r.check(err)
	return h
}

// expectsCSIOnly reports whether any cell of the UE's PUCCH group has a grant without a TB for subframe t.
func (u *ueContext) expectsCSIOnly(t lte.TTI) bool {
	for cell := range u.groupCells {
		if p := cell.expected.pusch(t); p != nil && p.pusch.ControlOnly() {
			return true
		}
	}
	return false
}

// takeUCI takes a subframe's SR, CSI report and HARQ-ACK, or their absence.
func (u *ueContext) takeUCI(x *expectation, h *ulrx.Heard) {
	u.stats.countUCI(x, h)
	u.takeAntennas(h)
	if h.SR && u.grantedSince(x.tti) == 0 { // or the grant that is under way brings the BSR
		u.bsr.requested = true
	}
	// A single SRS may have come before its configuration was confirmed.
	if !u.heardAs.SRS.Indefinite && h.Plan.Trigger == lte.NoTrigger && (h.Sounded || h.Plan.SRSCount > 0 && u.settled()) {
		u.singleSRS = u.heardAs.SRS
	}
	if h.HasCSI && u.aggregation != nil {
		u.takeAllCSI(x.tti, &h.CSI, h.CSICells)
	} else if h.HasCSI {
		u.takeCSI(x.tti, unread(&h.CSI))
	}
	u.takeSCellAcks(x.tti, h)
	var acks [lte.MaxAckSet]lte.Ack
	copy(acks[:], h.Acks)
	u.takeAcks(x, acks[:], !h.HasAck)
	u.takeSPSAck(x.tti, acks[:])
	x.acks = acks // as they may be repeated
}

// measure feeds the loops of timing, power and link adaptation.
func (u *ueContext) measure(x *expectation, h *ulrx.Heard) {
	u.firstInTAG().timing.measure(x.tti, h.Delay)
	u.stats.Delay = h.Delay
	if h.Plan.Channel == uplink.PUCCH {
		u.pucchPower.measure(x.tti, h.Power-units.Decibels[float64](lte.SubcarriersPerRB)-u.level-pucchMargin-h.DeltaTF)
		return
	}
	p := &x.pusch.pusch
	precoded := u.ul.precoding.gain(p.Spatial)
	excess := h.Power - precoded - units.Decibels(float64(p.Length*lte.SubcarriersPerRB)) - u.level
	if p.FromRAR || p.Kind == lte.KindTemporary {
		u.ul.takeSNR(h.SNR-max(excess, 0), h.DeltaTF) // Msg3 has a power of its own
		return
	}
	if p.ControlOnly() && h.DeltaTF != 0 { // its few bits get far less power than data would
		return
	}
	raised := u.secondSetGain(x.tti)
	if p.Kind != lte.KindSPS { // which has a P_0 of its own
		u.puschLoop(x.tti).measure(x.tti, excess-raised)
	}
	u.ul.takeSNR(h.SNR-precoded-raised, h.DeltaTF)
	u.ul.precoding.takeSINR(p.Spatial, h.LayerSINR, u.ul.snr.value+u.combiningGain)
	u.stats.UplinkSNR = u.ul.snr.value
}
