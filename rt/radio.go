package rt

import (
	"fmt"
	"math"
	"sync/atomic"

	"github.com/lteue/lteue/internal/ue/journal"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/event"
)

// txGain gives the radio the transmit gain that power control asks for. A driver takes milliseconds
// over that, about as long as a burst waits for its time, so the worker only leaves word. A nil txGain does nothing.
type txGain struct {
	amplifier rf.Amplifier
	start     float64
	// asked is the worker's own copy of wanted, which holds the bits of a gain above the start.
	asked  float64
	wanted atomic.Uint64
	wake   chan struct{}
}

func newTXGain(radio rf.Radio, gainRange float64) *txGain {
	amplifier, ok := radio.(rf.Amplifier)
	if !ok || gainRange == 0 {
		return nil
	}
	return &txGain{amplifier: amplifier, start: amplifier.Gain(rf.Transmit).Value, wake: make(chan struct{}, 1)}
}

// ask never blocks, and power control seldom changes the gain.
func (b *txGain) ask(gain float64) {
	if b == nil || gain == b.asked {
		return
	}
	b.asked = gain
	b.wanted.Store(math.Float64bits(gain))
	select {
	case b.wake <- struct{}{}:
	default:
	}
}

// serve follows the worker's wishes until stop is called, and then puts the gain back.
func (b *txGain) serve() (stop func()) {
	if b == nil {
		return func() {}
	}
	stopped := make(chan struct{})
	go func() {
		// A radio that fails here fails its next read too, which ends the run.
		for {
			select {
			case <-b.wake:
				_, _ = b.amplifier.SetGain(rf.Transmit, b.start+math.Float64frombits(b.wanted.Load()))
			case <-stopped:
				_, _ = b.amplifier.SetGain(rf.Transmit, b.start)
				return
			}
		}
	}()
	return func() { close(stopped) }
}

// gainWatch follows the receive gain. A radio hides its changes from the levels, but each may cost a subframe.
type gainWatch struct {
	// amplifier is nil if the radio has no gain.
	amplifier rf.Amplifier
	// noted is in thousandths of a dB.
	noted      int64
	begun      bool
	quietUntil float64
}

// watchGain journals and tells a change of the radio's gain, or one that the recorded run had in this subframe.
func (p *pipeline) watchGain() {
	w := &p.gain
	if p.replay != nil {
		if change := p.replay.Entry(journal.ReceiveGain); change != nil {
			p.tellGain(change.Args[0], change.Args[1])
		}
	}
	if w.amplifier == nil {
		return
	}
	now := int64(math.Round(1000 * w.amplifier.Gain(rf.Receive).Value))
	if !w.begun {
		w.noted = now
	} else if now == w.noted {
		return
	}
	p.Note(journal.New(journal.ReceiveGain, nil, w.noted, now))
	p.tellGain(w.noted, now)
	w.noted, w.begun = now, true
}

func (p *pipeline) tellGain(from, to int64) {
	if now := p.progress.Moment; from != to && now.Time >= p.gain.quietUntil {
		p.gain.quietUntil = now.Time + 1
		p.events.Emit(&event.Notice{Moment: now, Code: "rx-gain", Text: fmt.Sprintf(
			"the receive gain went from %g to %g dB; levels still refer to that of the start", float64(from)/1000, float64(to)/1000)})
	}
}

// blameLateBursts explains a failure by the bursts that never went out, if they were many. A nil host has sent none.
func (h *host) blameLateBursts(failure *event.Failure) *event.Failure {
	if h == nil {
		return failure
	}
	bursts := verdict.Bursts{Total: h.bursts, Missed: h.late}
	if monitor, ok := h.radio.(rf.Monitor); ok {
		bursts.Radio = monitor.Stats()
	}
	return verdict.LateBursts(failure, bursts)
}

// watchRadio returns what gives a radio's account at the end of a run, or nil if it keeps none.
func watchRadio(radio rf.Radio) func() *event.Radio {
	monitor, ok := radio.(rf.Monitor)
	if !ok {
		return func() *event.Radio { return nil }
	}
	var account event.Radio
	if delayed, ok := radio.(interface{ Delay() int }); ok {
		account.Delay = delayed.Delay()
	}
	amplifier, amplifies := radio.(rf.Amplifier)
	if amplifies {
		account.TransmitGain = amplifier.Gain(rf.Transmit).Value
	}
	return func() *event.Radio {
		account.Stats = monitor.Stats()
		if amplifies {
			account.ReceiveGain = amplifier.Gain(rf.Receive).Value
		}
		return &account
	}
}
