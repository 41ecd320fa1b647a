// Package downlink is the UE's receiver, one step at a time. A [Receiver] finds a cell, tracks it, and reads its system
// information. Each [Subframe] then gives, when asked, its resource grid, channel estimate and DCIs, and each [PDSCH] its
// soft bits and TBs. It covers FDD and TDD, 6 to 100 PRB, and transmission modes 1 to 10 on one carrier.
//
// All that is returned is a copy, and may be kept, but a Subframe and its PDSCHs can be asked only until the next call of
// Next. A Receiver, with all that comes from it, serves one goroutine at a time. It allocates as it goes: package rt is
// for real time. Every struct here can gain fields.
package downlink

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/sync/carrier"
	"github.com/lteue/lteue/internal/phy/sync/cellsearch"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/rf"
)

// ErrNoCell is returned in place of io.EOF if the samples held no cell.
var ErrNoCell = errors.New("no cell was found: check the sample rate and format, and Config.MaxOffset")

// Config says which cell to receive. The zero value takes the first that is found.
type Config struct {
	// MaxOffset is how far from the centre the carrier may lie, in Hz; 150 kHz by default.
	MaxOffset float64
	// PCIs lists the only cells to use; if empty, any is.
	PCIs []int
}

// A Receiver turns samples into the subframes of one cell.
type Receiver struct {
	read    stream.Read
	window  *stream.Window
	tracker *carrier.Carrier
	// cell is nil until one has been found, and present until a subframe is ready.
	cell    *cell
	present *Subframe
}

// NewReceiver returns a Receiver that reads a radio or a recording, which stays the caller's to close.
func NewReceiver(radio rf.Radio, config Config) (*Receiver, error) {
	if radio == nil {
		return nil, errors.New("a receiver needs a radio: open one, or use FromSamples")
	}
	info := radio.Info()
	return newReceiver(radio.Read, info.Rate, info.Channels, config)
}

// FromSamples returns a Receiver for the samples of one to eight antennas, at a rate in Hz. It does not change them.
func FromSamples(config Config, rate float64, antennas ...[]complex64) (*Receiver, error) {
	for _, x := range antennas {
		if len(x) != len(antennas[0]) {
			return nil, fmt.Errorf("the antennas have %d and %d samples: give each the same number", len(antennas[0]), len(x))
		}
	}
	next := 0
	read := func(buffers [][]complex64) (n int, at int64, err error) {
		if next == len(antennas[0]) {
			return 0, 0, io.EOF
		}
		for a, x := range antennas {
			n = copy(buffers[a], x[next:])
		}
		at, next = int64(next), next+n
		return n, at, nil
	}
	return newReceiver(read, rate, len(antennas), config)
}

func newReceiver(read stream.Read, rate float64, antennas int, config Config) (*Receiver, error) {
	if antennas < 1 || antennas > lte.MaxAntennas {
		return nil, fmt.Errorf("cannot receive on %d antennas: use 1 to %d", antennas, lte.MaxAntennas)
	}
	if !(rate >= cellsearch.MinRate && rate <= cellsearch.MaxRate) {
		return nil, fmt.Errorf("cannot receive at %g samples/s: use %g to %g", rate, cellsearch.MinRate, cellsearch.MaxRate)
	}
	window := stream.New(rate, antennas)
	tracker, err := carrier.New(window, carrier.Config{MaxOffset: config.MaxOffset, PCIs: config.PCIs})
	if err != nil {
		return nil, err
	}
	return &Receiver{read: read, window: window, tracker: tracker}, nil
}

// Next returns the next subframe, after a search if there is no cell yet or it has been lost. It returns io.EOF at the end
// of the samples, and otherwise the error of the radio or the context, after which it may be called again.
func (r *Receiver) Next(ctx context.Context) (*Subframe, error) {
	if r.present != nil {
		r.present.over = true
		r.present = nil
		r.cell.applySystemInformation(r.tracker)
	}
	for ctx.Err() == nil {
		r.window.Discard(r.tracker.Keeps())
		if err := r.window.Fill(r.tracker.Needs(), r.read); err != nil {
			return nil, err
		}
		switch r.tracker.Step() {
		case carrier.Found:
			r.cell = newCell(r.tracker.Acquisition().Cell, r.window.Antennas())
		case carrier.Ready:
			r.present = r.newSubframe()
			return r.present, nil
		case carrier.Ended:
			if r.cell == nil {
				return nil, ErrNoCell
			}
			return nil, io.EOF
		}
	}
	return nil, ctx.Err()
}
