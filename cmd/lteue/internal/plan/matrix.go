package plan

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/lteue/lteue/cmd/lteue/internal/settings"
)

// maxExpanded bounds the bytes that the matrices and repeats of a plan multiply its cases to.
const maxExpanded = 64 << 20

var (
	errManyTests = fmt.Errorf("the plan has more than %d tests: split it", MaxTests)
	errExpanded  = fmt.Errorf("the matrices and repeats make more than %d MiB of the plan: split it", maxExpanded>>20)
)

// variant is one point of a case's matrix, in one of its repeats.
type variant struct {
	values []settings.Setting
	// repeat counts from 1, and is 0 in a case that has none.
	repeat int
}

// parseVariants reads a case's matrix and repeat, of which either may be nil.
func parseVariants(matrix, repeat any) (variants []variant, err error) {
	points := [][]settings.Setting{nil}
	if matrix != nil {
		points = nil
		err = eachOf(matrix, func(value any) error {
			more, err := product(value, MaxTests-len(points))
			points = append(points, more...)
			return err
		})
	}
	if err != nil {
		return nil, fmt.Errorf("matrix: %w", err)
	}
	times, err := strconv.Atoi(fmt.Sprint(repeat))
	switch {
	case repeat == nil:
	case err != nil || times < 1:
		return nil, errors.New("repeat must be a whole number from 1")
	case times > MaxTests/len(points):
		return nil, errManyTests
	}
	for _, values := range points {
		for i := min(times, 1); i <= times; i++ {
			variants = append(variants, variant{values, i})
		}
	}
	return variants, nil
}

// product returns every combination of a table's lists, in which the last key changes fastest.
func product(value any, most int) ([][]settings.Setting, error) {
	const maxAxes = 16
	table, ok := value.(map[string]any)
	if !ok || len(table) == 0 || len(table) > maxAxes {
		return nil, fmt.Errorf("give 1 to %d keys, each with a list of values, as in matrix.prb = [6, 25]", maxAxes)
	}
	table, err := canonical(table)
	if err != nil {
		return nil, err
	}
	points := [][]settings.Setting{nil}
	for _, key := range slices.Sorted(maps.Keys(table)) {
		if slices.Contains(settings.Secrets, key) || slices.Contains(ownKeys, key) || key == "address" {
			return nil, fmt.Errorf("%s cannot be a key of a matrix: choose another name", key)
		}
		var axis []settings.Setting
		err := eachOf(table[key], func(value any) error {
			one, err := settings.FromTable(map[string]any{key: value})
			axis = append(axis, one...)
			return err
		})
		if err != nil {
			return nil, fmt.Errorf("%.40s: %w", key, err)
		}
		if len(points)*len(axis) > most {
			return nil, errManyTests
		}
		var longer [][]settings.Setting
		for _, point := range points {
			for _, s := range axis {
				longer = append(longer, append(slices.Clip(point), s))
			}
		}
		points = longer
	}
	return points, nil
}

// suffix tells the variant's test from the case's others.
func (v variant) suffix() (text string) {
	parts := make([]string, len(v.values))
	for i, s := range v.values {
		parts[i] = s.Name + "=" + s.Value
	}
	if len(parts) > 0 {
		text = " [" + strings.Join(parts, " ") + "]"
	}
	if v.repeat > 0 {
		text += fmt.Sprint(" #", v.repeat)
	}
	return text
}

var placeholder = regexp.MustCompile(`\{[\w-]+\}`)

// filler puts a variant's values in place of their names in braces.
type filler struct {
	values map[string]string
	// used holds the names that have occurred, and room counts down the plan's bytes.
	used map[string]bool
	room *int
}

func (v variant) filler(room *int) *filler {
	f := &filler{values: map[string]string{}, used: map[string]bool{}, room: room}
	for _, s := range v.values {
		f.values[s.Name] = s.Value
		*room -= len(s.Name) + len(s.Value)
	}
	if v.repeat > 0 {
		f.values["repeat"] = strconv.Itoa(v.repeat)
	}
	return f
}

// fill returns a copy of a TOML value. It is incomplete once the room has run out.
func (f *filler) fill(value any) any {
	const overhead = 32
	*f.room -= overhead
	if *f.room < 0 {
		return nil
	}
	switch value := value.(type) {
	case string:
		*f.room -= len(value)
		return placeholder.ReplaceAllStringFunc(value, f.replace)
	case []any:
		list := make([]any, len(value))
		for i, element := range value {
			list[i] = f.fill(element)
		}
		return list
	case map[string]any:
		table := make(map[string]any, len(value))
		for key, element := range value {
			*f.room -= len(key)
			table[key] = f.fill(element)
		}
		return table
	}
	return value
}

func (f *filler) replace(braced string) string {
	name := settings.Canonical(strings.Trim(braced, "{}"))
	value, known := f.values[name]
	if !known || *f.room < 0 {
		return braced
	}
	f.used[name] = true
	*f.room -= len(value)
	return value
}

// setFlags adds to a case the values that are flags. One that is neither a flag nor used is added too, and so refused.
func (f *filler) setFlags(table map[string]any, v variant, flags []string) error {
	for _, s := range v.values {
		if !slices.Contains(flags, s.Name) && s.Name != "config" && f.used[s.Name] {
			continue
		}
		if table[s.Name] != nil {
			return fmt.Errorf("%.40s is both in the case and in its matrix: keep one", s.Name)
		}
		table[s.Name] = s.Value
	}
	return nil
}

// reseed gives each repeat the next seed, since a simulation would otherwise be the same every time.
func (t *Test) reseed(repeat int) {
	i := slices.IndexFunc(t.Settings, func(s settings.Setting) bool { return s.Name == "seed" })
	if i < 0 {
		i = len(t.Settings)
		t.set("seed", "0")
	}
	if first, err := strconv.ParseUint(t.Settings[i].Value, 0, 64); err == nil { // the flag refuses any other
		t.Settings[i].Value = strconv.FormatUint(first+uint64(repeat-1), 10)
	}
}
