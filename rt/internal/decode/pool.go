// Package decode stands between the receiver and the turbo decoder: it spreads code
// blocks over threads, and limits their iterations when time is short.
package decode

import (
	"sync/atomic"

	"github.com/lteue/lteue/internal/host/realtime"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/coding/transport"
)

// spins is some tens of microseconds of looking, which is about what the last code block takes.
const spins = 50000

// Pool is a receiver.TBDecoder whose caller shares the code blocks with any number
// of helpers. The results are the same whoever decodes which.
type Pool struct {
	// Spin lets the caller look for a moment before it sleeps. Every helper must have a core of its own.
	Spin bool

	own     *transport.Decoder
	helpers atomic.Int32
	closed  atomic.Bool

	// A thread may read the job while it holds one of its code blocks.
	buffer     *transport.SoftBuffer
	llrs       []llr.Bit
	iterations int
	// untaken counts down through the code blocks, and on below zero.
	untaken, unfinished atomic.Int32
	posted, finished    realtime.Signal

	cells cellJobs
}

// NewPool returns a Pool that has no helpers yet.
func NewPool() *Pool { return &Pool{own: transport.NewDecoder()} }

// Decode implements receiver.TBDecoder.
func (p *Pool) Decode(buffer *transport.SoftBuffer, llrs []llr.Bit, params transport.Params, iterations int) (transport.Result, error) {
	// Fewer are done before a helper has woken.
	const fewestShared = 3
	if p.helpers.Load() == 0 || len(llrs) < params.G || params.CBs() < fewestShared {
		return p.own.Decode(buffer, llrs, params, iterations)
	}
	if err := buffer.Begin(params); err != nil {
		return transport.Result{}, err
	}
	p.buffer, p.llrs, p.iterations = buffer, llrs, iterations
	p.unfinished.Store(int32(params.CBs()))
	p.untaken.Store(int32(params.CBs()))
	p.posted.Raise()
	p.work(p.own)
	p.await(&p.unfinished, &p.finished)
	p.own.Retry(buffer, iterations)
	return buffer.Finish(), nil
}

// await returns when nothing is unfinished.
func (p *Pool) await(unfinished *atomic.Int32, finished *realtime.Signal) {
	for spun := 0; ; spun++ {
		seen := finished.Load()
		if unfinished.Load() == 0 {
			return
		}
		if spun >= spins || !p.Spin {
			finished.Await(seen)
		}
	}
}

// work reports whether it finished the job's last code block.
func (p *Pool) work(decoder *transport.Decoder) (last bool) {
	for r := p.untaken.Add(-1); r >= 0; r = p.untaken.Add(-1) {
		decoder.DecodeCB(p.buffer, int(r), p.llrs, p.iterations)
		if p.unfinished.Add(-1) == 0 {
			return true
		}
	}
	return false
}

// Helper returns the life of one more thread, which lasts until Close.
func (p *Pool) Helper() func() {
	decoder := transport.NewDecoder()
	p.helpers.Add(1)
	return func() {
		for seen := p.posted.Load(); !p.closed.Load(); seen = p.posted.Load() {
			if p.cells.work() {
				p.cells.finished.Raise()
			}
			if p.work(decoder) {
				p.finished.Raise()
			}
			p.posted.Await(seen)
		}
	}
}

// Close ends the helpers. Decode goes on working without them.
func (p *Pool) Close() {
	p.closed.Store(true)
	p.posted.Raise()
}
