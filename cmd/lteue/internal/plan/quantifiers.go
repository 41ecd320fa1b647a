package plan

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// some expects an object of a pattern, or so many of them.
type some struct {
	pattern
	// count is nil for one or more.
	count *condition
}

func parseSome(kind string, value any) (expectation, error) {
	var count any
	if !sibKey.MatchString(kind) { // any name may be a SIB's field
		value, count = without(value, "count")
	}
	if count == nil {
		p, err := parsePattern(kind, value)
		return some{pattern: p}, err
	}
	p, err := parseStrictPattern(kind, value)
	c, countErr := parseCondition(count, "=", &plain)
	return some{p, &c}, cmp.Or(err, countErr)
}

func (s some) kinds() []string { return []string{s.kind} }

// watch describes the object that comes closest.
func (s some) watch(o *outcome) func() string {
	var closest any
	found, fewest := 0, len(s.fields)+1
	o.listen(s.kind, func(object any) {
		if found > 0 && s.count == nil {
			return
		}
		misses := s.misses(object)
		if misses == 0 {
			found++
		}
		if misses < fewest {
			closest, fewest = object, misses
		}
	})
	return func() string {
		switch {
		case s.count != nil && !s.count.holds(float64(found)):
			return fmt.Sprintf("the count of %v is %d, not %s", &s.pattern, found, s.count.text)
		case s.count != nil:
			return o.doubt("the count of "+s.String(), s.kind)
		case closest == nil:
			return "there was no " + s.kind + o.lacksKeys(s.kind)
		}
		return strings.Join(s.faults(closest), "\n")
	}
}

// parseQuantified reads the table of never or every.
func parseQuantified(value any, parse func(kind string, value any) (expectation, error)) (list []expectation, err error) {
	table, ok := value.(map[string]any)
	if !ok || len(table) == 0 {
		return nil, errors.New(`name an event and its fields, as in pdsch.outcome = "nack"`)
	}
	table, err = canonical(table)
	if err != nil {
		return nil, err
	}
	for _, kind := range slices.Sorted(maps.Keys(table)) {
		err := eachOf(table[kind], func(value any) error {
			e, err := parse(kind, value)
			list = append(list, e)
			return err
		})
		if err != nil {
			return nil, fmt.Errorf("%.40s: %w", kind, err)
		}
	}
	return list, nil
}

// never expects no object of a pattern.
type never struct{ pattern }

func parseNever(kind string, value any) (expectation, error) {
	p, err := parseStrictPattern(kind, value)
	return never{p}, err
}

func (n never) kinds() []string { return []string{n.kind} }

func (n never) watch(o *outcome) func() string {
	var first, misfit string
	seen, found, present := 0, 0, make([]bool, len(n.fields))
	o.listen(n.kind, func(object any) {
		seen++
		for i, f := range n.fields {
			if present[i] {
				continue
			}
			values := find(object, f.path)
			present[i] = len(values) > 0
			if present[i] && !slices.ContainsFunc(values, f.fits) {
				misfit = n.kind + "." + f.fault(object)
			}
		}
		if n.holds(object) {
			found++
			first = cmp.Or(first, o.place()+gist(object, n.fields))
		}
	})
	return func() string {
		name := "never " + n.String()
		switch absent := slices.Index(present, false); {
		case found > 0:
			return fmt.Sprintf("%s: %d came, the first %s", name, found, first)
		case misfit != "":
			return name + ": " + misfit
		case seen > 0 && absent >= 0 && len(n.fields[absent].path) > 1:
			// Only the first name of a path is checked when the plan is read.
			o.notes = append(o.notes, fmt.Sprintf("%s: no %s had the field %s at all: check its spelling", name, n.kind, n.fields[absent].name()))
		}
		return o.doubt(name, n.kind)
	}
}

// gist gives what an object has for some fields, and its text if it has one.
func gist(object any, fields []field) (text string) {
	for _, f := range fields {
		values := find(object, f.path)
		if value := spell(values[slices.IndexFunc(values, f.holds)]); !strings.EqualFold(value, f.text) && f.name() != "text" {
			text += fmt.Sprintf(", with %s %.80s", f.name(), value)
		}
	}
	if table, ok := object.(map[string]any); ok && table["text"] != nil {
		text += fmt.Sprintf(": %.300v", table["text"])
	}
	return text
}

// every expects objects of one pattern, and each of them to be of another.
type every struct {
	name        string
	where, must pattern
}

func parseEvery(kind string, value any) (expectation, error) {
	value, filter := without(value, "where")
	if filter == nil {
		filter = true
	}
	where, err := parseStrictPattern(kind, filter)
	if err != nil {
		return nil, err
	}
	must, err := parseStrictPattern(kind, value)
	if err == nil && len(must.fields) == 0 {
		err = errors.New("give the fields that each must have")
	}
	for i, f := range must.fields {
		must.fields[i].ofEach = slices.ContainsFunc(numberSets, func(name string) bool { return sameName(name, f.name()) })
	}
	return every{"every " + where.String(), where, must}, err
}

func (e every) kinds() []string { return []string{e.where.kind} }

func (e every) watch(o *outcome) func() string {
	var first string
	seen, bad := 0, 0
	o.listen(e.where.kind, func(object any) {
		if !e.where.holds(object) {
			return
		}
		seen++
		if e.must.holds(object) {
			return
		}
		bad++
		if bad == 1 {
			first = o.place() + ": " + strings.Join(e.must.faults(object), ", and ")
		}
	})
	return func() string {
		switch {
		case seen == 0:
			return e.name + ": there was none" + o.lacksKeys(e.where.kind)
		case bad > 0 && seen == 1:
			return e.name + " " + first
		case bad > 0:
			return fmt.Sprintf("%s: %d of %d fall short, the first %s", e.name, bad, seen, first)
		}
		return o.doubt(e.name, "")
	}
}
