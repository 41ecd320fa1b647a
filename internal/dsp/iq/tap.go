package iq

import "io"

// Stored says how the bytes of a file's samples are being read.
type Stored struct {
	Format Format
	Rate   float64
	// Skip is the length of a header in bytes, and Channels counts all that are interleaved.
	Skip     int64
	Channels int
	// Bounded is set for integers that are not scaled, which give no absurd sample.
	Bounded bool
}

// Tap lets this module see the bytes behind a reader's samples. It has no exported method, so that a public type can
// embed it and promise nothing.
type Tap struct {
	stored func() Stored
	to     io.Writer
}

// Tapped is whatever embeds a Tap.
type Tapped interface{ tap() *Tap }

func (t *Tap) tap() *Tap { return t }

// NewTap returns the Tap of a reader that describes itself by a function.
func NewTap(stored func() Stored) Tap { return Tap{stored: stored} }

// StoredAs returns how a reader's bytes are being read now.
func StoredAs(reader Tapped) Stored { return reader.tap().stored() }

// Tee has a reader write the bytes of its samples to w, until that fails. It must not be called during a read.
func Tee(reader Tapped, w io.Writer) { reader.tap().to = w }

// Feed is the reader's side of Tee.
func Feed(reader Tapped, raw []byte) {
	t := reader.tap()
	if t.to == nil {
		return
	}
	if _, err := t.to.Write(raw); err != nil {
		t.to = nil
	}
}
