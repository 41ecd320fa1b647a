package testenv

import (
	"os"
	"testing"
)

// Slow reports whether `make test-slow` is running, which takes the sweeps and soaks that `make test` has no time for.
func Slow() bool { return os.Getenv("LTEUE_SLOW") != "" }

// OnlySlow leaves a test to `make test-slow`, which finds it by a name that starts with TestSlow.
func OnlySlow(tb testing.TB) {
	tb.Helper()
	if !Slow() {
		tb.Skip("left to make test-slow")
	}
}
