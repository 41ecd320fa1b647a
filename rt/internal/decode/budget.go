package decode

import (
	"sync/atomic"
	"time"

	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/coding/turbo"
	"github.com/lteue/lteue/internal/phy/dl/receiver"
)

// Plenty is the budget when time is not short.
const Plenty = turbo.DefaultIterations

// Policy decides the turbo iterations for a subframe with so many bits: up to Plenty, or 0 to leave its TBs untried.
type Policy interface {
	Iterations(bits int) int
}

// Budget is a receiver.IterationBudget. It asks its policy once in a subframe, so that one number tells a replay what was shed.
// TBs of one code block, which carry the signalling and cost little, are never limited.
type Budget struct {
	Decoder receiver.TBDecoder
	// Policy is nil where time is never short.
	Policy Policy

	iterations int
	decided    bool
	spoilt     atomic.Bool
}

// Admit implements receiver.IterationBudget.
func (r *Budget) Admit(bits int) bool {
	if r.Policy == nil || transport.Segment(bits).C == 1 {
		return true
	}
	if !r.decided {
		r.iterations, r.decided = r.Policy.Iterations(bits), true
	}
	if r.iterations == 0 {
		r.spoilt.Store(true)
	}
	return r.iterations > 0
}

// Decode implements receiver.TBDecoder.
func (r *Budget) Decode(buffer *transport.SoftBuffer, llrs []llr.Bit, p transport.Params, iterations int) (transport.Result, error) {
	return r.decodeWith(r.Decoder, buffer, llrs, p, iterations)
}

func (r *Budget) decodeWith(decoder receiver.TBDecoder, buffer *transport.SoftBuffer, llrs []llr.Bit, p transport.Params, iterations int) (transport.Result, error) {
	if !r.decided || r.iterations == 0 || r.iterations >= Plenty || p.CBs() == 1 {
		return decoder.Decode(buffer, llrs, p, iterations)
	}
	// A TB that passes has stopped where it would have with any budget.
	result, err := decoder.Decode(buffer, llrs, p, r.iterations)
	if !result.OK {
		r.spoilt.Store(true)
	}
	return result, err
}

// End closes a subframe. It returns the budget, and whether that may have cost a TB.
func (r *Budget) End() (iterations int, shed bool) {
	r.decided = false
	return r.iterations, r.spoilt.Swap(false)
}

// Clock is the Policy of a live run. As the TBDecoder under the Budget, it learns what the work costs on this host.
type Clock struct {
	decoder       receiver.TBDecoder
	now, deadline func() time.Duration
	// perBit is the cost of an iteration in nanoseconds, and rest that of all else from the decision to the end of the subframe.
	perBit, rest float64
	// These describe the present subframe. asked is 0 unless its TBs were admitted.
	asked, decoding time.Duration
}

// NewClock returns a Clock that aims to end each subframe before what deadline then returns.
func NewClock(decoder receiver.TBDecoder, now, deadline func() time.Duration) *Clock {
	const firstPerBit, firstRest = 1, 200e3
	return &Clock{decoder: decoder, now: now, deadline: deadline, perBit: firstPerBit, rest: firstRest}
}

// Iterations implements Policy. It allows what would fit if every code block needed it all.
func (c *Clock) Iterations(bits int) int {
	// guard is for the way to the antenna, and for a subframe that costs more than the last.
	const guard, forget = 400 * time.Microsecond, 0.99
	now := c.now()
	iterations := int(min((float64(c.deadline()-guard-now)-c.rest)/(c.perBit*float64(bits)), Plenty))
	if iterations <= 0 {
		// Nothing is learnt while nothing is tried.
		c.perBit, c.rest = forget*c.perBit, forget*c.rest
		return 0
	}
	c.asked, c.decoding = now, 0
	return iterations
}

// Decode implements receiver.TBDecoder.
func (c *Clock) Decode(buffer *transport.SoftBuffer, llrs []llr.Bit, p transport.Params, iterations int) (transport.Result, error) {
	start := c.now()
	result, err := c.decoder.Decode(buffer, llrs, p, iterations)
	took := c.now() - start
	if c.asked != 0 && result.CBs > 1 && result.HalfIterations >= 2*result.CBs {
		c.decoding += took
		learn(&c.perBit, float64(took)/(float64(p.Size)*float64(result.HalfIterations)/float64(2*result.CBs)))
	}
	return result, err
}

// End closes a subframe.
func (c *Clock) End() {
	if c.asked != 0 {
		learn(&c.rest, float64(c.now()-c.asked-c.decoding))
	}
	c.asked = 0
}

// learn moves an estimate toward a measurement. One that was interrupted counts for little.
func learn(estimate *float64, measured float64) {
	const memory, outlier, least = 8, 3, 1e-3
	*estimate = max(*estimate+(min(measured, outlier**estimate)-*estimate)/memory, least)
}
