package lte

// BlindRepetitions is the part of blindPDSCH-Repetition-Config that concerns whole subframes (TS 36.213 7.1).
type BlindRepetitions struct {
	Enabled bool
	// Max is maxNumber-SubframePDSCH-Repetitions.
	Max uint8
	// Cycling is the RV sequence dlrvseq2. RestrictedMCS leaves a repeated PDSCH the MCS from 0 to 15.
	Cycling, RestrictedMCS bool
}

// Transmissions returns k for a DCI's repetition number (TS 36.212 Table 5.3.3.1.17-1).
func (b BlindRepetitions) Transmissions(field int) int { return [...]int{1, 2, 3, int(b.Max)}[field] }

// RV returns the redundancy version of transmission j, given the DCI's (TS 36.213 7.1.7.1).
func (b BlindRepetitions) RV(field, j int) int {
	if b.Cycling {
		return RedundancyVersions[(field+j)%len(RedundancyVersions)]
	}
	return 0
}

// BlindBundle places a transmission among the Count of its assignment, which end in subframe Last. It is zero if there is but one.
type BlindBundle struct {
	Index, Count uint8
	Last         TTI
}

// NextRepetition returns the subframe that counts after t. A special subframe does so even if it has no PDSCH.
func (d *Dedicated) NextRepetition(cell *Cell, t TTI) TTI {
	t++
	for !cell.Frame().HasDownlink(t) || d.TransmissionMode < 9 && cell.IsMBSFN(t) {
		t++
	}
	return t
}

// Repeat makes an assignment, which is its DCI resolved in a later subframe, transmission j of the TB that a first one has.
// The TB keeps its size, though DwPTS would give it another.
func (a *Assignment) Repeat(first *Assignment, j, rv int) {
	a.TBs, a.Blind, a.SRSRequest = first.TBs, first.Blind, false
	a.TBs[0].RV, a.Blind.Index = rv, uint8(j)
}

// LastSubframe returns the one from which the HARQ-ACK is timed (TS 36.213 7.3).
func (a *Assignment) LastSubframe() TTI { return max(a.At.End(), a.Blind.Last) }

// SemiStaticCFI is semiStaticCFI-Config: the symbols of the control region, or 0 where the PCFICH gives them (TS 36.213 9.1.3).
type SemiStaticCFI struct {
	NonMBSFN, MBSFN uint8
	// Pattern is by the subframe of a TDD frame.
	Pattern [10]uint8
}

// Symbols returns those of a subframe.
func (c *SemiStaticCFI) Symbols(cell *Cell, t TTI) int {
	switch {
	case c.Pattern[t.Subframe()] != 0:
		return int(c.Pattern[t.Subframe()])
	case cell.IsMBSFN(t):
		return int(c.MBSFN)
	}
	return int(c.NonMBSFN)
}
