package uplink

import (
	"cmp"
	"slices"

	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/ul/srs"
)

// A subframe of a UE with SCells: where its UCI and SRS go (TS 36.213 8.2, 10.1), and how the cells share its power (5.1).

// UCICell returns the ServCellIndex of the cell whose PUSCH takes the subframe's UCI, and that PUSCH. It is the one that
// is asked for aperiodic CSI, else the PCell's, else that with the lowest index. Without any, it is the PCell's index and nil.
// The PUCCH SCell stands for the PCell in its own subframe.
func UCICell(sf *lte.UplinkSubframe) (index int, p *lte.PUSCH) {
	index, p = sf.PUCCHCell, sf.PUSCH
	if p != nil && (isMsg3(p) || asksForCSI(p)) {
		return index, p
	}
	for i, s := range &sf.SCells {
		switch {
		case !s.Activated() || !s.Aligned || s.PUSCH == nil || s.PUCCHCell != sf.PUCCHCell:
		case asksForCSI(s.PUSCH):
			return i, s.PUSCH
		case p == nil:
			index, p = i, s.PUSCH
		}
	}
	return index, p
}

func asksForCSI(p *lte.PUSCH) bool { return p.Granted && p.CSIRequest }

// AddUCI puts the UCI of the PCell's subframe on an SCell's PUSCH, which has been planned WithoutUCI. s and d are the PCell's.
func (s *Setup) AddUCI(plan *Plan, d *lte.Dedicated, sf *lte.UplinkSubframe, p *lte.PUSCH) {
	plan.CSI = s.csiOnPUSCH(d, sf, p)
	if !d.PUCCH.SimultaneousPUSCH {
		plan.HARQAck = s.ackWindow(d, sf).onPUSCH(p)
	}
	if plan.CSI && !d.PUCCH.SimultaneousPUSCH { // TS 36.213 7.2.2
		cells, large := s.largeCSI(d, sf)
		plan.CSI, plan.CSICells = cells != 0 || !large || !d.PUCCH.Codebook.CSIOnLarge, cells
	}
}

// part is what a UE has for one of its cells in a subframe.
type part struct {
	tx         *Transmitter
	sf         *lte.UplinkSubframe
	out        *Transmission
	index, tag int
	err        error
}

// holdsLastSymbol reports whether PUSCH or PUCCH leaves no room for SRS.
func (p part) holdsLastSymbol() bool {
	holds := func(plan *Plan) bool { return plan.Channel >= PUSCH && !plan.Shortened }
	return holds(&p.out.Plan) || holds(&p.out.SimultaneousPUCCH)
}

// transmitOnAll is Transmit for a UE with SCells, once the PCell's has begun. An error costs only its own cell.
func (t *Transmitter) transmitOnAll(sf *lte.UplinkSubframe) (err error) {
	var store [lte.MaxServingCells]part
	parts, err := t.beginGroup(append(store[:0], part{tx: t, sf: sf, out: &t.grid.transmission}), t, sf)
	primary := len(parts)
	if own, tx := SecondaryGroup(sf), t.pucchSCell(); own != nil && tx != nil {
		var groupErr error
		parts, groupErr = t.beginSecondaryGroup(parts, tx, own)
		err = cmp.Or(err, groupErr)
	}
	severalTAGs := slices.ContainsFunc(t.scells, func(s secondary) bool { return s.config.TAG != 0 })
	for _, p := range parts {
		p.sf.SeveralTAGs, p.sf.WithoutSRS = severalTAGs, false
	}
	groups := [...][]part{parts[:primary], parts[primary:]}
	for _, group := range groups {
		if len(group) > 0 {
			group[0].tx.chooseForGroup(group)
		}
	}
	yieldToUpPTS(parts)
	yieldToPreambles(parts)
	for i := range parts {
		p := &parts[i]
		p.err = p.tx.prepare(p.sf, p.err)
		err = cmp.Or(err, p.err)
	}
	sharePower(parts, groups)
	for _, p := range parts {
		p.tx.send(p.sf)
	}
	for _, p := range parts[1:] {
		parts[0].out.SCells[p.index] = p.out
	}
	return err
}

