package plan

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/lteue/lteue/cmd/lteue/internal/settings"
	"github.com/lteue/lteue/internal/host/suggest"
	"github.com/lteue/lteue/rt/event"
)

// expectation is one thing that a test must show.
type expectation interface {
	// watch is called before the run. After it, unmet says how the outcome falls short, or returns nothing.
	watch(*outcome) (unmet func() string)
}

// ofEvents is an expectation that listens to some kinds of events.
type ofEvents interface{ kinds() []string }

// parseExpectations reads [case.expect]. Unless it names a status or a cause, the command must succeed.
func parseExpectations(table map[string]any) (list []expectation, err error) {
	table, err = canonical(table)
	if err != nil {
		return nil, err
	}
	if table["status"] == nil && table["cause"] == nil {
		list = append(list, succeeds{})
	}
	known := slices.Concat([]string{"cause", "never", "every", "sequence"}, slices.Sorted(maps.Keys(figures)), kindNames())
	for _, key := range slices.Sorted(maps.Keys(table)) {
		if !slices.Contains(known, key) && !isKind(key) {
			return nil, suggest.Unknown("key", settings.Redact(key), known)
		}
		more, err := parseExpectation(key, table[key])
		if err != nil {
			return nil, fmt.Errorf("%s: %w", key, err)
		}
		list = append(list, more...)
	}
	return list, nil
}

func parseExpectation(key string, value any) (list []expectation, err error) {
	add := func(e expectation, err error) error {
		list = append(list, e)
		return err
	}
	switch {
	case key == "never":
		return parseQuantified(value, parseNever)
	case key == "every":
		return parseQuantified(value, parseEvery)
	case key == "sequence":
		return parseSequences(value)
	case key == "stage":
		err = add(parseStage(value))
	case key == "cause":
		err = add(parseSome("summary", map[string]any{"cause": value}))
	case figures[key] != nil:
		err = add(parseFigure(key, value))
	default:
		err = eachOf(value, func(value any) error { return add(parseSome(key, value)) })
	}
	return list, err
}

type succeeds struct{}

func (s succeeds) watch(o *outcome) func() string { return func() string { return s.unmet(o) } }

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
	case some:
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

func (r reaches) watch(o *outcome) func() string { return func() string { return r.unmet(o) } }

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

func (b bounded) watch(o *outcome) func() string { return func() string { return b.unmet(o) } }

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
