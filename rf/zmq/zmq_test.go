package zmq

import (
	"bufio"
	"fmt"
	"net"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/rf"
)

const subframe = 1920

var _ rf.Transmitter = (*Radio)(nil)

// lab is a folder of sockets, and the eNB of testdata/enb.py that uses them.
type lab struct {
	t              *testing.T
	folder         string
	ports          int
	noise          string
	pause          string
	frequency      float64
	uplinkAntennas int
	// primary is the first port of the carrier that the UE uses.
	primary int
	heard   *bufio.Scanner
	stop    func()
	logs    []string
}

func newLab(t *testing.T, ports int) *lab {
	t.Parallel()
	return newLoneLab(t, ports)
}

func newLoneLab(t *testing.T, ports int) *lab {
	folder, err := os.MkdirTemp("", "zmq") //nolint:usetesting // a socket's path must be short
	require.NoError(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(folder) })
	return &lab{t: t, folder: folder, ports: ports, noise: "0", pause: "0"}
}

func (l *lab) startENB() {
	cmd := exec.Command(testenv.Program(l.t, "/usr/bin/python3"), "testdata/enb.py", strconv.Itoa(subframe), strconv.Itoa(l.ports), l.folder, l.noise, l.pause)
	out, err := cmd.StdoutPipe()
	require.NoError(l.t, err)
	cmd.Stderr = os.Stderr
	require.NoError(l.t, cmd.Start())
	l.stop = func() { _, _ = cmd.Process.Kill(), cmd.Wait() }
	l.t.Cleanup(l.stop)
	l.heard = bufio.NewScanner(out)
	require.True(l.t, l.heard.Scan(), "the eNB needs python3-zmq: run `make deps`")
}

func (l *lab) open(extra string, timeout time.Duration) *Radio {
	args := extra
	if !strings.Contains(extra, "base_srate") {
		args += ",base_srate=1.92e6"
	}
	for i := range l.ports {
		args += fmt.Sprintf(",rx_port%d=ipc://%s/down%[1]d,tx_port%[1]d=ipc://%[2]s/up%[1]d", i, l.folder)
	}
	r, err := Open(args, Options{Frequency: l.frequency, UplinkAntennas: l.uplinkAntennas, Timeout: timeout, Log: func(m string) { l.logs = append(l.logs, m) }})
	require.NoError(l.t, err)
	l.t.Cleanup(func() { _ = r.Close() })
	return r
}

func buffersFor(r *Radio, n int) [][]complex64 {
	buffers := make([][]complex64, r.Info().Channels)
	for i := range buffers {
		buffers[i] = make([]complex64, n)
	}
	return buffers
}

// converse acts as the UE: it reads odd pieces and answers 3 ms on with the eNB's
// own time of that sample, which must be where the eNB then hears it.
func (l *lab) converse(r *Radio) (end int64) {
	buffers := buffersFor(r, subframe+37)
	const marks = 30
	for i := range marks + 20 {
		n, at, err := r.Read(buffers)
		require.NoError(l.t, err)
		if i == 0 {
			end = at
		}
		require.Equal(l.t, end, at)
		end += int64(n)
		if i < 5 || i >= 5+marks {
			continue
		}
		theirs := real(buffers[0][0]) - 1
		for port, buffer := range buffers {
			require.Equal(l.t, complex(theirs+float32(n), float32(l.primary+port)), buffer[n-1])
		}
		ahead := n + 3*subframe - 11
		burst := make([]complex64, subframe)
		burst[subframe-1] = complex(theirs+float32(ahead+subframe-1), 0)
		require.NoError(l.t, r.Write(burst, at+int64(ahead), true))
	}
	for range marks {
		require.True(l.t, l.heard.Scan())
		fields := strings.Fields(l.heard.Text())
		require.Equal(l.t, []string{strconv.Itoa(l.primary), fields[2], fields[2]}, fields, "port, arrival, and when it was meant to arrive")
	}
	return end
}

func TestLockStepWithLibzmq(t *testing.T) {
	for _, c := range []struct {
		ports        int
		noise, pause string
	}{{1, "0", "0"}, {2, "0", "0"}, {2, "0.5", "0"}, {1, "0", "0.7"}, {2, "0.5", "0.7"}} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			l := newLab(t, c.ports)
			l.noise, l.pause = c.noise, c.pause
			l.startENB()
			r := l.open("", 0)
			l.converse(r)
			assert.NotContains(t, strings.Join(l.logs, "\n"), "already running")
			assert.ErrorIs(t, r.Write(make([]complex64, 5), r.position-2*subframe, true), rf.ErrLate)
			assert.ErrorContains(t, r.Write(make([]complex64, 5), r.position+200*subframe, true), "100 ms")
		})
	}
}

