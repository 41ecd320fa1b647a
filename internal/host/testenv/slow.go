package testenv

import (
	"flag"
	"os"
	"slices"
	"strings"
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

// SlowCases runs those cases of a test that it leaves to `make test-slow` by asking Due.
func SlowCases(t *testing.T, test func(*testing.T)) {
	t.Helper()
	OnlySlow(t)
	test(t)
}

// Due reports whether a case of a sweep runs now. A representative runs in the test itself, and any other case when
// a TestSlow function passes the test to SlowCases.
func Due(tb testing.TB, representative bool) bool {
	return representative != strings.HasPrefix(tb.Name(), "TestSlow")
}

// FlagGiven reports whether the command line sets any of these flags. Who sizes a sweep by hand wants all its cases.
func FlagGiven(names ...string) (given bool) {
	flag.Visit(func(f *flag.Flag) { given = given || slices.Contains(names, f.Name) })
	return given
}
