package uplink

import (
	"cmp"
	"errors"
	"math"

	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
)

// The choice among PUCCH formats 3, 4 and 5, and of the periodic CSI that goes with HARQ-ACK and SR on them
// (TS 36.213 7.2.2, 7.3.2.1, 10.1.1, 10.1.2.2.3 and 10.1.3.2.3).

// highestCodeRate ends Table 10.1.1-1, in hundredths. It holds where maximumPayloadCoderate is not signalled.
const highestCodeRate = 80

var errBeyondFormat3 = errors.New("the DAI asks for more HARQ-ACK than PUCCH format 3 holds: the eNB must configure format 4 or 5 (TS 36.213 10.1.1)")

// payload is what a PUCCH of format 3, 4 or 5 carries.
type payload struct {
	shape        codebookShape
	acks, srBits int
	reports      periodicReports
}

func (p *payload) bits() int { return p.acks + p.srBits + p.reports.bits() }

// fit drops reports until the payload has at most so many bits, or no report.
func (p *payload) fit(bits int) { p.reports.fit(bits - p.acks - p.srBits) }

// payloadOnPUCCH returns all that a subframe has. csi says whether its periodic reports are due.
func (w ackWindow) payloadOnPUCCH(sf *lte.UplinkSubframe, csi bool) payload {
	p := payload{shape: w.shapeOnPUCCH(), srBits: int(bit(w.config.SR.Occasion(w.tti)))}
	if !w.empty() {
		p.acks = w.sizeOf(p.shape)
	}
	if csi {
		p.reports = reportsOf(sf)
	}
	return p
}

// chooseByARI sends HARQ-ACK on the resource that a DCI has named: of format 3 up to 22 bits, and beyond that of format 4 or 5.
func (w ackWindow) chooseByARI(plan *Plan, sf *lte.UplinkSubframe, csi bool) error {
	config, p := &w.config.PUCCH, w.payloadOnPUCCH(sf, csi)
	if large := p; config.Large.Format != 0 {
		if !config.Codebook.CSIOnLarge {
			large.reports.count = 0
		}
		if large.bits() > lte.MaxBlockCodedBits {
			return w.chooseLarge(plan, &large, config.Large.Resources[w.ari()&3])
		}
	}
	switch {
	case !config.Codebook.CSIOnFormat3:
		p.reports.count = 0
	case !config.Large.HasMultiCSI():
		p.reports.count = min(p.reports.count, 1)
	}
	if p.reports.count > 0 && w.bundlesBySize() {
		w.makeRoomForCSI(&p)
	}
	p.fit(lte.MaxBlockCodedBits)
	if p.bits() > lte.MaxBlockCodedBits {
		return errBeyondFormat3
	}
	plan.Format, plan.Resource = pucch.Format3, config.Format3.At(w.ari())
	w.fill(plan, &p)
	plan.Shortened = w.setup.shortensPUCCH(w.tti)
	return nil
}

// makeRoomForCSI bundles a codebook of format 3 spatially if only that lets the report in (TS 36.212 5.2.3.1).
func (w ackWindow) makeRoomForCSI(p *payload) {
	for _, spatial := range [...]bool{false, true} {
		with := *p
		with.shape.spatial, with.shape.most = spatial, 0
		with.acks = w.sizeOf(with.shape)
		if with.bits() <= lte.MaxBlockCodedBits {
			*p = with
			return
		}
	}
}

// chooseMultiCSI sends several periodic reports on their own resource, with any SR and the HARQ-ACK of the PCell. It reports
// whether it does: without simultaneousAckNackAndCQI-Format4-Format5 either of those displaces them all.
func (w ackWindow) chooseMultiCSI(plan *Plan, sf *lte.UplinkSubframe) (chosen bool, err error) {
	config, p := &w.config.PUCCH, w.payloadOnPUCCH(sf, true)
	if !config.Codebook.CSIOnLarge {
		if plan.SR || !w.empty() {
			return false, nil
		}
		p.srBits = 0
	}
	narrow, wide := config.Large.MultiCSI[0], cmp.Or(config.Large.MultiCSI[1], config.Large.MultiCSI[0])
	if wide.PRBs < narrow.PRBs {
		narrow, wide = wide, narrow
	}
	trial, all := *plan, p
	err = w.chooseLarge(&trial, &p, narrow)
	if err == nil && p.reports.count < all.reports.count {
		trial = *plan
		err = w.chooseLarge(&trial, &all, wide)
	}
	if err != nil || !trial.CSI && !plan.SR && w.empty() {
		return false, err
	}
	*plan = trial
	return true, nil
}

