// Package synctest supplies signals of known cells to the tests of synchronisation.
package synctest

import (
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv"
	"github.com/lteue/lteue/internal/phy/sync/stream"
	"github.com/lteue/lteue/rf/recording"
)

// FieldCell is a cell that other receivers found in a field recording.
type FieldCell struct {
	PCI, Ports, PRB, SFN int
	Duplex, CP           string
	Offset               float64 `json:"cfo_hz"`
	// Clock is in ppm, or a string if unknown.
	Clock      any     `json:"clock_ppm"`
	FrameStart float64 `json:"frame_start_sample"`
}

// Field is a recording of a live network.
type Field struct {
	File, Format string
	Rate         float64
	SkipBytes    int64 `json:"skip_bytes"`
	Cells        []FieldCell
}

// Fields lists the field recordings, or skips the test.
func Fields(tb testing.TB) (fields []Field) {
	tb.Helper()
	index, err := os.ReadFile(testenv.Shared(tb, "recordings/field/index.json"))
	require.NoError(tb, err)
	require.NoError(tb, json.Unmarshal(index, &fields))
	return fields
}

// Samples reads the whole recording.
func (f Field) Samples(tb testing.TB) [][]complex64 {
	tb.Helper()
	path := testenv.Shared(tb, filepath.Join("recordings/field", f.File))
	samples, _ := Load(tb, path, recording.Options{Format: f.Format, Rate: f.Rate, SkipBytes: f.SkipBytes}, 1)
	return samples
}

// Load returns at most the first seconds of a recording, and its rate.
func Load(tb testing.TB, path string, options recording.Options, seconds float64) (samples [][]complex64, rate float64) {
	tb.Helper()
	radio, err := recording.Open(path, options)
	require.NoError(tb, err)
	defer radio.Close()
	info := radio.Info()
	samples, rest := make([][]complex64, info.Channels), make([][]complex64, info.Channels)
	for a := range samples {
		samples[a] = make([]complex64, int(seconds*info.Rate))
		rest[a] = samples[a]
	}
	for len(rest[0]) > 0 {
		n, _, err := radio.Read(rest)
		if errors.Is(err, io.EOF) {
			break
		}
		require.NoError(tb, err)
		for a := range rest {
			rest[a] = rest[a][n:]
		}
	}
	for a := range samples {
		samples[a] = samples[a][:len(samples[a])-len(rest[a])]
	}
	return samples, info.Rate
}

// Bundled returns the first antenna of a recording in testdata, and its rate.
func Bundled(tb testing.TB, name string) (samples []complex64, rate float64) {
	tb.Helper()
	antennas, rate := Load(tb, filepath.Join(testenv.Root(tb), "testdata", name+".sigmf-meta"), recording.Options{}, 1)
	return antennas[0], rate
}

// Play returns a radio's Read for samples in memory, which gives at most so many at a time.
func Play(samples [][]complex64, most int) stream.Read {
	next := 0
	return func(buffers [][]complex64) (n int, at int64, err error) {
		if next == len(samples[0]) {
			return 0, 0, io.EOF
		}
		for a, x := range samples {
			n = copy(buffers[a], x[next:min(next+most, len(x))])
		}
		next += n
		return n, int64(next - n), nil
	}
}

// Drop loses so many samples from an index on, as a radio does whose stamps show it.
func Drop(read stream.Read, from int64, lost int) stream.Read {
	var next int64
	return func(buffers [][]complex64) (n int, at int64, err error) {
		upTo := func(end int64) {
			part := make([][]complex64, len(buffers))
			for a, x := range buffers {
				part[a] = x[:min(int64(len(x)), end-next)]
			}
			n, at, err = read(part)
			next = at + int64(n)
		}
		if next < from {
			upTo(from)
			return n, at, err
		}
		for next < from+int64(lost) {
			upTo(from + int64(lost))
			if err != nil {
				return 0, 0, err
			}
		}
		return read(buffers)
	}
}
