package simcell

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/rf"
)

const (
	// settling is how long a Tuner's oscillator takes.
	settling = 300 * time.Microsecond
	// tunedWithin is in Hz.
	tunedWithin = 1e3
)

// Carriers is a radio that receives and sends on all of an eNB's carriers at once.
type Carriers interface {
	rf.Radio
	rf.Aggregator
	rf.MIMOTransmitter
}

// Tuner is a radio with one receiver and one transmitter, each of which is on one of another radio's carriers at a time.
// After a change the receiver gives loud noise until it has settled, and then has a new phase. It implements rf.TimedTuner.
type Tuner struct {
	rf.Radio
	all      Carriers
	carriers []rf.Component
	// buffers has those of every carrier.
	buffers [][]complex64
	random  *rand.Rand

	mutex sync.Mutex
	// receives and sends are places among the carriers, or -1 for a frequency that has none.
	receives, sends int
	downlink        float64
	phase           complex64
	// next is the index after the latest read, and settled that from which the receiver is of use.
	next, settled int64
	planned       []tuning
}

type tuning struct {
	downlink float64
	at       int64
}

// NewTuner returns one that is on the first carrier.
func NewTuner(all Carriers) *Tuner {
	t := &Tuner{Radio: all, all: all, carriers: all.Carriers(), downlink: all.Info().Frequency, phase: 1, random: rand.New(rand.NewPCG(1, 2))}
	t.buffers = make([][]complex64, len(t.carriers)*all.Info().Channels)
	return t
}

// EARFCNs lists those of the carriers.
func (t *Tuner) EARFCNs() (earfcns []int) {
	for _, c := range t.carriers {
		earfcns = append(earfcns, rf.CarriersAt(c.Frequency)[0].EARFCN)
	}
	return earfcns
}

// Settling implements rf.TimedTuner.
func (*Tuner) Settling() time.Duration { return settling }

// TuneAt implements rf.TimedTuner.
func (t *Tuner) TuneAt(downlink float64, at int64) error {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	t.planned = append(t.planned, tuning{downlink, at})
	return nil
}

// Tune implements rf.Tuner. It holds for the samples that are read and written from now on.
func (t *Tuner) Tune(downlink, uplink float64) error {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if len(t.planned) == 0 {
		t.receive(downlink, t.next)
	}
	if uplink != 0 {
		t.sends = t.find(func(c rf.Carrier) float64 { return c.Uplink - uplink })
	}
	return nil
}

func (t *Tuner) find(distance func(rf.Carrier) float64) int {
	for i, c := range t.carriers {
		if math.Abs(distance(rf.CarriersAt(c.Frequency)[0])) < tunedWithin {
			return i
		}
	}
	return -1
}

func (t *Tuner) receive(downlink float64, at int64) {
	if downlink == t.downlink {
		return
	}
	t.downlink, t.settled = downlink, at+int64(settling.Seconds()*t.Info().Rate)
	t.phase = complex64(cmplx.Rect(1, 2*math.Pi*t.random.Float64()))
	t.receives = t.find(func(c rf.Carrier) float64 { return c.Downlink - downlink })
}

// Read implements rf.Radio. It ends where the next change begins.
func (t *Tuner) Read(buffers [][]complex64) (n int, at int64, err error) {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	for len(t.planned) > 0 && t.planned[0].at <= t.next {
		t.receive(t.planned[0].downlink, t.next)
		t.planned = append(t.planned[:0], t.planned[1:]...)
	}
	n = len(buffers[0])
	if len(t.planned) > 0 {
		n = int(min(int64(n), t.planned[0].at-t.next))
	}
	for i, buffer := range t.buffers {
		t.buffers[i] = slices.Grow(buffer[:0], n)[:n]
	}
	n, at, err = t.Radio.Read(t.buffers)
	if err != nil {
		return 0, 0, err
	}
	t.next = at + int64(n)
	for a, buffer := range buffers {
		clear(buffer[:n])
		if t.receives >= 0 {
			vec.Scale(buffer[:n], t.buffers[t.receives*len(buffers)+a][:n], t.phase)
		}
		for i := range min(t.settled-at, int64(n)) {
			buffer[i] = complex(t.random.Float32()-0.5, t.random.Float32()-0.5)
		}
	}
	return n, at, nil
}

// Write implements rf.Transmitter.
func (t *Tuner) Write(samples []complex64, at int64, last bool) error {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if t.sends < 0 {
		return nil
	}
	return t.all.WriteCarrier(t.sends, samples, at, last)
}

// UplinkAntennas implements rf.MIMOTransmitter.
func (t *Tuner) UplinkAntennas() int { return t.all.UplinkAntennas() }

// WriteAntennas implements rf.MIMOTransmitter.
func (t *Tuner) WriteAntennas(_ int, samples [][]complex64, at int64, last bool) error {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if t.sends < 0 {
		return nil
	}
	return t.all.WriteAntennas(t.sends, samples, at, last)
}
