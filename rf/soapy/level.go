package soapy

import (
	"log/slog"
	"math"
	"sync/atomic"
	"time"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rf/internal/agc"
)

const (
	settlingRounds = 6
	// warnEvery is in readings of 10 ms.
	warnEvery = 1000
	// faintFor is how many readings must be faint before that is told.
	faintFor = 50
)

// leveller is the reader's share of the gain control. The samples are scaled to undo each
// change of gain, so that the receiver's levels, its path loss and a recording never see one.
type leveller struct {
	automatic, unsettled atomic.Bool
	// requests lead to the goroutine that may block in the driver, and change leads back.
	requests chan request
	change   atomic.Pointer[gainChange]

	meter   agc.Meter
	tracker agc.Tracker
	scratch [][]complex64
	// gain is that of the samples being read, and scale what they are multiplied by.
	gain    rf.Gain
	scale   float32
	waiting bool
	// unsure counts down the samples that may have either gain, on a device without timestamps.
	unsure, bufferLength int
	// settling takes the readings for itself.
	settling bool

	faint, quietFor int
}

// request asks for a step of gain or, with none, for a warning about a reading.
type request struct {
	step    float64
	reading agc.Reading
}

// gainChange says that the samples from a time of the device on have another gain.
type gainChange struct {
	ns    int64
	gain  rf.Gain
	scale float32
}

func (r *Radio) startLevelling() error {
	l := &r.leveller
	l.meter, l.gain, l.scale = agc.NewMeter(r.rate), r.Gain(rf.Receive), 1
	r.refer()
	if r.options.ReceiveGain != nil || l.gain.Min == l.gain.Max {
		return nil
	}
	l.automatic.Store(true)
	if !r.identity.Timestamps {
		l.bufferLength = min(r.streams[rf.Receive].mtu(), maxMTU)
	}
	for range r.options.Channels {
		l.scratch = append(l.scratch, make([]complex64, int(r.rate/1000)))
	}
	err := r.settle()
	r.refer()
	l.scale, r.receiver.started = 1, false // what is lost before the first Read is no gap
	return err
}

// refer makes the present gain the one that levels are referred to.
func (r *Radio) refer() {
	r.state.Lock()
	defer r.state.Unlock()
	r.state.reference = r.Gain(rf.Receive).Value
}

// describeGain returns the present receive gain as a change that took effect at a time.
func (r *Radio) describeGain(ns int64) *gainChange {
	r.state.Lock()
	defer r.state.Unlock()
	gain := r.Gain(rf.Receive)
	return &gainChange{ns, gain, units.Amplitude(r.state.reference - gain.Value)}
}

// settle finds the gain for a new carrier, and drops the samples that it takes.
func (r *Radio) settle() error {
	l := &r.leveller
	l.settling = true
	defer func() { l.settling, r.receiver.retuned = false, true }()
	for range settlingRounds {
		reading, err := r.takeReading()
		if err != nil {
			return err
		}
		step := reachable(r.Gain(rf.Receive), agc.Step(reading))
		if step == 0 {
			break
		}
		if err := <-elsewhere(func() error { return r.use(func() error { return r.stepAndDrop(step) }) }); err != nil {
			return err
		}
	}
	l.take(r.describeGain(0))
	return nil
}

func (r *Radio) stepAndDrop(step float64) error {
	_, err := r.amplify(rf.Receive, r.Gain(rf.Receive).Value+step)
	r.dropStaleSamples()
	return err
}

func (r *Radio) takeReading() (agc.Reading, error) {
	l := &r.leveller
	l.meter.Reset()
	for {
		r.receiver.retuned = true
		n, err := r.receive(l.scratch)
		if err != nil {
			return agc.Reading{}, err
		}
		if reading, ready := l.meter.Add(l.scratch, 0, n); ready {
			return reading, nil
		}
	}
}

// reachable cuts a step down to the range, and to nothing if little is left of it.
func reachable(g rf.Gain, step float64) float64 {
	const worthwhile = 2
	step = min(max(step, g.Min-g.Value), g.Max-g.Value)
	if math.Abs(step) < worthwhile {
		return 0
	}
	return step
}

func (l *leveller) take(change *gainChange) {
	l.gain, l.scale, l.waiting, l.tracker = change.gain, change.scale, false, agc.Tracker{}
	l.meter.Reset()
}

