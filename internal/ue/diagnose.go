package ue

import (
	"github.com/lteue/lteue/internal/phy/sync/cellsearch"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/rt/event"
)

const (
	// diagnoseAfter is how long a recording may show a signal and no cell, in seconds, before a misreading ends the run.
	diagnoseAfter = 0.3
	// maxDiagnoses bounds the time that goes on them in one run.
	maxDiagnoses = 4
)

// diagnoses limits the attempts to explain a missing cell, each of which costs about a hundred quick searches.
type diagnoses struct {
	count int
	level float64
	// formatChecked is an air time.
	formatChecked float64
}

// due reports whether a signal of this level deserves one: the first does, and so does a much louder one.
func (d *diagnoses) due(level float64) bool {
	const louder = 2
	if d.count == maxDiagnoses || level <= louder*d.level {
		return false
	}
	d.count, d.level = d.count+1, level
	return true
}

// misread returns a verdict if the samples in the window hold a cell under another reading.
func (r *run) misread() *event.Failure {
	if failure := r.narrowbandInstead(); failure != nil {
		return failure
	}
	if r.Misread != nil {
		return r.Misread(true)
	}
	config := cellsearch.Config{Rate: r.Radio.Rate, MaxOffset: r.MaxOffset, PCIs: r.PCIs}
	if diagnosis, ok := cellsearch.Diagnose(r.atHand(), config); ok {
		return verdict.Misread(diagnosis, r.Radio)
	}
	return nil
}

// checkFormat ends a run without a cell if the bytes are misread. They may even look like silence.
func (r *run) checkFormat(d *diagnoses) {
	if r.Misread != nil && r.cells == 0 && r.now.Time > 2*d.formatChecked+diagnoseAfter {
		d.formatChecked = r.now.Time
		r.fail(r.Misread(false))
	}
}

// search describes the search so far for a verdict.
func (r *run) search() verdict.Search {
	return verdict.Search{Radio: r.Radio, Seconds: r.seconds(r.window.End()), MaxOffset: r.MaxOffset, PCIs: r.PCIs, Samples: r.atHand()[0]}
}

// warnOfClipping is for recordings: a radio's gain is watched as it streams.
func (r *run) warnOfClipping() {
	if r.cells > 0 || r.Radio.RealTime {
		return
	}
	if warning, clipped := verdict.Clipping(r.atHand()[0]); clipped {
		r.notice("clipping", "%s", warning)
	}
}
