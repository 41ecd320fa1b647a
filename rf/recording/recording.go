// Package recording plays a file of IQ samples as an rf.Radio: SigMF, WAV, NumPy, MATLAB, GNU Radio's
// metadata, CSV or raw, compressed, archived or not, from a file, a pipe or standard input, in constant memory.
package recording

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"

	"github.com/lteue/lteue/internal/dsp/iq"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/rf"
)

const (
	minRate, maxRate = 100e3, 1e9
	maxFrequency     = 1e12
	maxAntennas      = lte.MaxAntennas
	maxFileChannels  = 64
	// bufferBytes keeps the bytes in the second-level cache between the read and the conversion.
	bufferBytes = 64 << 10
)

// Options describe raw samples, and override what any other file says. Zero leaves a value to the file.
type Options struct {
	// Format is a SigMF datatype such as ci16_le, or a usual name such as cs16, cfile, sc16q11 or csv.
	Format string
	// Rate is the sample rate in Hz.
	Rate float64
	// Frequency is the centre of the recorded band in Hz.
	Frequency float64
	// Channels is the number of interleaved antennas. Of a file that states a
	// greater number, it selects the first ones.
	Channels int
	// SkipBytes is the length of a header before the first sample.
	SkipBytes int64
}

// Radio plays a recording. A Read from a pipe waits as long as the writer does.
type Radio struct {
	info    rf.Info
	options Options
	// file is the outermost source, and next gives the recordings in it that are yet to be played.
	file *source
	next contents
	playing
	// split is set while a Read ends with a part.
	split bool
	clock clock
	byteTap

	reading sync.Mutex // held while the decompressor is in use
	closed  atomic.Bool
}

// byteTap lets rt try other readings of the file.
type byteTap = iq.Tap

// playing is the state of one of a file's recordings.
type playing struct {
	source   *source
	layout   layout
	in       *bufio.Reader
	format   iq.Format
	gain     float32 // that of the format, or 0 for 1
	evidence iq.Evidence
	antennas [maxFileChannels][]complex64

	frameBytes int   // one sample of every channel in the file
	position   int64 // frames read
	partStart  int64 // the position at which the present part began
	at         int64
	fullScale  float32 // that of the present segment
	err        error
}

