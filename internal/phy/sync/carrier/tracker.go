package carrier

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/grid"
	"github.com/lteue/lteue/internal/phy/signal/ofdm"
	"github.com/lteue/lteue/internal/phy/signal/syncsig"
	"github.com/lteue/lteue/internal/phy/sync/cellsearch"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/phy"
)

const (
	// history is kept before a subframe, in seconds: a loss after the last reference signal shows only in the next one.
	history = 0.25e-3
	// slack is how many seconds a subframe may lack at the start or the end of the samples.
	slack = 3 * microsecond
	// largeJump, in seconds, is one of timing that is taken for a loss of samples.
	largeJump = 2.5 * microsecond
	// aliasedDelay, in seconds, is one of the SSS that shows the reference signals to be misleading.
	aliasedDelay = 11 * microsecond
	// pathsEvery spaces out the looks at the delay profile, so that they fall on every subframe number in turn.
	pathsEvery = 11
	// For busyFor subframes after a PDSCH, every symbol is transformed as it arrives.
	busyFor = 10
)

// tracker follows a cell that has been found.
type tracker struct {
	window   *stream.Window
	searcher *cellsearch.Searcher
	cell     lte.Cell
	// announced is the cell as its MIB has it, and began the index from which it has been followed.
	announced  phy.Cell
	began      int64
	mbsfnKnown bool
	sss        [2][syncsig.Length]float32

	loop        loop
	demodulator *demodulator
	meter       *meter
	paths       *paths
	broadcast   *broadcast
	// score, power and coherence are those usual in a measurement.
	score, power, coherence average
	// ample bounds the score that is expected.
	ample float64
	// learnt counts the whole subframes.
	learnt int
	// silent counts the subframes in which the cell was absent since its SFN was last read.
	silent int
	// idle counts those since the user last needed the end of one.
	idle int
	// spoilt is set if the present subframe has a gap. The window may forget that before the subframe is read.
	spoilt bool
	watch
	away away
	// unneeded is the subframe that may be skimmed, and skimmed is set if the present one was.
	unneeded lte.TTI
	skimmed  bool

	out *grid.Subframe
	// held is the part of each of out's grids that the rate holds.
	held []*grid.Grid
	// pilots are the meter's.
	pilots grid.Pilots
	// next is the TTI to hand on next. After a loss, the loop may be ahead of it.
	next    lte.TTI
	restart bool
	// cut is set until the first subframe after a loss, of which the start may be missing, has been handed on.
	cut  bool
	slip int64
}

func newTracker(w *stream.Window, searcher *cellsearch.Searcher, found cellsearch.Result) *tracker {
	centre := found.Cell
	centre.PRB = heldPRB(found.PRB, w.Rate())
	t := &tracker{
		window: w, searcher: searcher, cell: lte.Cell{Cell: found.Cell}, announced: found.Announced(), ample: usualAmple,
		sss:         [2][syncsig.Length]float32{syncsig.SSS(found.PCI, 0), syncsig.SSS(found.PCI, 1)},
		demodulator: newDemodulator(w, found.CP, centre.PRB), meter: newMeter(centre, w.Antennas()),
		paths: newPaths(centre.PRB), broadcast: newBroadcast(found.Cell, found.MIB, w.Antennas()),
	}
	t.broadcast.centre.Supply = t.demodulator.need
	t.out = grid.NewSubframe(&t.cell, w.Antennas())
	t.out.PRB, t.pilots.Of = centre.PRB, t.out
	for _, k := range t.meter.links {
		t.pilots.Raw[k.antenna][k.port] = k.pilots
	}
	for _, g := range t.out.Antennas {
		held := new(grid.Grid)
		for l := range held {
			held[l] = g.Centre(l, centre.PRB*lte.SubcarriersPerRB)
		}
		t.held = append(t.held, held)
	}
	return t
}

// end returns the index up to which a loop's subframe needs samples.
func (t *tracker) end(l *loop) int64 { return int64(l.at(ofdm.Subframe)) + t.demodulator.reach() }

// within reports whether a loop's subframe ends by an index.
func (t *tracker) within(l *loop, end int64) bool {
	return l.at(ofdm.Subframe-slack+min(t.paths.first, 0)) <= float64(end)
}

func (t *tracker) needs() int64 {
	switch {
	case t.doubting:
		return t.end(&t.probe)
	case t.next < t.loop.tti:
		return t.keeps()
	}
	return t.end(&t.loop)
}

func (t *tracker) keeps() int64 { return int64(t.loop.at(-history)) }

