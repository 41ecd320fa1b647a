package epdcch

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/conv"
	"github.com/lteue/lteue/internal/phy/coding/crc"
	"github.com/lteue/lteue/internal/phy/coding/llr"
)

const streams = 3

// Codeword adds up the soft bits of one DCI in its circular buffer (TS 36.212 5.1.4.2.2).
type Codeword struct {
	// block counts the bits with the CRC, and filled those of the buffer that have been received.
	block, filled int
	ring          [streams * maxBlock]float32
}

// Reset empties the codeword for a payload of 1 to control.MaxPayload bits.
func (c *Codeword) Reset(size int) {
	c.block, c.filled = size+crcBits, 0
	clear(c.ring[:streams*c.block])
}

// Add takes in the soft bits of one subframe.
func (c *Codeword) Add(soft []float32) {
	length := streams * c.block
	c.filled = max(c.filled, min(len(soft), length))
	for len(soft) > 0 {
		turn := soft[:min(len(soft), length)]
		ring := c.ring[:len(turn)]
		for i, v := range turn {
			ring[i] += v
		}
		soft = soft[len(turn):]
	}
}

// Join takes in another codeword of the same size.
func (c *Codeword) Join(other *Codeword) { c.Add(other.ring[:other.filled]) }

// Decoder decodes Codewords. The zero value is ready for use.
type Decoder struct {
	viterbi conv.Decoder
	llrs    [streams * maxBlock]llr.Bit
	bits    [maxBlock]byte
	// These are of the last codeword.
	block, filled int
}

// level is the root mean square of the soft bits that the Viterbi decoder gets.
const level = 256

// Decode returns the likeliest payload, until the next call, and the RNTI under which its CRC passes. Most are chance:
// see Credible. The RNTI is 0 if there is nothing to decode.
func (d *Decoder) Decode(c *Codeword) (payload []byte, rnti lte.RNTI) {
	var energy float64
	for _, v := range c.ring[:c.filled] {
		energy += float64(v) * float64(v)
	}
	if c.filled <= c.block || !(energy > 0 && energy < math.MaxFloat64) {
		return nil, 0
	}
	gain := float32(level / math.Sqrt(energy/float64(c.filled)))
	for i, v := range c.ring[:c.filled] {
		d.llrs[i] = llr.Bit(v * gain)
	}
	d.block, d.filled = c.block, c.filled
	d.viterbi.Decode(d.bits[:d.block], d.llrs[:d.filled])
	return d.bits[:d.block-crcBits], lte.RNTI(crc.CRC16.Mask(d.bits[:d.block]))
}

// Agreement returns the correlation of the last payload's coded bits with the codeword that it came from.
func (d *Decoder) Agreement(c *Codeword) (sum float32) {
	var coded [streams * maxBlock]byte
	conv.Encode(coded[:d.filled], d.bits[:d.block])
	for i, v := range c.ring[:d.filled] {
		sum += v * (1 - 2*float32(coded[i]))
	}
	return sum
}

// Credible reports whether the last payload is too likely to be chance. Its log-likelihood ratio against random bits is
// taken at several scales, as the SNR is not known. On noise the best of all blocks reaches ln 2 for each of its bits,
// and x more with a chance below exp(-x).
func (d *Decoder) Credible() bool {
	// extraBits turn away 49 in 50 of the passes by chance.
	const extraBits = 3
	var coded [streams * maxBlock]byte
	conv.Encode(coded[:d.filled], d.bits[:d.block])
	needed := float64(d.block+extraBits) * math.Ln2
	for _, trust := range [...]float64{4, 2, 8, 24} {
		var evidence float64
		for i, v := range d.llrs[:d.filled] {
			agreement := float64(v) * (1 - 2*float64(coded[i])) * trust / level
			evidence += math.Ln2 - math.Log1p(math.Exp(-agreement))
		}
		if evidence >= needed {
			return true
		}
	}
	return false
}
