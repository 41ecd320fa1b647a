package pdu

import "slices"

// NarrowbandGrantShift counts the reserved bits that follow the 15 of an NB-IoT grant in RAR.Grant (TS 36.321 Figure 6.1.5-3b).
const NarrowbandGrantShift = 5

// NarrowbandBackoff returns NB-IoT's backoff parameter in subframes. Reserved indices mean the longest (TS 36.321 Table 7.2-2).
func (r *RARs) NarrowbandBackoff() int {
	if r.Backoff == 0 {
		return 0
	}
	return 128 << min(r.Backoff, 12)
}

// dataVolumes holds the upper end of each level of TS 36.321 Table 6.1.3.10-1. The last has none.
var dataVolumes = [...]int{0, 10, 14, 19, 26, 36, 49, 67, 91, 125, 171, 234, 321, 768, 1500}

// DPR returns the data volume and power headroom report, which is the first octet under the CCCH's subheader in NB-IoT
// (TS 36.321 6.1.3.10). The headroom's levels depend on the coverage level (TS 36.133 9.1.23.3).
func DPR(bytes int, headroom float64, coverageLevel int) byte {
	steps := [...]float64{5, 8, 11}
	if coverageLevel > 0 {
		steps = [...]float64{-10, -2, 6}
	}
	report, _ := slices.BinarySearch(dataVolumes[:], bytes)
	for _, step := range steps {
		if headroom >= step {
			report += 1 << 4
		}
	}
	return byte(report)
}

// DataVolume returns the most bytes that a DPR stands for, or one more than the table's end.
func DataVolume(dpr byte) int {
	if level := int(dpr & 15); level < len(dataVolumes) {
		return dataVolumes[level]
	}
	return dataVolumes[len(dataVolumes)-1] + 1
}
