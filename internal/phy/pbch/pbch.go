// Package pbch is the physical broadcast channel (TS 36.211 6.6, TS 36.212 5.3.1).
package pbch

import (
	"math"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/conv"
	"github.com/lteue/lteue/internal/phy/crc"
	"github.com/lteue/lteue/internal/phy/crs"
	"github.com/lteue/lteue/internal/phy/gold"
	"github.com/lteue/lteue/internal/phy/grid"
	"github.com/lteue/lteue/phy"
)

const (
	// Frames counts the frames that one MIB is spread over.
	Frames = 4
	// PRB is the channel's width around DC.
	PRB = 6
	// Subcarriers is that width in subcarriers.
	Subcarriers = PRB * lte.SubcarriersPerRB
	// Symbols counts the channel's symbols, which open the second slot of subframe 0.
	Symbols = 4

	blockBits   = mibBits + 16
	maxElements = 240
)

// portMasks are the CRC masks of TS 36.212 Table 5.3.1.1-1, by the number of ports.
var portMasks = [...]uint32{1: 0, 2: 0xffff, 4: 0x5555}

// Occupies reports whether the channel takes the central Subcarriers of a symbol of a subframe, 0 to 9.
func Occupies(cp phy.CyclicPrefix, subframe, symbol int) bool {
	first := lte.SlotSymbols(cp)
	return subframe == 0 && symbol >= first && symbol < first+Symbols
}

// element is a symbol of the subframe and one of the central Subcarriers.
type element struct{ symbol, subcarrier int }

// Channel is one cell's PBCH. It holds scratch space, so it serves one goroutine.
type Channel struct {
	elements   []element
	scrambling [Frames * 2 * maxElements]byte
	coded      [Frames * 2 * maxElements]byte
	decoder    conv.Decoder
}

// New prepares the channel of a cell, of which it needs only the PCI and the prefix.
func New(cell phy.Cell) *Channel {
	c := &Channel{elements: make([]element, 0, maxElements)}
	gold.Bits(c.scrambling[:], uint32(cell.PCI))
	for i := range Symbols {
		symbol := lte.SlotSymbols(cell.CP) + i
		reserved := crs.Mask(&cell, lte.MaxPorts, symbol)
		for k := range Subcarriers {
			if reserved>>(k%crs.Spacing)&1 == 0 {
				c.elements = append(c.elements, element{symbol, k})
			}
		}
	}
	return c
}

// frameBits returns how many coded bits one frame carries.
func (c *Channel) frameBits() int { return 2 * len(c.elements) }

// Put writes the part of mib that belongs to frame sfn into subframe 0, given as one grid for each of the cell's 1, 2
// or 4 ports. The powers of the ports add up to one.
func (c *Channel) Put(ports []*grid.Grid, mib MIB, sfn int) {
	var block [blockBits]byte
	for i := range mibBits {
		block[i] = byte(mib >> (mibBits - 1 - i) & 1)
	}
	n := c.frameBits()
	conv.Encode(c.coded[:Frames*n], crc.CRC16.AppendBits(block[:mibBits], portMasks[len(ports)]))
	coded, scrambling := c.coded[sfn%Frames*n:], c.scrambling[sfn%Frames*n:]
	qpsk := func(i int) complex64 {
		re, im := coded[2*i]^scrambling[2*i], coded[2*i+1]^scrambling[2*i+1]
		return complex((1-2*float32(re))/math.Sqrt2, (1-2*float32(im))/math.Sqrt2)
	}
	put := func(port, i int, v complex64) {
		e := c.elements[i]
		ports[port].Centre(e.symbol, Subcarriers).Set(e.subcarrier, v)
	}
	for i := 0; i < len(c.elements); i += 2 {
		x0, x1 := qpsk(i), qpsk(i+1)
		if len(ports) > 1 {
			x0, x1 = x0/math.Sqrt2, x1/math.Sqrt2
		}
		first, second := diversityPair(len(ports), i)
		put(second, i, -conj(x1))
		put(second, i+1, conj(x0))
		put(first, i, x0)
		put(first, i+1, x1)
	}
}

// diversityPair returns the ports that send elements i and i+1 as they are and as their conjugates (TS 36.211 6.3.4.3).
// With one port they are the same, and only the first counts.
func diversityPair(ports, i int) (first, second int) {
	if ports == 4 {
		return i / 2 % 2, i/2%2 + 2
	}
	return 0, ports - 1
}

func conj(v complex64) complex64 { return complex(real(v), -imag(v)) }
