package soapy

import (
	"errors"
	"fmt"
	"time"
)

const (
	closeLimit = 1500 * time.Millisecond
	// drainTime lets the last burst leave, which the order to stop could overtake.
	drainTime = 20 * time.Millisecond
)

// Close implements rf.Radio. It returns within two seconds even if the driver hangs.
func (r *Radio) Close() error { return r.closeOnce() }

func (r *Radio) shutDown() error {
	r.closed.Store(true)
	close(r.closing)
	defer r.drainLog()
	select {
	case err := <-elsewhere(r.release):
		return err
	case <-time.After(closeLimit):
		return fmt.Errorf("%s: the driver did not let go within %v: unplug the radio before its next use", r.name(), closeLimit)
	}
}

func (r *Radio) release() error {
	r.life.Lock()
	defer r.life.Unlock()
	if r.dev == nil {
		return nil
	}
	r.endBurst()
	if r.transmitter.writes > 0 {
		time.Sleep(drainTime)
	}
	err := r.stopStreams()
	for _, s := range r.streams {
		if s != nil {
			err = errors.Join(err, s.close())
		}
	}
	err = errors.Join(err, r.dev.close())
	if err != nil && r.receiver.err.Load() == nil {
		return fmt.Errorf("closing %s: %w", r.name(), err)
	}
	return nil
}
