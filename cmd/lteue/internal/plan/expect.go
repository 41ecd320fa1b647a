package plan

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/lteue/lteue/cmd/lteue/internal/settings"
	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/rt/event"
)

// expectation is one thing that a test must show.
type expectation interface {
	// unmet says how an outcome falls short, or returns nothing.
	unmet(*outcome) string
}

var sibKey = regexp.MustCompile(`^sib([1-9][0-9]?)$`)

// parseExpectations reads [case.expect]. Unless it names a status or a cause, the command must succeed.
func parseExpectations(table map[string]any) (list []expectation, err error) {
	table, err = canonical(table)
	if err != nil {
		return nil, err
	}
	if table["status"] == nil && table["cause"] == nil {
		list = append(list, succeeds{})
	}
	for _, key := range slices.Sorted(maps.Keys(table)) {
		var e expectation
		switch value := table[key]; {
		case key == "stage":
			e, err = parseStage(value)
		case key == "cause":
			e, err = parseEvent("summary", map[string]any{"cause": value})
		case figures[key] != nil:
			e, err = parseFigure(key, value)
		case eventFields[key] != nil:
			e, err = parseEvent(key, value)
		case sibKey.MatchString(key):
			e, err = parseSIB(key, value)
		default:
			known := slices.Concat([]string{"stage", "cause", "sib1", "sib2"}, slices.Collect(maps.Keys(figures)), slices.Collect(maps.Keys(eventFields)))
			return nil, suggest.Unknown("key", settings.Redact(key), known)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", key, err)
		}
		list = append(list, e)
	}
	return list, nil
}

type succeeds struct{}

func (succeeds) unmet(o *outcome) string {
	switch {
	case o.status == 0:
		return ""
	case o.summary.Failure == nil:
		return fmt.Sprintf("the exit status is %d", o.status)
	}
	return fmt.Sprintf("%s: %s", o.summary.Cause, strings.Join(append([]string{o.summary.Evidence}, o.summary.Advice...), "\n  "))
}

// concernsTheEnding reports whether an expectation is of the status or the cause.
func concernsTheEnding(e expectation) bool {
	switch e := e.(type) {
	case succeeds:
		return true
	case bounded:
		return e.name == "status"
	case matches:
		return e.kind == "summary" && slices.ContainsFunc(e.fields, func(f field) bool { return sameName(f.path[0], "cause") })
	}
	return false
}

// reaches expects a stage, or a later one.
type reaches event.Stage

func parseStage(value any) (expectation, error) {
	words := StageWords()
	stage, ok := words[strings.ToLower(fmt.Sprint(value))]
	if !ok {
		return nil, suggest.Unknown("stage", fmt.Sprint(value), slices.Collect(maps.Keys(words)))
	}
	return reaches(stage), nil
}

// StageWords returns the stages that can be a goal, by their own names and by the short ones.
func StageWords() map[string]event.Stage {
	words := map[string]event.Stage{"cell": event.StageMIB, "si": event.StageSIB2, "rach": event.StageContention}
	for _, stage := range event.Ladder() {
		if stage.AtLeast(event.StageMIB) {
			words[string(stage)] = stage
		}
	}
	return words
}

func (r reaches) unmet(o *outcome) string {
	if o.summary.Stage.AtLeast(event.Stage(r)) {
		return ""
	}
	return fmt.Sprintf("stage is %s, not %s", cmp.Or(o.summary.Stage, event.StageNone), r)
}

func expectedStage(list []expectation) event.Stage {
	for _, e := range list {
		if r, ok := e.(reaches); ok {
			return event.Stage(r)
		}
	}
	return ""
}

// bounded expects one of the figures.
type bounded struct {
	name string
	condition
}

func parseFigure(name string, value any) (expectation, error) {
	c, err := parseCondition(value, figures[name].implied, figures[name].unit)
	return bounded{name, c}, err
}

func (b bounded) unmet(o *outcome) string {
	f := figures[b.name]
	switch value, measured := f.of(o); {
	case !measured:
		return fmt.Sprintf("%s was not measured: %s", b.name, f.needs)
	case !b.holds(value):
		return fmt.Sprintf("%s is %s, not %s", b.name, f.unit.format(value), b.text)
	}
	return ""
}

