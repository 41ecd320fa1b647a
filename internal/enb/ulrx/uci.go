package ulrx

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/conv"
	"github.com/lteue/lteue/internal/phy/coding/crc"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/coding/reedmuller"
	"github.com/lteue/lteue/internal/phy/ul/pusch"
	"github.com/lteue/lteue/internal/phy/ul/uplink"
)

// evidence holds, for a soft bit in favour of a known bit, the log of how much likelier that makes it than
// a random one. It stops at a few nats either way, so that no single bit decides.
var evidence = func() (table [12*llr.PerNat + 1]float32) {
	for i := range table {
		table[i] = float32(math.Ln2 - math.Log1p(math.Exp(-float64(i-len(table)/2)/llr.PerNat)))
	}
	return table
}()

// clearly is a score that data is unlikely to reach.
const clearly = 4.0

// score returns the log likelihood that the field of each codeword holds a message on every layer, against its holding data.
func (s *sharedReceiver) score(all *pusch.Layouts, fields [lte.MaxCodewords]pusch.Field, message []uint8, bundled int) (sum float64) {
	for q, f := range fields {
		for layer := range all[q].Layers {
			sum += s.scoreLayer(s.codewords[q], f.OnLayer(layer), message, bundled)
		}
	}
	return sum
}

func (s *sharedReceiver) scoreLayer(c *codeword, f pusch.Field, message []uint8, bundled int) (sum float64) {
	const reach = len(evidence) / 2
	bits := f.Encode(s.field, message, bundled, c.scrambling)
	for i := range f.Cells {
		qm := len(bits) / f.Cells
		for j, heard := range c.sent[f.Offset(i):][:qm] {
			favour := int(heard) * (1 - 2*int(bits[i*qm+j]))
			sum += float64(evidence[reach+min(max(favour, -reach), reach)])
		}
	}
	return sum
}

// chooseFeedback returns the likeliest hypothesis. HARQ-ACK must be clearly likelier than none.
func (s *sharedReceiver) chooseFeedback(candidates []hypothesis, lay func(*uplink.Plan) (pusch.Layouts, error)) (*hypothesis, error) {
	var message uplink.Message
	chosen, most, longest := &candidates[0], 0.0, 0
	for i := range candidates {
		longest = max(longest, candidates[i].plan.HARQAck.Count)
	}
	for i := range candidates {
		f := &candidates[i].plan.HARQAck
		all, err := lay(&candidates[i].plan)
		if err != nil {
			return nil, err
		}
		// A few cells cannot give that much evidence.
		perfect := math.Ln2 * float64(all[0].Ack.Cells*(all[0].CellBits()+all[1].CellBits()))
		doubt, prior := clearly, 0.0
		if isCoded(&candidates[i].plan) {
			if passed := s.decodeFeedback(&all, f); !passed {
				continue
			}
			// Two equal halves can sound like one of them alone, but a UE seldom misses four assignments.
			doubt, prior = doubt+math.Ln2*float64(longest), float64(f.Count-longest)/float64(longest)
			if candidates[i].complete { // which is not the longest if that makes it bundle spatially
				prior = 1
			}
		}
		if excess := s.score(&all, [...]pusch.Field{all[0].Ack, all[1].Ack}, f.Message(&message), f.Bundled) - min(doubt, perfect/2) + prior; excess > most {
			chosen, most = &candidates[i], excess
		}
	}
	return chosen, nil
}

// mostTriedRIBits bounds an RI field of which every value is tried. That of several cells or CSI processes is decoded.
const mostTriedRIBits = 4

// decodeRI fills bits with the likeliest rank field, and returns it as a number, with its score.
func (s *sharedReceiver) decodeRI(all *pusch.Layouts, bits []uint8) (best int, most float64) {
	fields := [...]pusch.Field{all[0].RI, all[1].RI}
	if len(bits) > mostTriedRIBits {
		s.decodeField(all, fields, bits)
		for _, bit := range bits {
			best = best<<1 | int(bit)
		}
		return best, s.score(all, fields, bits, 0)
	}
	spell := func(value int) []uint8 {
		for i := range bits {
			bits[i] = uint8(value >> (len(bits) - 1 - i) & 1)
		}
		return bits
	}
	most = math.Inf(-1)
	for value := range 1 << len(bits) {
		if score := s.score(all, fields, spell(value), 0); score > most {
			best, most = value, score
		}
	}
	spell(best)
	return best, most
}

