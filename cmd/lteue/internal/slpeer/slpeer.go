// Package slpeer is a radio with a second sidelink UE at its far end. The two exchange nothing but samples, through a channel model.
package slpeer

import (
	"sync/atomic"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/channel"
	"github.com/lteue/lteue/internal/ue"
	"github.com/lteue/lteue/internal/ue/slue"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/event"
)

// Name is the radio's.
const Name = "simulated sidelink UE"

// Config describes the far UE and the way to it.
type Config struct {
	Peer slue.Settings
	// ID is that of the near UE, for the cell of modes 1 and 3.
	ID int
	// Channel is the way from the far UE, without its rate and noise. The way back has the opposite offsets.
	Channel channel.Config
	// SNR is that of a resource element of the PSSCH, in dB.
	SNR float64
}

// Radio implements rf.Radio and rf.Aggregator. The far UE runs within Read. In modes 1 and 3 the first carrier is a cell's
// downlink, and the second the sidelink.
type Radio struct {
	info   rf.Info
	peer   *slue.UE
	closed atomic.Bool
	// in leads from the far UE, and out to it.
	in, out *path
	// cell is nil in modes 2 and 4.
	cell *cell
}

// path is one direction. Each end counts its own samples.
type path struct {
	channel *channel.Channel
	// waiting holds the samples from sent on that are yet to enter the channel, and arrived those from read on that have left it.
	waiting    []complex64
	arrived    [][]complex64
	sent, read int64
	piece      [1][]complex64
}

type discard struct{}

func (discard) Emit(event.Event) {}

// New returns a Radio at the carrier's usual sample rate.
func New(config Config) (*Radio, error) {
	carrier, forth := config.Peer.Carrier, config.Channel
	if err := carrier.Check(); err != nil {
		return nil, err
	}
	size := 128
	for size < carrier.Subcarriers()*5/4 {
		size *= 2
	}
	amplitude := slue.Amplitude(carrier)
	forth.Rate, forth.Rx, forth.Noise = float64(size*lte.SubcarrierSpacing), max(forth.Rx, 1), channel.NoiseFor(amplitude*amplitude, config.SNR)
	back := forth
	back.Offset, back.Clock, back.Seed = -forth.Offset, -forth.Clock, ^forth.Seed
	r := &Radio{info: rf.Info{Name: Name, Rate: forth.Rate, Channels: forth.Rx}}
	var err error
	if r.in, err = newPath(forth); err != nil {
		return nil, err
	}
	if r.out, err = newPath(back); err != nil {
		return nil, err
	}
	if carrier.Mode.Scheduled() {
		if err := r.addCell(&config, forth, size); err != nil {
			return nil, err
		}
	}
	r.peer, err = slue.NewUE(ue.Config{Radio: r.info, Streams: r.Carriers(), Sink: discard{}}, config.Peer, func(_ int, samples []complex64, at int64) { _ = r.in.write(samples, at) })
	return r, err
}

// addCell puts the cell beside the far UE, whose oscillator it shares.
func (r *Radio) addCell(config *Config, near channel.Config, fftSize int) (err error) {
	if r.cell, err = newCell(config, fftSize); err != nil {
		return err
	}
	near.Seed++
	far := near
	far.Delay, far.Offset, far.Clock, far.Seed = 0, 0, 0, near.Seed+1
	for i, way := range [...]channel.Config{near, far} {
		if r.cell.paths[i], err = newPath(way); err != nil {
			return err
		}
	}
	return nil
}

// Carriers implements rf.Aggregator.
func (r *Radio) Carriers() []rf.Component {
	if r.cell == nil {
		return nil
	}
	return []rf.Component{{Channels: r.info.Channels}, {Channels: r.info.Channels, Transmits: true}}
}

// WriteCarrier implements rf.Aggregator.
func (r *Radio) WriteCarrier(_ int, samples []complex64, at int64, last bool) error {
	return r.Write(samples, at, last)
}

// hear reads for the near UE, 0, or the far one.
func (r *Radio) hear(ue int, sidelink *path, buffers [][]complex64) (n int, at int64, err error) {
	downlink := len(buffers) - r.info.Channels
	n, at, _ = sidelink.Read(buffers[downlink:])
	if downlink > 0 {
		err = r.cell.read(ue, buffers[:downlink], n)
	}
	return n, at, err
}

func (r *Radio) readFar(buffers [][]complex64) (n int, at int64, err error) {
	return r.hear(1, r.out, buffers)
}

func newPath(config channel.Config) (*path, error) {
	c, err := channel.New(config)
	if err != nil {
		return nil, err
	}
	// The filters' latency is no distance, so the samples that stand for it are skipped.
	return &path{channel: c, arrived: make([][]complex64, config.Rx), read: -int64(c.Latency()), piece: [1][]complex64{make([]complex64, int(config.Rate/4000))}}, nil
}

func (p *path) write(samples []complex64, at int64) error {
	if at < p.sent {
		return rf.ErrLate
	}
	for int64(len(p.waiting)) < at-p.sent {
		p.waiting = append(p.waiting, 0)
	}
	p.waiting = append(p.waiting[:at-p.sent], samples...)
	return nil
}

// Read is a stream.Read. It passes a quarter of a subframe through the channel if nothing has arrived.
func (p *path) Read(buffers [][]complex64) (n int, at int64, err error) {
	for len(p.arrived[0]) == 0 {
		piece := p.piece[0]
		taken := copy(piece, p.waiting)
		clear(piece[taken:])
		p.waiting, p.sent = p.waiting[:copy(p.waiting, p.waiting[taken:])], p.sent+int64(len(piece))
		out := p.channel.Process(p.piece[:])
		skipped := min(max(-p.read, 0), int64(len(out[0])))
		for a := range out {
			p.arrived[a] = out[a][skipped:]
		}
		p.read += skipped
	}
	for a := range buffers {
		n = copy(buffers[a], p.arrived[a])
		p.arrived[a] = p.arrived[a][n:]
	}
	p.read += int64(n)
	return n, p.read - int64(n), nil
}

// Info implements rf.Radio.
func (r *Radio) Info() rf.Info { return r.info }

// Read implements rf.Radio. The far UE is kept a little behind, so that each end has sent before the other listens.
func (r *Radio) Read(buffers [][]complex64) (n int, at int64, err error) {
	if r.closed.Load() {
		return 0, 0, rf.ErrClosed
	}
	for lag := int64(r.info.Rate * 1.5e-3); r.out.read < r.in.sent-lag; {
		if _, err := r.peer.Advance(r.readFar); err != nil {
			return 0, 0, err
		}
	}
	return r.hear(0, r.in, buffers)
}

// Write implements rf.Transmitter.
func (r *Radio) Write(samples []complex64, at int64, _ bool) error { return r.out.write(samples, at) }

// Close implements rf.Radio.
func (r *Radio) Close() error {
	r.closed.Store(true)
	return nil
}
