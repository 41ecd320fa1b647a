package ue

import (
	"slices"
	"time"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
	"github.com/lteue/lteue/rt/event"
)

// Observing says what the core tells of the signal. None of it changes what the core does.
type Observing struct {
	// Measurements asks for the Measurement and HARQ events, and Snapshots for each kind of Snapshot now and then.
	Measurements, Snapshots bool
	// ChannelEvery asks for the channel at this interval, and GridEvery for the grid.
	ChannelEvery, GridEvery time.Duration
}

// Any reports whether anything is asked for.
func (o Observing) Any() bool { return o != Observing{} }

const (
	// The input is looked at for glanceSamples in each glanceEvery seconds, which walks through the subframes of a frame.
	glanceSamples, glanceEvery = 4096, 0.0113
	// snapshotEvery is in subframes.
	snapshotEvery = 100
)

// observer is the run's share of the observations.
type observer struct {
	measurement event.Measurement
	harq        event.HARQ
	snapshot    event.Snapshot
	// samples holds the glance, and values every other snapshot.
	samples, values []complex64
	glance          glance
	// power and peak are the input's, smoothed over the glances.
	power, peak float64
	// granted holds the latest grant that a listener has seen for each uplink process.
	granted [lte.MaxDownlinkProcesses]lte.Grant
}

func newObserver(o Observing) (b observer) {
	if o.Snapshots || o.ChannelEvery > 0 || o.GridEvery > 0 {
		b.values = make([]complex64, lte.MaxSymbols*lte.MaxPRB*lte.SubcarriersPerRB)
	}
	if o.Snapshots {
		b.samples = make([]complex64, lte.MaxAntennas*glanceSamples)
	}
	return b
}

// cellObserver is a Cell's share. Its times are those from which each thing is due.
type cellObserver struct {
	tap                                 *pdsch.Tap
	nextSubframe, nextChannel, nextGrid lte.TTI
	nextSymbols                         [len(pdsch.Tap{}.Wanted)]lte.TTI
	// frame is the start of the latest of the frames whose grids were told.
	frame  lte.TTI
	frames int
}

// glance is a stretch of the input. It is gathered over several reads, since at a low rate the window holds less.
type glance struct {
	// from is the index of its first sample, and have counts those seen.
	from, have int64
	energy     [lte.MaxAntennas]float32
	peak       float32
}

// observeInput looks at the samples that have just been read.
func (r *run) observeInput() {
	o, w := &r.observer, r.window
	g := &o.glance
	if g.from+g.have < w.Start() {
		*g = glance{from: w.Start()}
	}
	for g.from+g.have < w.End() {
		to := min(g.from+glanceSamples, w.End())
		for antenna := range r.Radio.Channels {
			x := w.Samples(antenna, g.from+g.have, to)
			g.energy[antenna], g.peak = g.energy[antenna]+vec.Energy(x), max(g.peak, vec.Peak(x))
			if r.Observing.Snapshots {
				copy(o.samples[int64(antenna)*glanceSamples+g.have:], x)
			}
		}
		g.have = to - g.from
		if g.have == glanceSamples {
			r.tellGlance()
			*g = glance{from: g.from + max(int64(glanceEvery*r.Radio.Rate), glanceSamples)}
		}
	}
}

func (r *run) tellGlance() {
	const memory = 8
	o := &r.observer
	power := float64(slices.Max(o.glance.energy[:])) / glanceSamples
	if o.power == 0 {
		o.power = power
	}
	o.power += (power - o.power) / memory
	o.peak = max(float64(o.glance.peak), o.peak-o.peak/memory)
	r.status.Level, r.status.Peak = units.Decibels(o.power), units.Decibels(o.peak*o.peak)
	if r.Observing.Snapshots {
		at := event.Moment{Time: r.seconds(o.glance.from)}
		r.tellSnapshot(event.Snapshot{Moment: at, Kind: event.SamplesSnapshot, Columns: glanceSamples, Values: o.samples[:r.Radio.Channels*glanceSamples]})
	}
}

func (r *run) tellSnapshot(s event.Snapshot) {
	r.observer.snapshot = s
	r.Sink.Emit(&r.observer.snapshot)
}

