package sandbox

import (
	"flag"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv"
)

const isolatedVariable = "LTEUE_TEST_ISOLATED"

// Inside reports whether this process was started by Isolate.
func Inside() bool { return os.Getenv(isolatedVariable) != "" }

// Isolate runs the test again, with more environment, in a process that has only loopback and no privileges
// on the host: SoapyRemote and UHD broadcast on every interface. It returns true inside, where the test goes on.
func Isolate(t *testing.T, environment ...string) bool {
	t.Helper()
	ip := testenv.Program(t, "ip")
	if Inside() {
		require.NoError(t, exec.Command(ip, "link", "set", "lo", "up").Run())
		return true
	}
	pattern := "^" + strings.ReplaceAll(regexp.QuoteMeta(t.Name()), "/", "$/^") + "$"
	arguments := []string{"-test.v", "-test.timeout=8m", "-test.run=" + pattern}
	flag.Visit(func(f *flag.Flag) {
		if !strings.HasPrefix(f.Name, "test.") {
			arguments = append(arguments, "-"+f.Name+"="+f.Value.String())
		}
	})
	cmd := exec.Command(os.Args[0], arguments...)
	cmd.Env = slices.Concat(os.Environ(), environment, []string{isolatedVariable + "=1"})
	cmd.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:  syscall.CLONE_NEWUSER | syscall.CLONE_NEWNET,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}},
		Pdeathsig:   syscall.SIGKILL,
	}
	// Pdeathsig is sent when the parent's thread ends.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	output, err := cmd.CombinedOutput()
	if cmd.Process == nil {
		testenv.Lacks(t, "a kernel that grants user and network namespaces ("+err.Error()+")")
	}
	t.Logf("inside the namespace:\n%s", output)
	require.NoError(t, err)
	if strings.Contains(string(output), "--- SKIP: "+t.Name()+" (") {
		t.SkipNow()
	}
	require.Contains(t, string(output), "--- PASS: "+t.Name()+" (")
	return false
}
