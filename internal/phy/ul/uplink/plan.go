package uplink

import (
	"fmt"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/reedmuller"
	"github.com/lteue/lteue/internal/phy/ul/br"
	"github.com/lteue/lteue/internal/phy/ul/pucch"
	"github.com/lteue/lteue/internal/phy/ul/pusch"
	"github.com/lteue/lteue/internal/phy/ul/srs"
	"github.com/lteue/lteue/phy"
)

// Channel is a physical channel of the uplink.
type Channel uint8

// A subframe has one of these, or PUSCH with a simultaneous PUCCH, and perhaps SRS.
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
	// PRB is the first PRB of PUSCH in each slot.
	PRB [2]int
	// Format and Resource describe PUCCH.
	Format   pucch.Format
	Resource int
	// Large is the whole resource of format 4 or 5.
	Large lte.LargeResource
	// TwoPorts is set if PUCCH has SecondResource on port p1 too, and selected if channel selection has chosen that.
	TwoPorts, selected bool
	SecondResource     int
	// Shortened leaves the last symbol to SRS. InitialShortened says the same of the first transmission of PUSCH's TB.
	Shortened, InitialShortened bool
	// SecondShortened is InitialShortened of the TB on codeword 1.
	SecondShortened bool
	// SecondSet is set for a PUSCH in the second set of subframes for power control.
	SecondSet bool
	// UpPTS is zero unless the PUSCH lies there. It is then Shortened if it ends before the last symbol.
	UpPTS lte.UpPTS

	HARQAck HARQAck
	// SR and CSI are set if the request and the report are sent.
	SR, CSI bool
	// CSICells holds the cells whose periodic reports go with a codebook, or would have on format 4 or 5. It is otherwise empty.
	CSICells lte.CellSet

	SRSCount int
	SRS      [srs.Max]srs.Transmission
	// Trigger is set if the SRS is aperiodic.
	Trigger lte.SRSTrigger
	// SRSDropped is set if a periodic SRS is due with PUSCH, and leaves its symbol to that.
	SRSDropped bool

	// A BL/CE UE sends something Repetitions times, of which this is number Repetition, from 0. PRB is then set for any
	// channel, and Guard is left for retuning.
	Repetition, Repetitions int
	Guard                   br.Guard
}

// Silent reports whether nothing is sent.
func (p *Plan) Silent() bool { return p.Channel == None && p.SRSCount == 0 }

// SRSConfig returns the parameters of the plan's SRS.
func (p *Plan) SRSConfig(d *lte.Dedicated) *lte.SRSDedicated { return d.SRSFor(p.Trigger) }

// Shape returns the sizes of PUSCH's parts, given the subframe's report.
func (p *Plan) Shape(report *lte.CSIReport) pusch.Shape {
	s := pusch.Shape{Shortened: p.Shortened, InitialShortened: p.InitialShortened, SecondShortened: p.SecondShortened, SecondSet: p.SecondSet, UpPTS: p.UpPTS, AckBits: p.HARQAck.Count}
	if p.CSI {
		s.RIBits, s.CQIBits, s.MinCQIBits = report.RIBits, report.CQIBits, report.MinCQIBits
	}
	return s
}

// Format2Message returns the message of PUCCH format 2 in dst: RI or CQI, and with the extended cyclic prefix HARQ-ACK (TS 36.212 5.2.3.4).
func (p *Plan) Format2Message(dst *[reedmuller.MaxBits20]uint8, report *lte.CSIReport) []uint8 {
	bits := append(append(dst[:0], report.RI[:report.RIBits]...), report.CQI[:report.CQIBits]...)
	return append(bits, p.HARQAck.Bits[p.Format.AckBits():p.HARQAck.Count]...)
}

// isMsg3 reports whether a transmission belongs to contention-based random access. Only that goes without UCI and SRS
// (TS 36.213 8.2, 10.1): after a dedicated preamble, the RAR's grant is for the C-RNTI.
func isMsg3(p *lte.PUSCH) bool { return p.Kind == lte.KindTemporary }

