package stack

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/rt/event"
)

// measurementPeriod is the subframes between two inputs of the filters. It divides every report interval.
const measurementPeriod = 5

// measurements is VarMeasConfig and VarMeasReportList (TS 36.331 5.5).
type measurements struct {
	objects map[int]*measObject
	reports map[int]*reportConfig
	list    []measurement
	// weights are those of the layer 3 filters, by quantity.
	weights  [2]float64
	sMeasure int

	// cells holds the primary cell, and then those that the PHY has found on the carriers in fed.
	cells []filtered
	fed   []int
	asked asked
}

// asked remembers the first report that named a stronger neighbour, to explain a link failure by.
type asked struct {
	cell cellID
	at   lte.TTI
	// acknowledged is set once RLC has seen it arrive.
	sent, acknowledged bool
}

type measurement struct {
	id, object, report int
	on                 *measObject
	config             *reportConfig
	progress
}

func (e measurement) complete() bool { return e.on != nil && e.config != nil }

// progress is the entry of VarMeasReportList.
type progress struct {
	watched []watched
	sent    int
	next    lte.Timer
	// age counts the subframes for which the measurement has run.
	age int
}

// watched is a cell for which an event has triggered, or is about to.
type watched struct {
	pci       int
	triggered bool
	// held counts the subframes for which the condition to enter, or to leave, has held.
	held int
}

// filtered is a cell's output of the layer 3 filters (TS 36.331 5.5.3.2).
type filtered struct {
	cellID
	values [2]float64
	fed    lte.TTI
}

// filterWeight adapts k, which is meant for a sample in 200 ms, to one in measurementPeriod.
func filterWeight(name uper.Enum) float64 {
	k, ok := name.Number()
	if !ok {
		k = rrc.DefaultFilterCoefficient
	}
	return 1 - math.Pow(1-math.Exp2(-k/4), measurementPeriod/200.0)
}

func (m *measurements) find(id cellID) *filtered {
	for i := range m.cells {
		if m.cells[i].cellID == id {
			return &m.cells[i]
		}
	}
	return nil
}

func (m *measurements) feed(now lte.TTI, id cellID, sample [2]float64) {
	const lowest = -200
	for q, value := range sample {
		sample[q] = min(max(value, lowest), 0)
		if math.IsNaN(value) {
			sample[q] = lowest
		}
	}
	c := m.find(id)
	if c == nil {
		m.cells = append(m.cells, filtered{id, sample, now})
		return
	}
	c.fed = now
	for q, value := range sample {
		c.values[q] += m.weights[q] * (value - c.values[q])
	}
}

// measure advances by measurementPeriod, and sends the reports that are due.
func (s *Stack) measure() {
	m, now := &s.measurements, s.clock.Now
	if !s.measured || s.handover != nil {
		return
	}
	m.feed(now, s.servingID(), [2]float64{s.quality.RSRP, s.quality.RSRQ})
	good := m.sMeasure != 0 && m.cells[0].values[rsrp] >= float64(m.sMeasure-140) // TS 36.331 5.5.3.1
	m.fed = m.fed[:0]
	s.feedSecondaries()
	for i := range m.list {
		if e := &m.list[i]; e.complete() && e.config.trigger >= eventA3 && (!good || e.config.trigger == eventA6) {
			s.feedCarrier(e.on.earfcn)
		}
	}
	m.cells = slices.DeleteFunc(m.cells, func(c filtered) bool { return c.fed != now })
	for i := range m.list {
		if e := &m.list[i]; e.complete() && s.evaluate(e) {
			s.report(e)
		}
	}
	m.asked.acknowledged = m.asked.acknowledged || m.asked.sent && s.channels.Acknowledged()
}

func (s *Stack) feedCarrier(earfcn int) {
	m := &s.measurements
	if slices.Contains(m.fed, earfcn) {
		return
	}
	m.fed = append(m.fed, earfcn)
	for _, n := range s.mobility.Neighbours(earfcn) {
		m.feed(s.clock.Now, cellID{earfcn, n.PCI}, [2]float64{n.RSRP, n.RSRQ})
	}
}

// servingOn returns the primary or secondary cell of a carrier, or nil.
func (s *Stack) servingOn(earfcn int) *filtered {
	if earfcn == s.earfcn {
		return &s.measurements.cells[0]
	}
	return s.measurements.find(cellID{earfcn, s.secondaryOn(earfcn)})
}

