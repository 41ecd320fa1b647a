package zmq

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// timeline is the time that the uplinks share. Each is zero wherever nothing was written.
type timeline struct {
	zeros    []complex64
	released int64 // samples before this may be sent, and can no longer be written
}

// put stores a burst, for which the ring must have room.
func (u *uplink) put(samples []complex64, at int64) {
	n := copy(u.ring[at%int64(len(u.ring)):], samples)
	copy(u.ring, samples[n:])
	u.written = at + int64(len(samples))
}

// uplink is one antenna's stream to the eNB: a reply socket that binds.
type uplink struct {
	endpoint
	connection
	listener   net.Listener
	listenerFD int
	accepted   time.Time
	// ring is nil unless the port is a carrier's uplink, and written is the end of the last burst.
	ring    []complex64
	written int64

	requested bool
	sent, end int64  // bytes of the timeline; a reply is under way while they differ
	header    []byte // what has yet to be sent of it
	headerBuf [replyHeaderBytes]byte
	pieces    [2][]byte
}

func (u *uplink) listen() (err error) {
	if stat, err := os.Lstat(u.address); u.network == "unix" && err == nil && stat.Mode().Type() == fs.ModeSocket {
		_ = os.Remove(u.address) // left by a killed run; Listen reports a failure
	}
	listener, err := net.Listen(u.network, u.address)
	if errors.Is(err, syscall.EADDRINUSE) {
		return fmt.Errorf("%s is in use: stop the other UE, or check that tx_port and rx_port are not swapped (the eNB's rx_port is our tx_port)", u.endpoint)
	}
	if err != nil {
		return fmt.Errorf("%s: %w: tx_port must be an address of this host, such as tcp://*:2001", u.endpoint, err)
	}
	u.listenerFD, err = duplicate(listener.(syscall.Conn))
	if err != nil {
		return errors.Join(err, listener.Close())
	}
	u.listener = listener
	return nil
}

func (u *uplink) stopListening() {
	if u.listener != nil {
		_, _ = unix.Close(u.listenerFD), u.listener.Close() // there is nothing to be done about a failure
	}
}

func (u *uplink) reset() {
	u.close()
	u.requested, u.sent, u.end, u.header = false, 0, 0, nil
}

// accept takes a waiting connection, if there is one. It displaces one that has had its time to greet and has not.
func (u *uplink) accept() {
	const greetWithin = 500 * time.Millisecond
	if u.ready || u.open && time.Since(u.accepted) < greetWithin {
		return
	}
	syscall.ForkLock.RLock()
	fd, _, err := unix.Accept(u.listenerFD)
	if err == nil {
		unix.CloseOnExec(fd)
	}
	syscall.ForkLock.RUnlock()
	if err != nil {
		return
	}
	u.reset()
	u.accepted = time.Now()
	if u.begin(fd, "REP", "/REQ/DEALER/") != nil {
		u.close()
	}
}

func (u *uplink) sending() bool { return u.sent < u.end }

func (u *uplink) owes(t *timeline) bool { return u.sent < t.released*sampleBytes }

// pump sends what has been released, if it has been asked for. It never blocks.
func (u *uplink) pump(t *timeline, scratch []byte) error {
	if !u.open || !u.owes(t) {
		return nil
	}
	if !u.sending() {
		if err := u.takeRequests(scratch); err != nil || !u.requested {
			return err
		}
		size := min(t.released*sampleBytes-u.sent, ringBlocks*int64(len(t.zeros))*sampleBytes, maxMessageBytes)
		u.header = binary.BigEndian.AppendUint64(append(u.headerBuf[:0], flagMore, 0, flagLong), uint64(size))
		u.requested, u.end = false, u.sent+size
	}
	for u.sending() {
		piece, inRing := u.nextPiece(t)
		u.pieces = [2][]byte{u.header, piece}
		n, err := settled(unix.Writev(u.fd, u.pieces[:]))
		ofHeader := min(n, len(u.header))
		u.header, n = u.header[ofHeader:], n-ofHeader
		u.sent += int64(n)
		if inRing {
			clear(piece[:n])
		}
		if n < len(piece) {
			return err
		}
	}
	return nil
}

func (u *uplink) nextPiece(t *timeline) (piece []byte, inRing bool) {
	piece = asBytes(t.zeros)
	inRing = u.ring != nil && u.sent < u.written*sampleBytes
	if inRing {
		ring := asBytes(u.ring)
		piece = ring[u.sent%int64(len(ring)):]
	}
	return piece[:min(int64(len(piece)), u.end-u.sent)], inRing
}

// takeRequests reads until it has a request and nothing more is in hand. What a request holds is ignored.
func (u *uplink) takeRequests(scratch []byte) error {
	u.reads = 0
	for !u.requested || len(u.buffered) > 0 {
		if u.remaining > 0 {
			if n, err := u.read(scratch); n == 0 {
				return err
			}
			continue
		}
		begun, err := u.next()
		if !begun {
			return err
		}
		u.requested = true
	}
	return nil
}