func (t *tracker) step() Status {
	t.skimmed = false
	switch {
	case t.doubting:
		t.window.AwaitAll()
		return t.investigate()
	case t.next < t.loop.tti:
		return t.handOn(0)
	}
	var r reading
	switch {
	case t.ending() != Waiting:
	case t.maySkim():
		r = t.skim()
	default:
		r = t.read(&t.loop)
	}
	if status := t.ending(); status != Waiting { // which promised samples show only as they are read
		return status
	}
	t.idle++
	t.spoilt = t.window.HasGap(int64(t.loop.at(slack)), int64(t.loop.at(ofdm.Subframe-slack)))
	if r.whole && t.loop.tti >= t.excusedUntil {
		t.followJump(&r)
	}
	switch {
	case t.suspect(&r):
		return Waiting
	case t.loop.tti < t.excusedUntil && t.strict && r.absence > doubtful/4:
		r.symbols, r.whole = 0, false
	case r.whole && t.loop.tti.Subframe() == 0:
		if missing := t.missingFrames(); missing > 0 {
			return t.renumber(missing)
		}
		if t.broadcast.read {
			t.silent = 0
		}
	case r.whole && t.broadcast.repetitions.present:
		t.readRepetitions()
	}
	status := t.handOn(r.symbols)
	if r.whole && t.out.PRB == t.cell.PRB {
		t.out.Pilots = &t.pilots
	}
	if t.cut && r.symbols > 0 {
		t.cut, t.restart = false, true
	} else if r.whole {
		t.learn(&r.measurement)
		t.learnt++
		if t.learnt%pathsEvery == 0 {
			t.learnPaths()
		}
		t.steerGain()
	}
	t.loop.move(1)
	t.loop.pull(occupied(t.out.PRB) / 2)
	return status
}

// ending returns Lost or Ended if the window cannot give the present subframe, and otherwise Waiting.
func (t *tracker) ending() Status {
	switch {
	case t.window.Interrupted(t.began, int64(t.loop.at(slack))):
		return Lost
	case !t.within(&t.loop, t.window.Promised()):
		return Ended
	}
	return Waiting
}

// handOn makes the grids the next subframe.
func (t *tracker) handOn(symbols int) Status {
	t.out.TTI, t.out.Symbols, t.out.Gain = t.next, symbols, float32(t.demodulator.gain)
	t.out.Restart, t.out.Pilots = t.restart && symbols > 0, nil
	if symbols > 0 {
		t.restart = false
	} else if t.cell.DownlinkSymbols(t.next) > 0 {
		t.restart = true
	}
	t.next++
	return Ready
}

// reading is one demodulated subframe.
type reading struct {
	measurement
	symbols int
	// whole is set if the subframe has all its reference signals.
	whole bool
	// absence is the logarithm of how much likelier they are to be missing than not.
	absence float64
	// misplaced is set if they are there, but at the wrong time.
	misplaced bool
}

// read demodulates a loop's subframe into the grids.
func (t *tracker) read(l *loop) (r reading) {
	const absurdPower = 1e12
	d, symbols, number := t.demodulator, t.cell.DownlinkSymbols(l.tti), l.tti.Subframe()
	if symbols == 0 || t.away.has(l.tti) {
		t.window.AwaitAll()
		return reading{}
	}
	d.begin(t.held, l, symbols)
	if t.window.Promised() > t.window.End() {
		d.anticipate(t.idle < busyFor)
	}
	if t.lacks(l, d.lastCRS()+1) || t.window.Format1Time && t.lacks(l, t.cell.Symbols()) {
		return reading{}
	}
	r.symbols, r.whole = symbols, symbols == t.cell.Symbols() && !t.cell.IsMBSFN(l.tti)
	// TS 36.211 6.12 leaves open what is sent after an MBSFN subframe's control region, and srsENB puts huge values there.
	defined := symbols
	if t.cell.IsMBSFN(l.tti) || t.unannounced(l.tti) {
		defined = 1
	}
	if plausible := d.demodulate(defined); !plausible {
		return reading{absence: doubtful / 2}
	}
	r.measurement = t.meter.measure(t.held, number, r.whole)
	if !(r.power < absurdPower) {
		return reading{absence: doubtful / 2}
	}
	t.judge(&r, l)
	if r.whole && number%syncsig.Period == 0 {
		_, place := syncsig.Places(t.cell.Duplex, t.cell.CP)
		d.need(place.Symbol)
		r.misplaced = math.Abs(syncDelay(t.held, place.Symbol, t.sss[number/syncsig.Period][:])-l.delay) > aliasedDelay
	}
	return r
}

// lacks reports whether samples are missing from the first symbols of a loop's subframe.
func (t *tracker) lacks(l *loop, symbols int) bool {
	end := ofdm.Start(t.cell.CP, symbols-1) + ofdm.Useful - slack
	t.window.Await(int64(l.at(end)))
	return t.window.HasGap(int64(l.at(slack)), int64(l.at(end)))
}

