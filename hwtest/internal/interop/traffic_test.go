package interop

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/lteue/lteue/rt/event"
)

const port = 5001

var payload = bytes.Repeat([]byte("0123456789abcdef"), 80)

// socket counts the datagrams that arrive in one namespace.
type socket struct {
	*net.UDPConn
	whole, damaged atomic.Int64
}

func (l *lab) listen(namespace string) *socket {
	s, opened := &socket{}, make(chan error)
	go func() {
		runtime.LockOSThread() // for good, so that no other goroutine finds itself in the namespace
		file, err := os.Open("/run/netns/" + namespace)
		if err == nil {
			defer file.Close()
			err = unix.Setns(int(file.Fd()), unix.CLONE_NEWNET)
		}
		if err == nil {
			s.UDPConn, err = net.ListenUDP("udp4", &net.UDPAddr{Port: port})
		}
		opened <- err
		if err == nil {
			s.count()
		}
	}()
	require.NoError(l, <-opened)
	raw, err := s.SyscallConn()
	require.NoError(l, err)
	require.NoError(l, raw.Control(func(fd uintptr) { err = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, 1<<26) }))
	require.NoError(l, err)
	l.Cleanup(func() { _ = s.Close() })
	return s
}

func (s *socket) count() {
	buffer := make([]byte, 2*len(payload))
	for {
		switch n, err := s.Read(buffer); {
		case err != nil:
			return
		case bytes.Equal(buffer[:n], payload):
			s.whole.Add(1)
		default:
			s.damaged.Add(1)
		}
	}
}

func (s *socket) send(to netip.Addr, datagrams int) {
	for range datagrams {
		_, _ = s.WriteToUDPAddrPort(payload, netip.AddrPortFrom(to, port)) // a full queue is what a load is for
	}
}

func (s *socket) megabits() float64 { return float64(s.whole.Load()) * float64(8*len(payload)) / 1e6 }

// address waits for the TUN device of the UE.
func (l *lab) address() (address netip.Addr) {
	require.Eventually(l, func() bool {
		text, _ := exec.Command("ip", "-n", l.handset, "-4", "-o", "address").Output()
		address, _ = netip.ParseAddr(regexp.MustCompile(`172\.16\.0\.\d+`).FindString(string(text)))
		return address.IsValid()
	}, patience, 50*time.Millisecond, "the UE did not attach")
	return address
}

// latest decodes the last whole line of an event in a process's JSON output.
func (p *process) latest(name string) (e event.Summary) {
	text := p.output()
	if at := strings.LastIndex(text[:strings.LastIndex(text, "\n")+1], `{"event":"`+name+`"`); at >= 0 {
		require.NoError(p.lab, json.NewDecoder(strings.NewReader(text[at:])).Decode(&e))
	}
	return e
}

// megabytes returns a field of the process's status, such as VmRSS.
func (p *process) megabytes(field string) float64 {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.Process.Pid))
	require.NoError(p.lab, err, p.output())
	_, after, _ := strings.Cut(string(status), field+":")
	kilobytes, err := strconv.ParseFloat(strings.Fields(after)[0], 64)
	require.NoError(p.lab, err)
	return kilobytes * 1024 / 1e6
}

// cpu returns the time that all of the process's threads have run.
func (p *process) cpu() time.Duration {
	const scheduled = 2 // with the inverted PID, this makes the clock of clock_getcpuclockid
	var t unix.Timespec
	require.NoError(p.lab, unix.ClockGettime(int32(^p.Process.Pid<<3|scheduled), &t))
	return time.Duration(t.Nano())
}
