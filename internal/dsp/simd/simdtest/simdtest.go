// Package simdtest repeats a test or benchmark at every SIMD level that the CPU has.
//
// The level is global, so such tests must not be parallel, and must build their objects inside the callback.
package simdtest

import (
	"testing"

	"github.com/lteue/lteue/internal/dsp/simd"
)

// Run runs test as one subtest for each level, named after it.
func Run(t *testing.T, test func(t *testing.T)) {
	t.Helper()
	each(t, test)
}

// Bench runs bench as one sub-benchmark for each level, named after it.
func Bench(b *testing.B, bench func(b *testing.B)) {
	b.Helper()
	each(b, bench)
}

func each[T interface{ Run(string, func(T)) bool }](parent T, f func(T)) {
	for _, level := range simd.Supported() {
		parent.Run(level.String(), func(child T) {
			defer simd.Force(level)()
			f(child)
		})
	}
}
