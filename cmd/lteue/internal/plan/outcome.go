package plan

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/netip"
	"slices"

	"github.com/lteue/lteue/cmd/lteue/internal/settings"
	"github.com/lteue/lteue/rt/event"
)

// population is the one event of which only the last counts, which the summary holds.
const population = "population"

// outcome is what a command showed. It is written the command's JSON lines, and keeps none of them.
type outcome struct {
	status  int
	summary event.Summary
	// listeners hear events by their name, and SIBs as "sib1" and so on.
	listeners map[string][]func(object any)
	// latest is the event that they hear, time its air time, and ue its UE or -1.
	latest map[string]any
	time   float64
	ue     int
	// addresses holds those of the UEs that have attached, and lastAttach the air time at which the last of them first did.
	addresses  map[int]netip.Addr
	lastAttach float64
	down, up   meter
	enbFaults  breaches
	// truncated is the notice that the recording was cut short. notes are what the expectations have to add.
	truncated string
	notes     []string
	pending   []byte
}

func newOutcome() *outcome {
	return &outcome{listeners: map[string][]func(any){}, addresses: map[int]netip.Addr{}}
}

func (o *outcome) listen(kind string, hear func(object any)) {
	o.listeners[kind] = append(o.listeners[kind], hear)
}

func (o *outcome) tell(kind string, object any) {
	for _, hear := range o.listeners[kind] {
		hear(object)
	}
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

// unheeded reports whether a line is one of the many of a trace, and no expectation is of its kind.
func (o *outcome) unheeded(line []byte) bool {
	name, _, _ := bytes.Cut(bytes.TrimPrefix(line, []byte(`{"event":"`)), []byte(`"`))
	kind := settings.Canonical(string(name))
	known := eventKinds[kind]
	return known != nil && (known.layers != nil || known.verbose) && o.listeners[kind] == nil
}

func (o *outcome) add(line []byte) error {
	if o.unheeded(line) {
		return nil
	}
	var object map[string]any
	if err := json.Unmarshal(line, &object); err != nil {
		return err
	}
	name, _ := object["event"].(string)
	o.latest, o.ue = object, -1
	o.time, _ = object["t"].(float64)
	if ue, ok := object["ue"].(float64); ok {
		o.ue = int(ue)
	}
	for _, key := range numberSets {
		if list, ok := object[key].([]any); ok {
			object[key] = numberSet(list)
		}
	}
	switch name {
	case population:
		return nil
	case "si":
		o.tellSIBs(object)
	case "notice":
		o.addNotice(object)
	case "attached":
		o.addAttach(object)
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
	if last := object[population]; name == "summary" && last != nil {
		o.tell(population, last)
	}
	o.tell(settings.Canonical(name), object)
	return nil
}

func (o *outcome) addNotice(notice map[string]any) {
	switch text, _ := notice["text"].(string); notice["code"] {
	case enbFault:
		o.enbFaults.add(text)
	case "truncated":
		o.truncated = text
		if o.time > 0 {
			o.truncated += fmt.Sprintf(" (at %.3f s)", o.time)
		}
	}
}

func (o *outcome) addAttach(attached map[string]any) {
	if len(o.addresses) == 0 {
		o.down, o.up = meter{}, meter{}
	}
	ue := max(o.ue, 0)
	if _, again := o.addresses[ue]; !again {
		o.lastAttach = o.time
	}
	o.addresses[ue], _ = netip.ParseAddr(fmt.Sprint(attached["address"])) // it is invalid without one
}

// place says when the latest event came, and whose it is.
func (o *outcome) place() string {
	text := fmt.Sprintf("at %.3f s", o.time)
	if sfn := o.latest["sfn"]; sfn != nil {
		text += fmt.Sprintf(" (subframe %v.%v)", sfn, o.latest["subframe"])
	}
	if o.ue >= 0 {
		text += fmt.Sprint(" for UE ", o.ue)
	}
	return text
}

// lacksKeys explains why there are no events of a kind, if that is the reason.
func (o *outcome) lacksKeys(kind string) string {
	if known, replay := eventKinds[kind], o.summary.Replay; known == nil || !known.keyed || replay == nil || !replay.Keyless {
		return ""
	}
	return ": a replay has no " + kind + " without the subscriber's keys"
}

// doubt fails an expectation that no event has spoken against, if some may have gone unheard.
func (o *outcome) doubt(name, kind string) string {
	if reason := o.lacksKeys(kind); reason != "" {
		return name + " cannot be shown" + reason
	}
	if lost := o.summary.EventsLost; lost > 0 {
		return fmt.Sprintf("%s cannot be shown: %d events were lost, since the host was too slow for them", name, lost)
	}
	return ""
}

// tellSIBs tells each SIB of a message under its number. They come in the order of "sibs".
func (o *outcome) tellSIBs(si map[string]any) {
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
		o.tell(fmt.Sprint("sib", number), block)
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
