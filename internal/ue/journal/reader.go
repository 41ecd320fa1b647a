package journal

import (
	"bufio"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"reflect"
	"slices"

	"github.com/klauspost/compress/zstd"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/rt/event"
)

// The limits of a journal.
const (
	// Window is that of its compression.
	Window = 1 << 20
	// MaxData bounds an entry's data, and maxEntries and maxBytes all that a subframe has.
	MaxData              = 1 << 17
	maxEntries, maxBytes = 1 << 16, 16 << 20
	// MaxUEs and maxCells bound those of a run.
	MaxUEs, maxCells = 10_000, 32
)

// Step is a subframe and its entries, or the end of the run.
type Step struct {
	event.Moment
	// Samples counts those that had been read.
	Samples int64
	Entries []Entry
	// Last marks the end, which has no moment. Cause is then that of the run's failure, if any.
	Last  bool
	Cause event.Cause
}

// TTI returns the subframe's place in the period of the frame number.
func (s *Step) TTI() lte.TTI { return lte.TTI(10*s.SFN + s.Subframe) }

// Reader reads a journal. Where that ends or breaks off, its methods return io.EOF.
type Reader struct {
	decoder *zstd.Decoder
	in      *bufio.Reader
	format  int
	scratch []byte
}

// NewReader returns a Reader for a journal in the format that its Header names. It must be closed.
func NewReader(from io.Reader, format int) *Reader {
	// Only a wrong option is an error, and reading starts later.
	decoder, _ := zstd.NewReader(from, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(Window), zstd.WithDecoderMaxMemory(Window))
	return &Reader{decoder: decoder, in: bufio.NewReader(decoder), format: format}
}

// Close frees the decompressor.
func (r *Reader) Close() { r.decoder.Close() }

// Step returns the next subframe, without the checksums of samples.
func (r *Reader) Step() (*Step, error) {
	step := new(Step)
	for size := 0; len(step.Entries) < maxEntries && size < maxBytes; {
		e, err := r.entry()
		switch {
		case err != nil:
			return nil, err
		case e.Kind == End:
			step.Last, step.Cause = true, event.Cause(e.Data)
			return step, nil
		case e.Kind == Subframe:
			tti, microseconds := lte.TTI(e.Args[0]), e.Args[1]
			if tti < 0 || tti >= lte.SFNPeriod || microseconds < 0 || e.Args[2] < 0 {
				return nil, fmt.Errorf("a subframe has the impossible place %v", e.Args)
			}
			step.Moment, step.Samples = event.Moment{Time: float64(microseconds) / 1e6, SFN: tti.SFN(), Subframe: tti.Subframe()}, e.Args[2]
			return step, nil
		case e.Kind != Sum:
			e.Data = slices.Clone(e.Data)
			if err := e.decodeValue(); err != nil {
				return nil, err
			}
			step.Entries, size = append(step.Entries, e), size+len(e.Data)
		}
	}
	return nil, fmt.Errorf("a subframe has more than %d entries or %d MiB", maxEntries, maxBytes>>20)
}

func (e *Entry) decodeValue() error {
	switch e.Kind {
	case Configure:
		e.Value = new(Configuration)
	case ConfigureNBIoT:
		e.Value = new(NarrowbandConfiguration)
	case Open:
		e.Value = new(LogicalChannel)
	default:
		return nil
	}
	if err := json.Unmarshal(e.Data, e.Value); err != nil {
		return fmt.Errorf("a configuration cannot be read: %w", err)
	}
	return checkRanges("", reflect.ValueOf(e.Value).Elem(), "")
}

// Sum returns the next checksum of samples, and passes over all else.
func (r *Reader) Sum() (uint32, error) {
	for {
		if e, err := r.entry(); err != nil || e.Kind == Sum {
			return uint32(e.Args[0]), err
		}
	}
}

func (r *Reader) entry() (e Entry, err error) {
	if err = r.decode(&e); errors.Is(err, io.ErrUnexpectedEOF) {
		err = io.EOF
	}
	return e, err
}

func (r *Reader) index(of string, limit uint64) (int, error) {
	index, err := binary.ReadUvarint(r.in)
	if err == nil && index >= limit {
		err = fmt.Errorf("an entry names %s %d, and the limit is %d", of, index, limit-1)
	}
	return int(index), err
}

func (r *Reader) decode(e *Entry) error {
	kind, err := r.in.ReadByte()
	e.Kind = Kind(kind)
	if r.format > 1 && err == nil {
		e.UE, err = r.index("UE", MaxUEs)
	}
	if r.format > 1 && err == nil {
		e.Cell, err = r.index("cell", maxCells)
	}
	for i := 0; i < len(e.Args) && err == nil; i++ {
		e.Args[i], err = binary.ReadVarint(r.in)
	}
	if err != nil {
		return err
	}
	size, err := binary.ReadUvarint(r.in)
	if err != nil {
		return err
	}
	if size > MaxData {
		return fmt.Errorf("an entry has %d bytes, and the limit is %d", size, MaxData)
	}
	r.scratch = slices.Grow(r.scratch[:0], int(size))[:size]
	e.Data = r.scratch
	_, err = io.ReadFull(r.in, e.Data)
	return err
}
