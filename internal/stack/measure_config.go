package stack

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// measObject is an E-UTRA carrier. Those of other technologies are not kept, so what refers to them never triggers.
type measObject struct {
	earfcn int
	offset float64
	// cells and excluded are by cellIndex.
	cells    map[int]msg.CellsToAddMod
	excluded map[int]msg.PhysCellIdRange
}

// offsetOf returns the sum of offsetFreq and a cell's individual offset.
func (o *measObject) offsetOf(pci int) float64 {
	offset, index := 0, -1
	for i, cell := range o.cells {
		if cell.PhysCellId == pci && i > index {
			offset, index = rrc.Number(cell.CellIndividualOffset), i
		}
	}
	return o.offset + float64(offset)
}

func (o *measObject) excludes(pci int) bool {
	for _, r := range o.excluded {
		if rrc.InRange(r, pci) {
			return true
		}
	}
	return false
}

// updated performs TS 36.331 5.5.2.5 on a copy.
func (o measObject) updated(m *msg.MeasObjectEUTRA) *measObject {
	next := &measObject{earfcn: m.CarrierFreq, offset: float64(rrc.Number(m.OffsetFreq)), cells: map[int]msg.CellsToAddMod{}, excluded: map[int]msg.PhysCellIdRange{}}
	maps.Copy(next.cells, o.cells)
	maps.Copy(next.excluded, o.excluded)
	for _, i := range m.CellsToRemoveList {
		delete(next.cells, i)
	}
	for _, cell := range m.CellsToAddModList {
		next.cells[cell.CellIndex] = cell
	}
	for _, i := range m.BlackCellsToRemoveList {
		delete(next.excluded, i)
	}
	for _, cells := range m.BlackCellsToAddModList {
		next.excluded[cells.CellIndex] = cells.PhysCellIdRange
	}
	return next
}

type trigger uint8

// The events of TS 36.331 5.5.4. From eventA3 on they concern neighbours.
const (
	eventA1 trigger = iota
	eventA2
	eventA3
	eventA4
	eventA5
	eventA6
	periodic
)

type quantity uint8

const (
	rsrp quantity = iota
	rsrq
)

type reportConfig struct {
	trigger  trigger
	quantity quantity
	// threshold is the offset of events A3 and A6, and second the neighbour's threshold in A5.
	threshold, second, hysteresis          float64
	timeToTrigger, interval, amount, cells int
	both, onLeave                          bool
}

// newReportConfig returns nil for one that the UE has not claimed.
func newReportConfig(c *msg.ReportConfigEUTRA) *reportConfig {
	if c == nil {
		return nil
	}
	r := &reportConfig{interval: rrc.Number(c.ReportInterval), amount: rrc.Number(c.ReportAmount), cells: c.MaxReportCells, both: c.ReportQuantity == "both"}
	if strings.HasPrefix(string(c.ReportInterval), "min") {
		r.interval *= 60_000
	}
	if c.TriggerQuantity == "rsrq" {
		r.quantity = rsrq
	}
	event := c.TriggerType.Event
	if event == nil {
		r.trigger = periodic
		if c.TriggerType.Periodical.Purpose != "reportStrongestCells" {
			return nil
		}
		return r
	}
	r.hysteresis, r.timeToTrigger = float64(event.Hysteresis)/2, rrc.Number(event.TimeToTrigger)
	switch id := &event.EventId; {
	case id.EventA1 != nil:
		r.trigger, r.threshold = eventA1, r.level(id.EventA1.A1Threshold)
	case id.EventA2 != nil:
		r.trigger, r.threshold = eventA2, r.level(id.EventA2.A2Threshold)
	case id.EventA3 != nil:
		r.trigger, r.threshold, r.onLeave = eventA3, float64(id.EventA3.A3Offset)/2, id.EventA3.ReportOnLeave
	case id.EventA4 != nil:
		r.trigger, r.threshold = eventA4, r.level(id.EventA4.A4Threshold)
	case id.EventA5 != nil:
		r.trigger, r.threshold, r.second = eventA5, r.level(id.EventA5.A5Threshold1), r.level(id.EventA5.A5Threshold2)
	case id.EventA6R10 != nil:
		r.trigger, r.threshold, r.onLeave = eventA6, float64(id.EventA6R10.A6OffsetR10)/2, id.EventA6R10.A6ReportOnLeaveR10
	default:
		return nil
	}
	return r
}