// supply is the subframe's Supply. The symbols after the last reference signals may turn out to be lost.
func (t *tracker) supply(symbol int) {
	d := t.demodulator
	if symbol > d.lastCRS() && t.idle > 0 {
		t.idle = 0
		kept := t.window.AwaitAll()
		if !kept || t.spoilt || t.lacks(&d.job.loop, t.cell.Symbols()) {
			t.out.Symbols = min(t.out.Symbols, d.lastCRS()+1)
		}
	}
	d.need(symbol)
}

// unannounced reports whether a subframe may be an MBSFN subframe that SIB2 has yet to tell of.
func (t *tracker) unannounced(tti lte.TTI) bool { return !t.mbsfnKnown && t.cell.MayBeMBSFN(tti) }

// judge sets a reading's absence, and clears whole if it looks like an MBSFN subframe.
func (t *tracker) judge(r *reading, l *loop) {
	// The first symbol and the last slot hold a sixth and a third of the products.
	const firstShare, lastShare = 0.36, 0.57
	first := t.absence(r.first.score(delayAngle(l.delay, 2*stagger)), firstShare*t.score.mean)
	if !r.whole {
		r.absence = first
		return
	}
	angle := delayAngle(l.delay, stagger)
	r.absence = t.absence(r.all.score(angle), t.score.mean)
	if last := t.absence(r.last.score(angle), lastShare*t.score.mean); last > doubtful {
		r.absence = last
	}
	if r.absence > 0 && t.unannounced(l.tti) {
		r.whole = false
		if first < 0 {
			r.absence = 0
		}
	}
}

// absence weighs a score of unit variance, whose mean is 0 without the cell, against a cautious share of the usual one.
func (t *tracker) absence(score, usual float64) float64 {
	const caution = 0.7
	expected := min(caution*max(usual, 0), t.ample)
	return expected * (expected/2 - score)
}

// followJump reads the subframe again if a few samples have gone missing.
func (t *tracker) followJump(r *reading) {
	switch jump := t.loop.jump(&r.measurement); {
	case math.Abs(jump) > largeJump:
		r.misplaced = true
	case jump != 0:
		t.loop.shift(jump * t.loop.rate)
		// The window may end before the subframe now does, by less than the FFT leaves out.
		*r, t.restart = t.read(&t.loop), true
	}
}

// missingFrames returns by how many frames the PBCH of the present subframe 0 is ahead of the loop.
func (t *tracker) missingFrames() int {
	const frames = lte.SFNPeriod / 10
	sfn := t.loop.tti.SFN()
	return (t.broadcast.sfn(t.held, sfn, t.copies()) - sfn + frames) % frames
}

// renumber moves the TTI on by whole frames.
func (t *tracker) renumber(frames int) Status {
	subframes := float64(10 * frames)
	t.loop.tti += lte.TTI(subframes)
	t.slip, t.restart = int64(math.Round(subframes*t.loop.length())), true
	if t.isLoss(subframes) {
		return Slipped
	}
	t.next = t.loop.tti
	return Jumped
}

// isLoss reports whether lost or extra samples explain a step of the cell's time, in subframes. Anything else is the
// transmitter's doing.
func (t *tracker) isLoss(step float64) bool {
	// No loop is as short as half a frame, and an eNB that restarts falls silent first.
	const halfFrame, silence = 5, 100
	return t.window.Format1Time || step > -halfFrame && step < patience-halfFrame && (t.silent < silence || step < halfFrame)
}

func (t *tracker) learn(m *measurement) {
	const memory = 16
	t.score.add(m.all.score(delayAngle(t.loop.delay, stagger)), memory)
	t.power.add(m.power, memory)
	t.coherence.add(m.coherence(), memory)
	m.faint = t.faint()
	if m.faint {
		m.blockTurn = t.meter.blockTurn()
	}
	t.loop.update(m)
	t.demodulator.choose(&t.loop, t.coherence.mean/(1-t.coherence.mean))
}

func (t *tracker) learnPaths() {
	t.paths.add(t.meter)
	if !t.paths.seen && t.faint() { // no path may ever show, so the mean delay stands for them
		t.paths.first, t.paths.centre = t.loop.delay, t.loop.delay
	}
	t.demodulator.lead = ofdm.CyclicPrefix(t.cell.CP, 1)/2 - t.paths.centre
}

// steerGain keeps the pilots near unit power, by steps too small to disturb a channel estimate unless it is far off.
func (t *tracker) steerGain() {
	const near, far, creep = 2, 64, 1.002
	switch power := t.power.mean; {
	case power > far || power < 1.0/far:
		t.levelGain()
		t.restart = true
	case power > near:
		t.demodulator.gain /= creep
	case power < 1.0/near:
		t.demodulator.gain *= creep
	}
}

func (t *tracker) levelGain() {
	const highest = 1e17
	if t.power.mean > 0 {
		t.demodulator.gain = min(t.demodulator.gain/math.Sqrt(t.power.mean), highest)
		t.power, t.loop.turn, t.loop.shear = average{1, 1}, average{}, average{}
	}
}
