package plan

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/lteue/lteue/cmd/lteue/internal/settings"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/rrc"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
	"github.com/lteue/lteue/internal/ue/scenario"
	"github.com/lteue/lteue/rt/event"
)

// eventKind is an event that a plan may expect.
type eventKind struct {
	fields []string
	// main is the field that a bare word stands for, if any is.
	main string
	// layers is what must be traced for it, and verbose is set if it needs that flag.
	layers  []string
	verbose bool
	// keyed is set if a replay has it only with the subscriber's keys.
	keyed bool
}

// eventKinds has them by their names, spelt as keys are.
var eventKinds = map[string]*eventKind{}

func init() {
	add := func(kind eventKind, events ...event.Event) {
		for _, e := range events {
			kind.fields = jsonNames(reflect.TypeOf(e).Elem())
			eventKinds[settings.Canonical(e.Name())] = new(kind)
		}
	}
	add(eventKind{}, &event.Cell{}, &event.SystemInformation{}, &event.Gap{}, &event.Preamble{}, &event.Response{}, &event.Connection{},
		&event.MBMS{}, &event.Handover{}, &event.Status{}, &event.Population{}, &event.Summary{})
	add(eventKind{main: "stage"}, &event.Reached{})
	add(eventKind{main: "state"}, &event.SCell{})
	add(eventKind{main: "code"}, &event.Notice{})
	add(eventKind{main: "type", keyed: true}, &event.Message{})
	add(eventKind{keyed: true}, &event.Attached{}, &event.PDN{}, &event.TAU{}, &event.Step{})
	add(eventKind{verbose: true}, &event.Measurement{}, &event.HARQ{})
	add(eventKind{layers: []string{"phy"}}, &event.CFI{}, &event.DCI{}, &event.PDSCH{}, &event.PHICH{}, &event.PRACH{}, &event.PUSCH{}, &event.PUCCH{}, &event.SRS{})
	add(eventKind{main: "type", layers: []string{"mac"}}, &event.ControlElement{})
	add(eventKind{layers: []string{"rlc"}}, &event.RLCStatus{})
	add(eventKind{main: "type", layers: []string{"rrc", "nas"}, keyed: true}, &event.Signalling{})
	add(eventKind{layers: []string{"ip"}, keyed: true}, &event.Packet{})
}

// numberSets are the fields of the trace that hold one.
var numberSets = []string{"prbs", "second_slot_prbs", "nack_sns"}

func jsonNames(t reflect.Type) (names []string) {
	for _, f := range reflect.VisibleFields(t) {
		if name, _, _ := strings.Cut(f.Tag.Get("json"), ","); name != "" && name != "-" {
			names = append(names, name)
		}
	}
	return names
}

// vocabulary lists, for some fields, all the words that they can have.
var vocabulary = sync.OnceValue(func() map[string][]string {
	messages := slices.Concat(
		rrcNames[msg.DLCCCHMessageTypeC1](), rrcNames[msg.ULCCCHMessageTypeC1](), rrcNames[msg.DLDCCHMessageTypeC1](), rrcNames[msg.ULDCCHMessageTypeC1](),
		[]string{"Paging", "MessageClassExtension", "Service request", "Ciphered message", "Unreadable message"})
	for code := range nas.Type(256) {
		if name := code.String(); !strings.HasPrefix(name, "message ") {
			messages = append(messages, name)
		}
	}
	var stages []string
	for _, stage := range event.Ladder() {
		stages = append(stages, string(stage))
	}
	return map[string][]string{
		"message.type": messages, "signalling.type": messages, "stage.stage": stages,
		"step.action": scenario.Actions(), "step.state": {"started", "done", "failed"},
		"scell.state":   {"added", "released", "found", "lost", "activated", "deactivated"},
		"pdsch.outcome": {"ack", "nack", "duplicate", "untried"}, "phich.outcome": {"ack", "nack"}, "harq.outcome": {"ack", "nack", "duplicate", "granted"},
	}
})

// rrcNames returns those of the messages of a logical channel.
func rrcNames[T any]() (names []string) {
	var choice T
	for _, alternative := range reflect.ValueOf(&choice).Elem().Fields() {
		if alternative.Kind() == reflect.Pointer {
			alternative.Set(reflect.New(alternative.Type().Elem()))
			names = append(names, rrc.MessageName(&choice))
			alternative.SetZero()
		}
	}
	return names
}

// askForEvents adds the flags without which the command would not tell what the test listens to.
func (t *Test) askForEvents(flags []string) error {
	var kinds, layers []string
	for _, e := range t.expect {
		if e, ok := e.(ofEvents); ok {
			kinds = append(kinds, e.kinds()...)
		}
	}
	for _, c := range t.commands {
		if c.on != nil {
			kinds = append(kinds, c.on.kind)
		}
	}
	for _, kind := range kinds {
		switch known := eventKinds[kind]; {
		case known == nil:
		case known.layers != nil && !slices.Contains(flags, "trace"):
			return fmt.Errorf("%s has no trace, and so no %s: use run, demo or replay", t.Command, kind)
		case known.verbose:
			t.set("verbose", "true")
		default:
			layers = append(layers, known.layers...)
		}
	}
	if len(layers) > 0 {
		layers = append(layers, strings.FieldsFunc(t.value("trace"), func(r rune) bool { return r == ',' })...)
		t.set("trace", strings.Join(slices.Compact(slices.Sorted(slices.Values(layers))), ","))
	}
	return nil
}
