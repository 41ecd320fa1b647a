package testenv

import (
	"os/exec"
	"runtime"
	"syscall"
	"testing"
)

// Start starts a program that dies with the test, even if the test's process is killed.
// The channel closes once the program has ended.
func Start(tb testing.TB, program *exec.Cmd) (ended <-chan struct{}) {
	tb.Helper()
	started, done := make(chan error), make(chan struct{})
	program.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	go func() {
		defer close(done)
		// The signal comes when the parent thread ends, as any thread does that a worker takes over.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		err := program.Start()
		started <- err
		if err == nil {
			_ = program.Wait() // ProcessState has the status
		}
	}()
	if err := <-started; err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() {
		_ = program.Process.Kill() // it may have ended
		<-done
	})
	return done
}
