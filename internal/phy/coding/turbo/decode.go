package turbo

import (
	"github.com/lteue/lteue/internal/dsp/simd"
	"github.com/lteue/lteue/internal/phy/coding/crc"
)

// DefaultIterations is the usual limit on iterations, each of which runs both constituent decoders.
const DefaultIterations = 8

// A Stop says when decoding ends.
type Stop struct {
	Iterations int // at most; 0 for DefaultIterations
	// With UseCRC, decoding ends as soon as the block ends in a good CRC of this kind, or is plainly hopeless.
	UseCRC bool
	CRC    crc.Kind
}

// A Decoder is a max-log-MAP decoder. It keeps nothing from one block to the next but tables.
// It works in 8 bits if a block is large, has no filler bits and is not too faint, and otherwise in 16.
type Decoder struct {
	narrow *decoder8
	wide   *decoder16
	// decisions holds those of the last two half iterations.
	decisions [2][MaxK/8 + 32]byte
	clean     *cleanScratch
}

// constituents is the two constituent decoders of one block, at some precision.
type constituents interface {
	// halfIteration runs one, and gives the other its input.
	halfIteration(which int, decide bool)
	// pack gathers the last decisions into dst, in the order of the block.
	pack(dst []byte)
}

// NewDecoder returns a Decoder for blocks of any size.
func NewDecoder() *Decoder {
	return &Decoder{narrow: newDecoder8(), wide: newDecoder16(), clean: &simd.Aligned[cleanScratch](1)[0]}
}

// Decode decodes what b holds. It returns the K packed bits, which last until the next call, the number of half
// iterations, and whether the CRC passed. A bit about which nothing is known reads 1, so silence never passes.
func (d *Decoder) Decode(b *Buffer, stop Stop) (block []byte, halves int, ok bool) {
	if d.narrow.load(b) {
		return d.iterate(d.narrow, b.code.K, stop)
	}
	d.wide.load(b)
	return d.iterate(d.wide, b.code.K, stop)
}

// Retry is Decode in 16 bits, for a block that Decode has failed in 8, which lose some hundredths of a dB. With any other
// block it fails at once.
func (d *Decoder) Retry(b *Buffer, stop Stop) (block []byte, halves int, ok bool) {
	if d.narrow.gain(b) == 0 {
		return nil, 0, false
	}
	d.wide.load(b)
	return d.iterate(d.wide, b.code.K, stop)
}

func (d *Decoder) iterate(running constituents, k int, stop Stop) (block []byte, halves int, ok bool) {
	limit := 2 * stop.Iterations
	if limit <= 0 {
		limit = 2 * DefaultIterations
	}
	progress := progress{limit: max(limit, 2*DefaultIterations)}
	for {
		decide := stop.UseCRC || halves == limit-1
		running.halfIteration(halves&1, decide)
		halves++
		if !decide {
			continue
		}
		running.pack(d.decisions[halves&1][:])
		block = d.decisions[halves&1][:k/8]
		ok = stop.UseCRC && stop.CRC.Sum(block) == 0
		if ok || halves >= limit || progress.hopeless(halves, block, d.decisions[^halves&1][:]) {
			return block, halves, ok
		}
	}
}
