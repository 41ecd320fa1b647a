// Package plan reads and runs test plans: lists of command lines, each with what it must show.
package plan

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lteue/lteue/cmd/lteue/internal/settings"
	"github.com/lteue/lteue/internal/host/suggest"
)

const (
	// Version is that of the plan format.
	Version = 1
	// MaxTests bounds the tests of a plan, once its recordings are listed.
	MaxTests = 100_000
	// longestRun ends a live case that names no end of its own.
	longestRun = "30s"
)

var (
	commands = []string{"run", "demo", "replay", "scan"}
	// ownKeys are those of a case that are no flags.
	ownKeys = []string{"name", "command", "recordings", "expect", "matrix", "repeat", "step", before, beside, after}
	// outputs are the flags that name a file or port, which two tests cannot share.
	outputs = []string{"pcap", "report", "record", "export", "web"}
)

// Plan is a list of tests.
type Plan struct {
	Name  string
	Tests []*Test
}

// Test is a case, or one of its recordings.
type Test struct {
	// Case is the name that the plan gives, with the place in its matrix and repeats. Name adds the recording's, and is unique.
	Case, Name string
	Command    string
	Recording  string
	Settings   []settings.Setting
	expect     []expectation
	// commands are the other programs, which start in the plan's folder.
	commands []*command
	folder   string
}

// Arguments returns the test's command line.
func (t *Test) Arguments() []string {
	arguments := []string{t.Command}
	if t.Recording != "" {
		arguments = append(arguments, t.Recording)
	}
	for _, s := range t.Settings {
		arguments = append(arguments, "--"+s.Name+"="+s.Value)
	}
	return arguments
}

// Has reports whether the test sets any of the flags.
func (t *Test) Has(flags ...string) bool {
	return slices.ContainsFunc(t.Settings, func(s settings.Setting) bool { return slices.Contains(flags, s.Name) })
}

// value returns that of a flag, or nothing.
func (t *Test) value(flag string) string {
	if i := slices.IndexFunc(t.Settings, func(s settings.Setting) bool { return s.Name == flag }); i >= 0 {
		return t.Settings[i].Value
	}
	return ""
}

func (t *Test) set(flag, value string) {
	t.Settings = slices.DeleteFunc(t.Settings, func(s settings.Setting) bool { return s.Name == flag })
	t.Settings = append(t.Settings, settings.Setting{Name: flag, Key: flag, Value: value})
}

// alone reports whether the test uses a radio or other programs, which it must have to itself.
func (t *Test) alone() bool { return t.Recording == "" && t.Command != "demo" || len(t.commands) > 0 }

// claimFiles refuses an output that is another test's, which it would replace or be mixed with.
func (t *Test) claimFiles(written map[string]bool) error {
	for _, s := range t.Settings {
		if s.Name == "web" || s.Value == "" || s.Value == os.DevNull || !slices.Contains(outputs, s.Name) {
			continue
		}
		output := s.Name + " " + filepath.Clean(s.Value)
		if written[output] {
			return fmt.Errorf("an earlier case writes the %.80s too: give each its own, with a key of its matrix in braces if it has one, or use `lteue test --artifacts`", output)
		}
		written[output] = true
	}
	return nil
}

// Flags returns the flags that a command has.
type Flags func(command string) []string

// Load reads a plan. The paths of its inputs are relative to its folder.
func Load(path string, flags Flags) (*Plan, error) {
	text, err := settings.ReadText(path)
	if err != nil {
		return nil, err
	}
	l := loader{folder: filepath.Dir(path), flags: flags}
	p, err := l.parse(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	p.Name = cmp.Or(p.Name, strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)))
	return p, nil
}

type loader struct {
	folder   string
	flags    Flags
	defaults []settings.Setting
	// commands holds those of [defaults] by their phase, and room is what is left of maxExpanded.
	commands map[string]any
	room     int
}

