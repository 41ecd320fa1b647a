package bench

import (
	"errors"
	"fmt"
	"slices"

	"github.com/lteue/lteue/internal/enb"
	"github.com/lteue/lteue/internal/enb/simcell"
	"github.com/lteue/lteue/internal/phy/coding/transport"
	"github.com/lteue/lteue/internal/phy/dl/receiver"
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

// carriersWork is the whole engine on one thread, with one UE on the simulated cell. That runs between the timed
// subframes, so this keeps samples both ways. It is the engine's Host and Sink too.
type carriersWork struct {
	cell   *simcell.Cell
	engine *ue.Engine
	// received holds each channel's samples from index at on, and room is where the cell puts more.
	received, room [][]complex64
	at             int64
	// bursts holds the latest of each carrier.
	bursts          []uplink.Burst
	cellAllocations uint64
}

func newCarriers(carriers int) (w *carriersWork, err error) {
	config := simcell.For(carrierPRB, 2, 3)
	config.Aggregation.SCells, config.Aggregation.Uplinks, config.Load = carriers-1, carriers-1, float64(carriers)*carrierDownlink
	config.Network.Core.Subscribers = simcell.Subscribers(1)
	w = &carriersWork{bursts: make([]uplink.Burst, carriers)}
	w.cell, err = simcell.New(config)
	if err != nil {
		return nil, err
	}
	w.received = make([][]complex64, carriers*config.Antennas)
	w.room = slices.Clone(w.received)
	s := config.Network.Core.Subscribers[0]
	one := ue.Member{
		Goal: event.StageData, BufferMode: receiver.Limited,
		Traffic: &ue.Traffic{Load: traffic.Flow{To: simcell.Gateway, Rate: carriers * carrierUplink}},
		Stack:   stack.Config{Subscriber: nas.Config{IMSI: s.IMSI, Credentials: s.Credentials}, Capabilities: stack.DefaultCapabilities(), AnyPLMN: true, QueueDelay: 100},
	}
	w.engine, err = ue.NewEngine(
		ue.Config{Radio: w.cell.Info(), Streams: w.cell.Carriers(), Sink: w, Decoder: transport.NewDecoder()}, ue.Setup{Host: w, UEs: []ue.Member{one}})
	if err != nil {
		return nil, err
	}
	return w, w.settle()
}

// settle runs until every carrier has sent in many subframes in a row.
func (w *carriersWork) settle() error {
	const patience, enough = 2000, 60 // subframes
	for subframes, loaded := 0, 0; loaded < enough; subframes++ {
		if subframes == patience {
			return errors.New("the carriers of the simulated cell have not all been loaded")
		}
		if err := errors.Join(w.prepare(), w.run(nil)); err != nil {
			return err
		}
		loaded++
		if _, _, stage := w.engine.Progress(); stage != event.StageData || slices.ContainsFunc(w.bursts, func(b uplink.Burst) bool { return len(b.Samples) == 0 }) {
			loaded = 0
		}
	}
	// The uplink's load starts later than the downlink's.
	for range 3 * enough {
		if err := errors.Join(w.prepare(), w.run(nil)); err != nil {
			return err
		}
	}
	w.cell.ENB.Stats = enb.Stats{}
	return nil
}

func (w *carriersWork) subframe() int { return int(w.cell.Info().Rate / 1000) }

// prepare gives the cell the latest bursts, and takes enough of its samples for the next subframe.
func (w *carriersWork) prepare() (err error) {
	before := allocations()
	for i := range w.bursts {
		if b := &w.bursts[i]; len(b.Samples) > 0 {
			err = errors.Join(err, w.cell.WriteCarrier(i, b.Samples, b.At, true))
			b.Samples = b.Samples[:0]
		}
	}
	for err == nil && len(w.received[0]) < w.subframe()*11/10 {
		err = w.fetch()
	}
	w.cellAllocations += allocations() - before
	return err
}

func (w *carriersWork) fetch() error {
	const pieces = 4 // so that little is left over
	size := w.subframe() / pieces
	for c, samples := range w.received {
		w.received[c] = slices.Grow(samples, size)
		w.room[c] = w.received[c][len(samples):][:size]
	}
	n, _, err := w.cell.Read(w.room)
	for c, samples := range w.received {
		w.received[c] = samples[:len(samples)+n]
	}
	return err
}

func (w *carriersWork) read(buffers [][]complex64) (n int, at int64, err error) {
	if len(w.received[0]) == 0 { // only in the search
		err = w.fetch()
	}
	for c, samples := range w.received {
		n = copy(buffers[c], samples)
		w.received[c] = samples[:copy(samples, samples[n:])]
	}
	w.at += int64(n)
	return n, w.at - int64(n), err
}

func (w *carriersWork) run(*stopwatch) error {
	if more, err := w.engine.Advance(w.read); !more {
		return errors.Join(errNoCell, err)
	}
	return nil
}

// finish checks that the carriers have had equal shares.
func (w *carriersWork) finish() (*Population, error) { //nolint:unparam // an interface asks for it
	counts := &w.cell.ENB.Stats.Aggregation
	for i := 1; i < len(w.bursts); i++ {
		if 10*counts.Downlink[i] < 9*counts.Downlink[0] || 10*counts.Uplink[i] < 9*counts.Uplink[0] {
			return nil, fmt.Errorf("the carriers had %v bytes in the downlink and %v in the uplink", counts.Downlink, counts.Uplink)
		}
	}
	return nil, nil //nolint:nilnil // one UE is no population
}

func (w *carriersWork) untimedAllocations() uint64 { return w.cellAllocations }

func (w *carriersWork) Transmit(port int, burst *uplink.Burst, stamp int64) {
	w.bursts[port] = uplink.Burst{Samples: append(w.bursts[port].Samples[:0], burst.Samples...), At: stamp}
}

func (*carriersWork) TuneUplink(int, float64) {}
func (*carriersWork) Offer(func([]byte) bool) {}
func (*carriersWork) Deliver([]byte)          {}
func (*carriersWork) Leaving() bool           { return false }
func (*carriersWork) Lagging() bool           { return false }
func (*carriersWork) Emit(event.Event)        {}
