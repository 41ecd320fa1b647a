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

// Program returns the path of a program that `make test` installs. Without it
// the test is skipped, or fails in CI.
func Program(tb testing.TB, name string) string {
	tb.Helper()
	path, err := exec.LookPath(name)
	if err != nil && os.Getenv("CI") != "" {
		tb.Fatalf("%s is not installed: run `make deps`", name)
	}
	if err != nil {
		tb.Skipf("needs %s: run `make deps`", name)
	}
	return path
}

// NumPy runs a Python script that has imported sys and numpy, as np, and returns what it prints.
func NumPy(tb testing.TB, script string, arguments ...string) string {
	tb.Helper()
	python := Program(tb, "/usr/bin/python3")
	output, err := exec.Command(python, append([]string{"-c", "import sys, numpy as np\n" + script}, arguments...)...).CombinedOutput()
	if strings.Contains(string(output), "No module named 'numpy'") && os.Getenv("CI") == "" {
		tb.Skip("needs python3-numpy: run `make deps`")
	}
	if err != nil {
		tb.Fatalf("%v: %s", err, output)
	}
	return strings.TrimSpace(string(output))
}
