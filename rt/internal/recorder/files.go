package recorder

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"
	"time"

	"github.com/klauspost/compress/zstd"

	"github.com/lteue/lteue/internal/host/atomicfile"
	"github.com/lteue/lteue/internal/ue/journal"
)

const (
	// MetaSuffix ends the name of the metadata.
	MetaSuffix = ".sigmf-meta"
	dataSuffix = ".sigmf-data"
	zstdSuffix = ".zst"

	// A batch is written at batchBytes, or when it is batchAge old. That is the most that a kill can cost, beyond the ring.
	batchBytes, batchAge = 1 << 20, 50 * time.Millisecond
	// dataWindow spans the repetitions of a narrow cell's broadcasts.
	dataWindow = 4 << 20
	// silenceBytes of zeros may wait for a signal: srsENB sends some milliseconds of them even if it then stalls.
	silenceBytes = 8 << 20
)

// files writes a recording in batches. Within one the metadata goes first and the samples last,
// so whatever samples reach the disk are described. No file is touched before there is a signal to put in it.
type files struct {
	// ended is set once the journal has its End.
	ended bool
	Config
	meta          *metadata
	data, journal *output
	stale         []string
	// heard is set by the first sample that is not zero, and created once the files have been replaced.
	heard, created bool
	// samples counts those of each antenna that are on the disk or in the batch.
	samples   int64
	committed time.Time
	// midway is set while the batch has some antennas' samples beyond its end.
	midway bool
}

// output is a file and its batch.
type output struct {
	path  string
	file  *os.File
	batch []byte
	// window is 0 and encoder nil for a plain file.
	window  int
	encoder *zstd.Encoder
}

// newFiles makes sure that the files can be written, and touches none of them.
func newFiles(config Config) (*files, error) {
	f := &files{Config: config, meta: newMetadata(config), committed: time.Now(), data: &output{path: config.Base + dataSuffix}}
	// What an earlier recording of this name left would be read as part of this one.
	f.stale = []string{f.data.path + zstdSuffix}
	if f.Compress {
		f.data.path, f.stale[0], f.data.window = f.stale[0], f.data.path, dataWindow
	}
	err := cmp.Or(atomicfile.Writable(f.data.path), atomicfile.Writable(f.meta.path))
	if f.Run == nil {
		f.stale = append(f.stale, f.Base+journal.Suffix)
		return f, err
	}
	f.journal = &output{path: f.Base + journal.Suffix, window: journal.Window}
	return f, cmp.Or(err, atomicfile.Writable(f.journal.path))
}

