package recording

import (
	"bufio"
	"encoding/binary"
	"io"
	"math"
	"slices"

	"github.com/lteue/lteue/internal/dsp/iq"
)

// decodedFormat is what the readers of text and of planar arrays give.
const decodedFormat = "cf32_le"

// plane is the I or the Q of one antenna, in an array that does not interleave them as raw samples do.
type plane struct {
	from   io.Reader
	format iq.Format
	// stride is the count of values from one to the next.
	stride int
	// A number has offset taken from it, and is then multiplied by scale.
	offset, scale float64
}

// newPlane returns a plane whose values are stored in one format, and have the full scale of another.
func newPlane(from io.Reader, stored, class iq.Format, stride int) plane {
	p := plane{from: bufio.NewReaderSize(from, bufferBytes), format: stored, stride: stride, scale: 1}
	if class.Kind != iq.Float {
		p.scale = math.Ldexp(1, 1-8*class.Width)
	}
	if class.Kind == iq.Unsigned {
		p.offset = 1/p.scale - 0.5
	}
	return p
}

// interleave makes a source give so many samples from I and Q of each antenna in turn, in decodedFormat.
func (s *source) interleave(planes []plane, samples int64) {
	const batch, width = 2048, 4
	var in, out, pending []byte
	frameBytes := width * len(planes)
	s.size = samples * int64(frameBytes)
	s.use(readerFunc(func(p []byte) (int, error) {
		if len(pending) == 0 {
			if samples == 0 {
				return 0, io.EOF
			}
			n := int(min(samples, batch))
			out = slices.Grow(out[:0], n*frameBytes)[:n*frameBytes]
			for i, plane := range planes {
				step := plane.stride * plane.format.Width
				in = slices.Grow(in[:0], n*step)[:n*step]
				got, err := io.ReadFull(plane.from, in)
				if err != nil && !isEnd(err) {
					return 0, err
				}
				n = min(n, (got+step-plane.format.Width)/step)
				for k := range n {
					value := (plane.format.Number(in[k*step:]) - plane.offset) * plane.scale
					binary.LittleEndian.PutUint32(out[k*frameBytes+i*width:], math.Float32bits(float32(value)))
				}
			}
			if n == 0 {
				return 0, io.ErrUnexpectedEOF
			}
			pending, samples = out[:n*frameBytes], samples-int64(n)
		}
		n := copy(p, pending)
		pending = pending[n:]
		return n, nil
	}))
}
