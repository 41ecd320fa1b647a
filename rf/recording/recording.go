// Package recording plays a file of IQ samples as an rf.Radio: SigMF, WAV or
// raw, compressed or not, from a file, a pipe or standard input, in constant memory.
package recording

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"sync"
	"sync/atomic"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/rf"
)

const (
	minRate, maxRate = 100e3, 1e9
	maxFrequency     = 1e12
	maxAntennas      = 4
	maxFileChannels  = 64
	// bufferBytes keeps the bytes in the second-level cache between the read and the conversion.
	bufferBytes = 64 << 10
)

// Options describe raw samples, and override what any other file says. Zero leaves a value to the file.
type Options struct {
	// Format is a SigMF datatype such as ci16_le, or a usual name such as cs16 or cfile.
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
	info     rf.Info
	layout   layout
	source   *source
	in       *bufio.Reader
	evidence evidence
	parts    [maxAntennas][]complex64

	frameBytes int   // one sample of every channel in the file
	position   int64 // frames read
	at         int64
	next       int     // the segment that has not begun yet
	fullScale  float32 // that of the present segment
	err        error

	reading sync.Mutex // held while the decompressor is in use
	closed  atomic.Bool
}

// layout is what a container says about its samples. Zero means that it does not say.
type layout struct {
	format          string
	rate, frequency float64
	channels        int64
	segments        []segment
	trailingBytes   int64
	metadata        []byte
}

// segment is a run of consecutive samples.
type segment struct {
	start       int64 // in frames of the file
	index       int64 // the time of its first sample, or -1 if it follows on
	headerBytes int64
	fullScale   float32 // what the values are multiplied by, or 0 for 1
}

// Open opens a recording; "-" is standard input. A SigMF recording may be named
// by its metadata, its data, its archive or its base name.
func Open(path string, options Options) (*Radio, error) {
	name := path
	if path == stdinPath {
		name = "standard input"
	}
	src, l, err := openContainer(path, options)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	r := &Radio{info: rf.Info{Name: name}, source: src, layout: l}
	if err := r.start(options); err != nil {
		_ = r.Close()
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return r, nil
}

// start settles the description of the samples and moves to the first.
func (r *Radio) start(o Options) error {
	l := &r.layout
	if o.SkipBytes < 0 {
		return fmt.Errorf("cannot skip %d bytes: --skip-bytes must not be negative", o.SkipBytes)
	}
	r.in = bufio.NewReaderSize(r.source.Reader, bufferBytes+int(l.trailingBytes))
	if _, err := r.in.Peek(1); err != nil {
		return emptyError(err, "it holds no samples")
	}
	if err := r.skip(o.SkipBytes); err != nil {
		return emptyError(err, fmt.Sprintf("it is shorter than the %d bytes to skip", o.SkipBytes))
	}
	l.format, l.rate, l.frequency = cmp.Or(o.Format, l.format), cmp.Or(o.Rate, l.rate), cmp.Or(o.Frequency, l.frequency)
	if l.format == "" {
		return r.missingFormat()
	}
	var err error
	if r.evidence.assumed, err = parseFormat(l.format); err != nil {
		return err
	}
	if err := errors.Join(checkRate(l.rate), checkFrequency(l.frequency), r.chooseChannels(o.Channels)); err != nil {
		return err
	}
	r.info.Rate, r.info.Frequency = l.rate, l.frequency
	r.frameBytes = 2 * r.evidence.assumed.width * int(l.channels)
	r.info.Length = r.length(o.SkipBytes)
	if err = r.beginSegments(); err == nil {
		_, err = r.frames(1)
	}
	if err != nil {
		return emptyError(err, "it holds no whole sample")
	}
	return nil
}

func emptyError(err error, why string) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("the recording is empty (%s): check that the capture or the copy finished", why)
	}
	return damaged(err)
}

func (r *Radio) missingFormat() error {
	head, _ := r.in.Peek(bufferBytes) // a short file gives what it has
	advice := "give --format, such as cf32_le, ci16_le, ci8 or cu8"
	r.evidence.collect(head)
	if f, ok := r.evidence.likeliest(math.MaxInt); ok {
		advice = fmt.Sprintf("it looks like %s, so try --format %s", f, f)
	}
	if r.layout.rate == 0 {
		advice += ", and give the sample rate with --rate"
	}
	return errors.New("nothing says what the sample format is: " + advice)
}

func checkRate(rate float64) error {
	if rate == 0 {
		return errors.New("nothing says what the sample rate is: give --rate, such as 7.68M")
	}
	if !(rate >= minRate && rate <= maxRate) {
		return fmt.Errorf("a sample rate of %s is not within %s to %s: give the true one with --rate, such as 7.68M",
			units.FormatRate(rate), units.FormatRate(minRate), units.FormatRate(maxRate))
	}
	return nil
}