// applicable reports whether a measurement is about a cell (TS 36.331 5.5.4.1).
func (s *Stack) applicable(e *measurement, c *filtered) bool {
	serving := s.servingOn(e.on.earfcn)
	switch t := e.config.trigger; {
	case t < eventA3:
		return c == serving
	case c.earfcn != e.on.earfcn || c == &s.measurements.cells[0] || e.on.excludes(c.pci):
		return false
	case t == eventA6:
		return serving != nil && c != serving && c.earfcn != s.earfcn
	default:
		return c != serving || t == eventA3 || t == eventA5
	}
}

// excess returns by how many dB a cell passes an event's condition, without the hysteresis (TS 36.331 5.5.4.2 to 5.5.4.6a).
func (s *Stack) excess(e *measurement, c *filtered) float64 {
	m, r := &s.measurements, e.config
	primary, own := &m.cells[0], c.values[r.quantity]
	switch r.trigger {
	case eventA1:
		return own - r.threshold
	case eventA2:
		return r.threshold - own
	}
	own += e.on.offsetOf(c.pci)
	switch r.trigger {
	case eventA3:
		return own - primary.values[r.quantity] - m.primaryOffset() - r.threshold
	case eventA4:
		return own - r.threshold
	case eventA5:
		return min(r.threshold-primary.values[r.quantity], own-r.second)
	}
	secondary := s.servingOn(c.earfcn)
	return own - secondary.values[r.quantity] - e.on.offsetOf(secondary.pci) - r.threshold
}

// primaryOffset returns Ofp + Ocp.
func (m *measurements) primaryOffset() (offset float64) {
	lowest := math.MaxInt
	for id, o := range m.objects {
		if o.earfcn == m.cells[0].earfcn && id < lowest {
			offset, lowest = o.offsetOf(m.cells[0].pci), id
		}
	}
	return offset
}

// evaluate performs TS 36.331 5.5.4.1 for one measurement, and reports whether to send it now.
func (s *Stack) evaluate(e *measurement) bool {
	m, r := &s.measurements, e.config
	due := e.next.Expires(s.clock.Now)
	if r.trigger == periodic {
		return due || e.sent == 0 && s.firstReportReady(e)
	}
	for i := range m.cells {
		c := &m.cells[i]
		if s.applicable(e, c) && s.excess(e, c) > r.hysteresis && !slices.ContainsFunc(e.watched, func(w watched) bool { return w.pci == c.pci }) {
			e.watched = append(e.watched, watched{pci: c.pci})
		}
	}
	entered, left := false, false
	for i := range e.watched {
		w, excess := &e.watched[i], math.Inf(-1)
		if c := m.find(cellID{e.on.earfcn, w.pci}); c != nil && s.applicable(e, c) {
			excess = s.excess(e, c)
		}
		changed := w.advance(excess, r)
		entered, left = entered || changed && w.triggered, left || changed && !w.triggered
	}
	e.watched = slices.DeleteFunc(e.watched, func(w watched) bool { return !w.triggered && w.held == 0 })
	if !e.anyTriggered() {
		e.next.Stop()
		due = false
	}
	if entered {
		e.sent = 0
	}
	return due || entered || left && r.onLeave
}

// advance reports whether the cell has entered or left the event.
func (w *watched) advance(excess float64, r *reportConfig) bool {
	if w.triggered {
		excess = -excess
	}
	w.held += measurementPeriod
	if excess <= r.hysteresis {
		w.held = 0
	}
	if w.held <= r.timeToTrigger {
		return false
	}
	w.triggered, w.held = !w.triggered, 0
	return true
}

func (p *progress) anyTriggered() bool {
	return slices.ContainsFunc(p.watched, func(w watched) bool { return w.triggered })
}

// firstReportReady holds back a periodic report that is the only one until the search has had its time.
func (s *Stack) firstReportReady(e *measurement) bool {
	const identification = 800 // TS 36.133 8.1.2.2.1.1
	e.age += measurementPeriod
	measurable := e.on.earfcn == s.earfcn || s.mobility.Reaches(e.on.earfcn, lte.AnyPCI) == nil
	return measurable && (e.config.amount != 1 || e.age > identification)
}

// results returns a cell's values in the ranges of TS 36.133 Tables 9.1.4-1 and 9.1.7-1.
func (c *filtered) results() (rsrpResult, rsrqResult int) {
	return min(max(int(c.values[rsrp]+141), 0), 97), min(max(int(2*c.values[rsrq]+40), 0), 34)
}

