// Package sandbox builds the native code that tests load, and runs tests away from the network.
package sandbox

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv"
)

// Compile builds C++ source into a file of that name, alone in a folder of the user's cache, and returns its path.
func Compile(tb testing.TB, name string, source []byte, flags ...string) string {
	tb.Helper()
	compiler := testenv.Program(tb, "g++")
	cache, err := os.UserCacheDir()
	if err != nil {
		cache = os.TempDir()
	}
	key := sha256.Sum256(fmt.Append(nil, name, flags, string(source)))
	path := filepath.Join(cache, "lteue", "hwtest", fmt.Sprintf("%.8x", key), name)
	if _, err := os.Stat(path); err == nil {
		return path
	}
	require.NoError(tb, os.MkdirAll(filepath.Dir(path), 0o755))
	// Other tests may be building it too.
	partial, err := os.CreateTemp(filepath.Dir(path), "partial")
	require.NoError(tb, err)
	require.NoError(tb, partial.Close())
	defer os.Remove(partial.Name())
	cmd := exec.Command(compiler, append([]string{"-std=c++17", "-Wall", "-fPIC", "-x", "c++", "-", "-o", partial.Name()}, flags...)...)
	cmd.Stdin = bytes.NewReader(source)
	output, err := cmd.CombinedOutput()
	if err != nil && bytes.Contains(output, []byte("No such file or directory")) {
		testenv.Lacks(tb, fmt.Sprintf("a header for %s (%s)", name, output))
	}
	require.NoError(tb, err, "building %s: %s", name, output)
	require.NoError(tb, os.Chmod(partial.Name(), 0o755))
	require.NoError(tb, os.Rename(partial.Name(), path))
	return path
}