// Open opens a recording; "-" is standard input. A SigMF recording may be named
// by its metadata, its data, its archive or its base name.
func Open(path string, options Options) (*Radio, error) {
	name := path
	if path == stdinPath {
		name = "standard input"
	}
	file, next, err := openContainer(path, options)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	r := &Radio{info: rf.Info{Name: name}, options: options, file: file, next: next}
	r.byteTap = iq.NewTap(r.stored)
	first, err := next()
	if err == nil {
		err = r.start(first)
	}
	if err != nil {
		_ = r.Close()
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return r, nil
}

// Info describes the recording.
func (r *Radio) Info() rf.Info { return r.info }

// Format returns the SigMF name of the format in which the samples are read.
func (r *Radio) Format() string { return r.format.String() }

func (r *Radio) stored() iq.Stored {
	scaled := r.gain != 0 || r.fullScale != 0 || len(*r.layout.segments) > 0 // a segment may bring a scale
	return iq.Stored{
		Format: r.format, Rate: r.info.Rate, Skip: r.options.SkipBytes, Channels: int(r.layout.channels), Bounded: r.format.Kind != iq.Float && !scaled,
	}
}

// GuessFormat returns the format that the bytes read so far appear to have, and
// true, if they contradict Format. It must not be called during a Read.
func (r *Radio) GuessFormat() (string, bool) {
	if f, ok := r.evidence.Contradiction(r.format); ok {
		return f.String(), true
	}
	return "", false
}

// Metadata returns a SigMF recording's metadata as JSON in UTF-8, and nil for other kinds.
func (r *Radio) Metadata() []byte { return r.layout.metadata }

// Truncated reports whether the compressed stream or the archive broke off
// before its end. Read plays what there is, then returns io.EOF.
func (r *Radio) Truncated() bool { return r.source.brokenOff() }

// Read implements rf.Radio. It fills the buffers unless a segment or the recording
// ends first. Integer formats have a full scale of 1, unless lteue has recorded
// another; floats pass unchanged. Outside Parts it plays a file's first recording, through any retuning.
func (r *Radio) Read(buffers [][]complex64) (n int, at int64, err error) {
	r.reading.Lock()
	defer r.reading.Unlock()
	if !r.takes(len(buffers)) || len(buffers[0]) == 0 {
		return 0, 0, fmt.Errorf("%s: Read needs %d buffers that are not empty", r.info.Name, r.info.Channels)
	}
	if r.err == nil && !r.closed.Load() {
		r.err = r.settle()
		if r.err == nil {
			n, r.err = r.fill(buffers)
		}
	}
	switch {
	case r.closed.Load():
		return 0, 0, rf.ErrClosed
	case n > 0:
		at = r.at
		r.pass(n)
		return n, at, nil
	case errors.Is(r.err, io.EOF):
		return 0, 0, io.EOF
	}
	return 0, 0, fmt.Errorf("%s: after %d samples, %w", r.info.Name, r.position, damaged(r.err))
}

// errRetuned ends a part.
var errRetuned = fmt.Errorf("the recording is retuned: %w", io.EOF)

// settle begins the segments that start at the present position, and makes sure of a frame.
func (r *Radio) settle() error {
	for {
		// Reading ahead may bring a segment to light.
		_, err := r.frames(1)
		segments := r.layout.segments
		if len(*segments) == 0 || (*segments)[0].start > r.position {
			return err
		}
		s := (*segments)[0]
		if l := &r.layout; s.leaves(l.frequency, l.rate) {
			if r.split && r.position > r.partStart {
				return errRetuned
			}
			if !r.split && r.position > 0 && s.rate != 0 && s.rate != l.rate {
				return errors.New("its sample rate changes")
			}
			l.frequency, l.rate = cmp.Or(s.frequency, l.frequency), cmp.Or(s.rate, l.rate)
			if r.position == r.partStart {
				if err := r.tune(); err != nil {
					return err
				}
			}
		}
		*segments = (*segments)[1:]
		if err := r.skip(s.headerBytes); err != nil {
			return err
		}
		r.fullScale = s.fullScale
		if s.index >= 0 {
			r.at = s.index
		}
	}
}

// fill reads up to the next segment.
func (r *Radio) fill(buffers [][]complex64) (n int, err error) {
	for n < len(buffers[0]) {
		raw, err := r.frames(len(buffers[0]) - n)
		if err != nil {
			return n, err
		}
		count := r.beforeSegment(len(raw)/r.frameBytes, n)
		if count <= 0 {
			break
		}
		r.decode(buffers, n, raw[:count*r.frameBytes])
		n += count
		_, _ = r.in.Discard(count * r.frameBytes) // they are in the buffer
	}
	return n, nil
}

// beforeSegment returns how many of some frames, which lie so far beyond the position, precede the next segment.
func (r *Radio) beforeSegment(frames, beyond int) int {
	if segments := *r.layout.segments; len(segments) > 0 {
		return int(min(int64(frames), segments[0].start-r.position-int64(beyond)))
	}
	return frames
}

// decode converts whole frames into the buffers, from an index on.
func (r *Radio) decode(buffers [][]complex64, from int, raw []byte) {
	r.evidence.Collect(raw)
	iq.Feed(r, raw)
	antennas := r.antennas[:len(buffers)]
	for c, buffer := range buffers {
		antennas[c] = buffer[from : from+len(raw)/r.frameBytes]
	}
	r.format.Convert(antennas, raw, int(r.layout.channels))
	if scale := cmp.Or(r.fullScale, r.gain); scale != 0 {
		for _, x := range antennas {
			vec.Scale(x, x, complex(scale, 0))
		}
	}
}

// frames returns between one and limit frames without consuming them. The trailer is held back.
func (r *Radio) frames(limit int) ([]byte, error) {
	trailer := int(r.layout.trailingBytes)
	if _, err := r.in.Peek(r.frameBytes + trailer); err != nil {
		return nil, err
	}
	return r.in.Peek(min(limit, (r.in.Buffered()-trailer)/r.frameBytes) * r.frameBytes)
}

func (r *Radio) skip(count int64) error {
	for count > 0 {
		n, err := r.in.Discard(int(min(count, 1<<30)))
		if err != nil {
			return err
		}
		count -= int64(n)
	}
	return nil
}

// Close implements rf.Radio. It leaves standard input open.
func (r *Radio) Close() error {
	if r.closed.Swap(true) {
		return nil
	}
	r.file.interrupt()
	r.reading.Lock()
	defer r.reading.Unlock()
	r.file.close()
	return nil
}
