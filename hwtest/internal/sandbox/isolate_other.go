//go:build !linux

package sandbox

import "testing"

// Inside reports whether this process was started by Isolate.
func Inside() bool { return false }

// Isolate skips the test.
func Isolate(t *testing.T, _ ...string) bool {
	t.Skip("needs Linux's network namespaces")
	return false
}
