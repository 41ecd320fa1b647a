package recording

import (
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/lteue/lteue/rf"
)

// Part places a stretch of one recording and one tuning in its file.
type Part struct {
	// Start is the air time of its first sample in seconds: that of all the samples and stated gaps before it.
	Start float64
	// Lost is the number of samples in a stated gap just before it.
	Lost int64
}

// clock keeps the air time of a file.
type clock struct {
	// seconds is that of the end of the samples that have been passed.
	seconds float64
	// next is the index that would follow on, if running.
	next    int64
	running bool
}

// resume moves to an index, and returns how many samples are lost before it.
func (c *clock) resume(at int64, rate float64) (lost int64) {
	if c.running {
		lost = max(at-c.next, 0)
	}
	c.seconds += float64(lost) / rate
	c.next, c.running = at, true
	return lost
}

// pass accounts for samples that have been read or skipped.
func (r *Radio) pass(n int) {
	r.clock.resume(r.at, r.info.Rate)
	r.at, r.position = r.at+int64(n), r.position+int64(n)
	r.clock.next = r.at
	r.clock.seconds += float64(n) / r.info.Rate
}

// Parts plays all that a file holds: each recording of an archive, and each frequency of one that retunes. During a
// yield without an error, the Radio describes that part alone, and Read returns io.EOF at its end. What is left unread
// of it is skipped. After an error, the parts of the next recording follow.
func (r *Radio) Parts() iter.Seq2[Part, error] {
	return func(yield func(Part, error) bool) {
		r.split = true
		name, part := r.info.Name, Part{}
		for err := error(nil); !errors.Is(err, io.EOF) && !r.closed.Load(); part, err = r.nextPart(name) {
			if !yield(part, err) {
				return
			}
		}
	}
}

// nextPart returns io.EOF if there is none.
func (r *Radio) nextPart(file string) (Part, error) {
	r.reading.Lock()
	defer r.reading.Unlock()
	if r.closed.Load() {
		return Part{}, rf.ErrClosed
	}
	r.skipPart()
	if errors.Is(r.err, errRetuned) {
		r.partStart = r.position
		r.err = r.settle()
		if r.err == nil {
			lost := r.clock.resume(r.at, r.info.Rate)
			return Part{Start: r.clock.seconds, Lost: lost}, nil
		}
		if !errors.Is(r.err, io.EOF) {
			return Part{}, fmt.Errorf("%s: %w", r.info.Name, r.err)
		}
	}
	c, err := r.next()
	if errors.Is(err, io.EOF) {
		r.err = err
		return Part{}, io.EOF
	}
	if r.err == nil {
		r.clock.seconds += float64(max(r.info.Length-r.position, 0)) / r.info.Rate
	}
	r.clock.running = false
	if err == nil {
		file = fmt.Sprintf("%s (%.200s)", file, c.name)
		r.info.Name = file
		err = r.start(c)
	}
	if err != nil {
		r.err = err
		return Part{}, fmt.Errorf("%s: %w", file, err)
	}
	return Part{Start: r.clock.seconds}, nil
}

// skipPart moves to the next retuning, if there may be one.
func (r *Radio) skipPart() {
	for r.layout.retunes && r.err == nil && !r.closed.Load() {
		r.err = r.settle()
		if r.err != nil {
			return
		}
		raw, _ := r.frames(bufferBytes) // settle has made sure of one
		n := r.beforeSegment(len(raw)/r.frameBytes, 0)
		_, _ = r.in.Discard(n * r.frameBytes)
		r.pass(n)
	}
}
