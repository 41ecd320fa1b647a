package csi

import (
	"iter"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

// In transmission mode 10 the Link of a cell has no reports of its own. It holds a Link for each CSI process and subframe
// set, which is configured with lte.Dedicated.ProcessView (TS 36.213 7.2).

// process is the place of such a Link. It is zero in that of a cell.
type process struct {
	// id is csi-ProcessId, and reference is ri-Ref-CSI-ProcessId or 0.
	id, set, reference int
	// subframes is zero unless the process uses the CSI subframe sets.
	subframes lte.SubframeSet
	im        lte.CSIIM
	// triggers is as in lte.ProcessSet. byTrigger says that those alone choose the subframe set.
	triggers  uint8
	byTrigger bool
	// delay is the least n_CQI_ref (7.2.3).
	delay  lte.TTI
	parent *Link
	// ri is the latest report with RI, periodic or not, and riSent its subframe.
	ri     reported
	riSent lte.TTI
}

// Process returns the csi-ProcessId of a link, which is 0 outside mode 10, and its CSI subframe set.
func (l *Link) Process() (id, set int) { return l.process.id, l.process.set }

// Processes lists the links that have reports, by rising process and set: outside mode 10, the link itself.
func (l *Link) Processes() iter.Seq[*Link] {
	return func(yield func(*Link) bool) {
		if len(l.processes) == 0 {
			yield(l)
		}
		for _, child := range l.processes {
			if !yield(child) {
				return
			}
		}
	}
}

// Checkpoint is a Link as it has been, with its processes.
type Checkpoint struct {
	link      Link
	processes []Link
}

// Checkpoint lets Restore undo a configuration that is only tried.
func (l *Link) Checkpoint() Checkpoint {
	c := Checkpoint{link: *l}
	c.link.processes = slices.Clone(l.processes)
	for _, child := range l.processes {
		c.processes = append(c.processes, *child)
	}
	return c
}

// Restore returns to a Checkpoint of the link.
func (l *Link) Restore(c *Checkpoint) {
	*l = c.link
	for i, child := range l.processes {
		*child = c.processes[i]
	}
}

// configureProcesses keeps the links of the processes that stay, with what they remember.
func (l *Link) configureProcesses(d *lte.Dedicated, layers int) {
	count := d.CSIProcesses()
	if count == 0 {
		l.processes = nil
		return
	}
	delay := lte.TTI(lte.ReplyDelay)
	if count == lte.MaxCSIProcesses || count > 1 && l.cell.Duplex == phy.FDD {
		delay++
	}
	var store [2 * lte.MaxCSIProcesses]*Link
	links := store[:0]
	for index := range d.CoMP.Processes {
		p := &d.CoMP.Processes[index]
		for set := 0; p.NZP > 0 && (set == 0 || set == 1 && p.HasSets && d.CSI.HasSets()); set++ {
			link := l.child(index+1, set)
			place := &link.process
			place.reference, place.im, place.delay = p.Reference, d.CoMP.IM[p.Sets[set].IM-1], delay
			place.subframes, place.byTrigger, place.triggers = lte.SubframeSet{}, d.CSI.SetsByTrigger(), p.Sets[0].Triggers
			if p.HasSets {
				place.subframes = d.CSI.Sets[set]
			}
			if place.byTrigger {
				place.triggers = p.Sets[set].Triggers
			}
			view := d.ProcessView(index, set)
			if view.CQITable(set) != view.CQITable(0) { // the link counts as a first set
				view.Modulation.CQISet = 3 - view.Modulation.CQISet
			}
			link.configure(&view, layers)
			links = append(links, link)
		}
	}
	l.processes = append(l.processes[:0], links...)
}

func (l *Link) child(id, set int) *Link {
	if i := slices.IndexFunc(l.processes, func(c *Link) bool { return c.process.id == id && c.process.set == set }); i >= 0 {
		return l.processes[i]
	}
	child := NewLink(l.cell)
	child.process = process{id: id, set: set, parent: l}
	return child
}

// answers reports whether a process answers a request that came in some subframe (TS 36.213 7.2.1, 7.2.3).
func (l *Link) answers(p *lte.PUSCH, request lte.TTI) bool {
	place := &l.process
	switch {
	case place.triggers>>max(p.CSIField, 1)&1 == 0:
		return false
	case place.byTrigger:
		return true
	case place.subframes.Period > 0 && !place.subframes.Has(request):
		return false
	}
	// With several processes the reference resource is any valid subframe before, and not that of the request.
	all := place.parent.processes
	return all[0].process.id != all[len(all)-1].process.id || l.valid(request)
}

// LargestAnswer returns the most bits of CQI and PMI that a cell has for a CSI request, 1 to 3, that includes it.
func LargestAnswer(cell *lte.Cell, d *lte.Dedicated, field int) (bits int) {
	l := NewLink(cell)
	l.Configure(d, lte.MaxLayers)
	for link := range l.Processes() {
		place := &link.process
		if link.config.CSI.Aperiodic == 0 || place.id > 0 && (place.triggers>>field&1 == 0 || place.set > 0 && !place.byTrigger) {
			continue
		}
		most := link.largestOnBoth()
		for cri := range link.cris {
			link.use(cri, 0)
			for rank := 1; rank <= link.maxRank; rank++ {
				most = max(most, link.cqiBits(link.aperiodic(0), rank))
			}
		}
		bits += most
	}
	return bits
}

// Reporting lists those of Processes that report in an uplink subframe, whose PUSCH may be nil: any number for a request,
// or else one (TS 36.213 7.2.2).
func (l *Link) Reporting(t lte.TTI, p *lte.PUSCH) iter.Seq[*Link] {
	return func(yield func(*Link) bool) {
		if !l.isRequested(t, p) {
			if link, _ := l.firstPeriodic(t); link != nil {
				yield(link)
			}
			return
		}
		for link := range l.Processes() {
			if _, ok := link.requested(t, p); ok && !yield(link) {
				return
			}
		}
	}
}

func (l *Link) isRequested(t lte.TTI, p *lte.PUSCH) bool {
	for link := range l.Processes() {
		if _, ok := link.requested(t, p); ok {
			return true
		}
	}
	return false
}

// firstPeriodic returns the link whose periodic report displaces the others of its cell, or nil.
func (l *Link) firstPeriodic(t lte.TTI) (first *Link, kind Type) {
	best := 0
	for link := range l.Processes() {
		if due := link.due(t, nil).Type; link.priorityInCell(due) > best {
			first, kind, best = link, due, link.priorityInCell(due)
		}
	}
	return first, kind
}

// passOn follows each report of a process. Where it has displaced the RI of one that has it as its RI-reference process,
// that one goes on with this RI (TS 36.213 7.2.2).
func (l *Link) passOn(t lte.TTI, r *Report) {
	if l.process.id == 0 || !r.Type.rankOnly() && !r.Type.aperiodic() {
		return
	}
	ri := &l.process.ri
	ri.rank, l.process.riSent = r.Rank, t
	if r.Type.aperiodic() {
		return
	}
	ri.pti, ri.PMI = r.PTI, r.PMI
	for _, other := range l.process.parent.processes {
		if other.process.reference != l.process.id || other.process.id == l.process.id || l.process.reference != 0 {
			continue
		}
		if displaced := other.due(t, nil); displaced.Type == r.Type {
			displaced.Rank, displaced.PTI, displaced.PMI = min(r.Rank, other.maxRank), r.PTI, r.PMI
			other.remember(t, &displaced)
		}
	}
}

// referenceProcess returns the link of the RI-reference process that has last reported RI, or nil if there is none.
func (l *Link) referenceProcess() (latest *Link) {
	if l.process.reference == 0 {
		return nil
	}
	for _, other := range l.process.parent.processes {
		if other.process.id == l.process.reference && (latest == nil || other.process.riSent > latest.process.riSent) {
			latest = other
		}
	}
	return latest
}

// followProcesses gives each link of a process its reporter.
func (r *Reporter) followProcesses() {
	old := r.reporters
	r.reporters = nil
	for _, link := range r.processes {
		child := &Reporter{Link: link, meter: r.meter}
		child.takeResources()
		r.reporters = append(r.reporters, child)
	}
	for _, child := range old {
		child.release(r.meter)
	}
}

// Reporters returns one for each of Processes in mode 10. After Report and Sent, Latest has what each has said.
func (r *Reporter) Reporters() []*Reporter { return r.reporters }

// Latest returns the content of the last Report, whose Type is None if nothing was due.
func (r *Reporter) Latest() *Report { return &r.report }

// reportProcesses is Report in mode 10. The reports of the processes follow each other as those of cells do (TS 36.212 5.2.2.6).
func (r *Reporter) reportProcesses(t lte.TTI, p *lte.PUSCH) *lte.CSIReport {
	var due [2 * lte.MaxCSIProcesses]bool
	for link := range r.Reporting(t, p) {
		due[slices.Index(r.processes, link)] = true
	}
	for _, child := range r.reporters {
		child.report.Type = None
	}
	// A process inherits the RI that its reference has in the same report, so the references come first.
	for _, inherits := range [...]bool{false, true} {
		for i, child := range r.reporters {
			if due[i] && (child.process.reference != 0) == inherits {
				r.reportProcess(child, t, p)
			}
		}
	}
	var all *lte.CSIReport
	r.packed = lte.CSIReport{}
	for i, child := range r.reporters {
		if due[i] {
			all = &r.packed
			Append(all, &child.packed, 0)
		}
	}
	return all
}

func (r *Reporter) reportProcess(child *Reporter, t lte.TTI, p *lte.PUSCH) {
	child.ForcedCQI, child.Attenuation, child.inherited = r.ForcedCQI, r.Attenuation, 0
	if reference := child.referenceProcess(); reference != nil {
		rank := max(reference.process.ri.rank, reference.lowestRank())
		for _, other := range r.reporters {
			if other.process.id == reference.process.id && other.report.Type.aperiodic() {
				rank = other.report.Rank
			}
		}
		if due := child.due(t, p).Type; due.rankOnly() || due.aperiodic() {
			child.inherited = min(rank, child.maxRank)
		}
	}
	child.Report(t, p)
	child.inherited = 0
}

// inherit takes from the RI-reference process what is coded with the RI (TS 36.213 7.2.2).
func (r *Reporter) inherit() {
	reference := r.referenceProcess()
	switch {
	case reference == nil:
	case r.report.Type.hasPTI():
		r.report.PTI = reference.process.ri.pti
	case r.report.Type.hasJointFirst() && reference.process.ri.rank == r.report.Rank && reference.due(r.tti, nil).Type.hasJointFirst():
		r.report.PMI = replaceFirst(0, firstOf(reference.process.ri.PMI))
	}
}

// sentProcesses is Sent in mode 10. It returns the first of the reports.
func (r *Reporter) sentProcesses() (first *Report) {
	for _, child := range slices.Backward(r.reporters) {
		if child.report.Type != None {
			first = child.Sent()
		}
	}
	return first
}
