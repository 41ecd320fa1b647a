package stack

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// measurements is VarMeasConfig (TS 36.331 5.5). The UE sees only its serving
// cell, so whatever concerns a neighbour is kept and never triggers.
type measurements struct {
	// serving says which objects are the serving frequency.
	serving [maxMeasurementID + 1]bool
	reports [maxMeasurementID + 1]reportConfig
	list    []measurement
	rsrp    filter
	rsrq    filter
	due     []msg.MeasResults
}

const (
	maxMeasurementID = 32
	// measurementPeriod is the subframes between two inputs of the filters. It divides every report interval.
	measurementPeriod = 5
)

type trigger uint8

const (
	never trigger = iota
	above         // event A1
	below         // event A2
	periodic
)

type reportConfig struct {
	trigger                         trigger
	onRSRQ                          bool
	threshold, hysteresis           float64
	timeToTrigger, interval, amount int
}

type measurement struct {
	id, object, report int
	progress
}

// progress is the entry of VarMeasReportList.
type progress struct {
	triggered bool
	// held counts the subframes for which the condition to enter, or to leave, has held.
	held int
	sent int
	next lte.Timer
}

// filter is the layer 3 filter of TS 36.331 5.5.3.2.
type filter struct {
	value, weight float64
	started       bool
}

// setCoefficient adapts k, which is meant for a sample in 200 ms, to one in measurementPeriod.
func (f *filter) setCoefficient(name uper.Enum) {
	k, ok := name.Number()
	if !ok {
		k = rrc.DefaultFilterCoefficient
	}
	f.weight = 1 - math.Pow(1-math.Exp2(-k/4), measurementPeriod/200.0)
}

func (f *filter) add(sample float64) {
	if math.IsNaN(sample) {
		return
	}
	sample = min(max(sample, -200), 0)
	if !f.started {
		f.value, f.started = sample, true
	}
	f.value += f.weight * (sample - f.value)
}

// configure performs TS 36.331 5.5.2.
func (m *measurements) configure(c *msg.MeasConfig, earfcn int) {
	if !m.active() { // the filters have not been fed
		m.rsrp.started, m.rsrq.started = false, false
	}
	if q := c.QuantityConfig; q != nil && q.QuantityConfigEUTRA != nil || m.rsrp.weight == 0 {
		eutra := cmp.Or(cmp.Or(q, &msg.QuantityConfig{}).QuantityConfigEUTRA, &msg.QuantityConfigEUTRA{})
		m.rsrp.setCoefficient(eutra.FilterCoefficientRSRP)
		m.rsrq.setCoefficient(eutra.FilterCoefficientRSRQ)
	}
	if c.QuantityConfig != nil { // of any RAT (TS 36.331 5.5.2.8)
		m.restart(func(measurement) bool { return true })
	}
	m.list = slices.DeleteFunc(m.list, func(e measurement) bool {
		return slices.Contains(c.MeasObjectToRemoveList, e.object) || slices.Contains(c.ReportConfigToRemoveList, e.report) ||
			slices.Contains(c.MeasIdToRemoveList, e.id)
	})
	for _, id := range c.MeasObjectToRemoveList {
		m.serving[id] = false
	}
	for _, id := range c.ReportConfigToRemoveList {
		m.reports[id] = reportConfig{}
	}
	for i, object := range c.MeasObjectToAddModList {
		m.serving[object.MeasObjectId] = carrier(c, i) == earfcn
		m.restart(func(e measurement) bool { return e.object == object.MeasObjectId })
	}
	for _, report := range c.ReportConfigToAddModList {
		m.reports[report.ReportConfigId] = newReportConfig(report.ReportConfig.ReportConfigEUTRA)
		m.restart(func(e measurement) bool { return e.report == report.ReportConfigId })
	}
	for _, id := range c.MeasIdToAddModList {
		m.list = slices.DeleteFunc(m.list, func(e measurement) bool { return e.id == id.MeasId })
		m.list = append(m.list, measurement{id: id.MeasId, object: id.MeasObjectId, report: id.ReportConfigId})
	}
}

