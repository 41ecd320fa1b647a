package testenv

import (
	"fmt"
	"net/netip"
	"reflect"
)

// Fill gives every exported field behind some pointers a value that is not zero, and each number one of its own.
// A conversion that drops a field, or swaps two numbers, then fails its round trip.
func Fill(pointers ...any) {
	var f filler
	for _, pointer := range pointers {
		f.fill(reflect.ValueOf(pointer).Elem())
	}
}

type filler struct{ count uint8 }

func (f *filler) fill(v reflect.Value) {
	f.count = f.count%120 + 1
	switch {
	case !v.CanSet():
	case v.Type() == reflect.TypeFor[netip.Addr]():
		v.Set(reflect.ValueOf(netip.AddrFrom4([4]byte{10, 0, 0, f.count})))
	case v.CanInt(), v.CanUint(), v.CanFloat():
		v.Set(reflect.ValueOf(f.count).Convert(v.Type()))
	case v.Kind() == reflect.Bool:
		v.SetBool(true)
	case v.Kind() == reflect.String:
		v.SetString(fmt.Sprint(f.count))
	case v.Kind() == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		f.fill(v.Elem())
	case v.Kind() == reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		f.fill(v.Index(0))
	case v.Kind() == reflect.Array:
		for i := range v.Len() {
			f.fill(v.Index(i))
		}
	case v.Kind() == reflect.Struct:
		for _, field := range v.Fields() {
			f.fill(field)
		}
	}
}
