package plan

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/lteue/lteue/cmd/lteue/internal/settings"
	"github.com/lteue/lteue/internal/host/suggest"
)

// field is a condition on what an object has at a path.
type field struct {
	path []string
	condition
	// ofEach has every element of a numberSet meet it, and not just one.
	ofEach bool
}

// numberSet is a list, such as of PRBs, whose elements count one by one and are no digits of a word.
type numberSet []any

func (f field) name() string { return strings.Join(f.path, ".") }

func (f field) holdsIn(object any) bool {
	values := find(object, f.path)
	if f.ofEach {
		return len(values) > 0 && !slices.ContainsFunc(values, func(value any) bool { return !f.holds(value) })
	}
	return slices.ContainsFunc(values, f.holds)
}

// fits reports whether a value is of the kind that the condition compares.
func (f field) fits(value any) bool {
	return !slices.ContainsFunc(f.terms, func(t term) bool { return !t.applies(value) })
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
		return []field{{path: path, condition: c}}, nil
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

// fault says why the field does not hold in an object.
func (f field) fault(object any) string {
	values := find(object, f.path)
	if len(values) == 0 {
		return fmt.Sprintf("%s is absent; the nearest field is %s", f.name(), suggest.Word(f.path[len(f.path)-1], names(object)))
	}
	value := values[max(slices.IndexFunc(values, func(value any) bool { return !f.holds(value) }), 0)]
	if !f.fits(value) {
		return fmt.Sprintf("%s is %.200s, which cannot be compared with %s", f.name(), spell(value), f.text)
	}
	return fmt.Sprintf("%s is %.200s, not %s", f.name(), spell(value), f.text)
}

// find returns the values at a path whose steps may each skip levels, since RRC nests deeply.
// A list counts as a whole and by its elements, and a nearer value hides those below it.
func find(value any, path []string) (found []any) {
	switch value := value.(type) {
	case numberSet:
		if len(path) == 0 {
			return value
		}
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
