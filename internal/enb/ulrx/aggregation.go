package ulrx

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/csi"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
	"github.com/lteue/lteue/phy"
)

// The UCI of a UE with SCells.

// SCell is the cell whose PUSCH carries a UE's UCI in the place of the PCell's.
type SCell struct {
	Receiver  *Receiver
	Dedicated *lte.Dedicated
}

// ReportSizes describes one cell's part of an aperiodic CSI report.
type ReportSizes struct {
	RIBits      int
	CQIBitsByRI csi.SizesByRI
}

// cqiBits returns the size of the CQI that goes with the RI field of a PUSCH, or 0 if it does not depend on that.
func (e *Expect) cqiBits(ri int) (bits int) {
	for i := len(e.Reports) - 1; i >= 0; i-- {
		report := &e.Reports[i]
		bits += int(report.CQIBitsByRI[ri%(1<<report.RIBits)])
		ri >>= report.RIBits
	}
	return bits
}

// choose is Setup.Choose for a subframe whose PUSCH may be on an SCell.
func choose(pcell *uplink.Setup, d *lte.Dedicated, sf *lte.UplinkSubframe, on *SCell) (uplink.Plan, error) {
	if on == nil {
		return pcell.Choose(d, sf)
	}
	plan, err := on.Receiver.setup.Choose(on.Dedicated, &lte.UplinkSubframe{TTI: sf.TTI, Aligned: true, PUSCH: sf.PUSCH, WithoutUCI: true})
	if !sf.WithoutUCI {
		pcell.AddUCI(&plan, d, sf, sf.PUSCH)
	}
	return plan, err
}

// receivePUSCHOn is receivePUSCH on whichever cell has the PUSCH.
func (r *Receiver) receivePUSCHOn(e *Expect, d *lte.Dedicated, candidates []hypothesis) (*hypothesis, error) {
	if e.On == nil {
		return r.receivePUSCH(e, d, candidates)
	}
	scell := e.On.Receiver
	scell.heard = Heard{}
	defer scell.restore(scell.takeIdentities(e.On.Dedicated, e.PUSCH))
	best, err := scell.receivePUSCH(e, e.On.Dedicated, candidates)
	r.heard = scell.heard
	return best, err
}

// outcome has a bit for each position of a cell's downlink association set.
type outcome struct {
	assigned uint16
	ok       [lte.MaxCodewords]uint16
}

// scellOutcomes follows UplinkSubframe.Configured.
type scellOutcomes [lte.MaxServingCells - 1]outcome

func (o *scellOutcomes) intersect(other *scellOutcomes) {
	for i, b := range other {
		a := &o[i]
		a.assigned, a.ok[0], a.ok[1] = a.assigned&b.assigned, a.ok[0]&b.ok[0], a.ok[1]&b.ok[1]
	}
}

// scellAcks is room for the HARQ-ACKs of a UE's SCells.
type scellAcks struct {
	subframes [lte.MaxServingCells - 1]lte.UplinkSubframe
	acks      [lte.MaxServingCells - 1][lte.MaxAckSet]lte.Ack
}

// copyInto gives a subframe copies of the SCells' Acks of another.
func (s *scellAcks) copyInto(sf, from *lte.UplinkSubframe) {
	for i, scell := range from.Configured {
		s.subframes[i].Acks = nil
		if own := from.SCells[scell.Index]; own != nil {
			s.subframes[i].Acks = s.acks[i][:copy(s.acks[i][:], own.Acks)]
		}
		sf.SCells[scell.Index] = &s.subframes[i]
	}
}

// readAcks sets the Acks of every cell from the likeliest hypothesis, or from the bits that it has decoded.
func (r *Receiver) readAcks(e *Expect, d *lte.Dedicated, best *hypothesis) {
	h := &r.heard
	r.acks = best.acks
	h.Acks = r.acks[:min(len(e.Acks), lte.MaxAckSet)]
	coded := isCoded(&h.Plan) && h.Detected
	if !coded && len(e.Configured) == 0 {
		return
	}
	sf := lte.UplinkSubframe{TTI: r.tti, Acks: h.Acks, Configured: e.Configured, PUCCHCell: e.PUCCHCell}
	r.scells.copyInto(&sf, &e.UplinkSubframe)
	for i, scell := range e.Configured {
		acks, o := r.scells.subframes[i].Acks, &best.scells[i]
		h.SCellAcks[scell.Index] = acks
		for m := 0; m < len(acks) && !coded; m++ {
			acks[m].Assigned, acks[m].OK = o.assigned>>m&1 != 0, [...]bool{o.ok[0]>>m&1 != 0, o.ok[1]>>m&1 != 0}
		}
	}
	if coded {
		copy(h.Acks, e.Acks)
		r.setup.ReadCodebook(d, &sf, &h.Plan)
	}
}

