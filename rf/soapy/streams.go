package soapy

import (
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/lteue/lteue/rf"
)

// startLead gives the command of a timed start time to reach the device.
const startLead = 100 * time.Millisecond

// queueTime bounds the delay that a slow reader can build up when it must also reply.
const queueTime = 0.1

func (r *Radio) openStreams() (err error) {
	args := arguments{}
	for _, key := range []string{"mtu", "prot", "window", "priority"} {
		if value := r.args[remotePrefix+key]; value != "" {
			args[remotePrefix+key] = value
		}
	}
	if r.profile.boundsQueue && r.options.Transmit {
		args["bufferLength"], args["latency"] = strconv.Itoa(int(queueTime*r.rate)), "0"
	}
	if r.profile.stampsOnce {
		args["underflow_policy"] = "next_burst" // the next packet has no time, and would go out at once
	}
	for _, way := range bothWays {
		if len(r.ports[way]) > 0 {
			if r.streams[way], err = r.dev.openStream(way, len(r.ports[way]), args.String()); err != nil {
				return fmt.Errorf("setting up its %s stream: %w", wayNames[way], err)
			}
		}
	}
	if r.args["driver"] == "remote" {
		r.receiver.stageReads(r.options.Channels, r.streams[rf.Receive].mtu())
	}
	if r.options.Transmit {
		r.transmitter = transmitter{zeros: make([]complex64, int(2*r.rate/1000))}
		r.transmitter.forget()
	}
	return nil
}

func (r *Radio) startStreams() error {
	for way, s := range r.streams {
		if s == nil {
			continue
		}
		flags, ns := 0, int64(0)
		if way == int(rf.Receive) && r.profile.timedStart && r.options.Channels > 1 {
			now, _ := r.dev.now() // a failure shows in the activation or the first read
			flags, ns = flagHasTime, now+startLead.Nanoseconds()
		}
		if err := s.activate(flags, ns); err != nil {
			return fmt.Errorf("starting its %s stream: %w", wayNames[way], err)
		}
		r.active[way] = true
	}
	return nil
}

func (r *Radio) stopStreams() (err error) {
	for _, way := range [...]rf.Direction{rf.Transmit, rf.Receive} {
		if r.active[way] {
			r.active[way], err = false, errors.Join(err, r.streams[way].deactivate())
		}
	}
	return err
}

var errHung = errors.New("the driver hangs")

// restart stops and starts both streams.
func (r *Radio) restart() error {
	done := elsewhere(func() error {
		return r.use(func() error {
			r.endBurst()
			_ = r.stopStreams() // a dead stream may refuse, and start all the same
			r.receiver.broken = true
			r.receiver.anchored = r.receiver.anchored && !r.profile.timeRestarts
			return r.startStreams()
		})
	})
	select {
	case err := <-done:
		return err
	case <-r.closing:
		return rf.ErrClosed
	case <-time.After(restartLimit):
		return errHung
	}
}
