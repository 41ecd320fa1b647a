// Package viewtest opens pages in Chromium, for tests.
package viewtest

import (
	"bytes"
	"context"
	"os"
	"os/exec"
	"regexp"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv"
)

// Hostile would run a script, fetch a picture, steer a terminal and reorder what follows, were it not kept as text.
const Hostile = `"'></pre></title></svg><script>document.title="pwned"</script><img src=x onerror=alert(1)>&lt;` + "\x1b]0;x\a\u202e\xff"

// Open returns a page's document after its scripts have had five seconds of virtual time.
// Anything on the browser's console fails the test, such as a request that the page's policy blocks.
func Open(t *testing.T, url string) string {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	// Not t.TempDir, which fails the test if a helper process is still writing.
	profile, err := os.MkdirTemp("", "chromium") //nolint:usetesting // see above
	require.NoError(t, err)
	defer os.RemoveAll(profile)
	arguments := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-component-update",
		"--disable-sync", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--user-data-dir=" + profile,
		"--enable-logging=stderr", "--virtual-time-budget=5000", "--dump-dom", url,
	}
	if os.Geteuid() == 0 {
		arguments = append(arguments, "--no-sandbox") // it does not start as root otherwise
	}
	var log bytes.Buffer
	browser := exec.CommandContext(ctx, testenv.Program(t, "chromium"), arguments...)
	browser.Stderr, browser.WaitDelay = &log, 5*time.Second
	document, err := browser.Output()
	require.NoError(t, err, log.String())
	assert.Empty(t, regexp.MustCompile(`.*:CONSOLE.*`).FindAllString(log.String(), -1))
	return string(document)
}