// Choose applies the collision and dropping rules of TS 36.213 7.2, 7.3, 8.2, 10.1 and 10.2. d must have passed Check.
func (s *Setup) Choose(d *lte.Dedicated, sf *lte.UplinkSubframe) (Plan, error) {
	if sf.Preamble != nil {
		return Plan{Channel: PRACH}, nil
	}
	s = s.For(d, sf.PUSCH)
	plan := Plan{Trigger: sf.Trigger}
	if sf.Aligned && !sf.WithoutSRS && (plan.Trigger != lte.NoTrigger || !sf.Inactive) {
		plan.SRS, plan.SRSCount = s.SRS.Switched(plan.SRSConfig(d), switching(d, plan.Trigger), sf.TTI)
	}
	if !s.Cell.Frame().HasUplink(sf.TTI) {
		return s.chooseInUpPTS(plan, d, sf)
	}
	var repetition Plan
	if d.PUCCH.Repetitions > 0 {
		repetition = s.chooseRepetition(d, sf)
	}
	var err error
	switch {
	case sf.PUSCH != nil && isMsg3(sf.PUSCH):
		err = s.choosePUSCH(&plan, d, sf)
	case !sf.Aligned:
	case repetition.Channel == PUCCH:
		plan = repetition
	case sf.PUSCH != nil && !yieldsToSR(d, sf, sf.PUSCH):
		err = s.choosePUSCH(&plan, d, sf)
	case !sf.WithoutUCI:
		err = s.choosePUCCH(&plan, d, sf)
	}
	if err != nil {
		return Plan{}, err
	}
	return plan, nil
}

// yieldsToSR reports whether a PUSCH is dropped for a scheduling request, as one without data is (TS 36.213 7.2.1).
func yieldsToSR(d *lte.Dedicated, sf *lte.UplinkSubframe, p *lte.PUSCH) bool {
	return sf.SR && d.SR.Enabled && p.ControlOnly() && !d.PUCCH.SimultaneousPUSCH
}

// ChooseSimultaneousPUCCH returns the PUCCH, if any, that goes with the PUSCH of a subframe (TS 36.213 10.1).
func (s *Setup) ChooseSimultaneousPUCCH(d *lte.Dedicated, sf *lte.UplinkSubframe) (Plan, error) {
	return s.pucchBeside(d, sf, sf.PUSCH)
}

// pucchBeside is ChooseSimultaneousPUCCH for the PUSCH, on any cell, that takes the subframe's UCI, or for none.
func (s *Setup) pucchBeside(d *lte.Dedicated, sf *lte.UplinkSubframe, p *lte.PUSCH) (Plan, error) {
	if !d.PUCCH.SimultaneousPUSCH && p != nil {
		return Plan{}, nil
	}
	control := *sf
	control.PUSCH, control.WithoutUCI = nil, false
	if p != nil && s.csiOnPUSCH(d, sf, p) {
		control.CSI, control.Periodic = nil, nil
	}
	return s.Choose(d, &control)
}

// csiOnPUSCH reports whether the CSI of a subframe with PUSCH belongs there.
func (s *Setup) csiOnPUSCH(d *lte.Dedicated, sf *lte.UplinkSubframe, p *lte.PUSCH) bool {
	if sf.CSI == nil || p.Bundled && !sf.CSI.Aperiodic { // TS 36.213 7.2.2
		return false
	}
	if !d.PUCCH.SimultaneousPUSCH || sf.CSI.Aperiodic {
		return true
	}
	if _, large := s.largeCSI(d, sf); large && d.PUCCH.Codebook.CSIOnLarge { // TS 36.213 10.1.1
		return false
	}
	return sf.SR || !s.ackWindow(d, sf).empty()
}