func TestTheUERestarts(t *testing.T) {
	for _, ports := range []int{1, 2} {
		t.Run(strconv.Itoa(ports), func(t *testing.T) {
			l := newLab(t, ports)
			l.startENB()
			for range 3 {
				r := l.open("", 0)
				l.converse(r)
				require.NoError(t, r.Close())
			}
			assert.Contains(t, strings.Join(l.logs, "\n"), "already running")
		})
	}
}

func TestTheLastUEStoppedInsideASubframe(t *testing.T) {
	l := newLab(t, 1)
	l.startENB()
	r := l.open("", 0)
	l.converse(r)
	r.air.released += 777
	require.NoError(t, r.await(func() bool { return !r.up[0].owes(&r.air) }))
	require.NoError(t, r.Close())
	l.converse(l.open("", 0))
}

func TestTheENBStartsLateAndRestarts(t *testing.T) {
	l := newLab(t, 2)
	r := l.open("trx_timeout_ms=20", 300*time.Millisecond)
	_, _, err := r.Read(buffersFor(r, 100))
	require.ErrorIs(t, err, ErrSilent)
	assert.ErrorContains(t, err, "nothing answers at rx_port1=ipc://")
	assert.Contains(t, l.logs[0], "nothing connects to tx_port0=ipc://")

	r.options.Timeout = defaultTimeout
	l.startENB()
	end := l.converse(r)
	l.stop()
	l.startENB()
	for at := end; at >= end; {
		_, at, err = r.Read(buffersFor(r, 100))
		require.NoError(t, err)
	}
	l.converse(r)
	assert.Contains(t, strings.Join(l.logs, "\n"), "closed the connection")
}

func TestFailOnDisconnect(t *testing.T) {
	l := newLab(t, 1)
	l.startENB()
	r := l.open("fail_on_disconnect=true,trx_timeout_ms=10000", 0)
	l.converse(r)
	l.stop()
	var err error
	for err == nil {
		_, _, err = r.Read(buffersFor(r, 100))
	}
	assert.ErrorContains(t, err, "closed the connection")
}

func TestAWrongBaseRateIsNamed(t *testing.T) {
	l := newLab(t, 1)
	l.startENB()
	for range 2 { // a new eNB, then a running one
		r := l.open("base_srate=3.84e6", 0)
		_, _, err := r.Read(buffersFor(r, 100))
		require.ErrorIs(t, err, ErrRate)
		assert.ErrorContains(t, err, "set base_srate=1.92e6")
		require.NoError(t, r.Close())
		r = l.open("", 0)
		l.converse(r)
		require.NoError(t, r.Close())
	}
}

func TestAMissingPortIsNamed(t *testing.T) {
	l := newLab(t, 2)
	l.startENB()
	l.ports = 1
	r := l.open("", 2*time.Second)
	var err error
	for err == nil {
		_, _, err = r.Read(buffersFor(r, subframe))
	}
	require.ErrorIs(t, err, ErrSilent)
	assert.ErrorContains(t, err, "no samples come from rx_port0")
	assert.ErrorContains(t, err, "rx_port1")
}

func TestAStallOfTheHostIsNotTakenForSilence(t *testing.T) {
	l := newLab(t, 1)
	l.startENB()
	r := l.open("", 0)
	l.converse(r)
	looks := 0
	met, err := r.serve(100*time.Millisecond, func() bool {
		looks++
		if looks == 2 {
			time.Sleep(200 * time.Millisecond)
		}
		return looks == 3
	})
	assert.True(t, met, err)
}

func TestCloseInterruptsRead(t *testing.T) {
	r := newLab(t, 1).open("", time.Hour)
	time.AfterFunc(20*time.Millisecond, func() { _ = r.Close() })
	_, _, err := r.Read(buffersFor(r, 100))
	assert.ErrorIs(t, err, rf.ErrClosed)
	assert.ErrorIs(t, r.Write(nil, 0, true), rf.ErrClosed)
	assert.NoError(t, r.Close())
}

