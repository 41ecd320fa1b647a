package turbo

// MaxBatch is the number of blocks that an Encoder takes at once.
const MaxBatch = 16

const (
	// period is that of a constituent encoder's response to one bit.
	period = 7
	// ringHeight is the room for a systematic column: whole tiles of 32 rows.
	ringHeight   = (maxHeight + columns - 1) &^ (columns - 1)
	selectedSize = 2048
)

// An Encoder encodes several blocks of one Code for the price of one: each block has one bit of every word.
// The zero value is ready for use.
type Encoder struct {
	// streams holds d(0), d(1) and d(2), each after its dummy bits.
	streams [3 * ringHeight * columns]int16
	// input holds period zeros, and then the block twice over; interleaved the same zeros and the interleaved block.
	input       [period + 2*MaxK + 2*period]int16
	interleaved [period + MaxK + 2*period]int16
	// ring holds the columns of the circular buffer, in their order before the permutation.
	ring [3*columns*ringHeight + maxLanes]int16
	// selected holds the low and the high bytes of words that wait to be written out.
	selected [2][selectedSize + 2*ringHeight]byte
}

// Encode fills each dst[i], one bit in a byte, with the rate-matched bits of blocks[i], which holds K packed bits.
func (e *Encoder) Encode(dst, blocks [][]byte, c Code, rv int) {
	e.load(blocks, c)
	e.encode(c)
	e.fillRing(c)
	longest := 0
	for _, out := range dst {
		longest = max(longest, len(out))
	}
	s := c.selectBits(rv, longest)
	for done := 0; done < longest; {
		n := 0
		for n < selectedSize && s.left > 0 {
			r := s.next()
			start, _ := columnSpan(r.column&columns+permuted(r.column), ringHeight)
			splitBytes(e.selected[0][n:], e.selected[1][n:], e.ring[start+r.offset:][:r.length])
			n += r.length
		}
		for i, out := range dst {
			extractBit(out[min(done, len(out)):min(done+n, len(out))], e.selected[i/8][:n], i%8)
		}
		done += n
	}
}

func (e *Encoder) load(blocks [][]byte, c Code) {
	words, whole := e.input[period:][:c.K], c.K/64*8
	clear(words)
	for i, block := range blocks {
		insertBit(words, block[:whole], i)
		insertBitGo(words[8*whole:], block[whole:c.K/8], i)
	}
	clear(words[:c.Filler])
}

// stream returns d(i). The interleaver of d(2) is shifted by one.
func (e *Encoder) stream(c Code, i int) []int16 {
	return e.streams[i*ringHeight*columns+c.dummies()-i/2:]
}

func (e *Encoder) encode(c Code) {
	const tailSteps = 3
	block := e.input[period:]
	copy(e.stream(c, 0), block[:c.K])
	copy(block[c.K:], block[:c.K])
	f1, f2 := Interleaver(c.K)
	interleaveWords(e.interleaved[period:][:c.K], block[:2*c.K], f1, f2)
	var tails [2][2 * tailSteps]int16
	for i, u := range [...][]int16{e.input[:], e.interleaved[:]} {
		// The parity of three more zeros gives the final state away.
		z := e.stream(c, 1+i)[:c.K+tailSteps]
		clear(u[period+c.K:][:tailSteps])
		filter(z, u)
		s3 := z[c.K] ^ z[c.K+1]
		s1 := z[c.K+2] ^ s3
		s2 := z[c.K] ^ s1
		tails[i] = [...]int16{s2 ^ s3, s1 ^ s3, s1 ^ s2, s2, s1, s1}
	}
	// The tail of 5.1.3.2.2 is x, z, x, z, x, z of each encoder, dealt out to the three streams in turn.
	for i := range 3 * tailBits {
		e.stream(c, i%3)[c.K+i/3] = tails[i/6][i%6]
	}
}

// tileRows lists the byte offsets of the rows of a tile: 32 of one stream, or 16 of two in turn.
var tileRows = func() (t [2][columns]uint16) {
	for i := range columns {
		t[0][i], t[1][i] = uint16(2*columns*i), uint16(2*columns*(i/2+i%2*ringHeight))
	}
	return t
}()

// fillRing runs the sub-block interleavers.
func (e *Encoder) fillRing(c Code) {
	for row := 0; row < c.height(); row += columns {
		transpose(e.ring[row:], e.streams[row*columns:], tileRows[0][:], columns, 2*ringHeight, ringHeight)
	}
	for row := 0; row < c.height(); row += columns / 2 {
		transpose(e.ring[columns*ringHeight+2*row:], e.streams[(ringHeight+row)*columns:], tileRows[1][:], columns, 4*ringHeight, 2*ringHeight)
	}
}