// chooseRepetition returns the PUCCH, if any, of a HARQ-ACK that is sent several times. It has the subframe to itself.
func (s *Setup) chooseRepetition(d *lte.Dedicated, sf *lte.UplinkSubframe) Plan {
	acks := s.ackWindow(d, sf)
	if sf.Repeated != nil {
		acks = s.ackWindowAt(&s.Cell, d, sf.RepeatedTTI, sf.Repeated)
	}
	feedback, resource := acks.alone()
	if feedback.Count == 0 {
		return Plan{}
	}
	if sf.Repeated != nil && acks.announced > 0 {
		resource = d.PUCCH.RepetitionResource
	}
	plan := Plan{Channel: PUCCH, Format: pucch.Format1 + pucch.Format(feedback.Count), Resource: resource, HARQAck: feedback, Shortened: s.shortensPUCCH(sf.TTI)}
	acks.addSecondPort(&plan, sf)
	return plan
}

func (s *Setup) shortensPUCCH(t lte.TTI) bool {
	return s.Common.SRS.SimultaneousAck && s.SRS.Reserved(t)
}

func (s *Setup) choosePUSCH(plan *Plan, d *lte.Dedicated, sf *lte.UplinkSubframe) (err error) {
	p := sf.PUSCH
	plan.PRB, err = pusch.Place(&s.Cell, &s.Common, p, sf.TTI)
	if err != nil {
		return err
	}
	plan.Channel, plan.SecondSet = PUSCH, d.SecondPower.Has(sf.TTI)
	if isMsg3(p) {
		plan.SRSCount = 0
	} else if err := s.addUCI(plan, d, sf); err != nil {
		return err
	}
	_, periodic := s.SRS.At(&d.SRS, sf.TTI)
	plan.SRSDropped = periodic > 0 && plan.SRSCount == 0 && !sf.SeveralTAGs
	plan.Shortened = s.shortened(d, p, sf.TTI, plan.PRB, plan.SRSDropped)
	initially := func(tb *lte.PUSCH, dropped bool) bool {
		if tb.InitialLength == 0 || tb.InitialTTI == sf.TTI {
			return plan.Shortened
		}
		first := *tb
		first.Start, first.Length, first.Clusters, first.Transmission = tb.InitialStart, tb.InitialLength, tb.InitialClusters, 0
		// If the first grant did not hop as this one does, Place still says where it began.
		prb, _ := pusch.Place(&s.Cell, &s.Common, &first, tb.InitialTTI)
		return s.shortened(d, &first, tb.InitialTTI, prb, dropped)
	}
	plan.InitialShortened = initially(p, sf.InitialSRSDropped)
	plan.SecondShortened = p.Second != nil && initially(p.Second, p.Second.InitialSRSDropped)
	return nil
}

// addUCI puts HARQ-ACK and CSI on PUSCH, unless a simultaneous PUCCH takes them. That PUCCH can displace the SRS.
func (s *Setup) addUCI(plan *Plan, d *lte.Dedicated, sf *lte.UplinkSubframe) error {
	if sf.WithoutUCI {
		return nil
	}
	s.AddUCI(plan, d, sf, sf.PUSCH)
	if !d.PUCCH.SimultaneousPUSCH {
		return nil
	}
	control, err := s.ChooseSimultaneousPUCCH(d, sf)
	if control.Channel == PUCCH {
		plan.SRSCount = min(plan.SRSCount, control.SRSCount)
	}
	return err
}

// shortened reports whether PUSCH leaves out the last symbol (TS 36.211 5.3.4), which is N_SRS of TS 36.212 5.2.2.6.
// A periodic SRS counts only if it is sent, and an aperiodic one whether or not it is asked for.
func (s *Setup) shortened(d *lte.Dedicated, p *lte.PUSCH, t lte.TTI, prb [2]int, dropped bool) bool {
	_, periodic := s.SRS.At(&d.SRS, t)
	_, aperiodic := s.SRS.At(aperiodicTiming(d), t)
	own := periodic > 0 && !dropped || aperiodic > 0
	overlaps := func(first int) bool {
		return p.Split > 0 && s.SRS.Overlaps(t, first, p.Split) || s.SRS.Overlaps(t, first+p.Offset(p.Split), p.Length-p.Split)
	}
	return own && !isMsg3(p) || overlaps(prb[0]) || overlaps(prb[1])
}

