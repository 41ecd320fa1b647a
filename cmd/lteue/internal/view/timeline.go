package view

import (
	"fmt"
	"slices"

	"github.com/lteue/lteue/cmd/lteue/internal/view/plot"
	"github.com/lteue/lteue/rt/event"
)

const (
	// timelineSpan is the time that one timeline shows, in seconds.
	timelineSpan = 0.2
	// maxTransmissions is what that holds of two TBs down and one up in each subframe, with some to spare.
	maxTransmissions = 700
)

// timeline keeps three stretches of HARQ transmissions: the first, the latest, and the one with most NACKs.
type timeline struct {
	first, latest, worst []event.HARQ
	// store is what latest slides along.
	store [2 * maxTransmissions]event.HARQ
	// nacks counts those of latest, and worstNacks those of worst.
	nacks, worstNacks int
}

// add leaves out the SCells, whose processes have the same numbers.
func (t *timeline) add(h *event.HARQ) {
	if h.Carrier != 0 {
		return
	}
	if t.first == nil || h.Time < t.first[0].Time+timelineSpan && len(t.first) < maxTransmissions {
		t.first = append(t.first, *h)
	}
	for len(t.latest) == maxTransmissions || len(t.latest) > 0 && t.latest[0].Time <= h.Time-timelineSpan {
		// The stretch is at its worst just before it loses a NACK.
		if t.latest[0].Outcome == event.Nack {
			t.review()
			t.nacks--
		}
		t.latest = t.latest[1:]
	}
	if len(t.latest) == cap(t.latest) {
		t.latest = append(t.store[:0], t.latest...)
	}
	t.latest = append(t.latest, *h)
	if h.Outcome == event.Nack {
		t.nacks++
	}
}

func (t *timeline) review() {
	if t.nacks > t.worstNacks {
		t.worst, t.worstNacks = append(t.worst[:0], t.latest...), t.nacks
	}
}

func (t *timeline) panels(live, listed, aggregated bool) (panels []panel) {
	if t.first == nil {
		return nil
	}
	t.review()
	title := "HARQ timeline" + whose(listed) + ": "
	if aggregated {
		title = "HARQ timeline of the PCell" + whose(listed) + ": "
	}
	if live {
		return []panel{timelinePanel(title+"the latest 200 ms", t.latest)}
	}
	panels = append(panels, timelinePanel(title+"the first 200 ms", t.first))
	switch end := t.first[0].Time + timelineSpan; {
	case slices.ContainsFunc(t.worst, func(h event.HARQ) bool { return h.Outcome == event.Nack && h.Time >= end }):
		panels = append(panels, timelinePanel(title+"the 200 ms with most NACKs", t.worst))
	case t.latest[len(t.latest)-1].Time >= end:
		panels = append(panels, timelinePanel(title+"the last 200 ms", t.latest))
	}
	return panels
}

// timelinePanel has a row for each process, with the downlink's above the uplink's.
func timelinePanel(title string, transmissions []event.HARQ) panel {
	const subframe, rowHeight, margins = 0.001, 13, 62
	downlink, uplink, start, end := 8, 0, transmissions[0].Time, 0.0
	for _, h := range transmissions {
		start, end = min(start, h.Time), max(end, h.Time)
		if h.Uplink {
			uplink = max(uplink, 8, h.Process+1)
		} else {
			downlink = max(downlink, h.Process+1)
		}
	}
	rows := plot.Axis{Label: "process", Max: float64(downlink + uplink)}
	for row := range downlink + uplink {
		name := fmt.Sprint("DL ", row)
		if row >= downlink {
			name = fmt.Sprint("UL ", row-downlink)
		}
		rows.Ticks = append(rows.Ticks, plot.Tick{At: rows.Max - float64(row) - 0.5, Text: name})
	}
	chart := plot.New(title, plot.Size{Width: fullWidth, Height: margins + rowHeight*rows.Max},
		plot.Axis{Label: "air time (s)", Min: start, Max: max(start+timelineSpan, end+subframe)}, rows)
	for _, style := range outcomeStyles {
		if slices.ContainsFunc(transmissions, func(h event.HARQ) bool { return styleOf(&h) == style }) {
			chart.Key(style.class, style.name)
		}
	}
	for i, h := range transmissions {
		top, height := rows.Max-float64(h.Process)-0.08, 0.84
		if h.Uplink {
			top -= float64(downlink)
		}
		// The two TBs of a subframe share its box.
		if h.Block == 1 || i+1 < len(transmissions) && transmissions[i+1].Block == 1 && transmissions[i+1].Time == h.Time {
			height /= 2
			top -= height * float64(h.Block)
		}
		style := styleOf(&h)
		chart.Box(style.class, plot.Point{X: h.Time, Y: top - height}, plot.Point{X: h.Time + 0.9*subframe, Y: top},
			fmt.Sprintf("%d.%d: %s, MCS %d, %d PRB, %d bytes, RV %d", h.SFN, h.Subframe, style.name, h.MCS, h.PRBs, h.Bytes, h.RV))
	}
	p := newPanel(title, "A box for each transport block; rest the pointer on one for its details.", chart)
	p.Layout = "full"
	return p
}

// outcomeStyles is in the order of the legend.
var outcomeStyles = [...]style{
	{"s0", "ACK"}, {"warn", "ACK of a retransmission"}, {"bad", "NACK"}, {"s3", "already decoded"}, {"idle", "granted"}, {"s2", "granted again"},
}

func styleOf(h *event.HARQ) style {
	i := map[event.Outcome]int{event.Ack: 0, event.Nack: 2, event.Duplicate: 3, event.Granted: 4}[h.Outcome]
	if h.Retransmission && (h.Outcome == event.Ack || h.Outcome == event.Granted) {
		i++
	}
	return outcomeStyles[i]
}