// chooseLarge puts a payload on a resource of format 4 or 5, less the reports that would exceed maximumPayloadCoderate.
func (w ackWindow) chooseLarge(plan *Plan, p *payload, resource lte.LargeResource) (err error) {
	s, config := w.setup, &w.config.PUCCH.Large
	plan.Format, plan.Resource, plan.Large = pucch.LargeFormat(config.Format), int(resource.FirstPRB), resource
	l, err := s.LayLarge(plan)
	if err != nil {
		return err
	}
	// Unlike the other formats, these keep their last symbol unless an SRS can be in the way (8.2).
	overlaps := s.SRS.Overlaps(w.tti, l.PRB[0], int(resource.PRBs)) || s.SRS.Overlaps(w.tti, l.PRB[1], int(resource.PRBs))
	plan.Shortened = s.shortensPUCCH(w.tti) && (overlaps || plan.SRSCount > 0)
	l, _ = s.LayLarge(plan)
	p.fit(min(l.Capacity(int(cmp.Or(config.CodeRate, highestCodeRate))), pucch.MaxLargeBits))
	plan.HARQAck = HARQAck{CRC: true}
	w.fill(plan, p)
	return nil
}

// fill gives a plan the message of TS 36.212 5.2.3.1.
func (w ackWindow) fill(plan *Plan, p *payload) {
	var message Message
	bits, f := message[:0], &plan.HARQAck
	if p.acks > 0 {
		bits = w.codebookBits(&message, p.shape)
	}
	if p.srBits > 0 {
		bits = append(bits, bit(plan.SR))
	}
	f.pack(p.reports.appendTo(bits))
	f.Codebook, f.shape, f.srBits, f.csiBits = true, p.shape, uint8(p.srBits), uint8(p.reports.bits())
	f.Known = f.Count
	if !w.sizedByDAI() {
		f.Known += w.known(p.shape.spatial) - p.acks
	}
	plan.Channel, plan.CSI, plan.CSICells = PUCCH, p.reports.count > 0, p.reports.cells()
}

// largeCSI returns the cells whose periodic reports format 4 or 5 would carry if the subframe had no PUSCH, and whether
// it would be sent at all.
func (s *Setup) largeCSI(d *lte.Dedicated, sf *lte.UplinkSubframe) (cells lte.CellSet, large bool) {
	if d.PUCCH.Large.Format == 0 || sf.CSI == nil || sf.CSI.Aperiodic {
		return 0, false
	}
	var plan Plan
	if err := s.choosePUCCH(&plan, d, sf); err != nil || plan.Format < pucch.Format4 {
		return 0, false
	}
	return plan.CSICells, true
}

// LayLarge returns how a plan's PUCCH of format 4 or 5 fills the subframe.
func (s *Setup) LayLarge(plan *Plan) (pucch.Large, error) {
	return pucch.LayLarge(&s.Cell, plan.Format, plan.Large, plan.Shortened)
}

// LargeOffset returns the dB by which that PUCCH is stronger than format 1a (5.1.2.1). Where deltaF-PUCCH is not
// signalled, it has the lowest value that can be.
func (s *Setup) LargeOffset(plan *Plan) float64 {
	const lowestFormat4, lowestFormat5 = 10, 7
	deltaF := cmp.Or(s.Common.Power.DeltaFFormat4, lowestFormat4)
	if plan.Format == pucch.Format5 {
		deltaF = cmp.Or(s.Common.Power.DeltaFFormat5, lowestFormat5)
	}
	l, _ := s.LayLarge(plan) // a plan has passed it
	perElement := float64(plan.HARQAck.Count+pucch.ParityBits) / float64(l.Elements())
	return units.Decibels(float64(plan.Large.PRBs)*(math.Exp2(1.25*perElement)-1)) + float64(deltaF)
}

// encodeLarge is encodePUCCH for formats 4 and 5. A cell has no encoder for them until a UE needs it.
func (m *mapper) encodeLarge(setup *Setup, plan *Plan, sf *lte.UplinkSubframe) error {
	l, err := setup.LayLarge(plan)
	if err != nil {
		return err
	}
	if m.large == nil {
		m.large = pucch.NewLargeEncoder()
	}
	m.large.Encode(l, plan.HARQAck.Message(&m.message), pucch.Seed(&setup.Cell, sf.RNTI, sf.TTI))
	return nil
}

// addLarge adds what that encoder holds.
func (m *mapper) addLarge(power float64) {
	e := m.large
	gain := gainFor(power, e.Subcarriers)
	for slot, prb := range e.PRB {
		m.weigh(prb, e.Subcarriers/pucch.Width)
		for symbol := slot * m.perSlot; symbol < min((slot+1)*m.perSlot, e.Symbols()); symbol++ {
			m.add(symbol, prb*lte.SubcarriersPerRB, e.Symbol(m.setup.Sequences, m.tti.Subframe(), symbol), gain)
		}
	}
}
