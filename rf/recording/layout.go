package recording

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/lteue/lteue/internal/dsp/iq"
	"github.com/lteue/lteue/internal/host/units"
	"github.com/lteue/lteue/rf"
)

// layout is what a container says about its samples. Zero means that it does not say.
type layout struct {
	format string
	// decoded is set if the format is that of a reader in between, which the options cannot change.
	decoded         bool
	rate, frequency float64
	channels        int64
	// carriers is nil unless the channels are those of several.
	carriers []rf.Component
	// segments holds those that have not begun. A container may add one as the first of its bytes are read.
	segments *[]segment
	// retunes is set if a segment may have another frequency or rate.
	retunes       bool
	trailingBytes int64
	metadata      []byte
}

// segment is a run of consecutive samples.
type segment struct {
	start       int64 // in frames of the file
	index       int64 // the time of its first sample, or -1 if it follows on
	headerBytes int64
	fullScale   float32 // what the values are multiplied by, or 0 for 1
	// Where these are 0 they stay as they were.
	frequency, rate float64
}

// leaves reports whether a segment is tuned otherwise. A smaller step of frequency is a correction, which is tracked.
func (s segment) leaves(frequency, rate float64) bool {
	const correction = 500
	return s.frequency != 0 && !(math.Abs(s.frequency-frequency) <= correction) || s.rate != 0 && s.rate != rate
}

// start settles the description of a recording's samples and moves to the first.
func (r *Radio) start(c content) error {
	r.playing = playing{source: c.source, layout: c.layout}
	l, o := &r.layout, r.options
	l.segments = cmp.Or(l.segments, new([]segment))
	if o.SkipBytes < 0 {
		return fmt.Errorf("cannot skip %d bytes: Options.SkipBytes must not be negative", o.SkipBytes)
	}
	r.in = bufio.NewReaderSize(r.source.Reader, bufferBytes+int(l.trailingBytes))
	if _, err := r.in.Peek(1); err != nil {
		return emptyError(err, "it holds no samples")
	}
	if err := r.skip(o.SkipBytes); err != nil {
		return emptyError(err, fmt.Sprintf("it is shorter than the %d bytes to skip", o.SkipBytes))
	}
	if !l.decoded {
		l.format = cmp.Or(o.Format, l.format)
	}
	if l.format == "" {
		return r.missingFormat()
	}
	var err error
	r.format, r.gain, err = iq.Parse(l.format)
	if err != nil {
		return fmt.Errorf("%w: give Options.Format as cf32_le, ci16_le, ci8, cu8 or another complex SigMF type", err)
	}
	if err := errors.Join(r.tune(), r.chooseChannels(o.Channels)); err != nil {
		return err
	}
	r.frameBytes = 2 * r.format.Width * int(l.channels)
	r.info.Length = r.length()
	if err := r.settle(); err != nil {
		return emptyError(err, "it holds no whole sample")
	}
	return nil
}

// tune takes the layout's rate and frequency, unless the options have their own.
func (r *Radio) tune() error {
	r.info.Rate, r.info.Frequency = cmp.Or(r.options.Rate, r.layout.rate), cmp.Or(r.options.Frequency, r.layout.frequency)
	return errors.Join(checkRate(r.info.Rate), checkFrequency(r.info.Frequency))
}

func isEnd(err error) bool { return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) }

func emptyError(err error, why string) error {
	if isEnd(err) {
		return fmt.Errorf("the recording is empty (%s): check that the capture or the copy finished", why)
	}
	return damaged(err)
}

func (r *Radio) missingFormat() error {
	head, _ := r.in.Peek(bufferBytes) // a short file gives what it has
	text := "nothing says what the sample format is"
	r.evidence.Collect(head)
	if f, ok := r.evidence.Likeliest(); ok {
		text += fmt.Sprintf(", though it looks like %s: give Options.Format", f)
	} else {
		text += ": give Options.Format, such as cf32_le, ci16_le, ci8 or cu8"
	}
	if cmp.Or(r.options.Rate, r.layout.rate) == 0 {
		text += ", and give the sample rate with Options.Rate"
	}
	return errors.New(text)
}

func checkRate(rate float64) error {
	if rate == 0 {
		return errors.New("nothing says what the sample rate is: give Options.Rate, such as 7.68M")
	}
	if !(rate >= minRate && rate <= maxRate) {
		return fmt.Errorf("a sample rate of %s is not within %s to %s: give the true one with Options.Rate, such as 7.68M",
			units.FormatRate(rate), units.FormatRate(minRate), units.FormatRate(maxRate))
	}
	return nil
}

func checkFrequency(frequency float64) error {
	if !(frequency >= 0 && frequency <= maxFrequency) {
		return fmt.Errorf("a centre frequency of %s is impossible: give the true one with Options.Frequency, such as 2680M", units.FormatHz(frequency))
	}
	return nil
}

func (r *Radio) chooseChannels(wanted int) error {
	stored := cmp.Or(r.layout.channels, int64(wanted), 1)
	if carriers := r.layout.carriers; len(carriers) > 0 {
		wanted = cmp.Or(wanted, carriers[0].Channels)
		if wanted != carriers[0].Channels {
			r.layout.carriers = nil
		}
	}
	used := cmp.Or(int64(wanted), stored)
	switch {
	case stored < 1 || stored > maxFileChannels:
		return fmt.Errorf("%d channels are impossible, a recording holds 1 to %d: correct the count", stored, maxFileChannels)
	case used < 1 || used > maxAntennas:
		return fmt.Errorf("%d channels cannot be received: choose 1 to %d with Options.Channels", used, maxAntennas)
	case used > stored:
		return fmt.Errorf("%d antennas were asked for, but its channel count is %d: leave out Options.Channels", used, stored)
	}
	r.layout.channels, r.info.Channels = stored, int(used)
	return nil
}

func (r *Radio) length() int64 {
	size := r.source.size - r.options.SkipBytes - r.layout.trailingBytes
	for _, s := range *r.layout.segments {
		size = max(size, 0) - s.headerBytes
	}
	return max(size, 0) / int64(r.frameBytes)
}
