package testenv_test

import (
	"os/exec"
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv"
)

// The main thread never ends, so the test must not run on it.
func init() { runtime.LockOSThread() }

func TestProgramOutlivesOtherThreads(t *testing.T) {
	program := exec.Command("cat")
	input, err := program.StdinPipe()
	require.NoError(t, err)
	ended := testenv.Start(t, program)
	var threads sync.WaitGroup
	for range 200 {
		threads.Go(runtime.LockOSThread)
	}
	threads.Wait()
	require.NoError(t, input.Close())
	<-ended
	require.True(t, program.ProcessState.Success(), program.ProcessState)
}