func (l *loader) parse(text string) (*Plan, error) {
	top, err := settings.ParseTOML(text, Version)
	if err != nil {
		return nil, err
	}
	top, err = canonical(top)
	if err != nil {
		return nil, err
	}
	name, nameErr := take[string](top, "name", "text")
	defaults, defaultsErr := take[map[string]any](top, "defaults", "a table, [defaults]")
	cases, casesErr := take[[]any](top, "case", "a list of tables, each headed [[case]]")
	if err := cmp.Or(nameErr, defaultsErr, casesErr); err != nil {
		return nil, err
	}
	if keys := slices.Sorted(maps.Keys(top)); len(keys) > 0 {
		return nil, fmt.Errorf("%w: flags go under [defaults] or in a [[case]]", suggest.Unknown("key", settings.Redact(keys[0]), []string{"name", "version", "defaults", "case"}))
	}
	if len(cases) == 0 {
		return nil, errors.New("the plan has no case: start each with [[case]]")
	}
	l.room = maxExpanded
	if err := l.takeDefaults(defaults); err != nil {
		return nil, fmt.Errorf("[defaults]: %w", err)
	}
	p, names, written := &Plan{Name: name}, map[string]bool{}, map[string]bool{}
	for i, c := range cases {
		err := l.parseCase(c, i+1, func(tests []*Test) error {
			if names[tests[0].Case] {
				return fmt.Errorf("an earlier case is named %.100q too: give each a name of its own", tests[0].Case)
			}
			names[tests[0].Case] = true
			p.Tests = append(p.Tests, tests...)
			if len(p.Tests) > MaxTests {
				return errManyTests
			}
			return tests[0].claimFiles(written)
		})
		if err != nil {
			return nil, fmt.Errorf("case %d: %w", i+1, err)
		}
	}
	return p, nil
}

// takeDefaults keeps their flags and their commands.
func (l *loader) takeDefaults(defaults map[string]any) error {
	l.commands = map[string]any{}
	for key, value := range defaults {
		if phase := settings.Canonical(key); slices.Contains(phases, phase) && l.commands[phase] == nil {
			l.commands[phase] = value
			delete(defaults, key)
		}
	}
	_, commandsErr := takeCommands(maps.Clone(l.commands))
	list, err := l.settings(defaults, commands...)
	l.defaults = list
	return cmp.Or(commandsErr, err)
}

