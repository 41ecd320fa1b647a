package main

import (
	"context"
	"errors"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/lteue/lteue/internal/ue/verdict"
)

// After Ctrl-C, a reader of the output that has stalled is waited for until stallWithin, and a driver that hangs until exitWithin.
const stallWithin, exitWithin = 500 * time.Millisecond, 1800 * time.Millisecond

// quitWithin ends the process after Ctrl-C whatever holds it, such as a file system that has hung.
const quitWithin = 5 * time.Second

// interruption returns a context that a signal ends. A later signal ends the process at once.
func interruption() context.Context {
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE) // so that a closed pipe is an error, after which the files are finished
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(context.Background(), signals...)
	const echo = 300 * time.Millisecond // timeout and sudo send one signal twice
	context.AfterFunc(ctx, func() {
		time.AfterFunc(echo, stop)
		for range quitWithin / glance { // in steps, so that a stall of the whole host hardly counts
			time.Sleep(glance)
		}
		os.Exit(exitGoalMissed)
	})
	return ctx
}

// glance is the step in which the time after Ctrl-C is counted.
const glance = 50 * time.Millisecond

var errStalled = errors.New("its reader has stopped reading")

// bounded returns what call does, or errStalled if that still blocks stallWithin after the context's end.
func bounded[T any](ctx context.Context, call func() (T, error)) (T, error) {
	var value, none T
	done := make(chan error, 1)
	go func() {
		var err error
		value, err = call()
		done <- err
	}()
	select {
	case err := <-done:
		return value, err
	case <-ctx.Done():
	}
	for range stallWithin / glance {
		select {
		case err := <-done:
			return value, err
		case <-time.After(glance):
		}
	}
	return none, errStalled
}

// opened returns what open does, unless Ctrl-C comes while that waits for a pipe or a driver.
func opened[T any](ctx context.Context, what string, open func() (T, error)) (T, error) {
	value, err := bounded(ctx, open)
	if errors.Is(err, errStalled) {
		return value, verdict.Unopened(what)
	}
	return value, err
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
