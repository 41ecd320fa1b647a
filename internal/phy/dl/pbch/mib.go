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
	sib1BRShift    = 5
	// spareBits follow systemInfoUnchanged-BR.
	spareBits = 1<<4 - 1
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

// SIB1BR returns schedulingInfoSIB1-BR, or 0 if that is reserved.
func (m MIB) SIB1BR() int {
	if value := int(m >> sib1BRShift & 31); value <= lte.MaxSIB1BR {
		return value
	}
	return 0
}

// WithSIB1BR returns m, which has none, with a schedulingInfoSIB1-BR.
func (m MIB) WithSIB1BR(value int) MIB { return m | MIB(value)<<sib1BRShift }

// usual reports whether the bits after the SFN are as Release 8 or a cell with LTE-M has them.
func (m MIB) usual() bool { return m&laterBits == 0 || m&spareBits == 0 && m.SIB1BR() != 0 }

// Bytes returns the BCH transport block.
func (m MIB) Bytes() [3]byte { return [3]byte{byte(m >> 16), byte(m >> 8), byte(m)} }
