package journal

import "github.com/lteue/lteue/internal/lte"

// The stored forms of PUCCH formats 4 and 5, and of the HARQ-ACK codebook.

type largePUCCH struct {
	Format    uint8 `in:"0,4,5"`
	CodeRate  uint8 `in:"0..80"`
	Resources [4]largeResource
	MultiCSI  [2]largeResource
}

type largeResource struct {
	FirstPRB uint8 `in:"0..109"`
	PRBs     uint8 `in:"0,1,2,3,4,5,6,8"`
	Cover    uint8 `in:"0..1"`
}

type codebookConfig struct {
	ByDAI, SpatialPUCCH, SpatialPUSCH, CSIOnFormat3, CSIOnLarge bool
}

type longAckOffset struct {
	Set   bool
	Index uint8 `in:"0..14"`
}

// scellPUCCH is what the common configuration of a PUCCH SCell adds.
type scellPUCCH struct {
	DeltaShift    int    `in:"0..3"`
	CQIPRBs       int    `in:"0..98"`
	NCS           int    `in:"0..7"`
	N1            int    `in:"0..2047"`
	P0PUCCH       int    `in:"-127..0"`
	DeltaF        [5]int `in:"-2..5"`
	DeltaFFormat4 int    `in:"0..16"`
	DeltaFFormat5 int    `in:"0..13"`
}

func largeOf(c *lte.LargePUCCH) largePUCCH {
	stored := largePUCCH{Format: c.Format, CodeRate: c.CodeRate, MultiCSI: [...]largeResource{largeResource(c.MultiCSI[0]), largeResource(c.MultiCSI[1])}}
	for i, resource := range c.Resources {
		stored.Resources[i] = largeResource(resource)
	}
	return stored
}

func (c *largePUCCH) live() lte.LargePUCCH {
	live := lte.LargePUCCH{Format: c.Format, CodeRate: c.CodeRate, MultiCSI: [...]lte.LargeResource{lte.LargeResource(c.MultiCSI[0]), lte.LargeResource(c.MultiCSI[1])}}
	for i, resource := range c.Resources {
		live.Resources[i] = lte.LargeResource(resource)
	}
	return live
}

func scellPUCCHOf(c *lte.Common) scellPUCCH {
	return scellPUCCH{
		DeltaShift: c.PUCCH.DeltaShift, CQIPRBs: c.PUCCH.CQIPRBs, NCS: c.PUCCH.NCS, N1: c.PUCCH.N1,
		P0PUCCH: c.Power.P0PUCCH, DeltaF: c.Power.DeltaF, DeltaFFormat4: c.Power.DeltaFFormat4, DeltaFFormat5: c.Power.DeltaFFormat5,
	}
}

func (c *scellPUCCH) common() lte.PUCCHCommon {
	return lte.PUCCHCommon{DeltaShift: c.DeltaShift, CQIPRBs: c.CQIPRBs, NCS: c.NCS, N1: c.N1}
}
