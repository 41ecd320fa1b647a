package view

import (
	"github.com/lteue/lteue/cmd/lteue/internal/view/plot"
	"github.com/lteue/lteue/rt/event"
)

// link holds what changes over time.
type link struct {
	snr, rsrp, offset, margin history
	// directions holds the downlink, then the uplink.
	directions [2]direction
	// scheduled is set once those have had a transmission, of any UE.
	scheduled bool
	timeline  timeline
}

type direction struct {
	// failed is 100 for each first transmission that earned a NACK, and 0 for the others.
	bytes, failed, mcs history
}

// style is a class of the style sheet, and its name in a legend.
type style struct{ class, name string }

var directionStyles = [2]style{{"s0", "downlink"}, {"s1", "uplink"}}

func newLink() link {
	const subframe, frame = 0.001, 0.01
	l := link{snr: newHistory(subframe), rsrp: newHistory(subframe), offset: newHistory(subframe), margin: newHistory(2 * recentWidth)}
	for i := range l.directions {
		l.directions[i] = direction{newHistory(frame), newHistory(frame), newHistory(frame)}
	}
	return l
}

func (l *link) addStatus(s *event.Status) {
	if s.Timing.Replies > 0 {
		l.margin.add(s.Time, s.Timing.Margin)
	}
}

func (l *link) addMeasurement(m *event.Measurement) {
	l.snr.add(m.Time, m.SNR)
	l.rsrp.add(m.Time, m.RSRP)
	l.offset.add(m.Time, m.Offset)
	for i := range l.directions {
		l.directions[i].bytes.add(m.Time, 0) // a link that is idle differs from one that is lost
	}
}

func (l *link) addHARQ(h *event.HARQ) {
	l.scheduled = true
	d := &l.directions[0]
	if h.Uplink {
		d = &l.directions[1]
	}
	if bytes := deliveredBytes(h); bytes > 0 {
		d.bytes.add(h.Time, float64(bytes))
	}
	if h.Retransmission {
		return
	}
	d.mcs.add(h.Time, float64(h.MCS))
	switch h.Outcome {
	case event.Ack:
		d.failed.add(h.Time, 0)
	case event.Nack:
		d.failed.add(h.Time, 100)
	}
}

// deliveredBytes returns what a transmission adds to the throughput.
func deliveredBytes(h *event.HARQ) int {
	if h.Outcome == event.Ack || h.Outcome == event.Granted && !h.Retransmission {
		return h.Bytes
	}
	return 0
}

// span is the stretch of time that the charts share.
type span struct {
	plot.Axis
	recent bool
}

// newSpan covers a whole run, or the recent part of one that is long and still going.
func newSpan(now float64, live bool) span {
	const recent, shortest = maxBuckets * recentWidth, 0.01
	s := span{Axis: plot.Axis{Label: "air time (s)", Max: max(now, shortest)}, recent: live && now > recent}
	if s.recent {
		s.Min = now - recent
	}
	return s
}

func (s span) of(h *history) *series {
	if s.recent {
		return &h.recent
	}
	return &h.whole
}

func (l *link) panels(s span, listed bool) []panel {
	if len(l.snr.whole.buckets) == 0 {
		return nil
	}
	const spread = "Mean, and the range of single subframes."
	panels := []panel{
		s.spread("SNR", "Of the reference signals. "+spread, "SNR (dB)", 10, &l.snr),
		s.spread("RSRP", spread, "RSRP (dBFS)", 10, &l.rsrp),
		s.spread("Carrier offset", "Where the carrier sits in the input, as tracked.", "offset (Hz)", 50, &l.offset),
	}
	if margins := s.of(&l.margin).points(lowest); margins != nil {
		const title = "Deadline margin"
		chart := plot.New(title, halfSize, s.Axis, plot.FromZero("margin (ms)", 1, margins))
		chart.Line("s0", "", margins)
		panels = append(panels, newPanel(title, "The least time that any reply had to spare. Below zero, one was late.", chart))
	}
	if !l.scheduled {
		return panels
	}
	var rates, failures, schemes [2][]plot.Point
	for i := range l.directions {
		d := &l.directions[i]
		rates[i], failures[i], schemes[i] = s.rate(&d.bytes), s.of(&d.failed).points(mean), s.of(&d.mcs).points(mean)
	}
	var together string
	if listed {
		together = " of all UEs"
	}
	return append([]panel{
		panels[0],
		s.bothWays("Throughput"+together, "Transport blocks that were acknowledged, with their padding. Of another UE's uplink, those that were granted.", "rate (Mb/s)", 0.1, rates),
		s.bothWays("BLER"+together, "First transmissions that earned a NACK.", "BLER (%)", 10, failures),
		s.bothWays("MCS"+together, "Mean of the first transmissions.", "MCS index", 28, schemes),
	}, panels[1:]...)
}

// rate leaves out the last bucket, which is not full.
func (s span) rate(bytes *history) []plot.Point {
	whole := *s.of(bytes)
	whole.buckets = whole.buckets[:max(len(whole.buckets)-1, 0)]
	return whole.points(func(b bucket) float64 { return 8e-6 * b.sum / whole.width })
}

func (s span) spread(title, note, label string, least float64, h *history) panel {
	values := s.of(h)
	low, high := values.points(lowest), values.points(highest)
	chart := plot.New(title, halfSize, s.Axis, plot.Fit(label, least, low, high))
	chart.Range("s0", low, high, values.width)
	chart.Line("s0", "", values.points(mean))
	return newPanel(title, note, chart)
}

func (s span) bothWays(title, note, label string, least float64, lines [2][]plot.Point) panel {
	chart := plot.New(title, halfSize, s.Axis, plot.FromZero(label, least, lines[:]...))
	for i, style := range directionStyles {
		chart.Line(style.class, style.name, lines[i])
	}
	return newPanel(title, note, chart)
}