func assignments(acks []lte.Ack) (count int) {
	for _, ack := range acks {
		if ack.Assigned {
			count++
		}
	}
	return count
}

// supposeOnAll is suppose for a UE with SCells. It does not try every combination: format 3 is decoded, but for its
// fallback, and the tables of channel selection tell only how many ACKs lead a cell's longer windows.
func (h *hypotheses) supposeOnAll(setup *uplink.Setup, d *lte.Dedicated, expected, sf *lte.UplinkSubframe, number int) bool {
	h.scells.copyInto(sf, expected)
	copy(sf.Acks, expected.Acks)
	cells, total := [lte.MaxServingCells][]lte.Ack{sf.Acks}, assignments(sf.Acks)
	for i := range sf.Configured {
		cells[i+1] = h.scells.subframes[i].Acks
		total += assignments(cells[i+1])
	}
	h.partial = false
	if d.PUCCH.Format3.Count > 0 && total > 2 {
		number = supposeFormat3(&cells, number)
		if back := lte.ReplyDelay + number - 1; number > 0 && back < lte.ReplyDelay+lte.MaxAckSet && d.PUCCH.Codebook.ByDAI && setup.Cell.Duplex == phy.TDD {
			supposeLastMissed(setup, d, sf, &cells, back)
			number = 0
		}
	} else {
		for _, acks := range cells {
			h.partial = h.partial || assignments(acks) > 2
			number = supposeOnCell(acks, number)
		}
	}
	h.allOK, h.outcomes = h.perfect(expected.Acks), scellOutcomes{}
	for i, scell := range sf.Configured {
		o := &h.outcomes[i]
		for m, ack := range cells[i+1] {
			o.assigned, o.ok[0], o.ok[1] = o.assigned|flag(ack.Assigned)<<m, o.ok[0]|flag(ack.OK[0])<<m, o.ok[1]|flag(ack.OK[1])<<m
			h.allOK = h.allOK && (!expected.SCells[scell.Index].Acks[m].Assigned || ack.OK[0] && (ack.Codewords < 2 || ack.OK[1]))
		}
	}
	return number == 0
}

func flag(set bool) uint16 {
	if set {
		return 1
	}
	return 0
}

// supposeFormat3 numbers first the outcomes in which only what the fallback covers has come, and last the perfect one.
// It leaves that for any higher number too, and returns how much higher it is.
func supposeFormat3(cells *[lte.MaxServingCells][]lte.Ack, number int) (left int) {
	var fallback [lte.MaxAckSet]lte.Ack
	for m, ack := range cells[0] {
		if ack.Configured || ack.DAI == 0 {
			fallback[m] = ack
		}
	}
	previous := fallback
	if supposeOnCell(fallback[:], number) == 0 {
		for _, acks := range cells {
			clear(acks)
		}
		copy(cells[0], fallback[:])
		return 0
	}
	for {
		earlier := previous
		if supposeOnCell(earlier[:], number-1-left) == 0 {
			break
		}
		left++
	}
	for _, acks := range cells {
		for m := range acks {
			setOutcome(&acks[m], 2)
		}
	}
	return left
}

// supposeOnCell turns a cell's assignments into the outcome that the lowest digit of a number names, and returns the other digits.
func supposeOnCell(acks []lte.Ack, number int) (left int) {
	count := assignments(acks)
	if count > 2 {
		return supposeLeadingAcks(acks, count, number)
	}
	for m := range acks {
		ack, base := &acks[m], 3
		if count == 1 && ack.Codewords > 1 {
			base = 5
		}
		if ack.Assigned {
			setOutcome(ack, number%base)
			number /= base
		}
	}
	return number
}

// supposeLeadingAcks has nothing come, or NACKs after 0 to all ACKs, or else one ACK and nothing more. That is left
// out with four assignments, where it sounds like four ACKs (TS 36.213 Table 10.1.3.2-6).
func supposeLeadingAcks(acks []lte.Ack, count, number int) (left int) {
	base, first := count+2+int(flag(count == 3)), 0
	for _, ack := range acks {
		first += int(flag(ack.Assigned && ack.Configured))
	}
	for m := range acks {
		ack, digit := &acks[m], number%base
		j := first + ack.DAI
		if ack.Configured {
			j = 0
		}
		switch digit {
		case 0:
			setOutcome(ack, 0)
		case count + 2:
			setOutcome(ack, 2*int(flag(j == 0)))
		default:
			setOutcome(ack, 1+int(flag(j < digit-1)))
		}
	}
	return number / base
}

// setOutcome gives an assignment DTX for 0, NACK for 1, ACK for 2, and an ACK of one codeword for 3 and 4.
func setOutcome(ack *lte.Ack, digit int) {
	ack.Assigned = ack.Assigned && digit > 0
	ack.OK = [...]bool{ack.Assigned && (digit == 2 || digit == 3), ack.Assigned && ack.Codewords > 1 && (digit == 2 || digit == 4)}
}
