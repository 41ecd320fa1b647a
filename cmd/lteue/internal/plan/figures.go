package plan

// meter finds the mean rate from the first interval between two readings that had traffic, to the last.
type meter struct {
	read, first, last reading
	started, flowed   bool
}

type reading struct {
	time  float64
	bytes int64
}

func (m *meter) add(time float64, bytes int64) {
	now := reading{time, bytes}
	if m.started && bytes > m.read.bytes {
		if !m.flowed {
			m.first, m.flowed = m.read, true
		}
		m.last = now
	}
	m.read, m.started = now, true
}

func (m *meter) rate() (float64, bool) {
	return 8 * float64(m.last.bytes-m.first.bytes) / (m.last.time - m.first.time), m.last.time > m.first.time
}

// figure is a number that a plan may bound.
type figure struct {
	unit *unit
	// implied is the comparison that a bare value stands for.
	implied string
	of      func(*outcome) (value float64, measured bool)
	needs   string
}

var figures = map[string]*figure{
	"status": {&plain, "=", func(o *outcome) (float64, bool) { return float64(o.status), true }, ""},
	"attach-time": {&span, "<=", func(o *outcome) (float64, bool) {
		return o.lastAttach, len(o.addresses) >= max(len(o.summary.UEs), 1)
	}, "a UE did not attach"},
	"dl-bler": {&share, "<=", func(o *outcome) (float64, bool) {
		return ratio(o.summary.DownlinkFirst-o.summary.DownlinkFirstOK, o.summary.DownlinkFirst)
	}, "there was no downlink transport block"},
	"ul-bler": {&share, "<=", func(o *outcome) (float64, bool) {
		return ratio(o.summary.UplinkRetransmissions, o.summary.UplinkFirst+o.summary.UplinkRetransmissions)
	}, "there was no uplink transport block"},
	"dl-throughput": {&rate, ">=", func(o *outcome) (float64, bool) { return o.down.rate() }, "there was no downlink traffic"},
	"ul-throughput": {&rate, ">=", func(o *outcome) (float64, bool) { return o.up.rate() }, "there was no uplink traffic"},
	"ping-loss": {&share, "<=", func(o *outcome) (float64, bool) {
		if o.summary.Ping == nil {
			return 0, false
		}
		offered := o.summary.Ping.Sent + o.summary.Ping.Unsent
		return ratio(int64(offered-o.summary.Ping.Received), int64(offered))
	}, "no ping was sent"},
	"deadline-margin": {&span, ">=", func(o *outcome) (float64, bool) {
		return o.summary.Timing.Margin / 1e3, o.summary.Timing.Replies > 0
	}, "only a real-time radio has deadlines"},
}

func ratio(part, whole int64) (float64, bool) { return float64(part) / float64(whole), whole > 0 }
