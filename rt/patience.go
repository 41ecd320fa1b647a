package rt

import (
	"context"
	"time"
)

// Only tests change these.
var (
	// After the context ends the worker has closeAfter to wind down, then its radio is
	// closed under it, and at abandonAfter it is left behind in a read that nothing ends.
	closeAfter, abandonAfter = time.Second, 1500 * time.Millisecond
	// flushWithin is how long after that end a recording may take to reach the disk.
	flushWithin = 1800 * time.Millisecond
)

// countdown returns a channel that closes some time after the context has ended.
// A stall of the whole process hardly counts, since neither the radio nor the disk is to blame for it.
func countdown(ctx context.Context, left time.Duration) (over <-chan struct{}, stop func()) {
	const nap, longestCounted = 10 * time.Millisecond, 50 * time.Millisecond
	ended, stopped := make(chan struct{}), make(chan struct{})
	release := context.AfterFunc(ctx, func() {
		for last := time.Now(); left > 0; {
			time.Sleep(min(nap, left))
			if isClosed(stopped) {
				return
			}
			now := time.Now()
			left, last = left-min(now.Sub(last), longestCounted), now
		}
		close(ended)
	})
	return ended, func() {
		release()
		close(stopped)
	}
}
