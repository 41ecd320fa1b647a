package bench

import (
	"errors"
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/enb"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/receiver"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
	"github.com/lteue/lteue/internal/stack"
	"github.com/lteue/lteue/internal/stack/nas"
	"github.com/lteue/lteue/internal/stack/traffic"
	"github.com/lteue/lteue/internal/ue"
	"github.com/lteue/lteue/rt/event"
)

const (
	carrierPRB = 25
	// The UDP for each carrier, in bits a second, is more than it holds.
	carrierDownlink, carrierUplink = 45e6, 20e6
)

func carriersCase(carriers int) Case {
	return Case{
		Name: fmt.Sprint("carriers-", carriers), Title: fmt.Sprintf("Subframe of %d × 5 MHz, two layers, full each way", carriers),
		setUp: func() (work, error) { return newCarriers(carriers) },
	}
}

// carriersWork is the whole engine on one thread, with one UE. The simulated cell would push it out of the cache, so that
// is answered by a twin, some subframes ahead. The timed engine gets the same samples, and so does the same.
type carriersWork struct {
	cell        *simcell.Cell
	twin, timed twinEngine
	// received holds each channel's samples, of which the timed engine has read so many. The first has the index at.
	received [][]complex64
	read     int
	at       int64
	// integers, unless nil, takes its place for one channel of 16-bit samples, as the rows of the downlink have them.
	integers []byte
	// player is play, which would otherwise be allocated for each step.
	player stream.Read
	// ahead counts the twin's steps that the timed engine has yet to take.
	ahead           int
	cellAllocations uint64
}

// twinEngine is an engine with its Host and Sink.
type twinEngine struct {
	*ue.Engine
	// bursts holds the latest of each carrier.
	bursts []uplink.Burst
}

func newCarriers(carriers int) (*carriersWork, error) {
	config := simcell.For(carrierPRB, 2, 3)
	config.Aggregation.SCells, config.Aggregation.Uplinks, config.Load = carriers-1, carriers-1, float64(carriers)*carrierDownlink
	w, err := newOnSimulatedCell(config, carriers, carriers*carrierUplink, stack.DefaultCapabilities())
	if err != nil {
		return nil, err
	}
	return w, w.settle()
}

// newOnSimulatedCell gives the UE an uplink load in bits a second.
func newOnSimulatedCell(config simcell.Config, carriers, load int, claimed stack.Capabilities) (w *carriersWork, err error) {
	config.Network.Core.Subscribers = simcell.Subscribers(1)
	w = new(carriersWork)
	w.player = w.play
	if claimed.BR().Category != 0 {
		w.integers = []byte{}
	}
	w.cell, err = simcell.New(config)
	if err != nil {
		return nil, err
	}
	w.received = make([][]complex64, carriers*config.Antennas)
	s := config.Network.Core.Subscribers[0]
	one := ue.Member{
		Goal: event.StageData, BufferMode: receiver.Limited,
		Traffic: &ue.Traffic{Load: traffic.Flow{To: simcell.Gateway, Rate: load}},
		Stack:   stack.Config{Subscriber: nas.Config{IMSI: s.IMSI, Credentials: s.Credentials}, Capabilities: claimed, AnyPLMN: true, QueueDelay: 100},
	}
	for _, e := range []*twinEngine{&w.twin, &w.timed} {
		e.bursts = make([]uplink.Burst, carriers)
		e.Engine, err = ue.NewEngine(
			ue.Config{Radio: w.cell.Info(), Streams: w.cell.Carriers(), BR: claimed.BR(), Bounded: w.integers != nil, Sink: e, Decoder: transport.NewDecoder()}, ue.Setup{Host: e, UEs: []ue.Member{one}})
		if err != nil {
			return nil, err
		}
	}
	return w, nil
}