// beginGroup adds to some parts the other cells of the PUCCH group whose primary cell has a transmitter and a subframe.
func (t *Transmitter) beginGroup(parts []part, primary *Transmitter, sf *lte.UplinkSubframe) (_ []part, err error) {
	for _, s := range t.scells {
		own := sf.SCells[s.config.Index]
		if s.tx == nil || !own.Activated() || s.config.PUCCHCell != sf.PUCCHCell {
			continue
		}
		ready, cellErr := s.tx.begin(own)
		err = cmp.Or(err, cellErr)
		if ready {
			s.tx.dedicated.ShareBetaOffsets(&primary.dedicated)
			parts = append(parts, part{tx: s.tx, sf: own, out: &s.tx.grid.transmission, index: s.config.Index, tag: s.config.TAG})
		}
	}
	return parts, err
}

// beginSecondaryGroup adds the PUCCH SCell and its group, which is silent while that cell cannot send.
func (t *Transmitter) beginSecondaryGroup(parts []part, tx *Transmitter, sf *lte.UplinkSubframe) ([]part, error) {
	if ready, err := tx.begin(sf); !ready {
		return parts, err
	}
	at, _ := t.findSCell(sf.PUCCHCell)
	return t.beginGroup(append(parts, part{tx: tx, sf: sf, out: &tx.grid.transmission, index: sf.PUCCHCell, tag: t.scells[at].config.TAG}), tx, sf)
}

// chooseForGroup settles the plans of a PUCCH group, whose first part is this transmitter's, and the CSI that they send.
func (t *Transmitter) chooseForGroup(parts []part) {
	t.chooseOnAll(parts)
	if t.settleSRS(parts) {
		t.chooseOnAll(parts)
	}
	dropEarlySRS(parts)
	for _, p := range parts {
		JoinCSI(parts[0].sf, p.out.Plan.CSICells|p.out.SimultaneousPUCCH.CSICells)
	}
}

// chooseOnAll sets the plans of every cell of a PUCCH group.
func (t *Transmitter) chooseOnAll(parts []part) {
	setup, d, sf, out := t.grid.setup, &t.dedicated, parts[0].sf, parts[0].out
	carrier, shared := UCICell(sf)
	elsewhere := carrier != sf.PUCCHCell
	dropped := elsewhere && yieldsToSR(d, sf, shared)
	for i := range parts {
		p := &parts[i]
		p.sf.CSI, p.sf.WithoutUCI = sf.CSI, i > 0 || elsewhere && !dropped
		p.err = p.tx.choose(p.out, p.sf)
		switch {
		case i == 0 || p.index != carrier || p.out.Plan.Channel != PUSCH:
		case dropped:
			p.out.Plan = Plan{}
		default:
			setup.AddUCI(&p.out.Plan, d, sf, shared)
		}
	}
	if !sf.WithoutUCI || sf.Preamble != nil || parts[0].err != nil {
		return
	}
	control, err := setup.pucchBeside(d, sf, shared)
	switch {
	case err != nil:
		parts[0].err = err
	case out.Plan.Channel == PUSCH:
		out.SimultaneousPUCCH = control
	case control.Channel == PUCCH:
		out.Plan = control
	}
}

// settleSRS drops what cannot share the last symbol with an SRS, or else the SRS. It reports whether that changes any plan.
// With several timing advance groups only a cell's own channels count.
func (t *Transmitter) settleSRS(parts []part) (changed bool) {
	pcell := parts[0]
	sounds := func(p part) bool { return p.out.Plan.SRSCount > 0 }
	triggered := func(p part) bool { return sounds(p) && p.out.Plan.Trigger != lte.NoTrigger }
	if pcell.sf.SeveralTAGs {
		pcell.sf.WithoutSRS = sounds(pcell) && pcell.holdsLastSymbol()
		return pcell.sf.WithoutSRS
	}
	if !slices.ContainsFunc(parts, sounds) {
		return false
	}
	if control := pcell.out.pucch(); control.CSI && control.HARQAck.Count == 0 && slices.ContainsFunc(parts, triggered) {
		pcell.sf.CSI, pcell.sf.Periodic = nil, nil
		t.chooseOnAll(parts)
	}
	changed = slices.ContainsFunc(parts, part.holdsLastSymbol)
	for _, p := range parts {
		p.sf.WithoutSRS = changed
	}
	return changed
}

