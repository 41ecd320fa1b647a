package rt_test

import (
	"context"
	"errors"
	"fmt"
	"math/cmplx"
	"time"

	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt"
	"github.com/lteue/lteue/rt/event"
)

// tone is a radio of one's own: it gives a carrier that is no LTE cell.
type tone struct{ next int64 }

func (*tone) Info() rf.Info { return rf.Info{Name: "a tone", Rate: 1.92e6, Channels: 1} }
func (*tone) Close() error  { return nil }

func (t *tone) Read(buffers [][]complex64) (n int, at int64, err error) {
	at = t.next
	for i := range buffers[0] {
		buffers[0][i] = complex64(cmplx.Rect(0.1, 0.3*float64(t.next)))
		t.next++
	}
	return len(buffers[0]), at, nil
}

// Three methods make a radio. A run that misses its goal says why.
func Example_ownRadio() {
	_, err := rt.Scan(context.Background(), &tone{}, rt.Config{Duration: 20 * time.Millisecond})
	if failure, ok := errors.AsType[*event.Failure](err); ok {
		fmt.Println(failure.Cause)
	}
	// Output: no-cell
}
