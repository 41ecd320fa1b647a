package uper

import (
	"errors"
	"fmt"
	"math/bits"
	"reflect"
)

// ErrTruncated means that a message ends in the middle of a value.
var ErrTruncated = errors.New("the message ends early")

// Decode reads a T from the start of data; padding after it is ignored.
// Extensions that T lacks are skipped. The result shares no memory with data.
func Decode[T any](data []byte) (*T, error) {
	if len(data) > MaxSize {
		return nil, fmt.Errorf("a message of %d octets is over the limit of %d", len(data), MaxSize)
	}
	v := new(T)
	d := decoder{data: data, end: 8 * len(data)}
	if err := d.value(reflect.ValueOf(v).Elem(), ""); err != nil {
		return nil, err
	}
	return v, nil
}

// decoder reads bits up to end. After a failure err is set and reads give zero.
type decoder struct {
	data     []byte
	pos, end int
	depth    int
	values   int
	err      error
}

func (d *decoder) fail(err error) {
	if d.err == nil {
		d.err = err
	}
}

// has reports whether n more bits can be read, and fails if not.
func (d *decoder) has(n int) bool {
	if n > d.end-d.pos {
		d.fail(ErrTruncated)
	}
	return d.err == nil
}

func (d *decoder) bits(n int) int {
	if !d.has(n) {
		return 0
	}
	v := 0
	for range n {
		v = v<<1 | int(d.data[d.pos>>3]>>(7-d.pos&7)&1)
		d.pos++
	}
	return v
}

func (d *decoder) flag() bool { return d.bits(1) == 1 }

func (d *decoder) bitString(n int) Bits {
	if !d.has(n) {
		return ""
	}
	b := make([]byte, n)
	for i := range b {
		b[i] = '0' + byte(d.bits(1))
	}
	return Bits(b)
}

// whole reads a constrained whole number (X.691 11.5).
func (d *decoder) whole(low, high int) int {
	v := low + d.bits(bits.Len(uint(high-low)))
	if v > high {
		d.fail(fmt.Errorf("%d is outside %d..%d", v, low, high))
		return low
	}
	return v
}

// length reads a length determinant (X.691 11.9).
func (d *decoder) length(constraint string) int {
	if constraint != unconstrained {
		return d.whole(bounds(constraint))
	}
	for _, width := range [...]int{7, 14} { // each longer form starts with one more set bit
		if !d.flag() {
			return d.bits(width)
		}
	}
	d.fail(fmt.Errorf("a length is over the limit of %d", MaxSize))
	return 0
}

// small reads a normally small non-negative whole number (X.691 11.6).
func (d *decoder) small() int {
	if !d.flag() {
		return d.bits(6)
	}
	octets := d.length(unconstrained)
	if octets > 2 {
		d.fail(errors.New("an extension's index is over the limit of 65535"))
	}
	return d.bits(8 * octets)
}

// open reads an open type (X.691 11.2), whose contents read may leave unread.
func (d *decoder) open(read func() error) error {
	n := 8 * d.length(unconstrained)
	if !d.has(n) {
		return d.err
	}
	outer := d.end
	d.end = d.pos + n
	err := read()
	d.pos, d.end = d.end, outer
	return err
}

func (d *decoder) value(v reflect.Value, constraints string) error {
	d.values++
	if d.values > MaxValues {
		return fmt.Errorf("the message is over the limit of %d values", MaxValues)
	}
	if v.Kind() == reflect.Pointer {
		v.Set(reflect.New(v.Type().Elem()))
		v = v.Elem()
	}
	own, inner := splitConstraint(constraints)
	switch p := v.Addr().Interface().(type) {
	case *Null:
		*p = true
	case *bool:
		*p = d.flag()
	case *int:
		*p = d.whole(bounds(own))
	case *Enum:
		*p = d.enumerated(own)
	case *Bits:
		*p = d.bitString(d.length(own))
	case *[]byte:
		*p = make([]byte, d.length(own))
		for i := range *p {
			(*p)[i] = byte(d.bits(8))
		}
	default:
		return d.constructed(v, own, inner)
	}
	return d.err
}

func (d *decoder) enumerated(constraint string) Enum {
	root, additions, extensible := enumeration(constraint)
	if !extensible || !d.flag() {
		return Enum(root[d.whole(0, len(root)-1)])
	}
	if i := d.small(); i < len(additions) {
		return Enum(additions[i])
	}
	return Unknown
}

func (d *decoder) constructed(v reflect.Value, own, inner string) error {
	if d.depth == MaxDepth {
		return fmt.Errorf("values are nested over the limit of %d deep", MaxDepth)
	}
	d.depth++
	defer func() { d.depth-- }()
	switch {
	case v.Kind() == reflect.Slice:
		return d.list(v, own, inner)
	case own == containing:
		return d.contained(v)
	}
	l := layoutOf(v)
	if l.choice {
		return d.choice(l)
	}
	return d.sequence(l)
}

func (d *decoder) list(v reflect.Value, size, element string) error {
	n := d.length(size)
	v.Set(reflect.MakeSlice(v.Type(), n, n))
	for i := range n {
		if err := d.value(v.Index(i), element); err != nil {
			return err
		}
	}
	return d.err
}

// contained reads a value inside an OCTET STRING. If that is not valid it is
// left empty, and the message around it stands (TS 36.331 5.7.1).
func (d *decoder) contained(v reflect.Value) error {
	return d.open(func() error {
		if d.value(v, "") != nil {
			v.SetZero()
			d.err = nil
		}
		return nil
	})
}

func (d *decoder) field(f field) error {
	if err := d.value(f.value, f.constraints); err != nil {
		return within(f.name, err)
	}
	return nil
}

func (d *decoder) choice(l layout) error {
	if !l.extensible || !d.flag() {
		i := d.whole(0, len(l.root)-1)
		if d.err != nil {
			return d.err
		}
		return d.field(l.root[i])
	}
	i := d.small()
	return d.open(func() error {
		if i >= len(l.additions) {
			return nil
		}
		return d.field(l.additions[i][0])
	})
}

func (d *decoder) sequence(l layout) error {
	extended := l.extensible && d.flag()
	if err := d.components(l.root); err != nil || !extended {
		return err
	}
	var count int // a normally small length (X.691 11.9.3.4)
	if d.flag() {
		count = d.length(unconstrained)
	} else {
		count = d.bits(6) + 1
	}
	for i, present := range d.bitString(count) {
		if present == '0' {
			continue
		}
		var known []field
		if i < len(l.additions) {
			known = l.additions[i]
		}
		if err := d.open(func() error { return d.components(known) }); err != nil {
			return err
		}
	}
	return d.err
}

// components reads a presence bitmap and the fields that it announces.
func (d *decoder) components(fields []field) error {
	present := make([]bool, len(fields))
	for i, f := range fields {
		present[i] = !f.optional || d.flag()
	}
	for i, f := range fields {
		if present[i] && d.err == nil {
			if err := d.field(f); err != nil {
				return err
			}
		}
	}
	return d.err
}