// level measures and scales the n samples that have just been received.
func (r *Radio) level(buffers [][]complex64, n int) {
	l, from := &r.leveller, 0
	if l.settling {
		return
	}
	first := r.receiver.next - int64(n)
	if change := l.change.Load(); change != nil {
		from = r.samplesBefore(change, n)
		l.multiply(buffers, 0, from)
		if from == n {
			return
		}
		l.change.CompareAndSwap(change, nil)
		l.take(change)
		l.unsure = l.bufferLength
	}
	if l.unsure > 0 {
		l.unsure -= n
	} else if !l.waiting && !r.echoes(first, r.receiver.next) {
		if reading, ready := l.meter.Add(buffers, from, n); ready {
			r.judge(reading)
		}
	}
	l.multiply(buffers, from, n)
}

// samplesBefore returns how many of the n samples that have just been received still have the earlier gain.
func (r *Radio) samplesBefore(change *gainChange, n int) int {
	// Without stamps, the best guess is that the driver's next buffer has the new gain.
	if staged, ok := r.streams[rf.Receive].(*stagedStream); ok && r.untimed && staged.taken > n {
		return n
	}
	// A change that lies far ahead was made in another time base.
	ahead := change.ns - r.stampOf(r.receiver.next-int64(n))
	if r.receiver.anchored && ahead > 0 && ahead < time.Second.Nanoseconds() {
		return int(min(r.samplesIn(ahead), int64(n)))
	}
	return 0
}

func (l *leveller) multiply(buffers [][]complex64, from, to int) {
	if l.scale != 1 && from < to {
		for _, x := range buffers {
			vec.Scale(x[from:to], x[from:to], complex(l.scale, 0))
		}
	}
}

func (r *Radio) judge(reading agc.Reading) {
	l := &r.leveller
	if reading.Clipped {
		r.counts.clipped.Add(1)
	}
	l.faint++
	if !reading.Faint() {
		l.faint = 0
	}
	l.quietFor--
	var step, possible float64
	if l.automatic.Load() {
		step, possible = reachable(l.gain, l.tracker.Step(reading)), reachable(l.gain, agc.Step(reading))
	}
	warn := possible == 0 && l.quietFor <= 0 && (reading.Clipped || l.faint >= faintFor)
	if step == 0 && !warn {
		return
	}
	select {
	case l.requests <- request{step, reading}:
		l.waiting = step != 0
		if warn {
			l.quietFor = warnEvery
		}
	default:
	}
}

// serve carries out a request, away from the reader.
func (r *Radio) serve(asked request) {
	if asked.step == 0 {
		r.warnOfLevel(asked.reading)
		return
	}
	err := r.use(func() (err error) {
		before, _ := r.dev.now() // without a time, the change counts from the next read
		if r.leveller.automatic.Load() {
			_, err = r.amplify(rf.Receive, r.Gain(rf.Receive).Value+asked.step)
		}
		after, _ := r.dev.now()
		r.leveller.change.Store(r.describeGain(before + (after-before)/2))
		return err
	})
	if err == nil {
		r.log(slog.LevelDebug, "the level was %.0f dBFS; the receive gain is now %g dB", asked.reading.Level, r.Gain(rf.Receive).Value)
	} else if !r.closed.Load() {
		r.log(slog.LevelWarn, "%v", err)
	}
}

func (r *Radio) warnOfLevel(reading agc.Reading) {
	gain, automatic := r.Gain(rf.Receive), r.leveller.automatic.Load()
	switch {
	case reading.Clipped && (automatic || gain.Value <= gain.Min):
		r.log(slog.LevelWarn, "the receiver clips even at a gain of %g dB: add attenuation, since this much power may harm it", gain.Value)
	case reading.Clipped:
		r.log(slog.LevelWarn, "the receiver clips at a gain of %g dB: lower Options.ReceiveGain, or leave it out for automatic gain", gain.Value)
	case automatic || gain.Value >= gain.Max:
		r.log(slog.LevelWarn, "the input is only %.0f dBFS at a gain of %g dB: check the antenna, its connector and the attenuation", reading.Level, gain.Value)
	default:
		r.log(slog.LevelWarn, "the input is only %.0f dBFS at a gain of %g dB: raise Options.ReceiveGain, or leave it out for automatic gain", reading.Level, gain.Value)
	}
}
