package uper

import (
	"errors"
	"fmt"
	"math/bits"
	"reflect"
	"slices"
)

// Encode returns the complete encoding of v, padded to whole octets. It fails
// if a value breaks its constraint.
func Encode[T any](v *T) ([]byte, error) {
	return complete(func(e *encoder) error { return e.value(reflect.ValueOf(v), "") })
}

type encoder struct {
	data []byte
	pos  int
}

// complete returns what write encodes, which is never empty (X.691 11.1).
func complete(write func(*encoder) error) ([]byte, error) {
	var e encoder
	if err := write(&e); err != nil {
		return nil, err
	}
	if e.pos == 0 {
		e.bits(0, 8)
	}
	return e.data, nil
}

func (e *encoder) bits(v, n int) {
	for i := n - 1; i >= 0; i-- {
		if e.pos&7 == 0 {
			e.data = append(e.data, 0)
		}
		e.data[e.pos>>3] |= byte(v>>i&1) << (7 - e.pos&7)
		e.pos++
	}
}

func (e *encoder) flag(set bool) {
	if set {
		e.bits(1, 1)
	} else {
		e.bits(0, 1)
	}
}

// index writes which of n things is meant.
func (e *encoder) index(i, n int) { e.bits(i, bits.Len(uint(n-1))) }

// small writes a normally small number (X.691 11.6). The generator admits no
// type with over 64 additions, so the short form always does.
func (e *encoder) small(v int) { e.bits(v, 7) }

// whole writes a constrained whole number or a length.
func (e *encoder) whole(v int, constraint, what string) error {
	low, high := bounds(constraint)
	switch {
	case v < low || v > high:
		return fmt.Errorf("the %s %d is outside %d..%d", what, v, low, high)
	case constraint != unconstrained:
		e.index(v-low, high-low+1)
	case v < 128:
		e.bits(v, 8)
	default:
		e.bits(0x8000|v, 16)
	}
	return nil
}

func (e *encoder) octets(data []byte, size string) error {
	if err := e.whole(len(data), size, "size"); err != nil {
		return err
	}
	for _, b := range data {
		e.bits(int(b), 8)
	}
	return nil
}

// open writes an open type (X.691 11.2).
func (e *encoder) open(write func(*encoder) error) error {
	data, err := complete(write)
	if err != nil {
		return err
	}
	return e.octets(data, unconstrained)
}

func (e *encoder) value(v reflect.Value, constraints string) error {
	v = reflect.Indirect(v)
	if !v.IsValid() {
		return errors.New("a mandatory value is missing")
	}
	own, inner := splitConstraint(constraints)
	switch p := v.Addr().Interface().(type) {
	case *Null:
		return nil
	case *bool:
		e.flag(*p)
		return nil
	case *int:
		return e.whole(*p, own, "value")
	case *Enum:
		return e.enumerated(*p, own)
	case *Bits:
		return e.bitString(*p, own)
	case *[]byte:
		return e.octets(*p, own)
	}
	switch {
	case v.Kind() == reflect.Slice:
		return e.list(v, own, inner)
	case own == containing:
		return e.open(func(e *encoder) error { return e.value(v, "") })
	}
	l := layoutOf(v)
	if l.choice {
		return e.choice(l)
	}
	return e.sequence(l)
}

func (e *encoder) bitString(b Bits, size string) error {
	if err := e.whole(len(b), size, "size"); err != nil {
		return err
	}
	for _, c := range b {
		if c != '0' && c != '1' {
			return fmt.Errorf("%q is not a string of bits", b)
		}
		e.flag(c == '1')
	}
	return nil
}

func (e *encoder) enumerated(name Enum, constraint string) error {
	root, additions, extensible := enumeration(constraint)
	if i := slices.Index(additions, string(name)); i >= 0 {
		e.flag(true)
		e.small(i)
		return nil
	}
	i := slices.Index(root, string(name))
	if i < 0 {
		return fmt.Errorf("%q is not one of %s", name, constraint)
	}
	if extensible {
		e.flag(false)
	}
	e.index(i, len(root))
	return nil
}

func (e *encoder) list(v reflect.Value, size, element string) error {
	err := e.whole(v.Len(), size, "size")
	for i := 0; i < v.Len() && err == nil; i++ {
		err = e.value(v.Index(i), element)
	}
	return err
}

func (e *encoder) field(f field) error {
	if err := e.value(f.value, f.constraints); err != nil {
		return within(f.name, err)
	}
	return nil
}

func (e *encoder) choice(l layout) error {
	i := slices.IndexFunc(l.all, field.present)
	if i < 0 || slices.ContainsFunc(l.all[i+1:], field.present) {
		return errors.New("a choice needs exactly one alternative")
	}
	if l.extensible {
		e.flag(i >= len(l.root))
	}
	if i < len(l.root) {
		e.index(i, len(l.root))
		return e.field(l.root[i])
	}
	e.small(i - len(l.root))
	return e.open(func(e *encoder) error { return e.field(l.all[i]) })
}

// sequence announces additions only up to the last one present, as an encoder
// of the oldest release that has it would.
func (e *encoder) sequence(l layout) error {
	used := func(group []field) bool { return slices.ContainsFunc(group, field.present) }
	additions := l.additions
	for len(additions) > 0 && !used(additions[len(additions)-1]) {
		additions = additions[:len(additions)-1]
	}
	if l.extensible {
		e.flag(len(additions) > 0)
	}
	if err := e.components(l.root); err != nil || len(additions) == 0 {
		return err
	}
	e.small(len(additions) - 1)
	for _, group := range additions {
		e.flag(used(group))
	}
	for _, group := range additions {
		if !used(group) {
			continue
		}
		if err := e.open(func(e *encoder) error { return e.components(group) }); err != nil {
			return err
		}
	}
	return nil
}

func (e *encoder) components(fields []field) error {
	for _, f := range fields {
		if f.optional {
			e.flag(f.present())
		}
	}
	for _, f := range fields {
		if !f.optional || f.present() {
			if err := e.field(f); err != nil {
				return err
			}
		}
	}
	return nil
}
