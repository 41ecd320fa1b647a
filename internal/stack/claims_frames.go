package stack

import (
	"slices"

	"github.com/lteue/lteue/internal/stack/asn1/uper"
	"github.com/lteue/lteue/internal/stack/rrc/msg"
)

// isTDD reports whether a band of a combination is unpaired (TS 36.101 Table 5.5-1).
func isTDD(band msg.BandParametersR10) bool {
	return band.BandEUTRAR10 >= 33 && band.BandEUTRAR10 <= 54
}

// mixedFrames claims what the band combinations allow of FDD with TDD, and of TDD bands with different configurations.
func (m claimant) mixedFrames() {
	pcells := []byte("00") // a TDD PCell, and an FDD one
	r11 := extension[msg.UEEUTRACapabilityV1130IEs](m.message).RfParametersV1130.SupportedBandCombinationV1130
	for i, combination := range m.combinations() {
		first := slices.IndexFunc(combination, isTDD)
		if first < 0 {
			continue
		}
		mixed := slices.ContainsFunc(combination, func(band msg.BandParametersR10) bool { return !isTDD(band) })
		for _, band := range combination {
			if band.BandEUTRAR10 != combination[first].BandEUTRAR10 {
				r11[i].SimultaneousRxTxR11 = supported
			}
			if isTDD(band) && band.BandEUTRAR10 != combination[first].BandEUTRAR10 {
				present(&extension[msg.UEEUTRACapabilityV1170IEs](m.message).PhyLayerParametersV1170).InterBandTDDCAWithDifferentConfigR11 = "11"
				m.v1310().FddHARQTimingTDDR13 = supported
			}
			switch {
			case !mixed || uplinksIn(band) == 0:
			case isTDD(band):
				pcells[0] = '1'
			default:
				pcells[1] = '1'
			}
		}
	}
	if string(pcells) != "00" {
		m.v1250().TddFDDCAPCellDuplexR12 = uper.Bits(pcells)
	}
}
