// Package pbch is the physical broadcast channel (TS 36.211 6.6, TS 36.212 5.3.1).
package pbch

import (
	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/coding/conv"
	"github.com/lteue/lteue/internal/phy/coding/crc"
	"github.com/lteue/lteue/internal/phy/coding/gold"
	"github.com/lteue/lteue/internal/phy/coding/modulation"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
	"github.com/lteue/lteue/internal/phy/signal/crs"
	"github.com/lteue/lteue/internal/phy/signal/grid"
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

// Channel is one cell's PBCH. It holds scratch space, so it serves one goroutine.
type Channel struct {
	// places lists, for each symbol from first on, which of the central Subcarriers it takes. elements counts them all.
	places          [Symbols][]uint8
	first, elements int
	core            [Symbols]Copy
	scrambling      [Frames * 2 * maxElements]byte
	coded           [Frames * 2 * maxElements]byte
	decoder         conv.Decoder
}

// New prepares the channel of a cell, of which it needs only the PCI and the cyclic prefix.
func New(cell phy.Cell) *Channel {
	c := &Channel{first: lte.SlotSymbols(cell.CP)}
	gold.Bits(c.scrambling[:], uint32(cell.PCI))
	for i := range Symbols {
		c.core[i] = Copy{i, c.first + i}
		reserved := crs.Mask(&cell, lte.MaxPorts, c.first+i)
		for k := range Subcarriers {
			if reserved>>(k%crs.Spacing)&1 == 0 {
				c.places[i] = append(c.places[i], uint8(k))
				c.elements++
			}
		}
	}
	return c
}

// frameBits returns how many coded bits one frame carries.
func (c *Channel) frameBits() int { return 2 * c.elements }

// Put adds the part of mib that belongs to frame sfn to subframe 0, given as one grid for each of the cell's 1, 2
// or 4 ports. The powers of the ports add up to one.
func (c *Channel) Put(ports []*grid.Grid, mib MIB, sfn int) {
	var block [blockBits]byte
	for i := range mibBits {
		block[i] = byte(mib >> (mibBits - 1 - i) & 1)
	}
	n := c.frameBits()
	conv.Encode(c.coded[:Frames*n], crc.CRC16.AppendBits(block[:mibBits], portMasks[len(ports)]))
	coded := c.coded[sfn%Frames*n:][:n]
	for i, bit := range c.scrambling[sfn%Frames*n:][:n] {
		coded[i] ^= bit
	}
	var store [maxElements]complex64
	x := store[:n/2]
	modulation.Map(x, coded, 2)
	// Each symbol has a multiple of four elements, and so starts on the first pair of ports.
	for i, places := range c.places {
		codebook.AddPairs(ports, c.first+i, (ports[0].Subcarriers()-Subcarriers)/2, places, 0, x)
		x = x[len(places):]
	}
}
