package csi

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
	"github.com/lteue/lteue/phy"
)

// periods lists N_pd in the order of TS 36.213 Tables 7.2.2-1A and -1C, where each takes as many indices as it has offsets.
// reserved stands for an index that means nothing.
var periods = [...][]int{phy.FDD: {2, 5, 10, 20, 40, 80, 160, reserved, 32, 64, 128, 60}, phy.TDD: {1, 5, 10, 20, 40, 80, 160, 60}}

const reserved = 0

// Period returns N_pd and N_OFFSET,CQI for a cqi-pmi-ConfigIndex. The period is 0 if the index is reserved.
func Period(duplex phy.Duplex, index int) (period, offset int) {
	for _, period := range periods[duplex] {
		if index < max(period, 1) {
			return period, index
		}
		index -= max(period, 1)
	}
	return reserved, 0
}

// period is Period by the table of the cell whose PUCCH has the reports.
func (s *setup) period(index int) (period, offset int) {
	if s.config.Timing.On(s.cell).TDD {
		return Period(phy.TDD, index)
	}
	return Period(phy.FDD, index)
}

// RankPeriod returns M_RI and N_OFFSET,RI for an ri-ConfigIndex (Table 7.2.2-1B). The multiple is 0 if the index is reserved.
func RankPeriod(index int) (multiple, offset int) {
	const offsets, rows = 161, 6
	if index >= offsets*rows {
		return reserved, 0
	}
	return 1 << (index / offsets), -(index % offsets)
}

// due returns what opens the report of an uplink subframe: its type and set, and what it is conditioned on.
// An aperiodic report displaces a periodic one, CRI displaces RI, RI displaces CQI, and the first set the second.
func (l *Link) due(t lte.TTI, p *lte.PUSCH) Report {
	if set, ok := l.requested(t, p); ok {
		return l.aperiodic(set)
	}
	r := l.periodic(t, 0)
	if l.config.CSI.HasSets() {
		if second := l.periodic(t, 1); l.priorityInCell(second.Type) > l.priorityInCell(r.Type) {
			return second
		}
	}
	return r
}

// NextDue returns an uplink subframe after t before which no periodic report is due.
func (l *Link) NextDue(t lte.TTI) lte.TTI {
	next := lte.Never
	for _, child := range l.processes {
		next = min(next, child.NextDue(t))
	}
	for set := range l.last {
		timing := l.config.CSI.Periodic.Timing(set)
		period, offset := l.period(timing.ConfigIndex)
		if !l.config.CSI.Periodic.Enabled || !timing.Enabled || period == reserved {
			continue
		}
		if lte.SFNPeriod%period != 0 { // the count starts anew with the SFN
			next = min(next, t.Next(lte.SFNPeriod, 0))
		}
		next = min(next, t.Next(period, offset))
		if multiple, early := RankPeriod(timing.RIConfigIndex); timing.HasRI && multiple != reserved {
			next = min(next, t.Next(period, offset+early))
		}
		if cri := l.config.CSI.Periodic.CRI[set]; cri.Enabled && l.jointRIBits == 0 {
			_, early := RankPeriod(cri.ConfigIndex)
			next = min(next, t.Next(period, offset+early))
		}
	}
	return next
}

// requested reports whether a PUSCH carries an aperiodic report, and on which set of subframes.
func (l *Link) requested(t lte.TTI, p *lte.PUSCH) (set int, ok bool) {
	if p == nil || !p.Granted || !p.CSIRequest || l.config.CSI.Aperiodic == 0 {
		return 0, false
	}
	if l.monitored.count > 0 {
		return 0, true
	}
	// The reference resource is the subframe of the request, and without a valid one nothing is reported (7.2.3).
	reference, ok := l.request(t, p)
	switch {
	case !ok:
		return 0, false
	case l.process.id > 0:
		return 0, l.answers(p, reference)
	case l.config.CSI.SetsByTrigger(): // it is the latest of the set that is asked for
		return l.config.SetChoice.Set(p.CSIField), true
	case l.config.CSI.Sets[1].Has(reference):
		set = 1
	}
	return set, l.valid(reference)
}

// request returns the subframe of the grant for a PUSCH in subframe t. One that is not placed is taken for this cell's own.
func (l *Link) request(t lte.TTI, p *lte.PUSCH) (reference lte.TTI, ok bool) {
	const longestDelay = 7
	if delay := t - p.At.End(); p.At.Start > 0 && !p.FromRAR && delay >= lte.ReplyDelay && delay <= longestDelay {
		return p.At.End(), true
	}
	for reference := t - lte.ReplyDelay; reference >= max(t-longestDelay, 0); reference-- {
		if granted, _ := l.cell.Frame().GrantedSubframes(reference, p.DAI); granted[0] == t || p.FromRAR {
			return reference, true
		}
	}
	return 0, false
}

