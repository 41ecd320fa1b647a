package rrc

import "cmp"

// orZero stands an empty value in for an optional field that is absent.
func orZero[T any](field *T) *T { return cmp.Or(field, new(T)) }

// move takes a field out of one message and into another.
func move[T any](to, from *T) { *to, *from = *from, *new(T) }

func either[T any](condition bool, yes, no T) T {
	if condition {
		return yes
	}
	return no
}
