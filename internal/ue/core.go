// Package ue is the engine: it joins PHY, MAC and the layers above into a function of samples.
// It has no threads and no wall clock; package rt gives it both.
//
// An Engine has a Clock, some Cells and some UEs, and its subframe is in subframe.go. In place of UEs it may have a
// listener, which follows another UE's connection. A Scanner surveys the cells of a carrier, and a Sampler only reads.
package ue

import (
	"time"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/dl/receiver"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/internal/ue/trace"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/event"
)

// Core is an Engine, a Scanner or a Sampler.
type Core interface {
	// Advance reads the samples of one step, usually a subframe, and processes them.
	// It reports whether there is more to do. An error is the radio's.
	Advance(read stream.Read) (more bool, err error)
	// Finish returns the run's summary, with a verdict if the goal was missed.
	// noCell, unless nil, is the verdict should no cell have been found.
	Finish(noCell *event.Failure) *event.Summary
}

// Sink takes the events of a run. The core reuses those that package event says it does.
type Sink interface {
	Emit(event.Event)
}

// Config is what every core needs.
type Config struct {
	Radio rf.Info
	// BR is zero unless the UEs, the listener or the scan are for LTE-M.
	BR lte.BRCapability
	// Bounded is that of stream.Window.
	Bounded bool
	// Streams lists the carriers of a radio that has a stream for each, and whose reads give them all.
	Streams []rf.Component
	// SideBySide lists the downlink frequencies in Hz of the carriers within one wide stream, first the one to camp on.
	SideBySide []float64
	// PCIs lists the only cells to use; if empty, any.
	PCIs []int
	// MaxOffset is how far from the centre a carrier is searched, in Hz.
	MaxOffset float64
	// Duration bounds the air time; 0 means no bound.
	Duration time.Duration
	// Patience bounds the air time that one stage may take; 0 means no bound.
	Patience time.Duration
	// Until is a goal that ends the run. Without it a UE has its own, and otherwise any cell is success.
	Until event.Stage
	// PDUs asks for an event for each MAC PDU.
	PDUs      bool
	Observing Observing
	MBMS      MBMS
	Trace     trace.Config
	// Misread is set for a recording. It returns a verdict if the bytes read so far hold a cell under another reading,
	// and limits its own work unless the samples give reason to insist.
	Misread func(insist bool) *event.Failure
	Sink    Sink
	Decoder receiver.TBDecoder
	// Cores may be nil.
	Cores Cores

	// These are for a replay, which stands outside the engine. OnSubframe precedes all work on a subframe.
	OnSubframe func(event.Moment)
	Referee    receiver.Referee
	// Format1Time is that of stream.Window.
	Format1Time bool
}
