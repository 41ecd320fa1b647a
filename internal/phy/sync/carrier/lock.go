package carrier

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/ofdm"
	"github.com/lteue/lteue/internal/phy/sync/cellsearch"
)

const (
	// doubtful is the sum of absences at which subframes are held back.
	doubtful = 12
	// A cell in doubt is searched for after this many subframes: enough for one PBCH, then for four.
	firstLook, secondLook = 12, 42
	// patience is how many subframes a cell may be absent for.
	patience = 1000
)

// watch is what notices that a cell is no longer where the loop has it. Subframes are then held back while a probe
// looks ahead: if the cell shows again it was a fade, and otherwise it is searched for.
type watch struct {
	// suspicion is the highest sum of absences over any run of subframes up to now.
	suspicion float64
	doubting  bool
	// certain is set if only a search can end the doubt.
	certain bool
	probe   loop
	// resumed is the probe's first subframe after the latest gap that it has crossed.
	resumed lte.TTI
	// Before excusedUntil no doubt arises. If strict, subframes that seem absent are handed on without symbols.
	excusedUntil lte.TTI
	strict       bool
	// absent counts the subframes since the cell was last seen.
	absent int
}

// begin starts with the first subframe between two indices, and numbers it from floor on.
func (t *tracker) begin(found cellsearch.Result, from, to int64, floor lte.TTI) {
	const unsure = 2e-6
	sigma := 2*found.ClockSigma*1e-6 + unsure
	t.loop = loop{clock: found.ClockPPM * 1e-6, clockVar: sigma * sigma}
	t.demodulator.findSpurs(max(from, to-int64(spurSpan*t.window.Rate())), to)
	t.lock(found, from, to)
	periods := (t.loop.tti - floor) / lte.SFNPeriod * lte.SFNPeriod
	t.loop.tti -= periods
	t.excusedUntil -= periods
	if t.loop.tti < floor {
		t.loop.tti += lte.SFNPeriod
		t.excusedUntil += lte.SFNPeriod
	}
	t.next, t.began = t.loop.tti, from
}

// lock moves the loop, whose clock is kept, to the first subframe between two indices of a cell found there. It first
// learns from the subframes around the one that gave the MIB, so that even the first is demodulated well.
func (t *tracker) lock(found cellsearch.Result, from, to int64) {
	const before, after, unsure, scatter = 4, 6, 3 * microsecond, 0.5 * microsecond
	anchor := found.TTI + lte.SFNPeriod // leaves room to count back
	l := &t.loop
	*l = loop{
		rate: t.window.Rate(), tti: anchor, start: found.Start, offset: found.Offset,
		clock: l.clock, clockVar: l.clockVar, delayVar: unsure * unsure, scatter: average{scatter * scatter, 8},
	}
	t.demodulator.gain = 1 / math.Sqrt(found.Level*(1+1/found.SNR))
	t.demodulator.lead = ofdm.CyclicPrefix(t.cell.CP, 1) / 2
	t.demodulator.choose(l, found.SNR)
	t.paths.reset()
	t.score, t.power, t.coherence = average{}, average{}, average{}
	if r := t.read(l); r.whole {
		t.score.add(r.all.score(0), 1)
	}
	earliest := func() int { return int(math.Ceil((float64(from) - l.at(slack+max(t.paths.first, 0))) / l.length())) }
	for l.move(max(earliest(), -before)); l.tti < anchor+after && t.within(l, to); l.move(1) {
		if r := t.read(l); r.whole && r.absence <= 0 && !r.misplaced {
			t.learn(&r.measurement)
			t.learnPaths()
		}
	}
	// The profile was measured before the delay was taken out, and is measured anew.
	first, centre := t.paths.first-l.delay, t.paths.centre-l.delay
	l.retime(l.delay)
	t.paths.reset()
	t.paths.first = first
	cpLength := ofdm.CyclicPrefix(t.cell.CP, 1)
	t.demodulator.lead = min(max(cpLength/2-centre, 0), cpLength)
	t.levelGain()
	l.move(earliest())
	t.watch, t.restart = watch{excusedUntil: anchor + 1, strict: true}, true
}