// observe tells of the present subframe. It comes last, after the reply has left.
func (c *Cell) observe() {
	seen := &c.observer
	// A scan reads some subframes twice.
	if !c.run.Observing.Any() || c.run.tti < seen.nextSubframe || c.phy.Estimator.Symbols() == 0 || c.tracker.Skimmed() {
		return
	}
	seen.nextSubframe = c.run.tti + 1
	if c.run.Observing.Measurements {
		q := c.phy.Estimator.Quality()
		c.run.observer.measurement = event.Measurement{Moment: c.run.now, PCI: c.config.PCI, Signal: event.Signal{
			RSRP: units.FiniteDB(q.RSRP), RSRQ: units.FiniteDB(q.RSRQ), SNR: units.FiniteDB(q.SNR), Offset: c.tracker.Offset(), ClockPPM: c.tracker.ClockPPM(),
		}}
		c.run.Sink.Emit(&c.run.observer.measurement)
	}
	if every := c.run.Observing.GridEvery; every > 0 && c.run.tti >= seen.nextGrid {
		seen.nextGrid = c.run.tti + subframesIn(every)
		c.tellGrid()
	} else if c.run.Observing.Snapshots {
		c.tellFrames()
	}
	if c.run.Observing.Snapshots {
		c.tellSymbols()
	}
	if every := c.run.Observing.channelInterval(); every > 0 && c.run.tti >= seen.nextChannel {
		seen.nextChannel = c.run.tti + every
		c.tellChannel()
	}
}

// channelInterval is in subframes, or 0 for never.
func (o Observing) channelInterval() lte.TTI {
	// The estimator has settled by the second snapshot of even a short recording.
	const forDisplay = 20
	if o.ChannelEvery <= 0 && o.Snapshots {
		return forDisplay
	}
	return subframesIn(o.ChannelEvery)
}

func subframesIn(d time.Duration) lte.TTI {
	return lte.TTI((d + time.Millisecond - 1) / time.Millisecond)
}

// tellFrames tells the grids of whole frames. The first may have begun before the cell was found, so the second is told too.
func (c *Cell) tellFrames() {
	seen, frame := &c.observer, c.run.tti-lte.TTI(c.run.tti.Subframe())
	if seen.frames < 2 && frame != seen.frame || frame-seen.frame >= snapshotEvery {
		seen.frame = frame
		seen.frames++
	}
	if frame == seen.frame {
		c.tellGrid()
	}
}

func (c *Cell) tellGrid() {
	s := c.phy.Estimator.Subframe()
	s.NeedAll()
	g := s.Antennas[0]
	width := g.Subcarriers()
	for symbol := range s.Symbols {
		vec.Join(c.run.observer.values[symbol*width:][:width], g[symbol])
	}
	c.tellScaled(event.GridSnapshot, s.Symbols, width)
}

func (c *Cell) tellChannel() {
	e := c.phy.Estimator
	paths := c.carrier.window.Antennas() * c.config.Ports
	for path := range paths {
		vec.Join(c.run.observer.values[path*e.Points():][:e.Points()], e.Sparse(path/c.config.Ports, path%c.config.Ports))
	}
	c.tellScaled(event.ChannelSnapshot, paths, e.Points())
}

// tellScaled takes the receiver's gain out of the observer's values, and tells them.
func (c *Cell) tellScaled(kind event.SnapshotKind, rows, columns int) {
	values := c.run.observer.values[:rows*columns]
	vec.Scale(values, values, complex(1/c.phy.Estimator.Subframe().Gain, 0))
	c.run.tellSnapshot(event.Snapshot{Moment: c.run.now, Kind: kind, PCI: c.config.PCI, Columns: columns, Values: values})
}

// tellSymbols tells what the tap has caught, and says what it is to catch next.
func (c *Cell) tellSymbols() {
	const symbolsEvery = 20
	seen := &c.observer
	for qm, symbols := range seen.tap.Symbols {
		if len(symbols) > 0 {
			c.run.tellSnapshot(event.Snapshot{
				Moment: c.run.now, Kind: event.SymbolsSnapshot, PCI: c.config.PCI, Modulation: qm, Columns: len(symbols), Values: symbols,
			})
			seen.tap.Symbols[qm], seen.nextSymbols[qm] = symbols[:0], c.run.tti+symbolsEvery
		}
		seen.tap.Wanted[qm] = c.run.tti+1 >= seen.nextSymbols[qm]
	}
}

// tapSymbols joins a new cell's receiver to its observer.
func (c *Cell) tapSymbols() {
	if c.run.Observing.Snapshots {
		c.observer.tap = pdsch.NewTap()
		c.phy.SetTap(c.observer.tap)
		c.tellSymbols()
	}
}
