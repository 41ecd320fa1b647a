package lte

// BROptions are those that Releases 14 and 15 give a BL/CE UE. All but the flexible starts, the HARQ-ACK for PUSCH,
// sub-PRB allocation and the longer PUCCH concern CE mode A alone.
type BROptions struct {
	// LargeTBs is ce-PUSCH-NB-MaxTBS, and TenProcesses is ce-PDSCH-TenProcesses.
	LargeTBs, TenProcesses bool
	// AckBundling is ce-HARQ-AckBundling, and AckDelays the range of ce-SchedulingEnhancement: 1, 2, or 0 for none.
	AckBundling bool
	AckDelays   uint8
	// Enhanced is ce-pdsch-pusch-EnhancementConfig.
	Enhanced bool
	// LongPUCCH is pucch-NumRepetitionCE-format1-r14, or 0.
	LongPUCCH uint8
	// QAM64 is ce-PDSCH-64QAM-Config, and AlternativeCQI is ce-CQI-AlternativeTableConfig.
	QAM64, AlternativeCQI bool
	// These are ce-PDSCH- and ce-PUSCH-FlexibleStartPRB-AllocConfig, and the latter's offsetCE-ModeB.
	FlexiblePDSCH, FlexiblePUSCH bool
	PUSCHOffset                  int8
	// UplinkAcks is mpdcch-UL-HARQ-ACK-FeedbackConfig.
	UplinkAcks bool
	// SubPRB is ce-PUSCH-SubPRB-Config, with its locationCE-ModeB and its cyclic shifts.
	SubPRB                                       bool
	SubPRBLocation, ThreeToneShift, SixToneShift uint8
}

// SubPRB is the part of its one PRB that a PUSCH has. Its zero value is whole PRBs.
type SubPRB struct {
	// Count is 2 for π/2-BPSK, or else 3 or 6. Units is M_RU, and Shift the index of the reference signal's cyclic shift.
	First, Count, Units, Shift uint8
}

// UnitSubframes is the length of a resource unit (TS 36.211 Table 5.2.3A-1).
func (s SubPRB) UnitSubframes() int { return [...]int{2: 8, 3: 4, 6: 2}[s.Count] }

// PassSubframes is the length of all resource units.
func (s SubPRB) PassSubframes() int { return int(s.Units) * s.UnitSubframes() }

// Format1 returns pucch-NumRepetitionCE-format1 of whichever release holds, or 0.
func (d *BRDedicated) Format1() int {
	if d.Mode == ModeB && d.LongPUCCH != 0 {
		return int(d.LongPUCCH)
	}
	return d.Format1Repetitions
}

// FlexibleStart describes an allocation that may leave its narrowbands, as far as its hopping needs that.
type FlexibleStart struct {
	// Narrowbands has a bit for each that the allocation is counted from. It is 0 for any other allocation.
	Narrowbands uint16
	// Run is that of a PDSCH: in mode A the row of TS 36.213 Table 7.1.6.3-2, and in mode B the number of PRBs.
	Run uint8
}

// FlexibleRows counts those of TS 36.213 Table 7.1.6.3-2.
const FlexibleRows = 10

// FlexiblePRBs returns those of a PDSCH with a flexible start, counted from one narrowband. They line up with the RBGs
// of other UEs (TS 36.213 7.1.6.3, TS 36.211 Table 6.2.7-1).
func (c *Cell) FlexiblePRBs(r *Repetition, narrowband int) (set PRBSet) {
	first, size, run := NarrowbandStart(c.PRB, narrowband), RBGSize(c.PRB), int(r.Flexible.Run)
	start, length := first/size*size, 2+run
	switch {
	case r.Mode == ModeB:
		start, length = first+narrowbandShift(c.PRB, narrowband), run
	case run >= FlexibleRows/2:
		length = FlexibleRows + 1 - run
		start = min((first+NarrowbandPRBs-1)/size*size+size, c.PRB) - length
	}
	for i := range length {
		set.Add(start + i)
	}
	return set
}

func narrowbandShift(bandwidth, narrowband int) int {
	lower := 2*narrowband < Narrowbands(bandwidth)
	switch {
	case bandwidth == 100:
		return -2
	case bandwidth == 50, bandwidth == 25 && !lower, (bandwidth == 15 || bandwidth == 75) && lower:
		return -1
	}
	return 0
}
