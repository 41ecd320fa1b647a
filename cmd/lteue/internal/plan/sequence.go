package plan

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
)

// remembered is how many of an entry's latest times are kept. An uplink transmission is told some subframes before its time,
// so the very latest may still lie ahead of the next entry's event.
const remembered = 16

// sequence expects events in an order, of each UE by itself. Others may come between them.
type sequence struct {
	name    string
	entries []entry
}

type entry struct {
	pattern
	// within is the most seconds after the entry before it, or after the first sample.
	within float64
}

// parseSequences reads one list, or a table of named ones.
func parseSequences(value any) (list []expectation, err error) {
	named, several := value.(map[string]any)
	if !several || len(named) == 0 {
		s, err := parseSequence("sequence", value)
		return []expectation{s}, err
	}
	for _, name := range slices.Sorted(maps.Keys(named)) {
		s, err := parseSequence(fmt.Sprintf("sequence %.60s", name), named[name])
		if err != nil {
			return nil, fmt.Errorf("%.60s: %w", name, err)
		}
		list = append(list, s)
	}
	return list, nil
}

func parseSequence(name string, value any) (s sequence, err error) {
	if _, ok := value.([]any); !ok {
		return s, errors.New(`give a list, as in ["RRCConnectionRequest", { message = "RRCConnectionSetup", within = "50ms" }]`)
	}
	s.name = name
	err = eachOf(value, func(value any) error {
		e, err := parseEntry(value)
		s.entries = append(s.entries, e)
		return err
	})
	return s, err
}

func parseEntry(value any) (e entry, err error) {
	if name, ok := value.(string); ok {
		value = map[string]any{"message": name}
	}
	value, within := without(value, "within")
	e.within = math.Inf(1)
	if within != nil {
		e.within, err = parseTime(fmt.Sprint(within))
	}
	switch {
	case err != nil:
		return e, fmt.Errorf("within: %w", err)
	case e.within < 0:
		return e, errors.New("within cannot be negative")
	}
	e.pattern, err = parseOneEvent(value)
	return e, err
}

// parseOneEvent reads a table whose only key is an event's name.
func parseOneEvent(value any) (p pattern, err error) {
	table, _ := value.(map[string]any)
	if len(table) != 1 {
		return p, errors.New(`name one event, as in { message = "Attach accept" } or { rar = true }`)
	}
	table, _ = canonical(table) // one key has no second spelling
	kind := slices.Collect(maps.Keys(table))[0]
	return parseStrictPattern(kind, table[kind])
}

func (s sequence) kinds() (kinds []string) {
	for i := range s.entries {
		kinds = append(kinds, s.entries[i].kind)
	}
	return slices.Compact(slices.Sorted(slices.Values(kinds)))
}

// course is how far one UE has come. Any start will do, so each entry keeps the latest times at which it was met in turn.
type course struct {
	met [][]float64
	// late is the least delay with which the first entry that is unmet has come, or 0.
	late float64
}

func (c *course) clone() *course {
	twin := &course{late: c.late}
	for _, times := range c.met {
		twin.met = append(twin.met, slices.Clone(times))
	}
	return twin
}

// take hears of an event that is of entry i.
func (c *course) take(i int, within, now float64) {
	const resolution = 1e-4 // of seconds; the cell's clock is not quite the radio's
	if i > len(c.met) {
		return
	}
	delay := now
	if i > 0 {
		delay = math.Inf(1)
		for _, before := range c.met[i-1] {
			if before <= now+resolution {
				delay = min(delay, now-before)
			}
		}
	}
	switch {
	case math.IsInf(delay, 1):
	case delay <= within+resolution && i == len(c.met):
		c.met, c.late = append(c.met, []float64{now}), 0
	case delay <= within+resolution && !slices.Contains(c.met[i], now):
		c.met[i] = append(c.met[i][len(c.met[i])/remembered:], now)
	case i == len(c.met) && (c.late == 0 || delay < c.late):
		c.late = delay
	}
}

func (s sequence) watch(o *outcome) func() string {
	// common has the events that are of no UE, and is where each UE's own course starts from.
	common, courses := new(course), map[int]*course{}
	for _, kind := range s.kinds() {
		o.listen(kind, func(object any) {
			if o.ue >= 0 && courses[o.ue] == nil {
				courses[o.ue] = common.clone()
			}
			// Backwards, so that one event does not meet two entries in a row.
			for i, e := range slices.Backward(s.entries) {
				switch {
				case e.kind != kind || !e.holds(object):
				case o.ue >= 0:
					courses[o.ue].take(i, e.within, o.time)
				default:
					common.take(i, e.within, o.time)
					for _, c := range courses {
						c.take(i, e.within, o.time)
					}
				}
			}
		})
	}
	return func() string {
		if len(o.summary.UEs) == 0 {
			return s.fault(o, common, "")
		}
		return s.faultOfMany(o, common, courses)
	}
}

func (s sequence) faultOfMany(o *outcome, common *course, courses map[int]*course) string {
	var asked, short []int
	for ue := range o.summary.UEs {
		if slices.ContainsFunc(s.entries[0].fields, func(f field) bool { return sameName(f.name(), "ue") && !f.holds(float64(ue)) }) {
			continue
		}
		asked = append(asked, ue)
		if courses[ue] == nil {
			courses[ue] = common
		}
		if len(courses[ue].met) < len(s.entries) {
			short = append(short, ue)
		}
	}
	switch {
	case len(asked) == 0:
		return s.name + ": the run has no UE that its first entry asks for"
	case len(short) == 0:
		return ""
	}
	return s.fault(o, courses[short[0]], fmt.Sprintf("%d of %d UEs fall short; for UE %d, ", len(short), len(asked), short[0]))
}

func (s sequence) fault(o *outcome, c *course, whose string) string {
	i := len(c.met)
	if i == len(s.entries) {
		return ""
	}
	e, since := &s.entries[i], "the start"
	if i > 0 {
		since = fmt.Sprintf("entry %d (%v)", i, &s.entries[i-1].pattern)
	}
	text := fmt.Sprintf("%s: %sentry %d (%v) ", s.name, whose, i+1, &e.pattern)
	switch {
	case c.late > 0:
		return text + fmt.Sprintf("came %s after %s, not within %s", span.format(math.Round(c.late*1e4)/1e4), since, span.format(e.within))
	case i > 0:
		text += fmt.Sprintf("did not follow %s, which last came at %.3f s", since, slices.Max(c.met[i-1]))
	default:
		text += "never came"
	}
	return text + o.lacksKeys(e.kind)
}
