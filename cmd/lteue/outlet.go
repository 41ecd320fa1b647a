package main

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// outlet is a stream whose reader may leave or stall. Its first error ends it.
type outlet struct {
	ctx context.Context
	to  io.Writer
	// pipe is the descriptor of a pipe or a socket, and empty for anything else.
	pipe []unix.PollFd
	// device is set for a terminal or the like, whose room cannot be asked for.
	device bool
	// failed, unless nil, is called at the error.
	failed func()
	err    error
	// waited is the time spent on the reader since the context ended.
	waited time.Duration
}

func newOutlet(ctx context.Context, to io.Writer, failed func()) *outlet {
	o := &outlet{ctx: ctx, to: to, failed: failed}
	file, ok := to.(*os.File)
	if !ok {
		return o
	}
	info, err := file.Stat()
	if err != nil {
		return o
	}
	if info.Mode()&(os.ModeNamedPipe|os.ModeSocket) != 0 {
		o.pipe = []unix.PollFd{{Fd: int32(file.Fd()), Events: unix.POLLOUT}}
	}
	o.device = info.Mode()&os.ModeCharDevice != 0
	return o
}

func (o *outlet) Write(data []byte) (written int, _ error) {
	for o.err == nil && written < len(data) {
		var n int
		n, o.err = o.writeSome(data[written:])
		written += n
		if o.err != nil && o.failed != nil {
			o.failed()
		}
	}
	return written, o.err
}

func (o *outlet) writeSome(data []byte) (int, error) {
	const pipeBuffer = 4096 // a pipe with any room takes so many bytes without blocking
	switch {
	case o.device:
		own := bytes.Clone(data) // a write that is given up keeps it
		return bounded(o.ctx, func() (int, error) { return o.to.Write(own) })
	case o.pipe != nil:
		if err := o.awaitRoom(); err != nil {
			return 0, err
		}
		data = data[:min(len(data), pipeBuffer)]
	}
	return o.to.Write(data)
}

func (o *outlet) awaitRoom() error {
	for o.waited < stallWithin {
		ready, err := unix.Poll(o.pipe, int(glance.Milliseconds()))
		if err == nil && ready == 0 && o.ctx.Err() != nil {
			o.waited += glance
		}
		if ready > 0 || err != nil && !errors.Is(err, unix.EINTR) {
			return nil // the write tells of any error
		}
	}
	return errStalled
}

// isUnread reports whether an outlet's reader has left, as head does, or was left.
func isUnread(err error) bool { return errors.Is(err, unix.EPIPE) || errors.Is(err, errStalled) }

// shield keeps the process's standard output for this outlet alone: what a driver prints there goes to standard error.
func (o *outlet) shield() {
	if o.to != os.Stdout {
		return
	}
	if own, err := unix.FcntlInt(uintptr(unix.Stdout), unix.F_DUPFD_CLOEXEC, 0); err == nil {
		*o = *newOutlet(o.ctx, os.NewFile(uintptr(own), os.Stdout.Name()), o.failed)
		_ = unix.Dup3(unix.Stderr, unix.Stdout, 0) // without a standard error, all stays as it was
	}
}
