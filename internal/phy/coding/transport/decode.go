package transport

import (
	"fmt"

	"github.com/lteue/lteue/internal/phy/coding/crc"
	"github.com/lteue/lteue/internal/phy/coding/llr"
	"github.com/lteue/lteue/internal/phy/coding/turbo"
)

// usualCBs is the number of code blocks in 97,896 bits, the most that one layer carries.
const usualCBs = 16

// Result is the outcome of one transmission.
type Result struct {
	OK bool
	// Data is the transport block if OK. It lies in the SoftBuffer, and lasts until that takes another TB.
	Data []byte
	// HalfIterations counts the runs of a constituent decoder, over all code blocks, for this transmission.
	HalfIterations int
	CBs, FailedCBs int // code blocks
}

// A SoftBuffer holds what one HARQ process knows of one transport block.
type SoftBuffer struct {
	pool   *Pool
	layout layout
	cbs    []codeBlock
	data   []byte
}

type codeBlock struct {
	// soft is lent from Begin on, for as long as the CB has not passed.
	soft   *turbo.Buffer
	passed bool
	halves int
}

// NewSoftBuffer returns a buffer with a pool of its own, for TBs of up to 97,896 bits. It grows, once, when it meets a larger one.
func NewSoftBuffer() *SoftBuffer {
	pool := new(Pool)
	pool.Reserve(1, usualCBs)
	return pool.Take()
}

func (b *SoftBuffer) grow(cbs int) {
	if cbs > len(b.cbs) {
		b.cbs = append(b.cbs, make([]codeBlock, cbs-len(b.cbs))...)
		b.data = make([]byte, cbs*turbo.MaxK/8)
	}
}

// Reset makes the next transmission the first of a new TB.
func (b *SoftBuffer) Reset() {
	for r := range b.cbs[:b.layout.C] {
		b.cbs[r].passed = false
		b.giveBack(&b.cbs[r])
	}
	b.layout = layout{}
}

// Release gives the buffer back to its pool.
func (b *SoftBuffer) Release() {
	b.Reset()
	b.pool.buffers = append(b.pool.buffers, b)
}

func (b *SoftBuffer) giveBack(cb *codeBlock) {
	if cb.soft != nil {
		cb.soft.Reset()
		b.pool.cbs, cb.soft = append(b.pool.cbs, cb.soft), nil
	}
}

// Begin announces a transmission. One of another size than the last starts a new TB.
func (b *SoftBuffer) Begin(p Params) error {
	l, err := newLayout(p)
	if err != nil {
		return err
	}
	if l.Size != b.layout.Size {
		b.Reset()
		b.grow(l.C)
	}
	// Lending now keeps the pool from the threads that decode. Only a CB that fails touches the memory.
	for r := range b.cbs[:l.C] {
		cb := &b.cbs[r]
		cb.halves = 0
		if !cb.passed && cb.soft == nil {
			cb.soft = b.pool.takeCB()
		}
	}
	b.layout = l
	return nil
}

// Finish ends the transmission, after DecodeCB for every code block, and Retry.
func (b *SoftBuffer) Finish() Result {
	cbs := b.cbs[:b.layout.C]
	result := Result{CBs: len(cbs)}
	for r := range cbs {
		result.HalfIterations += cbs[r].halves
		if cbs[r].passed {
			b.giveBack(&cbs[r])
		} else {
			result.FailedCBs++
		}
	}
	if result.FailedCBs > 0 || len(cbs) == 0 {
		return result
	}
	size := b.layout.Size / 8
	if len(cbs) > 1 && crc.CRC24A.Sum(b.data[:size+crcBytes]) != 0 {
		// Some code block passed by chance, or belongs to another transport block. There is no telling which.
		b.Reset()
		result.FailedCBs = len(cbs)
		return result
	}
	result.OK, result.Data = true, b.data[:size:size]
	return result
}

// A Decoder decodes transport blocks. Each thread needs its own, and any Decoder gives the same results.
type Decoder struct {
	turbo *turbo.Decoder
	// first takes first transmissions: it stays in the cache, and most TBs need no other.
	first turbo.Buffer
}

