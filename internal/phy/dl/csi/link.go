package csi

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
)

// pending bounds the aperiodic reports that have been made and do not yet apply, with the one that does.
const pending = 2*lte.ReplyDelay + 1

// Link is one end's view of the reports of a UE. Both ends stay in step as long as no report is lost.
type Link struct {
	// Departures is that of lte.Common.
	Departures lte.Departures

	setup
	last [2]reported
	// commanded is the octet of the latest activation of CSI-RS.
	commanded uint8
	// precoders is a ring, with the newest at next-1.
	precoders [pending]precoders
	next      int
	// processes is empty outside mode 10, and process is zero but in its elements.
	processes []*Link
	process   process
}

// reported is what the periodic reports on one set of subframes have said.
type reported struct {
	cri, rank int
	// hasFirst is set once the first PMI has been reported for this rank.
	pti, hasFirst bool
	Choice
}

// precoders holds the PMI of an aperiodic report for each resource block. rank is 0 while it is unused.
type precoders struct {
	sent lte.TTI
	rank int
	pmi  [lte.MaxPRB]uint8
}

// NewLink returns a link with the default configuration, which has no reports.
func NewLink(cell *lte.Cell) *Link {
	l := &Link{setup: setup{cell: cell}}
	l.Configure(new(lte.DefaultDedicated(cell.Ports)), 1)
	return l
}

// Configure applies a configuration for a UE that has claimed so many layers. Earlier reports are forgotten if it changes their meaning.
func (l *Link) Configure(d *lte.Dedicated, layers int) {
	l.configureProcesses(d, layers)
	if d.TransmissionMode == 10 {
		d = &lte.Dedicated{TransmissionMode: d.TransmissionMode}
	}
	l.configure(d, layers)
}

func (l *Link) configure(d *lte.Dedicated, layers int) {
	old := l.setup
	l.setup = newSetup(l.cell, d, layers, l.process.set)
	emimo := l.config.CSI.EMIMO
	sameEMIMO := emimo == old.config.CSI.EMIMO || emimo != nil && old.config.CSI.EMIMO != nil && *emimo == *old.config.CSI.EMIMO
	if !sameEMIMO {
		l.commanded = 0
	}
	l.activate(l.commanded)
	old.use(0, 0)
	changed := d.TransmissionMode != old.config.TransmissionMode || !sameEMIMO || l.book != old.book || l.maxRank != old.maxRank || l.hasPMI != old.hasPMI
	if changed {
		l.precoders = [pending]precoders{}
	}
	if changed || d.CSI.Periodic != old.config.CSI.Periodic {
		l.forget()
	}
}

// forget returns to what is assumed before any periodic report.
func (l *Link) forget() {
	for set := range 2 - l.set {
		l.use(0, set)
		l.last[set] = l.restart(0, l.lowestRank())
	}
}

// restart returns what is assumed of a CRI, whose resource is in use, and a rank until more is reported.
func (l *Link) restart(cri, rank int) reported {
	s, _ := l.candidates(Type2, rank)
	return reported{cri: cri, rank: rank, pti: l.book.Dual() && !l.hasFirsts(rank), Choice: Choice{PMI: s.lowest()}}
}

// SizesByRI holds the bits of CQI and PMI for each value of the field that is coded as RI, which has the CRI too.
type SizesByRI [lte.MaxBeamformedResources * lte.MaxLayers]uint16

// Expect returns the sizes of the report in an uplink subframe, whose PUSCH may be nil. For an aperiodic report,
// CQIBits is that of rank 1, and byRI holds it for each value of the RI field. In mode 10 it is for those of Reporting.
func (l *Link) Expect(t lte.TTI, p *lte.PUSCH) (sizes lte.CSIReport, byRI SizesByRI, ok bool) {
	r := l.due(t, p)
	if r.Type == None {
		return sizes, byRI, false
	}
	l.walkRank(&r, &cursor{at: &sizes.RIBits})
	sizes.Aperiodic, sizes.CQIBits, sizes.MinCQIBits = r.Type.aperiodic(), l.cqiBits(r, r.Rank), l.cqiBits(r, 1)
	for ri := 0; sizes.Aperiodic && ri < 1<<sizes.RIBits; ri++ {
		var field [lte.MaxRIBits]uint8
		(&cursor{bits: field[:], at: new(int), writing: true}).field(ri, sizes.RIBits)
		l.walkRank(&r, &cursor{bits: field[:], at: new(int)})
		byRI[ri] = uint16(l.cqiBits(r, r.Rank))
	}
	return sizes, byRI, true
}

