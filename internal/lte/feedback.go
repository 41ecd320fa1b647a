package lte

// What Releases 11 and 13 add to the uplink's control information: PUCCH formats 4 and 5, the HARQ-ACK codebook that the
// DAI sizes, and a second PUCCH group.

const (
	// MaxBlockCodedBits is the most UCI that PUCCH format 3 holds. More HARQ-ACK than that has a CRC and the
	// convolutional code, on either channel (TS 36.212 5.2.2.6, 5.2.3.1).
	MaxBlockCodedBits = 22
	// MaxAckBits bounds a HARQ-ACK codebook. It holds two TBs in every subframe of a frame on all serving cells.
	MaxAckBits = 128
)

// LargeResource is Format4-resource or Format5-resource. PRBs is 0 if there is none, and 1 in format 5, which alone has a Cover.
type LargeResource struct{ FirstPRB, PRBs, Cover uint8 }

// LargePUCCH is the part of pucch-Format that configures format 4 or 5.
type LargePUCCH struct {
	// Format is 4 or 5, or 0 for neither.
	Format uint8
	// CodeRate is maximumPayloadCoderate in hundredths, or 0 if it is not signalled.
	CodeRate uint8
	// Resources is by ARI. MultiCSI takes several periodic CSI reports where no DCI has named a resource.
	Resources [4]LargeResource
	MultiCSI  [2]LargeResource
}

// HasMultiCSI reports whether format4-MultiCSI-resourceConfiguration or that of format 5 is set.
func (c *LargePUCCH) HasMultiCSI() bool { return c.MultiCSI[0].PRBs > 0 }

// CodebookConfig says how HARQ-ACK is laid out with PUCCH formats 3 to 5, and what may join it there.
type CodebookConfig struct {
	// ByDAI is set if codebooksizeDetermination is dai.
	ByDAI bool
	// SpatialPUCCH and SpatialPUSCH are spatialBundlingPUCCH and spatialBundlingPUSCH.
	SpatialPUCCH, SpatialPUSCH bool
	// CSIOnFormat3 and CSIOnLarge are simultaneousAckNackAndCQI-Format3 and -Format4-Format5.
	CSIOnFormat3, CSIOnLarge bool
}

// LongAckOffset is betaOffset2-ACK-Index, for more than MaxBlockCodedBits of HARQ-ACK on PUSCH (TS 36.213 8.6.3).
type LongAckOffset struct {
	Set   bool
	Index uint8
}

// AckOffset returns the index of β_offset for so many HARQ-ACK bits on a PUSCH of so many codewords, given that for few bits.
func (d *Dedicated) AckOffset(bits, codewords, usual int) int {
	if long := d.LongAck[codewords-1]; long.Set && bits > MaxBlockCodedBits {
		return int(long.Index)
	}
	return usual
}

// HasPUCCH reports whether the cell is the PUCCH SCell.
func (s *SCell) HasPUCCH() bool { return s.PUCCHCell != 0 && s.PUCCHCell == s.Index }

// CIF returns the carrier indicator of the cell's DCIs.
func (s *SCell) CIF() int {
	if s.HasIndicator {
		return s.Indicator
	}
	return s.Index
}

// PUCCHSCell returns the SCell that has a PUCCH, or nil.
func (c *MACConfig) PUCCHSCell() *SCell {
	for _, s := range &c.SCells {
		if s != nil && s.HasPUCCH() {
			return s
		}
	}
	return nil
}

// PUCCHGroup returns the serving cells whose UCI goes to the PUCCH of a cell, which is among them.
func (c *MACConfig) PUCCHGroup(pucchCell int) CellSet {
	cells := CellSet(1) << pucchCell
	for index, s := range &c.SCells {
		if s != nil && s.PUCCHCell == pucchCell {
			cells |= 1 << index
		}
	}
	return cells
}
