package transport

import (
	"fmt"

	"github.com/lteue/lteue/internal/phy/coding/crc"
	"github.com/lteue/lteue/internal/phy/coding/turbo"
)

// An Encoder encodes transport blocks.
type Encoder struct {
	turbo    turbo.Encoder
	memory   [turbo.MaxBatch][turbo.MaxK / 8]byte
	cbs, out [turbo.MaxBatch][]byte
}

// NewEncoder returns an Encoder for TBs of any size.
func NewEncoder() *Encoder { return new(Encoder) }

// Encode writes the p.G coded bits of tb to dst.
func (e *Encoder) Encode(dst, tb []byte, p Params) error {
	l, err := newLayout(p)
	if err != nil {
		return err
	}
	if len(tb) != p.Size/8 || len(dst) < p.G {
		return fmt.Errorf("encoding needs %d bytes and room for %d bits, but has %d and %d", p.Size/8, p.G, len(tb), len(dst))
	}
	parity := crc.CRC24A.Sum(tb)
	for r := 0; r < l.C; {
		code, n := l.code(r), 0
		for ; r < l.C && n < turbo.MaxBatch && l.code(r) == code; r, n = r+1, n+1 {
			start, end := l.coded(r)
			e.cbs[n], e.out[n] = e.memory[n][:code.K/8], dst[start:end]
			l.fillCB(e.cbs[n], r, tb, parity)
		}
		e.turbo.Encode(e.out[:n], e.cbs[:n], code, p.RV)
	}
	return nil
}

// fillCB builds code block r of tb, whose CRC is parity.
func (l *layout) fillCB(block []byte, r int, tb []byte, parity uint32) {
	filler := l.code(r).Filler / 8
	start, end := l.payload(r)
	clear(block[:filler])
	n := filler + copy(block[filler:], tb[start:min(end, len(tb))])
	if r == l.C-1 {
		n += putCRC(block[n:], parity)
	}
	if l.C > 1 {
		putCRC(block[n:], crc.CRC24B.Sum(block[:n]))
	}
}

func putCRC(dst []byte, parity uint32) int {
	dst[0], dst[1], dst[2] = byte(parity>>16), byte(parity>>8), byte(parity)
	return crcBytes
}
