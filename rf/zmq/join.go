package zmq

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"
)

const (
	// leadBlocks is how far srsENB's downlink runs past the uplink that it has read, in milliseconds.
	leadBlocks = 4
	// baseBlock is a subframe at the lowest LTE rate. Every base rate that srsENB can use is a multiple.
	baseBlock = 1920
	// freeReplies is more than an eNB in lock-step can send unprompted.
	freeReplies = 64

	redialPause = 50 * time.Millisecond
	// quietTime without a reply means that the eNB waits for us.
	quietTime = 400 * time.Millisecond
)

// join connects and finds which uplink sample belongs to which downlink sample.
// The downlink that arrives meanwhile is discarded.
func (r *Radio) join() error {
	if err := r.connect(); err != nil {
		return err
	}
	fresh, err := r.startsFresh()
	lockStep := false
	if err == nil && !fresh {
		lockStep, err = r.recoverOffset()
	}
	if err != nil {
		return err
	}
	var index, origin int64
	if !lockStep {
		index = r.air.released // what has been sent can carry no reply
	}
	for i := range r.down {
		index = max(index, (r.down[i].received+sampleBytes-1)/sampleBytes)
	}
	if lockStep {
		origin = index - leadBlocks*r.block - r.air.released
		r.log("joined an eNB that was already running, and recovered its uplink timing")
	}
	for i := range r.down {
		// Ports may have lost different amounts to an earlier UE, but they all fall silent at the same time.
		if d := &r.down[i]; lockStep {
			d.discard = 0
		} else {
			d.discard = index*sampleBytes - d.received
		}
	}
	if r.started && index >= r.position {
		// A new time base must start before the old one ended.
		shift := index - r.position + 1
		index, origin = index-shift, origin-shift
	}
	r.position, r.origin, r.joined = index, origin, true
	return nil
}

// connect waits until every socket has a peer that has greeted it.
func (r *Radio) connect() error {
	began, noticed := time.Now(), false
	for {
		if ready, err := r.greet(); ready || err != nil {
			return err
		}
		waited := time.Since(began)
		if waited > r.options.Timeout {
			return r.silence()
		}
		if waited > r.config.notice && !noticed {
			noticed = true
			r.log("waiting: %s", r.stalled())
		}
		if err := r.sleep(redialPause); err != nil {
			return err
		}
	}
}

// greet moves each handshake on. A connection that breaks now is merely made again.
func (r *Radio) greet() (ready bool, err error) {
	ready = true
	for i := range r.down {
		d := &r.down[i]
		if !d.open {
			d.dial(r.ctx)
		}
		d.discard = math.MaxInt64
		if !d.ready {
			if err := d.pump(r.scratch); errors.Is(err, errProtocol) && !r.shared {
				return false, linkError(d.endpoint, err)
			} else if err != nil {
				r.noteStray(d.endpoint, err)
				d.reset()
			}
		}
		ready = ready && d.ready
		if d.ready {
			d.discard = 0 // leaves the socket out of the wait
		}
	}
	for i := range r.up {
		u := &r.up[i]
		if err := r.greetUplink(u); err != nil {
			return false, err
		}
		ready = ready && u.ready
	}
	return ready, nil
}

// greetUplink fails only for a ZeroMQ peer that is set up wrongly: anything at all may connect to a port that listens.
func (r *Radio) greetUplink(u *uplink) error {
	// A greeting that waits unread must not look late to accept.
	if u.open {
		err := u.takeRequests(r.scratch)
		if errors.Is(err, errProtocol) && u.greeted && !r.shared {
			return linkError(u.endpoint, err)
		}
		if err != nil {
			r.noteStray(u.endpoint, err)
			u.reset()
		}
	}
	u.accept()
	return nil
}

// noteStray tells of a peer that does not speak the protocol, unless it is like the last.
func (r *Radio) noteStray(e endpoint, err error) {
	if !errors.Is(err, errProtocol) {
		return
	}
	if text := linkError(e, err).Error(); text != r.stray {
		r.stray = text
		r.log("dropped a connection: %s", text)
	}
}

// startsFresh reports whether both ends count from the start of these connections.
// A new srsENB sends one silent subframe and, once it has one back, several in one reply.
func (r *Radio) startsFresh() (bool, error) {
	if len(r.up) == 0 {
		return true, nil
	}
	for i := range r.down {
		r.down[i].discard = math.MaxInt64
	}
	first := &r.down[0]
	replied, err := r.serve(quietTime, func() bool { return first.replies.count > 0 && first.remaining == 0 })
	if !replied || err != nil {
		return false, err
	}
	if !first.replies.signal {
		return true, r.checkRate()
	}
	r.air.released = int64(first.replies.first)
	grew := func() bool { return first.replies.most > first.replies.first }
	if _, err := r.serve(quietTime, func() bool { return grew() || first.replies.count > freeReplies }); !grew() || err != nil {
		return false, err
	}
	if first.replies.most%first.replies.first != 0 {
		return true, nil
	}
	return true, r.checkRate()
}

