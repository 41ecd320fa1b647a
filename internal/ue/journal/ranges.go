package journal

import (
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
)

// checkRanges names the first number within a value that its tag "in" forbids. A tag reads "0..15" or "0,2,4".
func checkRanges(path string, v reflect.Value, allowed string) error {
	switch v.Kind() {
	case reflect.Struct:
		for field, value := range v.Fields() {
			if err := checkRanges(strings.TrimPrefix(path+"."+field.Name, "."), value, field.Tag.Get("in")); err != nil {
				return err
			}
		}
	case reflect.Pointer:
		if !v.IsNil() {
			return checkRanges(path, v.Elem(), allowed)
		}
	case reflect.Array, reflect.Slice:
		for i := range v.Len() {
			if err := checkRanges(path, v.Index(i), allowed); err != nil {
				return err
			}
		}
	case reflect.Int, reflect.Int16, reflect.Uint8, reflect.Float64:
		number := v.Convert(reflect.TypeFor[float64]()).Float()
		if !allows(allowed, number) {
			return fmt.Errorf("%s is %g, where RRC allows %s", path, number, allowed)
		}
	}
	return nil
}

func allows(allowed string, number float64) bool {
	from, to, isRange := strings.Cut(allowed, "..")
	if !isRange {
		return allowed == "" || slices.Contains(strings.Split(allowed, ","), fmt.Sprint(number))
	}
	low, _ := strconv.ParseFloat(from, 64)
	high, _ := strconv.ParseFloat(to, 64)
	return low <= number && number <= high
}
