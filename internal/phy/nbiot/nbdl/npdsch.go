package nbdl

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/crc"
	"github.com/lteue/lteue/internal/phy/nbiot"
)

const crcBits = 24

// codeword holds the soft bits of a TB.
type codeword struct {
	ring []float32
	// received counts the soft bits that have been added.
	received int
	// snr sums their SNRs.
	snr  float32
	data []byte
}

// begin empties the codeword, unless it is to be combined with another of its size.
func (c *codeword) begin(bits int, combine bool) {
	if size := 3 * (bits + crcBits); !combine || size != len(c.ring) {
		c.ring, c.received, c.snr = slices.Grow(c.ring[:0], size)[:size], 0, 0
		clear(c.ring)
	}
}

func (c *codeword) add(sf *Subframe, start, part int, init uint32) {
	soft := sf.demap(start, nbiot.BothNCCEs)
	sf.combine(c.ring, soft.values, part, init)
	c.received, c.snr = c.received+len(soft.values), c.snr+soft.snr
}

// decode returns the TB if its CRC holds.
func (c *codeword) decode(sf *Subframe) []byte {
	block := sf.block[:len(c.ring)/3]
	if c.received <= len(block) || !quantise(sf.long.Ring(len(block)), c.ring) {
		return nil
	}
	sf.long.Decode(block)
	c.data = slices.Grow(c.data[:0], len(block)/8)[:len(block)/8]
	for i := range c.data {
		c.data[i] = byte(gather(block[8*i:][:8]))
	}
	if crc.CRC24A.Sum(c.data) != 0 {
		return nil
	}
	return c.data[:len(c.data)-crcBits/8]
}

// SoftBuffer receives the NPDSCHs of one HARQ process. The zero value is ready for use.
type SoftBuffer struct {
	assignment nbiot.Assignment
	codeword   codeword
	// next is the first subframe that has not been counted.
	next  lte.TTI
	count int
	init  uint32
	busy  bool
}

// Expect prepares for an assignment that Cell.Assignment gave. With combine it keeps what it has of a TB of that size.
func (b *SoftBuffer) Expect(a nbiot.Assignment, combine bool) {
	b.assignment, b.next, b.count, b.busy = a, a.Start, 0, true
	b.codeword.begin(a.Bits, combine)
}

// Assignment returns the last one expected, and whether it has yet to end.
func (b *SoftBuffer) Assignment() (a *nbiot.Assignment, busy bool) { return &b.assignment, b.busy }

// Abandon gives up the assignment.
func (b *SoftBuffer) Abandon() { b.busy = false }

// Quality returns the mean SNR of the elements that it holds, and the code rate of them all, the CRC counted.
func (b *SoftBuffer) Quality() (snr, codeRate float64) {
	c := &b.codeword
	if c.received == 0 {
		return 0, 0
	}
	return float64(c.snr) / float64(c.received), float64(len(c.ring)/3) / float64(c.received)
}

// Receive takes a subframe; some may be left out. It is done at the assignment's end, and data is then nil if the CRC failed.
// The data are valid until the next Expect.
func (b *SoftBuffer) Receive(sf *Subframe) (data []byte, done bool) {
	if !b.busy {
		return nil, false
	}
	a, cell := &b.assignment, sf.Cell
	for ; b.next <= min(sf.TTI, a.End); b.next++ {
		if !cell.Holds(a, b.next) {
			continue
		}
		part, fresh := a.Part(b.count)
		if fresh {
			b.init = sharedInit(cell.PCI, a.RNTI, b.next)
		}
		if b.next == sf.TTI {
			b.codeword.add(sf, cell.StartSymbol(), part, b.init)
		}
		b.count++
	}
	if sf.TTI < a.End {
		return nil, false
	}
	b.busy = false
	return b.codeword.decode(sf), true
}

// Broadcast receives SIB1-NB and the SI messages, combining their repetitions. The zero value is ready for use.
type Broadcast struct {
	messages [1 + nbiot.MaxSI]broadcast
}

type broadcast struct {
	// readings holds the codeword as it is scrambled today, and as in early Release 13.
	readings [2]codeword
	// stale is when the message may have changed since the readings began.
	stale lte.TTI
}

// Reset forgets what has been combined, when the system information changes.
func (b *Broadcast) Reset() {
	for i := range b.messages {
		b.messages[i].stale = 0
	}
}

// Receive takes a subframe. Bit 0 of wanted stands for SIB1-NB and bit n for the nth SI message. It returns a message's
// number and TB as soon as that decodes, valid until the next call, and notes the scrambling in the cell's Departures.
func (b *Broadcast) Receive(sf *Subframe, wanted uint) (message int, data []byte) {
	cell, t := sf.Cell, sf.TTI
	index, sib1 := cell.SIB1At(t)
	bits, start, first := cell.SIB1Bits(), cell.SIB1StartSymbol(), t-lte.TTI(20*index)
	// SIB1-NB holds the hyper-frame, and changes with it.
	stale := t - t%lte.SFNPeriod + lte.SFNPeriod
	if !sib1 && wanted > 1 {
		message, index = cell.SIAt(t)
	}
	if !sib1 && message == 0 || wanted>>message&1 == 0 {
		return 0, nil
	}
	if !sib1 {
		bits, start, first = cell.SI[message-1].Bits, cell.StartSymbol(), firstOfSI(cell, t, index)
		stale = t + lte.TTI(4*10*cell.SI[message-1].Period)
	}
	m := &b.messages[message]
	combine := t < m.stale
	if !combine {
		m.stale = stale
	}
	for i := range m.readings {
		c, early := &m.readings[i], i == 1
		c.begin(bits, combine)
		c.add(sf, start, index, broadcastInit(cell.PCI, early, first))
		data = c.decode(sf)
		if data != nil {
			cell.EarlySI, m.stale = early, 0
			return message, data
		}
	}
	return 0, nil
}

func firstOfSI(cell *nbiot.Cell, t lte.TTI, index int) lte.TTI {
	for index > 0 {
		t--
		if cell.Valid(t) {
			index--
		}
	}
	return t
}
