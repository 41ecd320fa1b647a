package pbch

import (
	"slices"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/phy"
)

// MIB is the 24 bits of MasterInformationBlock (TS 36.331 6.2.2), the first of them highest.
type MIB uint32

const (
	mibBits        = 24
	bandwidthShift = 21
	durationShift  = 20
	resourceShift  = 18
	sfnShift       = 10
)

var phichSixths = [...]int{1, 3, 6, 12}

// Pack returns the MIB that a valid cell sends in a frame.
func Pack(cell *phy.Cell, sfn int) MIB {
	m := slices.Index(lte.Bandwidths[:], cell.PRB)<<bandwidthShift |
		slices.Index(phichSixths[:], cell.PHICHSixths)<<resourceShift | sfn/Frames&0xff<<sfnShift
	if cell.PHICHExtended {
		m |= 1 << durationShift
	}
	return MIB(m)
}

// Unpack sets the cell's bandwidth and PHICH configuration, unless the bandwidth does not exist.
func (m MIB) Unpack(cell *phy.Cell) (ok bool) {
	bandwidth := int(m >> bandwidthShift)
	if bandwidth >= len(lte.Bandwidths) {
		return false
	}
	cell.PRB = lte.Bandwidths[bandwidth]
	cell.PHICHExtended = m>>durationShift&1 != 0
	cell.PHICHSixths = phichSixths[m>>resourceShift&3]
	return true
}

// SFN returns the number of the first of the frames that carry m.
func (m MIB) SFN() int { return int(m>>sfnShift&0xff) * Frames }

// WithSFN returns what the same cell sends in another frame, keeping the bits that later releases use.
func (m MIB) WithSFN(sfn int) MIB { return m&^(0xff<<sfnShift) | MIB(sfn/Frames&0xff<<sfnShift) }

// Bytes returns the BCH transport block.
func (m MIB) Bytes() [3]byte { return [3]byte{byte(m >> 16), byte(m >> 8), byte(m)} }
