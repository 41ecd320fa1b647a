// Package misread finds the settings under which the bytes of a recording hold a cell. It tries each on the samples,
// and offers only those with which a MIB decodes.
package misread

import (
	"math"

	"github.com/lteue/lteue/internal/dsp/iq"
	"github.com/lteue/lteue/internal/dsp/vec"
	"github.com/lteue/lteue/internal/phy/sync/cellsearch"
)

// Reading is all that decides how bytes become the samples that are searched.
type Reading struct {
	Format iq.Format
	// Skip is the length of a header in bytes, and Channels the count of interleaved antennas.
	Skip     int64
	Channels int
	Rate     float64
	Swapped  bool
	// MaxOffset is 0 for the default.
	MaxOffset float64
}

// Finding is a reading under which a cell is found.
type Finding struct {
	Reading
	Cell cellsearch.Result
}

func (r Reading) frameBytes() int64 { return int64(2 * r.Format.Width * r.Channels) }

// changes counts the settings that differ from another reading's.
func (r Reading) changes(from Reading) (count int) {
	for _, differs := range []bool{r.Format != from.Format, r.Skip != from.Skip, r.Channels != from.Channels, r.Swapped != from.Swapped} {
		if differs {
			count++
		}
	}
	return count
}

// excerpt is some bytes of a recording.
type excerpt struct {
	bytes []byte
	// at is the place of the first in the file.
	at int64
}

// aligned returns the bytes from the first whole frame of a reading on.
func (e excerpt) aligned(r Reading) []byte {
	from := r.Skip - e.at
	if from < 0 {
		from = (from%r.frameBytes() + r.frameBytes()) % r.frameBytes()
	}
	return e.bytes[min(from, int64(len(e.bytes))):]
}

// cut returns at most so many bytes from one on.
func (e excerpt) cut(from, size int64) excerpt {
	from = min(from, int64(len(e.bytes)))
	return excerpt{e.bytes[from:min(from+size, int64(len(e.bytes)))], e.at + from}
}

// samples returns those of the first antenna, up to a count.
func (e excerpt) samples(r Reading, most int) []complex64 {
	raw := e.aligned(r)
	x := make([]complex64, min(int64(len(raw))/r.frameBytes(), int64(most)))
	r.Format.Convert([][]complex64{x}, raw[:int64(len(x))*r.frameBytes()], r.Channels)
	vec.Scrub(x)
	if r.Swapped {
		for i, v := range x {
			x[i] = complex(imag(v), real(v))
		}
	}
	return x
}

// headerEnd returns a reading's Skip, moved past any values at the start of the file that are far larger than the rest.
// As floats, the bytes of a header can be large enough to hide a cell.
func headerEnd(head excerpt, r Reading) int64 {
	const outstanding = 1e4 // in power
	x := head.samples(r, math.MaxInt)
	usual := vec.Power(x[len(x)/2:])
	for i := len(x)/2 - 1; i >= 0 && usual > 0 && r.Format.Kind == iq.Float; i-- {
		if vec.Power(x[i:i+1]) > outstanding*usual {
			return r.Skip + int64(i+1)*r.frameBytes()
		}
	}
	return r.Skip
}
