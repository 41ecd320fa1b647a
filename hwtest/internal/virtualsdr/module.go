package virtualsdr

import (
	_ "embed"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/hwtest/internal/sandbox"
)

//go:embed module/module.cpp
var moduleSource []byte

// Install makes the module known to SoapySDR, in this process and its children. Start calls it; a test that uses
// the library before any Start must too.
func Install(tb testing.TB) {
	tb.Helper()
	module := sandbox.Compile(tb, "libvirtual.so", moduleSource, "-shared", "-lSoapySDR")
	require.NoError(tb, os.Setenv("SOAPY_SDR_PLUGIN_PATH", filepath.Dir(module))) //nolint:usetesting // the library reads it once, so it stays set
}