// NewDecoder returns a Decoder for TBs of any size.
func NewDecoder() *Decoder {
	return &Decoder{turbo: turbo.NewDecoder(), first: turbo.NewBuffer(make([]llr.Bit, turbo.BufferSize))}
}

// Decode combines the p.G descrambled soft bits of one transmission with buf, and decodes the code blocks that have
// not yet passed. Each gets at most maxIterations, or turbo.DefaultIterations if that is 0, and a few as many again in Retry.
func (d *Decoder) Decode(buf *SoftBuffer, llrs []llr.Bit, p Params, maxIterations int) (Result, error) {
	if len(llrs) < p.G {
		return Result{}, fmt.Errorf("decoding needs %d soft bits, but has %d", p.G, len(llrs))
	}
	if err := buf.Begin(p); err != nil {
		return Result{}, err
	}
	for r := range buf.layout.C {
		d.DecodeCB(buf, r, llrs, maxIterations)
	}
	d.Retry(buf, maxIterations)
	return buf.Finish(), nil
}

// Span returns which of the G soft bits DecodeCB reads for code block r, after Begin.
func (b *SoftBuffer) Span(r int) (start, end int) { return b.layout.coded(r) }

// Failed reports whether any of the last transmission's soft bits from start up to end belongs to a code block that
// has not passed.
func (b *SoftBuffer) Failed(start, end int) bool {
	for r := range b.cbs[:b.layout.C] {
		if from, to := b.Span(r); !b.cbs[r].passed && from < end && start < to {
			return true
		}
	}
	return false
}

// DecodeCB is the part of Decode for code block r; llrs holds all G soft bits. Between Begin and Finish, different
// Decoders may work on different code blocks at the same time.
func (d *Decoder) DecodeCB(buf *SoftBuffer, r int, llrs []llr.Bit, maxIterations int) {
	l, cb := &buf.layout, &buf.cbs[r]
	if cb.passed {
		return
	}
	start, end := l.coded(r)
	llrs = llrs[start:end]
	code, stop := l.code(r), l.stop(maxIterations)
	bits := d.turbo.DecodeClean(llrs, code, l.RV, stop.CRC)
	cb.passed = bits != nil
	if !cb.passed {
		bits = d.iterate(cb, llrs, code, l.RV, stop)
	}
	if cb.passed {
		buf.keep(r, bits)
	}
}

// Retry follows the last DecodeCB. It gives the CBs that have failed a second try at full precision, until one fails
// again and so settles the TB's fate. There is no time for that if maxIterations is less than usual.
func (d *Decoder) Retry(buf *SoftBuffer, maxIterations int) {
	if 0 < maxIterations && maxIterations < turbo.DefaultIterations {
		return
	}
	for r := range buf.layout.C {
		cb := &buf.cbs[r]
		if cb.passed {
			continue
		}
		if !cb.soft.Enough() {
			return
		}
		bits, halves, passed := d.turbo.Retry(cb.soft, buf.layout.stop(maxIterations))
		cb.halves, cb.passed = cb.halves+halves, passed
		if !passed {
			return
		}
		buf.keep(r, bits)
	}
}

// keep copies the payload of CB r into the TB.
func (b *SoftBuffer) keep(r int, bits []byte) {
	start, end := b.layout.payload(r)
	copy(b.data[start:end], bits[b.layout.code(r).Filler/8:])
}

func (d *Decoder) iterate(cb *codeBlock, llrs []llr.Bit, code turbo.Code, rv int, stop turbo.Stop) (bits []byte) {
	combined := cb.soft
	if combined.Empty() {
		combined = &d.first
		combined.Reset()
	}
	combined.Add(llrs, code, rv)
	if combined.Enough() {
		bits, cb.halves, cb.passed = d.turbo.Decode(combined, stop)
	}
	if !cb.passed && combined == &d.first {
		cb.soft.Add(llrs, code, rv)
	}
	return bits
}
