package plan

import (
	"bytes"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/lteue/lteue/rt/event"
)

// maxObjects bounds the events of one name that are kept for the expectations.
const maxObjects = 10_000

// population is the one event of which only the last counts, which the summary holds.
const population = "population"

// eventFields lists the events that a plan may expect, with their fields.
var eventFields = map[string][]string{}

func init() {
	for _, e := range []event.Event{
		&event.Cell{}, &event.Gap{}, &event.Preamble{}, &event.Response{}, &event.Connection{}, &event.SCell{}, &event.Message{},
		&event.Attached{}, &event.MBMS{}, &event.Handover{}, &event.PDN{}, &event.TAU{}, &event.Notice{}, &event.Population{}, &event.Summary{},
	} {
		eventFields[e.Name()] = jsonNames(reflect.TypeOf(e).Elem())
	}
}

func jsonNames(t reflect.Type) (names []string) {
	for _, f := range reflect.VisibleFields(t) {
		if name, _, _ := strings.Cut(f.Tag.Get("json"), ","); name != "" && name != "-" {
			names = append(names, name)
		}
	}
	return names
}

// outcome is what a command showed. It is written the command's JSON lines.
type outcome struct {
	status  int
	summary event.Summary
	// objects holds events by their name, and SIBs as "sib1" and so on.
	objects map[string][]any
	// attached holds the UEs that have, and lastAttach the air time at which the last of them first did.
	attached   map[float64]bool
	lastAttach float64
	down, up   meter
	enbFaults  breaches
	pending    []byte
}

func (o *outcome) Write(data []byte) (int, error) {
	o.pending = append(o.pending, data...)
	for {
		line, rest, whole := bytes.Cut(o.pending, []byte("\n"))
		if !whole {
			return len(data), nil
		}
		if err := o.add(line); err != nil {
			return 0, err
		}
		o.pending = rest
	}
}

func (o *outcome) add(line []byte) error {
	var object map[string]any
	if err := json.Unmarshal(line, &object); err != nil {
		return err
	}
	name, _ := object["event"].(string)
	if eventFields[name] != nil && name != population {
		o.keep(name, object)
	}
	if last := object[population]; name == "summary" && last != nil {
		o.keep(population, last)
	}
	switch name {
	case "si":
		o.keepSIBs(object)
	case "notice":
		if text, _ := object["text"].(string); object["code"] == enbFault {
			o.enbFaults.add(text)
		}
	case "attached":
		if o.attached == nil {
			o.attached, o.down, o.up = map[float64]bool{}, meter{}, meter{}
		}
		if ue, _ := object["ue"].(float64); !o.attached[ue] {
			o.attached[ue] = true
			o.lastAttach, _ = object["t"].(float64)
		}
	case "status", "summary":
		// A summary has every field of a status that matters here.
		var s event.Summary
		if err := json.Unmarshal(line, &s); err != nil {
			return err
		}
		o.down.add(s.Time, s.DownlinkBytes)
		o.up.add(s.Time, s.UplinkBytes)
		o.summary = s
	}
	return nil
}

func (o *outcome) keep(kind string, object any) {
	if o.objects == nil {
		o.objects = map[string][]any{}
	}
	if len(o.objects[kind]) < maxObjects {
		o.objects[kind] = append(o.objects[kind], object)
	}
}

// keepSIBs files each SIB of a message under its number. They come in the order of "sibs".
func (o *outcome) keepSIBs(si map[string]any) {
	numbers, _ := si["sibs"].([]any)
	blocks := []any{si["message"]}
	if lists := find(si["message"], []string{"sib-TypeAndInfo"}); len(lists) > 0 {
		blocks, _ = lists[0].([]any)
	}
	for i, number := range numbers {
		block := si["message"]
		if len(blocks) == len(numbers) {
			block = blocks[i]
		}
		o.keep(fmt.Sprint("sib", number), block)
	}
}

// enbFault is the code of a notice that the eNB broke the specification.
const enbFault = "enb-fault"

// breaches holds the first different texts of such notices, and counts the rest.
type breaches struct {
	texts []string
	more  int
}

func (b *breaches) add(text string) {
	const most = 20
	switch {
	case slices.Contains(b.texts, text):
	case len(b.texts) < most:
		b.texts = append(b.texts, text)
	default:
		b.more++
	}
}

func (b *breaches) lines() (lines []string) {
	for _, text := range b.texts {
		lines = append(lines, enbFault+": "+text)
	}
	if b.more > 0 {
		lines = append(lines, fmt.Sprintf("%s: and %d more", enbFault, b.more))
	}
	return lines
}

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
		return o.lastAttach, len(o.attached) >= max(len(o.summary.UEs), 1)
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