// separate descrambles, and reads CQI and data out of the matrix. What HARQ-ACK overwrote is unknown.
func (c *codeword) separate(l *pusch.Layout) (cqi, data []llr.Bit) {
	size, sent := l.CellBits(), c.sent[:l.Bits()]
	c.scrambling.Descramble(sent, 0)
	for i := range l.Ack.Cells {
		clear(sent[l.Ack.Offset(i):][:size])
	}
	n, plainRows := 0, l.Rows-(l.RI.Cells+3)/4
	for row := range l.Rows {
		for column := range l.Columns {
			if row < plainRows || !l.RI.Holds(row, column) {
				n += copy(c.stream[n:], sent[(column*l.Rows+row)*size:][:size])
			}
		}
	}
	return c.stream[:l.CQICells*size], c.stream[l.CQICells*size : n]
}

// decodeCQI fills bits, and reports whether they pass their CRC, if they have one.
func (s *sharedReceiver) decodeCQI(bits []uint8, in []llr.Bit) bool {
	switch {
	case len(bits) == 0:
		return true
	case len(bits) <= reedmuller.MaxBits32:
		return reedmuller.Decode32(bits, in) > 0
	}
	return s.decodeProtected(bits, in)
}

// decodeProtected fills a message that has the convolutional code, and reports whether it passes its CRC.
func (s *sharedReceiver) decodeProtected(bits []uint8, in []llr.Bit) bool {
	block := s.message[:len(bits)+pusch.CQIParityBits]
	if len(block) <= conv.MaxBits {
		s.viterbi.Decode(block, in)
	} else {
		s.decodeLong(block, in)
	}
	copy(bits, block)
	return crc.CRC8.Mask(block) == 0
}

// decodeLong decodes the CQI and PMI of several large reports.
func (s *sharedReceiver) decodeLong(block []uint8, in []llr.Bit) {
	if s.long == nil {
		s.long = new(conv.Long)
	}
	ring, largest := s.long.Ring(len(block)), 1
	clear(ring)
	llr.AccumulateRing(ring, in, 0)
	for _, bit := range ring {
		largest = max(largest, int(bit), -int(bit))
	}
	for i, bit := range ring {
		ring[i] = llr.Bit(int(bit) * conv.MaxLongSoft / largest)
	}
	s.long.Decode(block)
}

// decodeField fills a HARQ-ACK or RI of three bits or more, and reports whether it passes its CRC, if it has one.
func (s *sharedReceiver) decodeField(all *pusch.Layouts, fields [lte.MaxCodewords]pusch.Field, message []uint8) bool {
	f, bits := s.fieldBits(all, fields)
	if len(message) > lte.MaxBlockCodedBits {
		return s.decodeProtected(message, bits)
	}
	first, second := reedmuller.Halves(message)
	split := f.FirstWord(len(message))
	reedmuller.Decode32(first, bits[:split])
	if second != nil {
		reedmuller.Decode32(second, bits[split:])
	}
	return true
}

// fieldBits returns the field of the codeword with the higher modulation, and the mean of its soft bits on all layers that have that.
func (s *sharedReceiver) fieldBits(all *pusch.Layouts, fields [lte.MaxCodewords]pusch.Field) (pusch.Field, []llr.Bit) {
	higher := 0
	if all[1].Modulation > all[0].Modulation {
		higher = 1
	}
	qm := all[higher].Modulation
	bits := s.codewords[0].stream[:fields[higher].Cells*qm]
	for i := range bits {
		sum, count := 0, 0
		for q, c := range s.codewords {
			for layer := 0; layer < all[q].Layers && all[q].Modulation == qm; layer++ {
				at := fields[q].Offset(i/qm) + layer*qm + i%qm
				sum, count = sum+int(c.sent[at])*(1-2*int(c.scrambling.Bit(at))), count+1
			}
		}
		bits[i] = llr.Bit(sum / count)
	}
	return fields[higher], bits
}

// decodeFeedback is decodeField for a HARQ-ACK.
func (s *sharedReceiver) decodeFeedback(all *pusch.Layouts, f *uplink.HARQAck) bool {
	var store uplink.Message
	passed := s.decodeField(all, [...]pusch.Field{all[0].Ack, all[1].Ack}, store[:f.Count])
	f.SetMessage(store[:f.Count])
	return passed
}