func checkFrequency(frequency float64) error {
	if !(frequency >= 0 && frequency <= maxFrequency) {
		return fmt.Errorf("a centre frequency of %s is impossible: give the true one with --freq, such as 2680M", units.FormatHz(frequency))
	}
	return nil
}

func (r *Radio) chooseChannels(wanted int) error {
	stored := cmp.Or(r.layout.channels, int64(wanted), 1)
	used := cmp.Or(int64(wanted), stored)
	switch {
	case stored < 1 || stored > maxFileChannels:
		return fmt.Errorf("%d channels are impossible, a recording holds 1 to %d: correct the count", stored, maxFileChannels)
	case used < 1 || used > maxAntennas:
		return fmt.Errorf("%d channels cannot be received: choose 1 to %d with --antennas", used, maxAntennas)
	case used > stored:
		return fmt.Errorf("%d antennas were asked for, but its channel count is %d: leave out --antennas", used, stored)
	}
	r.layout.channels, r.info.Channels = stored, int(used)
	return nil
}

func (r *Radio) length(skipped int64) int64 {
	size := r.source.size - skipped - r.layout.trailingBytes
	for _, s := range r.layout.segments {
		size = max(size, 0) - s.headerBytes
	}
	return max(size, 0) / int64(r.frameBytes)
}

// Info describes the recording.
func (r *Radio) Info() rf.Info { return r.info }

// Format returns the SigMF name of the format in which the samples are read.
func (r *Radio) Format() string { return r.evidence.assumed.String() }

// GuessFormat returns the format that the bytes read so far appear to have, and
// true, if they contradict Format. It must not be called during a Read.
func (r *Radio) GuessFormat() (string, bool) {
	if f, ok := r.evidence.contradiction(); ok {
		return f.String(), true
	}
	return "", false
}

// Metadata returns a SigMF recording's metadata as JSON in UTF-8, and nil for other kinds.
func (r *Radio) Metadata() []byte { return r.layout.metadata }

// Truncated reports whether the compressed stream or the archive broke off
// before its end. Read plays what there is, then returns io.EOF.
func (r *Radio) Truncated() bool { return r.source.truncated }

// Read implements rf.Radio. It fills the buffers unless a segment or the recording
// ends first. Integer formats have a full scale of 1, unless lteue has recorded
// another; floats pass unchanged.
func (r *Radio) Read(buffers [][]complex64) (n int, at int64, err error) {
	r.reading.Lock()
	defer r.reading.Unlock()
	if len(buffers) != r.info.Channels || len(buffers[0]) == 0 {
		return 0, 0, fmt.Errorf("%s: Read needs %d buffers that are not empty", r.info.Name, r.info.Channels)
	}
	if r.err == nil && !r.closed.Load() {
		if r.err = r.beginSegments(); r.err == nil {
			n, r.err = r.fill(buffers)
		}
	}
	switch {
	case r.closed.Load():
		return 0, 0, rf.ErrClosed
	case n > 0:
		at = r.at
		r.at, r.position = r.at+int64(n), r.position+int64(n)
		return n, at, nil
	case errors.Is(r.err, io.EOF):
		return 0, 0, io.EOF
	}
	return 0, 0, fmt.Errorf("%s: after %d samples, %w", r.info.Name, r.position, damaged(r.err))
}

func (r *Radio) beginSegments() error {
	for ; r.next < len(r.layout.segments) && r.layout.segments[r.next].start == r.position; r.next++ {
		s := r.layout.segments[r.next]
		if err := r.skip(s.headerBytes); err != nil {
			return err
		}
		if r.fullScale = s.fullScale; s.index >= 0 {
			r.at = s.index
		}
	}
	return nil
}

func (r *Radio) fill(buffers [][]complex64) (n int, err error) {
	want := len(buffers[0])
	if r.next < len(r.layout.segments) {
		want = int(min(int64(want), r.layout.segments[r.next].start-r.position))
	}
	for n < want {
		raw, err := r.frames(want - n)
		if err != nil {
			return n, err
		}
		r.evidence.collect(raw)
		end := n + len(raw)/r.frameBytes
		for c, buffer := range buffers {
			r.parts[c] = buffer[n:end]
		}
		r.evidence.assumed.convert(r.parts[:len(buffers)], raw, int(r.layout.channels))
		if r.fullScale != 0 {
			for _, part := range r.parts[:len(buffers)] {
				vec.Scale(part, part, complex(r.fullScale, 0))
			}
		}
		n = end
		_, _ = r.in.Discard(len(raw)) // they are in the buffer
	}
	return n, nil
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
	r.source.interrupt()
	r.reading.Lock()
	defer r.reading.Unlock()
	r.source.close()
	return nil
}