// checkRate compares our millisecond with the first reply, which from srsENB is one subframe.
func (r *Radio) checkRate() error {
	if theirs := int64(r.down[0].replies.first); theirs%baseBlock == 0 && theirs != r.block {
		return fmt.Errorf("%w: ours is %g Msps, but %s sends %d samples a subframe; set base_srate=%ge6",
			ErrRate, r.config.rate/1e6, r.down[0].endpoint, theirs, float64(theirs)/1000)
	}
	return nil
}

// recoverOffset brings an eNB that has served another UE to rest at a subframe's
// edge, where its downlink is exactly leadBlocks past our uplink. It returns
// false for a peer that does not wait for the uplink, or is new and was only slow.
func (r *Radio) recoverOffset() (lockStep bool, err error) {
	asked, err := r.presumeRequests()
	if err == nil {
		err = r.revive()
	}
	if err != nil {
		return false, err
	}
	// A reply that was not asked for may be dropped, and then even a new eNB counts differently.
	if asked {
		if fresh, err := r.provesFresh(); fresh || err != nil {
			return false, err
		}
	}
	if rests, err := r.drain(); !rests || err != nil {
		return false, err
	}
	if err := r.checkRate(); err != nil {
		return false, err
	}
	// The eNB lacks more than short and at most enough samples for its next
	// subframe. After this program it lacks a whole one, so try that first.
	short, enough := int64(0), r.block
	for trial := r.block - 1; enough-short > 1; trial = (short + enough) / 2 {
		answered, err := r.try(trial)
		if err != nil {
			return false, err
		}
		if answered {
			enough = trial
		} else {
			short = trial
		}
	}
	r.air.released += enough
	return true, r.await(r.subframeArrives())
}

// provesFresh waits for the eNB's second reply. Unlike a silence, that tells a new eNB from an old one however slow the host.
func (r *Radio) provesFresh() (bool, error) {
	replies := &r.down[0].replies
	if err := r.checkRate(); err != nil {
		return false, err
	}
	r.air.released += 2 * r.block
	err := r.await(func() bool { return replies.count > 1 })
	return replies.most > replies.first, err
}

// presumeRequests lets each port send one reply, since the eNB never repeats a request that the last UE left
// unanswered. It reports whether all had been asked anyway.
func (r *Radio) presumeRequests() (asked bool, err error) {
	asked = true
	for i := range r.up {
		u := &r.up[i]
		if err := u.takeRequests(r.scratch); err != nil {
			return false, linkError(u.endpoint, err)
		}
		if !u.requested && u.sent == 0 {
			u.requested, asked = true, false
		}
	}
	return asked, nil
}

// revive gets the eNB going again.
func (r *Radio) revive() error {
	for i := range r.up {
		if u := &r.up[i]; u.ring == nil {
			// The last UE may have left the first port ahead, and only its timing matters.
			u.sent, u.end = u.sent-ringBlocks*r.block*sampleBytes, u.end-ringBlocks*r.block*sampleBytes
		}
	}
	// The first subframes may answer requests of the last UE. Our millisecond may also be too short for the eNB.
	replied := func() bool {
		return !slices.ContainsFunc(r.down, func(d downlink) bool { return d.replies.count == 0 })
	}
	r.air.released += 2 * r.block
	for range 2 * leadBlocks {
		if ok, err := r.serve(quietTime/leadBlocks, replied); ok || err != nil {
			return err
		}
		r.air.released += 2 * r.block
	}
	return r.await(replied)
}

// drain discards the downlink until the eNB has all our uplink and has gone quiet. It returns false if it never does.
func (r *Radio) drain() (bool, error) {
	first := &r.down[0]
	for limit := first.replies.count + freeReplies; first.replies.count < limit; {
		if err := r.await(func() bool { return !r.up[0].owes(&r.air) || first.replies.count >= limit }); err != nil {
			return false, err
		}
		before := first.received
		if more, err := r.serve(quietTime, func() bool { return first.received > before }); !more || err != nil {
			return true, err
		}
	}
	return false, nil
}

// try sends part of a millisecond, reports whether that drew a subframe, and then sends the rest.
func (r *Radio) try(samples int64) (bool, error) {
	arrived := r.subframeArrives()
	r.air.released += samples
	answered, err := r.serve(quietTime, arrived)
	if err != nil {
		return false, err
	}
	r.air.released += r.block - samples
	return answered, r.await(func() bool { return arrived() && !r.up[0].owes(&r.air) })
}

// subframeArrives returns a test of whether every port has had one more subframe than it has now.
func (r *Radio) subframeArrives() func() bool {
	var goals [maxPorts]int64
	for i := range r.down {
		goals[i] = r.down[i].received + r.block*sampleBytes
	}
	return func() bool {
		for i := range r.down {
			if r.down[i].received < goals[i] {
				return false
			}
		}
		return true
	}
}