// valid reports whether a subframe can be a reference resource.
func (s *setup) valid(t lte.TTI) bool {
	return s.cell.HasPDSCH(t) && (s.config.TransmissionMode >= 9 || !s.cell.IsMBSFN(t))
}

// aperiodic takes only the kind of CQI from the configured mode: whether there is a PMI follows from the transmission mode.
// The narrowest cell has no subbands; asked all the same, it reports the wideband part of mode 3.
func (l *Link) aperiodic(set int) Report {
	r := Report{Type: Mode3, Set: set, Rank: 1, SubbandSize: l.size}
	switch mode := l.config.CSI.Aperiodic; {
	case l.monitored.count > 0:
		r.Type = Mode2BR
	case l.size == 0:
	case mode < 12:
		r.SubbandSize = 0
	case mode == 32:
		r.Type = Mode32
	case mode == 12:
		r.Type = Mode12
	case mode == 20 || mode == 22:
		r.Type, r.SubbandSize = Mode2, l.selectedSize
	}
	return r
}

// periodic follows TS 36.213 7.2.2 for one set of subframes.
func (l *Link) periodic(t lte.TTI, set int) Report {
	config := &l.config.CSI.Periodic
	timing := config.Timing(set)
	period, offset := l.period(timing.ConfigIndex)
	if !config.Enabled || !timing.Enabled || period == reserved || !l.config.Timing.On(l.cell).Feedback.Frame().HasUplink(t) {
		return Report{}
	}
	last := &l.last[set]
	l.use(last.cri, set)
	r := Report{Set: set, CRI: last.cri, Rank: last.rank, PTI: last.pti, Choice: last.Choice, SubbandSize: l.size}
	n, h := t.InPeriod()-offset, l.parts*config.SubbandCycles+1
	multiple, early := RankPeriod(timing.RIConfigIndex)
	if !l.Departures.WidebandRIPeriod {
		multiple *= h
	}
	rankType, widebandType, subbandType := l.periodicTypes()
	isRI := func(every int) bool {
		return timing.HasRI && multiple != reserved && (n-early)%(period*multiple*every) == 0
	}
	cri := config.CRI[set]
	cri.Enabled = cri.Enabled && l.cris > 1
	alone, earlyAlone := RankPeriod(cri.ConfigIndex) // Table 7.2.2-1K is as -1B
	switch {
	case cri.Enabled && l.jointRIBits == 0 && alone != reserved && (n-earlyAlone)%(period*h*alone) == 0:
		r.Type = Type10
	case cri.Enabled && l.jointRIBits > 0 && cri.ConfigIndex <= MaxCRIIndex && isRI(1<<cri.ConfigIndex):
		r.Type = l.typeWithCRI()
	case l.hasRI && isRI(1):
		r.Type = rankType
	case n%period != 0:
	case h == 1 && (l.book.Kind == codebook.ClassA || l.book.Advanced):
		r.Type = widebandType
		if n/period%max(config.WidebandFactor, 2) == 0 && l.hasFirsts(r.Rank) {
			r.Type = Type2a
		}
	case rankType == Type6 && !last.pti:
		r.Type = widebandType
		if n/period%max(config.PeriodicityFactor, 2) == 0 {
			r.Type = Type2a
		}
	case n/period%h == 0:
		r.Type = widebandType
	default:
		r.Type, r.Part = subbandType, (n/period%h-1)%l.parts
	}
	return r
}

// MaxCRIIndex is the last cri-ConfigIndex of TS 36.213 Table 7.2.2-1J, where M_CRI is 2 to the power of the index.
const MaxCRIIndex = 7

// periodicTypes returns those of the resource in use.
func (s *setup) periodicTypes() (rank, wideband, subband Type) {
	switch config := &s.config.CSI.Periodic; {
	case !s.book.Dual() || !s.hasPMI || s.hidesPMI:
		return Type3, Type2, Type1
	case s.parts*config.SubbandCycles > 0:
		return Type6, Type2b, Type1a
	case s.book.Advanced:
		return Type11, Type2b, None
	case s.book.Kind == codebook.ClassA:
		return Type3, Type2b, None
	case config.Submode == 1:
		return Type5, Type2b, None
	}
	return Type3, Type2c, None
}

// typeWithCRI returns the type that suits every resource.
func (s *setup) typeWithCRI() Type {
	switch config := &s.config.CSI.Periodic; {
	case s.dual.Ports == 0:
	case s.parts*config.SubbandCycles > 0:
		return Type9
	case config.Submode == 1:
		return Type8
	}
	return Type7
}
