package ue

import (
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/internal/ue/trace"
	"github.com/lteue/lteue/internal/ue/verdict"
	"github.com/lteue/lteue/rt/event"
)

// Base is what every core has, for one of another RAT in a package of its own: the window, the clock, the stages and the totals.
type Base struct{ *run }

// NewBase returns a Base.
func NewBase(config Config) Base { return Base{newRun(config)} }

// Window returns the samples of a carrier; 0 is the radio's own.
func (b Base) Window(carrier int) *stream.Window { return b.carriers[carrier].window }

// Fill reads up to a sample index, and tells of levels, gaps and bad samples.
func (b Base) Fill(to int64, read stream.Read) error { return b.fill(to, read) }

// Now returns the present.
func (b Base) Now() event.Moment { return b.now }

// MoveTo changes the present, and tells the status if that is due.
func (b Base) MoveTo(now event.Moment) {
	b.now = now
	b.tellStatus()
}

// Status returns the totals and the signal, for the core to keep up.
func (b Base) Status() *event.Status { return &b.status }

// Tracer is nil unless there is a trace.
func (b Base) Tracer() *trace.Tracer { return b.tracer }

// Notice tells of something, unless its code has been told within a second.
func (b Base) Notice(code, format string, arguments ...any) {
	if b.due(code) {
		b.notice(code, format, arguments...)
	}
}

// Expired reports whether the run's duration is over.
func (b Base) Expired() bool { return b.expired() }

// Impatient reports whether the present stage has taken too long.
func (b Base) Impatient() bool { return b.impatient() }

// Searched describes the input for a verdict.
func (b Base) Searched() verdict.Search { return b.search() }

// Summary returns the run's, with a verdict that may be nil.
func (b Base) Summary(failure *event.Failure) *event.Summary {
	b.fail(failure)
	return b.summary()
}