// matches expects one object, an event or a SIB, in which each of some fields meets its condition.
type matches struct {
	kind   string
	fields []field
}

type field struct {
	path []string
	condition
}

func parseEvent(name string, value any) (expectation, error) {
	fields, err := parseFields(nil, value)
	for _, f := range fields {
		if !slices.ContainsFunc(eventFields[name], func(known string) bool { return sameName(known, f.path[0]) }) {
			return nil, suggest.Unknown("field", f.path[0], eventFields[name])
		}
	}
	return matches{name, fields}, err
}

func parseSIB(name string, value any) (expectation, error) {
	fields, err := parseFields(nil, value)
	return matches{name, fields}, err
}

// parseFields flattens nested tables. `true` in place of the outermost asks only that the object is there.
func parseFields(path []string, value any) (fields []field, err error) {
	table, nested := value.(map[string]any)
	switch {
	case !nested && path == nil && value == true:
		return nil, nil
	case !nested && path == nil:
		return nil, errors.New("give fields, as in cell.pci = 1, or true")
	case nested && path != nil && len(table) == 0:
		return nil, fmt.Errorf("%.80s: the table is empty, and would check nothing: give a value", strings.Join(path, "."))
	case !nested:
		c, err := parseCondition(value, "=", fieldUnit(path[len(path)-1]))
		if err != nil {
			return nil, fmt.Errorf("%.80s: %w", strings.Join(path, "."), err)
		}
		return []field{{path, c}}, nil
	}
	for _, key := range slices.Sorted(maps.Keys(table)) {
		inner, err := parseFields(slices.Concat(path, []string{key}), table[key])
		if err != nil {
			return nil, err
		}
		fields = append(fields, inner...)
	}
	return fields, nil
}

// unmet describes the object that comes closest.
func (m matches) unmet(o *outcome) string {
	closest := []string{fmt.Sprintf("there was no %s", m.kind)}
	for i, object := range o.objects[m.kind] {
		var faults []string
		for _, f := range m.fields {
			if fault := f.unmet(object); fault != "" {
				faults = append(faults, m.kind+"."+fault)
			}
		}
		if i == 0 || len(faults) < len(closest) {
			closest = faults
		}
	}
	return strings.Join(closest, "\n")
}

func (f field) unmet(object any) string {
	name, values := strings.Join(f.path, "."), find(object, f.path)
	if len(values) == 0 {
		return fmt.Sprintf("%s is absent; the nearest field is %s", name, suggest.Word(f.path[len(f.path)-1], names(object)))
	}
	if slices.ContainsFunc(values, f.holds) {
		return ""
	}
	if slices.ContainsFunc(f.terms, func(t term) bool { return !t.applies(values[0]) }) {
		return fmt.Sprintf("%s is %.200s, which cannot be compared with %s", name, spell(values[0]), f.text)
	}
	return fmt.Sprintf("%s is %.200s, not %s", name, spell(values[0]), f.text)
}

// find returns the values at a path whose steps may each skip levels, since RRC nests deeply.
// A list counts as a whole and by its elements, and a nearer value hides those below it.
func find(value any, path []string) (found []any) {
	switch value := value.(type) {
	case []any:
		if len(path) == 0 {
			found = append(found, value)
		}
		for _, element := range value {
			if _, digit := element.(float64); !digit || len(value) == 1 {
				found = append(found, find(element, path)...)
			}
		}
		return found
	case map[string]any:
		if len(path) == 0 {
			return nil
		}
		keys := slices.Sorted(maps.Keys(value))
		if i := slices.IndexFunc(keys, func(key string) bool { return sameName(key, path[0]) }); i >= 0 {
			return find(value[keys[i]], path[1:])
		}
		for _, key := range keys {
			found = append(found, find(value[key], path)...)
		}
		return found
	}
	if len(path) > 0 {
		return nil
	}
	return []any{value}
}

func sameName(a, b string) bool { return settings.Canonical(a) == settings.Canonical(b) }

func names(value any) (all []string) {
	switch value := value.(type) {
	case []any:
		for _, element := range value {
			all = append(all, names(element)...)
		}
	case map[string]any:
		for key, inner := range value {
			all = append(append(all, key), names(inner)...)
		}
	}
	return all
}