// report performs TS 36.331 5.5.5.
func (s *Stack) report(e *measurement) {
	m, r := &s.measurements, e.config
	results := msg.MeasResults{MeasId: e.id, MeasResultServFreqListR10: s.secondaryResults()}
	results.MeasResultPCell.RsrpResult, results.MeasResultPCell.RsrqResult = m.cells[0].results()
	var cells []*filtered
	for i := range m.cells {
		c := &m.cells[i]
		triggered := slices.ContainsFunc(e.watched, func(w watched) bool { return w.pci == c.pci && w.triggered })
		if r.trigger >= eventA3 && s.applicable(e, c) && (triggered || r.trigger == periodic) {
			cells = append(cells, c)
		}
	}
	slices.SortStableFunc(cells, func(a, b *filtered) int { return cmp.Compare(b.values[r.quantity], a.values[r.quantity]) })
	var list []msg.MeasResultEUTRA
	for _, c := range cells[:min(len(cells), r.cells)] {
		list = append(list, c.result(r))
	}
	if list != nil {
		results.MeasResultNeighCells = &msg.MeasResultsMeasResultNeighCells{MeasResultListEUTRA: list}
	}
	if list != nil && r.trigger != periodic && (!m.asked.sent || m.asked.cell != cells[0].cellID) {
		m.asked = asked{cell: cells[0].cellID, at: s.clock.Now, sent: true}
	}
	s.send(measurementReport(results))
	e.sent++
	e.next.Stop()
	if (r.amount == lte.Infinite || e.sent < r.amount) && (r.trigger == periodic || e.anyTriggered()) {
		e.next.Start(s.clock.Now, r.interval)
	}
}

func (c *filtered) result(r *reportConfig) msg.MeasResultEUTRA {
	result := msg.MeasResultEUTRA{PhysCellId: c.pci}
	power, quality := c.results()
	if r.both || r.quantity == rsrp {
		result.MeasResult.RsrpResult = &power
	}
	if r.both || r.quantity == rsrq {
		result.MeasResult.RsrqResult = &quality
	}
	return result
}

// configureMeasurements names what of a configuration the UE will not measure.
func (s *Stack) configureMeasurements(c *msg.MeasConfig) {
	s.measurements.configure(c)
	for _, object := range c.MeasObjectToAddModList {
		o := s.measurements.objects[object.MeasObjectId]
		switch {
		case o == nil:
			s.listener.Note(fmt.Sprintf("%s is not measured: the UE has only E-UTRA", uper.Chosen(&object.MeasObject)))
		case o.earfcn != s.earfcn && s.mobility.Reaches(o.earfcn, lte.AnyPCI) != nil:
			s.listener.Note(fmt.Sprintf("EARFCN %d is not measured: %v", o.earfcn, s.mobility.Reaches(o.earfcn, lte.AnyPCI)))
		}
	}
	for _, report := range c.ReportConfigToAddModList {
		if eutra := report.ReportConfig.ReportConfigEUTRA; eutra != nil && s.measurements.reports[report.ReportConfigId] == nil {
			s.listener.Note(fmt.Sprintf("report %d is never sent: only events A1 to A6 and reportStrongestCells are supported", report.ReportConfigId))
		}
	}
}

// blameMobility says what a link failure beside a stronger cell was owed to.
func (s *Stack) blameMobility(err error) (event.Cause, error) {
	const margin, patience = 3, 200 // dB, and subframes that an eNB may take to decide
	m := &s.measurements
	if len(m.cells) < 2 {
		return event.CauseRadioLinkFailure, err
	}
	best := slices.MaxFunc(m.cells[1:], func(a, b filtered) int { return cmp.Compare(a.values[rsrp], b.values[rsrp]) })
	excess := best.values[rsrp] - m.cells[0].values[rsrp]
	if excess < margin || s.inSync && s.quality.SNR > 0 {
		return event.CauseRadioLinkFailure, err
	}
	err = fmt.Errorf("%w, while cell %d on EARFCN %d was %.0f dB stronger", err, best.pci, best.earfcn, excess)
	waited := s.clock.Now - m.asked.at
	switch {
	case !m.asked.sent || m.asked.cell != best.cellID:
		return event.CauseLateHandover, fmt.Errorf("%w and had triggered no report", err)
	case m.asked.acknowledged && waited > patience:
		return event.CauseMissingNeighbour, fmt.Errorf("%w; the eNB had acknowledged a report of it from %d ms before, and ordered no handover", err, waited)
	}
	return event.CauseLateHandover, fmt.Errorf("%w; it was first reported %d ms before, too late for a handover", err, waited)
}
