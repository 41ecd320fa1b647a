// Package testenv finds what some tests need from outside the repository.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// Root returns the repository's top folder.
func Root(tb testing.TB) string {
	tb.Helper()
	dir, err := os.Getwd()
	if err != nil {
		tb.Fatal(err)
	}
	for {
		if _, err := os.Stat(filepath.Join(dir, "LICENSE")); err == nil {
			return dir
		}
		parent := filepath.Dir(dir)
		if parent == dir {
			tb.Fatal("the test does not run inside the repository")
		}
		dir = parent
	}
}

// Shared returns a path under the folder "shared" beside the repository, which
// holds recordings that may not be redistributed. Without it the test is skipped.
func Shared(tb testing.TB, path string) string {
	tb.Helper()
	shared := filepath.Join(Root(tb), "..", "shared")
	if _, err := os.Stat(shared); err != nil {
		tb.Skip("needs ../shared")
	}
	return filepath.Join(shared, path)
}

// Lacks skips a test that needs something that is not installed. Under .ci/run, which installs it all, it fails.
func Lacks(tb testing.TB, what string) {
	tb.Helper()
	if os.Getenv("LTEUE_SKIP_NOTHING") != "" {
		tb.Fatalf("%s is not installed", what)
	}
	tb.Skipf("needs %s: `make deps` or .ci/run installs it", what)
}

// Program returns the path of a program that a test needs.
func Program(tb testing.TB, name string) string {
	tb.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Lacks(tb, name)
	}
	return path
}

// NumPy runs a Python script that has imported sys and numpy, as np, and returns what it prints.
func NumPy(tb testing.TB, script string, arguments ...string) string {
	tb.Helper()
	python := Program(tb, "/usr/bin/python3")
	output, err := exec.Command(python, append([]string{"-c", "import sys, numpy as np\n" + script}, arguments...)...).CombinedOutput()
	if strings.Contains(string(output), "No module named 'numpy'") {
		Lacks(tb, "python3-numpy")
	}
	if err != nil {
		tb.Fatalf("%v: %s", err, output)
	}
	return strings.TrimSpace(string(output))
}