func (l *Link) cqiBits(r Report, rank int) (n int) {
	r.Rank = rank
	if rank == 1 { // which is on one resource
		r.Ranks = [2]uint8{}
	}
	l.walkQuality(&r, &cursor{at: &n})
	return n
}

// Read interprets the report that Expect announced, and remembers it. Any bits give values that are in range.
func (l *Link) Read(t lte.TTI, p *lte.PUSCH, heard *lte.CSIReport) Report {
	r := l.due(t, p)
	l.walkRank(&r, &cursor{bits: heard.RI[:], at: new(int)})
	l.walkQuality(&r, &cursor{bits: heard.CQI[:], at: new(int)})
	l.remember(t, &r)
	return r
}

// write packs a report, and rounds its differential values as a reader will find them.
func (l *Link) write(dst *lte.CSIReport, r *Report) {
	if r.Type.aperiodic() {
		l.use(0, r.Set) // the eNB needs O_CQI-MIN before it has the CRI
	}
	*dst = lte.CSIReport{Aperiodic: r.Type.aperiodic(), MinCQIBits: l.cqiBits(*r, 1)}
	l.walkRank(r, &cursor{bits: dst.RI[:], at: &dst.RIBits, writing: true})
	l.walkQuality(r, &cursor{bits: dst.CQI[:], at: &dst.CQIBits, writing: true})
}

func (l *Link) remember(t lte.TTI, r *Report) {
	l.passOn(t, r)
	last := &l.last[r.Set]
	switch {
	case r.Type == None:
	case r.Type.aperiodic():
		p := &l.precoders[l.next]
		l.next, p.sent, p.rank = (l.next+1)%pending, t, r.Rank
		for prb := range l.cell.PRB {
			p.pmi[prb] = uint8(r.At(prb).PMI)
		}
	case r.Type.rankOnly():
		l.use(r.CRI, r.Set)
		if r.Rank != last.rank || r.CRI != last.cri {
			*last = l.restart(r.CRI, r.Rank)
		}
		last.pti = r.PTI
		if r.Type.hasJointFirst() {
			last.PMI = replaceFirst(last.PMI, firstOf(r.PMI))
		} else if r.Type == Type11 && l.book.Combines(r.Rank) {
			last.PMI += (firstOf(r.PMI)%codebook.RPIs - firstOf(last.PMI)%codebook.RPIs) * codebook.Seconds
		}
		r.Choice = last.Choice
	default:
		last.Choice, last.hasFirst = r.Choice, last.hasFirst || r.Type == Type2a
	}
}

// Precoders returns the codebook index of each resource block, and the rank, in the latest aperiodic report that a
// downlink subframe can refer to (TS 36.212 5.3.3.1.5). It returns nil if there is none.
func (l *Link) Precoders(t lte.TTI) (pmi *[lte.MaxPRB]uint8, rank int) {
	for age := 1; l.hasPMI && age <= pending; age++ {
		p := &l.precoders[(l.next+pending-age)%pending]
		if p.rank == 0 {
			break
		}
		if p.sent <= t-lte.ReplyDelay {
			return &p.pmi, p.rank
		}
	}
	return nil, 0
}

// Book returns the codebook of the first process and resource, whose Ports are those that are measured.
func (l *Link) Book() codebook.Book {
	if len(l.processes) > 0 {
		return l.processes[0].Book()
	}
	l.use(0, 0)
	return l.book
}
