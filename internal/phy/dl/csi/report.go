// Package csi reports channel state information (TS 36.213 7.2; TS 36.212 5.2.2.6 and 5.2.3.3). A Link holds what both
// ends know: which report is due, and what its bits mean. A Reporter adds the UE's measurements.
package csi

import (
	"math/bits"

	"github.com/lteue/lteue/internal/lte"
	"github.com/lteue/lteue/internal/phy/signal/codebook"
)

// Type is a PUCCH reporting type of TS 36.213 7.2.2, or a PUSCH reporting mode of 7.2.1.
type Type uint8

// The types. Type2 also stands for type 4, which is the same without PMI. Likewise Mode2 is modes 2-0 and 2-2,
// and Mode3 is 3-0 and 3-1, or without subbands 1-0 and 1-1.
const (
	None    Type = iota
	Type1        // subband CQI
	Type1a       // subband CQI and second PMI
	Type2        // wideband CQI and PMI
	Type2a       // first PMI
	Type2b       // wideband CQI and second PMI
	Type2c       // wideband CQI and both PMIs
	Type3        // RI
	Type5        // RI and first PMI
	Type6        // RI and PTI
	Type11       // RI and RPI
	Type7        // CRI and RI
	Type8        // CRI, RI and first PMI
	Type9        // CRI, RI and PTI
	Type10       // CRI
	Mode12       // wideband CQI and subband PMI
	Mode2        // the subbands that the UE selects
	Mode3        // a CQI for every subband
	Mode32       // a CQI and a PMI for every subband
	Mode2BR      // the narrowband that a BL/CE UE selects
)

func (t Type) aperiodic() bool { return t >= Mode12 }

// rankOnly reports whether all of a type's fields are coded as RI.
func (t Type) rankOnly() bool { return t >= Type3 && t <= Type10 }

// hasCRI reports whether a type has a CRI, given that there are resources to choose from.
func (t Type) hasCRI() bool { return t >= Type7 }

func (t Type) hasPTI() bool { return t == Type6 || t == Type9 }

// hasJointFirst reports whether a type codes the first PMI jointly with the RI.
func (t Type) hasJointFirst() bool { return t == Type5 || t == Type8 }

// maxSubbands is reached with subbands of four PRBs.
const maxSubbands = (lte.MaxPRB + 3) / 4

// Choice is a precoder, and what each codeword could carry with it.
type Choice struct {
	// PMI is the index that codebook.Book.Precoder takes.
	PMI int
	// CQI of the second codeword is 0 at rank 1, and that of the first where only one is reported.
	CQI [lte.MaxCodewords]int
}

// Report is the content of a report. What its type does not carry is as the earlier periodic reports left it.
type Report struct {
	Type Type
	// Set is the CSI subframe set, 0 or 1.
	Set int
	// CRI names a resource of class B, and Entry is its place in lte.EMIMO.Resources.
	CRI, Entry int
	// Book is the codebook of the PMIs. It is zero where none are reported.
	Book codebook.Book
	Rank int
	// Ranks is zero unless the CRI is BothResources. Rank is then its sum, Entry and Book are the first's, and PMIOf splits a PMI.
	Ranks [2]uint8
	PTI   bool
	// Choice is for the whole band.
	Choice
	// Subbands holds a choice for each subband of SubbandSize PRBs that has its bit set in Selected.
	Subbands    [maxSubbands]Choice
	SubbandSize int
	Selected    uint32
	// Part is the bandwidth part of types 1 and 1a.
	Part int
}

// HasCQI reports whether the wideband CQI is new, and so belongs to the rank and the PMI.
func (r *Report) HasCQI() bool {
	return r.Type.aperiodic() || r.Type == Type2 || r.Type == Type2b || r.Type == Type2c
}

// At returns the choice that holds for a resource block.
func (r *Report) At(prb int) Choice {
	if subband := prb / max(r.SubbandSize, 1); r.Selected>>subband&1 != 0 {
		return r.Subbands[subband]
	}
	return r.Choice
}

// selected returns the choice that the selected subbands share.
func (r *Report) selected() Choice {
	return r.Subbands[bits.TrailingZeros32(r.Selected)%32%maxSubbands]
}

// share selects some subbands, with one choice for them all.
func (r *Report) share(selected uint32, c Choice) {
	r.Selected = selected
	for ; selected != 0; selected &= selected - 1 {
		r.Subbands[bits.TrailingZeros32(selected)] = c
	}
}