func TestSteadyStateDoesNotAllocate(t *testing.T) {
	l := newLoneLab(t, 2)
	l.startENB()
	r := l.open("", 0)
	buffers, burst := buffersFor(r, subframe), make([]complex64, subframe)
	assert.Zero(t, testing.AllocsPerRun(50, func() {
		_, at, err := r.Read(buffers)
		if err != nil || r.Write(burst, at+4*subframe, false) != nil {
			t.Fail()
		}
	}))
}

func ready(kind string) string {
	hello := "\xff\x00\x00\x00\x00\x00\x00\x00\x01\x7f\x03\x00NULL" + strings.Repeat("\x00", 48)
	return hello + "\x04\x19\x05READY" + socketType + "\x00\x00\x00\x03" + kind
}

func TestOtherServersOnTheDownlinkPort(t *testing.T) {
	for reply, want := range map[string]string{
		"SSH-2.0-OpenSSH\r\n":               "does not speak ZMTP 3",
		ready("PUB"):                        `type "PUB"`,
		ready("REP") + "\x01\x00\x00\x04ab": "not whole float samples",
		ready("REP") + "\x01\x00\x02\x00\x00\x00\x01\x00\x00\x00\x00": "the limit is",
	} {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		require.NoError(t, err)
		go func() {
			if conn, err := listener.Accept(); err == nil {
				t.Cleanup(func() { _ = conn.Close() })
				_, _ = conn.Write([]byte(reply))
			}
		}()
		r, err := Open("rx_port=tcp://"+listener.Addr().String(), Options{})
		require.NoError(t, err)
		_, _, err = r.Read(buffersFor(r, 10))
		assert.ErrorContains(t, err, want)

		_, err = Open("rx_port=ipc://unused,tx_port=tcp://"+listener.Addr().String(), Options{})
		assert.ErrorContains(t, err, "is in use")
		_, _ = r.Close(), listener.Close()
	}
}

func TestDeviceArguments(t *testing.T) {
	c, err := parseArgs(` "tx_port=tcp://*:2001, rx_port = tcp://localhost:2000,id=ue,base_srate=11.52e6,rx_port1=tcp://[::1]:2100,rx_freq0=2680e6,"`)
	require.NoError(t, err)
	assert.Equal(t, 11.52e6, c.rate)
	assert.Equal(t, 2680e6, c.carriers[0].frequency)
	assert.Equal(t, []string{":2001", "localhost:2000", "[::1]:2100"}, []string{c.send[0].address, c.receive[0].address, c.receive[1].address})

	const rx = "rx_port=tcp://localhost:2000,"
	for args, want := range map[string]string{
		"":                               "no rx_port",
		"auto":                           "not key=value",
		rx + "base_rate=1e6":             "did you mean base_srate?",
		rx + "txport1=x":                 "did you mean tx_port1?",
		rx + "base_srate=23.04":          "the rate must be",
		rx + "rx_port0=ipc://a":          "has set this port already",
		rx + "rx_port2=ipc://a":          "no port 1",
		rx + "rx_port20=ipc://a":         "at most 20",
		rx + "tx_port=localhost:2001":    "tcp://HOST:PORT",
		rx + "tx_port=tcp://*:99999":     "tcp://HOST:PORT",
		rx + "tx_type=pub":               "request and reply",
		rx + "rx_format=sc16":            "float",
		rx + "tx" + rx[2:]:               "are the same",
		rx + rx:                          "twice",
		"rx_port=tcp://*:2000":           "needs a host",
		rx + "fail_on_disconnect=mostly": "true or false",
	} {
		_, err := parseArgs(args)
		assert.ErrorContains(t, err, want, args)
	}
}

func FuzzDeviceArguments(f *testing.F) {
	f.Add(exampleArgs)
	f.Fuzz(func(t *testing.T, args string) {
		if c, err := parseArgs(args); err == nil {
			assert.NotEmpty(t, c.receive)
			assert.GreaterOrEqual(t, c.rate, minRate)
		}
	})
}

func FuzzFrames(f *testing.F) {
	f.Add([]byte("\x04\x19\x05READY" + socketType + "\x00\x00\x00\x03REP" + request))
	f.Fuzz(func(t *testing.T, in []byte) {
		c := connection{greeted: true, peerType: "/REP/"}
		for {
			used, _, err := c.parse(in)
			require.LessOrEqual(t, c.remaining, maxMessageBytes)
			in = in[used:]
			if used == 0 || err != nil {
				return
			}
		}
	})
}
