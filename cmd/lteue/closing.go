package main

import (
	"context"
	"io"
	"time"
)

// exitWithin is how long after Ctrl-C a driver that hangs is waited for.
const exitWithin = 1800 * time.Millisecond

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
