package zmq

import (
	"context"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// stray connects to one of the lab's sockets, says something and stays.
func (l *lab) stray(socket, text string) {
	var conn net.Conn
	require.Eventually(l.t, func() bool {
		var err error
		conn, err = net.Dial("unix", l.folder+"/"+socket)
		return err == nil
	}, time.Minute, 5*time.Millisecond)
	l.t.Cleanup(func() { _ = conn.Close() })
	_, _ = io.WriteString(conn, text) // it may have been dropped already
}

// server answers each connection to one of the lab's sockets.
func (l *lab) server(socket string, answer func(net.Conn)) net.Listener {
	listener, err := net.Listen("unix", l.folder+"/"+socket)
	require.NoError(l.t, err)
	l.t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			answer(conn)
			_ = conn.Close()
		}
	}()
	return listener
}

const httpRequest = "GET / HTTP/1.1\r\n\r\n"

func TestStrayConnectionsDoNotKeepTheENBOut(t *testing.T) {
	l := newLab(t, 1)
	r := l.open("", 0)
	l.stray("up0", httpRequest)
	l.stray("up0", "")
	l.startENB()
	l.converse(r)
	assert.Contains(t, strings.Join(l.logs, "\n"), "does not speak ZMTP")
}

func TestStrayConnectionsDoNotEndTheCombiner(t *testing.T) {
	l := newLab(t, 1)
	answered := make(chan struct{}, 1)
	other := l.server("upA", func(conn net.Conn) {
		_, _ = io.WriteString(conn, "SSH-2.0\r\n")
		_, _ = io.Copy(io.Discard, conn)
		select {
		case answered <- struct{}{}:
		default:
		}
	})
	ctx, cancel := context.WithCancel(t.Context())
	ended := make(chan error)
	go func() {
		ended <- Combine(ctx, l.ends("up0", "down0")+rate, []string{l.ends("downA", "upA")}, Options{})
	}()
	for _, text := range []string{httpRequest, ready("SUB"), ""} {
		l.stray("up0", text)
		l.stray("downA", text)
	}
	<-answered
	require.NoError(t, other.Close())
	l.startENB()
	r, err := Open(l.ends("upA", "downA")+rate, Options{Timeout: time.Minute})
	require.NoError(t, err)
	defer r.Close()
	l.converse(r)
	cancel()
	assert.NoError(t, <-ended)
}

func TestAPeerThatSendsNoSamplesTimesOutHoweverBusy(t *testing.T) {
	for name, frame := range map[string]string{"PING": "\x04\x07\x04PING\x00\x00", "delimiter": "\x01\x00", "empty reply": "\x01\x00\x00\x00"} {
		t.Run(name, func(t *testing.T) {
			l := newLab(t, 1)
			l.server("down", func(conn net.Conn) {
				go func() { _, _ = io.Copy(io.Discard, conn) }()
				flood := strings.Repeat(frame, 10_000)
				_, err := io.WriteString(conn, ready("REP"))
				for err == nil {
					_, err = io.WriteString(conn, flood)
				}
			})
			r, err := Open("rx_port=ipc://"+l.folder+"/down", Options{Timeout: 100 * time.Millisecond})
			require.NoError(t, err)
			defer r.Close()
			_, _, err = r.Read(buffersFor(r, 100))
			require.Error(t, err)
			if name != "empty reply" { // whose requests may also fill the socket
				assert.ErrorIs(t, err, ErrSilent)
			}
		})
	}
}
