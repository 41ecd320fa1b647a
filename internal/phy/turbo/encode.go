package turbo

// MaxBatch is the number of blocks that an Encoder takes at once.
const MaxBatch = 16

// An Encoder encodes several blocks of one Code for the price of one: each block has one bit of every word.
// The zero value is ready for use.
type Encoder struct {
	// These are the matrices of the sub-block interleavers, row by row; the two parity streams alternate.
	// Their sizes are powers of two, so that a mask can stand in for a bounds check.
	systematic [matrixSize]uint16
	parity     [2 * matrixSize]uint16
	// selected holds the low and the high bytes of words that wait to be written out.
	selected [2][selectedSize + 2*maxHeight]byte
}

const (
	matrixSize   = 8192
	selectedSize = 2048
)

// Encode fills each dst[i], one bit in a byte, with the rate-matched bits of blocks[i], which holds K packed bits.
func (e *Encoder) Encode(dst, blocks [][]byte, c Code, rv int) {
	e.load(blocks, c)
	e.encode(c)
	longest := 0
	for _, out := range dst {
		longest = max(longest, len(out))
	}
	s := c.selectBits(rv, longest)
	for done := 0; done < longest; {
		n := 0
		for n < selectedSize && s.left > 0 {
			n += e.collect(n, s.next())
		}
		for i, out := range dst {
			extractBit(out[min(done, len(out)):min(done+n, len(out))], e.selected[i/8][:n], i%8)
		}
		done += n
	}
}

func (e *Encoder) load(blocks [][]byte, c Code) {
	words := e.systematic[c.dummies():][:c.K]
	clear(words)
	for i, block := range blocks {
		whole := c.K &^ 15
		insertBit(words[:whole], block[:whole/8], i)
		insertBitGo(words[whole:], block[whole/8:], i)
	}
	clear(words[:c.Filler])
}

// encode runs both constituent encoders, the first in the low half of each register and the second in the high half.
func (e *Encoder) encode(c Code) {
	const mask = matrixSize - 1
	f1, f2 := Interleaver(c.K)
	k, first := c.K, c.dummies()
	end := first + k
	var s1, s2, s3 uint32
	// The interleaver advances by differences, so it needs no product or division.
	pi, step, step2 := first, (f1+f2)%k, 2*f2%k
	for y := first; y < end; y++ {
		s0 := (uint32(e.systematic[y&mask]) | uint32(e.systematic[pi&mask])<<16) ^ s2 ^ s3
		z := s0 ^ s1 ^ s3
		e.parity[2*(y&mask)], e.parity[2*((y-1)&mask)+1] = uint16(z), uint16(z>>16)
		s1, s2, s3 = s0, s1, s2
		pi += step - k
		pi += k & ((pi - first) >> 31)
		step += step2 - k
		step += k & (step >> 31)
	}
	// The tail of 5.1.3.2.2 is x, z, x, z, x, z of each encoder, dealt out to the three streams in turn.
	for i, t := range [...]uint32{s2 ^ s3, s1 ^ s3, s1 ^ s2, s2, s1, s1} {
		for half := range 2 {
			y, bit := end+2*half+i/3, uint16(t>>(16*half))
			switch i % 3 {
			case 0:
				e.systematic[y] = bit
			case 1:
				e.parity[2*y] = bit
			case 2:
				e.parity[2*y-1] = bit
			}
		}
	}
}

// collect appends a run to the n selected words, and returns its length.
func (e *Encoder) collect(n int, r run) int {
	low, high := e.selected[0][n:][:r.length], e.selected[1][n:][:r.length]
	y := permuted(r.column)
	if r.column < columns {
		y += columns * r.offset
		for i := range low {
			w := e.systematic[(y+columns*i)&(matrixSize-1)]
			low[i], high[i] = byte(w), byte(w>>8)
		}
		return r.length
	}
	for i := range low {
		at := r.offset + i
		w := e.parity[(2*y+columns*(at&^1)+at&1)&(2*matrixSize-1)]
		low[i], high[i] = byte(w), byte(w>>8)
	}
	return r.length
}
