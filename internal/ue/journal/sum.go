package journal

import (
	"hash/crc32"
	"math/bits"

	"github.com/lteue/lteue/internal/dsp/vec"
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Summer makes a checksum of each millisecond of samples, however the reads cut them up.
type Summer struct {
	// Samples counts those that have been added.
	Samples int64

	block int64
	sums  []uint32
	tell  func(uint32)
}

// NewSummer returns a Summer that tells each checksum to a function.
func NewSummer(rate float64, tell func(uint32)) *Summer {
	return &Summer{block: max(int64(rate/1000), 1), tell: tell}
}

// Add takes the first n samples of each antenna, of every carrier.
func (s *Summer) Add(buffers [][]complex64, n int) {
	for len(s.sums) < len(buffers) {
		s.sums = append(s.sums, 0)
	}
	for from := 0; from < n; {
		to := from + int(min(int64(n-from), s.block-s.Samples%s.block))
		var sum uint32
		for a, buffer := range buffers {
			s.sums[a] = crc32.Update(s.sums[a], castagnoli, vec.Bytes(buffer[from:to]))
			sum ^= bits.RotateLeft32(s.sums[a], a)
		}
		s.Samples, from = s.Samples+int64(to-from), to
		if s.Samples%s.block == 0 {
			clear(s.sums)
			s.tell(sum)
		}
	}
}
