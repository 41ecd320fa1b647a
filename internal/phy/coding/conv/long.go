package conv

import (
	"math"

	"github.com/lteue/lteue/internal/phy/coding/llr"
)

const (
	// MaxLongBits is the size of the largest long block: NB-IoT's largest TB with its CRC.
	MaxLongBits = 2560
	// MaxLongSoft is the largest soft bit of a long block. With it no metric overflows within a stretch.
	MaxLongSoft = 127
)

const (
	// margin takes the place of lead and trail. Long blocks are punctured more, so their survivors merge later.
	margin = 96
	// stretch counts the steps from one normalisation of the metrics to the next.
	stretch = 64
)

// Long encodes and decodes blocks of up to MaxLongBits. The zero value is ready for use.
type Long struct {
	order, place [MaxLongBits]uint16
	// placed is the size of block that place is for.
	placed    int
	coded     [MaxLongBits]byte
	sent      [streams * MaxLongBits]byte
	ring      [streams*MaxLongBits + vectorLanes]llr.Bit
	branches  [MaxLongBits + vectorLanes][4]int16
	symbols   symbols
	decisions [MaxLongBits + 2*margin]uint64
	metrics   [states]int16
}

var inOrder = func() (order [stretch]uint8) {
	for i := range order {
		order[i] = uint8(i)
	}
	return order
}()

// Encode encodes block and fills dst with its rate-matched bits.
func (l *Long) Encode(dst, block []byte) { encode(dst, block, l.coded[:], l.order[:], l.sent[:]) }

// Ring returns one turn of the circular buffer for a block of n bits, which the caller fills before Decode.
func (l *Long) Ring(n int) []llr.Bit { return l.ring[:streams*n] }

// Decode fills block with the likeliest bits, given the soft bits in Ring.
func (l *Long) Decode(block []byte) {
	n := len(block)
	if l.placed != n {
		interleave(l.order[:n])
		for i, k := range l.order[:n] {
			l.place[k] = uint16(i)
		}
		l.placed = n
	}
	branches(&l.branches[0][0], &l.ring[0], n, 1, math.MaxInt16)
	clear(l.metrics[:])
	steps, k := n+2*margin, (n-margin%n)%n
	for t := 0; t < steps; t += stretch {
		count := min(stretch, steps-t)
		for i := range l.symbols[:count] {
			l.symbols[i] = l.branches[l.place[k]]
			k++
			if k == n {
				k = 0
			}
		}
		base := l.metrics[0]
		for s := range l.metrics {
			l.metrics[s] -= base
		}
		search(l.decisions[t:t+count], &l.metrics, &l.symbols, inOrder[:count])
	}
	traceBack(block, l.decisions[margin:steps], &l.metrics)
}
