package virtualsdr

import (
	"bytes"
	"crypto/sha256"
	_ "embed"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"

	"github.com/lteue/lteue/internal/host/testenv"
)

//go:embed module/module.cpp
var moduleSource []byte

// install builds the module unless it is cached, and shows it to SoapySDR in this
// process and its children. The library reads the variable once, so it stays set.
var install = sync.OnceValue(func() error {
	cache, err := os.UserCacheDir()
	if err != nil {
		cache = os.TempDir()
	}
	folder := filepath.Join(cache, "lteue-virtualsdr", fmt.Sprintf("%.8x", sha256.Sum256(moduleSource)))
	module := filepath.Join(folder, "libvirtual.so")
	if _, err := os.Stat(module); err != nil {
		if err := build(module); err != nil {
			return err
		}
	}
	return os.Setenv("SOAPY_SDR_PLUGIN_PATH", folder)
})

func build(module string) error {
	if err := os.MkdirAll(filepath.Dir(module), 0o755); err != nil {
		return err
	}
	// Another package's tests may be building it too.
	partial := fmt.Sprintf("%s.%d", module, os.Getpid())
	cmd := exec.Command("g++", "-std=c++17", "-Wall", "-shared", "-fPIC", "-x", "c++", "-", "-o", partial, "-lSoapySDR")
	cmd.Stdin = bytes.NewReader(moduleSource)
	if output, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("building the virtual SoapySDR module needs libsoapysdr-dev (run `make deps`): %w\n%s", err, output)
	}
	return os.Rename(partial, module)
}

// Install makes the module known to SoapySDR. Start calls it; a test that uses the library before any Start must too.
func Install(tb testing.TB) {
	tb.Helper()
	testenv.Program(tb, "g++")
	testenv.Program(tb, "SoapySDRUtil")
	if err := install(); err != nil {
		tb.Fatal(err)
	}
}
