package network

import "cmp"

// extend returns an optional field or an extension, which it makes if need be.
func extend[T any](extension **T) *T {
	*extension = cmp.Or(*extension, new(T))
	return *extension
}

func either[T any](condition bool, yes, no T) T {
	if condition {
		return yes
	}
	return no
}