// create replaces any earlier recording of the same name.
func (f *files) create() error {
	f.created = true
	if err := f.data.create(); err != nil {
		return err
	}
	if err := f.journal.create(); err != nil {
		return err
	}
	for _, path := range f.stale {
		if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

func (o *output) create() (err error) {
	if o == nil {
		return nil
	}
	o.file, err = os.OpenFile(o.path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o666)
	if err == nil && o.window > 0 {
		o.encoder, err = zstd.NewWriter(o.file, zstd.WithWindowSize(o.window), zstd.WithEncoderConcurrency(1), zstd.WithEncoderLevel(zstd.SpeedDefault))
	}
	return err
}

func (o *output) commit() (err error) {
	switch {
	case o == nil || len(o.batch) == 0:
		return nil
	case o.encoder == nil:
		_, err = o.file.Write(o.batch)
	default:
		if _, err = o.encoder.Write(o.batch); err == nil {
			err = o.encoder.Flush()
		}
	}
	o.batch = o.batch[:0]
	return err
}

func (o *output) close(complete bool) (err error) {
	if o == nil || o.file == nil {
		return nil
	}
	if complete && o.encoder != nil {
		err = o.encoder.Close()
	}
	return cmp.Or(err, o.file.Close())
}

func (f *files) add(it *item, data []byte) (err error) {
	if it.entry.Kind != 0 {
		f.ended = f.ended || it.entry.Kind == journal.End
		it.entry.Data = data
		f.journal.batch, err = it.entry.Append(f.journal.batch)
		return err
	}
	n := len(data) / f.Format.ringBytes()
	size := n * f.Radio.Channels * f.Format.width
	f.heard = f.heard || len(f.data.batch) >= silenceBytes || slices.ContainsFunc(data, isSignal)
	if it.antenna == 0 {
		if f.heard && len(f.data.batch) >= batchBytes {
			err = f.commit()
		}
		err = cmp.Or(err, f.meta.place(f.samples, it.stamp, n, it.fullScale))
		f.data.batch = slices.Grow(f.data.batch, size)
	}
	// The batch takes the samples in once the last antenna's are there.
	room := f.data.batch[len(f.data.batch):][:size]
	interleave(room[it.antenna*f.Format.width:], data, f.Format.width, f.Radio.Channels)
	f.midway = it.antenna < f.Radio.Channels-1
	if !f.midway {
		f.data.batch, f.samples = f.data.batch[:len(f.data.batch)+size], f.samples+int64(n)
	}
	return err
}

// isSignal reports whether a byte of a sample shows that it is not zero. 0x80 may be a float's sign alone.
func isSignal(b byte) bool { return b&^0x80 != 0 }

// interleave writes one antenna's samples from the ring into every so many places of a width.
func interleave(to, from []byte, width, channels int) {
	le, stride := binary.LittleEndian, width*channels
	switch {
	case width < integerBytes:
		for i := range len(from) / integerBytes {
			to[i*stride], to[i*stride+1] = from[integerBytes*i], from[integerBytes*i+2]
		}
	case channels == 1:
		copy(to, from)
	case width == integerBytes:
		for i := range len(from) / integerBytes {
			le.PutUint32(to[i*stride:], le.Uint32(from[integerBytes*i:]))
		}
	default:
		for i := range len(from) / floatBytes {
			le.PutUint64(to[i*stride:], le.Uint64(from[floatBytes*i:]))
		}
	}
}

func (f *files) commitIfStale() error {
	if time.Since(f.committed) < batchAge || f.midway || !f.heard {
		return nil
	}
	return f.commit()
}

func (f *files) commit() error {
	f.committed = time.Now()
	if !f.created {
		if err := f.create(); err != nil {
			return err
		}
	}
	if err := f.meta.save(); err != nil {
		return err
	}
	if err := f.journal.commit(); err != nil {
		return err
	}
	return f.data.commit()
}

// abandon leaves the files as they are.
func (f *files) abandon() error { return cmp.Or(f.data.close(false), f.journal.close(false)) }

// finish writes the rest. A recording of mere zeros is made only if keepSilence is set.
func (f *files) finish(keepSilence bool) error {
	if f.samples == 0 || !f.heard && !keepSilence {
		f.samples = 0
		return nil
	}
	if err := f.commit(); err != nil {
		return errors.Join(err, f.abandon())
	}
	if err := cmp.Or(f.data.close(true), f.journal.close(true)); err != nil || f.journal == nil {
		return err
	}
	f.meta.Global.Finished, f.meta.changed = f.ended, true
	f.embed()
	return f.meta.save()
}

// embed moves a small journal into the metadata, so that the recording is the two files of SigMF.
// If that fails, it is as good where it is.
func (f *files) embed() {
	path := f.journal.path
	file, err := os.Open(path)
	if err != nil {
		return
	}
	defer file.Close()
	var stored bytes.Buffer
	if _, err := io.CopyN(&stored, file, journal.MaxEmbedded); !errors.Is(err, io.EOF) {
		return
	}
	f.meta.Global.Journal, f.meta.changed = stored.Bytes(), true
	if f.meta.save() == nil && stored.Len() > 0 {
		_ = os.Remove(path)
	}
}
