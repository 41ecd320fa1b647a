//go:build cgo && linux

package virtualsdr_test

import (
	"errors"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/hwtest/internal/sandbox"
	v "github.com/lteue/lteue/hwtest/internal/virtualsdr"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rf/soapy"
)

// serve starts a server and waits until it listens.
func serve(t *testing.T, network, address, program string, arguments ...string) *os.Process {
	server := exec.Command(program, arguments...)
	server.Stdout, server.Stderr = os.Stdout, os.Stderr
	testenv.Start(t, server)
	require.Eventually(t, func() bool {
		conn, err := net.Dial(network, address)
		return err == nil && conn.Close() == nil
	}, 20*time.Second, 20*time.Millisecond)
	return server.Process
}

// pingThrough attaches by way of a server, which reads ahead, so that lock-step is impossible. A slow clock
// leaves a busy host time to reply. A try in which it was late all the same proves nothing, and is repeated more slowly.
func pingThrough(t *testing.T, address string, model *v.Personality) {
	const tries = 6
	for try := 1; ; try++ {
		l := newLink(t, v.Config{Personality: model, Pace: 0.25 / float64(int(1)<<min(try, 4))}, simcell.For(6, 1, 1))
		l.args = l.device.RemoteArgs(address)
		l.config.UE.Ping.Count, l.config.Timeout = 3, 500*time.Millisecond
		summary, err := l.run()
		l.device.TakeViolations() // a busy server may take the order to stop before the last datagram
		if behind := summary.Late > 0 || summary.Radio.Stats != (rf.Stats{}); err == nil || !behind || try == tries {
			require.NoError(t, err, "%+v", summary.Radio)
			assert.Positive(t, summary.Ping.Received)
			return
		}
		t.Logf("the host fell behind (%+v): %v", summary.Radio.Stats, err)
	}
}

func TestThroughSoapyRemote(t *testing.T) {
	program, bus := testenv.Program(t, "SoapySDRServer"), testenv.Program(t, "dbus-daemon")
	v.Install(t)
	if !sandbox.Isolate(t) {
		return
	}
	const address = "127.0.0.1:55132"
	// The server exits without a D-Bus. On one of its own it finds no Avahi to announce it.
	socket := filepath.Join(t.TempDir(), "bus")
	t.Setenv("DBUS_SYSTEM_BUS_ADDRESS", "unix:path="+socket)
	serve(t, "unix", socket, bus, "--session", "--nofork", "--address=unix:path="+socket)
	server := serve(t, "tcp", address, program, "--bind="+address)

	open := func(model *v.Personality, channels int) *rig {
		g := newRig(t, v.Config{Personality: model, Pace: 1, Delay: 40}, 1.92e6,
			soapy.Options{Rate: 1.92e6, Transmit: true, Channels: channels, Delay: new(40)})
		require.NoError(t, g.tryOpen(g.device.RemoteArgs(address)), g.log())
		return g
	}
	for profile, g := range map[string]func() *rig{
		"USRP B2xx": func() *rig { return open(v.B210, 2) },
		"LimeSDR":   func() *rig { return open(v.LimeUSB, 1) },
	} {
		g := g()
		assert.Equal(t, profile, g.Device().Profile)
		// Reads shorter than a datagram, and a lead that a busy host can keep.
		for channel := range g.buffers {
			g.buffers[channel] = g.buffers[channel][:50]
		}
		for i := range 200 {
			if i == 100 {
				g.device.Inject(v.SilentGap, 777)
			}
			if err := g.subframe(200, i%5 == 4); !errors.Is(err, rf.ErrLate) {
				require.NoError(t, err)
			}
		}
		heard, misplaced := g.air.tally()
		assert.Positive(t, heard)
		assert.Zero(t, misplaced)
		assert.GreaterOrEqual(t, g.Stats().LostSamples, int64(777))
		assert.Empty(t, g.device.TakeViolations())
		require.NoError(t, g.Close())
		g.device.TakeViolations() // a busy server may take the order to stop before the last datagram
	}

	for _, model := range []*v.Personality{v.B210, v.LimeUSB} {
		pingThrough(t, address, model)
	}

	// A server that is slow to answer is waited for, and one that dies is reported.
	require.NoError(t, server.Signal(syscall.SIGSTOP))
	time.AfterFunc(400*time.Millisecond, func() { _ = server.Signal(syscall.SIGCONT) })
	g := open(v.B210, 1)
	g.read()
	require.NoError(t, server.Kill())
	var err error
	for err == nil {
		_, _, err = g.Read(g.buffers)
	}
	assert.ErrorIs(t, err, soapy.ErrLost)
}
