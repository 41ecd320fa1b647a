// Package recorder saves a run as SigMF: its samples as the core saw them, and its journal.
// The worker only fills a ring; a goroutine of its own meets the disk.
package recorder

import (
	"errors"
	"sync/atomic"
	"time"

	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/internal/ue/journal"
	"github.com/lteue/lteue/rf"
	"github.com/lteue/lteue/rt/internal/ring"
)

const (
	// The ring holds a second of a real-time radio's samples, within these bounds.
	leastBytes, mostBytes = 8 << 20, 48 << 20
	slots                 = 1 << 15
	// piece is the most samples of an antenna that cross the ring as one item.
	piece = 1 << 14
	poll  = 2 * time.Millisecond
)

// Config describes a recording.
type Config struct {
	// Base is the files' name without its ending.
	Base     string
	Format   Format
	Compress bool
	// Radio counts the channels of all Carriers, which is nil for one.
	Radio    rf.Info
	Carriers []journal.Carrier
	// Run is nil if only samples are saved.
	Run *journal.Header
	// Overrun is called on the worker when the ring first has no room, and Failed on another goroutine when writing fails.
	Overrun, Failed func()
}

// item is a journal's entry or, if that has no kind, a piece of one antenna's samples.
type item struct {
	entry     journal.Entry
	antenna   int
	stamp     int64
	fullScale float32
}

// Recorder is used by one worker, and closed by any goroutine.
type Recorder struct {
	Config
	ring      *ring.Ring[item]
	quantiser quantiser
	integers  []byte
	summer    *journal.Summer
	item      item
	// overrun is set once anything has been dropped, which ends the journal.
	overrun     bool
	saved, lost atomic.Int64

	closing, stopped, keepSilence atomic.Bool
	done                          chan error
}

// Create starts a recording. Its files are made when the first signal comes.
func Create(config Config) (*Recorder, error) {
	files, err := newFiles(config)
	if err != nil {
		return nil, err
	}
	size := leastBytes
	if config.Radio.RealTime {
		size = int(min(max(config.Radio.Rate*float64(config.Radio.Channels*config.Format.ringBytes()), leastBytes), mostBytes))
	}
	r := &Recorder{
		Config: config, ring: ring.New[item](slots, size), integers: make([]byte, piece*integerBytes), done: make(chan error, 1),
		quantiser: quantiser{Format: config.Format, second: int(config.Radio.Rate)},
	}
	r.ring.Touch()
	r.summer = journal.NewSummer(config.Radio.Rate, func(sum uint32) { r.Note(journal.New(journal.Sum, nil, int64(sum))) })
	go func() {
		err := r.write(files)
		r.stopped.Store(true)
		if err != nil {
			r.Failed()
		}
		r.done <- err
	}()
	return r, nil
}

func (f Format) ringBytes() int { return max(f.width, integerBytes) }

// Tap returns a read that saves what it gives. With an integer format it gives the rounded samples.
func (r *Recorder) Tap(read stream.Read) stream.Read {
	return func(buffers [][]complex64) (n int, at int64, err error) {
		if n, at, err = read(buffers); err != nil || n <= 0 || n > len(buffers[0]) {
			return n, at, err
		}
		for from := 0; from < n; from += piece {
			r.save(buffers, from, min(from+piece, n), at+int64(from))
		}
		if r.Run != nil {
			r.summer.Add(buffers, n)
		}
		return n, at, nil
	}
}

func (r *Recorder) save(buffers [][]complex64, from, to int, stamp int64) {
	size := (to - from) * r.Format.ringBytes()
	fits, rounding := r.await(len(buffers), size), r.Format.width != floatBytes
	if rounding {
		r.quantiser.follow(buffers, from, to)
	}
	for antenna, buffer := range buffers {
		data := vec.Bytes(buffer[from:to])
		if rounding {
			data = r.integers[:size]
			r.quantiser.round(data, buffer[from:to])
		}
		if fits {
			r.item = item{antenna: antenna, stamp: stamp, fullScale: r.quantiser.scale()}
			r.ring.Push(&r.item, data)
		}
	}
	if !fits {
		r.lost.Add(int64(to - from))
	}
}

// Note adds an entry to the journal.
func (r *Recorder) Note(e journal.Entry) {
	if r.Run == nil || r.overrun || !r.await(1, len(e.Data)) {
		return
	}
	r.item = item{entry: e}
	r.item.entry.Data = nil // the ring has its own copy
	r.ring.Push(&r.item, e.Data)
}

// Read returns how many samples the journal covers.
func (r *Recorder) Read() int64 { return r.summer.Samples }

// await reports whether so many items of a size fit. It waits for that unless there is a deadline.
func (r *Recorder) await(items, size int) bool {
	for !r.ring.Fits(items, size) {
		if r.stopped.Load() {
			r.overrun = true
			return false
		}
		if r.Radio.RealTime {
			if !r.overrun {
				r.overrun = true
				r.Overrun()
			}
			return false
		}
		time.Sleep(poll)
	}
	return true
}

// write is the other side of the ring.
func (r *Recorder) write(f *files) error {
	for last := false; !last; time.Sleep(poll) {
		last = r.closing.Load()
		for range r.ring.Len() {
			err := f.add(r.ring.Peek())
			r.ring.Pop()
			if err != nil {
				return errors.Join(err, f.abandon())
			}
		}
		if err := f.commitIfStale(); err != nil {
			return errors.Join(err, f.abandon())
		}
		r.saved.Store(f.samples)
	}
	err := f.finish(r.keepSilence.Load())
	r.saved.Store(f.samples)
	return err
}

// Close finishes the files, unless it is told to give up first.
// A run that was aborted after nothing but a moment of zeros leaves none.
func (r *Recorder) Close(giveUp <-chan struct{}, aborted bool) error {
	r.keepSilence.Store(!aborted)
	r.closing.Store(true)
	select {
	case err := <-r.done:
		return err
	case <-giveUp:
		r.stopped.Store(true)
		return errors.New("the disk has not taken its end")
	}
}

// Counts returns how many samples of each antenna were saved, and how many the disk was too slow for.
func (r *Recorder) Counts() (saved, lost int64) { return r.saved.Load(), r.lost.Load() }
