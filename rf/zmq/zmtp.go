package zmq

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

// The ZeroMQ message transport protocol 3.0 (rfc.zeromq.org/spec/23), with NULL security.
const (
	greetingBytes = 64

	flagMore, flagLong, flagCommand = 1, 2, 4

	socketType = "\x0bSocket-Type"
	// request is an empty delimiter and one byte, since srsRAN ignores an empty request.
	request = "\x01\x00\x00\x01\xff"
	// replyHeaderBytes holds an empty delimiter and the start of a long frame.
	replyHeaderBytes = 11
	// maxMessageBytes is srsRAN's own limit.
	maxMessageBytes = 3_072_000 * sampleBytes
	// readsInTurn ends a socket's turn, so that a peer that never pauses cannot keep the timeout or Close from being seen.
	readsInTurn = 64
)

// errProtocol marks a peer that will never work, as opposed to one that has gone.
var errProtocol = errors.New("the peer is not srsRAN's ZeroMQ radio")

// connection is one end of a request and reply pair, on a descriptor that never blocks.
type connection struct {
	fd        int
	open      bool
	peerType  string // what the other end must be
	greeted   bool
	ready     bool
	remaining int // bytes of the current message's body
	reads     int // in this turn
	buffered  []byte
	storage   [512]byte
}

// begin takes over a descriptor and sends our half of the handshake.
func (c *connection) begin(fd int, ownType, peerType string) error {
	*c = connection{fd: fd, open: true, peerType: peerType}
	_ = unix.SetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_NODELAY, 1) // fails on ipc, which needs none
	if err := unix.SetNonblock(fd, true); err != nil {
		return err
	}
	hello := make([]byte, greetingBytes)
	copy(hello, "\xff\x00\x00\x00\x00\x00\x00\x00\x01\x7f\x03\x00NULL")
	command := "\x05READY" + socketType + "\x00\x00\x00\x03" + ownType
	return c.send(append(append(hello, flagCommand, byte(len(command))), command...))
}

func (c *connection) close() {
	if c.open {
		_ = unix.Close(c.fd) // there is nothing to be done about a failure
	}
	*c = connection{}
}

// send writes a few bytes, for which a live socket always has room.
func (c *connection) send(p []byte) error {
	n, err := unix.Write(c.fd, p)
	if err == nil && n < len(p) {
		return io.ErrShortWrite
	}
	return err
}

// settled turns the result of a system call that found nothing to do into zero bytes.
func settled(n int, err error) (int, error) {
	if errors.Is(err, syscall.EAGAIN) || errors.Is(err, syscall.EINTR) {
		return 0, nil
	}
	return max(n, 0), err
}

func (c *connection) receive(p []byte) (int, error) {
	if c.reads == readsInTurn {
		return 0, nil
	}
	c.reads++
	n, err := unix.Read(c.fd, p)
	if n == 0 && err == nil {
		return 0, io.EOF
	}
	return settled(n, err)
}

// next moves to the body of the next message, and reports whether it has begun to arrive.
func (c *connection) next() (bool, error) {
	for {
		used, body, err := c.parse(c.buffered)
		c.buffered = c.buffered[used:]
		if body || err != nil {
			return body, err
		}
		if used > 0 {
			continue
		}
		kept := copy(c.storage[:], c.buffered)
		n, err := c.receive(c.storage[kept:])
		c.buffered = c.storage[:kept+n]
		if n == 0 {
			return false, err
		}
	}
}

// parse takes the greeting, a command, a delimiter or the header of a body, if all of it is there.
func (c *connection) parse(in []byte) (used int, body bool, err error) {
	if !c.greeted {
		return c.parseGreeting(in)
	}
	if len(in) < 2 || in[0]&flagLong != 0 && len(in) < 9 {
		return 0, false, nil
	}
	flags, header, size := in[0], 2, uint64(in[1])
	if flags&flagLong != 0 {
		header, size = 9, binary.BigEndian.Uint64(in[1:])
	}
	switch {
	case flags&flagCommand != 0 && size <= uint64(len(c.storage)-header):
		end := header + int(size)
		if len(in) < end {
			return 0, false, nil
		}
		return end, false, c.command(in[header:end])
	case !c.ready || flags&^(flagMore|flagLong) != 0 || flags&flagMore != 0 && size > 0:
		return 0, false, fmt.Errorf("%w: it sent a frame that request and reply sockets do not", errProtocol)
	case size > maxMessageBytes:
		return 0, false, fmt.Errorf("%w: it sent a message of %d bytes, and the limit is %d", errProtocol, size, maxMessageBytes)
	}
	c.remaining = int(size)
	return header, flags&flagMore == 0, nil
}

func (c *connection) parseGreeting(in []byte) (used int, body bool, err error) {
	switch {
	case len(in) > 0 && in[0] != 0xff, len(in) > 10 && in[10] < 3:
		return 0, false, fmt.Errorf("%w: it does not speak ZMTP 3; check the port number", errProtocol)
	case len(in) < greetingBytes:
		return 0, false, nil
	case !bytes.HasPrefix(in[12:], []byte("NULL\x00")):
		return 0, false, fmt.Errorf("%w: it asks for authentication; check the port number", errProtocol)
	}
	c.greeted = true
	return greetingBytes, false, nil
}

func (c *connection) command(body []byte) error {
	if c.ready {
		return nil
	}
	_, value, _ := bytes.Cut(body, []byte(socketType))
	kind := "unnamed"
	if len(value) >= 4 {
		kind = string(value[4:min(len(value), 4+int(value[3]))])
	}
	if !strings.Contains(c.peerType, "/"+kind+"/") {
		return fmt.Errorf("%w: its socket is of type %.10q; tx_port at each end must meet rx_port at the other, with no tx_type or rx_type", errProtocol, kind)
	}
	c.ready = true
	return nil
}

// read copies what has arrived of the current body, straight from the socket where it can.
func (c *connection) read(p []byte) (n int, err error) {
	p = p[:min(len(p), c.remaining)]
	n = copy(p, c.buffered)
	c.buffered = c.buffered[n:]
	if n < len(p) {
		var more int
		more, err = c.receive(p[n:])
		n += more
	}
	c.remaining -= n
	return n, err
}
