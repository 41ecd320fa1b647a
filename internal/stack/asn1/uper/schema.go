// Package uper encodes and decodes ASN.1 values by the unaligned packed
// encoding rules (X.691), as far as RRC uses them.
//
// A SEQUENCE or CHOICE is a Go struct, a SEQUENCE OF is a slice, and INTEGER,
// BOOLEAN and OCTET STRING are int, bool and []byte. A field that may be absent
// is absent when it has its zero value; one with a DEFAULT stays absent too.
// The rest of the schema is in each field's tag:
//
//	per:"[+]name[?] constraint..."
//
// "+" opens an extension addition, and "?" marks an OPTIONAL field. There is a
// constraint for each level of the field's type, the outermost first: a range
// of values or sizes ("1..16", "8", or "*" for none), the names of an
// enumeration ("a,b,...,c"), or "containing" for a struct in an OCTET STRING.
package uper

import (
	"errors"
	"reflect"
	"strconv"
	"strings"
)

// Limits on what is decoded.
const (
	// MaxSize bounds a message in octets, and any length inside it. It is the
	// most that X.691 11.9 carries unfragmented, and twice the largest PDCP SDU.
	MaxSize = 16383
	// MaxDepth bounds the nesting of values.
	MaxDepth = 96
	// MaxValues bounds the number of values in a message.
	MaxValues = 1 << 17
)

// Choice makes a struct a CHOICE, as its blank first field. Exactly one other
// field is set, or none after decoding an alternative that the schema lacks.
type Choice struct{}

// Ellipsis is the extension marker, as a blank field.
type Ellipsis struct{}

// Null is NULL; true means that it is present.
type Null bool

// Error says what is wrong with a value, and where in the message it is.
type Error struct {
	// Path holds the ASN.1 names from the top down, joined by dots.
	Path string
	Err  error
}

func (e *Error) Error() string { return e.Path + ": " + e.Err.Error() }

// Unwrap returns the cause.
func (e *Error) Unwrap() error { return e.Err }

// within adds a field's name to the front of an error's path.
func within(name string, err error) error {
	var e *Error
	if errors.As(err, &e) {
		e.Path = name + "." + e.Path
		return e
	}
	return &Error{Path: name, Err: err}
}

// field is a component or an alternative.
type field struct {
	name        string
	constraints string
	optional    bool
	value       reflect.Value
}

func (f field) present() bool { return !f.value.IsZero() }

// layout is a struct seen as a SEQUENCE or CHOICE. It is read afresh for each
// value: messages are few and small, and a cache would be state to share.
type layout struct {
	choice     bool
	extensible bool
	all        []field
	root       []field   // the start of all
	additions  [][]field // the rest of it
}

func layoutOf(v reflect.Value) layout {
	var l layout
	t := v.Type()
	l.all = make([]field, 0, t.NumField())
	for i := range t.NumField() {
		sf := t.Field(i)
		if sf.Name == "_" {
			l.choice = l.choice || sf.Type == reflect.TypeFor[Choice]()
			l.extensible = l.extensible || sf.Type == reflect.TypeFor[Ellipsis]()
			continue
		}
		f := field{value: v.Field(i)}
		var opens bool
		tag := strings.TrimSuffix(strings.TrimPrefix(string(sf.Tag), `per:"`), `"`)
		f.name, f.constraints = splitConstraint(tag)
		f.name, opens = strings.CutPrefix(f.name, "+")
		f.name, f.optional = strings.CutSuffix(f.name, "?")
		l.all = append(l.all, f)
		switch last := len(l.additions) - 1; {
		case opens:
			l.additions = append(l.additions, l.all[len(l.all)-1:])
		case last >= 0:
			l.additions[last] = l.additions[last][:len(l.additions[last])+1]
		default:
			l.root = l.all
		}
	}
	return l
}

// splitConstraint parts a type's own constraint from those of its elements.
func splitConstraint(constraints string) (own, inner string) {
	own, inner, _ = strings.Cut(constraints, " ")
	return own, inner
}

const (
	containing    = "containing"
	unconstrained = "*"
)

// bounds reads a range of values or sizes.
func bounds(constraint string) (low, high int) {
	if constraint == unconstrained {
		return 0, MaxSize
	}
	first, last, isRange := strings.Cut(constraint, "..")
	if !isRange {
		last = first
	}
	// The generator writes these, so they parse.
	low, _ = strconv.Atoi(first)
	high, _ = strconv.Atoi(last)
	return low, high
}

// enumeration reads the names of an ENUMERATED type.
func enumeration(constraint string) (root, additions []string, extensible bool) {
	first, rest, extensible := strings.Cut(constraint, ",...")
	if rest != "" {
		additions = strings.Split(rest[1:], ",")
	}
	return strings.Split(first, ","), additions, extensible
}
