package ue

import (
	"slices"
	"time"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/mac"
	"github.com/lteue/lteue/internal/phy/dl/pdsch"
	"github.com/lteue/lteue/rt/event"
)

// Observing says what the core tells of the signal. None of it changes what the core does.
type Observing struct {
	// Measurements asks for the Measurement and HARQ events, and Snapshots for each kind of Snapshot now and then.
	Measurements, Snapshots bool
	// ChannelEvery asks for the channel at this interval.
	ChannelEvery time.Duration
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
	if o.Snapshots || o.ChannelEvery > 0 {
		b.values = make([]complex64, lte.MaxSymbols*lte.MaxPRB*lte.SubcarriersPerRB)
	}
	if o.Snapshots {
		b.samples = make([]complex64, lte.MaxAntennas*glanceSamples)
	}
	return b
}

// cellObserver is a camp's share. Its times are those from which each thing is due.
type cellObserver struct {
	tap                       *pdsch.Tap
	nextSubframe, nextChannel lte.TTI
	nextSymbols               [len(pdsch.Tap{}.Wanted)]lte.TTI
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
		if g.have = to - g.from; g.have == glanceSamples {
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
	r.status.Level, r.status.Peak = decibels(o.power), decibels(o.peak*o.peak)
	if r.Observing.Snapshots {
		at := event.Moment{Time: r.seconds(o.glance.from)}
		r.tellSnapshot(event.Snapshot{Moment: at, Kind: event.SamplesSnapshot, Columns: glanceSamples, Values: o.samples[:r.Radio.Channels*glanceSamples]})
	}
}

func (r *run) tellSnapshot(s event.Snapshot) {
	r.observer.snapshot = s
	r.Sink.Emit(&r.observer.snapshot)
}

// observeSubframe tells of the present subframe. It comes last, after the reply has left.
func (c *camp) observeSubframe() {
	seen := &c.cellObserver
	// A scan reads some subframes twice.
	if !c.Observing.Any() || c.tti < seen.nextSubframe || c.receiver.Estimator.Symbols() == 0 {
		return
	}
	seen.nextSubframe = c.tti + 1
	if c.Observing.Measurements {
		q := c.receiver.Estimator.Quality()
		c.observer.measurement = event.Measurement{Moment: c.status.Moment, PCI: c.cell.PCI, Signal: event.Signal{
			RSRP: bounded(q.RSRP), RSRQ: bounded(q.RSRQ), SNR: bounded(q.SNR), Offset: c.carrier.Offset(), ClockPPM: c.carrier.ClockPPM(),
		}}
		c.Sink.Emit(&c.observer.measurement)
	}
	if c.Observing.Snapshots {
		c.tellGrid()
		c.tellSymbols()
	}
	if every := c.Observing.channelInterval(); every > 0 && c.tti >= seen.nextChannel {
		seen.nextChannel = c.tti + every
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
	return lte.TTI((o.ChannelEvery + time.Millisecond - 1) / time.Millisecond)
}

// tellGrid tells whole frames. The first may have begun before the cell was found, so the second is told too.
func (c *camp) tellGrid() {
	seen, frame := &c.cellObserver, c.tti-lte.TTI(c.tti.Subframe())
	if seen.frames < 2 && frame != seen.frame || frame-seen.frame >= snapshotEvery {
		seen.frame = frame
		seen.frames++
	}
	if frame != seen.frame {
		return
	}
	s := c.receiver.Estimator.Subframe()
	s.NeedAll()
	g := s.Antennas[0]
	width := g.Subcarriers()
	for symbol := range s.Symbols {
		vec.Join(c.observer.values[symbol*width:][:width], g[symbol])
	}
	c.tellScaled(event.GridSnapshot, s.Symbols, width)
}

func (c *camp) tellChannel() {
	e := c.receiver.Estimator
	paths := c.Radio.Channels * c.cell.Ports
	for path := range paths {
		vec.Join(c.observer.values[path*e.Points():][:e.Points()], e.Sparse(path/c.cell.Ports, path%c.cell.Ports))
	}
	c.tellScaled(event.ChannelSnapshot, paths, e.Points())
}

// tellScaled takes the receiver's gain out of the observer's values, and tells them.
func (c *camp) tellScaled(kind event.SnapshotKind, rows, columns int) {
	values := c.observer.values[:rows*columns]
	vec.Scale(values, values, complex(1/c.receiver.Estimator.Subframe().Gain, 0))
	c.tellSnapshot(event.Snapshot{Moment: c.status.Moment, Kind: kind, PCI: c.cell.PCI, Columns: columns, Values: values})
}

// tellSymbols tells what the tap has caught, and says what it is to catch next.
func (c *camp) tellSymbols() {
	const symbolsEvery = 20
	seen := &c.cellObserver
	for qm, symbols := range seen.tap.Symbols {
		if len(symbols) > 0 {
			c.tellSnapshot(event.Snapshot{
				Moment: c.status.Moment, Kind: event.SymbolsSnapshot, PCI: c.cell.PCI, Modulation: qm, Columns: len(symbols), Values: symbols,
			})
			seen.tap.Symbols[qm], seen.nextSymbols[qm] = symbols[:0], c.tti+symbolsEvery
		}
		seen.tap.Wanted[qm] = c.tti+1 >= seen.nextSymbols[qm]
	}
}

// tapSymbols joins a new camp's receiver to its observer.
func (c *camp) tapSymbols() {
	if c.Observing.Snapshots {
		c.cellObserver.tap = pdsch.NewTap()
		c.receiver.SetTap(c.cellObserver.tap)
		c.tellSymbols()
	}
}

func (r *run) tellHARQ(h event.HARQ) {
	r.observer.harq = h
	r.Sink.Emit(&r.observer.harq)
}

// observeDownlink takes the outcomes of an assignment from its HARQ entity.
func (r *run) observeDownlink(a *lte.Assignment, harq *mac.DownlinkHARQ) {
	if !r.Observing.Measurements {
		return
	}
	for i, outcome := range harq.Outcomes {
		if !outcome.Received {
			continue
		}
		block, word := &a.Blocks[i], event.Nack
		switch {
		case outcome.Delivered:
			word = event.Ack
		case outcome.OK:
			word = event.Duplicate
		}
		r.tellHARQ(event.HARQ{
			Moment: r.status.Moment, RNTI: uint16(a.RNTI), Process: a.Process, Block: i, MCS: block.MCS, PRBs: a.PRBs[0].Count(),
			Bytes: block.Bits / 8, RV: block.RV, Retransmission: !outcome.First, Outcome: word,
		})
	}
	clear(harq.Outcomes[:])
}

// observeUplink tells the PHICH of a transmission.
func (c *camp) observeUplink(p *lte.PUSCH, sent lte.TTI, acknowledged bool) {
	outcome := event.Nack
	if acknowledged {
		outcome = event.Ack
	}
	c.tellUplink(&p.Grant, sent, p.InitialTTI != sent, outcome)
}

// observeGrant tells of a grant to another UE.
func (c *camp) observeGrant(g *lte.Grant) {
	if !c.Observing.Measurements || g.ControlOnly() {
		return
	}
	frame := c.cell.Frame()
	subframes, count := frame.GrantedSubframes(c.tti, g.DAI)
	for _, t := range subframes[:count] {
		last := &c.observer.granted[frame.UplinkProcess(t)]
		again, grant := last.RNTI == g.RNTI && last.NDI == g.NDI && (g.Bits == 0 || g.Bits == last.Bits), *g
		if again {
			grant.Bits = last.Bits
		}
		*last = grant
		c.tellUplink(last, t, again || g.Bits == 0, event.Granted)
	}
}

func (c *camp) tellUplink(g *lte.Grant, sent lte.TTI, again bool, outcome event.Outcome) {
	if c.Observing.Measurements {
		c.tellHARQ(event.HARQ{
			Moment: c.moment(sent), RNTI: uint16(g.RNTI), Uplink: true, Process: c.cell.Frame().UplinkProcess(sent),
			MCS: g.MCS, PRBs: g.Length, Bytes: g.Bits / 8, RV: g.RV, Retransmission: again, Outcome: outcome,
		})
	}
}
