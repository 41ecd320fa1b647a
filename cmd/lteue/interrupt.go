package main

import (
	"context"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/lteue/lteue/internal/ue/verdict"
)

// After Ctrl-C, a reader of the output that has stalled is waited for until stallWithin, and a driver that hangs until exitWithin.
const stallWithin, exitWithin = 500 * time.Millisecond, 1800 * time.Millisecond

// interruption returns a context that a signal ends. A later signal ends the process at once.
func interruption() context.Context {
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE) // so that a closed pipe is an error, after which the files are finished
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(context.Background(), signals...)
	const echo = 300 * time.Millisecond // timeout and sudo send one signal twice
	context.AfterFunc(ctx, func() { time.AfterFunc(echo, stop) })
	return ctx
}

// opened returns what open does, unless Ctrl-C comes while that waits for a pipe or a driver.
func opened[T any](ctx context.Context, what string, open func() (T, error)) (T, error) {
	var value, none T
	done := make(chan error, 1)
	go func() {
		var err error
		value, err = open()
		done <- err
	}()
	select {
	case err := <-done:
		return value, err
	case <-ctx.Done():
	}
	select {
	case err := <-done:
		return value, err
	case <-time.After(stallWithin):
		return none, verdict.Unopened(what)
	}
}

// closer returns what closes a radio, in bounded time once the context has ended.
func closer(ctx context.Context, radio io.Closer) (closeRadio func()) {
	over := make(chan struct{}, 2)
	stop := context.AfterFunc(ctx, func() { time.AfterFunc(exitWithin, func() { over <- struct{}{} }) })
	return func() {
		defer stop()
		go func() {
			_ = radio.Close() // the run has had its verdict
			over <- struct{}{}
		}()
		<-over
	}
}