// settle runs until every carrier has sent in many subframes in a row.
func (w *carriersWork) settle() error {
	// The uplink's load starts later than the downlink's.
	const patience, enough = 2000, 240 // subframes
	for subframes, loaded := 0, 0; loaded < enough; subframes++ {
		if subframes == patience {
			return errors.New("the carriers of the simulated cell have not all been loaded")
		}
		if err := errors.Join(w.prepare(), w.run(nil)); err != nil {
			return err
		}
		loaded++
		if _, _, stage := w.timed.Progress(); stage != event.StageData || slices.ContainsFunc(w.timed.bursts, silent) {
			loaded = 0
		}
	}
	w.cell.ENB.Stats = enb.Stats{}
	return nil
}

func silent(b uplink.Burst) bool { return len(b.Samples) == 0 }

// prepare lets the twin run ahead. The subframe after that finds the cache cold, and does not count.
func (w *carriersWork) prepare() (err error) {
	if w.ahead > 0 {
		return nil
	}
	before := allocations()
	for c := range w.received {
		w.received[c] = w.received[c][:0]
	}
	w.at, w.read, w.integers = w.at+int64(w.read), 0, w.integers[:0]
	for ; w.ahead < batchSubframes && err == nil; w.ahead++ {
		err = w.twin.step(w.record)
		for i, b := range w.twin.bursts {
			if !silent(b) {
				err = errors.Join(err, w.cell.WriteCarrier(i, b.Samples, b.At, true))
			}
		}
	}
	err = errors.Join(err, w.run(nil))
	w.cellAllocations += allocations() - before
	return err
}

func (w *carriersWork) record(buffers [][]complex64) (n int, at int64, err error) {
	n, at, err = w.cell.Read(buffers)
	if held := len(w.integers); w.integers != nil {
		w.integers = slices.Grow(w.integers, n*sampleBytes)[:held+n*sampleBytes]
		vec.ToCI16(w.integers[held:], buffers[0][:n], 1<<15)
		vec.FromCI16([][]complex64{buffers[0][:n]}, w.integers[held:])
		return n, at, err
	}
	for c, buffer := range buffers {
		w.received[c] = append(w.received[c], buffer[:n]...)
	}
	return n, at, err
}

func (w *carriersWork) play(buffers [][]complex64) (n int, at int64, err error) {
	for c, samples := range w.received {
		n = copy(buffers[c], samples[min(w.read, len(samples)):])
	}
	if w.integers != nil {
		n = min(len(buffers[0]), len(w.integers)/sampleBytes-w.read)
		vec.FromCI16([][]complex64{buffers[0][:n]}, w.integers[w.read*sampleBytes:])
	}
	w.read += n
	return n, w.at + int64(w.read-n), nil
}

func (w *carriersWork) run(*stopwatch) error {
	w.ahead--
	return w.timed.step(w.player)
}

func (e *twinEngine) step(read stream.Read) error {
	for i := range e.bursts {
		e.bursts[i].Samples = e.bursts[i].Samples[:0]
	}
	if more, err := e.Advance(read); !more {
		return errors.Join(errNoCell, err)
	}
	return nil
}

// finish checks that the carriers have had equal shares.
func (w *carriersWork) finish() (*Population, error) { //nolint:unparam // an interface asks for it
	counts := &w.cell.ENB.Stats.Aggregation
	for i := 1; i < len(w.twin.bursts); i++ {
		if 10*counts.Downlink[i] < 9*counts.Downlink[0] || 10*counts.Uplink[i] < 9*counts.Uplink[0] {
			return nil, fmt.Errorf("the carriers had %v bytes in the downlink and %v in the uplink", counts.Downlink, counts.Uplink)
		}
	}
	return nil, nil //nolint:nilnil // one UE is no population
}

func (w *carriersWork) untimedAllocations() uint64 { return w.cellAllocations }

func (e *twinEngine) Transmit(port int, burst *uplink.Burst, stamp int64) {
	e.bursts[port] = uplink.Burst{Samples: append(e.bursts[port].Samples[:0], burst.Samples...), At: stamp}
}

func (*twinEngine) TuneUplink(int, float64) {}
func (*twinEngine) Offer(func([]byte) bool) {}
func (*twinEngine) Deliver([]byte)          {}
func (*twinEngine) Leaving() bool           { return false }
func (*twinEngine) Lagging() bool           { return false }
func (*twinEngine) Emit(event.Event)        {}
