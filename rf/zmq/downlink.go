package zmq

import (
	"context"
	"fmt"
	"net"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const dialTimeout = time.Second

var requestBytes = []byte(request)

// downlink is one antenna's stream from the eNB: a request socket that connects.
type downlink struct {
	endpoint
	connection
	dialErr  error
	asked    bool
	received int64 // bytes since the connection began
	discard  int64 // bytes to pass over before into
	into     []byte
	replies  replies
}

// replies is what the messages of a connection say about the sender.
type replies struct {
	count       int
	first, most int  // lengths in samples
	signal      bool // a discarded byte was not zero
}

func (d *downlink) reset() {
	d.close()
	*d = downlink{endpoint: d.endpoint}
}

// dial makes one attempt to connect.
func (d *downlink) dial(ctx context.Context) {
	dialer := net.Dialer{Timeout: dialTimeout}
	conn, err := dialer.DialContext(ctx, d.network, d.address)
	d.dialErr = err
	if err != nil {
		return
	}
	defer conn.Close()
	fd, err := duplicate(conn.(syscall.Conn))
	if err == nil {
		err = d.begin(fd, "REQ", "/REP/ROUTER/")
	}
	d.dialErr = err
	if err != nil {
		d.close()
	}
}

// duplicate returns a descriptor that the runtime's poller does not watch: it
// would wake a pinned thread through the scheduler.
func duplicate(conn syscall.Conn) (fd int, err error) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return 0, err
	}
	if controlErr := raw.Control(func(own uintptr) { fd, err = unix.FcntlInt(own, unix.F_DUPFD_CLOEXEC, 0) }); controlErr != nil {
		return 0, controlErr
	}
	return fd, err
}

func (d *downlink) wants() bool { return d.discard > 0 || len(d.into) > 0 }

// pump takes what has arrived of the bytes that are wanted. It never blocks.
func (d *downlink) pump(scratch []byte) error {
	d.reads = 0
	for d.open && d.wants() {
		if d.remaining == 0 {
			if begun, err := d.nextReply(); !begun {
				return err
			}
			continue
		}
		target := d.into
		if d.discard > 0 {
			target = scratch[:min(int64(len(scratch)), d.discard)]
		}
		n, err := d.read(target)
		d.received += int64(n)
		if d.discard > 0 {
			d.discard -= int64(n)
			d.replies.signal = d.replies.signal || !allZero(target[:n])
		} else {
			d.into = d.into[n:]
		}
		if err != nil || n < len(target) && d.remaining > 0 {
			return err
		}
	}
	return nil
}

// nextReply asks for the following reply as soon as one begins, so that the eNB need not wait for us.
func (d *downlink) nextReply() (bool, error) {
	begun, err := d.next()
	if err == nil && begun && d.remaining%sampleBytes != 0 {
		err = fmt.Errorf("%w: a reply of %d bytes is not whole float samples; leave out its tx_format", errProtocol, d.remaining)
	}
	if err == nil && d.ready && (begun || !d.asked) {
		d.asked, err = true, d.send(requestBytes)
	}
	if samples := d.remaining / sampleBytes; begun && samples > 0 {
		d.replies.count++
		if d.replies.count == 1 {
			d.replies.first = samples
		}
		d.replies.most = max(d.replies.most, samples)
	}
	return begun && err == nil, err
}

func allZero(p []byte) bool {
	for i, b := range p {
		// A float's sign does not make it a signal.
		if b != 0 && (b != 0x80 || i%4 != 3) {
			return false
		}
	}
	return true
}
