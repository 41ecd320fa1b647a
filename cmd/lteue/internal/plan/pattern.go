package plan

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/lteue/lteue/cmd/lteue/internal/settings"
	"github.com/lteue/lteue/internal/host/suggest"
)

var sibKey = regexp.MustCompile(`^sib([1-9][0-9]?)$`)

// pattern picks the objects of a kind, events or SIBs, in which each of some fields meets its condition.
type pattern struct {
	kind   string
	fields []field
}

// kindNames lists what a pattern can be of, for suggestions.
func kindNames() []string { return append(slices.Sorted(maps.Keys(eventKinds)), "sib1", "sib2") }

func isKind(name string) bool { return eventKinds[name] != nil || sibKey.MatchString(name) }

// parsePattern reads a table of fields, `true` for any, or a word for the kind's main field.
func parsePattern(kind string, value any) (p pattern, err error) {
	if !isKind(kind) {
		return p, suggest.Unknown("event", settings.Redact(kind), kindNames())
	}
	known := eventKinds[kind]
	if word, ok := value.(string); ok && known != nil && known.main != "" {
		value = map[string]any{known.main: word}
	}
	p.kind = kind
	p.fields, err = parseFields(nil, value)
	for _, f := range p.fields {
		if known != nil && !slices.ContainsFunc(known.fields, func(name string) bool { return sameName(name, f.path[0]) }) {
			return p, suggest.Unknown("field", f.path[0], known.fields)
		}
	}
	return p, err
}

// parseStrictPattern also refuses a word that its field never has, since nothing would match it and so nobody notice.
func parseStrictPattern(kind string, value any) (pattern, error) {
	p, err := parsePattern(kind, value)
	if err != nil {
		return p, err
	}
	for _, f := range p.fields {
		words := vocabulary()[kind+"."+settings.Canonical(f.name())]
		for _, t := range f.terms {
			known := slices.ContainsFunc(words, func(word string) bool { return strings.EqualFold(word, t.text) })
			if words != nil && !known && t.operator != "~" {
				return p, suggest.Unknown(f.name(), t.text, words)
			}
		}
	}
	return p, nil
}

// eachOf calls parse for a value, or for each element of a list of them.
func eachOf(value any, parse func(any) error) error {
	list, several := value.([]any)
	switch {
	case !several:
		return parse(value)
	case len(list) == 0:
		return errors.New("the list is empty, and would check nothing")
	}
	for i, element := range list {
		if err := parse(element); err != nil {
			return fmt.Errorf("entry %d: %w", i+1, err)
		}
	}
	return nil
}

// without returns a value less one key, if it is a table, and what that key had.
func without(value any, key string) (rest, taken any) {
	table, ok := value.(map[string]any)
	if !ok {
		return value, nil
	}
	table = maps.Clone(table)
	for name := range table {
		if sameName(name, key) {
			taken = table[name]
			delete(table, name)
			break
		}
	}
	return table, taken
}

// misses counts the fields that do not hold.
func (p *pattern) misses(object any) (n int) {
	for _, f := range p.fields {
		if !f.holdsIn(object) {
			n++
		}
	}
	return n
}

func (p *pattern) holds(object any) bool {
	return !slices.ContainsFunc(p.fields, func(f field) bool { return !f.holdsIn(object) })
}

// faults says why an object is not of the pattern.
func (p *pattern) faults(object any) (faults []string) {
	for _, f := range p.fields {
		if !f.holdsIn(object) {
			faults = append(faults, p.kind+"."+f.fault(object))
		}
	}
	return faults
}

func (p *pattern) String() string {
	parts := make([]string, len(p.fields))
	for i, f := range p.fields {
		parts[i] = f.name() + " " + f.text
	}
	return strings.TrimSuffix(p.kind+" with "+strings.Join(parts, ", "), " with ")
}
