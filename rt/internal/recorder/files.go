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

	"github.com/lteue/lteue/internal/journal"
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
)

// files writes a recording in batches. Within one the metadata goes first and the samples last,
// so whatever samples reach the disk are described.
type files struct {
	Config
	meta          *metadata
	data, journal *output
	// samples counts those of each antenna that are on the disk or in the batch.
	samples   int64
	committed time.Time
	// midway is set while the batch has some antennas' samples beyond its end.
	midway bool
}

// output is a file and its batch.
type output struct {
	file  *os.File
	batch []byte
	// encoder is nil for a plain file.
	encoder *zstd.Encoder
}

func createFiles(config Config) (f *files, err error) {
	f = &files{Config: config, meta: newMetadata(config), committed: time.Now()}
	data, stale := f.Base+dataSuffix, []string{f.Base + dataSuffix + zstdSuffix}
	window := 0
	if f.Compress {
		data, stale[0], window = stale[0], data, dataWindow
	}
	if f.Run == nil {
		stale = append(stale, f.Base+journal.Suffix)
	}
	if f.data, err = createOutput(data, window); err == nil && f.Run != nil {
		f.journal, err = createOutput(f.Base+journal.Suffix, journal.Window)
	}
	// What an earlier recording of this name left would be read as part of this one.
	for _, path := range stale {
		if err == nil {
			if err = os.Remove(path); errors.Is(err, fs.ErrNotExist) {
				err = nil
			}
		}
	}
	if err == nil {
		err = f.meta.save()
	}
	if err != nil {
		return nil, errors.Join(err, f.abandon())
	}
	return f, nil
}

func createOutput(path string, window int) (*output, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o666)
	if err != nil {
		return nil, err
	}
	o := &output{file: file}
	if window > 0 {
		o.encoder, err = zstd.NewWriter(file, zstd.WithWindowSize(window), zstd.WithEncoderConcurrency(1), zstd.WithEncoderLevel(zstd.SpeedDefault))
	}
	return o, err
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

func (o *output) close(whole bool) (err error) {
	if o == nil {
		return nil
	}
	if whole && o.encoder != nil {
		err = o.encoder.Close()
	}
	return cmp.Or(err, o.file.Close())
}

func (f *files) add(it *item, data []byte) (err error) {
	if it.entry.Kind != 0 {
		it.entry.Data = data
		f.journal.batch, err = it.entry.Append(f.journal.batch)
		return err
	}
	n := len(data) / f.Format.ringBytes()
	size := n * f.Radio.Channels * f.Format.width
	if it.antenna == 0 {
		if len(f.data.batch) >= batchBytes {
			err = f.commit()
		}
		err = cmp.Or(err, f.meta.place(f.samples, it.stamp, n, it.fullScale))
		f.data.batch = slices.Grow(f.data.batch, size)
	}
	// The batch takes the samples in once the last antenna's are there.
	room := f.data.batch[len(f.data.batch):][:size]
	interleave(room[it.antenna*f.Format.width:], data, f.Format.width, f.Radio.Channels)
	if f.midway = it.antenna < f.Radio.Channels-1; !f.midway {
		f.data.batch, f.samples = f.data.batch[:len(f.data.batch)+size], f.samples+int64(n)
	}
	return err
}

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
	if time.Since(f.committed) < batchAge || f.midway {
		return nil
	}
	return f.commit()
}

func (f *files) commit() error {
	f.committed = time.Now()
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

func (f *files) finish() error {
	if err := f.commit(); err != nil {
		return errors.Join(err, f.abandon())
	}
	if err := cmp.Or(f.data.close(true), f.journal.close(true)); err != nil || f.journal == nil {
		return err
	}
	f.embed()
	return nil
}

// embed moves a small journal into the metadata, so that the recording is the two files of SigMF.
// If that fails, it is as good where it is.
func (f *files) embed() {
	path := f.Base + journal.Suffix
	file, err := os.Open(path)
	if err != nil {
		return
	}
	defer file.Close()
	var stored bytes.Buffer
	if _, err := io.CopyN(&stored, file, journal.MaxEmbedded); !errors.Is(err, io.EOF) {
		return
	}
	if f.meta.Global.Journal, f.meta.changed = stored.Bytes(), true; f.meta.save() == nil && stored.Len() > 0 {
		_ = os.Remove(path)
	}
}