func (s *Setup) choosePUCCH(plan *Plan, d *lte.Dedicated, sf *lte.UplinkSubframe) error {
	acks := s.ackWindow(d, sf)
	defer acks.addSecondPort(plan, sf)
	plan.SR = sf.SR && d.SR.Enabled
	csi := sf.CSI != nil && !sf.CSI.Aperiodic && periodicCSI(d, sf).Enabled && !sf.Inactive && (!d.CSI.Mask || !sf.OffDuration)
	var chosen bool
	var err error
	switch {
	case acks.needsFormat3():
		chosen, err = true, acks.chooseByARI(plan, sf, csi)
	case csi && len(sf.Periodic) > 1 && d.PUCCH.Large.HasMultiCSI():
		chosen, err = acks.chooseMultiCSI(plan, sf)
		csi = false
	}
	if !chosen && err == nil {
		return s.chooseFormat1Or2(plan, acks, sf, csi)
	}
	if !plan.Shortened {
		plan.SRSCount = 0
	}
	return err
}

func (s *Setup) chooseFormat1Or2(plan *Plan, acks ackWindow, sf *lte.UplinkSubframe, csi bool) error {
	d := acks.config
	plan.CSI = csi && !plan.SR && acks.admitsCSI(plan, periodicCSI(d, sf))
	switch {
	case plan.CSI && acks.format3:
		return s.chooseFormat2(plan, periodicCSI(d, sf), sf.CSI, acks.bundle())
	case plan.CSI:
		return s.chooseFormat2(plan, periodicCSI(d, sf), sf.CSI, acks.withSROrCSI())
	case plan.SR && acks.selectsOnPUCCH() && !acks.tdd && !acks.empty():
		plan.HARQAck, plan.Resource = acks.byCell(), d.SR.Resource
	case plan.SR:
		plan.HARQAck, plan.Resource = acks.withSROrCSI(), d.SR.Resource
	default:
		plan.HARQAck, plan.Resource = acks.alone()
		if plan.HARQAck.Count == 0 {
			return nil
		}
	}
	plan.Channel, plan.Format = PUCCH, pucch.Format1+pucch.Format(plan.HARQAck.Count)
	plan.Shortened = s.shortensPUCCH(sf.TTI)
	if !plan.Shortened {
		plan.SRSCount = 0
	}
	return nil
}

// periodicCSI returns the configuration of the cell whose report a subframe has. It is released if the cell is.
func periodicCSI(d *lte.Dedicated, sf *lte.UplinkSubframe) *lte.PeriodicCSI {
	if sf.CSI.Cell == sf.PUCCHCell {
		return &d.CSI.Periodic
	}
	for _, scell := range sf.Configured {
		if scell.Index == sf.CSI.Cell {
			return &scell.Dedicated.CSI.Periodic
		}
	}
	return &releasedCSI
}

var releasedCSI lte.PeriodicCSI

// admitsCSI says whether a periodic CSI report may share the subframe with the HARQ-ACK, or without any with a plan's SRS.
func (w ackWindow) admitsCSI(plan *Plan, config *lte.PeriodicCSI) bool {
	if w.empty() {
		return plan.Trigger == lte.NoTrigger || plan.SRSCount == 0
	}
	return config.SimultaneousAck && w.onSCells == 0 && (!w.format3 || w.assigned == 1)
}

func (s *Setup) chooseFormat2(plan *Plan, config *lte.PeriodicCSI, report *lte.CSIReport, feedback HARQAck) error {
	const maxReport = reedmuller.MaxBits20 - lte.MaxCodewords
	if bits := report.RIBits + report.CQIBits; uint(report.RIBits) > uint(len(report.RI)) || report.CQIBits < 0 || bits < 1 || bits > maxReport {
		return fmt.Errorf("PUCCH cannot carry %d CQI and %d RI bits", report.CQIBits, report.RIBits)
	}
	plan.Channel, plan.Format, plan.Resource = PUCCH, pucch.Format2, config.Resource
	plan.HARQAck, plan.SRSCount = feedback, 0
	if s.Cell.UplinkCP == phy.NormalCP {
		plan.Format += pucch.Format(feedback.Count)
	}
	return nil
}
