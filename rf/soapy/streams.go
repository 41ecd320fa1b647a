package soapy

import (
	"errors"
	"fmt"
	"maps"
	"time"

	"github.com/lteue/lteue/rf"
)

// startLead gives the command of a timed start time to reach the device.
const startLead = 100 * time.Millisecond

func (r *Radio) openStreams() error {
	if r.profile.buffering != nil {
		r.buffering = r.profile.buffering(r.rate, r.options.Channels, r.options.Transmit)
	}
	for _, way := range bothWays {
		if len(r.ports[way]) == 0 {
			continue
		}
		s, err := r.openStream(way)
		if err != nil {
			return fmt.Errorf("setting up its %s stream: %w", wayNames[way], err)
		}
		r.streams[way] = s
	}
	if remote := r.args["driver"] == "remote"; remote || r.profile.wholeBuffers {
		staged := newStagedStream(r.streams[rf.Receive], r.options.Channels, r.rate)
		staged.stopsOnlyWhenRunning = r.profile.wholeBuffers
		if remote && r.profile.wholeBuffers {
			staged.reopen = func() (stream, error) { return r.openStream(rf.Receive) }
		}
		r.streams[rf.Receive] = staged
	}
	if r.options.Transmit {
		r.transmitter = transmitter{zeros: make([]complex64, int(2*r.rate/1000))}
		r.transmitter.forget()
	}
	return nil
}

func (r *Radio) openStream(way rf.Direction) (stream, error) {
	args := arguments{}
	maps.Copy(args, r.buffering.args)
	for _, key := range []string{"mtu", "prot", "window", "priority"} {
		if value := r.args[remotePrefix+key]; value != "" {
			args[remotePrefix+key] = value
		}
	}
	return r.dev.openStream(way, len(r.ports[way]), args.String())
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
		if r.profile.forgetsGain {
			if _, err := r.amplify(rf.Direction(way), r.Gain(rf.Direction(way)).Value); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *Radio) stopStreams() (err error) {
	for _, way := range [...]rf.Direction{rf.Transmit, rf.Receive} {
		if r.active[way] {
			r.active[way] = false
			err = errors.Join(err, r.streams[way].deactivate())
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
			if r.profile.timeRestarts {
				r.receiver.anchored = false
				r.receiver.staleBefore.Store(0)
			}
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
