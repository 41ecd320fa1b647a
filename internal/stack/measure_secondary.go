package stack

import "github.com/lteue/lteue/internal/stack/rrc/msg"

// secondaryOn returns the PCI of a carrier's secondary cell, or -1.
func (s *Stack) secondaryOn(earfcn int) int {
	for _, scell := range s.config.MAC.SCells {
		if scell != nil && scell.EARFCN == earfcn {
			return scell.Cell.PCI
		}
	}
	return -1
}

// secondaryResults returns measResultServFreqList (TS 36.331 5.5.5).
func (s *Stack) secondaryResults() (list []msg.MeasResultServFreqR10) {
	for _, scell := range s.config.MAC.SCells {
		if scell == nil {
			continue
		}
		result := msg.MeasResultServFreqR10{ServFreqIdR10: scell.Index}
		if measured := s.servingOn(scell.EARFCN); measured != nil {
			levels := new(msg.MeasResultServFreqR10MeasResultSCellR10)
			levels.RsrpResultSCellR10, levels.RsrqResultSCellR10 = measured.results()
			result.MeasResultSCellR10 = levels
		}
		list = append(list, result)
	}
	return list
}

// feedSecondaries measures every SCell, since each report has them.
func (s *Stack) feedSecondaries() {
	for _, scell := range s.config.MAC.SCells {
		if scell != nil {
			s.feedCarrier(scell.EARFCN)
		}
	}
}