// dropEarlySRS takes an SRS out of the symbols of UpPTS before the last while an FDD cell has PUSCH or PUCCH. Shortening
// those frees only the last.
func dropEarlySRS(parts []part) {
	if parts[0].sf.SeveralTAGs || !slices.ContainsFunc(parts, func(p part) bool { return p.out.Plan.Channel >= PUSCH }) {
		return
	}
	for _, p := range parts {
		plan, last := &p.out.Plan, 2*lte.SlotSymbols(p.tx.grid.setup.Cell.UplinkCP)-1
		plan.SRSCount = len(slices.DeleteFunc(plan.SRS[:plan.SRSCount], func(s srs.Transmission) bool { return s.Symbol < last }))
	}
}

// yieldToPreambles silences the other cells of a timing advance group while one of them sends a preamble.
func yieldToPreambles(parts []part) {
	for _, p := range parts {
		if p.out.Plan.Channel != PRACH && p.sf.TTI >= p.tx.free {
			continue
		}
		for _, other := range parts {
			if other.tag == p.tag && other.tx != p.tx {
				other.out.Plan, other.out.SimultaneousPUCCH = Plan{}, Plan{}
			}
		}
	}
}

// sharePower keeps the sum of the cells within P_CMAX. PRACH comes first, then PUCCH and PUSCH;
// SRS is scaled by one factor (TS 36.213 5.1.1.1, 5.1.3.1).
func sharePower(parts []part, groups [2][]part) {
	var allowed, preamble float64
	for _, p := range parts {
		allowed += linear(p.tx.grid.setup.allowedPower())
		if p.sf.TTI < p.tx.free {
			preamble += linear(p.tx.preamblePower)
		}
	}
	pcmax := min(allowed, linear(classPower))
	shareAmongChannels(groups, pcmax-preamble)

	// SRS overlaps other channels only with several timing advance groups. It is dropped if it does not fit beside them.
	others, sounding := preamble, 0.0
	for _, p := range parts {
		out := p.out
		sounding += float64(bit(out.Plan.SRSCount > 0)) * linear(out.Power.SRS)
		others += float64(bit(out.Plan.Channel == PUSCH && !out.Plan.Shortened)) * linear(out.Power.PUSCH)
		others += float64(bit(out.pucch().Channel == PUCCH && !out.pucch().Shortened)) * linear(out.Power.PUCCH)
	}
	if others > 0 && others+sounding > pcmax {
		for _, p := range parts {
			p.out.Plan.SRSCount, p.out.Power.SRS = 0, 0
		}
	}
	scalePower(parts, pcmax, func(out *Transmission) *float64 { return pick(out.Plan.SRSCount > 0, &out.Power.SRS) })
}

func pick(wanted bool, power *float64) *float64 {
	if wanted {
		return power
	}
	return nil
}

// scalePower scales the channels that a function picks by one factor, so that they fit some mW. It returns what is left.
func scalePower(parts []part, budget float64, channel func(*Transmission) *float64) (left float64) {
	const nothing = 1e-6 // mW
	sum := 0.0
	for _, p := range parts {
		if power := channel(p.out); power != nil {
			sum += linear(*power)
		}
	}
	if sum <= budget {
		return budget - sum
	}
	for _, p := range parts {
		if power := channel(p.out); power != nil {
			*power += min(units.Decibels(max(budget, nothing)/sum), 0)
		}
	}
	return 0
}