// parseCase passes on the tests of each point of the case's matrix, in each of its repeats.
func (l *loader) parseCase(value any, number int, add func([]*Test) error) error {
	table, ok := value.(map[string]any)
	if !ok {
		return errors.New("a case must be a table, headed [[case]]")
	}
	table, err := canonical(table)
	if err != nil {
		return err
	}
	name, nameErr := take[string](table, "name", "text")
	variants, err := parseVariants(table["matrix"], table["repeat"])
	if err := cmp.Or(nameErr, err); err != nil {
		return err
	}
	delete(table, "matrix")
	delete(table, "repeat")
	for phase, value := range l.commands {
		if table[phase] == nil {
			table[phase] = value
		}
	}
	for _, v := range variants {
		tests, err := l.parseVariant(table, cmp.Or(name, fmt.Sprint("case ", number)), v)
		if err == nil {
			err = add(tests)
		}
		if suffix := strings.TrimSpace(v.suffix()); err != nil && suffix != "" {
			return fmt.Errorf("%.100s: %w", settings.RedactKeys(suffix), err)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (l *loader) parseVariant(template map[string]any, name string, v variant) ([]*Test, error) {
	filler := v.filler(&l.room)
	table, _ := filler.fill(template).(map[string]any)
	l.room -= len(name)
	if l.room < 0 {
		return nil, errExpanded
	}
	command, commandErr := take[string](table, "command", "text")
	recordings, recordingsErr := take[string](table, "recordings", "text: a file, a folder or a pattern")
	if err := cmp.Or(commandErr, recordingsErr); err != nil {
		return nil, err
	}
	t := Test{Case: name + v.suffix(), Command: strings.ToLower(command), folder: l.folder}
	t.Name = t.Case
	if recordings != "" {
		t.Command = cmp.Or(t.Command, "replay")
	}
	t.Command = cmp.Or(t.Command, "run")
	switch {
	case !slices.Contains(commands, t.Command):
		return nil, suggest.Unknown("command", t.Command, commands)
	case recordings != "" && t.Command != "replay" && t.Command != "scan":
		return nil, fmt.Errorf("%s takes no recordings: use replay or scan", t.Command)
	}
	flags := l.flags(t.Command)
	if err := cmp.Or(filler.setFlags(table, v, flags), l.parseContent(&t, table)); err != nil {
		return nil, err
	}
	l.complete(&t, recordings != "")
	if v.repeat > 0 && slices.Contains(flags, "seed") {
		t.reseed(v.repeat)
	}
	switch err := cmp.Or(t.checkSteps(), t.askForEvents(flags)); {
	case err != nil:
		return nil, err
	case recordings != "":
		return l.forEachRecording(t, recordings)
	case t.Command == "replay":
		return nil, errors.New("replay needs recordings: a file, a folder or a pattern")
	}
	return []*Test{&t}, nil
}

// parseContent reads a test's commands, steps, flags and expectations.
func (l *loader) parseContent(t *Test, table map[string]any) error {
	expect, expectErr := take[map[string]any](table, "expect", "a table, [case.expect]")
	ofSteps, stepsErr := takeSteps(table)
	others, commandsErr := takeCommands(table)
	list, err := l.settings(table, t.Command)
	if err := cmp.Or(expectErr, stepsErr, commandsErr, err); err != nil {
		return err
	}
	t.Settings, t.commands = list, others
	t.expect, err = parseExpectations(expect)
	if err != nil {
		return fmt.Errorf("expect: %w", err)
	}
	t.expect = append(t.expect, ofSteps...)
	return nil
}

// settings reads flags that at least one of the commands has.
func (l *loader) settings(table map[string]any, commands ...string) ([]settings.Setting, error) {
	known := []string{"config"}
	for _, command := range commands {
		known = append(known, l.flags(command)...)
	}
	for _, key := range slices.Sorted(maps.Keys(table)) {
		switch name := settings.Canonical(key); {
		case slices.Contains(settings.Secrets, name):
			return nil, fmt.Errorf("the key %s does not belong in a plan: put it in the environment, or in the file that config names", name)
		case name == "json":
			return nil, errors.New("json is always on: `lteue test --artifacts` keeps the events")
		case !slices.Contains(known, name):
			if owner := l.commandWith(name); owner != "" {
				return nil, fmt.Errorf("%s is a flag of %s, not of %s: correct the case's command, or leave it out", name, owner, commands[0])
			}
			return nil, suggest.Unknown("key", settings.Redact(key), slices.Concat(known, ownKeys))
		}
	}
	list, err := settings.FromTable(table)
	for i, s := range list {
		if s.Name == "config" || s.Name == "subscribers" {
			list[i].Value = l.resolve(s.Value)
		}
	}
	return list, err
}

// commandWith returns a command that has a flag, if any does.
func (l *loader) commandWith(flag string) string {
	for _, command := range commands {
		if slices.Contains(l.flags(command), flag) {
			return command
		}
	}
	return ""
}

// complete adds the defaults that the test's command has, and an end to a live run that has none.
func (l *loader) complete(t *Test, recorded bool) {
	flags, own := append(l.flags(t.Command), "config"), t.Settings
	for _, s := range l.defaults {
		displaced := slices.ContainsFunc(own, func(o settings.Setting) bool { return settings.Displaces(o.Name, s.Name) })
		if !displaced && slices.Contains(flags, s.Name) && s.AppliesTo(recorded) {
			t.Settings = append(t.Settings, s)
		}
	}
	if t.Command != "run" || t.Has("duration", "steps") {
		return
	}
	triggered := slices.ContainsFunc(t.commands, func(c *command) bool { return c.on != nil })
	if stage := expectedStage(t.expect); stage != "" && !triggered && !t.Has("until", "ping", "load") {
		t.Settings = append(t.Settings, settings.Setting{Name: "until", Value: string(stage)})
	}
	t.Settings = append(t.Settings, settings.Setting{Name: "duration", Value: longestRun})
}

func (l *loader) resolve(path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	path = filepath.Join(l.folder, path)
	if strings.HasPrefix(path, "-") {
		return "./" + path // so that it reads as neither a flag nor standard input
	}
	return path
}

func canonical(table map[string]any) (map[string]any, error) {
	spelt := make(map[string]any, len(table))
	for key, value := range table {
		key = settings.Canonical(key)
		if spelt[key] != nil {
			return nil, fmt.Errorf("the key %.40q is there in two spellings: keep one", key)
		}
		spelt[key] = value
	}
	return spelt, nil
}

// take removes a key from a table, and returns its value or the zero value.
func take[T any](table map[string]any, key, kind string) (T, error) {
	value, ok := table[key].(T)
	if !ok && table[key] != nil {
		return value, fmt.Errorf("%s must be %s", key, kind)
	}
	delete(table, key)
	return value, nil
}

// Shard returns every n-th test from the i-th on, both counted from 1.
func (p *Plan) Shard(i, n int) *Plan {
	shard := &Plan{Name: p.Name}
	for k, t := range p.Tests {
		if k%n == i-1 {
			shard.Tests = append(shard.Tests, t)
		}
	}
	return shard
}