// level returns a threshold in dBm or dB, and takes its quantity as the trigger's.
func (r *reportConfig) level(t msg.ThresholdEUTRA) float64 {
	if t.ThresholdRSRQ != nil {
		r.quantity = rsrq
		return float64(*t.ThresholdRSRQ-40) / 2
	}
	r.quantity = rsrp
	return float64(*t.ThresholdRSRP - 140)
}

// configure performs TS 36.331 5.5.2.
func (m *measurements) configure(c *msg.MeasConfig) {
	if m.objects == nil {
		m.objects, m.reports = map[int]*measObject{}, map[int]*reportConfig{}
	}
	if !m.active() { // the filters have not been fed
		m.cells = nil
	}
	if q := c.QuantityConfig; q != nil && q.QuantityConfigEUTRA != nil || m.weights[rsrp] == 0 {
		eutra := cmp.Or(cmp.Or(q, &msg.QuantityConfig{}).QuantityConfigEUTRA, &msg.QuantityConfigEUTRA{})
		m.weights = [...]float64{filterWeight(eutra.FilterCoefficientRSRP), filterWeight(eutra.FilterCoefficientRSRQ)}
	}
	if c.QuantityConfig != nil { // of any RAT (TS 36.331 5.5.2.8)
		m.restart(func(measurement) bool { return true })
	}
	if c.SMeasure != nil {
		m.sMeasure = *c.SMeasure
	}
	m.list = slices.DeleteFunc(m.list, func(e measurement) bool {
		return slices.Contains(c.MeasObjectToRemoveList, e.object) || slices.Contains(c.ReportConfigToRemoveList, e.report) ||
			slices.Contains(c.MeasIdToRemoveList, e.id)
	})
	for _, id := range c.MeasObjectToRemoveList {
		delete(m.objects, id)
	}
	for _, id := range c.ReportConfigToRemoveList {
		delete(m.reports, id)
	}
	for i, object := range c.MeasObjectToAddModList {
		m.setObject(c, i)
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
	m.link()
}

// setObject takes a message's i-th object.
func (m *measurements) setObject(c *msg.MeasConfig, i int) {
	id, eutra := c.MeasObjectToAddModList[i].MeasObjectId, c.MeasObjectToAddModList[i].MeasObject.MeasObjectEUTRA
	if eutra == nil {
		delete(m.objects, id)
		return
	}
	m.objects[id] = cmp.Or(m.objects[id], new(measObject)).updated(eutra)
	if i < len(c.MeasObjectToAddModListV9e0) && c.MeasObjectToAddModListV9e0[i].MeasObjectEUTRAV9e0 != nil {
		m.objects[id].earfcn = c.MeasObjectToAddModListV9e0[i].MeasObjectEUTRAV9e0.CarrierFreqV9e0
	}
}

// link points each measurement to its object and its report.
func (m *measurements) link() {
	for i := range m.list {
		e := &m.list[i]
		e.on, e.config = m.objects[e.object], m.reports[e.report]
	}
}

// active reports whether any measurement can trigger a report.
func (m *measurements) active() bool { return slices.ContainsFunc(m.list, measurement.complete) }

func (m *measurements) restart(concerned func(measurement) bool) {
	for i, e := range m.list {
		if concerned(e) {
			m.list[i].progress = progress{}
		}
	}
}

// clone returns the configuration alone. Objects and reports are never changed in place.
func (m *measurements) clone() measurements {
	c := measurements{objects: maps.Clone(m.objects), reports: maps.Clone(m.reports), list: slices.Clone(m.list), weights: m.weights, sMeasure: m.sMeasure}
	c.restart(func(measurement) bool { return true })
	return c
}

// objectOf returns the lowest measObjectId of a carrier, or 0.
func (m *measurements) objectOf(earfcn int) int {
	for _, id := range slices.Sorted(maps.Keys(m.objects)) {
		if m.objects[id].earfcn == earfcn {
			return id
		}
	}
	return 0
}

// changeCell performs TS 36.331 5.5.6.1, for a handover or a re-establishment between two carriers.
func (m *measurements) changeCell(from, to int) {
	source, target := m.objectOf(from), m.objectOf(to)
	m.list = slices.DeleteFunc(m.list, func(e measurement) bool {
		return e.config != nil && e.config.trigger == periodic || target == 0 && e.object == source
	})
	for i := range m.list {
		switch e := &m.list[i]; {
		case source == 0 || target == 0:
		case e.object == source:
			e.object = target
		case e.object == target:
			e.object = source
		}
	}
	m.cells, m.asked = nil, asked{}
	m.restart(func(measurement) bool { return true })
	m.link()
}
