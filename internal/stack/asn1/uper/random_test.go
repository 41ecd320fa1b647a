package uper

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
)

// Random returns a valid T. Optional fields with a name that skip accepts stay
// absent, and such alternatives and enumerations are not chosen.
func Random[T any](rng *rand.Rand, skip func(name string) bool) *T {
	v := new(T)
	r := randomiser{Rand: rng, skip: skip, budget: 150}
	r.value(reflect.ValueOf(v), "")
	return v
}

type randomiser struct {
	*rand.Rand
	skip   func(string) bool
	budget int // values left before the rest are made as small as can be
}

// size is mostly near the lower bound, and never zero if it need not be.
func (r *randomiser) size(constraint string, spread int) int {
	low, high := bounds(constraint)
	if r.budget < 0 {
		spread = 1
	}
	return min(max(low, 1)+r.IntN(spread), high)
}

func (r *randomiser) value(v reflect.Value, constraints string) {
	r.budget--
	if v.Kind() == reflect.Pointer && v.IsNil() {
		v.Set(reflect.New(v.Type().Elem()))
	}
	v = reflect.Indirect(v)
	own, inner := splitConstraint(constraints)
	switch p := v.Addr().Interface().(type) {
	case *Null:
		*p = true
	case *bool:
		*p = r.IntN(2) == 1
	case *int:
		low, high := bounds(own)
		*p = []int{low, high, low + r.IntN(high-low+1)}[min(r.IntN(6), 2)]
	case *Enum:
		root, additions, _ := enumeration(own)
		names := slices.DeleteFunc(append(root, additions...), r.skip)
		*p = Enum(names[r.IntN(len(names))])
	case *Bits:
		var b strings.Builder
		for range r.size(own, 40) {
			b.WriteByte("01"[r.IntN(2)])
		}
		*p = Bits(b.String())
	case *[]byte:
		for range r.size(own, 200) {
			*p = append(*p, byte(r.Uint32()))
		}
	default:
		r.constructed(v, own, inner)
	}
}

func (r *randomiser) constructed(v reflect.Value, own, inner string) {
	if v.Kind() == reflect.Slice {
		n := r.size(own, 2)
		v.Set(reflect.MakeSlice(v.Type(), n, n))
		for i := range n {
			r.value(v.Index(i), inner)
		}
		return
	}
	l := layoutOf(v)
	if l.choice {
		allowed := slices.DeleteFunc(l.all, func(f field) bool { return r.skip(f.name) })
		f := allowed[r.IntN(len(allowed))]
		r.value(f.value, f.constraints)
		return
	}
	r.components(l.root)
	for _, group := range l.additions {
		barred := slices.ContainsFunc(group, func(f field) bool { return !f.optional && r.skip(f.name) })
		if !barred && r.budget > 0 && r.IntN(3) == 0 {
			r.components(group)
		}
	}
}

func (r *randomiser) components(fields []field) {
	for _, f := range fields {
		odds := 2
		if f.name == "nonCriticalExtension" {
			odds = 16 // or the far end of a chain would never be reached
		}
		placeholder := f.value.Type() == reflect.TypeFor[*struct{}]()
		if !f.optional || !placeholder && !r.skip(f.name) && r.budget > 0 && r.IntN(odds) > 0 {
			r.value(f.value, f.constraints)
		}
	}
}
