package decode

import (
	"sync/atomic"

	"github.com/lteue/lteue/internal/host/realtime"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/receiver"
)

// cellJobs is the work of several cells. A thread may read job while it holds one of them.
type cellJobs struct {
	job                 func(int)
	untaken, unfinished atomic.Int32
	finished            realtime.Signal
}

// work reports whether it finished the last job.
func (c *cellJobs) work() (last bool) {
	for cell := c.untaken.Add(-1); cell >= 0; cell = c.untaken.Add(-1) {
		c.job(int(cell) + 1)
		if c.unfinished.Add(-1) == 0 {
			return true
		}
	}
	return false
}

// Each calls job with 0 to count-1. The caller does the first, which alone may Decode, and shares the rest with the helpers.
func (p *Pool) Each(count int, job func(int)) {
	c := &p.cells
	c.job = job
	c.unfinished.Store(int32(count - 1))
	c.untaken.Store(int32(count - 1))
	if p.helpers.Load() > 0 {
		p.posted.Raise()
	}
	job(0)
	c.work()
	p.await(&c.unfinished, &c.finished)
}

// Cores is a ue.Cores: the threads of a Pool, under the Budget that stands before it.
type Cores struct {
	*Pool
	Budget *Budget
}

// NewDecoder returns one that keeps to the Budget. That must have been asked about the subframe before Each.
func (c Cores) NewDecoder() receiver.TBDecoder { return &branch{c.Budget, transport.NewDecoder()} }

type branch struct {
	*Budget
	own *transport.Decoder
}

func (b *branch) Decode(buffer *transport.SoftBuffer, llrs []llr.Bit, p transport.Params, iterations int) (transport.Result, error) {
	return b.decodeWith(b.own, buffer, llrs, p, iterations)
}