// suspect takes the present subframe's reading, and reports whether it must be held back.
func (t *tracker) suspect(r *reading) bool {
	if t.loop.tti < t.excusedUntil {
		return false
	}
	t.suspicion = max(t.suspicion+r.absence, 0)
	if t.suspicion == 0 && r.absence < 0 {
		t.absent = 0
	}
	if t.suspicion < doubtful && !r.misplaced {
		return false
	}
	t.doubting, t.certain, t.suspicion, t.probe = true, r.misplaced, doubtful, t.loop
	t.probe.move(1)
	return true
}

// investigate takes the probe one subframe further.
func (t *tracker) investigate() Status {
	ended := !t.within(&t.probe, t.window.End())
	end := min(t.needs(), t.window.End())
	// Some drivers show a loss only in the stamp of the next read. What lies before a gap may
	// then be from after it, and must neither decide the doubt nor be locked on to.
	if t.window.HasGap(int64(t.probe.at(-history)), end) {
		t.certain, t.suspicion, t.resumed = false, doubtful, t.probe.tti+1
	} else if !ended && !t.certain {
		r := t.read(&t.probe)
		t.certain = r.misplaced || r.whole && r.absence < 0 && math.Abs(t.probe.jump(&r.measurement)) > largeJump
		if !r.whole {
			r.absence = max(r.absence, 0) // one symbol's reference signals look right at several timings
		}
		t.suspicion = min(t.suspicion+r.absence, doubtful)
		if t.suspicion <= 0 && !t.certain {
			t.watch = watch{excusedUntil: t.probe.tti + 1, strict: t.resumed > t.loop.tti}
			return Waiting
		}
	}
	t.probe.move(1)
	ahead := int(t.probe.tti - t.loop.tti)
	last := ended || ahead >= secondLook || t.needs()-t.keeps() > t.window.Capacity()
	clean := int(t.probe.tti - max(t.loop.tti, t.resumed))
	if clean != firstLook && !last {
		return Waiting
	}
	from := max(t.keeps(), t.window.Start())
	if clean < ahead {
		from = min(int64(t.probe.at(-history)-float64(clean)*t.probe.length()), end)
	}
	if found, ok := t.searcher.Again(t.window.View(from, end), t.cell.PCI, t.loop.offset); ok && found.Cell == t.announced {
		found.Start += float64(from)
		return t.relock(found, from, end)
	}
	if !last {
		return Waiting
	}
	// The newest subframes are held back again, in case the cell has just returned at another time.
	given := max(ahead-firstLook, 1)
	if ended {
		given = ahead
	}
	t.absent += given
	t.silent += given
	if t.absent >= patience {
		return Lost
	}
	t.watch = watch{suspicion: doubtful, excusedUntil: t.loop.tti + lte.TTI(given), strict: true, absent: t.absent}
	return Waiting
}

// relock resumes with a cell that was found again between two indices.
func (t *tracker) relock(found cellsearch.Result, from, to int64) Status {
	// The frame number may seem to step back by this many subframes, if samples were repeated.
	const repeated = 2 * secondLook
	old, oldFirst := t.loop, t.paths.first
	t.lock(found, from, to)
	l := &t.loop
	ahead := ((l.tti-old.tti+repeated)%lte.SFNPeriod+lte.SFNPeriod)%lte.SFNPeriod - repeated
	missing := old.at(oldFirst) + float64(ahead)*old.length() - l.at(t.paths.first)
	status := Slipped
	if !t.isLoss(missing / old.length()) {
		ahead = (ahead + lte.SFNPeriod) % lte.SFNPeriod
		status, t.next = Jumped, old.tti+ahead
	}
	t.silent = 0
	t.excusedUntil += old.tti + ahead - l.tti
	l.tti = old.tti + ahead
	if l.tti < t.next {
		l.move(int(t.next - l.tti))
	}
	// Whatever happens, the subframe that raised the doubt is passed.
	t.excusedUntil = max(t.excusedUntil, l.tti+1)
	if math.Abs(missing) < largeJump/2*l.rate {
		return Waiting
	}
	t.slip, t.cut = int64(math.Round(missing)), true
	return status
}
