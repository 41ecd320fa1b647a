package uplink

import (
	"fmt"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/block"
	"github.com/lteue/lteue/internal/phy/pucch"
	"github.com/lteue/lteue/internal/phy/pusch"
	"github.com/lteue/lteue/internal/phy/srs"
	"github.com/lteue/lteue/phy"
)

// Channel is a physical channel of the uplink.
type Channel uint8

// A subframe has at most one of these, and perhaps the sounding signal.
const (
	None Channel = iota
	PRACH
	PUSCH
	PUCCH
)

func (c Channel) String() string { return [...]string{"none", "PRACH", "PUSCH", "PUCCH"}[c] }

// Plan says which channels a subframe uses, and what control information they carry.
type Plan struct {
	Channel Channel
	// PRB is the first block of PUSCH in each slot.
	PRB [2]int
	// Format and Resource describe PUCCH.
	Format   pucch.Format
	Resource int
	// Shortened leaves the last symbol to sounding. InitialShortened says the same of the first transmission of PUSCH's block.
	Shortened, InitialShortened bool

	Feedback Feedback
	// SR and CSI are set if the request and the report are sent.
	SR, CSI bool

	Soundings int
	SRS       [srs.Max]srs.Sounding
}

// Silent reports whether nothing is sent.
func (p *Plan) Silent() bool { return p.Channel == None && p.Soundings == 0 }

// Shape returns the sizes of PUSCH's parts, given the subframe's report.
func (p *Plan) Shape(report *lte.CSIReport) pusch.Shape {
	s := pusch.Shape{Shortened: p.Shortened, InitialShortened: p.InitialShortened, AckBits: p.Feedback.Count}
	if p.CSI {
		s.RIBits, s.CQIBits, s.MinCQIBits = report.RIBits, report.CQIBits, report.MinCQIBits
	}
	return s
}

// Report returns the message of PUCCH format 2 in dst: RI or CQI, and with the extended prefix HARQ-ACK (TS 36.212 5.2.3.4).
func (p *Plan) Report(dst *[block.MaxBits20]uint8, report *lte.CSIReport) []uint8 {
	bits := append(append(dst[:0], report.RI[:report.RIBits]...), report.CQI[:report.CQIBits]...)
	return append(bits, p.Feedback.Bits[p.Format.AckBits():p.Feedback.Count]...)
}

// isMsg3 reports whether a transmission is of the block that a random access response asked for.
func isMsg3(p *lte.PUSCH) bool { return p.FromRAR || p.Kind == lte.KindTemporary }

// Choose applies the collision and dropping rules of TS 36.213 7.2, 7.3, 8.2 and 10.1. d must have passed Check.
func (s *Setup) Choose(d *lte.Dedicated, sf *lte.UplinkSubframe) (Plan, error) {
	if sf.Preamble != nil {
		return Plan{Channel: PRACH}, nil
	}
	var plan Plan
	if sf.Aligned {
		plan.SRS, plan.Soundings = s.SRS.At(&d.SRS, sf.TTI)
	}
	if !s.Cell.Frame().HasUplink(sf.TTI) {
		return plan, nil
	}
	var err error
	switch {
	case sf.PUSCH != nil && (sf.Aligned || isMsg3(sf.PUSCH)):
		err = s.choosePUSCH(&plan, d, sf)
	case sf.Aligned:
		err = s.choosePUCCH(&plan, d, sf)
	}
	if err != nil {
		return Plan{}, err
	}
	return plan, nil
}

func (s *Setup) choosePUSCH(plan *Plan, d *lte.Dedicated, sf *lte.UplinkSubframe) (err error) {
	p := sf.PUSCH
	if plan.PRB, err = pusch.Place(&s.Cell, &s.Common, p, sf.TTI); err != nil {
		return err
	}
	plan.Channel = PUSCH
	if isMsg3(p) {
		plan.Soundings, plan.CSI = 0, sf.CSI != nil && sf.CSI.Aperiodic
	} else {
		plan.Feedback, plan.CSI = s.responses(d, sf).onPUSCH(p), sf.CSI != nil
	}
	plan.Shortened = s.shortened(d, p, sf.TTI, plan.PRB)
	plan.InitialShortened = plan.Shortened
	if p.InitialLength > 0 && p.InitialTTI != sf.TTI {
		first := *p
		first.Start, first.Length, first.Transmission = p.InitialStart, p.InitialLength, 0
		// If the first grant did not hop as this one does, Place still says where it began.
		prb, _ := pusch.Place(&s.Cell, &s.Common, &first, p.InitialTTI)
		plan.InitialShortened = s.shortened(d, &first, p.InitialTTI, prb)
	}
	return nil
}

// shortened is N_SRS of TS 36.212 5.2.2.6.
func (s *Setup) shortened(d *lte.Dedicated, p *lte.PUSCH, t lte.TTI, prb [2]int) bool {
	_, soundings := s.SRS.At(&d.SRS, t)
	return soundings > 0 && !isMsg3(p) || s.SRS.Overlaps(t, prb[0], p.Length) || s.SRS.Overlaps(t, prb[1], p.Length)
}

func (s *Setup) choosePUCCH(plan *Plan, d *lte.Dedicated, sf *lte.UplinkSubframe) error {
	acks := s.responses(d, sf)
	plan.SR = sf.SR && d.SR.Enabled
	plan.CSI = sf.CSI != nil && !sf.CSI.Aperiodic && d.CSI.Periodic.Enabled && !plan.SR &&
		(acks.assigned == 0 || d.CSI.Periodic.SimultaneousAck)
	switch {
	case plan.CSI:
		return s.chooseFormat2(plan, d, sf.CSI, acks.beside())
	case plan.SR:
		plan.Feedback, plan.Resource = acks.beside(), d.SR.Resource
	default:
		if plan.Feedback, plan.Resource = acks.alone(); plan.Feedback.Count == 0 {
			return nil
		}
	}
	plan.Channel, plan.Format = PUCCH, pucch.Format1+pucch.Format(plan.Feedback.Count)
	if plan.Shortened = s.Common.SRS.SimultaneousAck && s.SRS.Reserved(sf.TTI); !plan.Shortened {
		plan.Soundings = 0
	}
	return nil
}

func (s *Setup) chooseFormat2(plan *Plan, d *lte.Dedicated, report *lte.CSIReport, feedback Feedback) error {
	const maxReport = block.MaxBits20 - lte.MaxCodewords
	if bits := report.RIBits + report.CQIBits; uint(report.RIBits) > uint(len(report.RI)) || report.CQIBits < 0 || bits < 1 || bits > maxReport {
		return fmt.Errorf("PUCCH cannot carry %d CQI and %d RI bits", report.CQIBits, report.RIBits)
	}
	plan.Channel, plan.Format, plan.Resource = PUCCH, pucch.Format2, d.CSI.Periodic.Resource
	plan.Feedback, plan.Soundings = feedback, 0
	if s.Cell.UplinkCP == phy.NormalCP {
		plan.Format += pucch.Format(feedback.Count)
	}
	return nil
}
