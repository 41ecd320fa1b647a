package zmq

import (
	"errors"
	"fmt"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/lteue/lteue/rf"
)

// lostError says that the peer has closed a connection.
type lostError struct{ endpoint endpoint }

func (e *lostError) Error() string {
	return fmt.Sprintf("the eNB closed the connection of %s", e.endpoint)
}

func linkError(e endpoint, err error) error {
	if errors.Is(err, errProtocol) {
		return fmt.Errorf("%s: %w", e, err)
	}
	return &lostError{e}
}

func wakePipe() (ends [2]int, err error) {
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	err = unix.Pipe(ends[:])
	if err == nil {
		unix.CloseOnExec(ends[0])
		unix.CloseOnExec(ends[1])
	}
	return ends, err
}

// pump moves every stream as far as it will go without blocking.
func (r *Radio) pump() error {
	for i := range r.up {
		if err := r.up[i].pump(&r.air, r.scratch); err != nil {
			return linkError(r.up[i].endpoint, err)
		}
	}
	for i := range r.down {
		if err := r.down[i].pump(r.scratch); err != nil {
			return linkError(r.down[i].endpoint, err)
		}
	}
	return nil
}

// serve pumps until a condition holds, for a limited time, and reports whether it does.
// A stall of the whole host hardly counts, since the peer could not answer in it.
func (r *Radio) serve(limit time.Duration, done func() bool) (bool, error) {
	const nap = 25 * time.Millisecond
	var last time.Time
	for {
		if err := r.pump(); err != nil {
			return false, err
		}
		if done() {
			return true, nil
		}
		now := time.Now()
		if !last.IsZero() {
			limit -= min(now.Sub(last), 2*nap)
		}
		last = now
		if limit <= 0 {
			return false, nil
		}
		if err := r.sleep(min(limit, nap)); err != nil {
			return false, err
		}
	}
}

// await pumps until a condition holds. It logs a long wait, and gives up at the timeout.
func (r *Radio) await(done func() bool) error {
	notice := min(r.config.notice, r.options.Timeout)
	met, err := r.serve(notice, done)
	if !met && err == nil && notice < r.options.Timeout {
		r.log("waiting: %s", r.stalled())
		met, err = r.serve(r.options.Timeout-notice, done)
	}
	if !met && err == nil {
		return r.silence()
	}
	return err
}

func (r *Radio) silence() error {
	return fmt.Errorf("%w after %v: %s", ErrSilent, r.options.Timeout, r.stalled())
}

// sleep blocks the thread until a socket that has work can do it.
func (r *Radio) sleep(limit time.Duration) error {
	r.polls = append(r.polls[:0], unix.PollFd{Fd: int32(r.wake[0]), Events: unix.POLLIN})
	watch := func(fd int, events int16) { r.polls = append(r.polls, unix.PollFd{Fd: int32(fd), Events: events}) }
	for i := range r.down {
		if d := &r.down[i]; d.open && d.wants() {
			watch(d.fd, unix.POLLIN)
		}
	}
	for i := range r.up {
		switch u := &r.up[i]; {
		case !u.open:
			watch(u.listenerFD, unix.POLLIN)
		case u.sending():
			watch(u.fd, unix.POLLOUT)
		case !u.ready || u.owes(&r.air):
			watch(u.fd, unix.POLLIN)
		}
	}
	if _, err := settled(unix.Poll(r.polls, int(min(limit, time.Hour)/time.Millisecond)+1)); err != nil {
		return fmt.Errorf("%s: waiting for its sockets: %w", r.info.Name, err)
	}
	if r.polls[0].Revents != 0 || r.ctx.Err() != nil {
		return rf.ErrClosed
	}
	return nil
}

// stalled names the sockets that hold the link up, and what to check.
func (r *Radio) stalled() string {
	var absent, idle []string
	for i := range r.down {
		switch d := &r.down[i]; {
		case !d.open:
			absent = append(absent, fmt.Sprintf("nothing answers at %s (%s)", d.endpoint, dialCause(d.dialErr)))
		case !d.ready:
			absent = append(absent, fmt.Sprintf("%s accepts the connection but sends no ZeroMQ greeting", d.endpoint))
		case d.wants():
			idle = append(idle, fmt.Sprintf("no samples come from %s", d.endpoint))
		}
	}
	for i := range r.up {
		switch u := &r.up[i]; {
		case !u.ready:
			absent = append(absent, fmt.Sprintf("nothing connects to %s", u.endpoint))
		case u.owes(&r.air):
			idle = append(idle, fmt.Sprintf("no samples are taken from %s", u.endpoint))
		}
	}
	if len(absent) > 0 && r.stray != "" {
		absent = append(absent, "a connection was dropped ("+r.stray+")")
	}
	if len(absent) > 0 {
		return strings.Join(absent, ", and ") + "; start the eNB, with its tx_port as our rx_port and its rx_port as our tx_port"
	}
	return strings.Join(idle, ", and ") + "; the eNB waits for all its ports, so give an rx_port and a tx_port for each (rx_port1, tx_port1), or else restart it"
}

func dialCause(err error) string {
	for errors.Unwrap(err) != nil {
		err = errors.Unwrap(err)
	}
	if err == nil {
		return "it hung up"
	}
	return err.Error()
}
