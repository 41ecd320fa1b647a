package plan

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/lteue/lteue/cmd/lteue/internal/settings"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/ue/scenario"
)

// condition is one or more comparisons, all of which a value must pass.
type condition struct {
	text  string
	terms []term
}

type term struct {
	operator string
	// text is the operand. number is its value, or NaN if it has none.
	text   string
	number float64
}

// unit reads an operand, and writes a value for people.
type unit struct {
	parse  func(string) (float64, error)
	format func(float64) string
}

// fieldUnit reads the operands of an event's or a SIB's field, which may be text and is in the unit that its name ends in.
func fieldUnit(name string) *unit {
	name = settings.Canonical(name)
	return &unit{parse: func(text string) (float64, error) {
		lower := strings.ToLower(text)
		switch {
		case strings.HasSuffix(name, "hz") || strings.HasSuffix(name, "bps") || strings.HasSuffix(name, "rate"):
		case name == "t" && strings.HasSuffix(lower, "s"):
			return parseTime(lower)
		case strings.HasSuffix(lower, "s") || strings.HasSuffix(text, "m"): // ms and m would be read as millions
			return 0, fmt.Errorf("%.20q is not a number: give it in the field's own unit, without a suffix", text)
		}
		return parseNumber(text)
	}}
}

// takesText tells a field's unit from a figure's.
func (u *unit) takesText() bool { return u.format == nil }

var (
	plain = unit{parseNumber, func(x float64) string { return strconv.FormatFloat(x, 'g', 10, 64) }}
	span  = unit{parseTime, func(x float64) string { return time.Duration(x * 1e9).Round(time.Microsecond).String() }}
	share = unit{units.ParseShare, func(x float64) string { return fmt.Sprintf("%.3g %%", 100*x) }}
	rate  = unit{scenario.ParseRate, func(x float64) string { return fmt.Sprintf("%.4g Mb/s", x/1e6) }}
)

func parseNumber(text string) (float64, error) {
	if hex, ok := strings.CutPrefix(strings.ToLower(text), "0x"); ok {
		n, err := strconv.ParseUint(hex, 16, 53)
		return float64(n), err
	}
	return units.ParseHz(text)
}

func parseTime(text string) (float64, error) {
	d, err := time.ParseDuration(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		return 0, fmt.Errorf(`%.20q is not a time: give it a unit, as in "2s" or "500us"`, text)
	}
	return d.Seconds(), nil
}

var (
	comparison = regexp.MustCompile(`(?s)^(<=|>=|!=|==|<|>|=|~)?\s*(.*)$`)
	// misspelt matches an operand that holds part of an operator, or a second comparison.
	misspelt   = regexp.MustCompile(`(?i)^[<>=!~]|(,|&&?|\|\|?|\b(and|or))\s*([<>=]|!=)`)
	typography = strings.NewReplacer("≤", "<=", "≥", ">=", "≠", "!=", "−", "-")
)

// parseCondition reads a TOML value such as 25, "FDD", "<= 1%" or [">= 10", "< 20"]. A value without an operator takes the implied one.
func parseCondition(value any, implied string, u *unit) (c condition, err error) {
	values, several := value.([]any)
	if !several {
		values = []any{value}
	}
	if len(values) == 0 {
		return c, errors.New("the list of comparisons is empty")
	}
	for _, value := range values {
		var text string
		switch value.(type) {
		case string, int64, float64, bool:
			text = typography.Replace(strings.TrimSpace(fmt.Sprint(value)))
		default:
			return c, errors.New(`the value must be a number, text, true or false, or a comparison such as ">= 10"`)
		}
		t, err := parseTerm(text, implied, u)
		if err != nil {
			return c, err
		}
		c.terms = append(c.terms, t)
		c.text += " and " + strings.TrimLeft(t.operator+" ", "= ") + t.text
	}
	c.text = strings.TrimPrefix(c.text, " and ")
	return c, nil
}

func parseTerm(text, implied string, u *unit) (t term, err error) {
	parts := comparison.FindStringSubmatch(text)
	t = term{operator: cmp.Or(parts[1], implied), text: parts[2]}
	switch contains := t.operator == "~"; {
	case misspelt.MatchString(t.text) && !strings.HasPrefix(text, "~ "):
		return t, fmt.Errorf(`%.40q is no comparison: use one of <, <=, =, !=, >=, > and ~, and a list for several, as in [">= 1", "< 5"]`, text)
	case contains && (t.text == "" || !u.takesText()):
		return t, fmt.Errorf(`%.40q: ~ means that a text contains another; bound a number as in [">= 1", "< 5"]`, text)
	}
	t.number, err = u.parse(t.text)
	if err != nil && u.takesText() && !strings.ContainsAny(t.operator, "<>") {
		t.number, err = math.NaN(), nil
	}
	return t, err
}

// holds reports whether a JSON value meets the condition.
func (c condition) holds(value any) bool {
	return !slices.ContainsFunc(c.terms, func(t term) bool { return !t.holds(value) })
}

// applies reports whether a value is of the operand's kind. Otherwise != would always hold, and ~ by chance.
func (t term) applies(value any) bool {
	switch value.(type) {
	case float64:
		return t.operator != "~" && !math.IsNaN(t.number)
	case bool:
		return strings.EqualFold(t.text, "true") || strings.EqualFold(t.text, "false")
	}
	return true
}

func (t term) holds(value any) bool {
	if !t.applies(value) {
		return false
	}
	text, number := spell(value), numberOf(value)
	equal := number == t.number || strings.EqualFold(text, t.text)
	switch t.operator {
	case "<":
		return number < t.number
	case "<=":
		return number <= t.number
	case ">":
		return number > t.number
	case ">=":
		return number >= t.number
	case "!=":
		return !equal
	case "~":
		return strings.Contains(strings.ToLower(text), strings.ToLower(t.text))
	}
	return equal
}

// spell returns a JSON value as text. A list of digits, as an MCC is, reads as one word.
func spell(value any) string {
	switch value := value.(type) {
	case float64:
		return plain.format(value)
	case []any:
		parts := make([]string, len(value))
		for i, element := range value {
			parts[i] = spell(element)
		}
		if slices.ContainsFunc(parts, func(part string) bool { return len(part) != 1 }) {
			return strings.Join(parts, ",")
		}
		return strings.Join(parts, "")
	}
	return fmt.Sprint(value)
}

// numberOf returns a JSON number, or the value of an RRC bit string, or NaN.
func numberOf(value any) float64 {
	switch value := value.(type) {
	case float64:
		return value
	case string:
		if bits, err := strconv.ParseUint(value, 2, 53); err == nil {
			return float64(bits)
		}
	}
	return math.NaN()
}