// carrier returns the EARFCN of a message's i-th object, or -1 if that is not E-UTRA.
func carrier(c *msg.MeasConfig, i int) int {
	if i < len(c.MeasObjectToAddModListV9e0) && c.MeasObjectToAddModListV9e0[i].MeasObjectEUTRAV9e0 != nil {
		return c.MeasObjectToAddModListV9e0[i].MeasObjectEUTRAV9e0.CarrierFreqV9e0
	}
	if eutra := c.MeasObjectToAddModList[i].MeasObject.MeasObjectEUTRA; eutra != nil {
		return eutra.CarrierFreq
	}
	return -1
}

// active reports whether any measurement can trigger a report.
func (m *measurements) active() bool {
	return slices.ContainsFunc(m.list, func(e measurement) bool { return m.serving[e.object] && m.reports[e.report].trigger != never })
}

func (m *measurements) restart(concerned func(measurement) bool) {
	for i, e := range m.list {
		if concerned(e) {
			m.list[i].progress = progress{}
		}
	}
}

// reestablished performs TS 36.331 5.5.6.1.
func (m *measurements) reestablished() {
	m.list = slices.DeleteFunc(m.list, func(e measurement) bool { return m.reports[e.report].trigger == periodic })
	m.restart(func(measurement) bool { return true })
}

func newReportConfig(c *msg.ReportConfigEUTRA) reportConfig {
	if c == nil {
		return reportConfig{}
	}
	r := reportConfig{interval: rrc.Number(c.ReportInterval), amount: rrc.Number(c.ReportAmount)}
	if strings.HasPrefix(string(c.ReportInterval), "min") {
		r.interval *= 60_000
	}
	event := c.TriggerType.Event
	var threshold msg.ThresholdEUTRA
	switch {
	case event == nil && c.TriggerType.Periodical.Purpose == "reportStrongestCells":
		r.trigger = periodic
		return r
	case event != nil && event.EventId.EventA1 != nil:
		r.trigger, threshold = above, event.EventId.EventA1.A1Threshold
	case event != nil && event.EventId.EventA2 != nil:
		r.trigger, threshold = below, event.EventId.EventA2.A2Threshold
	default:
		return r
	}
	r.hysteresis, r.timeToTrigger = float64(event.Hysteresis)/2, rrc.Number(event.TimeToTrigger)
	r.onRSRQ = threshold.ThresholdRSRQ != nil
	if r.onRSRQ {
		r.threshold = float64(*threshold.ThresholdRSRQ-40) / 2
	} else {
		r.threshold = float64(*threshold.ThresholdRSRP - 140)
	}
	return r
}

// tick advances by measurementPeriod and returns the reports that are due, until its next call.
func (m *measurements) tick(now lte.TTI, q *lte.Quality) []msg.MeasResults {
	m.due = m.due[:0]
	m.rsrp.add(q.RSRP)
	m.rsrq.add(q.RSRQ)
	for i := range m.list {
		e := &m.list[i]
		if r := &m.reports[e.report]; m.serving[e.object] && r.trigger != never && m.advance(now, &e.progress, r) {
			m.due = append(m.due, msg.MeasResults{MeasId: e.id, MeasResultPCell: msg.MeasResultsMeasResultPCell{
				// TS 36.133 Tables 9.1.4-1 and 9.1.7-1
				RsrpResult: min(max(int(m.rsrp.value+141), 0), 97),
				RsrqResult: min(max(int(2*m.rsrq.value+40), 0), 34),
			}})
		}
	}
	return m.due
}

// advance performs TS 36.331 5.5.4.1 for one measurement, and reports whether to send it now.
func (m *measurements) advance(now lte.TTI, p *progress, r *reportConfig) bool {
	send := p.next.Expires(now)
	p.held += measurementPeriod
	if !m.crosses(r, p.triggered) {
		p.held = 0
	} else if p.held > r.timeToTrigger {
		*p = progress{triggered: !p.triggered}
		send = p.triggered
	}
	if !send {
		return false
	}
	p.sent++
	if p.sent != r.amount {
		p.next.Start(now, r.interval)
	}
	return true
}

// crosses reports whether the condition to enter an event holds, or once triggered that to leave it.
func (m *measurements) crosses(r *reportConfig, triggered bool) bool {
	if r.trigger == periodic {
		return !triggered
	}
	excess := m.rsrp.value - r.threshold
	if r.onRSRQ {
		excess = m.rsrq.value - r.threshold
	}
	if (r.trigger == below) != triggered {
		excess = -excess
	}
	return excess > r.hysteresis
}
